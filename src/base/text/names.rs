//! Normalizes names for comparison, and finds the name that a word misspells.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The form in which names are compared: without case, Latin accents, spaces or punctuation.
pub fn normalize_name(text: &str) -> String {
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
pub fn is_in_word_list(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|own| own == word || (!own.is_ascii() && normalize_name(own) == word))
}

/// The form in which accounts and free text are compared: Unicode NFC, with no-break spaces as plain ones.
/// Case is kept.
pub fn normalize_text(text: &str) -> String {
    text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}') { ' ' } else { c }).collect()
}

/// Replaces full-width characters, typeset minus signs and apostrophes, and Unicode spaces with their ASCII
/// forms.
pub fn to_ascii_forms(text: &str) -> Cow<'_, str> {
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
    let normalized = normalize_name(word);
    let length = normalized.chars().count();
    if length > 100 {
        return None;
    }
    let allowed = if length < 3 { 0 } else { (length / 3).min(3) };
    let scored = candidates.into_iter().filter(|candidate| *candidate != word).filter_map(|candidate| {
        let own = normalize_name(candidate);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normalizing_ignores_spelling_but_not_meaning() {
        assert_eq!(normalize_name(" Côte d’Ivoire "), normalize_name("COTE_DIVOIRE"));
        assert_eq!(normalize_name("ＵＳ"), "us");
        assert_ne!(normalize_name("SSD+"), normalize_name("SSD"));
        assert_ne!(normalize_name("v1.1"), normalize_name("v11"));
        assert_ne!(normalize_name("ガ"), normalize_name("カ"));
    }
}
