//! Helpers for text: `names` compares it, and `display` formats it.

mod display;
mod names;

use std::sync::Arc;

pub use display::{
    capitalised, count, csv_cell, file_name, is_unprintable, join, list, printable, quote, quoted_list,
    suggest, with_thousands,
};
pub use names::{closest, is_in_word_list, normalize_name, normalize_text, to_ascii_forms};

/// A name or a short text that is shared rather than copied.
pub type Name = Arc<str>;

/// The label for rows that have no account.
pub const NO_ACCOUNT: &str = "(no account)";
