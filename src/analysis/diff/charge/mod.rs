//! Compares each charge across the two sides, case by case.
//!
//! A charge that is defined identically on both sides needs no cases. Any other is compared in each of its contexts.
//! `case` tries to prove that the sides bill the same there. Where it cannot, `prices` lists the unit prices that
//! differ, `amounts` works out what that does to a line, and `describe` says in words what else changed. Across the
//! cases, `grouping` checks that rows fall into the same lines. A charge that is not proved the same, and for which
//! no difference was found, is reported as unproved.

mod amounts;
mod applied_price;
mod assumptions;
mod case;
mod curves;
mod dependents;
mod describe;
mod grouping;
mod labels;
mod prices;
mod scale;
mod steps;
mod structure;
mod tiers;

use hashbrown::{HashMap, HashSet};

pub use amounts::AmountDiff;
pub(super) use case::{ChargeCase, ChargeState};
pub(super) use curves::LineCurves;
pub(super) use grouping::GroupingCheck;
pub use prices::{PriceDiff, PriceRange};

use super::change::StructuralChange;
use super::contexts::{ContextSet, DiffContext};
use super::declarations::default_form;
use super::side::{ChargePair, TariffPair};
use super::witness::{self, Goal, Hint, Witness};
use crate::analysis::algebra::{Extremum, Trend};
use crate::base::text::Name;
use crate::engine::LineKey;
use crate::lang::ir::{ChargeKind, Kind};
use assumptions::Assumptions;

/// The prices and amounts of a charge wherever they differ.
pub struct ChargeDiff {
    pub name: Name,
    pub label: String,
    /// Whether both sides have the charge.
    pub is_paired: bool,
    /// Whether the old charge is a discount, whose relative change says little about the bill.
    pub is_discount: bool,
    pub entries: Vec<KeyDiff>,
    /// What must hold for the ranges and extremes of `entries` to be true of a bill, in words.
    pub assumes: Vec<String>,
    /// Witnesses of the largest rise and the largest fall.
    pub witnesses: [Option<Witness>; 2],
    /// The index of the charge in `TariffPair::charges`.
    index: usize,
}

/// What differs in a charge for one set of keys.
pub struct KeyDiff {
    pub keys: Vec<LineKey>,
    /// The values of the options that make a difference for these keys.
    pub options: Vec<(Name, Name)>,
    pub prices: Vec<PriceDiff>,
    /// `None` if the amount is unchanged, or is no curve over one quantity.
    pub amounts: Option<AmountDiff>,
    context: DiffContext,
}

impl ChargeDiff {
    /// The largest relative rise or fall: all entries that reach it, the amounts of the first, and the extreme
    /// itself.
    pub fn largest(&self, trend: Trend) -> Option<(Vec<&KeyDiff>, &AmountDiff, &Extremum)> {
        let all = || {
            self.entries.iter().filter_map(|entry| {
                Some((entry, entry.amounts.as_ref()?, entry.amounts.as_ref()?.largest(trend)?))
            })
        };
        let size = |extreme: &Extremum| {
            (extreme.value.is_none(), extreme.value.as_ref().map(crate::base::num::Num::abs))
        };
        let (_, amounts, top) = all().rev().max_by_key(|(.., extreme)| size(extreme))?;
        Some((all().filter(|(.., extreme)| *extreme == top).map(|(entry, ..)| entry).collect(), amounts, top))
    }

    /// Searches for usage that shows the largest rise, and for usage that shows the largest fall.
    pub(super) fn find_witnesses(&mut self, pair: &TariffPair) {
        self.witnesses = [Trend::Dearer, Trend::Cheaper].map(|trend| {
            let (entry, amounts, stretch) = match self.largest(trend) {
                Some((entries, amounts, extreme)) => (*entries.first()?, amounts, &extreme.stretch),
                None => self.entries.iter().find_map(|entry| {
                    let amounts = entry.amounts.as_ref()?;
                    Some((entry, amounts, &amounts.effect.ranges.iter().find(|(_, own)| *own == trend)?.0))
                })?,
            };
            let quantity = Some(amounts.scale.inside(stretch));
            witness::find(
                pair,
                &Hint {
                    charge: Some(self.index),
                    contexts: vec![entry.context.clone()],
                    quantity,
                    goal: Goal::Moves(trend),
                    ..Hint::default()
                },
            )
        });
    }
}

/// Compares all charges, and returns their changes in words and in figures.
///
/// `is_explained` says that a declaration has changed too. That may be why a charge cannot be proved the same, so the
/// charge is then not reported as unproved.
pub fn compare_all(pair: &TariffPair, is_explained: bool) -> (Vec<StructuralChange>, Vec<ChargeDiff>) {
    let (mut changes, mut diffs) = (Vec::new(), Vec::new());
    // A removed charge comes last in the list, but the charges before it may have read it, so it counts as changed
    // from the start.
    let mut moved: HashSet<&Name> = pair
        .charges
        .iter()
        .filter(|[_, new]| new.is_none())
        .flatten()
        .flatten()
        .map(|old| &old.name)
        .collect();
    for (index, charges) in pair.charges.iter().enumerate() {
        let Some(charge) = charges[1].or(charges[0]) else { continue };
        let ChargeComparison { changes: mut own, entries, mut assumptions, is_same } =
            compare(pair, index, charge.label(), is_explained);
        let is_paired = charges.iter().all(Option::is_some);
        let followed: Vec<&Name> =
            charge.earlier.iter().filter(|name| is_paired && moved.contains(name)).collect();
        if !followed.is_empty() {
            assumptions.follows_a_change();
        }
        if !is_same || !followed.is_empty() {
            moved.insert(&charge.name);
        }
        own.extend(dependents::change(charge, index, &followed, &pair.sides[1]));
        changes.extend(
            own.into_iter().map(|change| StructuralChange { charge: Some(charge.name.clone()), ..change }),
        );
        if !entries.is_empty() {
            diffs.push(ChargeDiff {
                name: charge.name.clone(),
                label: charge.label(),
                is_paired,
                is_discount: charges[0].is_some_and(|old| old.kind == ChargeKind::Discount),
                entries,
                assumes: assumptions.in_words(),
                witnesses: [None, None],
                index,
            });
        }
    }
    (changes, diffs)
}

/// Whether the sides differ in the numeric options that the charge reads, or in their defaults.
pub(super) fn has_new_defaults(pair: &TariffPair, charges: ChargePair) -> bool {
    let defaults = [0, 1].map(|side| {
        let options = charges[side].into_iter().flat_map(|charge| charge.all_parts()).filter_map(|part| {
            match &part.kind {
                Kind::Option(setting) if part.unit().is_some() => {
                    Some((&setting.name, default_form(&pair.sides[side], setting)))
                }
                _ => None,
            }
        });
        options.collect::<std::collections::BTreeSet<_>>()
    });
    defaults[0] != defaults[1]
}

/// Whether a charge has the same definition and the same inputs on both sides, so that no case needs to be tried.
pub(super) fn is_identical(pair: &TariffPair, charges: ChargePair) -> bool {
    let [old, new] = charges.map(|charge| charge.map(|charge| charge.ordered_fingerprint()));
    let reads_renamed =
        || charges.iter().flatten().flat_map(|own| &own.earlier).any(|name| pair.is_renamed(name));
    old == new
        && !reads_renamed()
        && pair.sides[0].rate == pair.sides[1].rate
        && !has_new_defaults(pair, charges)
}

/// The result of comparing one charge.
#[derive(Default)]
struct ChargeComparison {
    changes: Vec<StructuralChange>,
    entries: Vec<KeyDiff>,
    assumptions: Assumptions,
    /// Whether every line is proved to be the same, provided that the charges which it reads are.
    is_same: bool,
}

/// Compares the charge at `index` in all its cases.
fn compare(pair: &TariffPair, index: usize, label: String, is_explained: bool) -> ChargeComparison {
    let charges = pair.charges[index];
    let mut describer = describe::ChangeDescriber::new(pair, index, label);
    if is_identical(pair, charges) {
        return ChargeComparison {
            changes: describer.finish(&[]),
            is_same: true,
            ..ChargeComparison::default()
        };
    }
    let (contexts, has_new_defaults) = (ContextSet::of(pair, charges), has_new_defaults(pair, charges));
    let (mut labels, mut grouping) = (labels::KeyLabels::default(), GroupingCheck::default());
    let (mut results, mut assumptions, mut is_same) = (Vec::new(), Assumptions::default(), true);
    for context in contexts.iter() {
        let case = ChargeCase::new(pair, charges, &context, &contexts.bands);
        grouping.observe(&case);
        let keys = labels.observe(&case);
        let Some(keys) = keys.filter(|_| case.is_comparable()) else {
            is_same &= case.states[0] == case.states[1] || !case.has_choices();
            continue;
        };
        let differs = !case.is_proved_same(has_new_defaults);
        let (prices, amounts) =
            if differs { (PriceDiff::of(&case), AmountDiff::of(&case)) } else { (Vec::new(), None) };
        if differs {
            describer.describe(&case, &prices, amounts.as_ref(), results.len());
            is_same = false;
        }
        let amounts = amounts.filter(|amounts| !amounts.effect.is_none());
        amounts.iter().for_each(|amounts| assumptions.observe(&case, amounts));
        results.push((keys, KeyDiff { keys: Vec::new(), options: Vec::new(), prices, amounts, context }));
    }
    if let Some(contexts) = &grouping.regrouping {
        describer.regrouped(contexts);
        assumptions.regrouped(charges.iter().flatten().flat_map(|charge| &charge.keys));
        is_same = false;
    }
    if grouping.is_reordered() {
        describer.reordered();
        is_same = false;
    }
    let [old, new] = charges.map(|charge| charge.map(|charge| charge.fingerprint()));
    let has_figures = results.iter().any(|(_, entry)| !entry.prices.is_empty() || entry.amounts.is_some());
    // A charge that is not proved the same must appear in the report, even if no difference was found.
    if (!contexts.is_complete && old != new)
        || !(is_same || has_figures || is_explained || describer.has_any())
    {
        describer.unproved(None);
        is_same = false;
    }
    let mut entries: Vec<KeyDiff> =
        results.into_iter().map(|(keys, entry)| KeyDiff { keys: labels.label(&keys), ..entry }).collect();
    let changes = describer.finish(&entries);
    // `merge_options` needs entries with equal keys side by side. Keys keep the order in which they first appear.
    entries.sort_by_cached_key({
        let mut order = HashMap::new();
        move |entry| {
            let next = order.len();
            *order.entry(entry.keys.iter().map(|key| key.value.clone()).collect::<Vec<_>>()).or_insert(next)
        }
    });
    ChargeComparison { changes, entries: labels::merge_options(entries), assumptions, is_same }
}
