//! Rows that are already in memory: an example's, a quote's, or a caller's.

use std::sync::Arc;

use super::cells::{BadRow, misfit};
use super::{Cells, Grid, Style};
use crate::base::units::Quantity;

#[derive(Debug, Clone)]
pub enum TableCell {
    Text(String),
    Computed(Quantity),
}

#[derive(Debug, Clone)]
pub struct TableRow {
    pub line: u64,
    /// The row as messages show it.
    pub text: Arc<str>,
    pub cells: Vec<TableCell>,
}

impl TableRow {
    /// A row that has no text of its own is shown as CSV.
    pub fn of_texts(line: u64, cells: impl IntoIterator<Item = impl AsRef<str>>) -> TableRow {
        let cells: Vec<String> = cells.into_iter().map(|cell| cell.as_ref().to_owned()).collect();
        let text =
            crate::base::text::join(cells.iter().map(|cell| crate::base::text::csv_cell(cell)), ",").into();
        TableRow { line, text, cells: cells.into_iter().map(TableCell::Text).collect() }
    }

    pub fn copied(cells: &dyn Cells, row: usize, width: usize) -> TableRow {
        let cell = |column| match cells.computed(row, column) {
            Some(quantity) => TableCell::Computed(quantity.clone()),
            None => TableCell::Text(String::from_utf8_lossy(cells.cell(row, column)).trim().into()),
        };
        TableRow { line: cells.line(row), text: cells.text(row), cells: (0..width).map(cell).collect() }
    }

    pub fn texts(&self) -> Vec<String> {
        let text = |cell: &TableCell| match cell {
            TableCell::Text(text) => text.trim().to_owned(),
            TableCell::Computed(quantity) => quantity.to_string(),
        };
        self.cells.iter().map(text).collect()
    }
}

/// Adds a row to a grid, so that it outlasts its block.
pub fn copy_row<C: Cells + ?Sized>(cells: &C, row: usize, width: usize, grid: &mut Grid) {
    grid.start_row(cells.line(row), cells.text(row).as_bytes());
    for column in 0..width {
        let cell = grid.store(&[cells.cell(row, column)], cells.is_number(row, column));
        grid.set(column, cell);
    }
}

#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    pub style: Style,
    pub header: TableRow,
    pub rows: Vec<TableRow>,
}

/// The rows of a table that are as wide as its header, and the others.
pub struct Fitted<'a> {
    rows: Vec<&'a TableRow>,
    misfits: Vec<BadRow>,
}

impl Table {
    pub fn fitted(&self) -> Fitted<'_> {
        let width = self.header.cells.len();
        let (rows, misfits): (Vec<_>, Vec<_>) = self.rows.iter().partition(|row| row.cells.len() == width);
        let bad = |row: &TableRow| BadRow {
            line: row.line,
            text: row.text.clone(),
            fault: misfit(row.cells.len(), width),
        };
        Fitted { rows, misfits: misfits.into_iter().map(bad).collect() }
    }
}

impl Cells for Fitted<'_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn cell(&self, row: usize, column: usize) -> &[u8] {
        match &self.rows[row].cells[column] {
            TableCell::Text(text) => text.as_bytes(),
            TableCell::Computed(_) => b"",
        }
    }

    fn computed(&self, row: usize, column: usize) -> Option<&Quantity> {
        match &self.rows[row].cells[column] {
            TableCell::Text(_) => None,
            TableCell::Computed(quantity) => Some(quantity),
        }
    }

    fn line(&self, row: usize) -> u64 {
        self.rows[row].line
    }

    fn text(&self, row: usize) -> Arc<str> {
        self.rows[row].text.clone()
    }

    fn bad_rows(&self) -> &[BadRow] {
        &self.misfits
    }
}
