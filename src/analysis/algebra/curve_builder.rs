//! Turns an expression into a curve over one of its subexpressions, such as an amount over a meter.

use super::curve::LinearFunction;
use super::{Curve, Normalizer};
use crate::base::num::Num;
use crate::lang::interpret::{EvalError, evaluate, find_schedule, holds, number};
use crate::lang::ir::{Arithmetic, Expr, Fingerprint, Kind, Logic};

/// A curve with more segments than this is given up.
const MAX_SEGMENTS: usize = 100_000;

/// The candidates for a curve's variable: the numbers in `expr` that the scope does not know, smallest first.
pub fn curve_variables<'e>(expr: &'e Expr, forms: &Normalizer) -> Vec<&'e Expr> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        let is_open = matches!(evaluate(part, forms.scope), Err(EvalError::Unknown));
        found.extend(Some(part).filter(|part| is_open && part.unit().is_some()));
        is_open && !matches!(part.kind, Kind::Aggregate(_) | Kind::Reach(..) | Kind::Share { .. })
    });
    // Keeps a name, which reads better, and drops the definition that follows it.
    found.dedup_by_key(|part| part.fingerprint);
    found.sort_by_key(|part| part.unnamed().size);
    found
}

/// Builds the curves of expressions over one variable.
pub struct CurveBuilder<'a> {
    pub forms: Normalizer<'a>,
    /// The normal form of the variable. With `None`, only constants have a curve.
    pub variable: Option<Fingerprint>,
    /// The curve runs over the variable's negative values: `x` on the curve stands for `-x`.
    pub is_mirrored: bool,
}

impl CurveBuilder<'_> {
    /// The expression's curve. `None` if it depends on more than the variable, or is not piecewise linear.
    pub fn curve(&self, expr: &Expr) -> Option<Curve> {
        match number(expr, self.forms.scope) {
            Ok(value) => return Some(Curve::constant(value)),
            Err(EvalError::Failed(_)) => return Some(Curve::straight(None)),
            Err(_) if Some(self.forms.of(expr)) == self.variable => {
                return Some(Curve::identity().scaled(&Num::int(if self.is_mirrored { -1 } else { 1 })));
            }
            Err(_) => {}
        }
        let curve = match &expr.kind {
            Kind::Named { body, .. } => self.curve(body)?,
            Kind::Negate(inner) => self.curve(inner)?.scaled(&Num::int(-1)),
            Kind::AtRate { quantity, rate, .. } => self.curve(quantity)?.times(&self.curve(rate)?)?,
            Kind::AtPrice { quantity, price, climb: None, .. } => {
                let schedule = &find_schedule(price, self.forms.scope).ok()?.1;
                let (prices, quantity) =
                    (Curve::of_price(price, schedule, self.forms.scope)?, self.curve(quantity)?);
                match prices.as_line().filter(|_| schedule.edge.is_none()) {
                    Some(line) => quantity.scaled(&line.slope).plus(&Curve::constant(line.offset.clone())),
                    None => prices.of(&quantity),
                }
            }
            Kind::Arithmetic(operator, a, b) => arithmetic(*operator, &self.curve(a)?, &self.curve(b)?)?,
            Kind::If(branches, otherwise) => {
                let mut open = branches
                    .iter()
                    .filter(|(condition, _)| !matches!(holds(condition, self.forms.scope), Ok(false)))
                    .collect::<Vec<_>>();
                let taken = open.iter().position(|(condition, _)| holds(condition, self.forms.scope).is_ok());
                let last = taken.map_or(otherwise, |index| &open.split_off(index)[0].1);
                open.iter().rev().try_fold(self.curve(last)?, |rest, (test, value)| {
                    Some(self.indicator(test)?.choose(&self.curve(value)?, &rest))
                })?
            }
            _ => return None,
        };
        (curve.segments().len() <= MAX_SEGMENTS).then_some(curve)
    }

    /// 1 where a condition holds, and 0 where it does not.
    pub fn indicator(&self, condition: &Expr) -> Option<Curve> {
        let truth = |holds: bool| Num::int(holds.into());
        if let Ok(known) = holds(condition, self.forms.scope) {
            return Some(Curve::constant(truth(known)));
        }
        let (yes, no) = (Curve::constant(Num::ONE), Curve::constant(Num::ZERO));
        Some(match &condition.unnamed().kind {
            Kind::Not(inner) => self.indicator(inner)?.choose(&no, &yes),
            Kind::Logic(Logic::And, a, b) => self.indicator(a)?.choose(&self.indicator(b)?, &no),
            Kind::Logic(Logic::Or, a, b) => self.indicator(a)?.choose(&yes, &self.indicator(b)?),
            Kind::Compare(operator, a, b) if a.unit().is_some() => {
                self.curve(a)?.by_order(&self.curve(b)?, |_, _, order| {
                    LinearFunction::flat(truth(operator.accepts(order)))
                })
            }
            _ => return None,
        })
    }
}

fn arithmetic(operator: Arithmetic, a: &Curve, b: &Curve) -> Option<Curve> {
    let higher =
        |a: &Curve, b: &Curve| a.by_order(b, |a, b, order| if order.is_ge() { a } else { b }.clone());
    Some(match operator {
        Arithmetic::Add => a.plus(b),
        Arithmetic::Subtract => a.minus(b),
        Arithmetic::Multiply | Arithmetic::For => a.times(b)?,
        Arithmetic::Divide => {
            a.scaled(&Num::ONE.checked_div(&b.as_line().filter(|line| line.slope.is_zero())?.offset)?)
        }
        Arithmetic::Beyond => higher(&a.minus(b), &Curve::constant(Num::ZERO)),
        Arithmetic::AtLeast => higher(a, b),
        Arithmetic::AtMost => a.by_order(b, |a, b, order| if order.is_le() { a } else { b }.clone()),
        Arithmetic::Rounded(_) | Arithmetic::AddMonths => return None,
    })
}
