//! Groups tokens into indented lines.

use crate::lang::syntax::tokens::{StatementKind, Token, TokenKind};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LineStyle {
    #[default]
    Plain,
    Row,
    /// A statement whose parts are aligned with those of neighbouring statements of the same kind.
    Columns(StatementKind),
}

#[derive(Debug, Default)]
pub struct FormattedLine {
    pub depth: usize,
    pub style: LineStyle,
    /// The cells of a table row, or the parts of a statement that are aligned. Empty for a comment or a blank
    /// line.
    pub parts: Vec<String>,
    pub comment: Option<String>,
}

impl FormattedLine {
    pub fn is_blank(&self) -> bool {
        self.parts.is_empty() && self.comment.is_none()
    }
}

/// Splits tokens at the author's line breaks. Blank lines collapse to one, and are dropped next to the inside
/// of a brace.
pub fn split(text: &str, tokens: &[Token]) -> Vec<FormattedLine> {
    let breaks = |a: &Token, b: &Token| {
        let gap = &text[a.range.end..b.range.start];
        let is_row = |token: &Token| matches!(token.kind, TokenKind::Row(_));
        (gap.matches(['\n', '\r']).count() - gap.matches("\r\n").count()).max(usize::from(is_row(b)))
    };
    let (mut lines, mut depth, mut previous): (Vec<FormattedLine>, usize, Option<&Token>) =
        (Vec::new(), 0, None);
    let groups: Vec<&[Token]> = tokens.chunk_by(|a, b| breaks(a, b) == 0).collect();
    for (index, group) in groups.iter().enumerate() {
        let first = &group[0];
        if previous
            .is_some_and(|previous| breaks(previous, first) > 1 && previous.kind != TokenKind::OpenBrace)
            && first.kind != TokenKind::CloseBrace
        {
            lines.push(FormattedLine::default());
        }
        // A comment is indented like the code below it.
        let code = groups[index..]
            .iter()
            .take(100)
            .map(|group| &group[0])
            .find(|token| token.kind != TokenKind::Comment);
        let continues = code.is_some_and(|code| code.starts.is_none() && code.kind != TokenKind::CloseBrace);
        let own =
            (depth + usize::from(continues)).saturating_sub(usize::from(first.kind == TokenKind::CloseBrace));
        lines.push(line(text, group, own));
        for token in *group {
            depth = (depth + usize::from(token.kind == TokenKind::OpenBrace))
                .saturating_sub(usize::from(token.kind == TokenKind::CloseBrace));
        }
        previous = group.last();
    }
    lines
}

fn line(text: &str, tokens: &[Token], depth: usize) -> FormattedLine {
    let (comment, code) = match tokens.split_last() {
        Some((last, code)) if last.kind == TokenKind::Comment => {
            (Some(text[last.range.clone()].to_owned()), code)
        }
        _ => (None, tokens),
    };
    let (style, parts) = match code {
        [] => (LineStyle::Plain, Vec::new()),
        [Token { kind: TokenKind::Row(cells), .. }] => {
            (LineStyle::Row, cells.iter().map(|cell| text[cell.clone()].to_owned()).collect())
        }
        _ => statement(text, code),
    };
    FormattedLine { depth, style, parts, comment }
}

/// The style of a statement, and its text cut where it is aligned: after a field's `:`, or before a
/// definition's `=`.
fn statement(text: &str, code: &[Token]) -> (LineStyle, Vec<String>) {
    let position = |kind: TokenKind| code.iter().position(|token| token.kind == kind);
    let cuts = match code[0].starts {
        Some(StatementKind::Field | StatementKind::Option) => {
            position(TokenKind::Colon).map(|colon| vec![colon + 1])
        }
        Some(StatementKind::Region) => position(TokenKind::Defines).map(|equals| vec![1, equals]),
        // A definition that lists choices would push its neighbours far to the right, and one with its value
        // on the next line has nothing to align.
        Some(StatementKind::Definition(_)) => position(TokenKind::Defines)
            .filter(|equals| *equals == 2 && code.len() > 3)
            .map(|equals| vec![equals]),
        _ => None,
    };
    let spaced = |tokens: &[Token]| {
        let word = |(index, token): (usize, &Token)| {
            [if index == 0 || token.has_no_space_before { "" } else { " " }, &text[token.range.clone()]]
        };
        tokens.iter().enumerate().flat_map(word).collect::<String>()
    };
    match cuts.zip(code[0].starts) {
        Some((cuts, statement)) => {
            let edges: Vec<usize> = [0].into_iter().chain(cuts).chain([code.len()]).collect();
            (
                LineStyle::Columns(statement),
                edges.windows(2).map(|edge| spaced(&code[edge[0]..edge[1]])).collect(),
            )
        }
        None => (LineStyle::Plain, vec![spaced(code)]),
    }
}
