//! Hands the blocks of one source after another to whichever thread asks.

use std::sync::Arc;

use hashbrown::HashMap;

use super::columns::ColumnBinder;
use super::copies::copy_warning;
use super::input_checks::InputChecks;
use super::open::{OpenedSource, SourceOpener};
use super::sampling::{Sampler, WatchList};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::driver::Plan;
use crate::input::csv::Chunk;
use crate::input::{Block, Guide, Kept, Locator, Rows};

/// What is known of the input as one tariff sees it.
#[derive(Default)]
pub struct InputSummary {
    pub locator: Locator,
    pub columns: ColumnBinder,
    pub duplicates: u64,
    /// The rows that `--where` leaves out.
    pub unwanted: u64,
    pub notes: Vec<Diagnostic>,
}

pub enum ReadStop {
    Failed(Error),
    /// The start of this source did not show how all of it is written.
    Resurvey(usize),
}

pub struct BlockTask<'s> {
    /// Its place among all blocks, and among those that have ids.
    pub number: u64,
    pub turn: Option<u64>,
    pub opened: Arc<OpenedSource<'s>>,
    pub watch: Arc<WatchList>,
    pub block: Block,
    /// Its source, if a look at the whole of that could still change how it is read.
    pub doubt: Option<usize>,
}

/// The source that is being read.
struct CurrentSource<'s> {
    opened: Arc<OpenedSource<'s>>,
    watch: Arc<WatchList>,
    rows: Rows<'s>,
    doubt: Option<usize>,
}

pub struct BlockScheduler<'a, 'j, 's> {
    plans: &'j [Plan<'j>],
    guide: Guide<'a>,
    sources: &'a [Arc<Kept<'s>>],
    /// From this source on, each is surveyed whole before it is read.
    full_survey_from: usize,
    /// The source and the part of it to open next.
    next: (usize, usize),
    current: Option<CurrentSource<'s>>,
    numbers: (u64, u64),
    fingerprints: HashMap<u128, String>,
    sampler: Sampler,
    /// What the samples have shown.
    pub checks: InputChecks,
    pub summaries: Vec<InputSummary>,
    /// The first in the order of the input, with the number of its block.
    pub stop: Option<(u64, ReadStop)>,
}

impl<'a, 'j, 's> BlockScheduler<'a, 'j, 's> {
    pub fn new(
        plans: &'j [Plan<'j>],
        guide: Guide<'a>,
        sources: &'a [Arc<Kept<'s>>],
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

    pub fn stop(&mut self, number: u64, stop: ReadStop) {
        self.stop = self.stop.take().filter(|(first, _)| *first < number).or(Some((number, stop)));
    }

    /// `spare` lends its memory.
    pub fn next(&mut self, spare: Chunk) -> Option<BlockTask<'s>> {
        let task = if self.stop.is_none() { self.task(spare) } else { Ok(None) };
        task.map_err(|stop| self.stop(self.numbers.0, stop)).ok()?
    }

    fn task(&mut self, mut spare: Chunk) -> Result<Option<BlockTask<'s>>, ReadStop> {
        loop {
            if let Some(CurrentSource { opened, watch, rows, doubt }) = &mut self.current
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
                    doubt: *doubt,
                }));
            }
            self.current = None;
            let Some(kept) = self.sources.get(self.next.0) else { return Ok(None) };
            self.open(kept)?;
        }
    }

    fn open(&mut self, kept: &'a Arc<Kept<'s>>) -> Result<(), ReadStop> {
        let (source, part) = self.next;
        let opener = SourceOpener {
            plans: self.plans,
            guide: self.guide,
            kept,
            part,
            surveys_all: source >= self.full_survey_from && kept.can_repeat(),
        };
        let (index, doubt) =
            (self.summaries[0].locator.sources.len(), (!opener.is_final()).then_some(source));
        let mut columns: Vec<&mut ColumnBinder> =
            self.summaries.iter_mut().map(|summary| &mut summary.columns).collect();
        // In JSON, a column that is missed may be a key that comes only later.
        let stop = |error: Error| match doubt {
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
        self.current = Some(CurrentSource { opened: Arc::new(opened), watch: sampled.watch, rows, doubt });
        Ok(())
    }
}
