//! The cells of a bill as a flat table, which CSV and workbooks share.

use std::fmt::Display;
use std::io::{self, Write};

use crate::report::csv::csv_text;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// From a user's file, so it may look like a formula.
    Text(&'a str),
    /// A name or a time that needs no quotes.
    Word(&'a str),
    /// In plain decimal notation, or empty.
    Number(&'a dyn Display),
    Flag(bool),
}

impl<'a> Cell<'a> {
    pub fn number(number: Option<&'a impl Display>) -> Cell<'a> {
        number.map_or(Cell::Word(""), |own| Cell::Number(own))
    }
}

/// Takes a table's cells, row after row.
pub trait Sink {
    fn push(&mut self, cell: Cell) -> io::Result<()>;

    fn end_row(&mut self) -> io::Result<()>;

    fn extend(&mut self, cells: &[Cell]) -> io::Result<()> {
        cells.iter().try_for_each(|cell| self.push(*cell))
    }

    fn titles(&mut self, titles: impl IntoIterator<Item: AsRef<str>>) -> io::Result<()> {
        titles.into_iter().try_for_each(|title| self.push(Cell::Word(title.as_ref())))?;
        self.end_row()
    }
}

/// Appends CSV to a text.
pub struct Csv<'a>(pub &'a mut Vec<u8>);

impl Sink for Csv<'_> {
    #[inline]
    fn push(&mut self, cell: Cell) -> io::Result<()> {
        match cell {
            Cell::Text(text) => self.0.extend_from_slice(csv_text(text).as_bytes()),
            Cell::Word(word) => self.0.extend_from_slice(word.as_bytes()),
            Cell::Number(number) => write!(self.0, "{number}")?,
            Cell::Flag(holds) => self.0.extend_from_slice(if holds { b"true" } else { b"false" }),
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
pub fn write_rows(out: &mut dyn Write, fill: impl FnOnce(&mut Csv) -> io::Result<()>) -> io::Result<()> {
    let mut text = Vec::new();
    fill(&mut Csv(&mut text))?;
    out.write_all(&text)
}
