//! Finds rounding so coarse that a price is lost in it.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::num::{Num, RoundMode};
use crate::base::source::Span;
use crate::base::text::with_thousands;
use crate::base::time::Cadence;
use crate::base::units::Unit;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Charge, Expr, Kind, Reads};

/// Rounding away a few units of traffic each day is ordinary. From this many units on, it is reported.
const MANY_UNITS: i128 = 10;

/// The lowest price that a quantity is billed at, with the unit that it is for.
struct LowestPrice {
    price: Num,
    per: Unit,
    span: Span,
}

pub fn check(context: &LintContext) -> Vec<Problem> {
    let tariff = context.tariff;
    let mut found = Vec::new();
    for charge in context.charges() {
        let is_on_rows =
            |part: &Expr| part.reads.any(Reads::FIELD | Reads::DURATION) && !part.reads.any(Reads::METER);
        for part in charge.bill.all_parts() {
            if let Kind::Arithmetic(Arithmetic::Rounded(mode), value, step) = &part.kind
                && let Ok(step) = number(step, &tariff.schema.locations)
            {
                found.extend(examine(context, charge, value, (*mode, &step), is_on_rows(value)));
            }
        }
        found.extend(tariff.rounding.as_ref().and_then(|rounding| {
            examine(context, charge, &charge.bill, (rounding.mode, &rounding.step), false)
        }));
    }
    found
}

fn lowest_price(context: &LintContext, expr: &Expr) -> Option<LowestPrice> {
    match &expr.unnamed().kind {
        Kind::AtRate { rate, per, .. } => {
            let price = number(rate, &context.tariff.schema.locations).ok().filter(Num::is_positive)?;
            Some(LowestPrice { price, per: per.clone(), span: rate.unnamed().span })
        }
        Kind::AtPrice { price, per, .. } => {
            // Only first tiers count: a quantity that reaches a higher tier is too large to be rounded away.
            let first = price.table.schedules.iter().filter_map(|(_, schedule)| {
                schedule
                    .paid()
                    .next()
                    .filter(|(tier, _)| *tier == 0)
                    .map(|(_, price)| (price, schedule.tiers[0].span))
            });
            first.min().map(|(price, span)| LowestPrice { price: price.clone(), per: per.clone(), span })
        }
        Kind::Arithmetic(Arithmetic::For, priced, length) => {
            let (lowest, length) = (
                lowest_price(context, priced)?,
                number(length, &context.tariff.schema.locations).ok().filter(Num::is_positive)?,
            );
            Some(LowestPrice { price: &lowest.price * &length, ..lowest })
        }
        Kind::Arithmetic(Arithmetic::AtMost, priced, _) => lowest_price(context, priced),
        _ => None,
    }
}

/// A finding if rounding `value` to `step` makes a notable quantity free. `is_on_rows` says that each row is
/// rounded, rather than each period's total.
fn examine(
    context: &LintContext,
    charge: &Charge,
    value: &Expr,
    (mode, step): (RoundMode, &Num),
    is_on_rows: bool,
) -> Option<Problem> {
    let (tariff, unit) = (context.tariff, value.unit()?);
    let rounding = format!("rounding {} to {}", mode.words(), unit.show(step));
    let help = "round to a finer step, or round a larger sum";
    if let Ok(constant) = number(value, &tariff.schema.locations) {
        let message = format!("{rounding} turns {} into 0", unit.show(&constant));
        return (!constant.is_zero() && constant.round_to(step, mode).is_zero())
            .then(|| Problem::new(Code::RoundedAway, message, value.span, "").help(help));
    }
    let lost = match mode {
        RoundMode::Up => return None,
        RoundMode::Down => step.clone(),
        RoundMode::HalfUp | RoundMode::HalfEven => step * &Num::fraction(1, 2),
    };
    let LowestPrice { price, per, span } = lowest_price(context, value)?;
    let (cadence, mut free) = (tariff.calendar.cadence, lost.checked_div(&price)?);
    // For usage that is held over time, the free quantity is given as what can be held for a whole period.
    let is_held = !is_on_rows && charge.billed.iter().any(|meter| meter.value.reads.any(Reads::DURATION));
    let per = if is_held { per.times(&Unit::hour(), -1) } else { per };
    if is_held {
        free = free.per(&Num::int(3600 * [1, 24, 168, 720, 2160, 8760][cadence as usize]));
    }
    let units = free.per(per.size());
    let is_much = units >= Num::int(MANY_UNITS) && (cadence < Cadence::Monthly || *step >= Num::ONE);
    let each = if is_on_rows { "in each row".into() } else { format!("each {}", cadence.noun()) };
    let message = format!(
        "{rounding} makes anything under {} free {each}",
        with_thousands(&per.show(&(&units.round_places(3) * per.size())))
    );
    ((units > Num::ONE && (is_on_rows || (is_held && cadence < Cadence::Monthly))) || is_much).then(|| {
        Problem::new(Code::RoundedAway, message, span, "at this price")
            .label(charge.span, "in this charge")
            .help(help)
    })
}
