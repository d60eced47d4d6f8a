//! Changes to prepaid packs, policies and alerts, compared clause by clause.

use std::collections::BTreeMap;

use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::side::{TariffPair, TariffSide};
use crate::base::text::{Name, join, list};
use crate::lang::ir::{Clause, KeyPattern, Outline, Price};

/// The changes. A clause that one side declares as unknown is no change, and is added to `unknown`.
pub fn compare(pair: &TariffPair, unknown: &mut Vec<String>) -> Vec<StructuralChange> {
    let [old, new] = [0, 1].map(|side| outlines(pair, side));
    let find = |all: &'_ [Outline], own: &Outline| {
        all.iter().position(|other| (other.kind, &other.name) == (own.kind, &own.name))
    };
    let mut changes = Vec::new();
    for own in old.iter().filter(|own| find(&new, own).is_none()) {
        changes.push(change(own, format!("{} was removed", own.heading), true));
    }
    for own in &new {
        let Some(at) = find(&old, own) else {
            let clauses =
                join(own.clauses.iter().map(|clause| format!("{} {}", clause.label, clause.text)), "; ");
            // A new pack can raise a bill only if the old side sells it in another version: what is drawn from it
            // during this epoch is then missing later.
            let was_sold = pair.sides[0].tariff.pack(&own.name, pair.period.start).is_some();
            changes.push(change(own, format!("{} is new: {clauses}", own.heading), was_sold));
            continue;
        };
        let texts = clauses(pair, [&old[at], own], unknown);
        changes.extend(texts.into_iter().map(|text| change(own, format!("{}: {text}", own.heading), true)));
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
        changes.push(StructuralChange::new("prepaid", text, None));
    }
    changes
}

/// The packs, policies and alerts of one side.
///
/// The other side may declare a pack that covers nothing yet, which this side declares only in another version. That
/// pack is added here without its `covers` clauses, so that it is not reported as new or removed.
fn outlines(pair: &TariffPair, side: usize) -> Vec<Outline> {
    let (own, other) = (&pair.sides[side], &pair.sides[1 - side]);
    let is_undeclared = |name: &Name| own.version.packs.iter().all(|pack| pack.name != *name);
    let idle = other.version.packs.iter().filter(|pack| pack.covers.is_empty() && is_undeclared(&pack.name));
    let sold = idle.filter_map(|pack| own.tariff.pack(&pack.name, pair.period.start)).map(|pack| {
        let mut outline = pack.outline();
        outline.clauses.retain(|clause| !is_cover(clause));
        outline
    });
    let mut all: Vec<Outline> = own.version.outlines().into_iter().chain(sold).collect();
    // A renamed charge gets its new name, so that the clauses that cover it match.
    for clause in all.iter_mut().flat_map(|outline| &mut outline.clauses) {
        let name = clause.label.strip_prefix("covers `").and_then(|name| name.strip_suffix('`'));
        if let Some(new) = name.and_then(|name| own.charge_names.get(name)) {
            clause.label = format!("covers `{new}`");
        }
    }
    all
}

fn is_cover(clause: &Clause) -> bool {
    clause.label.starts_with("covers")
}

/// A change to a pack, a policy or an alert. Only a pack can raise a bill, by covering less.
fn change(outline: &Outline, text: String, may_raise: bool) -> StructuralChange {
    StructuralChange {
        may_raise: may_raise && outline.kind == "prepaid",
        ..StructuralChange::new(outline.kind, text, None)
    }
}

/// Describes each clause that differs between two declarations of the same name.
fn clauses(pair: &TariffPair, [old, new]: [&Outline; 2], unknown: &mut Vec<String>) -> Vec<String> {
    let labels =
        crate::base::lists::distinct(new.clauses.iter().chain(&old.clauses).map(|clause| &clause.label));
    let mut unknown_ratios: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    let of = |label: &String| {
        let [before, after] = [old, new]
            .map(|own| own.clauses.iter().filter(|clause| clause.label == *label).collect::<Vec<_>>());
        let words = |own: &[&Clause]| join(own.iter().map(|clause| &clause.text), ", or else ");
        let knows = |own: &[&Clause]| own.iter().any(|clause| !clause.is_unknown());
        match (before.is_empty(), after.is_empty()) {
            _ if !knows(&before) && !knows(&after) => None,
            (false, false) if !knows(&before) || !knows(&after) => {
                let side = if knows(&before) { "new" } else { "old" };
                unknown_ratios.entry(side).or_default().push(label.trim_start_matches("covers ").into());
                None
            }
            _ if before.iter().map(|own| own.fingerprint).eq(after.iter().map(|own| own.fingerprint)) => None,
            (true, _) => Some(format!("now {label} {}", words(&after))),
            (_, true) => Some(format!("no longer {label} {}", words(&before))),
            _ if words(&before) == words(&after) => {
                Some(format!("{label} {}, {}", words(&after), changed_cells(pair)))
            }
            _ => Some(format!("{label} was {}, and is now {}", words(&before), words(&after))),
        }
    };
    let mut texts: Vec<String> = labels.into_iter().filter_map(of).collect();
    unknown.extend(unknown_ratios.into_iter().map(|(side, charges)| {
        format!(
            "{}: the {side} side does not know at what ratio it covers {}",
            new.heading,
            list(charges, "and")
        )
    }));
    // Charges draw from a pack in the order in which it lists them, so the order is compared too.
    let order = |own: &Outline, other: &Outline| {
        let is_shared = |clause: &&Clause| {
            let is_match = |own: &Clause| own.label == clause.label && !own.is_unknown();
            is_cover(clause) && !clause.is_unknown() && other.clauses.iter().any(is_match)
        };
        let labels =
            own.clauses.iter().filter(is_shared).map(|clause| clause.label.trim_start_matches("covers "));
        join(crate::base::lists::distinct(labels), ", then ")
    };
    let [before, after] = [order(old, new), order(new, old)];
    texts.extend((before != after).then(|| format!("it covered {before}, and now covers {after}")));
    texts
}

/// Names the table cells that changed, for a clause whose text is the same on both sides but whose value is not.
fn changed_cells(pair: &TariffPair) -> String {
    let cells = |side: &TariffSide| -> BTreeMap<String, String> {
        let key = |pattern: &KeyPattern| match pattern {
            KeyPattern::Name(name) => name.to_string(),
            KeyPattern::Place(id) => side.tariff.schema.locations.gazetteer.get(*id).name.to_string(),
            _ => "*".into(),
        };
        let of_table = |price: &Price| -> Vec<(String, String)> {
            let each = price.table.schedules.iter().map(|(keys, schedule)| {
                (
                    format!("`{}` for {}", price.name, join(keys.iter().map(key), ", ")),
                    join(schedule.tiers.iter().map(|tier| price.table.describe(tier)), ", "),
                )
            });
            each.collect()
        };
        side.version
            .payment_exprs()
            .flat_map(|part| part.all_parts())
            .filter_map(|part| part.price())
            .flat_map(of_table)
            .collect()
    };
    let [old, new] = pair.sides.each_ref().map(cells);
    let show = |value: Option<&String>| value.map_or("none".into(), String::clone);
    let differing = crate::base::lists::distinct(new.keys().chain(old.keys()))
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
