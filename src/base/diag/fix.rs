//! The byte ranges that a diagnostic labels, and the edits that would fix it.

use std::ops::Range;

use crate::base::text::Name;

/// A labelled range of a tariff file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mention {
    /// The file's name in messages.
    pub file: Name,
    /// The same for every way of naming that file.
    pub identity: Name,
    pub range: Range<usize>,
    /// The line and the column, in characters from 1, of the start and the end of the range.
    pub positions: [(usize, usize); 2],
    pub label: String,
}

/// Replacements in the file of the diagnostic's first mention.
#[derive(Debug, Clone)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<(Range<usize>, String)>,
    /// Whether the edits cannot change any bill, so that they may be made without review.
    pub is_safe: bool,
}

/// The text with the edits made. An edit that overlaps an earlier one is left out.
pub fn apply<'e>(text: &str, edits: impl Iterator<Item = &'e (Range<usize>, String)>) -> String {
    let mut edits: Vec<_> = edits.collect();
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut result, mut done) = (String::with_capacity(text.len()), 0);
    for (range, replacement) in edits {
        if let (Some(kept), Some(_)) = (text.get(done..range.start), text.get(range.clone())) {
            result.extend([kept, replacement]);
            done = range.end;
        }
    }
    result + &text[done..]
}
