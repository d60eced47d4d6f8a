//! Decides whether a bill is the sum of the bills of its rows. If so, it does not matter which rows share an account.

use super::{ArithmeticClass, Expr, Kind, Reads, Tariff};
use crate::lang::schema::Value;

impl Tariff {
    /// Whether every charge is provably linear in its rows, apart from the rounding of lines.
    pub fn is_additive(&self) -> bool {
        let mut charges = self.versions.iter().flat_map(|version| &version.charges);
        charges.all(|charge| charge.when.iter().all(is_fixed) && is_additive(&charge.bill))
    }
}

/// Whether an expression reads no meter and no charge, so that other rows cannot change its value.
fn is_fixed(expr: &Expr) -> bool {
    !expr.reads.any(Reads::METER | Reads::CHARGE)
}

fn is_additive(expr: &Expr) -> bool {
    let is_scaled = |quantity, factor| is_additive(quantity) && is_fixed(factor);
    match &expr.unnamed().kind {
        Kind::Meter(meter) => meter.adds_up(),
        // `Tariff::is_additive` checks the earlier charge separately.
        Kind::Charge(_) => true,
        Kind::Constant(Value::Number(number)) => number.is_zero(),
        Kind::Negate(inner) => is_additive(inner),
        Kind::AtRate { quantity, rate, .. } => is_scaled(quantity, rate),
        Kind::AtPrice { quantity, price, climb: None, .. } => {
            let table = &price.table;
            is_additive(quantity)
                && (table.model.is_none() && table.fee_unit.is_none() && table.block_unit.is_none())
                && table.dynamic_cells.iter().all(is_fixed)
        }
        Kind::Arithmetic(operator, a, b) => match operator.class() {
            ArithmeticClass::Sum => is_additive(a) && is_additive(b),
            ArithmeticClass::Product => is_scaled(a, b) || is_scaled(b, a),
            ArithmeticClass::Quotient => is_scaled(a, b),
            ArithmeticClass::Step | ArithmeticClass::Calendar => false,
        },
        Kind::If(branches, otherwise) => {
            is_additive(otherwise) && branches.iter().all(|(condition, value)| is_scaled(value, condition))
        }
        _ => false,
    }
}
