//! A charge's amount on each side as a curve over one quantity.

use super::case::Case;
use super::prices::Scale;
use super::shape::Shape;
use crate::analysis::algebra::{Curve, Effect, Extreme, Trend};
use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::ir::{Arithmetic, Expr, Kind};

#[derive(Debug, Clone, PartialEq)]
pub struct Amounts {
    /// What the curves run over; `None` for an amount that depends on nothing.
    pub subject: Option<String>,
    pub scale: Scale,
    pub money: Unit,
    /// Before lines are rounded, and wherever the charge's condition holds.
    pub curves: [Curve; 2],
    pub effect: Effect,
    /// Whether the curves are the whole line's amount, and not just what its table charges for a quantity.
    pub is_whole: bool,
    pub includes_condition: bool,
    /// Whether the quantity is rounded, so that it may miss the very point of an extreme.
    pub is_stepped: bool,
    /// Whether the quantity has values below zero, which the curves leave out.
    pub(super) may_be_negative: bool,
    /// Whether the options that the case leaves open have their defaults.
    pub(super) uses_defaults: bool,
}

impl Amounts {
    /// At the defaults of the options that are quantities, unless only their other values show a change.
    pub(super) fn of(case: &Case) -> Option<Amounts> {
        let find = |uses_defaults| {
            let whole =
                Shape::find(case, uses_defaults).map(|shape| Amounts::whole(case, shape, uses_defaults));
            whole.or_else(|| Amounts::of_table(case, uses_defaults))
        };
        let usual = find(true)?;
        let general = (usual.effect.is_none() && case.open_options().next().is_some()).then(|| find(false));
        Some(general.flatten().filter(|general| !general.effect.is_none()).unwrap_or(usual))
    }

    fn whole(case: &Case, shape: Shape, uses_defaults: bool) -> Amounts {
        let subject = shape.subject.map(|(part, ..)| part);
        Amounts {
            subject: subject.map(Expr::to_string),
            scale: Scale::of(case, subject.and_then(Expr::unit).unwrap_or(&Unit::none())),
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

    /// Where the whole amount is no curve, as when each row is priced: what the one changed price charges.
    fn of_table(case: &Case, uses_defaults: bool) -> Option<Amounts> {
        let mut changed = case.items().iter().filter_map(|items| {
            let [Some(old), Some(new)] = items else { return None };
            let curves = [old.curve().scaled(&case.factor(0)), new.curve().scaled(&case.factor(1))];
            (curves[0] != curves[1]
                || (!old.is_curve && old.ladder.fingerprint() != new.ladder.fingerprint()))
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
        let (item, side) = (items[case.pair.lead()], &case.pair.sides[case.pair.lead()]);
        Some(Amounts {
            subject: Some(item.quantity?.to_string()),
            scale: Scale::of(case, &item.per),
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
    pub fn largest(&self, trend: Trend) -> Option<&Extreme> {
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

/// Whether a bill takes away something priced, so that it may fall when a price rises.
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
