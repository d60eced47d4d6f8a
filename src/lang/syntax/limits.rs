//! Bounds that keep every later stage's recursion shallow.

use super::node::TextOrigin;
use crate::base::diag::{Code, Problem};

pub const MAX_NESTING: usize = 16;
pub const MAX_OPERATORS: usize = 200;

/// Refuses deep parentheses before pest recurses into them.
pub fn check_nesting(origin: TextOrigin, text: &str) -> Result<(), Problem> {
    if memchr::memchr_iter(b'(', text.as_bytes()).nth(MAX_NESTING).is_none() {
        return Ok(());
    }
    let mut depth = 0usize;
    let mut offset = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        // A line that starts with `|` resets the depth, because a table cell may leave a parenthesis open.
        if line.trim_start().starts_with('|') {
            depth = 0;
        }
        let (mut in_string, mut escaped) = (false, None);
        let marks =
            line.bytes().enumerate().filter(|(_, byte)| matches!(byte, b'"'..=b')' | b'\\' | b'{' | b'}'));
        for (index, byte) in marks {
            match byte {
                b'"' if escaped != Some(index) => in_string = !in_string,
                _ if in_string => {}
                b'#' => break,
                b'(' => depth += 1,
                b')' => depth = depth.saturating_sub(1),
                b'{' | b'}' => depth = 0,
                _ => {}
            }
            escaped = (in_string && byte == b'\\' && escaped != Some(index)).then_some(index + 1);
            if depth > MAX_NESTING {
                let message = format!("parentheses nest more than {MAX_NESTING} deep");
                let span = origin.span(offset + index, offset + index + 1);
                return Err(
                    Problem::new(Code::Limit, message, span, "one too many").help("name a part with `let`")
                );
            }
        }
        offset += line.len();
    }
    Ok(())
}
