//! Builds the AST of expressions from the parse tree.

use super::ast::{Call, Expr, ExprKind, FoldRule, Operator, Reach};
use super::limits::MAX_OPERATORS;
use super::node::ParseNode;
use super::{Rule, errors};
use crate::base::diag::{Code, Problem};
use crate::base::num::{MAX_DIGITS, Num, RoundMode};
use crate::base::source::Span;

pub const EXPRESSIONS: &[Rule] = &[Rule::conditional, Rule::any_of];

pub fn expr(node: &ParseNode) -> Result<Expr, Problem> {
    ExprBuilder { operators: 0 }.build(node)
}

pub fn round_mode(node: &ParseNode) -> RoundMode {
    match (node.find(Rule::kw_half).is_some(), node.find(Rule::kw_up).is_some()) {
        (true, true) => RoundMode::HalfUp,
        (true, false) => RoundMode::HalfEven,
        (false, true) => RoundMode::Up,
        (false, false) => RoundMode::Down,
    }
}

struct ExprBuilder {
    /// How many operators the expression has so far.
    operators: usize,
}

impl ExprBuilder {
    fn build(&mut self, node: &ParseNode) -> Result<Expr, Problem> {
        // Most precedence levels have a single child. Descending through them in a loop keeps the stack
        // shallow.
        let mut node = node.clone();
        let mut parts: Vec<ParseNode> = node.children().collect();
        while let ([only], false) = (parts.as_slice(), node.rule() == Rule::quantity) {
            node = only.clone();
            parts = node.children().collect();
        }
        let kind = match node.rule() {
            Rule::quantity => quantity(&node)?,
            Rule::path | Rule::name => ExprKind::Name(node.word()),
            Rule::date => ExprKind::Date(node.word()),
            Rule::string => ExprKind::Text(node.word()),
            Rule::group => self.build(&node.require(EXPRESSIONS)?)?.kind,
            Rule::call if let Some(problem) = super::pasted::split_number(node.text(), node.span()) => {
                return Err(problem);
            }
            Rule::call => self.call(&node)?,
            Rule::conditional => self.conditional(&node)?,
            Rule::negation | Rule::signed => return self.prefixed(&parts, node.span()),
            _ => return self.chain(&parts, node.span()),
        };
        Ok(Expr { kind, span: node.span() })
    }

    /// Counts one operator against the limit.
    fn count(&mut self, span: Span) -> Result<(), Problem> {
        self.operators += 1;
        if self.operators <= MAX_OPERATORS {
            return Ok(());
        }
        let message = format!("an expression has more than {MAX_OPERATORS} operators");
        Err(Problem::new(Code::Limit, message, span, "one too many")
            .help("a long list of cases suits a `price` table"))
    }

    /// An operand with its prefixes (`not`, `-`) and its reaches. The reaches bind more tightly.
    fn prefixed(&mut self, parts: &[ParseNode], span: Span) -> Result<Expr, Problem> {
        let (parts, reaches) = parts.split_at(parts.partition_point(|part| part.rule() != Rule::reach));
        let (operand, prefixes) = parts.split_last().ok_or_else(|| errors::malformed(span))?;
        let operand = reaches.iter().try_fold(self.build(operand)?, |inner, node| {
            self.count(node.span())?;
            Ok(Expr {
                span: inner.span.to(node.span()),
                kind: ExprKind::Reach(Box::new(inner), reach(node)?),
            })
        })?;
        prefixes.iter().rev().try_fold(operand, |inner, prefix| {
            self.count(prefix.span())?;
            let wrap = if prefix.rule() == Rule::minus { ExprKind::Negate } else { ExprKind::Not };
            Ok(Expr { span: prefix.span().to(inner.span), kind: wrap(Box::new(inner)) })
        })
    }

    /// A chain of left-associative operators.
    fn chain(&mut self, parts: &[ParseNode], span: Span) -> Result<Expr, Problem> {
        let (first, rest) = parts.split_first().ok_or_else(|| errors::malformed(span))?;
        rest.chunks(2).try_fold(self.build(first)?, |left, step| {
            self.count(step[0].span())?;
            let span = left.span.to(step[step.len() - 1].span());
            let kind = match step {
                [symbol, right] => {
                    ExprKind::Binary(operator(symbol)?, Box::new(left), Box::new(self.build(right)?))
                }
                _ => ExprKind::Is {
                    subject: Box::new(left),
                    negated: step[0].find(Rule::kw_not).is_some(),
                    values: step[0].words(&[Rule::token, Rule::string]),
                },
            };
            Ok(Expr { kind, span })
        })
    }

    fn operands(&mut self, node: &ParseNode) -> Result<Vec<Expr>, Problem> {
        node.all(EXPRESSIONS).map(|part| self.count(part.span()).and_then(|()| self.build(&part))).collect()
    }

    fn call(&mut self, node: &ParseNode) -> Result<ExprKind, Problem> {
        let per = node.all(&[Rule::per]).flat_map(|per| per.all(&[Rule::quantity, Rule::path]));
        let rules =
            node.all(&[Rule::top, Rule::gaps, Rule::rank]).map(|rule| Ok((fold_rule(&rule)?, rule.span())));
        Ok(ExprKind::Call(Box::new(Call {
            function: node.require(&[Rule::name])?.word(),
            arguments: self.operands(node)?,
            per: per
                .map(|part| self.count(part.span()).and_then(|()| self.build(&part)))
                .collect::<Result<_, _>>()?,
            filter: node
                .find(Rule::filter)
                .map(|filter| self.operands(&filter))
                .transpose()?
                .and_then(|mut own| own.pop()),
            rules: rules.collect::<Result<_, Problem>>()?,
        })))
    }

    fn conditional(&mut self, node: &ParseNode) -> Result<ExprKind, Problem> {
        let mut parts = self.operands(node)?;
        let otherwise = Box::new(parts.pop().ok_or_else(|| errors::malformed(node.span()))?);
        let mut parts = parts.into_iter();
        Ok(ExprKind::If {
            branches: std::iter::from_fn(|| parts.next().zip(parts.next())).collect(),
            otherwise,
        })
    }
}

fn fold_rule(node: &ParseNode) -> Result<FoldRule, Problem> {
    Ok(match node.rule() {
        Rule::top => FoldRule::Top(expr(&node.require(&[Rule::quantity])?)?),
        Rule::gaps => FoldRule::GapsAsZero(node.find(Rule::kw_zero).is_some()),
        _ => FoldRule::Rank(node.find(Rule::round_mode).map(|mode| round_mode(&mode))),
    })
}

fn reach(node: &ParseNode) -> Result<Reach, Problem> {
    let has = |rule| node.find(rule).is_some();
    let Some(name) = node.all(&[Rule::name, Rule::path]).next().map(|name| name.word()) else {
        return Ok(if has(Rule::kw_so) { Reach::SoFar } else { Reach::Before });
    };
    let count = node.find(Rule::number).map(|count| count.word());
    Ok(match () {
        () if has(Rule::kw_across) => Reach::Across(name),
        () if has(Rule::kw_earlier) => Reach::Earlier(name),
        () if has(Rule::kw_last) => Reach::Last(count, name),
        () if has(Rule::kw_previous) => Reach::Previous(count, name),
        () if has(Rule::kw_date) => Reach::ToDate(name),
        () => Reach::Whole(name),
    })
}

fn quantity(node: &ParseNode) -> Result<ExprKind, Problem> {
    let number = node.require(&[Rule::number])?;
    let value = Num::parse(&number.text().replace('_', "")).map_err(|_| {
        Problem::new(Code::Limit, "this number is too large or too fine to hold", number.span(), "")
            .help(format!("a number has at most {MAX_DIGITS} digits on each side of its point"))
    })?;
    Ok(ExprKind::Quantity(value, node.find(Rule::unit).map(|unit| unit.word())))
}

fn operator(node: &ParseNode) -> Result<Operator, Problem> {
    Ok(match (node.rule(), node.text()) {
        (Rule::plus, _) => Operator::Add,
        (Rule::minus, _) => Operator::Subtract,
        (Rule::times, _) => Operator::Multiply,
        (Rule::over, _) => Operator::Divide,
        (Rule::kw_at, _) => Operator::At,
        (Rule::kw_for, _) => Operator::For,
        (Rule::kw_after, _) => Operator::After,
        (Rule::tiered_by, _) => Operator::TieredBy,
        (Rule::kw_beyond, _) => Operator::Beyond,
        (Rule::at_least, _) => Operator::AtLeast,
        (Rule::at_most, _) => Operator::AtMost,
        (Rule::rounded, _) => Operator::Rounded(round_mode(&node.require(&[Rule::round_mode])?)),
        (Rule::kw_and, _) => Operator::And,
        (Rule::kw_or, _) => Operator::Or,
        (_, "<") => Operator::Less,
        (_, "<=") => Operator::LessOrEqual,
        (_, ">") => Operator::Greater,
        (_, ">=") => Operator::GreaterOrEqual,
        (_, "!=") => Operator::NotEqual,
        (_, "=" | "==") => Operator::Equal,
        _ => return Err(errors::malformed(node.span())),
    })
}
