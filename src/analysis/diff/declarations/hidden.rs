//! Differences between the sides that no formula shows.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::read_by;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::side::TariffPair;
use crate::base::text::{Name, quoted_list};
use crate::lang::ir::{Charge, ContractOption};

/// Reports a value that only one side needs, and a charge that only one side cuts in two.
/// They are looked for only if nothing else differs.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let needs = pair.sides.each_ref().map(|side| {
        let (fields, options) = read_by(side);
        let fields = fields.into_iter().filter(|(_, field)| field.default.is_none()).map(|(name, _)| name);
        let is_needed = |(name, option): &(Name, &ContractOption)| {
            option.default.is_none() && !side.settings.contains_key(name)
        };
        fields.chain(options.into_iter().filter(is_needed).map(|(name, _)| name)).collect::<BTreeSet<_>>()
    });
    // A charge that a version redefines inside a period has two lines in that period, and each is rounded.
    let cut = pair.sides.each_ref().map(|side| {
        let start = pair.period.start;
        let is_inside = side.tariff.anchor.is_some() || !side.tariff.calendar.starts_period(start);
        let before = side.tariff.version_at(start).and_then(|index| index.checked_sub(1));
        let before =
            before.filter(|_| side.version.from == start && is_inside && side.tariff.changes_at_once());
        let charges = before.iter().flat_map(|index| &side.tariff.versions[*index].charges);
        let is_restated = |old: &&Arc<Charge>| {
            side.version
                .charges
                .iter()
                .any(|own| own.name == old.name && own.fingerprint() != old.fingerprint())
        };
        charges.filter(is_restated).map(|charge| charge.name.clone()).collect::<BTreeSet<_>>()
    });
    let mut changes = Vec::new();
    for (side, which) in ["old", "new"].into_iter().enumerate() {
        let only = |names: &[BTreeSet<Name>; 2]| quoted_list(names[side].difference(&names[1 - side]), "and");
        if let names = only(&needs)
            && !names.is_empty()
        {
            changes.push(StructuralChange::new(
                "field",
                format!("Only the {which} side needs a value for {names}"),
                None,
            ));
        }
        if let names = only(&cut)
            && !names.is_empty()
        {
            let text = format!(
                "Only the {which} side bills {names} in two parts in the first period, and rounds each"
            );
            // A pack cannot cover a quantity that is billed in two parts, so the cut can raise the bill.
            let may_raise = cut[side].iter().any(|name| pair.sides[side].cover(name).is_any());
            changes.push(StructuralChange { may_raise, ..StructuralChange::new("period", text, None) });
        }
    }
    changes
}
