//! A slipped decimal or unit: a price or a bound far out of line with its neighbours or its previous version.

use hashbrown::HashMap;

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::interpret::number;
use crate::lang::ir::{Expr, KeyPattern, Kind, Ladder, Price, Version};

/// A slipped decimal is a factor of ten, less what the price would have moved anyway.
const BESIDE_TWO: i128 = 5;
const BESIDE_ONE: i128 = 7;
/// A slipped unit is a factor of a thousand.
const BETWEEN_BOUNDS: i128 = 500;

pub fn check(subject: &Subject) -> Vec<Problem> {
    // Blocks of other sizes, and bounds that move, cannot be held against each other.
    let is_plain = |price: &&Price| price.table.block_unit.is_none() && price.table.moving.is_empty();
    let mut found = Vec::new();
    for (old, new) in subject.changes() {
        found.extend(flat_prices(subject, old, new));
        let before = old.prices();
        for price in new.prices().into_iter().filter(is_plain) {
            let same = before.iter().find(|own| {
                own.name == price.name
                    && is_plain(own)
                    && own.span != price.span
                    && own.table.unit.dimension() == price.table.unit.dimension()
            });
            found.extend(same.into_iter().flat_map(|before| versions(subject, before, price)));
        }
    }
    for price in subject.prices().into_iter().filter(is_plain) {
        found.extend(price.table.ladders.iter().flat_map(|(_, ladder)| {
            tiers(price, ladder).into_iter().chain(bounds(ladder)).chain(bits_among_bytes(ladder))
        }));
        found.extend(regions(price));
    }
    found
}

/// A positive value and where it is written.
type Cell<'a> = (&'a Num, Span);

fn is_apart(a: &Num, b: &Num, factor: i128) -> bool {
    a.is_positive() && b.is_positive() && *a.max(b) >= a.min(b) * &Num::int(factor)
}

fn finding(
    noun: &str,
    (value, span): Cell,
    (peer, peer_span): Cell,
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

fn tiers(price: &Price, ladder: &Ladder) -> Vec<Problem> {
    let paid: Vec<Cell> = ladder.paid().map(|(tier, value)| (value, ladder.tiers[tier].span)).collect();
    let apart = |a: usize, b: usize, factor| {
        paid.get(a).zip(paid.get(b)).is_some_and(|(a, b)| is_apart(a.0, b.0, factor))
    };
    let peer = |at: usize| match (at.checked_sub(1), at + 1 < paid.len()) {
        (Some(before), true) => (apart(before, at, BESIDE_TWO)
            && apart(at, at + 1, BESIDE_TWO)
            && !apart(before, at + 1, BESIDE_TWO))
        .then_some(before),
        // At an end, the neighbour must itself be in line. Of just two, the later is taken for the slip.
        (Some(before), false) => (apart(before, at, BESIDE_ONE)
            && before.checked_sub(1).is_none_or(|third| !apart(third, before, BESIDE_TWO)))
        .then_some(before),
        (None, _) => (paid.len() > 2 && apart(0, 1, BESIDE_ONE) && !apart(1, 2, BESIDE_TWO)).then_some(1),
    };
    (0..paid.len())
        .filter_map(|at| {
            Some(finding("price", paid[at], paid[peer(at)?], "the tier beside it", |value| {
                price.table.unit.show(value)
            }))
        })
        .collect()
}

fn bounds(ladder: &Ladder) -> Option<Problem> {
    // A small free tier before a large paid one is common.
    let is_after_free =
        |at: usize| ladder.tiers[at - 1].rate.as_ref().is_none_or(|rate| rate.price.is_zero());
    let at = (1..ladder.tiers.len() - 1).find(|at| {
        !is_after_free(*at) && is_apart(&ladder.tiers[*at].lower, &ladder.tiers[at + 1].lower, BETWEEN_BOUNDS)
    })?;
    let (own, peer) = if at == 1 && ladder.tiers.len() > 3 { (at, at + 1) } else { (at + 1, at) };
    Some(bound_finding((ladder, own), (ladder, peer), "the bound beside it"))
}

/// `10 Tb` beside `50 TB` is a factor of only eight.
fn bits_among_bytes(ladder: &Ladder) -> Option<Problem> {
    let ending = |letter: char| {
        ladder.tiers.iter().find(|tier| {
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

fn bound_finding(own: (&Ladder, usize), peer: (&Ladder, usize), peer_name: &str) -> Problem {
    let [own, peer] = [own, peer].map(|(ladder, tier)| &ladder.tiers[tier]);
    let show = |value: &Num| {
        [own, peer]
            .iter()
            .find(|tier| tier.lower == *value)
            .and_then(|tier| tier.lower_unit.as_ref())
            .map_or(value.to_string(), |unit| unit.show(value))
    };
    finding("bound", (&own.lower, own.bound_span), (&peer.lower, peer.bound_span), peer_name, show)
}

/// One price among those of several places. Products and other choices can differ by any factor.
fn regions(price: &Price) -> Vec<Problem> {
    let Some(key) = price.keys.iter().position(|key| key.is_geographic()) else { return Vec::new() };
    let mut columns: HashMap<Vec<&KeyPattern>, Vec<Cell>> = HashMap::new();
    for (keys, ladder) in &price.table.ladders {
        let others = keys
            .iter()
            .enumerate()
            .filter(|(position, _)| *position != key)
            .map(|(_, pattern)| pattern)
            .collect();
        columns
            .entry(others)
            .or_default()
            .extend(ladder.paid().next().map(|(tier, value)| (value, ladder.tiers[tier].span)));
    }
    let mut found = Vec::new();
    for mut cells in columns.into_values() {
        cells.sort();
        cells.dedup();
        let Some(last) = cells.len().checked_sub(1).filter(|last| *last >= 2) else { continue };
        for (own, peer) in [(0, 1), (last, last - 1)]
            .into_iter()
            .filter(|(own, peer)| is_apart(cells[*own].0, cells[*peer].0, BESIDE_ONE))
        {
            found.push(finding(
                "price",
                cells[own],
                cells[peer],
                "the nearest of the other places",
                |value| price.table.unit.show(value),
            ));
        }
    }
    found.sort_by_key(Problem::span);
    found
}

fn versions(subject: &Subject, old: &Price, new: &Price) -> Vec<Problem> {
    const BEFORE: &str = "the version before";
    let mut found = Vec::new();
    for (keys, ladder) in new.table.ladders.iter().filter(|_| old.keys.len() == new.keys.len()) {
        let Some(before) = old
            .table
            .find(keys, &subject.tariff.schema.locations.gazetteer)
            .map(|index| &old.table.ladders[index].1)
        else {
            continue;
        };
        let slipped = ladder.paid().find_map(|(tier, value)| {
            let same = &before.tiers
                [before.tiers.partition_point(|own| own.lower <= ladder.tiers[tier].lower).checked_sub(1)?];
            let peer = same
                .rate
                .as_ref()
                .map(|rate| &rate.price)
                .filter(|peer| is_apart(value, peer, BESIDE_ONE))?;
            Some(finding("price", (value, ladder.tiers[tier].span), (peer, same.span), BEFORE, |value| {
                new.table.unit.show(value)
            }))
        });
        let moved = || {
            (1..ladder.tiers.len()).filter(|at| {
                before.tiers.len() == ladder.tiers.len() && before.tiers[*at].lower != ladder.tiers[*at].lower
            })
        };
        let factor = if moved().count() == 1 && ladder.tiers.len() > 2 { 10 } else { BETWEEN_BOUNDS };
        let bound = moved().find(|at| is_apart(&before.tiers[*at].lower, &ladder.tiers[*at].lower, factor));
        found.extend(
            slipped.into_iter().chain(bound.map(|at| bound_finding((ladder, at), (before, at), BEFORE))),
        );
    }
    found
}

/// Constant prices, by their own name or else by their charge's.
fn flat_prices(subject: &Subject, old: &Version, new: &Version) -> Vec<Problem> {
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
                number(rate, &subject.tariff.schema.locations).ok()?,
                rate.unit()?.clone(),
                rate.unnamed().span,
            ))
        };
        rates.filter_map(known).collect()
    };
    let before = prices(old);
    let slipped = |(key, value, unit, span): (_, Num, Unit, Span)| {
        let (_, peer, _, at) = before.iter().find(|(own, peer, old, _)| {
            *own == key && old.dimension() == unit.dimension() && is_apart(peer, &value, BESIDE_ONE)
        })?;
        Some(finding("price", (&value, span), (peer, *at), "the version before", |value| unit.show(value)))
    };
    prices(new).into_iter().filter_map(slipped).collect()
}
