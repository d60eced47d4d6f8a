//! Builds the AST of packs, policies and alerts from the parse tree.

use super::Rule;
use super::ast::{self, Body, Word};
use super::declarations::{BuildResult, by_keys, inner_expr, sources, word_after};
use super::expressions::expr;
use super::node::ParseNode;

fn title(node: &ParseNode) -> Option<Word> {
    node.find(Rule::string).map(|title| title.word())
}

fn each<T>(
    node: &ParseNode,
    rule: &'static [Rule],
    build: impl Fn(&ParseNode) -> BuildResult<T>,
) -> BuildResult<Vec<T>> {
    node.all(rule).map(|child| build(&child)).collect()
}

/// The expression after `at` or `after`, and the one after `where`.
fn value_and_filter(node: &ParseNode) -> BuildResult<(Option<ast::Expr>, Option<ast::Expr>)> {
    let value = node.find(Rule::sum).map(|value| expr(&value)).transpose()?;
    Ok((value, node.find(Rule::filter).map(|filter| inner_expr(&filter)).transpose()?))
}

pub fn prepaid(node: &ParseNode) -> BuildResult<Body> {
    let refill = |refill: &ParseNode| {
        Ok((
            refill.require(&[Rule::name])?.word(),
            word_after(refill, Rule::kw_over).zip(word_after(refill, Rule::number)),
        ))
    };
    let covers = |covers: &ParseNode| {
        let (ratio, filter) = value_and_filter(covers)?;
        Ok(ast::Covers { charges: covers.words(&[Rule::path]), ratio, filter })
    };
    Ok(Body::Prepaid(ast::Prepaid {
        title: title(node),
        unit: node.require(&[Rule::unit])?.word(),
        keys: by_keys(node),
        sources: sources(node),
        sizes: each(node, &[Rule::size], inner_expr)?,
        validities: each(node, &[Rule::valid], |valid| {
            Ok((expr(&valid.require(&[Rule::quantity])?)?, word_after(valid, Rule::kw_of)))
        })?,
        refills: each(node, &[Rule::refills], refill)?,
        covers: each(node, &[Rule::covers], covers)?,
    }))
}

pub fn policy(node: &ParseNode) -> BuildResult<Body> {
    let stage = |stage: &ParseNode| {
        let ((delay, filter), effect) = (value_and_filter(stage)?, stage.find(Rule::effect));
        let is_final = effect.as_ref().is_some_and(|effect| effect.find(Rule::kw_good).is_some());
        Ok(ast::Stage {
            name: stage.require(&[Rule::name])?.word(),
            title: title(stage),
            delay,
            filter,
            stops_billing: effect.is_some(),
            is_final,
        })
    };
    let stages = each(node, &[Rule::stage], stage)?;
    Ok(Body::Policy(ast::Policy { term: word_after(node, Rule::kw_of), sources: sources(node), stages }))
}

pub fn alert(node: &ParseNode) -> BuildResult<Body> {
    Ok(Body::Alert(ast::Alert {
        title: title(node),
        sources: sources(node),
        when: each(node, &[Rule::when], inner_expr)?,
    }))
}
