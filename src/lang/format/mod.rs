//! The formatter. It keeps the author's line breaks and comments, and normalizes indentation, spaces and
//! columns.

mod align;
mod lines;

use crate::base::diag::{Code, Diagnostic, Error, Problems};
use crate::base::source::{FileId, Sources};
use crate::lang::syntax::parse_file;
use crate::lang::syntax::tokens::{Token, TokenKind, tokens};

/// Formats a file. It is an error if the file has a syntax error, or if the formatted text would parse
/// differently.
pub fn format(name: &str, text: &str) -> Result<String, Error> {
    let (mut sources, mut problems) = (Sources::default(), Problems::default());
    let file = sources.add(name, name, text.into());
    parse_file(file, text, &mut problems);
    let before = tokens(file, text)
        .map_err(|problem| problems.report(problem))
        .ok()
        .filter(|_| !problems.has_errors());
    let Some(before) = before else { return Err(Error::new(problems.resolve(&sources))) };
    let newline = if text.split_inclusive('\n').next().is_some_and(|line| line.ends_with("\r\n")) {
        "\r\n"
    } else {
        "\n"
    };
    let formatted: String =
        align::render(lines::split(text, &before)).into_iter().map(|line| line + newline).collect();
    check_meaning(name, file, (text, &before), &formatted).map(|()| formatted)
}

/// What formatting must preserve: each token's position in the tree and its text, comments included.
fn meaning<'a>(text: &'a str, tokens: &[Token]) -> Vec<((u16, usize), Vec<&'a str>)> {
    let texts = |token: &Token| match &token.kind {
        TokenKind::Row(cells) => cells
            .iter()
            .map(|cell| &text[cell.clone()])
            .map(|cell| if align::is_separator(cell) { "---" } else { cell })
            .collect(),
        _ => vec![&text[token.range.clone()]],
    };
    // A blank line between two rows starts another table.
    let breaks =
        tokens.windows(2).filter(|pair| pair.iter().all(|token| matches!(token.kind, TokenKind::Row(_))));
    let breaks = breaks.map(|pair| {
        ((0, text[pair[0].range.end..pair[1].range.start].matches('\n').count().min(2)), Vec::new())
    });
    tokens.iter().map(|token| (token.shape, texts(token))).chain(breaks).collect()
}

fn check_meaning(
    name: &str,
    file: FileId,
    (text, before): (&str, &[Token]),
    formatted: &str,
) -> Result<(), Error> {
    if tokens(file, formatted).is_ok_and(|after| meaning(formatted, &after) == meaning(text, before)) {
        return Ok(());
    }
    let diagnostic = Diagnostic::new(
        Code::CannotFormat,
        format!("formatting `{name}` would change its meaning, so it is left as it is"),
    );
    Err(diagnostic.with_help("put each table row on a line of its own, and end all lines in one way").into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_that_reads_differently_is_refused() {
        let text = "let a = 2 GB / b # why\nprice p in USD {\n| k | price |\n\n| k | price |\n}\n";
        let before = tokens(FileId::default(), text).unwrap();
        let check =
            |changed: String| check_meaning("t", FileId::default(), (text, &before), &changed).is_ok();
        assert!(check(text.replace(" = ", "  =  ")));
        for (from, to) in [("GB / b", "GB/b"), (" # why", ""), ("\n\n", "\n")] {
            assert!(!check(text.replace(from, to)), "{from}");
        }
    }
}
