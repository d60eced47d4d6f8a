//! Compares one charge across the two sides, case by case.

mod amounts;
mod assumptions;
mod case;
mod features;
mod followers;
mod frame;
mod grouping;
mod labels;
mod prices;
mod shape;
mod words;

use hashbrown::{HashMap, HashSet};

pub use amounts::Amounts;
pub(super) use case::{Case, State};
pub(super) use grouping::Grouping;
pub use prices::{PriceRange, Prices};
pub(super) use shape::Shape;
pub use words::UNPROVED;

use super::Change;
use super::contexts::{Context, Contexts};
use super::settings::default_form;
use super::side::{ChargePair, Pair};
use super::witness::{self, Hint, Test, Witness};
use crate::analysis::algebra::{Extreme, Trend};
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
    /// Whether it was a discount, so that its percentages say little about the bill.
    pub is_discount: bool,
    pub entries: Vec<Entry>,
    /// What its ranges and extremes take for granted.
    pub assumes: Vec<String>,
    /// Examples of the largest rise and the largest fall.
    pub witnesses: [Option<Witness>; 2],
    index: usize,
}

/// One set of keys, under the options that matter to it.
pub struct Entry {
    pub keys: Vec<LineKey>,
    pub options: Vec<(Name, Name)>,
    pub prices: Vec<Prices>,
    pub amounts: Option<Amounts>,
    context: Context,
}

impl ChargeDiff {
    /// The entries with the largest rise (or fall), which they share.
    pub fn largest(&self, trend: Trend) -> Option<(Vec<&Entry>, &Amounts, &Extreme)> {
        let all = || {
            self.entries.iter().filter_map(|entry| {
                Some((entry, entry.amounts.as_ref()?, entry.amounts.as_ref()?.largest(trend)?))
            })
        };
        let size = |extreme: &Extreme| {
            (extreme.value.is_none(), extreme.value.as_ref().map(crate::base::num::Num::abs))
        };
        let (_, amounts, top) = all().rev().max_by_key(|(.., extreme)| size(extreme))?;
        Some((all().filter(|(.., extreme)| *extreme == top).map(|(entry, ..)| entry).collect(), amounts, top))
    }

    pub(super) fn find_witnesses(&mut self, pair: &Pair) {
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
                    test: Test::Moves(trend),
                    ..Hint::default()
                },
            )
        });
    }
}

/// `is_explained` says that a change beside the charges has been found, which may be why one of them differs.
pub fn compare_all(pair: &Pair, is_explained: bool) -> (Vec<Change>, Vec<ChargeDiff>) {
    let (mut changes, mut diffs) = (Vec::new(), Vec::new());
    // A charge that was removed comes last, but reads as zero in those before it.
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
        let Comparison { changes: mut own, entries, mut assumptions, is_same } =
            compare(pair, index, *charges, is_explained);
        let is_paired = charges.iter().all(Option::is_some);
        let followed: Vec<&Name> =
            charge.earlier.iter().filter(|name| is_paired && moved.contains(name)).collect();
        if !followed.is_empty() {
            assumptions.follows_a_change();
        }
        if !is_same || !followed.is_empty() {
            moved.insert(&charge.name);
        }
        own.extend(followers::change(charge, index, &followed, &pair.sides[1]));
        changes.extend(own.into_iter().map(|change| Change { charge: Some(charge.name.clone()), ..change }));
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

/// Whether a quantity that the charge reads has another default on each side, or is new.
pub(super) fn has_new_defaults(pair: &Pair, charges: ChargePair) -> bool {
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

/// Whether a charge is written alike on both sides, so that no case needs to be tried.
pub(super) fn is_identical(pair: &Pair, charges: ChargePair) -> bool {
    let [old, new] = charges.map(|charge| charge.map(|charge| charge.ordered_fingerprint()));
    let reads_renamed =
        || charges.iter().flatten().flat_map(|own| &own.earlier).any(|name| pair.is_renamed(name));
    old == new
        && !reads_renamed()
        && pair.sides[0].rate == pair.sides[1].rate
        && !has_new_defaults(pair, charges)
}

#[derive(Default)]
struct Comparison {
    changes: Vec<Change>,
    entries: Vec<Entry>,
    assumptions: Assumptions,
    /// Whether every line was proved to be the same, given the same earlier charges.
    is_same: bool,
}

fn compare(pair: &Pair, index: usize, charges: ChargePair, is_explained: bool) -> Comparison {
    let mut words = words::Words::new(pair, index);
    if is_identical(pair, charges) {
        return Comparison { changes: words.finish(&[]), is_same: true, ..Comparison::default() };
    }
    let (contexts, has_new_defaults) = (Contexts::of(pair, charges), has_new_defaults(pair, charges));
    let (mut labels, mut grouping) = (labels::Labels::default(), Grouping::default());
    let (mut results, mut assumptions, mut is_same) = (Vec::new(), Assumptions::default(), true);
    for context in contexts.iter() {
        let case = Case::new(pair, charges, &context, &contexts.bands);
        grouping.observe(&case);
        let keys = labels.observe(&case);
        let Some(keys) = keys.filter(|_| case.is_comparable()) else {
            is_same &= case.states[0] == case.states[1] || !case.has_choices();
            continue;
        };
        let differs = !case.is_proved_same(has_new_defaults);
        let (prices, amounts) =
            if differs { (Prices::of(&case), Amounts::of(&case)) } else { (Vec::new(), None) };
        if differs {
            words.describe(&case, &prices, amounts.as_ref(), results.len());
            is_same = false;
        }
        let amounts = amounts.filter(|amounts| !amounts.effect.is_none());
        amounts.iter().for_each(|amounts| assumptions.observe(&case, amounts));
        results.push((keys, Entry { keys: Vec::new(), options: Vec::new(), prices, amounts, context }));
    }
    if let Some(contexts) = &grouping.regrouping {
        words.regrouped(contexts);
        assumptions.regrouped(charges.iter().flatten().flat_map(|charge| &charge.keys));
        is_same = false;
    }
    if grouping.is_reordered() {
        words.reordered();
        is_same = false;
    }
    let [old, new] = charges.map(|charge| charge.map(|charge| charge.fingerprint()));
    let has_figures = results.iter().any(|(_, entry)| !entry.prices.is_empty() || entry.amounts.is_some());
    // What is not proved to be the same is never left unsaid.
    if (!contexts.is_complete && old != new) || !(is_same || has_figures || is_explained || words.has_any()) {
        words.unproved(None);
        is_same = false;
    }
    let mut entries: Vec<Entry> =
        results.into_iter().map(|(keys, entry)| Entry { keys: labels.label(&keys), ..entry }).collect();
    let changes = words.finish(&entries);
    entries.sort_by_cached_key({
        let mut order = HashMap::new();
        move |entry| {
            let next = order.len();
            *order.entry(entry.keys.iter().map(|key| key.value.clone()).collect::<Vec<_>>()).or_insert(next)
        }
    });
    Comparison { changes, entries: labels::merge_options(entries), assumptions, is_same }
}
