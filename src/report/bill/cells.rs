//! The cells of a flat table, written in one way for both CSV and workbooks.

use std::fmt::Display;
use std::io::{self, Write};

use crate::report::csv::csv_text;

/// A cell, with the type that decides how each format writes it.
#[derive(Clone, Copy)]
pub enum FlatCell<'a> {
    /// Text from a user's file, which may need quotes or look like a formula.
    Text(&'a str),
    /// An identifier or a time, which needs no escaping.
    Word(&'a str),
    /// A number in plain decimal notation.
    Number(&'a dyn Display),
    Flag(bool),
}

impl<'a> FlatCell<'a> {
    /// A number, or an empty cell.
    pub fn number(number: Option<&'a impl Display>) -> FlatCell<'a> {
        number.map_or(FlatCell::Word(""), |own| FlatCell::Number(own))
    }
}

/// Receives a table's cells, row after row.
pub trait CellSink {
    fn push(&mut self, cell: FlatCell) -> io::Result<()>;

    fn end_row(&mut self) -> io::Result<()>;

    fn extend(&mut self, cells: &[FlatCell]) -> io::Result<()> {
        cells.iter().try_for_each(|cell| self.push(*cell))
    }

    /// Writes the header row.
    fn titles(&mut self, titles: impl IntoIterator<Item: AsRef<str>>) -> io::Result<()> {
        titles.into_iter().try_for_each(|title| self.push(FlatCell::Word(title.as_ref())))?;
        self.end_row()
    }
}

/// Appends rows to a buffer as CSV.
pub struct CsvSink<'a>(pub &'a mut Vec<u8>);

impl CellSink for CsvSink<'_> {
    #[inline]
    fn push(&mut self, cell: FlatCell) -> io::Result<()> {
        match cell {
            FlatCell::Text(text) => self.0.extend_from_slice(csv_text(text).as_bytes()),
            FlatCell::Word(word) => self.0.extend_from_slice(word.as_bytes()),
            FlatCell::Number(number) => write!(self.0, "{number}")?,
            FlatCell::Flag(holds) => self.0.extend_from_slice(if holds { b"true" } else { b"false" }),
        }
        self.0.push(b',');
        Ok(())
    }

    fn end_row(&mut self) -> io::Result<()> {
        self.0.pop();
        self.0.push(b'\n');
        Ok(())
    }
}

/// Writes the rows that `fill` makes as CSV.
pub fn write_rows(out: &mut dyn Write, fill: impl FnOnce(&mut CsvSink) -> io::Result<()>) -> io::Result<()> {
    let mut text = Vec::new();
    fill(&mut CsvSink(&mut text))?;
    out.write_all(&text)
}
