//! Formats text for messages and output: lists, quotations, counts and escapes.

use std::borrow::Cow;
use std::fmt::Display;

use super::closest;

/// A help for an unknown word: "did you mean `x`?" if a candidate is close, or else `lead` and the list of
/// candidates.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>, lead: &str) -> String {
    let candidates: Vec<&str> = candidates.into_iter().collect();
    match closest(word, candidates.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if candidates.is_empty() => "the tariff declares none".into(),
        None => format!("{lead} {}", quoted_list(candidates, "and")),
    }
}

/// Joins items as "a, b and c". A long list ends in "and 5 more".
pub fn list(items: impl IntoIterator<Item = impl Display>, conjunction: &str) -> String {
    const SHOWN: usize = 12;
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    if items.len() > SHOWN + 1 {
        let hidden = items.split_off(SHOWN).len();
        items.push(format!("{hidden} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} {conjunction} {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

pub fn quoted_list(items: impl IntoIterator<Item = impl Display>, conjunction: &str) -> String {
    list(items.into_iter().map(|item| quote(&item.to_string())), conjunction)
}

pub fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// A user's text in backticks for a message, escaped and truncated to 60 characters.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((cut, _)) => format!("`{}…`", printable(&text[..cut])),
        None => format!("`{}`", printable(text)),
    }
}

/// The last component of a Unix or Windows path.
pub fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A number with its noun: "1 row", "2,000 rows".
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", with_thousands(&number.to_string()), if number == 1 { "" } else { "s" })
}

/// Puts commas between the thousands of a plain decimal.
pub fn with_thousands(number: &str) -> String {
    let start = number.find(|c: char| c.is_ascii_digit()).unwrap_or(0);
    let digits = number[start..].bytes().take_while(u8::is_ascii_digit).count();
    let mut marked = number.to_owned();
    for group in 1..digits.div_ceil(3) {
        marked.insert(start + digits - 3 * group, ',');
    }
    marked
}

/// A cell of a CSV file, in quotes if it needs them.
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text.into()
    }
}

/// Whether a character would move the cursor or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Escapes the characters that are not safe to send to a terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    text.chars().map(|c| if is_unprintable(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_marks_go_into_the_whole_part() {
        assert_eq!(with_thousands("-1234567.12345"), "-1,234,567.12345");
        assert_eq!(with_thousands("123"), "123");
    }
}
