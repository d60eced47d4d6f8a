//! One charge in one context, as both sides see it.

use std::cell::OnceCell;

use super::frame::{Frame, covered_step};
use super::prices::{Item, paired_items};
use super::shape::Shape;
use crate::analysis::algebra::{ALWAYS, Forms};
use crate::analysis::diff::contexts::{Context, Variable, View};
use crate::analysis::diff::side::{ChargePair, Pair};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::lang::interpret::{Given, Stop, evaluate, is_ruled_out};
use crate::lang::ir::{Charge, ChargeKind, Expr, Fingerprint, Kind, Type};
use crate::lang::schema::Value;

/// What a charge does in a context.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// The side lacks the charge, or its options and keys rule it out.
    Off,
    /// A key has no value, as for a place in no region.
    NoKey,
    On,
}

pub struct Case<'a> {
    pub pair: &'a Pair<'a>,
    pub charges: ChargePair<'a>,
    pub context: &'a Context,
    bands: &'a [Vec<(Fingerprint, Name)>; 2],
    pub states: [State; 2],
    /// The value of each key of the charge, where it has one.
    pub keys: [Vec<Option<Value>>; 2],
    /// By side, and by whether defaults are used.
    frames: [[OnceCell<Option<Frame>>; 2]; 2],
    items: OnceCell<Vec<[Option<Item<'a>>; 2]>>,
}

impl<'a> Case<'a> {
    pub fn new(
        pair: &'a Pair,
        charges: ChargePair<'a>,
        context: &'a Context,
        bands: &'a [Vec<(Fingerprint, Name)>; 2],
    ) -> Case<'a> {
        let mut case = Case {
            pair,
            charges,
            context,
            bands,
            states: [State::Off; 2],
            keys: Default::default(),
            frames: Default::default(),
            items: OnceCell::new(),
        };
        for (side, charge) in charges.iter().enumerate().filter_map(|(side, charge)| Some((side, (*charge)?)))
        {
            let view = case.view(side, true, false);
            let keys: Vec<_> = charge.keys.iter().map(|key| evaluate(&key.expr, &view)).collect();
            let state = match keys.iter().any(|key| matches!(key, Err(Stop::Failed(_)))) {
                _ if is_ruled_out(charge.when.as_ref(), &view) => State::Off,
                true => State::NoKey,
                false => State::On,
            };
            (case.states[side], case.keys[side]) = (state, keys.into_iter().map(Result::ok).collect());
        }
        case
    }

    pub fn view(&self, side: usize, sees_fields: bool, uses_defaults: bool) -> View<'a> {
        View {
            side: &self.pair.sides[side],
            index: side,
            context: self.context,
            bands: &self.bands[side],
            sees_fields,
            uses_defaults,
        }
    }

    /// The charge on a side where it is on.
    pub fn active(&self, side: usize) -> Option<&'a Charge> {
        self.charges[side].filter(|_| self.states[side] == State::On).map(|charge| &**charge)
    }

    /// Places without a region, and choices that one side's option lacks, are told as changes of their own.
    pub fn is_comparable(&self) -> bool {
        self.has_choices() && self.states.contains(&State::On) && !self.states.contains(&State::NoKey)
    }

    /// Whether both sides let a contract have the options of this case.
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
            |(variable, point)| !matches!(variable, Variable::Option(name) if lacks(name, point.label())),
        )
    }

    /// The options that the charge reads and that this case gives no value.
    pub fn open_options(&self) -> impl Iterator<Item = &'a Expr> {
        (0..2).flat_map(move |side| {
            let (parts, view) = (self.active(side).map(Charge::all_parts), self.view(side, false, false));
            let options = parts.into_iter().flatten().filter(|part| matches!(part.kind, Kind::Option(_)));
            options.filter(move |option| evaluate(option, &view).is_err())
        })
    }

    /// Runs `work` with what a line knows: the options and its own keys, but no other field of its rows.
    pub fn with_forms<T>(&self, side: usize, uses_defaults: bool, work: impl FnOnce(Forms) -> T) -> T {
        let keys = self.charges[side].iter().flat_map(|charge| &charge.keys).zip(&self.keys[side]);
        let values = keys.filter_map(|(key, value)| Some((key.expr.fingerprint, value.clone()?))).collect();
        let scope = Given { values, rest: &self.view(side, false, uses_defaults) };
        work(Forms { scope: &scope, charge_names: &self.pair.sides[side].charge_names })
    }

    /// What turns the value of a side's `bill` into what the customer pays, in the common currency.
    pub fn factor(&self, side: usize) -> Num {
        let rate = &self.pair.sides[side].rate;
        if self.charges[side].is_some_and(|charge| charge.kind == ChargeKind::Discount) {
            -rate
        } else {
            rate.clone()
        }
    }

    pub fn frame(&self, side: usize, uses_defaults: bool) -> Option<Frame> {
        *self.frames[side][usize::from(uses_defaults)].get_or_init(|| Frame::of(self, side, uses_defaults))
    }

    pub fn condition(&self, side: usize, uses_defaults: bool) -> Option<Fingerprint> {
        let charge = self.active(side)?;
        let of = |when| self.with_forms(side, uses_defaults, |forms| forms.of(when));
        Some(charge.when.as_ref().map_or(*ALWAYS, of))
    }

    /// The prices of the two sides, paired.
    pub fn items(&self) -> &[[Option<Item<'a>>; 2]] {
        self.items.get_or_init(|| paired_items(self))
    }

    /// The form of what a line comes to, also when a pack has covered a part of its quantity.
    fn amount(&self, side: usize, uses_defaults: bool) -> Option<(Fingerprint, Option<Fingerprint>)> {
        let bill = &self.active(side)?.bill;
        let step = self.pair.cover(self.charges).in_units.then(|| covered_step(bill)).flatten();
        Some(self.with_forms(side, uses_defaults, |forms| {
            (forms.scaled(bill, &self.factor(side)), step.map(|(step, _)| forms.pricing(step)))
        }))
    }

    /// Whether the sides bill the same for every value of the options that are open, and at their defaults.
    pub fn is_proved_same(&self, has_new_defaults: bool) -> bool {
        self.agrees(false) && (!has_new_defaults || self.agrees(true))
    }

    fn agrees(&self, uses_defaults: bool) -> bool {
        let is_due_alike = self.condition(0, uses_defaults) == self.condition(1, uses_defaults);
        let by_forms = || is_due_alike && self.amount(0, uses_defaults) == self.amount(1, uses_defaults);
        // Curves do not show what a pack in units leaves.
        let by_curves = || {
            let shape = Shape::find(self, uses_defaults).filter(|_| !self.pair.cover(self.charges).in_units);
            shape.is_some_and(|shape| (is_due_alike || shape.is_due_alike(self)) && shape.is_same(self))
        };
        self.frame(0, uses_defaults) == self.frame(1, uses_defaults) && (by_forms() || by_curves())
    }
}
