//! Decides when a product keeps `%` as its unit.

use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::ir::{Arithmetic, ArithmeticClass, Expr, Kind, Reads};
use crate::lang::schema::Value;

/// Whether a unit is a fraction without a dimension: `%`, or a declared one such as a basis point.
pub fn is_share(unit: &Unit) -> bool {
    unit.dimension().is_none() && *unit.size() < Num::ONE
}

/// The unit of a product whose factors multiply to `unit`. A share becomes a plain number: 40% of 10 is 4,
/// not 400%.
pub fn of_product(unit: Unit) -> Unit {
    if is_share(&unit) { Unit::none() } else { unit }
}

/// Whether a product is `a / b * 100%`, which asks for a ratio to be shown as a percentage.
pub fn shows_ratio(left: &Expr, right: &Expr) -> bool {
    matches!(left.unnamed().kind, Kind::Arithmetic(Arithmetic::Divide, ..))
        && matches!(&right.kind, Kind::Constant(Value::Number(value)) if *value == Num::ONE)
}

/// The unit of a numeric expression, keeping the `%` that `of_product` drops.
///
/// A plain number takes the unit of its table, field or option. `2 * 10%` must not count as plain, or a table
/// in `%` would read it as 0.2%.
pub fn written_unit(expr: &Expr) -> Option<Unit> {
    let own = expr.unit()?;
    match &expr.unnamed().kind {
        _ if !own.is_none() => Some(own.clone()),
        Kind::AtRate { quantity, rate, .. } => Some(written_unit(quantity)?.times(&written_unit(rate)?, 1)),
        Kind::Arithmetic(operator, a, b) => match operator.class() {
            ArithmeticClass::Product => Some(written_unit(a)?.times(&written_unit(b)?, 1)),
            ArithmeticClass::Quotient => Some(written_unit(a)?.times(&written_unit(b)?, -1)),
            ArithmeticClass::Sum | ArithmeticClass::Step | ArithmeticClass::Calendar => written_unit(b)
                .filter(|unit| is_share(unit) && b.reads == Reads::NOTHING)
                .or_else(|| written_unit(a)),
        },
        Kind::Negate(inner) => written_unit(inner),
        Kind::If(branches, otherwise) => {
            let mut values = branches.iter().map(|(_, value)| value).chain([otherwise]);
            written_unit(values.find(|value| !super::expr::is_bare_zero(value)).unwrap_or(otherwise))
        }
        _ => Some(own.clone()),
    }
}

/// Whether an expression is a percentage, or a product of percentages.
pub fn is_all_shares(expr: &Expr) -> bool {
    match &expr.unnamed().kind {
        Kind::Arithmetic(Arithmetic::Multiply, a, b) => is_all_shares(a) && is_all_shares(b),
        _ => expr.unit().is_some_and(is_share),
    }
}
