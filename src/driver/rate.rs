//! Rates sources under one or more tariffs: reads and meters the rows, prices them, and reports the bad ones.

use std::collections::BTreeMap;

use super::RatingPlan;
use super::pipeline::{self, InputSummary, Rater, RowCoverage, Shortfall};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::text::{Name, count};
use crate::engine::batch::{Batch, Faults};
use crate::engine::{Bill, Job, Metered, Metering, price};
use crate::input::Source;

/// Rows that a tariff cannot price for one cause.
pub struct UnpricedCause {
    pub reason: String,
    pub rows: u64,
    /// The first of the rows, as `file:line`.
    pub first: String,
}

/// The result of a run for one of its tariffs.
pub struct RatingOutcome {
    pub bill: Result<Bill, Error>,
    /// The bill for the rows that this tariff can price and another cannot.
    pub apart: Option<Bill>,
    /// The rows that this tariff cannot price and another can. The cause with the most rows comes first.
    pub unpriced: Vec<UnpricedCause>,
    pub shortfalls: BTreeMap<Option<Name>, Shortfall>,
}

/// Rates the sources under one plan.
pub fn rate(plan: RatingPlan, sources: Vec<Source>) -> Result<Bill, Error> {
    rate_one(&plan, sources)
}

/// Like [`rate`], for a caller that uses the plan again.
pub(super) fn rate_one(plan: &RatingPlan, sources: Vec<Source>) -> Result<Bill, Error> {
    let outcome = rate_together(std::slice::from_ref(plan), RowCoverage::AllPriceable, sources)?.pop();
    outcome
        .map_or_else(|| Err(Diagnostic::internal("every run has an outcome").into()), |outcome| outcome.bill)
}

/// Rates the sources under several plans in one pass. A row that is bad under every plan fails the whole run.
pub fn rate_together(
    plans: &[RatingPlan],
    sharing: RowCoverage,
    sources: Vec<Source>,
) -> Result<Vec<RatingOutcome>, Error> {
    plans.iter().try_for_each(|plan| plan.job.check_window())?;
    let (mut workers, summaries) = pipeline::read(plans, sharing, sources)?;
    pipeline::resolve_held_rows(&mut workers);
    let first = workers.first_mut().ok_or_else(|| Diagnostic::internal("every run has a worker"))?;
    let gaps = std::mem::take(&mut first.coverage.gaps);
    let mut raters: Vec<_> = workers.into_iter().map(|worker| worker.raters.into_iter()).collect();
    let mut outcomes = Vec::new();
    for ((plan, summary), gaps) in plans.iter().zip(summaries).zip(gaps) {
        let (metered, apart, faults) =
            merge(&plan.job, raters.iter_mut().filter_map(Iterator::next).collect());
        let cite = |row| summary.locator.cite(row);
        let mut reasons: Vec<_> = gaps.reasons.into_iter().collect();
        reasons.sort_by_key(|(_, (rows, first))| (std::cmp::Reverse(*rows), *first));
        let unpriced = reasons
            .into_iter()
            .map(|(fault, (rows, first))| UnpricedCause {
                reason: fault.message().into(),
                rows,
                first: cite(first),
            })
            .collect();
        let has_column = summary.columns.has_field(&plan.job.tariff.schema);
        let apart = apart
            .and_then(|apart| price(&plan.job, apart, &has_column, &cite).ok())
            .filter(|bill| bill.rows.read > 0);
        outcomes.push(RatingOutcome {
            bill: bill(plan, summary, metered, faults)?,
            apart,
            unpriced,
            shortfalls: gaps.accounts,
        });
    }
    Ok(outcomes)
}

/// Merges all threads' raters of one tariff. Returns the readings, the readings of the rows that are billed
/// separately, and the bad rows.
fn merge(job: &Job, raters: Vec<Rater>) -> (Metered, Option<Metered>, Faults) {
    let (mut faults, mut main, mut apart): (_, Vec<(Metering, Batch)>, Vec<_>) =
        (Faults::new(job.rejects), Vec::new(), Vec::new());
    for rater in raters {
        faults.absorb(rater.faults);
        apart.extend(rater.apart.map(|metering| (metering, rater.batch.clone())));
        main.push((rater.metering, rater.batch));
    }
    let apart = (!apart.is_empty()).then(|| Metering::finish(job, apart, &mut faults));
    (Metering::finish(job, main, &mut faults), apart, faults)
}

/// Prices the readings, and adds the diagnostics and row counts of the input. The outer error is for bad
/// rows, and fails the whole run. The inner error comes from pricing, and concerns only this tariff.
fn bill(
    RatingPlan { job, input }: &RatingPlan,
    summary: InputSummary,
    metered: Metered,
    faults: Faults,
) -> Result<Result<Bill, Error>, Error> {
    let InputSummary { locator, columns, duplicates, unwanted, notes } = summary;
    let has_column = columns.has_field(&job.tariff.schema);
    let mut notes = [input.notes.clone(), notes, columns.into_notes(&job.tariff.schema, input)].concat();
    let bad_rows = faults.count();
    let faults = faults.into_sorted();
    if bad_rows > 0 && !job.rejects {
        let mut errors: Vec<Diagnostic> = faults.iter().map(|fault| locator.diagnostic(fault)).collect();
        if bad_rows > Faults::MAX_SHOWN as u64 {
            let message =
                format!("{} in all; the first {} are shown", count(bad_rows, "bad row"), Faults::MAX_SHOWN);
            errors.push(
                Diagnostic::new(Code::TooManyErrors, message)
                    .with_help("`tariff eval --rejects FILE` lists them all and bills the rest"),
            );
        }
        return Err(Error::new(errors).after(&notes));
    }
    let mut bill = match price(job, metered, &has_column, &|row| locator.cite(row)) {
        Ok(bill) => bill,
        Err(error) => return Ok(Err(error.after(&notes))),
    };
    if !input.hints.filters.is_empty() {
        let note =
            Diagnostic::new(Code::UnusedRows, format!("`--where` leaves out {}", count(unwanted, "row")));
        notes.push(if bill.rows.read == 0 {
            note.with_help("that is all of them: check the value").with_severity(Severity::Warning)
        } else {
            note
        });
    }
    if duplicates > 0 {
        notes.push(Diagnostic::new(
            Code::UnusedRows,
            format!("{} repeated an earlier id and counted once", count(duplicates, "row")),
        ));
    }
    if let Some(first) = faults.first() {
        let help = format!("the first is {}", locator.diagnostic(first).one_line());
        notes.push(
            Diagnostic::new(
                Code::RejectedRows,
                format!("the bill is partial: it leaves out {}", count(bad_rows, "bad row")),
            )
            .with_help(help),
        );
    }
    (bill.rows.duplicate, bill.rows.rejected) = (duplicates, bad_rows);
    bill.rows.unused += unwanted;
    bill.rows.read += duplicates + bad_rows + unwanted;
    bill.diagnostics.splice(..0, notes);
    bill.rejected = faults.into_iter().map(|fault| (locator.diagnostic(&fault), fault.origin.text)).collect();
    Ok(Ok(bill))
}
