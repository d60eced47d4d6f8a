//! A sign or a limit that can hardly be meant.

use super::Subject;
use crate::diag::{Code, Problem};
use crate::interpret::number;
use crate::ir::{Arithmetic, Charge, ChargeKind, Expr, Kind, Price};
use crate::num::Num;

pub fn check(subject: &Subject) -> Vec<Problem> {
    let discounts = subject.charges().into_iter().filter_map(|charge| discount(subject, charge));
    let limits = subject.parts().into_iter().filter_map(|part| limits(subject, part));
    let allowances = subject.parts().into_iter().filter_map(|part| subtracted_allowance(subject, part));
    discounts
        .chain(limits)
        .chain(allowances)
        .chain(subject.prices().into_iter().filter_map(negative_tier))
        .collect()
}

fn constant(subject: &Subject, expr: &Expr) -> Option<Num> {
    number(expr, &subject.tariff.schema.locations).ok()
}

fn discount(subject: &Subject, charge: &Charge) -> Option<Problem> {
    let (Kind::Arithmetic(Arithmetic::Multiply, a, b) | Kind::AtRate { quantity: a, rate: b, .. }) =
        &charge.bill.unnamed().kind
    else {
        return None;
    };
    let is_share = |(factor, base): &(&Expr, &Expr)| {
        base.reads.any(crate::ir::Reads::CHARGE)
            && factor.unit().is_some_and(|unit| unit.dimension().is_none())
    };
    let (factor, base) =
        [(a, b), (b, a)].into_iter().find(is_share).filter(|_| charge.kind == ChargeKind::Discount)?;
    let share = constant(subject, factor)?;
    let percent = &share * &Num::int(100);
    let (message, help) = match share {
        _ if share.is_negative() => (
            format!("this discount adds {}% to `{base}`", percent.abs()),
            "a discount is taken off already: drop the minus",
        ),
        _ if share > Num::ONE => (
            format!("this discount takes off {percent}% of `{base}`"),
            "a share is written with `%`, and is at most 100%",
        ),
        _ => return None,
    };
    Some(Problem::new(Code::OddAmount, message, factor.span, "").help(help))
}

/// Two steps in a row that leave one value whatever the usage.
fn limits(subject: &Subject, expr: &Expr) -> Option<Problem> {
    let Kind::Arithmetic(outer, inner, second) = &expr.kind else { return None };
    let Kind::Arithmetic(inner, _, first) = &inner.unnamed().kind else { return None };
    let (a, b) = (constant(subject, first)?, constant(subject, second)?);
    let always = match (inner, outer) {
        (Arithmetic::AtLeast, Arithmetic::AtMost) if a > b => second.to_string(),
        (Arithmetic::AtMost, Arithmetic::AtLeast) if a < b => second.to_string(),
        (Arithmetic::AtMost, Arithmetic::Beyond) if a <= b => "0".into(),
        _ => return None,
    };
    let problem = Problem::new(
        Code::OddAmount,
        format!("this is {always} whatever the usage"),
        second.span,
        "this limit",
    );
    Some(
        problem
            .label(first.span, "undoes this one")
            .help("steps apply from left to right: check their order and their numbers"),
    )
}

/// An allowance that is taken off with `-`, which pays the customer for what is left of it.
fn subtracted_allowance(subject: &Subject, expr: &Expr) -> Option<Problem> {
    let (Kind::AtRate { quantity, .. } | Kind::AtPrice { quantity, .. }) = &expr.kind else { return None };
    let Kind::Arithmetic(Arithmetic::Subtract, used, free) = &quantity.unnamed().kind else { return None };
    (matches!(used.unnamed().kind, Kind::Meter(_)) && constant(subject, free)?.is_positive()).then(|| {
        Problem::new(
            Code::OddAmount,
            format!("this is below zero when `{used}` is under {free}"),
            quantity.unnamed().span,
            "",
        )
        .help(format!("an allowance stops at zero: `{used} beyond {free}`"))
    })
}

fn negative_tier(price: &Price) -> Option<Problem> {
    price.table.ladders.iter().find_map(|(_, ladder)| {
        let negative = ladder
            .tiers
            .iter()
            .find(|tier| tier.rate.as_ref().is_some_and(|rate| rate.price.is_negative()))?;
        let (paid, _) = ladder.paid().next()?;
        let problem = Problem::new(
            Code::OddAmount,
            "this tier pays the customer, and another does not",
            negative.span,
            "below zero",
        );
        Some(
            problem
                .label(ladder.tiers[paid].span, "above zero")
                .help("look for a dash that was pasted with the number"),
        )
    })
}
