//! Chooses the units in which the quantities of a diff are shown.

use super::applied_price::AppliedPrice;
use super::case::ChargeCase;
use crate::analysis::algebra::QuantityRange;
use crate::base::num::Num;
use crate::base::text::with_thousands;
use crate::base::units::{Quantity, Unit};

/// The units in which the quantities of one case are shown.
#[derive(Debug, Clone, PartialEq)]
pub struct QuantityScale {
    /// The unit that prices count in.
    pub unit: Unit,
    /// The larger units in which tier bounds are written, largest first.
    larger: Vec<Unit>,
}

impl QuantityScale {
    pub(super) fn of(case: &ChargeCase, unit: &Unit) -> QuantityScale {
        let items = case.items();
        let shown_prices = || {
            items
                .iter()
                .filter_map(|pair| pair[case.pair.reporting_side()].as_ref().or(pair.iter().flatten().next()))
        };
        let unit = shown_prices()
            .map(|item| &item.per)
            .find(|per| per.dimension() == unit.dimension())
            .unwrap_or(unit)
            .clone();
        QuantityScale::over(unit, items.iter().flatten().flatten())
    }

    pub(super) fn over<'i>(unit: Unit, items: impl Iterator<Item = &'i AppliedPrice<'i>>) -> QuantityScale {
        let mut larger: Vec<Unit> = Vec::new();
        for own in items.flat_map(|item| &item.schedule.tiers).filter_map(|tier| tier.lower_unit.as_deref()) {
            if own.dimension() == unit.dimension() && own.size() > unit.size() && !larger.contains(own) {
                // If the unit base changed, one name has two sizes. The size that comes later, the new side's, is
                // kept.
                larger.retain(|known| known.to_string() != own.to_string());
                larger.push(own.clone());
            }
        }
        larger.retain(|own| own.to_string() != unit.to_string());
        larger.sort_by(|a, b| b.size().cmp(a.size()));
        QuantityScale { unit, larger }
    }

    /// The number of units in which quantities can be shown.
    pub fn units(&self) -> usize {
        self.larger.len() + 1
    }

    /// A quantity in the largest unit that keeps it short. A rounded quantity is marked with `≈`.
    pub fn show(&self, value: &Num) -> String {
        let is_short = |unit: &&Unit| {
            value >= unit.size() && value.per(unit.size()).round_places(2) == value.per(unit.size())
        };
        let unit = self.larger.iter().find(is_short).unwrap_or(&self.unit);
        let shown =
            &value.per(unit.size()).round_places(if value < unit.size() { 9 } else { 3 }) * unit.size();
        format!("{}{}", if shown == *value { "" } else { "≈" }, with_thousands(&unit.show(&shown)))
    }

    /// A range of quantities in words, such as "from 5 Gbps to under 20 Gbps".
    pub fn describe(&self, stretch: &QuantityRange) -> String {
        let lower = (!stretch.from.is_zero()).then(|| {
            format!("{} {}", if stretch.includes_from { "from" } else { "over" }, self.show(&stretch.from))
        });
        match (lower, stretch.to.as_ref().map(|to| self.show(to)), stretch.includes_to) {
            (_, Some(at), _) if stretch.is_point() => format!("at exactly {at}"),
            (None, None, _) => "any quantity".into(),
            (Some(lower), None, _) => lower,
            (None, Some(to), true) => format!("up to {to}"),
            (None, Some(to), false) => format!("under {to}"),
            (Some(lower), Some(to), true) => format!("{lower} up to {to}"),
            (Some(lower), Some(to), false) => format!("{lower} to under {to}"),
        }
    }

    /// A round quantity within a range, for a witness.
    pub fn inside(&self, stretch: &QuantityRange) -> Quantity {
        let fits = |x: &Num| *x > stretch.from && stretch.to.as_ref().is_none_or(|to| x < to);
        let mut step = self.unit.size() * &Num::int(100);
        while step < stretch.from {
            step = &step * &Num::int(10);
        }
        let steps =
            std::iter::successors(Some(step), |step| Some((step * &Num::fraction(1, 10)).reduced())).take(40);
        let above = steps
            .map(|step| &stretch.from.round_to(&step, crate::base::num::RoundMode::Down) + &step)
            .find(fits);
        let value = above
            .filter(|_| !stretch.includes_from || stretch.from.is_zero())
            .unwrap_or_else(|| stretch.from.clone());
        Quantity { value, unit: self.unit.clone() }
    }
}
