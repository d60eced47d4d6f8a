//! Prices readings, which are the result of a query.
//!
//! The files are checked to hold one whole result, whose fingerprint must be that of a fresh plan for the
//! tariff. Each reading is then decoded into one row that stands for its group. Metering (`engine::meter`)
//! routes that row to meters as usual, and adds the reading's sums and extremes in place of the row's own
//! values.

mod additions;
mod columns;
mod decode;
mod faults;
mod files;
mod record;

use std::collections::BTreeMap;

use super::format::{Heading, QueryFlags, column};
use super::plan::QueryPlan;
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::text::{count, quote};
use crate::base::time::{Instant, Period};
use crate::driver::InputOptions;
use crate::engine::batch::RowId;
use crate::engine::{Bill, Job, Summaries, Summary, Verdict, price};
use crate::input::Source;
use crate::lang::schema::Fault;
use decode::ReadingDecoder;
use faults::BadRows;
use files::ReadingFiles;
use record::ReadingRecord;

/// The most values that pricing ranks in memory, for folds that the query did not finish.
const MAX_RANKED_VALUES: u64 = 100_000_000;

/// Feeds readings to metering, and counts their rows.
struct ReadingLoader<'p> {
    plan: &'p QueryPlan<'p>,
    decoder: ReadingDecoder<'p>,
    summaries: Summaries<'p>,
    /// For each verdict of metering, such as used or unbilled: the number of rows and the first reading that
    /// has it.
    verdicts: BTreeMap<Verdict, (u64, RowId)>,
    /// How many states of a change log no charge bills, and the first reading with one.
    unbilled: Option<(u64, RowId)>,
    duplicates: u64,
    /// How many resources stay open, the name of one, and the last time in any row.
    open: (u64, Option<String>, Instant),
    /// How many values pricing has been given to rank.
    values: std::cell::Cell<u64>,
}

/// Prices the readings in `sources`.
pub fn rate_readings(mut job: Job, run: InputOptions, sources: Vec<Source>) -> Result<Bill, Error> {
    let files = ReadingFiles::check(sources)?;
    let heading = &files.heading;
    job.window = window(&job, heading)?;
    let Some(plan) = QueryPlan::of_any_release(&job, heading.has_spans)?
        .find(|plan| plan.fingerprint() == heading.fingerprint)
    else {
        let help = "a meter, a field or the calendar has changed, or the options or the versions in force need other meters. Give the same `--set`, `--accounts` and `@DATE` as for `tariff sql`, or make and run the query again";
        return Err(Diagnostic::new(Code::BadReadings, "these readings were metered in another way")
            .with_help(help)
            .into());
    };
    check_flags(&job, &run, &heading.flags)?;
    let columns = columns::check(&plan, heading)?;
    let (verdicts, unbilled, duplicates, open, values) = Default::default();
    let (decoder, summaries, mut bad_rows) =
        (ReadingDecoder::new(&plan), Summaries::new(&job), BadRows::default());
    let mut loader =
        ReadingLoader { plan: &plan, decoder, summaries, verdicts, unbilled, duplicates, open, values };
    files.read(&mut |record| loader.add(record).or_else(|fault| bad_rows.add(fault, record)))?;
    let cite = |row| files.cite(row);
    bad_rows.check(&job.tariff.calendar.zone, &cite).map_err(|error| error.after(&columns.notes))?;
    let notes = [run.notes.clone(), columns.notes, loader.notes()].concat();
    let is_fed = |(id, has): (usize, bool)| has || loader.decoder.seen.contains(&id);
    let (duplicates, has_column): (_, Vec<bool>) =
        (loader.duplicates, (0..).zip(columns.has_field).map(is_fed).collect());
    loader.count_rows();
    let metered = loader.summaries.finish(loader.decoder.batch, additions::prefolded(&plan));
    let mut bill = price(&job, metered, &has_column, &cite).map_err(|error| error.after(&notes))?;
    (bill.rows.duplicate, bill.rows.read) = (duplicates, bill.rows.read.saturating_add(duplicates));
    bill.diagnostics.splice(..0, notes);
    Ok(bill)
}

/// Checks the command's flags against the query's. The command may repeat them, but it is too late for new ones.
fn check_flags(job: &Job, run: &InputOptions, made: &QueryFlags) -> Result<(), Diagnostic> {
    let asked = QueryFlags::of(&job.tariff.schema, run);
    let pairs = [("--map", &asked.mapped, &made.mapped), ("--default", &asked.defaults, &made.defaults)];
    let other = pairs.into_iter().find_map(|(flag, asked, made)| {
        asked
            .iter()
            .find(|(name, own)| made.get(*name) != Some(own))
            .map(|(name, _)| format!("{flag} {name}"))
    });
    let is_other_zone = asked.zone != made.zone && asked.zone != job.tariff.calendar.zone.to_string();
    if run.mapping.interval.is_some() {
        return Err(Diagnostic::new(
            Code::BadReadings,
            "readings cannot be made into spans with `--interval`",
        )
        .with_help("meter a view that has `start` and `end`"));
    }
    other.or(is_other_zone.then(|| "--timezone".into())).map_or(Ok(()), |flag| {
        Err(Diagnostic::new(Code::BadReadings, format!("these readings were metered without this `{flag}`"))
            .with_help("give it to `tariff sql`, and run the query again"))
    })
}

/// The dates of the query. The command may repeat them, but not change them.
fn window(job: &Job, heading: &Heading) -> Result<Period, Diagnostic> {
    let (asked, made, zone) = (job.window, heading.window, &job.tariff.calendar.zone);
    for (flag, asked, made, open) in
        [("--from", asked.start, made.start, Instant::MIN), ("--to", asked.end, made.end, Instant::MAX)]
    {
        if asked != open && asked != made {
            let how = if made == open {
                format!("no `{flag}`")
            } else {
                format!("`{flag} '{}'`", zone.short(made))
            };
            return Err(Diagnostic::new(
                Code::BadReadings,
                format!("these readings were metered with {how}"),
            )
            .with_help("readings keep the dates of their query; for other dates, make and run it again"));
        }
    }
    Ok(made)
}

impl ReadingLoader<'_> {
    fn add(&mut self, record: &ReadingRecord) -> Result<(), Fault> {
        let (plan, row) = (self.plan, self.decoder.read(record)?);
        let share = |spec: &_, value| additions::additions(plan, record, &row, spec, value, &self.values);
        let summary = Summary {
            batch: &self.decoder.batch,
            role: row.role,
            count: row.count,
            extent: row.extent,
            given: &row.given,
            share: &share,
        };
        // As in `eval`, a resource's span that lies outside the time that is read does not make its account known.
        let is_unread = plan.job.tariff.schema.resource.is_some()
            && row.has_length
            && row.extent.overlap(plan.read).is_empty();
        let verdict = match if is_unread { Verdict::Outside } else { self.summaries.add(&summary)? } {
            // Another piece of the row may be read.
            Verdict::RuledOut if row.has_other_pieces => Verdict::Used,
            verdict => verdict,
        };
        let rows = record.count(column::ROWS)?;
        let add = |(all, first): (u64, RowId)| (all.saturating_add(rows), record.id.min(first));
        if row.is_state && verdict == Verdict::Unbilled && rows > 0 {
            self.unbilled = Some(add(self.unbilled.unwrap_or((0, RowId::LAST))));
        } else if !row.is_state && rows > 0 {
            let known = self.verdicts.entry(verdict).or_insert((0, RowId::LAST));
            *known = add(*known);
            self.duplicates = self.duplicates.saturating_add(record.count(column::DUPLICATES)?);
        }
        if plan.job.tariff.schema.resource.is_some() {
            let (open, name, last) = std::mem::take(&mut self.open);
            let name = name.into_iter().chain(record.text(column::OPEN_RESOURCE)?).min();
            self.open = (open.saturating_add(record.count(column::OPEN)?), name, last.max(row.latest));
        }
        Ok(())
    }

    /// Hands the counts of rows to metering. For each unbilled state of a change log, one used row counts as
    /// unbilled.
    fn count_rows(&mut self) {
        if let Some(((stretches, first), (used, _))) =
            self.unbilled.zip(self.verdicts.get_mut(&Verdict::Used))
        {
            let moved = stretches.min(*used);
            *used -= moved;
            self.summaries.count(Verdict::Unbilled, moved, first);
        }
        self.verdicts
            .iter()
            .for_each(|(verdict, (rows, first))| self.summaries.count(*verdict, *rows, *first));
    }

    fn notes(&self) -> Vec<Diagnostic> {
        let (job, mut notes) = (self.plan.job, Vec::new());
        let zone = &job.tariff.calendar.zone;
        if self.duplicates > 0 {
            notes.push(Diagnostic::new(
                Code::UnusedRows,
                format!("{} repeated an earlier id and counted once", count(self.duplicates, "row")),
            ));
        }
        if let (open @ 1.., Some(name), last) = &self.open {
            let until = zone.short(if job.window.end == Instant::MAX { *last } else { job.window.end });
            let note = Diagnostic::new(
                Code::StillOpen,
                format!(
                    "{} still open, billed until {until}, such as {}",
                    count(*open, "resource"),
                    quote(name)
                ),
            );
            notes.push(match job.window.end {
                Instant::MAX => note.with_help(
                    "that is the last time in the usage; `tariff sql --to` says when the bill ends",
                ),
                _ => note.with_severity(Severity::Advice),
            });
        }
        notes
    }
}
