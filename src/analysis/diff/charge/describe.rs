//! Describes in words how one charge changed, apart from its prices.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::applied_price::money_with_new_rate;
use super::case::ChargeCase;
use super::steps::{skeleton, step_changes};
use super::structure::covered_step;
use super::tiers::{schedule_changes, tier_changes};
use super::{AmountDiff, KeyDiff, PriceDiff};
use crate::analysis::algebra::Trend;
use crate::analysis::diff::change::{StructuralChange, UNPROVED, UNPROVED_TEXT};
use crate::analysis::diff::contexts::{DiffContext, is_band};
use crate::analysis::diff::declarations::rates::RATE;
use crate::analysis::diff::side::TariffPair;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::text::{join, list, quoted_list};
use crate::lang::ir::{Charge, Expr, Fingerprint, Kind, Logic};

/// Collects the changes of one charge over all its cases.
pub struct ChangeDescriber<'a> {
    pair: &'a TariffPair<'a>,
    /// The index of the charge in `TariffPair::charges`.
    index: usize,
    label: String,
    /// Each change, and the numbers of the cases that have it. The list is empty for a change to the whole charge.
    changes: Vec<(StructuralChange, Vec<usize>)>,
}

impl<'a> ChangeDescriber<'a> {
    /// Starts with the changes that need no cases: those to the charge's name, kind and keys.
    pub fn new(pair: &'a TariffPair<'a>, index: usize, label: String) -> ChangeDescriber<'a> {
        let charges = pair.charges[index];
        let mut describer = ChangeDescriber { pair, index, label, changes: Vec::new() };
        let [Some(old), Some(new)] = charges else { return describer };
        if old.name != new.name {
            describer.add(
                StructuralChange::new(
                    "charge_renamed",
                    format!("the charge `{}` is now called `{}`", old.name, new.name),
                    None,
                ),
                None,
            );
        }
        if old.kind != new.kind {
            describer.add(
                StructuralChange::new(
                    "charge_kind",
                    format!("it was a {} and is now a {}", old.kind.word(), new.kind.word()),
                    None,
                ),
                None,
            );
        }
        let is_raw = |key: &crate::lang::ir::Key| matches!(key.expr.unnamed().kind, Kind::Field { .. });
        let [before, after] = [old, new].map(|charge| {
            charge.keys.iter().map(|key| (key.name.clone(), is_raw(key))).collect::<BTreeSet<_>>()
        });
        let [was, is] = [old, new]
            .map(|charge| charge.keys.iter().map(|key| key.expr.fingerprint).collect::<BTreeSet<_>>());
        if before != after && was != is {
            let [before, after] = [old, new].map(|charge| match charge.keys.as_slice() {
                [] => "for the whole account".into(),
                keys => format!("by {}", quoted_list(keys.iter().map(|key| &key.name), "and")),
            });
            let hint = Hint { contexts: vec![Vec::new(); 2], goal: Goal::Lines, ..describer.hint(None) };
            describer.add(
                StructuralChange::new(
                    "keys",
                    format!("its lines were {before} and are now {after}"),
                    Some(hint),
                ),
                None,
            );
        }
        describer
    }

    fn hint(&self, case: Option<&ChargeCase>) -> Hint {
        Hint {
            charge: Some(self.index),
            contexts: case.map(|case| case.context.clone()).into_iter().collect(),
            goal: Goal::Charge,
            ..Hint::default()
        }
    }

    /// Adds a change for the case with this number, or adds the case to an equal change.
    fn add(&mut self, change: StructuralChange, case: Option<usize>) {
        match self
            .changes
            .iter_mut()
            .find(|(known, _)| (known.kind, &known.text) == (change.kind, &change.text))
        {
            Some((_, cases)) => cases.extend(case),
            None => self.changes.push((change, case.into_iter().collect())),
        }
    }

    /// The expressions that `part` selects, as text for each side. A name is expanded only if the other side has
    /// nothing with the same meaning.
    fn formulas(&self, part: impl Fn(&Charge) -> Vec<&Expr>) -> [String; 2] {
        let parts =
            self.pair.charges[self.index].map(|charge| charge.map(|charge| part(charge)).unwrap_or_default());
        let known = parts.each_ref().map(|parts| fingerprints(parts));
        [0, 1].map(|side| {
            join(
                parts[side]
                    .iter()
                    .map(|part| part.written_out(&|name| !known[1 - side].contains(&name.fingerprint))),
                "; ",
            )
        })
    }

    /// Reports that a case, or the whole charge if `case` is `None`, could not be proved the same.
    pub fn unproved(&mut self, case: Option<(&ChargeCase, usize)>) {
        let formulas = Some(self.formulas(|charge| vec![&charge.bill]));
        let change = StructuralChange::new(
            UNPROVED,
            UNPROVED_TEXT.into(),
            Some(self.hint(case.map(|(case, _)| case))),
        );
        self.add(StructuralChange { formulas, ..change }, case.map(|(_, number)| number));
    }

    /// Describes a case in which the sides were not proved to bill the same. `number` is its index among the entries
    /// that `finish` gets.
    pub fn describe(
        &mut self,
        case: &ChargeCase,
        prices: &[PriceDiff],
        amounts: Option<&AmountDiff>,
        number: usize,
    ) {
        let (Some(old), Some(new)) = (case.active(0), case.active(1)) else {
            return self.presence(case, number);
        };
        let is_exact = amounts.is_some_and(|amounts| amounts.is_whole && !amounts.effect.is_none());
        let described: usize = self.changes.iter().map(|(_, cases)| cases.len()).sum();
        let differs_at = amounts.and_then(|amounts| {
            let (stretch, _) = amounts
                .effect
                .ranges
                .iter()
                .find(|(_, trend)| !matches!(trend, Trend::Same | Trend::Unpriced))?;
            Some(amounts.scale.inside(stretch))
        });
        let base = Hint { quantity: differs_at, ..self.hint(Some(case)) };
        let mut found: Vec<StructuralChange> = Vec::new();
        if case.condition(0, true) != case.condition(1, true)
            || case.condition(0, false) != case.condition(1, false)
        {
            found.push(self.condition(case));
        }
        found.extend(self.rows(case, [old, new]));
        found.extend(self.structure_changes(case, [old, new]));
        let moved = money_with_new_rate(case);
        let has_prices = !prices.is_empty() || moved.is_some();
        found.extend(moved.filter(|_| amounts.is_none()).map(|money| {
            StructuralChange::new(RATE, format!("it moves with the rate of `{money}`"), Some(base.clone()))
        }));
        let within_curves = tier_changes(prices, &base)
            .into_iter()
            .chain(schedule_changes(case, [old, new], &base))
            .chain(step_changes(case, [old, new], &base));
        let formulas = || (!is_exact).then(|| self.formulas(|charge| vec![&charge.bill]));
        found.extend(within_curves.map(|change| StructuralChange { formulas: formulas(), ..change }));
        found.into_iter().for_each(|change| self.add(change, Some(number)));

        let has_words = self.changes.iter().map(|(_, cases)| cases.len()).sum::<usize>() > described;
        let skeletons = [(0, old), (1, new)]
            .map(|(side, charge)| case.with_forms(side, false, |forms| skeleton(&charge.bill, &forms)));
        // If the skeletons (see `steps::skeleton`) are equal, the prices and the changes above explain the
        // whole difference.
        let is_covered = skeletons[0] == skeletons[1] && (has_words || has_prices);
        if is_exact
            && !is_covered
            && case.factor(0) == case.factor(1)
            && (!has_prices || skeletons[0] != skeletons[1])
        {
            let change = StructuralChange::new("formula", "its formula changed".into(), Some(base));
            self.add(
                StructuralChange { formulas: Some(self.formulas(|charge| vec![&charge.bill])), ..change },
                Some(number),
            );
        } else if !is_exact && !is_covered && !case.is_proved_same(false) {
            // A case that differs only in an option's default is not unproved: the default is reported with the
            // option.
            self.unproved(Some((case, number)));
        }
    }

    /// Describes a case in which the charge is on for one side only.
    fn presence(&mut self, case: &ChargeCase, number: usize) {
        let change = match case.charges {
            [Some(_), Some(_)] => self.condition(case),
            [old, new] => {
                let (kind, verb) = if old.is_none() {
                    ("charge_added", "is new")
                } else {
                    ("charge_removed", "was removed")
                };
                let Some(charge) = old.or(new) else { return };
                let when = charge.when.as_ref().map(|when| format!(" when `{when}`")).unwrap_or_default();
                let text = format!("this {} {verb}; it bills `{}`{when}", charge.kind.word(), charge.bill);
                return self.add(StructuralChange::new(kind, text, Some(self.hint(Some(case)))), None);
            }
        };
        self.add(change, Some(number));
    }

    /// Describes a changed condition by the conjuncts that only one side has.
    fn condition(&self, case: &ChargeCase) -> StructuralChange {
        let parts = case
            .charges
            .map(|charge| charge.and_then(|charge| charge.when.as_ref()).map(conjuncts).unwrap_or_default());
        let form = |side: usize, part: &Expr| {
            [false, true].map(|uses_defaults| case.with_forms(side, uses_defaults, |forms| forms.of(part)))
        };
        let known = parts.each_ref().map(|parts| fingerprints(parts));
        let [old, new] = [0, 1].map(|side| {
            let own = parts[side]
                .iter()
                .filter(|part| parts[1 - side].iter().all(|other| form(1 - side, other) != form(side, part)));
            join(
                own.map(|part| part.written_out(&|name| !known[1 - side].contains(&name.fingerprint))),
                " and ",
            )
        });
        let text = match (old.is_empty(), new.is_empty()) {
            (true, false) => format!("it is now due only when `{new}`"),
            (false, true) => format!("it no longer needs `{old}`"),
            _ if old == new => format!("its condition `{new}` holds in other cases"),
            _ => format!("its condition changed from `{old}` to `{new}`"),
        };
        StructuralChange::new("condition", text, Some(Hint { goal: Goal::Presence, ..self.hint(Some(case)) }))
    }

    /// A change to which rows a line reads: to its meters, or to its band keys.
    fn rows(&self, case: &ChargeCase, charges: [&Charge; 2]) -> Option<StructuralChange> {
        let (before, after) = case.structure(0, false).zip(case.structure(1, false))?;
        if (before.lines, before.meters) == (after.lines, after.meters) {
            return None;
        }
        let bands = self.formulas(|charge| {
            charge
                .keys
                .iter()
                .filter(|key| is_band(key) && !matches!(key.expr.kind, Kind::Times(_)))
                .map(|key| &key.expr)
                .collect()
        });
        if bands[0] != bands[1] {
            let hint = Hint { goal: Goal::Any, ..self.hint(None) };
            return Some(StructuralChange {
                formulas: Some(bands),
                ..StructuralChange::new(
                    "keys",
                    "rows are sorted into its keys differently".into(),
                    Some(hint),
                )
            });
        }
        let [old, new] = charges.map(|charge| match charge.billed.as_slice() {
            [] => "no meter".into(),
            meters => list(meters.iter().map(|meter| format!("`{}`", meter.written_out())), "and"),
        });
        (old != new).then(|| {
            StructuralChange::new(
                "meter",
                format!("it measured {old} and now measures {new}"),
                Some(Hint { goal: Goal::Quantity, ..self.hint(Some(case)) }),
            )
        })
    }

    /// Changes that show only if a pack covers the line, its period is cut, or its quantity is negative.
    fn structure_changes(&self, case: &ChargeCase, charges: [&Charge; 2]) -> Vec<StructuralChange> {
        let Some((old, new)) = case.structure(0, false).zip(case.structure(1, false)) else {
            return Vec::new();
        };
        let mut changes = Vec::new();
        if old.cover != new.cover {
            let text = match charges
                .map(|charge| covered_step(&charge.bill).map(|(_, own)| own.written_out(&|_| true)))
            {
                [Some(old), Some(new)] if old != new => {
                    format!("a pack took from `{old}` and now takes from `{new}`")
                }
                _ => "what a pack leaves of it is priced differently".into(),
            };
            changes.push(StructuralChange::new("prepaid", text, None));
        }
        if old.split != new.split && old.meters == new.meters {
            let text = "it is shared differently among the parts of a period that a change or a pack cuts";
            changes.push(StructuralChange::new("split", text.into(), None));
        }
        if old.refusals != new.refusals && (old.refusals.is_none() || new.refusals.is_none()) {
            let (was, is) =
                if old.refusals.is_none() { ("billed", "refused") } else { ("refused", "billed") };
            let hint = Hint { goal: Goal::Refused, ..self.hint(Some(case)) };
            changes.push(StructuralChange::new(
                "negative",
                format!("a negative quantity was {was} and is now {is}"),
                Some(hint),
            ));
        }
        changes
    }

    /// Reports that the charge's lines come in another order.
    pub fn reordered(&mut self) {
        let is_shared = self.pair.charges[self.index]
            .iter()
            .flatten()
            .any(|own| matches!(own.bill.kind, Kind::Share { .. }));
        let decides =
            if is_shared { "whose share is rounded up" } else { "which of them a pack covers first" };
        self.add(
            StructuralChange::new(
                "order",
                format!("its lines come in another order, which decides {decides}"),
                None,
            ),
            None,
        );
    }

    /// Whether any change has been found, other than a new name.
    pub fn has_any(&self) -> bool {
        self.changes.iter().any(|(change, _)| change.kind != "charge_renamed")
    }

    /// Reports that lines split or merge because a key has a new definition. Keys that are regions or plain fields
    /// are left out, since their changes are reported elsewhere.
    pub fn regrouped(&mut self, contexts: &[DiffContext; 2]) {
        let keys = |side: usize| self.pair.charges[self.index][side].iter().flat_map(|charge| &charge.keys);
        let by_regions = keys(0)
            .chain(keys(1))
            .all(|key| matches!(key.expr.unnamed().kind, Kind::Region(..) | Kind::Field { .. }));
        let defined =
            |side: usize| keys(side).map(|key| (&key.name, key.expr.fingerprint)).collect::<BTreeSet<_>>();
        if !by_regions && defined(0) != defined(1) {
            let hint = Hint { contexts: contexts.to_vec(), goal: Goal::Lines, ..self.hint(None) };
            let change =
                StructuralChange::new("keys", "rows are sorted into its keys differently".into(), Some(hint));
            self.add(
                StructuralChange {
                    formulas: Some(self.formulas(|charge| charge.keys.iter().map(|key| &key.expr).collect())),
                    ..change
                },
                None,
            );
        }
    }

    /// The changes, each with the charge's label in front. A change that holds only for some keys also lists those
    /// keys.
    pub fn finish(self, entries: &[KeyDiff]) -> Vec<StructuralChange> {
        let place = |entry: &KeyDiff| join(entry.keys.iter().map(|key| &key.title), " / ");
        let all: HashSet<String> =
            if self.changes.is_empty() { HashSet::new() } else { entries.iter().map(place).collect() };
        let finished = self.changes.into_iter().map(|(change, cases)| {
            let mut seen = HashSet::new();
            let places: Vec<String> = cases
                .iter()
                .map(|case| place(&entries[*case]))
                .filter(|place| seen.insert(place.clone()))
                .collect();
            let places = if places.is_empty() || places.len() == all.len() {
                String::new()
            } else {
                format!(" (for {})", list(places, "and"))
            };
            StructuralChange { text: format!("{}: {}{places}", self.label, change.text), ..change }
        });
        finished.collect()
    }
}

/// The operands of a chain of `and`s.
fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    match &condition.kind {
        Kind::Logic(Logic::And, a, b) => [conjuncts(a), conjuncts(b)].concat(),
        _ => vec![condition],
    }
}

/// The fingerprints of some expressions and of everything in them.
fn fingerprints(parts: &[&Expr]) -> HashSet<Fingerprint> {
    parts.iter().flat_map(|part| part.all_parts()).map(|part| part.fingerprint).collect()
}
