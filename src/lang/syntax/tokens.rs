//! Flattens a file's parse tree into tokens, comments included, for the formatter.

use std::ops::Range;

use super::Rule;
use super::node::{ParseNode, TextOrigin};
use crate::base::diag::Problem;
use crate::base::source::FileId;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TokenKind {
    Comment,
    /// A whole row of a table, with the range of each cell's text.
    Row(Vec<Range<usize>>),
    OpenBrace,
    CloseBrace,
    /// The `=` of a declaration or of a region.
    Defines,
    /// The `:` of a field or an option.
    Colon,
    Other,
}

#[derive(Debug, Clone)]
pub struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
    /// Whether the token follows the previous one without a space.
    pub has_no_space_before: bool,
    /// For the first token of a statement, the kind of statement.
    pub starts: Option<StatementKind>,
    /// The token's grammar rule and its depth in the tree. Two files whose tokens agree in this and in their
    /// text mean the same.
    pub shape: (u16, usize),
}

/// The kinds of statement that the formatter aligns with their neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatementKind {
    Field,
    Option,
    Region,
    /// `meter`, `let`, `unit` or `price`, with its grammar rule. Only definitions of the same rule are
    /// aligned.
    Definition(u16),
    Other,
}

/// The tokens of a file that has no syntax error.
pub fn tokens(file: FileId, text: &str) -> Result<Vec<Token>, Problem> {
    let mut collector =
        TokenCollector { text, tokens: Vec::new(), starts: None, no_space_before_next: false };
    let origin = TextOrigin { file, offset: 0 };
    super::limits::check_nesting(origin, text)?;
    super::parse(Rule::file, origin, text)?.iter().for_each(|node| collector.node(node, Rule::file, 0));
    collector.comments_until(text.len());
    Ok(collector.tokens)
}

struct TokenCollector<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    /// The statement that the next token starts.
    starts: Option<StatementKind>,
    /// Whether the next token follows without a space.
    no_space_before_next: bool,
}

impl TokenCollector<'_> {
    /// Adds the comments between the last token and the offset `end`.
    fn comments_until(&mut self, end: usize) {
        let mut at = self.tokens.last().map_or(0, |last| last.range.end);
        while let Some(start) = self.text.get(at..end).and_then(|gap| gap.find('#')).map(|offset| at + offset)
        {
            at = self.text[start..end].find(['\n', '\r']).map_or(end, |length| start + length);
            let range = start..start + self.text[start..at].trim_end().len();
            self.tokens.push(Token {
                kind: TokenKind::Comment,
                range,
                has_no_space_before: false,
                starts: None,
                shape: (0, 0),
            });
        }
    }

    /// Adds the tokens of a node. A table row counts as one token.
    fn node(&mut self, node: &ParseNode, parent: Rule, depth: usize) {
        use Rule::*;
        let rule = node.rule();
        self.starts = self.starts.or(match (parent, rule) {
            (_, EOI | line_end) => return,
            (_, field) => Some(StatementKind::Field),
            (_, option) => Some(StatementKind::Option),
            (_, region | band) => Some(StatementKind::Region),
            (_, meter | let_decl | unit_decl | price) => Some(StatementKind::Definition(rule as u16)),
            (file | version, _) | (_, size | valid | refills | covers | stage | side_table | balance) => {
                Some(StatementKind::Other)
            }
            (_, when | bill | shared | set | expect | window_from | window_to | kw_spread | row) => {
                Some(StatementKind::Other)
            }
            (charge | price_table | example | prepaid | overdue | expiry | alert, source) => {
                Some(StatementKind::Other)
            }
            _ => None,
        }
        .filter(|_| rule != file));
        if matches!(rule, EOI | line_end) {
            return;
        }
        if rule != row && node.children().next().is_some() {
            return node.children().for_each(|child| self.node(&child, rule, depth + 1));
        }
        let span = node.span();
        self.comments_until(span.start);
        let touches = self.tokens.last().is_some_and(|last| last.range.end == span.start);
        let kind = match (parent, rule) {
            (_, row) => {
                TokenKind::Row(node.all(&[cell]).map(|own| own.span().start..own.span().end).collect())
            }
            (_, open) => TokenKind::OpenBrace,
            (_, close) => TokenKind::CloseBrace,
            (meter | let_decl | unit_decl | price | region | band, equals) => TokenKind::Defines,
            (field | option, colon) => TokenKind::Colon,
            _ => TokenKind::Other,
        };
        // A hyphen inside a word stays unspaced: `eu-west` can be a choice, which spaces would turn into a
        // subtraction.
        let is_hyphen = (parent, rule) == (sum, minus)
            && touches
            && self.text[span.end..].starts_with(char::is_alphanumeric)
            && self.text[..span.start]
                .rsplit(|c: char| !c.is_alphanumeric() && !"_-.".contains(c))
                .next()
                .is_some_and(|lead| lead.contains(char::is_alphabetic));
        let has_no_space_before = self.no_space_before_next
            || is_hyphen
            || match (parent, rule) {
                (quantity, unit) => touches || node.text() == "%",
                (call | expect_value, open_paren) | (_, comma | colon | close_paren) => true,
                (_, close) => self.tokens.last().is_some_and(|last| last.kind == TokenKind::OpenBrace),
                _ => false,
            };
        self.no_space_before_next = is_hyphen || rule == open_paren || (parent, rule) == (signed, minus);
        self.tokens.push(Token {
            kind,
            range: span.start..span.end,
            has_no_space_before,
            starts: self.starts.take(),
            shape: (rule as u16, depth),
        });
    }
}
