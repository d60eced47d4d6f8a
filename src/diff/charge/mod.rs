//! Compares one charge across the two sides, case by case.

mod amounts;
mod case;
mod features;
mod followers;
mod labels;
mod prices;
mod words;

use hashbrown::{HashMap, HashSet};

pub use amounts::Amounts;
pub use followers::is_fixed_credit;
pub use prices::{PriceRange, Prices};
pub use words::UNPROVED;

use super::Change;
use super::contexts::{Context, Contexts};
use super::settings::default_form;
use super::side::{ChargePair, Pair};
use super::witness::{self, Hint, Test, Witness};
use crate::algebra::{Extreme, Trend};
use crate::eval::LineKey;
use crate::ir::{ChargeKind, Kind};
use crate::text::Name;
use case::Case;

/// The prices and amounts of a charge wherever they differ.
pub struct ChargeDiff {
    pub name: Name,
    pub label: String,
    /// Whether both sides have the charge.
    pub is_paired: bool,
    /// Whether it was a discount, so that its percentages say little about the bill.
    pub is_discount: bool,
    pub entries: Vec<Entry>,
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
        let size =
            |extreme: &Extreme| (extreme.value.is_none(), extreme.value.as_ref().map(crate::num::Num::abs));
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

pub fn compare_all(pair: &Pair) -> (Vec<Change>, Vec<ChargeDiff>) {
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
        let (mut own, entries) = compare(pair, index, *charges);
        let is_paired = charges.iter().all(Option::is_some);
        let followed: Vec<&Name> =
            charge.earlier.iter().filter(|name| is_paired && moved.contains(name)).collect();
        if !entries.is_empty() || !followed.is_empty() || own.iter().any(|change| change.is_beyond_curves) {
            moved.insert(&charge.name);
        }
        own.extend(followers::change(
            charge,
            index,
            &followed,
            &pair.sides[usize::from(charges[1].is_some())].tariff.schema,
        ));
        changes.extend(own.into_iter().map(|change| Change { charge: Some(charge.name.clone()), ..change }));
        if !entries.is_empty() {
            diffs.push(ChargeDiff {
                name: charge.name.clone(),
                label: charge.label(),
                is_paired,
                is_discount: charges[0].is_some_and(|old| old.kind == ChargeKind::Discount),
                entries,
                witnesses: [None, None],
                index,
            });
        }
    }
    (changes, diffs)
}

/// Whether a quantity that the charge reads has another default on each side, or is new.
fn has_new_defaults(pair: &Pair, charges: ChargePair) -> bool {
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

fn compare(pair: &Pair, index: usize, charges: ChargePair) -> (Vec<Change>, Vec<Entry>) {
    let has_new_defaults = has_new_defaults(pair, charges);
    let mut words = words::Words::new(pair, index);
    let is_identical = charges[0].map(|old| old.fingerprint()) == charges[1].map(|new| new.fingerprint());
    if is_identical && !has_new_defaults && pair.sides[0].rate == pair.sides[1].rate {
        return (words.finish(&[]), Vec::new());
    }
    let contexts = Contexts::of(pair, charges);
    let mut labels = labels::Labels::default();
    let mut results = Vec::new();
    for context in contexts.iter() {
        let case = Case::new(pair, charges, &context, &contexts.bands);
        let keys = labels.observe(&case);
        let Some(keys) = keys.filter(|_| case.is_comparable()) else { continue };
        let amounts = (!case.is_proved_same(has_new_defaults)).then(|| Amounts::of(&case));
        let differs = amounts
            .as_ref()
            .is_some_and(|amounts| !amounts.as_ref().is_some_and(|amounts| amounts.proves_same));
        let (prices, amounts) =
            if differs { (Prices::of(&case), amounts.flatten()) } else { (Vec::new(), None) };
        if differs {
            words.describe(&case, &prices, amounts.as_ref(), results.len());
        }
        let amounts = amounts.filter(|amounts| !amounts.effect.is_none());
        results.push((keys, Entry { keys: Vec::new(), options: Vec::new(), prices, amounts, context }));
    }
    words.regrouped(&labels);
    if !contexts.is_complete && !is_identical {
        words.unproved(None);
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
    (changes, labels::merge_options(entries))
}
