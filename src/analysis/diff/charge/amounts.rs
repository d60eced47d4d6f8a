//! What a change does to a charge's amount in one case, as curves over one quantity.

use super::case::ChargeCase;
use super::curves::LineCurves;
use super::scale::QuantityScale;
use crate::analysis::algebra::{Curve, Effect, Extremum, Trend};
use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::ir::{Arithmetic, Expr, Kind};

/// The old and the new amount as curves, and where they differ.
#[derive(Debug, Clone, PartialEq)]
pub struct AmountDiff {
    /// The quantity that the curves run over, as written. `None` for a constant amount.
    pub subject: Option<String>,
    pub scale: QuantityScale,
    /// The unit of the curves' values.
    pub money: Unit,
    /// The amounts before lines are rounded.
    pub curves: [Curve; 2],
    pub effect: Effect,
    /// Whether the curves are the line's whole amount. Otherwise they are what one price charges for its quantity.
    pub is_whole: bool,
    /// Whether the curves are zero where the charge's condition fails. Otherwise they assume that it holds.
    pub includes_condition: bool,
    /// Whether the quantity is rounded, so that it may never have the exact value at which an extreme lies.
    pub is_stepped: bool,
    /// Whether the quantity can be negative. The curves leave those values out.
    pub(super) may_be_negative: bool,
    /// Whether open options were taken at their defaults.
    pub(super) uses_defaults: bool,
}

impl AmountDiff {
    /// The amounts with open options at their defaults. If those show no change, and curves that hold for all values
    /// of the options do, the latter are used.
    pub(super) fn of(case: &ChargeCase) -> Option<AmountDiff> {
        let find = |uses_defaults| {
            let whole = LineCurves::find(case, uses_defaults)
                .map(|shape| AmountDiff::whole(case, shape, uses_defaults));
            whole.or_else(|| AmountDiff::of_table(case, uses_defaults))
        };
        let usual = find(true)?;
        let general = (usual.effect.is_none() && case.open_options().next().is_some()).then(|| find(false));
        Some(general.flatten().filter(|general| !general.effect.is_none()).unwrap_or(usual))
    }

    fn whole(case: &ChargeCase, shape: LineCurves, uses_defaults: bool) -> AmountDiff {
        let subject = shape.subject.map(|(part, ..)| part);
        AmountDiff {
            subject: subject.map(Expr::to_string),
            scale: QuantityScale::of(case, subject.and_then(Expr::unit).unwrap_or(&Unit::none())),
            money: case.pair.currency.clone(),
            effect: shape.effect(),
            curves: shape.curves.each_ref().map(|curve| curve.within(&shape.limits)),
            is_whole: true,
            is_stepped: subject.is_some_and(is_rounded),
            includes_condition: shape.includes_condition,
            may_be_negative: !shape.limits.is_never_negative(),
            uses_defaults,
        }
    }

    /// The fallback for a line that is no curve, as when each row is priced: the curves of its changed price. `None`
    /// unless exactly one price changed, it applies to the same quantity on both sides, and the bill moves in its
    /// direction.
    fn of_table(case: &ChargeCase, uses_defaults: bool) -> Option<AmountDiff> {
        let mut changed = case.items().iter().filter_map(|items| {
            let [Some(old), Some(new)] = items else { return None };
            let curves = [old.curve().scaled(&case.factor(0)), new.curve().scaled(&case.factor(1))];
            (curves[0] != curves[1]
                || (!old.is_curve && old.schedule.fingerprint() != new.schedule.fingerprint()))
            .then_some(([old, new], curves))
        });
        let ((items, curves), None) = (changed.next()?, changed.next()) else { return None };
        let quantities = [0, 1].map(|side| {
            items[side].quantity.map(|own| case.with_forms(side, uses_defaults, |forms| forms.of(own)))
        });
        if quantities[0] != quantities[1]
            || items.iter().any(|item| !item.is_curve)
            || (0..2).filter_map(|side| case.active(side)).any(|charge| opposes_prices(&charge.bill))
        {
            return None;
        }
        let (item, side) = (items[case.pair.reporting_side()], &case.pair.sides[case.pair.reporting_side()]);
        Some(AmountDiff {
            subject: Some(item.quantity?.to_string()),
            scale: QuantityScale::of(case, &item.per),
            money: item.per.times(&item.unit, 1),
            effect: Effect::between(&curves[0], &curves[1]),
            curves,
            is_whole: false,
            is_stepped: item.quantity.is_some_and(is_rounded),
            includes_condition: false,
            may_be_negative: !side.limits(side).of(item.quantity?).is_never_negative(),
            uses_defaults,
        })
    }

    /// The largest rise or fall as a share of the old amount, if there is one.
    pub fn largest(&self, trend: Trend) -> Option<&Extremum> {
        let extreme =
            if trend == Trend::Dearer { &self.effect.relative.most } else { &self.effect.relative.least };
        extreme.as_ref().filter(|extreme| {
            extreme.value.as_ref().is_none_or(|share| Trend::between(Some(&Num::ZERO), Some(share)) == trend)
        })
    }
}

fn is_rounded(quantity: &Expr) -> bool {
    quantity.all_parts().iter().any(|part| matches!(part.kind, Kind::Arithmetic(Arithmetic::Rounded(_), ..)))
}

/// Whether a bill negates, subtracts or divides by something priced, so that it may fall when a price rises.
fn opposes_prices(bill: &Expr) -> bool {
    let is_priced = |part: &&Expr| {
        matches!(
            part.kind,
            Kind::AtPrice { .. }
                | Kind::AtRate { .. }
                | Kind::Lookup(_)
                | Kind::Arithmetic(Arithmetic::Multiply, ..)
        )
    };
    bill.all_parts().iter().any(|part| match &part.kind {
        Kind::Negate(taken)
        | Kind::Arithmetic(Arithmetic::Subtract | Arithmetic::Beyond | Arithmetic::Divide, _, taken) => {
            taken.all_parts().iter().any(is_priced)
        }
        _ => false,
    })
}
