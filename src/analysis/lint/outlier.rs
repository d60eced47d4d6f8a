//! Finds a misplaced decimal point or a wrong unit: a price or a bound that differs by a large factor from
//! its neighbours, or from its previous version.

use hashbrown::HashMap;

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::interpret::number;
use crate::lang::ir::{Expr, KeyPattern, Kind, Price, TierSchedule, Version};

/// The least factor by which a price must differ from both of its neighbours. A misplaced decimal point is a
/// factor of ten, less whatever the price would have changed anyway.
const FACTOR_TO_TWO_PRICES: i128 = 5;
/// The least factor for a price that has only one price to compare with.
const FACTOR_TO_ONE_PRICE: i128 = 7;
/// The least factor between two bounds. A wrong unit prefix is a factor of a thousand.
const FACTOR_BETWEEN_BOUNDS: i128 = 500;

pub fn check(context: &LintContext) -> Vec<Problem> {
    // Prices for blocks of different sizes cannot be compared, and neither can bounds that are not constant.
    let is_plain = |price: &&Price| price.table.block_unit.is_none() && price.table.dynamic_cells.is_empty();
    let mut found = Vec::new();
    for (old, new) in context.version_pairs() {
        found.extend(flat_prices(context, old, new));
        let before = old.prices();
        for price in new.prices().into_iter().filter(is_plain) {
            let same = before.iter().find(|earlier| {
                earlier.name == price.name
                    && is_plain(earlier)
                    && earlier.span != price.span
                    && earlier.table.unit.dimension() == price.table.unit.dimension()
            });
            found.extend(same.into_iter().flat_map(|before| against_previous(context, before, price)));
        }
    }
    for price in context.prices().into_iter().filter(is_plain) {
        found.extend(price.table.schedules.iter().flat_map(|(_, schedule)| {
            among_tiers(price, schedule)
                .into_iter()
                .chain(among_bounds(schedule))
                .chain(bits_among_bytes(schedule))
        }));
        found.extend(among_places(price));
    }
    found
}

/// A positive value and where it is written.
type LocatedValue<'a> = (&'a Num, Span);

/// Whether both values are positive, and one is at least `factor` times the other.
fn is_apart(a: &Num, b: &Num, factor: i128) -> bool {
    a.is_positive() && b.is_positive() && *a.max(b) >= a.min(b) * &Num::int(factor)
}

fn finding(
    noun: &str,
    (value, span): LocatedValue,
    (peer, peer_span): LocatedValue,
    peer_name: &str,
    show: impl Fn(&Num) -> String,
) -> Problem {
    let (factor, how) = if value > peer { (value.per(peer), "more") } else { (peer.per(value), "less") };
    let message = format!(
        "this {noun} is {how} than {peer_name} by a factor of {}: {} against {}",
        factor.round_places(1),
        show(value),
        show(peer)
    );
    Problem::new(Code::Outlier, message, span, "out of line")
        .label(peer_span, peer_name)
        .help("look for a slipped decimal point or unit")
}

/// Finds a paid tier whose price is far from its neighbours, while those agree with each other.
fn among_tiers(price: &Price, schedule: &TierSchedule) -> Vec<Problem> {
    let paid: Vec<LocatedValue> =
        schedule.paid().map(|(tier, value)| (value, schedule.tiers[tier].span)).collect();
    let apart = |a: usize, b: usize, factor| {
        paid.get(a).zip(paid.get(b)).is_some_and(|(a, b)| is_apart(a.0, b.0, factor))
    };
    let peer = |at: usize| match (at.checked_sub(1), at + 1 < paid.len()) {
        (Some(before), true) => (apart(before, at, FACTOR_TO_TWO_PRICES)
            && apart(at, at + 1, FACTOR_TO_TWO_PRICES)
            && !apart(before, at + 1, FACTOR_TO_TWO_PRICES))
        .then_some(before),
        // The first or last tier is an outlier only if its neighbour agrees with the next tier inward. Of
        // only two tiers, the later one is reported.
        (Some(before), false) => (apart(before, at, FACTOR_TO_ONE_PRICE)
            && before.checked_sub(1).is_none_or(|third| !apart(third, before, FACTOR_TO_TWO_PRICES)))
        .then_some(before),
        (None, _) => {
            (paid.len() > 2 && apart(0, 1, FACTOR_TO_ONE_PRICE) && !apart(1, 2, FACTOR_TO_TWO_PRICES))
                .then_some(1)
        }
    };
    (0..paid.len())
        .filter_map(|at| {
            Some(finding("price", paid[at], paid[peer(at)?], "the tier beside it", |value| {
                price.table.unit.show(value)
            }))
        })
        .collect()
}

/// Finds two neighbouring bounds that are a unit prefix apart.
fn among_bounds(schedule: &TierSchedule) -> Option<Problem> {
    // A small free tier before a large paid one is common.
    let is_after_free =
        |at: usize| schedule.tiers[at - 1].rate.as_ref().is_none_or(|rate| rate.price.is_zero());
    let at = (1..schedule.tiers.len() - 1).find(|at| {
        !is_after_free(*at)
            && is_apart(&schedule.tiers[*at].lower, &schedule.tiers[at + 1].lower, FACTOR_BETWEEN_BOUNDS)
    })?;
    let (suspect, peer) = if at == 1 && schedule.tiers.len() > 3 { (at, at + 1) } else { (at + 1, at) };
    Some(bound_finding((schedule, suspect), (schedule, peer), "the bound beside it"))
}

/// Finds bounds in both bits and bytes. `10 Tb` beside `50 TB` is off by a factor of only eight, which the
/// comparison of values misses.
fn bits_among_bytes(schedule: &TierSchedule) -> Option<Problem> {
    let ending = |letter: char| {
        schedule.tiers.iter().find(|tier| {
            tier.lower_unit.as_ref().is_some_and(|unit| {
                unit.to_string().strip_suffix(letter).is_some_and(|prefix| prefix.len() == 1)
            })
        })
    };
    let (bits, bytes) = ending('b').and_then(|bits| Some((bits, ending('B')?)))?;
    let problem =
        Problem::new(Code::Outlier, "this bound is in bits, and another in bytes", bits.bound_span, "bits");
    Some(problem.label(bytes.bound_span, "bytes").help("a small `b` is a bit, an eighth of a byte"))
}

fn bound_finding(suspect: (&TierSchedule, usize), peer: (&TierSchedule, usize), peer_name: &str) -> Problem {
    let [suspect, peer] = [suspect, peer].map(|(schedule, tier)| &schedule.tiers[tier]);
    let show = |value: &Num| {
        [suspect, peer]
            .iter()
            .find(|tier| tier.lower == *value)
            .and_then(|tier| tier.lower_unit.as_ref())
            .map_or(value.to_string(), |unit| unit.show(value))
    };
    finding("bound", (&suspect.lower, suspect.bound_span), (&peer.lower, peer.bound_span), peer_name, show)
}

/// Finds a place whose first paid price is far from those of all other places. Only places are compared,
/// since products and other choices can differ by any factor.
fn among_places(price: &Price) -> Vec<Problem> {
    let Some(key) = price.keys.iter().position(|key| key.is_geographic()) else { return Vec::new() };
    let mut columns: HashMap<Vec<&KeyPattern>, Vec<LocatedValue>> = HashMap::new();
    for (keys, schedule) in &price.table.schedules {
        let others = keys
            .iter()
            .enumerate()
            .filter(|(position, _)| *position != key)
            .map(|(_, pattern)| pattern)
            .collect();
        columns
            .entry(others)
            .or_default()
            .extend(schedule.paid().next().map(|(tier, value)| (value, schedule.tiers[tier].span)));
    }
    let mut found = Vec::new();
    for mut cells in columns.into_values() {
        cells.sort();
        cells.dedup();
        let Some(last) = cells.len().checked_sub(1).filter(|last| *last >= 2) else { continue };
        for (suspect, peer) in [(0, 1), (last, last - 1)]
            .into_iter()
            .filter(|(suspect, peer)| is_apart(cells[*suspect].0, cells[*peer].0, FACTOR_TO_ONE_PRICE))
        {
            found.push(finding(
                "price",
                cells[suspect],
                cells[peer],
                "the nearest of the other places",
                |value| price.table.unit.show(value),
            ));
        }
    }
    found.sort_by_key(Problem::span);
    found
}

/// Finds prices and bounds of the table `new` that are far from those of its previous version, `old`.
fn against_previous(context: &LintContext, old: &Price, new: &Price) -> Vec<Problem> {
    const BEFORE: &str = "the version before";
    let mut found = Vec::new();
    for (keys, schedule) in new.table.schedules.iter().filter(|_| old.keys.len() == new.keys.len()) {
        let Some(before) = old
            .table
            .find(keys, &context.tariff.schema.locations.gazetteer)
            .map(|index| &old.table.schedules[index].1)
        else {
            continue;
        };
        let outlier = schedule.paid().find_map(|(tier, value)| {
            let same = &before.tiers[before
                .tiers
                .partition_point(|earlier| earlier.lower <= schedule.tiers[tier].lower)
                .checked_sub(1)?];
            let peer = same
                .rate
                .as_ref()
                .map(|rate| &rate.price)
                .filter(|peer| is_apart(value, peer, FACTOR_TO_ONE_PRICE))?;
            Some(finding("price", (value, schedule.tiers[tier].span), (peer, same.span), BEFORE, |value| {
                new.table.unit.show(value)
            }))
        });
        let changed_bounds = || {
            (1..schedule.tiers.len()).filter(|at| {
                before.tiers.len() == schedule.tiers.len()
                    && before.tiers[*at].lower != schedule.tiers[*at].lower
            })
        };
        // A single changed bound among several unchanged ones is suspect at a smaller factor.
        let factor = if changed_bounds().count() == 1 && schedule.tiers.len() > 2 {
            10
        } else {
            FACTOR_BETWEEN_BOUNDS
        };
        let bound = changed_bounds()
            .find(|at| is_apart(&before.tiers[*at].lower, &schedule.tiers[*at].lower, factor));
        found.extend(
            outlier.into_iter().chain(bound.map(|at| bound_finding((schedule, at), (before, at), BEFORE))),
        );
    }
    found
}

/// Finds constant prices outside tables that are far from their previous version. A price is identified by
/// its charge's name and its position in the `bill`.
fn flat_prices(context: &LintContext, old: &Version, new: &Version) -> Vec<Problem> {
    let prices = |version: &Version| -> Vec<((String, usize), Num, Unit, Span)> {
        let rates = version.charges.iter().flat_map(|charge| {
            let rates = charge.bill.all_parts().into_iter().filter_map(|part| {
                if let Kind::AtRate { rate, .. } = &part.kind { Some(rate) } else { None }
            });
            rates
                .chain([&charge.bill])
                .enumerate()
                .map(|(position, rate)| ((charge.name.to_string(), position), rate))
        });
        let known = |(key, rate): (_, &Expr)| {
            Some((
                key,
                number(rate, &context.tariff.schema.locations).ok()?,
                rate.unit()?.clone(),
                rate.unnamed().span,
            ))
        };
        rates.filter_map(known).collect()
    };
    let before = prices(old);
    let outlier = |(key, value, unit, span): (_, Num, Unit, Span)| {
        let (_, peer, _, at) = before.iter().find(|(old_key, peer, old, _)| {
            *old_key == key
                && old.dimension() == unit.dimension()
                && is_apart(peer, &value, FACTOR_TO_ONE_PRICE)
        })?;
        Some(finding("price", (&value, span), (peer, *at), "the version before", |value| unit.show(value)))
    };
    prices(new).into_iter().filter_map(outlier).collect()
}
