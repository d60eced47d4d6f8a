//! Lowers binary operators and steps, and checks the units of their operands.

use super::Checked;
use super::checker::{Checker, ExprContext};
use super::expr::is_bare_zero;
use super::percent;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::units::Unit;
use crate::lang::ir::{
    Arithmetic, ArithmeticClass, Comparison, Domain, Expr, Kind, Logic, Reads, TierBasis, Type,
};
use crate::lang::syntax::ast::{self, ExprKind, Operator};
use crate::lang::syntax::pasted_cells::thousands_dot;

impl Checker<'_> {
    pub fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        if operator == Operator::Divide
            && let Some(warning) = thousands_dot(self.text(right.span), right.span)
        {
            self.problems.report(warning);
        }
        let operator = match operator {
            Operator::At => return self.at(left, right, None, context, span),
            Operator::After => return self.climb(TierBasis::After, left, right, context, span),
            Operator::TieredBy => return self.climb(TierBasis::TieredBy, left, right, context, span),
            Operator::And => return self.logic(Logic::And, left, right, context, span),
            Operator::Or => return self.logic(Logic::Or, left, right, context, span),
            Operator::Less => return self.comparison(Comparison::Less, left, right, context, span),
            Operator::LessOrEqual => {
                return self.comparison(Comparison::LessOrEqual, left, right, context, span);
            }
            Operator::Greater => return self.comparison(Comparison::Greater, left, right, context, span),
            Operator::GreaterOrEqual => {
                return self.comparison(Comparison::GreaterOrEqual, left, right, context, span);
            }
            Operator::Equal => return self.comparison(Comparison::Equal, left, right, context, span),
            Operator::NotEqual => return self.comparison(Comparison::NotEqual, left, right, context, span),
            Operator::Add => Arithmetic::Add,
            Operator::Subtract => Arithmetic::Subtract,
            Operator::Multiply => Arithmetic::Multiply,
            Operator::Divide => Arithmetic::Divide,
            Operator::For => Arithmetic::For,
            Operator::Beyond => Arithmetic::Beyond,
            Operator::AtLeast => Arithmetic::AtLeast,
            Operator::AtMost => Arithmetic::AtMost,
            Operator::Rounded(mode) => Arithmetic::Rounded(mode),
        };
        let (left, right) = (self.expr(left, context), self.expr(right, context));
        self.arithmetic(operator, left?, right?, span)
    }

    fn logic(
        &mut self,
        operator: Logic,
        left: &ast::Expr,
        right: &ast::Expr,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let role = &format!("each side of `{}`", operator.properties().word);
        let (left, right) = (
            self.expr_of_type(left, context, &Type::Bool, role),
            self.expr_of_type(right, context, &Type::Bool, role),
        );
        Ok(Expr::new(Kind::Logic(operator, left?, right?), Type::Bool, span))
    }

    fn comparison(
        &mut self,
        operator: Comparison,
        left: &ast::Expr,
        right: &ast::Expr,
        context: ExprContext,
        span: Span,
    ) -> Checked<Expr> {
        let left = self.expr(left, context);
        let is_equality = operator.is_equality();
        if is_equality && left.is_err() && matches!(right.kind, ExprKind::Name(_)) {
            // The right side may be a choice of the left side's type. That type is unknown after the error,
            // so the name cannot be checked.
            return left;
        }
        let right = self.expr_with_hint(right, context, left.as_ref().ok().map(|left| &left.ty));
        let (left, right) = (left?, right?);
        if matches!(left.ty, Type::Place) {
            let problem = Problem::new(
                Code::TypeMismatch,
                "places lie in each other, so they are not compared",
                span,
                "",
            );
            let is = if operator == Comparison::NotEqual { "is not" } else { "is" };
            let place = if is_literal(&right) { self.one_line(right.span) } else { "US".into() };
            return self.fail(
                problem.help(format!("test it against a place: `{} {is} {place}`", self.one_line(left.span))),
            );
        }
        if !is_equality {
            self.expect_number(&left)?;
        }
        self.common_type(&left, &right, &format!("the sides of `{}`", operator.symbol()))?;
        Ok(Expr::new(Kind::Compare(operator, left, right), Type::Bool, span))
    }

    /// The type that two expressions must share. `role` is what the error calls them.
    pub fn common_type(&mut self, left: &Expr, right: &Expr, role: &str) -> Checked<Type> {
        self.unify(left, right, role).or_else(|problem| self.fail(problem))
    }

    fn unify(&self, left: &Expr, right: &Expr, role: &str) -> Result<Type, Problem> {
        let (code, help) = match (&left.ty, &right.ty) {
            (Type::Number(_), Type::Number(_)) if is_bare_zero(left) => return Ok(right.ty.clone()),
            (Type::Number(_), Type::Number(_)) if is_bare_zero(right) => return Ok(left.ty.clone()),
            (a, b) if a.is_same(b) => return Ok(a.clone()),
            // The help changes a literal rather than a meter or a name, since a literal is easier to edit.
            (Type::Number(a), Type::Number(b)) if a.is_none() && (is_literal(left) || !is_literal(right)) => {
                (Code::UnitMismatch, self.conversion_help(left, a, b))
            }
            (Type::Number(a), Type::Number(b)) => (Code::UnitMismatch, self.conversion_help(right, b, a)),
            _ => (
                Code::TypeMismatch,
                "both must be numbers in one kind of unit, conditions, or the same choices".into(),
            ),
        };
        let (a, b) = (left.ty.describe(), right.ty.describe());
        let problem = Problem::new(code, format!("{role} do not match: {a} and {b}"), right.span, b);
        Err(problem.label(left.span, a).help(help))
    }

    pub fn arithmetic(&mut self, operator: Arithmetic, left: Expr, right: Expr, span: Span) -> Checked<Expr> {
        let (a, b) = (self.expect_number(&left), self.expect_number(&right));
        let (a, b) = (a?, b?);
        if a.is_date() || b.is_date() {
            return self.date_arithmetic(operator, [left, right], [a, b], span);
        }
        let ty = match operator.class() {
            _ if operator == Arithmetic::For && !b.dimension().is_term() => {
                let problem = Problem::new(
                    Code::UnitMismatch,
                    "`for` takes a length of time or a count of terms",
                    right.span,
                    b.describe(),
                );
                return self.fail(problem.help("multiply with `*`, or price a quantity with `at`"));
            }
            _ if operator == Arithmetic::Multiply && percent::shows_ratio(&left, &right) => {
                Type::Number(a.times(&b, 1))
            }
            ArithmeticClass::Product => Type::Number(percent::of_product(a.times(&b, 1))),
            ArithmeticClass::Quotient => Type::Number(a.times(&b, -1)),
            ArithmeticClass::Sum | ArithmeticClass::Step | ArithmeticClass::Calendar => {
                let common = self
                    .unify(&left, &right, &format!("the sides of `{}`", operator.words()))
                    .or_else(|problem| {
                        let help = self.factor_help(operator, &left, &right);
                        self.fail(help.into_iter().fold(problem, Problem::help))
                    })?;
                // The result is shown in the unit of a constant allowance or rounding step, since that is the
                // unit that the author thinks in.
                if right.reads == Reads::NOTHING && !b.is_none() { right.ty.clone() } else { common }
            }
        };
        if matches!(operator.properties().domain, Domain::NonZero | Domain::Positive)
            && right.reads == Reads::NOTHING
        {
            // Evaluating the operator once finds a zero divisor or rounding step at compile time rather than
            // on some row.
            let one = Expr::number(crate::base::num::Num::ONE, Unit::none(), span);
            self.constant_value(&Expr::new(
                Kind::Arithmetic(operator, one, right.clone()),
                ty.clone(),
                span,
            ))?;
        }
        Ok(Expr::new(Kind::Arithmetic(operator, left, right), ty, span))
    }
}

fn is_literal(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::Constant(_))
}
