//! A bill, and the rows that it rejects, as workbooks.

use std::io::{self, Write};

use super::cells::{Cell, Sink};
use super::flat::{Columns, groups, rejects};
use super::grouping::Grouping;
use super::workbook::{Sheet, write_sheets};
use crate::engine::Bill;
use crate::lang::ir::Tariff;

/// Writes a sheet with the same table as the CSV, and a second sheet with the total and the warnings.
pub fn write_xlsx(
    out: &mut dyn Write,
    tariff: &Tariff,
    bill: &Bill,
    grouping: Option<&Grouping>,
) -> io::Result<()> {
    let (mut sheet, mut summary) = (Sheet::new("Bill")?, Sheet::new("Summary")?);
    match grouping {
        Some(grouping) => groups(&mut sheet, bill, grouping)?,
        None => {
            let columns = Columns::of(tariff);
            sheet.titles(columns.titles())?;
            bill.lines().try_for_each(|line| columns.row(&mut sheet, bill, line))?;
        }
    }
    let mut row = |name: &str, value: Cell| {
        summary.extend(&[Cell::Word(name), value])?;
        summary.end_row()
    };
    row("item", Cell::Word("value"))?;
    row("tariff", Cell::Text(&bill.title))?;
    row("total", Cell::Number(&bill.total))?;
    row("currency", Cell::Word(bill.currency()))?;
    for note in &bill.diagnostics {
        row(&note.severity().to_string(), Cell::Text(note.message()))?;
    }
    write_sheets(out, [sheet, summary])
}

pub fn write_rejects_xlsx(out: &mut dyn Write, bill: &Bill) -> io::Result<()> {
    let mut sheet = Sheet::new("Rejects")?;
    rejects(&mut sheet, bill)?;
    write_sheets(out, [sheet])
}
