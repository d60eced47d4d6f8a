//! The syntax of a row's text, by which a message finds a cell in it.

use std::sync::Arc;

/// How the text of a row is shown in a message.
#[derive(Debug, Clone)]
pub enum Style {
    Hidden,
    Delimited(u8),
    /// A table in a tariff, which has a bar before its first cell.
    Bars,
    /// The key of each column and, where rows are counted rather than lines, the line of each.
    Json(Arc<[String]>, Option<Arc<[u32]>>),
}
