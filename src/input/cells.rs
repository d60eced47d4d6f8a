//! The interface through which the rows of every format are read as cells.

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

/// The distinct texts of a dictionary-encoded column.
pub type TextDictionary = Arc<[Box<[u8]>]>;

/// A column that its source stores as values, so that the decoder need not parse text.
pub enum NativeColumn<'a> {
    /// Mantissas, and the number of decimal places that they all have.
    Decimals(&'a [i64], u8),
    /// Counts since 1970, the nanoseconds in one count, and whether the times are in UTC.
    Times(&'a [i64], i64, bool),
    /// Indices into a dictionary of texts.
    Words(&'a [i32], &'a TextDictionary),
}

impl NativeColumn<'_> {
    /// Stands for a null among mantissas and counts.
    pub const NULL: i64 = i64::MIN;
}

/// Starts a cell that repeats the one above it because the two are merged. No text in a workbook can contain this byte.
pub const MERGED_MARK: &[u8] = b"\0";

/// Why a cell that is not empty has no usable value. The reason is encoded in the cell's text, so that it becomes an
/// error only if the column is read.
#[derive(Clone, Copy)]
pub enum UnusableCell {
    /// A spreadsheet error, such as `#DIV/0!`.
    Error,
    /// A formula without a saved result.
    Formula,
    /// A number whose format shows another amount than is stored.
    Scaled,
    /// A pandas period of several days, such as a quarter.
    Period,
    /// A Parquet interval of both months and days.
    Interval,
    /// A number of an unknown Arrow extension type.
    Type,
}

impl UnusableCell {
    /// Starts such a cell, and is followed by the digit of the reason. Every decoder refuses the replacement character,
    /// so the cell cannot be read by mistake.
    const MARK: &str = "\u{fffd}\0";
    const ALL: [UnusableCell; 6] = [
        UnusableCell::Error,
        UnusableCell::Formula,
        UnusableCell::Scaled,
        UnusableCell::Period,
        UnusableCell::Interval,
        UnusableCell::Type,
    ];
    pub const RECALCULATE: &str = "open the workbook in a spreadsheet, recalculate all of it (Ctrl+Shift+F9 in LibreOffice) and save it";

    /// Encodes an unusable cell, which messages show as `shown`.
    pub fn cell(self, shown: &str) -> String {
        format!("{}{}{shown}", UnusableCell::MARK, self as u8)
    }

    fn split(text: &str) -> Option<(UnusableCell, &str)> {
        let (digit, shown) = text.split_once(UnusableCell::MARK)?.1.split_at_checked(1)?;
        Some((*UnusableCell::ALL.get(digit.parse::<usize>().ok()?)?, shown.trim()))
    }

    /// The text of any cell as messages show it, without the mark of an unusable one.
    pub fn shown(text: &str) -> &str {
        UnusableCell::split(text).map_or(text, |(_, shown)| shown)
    }

    /// The error for reading a cell, if the cell is unusable.
    pub fn fault(text: &str) -> Option<Fault> {
        let (reason, shown) = UnusableCell::split(text)?;
        let (message, help) = match reason {
            UnusableCell::Error => {
                (format!("the cell has the error {}", quote(shown)), "mend its formula, or type its value in")
            }
            UnusableCell::Formula => {
                ("the cell has a formula without a saved result".into(), UnusableCell::RECALCULATE)
            }
            UnusableCell::Scaled => (
                format!("the cell holds {shown}, and its number format shows another amount"),
                "format it without scaling, or with its unit, as in `0.0,,\" MB\"`",
            ),
            UnusableCell::Period => (
                "the cell is a period of several days, and no time".into(),
                "write its `start_time` and `end_time` as the columns `start` and `end`",
            ),
            UnusableCell::Interval => (
                format!("the interval {} has no one length, since months differ", quote(shown)),
                "write it in months alone, or in days and less",
            ),
            UnusableCell::Type => (
                format!("{shown} is stored under a type of its writer's own, which may give it a unit"),
                "cast the column to a plain number, and put its unit in the title",
            ),
        };
        Some(Fault::new(Code::BadRow, message, help))
    }
}

/// Writes nanoseconds since midnight as `HH:MM:SS`, with a fraction if there is one.
pub fn format_clock(nanoseconds: i128) -> String {
    let (seconds, rest) = (nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
    let fraction = format!(".{rest:09}");
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Writes a time since 1970. The last time that a format can hold stands for an open end, and is written as
/// `9999-12-31`.
pub fn format_time(seconds: i128, nanoseconds: i128, is_utc: bool) -> String {
    // `ENDLESS` is 9999-12-30, a day early to allow for any zone. `LAST_NANOSECONDS` is the two days around the largest
    // 64-bit count of nanoseconds.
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

/// A block of rows, whose cells are addressed by row and column.
pub trait Cells {
    fn len(&self) -> usize;

    /// The bytes of a cell, perhaps with white space around them.
    fn cell(&self, row: usize, column: usize) -> &[u8];

    /// The buffer from the start of a cell on, and the cell's length. The bytes after the cell let a decoder load a
    /// fixed number of bytes at once.
    #[inline]
    fn tail(&self, row: usize, column: usize) -> (&[u8], usize) {
        let cell = self.cell(row, column);
        (cell, cell.len())
    }

    /// The value of a cell that is a computed quantity instead of text, as in a tariff's example.
    fn computed(&self, _row: usize, _column: usize) -> Option<&Quantity> {
        None
    }

    /// Whether the file holds the cell as a number, so that a point in it is a decimal point.
    fn is_number(&self, _row: usize, _column: usize) -> bool {
        false
    }

    /// A whole column as values, if the source stores it so.
    fn typed(&self, _column: usize) -> Option<NativeColumn<'_>> {
        None
    }

    /// The row's number in its source, which grows from row to row. In a text file it is the line.
    fn line(&self, row: usize) -> u64;

    /// The row's text, as messages quote it.
    fn text(&self, row: usize) -> Arc<str>;

    /// The rows of this block that could not be split into cells. `len` does not count them.
    fn bad_rows(&self) -> &[BadRow] {
        &[]
    }
}

/// The error for a row that has another number of `cells` than the header's `width`.
pub fn wrong_width(cells: usize, width: usize) -> Fault {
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

/// The error for bytes that the file's encoding cannot decode.
pub fn not_text() -> Fault {
    Fault::new(
        Code::BadEncoding,
        "this has bytes that are no text in the file's encoding",
        "name the right one with `--encoding`, or save the file as UTF-8",
    )
}

/// Like `UnusableCell::fault`, with a quick way out for ASCII, since an unusable cell is never ASCII.
pub fn unusable_fault(cell: &[u8]) -> Option<Fault> {
    (!cell.is_ascii()).then(|| UnusableCell::fault(&String::from_utf8_lossy(cell)))?
}
