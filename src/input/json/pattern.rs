//! Most rows have the same text between their values as the row before. Those are read without a parser.

use std::ops::Range;

use super::record::{flatten, range_in};

/// The text before each value of a row with that value's column, and the text after the last.
#[derive(Default)]
pub struct Pattern {
    steps: Vec<(Box<[u8]>, usize)>,
    end: Box<[u8]>,
}

impl Pattern {
    /// Of a row that is known to be good.
    pub fn of(text: &str, column: impl Fn(&str) -> Option<usize>) -> Option<Pattern> {
        let (mut steps, mut at) = (Vec::new(), 0);
        let mut step = |key: &str, value| {
            let range = range_in(text, value);
            let before = &text.as_bytes()[std::mem::replace(&mut at, range.end)..range.start];
            column(key).map(|column| steps.push((before.into(), column))).ok_or_else(String::new)
        };
        flatten(text, &mut step).ok()?;
        Some(Pattern { steps, end: text.as_bytes()[at..].into() })
    }

    /// Hands over each column with the place of its value. `None` if the row is not of this pattern after all.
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

/// The length of a string without escapes, a number without an exponent, or a word.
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
