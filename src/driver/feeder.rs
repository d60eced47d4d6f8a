//! Hands the blocks of one source after another to whichever thread asks.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Plan;
use super::columns::Columns;
use super::opening::{Opened, Opener};
use super::pipeline::{Asides, Sampler, Watch, copy_warning};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::input::csv::Chunk;
use crate::input::{Block, Guide, Kept, Locator, Rows};

/// What is known of the input as one tariff sees it.
#[derive(Default)]
pub struct Intake {
    pub locator: Locator,
    pub columns: Columns,
    pub duplicates: u64,
    /// The rows that `--where` leaves out.
    pub unwanted: u64,
    pub notes: Vec<Diagnostic>,
}

pub enum Stop {
    Failed(Error),
    /// The start of this source did not show how all of it is written.
    Doubt(usize),
}

pub struct Task<'s> {
    /// Its place among all blocks, and among those that have ids.
    pub number: u64,
    pub turn: Option<u64>,
    pub opened: Arc<Opened<'s>>,
    pub watch: Arc<Watch>,
    pub block: Block,
    /// Its source, if a look at the whole of that could still change how it is read.
    pub doubt: Option<usize>,
}

/// The source that is being read.
struct Current<'s> {
    opened: Arc<Opened<'s>>,
    watch: Arc<Watch>,
    rows: Rows<'s>,
    doubt: Option<usize>,
}

pub struct Feeder<'a, 'j, 's> {
    plans: &'j [Plan<'j>],
    guide: Guide<'a>,
    sources: &'a [Arc<Kept<'s>>],
    /// From this source on, each is surveyed whole before it is read.
    thorough_from: usize,
    /// The source and the part of it to open next.
    next: (usize, usize),
    current: Option<Current<'s>>,
    numbers: (u64, u64),
    prints: HashMap<u128, String>,
    sampler: Sampler,
    /// What the samples have shown.
    pub asides: Asides,
    pub intakes: Vec<Intake>,
    /// The first in the order of the input, with the number of its block.
    pub stop: Option<(u64, Stop)>,
}

impl<'a, 'j, 's> Feeder<'a, 'j, 's> {
    pub fn new(
        plans: &'j [Plan<'j>],
        guide: Guide<'a>,
        sources: &'a [Arc<Kept<'s>>],
        thorough_from: usize,
    ) -> Self {
        let ((next, current, numbers, prints, sampler, asides, stop), intakes) =
            (Default::default(), plans.iter().map(|_| Intake::default()).collect());
        Feeder {
            plans,
            guide,
            sources,
            thorough_from,
            next,
            current,
            numbers,
            prints,
            sampler,
            asides,
            intakes,
            stop,
        }
    }

    pub fn stop(&mut self, number: u64, stop: Stop) {
        self.stop = self.stop.take().filter(|(first, _)| *first < number).or(Some((number, stop)));
    }

    /// `spare` lends its memory.
    pub fn next(&mut self, spare: Chunk) -> Option<Task<'s>> {
        let task = if self.stop.is_none() { self.task(spare) } else { Ok(None) };
        task.map_err(|stop| self.stop(self.numbers.0, stop)).ok()?
    }

    fn task(&mut self, mut spare: Chunk) -> Result<Option<Task<'s>>, Stop> {
        loop {
            if let Some(Current { opened, watch, rows, doubt }) = &mut self.current
                && let Some(block) =
                    rows.next(std::mem::take(&mut spare)).map_err(|error| Stop::Failed(error.into()))?
            {
                let (number, turn) = self.numbers;
                self.numbers = (number + 1, turn + u64::from(opened.has_ids()));
                return Ok(Some(Task {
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

    fn open(&mut self, kept: &'a Arc<Kept<'s>>) -> Result<(), Stop> {
        let (source, part) = self.next;
        let opener = Opener {
            plans: self.plans,
            guide: self.guide,
            kept,
            part,
            is_thorough: source >= self.thorough_from && kept.can_repeat(),
        };
        let (index, doubt) = (self.intakes[0].locator.sources.len(), (!opener.is_final()).then_some(source));
        let mut columns: Vec<&mut Columns> =
            self.intakes.iter_mut().map(|intake| &mut intake.columns).collect();
        // In JSON, a column that is missed may be a key that comes only later.
        let stop = |error: Error| match doubt {
            Some(source)
                if error.diagnostics().iter().any(|own| own.kind() == Code::BadColumn)
                    && kept.may_be_json() =>
            {
                Stop::Doubt(source)
            }
            _ => Stop::Failed(error),
        };
        let (mut opened, mut rows, infos) = opener.open(index, &mut columns).map_err(stop)?;
        let has_rows = rows.peek(1).map_err(|error| Stop::Failed(error.into()))?.next().is_some();
        let print = rows.print.filter(|_| {
            has_rows && !opened.has_ids() && crate::input::folders::partitions(&kept.name).is_empty()
        });
        if let Some(earlier) = print.and_then(|print| self.prints.insert(print, kept.name.clone())) {
            rows.notes.push(copy_warning(&kept.name, &earlier));
        }
        let sampled = self.sampler.sample(self.plans, (&mut opened, &mut rows, &infos), self.guide);
        let sampled = sampled.map_err(|error| Stop::Failed(error.into()))?;
        self.asides.begin(index, &sampled);
        for ((intake, info), notes) in self.intakes.iter_mut().zip(infos).zip(sampled.notes) {
            intake.locator.sources.push(info);
            intake.notes.extend(rows.notes.iter().cloned().chain(notes));
        }
        self.next = if rows.has_next_part { (source, part + 1) } else { (source + 1, 0) };
        self.current = Some(Current { opened: Arc::new(opened), watch: sampled.watch, rows, doubt });
        Ok(())
    }
}
