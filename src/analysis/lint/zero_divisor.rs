//! Finds a divisor that can be zero, which would stop a run.
//!
//! The visitor carries the conditions that guard each expression: the charge's `when`, a fold's `where`, the
//! tests of an `if`, and the other side of an `and` or an `or`. A division is reported if some case passes
//! all its guards while the divisor is zero.

use super::LintContext;
use crate::analysis::algebra::{ConditionCases, is_never_negative};
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Comparison, Expr, Kind, Logic, Reads, Type};
use crate::lang::schema::Schema;

/// A condition, and the value that it has whenever the current expression matters.
type Guard<'a> = (&'a Expr, bool);

const IN_CHARGE: &str = "the charge's `when`";
const IN_FOLD: &str = "the `where` of its fold";

pub fn check(context: &LintContext) -> Vec<Problem> {
    let mut visitor =
        DivisorVisitor { schema: &context.tariff.schema, found: Vec::new(), guard_hint: IN_CHARGE };
    for charge in context.charges() {
        charge.keys.iter().map(|key| &key.expr).chain(&charge.when).for_each(|part| visitor.visit(part, &[]));
        visitor.visit(&charge.bill, &charge.when.iter().map(|when| (when, true)).collect::<Vec<_>>());
    }
    visitor.found
}

struct DivisorVisitor<'a> {
    schema: &'a Schema,
    found: Vec<Problem>,
    /// Where a guard for the current expression could be written, for the help text.
    guard_hint: &'static str,
}

impl DivisorVisitor<'_> {
    fn visit<'e>(&mut self, expr: &'e Expr, guards: &[Guard<'e>]) {
        let with = |more: &[Guard<'e>]| [guards, more].concat();
        let outer = self.guard_hint;
        if matches!(expr.kind, Kind::Meter(_) | Kind::Aggregate(_)) {
            self.guard_hint = IN_FOLD;
        }
        match &expr.kind {
            Kind::Meter(meter) => {
                meter.filter.iter().for_each(|filter| self.visit(filter, guards));
                self.visit(
                    &meter.value,
                    &with(&meter.filter.iter().map(|filter| (filter, true)).collect::<Vec<_>>()),
                );
            }
            // The outer guards are dropped: what holds for a whole line need not hold for each of its groups.
            Kind::Aggregate(aggregate) => {
                aggregate.filter.iter().for_each(|filter| self.visit(filter, &[]));
                self.visit(
                    &aggregate.value,
                    &aggregate.filter.iter().map(|filter| (filter, true)).collect::<Vec<_>>(),
                );
            }
            Kind::Logic(operator, a, b) => {
                self.visit(a, &with(&[(b, *operator == Logic::And)]));
                self.visit(b, &with(&[(a, *operator == Logic::And)]));
            }
            Kind::If(branches, otherwise) => {
                let mut guards = guards.to_vec();
                for (test, value) in branches {
                    self.visit(test, &guards);
                    self.visit(value, &[&guards[..], &[(test, true)]].concat());
                    guards.push((test, false));
                }
                self.visit(otherwise, &guards);
            }
            kind => {
                if let Kind::Arithmetic(Arithmetic::Divide, _, divisor) = kind {
                    self.found.extend(
                        self.zero_part(divisor, guards).map(|part| finding(divisor, part, self.guard_hint)),
                    );
                }
                kind.children().into_iter().for_each(|child| self.visit(child, guards));
            }
        }
        self.guard_hint = outer;
    }

    /// The part of `divisor` that can make it zero, unless `guards` or its form rule that out.
    fn zero_part<'e>(&self, divisor: &'e Expr, guards: &[Guard]) -> Option<&'e Expr> {
        let zero = Expr::number(Num::ZERO, divisor.unit()?.clone(), divisor.span);
        let is_zero =
            Expr::new(Kind::Compare(Comparison::Equal, divisor.clone(), zero), Type::Bool, divisor.span);
        let cases =
            ConditionCases::of(guards.iter().map(|(guard, _)| *guard).chain([&is_zero]), self.schema)?;
        cases.iter().find(|case| {
            case.holds(&is_zero) && guards.iter().all(|(guard, wanted)| case.holds(guard) == *wanted)
        })?;
        let part = |part: &'e Expr| self.zero_part(part, guards);
        match &divisor.unnamed().kind {
            Kind::Arithmetic(Arithmetic::Multiply | Arithmetic::For | Arithmetic::AtMost, a, b) => {
                part(a).or_else(|| part(b))
            }
            Kind::Arithmetic(
                Arithmetic::Divide | Arithmetic::Rounded(crate::base::num::RoundMode::Up),
                a,
                _,
            ) => part(a),
            Kind::Arithmetic(Arithmetic::AtLeast, a, b) => part(a).and(part(b)).map(|_| divisor),
            Kind::Arithmetic(Arithmetic::Add, a, b) if is_never_negative(divisor, self.schema) => {
                part(a).and(part(b)).map(|_| divisor)
            }
            Kind::If(branches, otherwise) => branches
                .iter()
                .map(|(_, value)| value)
                .chain([otherwise])
                .find(|value| value.reads == Reads::NOTHING && part(value).is_some()),
            Kind::Lookup(price) => price
                .table
                .schedules
                .iter()
                .any(|(_, schedule)| {
                    !schedule.is_dynamic()
                        && schedule.tiers[0].rate.as_ref().is_some_and(|rate| rate.price.is_zero())
                })
                .then_some(divisor),
            // Only an option's default is checked: a user who sets it to zero gets an error at once.
            Kind::Option(option) => option
                .default
                .as_ref()
                .filter(|default| number(default, &self.schema.locations).is_ok_and(|value| value.is_zero()))
                .map(|_| divisor),
            // Durations and the lengths of periods are taken to be above zero.
            Kind::Duration | Kind::Calendar(..) => None,
            _ => Some(divisor),
        }
    }
}

fn finding(divisor: &Expr, part: &Expr, guard_hint: &str) -> Problem {
    let when = match &part.unnamed().kind {
        Kind::Meter(_) => format!("in a period in which `{part}` reads no row, or only zeros"),
        Kind::Field { .. } => format!("on a row whose `{part}` is 0"),
        _ => format!("when `{part}` is 0"),
    };
    Problem::new(Code::ZeroDivisor, format!("this divides by zero {when}"), divisor.span, "can be 0")
        .help(format!("guard it with `{divisor} > 0` in {guard_hint}, or in an `if`; in a comparison, multiply the other side instead"))
}
