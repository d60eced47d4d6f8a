//! What one `at` step comes to, rightly or with a mistake.

use crate::base::num::{Num, RoundMode};
use crate::base::text::Name;
use crate::lang::interpret::{Outcome, PricedStep, Scope, Stop, find_ladder, number, settled, slices};
use crate::lang::ir::{Kind, Ladder, Model, Price};

/// A mistake that a biller could make.
#[derive(Clone)]
pub enum Slip {
    None,
    Tier(isize),
    Model,
    Quantity(Num),
    Bounds(Num),
    Whole,
}

/// A charge's name, a price, a ladder of it and a tier of that.
pub type Coded<'j> = (&'j Name, &'j Price, &'j Ladder, usize);

pub fn step_amount(
    step: &PricedStep,
    quantity: &Num,
    coded: Option<&Coded>,
    slip: &Slip,
    line: &dyn Scope,
) -> Outcome<Num> {
    let quantity = match slip {
        Slip::Quantity(ratio) => quantity * ratio,
        Slip::Whole => quantity.round_to(step.per.size(), RoundMode::Up),
        _ => quantity.clone(),
    };
    let (price, climb) = match &step.expr.kind {
        Kind::AtPrice { price, climb, .. } => (price, climb),
        Kind::AtRate { rate, .. } => return Ok(&quantity * &number(rate, line)?),
        _ => return Err(Stop::Unknown),
    };
    let mut ladder = settled(
        price,
        coded.map_or_else(|| find_ladder(price, line).map(|(_, own)| own), |own| Ok(own.2))?,
        line,
    )?;
    let at_tier = |ladder: &Ladder, tier: Option<usize>, has_fee: bool| {
        let rate = tier.and_then(|tier| ladder.tiers.get(tier)?.rate.clone()).ok_or(Stop::Unknown)?;
        let paid =
            rate.block.as_ref().map_or(quantity.clone(), |block| quantity.round_to(block, RoundMode::Up));
        Ok(&(&paid * &rate.price) + &if has_fee { rate.fee } else { Num::ZERO })
    };
    let shift = if let Slip::Tier(shift) = slip { *shift } else { 0 };
    if let Some((.., tier)) = coded {
        return at_tier(&ladder, tier.checked_add_signed(shift), false);
    }
    let (top, is_graduated) = (ladder.tier_of(&quantity), price.table.model == Some(Model::Graduated));
    match slip {
        Slip::Bounds(ratio) => {
            ladder.to_mut().tiers.iter_mut().for_each(|tier| tier.lower = &tier.lower * ratio)
        }
        Slip::Model if is_graduated => return at_tier(&ladder, top, true),
        Slip::Model => {
            let slice = |tier: usize| {
                Some(
                    &(ladder.upper(tier).map_or(&quantity, |upper| upper.min(&quantity))
                        - &ladder.tiers[tier].lower)
                        * &ladder.tiers[tier].rate.as_ref()?.price,
                )
            };
            return top
                .and_then(|top| (0..=top).map(slice).collect::<Option<Vec<_>>>())
                .map(|all| all.iter().sum())
                .ok_or(Stop::Unknown);
        }
        // The last slice, or all of a volume, at its neighbour's price.
        Slip::Tier(_) => {
            let (top, other) = top
                .and_then(|top| Some((top, ladder.tiers.get(top.checked_add_signed(shift)?)?.rate.clone())))
                .ok_or(Stop::Unknown)?;
            ladder.to_mut().tiers[top].rate = other;
        }
        _ => {}
    }
    let climb = climb.as_ref().map(|(climb, other)| Ok((*climb, number(other, line)?))).transpose()?;
    let all = slices(price, &ladder, &quantity, climb).map_err(|fault| Stop::failed(fault, step.expr))?;
    Ok(all.iter().fold(Num::ZERO, |total, slice| &total + &slice.amount()))
}
