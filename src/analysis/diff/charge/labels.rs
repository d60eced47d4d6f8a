//! Labels each case with its keys, and with the options that make a difference to it.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::KeyDiff;
use super::case::{ChargeCase, ChargeState};
use crate::analysis::diff::contexts::{ContextValue, ContextVariable, DiffContext, OTHER_TEXT};
use crate::base::text::Name;
use crate::engine::LineKey;
use crate::lang::interpret::evaluate;
use crate::lang::ir::{Key, Kind, Type};
use crate::lang::schema::Value;

/// A key as the old and the new side have it.
pub type KeyPair = [Option<LineKey>; 2];

/// Learns from all cases of a charge which side's keys are finer, and then labels the cases.
#[derive(Default)]
pub struct KeyLabels {
    /// For a side, a key and a value, the values that the other side's key has in the same cases.
    partners: HashMap<(usize, Name, Name), BTreeSet<Option<Name>>>,
}

impl KeyLabels {
    /// Records a case and returns its keys, matched across the sides by the fields that they read. `None` if the
    /// charge is off on both sides.
    pub fn observe(&mut self, case: &ChargeCase) -> Option<Vec<KeyPair>> {
        let [old, new] = [0, 1].map(|side| keys_of(case, side));
        let mut pairs: Vec<(Vec<Name>, KeyPair)> =
            new.into_iter().map(|(fields, key)| (fields, [None, key])).collect();
        for (fields, key) in old {
            match pairs.iter_mut().find(|(own, [old, _])| *own == fields && old.is_none()) {
                Some((_, [old, _])) => *old = key,
                None => pairs.push((fields, [key, None])),
            }
        }
        for (side, key, other) in pairs.iter().flat_map(|(_, pair)| {
            (0..2).filter_map(|side| Some((side, pair[side].as_ref()?, &pair[1 - side])))
        }) {
            self.partners
                .entry((side, key.name.clone(), key.value.clone()))
                .or_default()
                .insert(other.as_ref().map(|other| other.value.clone()));
        }
        (case.states != [ChargeState::Off; 2]).then(|| pairs.into_iter().map(|(_, pair)| pair).collect())
    }

    /// The label of each key: the value of the side that is finer there, or both values where they only overlap.
    pub fn label(&self, keys: &[KeyPair]) -> Vec<LineKey> {
        let is_within = |side: usize, key: &LineKey| {
            self.partners.get(&(side, key.name.clone(), key.value.clone())).is_none_or(|met| met.len() == 1)
        };
        let label = |pair: &KeyPair| match pair {
            [Some(old), Some(new)] if !is_within(1, new) && is_within(0, old) => Some(old.clone()),
            [Some(old), Some(new)] if !is_within(1, new) && old.value != new.value => Some(LineKey {
                name: new.name.clone(),
                value: format!("{} & {}", old.value, new.value).into(),
                title: format!("{} → {}", old.title, new.title).into(),
            }),
            [old, new] => new.as_ref().or(old.as_ref()).cloned(),
        };
        keys.iter().filter_map(label).collect()
    }
}

/// The keys of a side's charge and tables, each with the fields that it reads.
fn keys_of(case: &ChargeCase, side: usize) -> Vec<(Vec<Name>, Option<LineKey>)> {
    let Some(charge) = case.charges[side] else { return Vec::new() };
    let (view, tables) = (case.view(side, true, true), charge.prices());
    let is_priced = |key: &Key| {
        tables.iter().flat_map(|price| &price.keys).any(|own| own.expr.fingerprint == key.expr.fingerprint)
    };
    let mut keys: Vec<&Key> = Vec::new();
    for key in charge
        .keys
        .iter()
        .chain(tables.iter().flat_map(|price| &price.keys))
        .filter(|key| key.expr.reads.any(crate::lang::ir::Reads::FIELD))
    {
        keys.extend(
            Some(key).filter(|key| keys.iter().all(|known| known.expr.fingerprint != key.expr.fingerprint)),
        );
    }
    let describe = |key: &Key| {
        let fields = key.expr.collect(|part| {
            if let Kind::Field { name, .. } = &part.kind { Some(name.clone()) } else { None }
        });
        let point = case.context.iter().find(
            |(variable, _)| matches!(variable, ContextVariable::Field(name) if fields.first() == Some(name)),
        );
        let (value, title): (Name, Option<Name>) =
            match (evaluate(&key.expr, &view).ok(), &key.expr.ty, point) {
                (Some(Value::Name(name)), Type::Choice(choices), _) => {
                    (name.clone(), choices.named(&name).and_then(|member| member.title.clone()))
                }
                (Some(Value::Name(name)), ..) if &*name != OTHER_TEXT => (name, None),
                (Some(Value::Place(_)), _, Some((_, ContextValue::Place(_, listed)))) if &**listed != "*" => {
                    let gazetteer = &case.pair.sides[side].tariff.schema.locations.gazetteer;
                    (listed.clone(), gazetteer.find(listed).map(|id| gazetteer.get(id).title.clone()))
                }
                // A key such as `resource`, which no price depends on, would only add noise.
                (Some(_), ..) if !is_priced(key) => return None,
                (Some(_), ..) => ("*".into(), Some("any other".into())),
                (None, ..) => return Some((fields, None)),
            };
        Some((
            fields,
            Some(LineKey { name: key.name.clone(), title: title.unwrap_or_else(|| value.clone()), value }),
        ))
    };
    keys.into_iter().filter_map(describe).collect()
}

/// The options of a context, as names and values.
pub fn options_of(context: &DiffContext) -> Vec<(Name, Name)> {
    context
        .iter()
        .filter_map(|(variable, point)| {
            if let ContextVariable::Option(name) = variable {
                Some((name.clone(), point.label().clone()))
            } else {
                None
            }
        })
        .collect()
}

/// Drops the options that make no difference to a set of keys, the duplicates that this leaves, and the
/// entries without a change. Entries with equal keys must be adjacent.
///
/// The options are tried one at a time, from the last. One is dropped if all entries that agree on the
/// remaining options have the same prices and amounts.
pub fn merge_options(entries: Vec<KeyDiff>) -> Vec<KeyDiff> {
    let same_keys = |a: &KeyDiff, b: &KeyDiff| {
        a.keys.iter().map(|key| &key.value).eq(b.keys.iter().map(|key| &key.value))
    };
    let is_alike = |a: &KeyDiff, b: &KeyDiff| a.prices == b.prices && a.amounts == b.amounts;
    let mut kept: Vec<Option<Vec<(Name, Name)>>> = Vec::new();
    for same in entries.chunk_by(same_keys) {
        let mut options: Vec<Vec<(Name, Name)>> =
            same.iter().map(|entry| options_of(&entry.context)).collect();
        for position in (0..options[0].len()).rev() {
            let without = |own: &Vec<(Name, Name)>| [&own[..position], &own[position + 1..]].concat();
            let mut first = HashMap::new();
            if options
                .iter()
                .zip(same)
                .all(|(own, entry)| is_alike(first.entry(without(own)).or_insert(entry), entry))
            {
                options = options.iter().map(without).collect();
            }
        }
        let mut seen: HashMap<Vec<(Name, Name)>, Vec<&KeyDiff>> = HashMap::new();
        kept.extend(options.into_iter().zip(same).map(|(own, entry)| {
            let earlier = seen.entry(own.clone()).or_default();
            let is_new = (!entry.prices.is_empty() || entry.amounts.is_some())
                && !earlier.iter().any(|other| is_alike(other, entry));
            earlier.push(entry);
            is_new.then_some(own)
        }));
    }
    entries
        .into_iter()
        .zip(kept)
        .filter_map(|(entry, options)| Some(KeyDiff { options: options?, ..entry }))
        .collect()
}
