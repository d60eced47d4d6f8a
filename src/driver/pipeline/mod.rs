//! Reads sources on several threads, and hands each block of rows to every tariff of the run.

mod asides;
mod copies;
mod dated_totals;
mod repeated_hour;
mod sampling;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

pub use asides::Asides;
pub use copies::copy_warning;
pub use sampling::{Sampler, Watch};

use super::feeder::{Feeder, Intake, Stop, Task};
use super::joint::{Arbiter, Sharing};
use super::{Plan, opening};
use crate::base::diag::Error;
use crate::engine::batch::{Batch, Faults};
use crate::engine::{Ids, Metering};
use crate::input::csv::Chunk;
use crate::input::{
    Block, Cells, Decoder, EventIds, Grid, Guide, Parser, Reshape, Source, Visitor, copy_row,
};
use crate::lang::schema::Layout;

/// In bytes, for the rows of hours that the clocks repeat. Any more of them are refused.
const MOST_REPEATED: usize = 256 << 20;

type Shapes = Vec<(Arc<Layout>, Arc<Reshape>)>;

/// One thread's work for one tariff.
pub struct Lane<'j> {
    pub metering: Metering<'j>,
    /// For rows that this tariff can price and another cannot.
    pub apart: Option<Metering<'j>>,
    pub batch: Batch,
    pub faults: Faults,
    decoder: Decoder<'j>,
}

pub struct Worker<'j> {
    plans: &'j [Plan<'j>],
    pub lanes: Vec<Lane<'j>>,
    pub arbiter: Arbiter,
    /// The source that the decoders are set for.
    source: Option<usize>,
    asides: Asides,
}

/// Lets batches see the ids in the order of the input, so that no result depends on which thread is faster.
struct Turn {
    /// The number of the block whose turn it is, and each tariff's ids.
    state: Mutex<(u64, Vec<Ids>)>,
    passed: Condvar,
}

/// What the threads have in common, beside their input.
struct Shared {
    turn: Turn,
    /// How many rows have had an id that is not read.
    unread_ids: AtomicUsize,
    /// For each source, its rows in an hour that the clocks repeat. They wait until all are in.
    repeated: Mutex<BTreeMap<usize, (Shapes, Grid)>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a lock that is held so briefly that waiting for it costs less than going to sleep.
fn lock_soon<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    let attempt = |_| mutex.try_lock().inspect_err(|_| (0..16).for_each(|_| std::hint::spin_loop())).ok();
    (0..200).find_map(attempt).unwrap_or_else(|| lock(mutex))
}

impl Turn {
    fn wait(&self, number: u64) -> MutexGuard<'_, (u64, Vec<Ids>)> {
        self.passed
            .wait_while(lock(&self.state), |state| state.0 < number)
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn pass(&self, number: u64) {
        let mut state = self.wait(number);
        state.0 = state.0.max(number + 1);
        self.passed.notify_all();
    }
}

pub fn read<'j>(
    plans: &'j [Plan<'j>],
    sharing: Sharing,
    sources: Vec<Source>,
) -> Result<(Vec<Worker<'j>>, Vec<Intake>), Error> {
    // A doubt about one source starts all again, so a stream among several is spooled.
    let spools = sources.len() > 1;
    let sources = sources.into_iter().map(|source| source.hold(spools)).collect::<Result<Vec<_>, _>>()?;
    let guide = Guide {
        is_title: &|title| opening::is_title(plans, title),
        is_value: &|text| plans.iter().any(|(job, _)| opening::is_value(&job.tariff.schema, text)),
    };
    let mut thorough_from = usize::MAX;
    loop {
        let feeder = Mutex::new(Feeder::new(plans, guide, &sources, thorough_from));
        let turn = Turn {
            state: Mutex::new((0, plans.iter().map(|_| Ids::default()).collect())),
            passed: Condvar::new(),
        };
        let shared = Shared { turn, unread_ids: AtomicUsize::new(0), repeated: Mutex::default() };
        let mut workers = work(plans, sharing, &feeder, &shared, guide);
        let Feeder { mut intakes, mut asides, stop, .. } =
            feeder.into_inner().unwrap_or_else(PoisonError::into_inner);
        match stop {
            Some((_, Stop::Failed(error))) => return Err(error),
            Some((_, Stop::Doubt(source))) => thorough_from = source,
            None => {
                let ids = &mut lock(&shared.turn.state).1;
                workers[0].take_repeated(&lock(&shared.repeated), ids);
                intakes.iter_mut().zip(&*ids).for_each(|(intake, ids)| intake.duplicates = ids.duplicates);
                workers.iter_mut().for_each(|worker| asides.absorb(std::mem::take(&mut worker.asides)));
                let has_all_ids = shared.unread_ids.load(Ordering::Relaxed) <= EventIds::MOST;
                asides.report(&mut intakes, &mut workers[0].lanes[0].faults, has_all_ids);
                return Ok((workers, intakes));
            }
        }
    }
}

/// Other threads start only once there is a second block.
fn work<'j>(
    plans: &'j [Plan<'j>],
    sharing: Sharing,
    feeder: &Mutex<Feeder>,
    shared: &Shared,
    guide: Guide,
) -> Vec<Worker<'j>> {
    let serve = |begun: &mut dyn FnMut(u64)| {
        let (mut worker, mut parser, mut spare) =
            (Worker::new(plans, sharing), Parser::default(), Chunk::default());
        loop {
            let Some(task) = lock_soon(feeder).next(std::mem::take(&mut spare)) else { return worker };
            begun(task.number);
            worker
                .take(&task, &mut parser, shared, guide)
                .err()
                .into_iter()
                .for_each(|stop| lock(feeder).stop(task.number, stop));
            if let Block::Text(chunk) = task.block {
                spare = chunk;
            }
        }
    };
    std::thread::scope(|scope| {
        let mut others = Vec::new();
        // A thread that cannot be started leaves its share to the others.
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, || serve(&mut |_| {})).ok();
        let own = serve(&mut |number| {
            others.extend((1..plans[0].0.threads).filter(|_| number == 1).filter_map(start))
        });
        let others = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        std::iter::once(own).chain(others).collect()
    })
}

impl<'j> Worker<'j> {
    fn new(plans: &'j [Plan<'j>], sharing: Sharing) -> Worker<'j> {
        let lane = |(job, run): &'j Plan<'j>| Lane {
            metering: Metering::new(job),
            apart: (sharing == Sharing::CommonRows).then(|| Metering::new(job)),
            batch: Batch::default(),
            faults: Faults::new(job.rejects),
            decoder: Decoder::new(&job.tariff.schema, &run.zone),
        };
        let (lanes, arbiter) = (plans.iter().map(lane).collect(), Arbiter::new(plans.len()));
        Worker { plans, lanes, arbiter, source: None, asides: Asides::default() }
    }

    fn begin(&mut self, source: usize, shapes: &Shapes) {
        if self.source.replace(source) != Some(source) {
            for (lane, (layout, reshape)) in self.lanes.iter_mut().zip(shapes) {
                lane.decoder.begin(source, Arc::clone(layout), Arc::clone(reshape), &mut lane.batch);
            }
        }
    }

    fn take(&mut self, task: &Task, parser: &mut Parser, shared: &Shared, guide: Guide) -> Result<(), Stop> {
        let opened = &task.opened;
        self.begin(opened.index, &opened.shapes);
        let has_ids = task.watch.suspects.iter().any(|own| own.id.is_some())
            && shared.unread_ids.load(Ordering::Relaxed) <= EventIds::MOST;
        let needed = if has_ids { &task.watch.needed_with_ids } else { &opened.needed };
        let mut visit = Visit { worker: self, task, shared, has_ids, has_doubt: false };
        let outcome = parser.parse(&opened.format, &task.block, needed, guide, &mut visit);
        task.turn.into_iter().for_each(|number| shared.turn.pass(number));
        match task.doubt.filter(|_| visit.has_doubt) {
            Some(source) => Err(Stop::Doubt(source)),
            None => outcome.map_err(|error| Stop::Failed(error.into())),
        }
    }

    fn take_repeated(&mut self, sources: &BTreeMap<usize, (Shapes, Grid)>, ids: &mut [Ids]) {
        for (source, (shapes, held)) in sources {
            let (mut order, mut rows) = (Vec::from_iter(0..held.len()), Grid::default());
            order.sort_by_key(|row| held.line(*row));
            order.into_iter().for_each(|row| copy_row(held, row, held.width(row), &mut rows));
            self.begin(*source, shapes);
            let decode = |(lane, (job, _)): (&mut Lane, &Plan)| {
                repeated_hour::decode(job, &mut lane.decoder, &rows, &mut lane.batch, sources.len() == 1)
            };
            let mut found: Vec<Faults> = self.lanes.iter_mut().zip(self.plans).map(decode).collect();
            self.screen_ids(ids, &mut found, &|row| rows.text(row));
            self.meter(found, &|row| rows.text(row));
        }
    }

    /// Gives each tariff's faults.
    fn decode<C: Cells>(&mut self, cells: &C, skipped: &[usize]) -> Vec<Faults> {
        let decode = |lane: &mut Lane| {
            let mut found = Faults::new(true);
            lane.decoder.decode(cells, skipped, &mut lane.batch, &mut found);
            found
        };
        self.lanes.iter_mut().map(decode).collect()
    }

    fn screen_ids(&mut self, ids: &mut [Ids], found: &mut [Faults], text: &dyn Fn(usize) -> Arc<str>) {
        for (((lane, (job, _)), ids), found) in self.lanes.iter_mut().zip(self.plans).zip(ids).zip(found) {
            ids.screen(&job.tariff.schema, &mut lane.batch, text, found);
        }
    }

    fn meter(&mut self, found: Vec<Faults>, text: &dyn Fn(usize) -> Arc<str>) {
        if let [lane] = self.lanes.as_mut_slice() {
            found.into_iter().flat_map(Faults::into_sorted).for_each(|fault| lane.faults.push(fault));
            let waiting = lane.metering.waiting(&lane.batch);
            lane.metering.held.hold(&mut lane.batch, &waiting, text);
            lane.metering.add(&lane.batch, text, &mut lane.faults);
        } else {
            self.arbiter.meter(&mut self.lanes, found, text);
        }
    }
}

struct Visit<'a, 'j, 's> {
    worker: &'a mut Worker<'j>,
    task: &'a Task<'s>,
    shared: &'a Shared,
    /// Whether ids that are not read are still compared.
    has_ids: bool,
    has_doubt: bool,
}

impl Visit<'_, '_, '_> {
    /// Sets aside the rows that the last decoding found in an hour that the clocks repeat, and gives them.
    fn hold_repeated<C: Cells>(&self, cells: &C, skipped: &[usize]) -> Vec<usize> {
        let (opened, lanes) = (&self.task.opened, &self.worker.lanes);
        let width = opened.needed.len();
        let mut rows =
            crate::base::lists::distinct(lanes.iter().flat_map(|lane| lane.decoder.repeated()).copied());
        rows.retain(|row| {
            skipped.binary_search(row).is_err() && (0..width).all(|at| cells.computed(*row, at).is_none())
        });
        if !rows.is_empty() {
            let mut held = lock(&self.shared.repeated);
            let (_, grid) =
                held.entry(opened.index).or_insert_with(|| (opened.shapes.clone(), Grid::default()));
            rows.retain(|_| grid.size() < MOST_REPEATED);
            rows.iter().for_each(|row| copy_row(cells, *row, width, grid));
        }
        rows
    }
}

impl Visitor for Visit<'_, '_, '_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (task, plans, text) = (self.task, self.worker.plans, |row| cells.text(row));
        let skipped = self.worker.asides.screen(plans, task, cells, &mut self.worker.lanes[0].faults);
        let mut found = self.worker.decode(cells, &skipped);
        self.has_doubt |=
            found.iter().any(Faults::has_doubt) || cells.bad_rows().iter().any(|own| own.fault.is_doubt());
        if self.has_doubt && task.doubt.is_some() {
            return false;
        }
        let repeated = self.hold_repeated(cells, &skipped);
        if !repeated.is_empty() {
            found = self.worker.decode(cells, &[skipped, repeated].concat());
        }
        self.has_ids = self.has_ids
            && self.shared.unread_ids.fetch_add(cells.len(), Ordering::Relaxed) + cells.len()
                <= EventIds::MOST;
        for (plan, lane) in plans.iter().enumerate().zip(&self.worker.lanes) {
            self.worker.asides.watch(plan, task, cells, &lane.batch, self.has_ids);
        }
        if let Some(number) = task.turn {
            self.worker.screen_ids(&mut self.shared.turn.wait(number).1, &mut found, &text);
            // Only a row group comes in several batches.
            if !matches!(task.block, Block::Group(_)) {
                self.shared.turn.pass(number);
            }
        }
        self.worker.meter(found, &text);
        true
    }
}
