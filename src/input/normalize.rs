//! Rewrites the numbers and times of cells in one notation, for files that no tariff's schema describes.

use super::cells::UnusableCell;
use super::{is_null, not_text, plain_number, written_time};
use crate::base::num::DecimalMark;
use crate::base::time::DateStyle;
use crate::lang::schema::{DecimalConvention, Fault};

/// What a column holds, as far as its title tells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ColumnContent {
    Times,
    Numbers,
    Words,
}

/// How a column writes its numbers and its dates.
pub type Notation = (DecimalConvention, DateStyle);

/// A cell with a decimal point, an ISO time or a normalised name. A null becomes empty. `is_number` says that the file
/// stores the cell as a number.
pub fn normalize_cell(
    text: &str,
    content: ColumnContent,
    notation: Option<Notation>,
    is_number: bool,
) -> Result<String, Fault> {
    // A number that repeats a merged cell keeps its mark, so that it is refused instead of being counted twice.
    let text = if content == ColumnContent::Numbers { text } else { text.trim_start_matches('\0') };
    match (content, notation) {
        _ if text.contains(char::REPLACEMENT_CHARACTER) => {
            Err(UnusableCell::fault(text).unwrap_or_else(not_text))
        }
        _ if text.is_empty() || is_null(text.as_bytes()) => Ok(String::new()),
        (ColumnContent::Times, Some((_, dates))) => written_time(text, dates).map(|time| time.to_string()),
        (ColumnContent::Numbers, Some((decimal, _))) => {
            plain_number(text, if is_number { DecimalConvention::Known(DecimalMark::Point) } else { decimal })
                .map(String::from)
        }
        _ if text.is_ascii() => Ok(text.into()),
        _ => Ok(crate::base::text::normalize_text(text)),
    }
}
