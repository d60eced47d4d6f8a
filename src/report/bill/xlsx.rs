//! A bill, and the rows that it rejects, as workbooks.

use std::io::{self, Write};

use super::cells::{CellSink, FlatCell};
use super::flat::{LineColumns, groups, rejects};
use super::grouping::Grouping;
use super::workbook::{XlsxSheet, write_sheets};
use crate::engine::Bill;
use crate::lang::ir::Tariff;

/// Writes a sheet with the same table as the CSV, and a second sheet with the total and the warnings.
pub fn write_xlsx(
    out: &mut dyn Write,
    tariff: &Tariff,
    bill: &Bill,
    grouping: Option<&Grouping>,
) -> io::Result<()> {
    let (mut sheet, mut summary) = (XlsxSheet::new("Bill")?, XlsxSheet::new("Summary")?);
    match grouping {
        Some(grouping) => groups(&mut sheet, bill, grouping)?,
        None => {
            let columns = LineColumns::of(tariff);
            sheet.titles(columns.titles())?;
            bill.lines().try_for_each(|line| columns.row(&mut sheet, bill, line))?;
        }
    }
    let mut row = |name: &str, value: FlatCell| {
        summary.extend(&[FlatCell::Word(name), value])?;
        summary.end_row()
    };
    row("item", FlatCell::Word("value"))?;
    row("tariff", FlatCell::Text(&bill.title))?;
    row("total", FlatCell::Number(&bill.total))?;
    row("currency", FlatCell::Word(bill.currency()))?;
    for note in &bill.diagnostics {
        row(&note.severity().to_string(), FlatCell::Text(note.message()))?;
    }
    write_sheets(out, [sheet, summary])
}

pub fn write_rejects_xlsx(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    let mut sheet = XlsxSheet::new("Rejects")?;
    rejects(&mut sheet, bill)?;
    write_sheets(out, [sheet])
}
