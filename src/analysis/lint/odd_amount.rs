//! Finds a sign, a limit or a free tier that is unlikely to be intended.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::num::Num;
use crate::lang::interpret::number;
use crate::lang::ir::{Arithmetic, Expr, Kind, Model, Price, Reads, Tier, TierSchedule};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let limits = context.expressions().into_iter().filter_map(|part| conflicting_limits(context, part));
    let allowances = context.expressions().into_iter().filter_map(|part| subtracted_allowance(context, part));
    limits
        .chain(allowances)
        .chain(context.expressions().into_iter().filter_map(|part| added_share(context, part)))
        .chain(context.prices().into_iter().filter_map(negative_tier))
        .chain(context.prices().into_iter().filter_map(|price| unpaid_tier(context, price)))
        .collect()
}

fn constant(context: &LintContext, expr: &Expr) -> Option<Num> {
    number(expr, &context.tariff.schema.locations).ok()
}

/// Finds two limits in a row that give one value whatever the usage, such as `at least 10 at most 5`.
fn conflicting_limits(context: &LintContext, expr: &Expr) -> Option<Problem> {
    use Arithmetic::{AtLeast, AtMost, Beyond};
    let Kind::Arithmetic(outer, inner, second) = &expr.kind else { return None };
    let Kind::Arithmetic(inner, _, first) = &inner.unnamed().kind else { return None };
    let (a, b) = (constant(context, first)?, constant(context, second)?);
    let steps = (*inner, *outer);
    let always = if (steps == (AtLeast, AtMost) && a > b) || (steps == (AtMost, AtLeast) && a < b) {
        second.to_string()
    } else if steps == (AtMost, Beyond) && a <= b {
        "0".into()
    } else {
        return None;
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

/// Finds an allowance that is subtracted with `-`, so that the customer is paid for its unused part.
fn subtracted_allowance(context: &LintContext, expr: &Expr) -> Option<Problem> {
    let (Kind::AtRate { quantity, .. } | Kind::AtPrice { quantity, .. }) = &expr.kind else { return None };
    let Kind::Arithmetic(Arithmetic::Subtract, used, free) = &quantity.unnamed().kind else { return None };
    (matches!(used.unnamed().kind, Kind::Meter(_)) && constant(context, free)?.is_positive()).then(|| {
        Problem::new(
            Code::OddAmount,
            format!("this is below zero when `{used}` is under {free}"),
            quantity.unnamed().span,
            "",
        )
        .help(format!("an allowance stops at zero: `{used} beyond {free}`"))
    })
}

/// Finds a percentage added to a count: `sum(calls) + 10%` adds a tenth of one call.
fn added_share(context: &LintContext, expr: &Expr) -> Option<Problem> {
    let Kind::Arithmetic(step @ (Arithmetic::Add | Arithmetic::Subtract | Arithmetic::Beyond), count, share) =
        &expr.kind
    else {
        return None;
    };
    let is_count =
        matches!(&count.unnamed().kind, Kind::Meter(meter) if meter.adds_up()) && count.unit()?.is_none();
    (is_count && share.unit()?.to_string() == "%" && !share.reads.any(Reads::METER)).then(|| {
        let (count, text) = (context.text(count.span), context.text(share.span));
        Problem::new(
            Code::OddAmount,
            format!("`{text}` is a share of 1, and not of `{count}`"),
            share.span,
            "",
        )
        .help(format!("say what it is a share of: `{count} {} {text} * {count}`", step.words()))
    })
}

/// Finds a negative price in a tier schedule that also has a positive one.
fn negative_tier(price: &Price) -> Option<Problem> {
    price.table.schedules.iter().find_map(|(_, schedule)| {
        let negative = schedule
            .tiers
            .iter()
            .find(|tier| tier.rate.as_ref().is_some_and(|rate| rate.price.is_negative()))?;
        let (paid, _) = schedule.paid().next()?;
        let problem = Problem::new(
            Code::OddAmount,
            "this tier pays the customer, and another does not",
            negative.span,
            "below zero",
        );
        Some(
            problem
                .label(schedule.tiers[paid].span, "above zero")
                .help("look for a dash that was pasted with the number"),
        )
    })
}

/// Finds a tier that is free, or has only a dash, between two paid tiers.
fn unpaid_tier(context: &LintContext, price: &Price) -> Option<Problem> {
    let examine = |schedule: &TierSchedule| {
        let has_fee = |tier: &Tier| tier.rate.as_ref().is_some_and(|rate| !rate.fee.is_zero());
        let has_price = |tier: &Tier| {
            tier.dynamic_price.is_some() || tier.rate.as_ref().is_some_and(|rate| !rate.price.is_zero())
        };
        // A graduated tier's fee is still due in the tiers above it, so it may pay for them.
        let fees_count = price.table.model == Some(Model::Volume) || !schedule.tiers.iter().any(has_price);
        let is_paid = |tier: &Tier| has_price(tier) || (fees_count && has_fee(tier));
        let (first, last) =
            (schedule.tiers.iter().position(is_paid)?, schedule.tiers.iter().rposition(is_paid)?);
        let is_unpaid = |tier: &Tier| match tier.rate {
            Some(_) => !has_price(tier) && !has_fee(tier),
            None => context.text(tier.span) == "-",
        };
        let at = (first..last).find(|at| is_unpaid(&schedule.tiers[*at]))?;
        let (state, help) = match schedule.tiers[at].rate {
            Some(_) => ("free", "look for a price that was lost, or rows that changed places"),
            None => {
                ("not offered", "a `-` does not repeat the price above: write the price, or `not offered`")
            }
        };
        let message =
            format!("`{}` is {state} {}, between two paid tiers", price.name, schedule.describe_tier(at));
        let problem = Problem::new(Code::OddAmount, message, schedule.tiers[at].span, state);
        Some(
            problem
                .label(schedule.tiers[first].span, "paid")
                .label(schedule.tiers[last].span, "paid")
                .help(help),
        )
    };
    price.table.schedules.iter().find_map(|(_, schedule)| examine(schedule))
}
