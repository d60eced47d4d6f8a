//! Describes the changes to a charge's tiers that its unit prices do not show.

use super::PriceDiff;
use super::case::ChargeCase;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::num::Num;
use crate::base::text::join;
use crate::base::units::Quantity;
use crate::lang::interpret::find_schedule;
use crate::lang::ir::{Charge, Edge, Price, Tier, TierSchedule};

/// Changes to the tier model and the tier edge, and quantities that gained or lost a price.
pub fn tier_changes(prices: &[PriceDiff], base: &Hint) -> Vec<StructuralChange> {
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
            changes.push(StructuralChange::new(
                "tier_model",
                format!("its tiers were {old} and are now {new}"),
                Some(above_first),
            ));
        }
        if let [Some(old), Some(new)] = prices.edges
            && old != new
        {
            let tier = |edge| if edge == Edge::From { "upper" } else { "lower" };
            let text = format!(
                "a quantity exactly on a bound was in the {} tier and is now in the {}",
                tier(old),
                tier(new)
            );
            changes.push(StructuralChange::new(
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
                .map(|range| Hint { goal: Goal::Refused, ..at(&prices.scale.inside(&range.stretch).value) });
            changes.extend(hint.filter(|_| prices.is_paired).map(|hint| {
                StructuralChange::new(kind, format!("some keys or quantities {verb}"), Some(hint))
            }));
        }
    }
    changes
}

/// Changes to schedules with blocks or with computed cells, which a list of prices by range cannot show.
pub fn schedule_changes(case: &ChargeCase, charges: [&Charge; 2], base: &Hint) -> Vec<StructuralChange> {
    let [old, new] = [0, 1].map(|side| {
        let view = case.view(side, true, true);
        let schedules = charges[side]
            .prices()
            .into_iter()
            .filter_map(|price| Some((price, &find_schedule(price, &view).ok()?.1)));
        schedules.collect::<Vec<_>>()
    });
    let tiers = |(price, schedule): &(&Price, &TierSchedule)| {
        let tier = |(index, tier): (usize, &Tier)| {
            let fee =
                tier.rate.as_ref().zip(price.table.fee_unit.as_ref()).filter(|(rate, _)| !rate.fee.is_zero());
            let fee = fee.map(|(rate, unit)| format!(" plus {}", unit.show(&rate.fee))).unwrap_or_default();
            format!("{}: {}{fee}", schedule.describe_tier(index), price.table.describe(tier))
        };
        schedule.tiers.iter().enumerate().map(tier).collect::<Vec<_>>()
    };
    let change = |(old, new): (&(&Price, &TierSchedule), &(&Price, &TierSchedule))| {
        [old, new].iter().any(|(_, schedule)| schedule.has_blocks() || schedule.is_dynamic()).then_some(())?;
        let both = [old, new].map(tiers);
        let [before, after] =
            [0, 1].map(|side| join(both[side].iter().filter(|tier| !both[1 - side].contains(tier)), "; "));
        let text = format!("its tiers changed from ({before}) to ({after})");
        (old.1.fingerprint() != new.1.fingerprint() && before != after)
            .then(|| StructuralChange::new("tiers", text, Some(base.clone())))
    };
    old.iter().zip(&new).filter_map(change).collect()
}
