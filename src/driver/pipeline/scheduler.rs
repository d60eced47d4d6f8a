//! Opens the sources in order, and hands their blocks to whichever thread asks.

use std::sync::Arc;

use hashbrown::HashMap;

use super::columns::ColumnBinder;
use super::copies::copy_warning;
use super::input_checks::InputChecks;
use super::open::{OpenedSource, SourceOpener};
use super::sampling::{Sampler, WatchList};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::driver::RatingPlan;
use crate::input::csv::Chunk;
use crate::input::{BlockReader, Locator, RetainedSource, RowBlock, Vocabulary};

/// What reading has found out about the input, for one tariff.
#[derive(Default)]
pub struct InputSummary {
    pub locator: Locator,
    pub columns: ColumnBinder,
    /// How many rows repeated an earlier row's id and content.
    pub duplicates: u64,
    /// How many rows `--where` leaves out.
    pub unwanted: u64,
    pub notes: Vec<Diagnostic>,
}

/// Why reading ends early.
pub enum ReadStop {
    Failed(Error),
    /// The start of the source with this index did not show how all of it is written, so the whole source
    /// needs a survey.
    Resurvey(usize),
}

/// A block of rows, with all that a worker needs to process it.
pub struct BlockTask<'s> {
    /// The block's position among all blocks of the run.
    pub number: u64,
    /// The block's position among the blocks that have ids, if it has any.
    pub turn: Option<u64>,
    pub opened: Arc<OpenedSource<'s>>,
    pub watch: Arc<WatchList>,
    pub block: RowBlock,
    /// The index of the block's source, if a survey of all of that source could still change how it is read.
    pub resurvey: Option<usize>,
}

/// The source that is being read.
struct CurrentSource<'s> {
    opened: Arc<OpenedSource<'s>>,
    watch: Arc<WatchList>,
    rows: BlockReader<'s>,
    resurvey: Option<usize>,
}

/// The queue of blocks that all threads share, behind a lock.
pub struct BlockScheduler<'a, 'j, 's> {
    plans: &'j [RatingPlan<'j>],
    guide: Vocabulary<'a>,
    sources: &'a [Arc<RetainedSource<'s>>],
    /// Each source from this index on is surveyed in full before it is read.
    full_survey_from: usize,
    /// The indices of the source and of its part to open next.
    next: (usize, usize),
    current: Option<CurrentSource<'s>>,
    /// The `number` and the `turn` of the next block.
    numbers: (u64, u64),
    /// The name of each source by a hash of its first bytes, to find copies.
    fingerprints: HashMap<u128, String>,
    sampler: Sampler,
    /// The findings of the samples.
    pub checks: InputChecks,
    pub summaries: Vec<InputSummary>,
    /// The reason to stop that comes first in the order of the input, with the number of its block.
    pub stop: Option<(u64, ReadStop)>,
}

impl<'a, 'j, 's> BlockScheduler<'a, 'j, 's> {
    pub fn new(
        plans: &'j [RatingPlan<'j>],
        guide: Vocabulary<'a>,
        sources: &'a [Arc<RetainedSource<'s>>],
        full_survey_from: usize,
    ) -> Self {
        let ((next, current, numbers, fingerprints, sampler, checks, stop), summaries) =
            (Default::default(), plans.iter().map(|_| InputSummary::default()).collect());
        BlockScheduler {
            plans,
            guide,
            sources,
            full_survey_from,
            next,
            current,
            numbers,
            fingerprints,
            sampler,
            checks,
            summaries,
            stop,
        }
    }

    /// Ends the reading. Of several reasons, the one from the earliest block is kept.
    pub fn stop(&mut self, number: u64, stop: ReadStop) {
        self.stop = self.stop.take().filter(|(first, _)| *first < number).or(Some((number, stop)));
    }

    /// The next block, or `None` at the end or after a stop. The block reuses the memory of `spare`.
    pub fn next(&mut self, spare: Chunk) -> Option<BlockTask<'s>> {
        let task = if self.stop.is_none() { self.task(spare) } else { Ok(None) };
        task.map_err(|stop| self.stop(self.numbers.0, stop)).ok()?
    }

    fn task(&mut self, mut spare: Chunk) -> Result<Option<BlockTask<'s>>, ReadStop> {
        loop {
            if let Some(CurrentSource { opened, watch, rows, resurvey }) = &mut self.current
                && let Some(block) =
                    rows.next(std::mem::take(&mut spare)).map_err(|error| ReadStop::Failed(error.into()))?
            {
                let (number, turn) = self.numbers;
                self.numbers = (number + 1, turn + u64::from(opened.has_ids()));
                return Ok(Some(BlockTask {
                    number,
                    turn: opened.has_ids().then_some(turn),
                    opened: opened.clone(),
                    watch: watch.clone(),
                    block,
                    resurvey: *resurvey,
                }));
            }
            self.current = None;
            let Some(kept) = self.sources.get(self.next.0) else { return Ok(None) };
            self.open(kept)?;
        }
    }

    fn open(&mut self, kept: &'a Arc<RetainedSource<'s>>) -> Result<(), ReadStop> {
        let (source, part) = self.next;
        let opener = SourceOpener {
            plans: self.plans,
            guide: self.guide,
            kept,
            part,
            surveys_all: source >= self.full_survey_from && kept.is_repeatable(),
        };
        let (index, resurvey) =
            (self.summaries[0].locator.sources.len(), (!opener.is_final()).then_some(source));
        let mut columns: Vec<&mut ColumnBinder> =
            self.summaries.iter_mut().map(|summary| &mut summary.columns).collect();
        // In JSON, a missing column may be a key that only later rows have, so a full survey comes before the
        // error.
        let stop = |error: Error| match resurvey {
            Some(source)
                if error.diagnostics().iter().any(|own| own.kind() == Code::BadColumn)
                    && kept.may_be_json() =>
            {
                ReadStop::Resurvey(source)
            }
            _ => ReadStop::Failed(error),
        };
        let (mut opened, mut rows, infos) = opener.open(index, &mut columns).map_err(stop)?;
        let has_rows = rows.peek(1).map_err(|error| ReadStop::Failed(error.into()))?.next().is_some();
        let print = rows
            .print
            .filter(|_| has_rows && !opened.has_ids() && crate::input::partitions(&kept.name).is_empty());
        if let Some(earlier) = print.and_then(|print| self.fingerprints.insert(print, kept.name.clone())) {
            rows.notes.push(copy_warning(&kept.name, &earlier));
        }
        let sampled = self.sampler.sample(self.plans, (&mut opened, &mut rows, &infos), self.guide);
        let sampled = sampled.map_err(|error| ReadStop::Failed(error.into()))?;
        self.checks.begin(index, &sampled);
        for ((summary, info), notes) in self.summaries.iter_mut().zip(infos).zip(sampled.notes) {
            summary.locator.sources.push(info);
            summary.notes.extend(rows.notes.iter().cloned().chain(notes));
        }
        self.next = if rows.has_next_part { (source, part + 1) } else { (source + 1, 0) };
        self.current = Some(CurrentSource { opened: Arc::new(opened), watch: sampled.watch, rows, resurvey });
        Ok(())
    }
}
