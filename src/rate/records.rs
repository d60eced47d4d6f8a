//! A small file of dated rows beside the usage, read by the same decoder so that its mistakes read the same.

use super::Source;
use super::pipeline::{misfit, read_table};
use crate::diag::{Code, Diagnostic, Error};
use crate::eval::Ids;
use crate::input::{Cells, Decoder, Locator, SourceInfo, TableRow};
use crate::text::{count, quote, quoted_list};
use crate::time::Zone;
use crate::units::{Unit, Units};
use crate::usage::{
    Batch, Fault, Faults, Field, FieldType, Layout, Mapping, Measure, NumberType, Origin, RowFault, RowId,
    Schema, Slot,
};

pub fn text_field(name: &str) -> Field {
    Field { name: name.into(), ty: FieldType::Text, default: None }
}

pub fn number_field(name: &str, unit: &Unit, units: &Units) -> Field {
    let number = NumberType {
        measure: Measure::Number,
        unit: unit.clone(),
        units: units.clone(),
        allow_negative: true,
        due_at_start: false,
    };
    Field { name: name.into(), ty: FieldType::Number(Box::new(number)), default: None }
}

pub struct Record<'a> {
    pub batch: &'a Batch,
    pub index: usize,
    row: &'a TableRow,
    layout: &'a Layout,
}

impl Record<'_> {
    /// A cell as text, even if it was computed.
    pub fn text(&self, field: usize) -> Option<String> {
        Some(self.row.texts().swap_remove(self.layout.column(Slot::Field(field))?))
            .filter(|text| !text.is_empty())
    }
}

/// Hands each row to `take`, and returns notes. `columns` tells a reader what they are.
pub fn read_records(
    source: Source,
    schema: &Schema,
    zone: &Zone,
    columns: &str,
    mut take: impl FnMut(&Record) -> Result<(), (Slot, Fault)>,
) -> Result<Vec<Diagnostic>, Error> {
    let table = read_table(source)?;
    let mut info = SourceInfo { name: table.name, delimiter: table.delimiter, layout: Layout::default() };
    let mut notes;
    (info.layout, notes) = layout(schema, &info, &table.header, columns)?;
    let (mut batch, mut faults, mut ids, width) =
        (Batch::default(), Faults::new(false), Ids::default(), table.header.cells.len());
    let (rows, misfits): (Vec<_>, Vec<_>) = table.rows.into_iter().partition(|row| row.cells.len() == width);
    let fault = |row: &TableRow, slot, fault| RowFault {
        origin: Origin { row: RowId::new(0, row.line), text: row.text.clone() },
        slot,
        fault,
        other: None,
    };
    misfits.iter().for_each(|row| faults.push(fault(row, None, misfit(row.cells.len(), width))));
    Decoder::new(schema, &info.layout, zone, 0, &mut batch).decode(rows.as_slice(), &mut batch, &mut faults);
    ids.screen(schema, &mut batch, &|row| rows.as_slice().text(row), &mut faults);
    for (index, row) in rows.iter().enumerate().filter(|(index, _)| !batch.skipped[*index]) {
        let outcome = take(&Record { batch: &batch, index, row, layout: &info.layout });
        outcome.err().into_iter().for_each(|(slot, own)| faults.push(fault(row, Some(slot), own)));
    }
    if ids.duplicates > 0 {
        let message = format!(
            "{} of `{}` repeated an earlier id and counted once",
            count(ids.duplicates, "row"),
            info.name
        );
        notes.push(Diagnostic::new(Code::UnusedRows, message));
    }
    let locator = Locator { sources: vec![info] };
    let errors: Vec<Diagnostic> =
        faults.into_sorted().iter().map(|fault| locator.diagnostic(fault)).collect();
    if errors.is_empty() { Ok(notes) } else { Err(Error::new(errors)) }
}

fn layout(
    schema: &Schema,
    info: &SourceInfo,
    header: &TableRow,
    columns: &str,
) -> Result<(Layout, Vec<Diagnostic>), Error> {
    let titles = header.texts();
    let layout = Layout::new(schema, &titles, &Mapping::default()).map_err(|faults| {
        // The usual help names flags that are for usage alone.
        let own = |fault: &Fault| {
            if fault.help().contains("--map") {
                fault.diagnostic().with_help(columns)
            } else {
                fault.diagnostic()
            }
        };
        Error::new(faults.iter().map(|(column, fault)| info.point_at(own(fault), header, *column)).collect())
    })?;
    if let Some((column, near)) = layout.unknown.iter().find_map(|(column, near)| Some((*column, (*near)?))) {
        let error = Diagnostic::new(Code::BadColumn, format!("unknown column {}", quote(&titles[column])));
        return Err(info
            .point_at(error.with_help(format!("did you mean `{}`?", near.name(schema))), header, Some(column))
            .into());
    }
    let unread: Vec<&String> =
        layout.unknown.iter().map(|(column, _)| &titles[*column]).filter(|title| !title.is_empty()).collect();
    let note = format!("columns of `{}` that are not read: {}", info.name, quoted_list(&unread, "and"));
    let notes = (!unread.is_empty()).then(|| Diagnostic::new(Code::UnusedColumns, note));
    Ok((layout, notes.into_iter().collect()))
}
