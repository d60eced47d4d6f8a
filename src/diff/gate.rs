//! Whether a change raises costs by more than a limit.

use super::replay::{Replay, share};
use super::{Amounts, Diff, Epoch};
use crate::algebra::Trend;
use crate::num::Num;

pub enum Breach {
    /// What rises, and by what share if it was not zero before.
    Rise(String, Option<Num>),
    /// Something whose cost has no known bound. A gate that passed it could pass any rise.
    Unbounded(String),
}

/// With usage it judges the total. Without, it judges the worst that any usage can do.
pub fn breach(diff: &Diff, replay: Option<&Replay>, limit: &Num) -> Option<Breach> {
    if let Some(replay) = replay {
        let share = share(&replay.totals);
        let is_above = share.as_ref().map_or(replay.totals[1] > replay.totals[0], |share| share > limit);
        let unpriced = replay.apart[1]
            .unpriced
            .first()
            .map(|cause| Breach::Unbounded(format!("the new side cannot price some rows: {}", cause.reason)));
        return is_above.then(|| Breach::Rise("the total".into(), share)).or(unpriced);
    }
    let charges = || diff.epochs.iter().flat_map(|epoch| &epoch.charges);
    let rise = charges().filter(|charge| !charge.is_discount).find_map(|charge| {
        let from_zero = charge
            .entries
            .iter()
            .any(|entry| entry.amounts.as_ref().is_some_and(|amounts| amounts.effect.rises_from_zero));
        let share = if from_zero { None } else { charge.largest(Trend::Dearer)?.2.value.clone() };
        share.as_ref().is_none_or(|share| share > limit).then(|| Breach::Rise(charge.label.clone(), share))
    });
    let uncharted = || {
        let charge = charges().find(|charge| {
            // What is left after a discount can be small, so that a little less of it is any share of the bill.
            let is_open = |amounts: &Amounts| {
                !amounts.is_bound
                    || amounts.effect.has(Trend::Lost)
                    || (charge.is_discount && amounts.effect.has(Trend::Dearer))
            };
            charge.entries.iter().any(|entry| entry.amounts.as_ref().is_none_or(is_open))
        })?;
        Some(Breach::Unbounded(format!(
            "the change to {} has no single bound; add `--usage` to measure it",
            charge.label
        )))
    };
    let structural = || {
        let change =
            diff.epochs.iter().flat_map(|epoch| &epoch.changes).find(|change| change.is_beyond_curves)?;
        Some(Breach::Unbounded(format!("this has no bound, so add `--usage` to measure it: {}", change.text)))
    };
    let leveraged = || {
        let has_rise = |epoch: &&Epoch| {
            let mut amounts =
                epoch.charges.iter().flat_map(|charge| &charge.entries).flat_map(|entry| &entry.amounts);
            amounts.any(|amounts| {
                amounts.effect.has(Trend::Dearer)
                    || amounts.curves.iter().any(|curve| curve.as_line().is_none())
            })
        };
        let cause = diff.epochs.iter().filter(has_rise).find_map(|epoch| epoch.leverage)?;
        Some(Breach::Unbounded(format!("{cause}; add `--usage` to measure it")))
    };
    rise.or_else(structural).or_else(uncharted).or_else(leveraged)
}
