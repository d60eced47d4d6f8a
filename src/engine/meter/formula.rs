//! A meter's value as plain arithmetic on columns, for rows of one shape.

use super::route::Row;
use crate::base::num::Num;
use crate::engine::batch::{Batch, Column};
use crate::lang::interpret::{apply, number};
use crate::lang::ir::{Arithmetic, Domain, Expr, Kind};
use crate::lang::schema::FieldId;

/// A larger expression could give a number that is too large to hold, which only the interpreter reports.
const MAX_PARTS: usize = 64;

/// An expression that is known not to fail for any row of its shape.
pub enum Formula {
    Column(FieldId),
    Duration,
    Constant(Num),
    Step(Arithmetic, Box<[Formula; 2]>),
}

impl Formula {
    /// The formula for `expr`, if it has one. `row` hides its numbers, so a part that evaluates there is
    /// constant for the shape.
    pub fn of(expr: &Expr, row: &Row) -> Option<Formula> {
        if let Ok(constant) = number(expr, row) {
            return Some(Formula::Constant(constant));
        }
        let (operator, a, b) = match &expr.unnamed().kind {
            Kind::Field { id, .. } => return row.has_cell(*id).then_some(Formula::Column(*id)),
            Kind::Duration => return row.role.has_span.then_some(Formula::Duration),
            _ if expr.size > MAX_PARTS => return None,
            Kind::Arithmetic(operator, a, b) => (*operator, a, b),
            Kind::AtRate { quantity, rate, .. } => (Arithmetic::Multiply, quantity, rate),
            _ => return None,
        };
        let (a, b) = (Formula::of(a, row)?, Formula::of(b, row)?);
        let is_safe = match operator.properties().domain {
            Domain::Any => true,
            Domain::NonZero | Domain::Positive => {
                matches!(&b, Formula::Constant(constant) if constant.is_positive())
            }
            Domain::WholeMonths => false,
        };
        is_safe.then(|| Formula::Step(operator, Box::new([a, b])))
    }

    #[inline]
    pub fn value(&self, batch: &Batch, row: usize) -> Option<Num> {
        match self {
            Formula::Column(field) => match &batch.columns[*field] {
                Column::Numbers(numbers) => numbers.get(row),
                _ => None,
            },
            Formula::Duration => Some(batch.starts[row].seconds_until(batch.end(row)?)),
            Formula::Constant(constant) => Some(constant.clone()),
            Formula::Step(operator, operands) => Formula::step(*operator, operands, batch, row),
        }
    }

    fn step(operator: Arithmetic, [a, b]: &[Formula; 2], batch: &Batch, row: usize) -> Option<Num> {
        apply(operator, a.value(batch, row)?, b.value(batch, row)?)
    }
}
