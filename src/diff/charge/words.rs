//! Says in words how a charge's structure changed.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::case::Case;
use super::labels::Labels;
use super::{Amounts, Entry, Prices};
use crate::algebra::{Forms, Trend};
use crate::diff::Change;
use crate::diff::contexts::is_band;
use crate::diff::side::Pair;
use crate::diff::witness::{Hint, Test};
use crate::interpret::{evaluate, number};
use crate::ir::{Arithmetic, Charge, Expr, Fingerprint, Kind, Logic};
use crate::num::Num;
use crate::text::{join, list, quoted_list};
use crate::units::Quantity;

pub const UNPROVED: &str = "unproved";
const UNPROVED_WORDS: &str = "cannot prove that it bills the same, and found no bill that differs";

impl Change {
    /// A formula that could not be proved the same has turned out to differ.
    pub(in crate::diff) fn confirm(&mut self) {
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

/// A step of a bill that has a name in plain words, such as an allowance.
struct Feature {
    noun: &'static str,
    form: Fingerprint,
    text: String,
    value: Option<Quantity>,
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
        let is_raw = |key: &crate::ir::Key| matches!(key.expr.unnamed().kind, Kind::Field { .. });
        let [before, after] = [old, new].map(|charge| {
            charge.keys.iter().map(|key| (key.name.clone(), is_raw(key))).collect::<BTreeSet<_>>()
        });
        if before != after {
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
            found.push(Change {
                is_beyond_curves: !amounts.is_some_and(|amounts| amounts.includes_condition),
                ..self.condition(case)
            });
        }
        found.extend(self.rows(case, [old, new]));
        let within_curves =
            tier_changes(prices, &base).into_iter().chain(feature_changes(case, [old, new], &base));
        let forms = || (!is_exact).then(|| self.formulas(|charge| vec![&charge.bill]));
        found.extend(within_curves.map(|change| Change {
            is_beyond_curves: !is_exact,
            forms: forms(),
            ..change
        }));
        found.into_iter().for_each(|change| self.add(change, Some(number)));

        let has_words = self.changes.iter().map(|(_, cases)| cases.len()).sum::<usize>() > told;
        let outlines = [(0, old), (1, new)]
            .map(|(side, charge)| case.with_forms(side, false, |forms| outline(&charge.bill, &forms)));
        let is_covered = outlines[0] == outlines[1] && (has_words || !prices.is_empty());
        if is_exact
            && !is_covered
            && case.factor(0) == case.factor(1)
            && (prices.is_empty() || outlines[0] != outlines[1])
        {
            let change = Change::new("formula", "its formula changed".into(), Some(base));
            self.add(
                Change {
                    forms: Some(self.formulas(|charge| vec![&charge.bill])),
                    is_beyond_curves: false,
                    ..change
                },
                Some(number),
            );
        } else if !is_exact && !is_covered {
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
        if case.frame(0, false) == case.frame(1, false) {
            return None;
        }
        let bands = self
            .formulas(|charge| charge.keys.iter().filter(|key| is_band(key)).map(|key| &key.expr).collect());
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

    /// Lines that split or merge although the keys have the same names. Regions tell that themselves.
    pub fn regrouped(&mut self, labels: &Labels) {
        let keys = |side: usize| self.pair.charges[self.index][side].iter().flat_map(|charge| &charge.keys);
        let by_regions = keys(0)
            .chain(keys(1))
            .all(|key| matches!(key.expr.unnamed().kind, Kind::Region(..) | Kind::Field { .. }));
        let defined =
            |side: usize| keys(side).map(|key| (&key.name, key.expr.fingerprint)).collect::<BTreeSet<_>>();
        if !by_regions && defined(0) != defined(1) && labels.regrouping.is_some() {
            let hint = Hint {
                contexts: labels.regrouping.iter().flatten().cloned().collect(),
                test: Test::Lines,
                ..self.hint(None)
            };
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

fn tier_changes(prices: &[Prices], base: &Hint) -> Vec<Change> {
    let mut changes = Vec::new();
    for prices in prices {
        let at = |value: &Num| Hint {
            quantity: Some(Quantity { value: value.clone(), unit: prices.scale.unit.clone() }),
            ..base.clone()
        };
        if let [Some(old), Some(new)] = prices.models.map(|model| model.map(|model| model.word()))
            && old != new
        {
            let above_first = prices
                .ranges
                .get(1)
                .map_or_else(|| base.clone(), |range| at(&prices.scale.inside(&range.stretch).value));
            changes.push(Change::new(
                "tier_model",
                format!("its tiers were {old} and are now {new}"),
                Some(above_first),
            ));
        }
        if let [Some(old), Some(new)] = prices.edges
            && old != new
        {
            let tier = |edge| if edge == crate::ir::Edge::From { "upper" } else { "lower" };
            let text = format!(
                "a quantity exactly on a bound was in the {} tier and is now in the {}",
                tier(old),
                tier(new)
            );
            changes.push(Change::new(
                "tier_edge",
                text,
                Some(prices.ranges.get(1).map_or_else(|| base.clone(), |range| at(&range.stretch.from))),
            ));
        }
        for (side, kind, verb) in
            [(0, "price_withdrawn", "lost their price"), (1, "price_added", "gained a price")]
        {
            let only = prices
                .ranges
                .iter()
                .find(|range| range.rates[side].is_some() && range.rates[1 - side].is_none());
            let hint = only
                .map(|range| Hint { test: Test::Refused, ..at(&prices.scale.inside(&range.stretch).value) });
            changes.extend(
                hint.filter(|_| prices.is_paired)
                    .map(|hint| Change::new(kind, format!("some keys or quantities {verb}"), Some(hint))),
            );
        }
    }
    changes
}

/// The steps that a bill applies from left to right, with what they are applied to.
fn step_of(expr: &Expr) -> Option<(&'static str, &Expr, &Expr)> {
    let Kind::Arithmetic(operator, subject, argument) = &expr.kind else { return None };
    let noun = match operator {
        Arithmetic::Beyond => "allowance",
        Arithmetic::AtLeast => "floor",
        Arithmetic::AtMost => "cap",
        Arithmetic::Rounded(_) => "rounding",
        _ => return None,
    };
    let is_usage = |part: &Expr| part.reads.any(crate::ir::Reads::METER | crate::ir::Reads::CHARGE);
    match (is_usage(subject), is_usage(argument)) {
        (_, false) => Some((noun, subject, argument)),
        (false, true) if *operator == Arithmetic::Beyond => Some(("minimum", argument, subject)),
        _ => None,
    }
}

fn features(bill: &Expr, forms: &Forms) -> Vec<Feature> {
    bill.collect(|part| {
        let (noun, _, argument) = step_of(part)?;
        let mode = if let Kind::Arithmetic(Arithmetic::Rounded(mode), ..) = part.kind {
            format!("{} to ", mode.words())
        } else {
            String::new()
        };
        let value = number(argument, forms.scope)
            .ok()
            .zip(part.unit())
            .map(|(value, unit)| Quantity { value, unit: unit.clone() });
        let shown = value
            .as_ref()
            .map_or_else(|| format!("`{}`", argument.written_out(&|_| true)), Quantity::to_string);
        Some(Feature {
            noun,
            form: Fingerprint::of(&(&mode, forms.of(argument))),
            text: format!("{mode}{shown}"),
            value,
        })
    })
}

fn feature_changes(case: &Case, charges: [&Charge; 2], base: &Hint) -> Vec<Change> {
    let [mut old, mut new] =
        [0, 1].map(|side| case.with_forms(side, true, |forms| features(&charges[side].bill, &forms)));
    old.retain(|own| {
        new.iter()
            .position(|other| (other.noun, other.form) == (own.noun, own.form))
            .map(|at| new.remove(at))
            .is_none()
    });
    let hint = |feature: &Feature| match feature.noun {
        "rounding" => Hint { wants_odd: true, quantity: feature.value.clone(), ..base.clone() },
        _ => base.clone(),
    };
    let mut changes: Vec<Change> = Vec::new();
    for feature in old {
        let after = new.iter().position(|other| other.noun == feature.noun).map(|at| new.remove(at));
        let text = match after {
            Some(after) => format!("its {} changed from {} to {}", feature.noun, feature.text, after.text),
            None => format!("its {} ({}) was removed", feature.noun, feature.text),
        };
        changes.push(Change::new(feature.noun, text, Some(hint(&feature))));
    }
    changes.extend(new.iter().map(|added| {
        Change::new(added.noun, format!("it has a new {}: {}", added.noun, added.text), Some(hint(added)))
    }));
    changes
}

/// The form of a bill without what is told in other words: its prices, its meters and its features.
fn outline(expr: &Expr, forms: &Forms) -> Fingerprint {
    let is_known = |part: &Expr| evaluate(part, forms.scope).is_ok();
    let priced = |quantity: &Expr| Fingerprint::of(&("at", outline(quantity, forms)));
    match &expr.kind {
        _ if let Some((_, subject, _)) = step_of(expr) => outline(subject, forms),
        Kind::Named { body, .. } => outline(body, forms),
        Kind::Meter(_) => Fingerprint::of(&"meter"),
        Kind::AtPrice { quantity, .. } => priced(quantity),
        Kind::AtRate { quantity, rate, .. }
        | Kind::Arithmetic(Arithmetic::Multiply, quantity, rate)
        | Kind::Arithmetic(Arithmetic::Multiply, rate, quantity)
            if is_known(rate)
                && (matches!(expr.kind, Kind::AtRate { .. }) || super::prices::is_price(rate)) =>
        {
            priced(quantity)
        }
        _ if is_known(expr) && super::prices::is_price(expr) => Fingerprint::of(&"fee"),
        Kind::Arithmetic(operator, a, b) => {
            Fingerprint::of(&(operator, outline(a, forms), outline(b, forms)))
        }
        _ => forms.of(expr),
    }
}
