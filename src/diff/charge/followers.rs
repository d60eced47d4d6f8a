//! Charges that move because they read one that does.

use crate::diff::Change;
use crate::diff::witness::{Hint, Test};
use crate::ir::{Arithmetic, Charge, Expr, Kind, Reads};
use crate::text::{Name, quoted_list};

/// The change, if a charge can move by a larger share than the `moved` charges that it reads.
pub fn change(charge: &Charge, index: usize, moved: &[&Name]) -> Option<Change> {
    let is_in_step = is_proportional(&charge.bill)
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

fn is_proportional(expr: &Expr) -> bool {
    let reads = |part: &Expr| part.reads.any(Reads::CHARGE);
    match &expr.kind {
        Kind::Charge(_) => true,
        Kind::Named { body, .. } => is_proportional(body),
        Kind::Arithmetic(Arithmetic::Add, a, b) => is_proportional(a) && is_proportional(b),
        Kind::Arithmetic(Arithmetic::Multiply, a, b) | Kind::AtRate { quantity: a, rate: b, .. } => {
            !(reads(a) && reads(b)) && is_proportional(a) && is_proportional(b)
        }
        _ => !reads(expr),
    }
}
