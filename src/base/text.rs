//! Normalizes and compares names, and words the parts of messages.

use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A name or a short text that is shared rather than copied.
pub type Name = Arc<str>;

/// The label for rows that have no account.
pub const NO_ACCOUNT: &str = "(no account)";

/// The form in which names are compared: without case, Latin accents, spaces or punctuation.
pub fn fold(text: &str) -> String {
    // Some punctuation carries meaning and stays: `SSD+` is not `SSD`, and `v1.1` is not `v11`.
    let mut normalized = String::with_capacity(text.len());
    let mut push = |c: char| match c {
        'a'..='z' | 'A'..='Z' | '0'..='9' => normalized.push(c.to_ascii_lowercase()),
        ' ' => {}
        '&' => normalized.push_str("and"),
        '\u{300}'..='\u{36f}' => {}
        '.' if normalized.ends_with(|last: char| last.is_ascii_digit()) => normalized.push(c),
        _ if c.is_alphanumeric() || matches!(c, '+' | '#') || is_combining_mark(c) => {
            normalized.extend(c.to_lowercase());
        }
        _ => {}
    };
    if text.is_ascii() {
        text.chars().for_each(&mut push)
    } else {
        text.nfkd().for_each(&mut push)
    }
    normalized
}

/// Whether `word` is in a space-separated list. A listed word with accents also matches its normalized form.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|own| own == word || (!own.is_ascii() && fold(own) == word))
}

/// The form in which accounts and free text are compared: Unicode NFC, with no-break spaces as plain ones.
/// Case is kept.
pub fn plain_name(text: &str) -> String {
    text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).collect()
}

/// Replaces full-width characters, typeset minus signs and apostrophes, and Unicode spaces with their ASCII
/// forms.
pub fn narrow(text: &str) -> Cow<'_, str> {
    let own = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '\u{2212}' => '-',
        '\u{2019}' => '\'',
        _ if c.is_whitespace() => ' ',
        _ => c,
    };
    if text.is_ascii() { text.into() } else { text.chars().map(own).collect::<String>().into() }
}

/// The candidate that `word` most likely misspells: the nearest by edit distance, within a third of its
/// length and at most three edits.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let normalized = fold(word);
    let length = normalized.chars().count();
    if length > 100 {
        return None;
    }
    let allowed = if length < 3 { 0 } else { (length / 3).min(3) };
    let scored = candidates.into_iter().filter(|candidate| *candidate != word).filter_map(|candidate| {
        let own = fold(candidate);
        // A table may have thousands of long keys. Comparing letter counts rules out most of them before the
        // slower edit distance.
        let mut surplus = [0i32; 64];
        normalized.chars().for_each(|c| surplus[c as usize % 64] += 1);
        own.chars().for_each(|c| surplus[c as usize % 64] -= 1);
        let may_be_near =
            surplus.iter().map(|count| count.unsigned_abs() as usize).sum::<usize>() <= 2 * allowed;
        let distance = may_be_near
            .then(|| strsim::osa_distance(&normalized, &own))
            .filter(|distance| *distance <= allowed)?;
        Some((distance, strsim::osa_distance(word, candidate), candidate))
    });
    scored.min().map(|(.., candidate)| candidate)
}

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
    fn normalizing_ignores_spelling_but_not_meaning() {
        assert_eq!(fold(" Côte d’Ivoire "), fold("COTE_DIVOIRE"));
        assert_eq!(fold("ＵＳ"), "us");
        assert_ne!(fold("SSD+"), fold("SSD"));
        assert_ne!(fold("v1.1"), fold("v11"));
        assert_ne!(fold("ガ"), fold("カ"));
    }

    #[test]
    fn thousands_marks_go_into_the_whole_part() {
        assert_eq!(with_thousands("-1234567.12345"), "-1,234,567.12345");
        assert_eq!(with_thousands("123"), "123");
    }
}
