//! Charges that change because they read another charge that changes.

use crate::analysis::algebra::LinearAmount;
use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::side::TariffSide;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::text::{Name, quoted_list};
use crate::lang::ir::{Charge, ChargeKind};

/// A change for a charge that reads the `moved` charges, unless it is a plain share of them. A plain share cannot
/// move by a larger percentage than they do, so it is not worth reporting.
pub fn change(charge: &Charge, index: usize, moved: &[&Name], side: &TariffSide) -> Option<StructuralChange> {
    (!moved.is_empty() && !is_share(charge, side)).then(|| {
        let text = format!(
            "{}: it depends on {}, and can move with that",
            charge.label(),
            quoted_list(moved, "and")
        );
        StructuralChange::new(
            "follows",
            text,
            Some(Hint { charge: Some(index), goal: Goal::Charge, ..Hint::default() }),
        )
    })
}

/// Whether a charge is a linear combination of other charges, none of them a discount, with all terms of one sign.
fn is_share(charge: &Charge, side: &TariffSide) -> bool {
    let is_discount = |name: &Name| {
        side.version.charges.iter().any(|other| other.name == *name && other.kind == ChargeKind::Discount)
    };
    LinearAmount::of_charge(charge, &side.limits(side)).is_some_and(|linear| {
        let all = linear.terms.values().fold(linear.rest.clone(), |all, factor| all.hull(factor));
        (all.is_never_negative() || all.is_never_positive()) && !linear.terms.keys().any(is_discount)
    })
}
