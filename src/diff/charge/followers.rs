//! Charges that move because they read one that does.

use crate::algebra::is_never_negative;
use crate::diff::Change;
use crate::diff::witness::{Hint, Test};
use crate::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, Reads};
use crate::text::{Name, quoted_list};
use crate::usage::Schema;

/// The change, if a charge can move by a larger share than the `moved` charges that it reads.
pub fn change(charge: &Charge, index: usize, moved: &[&Name], schema: &Schema) -> Option<Change> {
    let is_in_step = is_proportional(&charge.bill, schema)
        && charge.when.as_ref().is_none_or(|when| !when.reads.any(Reads::CHARGE));
    (!moved.is_empty() && !is_in_step).then(|| {
        let text = format!(
            "{}: it depends on {}, and can move with that",
            charge.label(),
            quoted_list(moved, "and")
        );
        Change::new(
            "follows",
            text,
            Some(Hint { charge: Some(index), test: Test::Charge, ..Hint::default() }),
        )
    })
}

/// Whether it only adds up and scales charges, with nothing that can be negative.
fn is_proportional(expr: &Expr, schema: &Schema) -> bool {
    let reads = |part: &Expr| part.reads.any(Reads::CHARGE);
    let both = |a, b| is_proportional(a, schema) && is_proportional(b, schema);
    match &expr.kind {
        Kind::Charge(other) => other.kind != ChargeKind::Discount,
        Kind::Named { body, .. } => is_proportional(body, schema),
        Kind::Arithmetic(Arithmetic::Add, a, b) => both(a, b),
        Kind::Arithmetic(Arithmetic::Multiply, a, b) | Kind::AtRate { quantity: a, rate: b, .. } => {
            !(reads(a) && reads(b)) && both(a, b)
        }
        Kind::Option(setting) => !setting.allow_negative,
        _ => !reads(expr) && is_never_negative(expr, schema),
    }
}

/// Whether a charge takes off something that does not shrink with the rest, so that a small rise can be a large one of the total.
pub fn is_fixed_credit(charge: &Charge, schema: &Schema) -> bool {
    charge.kind == ChargeKind::Discount
        && !(charge.bill.reads.any(Reads::CHARGE) && is_proportional(&charge.bill, schema))
}
