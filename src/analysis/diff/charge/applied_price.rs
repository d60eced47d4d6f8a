//! Finds the prices that a charge applies in one case, and matches them across the sides.

use std::borrow::Cow;

use super::case::ChargeCase;
use crate::analysis::algebra::Curve;
use crate::analysis::diff::declarations::rates;
use crate::base::num::Num;
use crate::base::units::Unit;
use crate::lang::interpret::{EvalError, Scope, find_schedule, holds, number, resolve_schedule};
use crate::lang::ir::{Arithmetic, Expr, Kind, Model, Price, Rate, Tier, TierSchedule};

/// A price that a charge applies to a quantity. A single price is a schedule with one tier.
pub struct AppliedPrice<'a> {
    /// `None` for a fixed amount, or a price that is used as a value.
    pub quantity: Option<&'a Expr>,
    /// The unit in which the quantity is counted.
    pub per: Unit,
    pub unit: Unit,
    pub model: Option<Model>,
    pub schedule: Cow<'a, TierSchedule>,
    /// Whether the amount is a piecewise linear function of the quantity alone.
    pub is_curve: bool,
}

impl<'a> AppliedPrice<'a> {
    /// A single price. A `price` of `None` means that the side has no price here.
    fn flat(quantity: Option<&'a Expr>, per: Unit, rate: &Expr, price: Option<Num>) -> AppliedPrice<'a> {
        let tier = Tier {
            lower: Num::ZERO,
            lower_unit: None,
            dynamic_lower: None,
            dynamic_price: None,
            code: None,
            rate: price.map(|price| Rate { price, fee: Num::ZERO, block: None }),
            span: rate.span,
            bound_span: rate.span,
        };
        let unit = rate.unit().cloned().unwrap_or_else(Unit::none);
        AppliedPrice {
            quantity,
            per,
            unit,
            model: None,
            schedule: Cow::Owned(TierSchedule { edge: None, tiers: vec![tier] }),
            is_curve: true,
        }
    }

    /// The schedule that a table has for the scope's keys. `whole` is the `at` step or the lookup. `None` if the scope
    /// does not determine the schedule.
    fn of_table(
        quantity: Option<&'a Expr>,
        per: Unit,
        price: &'a Price,
        whole: &Expr,
        scope: &dyn Scope,
    ) -> Option<AppliedPrice<'a>> {
        let schedule = match find_schedule(price, scope) {
            Ok((_, schedule)) => resolve_schedule(price, schedule, scope).ok()?,
            Err(EvalError::Failed(_)) => AppliedPrice::flat(None, Unit::none(), whole, None).schedule,
            Err(_) => return None,
        };
        Some(AppliedPrice {
            quantity,
            per,
            unit: price.table.unit.clone(),
            model: price.table.model.filter(|_| schedule.edge.is_some()),
            is_curve: !schedule.has_blocks() && !matches!(whole.kind, Kind::AtPrice { climb: Some(_), .. }),
            schedule,
        })
    }

    pub fn curve(&self) -> Curve {
        Curve::of_schedule(self.model, &self.schedule)
    }
}

/// Whether a factor is a price or a percentage, so that multiplying by it is like `at`.
pub fn is_price(factor: &Expr) -> bool {
    factor.unit().is_some_and(|unit| {
        unit.to_string() == "%"
            || unit.numerator().dimension().as_base().is_some_and(crate::base::units::is_currency)
    })
}

/// Collects the prices in an expression and in its meters, except in branches that the scope rules out.
fn gather<'a>(expr: &'a Expr, scope: &dyn Scope, items: &mut Vec<AppliedPrice<'a>>) {
    let rate_of = |quantity: &'a Expr, rate: &'a Expr, per: Option<&Unit>| {
        let (own, unit) = (quantity.unit()?, rate.unit()?);
        let per = per
            .cloned()
            .or_else(|| Some(unit.split_denominator(own.dimension())?.0))
            .unwrap_or_else(|| own.clone());
        match number(rate, scope) {
            Err(EvalError::Failed(_)) => Some(AppliedPrice::flat(Some(quantity), per, rate, None)),
            price => Some(AppliedPrice::flat(Some(quantity), per, rate, Some(price.ok()?))),
        }
    };
    let (item, rest): (Option<AppliedPrice>, Vec<&Expr>) = match &expr.kind {
        Kind::If(branches, otherwise) => {
            let open = branches.iter().filter(|(condition, _)| !matches!(holds(condition, scope), Ok(false)));
            let mut values: Vec<(bool, &Expr)> = open
                .map(|(condition, value)| (holds(condition, scope).is_ok(), value))
                .chain([(true, otherwise)])
                .collect();
            values.truncate(values.iter().take_while(|(is_taken, _)| !is_taken).count() + 1);
            (None, values.into_iter().map(|(_, value)| value).collect())
        }
        Kind::AtPrice { quantity, price, per, .. } => {
            // If a different quantity picks the tier, ranges are shown in that quantity's unit.
            let per = price
                .table
                .bound_unit
                .as_ref()
                .filter(|own| own.dimension() != per.dimension())
                .unwrap_or(per);
            (
                AppliedPrice::of_table(Some(quantity), per.clone(), price, expr, scope),
                expr.kind.children().to_vec(),
            )
        }
        Kind::Lookup(price) => (AppliedPrice::of_table(None, Unit::none(), price, expr, scope), Vec::new()),
        Kind::AtRate { quantity, rate, per } if let Some(item) = rate_of(quantity, rate, Some(per)) => {
            (Some(item), vec![quantity])
        }
        Kind::Arithmetic(Arithmetic::Multiply, a, b)
            if is_price(b)
                && let Some(item) = rate_of(a, b, None) =>
        {
            (Some(item), vec![a])
        }
        Kind::Arithmetic(Arithmetic::Multiply, a, b)
            if is_price(a)
                && let Some(item) = rate_of(b, a, None) =>
        {
            (Some(item), vec![b])
        }
        Kind::Meter(meter) => (None, vec![&meter.value]),
        kind => (None, kind.children().to_vec()),
    };
    rest.into_iter().for_each(|part| gather(part, scope, items));
    items.extend(item);
}

/// The prices of both sides, matched in order where their units have the same dimensions.
pub fn matched_prices<'a>(case: &ChargeCase<'a>) -> Vec<[Option<AppliedPrice<'a>>; 2]> {
    let [old, new] = [0, 1].map(|side| {
        let (mut items, view) = (Vec::new(), case.view(side, true, true));
        if let Some(charge) = case.active(side) {
            gather(&charge.bill, &view, &mut items);
            if items.is_empty() {
                items.extend(
                    number(&charge.bill, &view)
                        .ok()
                        .map(|fee| AppliedPrice::flat(None, Unit::none(), &charge.bill, Some(fee))),
                );
            }
        }
        items
    });
    let kind = |side: usize, item: &AppliedPrice| {
        (
            item.per.dimension().clone(),
            item.unit.dimension().without(case.pair.sides[side].tariff.currency.dimension()),
        )
    };
    let mut pairs: Vec<[Option<AppliedPrice>; 2]> = new.into_iter().map(|item| [None, Some(item)]).collect();
    for item in old {
        let is_match = |[old, new]: &&mut [Option<AppliedPrice>; 2]| {
            old.is_none() && new.as_ref().is_some_and(|new| kind(1, new) == kind(0, &item))
        };
        match pairs.iter_mut().find(is_match) {
            Some([old, _]) => *old = Some(item),
            None => pairs.push([Some(item), None]),
        }
    }
    pairs
}

/// What the money of a matched price is worth on each side, if both sides write it in the same money.
pub fn money_values_of(case: &ChargeCase, items: &[Option<AppliedPrice>; 2]) -> Option<[Num; 2]> {
    let [Some(old), Some(new)] = items else { return None };
    rates::money_values(case.pair, [&old.unit, &new.unit])
}

/// The unit of money of the first price in the case whose exchange rate moved.
pub fn money_with_new_rate(case: &ChargeCase) -> Option<Unit> {
    let has_moved = |items: &&[Option<AppliedPrice>; 2]| {
        money_values_of(case, items).is_some_and(|[old, new]| old != new)
    };
    let [_, new] = case.items().iter().find(has_moved)?;
    rates::money_in(&new.as_ref()?.unit, &case.pair.sides[1])
}
