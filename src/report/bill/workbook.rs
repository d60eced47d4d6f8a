//! Flat tables as the sheets of an xlsx workbook.

use std::io::{self, Write};

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};
use unicode_width::UnicodeWidthStr;

use super::cells::{CellSink, FlatCell};
use crate::base::diag::reworded;

/// The most rows that a sheet can have.
const MAX_ROWS: u32 = 1 << 20;

/// A spreadsheet keeps this many digits of a number.
const DIGITS: usize = 15;

/// The widest that a column is made, in characters.
const MAX_COLUMN_WIDTH: usize = 60;

#[derive(Default)]
struct XlsxColumn {
    title: String,
    width: usize,
    /// The row and the text of each number with more than `DIGITS` digits.
    long: Vec<(u32, String)>,
}

/// A sheet that is being written. Its first row is the header.
pub struct XlsxSheet {
    sheet: Worksheet,
    columns: Vec<XlsxColumn>,
    row: u32,
    column: u16,
}

fn failed(error: XlsxError) -> io::Error {
    io::Error::other(error.to_string())
}

impl XlsxSheet {
    pub fn new(name: &str) -> io::Result<XlsxSheet> {
        let mut sheet = Worksheet::new();
        sheet.set_name(name).map_err(failed)?;
        Ok(XlsxSheet { sheet, columns: Vec::new(), row: 0, column: 0 })
    }

    /// Writes the header, and a column `TITLE_exact` for each column with numbers that a spreadsheet would round.
    /// Such a number stays a number in its own column, because `SUM` skips text.
    fn finish(mut self) -> Result<Worksheet, XlsxError> {
        let (bold, mut next) = (Format::new().set_bold(), self.columns.len() as u16);
        for (index, column) in (0..).zip(&self.columns) {
            self.sheet.write_string_with_format(0, index, &column.title, &bold)?;
            self.sheet.set_column_width(index, (column.width.min(MAX_COLUMN_WIDTH) + 3) as u32)?;
            if column.long.is_empty() {
                continue;
            }
            self.sheet.write_string_with_format(0, next, format!("{}_exact", column.title), &bold)?;
            self.sheet.set_column_width(next, (column.width + 3) as u32)?;
            for (row, digits) in &column.long {
                self.sheet.write_string(*row, next, digits)?;
            }
            next += 1;
        }
        self.sheet.set_freeze_panes(1, 0)?;
        Ok(self.sheet)
    }
}

impl CellSink for XlsxSheet {
    fn push(&mut self, cell: FlatCell) -> io::Result<()> {
        if self.row == MAX_ROWS {
            return Err(io::Error::other(reworded(
                "a sheet holds 1,048,576 rows; group with `--by`, or choose `--format csv`",
            )));
        }
        let (row, index) = (self.row, self.column);
        self.column += 1;
        self.columns.resize_with(self.columns.len().max(self.column.into()), XlsxColumn::default);
        let column = &mut self.columns[usize::from(index)];
        let text = match cell {
            FlatCell::Text(text) | FlatCell::Word(text) => text.to_owned(),
            FlatCell::Number(number) => number.to_string(),
            FlatCell::Flag(holds) => holds.to_string(),
        };
        column.width = column.width.max(text.width());
        match (cell, text.parse::<f64>()) {
            _ if row == 0 => column.title = text,
            _ if text.is_empty() => {}
            (FlatCell::Flag(holds), _) => _ = self.sheet.write_boolean(row, index, holds).map_err(failed)?,
            // The file gets the float's shortest decimal, which up to `DIGITS` digits is the number itself.
            (FlatCell::Number(_), Ok(number)) => {
                self.sheet.write_number(row, index, number).map_err(failed)?;
                if text.trim_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit).count() > DIGITS {
                    column.long.push((row, text));
                }
            }
            _ => _ = self.sheet.write_string(row, index, text).map_err(failed)?,
        }
        Ok(())
    }

    fn end_row(&mut self) -> io::Result<()> {
        (self.row, self.column) = (self.row + 1, 0);
        Ok(())
    }
}

pub fn write_sheets(out: &mut dyn Write, sheets: impl IntoIterator<Item = XlsxSheet>) -> io::Result<()> {
    let mut book = Workbook::new();
    // A fixed creation date keeps the files of equal bills identical.
    let created = ExcelDateTime::from_ymd(2000, 1, 1).map_err(failed)?;
    book.set_properties(&DocProperties::new().set_creation_datetime(&created));
    for sheet in sheets {
        book.push_worksheet(sheet.finish().map_err(failed)?);
    }
    out.write_all(&book.save_to_buffer().map_err(failed)?)
}
