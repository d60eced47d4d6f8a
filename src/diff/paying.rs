//! Changes to packs, policies and alerts.

use std::collections::BTreeMap;

use super::Change;
use super::side::{Pair, Side};
use crate::ir::{Clause, KeyPattern, Outline, Price};
use crate::text::{Name, join, list};

pub fn compare(pair: &Pair) -> Vec<Change> {
    let [old, new] = pair.sides.each_ref().map(|side| side.version.outlines());
    let find = |all: &'_ [Outline], own: &Outline| {
        all.iter().position(|other| (other.kind, &other.name) == (own.kind, &own.name))
    };
    let mut changes = Vec::new();
    for own in old.iter().filter(|own| find(&new, own).is_none()) {
        changes.push(change(own, format!("{} was removed", own.heading), true));
    }
    for own in &new {
        match find(&old, own) {
            None => {
                let clauses =
                    join(own.clauses.iter().map(|clause| format!("{} {}", clause.label, clause.text)), "; ");
                changes.push(change(own, format!("{} is new: {clauses}", own.heading), false));
            }
            Some(at) => changes.extend(
                clauses(pair, &old[at], own)
                    .into_iter()
                    .map(|text| change(own, format!("{}: {text}", own.heading), true)),
            ),
        }
    }
    let order = |all: &[Outline], other: &[Outline]| -> Vec<Name> {
        all.iter()
            .filter(|own| own.kind == "prepaid" && find(other, own).is_some())
            .map(|own| own.name.clone())
            .collect()
    };
    if order(&old, &new) != order(&new, &old) {
        let text = format!(
            "Of packs that end together, the order of drawing is now {}",
            join(order(&new, &old), ", ")
        );
        changes.push(Change { is_beyond_curves: true, ..Change::new("prepaid", text, None) });
    }
    changes
}

/// A pack that covers less raises the bills of those who hold it. A policy changes no price.
fn change(outline: &Outline, text: String, may_raise: bool) -> Change {
    Change {
        is_beyond_curves: may_raise && outline.kind == "prepaid",
        ..Change::new(outline.kind, text, None)
    }
}

fn clauses(pair: &Pair, old: &Outline, new: &Outline) -> Vec<String> {
    let labels = crate::lists::distinct(new.clauses.iter().chain(&old.clauses).map(|clause| &clause.label));
    let of = |label: &String| {
        let [before, after] = [old, new]
            .map(|own| own.clauses.iter().filter(|clause| clause.label == *label).collect::<Vec<_>>());
        let words = |own: &[&Clause]| join(own.iter().map(|clause| &clause.text), ", or else ");
        match (before.is_empty(), after.is_empty()) {
            _ if before.iter().map(|own| own.fingerprint).eq(after.iter().map(|own| own.fingerprint)) => None,
            (true, _) => Some(format!("now {label} {}", words(&after))),
            (_, true) => Some(format!("no longer {label} {}", words(&before))),
            _ if words(&before) == words(&after) => {
                Some(format!("{label} {}, {}", words(&after), cells(pair)))
            }
            _ => Some(format!("{label} was {}, and is now {}", words(&before), words(&after))),
        }
    };
    labels.into_iter().filter_map(of).collect()
}

/// What changed behind words that stayed the same.
fn cells(pair: &Pair) -> String {
    let cells = |side: &Side| -> BTreeMap<String, String> {
        let key = |pattern: &KeyPattern| match pattern {
            KeyPattern::Name(name) => name.to_string(),
            KeyPattern::Place(id) => side.tariff.schema.locations.gazetteer.get(*id).name.to_string(),
            _ => "*".into(),
        };
        let of_table = |price: &Price| -> Vec<(String, String)> {
            let each = price.table.ladders.iter().map(|(keys, ladder)| {
                (
                    format!("`{}` for {}", price.name, join(keys.iter().map(key), ", ")),
                    join(ladder.tiers.iter().map(|tier| price.table.describe(tier)), ", "),
                )
            });
            each.collect()
        };
        side.version
            .paying_parts()
            .flat_map(|part| part.all_parts())
            .filter_map(|part| part.price())
            .flat_map(of_table)
            .collect()
    };
    let [old, new] = pair.sides.each_ref().map(cells);
    let show = |value: Option<&String>| value.map_or("none".into(), String::clone);
    let differing = crate::lists::distinct(new.keys().chain(old.keys()))
        .into_iter()
        .filter(|key| old.get(*key) != new.get(*key));
    let changed: Vec<String> = differing
        .map(|key| format!("{key} went from {} to {}", show(old.get(key)), show(new.get(key))))
        .collect();
    if changed.is_empty() {
        "but a unit, a region or a table that it reads changed".into()
    } else {
        format!("where {}", list(changed, "and"))
    }
}
