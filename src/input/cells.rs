//! What every format's rows look like to the decoder.

use std::sync::Arc;

use crate::base::diag::Code;
use crate::base::text::{count, quote};
use crate::base::time::{Instant, WrittenTime};
use crate::base::units::Quantity;
use crate::lang::schema::Fault;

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

/// Why a file has no value for a cell that is not empty. Such a cell is an error only where it is read.
#[derive(Clone, Copy)]
pub enum Unknown {
    Error,
    Formula,
    Scaled,
    Period,
    Interval,
    Type,
}

impl Unknown {
    /// No decoder accepts a replacement character. The digit of the reason follows.
    const MARK: &str = "\u{fffd}\0";
    const ALL: [Unknown; 6] = [
        Unknown::Error,
        Unknown::Formula,
        Unknown::Scaled,
        Unknown::Period,
        Unknown::Interval,
        Unknown::Type,
    ];
    pub const RECALCULATE: &str = "open the workbook in a spreadsheet, recalculate all of it (Ctrl+Shift+F9 in LibreOffice) and save it";

    /// The text of such a cell, which messages show as `shown`.
    pub fn cell(self, shown: &str) -> String {
        format!("{}{}{shown}", Unknown::MARK, self as u8)
    }

    fn split(text: &str) -> Option<(Unknown, &str)> {
        let (digit, shown) = text.split_once(Unknown::MARK)?.1.split_at_checked(1)?;
        Some((*Unknown::ALL.get(digit.parse::<usize>().ok()?)?, shown.trim()))
    }

    /// Any cell as messages show it.
    pub fn shown(text: &str) -> &str {
        Unknown::split(text).map_or(text, |(_, shown)| shown)
    }

    /// Why a cell cannot be read, if it is such a one.
    pub fn fault(text: &str) -> Option<Fault> {
        let (reason, shown) = Unknown::split(text)?;
        let (message, help) = match reason {
            Unknown::Error => {
                (format!("the cell has the error {}", quote(shown)), "mend its formula, or type its value in")
            }
            Unknown::Formula => {
                ("the cell has a formula without a saved result".into(), Unknown::RECALCULATE)
            }
            Unknown::Scaled => (
                format!("the cell holds {shown}, and its number format shows another amount"),
                "format it without scaling, or with its unit, as in `0.0,,\" MB\"`",
            ),
            Unknown::Period => (
                "the cell is a period of several days, and no time".into(),
                "write its `start_time` and `end_time` as the columns `start` and `end`",
            ),
            Unknown::Interval => (
                format!("the interval {} has no one length, since months differ", quote(shown)),
                "write it in months alone, or in days and less",
            ),
            Unknown::Type => (
                format!("{shown} is stored under a type of its writer's own, which may give it a unit"),
                "cast the column to a plain number, and put its unit in the title",
            ),
        };
        Some(Fault::new(Code::BadRow, message, help))
    }
}

/// A time of day, from its nanoseconds.
pub fn clock_text(nanoseconds: i128) -> String {
    let (seconds, rest) = (nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
    let fraction = format!(".{rest:09}");
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// A time since 1970. The last one that a format can hold stands for an open end, and is written as `9999-12-31`.
pub fn time_text(seconds: i128, nanoseconds: i128, is_utc: bool) -> String {
    // From the day before, for any zone; and the end of nanoseconds in 64 bits, to the day.
    const ENDLESS: i128 = 253_402_128_000;
    const LAST_NANOSECONDS: std::ops::Range<i128> = 9_223_286_400..9_223_459_200;
    let count = i64::try_from(seconds * 1_000_000_000 + nanoseconds).ok();
    match count.and_then(Instant::from_nanoseconds) {
        Some(instant) if is_utc => WrittenTime::Exact(instant).to_string(),
        Some(instant) => WrittenTime::local(instant).to_string(),
        None if seconds >= ENDLESS || LAST_NANOSECONDS.contains(&seconds) => "9999-12-31".into(),
        None => {
            let far = i64::try_from(seconds).ok().and_then(|own| jiff::Timestamp::from_second(own).ok());
            far.map_or("0000-01-01".into(), |own| own.strftime("%F").to_string())
        }
    }
}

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
        Code::BadRow,
        format!("this row has {}, and the header has {width}", count(cells, "cell")),
        help,
    )
}

pub fn not_text() -> Fault {
    Fault::new(
        Code::BadEncoding,
        "this has bytes that are no text in the file's encoding",
        "name the right one with `--encoding`, or save the file as UTF-8",
    )
}

/// Why the file has no value for a cell, if it has none.
pub fn unknown(cell: &[u8]) -> Option<Fault> {
    (!cell.is_ascii()).then(|| Unknown::fault(&String::from_utf8_lossy(cell)))?
}
