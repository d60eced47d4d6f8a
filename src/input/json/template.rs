//! The fast path for JSON rows. Most rows have the same text between their values as an earlier row, so they are
//! matched against that text instead of being parsed.

use std::ops::Range;

use super::record::{flatten, range_in};

/// The layout of a row: the text before each value with that value's column, and the text after the last value. The
/// default template matches no row.
#[derive(Default)]
pub struct RowTemplate {
    steps: Vec<(Box<[u8]>, usize)>,
    end: Box<[u8]>,
}

impl RowTemplate {
    /// The template of a valid row. `None` if a key has no column.
    pub fn of(text: &str, column: impl Fn(&str) -> Option<usize>) -> Option<RowTemplate> {
        let (mut steps, mut at) = (Vec::new(), 0);
        let mut step = |key: &str, value| {
            let range = range_in(text, value);
            let before = &text.as_bytes()[std::mem::replace(&mut at, range.end)..range.start];
            column(key).map(|column| steps.push((before.into(), column))).ok_or_else(String::new)
        };
        flatten(text, &mut step).ok()?;
        Some(RowTemplate { steps, end: text.as_bytes()[at..].into() })
    }

    /// Calls `each` with each column and the range of its value. Returns `None` if the row does not match, and the
    /// calls that were made must then be undone.
    #[inline]
    pub fn read(&self, row: &[u8], mut each: impl FnMut(usize, Range<usize>)) -> Option<()> {
        let mut at = 0;
        for (before, column) in &self.steps {
            let length = plain_value(row[at..].strip_prefix(&before[..])?)?;
            at += before.len() + length;
            each(*column, at - length..at);
        }
        (!self.steps.is_empty() && row[at..] == self.end[..]).then_some(())
    }
}

/// The length of the value that starts `text`, if it is a string without escapes, an unsigned decimal, `null`, `true`
/// or `false`.
#[inline]
fn plain_value(text: &[u8]) -> Option<usize> {
    let digits = |from: usize| from + text[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    match text {
        [b'"', rest @ ..] => rest
            .iter()
            .position(|byte| matches!(byte, b'"' | b'\\' | ..b' '))
            .filter(|end| rest[*end] == b'"')
            .map(|end| end + 2),
        [b'0', b'0'..=b'9', ..] => None,
        [b'0'..=b'9', ..] => match digits(0) {
            whole if text.get(whole) == Some(&b'.') => Some(digits(whole + 1)).filter(|end| *end > whole + 1),
            whole => Some(whole),
        },
        _ => {
            ["null", "true", "false"].into_iter().find(|word| text.starts_with(word.as_bytes())).map(str::len)
        }
    }
}
