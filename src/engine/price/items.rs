//! Splits a line into items, each of which is a quantity times a unit price.

use super::view::View;
use crate::base::diag::Diagnostic;
use crate::base::num::Num;

use crate::base::units::Unit;
use crate::engine::packed_lines::Packer;
use crate::engine::{LineItem, LineItemKind};
use crate::lang::interpret::{
    EvalError, EvalResult, PricedStep, PricedSteps, find_schedule, number, priced, resolve_schedule, slices,
};
use crate::lang::ir::{ChargeKind, Kind};
use crate::lang::schema::Fault;

/// The amounts of the line that is to be split.
pub struct Itemised<'a> {
    pub exact: &'a Num,
    pub prepaid: Num,
    /// The line's own quantity, in its unit.
    pub quantity: Option<(Num, &'a Unit)>,
    /// Whether the line is for a part of its period, whose share of each tier is not known.
    pub is_part: bool,
}

/// The items of a line. They add up to the line's amount before it is rounded.
pub(super) fn of(view: &View, line: Itemised, packer: &mut Packer) -> EvalResult<Box<[LineItem]>> {
    let mut items = Vec::new();
    for step in if line.is_part { Vec::new() } else { PricedSteps::of(&view.charge.bill, view)?.all } {
        add_step(&mut items, &step, view, packer)?;
    }
    let rest = items.iter().fold(line.exact.clone(), |rest, item| &rest - &(&item.quantity * &item.price));
    match line.quantity.filter(|(quantity, _)| !quantity.is_zero()) {
        Some((quantity, unit)) if items.is_empty() => items.push(LineItem {
            used: Some((quantity.clone(), packer.unit(unit))),
            quantity: quantity.clone(),
            ..LineItem::lump(LineItemKind::Usage, rest.per(&quantity))
        }),
        _ if items.is_empty() => items.push(LineItem::lump(LineItemKind::Whole, rest)),
        _ => items.extend((!rest.is_zero()).then(|| LineItem::lump(LineItemKind::Adjustment, rest))),
    }
    if view.charge.kind == ChargeKind::Discount {
        items.iter_mut().for_each(|item| item.price = -&item.price);
    }
    items.extend((!line.prepaid.is_zero()).then(|| LineItem::lump(LineItemKind::Prepaid, -&line.prepaid)));
    Ok(items.into())
}

/// Adds the items of one `at` step: one for a rate, or one for each tier and for each tier's fee.
fn add_step(
    items: &mut Vec<LineItem>,
    step: &PricedStep,
    view: &View,
    packer: &mut Packer,
) -> EvalResult<()> {
    let (per, term) = (packer.unit(step.per), step.term.as_ref().map(|(_, unit)| packer.unit(unit)));
    let terms = step.term.as_ref().map_or(Num::ONE, |(length, unit)| length.per(unit.size()));
    let usage = |used: &Num, paid: &Num, price: &Num| LineItem {
        used: Some((used.per(per.size()), per.clone())),
        term: term.clone(),
        quantity: &paid.per(per.size()) * &terms,
        ..LineItem::lump(LineItemKind::Usage, (&(price * per.size()) * &step.factor).per(&terms))
    };
    let quantity = priced(step.expr, step.quantity, view)?;
    match &step.expr.kind {
        Kind::AtRate { rate, .. } => items.push(usage(&quantity, &quantity, &number(rate, view)?)),
        Kind::AtPrice { price, climb, .. } => {
            let schedule = resolve_schedule(price, &find_schedule(price, view)?.1, view)?;
            let climb =
                climb.as_ref().map(|(climb, other)| Ok((*climb, number(other, view)?))).transpose()?;
            let unsound = |_| {
                let error = Diagnostic::internal("the tiers that gave a line its amount also give its items");
                EvalError::failed(
                    Fault::new(error.kind(), error.message(), error.help().unwrap_or_default()),
                    step.expr,
                )
            };
            for slice in slices(price, &schedule, &quantity, climb).map_err(unsound)? {
                let tier = schedule.edge.map(|_| (slice.tier + 1, schedule.describe_tier(slice.tier).into()));
                let (code, own) = (
                    schedule.tiers[slice.tier].code.clone(),
                    usage(&slice.quantity, &slice.paid, &slice.rate.price),
                );
                items.push(LineItem { tier: tier.clone(), code, ..own });
                items.extend((!slice.fee.is_zero()).then(|| LineItem {
                    tier,
                    ..LineItem::lump(LineItemKind::Fee, &slice.fee * &step.factor)
                }));
            }
        }
        _ => {}
    }
    Ok(())
}
