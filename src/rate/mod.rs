//! One run: from what the user asks, through reading and metering, to a bill.

mod accounts;
mod columns;
mod examples;
mod pipeline;
mod quote;
mod request;

use std::io::Read;
use std::path::PathBuf;

pub use examples::run_example;
pub use quote::quote_table;
pub use request::{Request, Run};

use crate::diag::{Code, Diagnostic, Error};
use crate::eval::{Bill, Job, price};
use crate::input::Table;
use crate::text::count;
use crate::usage::Faults;

/// Somewhere that rows come from.
pub enum Source<'a> {
    Path(PathBuf),
    Reader(String, Box<dyn Read + Send + 'a>),
    Table(Table),
}

pub fn rate(job: &Job, run: &Run, sources: Vec<Source>) -> Result<Bill, Error> {
    let reading = pipeline::read(job, run, sources)?;
    let pipeline::Reading { metered, faults, locator, duplicates, has_column, mut notes } = reading;
    notes.splice(..0, run.notes.iter().cloned());
    let bad_rows = faults.count();
    let faults = faults.into_sorted();
    if bad_rows > 0 && !job.rejects {
        let mut errors: Vec<Diagnostic> = faults.iter().map(|fault| locator.diagnostic(fault)).collect();
        if bad_rows > Faults::SHOWN as u64 {
            let message =
                format!("{} in all; the first {} are shown", count(bad_rows, "bad row"), Faults::SHOWN);
            errors.push(
                Diagnostic::new(Code::TooManyErrors, message)
                    .with_help("`--rejects FILE` lists them all and bills the rest"),
            );
        }
        return Err(Error::new(errors).after(&notes));
    }
    let mut bill =
        price(job, metered, &has_column, &|row| locator.cite(row)).map_err(|error| error.after(&notes))?;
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
    bill.rows.read += duplicates + bad_rows;
    bill.diagnostics.splice(..0, notes);
    bill.rejected = faults.into_iter().map(|fault| (locator.diagnostic(&fault), fault.origin.text)).collect();
    Ok(bill)
}
