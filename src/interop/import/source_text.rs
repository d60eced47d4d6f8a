//! Writes outside text into a tariff's source, quoted or escaped so that it cannot be read as code.

use unicode_width::UnicodeWidthStr;

use crate::base::text::{is_unprintable, join};

const MAX_REMARK_CHARS: usize = 110;

fn one_line(text: &str) -> String {
    join(text.split(|c: char| c.is_whitespace() || is_unprintable(c)).filter(|word| !word.is_empty()), " ")
}

/// `text` as a string literal on one line.
pub fn string(text: &str) -> String {
    format!("\"{}\"", one_line(text).replace('\\', "\\\\").replace('"', "\\\""))
}

/// `text` as a key in a table, with quotes only if it needs them.
pub fn key(text: &str) -> String {
    let is_plain = text.starts_with(char::is_alphanumeric)
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.:/-".contains(c));
    if is_plain { text.into() } else { string(text) }
}

/// `text` as the body of a comment: one short line, which cannot suppress a lint.
pub fn remark(text: &str) -> String {
    let text = one_line(text).replace("allow(", "allow (");
    match text.char_indices().nth(MAX_REMARK_CHARS) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text,
    }
}

/// Appends a table, laid out as the formatter would. Each row is its cells and a comment, which may be empty.
/// `rows` is called twice, first to measure the columns.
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
    for (cells, comment) in rows() {
        *text += indent;
        for (cell, width) in cells.iter().zip(&widths) {
            text.extend(["| ", cell]);
            text.extend(std::iter::repeat_n(' ', width + 1 - cell.width()));
        }
        *text += &if comment.is_empty() { "|\n".into() } else { format!("| # {}\n", remark(comment)) };
    }
}
