//! Rounding that wipes out a price.

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::num::{Num, RoundMode};
use crate::base::source::Span;
use crate::base::text::with_thousands;
use crate::base::time::Cadence;
use crate::base::units::Unit;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Charge, Expr, Kind, Reads};

/// A few units of traffic lost to a cent each day is ordinary. From this many, it is the price that is lost.
const MANY_UNITS: i128 = 10;

/// The lowest price that is paid for a quantity.
struct Cheapest {
    price: Num,
    per: Unit,
    span: Span,
}

pub fn check(subject: &Subject) -> Vec<Problem> {
    let tariff = subject.tariff;
    let mut found = Vec::new();
    for charge in subject.charges() {
        let is_on_rows =
            |part: &Expr| part.reads.any(Reads::FIELD | Reads::DURATION) && !part.reads.any(Reads::METER);
        for part in charge.bill.all_parts() {
            if let Kind::Arithmetic(Arithmetic::Rounded(mode), value, step) = &part.kind
                && let Ok(step) = number(step, &tariff.schema.locations)
            {
                found.extend(examine(subject, charge, value, (*mode, &step), is_on_rows(value)));
            }
        }
        found.extend(tariff.rounding.as_ref().and_then(|rounding| {
            examine(subject, charge, &charge.bill, (rounding.mode, &rounding.step), false)
        }));
    }
    found
}

fn cheapest(subject: &Subject, expr: &Expr) -> Option<Cheapest> {
    match &expr.unnamed().kind {
        Kind::AtRate { rate, per, .. } => {
            let price = number(rate, &subject.tariff.schema.locations).ok().filter(Num::is_positive)?;
            Some(Cheapest { price, per: per.clone(), span: rate.unnamed().span })
        }
        Kind::AtPrice { price, per, .. } => {
            // Higher tiers come with quantities that no rounding wipes out.
            let first = price.table.ladders.iter().filter_map(|(_, ladder)| {
                ladder
                    .paid()
                    .next()
                    .filter(|(tier, _)| *tier == 0)
                    .map(|(_, price)| (price, ladder.tiers[0].span))
            });
            first.min().map(|(price, span)| Cheapest { price: price.clone(), per: per.clone(), span })
        }
        Kind::Arithmetic(Arithmetic::For, priced, length) => {
            let (own, length) = (
                cheapest(subject, priced)?,
                number(length, &subject.tariff.schema.locations).ok().filter(Num::is_positive)?,
            );
            Some(Cheapest { price: &own.price * &length, ..own })
        }
        Kind::Arithmetic(Arithmetic::AtMost, priced, _) => cheapest(subject, priced),
        _ => None,
    }
}

fn examine(
    subject: &Subject,
    charge: &Charge,
    value: &Expr,
    (mode, step): (RoundMode, &Num),
    is_on_rows: bool,
) -> Option<Problem> {
    let (tariff, unit) = (subject.tariff, value.unit()?);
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
    let Cheapest { price, per, span } = cheapest(subject, value)?;
    let (cadence, mut free) = (tariff.calendar.cadence, lost.checked_div(&price)?);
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
