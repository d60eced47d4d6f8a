//! One run: from what the user asks, through reading and metering, to a bill.

mod accounts;
mod balances;
mod columns;
mod feeder;
mod joint;
mod ledger;
mod mapping;
mod opening;
mod pipeline;
mod purchases;
mod quote;
mod quoter;
mod records;
mod request;
mod side;

use std::collections::BTreeMap;

pub use crate::input::Source;
pub use balances::{check_break, write_closing};
pub use joint::{Sharing, Shortfall};
pub use ledger::{Money, ledger, typed_amount};
pub use purchases::read_purchases;
pub use quote::quote_table;
pub use quoter::Quoter;
pub use request::{Request, Run, check_distinct, declarations, setting};

use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::engine::{Bill, Job, Metered, Metering, price};

use crate::base::text::{Name, count};
use crate::engine::batch::{Batch, Faults};
use feeder::Intake;
use pipeline::Lane;

/// A tariff with its terms, and how it reads the sources.
pub type Plan<'t> = (Job<'t>, Run);

/// Rows that a tariff cannot price for one cause.
pub struct Unpriced {
    pub reason: String,
    pub rows: u64,
    /// `file:line`
    pub first: String,
}

/// What one tariff of a run makes of the usage.
pub struct Outcome {
    pub bill: Result<Bill, Error>,
    /// The bill for the rows that it can price and another tariff cannot.
    pub apart: Option<Bill>,
    /// The most rows first.
    pub unpriced: Vec<Unpriced>,
    pub shortfalls: BTreeMap<Option<Name>, Shortfall>,
}

pub fn rate(plan: Plan, sources: Vec<Source>) -> Result<Bill, Error> {
    let outcome = rate_together(&[plan], Sharing::EachItsOwn, sources)?.pop();
    outcome.map_or_else(|| Err(Diagnostic::internal("every run has an outcome").into()), |outcome| outcome.bill)
}

/// Rates the sources under several plans in one pass. Bad rows fail them all.
pub fn rate_together(plans: &[Plan], sharing: Sharing, sources: Vec<Source>) -> Result<Vec<Outcome>, Error> {
    plans.iter().try_for_each(|(job, _)| job.check_window())?;
    let (mut workers, intakes) = pipeline::read(plans, sharing, sources)?;
    joint::settle(&mut workers);
    let gaps = workers.first_mut().map(|first| std::mem::take(&mut first.arbiter.gaps)).unwrap_or_default();
    let mut lanes: Vec<_> = workers.into_iter().map(|worker| worker.lanes.into_iter()).collect();
    let mut outcomes = Vec::new();
    for ((plan, intake), gaps) in plans.iter().zip(intakes).zip(gaps) {
        let (metered, apart, faults) = merge(&plan.0, lanes.iter_mut().filter_map(Iterator::next).collect());
        let cite = |row| intake.locator.cite(row);
        let mut reasons: Vec<_> = gaps.reasons.into_iter().collect();
        reasons.sort_by_key(|(_, (rows, first))| (std::cmp::Reverse(*rows), *first));
        let unpriced = reasons
            .into_iter()
            .map(|(fault, (rows, first))| Unpriced {
                reason: fault.message().into(),
                rows,
                first: cite(first),
            })
            .collect();
        let has_column = intake.columns.has_field(&plan.0.tariff.schema);
        let apart = apart
            .and_then(|apart| price(&plan.0, apart, &has_column, &cite).ok())
            .filter(|bill| bill.rows.read > 0);
        outcomes.push(Outcome {
            bill: bill(plan, intake, metered, faults)?,
            apart,
            unpriced,
            shortfalls: gaps.accounts,
        });
    }
    Ok(outcomes)
}

/// One tariff's lanes as one: its readings, those of the rows set apart, and its bad rows.
fn merge(job: &Job, lanes: Vec<Lane>) -> (Metered, Option<Metered>, Faults) {
    let (mut faults, mut main, mut apart): (_, Vec<(Metering, Batch)>, Vec<_>) =
        (Faults::new(job.rejects), Vec::new(), Vec::new());
    for lane in lanes {
        faults.absorb(lane.faults);
        apart.extend(lane.apart.map(|metering| (metering, lane.batch.clone())));
        main.push((lane.metering, lane.batch));
    }
    let apart = (!apart.is_empty()).then(|| Metering::finish(job, apart, &mut faults));
    (Metering::finish(job, main, &mut faults), apart, faults)
}

/// The outer error is about the rows, and the inner one about this tariff's use of them.
fn bill(
    (job, run): &Plan,
    intake: Intake,
    metered: Metered,
    faults: Faults,
) -> Result<Result<Bill, Error>, Error> {
    let Intake { locator, columns, duplicates, unwanted, notes } = intake;
    let has_column = columns.has_field(&job.tariff.schema);
    let mut notes = [run.notes.clone(), notes, columns.into_notes(&job.tariff.schema, run)].concat();
    let bad_rows = faults.count();
    let faults = faults.into_sorted();
    if bad_rows > 0 && !job.rejects {
        let mut errors: Vec<Diagnostic> = faults.iter().map(|fault| locator.diagnostic(fault)).collect();
        if bad_rows > Faults::SHOWN as u64 {
            let message =
                format!("{} in all; the first {} are shown", count(bad_rows, "bad row"), Faults::SHOWN);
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
    if !run.hints.filters.is_empty() {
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
