//! The parts of a usage row that a column can feed.

use super::{Fault, FieldId, Schema};
use crate::base::diag::Code;
use crate::base::text::{normalize_name, quote, suggest};

/// The destination of a column: a built-in part of every row, or a field that the tariff declares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Time,
    Start,
    End,
    Account,
    Id,
    Field(FieldId),
}

impl Slot {
    /// Every slot with its name, the declared fields first.
    pub fn all(schema: &Schema) -> impl Iterator<Item = (Slot, &str)> {
        let built_in =
            [Slot::Time, Slot::Start, Slot::End, Slot::Account, Slot::Id].into_iter().zip(Schema::BUILT_IN);
        let own = schema.fields.iter().enumerate().map(|(id, field)| (Slot::Field(id), &*field.name));
        own.chain(built_in.filter(|(_, name)| schema.find(name).is_none()))
    }

    /// The slot that a flag or an argument names.
    pub fn named(schema: &Schema, name: &str) -> Result<Slot, Fault> {
        Slot::find(schema, name).ok_or_else(|| {
            let help = suggest(name, Slot::all(schema).map(|(_, name)| name), "the fields are");
            Fault::new(Code::UnknownName, format!("the tariff has no field {}", quote(name)), help)
        })
    }

    /// The slot with a name. An exact match wins over a normalized one.
    pub(super) fn find(schema: &Schema, name: &str) -> Option<Slot> {
        let normalized = normalize_name(name);
        let exact = Slot::all(schema).find(|(_, known)| *known == name);
        exact
            .or_else(|| Slot::all(schema).find(|(_, known)| normalize_name(known) == normalized))
            .map(|(slot, _)| slot)
    }

    pub fn is_time(self) -> bool {
        matches!(self, Slot::Time | Slot::Start | Slot::End)
    }

    pub fn is_number(self, schema: &Schema) -> bool {
        matches!(self, Slot::Field(id) if schema.fields[id].number().is_some())
    }

    pub fn name(self, schema: &Schema) -> &str {
        Slot::all(schema).find(|(slot, _)| *slot == self).map_or("", |(_, name)| name)
    }
}
