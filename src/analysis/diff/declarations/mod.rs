//! Compares what the sides declare beside their charges.
//!
//! [`compare`] covers the declarations that charges depend on. `rates`, `paying` and `hidden` are compared after the
//! charges. The header, fields and options are destructured without `..`, so that a field added to one of their types
//! does not compile until it is compared.

mod fields;
mod header;
pub mod hidden;
pub mod paying;
mod place_names;
pub mod rates;
mod regions;

use std::collections::{BTreeMap, BTreeSet};

pub use fields::default_form;
pub use header::start_change;

use super::change::StructuralChange;
use super::contexts::ContextVariable;
use super::side::{TariffPair, TariffSide};
use super::witness::Hint;
use crate::base::text::Name;
use crate::lang::ir::{ContractOption, Expr, Kind, Type};
use crate::lang::schema::Field;
use fields::accepts_less;

/// The fields and options that a side reads anywhere, by name.
fn read_by<'a>(side: &TariffSide<'a>) -> (BTreeMap<Name, &'a Field>, BTreeMap<Name, &'a ContractOption>) {
    let (mut fields, mut options) = (BTreeMap::new(), BTreeMap::new());
    let closing = side.tariff.closing.iter().flat_map(Expr::all_parts);
    options.extend(side.tariff.anchor.iter().map(|option| (option.name.clone(), &**option)));
    for part in side
        .version
        .charges
        .iter()
        .flat_map(|charge| charge.all_parts())
        .chain(closing)
        .chain(side.version.payment_exprs().flat_map(Expr::all_parts))
    {
        match &part.kind {
            Kind::Field { id, name, .. } => _ = fields.insert(name.clone(), &side.tariff.schema.fields[*id]),
            Kind::Option(setting) => _ = options.insert(setting.name.clone(), &**setting),
            _ => {}
        }
    }
    (fields, options)
}

/// The changes to the header, the sets of times, the fields, the options and the places.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let mut changes = DeclarationChanges { pair, list: Vec::new() };
    let [(old_fields, old_options), (new_fields, new_options)] = pair.sides.each_ref().map(read_by);
    changes.header();
    changes.times();
    let [old, new] = &pair.sides;
    for field in &new.tariff.schema.fields {
        let Some(before) = old.tariff.schema.find(&field.name).map(|id| &old.tariff.schema.fields[id]) else {
            continue;
        };
        // A field that no charge reads still decides which rows are refused.
        let is_read = old_fields.contains_key(&field.name) && new_fields.contains_key(&field.name);
        if is_read || accepts_less(before, field) {
            changes.field(before, field);
        }
    }
    for (name, before) in old_options.iter().filter(|(name, _)| !new.settings.contains_key(*name)) {
        new_options.get(name).into_iter().for_each(|option| changes.option(before, option));
    }
    // An option that only one side reads still decides, on the other side, which values a contract may have.
    let is_read_once = |name: &Name| old_options.contains_key(name) != new_options.contains_key(name);
    for option in new
        .version
        .options
        .iter()
        .filter(|own| is_read_once(&own.name) && !new.settings.contains_key(&own.name))
    {
        let before = old.version.options.iter().find(|own| own.name == option.name);
        if let (Some(Type::Choice(a)), Type::Choice(b)) = (before.map(|own| &own.ty), &option.ty) {
            changes.choices(ContextVariable::Option(option.name.clone()), &option.name, [a, b]);
        }
    }
    for pack in &new.version.packs {
        changes.units(&pack.unit, [&old.version.units, &new.version.units]);
    }
    let mut seen = BTreeSet::new();
    changes.list.retain(|change| seen.insert(change.text.clone()));
    changes.list.extend(place_names::compare(pair));
    changes.list.extend(regions::compare(pair));
    changes.list
}

/// Collects the changes to declarations.
struct DeclarationChanges<'a> {
    pair: &'a TariffPair<'a>,
    list: Vec<StructuralChange>,
}

impl DeclarationChanges<'_> {
    /// Adds "`what` changed from OLD to NEW" if the two texts differ.
    fn add_if_different(&mut self, kind: &'static str, what: &str, [old, new]: [String; 2], hint: Hint) {
        if old != new {
            self.list.push(StructuralChange::new(
                kind,
                format!("{what} changed from {old} to {new}"),
                Some(hint),
            ));
        }
    }
}
