//! One charge in one context, as both sides see it.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::prices::{Item, paired_items};
use crate::algebra::{ALWAYS, Forms};
use crate::diff::contexts::{Context, Variable, View, is_band};
use crate::diff::side::{ChargePair, Pair};
use crate::interpret::{Given, Stop, evaluate, is_ruled_out};
use crate::ir::{Charge, ChargeKind, Fingerprint, Type};
use crate::num::Num;
use crate::text::Name;
use crate::usage::Value;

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
    frames: [[OnceCell<Option<Fingerprint>>; 2]; 2],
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
        let has_choices = self.context.iter().all(
            |(variable, point)| !matches!(variable, Variable::Option(name) if lacks(name, point.label())),
        );
        has_choices && self.states.contains(&State::On) && !self.states.contains(&State::NoKey)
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

    /// The form of what decides where the charge has a line and which rows go into it, apart from its condition.
    pub fn frame(&self, side: usize, uses_defaults: bool) -> Option<Fingerprint> {
        *self.frames[side][usize::from(uses_defaults)]
            .get_or_init(|| self.work_out_frame(side, uses_defaults))
    }

    fn work_out_frame(&self, side: usize, uses_defaults: bool) -> Option<Fingerprint> {
        let charge = self.active(side)?;
        let view = self.view(side, false, uses_defaults);
        let charge_names = &self.pair.sides[side].charge_names;
        let open_keys =
            charge.keys.iter().zip(&self.keys[side]).filter(|(key, value)| value.is_none() || is_band(key));
        let open_keys: BTreeSet<_> =
            open_keys.map(|(key, _)| Forms { scope: &view, charge_names }.of(&key.expr)).collect();
        Some(self.with_forms(side, uses_defaults, |forms| {
            let follows_others = matches!(charge.lines, crate::ir::LinesFrom::Others);
            let meters = if follows_others { &charge.consulted } else { &charge.billed };
            let earlier = charge
                .earlier
                .iter()
                .filter(|_| follows_others)
                .map(|name| charge_names.get(name).unwrap_or(name));
            let meters: BTreeSet<_> = meters.iter().map(|meter| forms.meter(meter)).collect();
            let has_parts = self.pair.sides.iter().any(|side| side.tariff.changes_at_once());
            let split = has_parts
                .then(|| crate::ir::Split::of(&charge.bill).ok().map(|split| std::mem::discriminant(&split)));
            Fingerprint::of(&(open_keys, split, follows_others, meters, earlier.collect::<BTreeSet<_>>()))
        }))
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

    fn amount(&self, side: usize, uses_defaults: bool) -> Option<Fingerprint> {
        let charge = self.active(side)?;
        Some(self.with_forms(side, uses_defaults, |forms| forms.scaled(&charge.bill, &self.factor(side))))
    }

    /// Whether the sides bill the same for every value of the options that are quantities, and at their defaults.
    pub fn is_proved_same(&self, has_new_defaults: bool) -> bool {
        let parts = [Self::amount, Self::condition, Self::frame];
        let agree = |uses_defaults: bool| {
            parts.iter().all(|part| part(self, 0, uses_defaults) == part(self, 1, uses_defaults))
        };
        agree(false) && (!has_new_defaults || agree(true))
    }
}
