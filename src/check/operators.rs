//! The unit rules of operators and steps.

use super::Checked;
use super::checker::{Checker, Site};
use super::expr::is_bare_zero;
use crate::diag::{Code, Problem};
use crate::ir::{Arithmetic, Climb, Comparison, Expr, Kind, Logic, Reads, Type};
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Operator};
use crate::syntax::pasted_cells::thousands_dot;
use crate::units::{Unit, is_currency};

/// Says what would turn `expr`, which is in `found`, into `wanted`.
pub fn conversion_help(expr: &Expr, found: &Unit, wanted: &Unit) -> String {
    let (factor, inverse) = (wanted.times(found, -1), found.times(wanted, -1));
    let per_month = |unit: &Unit| unit.times(&Unit::base("month"), 1).dimension() == Unit::hour().dimension();
    let has_currency = |unit: &Unit| unit.dimension().as_base().is_some_and(is_currency);
    match () {
        () if found.is_none() && matches!(expr.kind, Kind::Constant(_)) => {
            format!("give the number its unit: `{expr} {wanted}`")
        }
        () if factor.dimension().is_time() && factor.numerator() == factor => format!("this is {found}: add `for 1 {factor}`"),
        () if inverse.dimension().is_time() && expr.all_parts().iter().any(|part| matches!(part.kind, Kind::Duration)) => {
 format!("this is held over time, so its prices and tiers are too: write them like `USD/{wanted}/month` and `50 {wanted}*month`")
 }
 () if factor.dimension().is_time() || inverse.dimension().is_time() => {
            "one side is a rate and the other an amount: a peak takes a price for each Mbps, and a sum one for each GB".into()
        }
        () if per_month(&factor) || per_month(&inverse) => {
            "months differ in length, so say how they convert: `unit month = 730 h`".into()
        }
        () if has_currency(found) && has_currency(wanted) => format!("convert it at a rate, as in `* 1.10 {factor}`"),
        () if wanted.is_none() => format!("divide it by a quantity in {found}"),
        () => format!("it lacks a factor in {factor}"),
    }
}

impl Checker<'_> {
    pub fn binary(
        &mut self,
        operator: Operator,
        left: &ast::Expr,
        right: &ast::Expr,
        site: Site,
        span: Span,
    ) -> Checked<Expr> {
        if operator == Operator::Divide
            && let Some(warning) = thousands_dot(self.text(right.span), right.span)
        {
            self.problems.report(warning);
        }
        let operator = match operator {
            Operator::At => return self.at(left, right, None, site, span),
            Operator::After => return self.climb(Climb::After, left, right, site, span),
            Operator::TieredBy => return self.climb(Climb::TieredBy, left, right, site, span),
            Operator::And => return self.logic(Logic::And, left, right, site, span),
            Operator::Or => return self.logic(Logic::Or, left, right, site, span),
            Operator::Less => return self.comparison(Comparison::Less, left, right, site, span),
            Operator::LessOrEqual => {
                return self.comparison(Comparison::LessOrEqual, left, right, site, span);
            }
            Operator::Greater => return self.comparison(Comparison::Greater, left, right, site, span),
            Operator::GreaterOrEqual => {
                return self.comparison(Comparison::GreaterOrEqual, left, right, site, span);
            }
            Operator::Equal => return self.comparison(Comparison::Equal, left, right, site, span),
            Operator::NotEqual => return self.comparison(Comparison::NotEqual, left, right, site, span),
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
        let (left, right) = (self.expr(left, site), self.expr(right, site));
        self.arithmetic(operator, left?, right?, span)
    }

    fn logic(
        &mut self,
        operator: Logic,
        left: &ast::Expr,
        right: &ast::Expr,
        site: Site,
        span: Span,
    ) -> Checked<Expr> {
        let role = if operator == Logic::And { "each side of `and`" } else { "each side of `or`" };
        let (left, right) =
            (self.typed(left, site, &Type::Bool, role), self.typed(right, site, &Type::Bool, role));
        Ok(Expr::new(Kind::Logic(operator, left?, right?), Type::Bool, span))
    }

    fn comparison(
        &mut self,
        operator: Comparison,
        left: &ast::Expr,
        right: &ast::Expr,
        site: Site,
        span: Span,
    ) -> Checked<Expr> {
        let left = self.expr(left, site);
        let is_equality = matches!(operator, Comparison::Equal | Comparison::NotEqual);
        if is_equality && left.is_err() && matches!(right.kind, ExprKind::Name(_)) {
            // The right side may be a choice of the type that is now unknown.
            return left;
        }
        let right = self.hinted(right, site, left.as_ref().ok().map(|left| &left.ty));
        let (left, right) = (left?, right?);
        if matches!(left.ty, Type::Place) {
            let problem = Problem::new(
                Code::TypeMismatch,
                "places lie in each other, so they are not compared",
                span,
                "",
            );
            return self.fail(problem.help(format!("write `{left} is ...`")));
        }
        if !is_equality {
            self.need_number(&left)?;
        }
        self.common_type(&left, &right, &format!("the sides of `{}`", operator.symbol()))?;
        Ok(Expr::new(Kind::Compare(operator, left, right), Type::Bool, span))
    }

    /// The type of two things that must be alike.
    pub fn common_type(&mut self, left: &Expr, right: &Expr, role: &str) -> Checked<Type> {
        let (code, help) = match (&left.ty, &right.ty) {
            (Type::Number(_), Type::Number(_)) if is_bare_zero(left) => return Ok(right.ty.clone()),
            (Type::Number(_), Type::Number(_)) if is_bare_zero(right) => return Ok(left.ty.clone()),
            (a, b) if a.is_same(b) => return Ok(a.clone()),
            (Type::Number(a), Type::Number(b)) if a.is_none() => {
                (Code::UnitMismatch, conversion_help(left, a, b))
            }
            (Type::Number(_), Type::Number(_))
                if !is_rate(right)
                    && (is_rate(left)
                        || (is_money(left) && !is_money(right) && right.reads.any(Reads::METER)))
                    && role.contains('+') =>
            {
                let grouping = "`+` binds more tightly than `at`, so what is priced needs parentheses: `(a at p) + (b at q)`, `fee + (a at p)`";
                (Code::UnitMismatch, grouping.into())
            }
            (Type::Number(_), Type::Number(b))
                if let Kind::AtRate { quantity, .. } | Kind::AtPrice { quantity, .. } = &left.kind
                    && quantity.unit().is_some_and(|own| own.dimension() == b.dimension()) =>
            {
                (Code::UnitMismatch, "steps apply from left to right: put this one before `at`".into())
            }
            (Type::Number(a), Type::Number(b)) => (Code::UnitMismatch, conversion_help(right, b, a)),
            _ => (
                Code::TypeMismatch,
                "both must be numbers in one kind of unit, conditions, or the same choices".into(),
            ),
        };
        let (a, b) = (left.ty.describe(), right.ty.describe());
        let problem = Problem::new(code, format!("{role} do not match: {a} and {b}"), right.span, b);
        self.fail(problem.label(left.span, a).help(help))
    }

    pub fn arithmetic(&mut self, operator: Arithmetic, left: Expr, right: Expr, span: Span) -> Checked<Expr> {
        let (a, b) = (self.need_number(&left), self.need_number(&right));
        let (a, b) = (a?, b?);
        if a.is_date() || b.is_date() {
            return self.date_arithmetic(operator, [left, right], [a, b], span);
        }
        let ty = match operator {
            Arithmetic::For if !b.dimension().is_term() => {
                let problem = Problem::new(
                    Code::UnitMismatch,
                    "`for` takes a length of time or a count of terms",
                    right.span,
                    b.describe(),
                );
                return self.fail(problem.help("multiply with `*`, or price a quantity with `at`"));
            }
            Arithmetic::Multiply | Arithmetic::For => Type::Number(a.times(&b, 1)),
            Arithmetic::Divide => Type::Number(a.times(&b, -1)),
            _ => {
                let common =
                    self.common_type(&left, &right, &format!("the sides of `{}`", operator.words()))?;
                // An allowance or a step is written in the unit that its author thinks in.
                if right.reads == Reads::NOTHING && !b.is_none() { right.ty.clone() } else { common }
            }
        };
        if matches!(operator, Arithmetic::Divide | Arithmetic::Rounded(_)) && right.reads == Reads::NOTHING {
            // Trying it on a constant finds a zero divisor or step now rather than on some row.
            let one = Expr::number(crate::num::Num::ONE, Unit::none(), span);
            self.constant_value(&Expr::new(
                Kind::Arithmetic(operator, one, right.clone()),
                ty.clone(),
                span,
            ))?;
        }
        Ok(Expr::new(Kind::Arithmetic(operator, left, right), ty, span))
    }
}

/// Whether it looks like the rate of `a at rate + b`, which has swallowed the next term.
fn is_rate(expr: &Expr) -> bool {
    matches!(expr.unnamed().kind, Kind::Constant(_) | Kind::Lookup(_))
        && expr
            .unit()
            .is_some_and(|unit| unit.to_string().split_once('/').is_some_and(|(top, _)| is_currency(top)))
}

fn is_money(expr: &Expr) -> bool {
    expr.unit().and_then(|unit| unit.dimension().as_base()).is_some_and(is_currency)
}
