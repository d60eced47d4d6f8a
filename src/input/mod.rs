//! Files to typed batches, and to documents for the checker.

mod cells;
mod conventions;
pub mod csv;
mod decode;
pub mod documents;
mod encoding;
pub mod folders;
mod footer;
mod grid;
mod header;
mod hints;
mod json;
mod locate;
mod parquet;
mod plain;
mod reshape;
mod rows;
mod screen;
mod source;
mod stream;
mod table;
mod text;
mod totals;
mod unread;
mod workbook;

pub use cells::Cells;
pub use conventions::{Survey, is_null, plain_number, written_time};
pub use decode::{Decoder, meaning, not_text};
pub use footer::{Essentials, Remark, closing_remark, early_remark};
pub use grid::Grid;
pub use hints::{Filter, Guide, Hints};
pub use json::total_in as json_total;
pub use locate::{Locator, SourceInfo, Style};
pub use parquet::is_guarded;
pub use plain::{Holds, plain_cell};
pub use reshape::{QUALIFIERS, ROLES, Reshape};
pub use rows::{Block, Format, Parser, Rows, Study, Visitor};
pub use screen::{Screen, closing_total, dated_total, early_total};
pub use source::{Kept, Source};
pub use stream::{CURRENCY_SIGNS, each_table};
pub use table::{Table, TableCell, TableRow, copy_row};
pub use text::{unicode_bytes, whole_text};
pub use totals::{is_total, says_part};
pub use unread::{Customers, EventIds, Kind, Reading, Suspects, kind_of};

use crate::base::diag::{Code, Diagnostic};

/// No file has more columns than this.
const MOST_COLUMNS: usize = 4096;

/// Opens a file, and gives the name that messages call it.
pub fn open(path: &std::path::Path) -> Result<(String, std::fs::File), Diagnostic> {
    let name = path.display().to_string();
    let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
    Ok((name, file))
}

/// A file that the system will not hand over, or whose archive is damaged.
pub fn unreadable(name: &str, error: &std::io::Error) -> Diagnostic {
    match error.raw_os_error() {
        Some(_) => Diagnostic::new(Code::Unreadable, format!("cannot read `{name}`: {}", cause_of(error))),
        None => damaged(name, &cause_of(error)),
    }
}

fn damaged(name: &str, cause: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::BadFile, format!("`{name}` is cut off or damaged: {cause}"))
        .with_help("a part of it would give a bill that is too low; fetch it again")
}

fn too_large(name: &str, what: &str, help: &str) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("`{name}` has more than {what}")).with_help(help)
}

/// The system's words for an error, without its number.
pub fn cause_of(error: &std::io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}
