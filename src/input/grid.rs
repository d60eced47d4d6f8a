//! Rows whose cells are copied into one buffer, for JSON, workbooks and rows that must outlive their block.

use std::ops::Range;
use std::sync::Arc;

use super::cells::{BadRow, Cells, UnusableCell};

/// The range of a cell in its grid's bytes.
#[derive(Debug, Clone, Copy, Default)]
pub struct GridCell {
    start: u32,
    end: u32,
    is_number: bool,
}

#[derive(Debug, Clone)]
struct GridRow {
    line: u64,
    cells: Range<u32>,
    /// Empty for a row that has no text of its own.
    text: Range<u32>,
}

/// Rows of any width, built one at a time. A cell beyond the end of its row is empty.
#[derive(Debug, Clone, Default)]
pub struct CellGrid {
    bytes: Vec<u8>,
    cells: Vec<GridCell>,
    rows: Vec<GridRow>,
    pub bad_rows: Vec<BadRow>,
    /// For each column, its position in a row, or `usize::MAX` if it is not stored. Without an entry, the position is
    /// the column's number.
    pub places: Vec<usize>,
}

impl CellGrid {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.cells.clear();
        self.rows.clear();
        self.bad_rows.clear();
    }

    /// The memory in use, in bytes.
    pub fn size(&self) -> usize {
        self.bytes.len() + self.cells.len() * size_of::<GridCell>() + self.rows.len() * size_of::<GridRow>()
    }

    /// Stores the concatenation of `parts`, for `set` to put in a row.
    pub fn store(&mut self, parts: &[&[u8]], is_number: bool) -> GridCell {
        let start = self.bytes.len() as u32;
        parts.iter().for_each(|part| self.bytes.extend_from_slice(part));
        GridCell { start, end: self.bytes.len() as u32, is_number }
    }

    pub fn start_row(&mut self, line: u64, text: &[u8]) {
        let (text, first) = (self.store(&[text], false), self.cells.len() as u32);
        self.rows.push(GridRow { line, cells: first..first, text: text.start..text.end });
    }

    /// A cell that is a range of the last row's text, and so needs no copy.
    #[inline]
    pub fn part(&self, range: Range<usize>, is_number: bool) -> GridCell {
        let start = self.rows.last().map_or(0, |row| row.text.start);
        GridCell { start: start + range.start as u32, end: start + range.end as u32, is_number }
    }

    /// Sets a cell of the last row, and returns whether the cell had not been set before.
    #[inline]
    pub fn set(&mut self, place: usize, cell: GridCell) -> bool {
        let Some(row) = self.rows.last_mut() else { return false };
        let at = row.cells.start as usize + place;
        if at >= self.cells.len() {
            self.cells.resize(at + 1, GridCell::default());
            row.cells.end = at as u32 + 1;
        }
        std::mem::replace(&mut self.cells[at], cell).end == 0
    }

    pub fn drop_row(&mut self) {
        self.rows.pop().into_iter().for_each(|row| self.cells.truncate(row.cells.start as usize));
    }

    pub fn drop_first(&mut self, rows: usize) {
        self.rows.drain(..rows.min(self.rows.len()));
    }

    pub fn width(&self, row: usize) -> usize {
        self.rows[row].cells.len()
    }

    fn texts(&self, row: usize) -> Vec<String> {
        (0..self.width(row))
            .map(|column| String::from_utf8_lossy(self.cell(row, column)).trim().into())
            .collect()
    }

    #[inline]
    pub fn at(&self, row: usize, column: usize) -> GridCell {
        let (cells, place) = (&self.rows[row].cells, self.places.get(column).copied().unwrap_or(column));
        if place < cells.len() { self.cells[cells.start as usize + place] } else { GridCell::default() }
    }
}

impl Cells for CellGrid {
    fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    fn cell(&self, row: usize, column: usize) -> &[u8] {
        let cell = self.at(row, column);
        &self.bytes[cell.start as usize..cell.end as usize]
    }

    #[inline]
    fn tail(&self, row: usize, column: usize) -> (&[u8], usize) {
        let cell = self.at(row, column);
        (&self.bytes[cell.start as usize..], (cell.end - cell.start) as usize)
    }

    fn is_number(&self, row: usize, column: usize) -> bool {
        self.at(row, column).is_number
    }

    fn line(&self, row: usize) -> u64 {
        self.rows[row].line
    }

    fn text(&self, row: usize) -> Arc<str> {
        match &self.rows[row].text {
            text if text.is_empty() => {
                super::TableRow::of_texts(
                    0,
                    self.texts(row)
                        .iter()
                        .map(|cell| UnusableCell::shown(cell).replace(['\r', '\n'], " ").replace('\0', "")),
                )
                .text
            }
            text => String::from_utf8_lossy(&self.bytes[text.start as usize..text.end as usize]).into(),
        }
    }

    fn bad_rows(&self) -> &[BadRow] {
        &self.bad_rows
    }
}
