//! What every format's rows look like to the decoder.

use std::sync::Arc;

use crate::units::Quantity;
use crate::usage::Fault;

/// A row that cannot be split into the header's columns.
#[derive(Debug, Clone)]
pub struct BadRow {
    pub line: u64,
    pub text: Arc<str>,
    pub fault: Fault,
}

pub type WordList = Arc<[Box<[u8]>]>;

/// A column that its file holds as values rather than as text.
pub enum Typed<'a> {
    /// Mantissas with this many places.
    Decimals(&'a [i64], u8),
    /// Counts of so many nanoseconds since 1970, and whether they are in UTC.
    Times(&'a [i64], i64, bool),
    /// Indices into a list of texts.
    Words(&'a [i32], &'a WordList),
}

impl Typed<'_> {
    pub const NULL: i64 = i64::MIN;
}

/// Starts a cell that only repeats the one above it, with which it is merged. No text in a workbook can have it.
pub const REPEAT: &[u8] = b"\0";

/// Rows of cells.
pub trait Cells {
    fn len(&self) -> usize;

    /// The bytes of a cell, perhaps with white space around them.
    fn cell(&self, row: usize, column: usize) -> &[u8];

    /// Bytes that start with a cell, and its length. What follows it lets a decoder load a fixed number of them.
    #[inline]
    fn tail(&self, row: usize, column: usize) -> (&[u8], usize) {
        let cell = self.cell(row, column);
        (cell, cell.len())
    }

    /// The value of a cell that has no text.
    fn computed(&self, _row: usize, _column: usize) -> Option<&Quantity> {
        None
    }

    /// Whether the file holds the cell as a number, so that a point in it is a decimal point.
    fn is_number(&self, _row: usize, _column: usize) -> bool {
        false
    }

    fn typed(&self, _column: usize) -> Option<Typed<'_>> {
        None
    }

    /// A number that grows from row to row: in a text file, its line.
    fn line(&self, row: usize) -> u64;

    /// The row as it was written.
    fn text(&self, row: usize) -> Arc<str>;

    /// The rows among these that have no cells.
    fn bad_rows(&self) -> &[BadRow] {
        &[]
    }
}

pub fn misfit(cells: usize, width: usize) -> Fault {
    let help = match cells < width {
        true => {
            "give it a cell for each column, even if that is empty. A short last row may mean a file that was cut off; if it is a remark, remove it"
        }
        false => "put a value that holds the separator in quotes",
    };
    Fault::new(
        crate::diag::Code::BadRow,
        format!("this row has {}, and the header has {width}", crate::text::count(cells, "cell")),
        help,
    )
}
