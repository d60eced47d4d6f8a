//! Binds one column to a slot, with the unit or the zone that its title gives.

use super::titles::{columns_named, split_unit, symbol_of, words_of};
use super::{Fault, Schema, Slot};
use crate::base::diag::Code;
use crate::base::num::DecimalMark;
use crate::base::text::{quote, suggest};
use crate::base::time::{DateStyle, Zone};
use crate::base::units::Unit;

/// A column, the slot that it feeds, and how its cells are read.
#[derive(Debug, Clone)]
pub struct Binding {
    pub slot: Slot,
    pub column: usize,
    /// The unit that the title gives, as in `traffic (MB)`.
    pub unit: Option<Unit>,
    /// The zone that the title gives, as in `time (UTC)`.
    pub zone: Option<Zone>,
    /// How the cells write numbers and dates. The reader fills in both once it has seen cells.
    pub decimal: DecimalConvention,
    pub dates: DateStyle,
}

/// What is known of a column's decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalConvention {
    Known(DecimalMark),
    /// The file format implies that a point is a decimal point, and says nothing about a comma.
    Usual,
    Unknown,
}

/// An error in a header, with the index of its column if it has one.
pub type HeaderFault = (Option<usize>, Fault);

/// Binds a column to a slot. `unit` is the text of the title's unit, or of its zone for a time.
pub(super) fn bind(
    schema: &Schema,
    slot: Slot,
    column: usize,
    unit: Option<&str>,
) -> Result<Binding, HeaderFault> {
    let zone = unit.filter(|_| slot.is_time()).map(|name| {
        let unknown = || {
            Fault::new(Code::BadColumn, format!("{} is not a time zone", quote(name)), Zone::help_for(name))
        };
        Zone::parse(name).ok_or_else(|| (Some(column), unknown()))
    });
    let unit = match (slot, unit) {
        (Slot::Field(id), Some(unit)) => {
            let field = &schema.fields[id];
            field.number().map(|number| number.header_unit(unit, &field.name)).transpose()
        }
        _ => Ok(None),
    };
    Ok(Binding {
        slot,
        column,
        unit: unit.map_err(|fault| (Some(column), fault))?,
        zone: zone.transpose()?,
        decimal: DecimalConvention::Usual,
        dates: DateStyle::default(),
    })
}

/// Binds the column that the user names for a slot. A unit in `wanted` wins over one in the title.
pub(super) fn bind_mapped(
    schema: &Schema,
    header: &[String],
    slot: Slot,
    wanted: &str,
) -> Result<Binding, HeaderFault> {
    let columns = columns_named(header, wanted);
    let name = slot.name(schema);
    let &[column] = columns.as_slice() else {
        let count = if columns.is_empty() { "no" } else { "more than one" };
        let message = format!("there is {count} column {} to read `{name}` from", quote(wanted));
        let help = suggest(wanted, header.iter().map(String::as_str), "the columns are");
        return Err((columns.last().copied(), Fault::new(Code::BadColumn, message, help)));
    };
    let title = &header[column];
    let suffix = title.rsplit_once(['_', ' ', '-']).map(|(_, suffix)| suffix);
    let is_meant = |suffix: &&str| !slot.is_time() || suffix.eq_ignore_ascii_case("UTC");
    let suffix = suffix.filter(is_meant).filter(|suffix| bind(schema, slot, column, Some(suffix)).is_ok());
    let stated = split_unit(wanted).or(split_unit(title)).map(|(_, unit)| unit).or(suffix);
    // A word inside the title can name the unit, as in `bytes_sent` and `SentMB`. A unit of time must end in
    // `s`, which rules out `day_length` and `min_wait`.
    let unit_in = |word: &&str| {
        let unit = bind(schema, slot, column, Some(word)).ok().and_then(|own| own.unit);
        word.len() > 1 && unit.is_some_and(|unit| !unit.dimension().is_time() || word.ends_with(['s', 'S']))
    };
    bind(schema, slot, column, stated.or_else(|| words_of(title).map(symbol_of).find(unit_in)))
}

/// Binds a single column with a known title, where there is no header to search.
pub fn bind_named(schema: &Schema, slot: Slot, title: &str, wanted: &str) -> Result<Binding, Fault> {
    bind_mapped(schema, &[title.into()], slot, wanted).map_err(|(_, fault)| fault)
}
