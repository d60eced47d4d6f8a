//! Rows that are already in memory: an example's, a quote's, or a caller's.

use std::sync::Arc;

use super::Cells;
use crate::units::Quantity;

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
        let text = crate::text::join(cells.iter().map(|cell| crate::text::csv_cell(cell)), ",").into();
        TableRow { line, text, cells: cells.into_iter().map(TableCell::Text).collect() }
    }

    pub fn texts(&self) -> Vec<String> {
        let text = |cell: &TableCell| match cell {
            TableCell::Text(text) => text.trim().to_owned(),
            TableCell::Computed(quantity) => quantity.to_string(),
        };
        self.cells.iter().map(text).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    /// What separates the cells in each row's text; `None` if messages should not show the row.
    pub delimiter: Option<u8>,
    pub header: TableRow,
    pub rows: Vec<TableRow>,
}

/// Each row must have as many cells as the header.
impl Cells for [TableRow] {
    fn len(&self) -> usize {
        <[TableRow]>::len(self)
    }

    fn cell(&self, row: usize, column: usize) -> &[u8] {
        match &self[row].cells[column] {
            TableCell::Text(text) => text.as_bytes(),
            TableCell::Computed(_) => b"",
        }
    }

    fn computed(&self, row: usize, column: usize) -> Option<&Quantity> {
        match &self[row].cells[column] {
            TableCell::Text(_) => None,
            TableCell::Computed(quantity) => Some(quantity),
        }
    }

    fn line(&self, row: usize) -> u64 {
        self[row].line
    }

    fn text(&self, row: usize) -> Arc<str> {
        self[row].text.clone()
    }
}
