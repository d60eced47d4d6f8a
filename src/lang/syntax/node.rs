//! A node of pest's parse tree, with spans that refer to the source file.

use pest::iterators::{Pair, Pairs};

use super::ast::Word;
use super::{Rule, errors};
use crate::base::diag::Problem;
use crate::base::source::{FileId, Span};

/// Where in a file the parsed text starts.
#[derive(Debug, Clone, Copy)]
pub struct TextOrigin {
    pub file: FileId,
    pub offset: usize,
}

impl TextOrigin {
    pub fn span(self, start: usize, end: usize) -> Span {
        Span { file: self.file, start: self.offset + start, end: self.offset + end }
    }
}

#[derive(Clone)]
pub struct ParseNode<'a> {
    pair: Pair<'a, Rule>,
    origin: TextOrigin,
}

impl<'a> ParseNode<'a> {
    /// The nodes of pest's pairs, without comments.
    pub fn each(pairs: Pairs<'a, Rule>, origin: TextOrigin) -> impl Iterator<Item = ParseNode<'a>> + use<'a> {
        pairs.filter(|pair| pair.as_rule() != Rule::remark).map(move |pair| ParseNode { pair, origin })
    }

    pub fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    pub fn text(&self) -> &'a str {
        self.pair.as_str().trim()
    }

    /// The span without white space at its ends.
    pub fn span(&self) -> Span {
        let (span, text) = (self.pair.as_span(), self.pair.as_str());
        let start = span.end() - text.trim_start().len();
        self.origin.span(start, start + self.text().len())
    }

    pub fn children(&self) -> impl Iterator<Item = ParseNode<'a>> + use<'a> {
        ParseNode::each(self.pair.clone().into_inner(), self.origin)
    }

    /// The children that match any of `rules`.
    pub fn all(&self, rules: &'static [Rule]) -> impl Iterator<Item = ParseNode<'a>> + use<'a> {
        self.children().filter(move |child| rules.contains(&child.rule()))
    }

    pub fn find(&self, rule: Rule) -> Option<ParseNode<'a>> {
        self.children().find(|child| child.rule() == rule)
    }

    /// The first child that matches any of `rules`, where the grammar guarantees one.
    pub fn require(&self, rules: &'static [Rule]) -> Result<ParseNode<'a>, Problem> {
        self.all(rules).next().ok_or_else(|| errors::malformed(self.span()))
    }

    /// The child that follows the first child matching `rule`.
    pub fn after(&self, rule: Rule) -> Option<ParseNode<'a>> {
        self.children().skip_while(|child| child.rule() != rule).nth(1)
    }

    pub fn word(&self) -> Word {
        let text = if self.rule() == Rule::string { unquote(self.text()).into() } else { self.text().into() };
        Word { text, span: self.span() }
    }

    pub fn words(&self, rules: &'static [Rule]) -> Vec<Word> {
        self.all(rules).map(|child| child.word()).collect()
    }
}

/// The content of a string token. A backslash escapes only a quote or another backslash.
pub fn unquote(token: &str) -> String {
    let inner = token.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(token);
    let mut characters = inner.chars().peekable();
    let mut text = String::with_capacity(inner.len());
    while let Some(c) = characters.next() {
        text.push(characters.next_if(|next| c == '\\' && matches!(next, '"' | '\\')).unwrap_or(c));
    }
    text
}
