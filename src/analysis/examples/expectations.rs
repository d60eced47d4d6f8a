//! Compares the outcome of an example with its `expect` lines, and explains each difference.

use super::RatedExample;
use crate::base::diag::{Code, Diagnostic, Error, Problem, Severity};
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{Name, count, join, quote};
use crate::base::time::Instant;
use crate::base::units::Quantity;
use crate::engine::ledger::{AccountStatement, Event};
use crate::engine::{Bill, Line, PurchasedPack};
use crate::lang::ir::{Example, Expected, Kind, PackAspect, Selection, Tariff};

/// A diagnostic for each expectation that `outcome` does not meet. An unexpected error is reported as itself.
pub fn failures(
    tariff: &Tariff,
    example: &Example,
    outcome: &Result<RatedExample, Error>,
) -> Vec<Diagnostic> {
    let wants_error =
        example.expectations.iter().any(|expectation| matches!(expectation.expected, Expected::Error(_)));
    if let (Err(error), false) = (outcome, wants_error) {
        return error.diagnostics().to_vec();
    }
    let failure = |span, (found, help): (String, String)| {
        let problem = Problem::new(
            Code::ExampleFailed,
            format!("the example \"{}\" fails", example.title),
            span,
            found,
        );
        problem.help(help).resolve(&tariff.sources)
    };
    example
        .expectations
        .iter()
        .filter_map(|e| Some(failure(e.span, mismatch(tariff, &e.expected, outcome)?)))
        .collect()
}

/// If `outcome` does not meet `expected`: a label that says what was found instead, and a help text.
fn mismatch(
    tariff: &Tariff,
    expected: &Expected,
    outcome: &Result<RatedExample, Error>,
) -> Option<(String, String)> {
    let (found, bill) = match (expected, outcome) {
        (Expected::Error(words), Err(error)) => {
            return missing_diagnostic(error.diagnostics(), Severity::Error, words.as_ref());
        }
        (Expected::Warning(words), Ok((bill, _))) => {
            return missing_diagnostic(bill.diagnostics(), Severity::Warning, words.as_ref());
        }
        (_, Err(error)) => return Some(("there is no bill".into(), error.to_string())),
        (Expected::Pack(aspect, name, account, want), Ok((bill, _))) => {
            let wallets = bill.wallets.iter().filter(|(holder, _)| account.is_none() || holder == account);
            let part = |holding: &PurchasedPack| match aspect {
                PackAspect::Left => holding.left(),
                PackAspect::Drawn => holding.drawn.clone(),
                PackAspect::Expired => holding.expired.clone(),
            };
            let found: Num = wallets
                .flat_map(|(_, wallet)| wallet)
                .filter(|holding| holding.pack.name == *name)
                .fold(Num::ZERO, |sum, holding| &sum + &part(holding));
            (differs(want, &found)?, bill)
        }
        (Expected::Balance(account, want), Ok((_, statements))) => {
            let of_account =
                statements.iter().filter(|statement| account.is_none() || statement.account == *account);
            return Some((
                differs(want, &of_account.map(|statement| &statement.closing.balance).sum())?,
                describe_events(tariff, statements),
            ));
        }
        (Expected::Event(name, time), Ok((_, statements))) => {
            let events = statements
                .iter()
                .flat_map(|statement| &statement.events)
                .filter(|event| event.name() == &**name);
            let times: Vec<Instant> = events.map(|event| event.time).collect();
            let found = match times.first() {
                _ if time.map_or(times.is_empty(), |time| times.contains(&time)) => return None,
                Some(first) => format!("`{name}` comes on {}", tariff.calendar.zone.short(*first)),
                None => format!("`{name}` does not come before the example ends"),
            };
            return Some((found, describe_events(tariff, statements)));
        }
        (Expected::Amount(_, want), Ok((bill, statements))) if !statements.is_empty() => {
            return Some((differs(want, &bill.total().into())?, describe_events(tariff, statements)));
        }
        (Expected::Error(_), Ok((bill, _))) => {
            (format!("there is a bill of {} {}", bill.total(), bill.currency()), bill)
        }
        (Expected::Amount(selection, want), Ok((bill, _))) => {
            let amounts: Vec<Num> =
                selected(bill.lines(), selection).map(|line| line.amount().into()).collect();
            let amount: Num = amounts.iter().sum();
            (differs(want, &amount)?, bill)
        }
        (Expected::Quantity(selection, want), Ok((bill, _))) => {
            (wrong_quantity(tariff, &selected(bill.lines(), selection).collect::<Vec<_>>(), want)?, bill)
        }
    };
    let everything = Selection::default();
    let selection = if let Expected::Amount(selection, _) | Expected::Quantity(selection, _) = expected {
        selection
    } else {
        &everything
    };
    Some((found, explain_lines(tariff, bill, selection)))
}

fn differs(want: &Quantity, found: &Num) -> Option<String> {
    (*found != want.value).then(|| format!("expected {want}, but it is {}", want.unit.show(found)))
}

/// The events and the closing balance of each statement, one a line.
fn describe_events(tariff: &Tariff, statements: &[AccountStatement]) -> String {
    let describe = |event: &Event| {
        format!("{} {}: {}", tariff.calendar.zone.short(event.time), event.name(), event.cause)
    };
    let closing = |statement: &AccountStatement| {
        format!("the closing balance is {}", tariff.currency.show(&statement.closing.balance))
    };
    join(
        statements
            .iter()
            .flat_map(|statement| statement.events.iter().map(describe).chain([closing(statement)]))
            .take(20),
        "\n",
    )
}

/// Explains how the selected lines were priced, and why any selected charge does not apply.
fn explain_lines(tariff: &Tariff, bill: &Bill, selection: &Selection) -> String {
    const MAX_LINES: usize = 4;
    let billed = selected(bill.lines(), selection)
        .map(|line| (line, format!("{} {}", line.amount(), bill.currency())));
    let skipped = selected(bill.lines.all().filter(|line| !line.is_billed), selection)
        .map(|line| (line, "does not apply".into()));
    let lines: Vec<(Line, String)> = billed.chain(skipped).collect();
    let describe = |(line, outcome): &(Line, String)| {
        let steps =
            line.explanation.iter().filter(|step| step.topic != "source").map(|step| format!("\n  {step}"));
        format!("{}: {outcome}{}", line.heading(&tariff.calendar), steps.collect::<String>())
    };
    match lines.len() {
        0 => "no row went into such a line".into(),
        all => join(
            lines
                .iter()
                .take(MAX_LINES)
                .map(describe)
                .chain((all > MAX_LINES).then(|| format!("and {}", count(all - MAX_LINES, "more line")))),
            "\n",
        ),
    }
}

fn selected<'b, I: Iterator<Item = Line<'b>>>(
    lines: I,
    selection: &'b Selection,
) -> impl Iterator<Item = Line<'b>> + use<'b, I> {
    lines.filter(move |line| {
        selection.charge.as_ref().is_none_or(|charge| *charge == line.charge.name)
            && (selection.account.is_none() || selection.account == *line.account)
            && selection.period.is_none_or(|at| line.part.unwrap_or(line.period).period.contains(at))
            && selection.keys.iter().all(|(name, value)| line.keys().any(|key| key == (&**name, &**value)))
    })
}

/// Says what is wrong, unless `lines` is a single line with the quantity `want`.
fn wrong_quantity(tariff: &Tariff, lines: &[Line], want: &Quantity) -> Option<String> {
    let [line] = lines else { return Some(format!("this selects {}, not one", count(lines.len(), "line"))) };
    let Some(quantity) = line.quantity().map(Num::from) else {
        return Some("the line has no single quantity".into());
    };
    let units = line.charge.bill.collect(|part| match &part.kind {
        Kind::AtRate { per, .. } | Kind::AtPrice { per, .. } => Some(per),
        _ => None,
    });
    let unit = units
        .into_iter()
        .find(|unit| unit.to_string() == line.unit().unwrap_or_default())
        .unwrap_or(&tariff.currency);
    let is_same_kind = unit.dimension() == want.unit.dimension() || want.value.is_zero();
    (!is_same_kind || want.value.per(unit.size()).round_places(SHOWN_PLACES) != quantity)
        .then(|| format!("expected {want}, but it is {quantity} {unit}"))
}

/// A label and a help text, unless some diagnostic has `severity` and contains `words`.
fn missing_diagnostic(
    diagnostics: &[Diagnostic],
    severity: Severity,
    words: Option<&Name>,
) -> Option<(String, String)> {
    let reported: Vec<&Diagnostic> =
        diagnostics.iter().filter(|diagnostic| diagnostic.severity() == severity).collect();
    let has_words = |diagnostic: &&Diagnostic| {
        let text = format!(
            "{} {} {}",
            diagnostic.code(),
            diagnostic.message(),
            diagnostic.help().unwrap_or_default()
        );
        words.is_none_or(|words| text.to_lowercase().contains(&words.to_lowercase()))
    };
    match (reported.iter().any(has_words), words) {
        (true, _) => None,
        (false, Some(words)) if !reported.is_empty() => {
            Some((format!("no {severity} says {}", quote(words)), join(reported, "\n")))
        }
        (false, _) => Some((format!("there is no {severity}"), "the usage is rated without one".into())),
    }
}
