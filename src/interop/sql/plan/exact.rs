//! Decides which expressions an SQL engine can compute exactly.

use super::QueryPlan;
use crate::analysis::algebra::{PriceRangeCache, RangeAnalysis};
use crate::base::num::Num;
use crate::engine::PricingTerms;
use crate::lang::interpret::{Scope, evaluate};
use crate::lang::ir::{CalendarProperty, Expr, Kind, Reads, SqlOperator, Type};
use crate::lang::schema::{Field, Value};

/// A part of an expression that the query cannot compute.
pub struct Obstacle<'e> {
    pub part: &'e Expr,
    pub reason: &'static str,
    /// The divisor differs from row to row. The plan then refuses the tariff, instead of grouping rows by the
    /// operands.
    pub is_quotient: bool,
}

/// Whether a field is a date, which a query keeps as text.
pub fn is_date(field: &Field) -> bool {
    field.number().is_some_and(|number| number.unit.is_date())
}

impl QueryPlan<'_> {
    /// One scope for each set of options that an account has. If `expr` reads no option, one scope stands for all.
    fn option_scopes(&self, expr: &Expr) -> impl Iterator<Item = impl Scope> {
        let count = if expr.reads.any(Reads::OPTION) { usize::MAX } else { 1 };
        self.job
            .contracts
            .profiles()
            .take(count)
            .map(|profile| self.job.options(PricingTerms { version: 0, profile }))
    }

    /// The expression's value, if that is the same for every row and account.
    pub fn constant(&self, expr: &Expr) -> Option<Value> {
        let mut values = self.option_scopes(expr).map(|scope| evaluate(expr, &scope).ok());
        let first = values.next()??;
        values.all(|other| other.as_ref() == Some(&first)).then_some(first)
    }

    pub fn constant_number(&self, expr: &Expr) -> Option<Num> {
        if let Value::Number(number) = self.constant(expr)? { Some(number) } else { None }
    }

    /// The numbers in the expression that differ among the rows of a group. Comparisons are skipped, since rows are
    /// grouped by their outcomes.
    pub fn varying<'e>(&self, expr: &'e Expr) -> Vec<&'e Expr> {
        let mut found = Vec::new();
        expr.walk(&mut |part| {
            let is_number = match part.kind {
                Kind::Field { measure, .. } => {
                    measure.is_some() && !part.unit().is_some_and(|unit| unit.is_date())
                }
                Kind::Duration | Kind::Age | Kind::Calendar(_, CalendarProperty::Left) => true,
                _ => false,
            };
            found.extend(Some(part).filter(|_| is_number && !self.is_grouped(part)));
            !matches!(part.kind, Kind::Compare(..))
        });
        found
    }

    pub fn varies(&self, expr: &Expr) -> bool {
        !self.varying(expr).is_empty()
    }

    fn is_grouped(&self, part: &Expr) -> bool {
        self.grouped_numbers.iter().any(|grouped_numbers| grouped_numbers.fingerprint == part.fingerprint)
    }

    /// Whether rows are grouped by a number of a kind that `is_it` accepts.
    pub fn groups_by(&self, is_it: impl Fn(&Kind) -> bool) -> bool {
        self.grouped_numbers.iter().any(|grouped_numbers| is_it(&grouped_numbers.kind))
    }

    /// The first obstacle in an expression. `is_known` accepts the parts that the query gets by other means.
    pub fn obstacle<'e>(&self, expr: &'e Expr, is_known: &dyn Fn(&Expr) -> bool) -> Option<Obstacle<'e>> {
        let part = expr.unnamed();
        if is_known(part) || self.constant(part).is_some() {
            return None;
        }
        let is_field = |place: &Expr| matches!(place.unnamed().kind, Kind::Field { .. });
        let reason = match &part.kind {
            Kind::Arithmetic(operator, _, right) => {
                let unless_constant = |is_usable: fn(&Num) -> bool| {
                    (!self.constant_number(right).is_some_and(|right| is_usable(&right)))
                        .then_some("an engine rounds a quotient, unless its divisor is a constant")
                };
                let inexact = match operator.properties().sql {
                    SqlOperator::Product | SqlOperator::Aligned(_) => None,
                    SqlOperator::Quotient => unless_constant(|divisor| !divisor.is_zero()),
                    SqlOperator::Rounded(_) => unless_constant(Num::is_positive),
                    SqlOperator::Unsupported(reason) => {
                        return Some(Obstacle { part, reason, is_quotient: false });
                    }
                };
                if let Some(reason) = inexact {
                    return Some(Obstacle { part, reason, is_quotient: self.varies(right) });
                }
                None
            }
            Kind::Field { id, .. } if is_date(&self.job.tariff.schema.fields[*id]) => Some("it reads a date"),
            Kind::Region(_, place) | Kind::Is(place, _)
                if matches!(place.ty, Type::Place) && !is_field(place) =>
            {
                Some("its place is no column")
            }
            Kind::Is(subject, _) if subject.unit().is_some() => Some("it tests a number"),
            Kind::Option(_) => Some("this option is not set, or differs between accounts"),
            Kind::Lookup(_) | Kind::AtPrice { .. } => Some("a query knows no prices"),
            Kind::Calendar(..) => Some("it reads the calendar"),
            Kind::Meter(_) | Kind::Aggregate(_) | Kind::Reach(..) | Kind::Share { .. } | Kind::Charge(_) => {
                Some("it reads other rows")
            }
            _ => None,
        };
        let own = reason.map(|reason| Obstacle { part, reason, is_quotient: false });
        own.or_else(|| part.kind.children().into_iter().find_map(|child| self.obstacle(child, is_known)))
    }

    /// Whether a part of a charge's condition reads a meter or a charge, and so has no value until all rows are in.
    /// `and`, `or` and `not` do not count, since another operand may decide them.
    pub fn is_undecided(part: &Expr) -> bool {
        part.reads.any(Reads::METER | Reads::CHARGE) && !matches!(part.kind, Kind::Logic(..) | Kind::Not(_))
    }

    /// Whether no row of any account can make the expression negative.
    pub fn is_never_negative(&self, expr: &Expr) -> bool {
        let (schema, tables) = (&self.job.tariff.schema, PriceRangeCache::default());
        self.option_scopes(expr)
            .all(|scope| RangeAnalysis::new(schema, &scope, &tables).of(expr).is_never_negative())
    }
}
