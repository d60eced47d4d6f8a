//! Outside text as parts of a tariff, in which it stays text.

use unicode_width::UnicodeWidthStr;

use crate::base::text::{is_unprintable, join};

const LONGEST_REMARK: usize = 110;

fn one_line(text: &str) -> String {
    join(text.split(|c: char| c.is_whitespace() || is_unprintable(c)).filter(|word| !word.is_empty()), " ")
}

pub fn string(text: &str) -> String {
    format!("\"{}\"", one_line(text).replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn key(text: &str) -> String {
    let is_plain = text.starts_with(char::is_alphanumeric)
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.:/-".contains(c));
    if is_plain { text.into() } else { string(text) }
}

/// What may follow a `#`.
pub fn remark(text: &str) -> String {
    let text = one_line(text).replace("allow(", "allow (");
    match text.char_indices().nth(LONGEST_REMARK) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}

/// Appends rows as the formatter would lay them out. Each has its cells, and perhaps a remark.
pub fn table<'a, R: Iterator<Item = (Vec<String>, &'a str)>>(
    text: &mut String,
    indent: &str,
    rows: impl Fn() -> R,
) {
    let mut widths = Vec::new();
    for (cells, _) in rows() {
        widths.resize(cells.len().max(widths.len()), 0);
        widths.iter_mut().zip(&cells).for_each(|(width, cell)| *width = cell.width().max(*width));
    }
    for (cells, own) in rows() {
        *text += indent;
        for (cell, width) in cells.iter().zip(&widths) {
            text.extend(["| ", cell]);
            text.extend(std::iter::repeat_n(' ', width + 1 - cell.width()));
        }
        *text += &if own.is_empty() { "|\n".into() } else { format!("| # {}\n", remark(own)) };
    }
}
