//! One thread of the pipeline: it parses each block that it is given, and decodes and meters it for every
//! tariff.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::coverage::{CoverageTracker, RowCoverage};
use super::input_checks::InputChecks;
use super::repeated_hour;
use super::scheduler::{BlockTask, ReadStop};
use crate::driver::RatingPlan;
use crate::engine::batch::{Batch, Faults};
use crate::engine::{Deduplicator, Metering};
use crate::input::{
    BlockParser, CellGrid, CellVisitor, Cells, Decoder, EventIds, Reshape, RowBlock, Vocabulary, copy_row,
};
use crate::lang::schema::Layout;

/// The memory for one source's rows in hours that the clocks repeat. Further such rows are refused.
const MAX_REPEATED_BYTES: usize = 256 << 20;

/// For each tariff, how the columns of one source become its fields.
type SourceLayouts = Vec<(Arc<Layout>, Arc<Reshape>)>;

/// One thread's decoding and metering for one tariff.
pub struct Rater<'j> {
    pub metering: Metering<'j>,
    /// Meters the rows that this tariff can price and another cannot, if all bills are to cover the same
    /// rows.
    pub apart: Option<Metering<'j>>,
    pub batch: Batch,
    pub faults: Faults,
    decoder: Decoder<'j>,
}

/// The state of one thread.
pub struct Worker<'j> {
    plans: &'j [RatingPlan<'j>],
    /// One for each plan.
    pub raters: Vec<Rater<'j>>,
    pub coverage: CoverageTracker,
    /// The source that the decoders are set for.
    source: Option<usize>,
    pub checks: InputChecks,
}

/// Makes the threads check ids in the order of the input, so that the first row of an id is always the one
/// that counts.
struct IdSequencer {
    /// The `BlockTask::turn` that may check its ids now, and each tariff's ids.
    state: Mutex<(u64, Vec<Deduplicator>)>,
    passed: Condvar,
}

/// What the threads share, beside the scheduler.
pub struct SharedState {
    turn: IdSequencer,
    /// How many rows so far come from a source with an unread column of ids.
    unread_ids: AtomicUsize,
    /// For each source, its rows in an hour that the clocks repeat. They are metered once all rows are read.
    repeated: Mutex<BTreeMap<usize, (SourceLayouts, CellGrid)>>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl SharedState {
    pub fn new(plans: &[RatingPlan]) -> SharedState {
        let ids = plans.iter().map(|_| Deduplicator::default()).collect();
        let turn = IdSequencer { state: Mutex::new((0, ids)), passed: Condvar::new() };
        SharedState { turn, unread_ids: AtomicUsize::new(0), repeated: Mutex::default() }
    }

    /// For each tariff, how many rows repeated an earlier id.
    pub fn duplicates(&self) -> Vec<u64> {
        lock(&self.turn.state).1.iter().map(|ids| ids.duplicates).collect()
    }

    /// Whether the rows are still few enough for the ids in a column that is not read to be compared.
    pub fn compares_unread_ids(&self) -> bool {
        self.unread_ids.load(Ordering::Relaxed) <= EventIds::MAX_ROWS
    }
}

impl IdSequencer {
    /// Waits for the turn of the block whose `BlockTask::turn` is `number`.
    fn wait(&self, number: u64) -> MutexGuard<'_, (u64, Vec<Deduplicator>)> {
        self.passed
            .wait_while(lock(&self.state), |state| state.0 < number)
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends a block's turn. A second call for the same block does nothing.
    fn pass(&self, number: u64) {
        let mut state = self.wait(number);
        state.0 = state.0.max(number + 1);
        self.passed.notify_all();
    }
}

impl<'j> Worker<'j> {
    pub fn new(plans: &'j [RatingPlan<'j>], sharing: RowCoverage) -> Worker<'j> {
        let rater = |RatingPlan { job, input }: &'j RatingPlan<'j>| Rater {
            metering: Metering::new(job),
            apart: (sharing == RowCoverage::CommonRows).then(|| Metering::new(job)),
            batch: Batch::default(),
            faults: Faults::new(job.rejects),
            decoder: Decoder::new(&job.tariff.schema, &input.zone),
        };
        let (raters, coverage) = (plans.iter().map(rater).collect(), CoverageTracker::new(plans.len()));
        Worker { plans, raters, coverage, source: None, checks: InputChecks::default() }
    }

    /// Sets the decoders up for a source, unless the last block came from that source too.
    fn begin(&mut self, source: usize, layouts: &SourceLayouts) {
        if self.source.replace(source) != Some(source) {
            for (rater, (layout, reshape)) in self.raters.iter_mut().zip(layouts) {
                rater.decoder.begin(source, Arc::clone(layout), Arc::clone(reshape), &mut rater.batch);
            }
        }
    }

    /// Parses, decodes and meters one block.
    pub fn process(
        &mut self,
        task: &BlockTask,
        parser: &mut BlockParser,
        shared: &SharedState,
        guide: Vocabulary,
    ) -> Result<(), ReadStop> {
        let opened = &task.opened;
        self.begin(opened.index, &opened.layouts);
        let has_ids = task.watch.suspects.iter().any(|own| own.id.is_some()) && shared.compares_unread_ids();
        let needed = if has_ids { &task.watch.needed_with_ids } else { &opened.needed };
        let mut visit = BlockVisitor { worker: self, task, shared, has_ids, suspects_survey: false };
        let outcome = parser.parse(&opened.format, &task.block, needed, guide, &mut visit);
        task.turn.into_iter().for_each(|number| shared.turn.pass(number));
        match task.resurvey.filter(|_| visit.suspects_survey) {
            Some(source) => Err(ReadStop::Resurvey(source)),
            None => outcome.map_err(|error| ReadStop::Failed(error.into())),
        }
    }

    /// Meters the rows that all threads set aside because the clocks repeat their hour.
    pub fn meter_repeated_hours(&mut self, shared: &SharedState) {
        let (sources, ids) = (lock(&shared.repeated), &mut lock(&shared.turn.state).1);
        for (source, (layouts, held)) in sources.iter() {
            let (mut order, mut rows) = (Vec::from_iter(0..held.len()), CellGrid::default());
            order.sort_by_key(|row| held.line(*row));
            order.into_iter().for_each(|row| copy_row(held, row, held.width(row), &mut rows));
            self.begin(*source, layouts);
            let decode = |(rater, RatingPlan { job, .. }): (&mut Rater, &RatingPlan)| {
                repeated_hour::decode(job, &mut rater.decoder, &rows, &mut rater.batch, sources.len() == 1)
            };
            let mut found: Vec<Faults> = self.raters.iter_mut().zip(self.plans).map(decode).collect();
            self.deduplicate(ids, &mut found, &|row| rows.text(row));
            self.meter(found, &|row| rows.text(row));
        }
    }

    /// Decodes the cells into each rater's batch, and returns each tariff's faults.
    fn decode<C: Cells>(&mut self, cells: &C, skipped: &[usize]) -> Vec<Faults> {
        let decode = |rater: &mut Rater| {
            let mut found = Faults::new(true);
            rater.decoder.decode(cells, skipped, &mut rater.batch, &mut found);
            found
        };
        self.raters.iter_mut().map(decode).collect()
    }

    fn deduplicate(
        &mut self,
        ids: &mut [Deduplicator],
        found: &mut [Faults],
        text: &dyn Fn(usize) -> Arc<str>,
    ) {
        for (((rater, RatingPlan { job, .. }), ids), found) in
            self.raters.iter_mut().zip(self.plans).zip(ids).zip(found)
        {
            ids.skip_repeats(&job.tariff.schema, &mut rater.batch, text, found);
        }
    }

    fn meter(&mut self, found: Vec<Faults>, text: &dyn Fn(usize) -> Arc<str>) {
        if let [rater] = self.raters.as_mut_slice() {
            found.into_iter().flat_map(Faults::into_sorted).for_each(|fault| rater.faults.push(fault));
            let waiting = rater.metering.waiting(&rater.batch);
            rater.metering.held.hold(&mut rater.batch, &waiting, text);
            rater.metering.add(&rater.batch, text, &mut rater.faults);
        } else {
            self.coverage.meter(&mut self.raters, found, text);
        }
    }
}

/// Takes the parsed rows of one block through screening, decoding, checks and metering.
struct BlockVisitor<'a, 'j, 's> {
    worker: &'a mut Worker<'j>,
    task: &'a BlockTask<'s>,
    shared: &'a SharedState,
    /// Whether the ids in an unread column are still compared.
    has_ids: bool,
    /// Whether a bad cell suggests that the survey was wrong about how the source is written.
    suspects_survey: bool,
}

impl BlockVisitor<'_, '_, '_> {
    /// Sets aside the rows that the last decoding found in an hour that the clocks repeat, and returns their
    /// indices.
    fn hold_repeated<C: Cells>(&self, cells: &C, skipped: &[usize]) -> Vec<usize> {
        let (opened, raters) = (&self.task.opened, &self.worker.raters);
        let width = opened.needed.len();
        let mut rows =
            crate::base::lists::distinct(raters.iter().flat_map(|rater| rater.decoder.repeated()).copied());
        rows.retain(|row| {
            skipped.binary_search(row).is_err() && (0..width).all(|at| cells.computed(*row, at).is_none())
        });
        if !rows.is_empty() {
            let mut held = lock(&self.shared.repeated);
            let (_, grid) =
                held.entry(opened.index).or_insert_with(|| (opened.layouts.clone(), CellGrid::default()));
            rows.retain(|_| grid.size() < MAX_REPEATED_BYTES);
            rows.iter().for_each(|row| copy_row(cells, *row, width, grid));
        }
        rows
    }
}

impl CellVisitor for BlockVisitor<'_, '_, '_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (task, plans, text) = (self.task, self.worker.plans, |row| cells.text(row));
        let skipped = self.worker.checks.screen(plans, task, cells, &mut self.worker.raters[0].faults);
        let mut found = self.worker.decode(cells, &skipped);
        self.suspects_survey |= found.iter().any(Faults::has_possible_misread)
            || cells.bad_rows().iter().any(|own| own.fault.may_be_misread());
        if self.suspects_survey && task.resurvey.is_some() {
            return false;
        }
        let repeated = self.hold_repeated(cells, &skipped);
        if !repeated.is_empty() {
            found = self.worker.decode(cells, &[skipped, repeated].concat());
        }
        self.has_ids = self.has_ids
            && self.shared.unread_ids.fetch_add(cells.len(), Ordering::Relaxed) + cells.len()
                <= EventIds::MAX_ROWS;
        for (plan, rater) in plans.iter().enumerate().zip(&self.worker.raters) {
            self.worker.checks.watch(plan, task, cells, &rater.batch, self.has_ids);
        }
        if let Some(number) = task.turn {
            self.worker.deduplicate(&mut self.shared.turn.wait(number).1, &mut found, &text);
            // A Parquet row group comes in several batches, so it keeps its turn until `process` ends.
            if !matches!(task.block, RowBlock::RowGroup(_)) {
                self.shared.turn.pass(number);
            }
        }
        self.worker.meter(found, &text);
        true
    }
}
