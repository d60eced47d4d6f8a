//! Rows of text that are already in memory: those of an example, a quote or a calling program.

use std::sync::Arc;

use super::cells::{BadRow, wrong_width};
use super::{CellGrid, Cells, RowSyntax};
use crate::base::units::Quantity;

#[derive(Debug, Clone)]
pub enum TableCell {
    Text(String),
    /// The value of an expression, which is exact even where no decimal text would be.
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
    /// A row of these cells, which messages show as CSV.
    pub fn of_texts(line: u64, cells: impl IntoIterator<Item = impl AsRef<str>>) -> TableRow {
        let cells: Vec<String> = cells.into_iter().map(|cell| cell.as_ref().to_owned()).collect();
        let text =
            crate::base::text::join(cells.iter().map(|cell| crate::base::text::csv_cell(cell)), ",").into();
        TableRow { line, text, cells: cells.into_iter().map(TableCell::Text).collect() }
    }

    /// Copies the first `width` cells of a row, without the white space around them.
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

/// Copies a row into a grid, so that the row outlives its block.
pub fn copy_row<C: Cells + ?Sized>(cells: &C, row: usize, width: usize, grid: &mut CellGrid) {
    grid.start_row(cells.line(row), cells.text(row).as_bytes());
    for column in 0..width {
        let cell = grid.store(&[cells.cell(row, column)], cells.is_number(row, column));
        grid.set(column, cell);
    }
}

#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    pub style: RowSyntax,
    pub header: TableRow,
    pub rows: Vec<TableRow>,
}

/// A table's rows as `Cells`. A row that is not as wide as the header is a bad row.
pub struct TableCells<'a> {
    rows: Vec<&'a TableRow>,
    bad_rows: Vec<BadRow>,
}

impl Table {
    pub fn fitted(&self) -> TableCells<'_> {
        let width = self.header.cells.len();
        let (rows, bad_rows): (Vec<_>, Vec<_>) = self.rows.iter().partition(|row| row.cells.len() == width);
        let bad = |row: &TableRow| BadRow {
            line: row.line,
            text: row.text.clone(),
            fault: wrong_width(row.cells.len(), width),
        };
        TableCells { rows, bad_rows: bad_rows.into_iter().map(bad).collect() }
    }
}

impl Cells for TableCells<'_> {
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
        &self.bad_rows
    }
}
