//! Says in words how a charge's structure changed.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::case::Case;
use super::features::{feature_changes, ladder_changes, outline, tier_changes};
use super::frame::covered_step;
use super::prices::moved_money;
use super::{Amounts, Entry, Prices};
use crate::analysis::algebra::Trend;
use crate::analysis::diff::Change;
use crate::analysis::diff::contexts::{Context, is_band};
use crate::analysis::diff::rates::RATE;
use crate::analysis::diff::side::Pair;
use crate::analysis::diff::witness::{Hint, Test};
use crate::base::text::{join, list, quoted_list};
use crate::lang::ir::{Charge, Expr, Kind, Logic};

pub const UNPROVED: &str = "unproved";
const UNPROVED_WORDS: &str = "cannot prove that it bills the same, and found no bill that differs";

impl Change {
    /// A formula that could not be proved the same has turned out to differ.
    pub(in crate::analysis::diff) fn confirm(&mut self) {
        (self.kind, self.text) = ("formula", self.text.replace(UNPROVED_WORDS, "its formula changed"));
    }
}

pub struct Words<'a> {
    pair: &'a Pair<'a>,
    index: usize,
    label: String,
    /// Each change, and the cases that it is in; none for a change to the whole charge.
    changes: Vec<(Change, Vec<usize>)>,
}

impl<'a> Words<'a> {
    /// Starts with what shows without looking at cases: a charge's name, kind and keys.
    pub fn new(pair: &'a Pair<'a>, index: usize) -> Words<'a> {
        let charges = pair.charges[index];
        let label = charges[1].or(charges[0]).map(|charge| charge.label()).unwrap_or_default();
        let mut words = Words { pair, index, label, changes: Vec::new() };
        let [Some(old), Some(new)] = charges else { return words };
        if old.name != new.name {
            words.add(
                Change::new(
                    "charge_renamed",
                    format!("the charge `{}` is now called `{}`", old.name, new.name),
                    None,
                ),
                None,
            );
        }
        if old.kind != new.kind {
            words.add(
                Change::new(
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
            let hint = Hint { contexts: vec![Vec::new(); 2], test: Test::Lines, ..words.hint(None) };
            words.add(
                Change::new("keys", format!("its lines were {before} and are now {after}"), Some(hint)),
                None,
            );
        }
        words
    }

    fn hint(&self, case: Option<&Case>) -> Hint {
        Hint {
            charge: Some(self.index),
            contexts: case.map(|case| case.context.clone()).into_iter().collect(),
            test: Test::Charge,
            ..Hint::default()
        }
    }

    fn add(&mut self, change: Change, case: Option<usize>) {
        match self
            .changes
            .iter_mut()
            .find(|(known, _)| (known.kind, &known.text) == (change.kind, &change.text))
        {
            Some((_, cases)) => cases.extend(case),
            None => self.changes.push((change, case.into_iter().collect())),
        }
    }

    /// Both formulas, with only those names written out that do not mean the same on both sides.
    fn formulas(&self, part: impl Fn(&Charge) -> Vec<&Expr>) -> [String; 2] {
        let parts =
            self.pair.charges[self.index].map(|charge| charge.map(|charge| part(charge)).unwrap_or_default());
        let known = parts.each_ref().map(|parts| {
            parts
                .iter()
                .flat_map(|part| part.all_parts())
                .map(|part| part.fingerprint)
                .collect::<HashSet<_>>()
        });
        [0, 1].map(|side| {
            join(
                parts[side]
                    .iter()
                    .map(|part| part.written_out(&|name| !known[1 - side].contains(&name.fingerprint))),
                "; ",
            )
        })
    }

    pub fn unproved(&mut self, case: Option<(&Case, usize)>) {
        let forms = Some(self.formulas(|charge| vec![&charge.bill]));
        let change =
            Change::new(UNPROVED, UNPROVED_WORDS.into(), Some(self.hint(case.map(|(case, _)| case))));
        self.add(Change { forms, ..change }, case.map(|(_, number)| number));
    }

    /// Describes a case in which the sides were not proved to bill the same.
    pub fn describe(&mut self, case: &Case, prices: &[Prices], amounts: Option<&Amounts>, number: usize) {
        let (Some(old), Some(new)) = (case.active(0), case.active(1)) else {
            return self.presence(case, number);
        };
        let is_exact = amounts.is_some_and(|amounts| amounts.is_whole && !amounts.effect.is_none());
        let told: usize = self.changes.iter().map(|(_, cases)| cases.len()).sum();
        let differs_at = amounts.and_then(|amounts| {
            let (stretch, _) = amounts
                .effect
                .ranges
                .iter()
                .find(|(_, trend)| !matches!(trend, Trend::Same | Trend::Unpriced))?;
            Some(amounts.scale.inside(stretch))
        });
        let base = Hint { quantity: differs_at, ..self.hint(Some(case)) };
        let mut found: Vec<Change> = Vec::new();
        if case.condition(0, true) != case.condition(1, true)
            || case.condition(0, false) != case.condition(1, false)
        {
            found.push(self.condition(case));
        }
        found.extend(self.rows(case, [old, new]));
        found.extend(self.beside_amounts(case, [old, new]));
        let moved = moved_money(case);
        let has_prices = !prices.is_empty() || moved.is_some();
        found.extend(moved.filter(|_| amounts.is_none()).map(|money| {
            Change::new(RATE, format!("it moves with the rate of `{money}`"), Some(base.clone()))
        }));
        let within_curves = tier_changes(prices, &base)
            .into_iter()
            .chain(ladder_changes(case, [old, new], &base))
            .chain(feature_changes(case, [old, new], &base));
        let forms = || (!is_exact).then(|| self.formulas(|charge| vec![&charge.bill]));
        found.extend(within_curves.map(|change| Change { forms: forms(), ..change }));
        found.into_iter().for_each(|change| self.add(change, Some(number)));

        let has_words = self.changes.iter().map(|(_, cases)| cases.len()).sum::<usize>() > told;
        let outlines = [(0, old), (1, new)]
            .map(|(side, charge)| case.with_forms(side, false, |forms| outline(&charge.bill, &forms)));
        let is_covered = outlines[0] == outlines[1] && (has_words || has_prices);
        if is_exact
            && !is_covered
            && case.factor(0) == case.factor(1)
            && (!has_prices || outlines[0] != outlines[1])
        {
            let change = Change::new("formula", "its formula changed".into(), Some(base));
            self.add(
                Change { forms: Some(self.formulas(|charge| vec![&charge.bill])), ..change },
                Some(number),
            );
        } else if !is_exact && !is_covered && !case.is_proved_same(false) {
            // Sides that differ only in an option's default are told with that option.
            self.unproved(Some((case, number)));
        }
    }

    fn presence(&mut self, case: &Case, number: usize) {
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
                return self.add(Change::new(kind, text, Some(self.hint(Some(case)))), None);
            }
        };
        self.add(change, Some(number));
    }

    /// Names the parts of the condition that only one side has.
    fn condition(&self, case: &Case) -> Change {
        let parts = case
            .charges
            .map(|charge| charge.and_then(|charge| charge.when.as_ref()).map(conjuncts).unwrap_or_default());
        let form = |side: usize, part: &Expr| {
            [false, true].map(|uses_defaults| case.with_forms(side, uses_defaults, |forms| forms.of(part)))
        };
        let known = parts.each_ref().map(|parts| {
            parts
                .iter()
                .flat_map(|part| part.all_parts())
                .map(|part| part.fingerprint)
                .collect::<HashSet<_>>()
        });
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
        Change::new("condition", text, Some(Hint { test: Test::Presence, ..self.hint(Some(case)) }))
    }

    /// Changes to which rows a line reads: its meters, and keys that sort rows by their numbers.
    fn rows(&self, case: &Case, charges: [&Charge; 2]) -> Option<Change> {
        let (before, after) = case.frame(0, false).zip(case.frame(1, false))?;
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
            let hint = Hint { test: Test::Any, ..self.hint(None) };
            return Some(Change {
                forms: Some(bands),
                ..Change::new("keys", "rows are sorted into its keys differently".into(), Some(hint))
            });
        }
        let [old, new] = charges.map(|charge| match charge.billed.as_slice() {
            [] => "no meter".into(),
            meters => list(meters.iter().map(|meter| format!("`{}`", meter.written_out())), "and"),
        });
        (old != new).then(|| {
            Change::new(
                "meter",
                format!("it measured {old} and now measures {new}"),
                Some(Hint { test: Test::Quantity, ..self.hint(Some(case)) }),
            )
        })
    }

    /// Changes that leave a whole line as it was, unless a pack covers it, its period is cut or its quantity is negative.
    fn beside_amounts(&self, case: &Case, charges: [&Charge; 2]) -> Vec<Change> {
        let Some((old, new)) = case.frame(0, false).zip(case.frame(1, false)) else { return Vec::new() };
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
            changes.push(Change::new("prepaid", text, None));
        }
        if old.split != new.split && old.meters == new.meters {
            let text = "it is shared differently among the parts of a period that a change or a pack cuts";
            changes.push(Change::new("split", text.into(), None));
        }
        if old.refusals != new.refusals && (old.refusals.is_none() || new.refusals.is_none()) {
            let (was, is) =
                if old.refusals.is_none() { ("billed", "refused") } else { ("refused", "billed") };
            let hint = Hint { test: Test::Refused, ..self.hint(Some(case)) };
            changes.push(Change::new(
                "negative",
                format!("a negative quantity was {was} and is now {is}"),
                Some(hint),
            ));
        }
        changes
    }

    pub fn reordered(&mut self) {
        let is_shared = self.pair.charges[self.index]
            .iter()
            .flatten()
            .any(|own| matches!(own.bill.kind, Kind::Share { .. }));
        let decides =
            if is_shared { "whose share is rounded up" } else { "which of them a pack covers first" };
        self.add(
            Change::new("order", format!("its lines come in another order, which decides {decides}"), None),
            None,
        );
    }

    /// Whether anything has been said of what the charge bills.
    pub fn has_any(&self) -> bool {
        self.changes.iter().any(|(change, _)| change.kind != "charge_renamed")
    }

    /// Lines that split or merge although the keys have the same names. Regions tell that themselves.
    pub fn regrouped(&mut self, contexts: &[Context; 2]) {
        let keys = |side: usize| self.pair.charges[self.index][side].iter().flat_map(|charge| &charge.keys);
        let by_regions = keys(0)
            .chain(keys(1))
            .all(|key| matches!(key.expr.unnamed().kind, Kind::Region(..) | Kind::Field { .. }));
        let defined =
            |side: usize| keys(side).map(|key| (&key.name, key.expr.fingerprint)).collect::<BTreeSet<_>>();
        if !by_regions && defined(0) != defined(1) {
            let hint = Hint { contexts: contexts.to_vec(), test: Test::Lines, ..self.hint(None) };
            let change = Change::new("keys", "rows are sorted into its keys differently".into(), Some(hint));
            self.add(
                Change {
                    forms: Some(self.formulas(|charge| charge.keys.iter().map(|key| &key.expr).collect())),
                    ..change
                },
                None,
            );
        }
    }

    /// Puts the charge's name before each change, and its keys after it where it holds only for some.
    pub fn finish(self, entries: &[Entry]) -> Vec<Change> {
        let place = |entry: &Entry| join(entry.keys.iter().map(|key| &key.title), " / ");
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
            Change { text: format!("{}: {}{places}", self.label, change.text), ..change }
        });
        finished.collect()
    }
}

fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    match &condition.kind {
        Kind::Logic(Logic::And, a, b) => [conjuncts(a), conjuncts(b)].concat(),
        _ => vec![condition],
    }
}
