//! The parts of a bill that have names in plain words: tiers, allowances, floors, caps and rounding.

use super::Prices;
use super::case::Case;
use crate::analysis::algebra::Forms;
use crate::analysis::diff::Change;
use crate::analysis::diff::witness::{Hint, Test};
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::units::Quantity;
use crate::lang::interpret::{evaluate, find_ladder, number};
use crate::lang::ir::{Arithmetic, Charge, Expr, Fingerprint, Kind, Ladder, Price, Tier};

/// A step of a bill that has a name in plain words, such as an allowance.
struct Feature {
    noun: &'static str,
    form: Fingerprint,
    text: String,
    value: Option<Quantity>,
}

pub fn tier_changes(prices: &[Prices], base: &Hint) -> Vec<Change> {
    let mut changes = Vec::new();
    for prices in prices {
        let at = |value: &Num| Hint {
            quantity: Some(Quantity { value: value.clone(), unit: prices.scale.unit.clone() }),
            ..base.clone()
        };
        if let [Some(old), Some(new)] = prices.models.map(|model| model.map(|model| model.word()))
            && old != new
        {
            let above_first = prices
                .ranges
                .get(1)
                .map_or_else(|| base.clone(), |range| at(&prices.scale.inside(&range.stretch).value));
            changes.push(Change::new(
                "tier_model",
                format!("its tiers were {old} and are now {new}"),
                Some(above_first),
            ));
        }
        if let [Some(old), Some(new)] = prices.edges
            && old != new
        {
            let tier = |edge| if edge == crate::lang::ir::Edge::From { "upper" } else { "lower" };
            let text = format!(
                "a quantity exactly on a bound was in the {} tier and is now in the {}",
                tier(old),
                tier(new)
            );
            changes.push(Change::new(
                "tier_edge",
                text,
                Some(prices.ranges.get(1).map_or_else(|| base.clone(), |range| at(&range.stretch.from))),
            ));
        }
        for (side, kind, verb) in
            [(0, "price_withdrawn", "lost their price"), (1, "price_added", "gained a price")]
        {
            let only = prices
                .ranges
                .iter()
                .find(|range| range.rates[side].is_some() && range.rates[1 - side].is_none());
            let hint = only
                .map(|range| Hint { test: Test::Refused, ..at(&prices.scale.inside(&range.stretch).value) });
            changes.extend(
                hint.filter(|_| prices.is_paired)
                    .map(|hint| Change::new(kind, format!("some keys or quantities {verb}"), Some(hint))),
            );
        }
    }
    changes
}

/// Changes to blocks and to cells that are no constants, which a list of prices by range cannot show.
pub fn ladder_changes(case: &Case, charges: [&Charge; 2], base: &Hint) -> Vec<Change> {
    let [old, new] = [0, 1].map(|side| {
        let view = case.view(side, true, true);
        let ladders = charges[side]
            .prices()
            .into_iter()
            .filter_map(|price| Some((price, &find_ladder(price, &view).ok()?.1)));
        ladders.collect::<Vec<_>>()
    });
    let tiers = |(price, ladder): &(&Price, &Ladder)| {
        let tier = |(index, tier): (usize, &Tier)| {
            let fee =
                tier.rate.as_ref().zip(price.table.fee_unit.as_ref()).filter(|(rate, _)| !rate.fee.is_zero());
            let fee = fee.map(|(rate, unit)| format!(" plus {}", unit.show(&rate.fee))).unwrap_or_default();
            format!("{}: {}{fee}", ladder.describe_tier(index), price.table.describe(tier))
        };
        ladder.tiers.iter().enumerate().map(tier).collect::<Vec<_>>()
    };
    let change = |(old, new): (&(&Price, &Ladder), &(&Price, &Ladder))| {
        [old, new].iter().any(|(_, ladder)| ladder.has_blocks() || ladder.is_moving()).then_some(())?;
        let both = [old, new].map(tiers);
        let [before, after] =
            [0, 1].map(|side| join(both[side].iter().filter(|tier| !both[1 - side].contains(tier)), "; "));
        let text = format!("its tiers changed from ({before}) to ({after})");
        (old.1.fingerprint() != new.1.fingerprint() && before != after)
            .then(|| Change::new("tiers", text, Some(base.clone())))
    };
    old.iter().zip(&new).filter_map(change).collect()
}

/// The steps that a bill applies from left to right, with what they are applied to.
fn step_of(expr: &Expr) -> Option<(&'static str, &Expr, &Expr)> {
    let Kind::Arithmetic(operator, subject, argument) = &expr.kind else { return None };
    let noun = match operator {
        Arithmetic::Beyond => "allowance",
        Arithmetic::AtLeast => "floor",
        Arithmetic::AtMost => "cap",
        Arithmetic::Rounded(_) => "rounding",
        _ => return None,
    };
    let is_usage =
        |part: &Expr| part.reads.any(crate::lang::ir::Reads::METER | crate::lang::ir::Reads::CHARGE);
    match (is_usage(subject), is_usage(argument)) {
        (_, false) => Some((noun, subject, argument)),
        (false, true) if *operator == Arithmetic::Beyond => Some(("minimum", argument, subject)),
        _ => None,
    }
}

fn features(bill: &Expr, forms: &Forms) -> Vec<Feature> {
    bill.collect(|part| {
        let (noun, _, argument) = step_of(part)?;
        let mode = if let Kind::Arithmetic(Arithmetic::Rounded(mode), ..) = part.kind {
            format!("{} to ", mode.words())
        } else {
            String::new()
        };
        let value = number(argument, forms.scope)
            .ok()
            .zip(part.unit())
            .map(|(value, unit)| Quantity { value, unit: unit.clone() });
        let shown = value
            .as_ref()
            .map_or_else(|| format!("`{}`", argument.written_out(&|_| true)), Quantity::to_string);
        Some(Feature {
            noun,
            form: Fingerprint::of(&(&mode, forms.of(argument))),
            text: format!("{mode}{shown}"),
            value,
        })
    })
}

pub fn feature_changes(case: &Case, charges: [&Charge; 2], base: &Hint) -> Vec<Change> {
    let usual = differing_features(case, charges, base, true);
    if usual.is_empty() { differing_features(case, charges, base, false) } else { usual }
}

fn differing_features(case: &Case, charges: [&Charge; 2], base: &Hint, uses_defaults: bool) -> Vec<Change> {
    let [mut old, mut new] = [0, 1]
        .map(|side| case.with_forms(side, uses_defaults, |forms| features(&charges[side].bill, &forms)));
    old.retain(|own| {
        new.iter()
            .position(|other| (other.noun, other.form) == (own.noun, own.form))
            .map(|at| new.remove(at))
            .is_none()
    });
    let hint = |feature: &Feature| match feature.noun {
        "rounding" => Hint { wants_odd: true, quantity: feature.value.clone(), ..base.clone() },
        _ => base.clone(),
    };
    let mut changes: Vec<Change> = Vec::new();
    for feature in old {
        let after = new.iter().position(|other| other.noun == feature.noun).map(|at| new.remove(at));
        let text = match after {
            Some(after) if after.text == feature.text => {
                format!("its {} is still {}, but that unit has another size", feature.noun, feature.text)
            }
            Some(after) => format!("its {} changed from {} to {}", feature.noun, feature.text, after.text),
            None => format!("its {} ({}) was removed", feature.noun, feature.text),
        };
        changes.push(Change::new(feature.noun, text, Some(hint(&feature))));
    }
    changes.extend(new.iter().map(|added| {
        Change::new(added.noun, format!("it has a new {}: {}", added.noun, added.text), Some(hint(added)))
    }));
    changes
}

/// The form of a bill without what is told in other words: its prices, its meters and its features.
pub fn outline(expr: &Expr, forms: &Forms) -> Fingerprint {
    let is_known = |part: &Expr| evaluate(part, forms.scope).is_ok();
    let priced = |quantity: &Expr| Fingerprint::of(&("at", outline(quantity, forms)));
    match &expr.kind {
        _ if let Some((_, subject, _)) = step_of(expr) => outline(subject, forms),
        Kind::Named { body, .. } => outline(body, forms),
        Kind::Meter(_) => Fingerprint::of(&"meter"),
        Kind::AtPrice { quantity, price, climb, .. } => {
            let climb = climb.iter().map(|(climb, other)| Fingerprint::of(&(climb, outline(other, forms))));
            let bounds = price.table.moving.iter().map(|bound| forms.of(bound));
            climb.chain(bounds).fold(priced(quantity), Fingerprint::then)
        }
        Kind::Aggregate(aggregate) => {
            let keys = aggregate.keys.iter().map(|key| key.expr.fingerprint);
            aggregate
                .operands()
                .map(|operand| outline(operand, forms))
                .chain(keys)
                .fold(aggregate.shape(), Fingerprint::then)
        }
        Kind::Reach(reach, operand) => Fingerprint::of(&(reach, outline(operand, forms))),
        Kind::Share { total, across, weight } => {
            Fingerprint::of(&(across, outline(total, forms), forms.of(weight)))
        }
        Kind::AtRate { quantity, rate, .. }
        | Kind::Arithmetic(Arithmetic::Multiply, quantity, rate)
        | Kind::Arithmetic(Arithmetic::Multiply, rate, quantity)
            if is_known(rate)
                && (matches!(expr.kind, Kind::AtRate { .. }) || super::prices::is_price(rate)) =>
        {
            priced(quantity)
        }
        _ if is_known(expr) && super::prices::is_price(expr) => Fingerprint::of(&"fee"),
        Kind::Arithmetic(operator, a, b) => {
            Fingerprint::of(&(operator, outline(a, forms), outline(b, forms)))
        }
        _ => forms.of(expr),
    }
}
