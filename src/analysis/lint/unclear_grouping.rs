//! Finds an expression without parentheses whose units fit two groupings that bill differently.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Expr, Kind, Reads};

/// A real part of a price is about as large as the rest, or smaller. An added amount that is this many times
/// the price is more likely a fee.
const FEE_TO_PRICE: i128 = 10;

pub fn check(context: &LintContext) -> Vec<Problem> {
    context
        .expressions()
        .into_iter()
        .filter_map(|part| counted_time(context, part).or_else(|| fee_in_price(context, part)))
        .collect()
}

/// Whether `whole`, whose first operand is `first`, has no parentheses around it. Its span would include
/// them.
fn lacks_parentheses(whole: &Expr, first: &Expr) -> bool {
    whole.span.start == first.span.start
}

/// Finds `nodes * duration rounded up to 1 h`. That rounds the product, whereas price pages round the time of
/// each node.
fn counted_time(context: &LintContext, part: &Expr) -> Option<Problem> {
    let Kind::Arithmetic(step @ (Arithmetic::Rounded(_) | Arithmetic::AtLeast), product, limit) = &part.kind
    else {
        return None;
    };
    let Kind::Arithmetic(Arithmetic::Multiply, count, time) = &product.kind else { return None };
    let is_unclear = lacks_parentheses(product, count)
        // `max(a * b, c)` compiles to the same expression, and its grouping is clear.
        && context.text(product.span.to(limit.span)).contains(&step.words())
        && count.reads != Reads::NOTHING
        && count.unit()?.is_none()
        && time.unit()?.dimension().is_time()
        && time.reads.any(Reads::FIELD | Reads::DURATION | Reads::METER);
    let [count, time, limit] = [count, time, limit].map(|expr| is_unclear.then(|| context.text(expr.span)));
    let (count, time, step) = (count?, time?, format!("{} {}", step.words(), limit?));
    let message = format!("`{step}` applies to the whole product, and not to `{time}`");
    let help = format!(
        "say which is meant with parentheses: `{count} * ({time} {step})` or `({count} * {time}) {step}`"
    );
    Some(Problem::new(Code::UnclearGrouping, message, part.span, "").help(help))
}

/// Finds `calls at 0.01 USD + 5 USD`, which bills 5.01 USD for each call.
fn fee_in_price(context: &LintContext, part: &Expr) -> Option<Problem> {
    let Kind::AtRate { quantity, rate, .. } = &part.kind else { return None };
    let Kind::Arithmetic(sign @ (Arithmetic::Add | Arithmetic::Subtract), price, fee) = &rate.kind else {
        return None;
    };
    let value = |expr: &Expr| number(expr, &context.tariff.schema.locations).ok();
    let is_fee = || match (value(price), value(fee)) {
        (Some(price), Some(fee)) => price.is_positive() && fee >= &price * &Num::int(FEE_TO_PRICE),
        _ => fee.reads.any(Reads::CHARGE | Reads::METER),
    };
    (lacks_parentheses(rate, price) && fee.unit()?.dimension() == part.unit()?.dimension() && is_fee()).then(|| {
        let ([quantity, price, fee], sign) = ([quantity, price, fee].map(|expr| context.text(expr.span)), sign.words());
        let message = format!("`{sign} {fee}` is part of the price, so it counts for each of `{quantity}`");
        Problem::new(Code::UnclearGrouping, message, rate.span, "").help(format!(
            "say which is meant with parentheses: `({quantity} at {price}) {sign} {fee}` or `{quantity} at ({price} {sign} {fee})`"
        ))
    })
}
