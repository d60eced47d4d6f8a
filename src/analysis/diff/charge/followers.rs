//! Charges that move because they read one that does.

use crate::analysis::algebra::Linear;
use crate::analysis::diff::Change;
use crate::analysis::diff::side::Side;
use crate::analysis::diff::witness::{Hint, Test};
use crate::base::text::{Name, quoted_list};
use crate::lang::ir::{Charge, ChargeKind};

/// The change, if a charge can move by a larger share than the `moved` charges that it reads.
pub fn change(charge: &Charge, index: usize, moved: &[&Name], side: &Side) -> Option<Change> {
    (!moved.is_empty() && !is_share(charge, side)).then(|| {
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

/// Whether it only adds up and scales charges that are no discounts, all with one sign.
fn is_share(charge: &Charge, side: &Side) -> bool {
    let is_discount = |name: &Name| {
        side.version.charges.iter().any(|other| other.name == *name && other.kind == ChargeKind::Discount)
    };
    Linear::of_charge(charge, &side.limits(side)).is_some_and(|linear| {
        let all = linear.terms.values().fold(linear.rest.clone(), |all, factor| all.hull(factor));
        (all.is_never_negative() || all.is_never_positive()) && !linear.terms.keys().any(is_discount)
    })
}
