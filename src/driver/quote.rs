//! Turns the `field=value` pairs of a quote into a table with one row.

use super::flags::check_distinct;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::time::{Cadence, Instant, Window, Zone};
use crate::base::units::Unit;
use crate::input::{RowSyntax, Table, TableCell, TableRow};
use crate::lang::check::constant;
use crate::lang::ir::Tariff;
use crate::lang::schema::Slot;

/// The row that the pairs describe. Without a time, the row lies in the period of `now`. A pair named
/// `duration` gives it an end.
pub fn quote_table(
    tariff: &Tariff,
    zone: &Zone,
    pairs: &[(String, String)],
    now: Instant,
) -> Result<Table, Error> {
    let schema = &tariff.schema;
    check_distinct("quote", pairs)?;
    let (mut cells, mut duration) = (Vec::new(), None);
    for (name, text) in pairs {
        if name == "duration" && schema.find(name).is_none() {
            duration = Some(text);
            continue;
        }
        let slot = Slot::named(schema, name).map_err(|fault| {
            let is_option = super::options::option_declarations(tariff, name).is_ok();
            let diagnostic = fault.diagnostic().in_call("quote");
            if is_option {
                diagnostic.with_help(format!("it is an option: write `--set {name}={text}`"))
            } else {
                diagnostic
            }
        })?;
        let number = if let Slot::Field(id) = slot { schema.fields[id].number() } else { None };
        cells.push(match number.filter(|_| !text.is_empty()) {
            Some(number) => (slot, TableCell::Computed(constant(name, text, &number.units)?)),
            None => (slot, TableCell::Text(text.clone())),
        });
    }
    let text_of = |cells: &[(Slot, TableCell)], wanted: &[Slot]| {
        cells.iter().find_map(|(slot, cell)| {
            if let (true, TableCell::Text(text)) = (wanted.contains(slot), cell) {
                Some(text.clone())
            } else {
                None
            }
        })
    };
    let start = text_of(&cells, &[Slot::Time, Slot::Start]).unwrap_or_else(|| {
        // The account's own period is not known yet, but the start of today lies in it.
        let window = if tariff.anchor.is_some() && tariff.calendar.cadence > Cadence::Daily {
            Window::Day
        } else {
            Window::Period
        };
        let start = zone.rfc3339(tariff.calendar.window_of(window, now).start);
        cells.push((Slot::Time, TableCell::Text(start.clone())));
        start
    });
    match (duration, text_of(&cells, &[Slot::End])) {
        (Some(_), Some(_)) => {
            return Err(Diagnostic::new(Code::BadCall, "both `duration` and `end` are given")
                .with_help("keep one")
                .into());
        }
        (Some(duration), None) => {
            cells.push((Slot::End, TableCell::Text(zone.rfc3339(end(tariff, zone, &start, duration)?))))
        }
        (None, _) => {}
    }
    if let Some(resource) =
        schema.resource.map(Slot::Field).filter(|slot| text_of(&cells, &[*slot]).is_none())
    {
        cells.push((resource, TableCell::Text("quoted".into())));
    }
    let header = TableRow::of_texts(0, cells.iter().map(|(slot, _)| slot.name(schema)));
    let row = TableRow { line: 1, text: "".into(), cells: cells.into_iter().map(|(_, cell)| cell).collect() };
    Ok(Table { name: "the quote".into(), style: RowSyntax::Hidden, header, rows: vec![row] })
}

/// The instant that lies `duration` after `start`.
fn end(tariff: &Tariff, zone: &Zone, start: &str, duration: &str) -> Result<Instant, Error> {
    let start =
        zone.read(start).map_err(|error| Diagnostic::explained(Code::BadTime, error.explain(start)))?;
    let units = &tariff.versions[tariff.version_at(start).unwrap_or(0)].units;
    let length = constant("duration", duration, units)?;
    let end = start.plus(&length.value).filter(|_| length.unit.dimension() == Unit::hour().dimension());
    let message = format!("`duration` cannot be {length}");
    Ok(end.ok_or_else(|| {
        Diagnostic::new(Code::BadTime, message)
            .with_help("write a length of time such as `90 min` or `30 day`")
    })?)
}
