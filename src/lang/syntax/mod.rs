//! Parses text to a syntax tree, by grammar/tariff.pest. A file with syntax errors still gives a tree.

pub mod ast;
mod declarations;
mod errors;
mod expressions;
mod limits;
mod node;
mod pasted;
pub mod pasted_cells;
mod paying;
pub mod tokens;

use pest::Parser as _;

use crate::base::diag::{Problem, Problems};
use crate::base::source::{FileId, Span};
use node::{ParseNode, TextOrigin};
use parser::{Grammar, Rule};

#[allow(missing_docs)]
mod parser {
    #[derive(pest_derive::Parser)]
    #[grammar = "../grammar/tariff.pest"]
    pub struct Grammar;
}

/// Parses a whole file, reporting each declaration that it has to skip.
pub fn parse_file(file: FileId, text: &str, problems: &mut Problems) -> ast::File {
    let origin = TextOrigin { file, offset: 0 };
    match limits::check_nesting(origin, text).and_then(|()| parse(Rule::file, origin, text)) {
        Ok(nodes) => declarations::file(nodes, text, problems),
        Err(problem) => {
            problems.report(problem);
            ast::File { items: Vec::new(), damage: ast::Damage::Structure }
        }
    }
}

/// Parses the text at `span` as one expression.
pub fn parse_expr(span: Span, text: &str) -> Result<ast::Expr, Problem> {
    let origin = TextOrigin { file: span.file, offset: span.start };
    limits::check_nesting(origin, text)?;
    let nodes = parse(Rule::lone_expr, origin, text)?;
    expressions::expr(nodes.first().ok_or_else(|| errors::malformed(span))?)
}

/// Parses the text at `span` as a comma-separated list of keys.
pub fn parse_keys(span: Span, text: &str) -> Result<Vec<ast::Key>, Problem> {
    if !text.is_empty() && !text.contains([',', '"', '*']) {
        return Ok(vec![ast::Key::Named(ast::Word { text: text.into(), span })]);
    }
    let nodes = parse(Rule::lone_keys, TextOrigin { file: span.file, offset: span.start }, text)?;
    Ok(nodes.iter().filter_map(declarations::key).collect())
}

/// The text of a cell, without the quotes if it is one string.
pub fn cell_text(text: &str) -> String {
    match text.starts_with('"').then(|| Grammar::parse(Rule::string, text)) {
        Some(Ok(pairs)) if pairs.as_str() == text => node::unquote(text),
        _ => text.to_owned(),
    }
}

fn parse(rule: Rule, origin: TextOrigin, text: &str) -> Result<Vec<ParseNode<'_>>, Problem> {
    match Grammar::parse(rule, text) {
        Ok(pairs) => Ok(ParseNode::each(pairs, origin).collect()),
        Err(error) => Err(errors::describe(&error, origin, text)),
    }
}

/// Source text as a help quotes it: on one line, and without comments.
pub fn one_line(text: &str) -> String {
    let code = text.lines().map(|line| {
        let is_comment = |at: &usize| line[..*at].replace("\\\"", "").matches('"').count().is_multiple_of(2);
        line[..line.match_indices('#').map(|(at, _)| at).find(is_comment).unwrap_or(line.len())].trim()
    });
    crate::base::text::join(code.filter(|line| !line.is_empty()), " ")
}

/// The name of a choice or a place as source text, in quotes if it is not a single token.
pub fn label(name: &str) -> String {
    let is_token = Grammar::parse(Rule::token, name).is_ok_and(|pairs| pairs.as_str() == name);
    if is_token { name.into() } else { format!("\"{}\"", name.replace('\\', "\\\\").replace('"', "\\\"")) }
}
