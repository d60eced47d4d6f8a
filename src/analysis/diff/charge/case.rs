//! One charge in one context, and the proof that both sides bill the same there.
//!
//! The proof has two steps. First, the sides must have the same [`LineStructure`], so that their lines match one to
//! one. Second, matching lines must have equal amounts, which either of two methods can show. The forms of the
//! conditions and of the amounts are equal. Or both amounts are curves over the same quantity, and the curves are
//! equal at every value that the quantity can have. Open options stay symbols, so the proof holds for all their
//! values. Both methods are sound, and neither is complete: a failed proof does not mean that a bill differs.

use std::cell::OnceCell;

use super::applied_price::{AppliedPrice, matched_prices};
use super::curves::LineCurves;
use super::structure::{LineStructure, covered_step};
use crate::analysis::algebra::{ALWAYS, Normalizer};
use crate::analysis::diff::contexts::{ContextScope, ContextVariable, DiffContext};
use crate::analysis::diff::side::{ChargePair, TariffPair};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::interpret::{EvalError, KeyScope, evaluate, is_ruled_out};
use crate::lang::ir::{Charge, ChargeKind, Expr, Fingerprint, Kind, Type};
use crate::lang::schema::Value;

/// Whether a charge applies in a context, on one side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChargeState {
    /// The side does not have the charge, or the charge's condition is false in the context.
    Off,
    /// A key has no value, as for a place in no region.
    NoKey,
    /// The charge can have a line.
    On,
}

/// One charge in one context, on both sides.
pub struct ChargeCase<'a> {
    pub pair: &'a TariffPair<'a>,
    pub charges: ChargePair<'a>,
    pub context: &'a DiffContext,
    bands: &'a [Vec<(Fingerprint, Name)>; 2],
    pub states: [ChargeState; 2],
    /// On each side, the value of each key of the charge, where the context determines it.
    pub keys: [Vec<Option<Value>>; 2],
    /// A cache, by side and by whether open options take their defaults.
    structures: [[OnceCell<Option<LineStructure>>; 2]; 2],
    items: OnceCell<Vec<[Option<AppliedPrice<'a>>; 2]>>,
}

impl<'a> ChargeCase<'a> {
    pub fn new(
        pair: &'a TariffPair,
        charges: ChargePair<'a>,
        context: &'a DiffContext,
        bands: &'a [Vec<(Fingerprint, Name)>; 2],
    ) -> ChargeCase<'a> {
        let mut case = ChargeCase {
            pair,
            charges,
            context,
            bands,
            states: [ChargeState::Off; 2],
            keys: Default::default(),
            structures: Default::default(),
            items: OnceCell::new(),
        };
        for (side, charge) in charges.iter().enumerate().filter_map(|(side, charge)| Some((side, (*charge)?)))
        {
            let view = case.view(side, true, false);
            let keys: Vec<_> = charge.keys.iter().map(|key| evaluate(&key.expr, &view)).collect();
            let state = match keys.iter().any(|key| matches!(key, Err(EvalError::Failed(_)))) {
                _ if is_ruled_out(charge.when.as_ref(), &view) => ChargeState::Off,
                true => ChargeState::NoKey,
                false => ChargeState::On,
            };
            (case.states[side], case.keys[side]) = (state, keys.into_iter().map(Result::ok).collect());
        }
        case
    }

    /// The scope of one side in this case. `ContextScope` explains the flags.
    pub fn view(&self, side: usize, sees_fields: bool, uses_defaults: bool) -> ContextScope<'a> {
        ContextScope {
            side: &self.pair.sides[side],
            index: side,
            context: self.context,
            bands: &self.bands[side],
            sees_fields,
            uses_defaults,
        }
    }

    /// The charge on a side, if its state there is `On`.
    pub fn active(&self, side: usize) -> Option<&'a Charge> {
        self.charges[side].filter(|_| self.states[side] == ChargeState::On).map(|charge| &**charge)
    }

    /// Whether the sides' amounts can be compared. They cannot for a place without a region, or for a choice that one
    /// side's option lacks. Those are reported as changes to declarations.
    pub fn is_comparable(&self) -> bool {
        self.has_choices()
            && self.states.contains(&ChargeState::On)
            && !self.states.contains(&ChargeState::NoKey)
    }

    /// Whether both sides accept the option values of this case.
    pub fn has_choices(&self) -> bool {
        let lacks = |name: &Name, value: &Name| {
            let mut options = self
                .pair
                .sides
                .iter()
                .flat_map(|side| &side.version.options)
                .filter(|option| option.name == *name);
            options
                .any(|option| matches!(&option.ty, Type::Choice(choices) if choices.named(value).is_none()))
        };
        self.context.iter().all(
            |(variable, point)| !matches!(variable, ContextVariable::Option(name) if lacks(name, point.label())),
        )
    }

    /// The options that the charge reads, and to which neither the user nor the context gives a value.
    pub fn open_options(&self) -> impl Iterator<Item = &'a Expr> {
        (0..2).flat_map(move |side| {
            let (parts, view) = (self.active(side).map(Charge::all_parts), self.view(side, false, false));
            let options = parts.into_iter().flatten().filter(|part| matches!(part.kind, Kind::Option(_)));
            options.filter(move |option| evaluate(option, &view).is_err())
        })
    }

    /// Runs `work` with the forms of one side, in the scope of a line. A line knows the options and its own keys, but
    /// no other field of its rows.
    pub fn with_forms<T>(&self, side: usize, uses_defaults: bool, work: impl FnOnce(Normalizer) -> T) -> T {
        let keys = self.charges[side].iter().flat_map(|charge| &charge.keys).zip(&self.keys[side]);
        let values = keys.filter_map(|(key, value)| Some((key.expr.fingerprint, value.clone()?))).collect();
        let scope = KeyScope { values, rest: &self.view(side, false, uses_defaults) };
        work(Normalizer { scope: &scope, charge_names: &self.pair.sides[side].charge_names })
    }

    /// The factor from the value of a side's `bill` expression to what the customer pays, in the common currency. It
    /// is negative for a discount.
    pub fn factor(&self, side: usize) -> Num {
        let rate = &self.pair.sides[side].rate;
        if self.charges[side].is_some_and(|charge| charge.kind == ChargeKind::Discount) {
            -rate
        } else {
            rate.clone()
        }
    }

    /// The structure of the charge's lines on a side where the charge is on.
    pub fn structure(&self, side: usize, uses_defaults: bool) -> Option<LineStructure> {
        *self.structures[side][usize::from(uses_defaults)]
            .get_or_init(|| LineStructure::of(self, side, uses_defaults))
    }

    /// The form of the charge's condition on a side where the charge is on.
    pub fn condition(&self, side: usize, uses_defaults: bool) -> Option<Fingerprint> {
        let charge = self.active(side)?;
        let of = |when| self.with_forms(side, uses_defaults, |forms| forms.of(when));
        Some(charge.when.as_ref().map_or(*ALWAYS, of))
    }

    /// The prices that the charge applies, matched across the sides.
    pub fn items(&self) -> &[[Option<AppliedPrice<'a>>; 2]] {
        self.items.get_or_init(|| matched_prices(self))
    }

    /// The form of a line's amount. If a pack in units covers the charge, also the form of its pricing of any
    /// quantity, because the pack can leave any part of the quantity.
    fn amount(&self, side: usize, uses_defaults: bool) -> Option<(Fingerprint, Option<Fingerprint>)> {
        let bill = &self.active(side)?.bill;
        let step = self.pair.cover(self.charges).in_units.then(|| covered_step(bill)).flatten();
        Some(self.with_forms(side, uses_defaults, |forms| {
            (forms.scaled(bill, &self.factor(side)), step.map(|(step, _)| forms.pricing(step)))
        }))
    }

    /// Whether the sides bill the same for all values of the open options. With `has_new_defaults`, they must also
    /// bill the same when each side takes its own defaults.
    pub fn is_proved_same(&self, has_new_defaults: bool) -> bool {
        self.agrees(false) && (!has_new_defaults || self.agrees(true))
    }

    /// The proof itself, with open options either at their defaults or as symbols.
    fn agrees(&self, uses_defaults: bool) -> bool {
        let has_same_condition = self.condition(0, uses_defaults) == self.condition(1, uses_defaults);
        let by_forms =
            || has_same_condition && self.amount(0, uses_defaults) == self.amount(1, uses_defaults);
        // A curve over the whole quantity does not show what the part that a pack in units leaves costs.
        let by_curves = || {
            let shape =
                LineCurves::find(self, uses_defaults).filter(|_| !self.pair.cover(self.charges).in_units);
            shape.is_some_and(|shape| {
                (has_same_condition || shape.has_same_condition(self)) && shape.is_same(self)
            })
        };
        self.structure(0, uses_defaults) == self.structure(1, uses_defaults) && (by_forms() || by_curves())
    }
}
