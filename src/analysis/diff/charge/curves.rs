//! A line's whole amount on each side, as curves over one quantity.
//!
//! The candidates for that quantity, the subject, are the parts of either side's bill. A candidate works if both
//! bills are piecewise linear in it, and depend on nothing else that is unknown. Curves start at zero, so a subject
//! that can be negative gets a second, mirrored pair of curves over its negation.

use super::case::ChargeCase;
use crate::analysis::algebra::{Curve, CurveBuilder, Effect, Interval, Normalizer, curve_variables};
use crate::base::num::Num;
use crate::lang::ir::{Expr, Fingerprint, Kind};

/// The quantity that curves run over: its expression, the side that it comes from, and its form.
type CurveSubject<'a> = (&'a Expr, usize, Fingerprint);

/// The old and the new amount of a line, over the same subject.
pub struct LineCurves<'a> {
    /// `None` for a constant amount.
    pub subject: Option<CurveSubject<'a>>,
    /// The values that the subject can have.
    pub limits: Interval,
    /// The amounts before lines are rounded.
    pub curves: [Curve; 2],
    /// Whether the curves are zero where the charge's condition fails. Otherwise they assume that it holds.
    pub includes_condition: bool,
    uses_defaults: bool,
}

impl<'a> LineCurves<'a> {
    /// The curves over the innermost quantity that alone decides both amounts. If the sides' conditions differ,
    /// curves that include the conditions are preferred.
    pub fn find(case: &ChargeCase<'a>, uses_defaults: bool) -> Option<LineCurves<'a>> {
        let lead = (0..2).rev().find(|side| case.active(*side).is_some())?;
        let candidates = [lead, 1 - lead].into_iter().flat_map(|side| {
            let Some(charge) = case.active(side) else { return Vec::new() };
            case.with_forms(side, uses_defaults, |forms| {
                let mut parts = curve_variables(&charge.bill, &forms);
                if parts.is_empty() && side == lead {
                    parts = charge.when.iter().flat_map(|when| curve_variables(when, &forms)).collect();
                }
                parts.into_iter().map(|part| (part, side, forms.of(part))).collect()
            })
        });
        // A part that contains a price, such as the whole bill, is an amount and no useful subject.
        let is_usage = |(part, ..): &CurveSubject| part.collect(Expr::priced).is_empty();
        let all: Vec<_> = std::iter::once(None).chain(candidates.filter(is_usage).map(Some)).collect();
        let differ = case.condition(0, uses_defaults) != case.condition(1, uses_defaults);
        let over =
            |subject, includes_condition| LineCurves::over(case, subject, includes_condition, uses_defaults);
        let conditional = all.iter().filter(|_| differ).find_map(|subject| over(*subject, true));
        conditional.or_else(|| all.iter().find_map(|subject| over(*subject, false)))
    }

    /// The curves over one candidate subject. `None` if either amount is no curve over it.
    fn over(
        case: &ChargeCase<'a>,
        subject: Option<CurveSubject<'a>>,
        includes_condition: bool,
        uses_defaults: bool,
    ) -> Option<LineCurves<'a>> {
        let limits = subject.map_or(Interval::FROM_ZERO, |(part, side, _)| {
            case.with_forms(side, uses_defaults, |forms| case.pair.sides[side].limits(forms.scope).of(part))
        });
        let curves = [0, 1].map(|_| Curve::constant(Num::ZERO));
        let shape = LineCurves { subject, limits, curves, includes_condition, uses_defaults };
        Some(LineCurves { curves: shape.compute(case, false)?, ..shape })
    }

    /// Both sides' curves over the subject, or over its negation if `is_mirrored`.
    fn compute(&self, case: &ChargeCase, is_mirrored: bool) -> Option<[Curve; 2]> {
        let curve = |side: usize| {
            let Some(charge) = case.active(side) else { return Some(Curve::constant(Num::ZERO)) };
            let shape = |forms: Normalizer| {
                let shaper =
                    CurveBuilder { forms, variable: self.subject.map(|(.., form)| form), is_mirrored };
                let amount = shaper.curve(&charge.bill)?.scaled(&case.factor(side));
                let Some(when) = charge.when.as_ref().filter(|_| self.includes_condition) else {
                    return Some(amount);
                };
                Some(shaper.indicator(when)?.choose(&amount, &Curve::constant(Num::ZERO)))
            };
            case.with_forms(side, self.uses_defaults, shape)
        };
        let [old, new] = [curve(0)?, curve(1)?];
        // A subject that is rounded or counted has only multiples of a step, so differences between the multiples are
        // ignored.
        let step = self.subject.and_then(|(part, side, _)| {
            case.with_forms(side, self.uses_defaults, |forms| {
                case.pair.sides[side].limits(forms.scope).step_of(part)
            })
        });
        let new = step.map_or_else(|| new.clone(), |step| new.at_multiples(&step, &old));
        Some([old, new])
    }

    /// Whether both sides' conditions hold at the same values of the subject. Equal amounts are not enough, because a
    /// line of zero still gives a line to the charges that read it.
    pub fn has_same_condition(&self, case: &ChargeCase) -> bool {
        [false, true].into_iter().filter(|is_mirrored| !is_mirrored || !self.limits.is_never_negative()).all(
            |is_mirrored| {
                let [old, new] = [0, 1].map(|side| {
                    let when = case.active(side)?.when.as_ref();
                    let curve = case.with_forms(side, self.uses_defaults, |forms| {
                        let shaper = CurveBuilder {
                            forms,
                            variable: self.subject.map(|(.., form)| form),
                            is_mirrored,
                        };
                        when.map_or(Some(Curve::constant(Num::ONE)), |when| shaper.indicator(when))
                    });
                    Some(curve?.within(&if is_mirrored {
                        self.limits.negated()
                    } else {
                        self.limits.clone()
                    }))
                });
                old.is_some() && old == new
            },
        )
    }

    /// What the change does where the subject is not negative.
    pub fn effect(&self) -> Effect {
        Effect::within(&self.curves[0], &self.curves[1], &self.limits)
    }

    /// What the change does where the subject is negative, as a function of its absolute value.
    pub fn effect_below_zero(&self, case: &ChargeCase) -> Option<Effect> {
        let [old, new] = self.compute(case, true)?;
        Some(Effect::within(&old, &new, &self.limits.negated()))
    }

    /// Whether the curves are equal at every value that the subject can have.
    pub fn is_same(&self, case: &ChargeCase) -> bool {
        self.effect().is_none()
            && (self.limits.is_never_negative()
                || self.effect_below_zero(case).is_some_and(|own| own.is_none()))
    }

    /// Whether the amount is constant, or its subject is a sum that only grows as the period goes on.
    pub fn runs_over_a_sum(&self) -> bool {
        self.limits.is_never_negative()
            && self
                .subject
                .is_none_or(|(part, ..)| matches!(&part.unnamed().kind, Kind::Meter(own) if own.adds_up()))
    }
}
