//! Files to typed batches, and to documents for the checker.

pub mod csv;
mod decode;
pub mod documents;
mod locate;
mod table;

pub use decode::{Cells, Decoder};
pub use locate::{Locator, SourceInfo};
pub use table::{Table, TableCell, TableRow};

use crate::diag::{Code, Diagnostic};

/// A file that the system will not hand over.
pub fn unreadable(name: &str, error: &std::io::Error) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("cannot read `{name}`: {}", cause_of(error)))
}

/// The system's words for an error, without its number.
pub fn cause_of(error: &std::io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}
