//! FOCUS as a workbook.

use std::io::{self, Write};

use super::FocusExport;
use super::flat::FocusTable;
use crate::engine::Bill;
use crate::report::bill::workbook::{XlsxSheet, write_sheets};

pub fn write_xlsx(out: &mut dyn Write, export: &FocusExport, bill: &Bill) -> io::Result<()> {
    let (table, mut sheet) = (FocusTable::of(export), XlsxSheet::new("FOCUS")?);
    table.titles(&mut sheet)?;
    bill.lines().try_for_each(|line| table.rows(&mut sheet, line))?;
    write_sheets(out, [sheet])
}
