//! A table of texts, and its layout in aligned columns for a terminal.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use crate::base::text::printable;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Align {
    Left,
    /// Aligned on the decimal point, at the right of the column.
    Decimal,
    /// Like `Decimal`, for a signed change. HTML colours it by its sign.
    Change,
}

pub(super) enum ReportRow {
    Cells(Vec<String>),
    Rule,
    Blank,
}

/// A table. Columns in which every cell is empty are left out of the output.
pub struct ReportTable {
    pub(super) columns: Vec<(String, Align)>,
    pub(super) rows: Vec<ReportRow>,
}

/// Splits a cell where its decimal point is. A word among percentages, such as `new`, is split so that it ends where
/// they do.
fn split_at_point(number: &str) -> (&str, &str) {
    number.split_at(number.find('.').unwrap_or(if number.contains(char::is_alphabetic) {
        number.floor_char_boundary(number.len().saturating_sub(4))
    } else {
        number.len()
    }))
}

fn spaces(count: usize) -> String {
    " ".repeat(count)
}

impl ReportTable {
    pub fn new(columns: impl IntoIterator<Item = (impl AsRef<str>, Align)>) -> ReportTable {
        ReportTable {
            columns: columns
                .into_iter()
                .map(|(title, align)| (printable(title.as_ref()).into(), align))
                .collect(),
            rows: Vec::new(),
        }
    }

    /// Adds a row. Missing cells are empty.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let mut cells: Vec<String> = cells.into_iter().map(|cell| printable(cell.as_ref()).into()).collect();
        cells.resize(self.columns.len(), String::new());
        self.rows.push(ReportRow::Cells(cells));
    }

    /// Adds a horizontal line. HTML styles the row after it as a total.
    pub fn rule(&mut self) {
        self.rows.push(ReportRow::Rule);
    }

    pub fn blank(&mut self) {
        self.rows.push(ReportRow::Blank);
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| {
            if let ReportRow::Cells(cells) = row { Some(cells[column].as_str()) } else { None }
        })
    }

    /// The columns that have anything in them.
    pub(super) fn used_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|column| self.cells(*column).any(|cell| !cell.is_empty())).collect()
    }

    /// A column's width, and the width of its longest fraction. An empty column has a width of zero.
    fn measure(&self, column: usize) -> (usize, usize) {
        let widest =
            |part: fn(&str) -> &str| self.cells(column).map(|cell| part(cell).width()).max().unwrap_or(0);
        let (title, align) = &self.columns[column];
        let (whole, fraction) = match align {
            Align::Left => (widest(|cell| cell), 0),
            Align::Decimal | Align::Change => {
                (widest(|cell| split_at_point(cell).0), widest(|cell| split_at_point(cell).1))
            }
        };
        (if whole + fraction == 0 { 0 } else { title.width().max(whole + fraction) }, fraction)
    }

    pub fn write(&self, out: &mut dyn Write, indent: &str) -> io::Result<()> {
        let measures: Vec<(usize, usize)> =
            (0..self.columns.len()).map(|column| self.measure(column)).collect();
        let line = |cells: &mut dyn Iterator<Item = &str>, is_header: bool| {
            let mut text = String::new();
            for ((cell, (title, align)), &(width, fraction)) in
                cells.zip(&self.columns).zip(&measures).filter(|(_, (width, _))| *width > 0)
            {
                let after = match align {
                    Align::Left => width - cell.width(),
                    _ if is_header => 0,
                    Align::Decimal | Align::Change => fraction - split_at_point(cell).1.width(),
                };
                // A column without a title, such as a unit, belongs to the column before it, and is set closer.
                text += if text.is_empty() {
                    ""
                } else if title.is_empty() {
                    " "
                } else {
                    "  "
                };
                text +=
                    &format!("{}{cell}{}", spaces(width.saturating_sub(cell.width() + after)), spaces(after));
            }
            text
        };
        let header = line(&mut self.columns.iter().map(|(title, _)| title.as_str()), true);
        let rule = "─".repeat(header.width());
        writeln!(out, "{indent}{}\n{indent}{rule}", header.trim_end())?;
        self.rows.iter().try_for_each(|row| match row {
            ReportRow::Cells(cells) => {
                writeln!(out, "{indent}{}", line(&mut cells.iter().map(String::as_str), false).trim_end())
            }
            ReportRow::Rule => writeln!(out, "{indent}{rule}"),
            ReportRow::Blank => writeln!(out),
        })
    }
}
