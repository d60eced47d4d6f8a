//! A sign, a limit or a free tier that can hardly be meant.

use super::Subject;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Expr, Kind, Ladder, Model, Price, Reads, Tier};

pub fn check(subject: &Subject) -> Vec<Problem> {
    let limits = subject.parts().into_iter().filter_map(|part| limits(subject, part));
    let allowances = subject.parts().into_iter().filter_map(|part| subtracted_allowance(subject, part));
    limits
        .chain(allowances)
        .chain(subject.parts().into_iter().filter_map(|part| added_share(subject, part)))
        .chain(subject.prices().into_iter().filter_map(negative_tier))
        .chain(subject.prices().into_iter().filter_map(|price| unpaid_tier(subject, price)))
        .collect()
}

fn constant(subject: &Subject, expr: &Expr) -> Option<Num> {
    number(expr, &subject.tariff.schema.locations).ok()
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

/// `sum(calls) + 10%` adds a tenth of one call.
fn added_share(subject: &Subject, expr: &Expr) -> Option<Problem> {
    let Kind::Arithmetic(step @ (Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Beyond), count, share) =
        &expr.kind
    else {
        return None;
    };
    let is_count =
        matches!(&count.unnamed().kind, Kind::Meter(meter) if meter.adds_up()) && count.unit()?.is_none();
    (is_count && share.unit()?.to_string() == "%" && !share.reads.any(Reads::METER)).then(|| {
        let (count, text) = (subject.text(count.span), subject.text(share.span));
        Problem::new(
            Code::OddAmount,
            format!("`{text}` is a share of 1, and not of `{count}`"),
            share.span,
            "",
        )
        .help(format!("say what it is a share of: `{count} {} {text} * {count}`", step.words()))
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

/// A tier that is free or has only a dash, between two that are paid.
fn unpaid_tier(subject: &Subject, price: &Price) -> Option<Problem> {
    let examine = |ladder: &Ladder| {
        let has_fee = |tier: &Tier| tier.rate.as_ref().is_some_and(|rate| !rate.fee.is_zero());
        let has_price = |tier: &Tier| {
            tier.moving_price.is_some() || tier.rate.as_ref().is_some_and(|rate| !rate.price.is_zero())
        };
        // A graduated tier's fee is still due in the tiers above it, so it may pay for them.
        let fees_count = price.table.model == Some(Model::Volume) || !ladder.tiers.iter().any(has_price);
        let is_paid = |tier: &Tier| has_price(tier) || (fees_count && has_fee(tier));
        let (first, last) = (ladder.tiers.iter().position(is_paid)?, ladder.tiers.iter().rposition(is_paid)?);
        let is_unpaid = |tier: &Tier| match tier.rate {
            Some(_) => !has_price(tier) && !has_fee(tier),
            None => subject.text(tier.span) == "-",
        };
        let at = (first..last).find(|at| is_unpaid(&ladder.tiers[*at]))?;
        let (state, help) = match ladder.tiers[at].rate {
            Some(_) => ("free", "look for a price that was lost, or rows that changed places"),
            None => {
                ("not offered", "a `-` does not repeat the price above: write the price, or `not offered`")
            }
        };
        let message =
            format!("`{}` is {state} {}, between two paid tiers", price.name, ladder.describe_tier(at));
        let problem = Problem::new(Code::OddAmount, message, ladder.tiers[at].span, state);
        Some(
            problem.label(ladder.tiers[first].span, "paid").label(ladder.tiers[last].span, "paid").help(help),
        )
    };
    price.table.ladders.iter().find_map(|(_, ladder)| examine(ladder))
}
