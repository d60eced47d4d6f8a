//! Bounds how far the lines of one charge rise, while the charges that it reads stay the same.
//!
//! The charge's bound is the largest bound of its cases. In a case that is not proved the same, the lines of both
//! sides must first match one to one. Three methods are then tried in turn: the curves of the whole line, the
//! structure of the two formulas (`ratio`), and the sign of a charge that was added or removed. If a change or a pack
//! can cut a period, the bound must also hold for each part of the period.

use super::ratio::RatioBound;
use crate::analysis::algebra::{ChargeSums, Effect, Trend, is_never_negative};
use crate::analysis::diff::charge::{
    ChargeCase, ChargeState, GroupingCheck, LineCurves, has_new_defaults, is_identical,
};
use crate::analysis::diff::contexts::ContextSet;
use crate::analysis::diff::side::{ChargePair, TariffPair};
use crate::base::num::Num;
use crate::base::time::ChangeTiming;
use crate::lang::ir::{Kind, Reads, SplitRule};

/// Why a charge has no bound, as the end of the sentence "the change to CHARGE ...".
pub type UnboundedCause = &'static str;

const NO_BOUND: UnboundedCause = "has no single bound";

/// The largest share of its old size by which a line of the charge can rise, which is zero if lines can only fall.
/// `None` if every line is proved the same.
pub fn rise(
    pair: &TariffPair,
    charges: ChargePair,
    sums: &[ChargeSums; 2],
) -> Result<Option<Num>, UnboundedCause> {
    if is_identical(pair, charges) {
        return Ok(None);
    }
    let (contexts, has_new_defaults) = (ContextSet::of(pair, charges), has_new_defaults(pair, charges));
    if !contexts.is_complete {
        return Err("has more cases than can be tried");
    }
    let (mut grouping, mut largest) = (GroupingCheck::default(), None);
    for context in contexts.iter() {
        let case = ChargeCase::new(pair, charges, &context, &contexts.bands);
        grouping.observe(&case);
        match case.states {
            [ChargeState::On | ChargeState::Off, ChargeState::NoKey] if case.has_choices() => {
                return Err("leaves some rows without a price");
            }
            _ if !case.is_comparable() || case.is_proved_same(has_new_defaults) => {}
            _ => largest = largest.max(Some(rise_in(&case, sums)?)),
        }
    }
    if grouping.regrouping.is_some() {
        return Err("sorts rows into other lines");
    }
    if grouping.is_reordered() {
        return Err("puts its lines in another order, and the first ones draw on packs or round a share up");
    }
    Ok(largest)
}

/// The bound for one case that is not proved the same.
fn rise_in(case: &ChargeCase, sums: &[ChargeSums; 2]) -> Result<Num, UnboundedCause> {
    let cover = case.pair.cover(case.charges);
    let structures = case.structure(0, false).zip(case.structure(1, false));
    let has_same_condition = case.condition(0, false) == case.condition(1, false);
    match structures {
        Some((old, new)) if old.lines != new.lines => return Err("sorts rows into other lines"),
        Some((old, new)) if old.refusals != new.refusals => {
            return Err("treats a negative quantity differently");
        }
        Some((old, new)) if old.cover == new.cover && (has_same_condition || !cover.in_units) => {}
        None if !cover.in_units => {}
        _ => return Err("draws differently on a pack"),
    }
    if cover.in_units && case.pair.splits_periods() {
        return Err("comes inside a period, where a pack cannot cover it");
    }
    // Curves are of no use if a pack in units covers the charge: the pack can leave any part of the quantity,
    // which the curve of a whole line does not show.
    let shape = LineCurves::find(case, false).filter(|shape| {
        structures.is_none_or(|(old, new)| {
            old.meters == new.meters && (has_same_condition || shape.includes_condition)
        })
    });
    let by_curves =
        shape.as_ref().filter(|_| !cover.in_units).and_then(|shape| bound_from_curves(shape, case, sums));
    let by_structure =
        || (has_same_condition && structures.is_some()).then(|| RatioBound::of_bills(case, sums))?;
    let share = by_curves.or_else(by_structure).or_else(|| by_sign(case, sums)).ok_or(NO_BOUND)?;
    if cover.in_money && share.is_positive() {
        return Err("is paid from a pack in money, so that what is left to pay can rise by any share");
    }
    if (cover.in_money || has_parts(case)) && !holds_in_parts(case, shape.as_ref(), &share) {
        return Err("has no bound in a part of a period, where a change or a pack can cut one");
    }
    Ok(share)
}

/// The bound from the curves of the whole line. `None` if a rise has no bound, or a quantity loses its price.
fn bound_from_curves(shape: &LineCurves, case: &ChargeCase, sums: &[ChargeSums; 2]) -> Option<Num> {
    let share = |effect: Effect| effect.largest_share().filter(|_| !effect.has(Trend::Lost));
    // A subject that reads other charges has different values on each side, so it must be never negative on both.
    let is_never_negative = |(part, side, _): (&crate::lang::ir::Expr, usize, _)| {
        let present = (0..2).filter(|own| case.charges[*own].is_some());
        case.with_forms(side, false, |forms| {
            let limits = case.pair.sides[side].limits(forms.scope);
            let has_same_names = case.pair.sides[0].charge_names.iter().all(|(old, new)| old == new);
            has_same_names
                && present.into_iter().all(|own| limits.with(&sums[own]).of(part).is_never_negative())
        })
    };
    let below = match shape.limits.is_never_negative() || shape.subject.is_some_and(is_never_negative) {
        true => Num::ZERO,
        false => share(shape.effect_below_zero(case)?)?,
    };
    Some(share(shape.effect())?.max(below))
}

/// A bound of zero for a removed charge that was never negative, and for a new charge that is never positive.
fn by_sign(case: &ChargeCase, sums: &[ChargeSums; 2]) -> Option<Num> {
    let sign = |side: usize| case.charges[side].map(|charge| sums[side].sign_of_charge(&charge.name));
    let holds = match case.charges {
        [Some(_), None] => sign(0)?.is_never_negative(),
        [None, Some(_)] => sign(1)?.is_never_positive(),
        _ => false,
    };
    holds.then_some(Num::ZERO)
}

/// Whether a version or an account's options can change a charge inside a period.
fn has_parts(case: &ChargeCase) -> bool {
    let reads_options = case
        .charges
        .iter()
        .flatten()
        .flat_map(|own| own.all_parts())
        .any(|part| part.reads.any(Reads::OPTION));
    case.pair.splits_periods()
        || (reads_options
            && case.pair.sides.iter().any(|side| side.tariff.hold == Some(ChangeTiming::AtOnce)))
}

/// Whether the bound of a whole line also holds for what each part of its period pays.
fn holds_in_parts(case: &ChargeCase, shape: Option<&LineCurves>, share: &Num) -> bool {
    let active =
        || (0..2).filter_map(|side| Some((case.active(side)?, &case.pair.sides[side].tariff.schema)));
    let has_corrections = active().any(|(charge, schema)| {
        charge
            .bill
            .collect(Some)
            .iter()
            .any(|part| matches!(part.kind, Kind::Meter(_)) && !is_never_negative(part, schema))
    });
    let is_split_alike = case
        .structure(0, false)
        .zip(case.structure(1, false))
        .is_none_or(|(old, new)| old.split == new.split);
    // Under `SplitRule::Running` a part pays what its own usage adds to the line, so the bound must hold for every
    // increment of the curve.
    let is_running =
        active().any(|(charge, _)| matches!(SplitRule::of(&charge.bill), Ok(SplitRule::Running)));
    let bounds_increments = |shape: &LineCurves| {
        let [old, new] = &shape.curves;
        shape.runs_over_a_sum()
            && !shape.includes_condition
            && (share.is_zero() || old.only_grows())
            && old.scaled(&(&Num::ONE + share)).minus(new).only_grows()
    };
    !has_corrections && is_split_alike && (!is_running || shape.is_some_and(bounds_increments))
}
