//! Reads sources on several threads, and meters each block of rows for every tariff of the run.
//!
//! The threads take blocks from one `BlockScheduler`, which opens the sources in order. On opening, a
//! source's columns are bound to each tariff's fields, and its first rows are surveyed to learn how it writes
//! numbers and dates. Each thread has a `Worker`, which parses a block once and then decodes and meters it
//! with one `Rater` for each tariff.
//!
//! A later cell may contradict the survey, as `1,5` does after `1,500`. Then all work is dropped and the
//! reading starts again, with a survey of the whole of that source and of each later one. No result depends
//! on the number of threads or on their timing.

mod columns;
mod copies;
mod coverage;
mod dated_totals;
mod input_checks;
mod open;
mod repeated_hour;
mod sampling;
mod scheduler;
mod worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use columns::ColumnBinder;
pub use coverage::{RowCoverage, Shortfall, resolve_held_rows};
pub use open::{OpenedSource, SourceOpener};
pub use scheduler::InputSummary;
pub use worker::Rater;

use super::RatingPlan;
use crate::base::diag::Error;
use crate::input::csv::Chunk;
use crate::input::{BlockParser, RowBlock, Source, Vocabulary};
use scheduler::{BlockScheduler, ReadStop};
use worker::{SharedState, Worker, lock};

/// Spins for a while before it blocks. The scheduler's lock is held so briefly that waiting costs less than
/// going to sleep.
fn spin_lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let attempt = |_| mutex.try_lock().inspect_err(|_| (0..16).for_each(|_| std::hint::spin_loop())).ok();
    (0..200).find_map(attempt).unwrap_or_else(|| lock(mutex))
}

/// Reads and meters all sources. Returns each thread's worker, and a summary of the input for each plan.
pub fn read<'j>(
    plans: &'j [RatingPlan<'j>],
    sharing: RowCoverage,
    sources: Vec<Source>,
) -> Result<(Vec<Worker<'j>>, Vec<InputSummary>), Error> {
    // A new survey of one source reads all sources again, so a stream among several is spooled.
    let spools = sources.len() > 1;
    let sources = sources.into_iter().map(|source| source.retain(spools)).collect::<Result<Vec<_>, _>>()?;
    let guide = Vocabulary {
        is_title: &|title| open::is_title(plans, title),
        is_value: &|text| plans.iter().any(|RatingPlan { job, .. }| open::is_value(&job.tariff.schema, text)),
    };
    let mut full_survey_from = usize::MAX;
    loop {
        let scheduler = Mutex::new(BlockScheduler::new(plans, guide, &sources, full_survey_from));
        let shared = SharedState::new(plans);
        let mut workers = work(plans, sharing, &scheduler, &shared, guide);
        let BlockScheduler { mut summaries, mut checks, stop, .. } =
            scheduler.into_inner().unwrap_or_else(PoisonError::into_inner);
        match stop {
            Some((_, ReadStop::Failed(error))) => return Err(error),
            Some((_, ReadStop::Resurvey(source))) => full_survey_from = source,
            None => {
                workers[0].meter_repeated_hours(&shared);
                summaries
                    .iter_mut()
                    .zip(shared.duplicates())
                    .for_each(|(summary, rows)| summary.duplicates = rows);
                workers.iter_mut().for_each(|worker| checks.absorb(std::mem::take(&mut worker.checks)));
                let has_all_ids = shared.compares_unread_ids();
                checks.report(&mut summaries, &mut workers[0].raters[0].faults, has_all_ids);
                return Ok((workers, summaries));
            }
        }
    }
}

/// Runs workers until the scheduler has no more blocks. Further threads start only once there is a second
/// block.
fn work<'j>(
    plans: &'j [RatingPlan<'j>],
    sharing: RowCoverage,
    scheduler: &Mutex<BlockScheduler>,
    shared: &SharedState,
    guide: Vocabulary,
) -> Vec<Worker<'j>> {
    let serve = |start_others: &mut dyn FnMut()| {
        let (mut worker, mut parser, mut spare) =
            (Worker::new(plans, sharing), BlockParser::default(), Chunk::default());
        loop {
            let Some(task) = spin_lock(scheduler).next(std::mem::take(&mut spare)) else { return worker };
            if task.number == 1 {
                start_others();
            }
            worker
                .process(&task, &mut parser, shared, guide)
                .err()
                .into_iter()
                .for_each(|stop| lock(scheduler).stop(task.number, stop));
            if let RowBlock::Text(chunk) = task.block {
                spare = chunk;
            }
        }
    };
    crate::base::threads::on_demand(plans[0].job.threads, serve)
}
