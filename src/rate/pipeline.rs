//! Reads sources on several threads, and hands each block of rows to every tariff of the run.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::feeder::{Feeder, Intake, Stop, Task};
use super::joint::{Arbiter, Sharing};
use super::{Plan, opening};
use crate::diag::{Code, Diagnostic, Error};
use crate::eval::{Ids, Metering};
use crate::input::csv::Chunk;
use crate::input::{Block, Cells, Decoder, Guide, Parser, Source, Visitor, closing_total, early_total};
use crate::usage::{Batch, Faults, Origin, RowFault, RowId};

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
    unwanted: u64,
    totals: Vec<Origin>,
    /// For each source, the last row that it read that is no total, with a cell that says otherwise if it is billed.
    last_rows: BTreeMap<usize, (RowId, Option<String>)>,
}

/// Lets batches see the ids in the order of the input, so that no result depends on which thread is faster.
struct Turn {
    /// The number of the block whose turn it is, and each tariff's ids.
    state: Mutex<(u64, Vec<Ids>)>,
    passed: Condvar,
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
        let mut workers = work(plans, sharing, &feeder, &turn, guide);
        let Feeder { mut intakes, stop, .. } = feeder.into_inner().unwrap_or_else(PoisonError::into_inner);
        match stop {
            Some((_, Stop::Failed(error))) => return Err(error),
            Some((_, Stop::Doubt(source))) => thorough_from = source,
            None => {
                intakes
                    .iter_mut()
                    .zip(&lock(&turn.state).1)
                    .for_each(|(intake, ids)| intake.duplicates = ids.duplicates);
                account_for_skipped(&mut workers, &mut intakes);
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
    turn: &Turn,
    guide: Guide,
) -> Vec<Worker<'j>> {
    let serve = |begun: &mut dyn FnMut(u64)| {
        let (mut worker, mut parser, mut spare) =
            (Worker::new(plans, sharing), Parser::default(), Chunk::default());
        loop {
            let Some(task) = lock_soon(feeder).next(std::mem::take(&mut spare)) else { return worker };
            begun(task.number);
            worker
                .take(&task, &mut parser, turn, guide)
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

/// A total that closes its file gets a note. One before the end may be a subtotal or an account's name, so it is a bad row.
fn account_for_skipped(workers: &mut [Worker], intakes: &mut [Intake]) {
    let mut totals: Vec<Origin> = workers.iter_mut().flat_map(|worker| worker.totals.drain(..)).collect();
    totals.sort();
    for origin in totals {
        if workers.iter().any(|worker| {
            worker.last_rows.get(&origin.row.source()).is_some_and(|(last, _)| *last > origin.row)
        }) {
            let fault = early_total();
            workers[0].lanes[0].faults.push(RowFault { origin, slot: None, fault, other: None });
            continue;
        }
        let note = |intake: &Intake| closing_total(&intake.locator.cite(origin.row));
        intakes.iter_mut().for_each(|intake| intake.notes.push(note(intake)));
    }
    let mut last_rows: Vec<_> = workers.iter().flat_map(|worker| worker.last_rows.values()).collect();
    last_rows.sort();
    for (row, word) in last_rows.chunk_by(|a, b| a.0.source() == b.0.source()).filter_map(|own| own.last()) {
        for (intake, word) in intakes.iter_mut().zip(word.iter().cycle()) {
            let warning = Diagnostic::new(
                Code::DoubtfulFile,
                format!("the last row, at {}, says `{word}` and is billed", intake.locator.cite(*row)),
            );
            intake.notes.push(warning.with_help(format!(
                "it has a time, like usage. If it is a total, leave it out with `--where 'COLUMN!={word}'`"
            )));
        }
    }
    intakes
        .iter_mut()
        .for_each(|intake| intake.unwanted = workers.iter().map(|worker| worker.unwanted).sum());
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
        let (source, unwanted, totals, last_rows) = Default::default();
        Worker {
            plans,
            lanes: plans.iter().map(lane).collect(),
            arbiter: Arbiter::new(plans.len()),
            source,
            unwanted,
            totals,
            last_rows,
        }
    }

    fn take(&mut self, task: &Task, parser: &mut Parser, turn: &Turn, guide: Guide) -> Result<(), Stop> {
        let opened = &task.opened;
        if self.source.replace(opened.index) != Some(opened.index) {
            for (lane, (layout, reshape)) in self.lanes.iter_mut().zip(&opened.shapes) {
                lane.decoder.begin(opened.index, Arc::clone(layout), Arc::clone(reshape), &mut lane.batch);
            }
        }
        let mut visit = Visit { worker: self, task, turn, has_doubt: false };
        let outcome = parser.parse(&opened.format, &task.block, &opened.needed, guide, &mut visit);
        task.turn.into_iter().for_each(|number| turn.pass(number));
        match task.doubt.filter(|_| visit.has_doubt) {
            Some(source) => Err(Stop::Doubt(source)),
            None => outcome.map_err(|error| Stop::Failed(error.into())),
        }
    }
}

struct Visit<'a, 'j, 's> {
    worker: &'a mut Worker<'j>,
    task: &'a Task<'s>,
    turn: &'a Turn,
    has_doubt: bool,
}

impl Visit<'_, '_, '_> {
    /// Takes note of the rows that are no usage or have no cells, and gives those among the first kind that have cells.
    fn screen<C: Cells>(&mut self, cells: &C) -> Vec<usize> {
        let (worker, opened) = (&mut *self.worker, &self.task.opened);
        let (screened, id) = (opened.screen.rows(cells), |line| RowId::new(opened.index, line));
        worker.unwanted += screened.unwanted;
        worker.totals.extend(
            screened.totals.iter().map(|row| Origin { row: id(cells.line(*row)), text: cells.text(*row) }),
        );
        let last = (0..cells.len()).rfind(|row| screened.totals.binary_search(row).is_err());
        let word = |row| {
            opened.screen.total_cell(cells, row).filter(|_| screened.skipped.binary_search(&row).is_err())
        };
        worker.last_rows.extend(last.map(|row| (opened.index, (id(cells.line(row)), word(row)))));
        for bad in cells.bad_rows() {
            let origin = Origin { row: id(bad.line), text: bad.text.clone() };
            match opened.screen.starts_total(&bad.text) {
                true => worker.totals.push(origin),
                false => worker.lanes[0].faults.push(RowFault {
                    origin,
                    slot: None,
                    fault: bad.fault.clone(),
                    other: None,
                }),
            }
            self.has_doubt |= bad.fault.is_doubt();
        }
        screened.skipped
    }
}

impl Visitor for Visit<'_, '_, '_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (skipped, text) = (self.screen(cells), |row| cells.text(row));
        let Worker { plans, lanes, arbiter, .. } = &mut *self.worker;
        let mut found: Vec<Faults> = lanes.iter().map(|_| Faults::new(true)).collect();
        for (lane, found) in lanes.iter_mut().zip(&mut found) {
            lane.decoder.decode(cells, &skipped, &mut lane.batch, found);
            self.has_doubt |= found.has_doubt();
        }
        if self.has_doubt && self.task.doubt.is_some() {
            return false;
        }
        if let Some(number) = self.task.turn {
            for (((lane, (job, _)), ids), found) in
                lanes.iter_mut().zip(*plans).zip(&mut self.turn.wait(number).1).zip(&mut found)
            {
                ids.screen(&job.tariff.schema, &mut lane.batch, &text, found);
            }
            // Only a row group comes in several batches.
            if !matches!(self.task.block, Block::Group(_)) {
                self.turn.pass(number);
            }
        }
        if let [lane] = lanes.as_mut_slice() {
            found.into_iter().flat_map(Faults::into_sorted).for_each(|fault| lane.faults.push(fault));
            let waiting = lane.metering.waiting(&lane.batch);
            lane.metering.held.hold(&mut lane.batch, &waiting, &text);
            lane.metering.add(&lane.batch, &text, &mut lane.faults);
        } else {
            arbiter.meter(lanes, found, &text);
        }
        true
    }
}
