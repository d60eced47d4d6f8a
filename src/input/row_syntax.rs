//! The syntax of a row's text, by which a message finds a cell in it.

use std::sync::Arc;

/// How the text of a row is divided into cells.
#[derive(Debug, Clone)]
pub enum RowSyntax {
    /// The rows are generated, so messages do not quote them.
    Hidden,
    /// Cells are separated by this byte, with CSV's quoting.
    Delimited(u8),
    /// A table in a tariff file, whose rows start with a `|`.
    Bars,
    /// The key of each column. A JSON document numbers its rows by index instead of by line, and so also has the line
    /// of each row.
    Json(Arc<[String]>, Option<Arc<[u32]>>),
}
