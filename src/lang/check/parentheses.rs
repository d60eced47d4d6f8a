//! Suggests parentheses, or another order of steps, for an expression with a type error.
//!
//! A step is an operator such as `at`, `beyond` or `at least`. Steps bind more loosely than arithmetic, which
//! authors often do not expect. The expression is flattened into a chain of operands, and rewrites of that
//! chain are generated, the likeliest first. The first rewrite that type-checks becomes the help and the fix.

use std::ops::Range;

use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::join;
use crate::lang::syntax::ast::{Expr, ExprKind, Operator};

/// The longest chain that is searched, since the number of rewrites grows with the square of its length.
const MAX_OPERANDS: usize = 10;

const STEP_TAKES_ALL: &str = "a step takes all the arithmetic on each side of it, so add parentheses";

/// The precedence of the operators that a chain can have, lowest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ChainPrecedence {
    Step,
    Sum,
    Product,
}

/// `None` for comparisons and logic, which are never part of a chain.
fn precedence(operator: Operator) -> Option<ChainPrecedence> {
    use Operator::*;
    match operator {
        At | After | TieredBy | For | Beyond | AtLeast | AtMost | Rounded(_) => Some(ChainPrecedence::Step),
        Add | Subtract => Some(ChainPrecedence::Sum),
        Multiply | Divide => Some(ChainPrecedence::Product),
        Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual | And | Or => None,
    }
}

/// An operand and its source text, with the operator before it and that operator's text.
#[derive(Clone)]
struct ChainElement {
    operator: Option<(Operator, String)>,
    operand: Expr,
    text: String,
}

impl ChainElement {
    fn precedence(&self) -> Option<ChainPrecedence> {
        precedence(self.operator.as_ref()?.0)
    }

    fn is_at(&self) -> bool {
        matches!(self.operator, Some((Operator::At, _)))
    }
}

impl Checker<'_> {
    /// If a rewrite of `expr` type-checks, makes it the help of the problem that `expr` raised. `known` is
    /// the index of that problem.
    pub fn suggest_parentheses(&mut self, expr: &Expr, context: ExprContext, known: usize) {
        let is_about_fit = |problem: &Problem| {
            matches!(problem.code(), Code::UnitMismatch | Code::TypeMismatch | Code::BadTiers)
                && expr.span.contains(problem.span())
        };
        let is_chain = matches!(expr.kind, ExprKind::Binary(operator, ..) if precedence(operator).is_some());
        if self.is_speculating || !is_chain || !self.problems.get(known).is_some_and(is_about_fit) {
            return;
        }
        let mut chain = Vec::new();
        self.flatten(expr, None, &mut chain);
        let (Some(first), Some(last), 3..=MAX_OPERANDS) = (chain.first(), chain.last(), chain.len()) else {
            return;
        };
        let span = first.operand.span.to(last.operand.span);

        let forms = [
            (
                split_into_terms(&chain, ChainPrecedence::Sum),
                "`+` and `-` bind more tightly than a step, so add parentheses",
            ),
            (with_one_pair(&chain), STEP_TAKES_ALL),
            (split_into_terms(&chain, ChainPrecedence::Product), STEP_TAKES_ALL),
            (with_step_moved(&chain), "steps apply from left to right, so change their order"),
        ];
        let found = self.speculate(|checker| {
            let mut all = forms.iter().flat_map(|(own, reason)| own.iter().map(move |form| (form, reason)));
            all.find(|(form, _)| tree(form).is_some_and(|tree| checker.expr(&tree, context).is_ok()))
        });
        if let Some((form, reason)) = found {
            let text = chain_text(form);
            self.problems.propose(known, format!("{reason}: `{text}`"), span, text);
        }
    }

    /// Appends the operands of `expr` to `chain`. A part in parentheses stays one operand.
    fn flatten(&self, expr: &Expr, before: Option<(Operator, String)>, chain: &mut Vec<ChainElement>) {
        let ExprKind::Binary(operator, left, right) = &expr.kind else { return };
        let words = self.one_line(Span { start: left.span.end, end: right.span.start, ..expr.span });
        for (side, operator) in [(left, before), (right, Some((*operator, words)))] {
            match &side.kind {
                // A part in parentheses is recognised by its span, which starts before its first operand.
                ExprKind::Binary(own, first, _)
                    if precedence(*own).is_some() && first.span.start == side.span.start =>
                {
                    self.flatten(side, operator, chain)
                }
                _ => chain.push(ChainElement {
                    operator,
                    operand: (**side).clone(),
                    text: self.one_line(side.span),
                }),
            }
        }
    }
}

/// Builds the expression of a chain, by splitting it at its last operator of the lowest precedence.
fn tree(chain: &[ChainElement]) -> Option<Expr> {
    let (first, rest) = chain.split_first()?;
    let Some((at, element)) = rest.iter().enumerate().rev().min_by_key(|(_, element)| element.precedence())
    else {
        return Some(first.operand.clone());
    };
    let (left, right) = (tree(&chain[..=at])?, tree(&rest[at..])?);
    Some(Expr {
        span: left.span,
        kind: ExprKind::Binary(element.operator.as_ref()?.0, Box::new(left), Box::new(right)),
    })
}

/// The source text of a chain.
fn chain_text(chain: &[ChainElement]) -> String {
    let words = chain
        .iter()
        .flat_map(|element| [element.operator.as_ref().map_or("", |(_, words)| words), &element.text]);
    join(words.skip(1), " ")
}

/// The chain with parentheses around each of the sorted `ranges` that contains a step. `None` if that changes
/// nothing or is implausible.
fn parenthesized(chain: &[ChainElement], ranges: &[Range<usize>]) -> Option<Vec<ChainElement>> {
    let mut form = chain.to_vec();
    for range in ranges.iter().rev() {
        let inner = &chain[range.clone()];
        // `a * (b at rate)` is not offered for `a * b at rate`, because the smaller quantity may get another tier.
        if inner[0].precedence() == Some(ChainPrecedence::Product)
            && inner[1..].iter().any(ChainElement::is_at)
        {
            return None;
        }
        if inner[1..].iter().any(|element| element.precedence() == Some(ChainPrecedence::Step)) {
            // A step such as `rounded` between two literal numbers may type-check, but is never what the
            // author meant.
            let is_number = |element: &ChainElement| matches!(element.operand.kind, ExprKind::Quantity(..));
            if inner.iter().all(is_number) && !inner[1..].iter().any(ChainElement::is_at) {
                return None;
            }
            let text = format!("({})", chain_text(inner));
            form.splice(
                range.clone(),
                [ChainElement { operator: inner[0].operator.clone(), operand: tree(inner)?, text }],
            );
        }
    }
    (form.len() < chain.len()).then_some(form)
}

/// The rewrites that split the chain into terms with their own steps, at `+`, `-` and the operators of
/// `precedence`. Those with the most terms come first.
fn split_into_terms(chain: &[ChainElement], precedence: ChainPrecedence) -> Vec<Vec<ChainElement>> {
    let signs: Vec<usize> = (1..chain.len())
        .filter(|at| [Some(precedence), Some(ChainPrecedence::Sum)].contains(&chain[*at].precedence()))
        .take(5)
        .collect();
    let mut choices: Vec<u32> = (1..1 << signs.len()).collect();
    choices.sort_by_key(|chosen| chosen.count_zeros());
    let mut forms = Vec::new();
    for chosen in choices {
        let cuts = signs.iter().enumerate().filter(|(bit, _)| chosen & 1 << bit != 0).map(|(_, at)| *at);
        let starts: Vec<usize> = std::iter::once(0).chain(cuts).collect();
        let last = starts[starts.len() - 1];
        // The last term includes its own `at`. A minimum or a cap after that may be meant for the whole sum,
        // so each possible end is tried.
        let priced = (last + 1..chain.len()).find(|at| chain[*at].is_at()).unwrap_or(last);
        let ends = (priced + 1..=chain.len()).filter(|end| {
            chain.get(*end).is_none_or(|next| next.precedence() == Some(ChainPrecedence::Step))
        });
        for end in ends {
            let terms: Vec<_> =
                starts.windows(2).map(|pair| pair[0]..pair[1]).chain(std::iter::once(last..end)).collect();
            forms.extend(parenthesized(chain, &terms));
        }
    }
    forms
}

/// The rewrites with one more pair of parentheses, the smallest pair first.
fn with_one_pair(chain: &[ChainElement]) -> Vec<Vec<ChainElement>> {
    let ranges =
        (2..chain.len()).flat_map(|size| (0..=chain.len() - size).map(move |start| start..start + size));
    let is_sensible = |range: &Range<usize>| {
        let inner = &chain[range.clone()];
        // An `at` inside the rate of another `at`, or a step on literals alone, may type-check but is never
        // what the author meant.
        let is_in_price = inner[1..].iter().any(ChainElement::is_at)
            && chain[..=range.start].iter().any(ChainElement::is_at);
        !is_in_price && !inner.iter().all(|element| matches!(element.operand.kind, ExprKind::Quantity(..)))
    };
    ranges.filter(is_sensible).filter_map(|range| parenthesized(chain, &[range])).collect()
}

/// The rewrites with one step moved earlier, the shortest move first.
fn with_step_moved(chain: &[ChainElement]) -> Vec<Vec<ChainElement>> {
    let steps: Vec<&[ChainElement]> =
        chain.chunk_by(|_, next| next.precedence() != Some(ChainPrecedence::Step)).collect();
    let pairs = (1..steps.len())
        .flat_map(|distance| (1..steps.len() - distance).rev().map(move |to| (to, to + distance)));
    let moved = |(to, from): (usize, usize)| {
        let mut order = steps.clone();
        order[to..=from].rotate_right(1);
        order.concat()
    };
    pairs.map(moved).collect()
}
