//! Escapes text for CSV output.

use std::borrow::Cow;

use crate::base::text::csv_cell;

/// A user's text as a CSV cell that no spreadsheet takes for a formula.
pub fn csv_text(text: &str) -> Cow<'_, str> {
    match text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        true => csv_cell(&format!("'{text}")).into_owned().into(),
        false => csv_cell(text),
    }
}
