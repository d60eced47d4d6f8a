//! Finds a `*` inside a text, which looks like a pattern but matches only itself.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::source::Span;
use crate::base::text::quote;
use crate::lang::ir::{Expr, KeyPattern, Kind, Price, Type};
use crate::lang::schema::{FieldType, Value};

/// Limits the findings for one table, since locating each key takes a search through the source text.
const MAX_KEYS: usize = 20;

pub fn check(context: &LintContext) -> Vec<Problem> {
    let in_tables = context.prices().into_iter().flat_map(|price| in_table(context, price));
    let paying =
        context.tariff.versions.iter().flat_map(|version| version.payment_exprs()).flat_map(Expr::all_parts);
    let in_tests =
        context.expressions().into_iter().chain(paying).flat_map(|part| in_comparison(context, part));
    in_tables.chain(in_tests).chain(in_spellings(context)).collect()
}

/// Whether `text` has a `*` that is not a times sign, as the one in `1920*1080` is.
fn is_pattern(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_times = |at: usize| {
        text[..at].trim_end().ends_with(is_digit) && text[at + 1..].trim_start().starts_with(is_digit)
    };
    text.match_indices('*').any(|(at, _)| !is_times(at))
}

fn finding(text: &str, span: Span, help: &str) -> Problem {
    let message = format!("{} is no pattern: it matches only that very text", quote(text));
    Problem::new(Code::LiteralWildcard, message, span, "").help(help)
}

fn in_table(context: &LintContext, price: &Price) -> Vec<Problem> {
    let mut found: Vec<(&str, Span)> = Vec::new();
    for (keys, schedule) in &price.table.schedules {
        for (pattern, key) in keys.iter().zip(&price.keys) {
            if let (KeyPattern::Name(name), Type::Text, Some(tier)) =
                (pattern, &key.expr.ty, schedule.tiers.first())
                && found.len() < MAX_KEYS
                && is_pattern(name)
                && found.iter().all(|(known, _)| *known != &**name)
            {
                found.push((name, tier.span));
            }
        }
    }
    let report = |(name, cell): (&str, Span)| {
        // A key has no span of its own. It is written before its price: in the same row, in a row above, or
        // in the header.
        let before = context.tariff.sources.text(Span { start: 0, ..cell });
        let written = if name == "*" { "\"*\"" } else { name };
        let span =
            before.rfind(written).map_or(cell, |start| Span { start, end: start + written.len(), ..cell });
        match name {
            "*" => finding(name, span, "for all other values, write `*` without quotes")
                .fix("Remove the quotes", vec![(span, "*".into())]),
            _ => finding(
                name,
                span,
                "list each value, with commas between them. Only a `*` that stands alone takes the rest",
            ),
        }
    };
    found.into_iter().map(report).collect()
}

/// Finds patterns in the texts that `part` compares a value with.
fn in_comparison(context: &LintContext, part: &Expr) -> Vec<Problem> {
    let constant = |side: &'_ Expr| match &side.unnamed().kind {
        Kind::Constant(Value::Name(name)) => Some(name.clone()),
        _ => None,
    };
    let texts = match &part.kind {
        Kind::Is(tested, tests) if matches!(tested.ty, Type::Text) => {
            tests.iter().map(|test| test.name.clone()).collect()
        }
        Kind::Compare(_, a, b) if matches!(a.ty, Type::Text) => {
            [a, b].into_iter().filter_map(constant).collect()
        }
        _ => Vec::new(),
    };
    let help = "list each value after `is`, with `|` between them";
    let report =
        |text: &str| finding(text, part.span.narrowed(context.tariff.sources.text(part.span), text), help);
    texts.iter().filter(|text| is_pattern(text)).map(|text| report(text)).collect()
}

/// Finds patterns among the `aka` spellings of a field's choices.
fn in_spellings(context: &LintContext) -> Vec<Problem> {
    let lists = context.tariff.schema.fields.iter().filter_map(|field| match &field.ty {
        FieldType::Choice(choices) => Some(choices.members()),
        _ => None,
    });
    let report = |member: &crate::lang::schema::ChoiceMember| {
        let text = member.aka.iter().find(|text| is_pattern(text))?;
        Some(finding(text, member.span, "list each spelling after `aka`, with commas between them"))
    };
    lists.flatten().filter_map(report).collect()
}
