//! The unit of work that one thread parses.

use std::ops::Range;

use super::CellGrid;
use super::csv::Chunk;

/// Some consecutive rows of a source, not yet split into cells.
pub enum RowBlock {
    /// Whole lines of CSV or of JSON Lines.
    Text(Chunk),
    /// Rows of a JSON document or of typed columns, by their indices.
    Items(Range<usize>),
    /// All rows of a worksheet.
    Grid(CellGrid),
    /// A row group of a Parquet file.
    RowGroup(RowGroup),
    /// All rows of a table in memory.
    Table,
}

/// Names a row group of a Parquet file.
#[derive(Clone, Copy)]
pub struct RowGroup {
    pub index: usize,
    /// The number of the group's first row in the file, counted from 1.
    pub first_row: u64,
}
