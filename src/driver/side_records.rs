//! Reads a side file of dated rows, such as purchases or payments. It uses the decoder of the usage, so that
//! a mistake gets the same message in both.

use std::sync::Arc;

use super::side_file::{SideFile, read_file};
use super::{InputOptions, Source};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{count, normalize_name, quote, quoted_list};
use crate::engine::Deduplicator;
use crate::input::{
    Cells, ColumnContent, Decoder, EventIds, Interpretation, Locator, Reshape, SourceInfo, Table, TableCell,
    TableRow, dated_total_warning, is_total, kind_of,
};

use crate::base::units::{Unit, Units};
use crate::engine::batch::{Batch, Faults, RowFault, RowId, RowOrigin};
use crate::lang::schema::{
    Fault, Field, FieldType, Layout, Mapping, Measure, NumberType, Schema, Slot, recognise, time_alias,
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

/// One decoded row of a side file: the row at `index` in `batch`.
pub struct SideRecord<'a> {
    pub batch: &'a Batch,
    pub index: usize,
    row: &'a TableRow,
    layout: &'a Layout,
}

impl SideRecord<'_> {
    /// The text of a field's cell, even if the cell was computed. `None` if the cell is empty or there is no
    /// such column.
    pub fn text(&self, field: usize) -> Option<String> {
        Some(self.row.texts().swap_remove(self.layout.column(Slot::Field(field))?))
            .filter(|text| !text.is_empty())
    }
}

/// The titles of unread columns in which a row may be labelled as a total.
const NOTE_COLUMNS: [&str; 8] = ["memo", "note", "notes", "description", "comment", "type", "label", "name"];

/// Hands each good row to `take`, and returns the warnings and advice about the file. `columns` is the help
/// that lists the file's columns for the user.
pub fn read_records(
    source: Source,
    schema: &Schema,
    input: &InputOptions,
    columns: &str,
    mut take: impl FnMut(&SideRecord) -> Result<(), (Slot, Fault)>,
) -> Result<Vec<Diagnostic>, Error> {
    let is_unit = |title: &str| {
        ["unit", "sizeunit", "amountunit"].contains(&normalize_name(title).as_str())
            && recognise(schema, title).is_none()
    };
    let holds = |title: &str| match recognise(schema, title)
        .map(|(slot, _)| slot)
        .or(time_alias(title))
        .or(is_unit(title).then_some(Slot::Id))?
    {
        slot if slot.is_time() => Some(ColumnContent::Times),
        Slot::Field(id) if schema.fields[id].number().is_some() || &*schema.fields[id].name == "size" => {
            Some(ColumnContent::Numbers)
        }
        _ => Some(ColumnContent::Words),
    };
    // JSON and Parquet give only the columns that are asked for, so ask also for those that `unread` checks.
    let is_judged =
        |title: &str| kind_of(title).is_some() || NOTE_COLUMNS.contains(&normalize_name(title).as_str());
    let SideFile { mut table, mut notes, remarks } = read_file(
        source,
        &input.hints,
        &|title| holds(title).or(is_judged(title).then_some(ColumnContent::Words)),
        true,
    )?;
    let titles = table.header.texts();
    if let Some((number, unit)) = titles
        .iter()
        .position(|title| holds(title) == Some(ColumnContent::Numbers))
        .zip(titles.iter().position(|title| is_unit(title)))
    {
        table.header.cells[unit] = TableCell::Text(String::new());
        for row in &mut table.rows {
            let texts = row.texts();
            row.cells[number] = TableCell::Text(if texts[number].is_empty() {
                String::new()
            } else {
                format!("{} {}", texts[number], texts[unit])
            });
        }
    }
    let (mut info, rows) = (SourceInfo::new(&table.name, &table.style), &table.rows);
    let (own_layout, own_notes) = layout(schema, &info, &table.header, columns)?;
    info.layout = own_layout;
    notes.extend(own_notes);
    let (mut batch, mut faults, mut ids, mut decoder) =
        (Batch::default(), Faults::new(false), Deduplicator::default(), Decoder::new(schema, &input.zone));
    let fault = |row: &TableRow, slot, fault| RowFault {
        origin: RowOrigin { row: RowId::new(0, row.line), text: row.text.clone() },
        slot,
        fault,
        other: None,
    };
    decoder.begin(
        0,
        Arc::new(info.layout.clone()),
        Arc::new(Reshape::none(table.header.cells.len())),
        &mut batch,
    );
    decoder.decode(&table.fitted(), &[], &mut batch, &mut faults);
    ids.skip_repeats(schema, &mut batch, &|row| rows[row].text.clone(), &mut faults);
    for (index, row) in rows.iter().enumerate().filter(|(index, _)| !batch.skipped[*index]) {
        let outcome = take(&SideRecord { batch: &batch, index, row, layout: &info.layout });
        outcome.err().into_iter().for_each(|(slot, own)| faults.push(fault(row, Some(slot), own)));
    }
    notes.extend(unread(schema, input, &info, (&table, &remarks), &batch));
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

/// Warns of rows that are labelled as totals, of repeats in an unread column of ids, and of remarks and
/// unread columns that contradict how the rows were read.
fn unread(
    schema: &Schema,
    input: &InputOptions,
    info: &SourceInfo,
    (table, remarks): (&Table, &[TableRow]),
    batch: &Batch,
) -> Vec<Diagnostic> {
    let (titles, cells, layout) = (table.header.texts(), table.fitted(), &info.layout);
    let (reshape, currency) = (&Reshape::none(titles.len()), &Unit::none());
    let reading = Interpretation {
        schema,
        layout,
        reshape,
        titles: &titles,
        zone: &input.zone,
        currency,
        is_usage: false,
    };
    let unknown: Vec<usize> = layout.unknown.iter().map(|(column, _)| *column).collect();
    let (suspects, cite) =
        (reading.suspects(&unknown, &cells), |line| format!("{}:{}", info.name, info.line(line)));
    let findings =
        suspects.qualifiers.iter().filter_map(|own| reading.contradiction(own, &cells, &batch.skipped));
    let mut warnings: Vec<Diagnostic> = findings
        .map(|own| info.point(own.warning, cells.line(own.row), &cells.text(own.row), own.column))
        .collect();
    warnings.extend(
        remarks
            .iter()
            .find_map(|row| Some(info.point_remark(reading.judge_remark(&row.texts(), &cells)?, row))),
    );
    if let Some(id) = suspects.id {
        let mut ids = EventIds::default();
        ids.add(&reading, &id, &cells, (&batch.rows, &batch.skipped));
        warnings.extend(ids.first_repeat().map(|(row, first)| {
            let finding = format!("{} repeats the id of {}", cite(row.line()), cite(first.line()));
            EventIds::warning(&titles[id.column], &finding, false)
        }));
    }
    let total = |column: usize| {
        let says_total = |row: &usize| is_total(cells.cell(*row, column));
        (0..cells.len())
            .find(says_total)
            .filter(|_| !(0..cells.len()).all(|row| says_total(&row)))
            .zip(Some(column))
    };
    warnings.extend(unknown.iter().copied().chain(layout.column(Slot::Account)).filter_map(total).min().map(
        |(row, column)| {
            dated_total_warning(&cite(cells.line(row)), &String::from_utf8_lossy(cells.cell(row, column)))
                .with_help("it has a time, like the others. If it is a total, remove it")
        },
    ));
    warnings
}

/// Binds the header to the schema. A title that is close to a field's name is an error, and other unknown
/// titles get a note.
fn layout(
    schema: &Schema,
    info: &SourceInfo,
    header: &TableRow,
    columns: &str,
) -> Result<(Layout, Vec<Diagnostic>), Error> {
    let titles = header.texts();
    let layout = Layout::new(schema, &titles, &Mapping::default()).map_err(|faults| {
        // The usual help suggests `--map`, which applies only to the usage.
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
