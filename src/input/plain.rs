//! Cells with their numbers and times in one notation, for files that no tariff describes.

use super::cells::Unknown;
use super::{is_null, not_text, plain_number, written_time};
use crate::base::num::Mark;
use crate::base::time::DateStyle;
use crate::lang::schema::{Decimal, Fault};

/// What a column holds, as its title says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Times,
    Numbers,
    Words,
}

/// How a column is written.
pub type Way = (Decimal, DateStyle);

/// Empty if it is null. `is_number` says that the file holds it as a number.
pub fn plain_cell(text: &str, holds: Holds, way: Option<Way>, is_number: bool) -> Result<String, Fault> {
    // An amount in merged cells stays marked, and is refused.
    let text = if holds == Holds::Numbers { text } else { text.trim_start_matches('\0') };
    match (holds, way) {
        _ if text.contains(char::REPLACEMENT_CHARACTER) => Err(Unknown::fault(text).unwrap_or_else(not_text)),
        _ if text.is_empty() || is_null(text.as_bytes()) => Ok(String::new()),
        (Holds::Times, Some((_, dates))) => written_time(text, dates).map(|time| time.to_string()),
        (Holds::Numbers, Some((decimal, _))) => {
            plain_number(text, if is_number { Decimal::Known(Mark::Point) } else { decimal })
                .map(String::from)
        }
        _ if text.is_ascii() => Ok(text.into()),
        _ => Ok(crate::base::text::plain_name(text)),
    }
}
