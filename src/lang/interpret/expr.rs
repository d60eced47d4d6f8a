//! The walk over an expression's tree, and the value of each operator.

use super::places::{is, region};
use super::{CoverageMark, EvalError, EvalResult, Scope, prices};
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::Date;
use crate::lang::ir::{Arithmetic, Comparison, Domain, Expr, Kind, Logic, Reads};
use crate::lang::schema::{Fault, Value};

/// The value of an expression in a scope.
pub fn evaluate(expr: &Expr, scope: &dyn Scope) -> EvalResult {
    if expr.reads.any(Reads::FIELD | Reads::DURATION | Reads::AGE)
        && let Some(value) = scope.key(expr)
    {
        return Ok(value);
    }
    match &expr.kind {
        Kind::Constant(value) => Ok(value.clone()),
        Kind::Field { .. }
        | Kind::Duration
        | Kind::Age
        | Kind::Balance
        | Kind::Spent(_)
        | Kind::Calendar(..)
        | Kind::Option(_)
        | Kind::Meter(_)
        | Kind::Aggregate(_)
        | Kind::Reach(..)
        | Kind::Share { .. }
        | Kind::Charge(_) => scope.leaf(expr),
        Kind::Times(times) => scope.leaf(expr).inspect(|band| {
            let member = if let Value::Name(name) = band { times.choices.named(name) } else { None };
            member.into_iter().for_each(|member| scope.mark(CoverageMark::Region(member.span)));
        }),
        Kind::Named { body, .. } => evaluate(body, scope),
        Kind::Region(regions, place) => {
            let name = region(regions, place, scope)?;
            regions
                .choices
                .named(&name)
                .into_iter()
                .for_each(|member| scope.mark(CoverageMark::Region(member.span)));
            Ok(Value::Name(name))
        }
        Kind::Lookup(price) => prices::flat_price(price, expr, scope).map(Value::Number),
        Kind::AtPrice { .. } | Kind::AtRate { .. } if let Some(amount) = scope.amount(expr) => {
            Ok(Value::Number(amount))
        }
        Kind::AtPrice { quantity, price, climb, .. } => {
            prices::amount(quantity, price, climb.as_ref(), expr, scope).map(Value::Number)
        }
        Kind::AtRate { quantity, rate, .. } => {
            arithmetic(Arithmetic::Multiply, priced(expr, quantity, scope), rate, scope)
        }
        Kind::Arithmetic(operator, a, b) => arithmetic(*operator, number(a, scope), b, scope),
        Kind::Negate(inner) => Ok(Value::Number(-&number(inner, scope)?)),
        Kind::Compare(operator, a, b) => compare(*operator, a, b, scope).map(Value::Bool),
        Kind::Is(subject, tests) => is(subject, tests, scope).map(Value::Bool),
        Kind::Not(inner) => Ok(Value::Bool(!holds(inner, scope)?)),
        Kind::Logic(operator, a, b) => logic(*operator, a, b, scope).map(Value::Bool),
        Kind::If(branches, otherwise) => conditional(branches, otherwise, scope),
    }
}

/// Evaluates an expression that the checker found to be a number.
pub fn number(expr: &Expr, scope: &dyn Scope) -> EvalResult<Num> {
    match evaluate(expr, scope)? {
        Value::Number(number) => Ok(number),
        _ => Err(EvalError::Unknown),
    }
}

/// Evaluates an expression that the checker found to be a condition.
pub fn holds(condition: &Expr, scope: &dyn Scope) -> EvalResult<bool> {
    Ok(matches!(evaluate(condition, scope)?, Value::Bool(true)))
}

/// Evaluates a whole `when`, `where` or `if` condition, and records its outcome for the coverage of examples.
pub fn decides(condition: &Expr, scope: &dyn Scope) -> EvalResult<bool> {
    holds(condition, scope).inspect(|holds| scope.mark(CoverageMark::Condition(condition.span, *holds)))
}

/// Whether a condition is false, whatever the values that the scope does not know.
pub fn is_ruled_out(condition: Option<&Expr>, scope: &dyn Scope) -> bool {
    condition.is_some_and(|condition| matches!(decides(condition, scope), Ok(false)))
}

/// The value of an arithmetic operator. `None` if `b` is outside the operator's domain, as a divisor of zero is.
#[inline]
pub fn apply(operator: Arithmetic, a: Num, b: Num) -> Option<Num> {
    Some(match operator {
        Arithmetic::Add => &a + &b,
        Arithmetic::Subtract => &a - &b,
        Arithmetic::Multiply | Arithmetic::For => &a * &b,
        Arithmetic::Divide => a.checked_div(&b)?,
        Arithmetic::Beyond => (&a - &b).max(Num::ZERO),
        Arithmetic::AtLeast => a.max(b),
        Arithmetic::AtMost => a.min(b),
        Arithmetic::AddMonths => Date::of_value(&a)?.plus_months(&b)?.value(),
        Arithmetic::Rounded(mode) => b.is_positive().then(|| a.round_to(&b, mode))?,
    })
}

/// The quantity that an `at` step prices, after packs have covered their part.
pub fn priced(step: &Expr, quantity: &Expr, scope: &dyn Scope) -> EvalResult<Num> {
    number(quantity, scope).map(|quantity| scope.uncovered(step, quantity))
}

fn arithmetic(operator: Arithmetic, left: EvalResult<Num>, right: &Expr, scope: &dyn Scope) -> EvalResult {
    let (a, b) = match (left, number(right, scope)) {
        (Ok(a), Ok(b)) => (a, b),
        (Err(EvalError::Unknown) | Ok(_), Err(stop)) | (Err(stop), _) => return Err(stop),
    };
    let result = apply(operator, a, b).ok_or_else(|| outside_domain(operator, right))?;
    if result.is_oversized() {
        let message = "a result is too large or too fine to hold";
        return Err(EvalError::failed(
            Fault::new(Code::Arithmetic, message, "round it at an earlier step"),
            right,
        ));
    }
    Ok(Value::Number(result))
}

/// The failure for a right operand for which `apply` has no result.
pub(super) fn outside_domain(operator: Arithmetic, right: &Expr) -> EvalError {
    let operand = quote(&right.to_string());
    let (code, message, help) = match operator.properties().domain {
        Domain::NonZero => (
            Code::Arithmetic,
            format!("division by zero: the divisor is {operand}"),
            "guard it with `when`, `where` or `if`",
        ),
        Domain::WholeMonths => (
            Code::Arithmetic,
            format!("cannot add {operand} to a date"),
            "add whole months, and stay in the years 1950 to 2199",
        ),
        Domain::Positive => {
            (Code::Arithmetic, format!("cannot round to {operand}"), "a step must be above zero")
        }
        Domain::Any => (
            Code::Internal,
            format!("internal error: expected that `{}` always has a result", operator.words()),
            "this is a bug in tariff: please report it with the input",
        ),
    };
    EvalError::failed(Fault::new(code, message, help), right)
}

fn compare(operator: Comparison, a: &Expr, b: &Expr, scope: &dyn Scope) -> EvalResult<bool> {
    Ok(operator.accepts(evaluate(a, scope)?.cmp(&evaluate(b, scope)?)))
}

/// Evaluates `and` or `or`. Either side alone can decide the result, so the order of the sides never decides
/// whether there is an error.
fn logic(operator: Logic, a: &Expr, b: &Expr, scope: &dyn Scope) -> EvalResult<bool> {
    let deciding = operator.properties().decided_by;
    let first = holds(a, scope);
    if first.as_ref().is_ok_and(|value| *value == deciding) {
        return first;
    }
    match (first, holds(b, scope)) {
        (_, Ok(value)) if value == deciding => Ok(value),
        (_, Err(EvalError::Unknown)) => Err(EvalError::Unknown),
        (Err(stop), _) => Err(stop),
        (Ok(_), second) => second,
    }
}

fn conditional(branches: &[(Expr, Expr)], otherwise: &Expr, scope: &dyn Scope) -> EvalResult {
    for (index, (condition, value)) in branches.iter().enumerate() {
        match decides(condition, scope) {
            Ok(true) => return evaluate(value, scope),
            Ok(false) => {}
            // A condition without a value does not matter if all remaining branches have the same value.
            Err(stop) => {
                let Ok(last) = evaluate(otherwise, scope) else { return Err(stop) };
                let agree = branches[index..]
                    .iter()
                    .all(|(_, value)| evaluate(value, scope).is_ok_and(|v| v == last));
                return if agree { Ok(last) } else { Err(stop) };
            }
        }
    }
    evaluate(otherwise, scope)
}
