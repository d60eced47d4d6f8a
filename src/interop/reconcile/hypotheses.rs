//! Prices one `at` step, either correctly or with a supposed billing error.

use crate::base::num::{Num, RoundMode};
use crate::base::text::Name;
use crate::lang::interpret::{
    EvalError, EvalResult, PricedStep, Scope, find_schedule, number, resolve_schedule, slices,
};
use crate::lang::ir::{Kind, Model, Price, TierSchedule};

/// An error that a biller could have made.
#[derive(Clone)]
pub enum ErrorHypothesis {
    /// The correct amount.
    None,
    /// The price of the tier that is this many tiers higher, or lower if negative.
    Tier(isize),
    /// Volume tiers in place of graduated ones, or the reverse.
    Model,
    /// The quantity times this ratio, as from 1000 for 1024.
    Quantity(Num),
    /// The bounds of the tiers times this ratio.
    Bounds(Num),
    /// The quantity rounded up to a whole number of the price's unit.
    WholeUnits,
}

/// The tier that a rate code names: its charge's name, its table, its tier schedule, and its index there.
pub type CodedTier<'j> = (&'j Name, &'j Price, &'j TierSchedule, usize);

/// The amount of `step` for `quantity` under `hypothesis`. With `coded`, the whole quantity is in that tier.
pub fn step_amount(
    step: &PricedStep,
    quantity: &Num,
    coded: Option<&CodedTier>,
    hypothesis: &ErrorHypothesis,
    scope: &dyn Scope,
) -> EvalResult<Num> {
    let quantity = match hypothesis {
        ErrorHypothesis::Quantity(ratio) => quantity * ratio,
        ErrorHypothesis::WholeUnits => quantity.round_to(step.per.size(), RoundMode::Up),
        _ => quantity.clone(),
    };
    let (price, climb) = match &step.expr.kind {
        Kind::AtPrice { price, climb, .. } => (price, climb),
        Kind::AtRate { rate, .. } => return Ok(&quantity * &number(rate, scope)?),
        _ => return Err(EvalError::Unknown),
    };
    let mut schedule = resolve_schedule(
        price,
        coded.map_or_else(|| find_schedule(price, scope).map(|(_, found)| found), |coded| Ok(coded.2))?,
        scope,
    )?;
    let at_tier = |schedule: &TierSchedule, tier: Option<usize>, has_fee: bool| {
        let rate = tier.and_then(|tier| schedule.tiers.get(tier)?.rate.clone()).ok_or(EvalError::Unknown)?;
        let paid =
            rate.block.as_ref().map_or(quantity.clone(), |block| quantity.round_to(block, RoundMode::Up));
        Ok(&(&paid * &rate.price) + &if has_fee { rate.fee } else { Num::ZERO })
    };
    let shift = if let ErrorHypothesis::Tier(shift) = hypothesis { *shift } else { 0 };
    if let Some((.., tier)) = coded {
        return at_tier(&schedule, tier.checked_add_signed(shift), false);
    }
    let (top, is_graduated) = (schedule.tier_of(&quantity), price.table.model == Some(Model::Graduated));
    match hypothesis {
        ErrorHypothesis::Bounds(ratio) => {
            schedule.to_mut().tiers.iter_mut().for_each(|tier| tier.lower = &tier.lower * ratio)
        }
        ErrorHypothesis::Model if is_graduated => return at_tier(&schedule, top, true),
        ErrorHypothesis::Model => {
            let slice = |tier: usize| {
                Some(
                    &(schedule.upper(tier).map_or(&quantity, |upper| upper.min(&quantity))
                        - &schedule.tiers[tier].lower)
                        * &schedule.tiers[tier].rate.as_ref()?.price,
                )
            };
            return top
                .and_then(|top| (0..=top).map(slice).collect::<Option<Vec<_>>>())
                .map(|all| all.iter().sum())
                .ok_or(EvalError::Unknown);
        }
        // The top tier takes its neighbour's price: for the last slice if graduated, and else for the whole
        // quantity.
        ErrorHypothesis::Tier(_) => {
            let (top, other) = top
                .and_then(|top| Some((top, schedule.tiers.get(top.checked_add_signed(shift)?)?.rate.clone())))
                .ok_or(EvalError::Unknown)?;
            schedule.to_mut().tiers[top].rate = other;
        }
        _ => {}
    }
    let climb = climb.as_ref().map(|(climb, other)| Ok((*climb, number(other, scope)?))).transpose()?;
    let all =
        slices(price, &schedule, &quantity, climb).map_err(|fault| EvalError::failed(fault, step.expr))?;
    Ok(all.iter().fold(Num::ZERO, |total, slice| &total + &slice.amount()))
}
