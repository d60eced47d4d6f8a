//! The errors, warnings and advice that pricing gives about the usage, so that nothing is dropped in silence.

mod accounts;
mod keys;
mod packs;

use std::collections::BTreeSet;

pub use accounts::{about_accounts, is_doubtful, unbilled_dates, unbilled_fees};
pub use keys::about_keys;
pub use packs::about_packs;

use super::pricing::Unmeasured;
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::text::{count, list, quoted_list};
use crate::base::time::{Instant, Period};
use crate::engine::batch::RowId;
use crate::engine::meter::{Metered, Verdict};
use crate::engine::{CiteRow, Job, PricingTerms, explain};
use crate::lang::interpret::{evaluate, is_ruled_out};
use crate::lang::ir::{Charge, Kind, Meter, Reads, Tariff};
use crate::lang::schema::Measure;

/// Refuses usage that has nothing that any enabled charge measures. Its bill would be zero, and look right.
pub fn check_billable(job: &Job, metered: &Metered, has_column: &[bool]) -> Result<(), Diagnostic> {
    let tariff = job.tariff;
    let fields = &tariff.schema.fields;
    let is_measure =
        |field: &usize| fields[*field].measures(Measure::Amount) || fields[*field].measures(Measure::Level);
    let carried: Vec<usize> =
        (0..fields.len()).filter(|field| metered.carried[*field]).filter(is_measure).collect();
    let present = if carried.is_empty() { has_column } else { &metered.carried };
    let is_fed = |meter: &Meter| match meter.measured.as_slice() {
        [] => metered.has_spans || !meter.value.reads.any(Reads::DURATION),
        measured => measured.iter().any(|field| present[*field]),
    };
    let (mut needs, mut reasons) = (BTreeSet::new(), BTreeSet::new());
    for terms in &metered.terms {
        let options = job.options(*terms);
        for charge in &tariff.versions[terms.version as usize].charges {
            match (is_ruled_out(charge.when.as_ref(), &options), charge.meters().any(|meter| is_fed(meter))) {
                (false, true)
                    if charge.billed.is_empty() || charge.billed.iter().any(|meter| is_fed(meter)) =>
                {
                    return Ok(());
                }
                (false, _) => needs.extend(charge.billed.iter().flat_map(|meter| needed(job, meter))),
                (true, true) => reasons.extend(option_values(job, *terms, charge)),
                (true, false) => {}
            }
        }
    }
    if needs.is_empty() {
        return Ok(());
    }
    let has = match carried.as_slice() {
        [] => "none of them".into(),
        carried => format!("only {}", quoted_list(carried.iter().map(|field| &fields[*field].name), "and")),
    };
    let message =
        format!("nothing can be billed: the charges need {}, and the usage has {has}", list(&needs, "or"));
    let help = match reasons.is_empty() {
        true => "name a column with `--map FIELD=COLUMN`".into(),
        false => format!(
            "{}; change that with `--set`, or name a column with `--map FIELD=COLUMN`",
            list(reasons, "and")
        ),
    };
    Err(Diagnostic::new(Code::NothingToBill, message).with_help(help))
}

/// The columns that a meter needs, quoted for a message.
fn needed(job: &Job, meter: &Meter) -> Vec<String> {
    match meter.measured.as_slice() {
        [] => vec!["`start` and `end`".into()],
        fields => fields.iter().map(|field| format!("`{}`", job.tariff.schema.fields[*field].name)).collect(),
    }
}

/// A phrase such as "`mode` is `bandwidth`" for each option in a charge's condition.
fn option_values(job: &Job, terms: PricingTerms, charge: &Charge) -> Vec<String> {
    let options = job.options(terms);
    let describe = |expr: &crate::lang::ir::Expr| {
        let value = evaluate(expr, &options).ok().filter(|_| matches!(expr.kind, Kind::Option(_)))?;
        Some(format!("`{expr}` is `{}`", explain::show(job.tariff, expr, &value)))
    };
    charge.when.iter().flat_map(|when| when.collect(describe)).collect()
}

/// The diagnostics about unmeasured conditions, unused rows, open resources and the `partial` periods.
pub fn gather(
    job: &Job,
    metered: &Metered,
    unmeasured: &Unmeasured,
    partial: BTreeSet<Instant>,
    cite: CiteRow,
) -> Vec<Diagnostic> {
    let calendar = &job.tariff.calendar;
    let mut notes = Vec::new();
    for ((charge, field), (lines, first)) in unmeasured {
        let message = format!("whether `{charge}` is due depends on `{field}`, which its rows do not have");
        let help = format!(
            "it was taken as 0 for {}, first at {}: measure `{field}` to be sure",
            count(*lines, "line"),
            cite(*first)
        );
        notes.push(Diagnostic::new(Code::Unmeasured, message).with_help(help));
    }
    if let (rows @ 1.., first) = metered.tally.of(Verdict::Unbilled) {
        let message = format!(
            "{} had nothing that the enabled charges measure, first at {}",
            count(rows, "row"),
            cite(first)
        );
        notes.push(
            Diagnostic::new(Code::UnbilledRows, message)
                .with_help("look for empty cells, and check the options of the account"),
        );
    }
    notes.extend(unread(job, metered, cite));
    if let (rows @ 1.., first) = metered.tally.of(Verdict::RuledOut) {
        notes.push(Diagnostic::new(
            Code::UnusedRows,
            format!("no charge applies to {}, first at {}", count(rows, "row"), cite(first)),
        ));
    }
    if let (rows @ 1.., _) = metered.tally.of(Verdict::Outside) {
        notes.push(Diagnostic::new(
            Code::UnusedRows,
            format!("`--from` and `--to` leave out {}", count(rows, "row")),
        ));
    }
    if let (open @ [_, ..], until) = (metered.still_open.0.as_slice(), metered.still_open.1) {
        let until = calendar.zone.short(until);
        let message = match job.tariff.schema.resource {
            Some(_) => format!(
                "{} still open, billed until {until}: {}",
                count(open.len(), "resource"),
                quoted_list(open, "and")
            ),
            None => format!("a span is still open, billed until {until}"),
        };
        let note = Diagnostic::new(Code::StillOpen, message);
        notes.push(match job.window.end {
            Instant::MAX => {
                note.with_help("that is the last time in the usage; `--to` says when the bill ends")
            }
            _ => note.with_severity(Severity::Advice),
        });
    }
    if !partial.is_empty() {
        let periods = list(partial.into_iter().map(|start| calendar.label(start)), "and");
        let help = format!(
            "a whole {} may reach another tier, and fixed fees are not prorated",
            calendar.cadence.noun()
        );
        notes.push(
            Diagnostic::new(Code::PartialPeriod, format!("only a part of {periods} is billed"))
                .with_help(help),
        );
    }
    notes
}

/// Reports numbers that no charge reads, in rows that may still count as used.
fn unread(job: &Job, metered: &Metered, cite: CiteRow) -> Vec<Diagnostic> {
    let note =
        |((field, _), (row, terms, instead)): (&(usize, bool), &(RowId, PricingTerms, Option<usize>))| {
            let message = format!(
                "no charge reads the `{}` of some rows, first at {}",
                job.tariff.schema.fields[*field].name,
                cite(*row)
            );
            let Some(charge) =
                instead.map(|index| &job.tariff.versions[terms.version as usize].charges[index])
            else {
                return Diagnostic::new(Code::UnusedRows, message);
            };
            let options =
                list(option_values(job, *terms, charge).into_iter().collect::<BTreeSet<_>>(), "and");
            Diagnostic::new(Code::UnbilledRows, message)
                .with_help(format!("`{}` would bill it, but {options}", charge.name))
        };
    metered.unread.0.iter().map(note).collect()
}

/// The warning for a reach into time that the usage does not cover. Pricing took that time to have no usage.
pub fn short_history(tariff: &Tariff, reach: &str, wanted: Period, known: Period) -> Diagnostic {
    let time = |instant| tariff.calendar.zone.short(instant);
    let (message, help) = match wanted.start < known.start {
        true => {
            let how_far = if wanted.start > Instant::EARLIEST {
                format!("to {}", time(wanted.start))
            } else {
                "without end".into()
            };
            (
                format!("`{reach}` looks back {how_far}, and the usage starts on {}", time(known.start)),
                "it found nothing there. Add the earlier rows, or their total as one row at their start, and bill from a later `--from`",
            )
        }
        false => (
            format!(
                "`{reach}` looks ahead to {}, and the usage ends on {}",
                time(wanted.end),
                time(known.end)
            ),
            "later usage will change these lines",
        ),
    };
    Diagnostic::new(Code::ShortHistory, message)
        .with_help(format!("{help}. If there is no such usage, say so with `--whole-history`"))
}
