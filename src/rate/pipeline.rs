//! Reads sources on several threads, and hands each chunk of rows to every tariff of the run.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::columns::Columns;
use super::joint::{Arbiter, Sharing};
use super::{Plan, Source};
use crate::diag::{Code, Diagnostic, Error};
use crate::eval::{Ids, Metering};
use crate::input::csv::{CHUNK_SIZE, Chunk, Chunks, CsvFile, Records};
use crate::input::{Cells, Decoder, Locator, SourceInfo, Table, TableRow};
use crate::text::count;
use crate::usage::{Batch, Fault, Faults, Layout, Origin, RowFault, RowId, Slot};

/// One thread's work for one tariff.
pub struct Lane<'j> {
    pub metering: Metering<'j>,
    /// For rows that this tariff can price and another cannot.
    pub apart: Option<Metering<'j>>,
    pub batch: Batch,
    pub faults: Faults,
}

pub struct Worker<'j> {
    pub lanes: Vec<Lane<'j>>,
    pub arbiter: Arbiter,
}

/// What is known of the input as one tariff sees it.
#[derive(Default)]
pub struct Intake {
    pub locator: Locator,
    pub columns: Columns,
    pub duplicates: u64,
}

enum Opened<'a> {
    File(String, CsvFile<'a>),
    Table(Table),
}

fn open(source: Source<'_>) -> Result<Opened<'_>, Diagnostic> {
    let (name, reader) = match source {
        Source::Table(table) => return Ok(Opened::Table(table)),
        Source::Reader(name, reader) => (name, reader),
        Source::Path(path) => crate::input::open(&path)?,
    };
    CsvFile::open(&name, reader, CHUNK_SIZE).map(|file| Opened::File(name, file))
}

/// Reads a small source whole.
pub fn read_table(source: Source) -> Result<Table, Diagnostic> {
    match open(source)? {
        Opened::File(name, file) => file.into_table(&name),
        Opened::Table(table) => Ok(table),
    }
}

pub fn read<'j>(
    plans: &'j [Plan<'j>],
    sharing: Sharing,
    sources: Vec<Source>,
) -> Result<(Vec<Worker<'j>>, Vec<Intake>), Error> {
    let mut workers = vec![Worker::new(plans, sharing)];
    let mut intakes: Vec<Intake> = plans.iter().map(|_| Intake::default()).collect();
    let turn = Turn {
        state: Mutex::new((0, plans.iter().map(|_| Ids::default()).collect())),
        passed: Condvar::new(),
    };
    for (index, source) in sources.into_iter().enumerate() {
        let opened = open(source)?;
        let (name, delimiter, header): (&str, _, &TableRow) = match &opened {
            Opened::File(name, file) => (name, Some(file.chunks.dialect.delimiter), &file.header),
            Opened::Table(table) => (&table.name, table.delimiter, &table.header),
        };
        for ((job, run), intake) in plans.iter().zip(&mut intakes) {
            let info = SourceInfo { name: name.into(), delimiter, layout: Layout::default() };
            intake.locator.sources.push(intake.columns.bind(
                &job.tariff.schema,
                &run.mapping,
                info,
                header,
            )?);
        }
        lock(&turn.state).0 = 0;
        let task = Task {
            plans,
            sharing,
            infos: intakes.iter().map(|intake| &intake.locator.sources[index]).collect(),
            index,
            turn: &turn,
        };
        match opened {
            Opened::File(_, file) => task.read_file(file, &mut workers)?,
            Opened::Table(table) => workers[0].read_table(&task, table),
        }
    }
    intakes.iter_mut().zip(&lock(&turn.state).1).for_each(|(intake, ids)| intake.duplicates = ids.duplicates);
    Ok((workers, intakes))
}

pub fn misfit(cells: usize, width: usize) -> Fault {
    let message = format!("this row has {}, and the header has {width}", count(cells, "cell"));
    Fault::new(Code::BadRow, message, "give it a cell for each column")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets batches see the ids in the order of the input, so that no result depends on which thread is faster.
struct Turn {
    /// The number of the chunk whose turn it is, and each tariff's ids.
    state: Mutex<(u64, Vec<Ids>)>,
    passed: Condvar,
}

/// The reading of one source.
struct Task<'a, 'j> {
    plans: &'j [Plan<'j>],
    sharing: Sharing,
    infos: Vec<&'a SourceInfo>,
    index: usize,
    turn: &'a Turn,
}

impl<'a, 'j: 'a> Task<'a, 'j> {
    fn read_file(&self, file: CsvFile, workers: &mut Vec<Worker<'j>>) -> Result<(), Diagnostic> {
        let width = file.header.cells.len();
        let threads = if file.chunks.is_short() { 1 } else { self.plans[0].0.threads };
        workers.resize_with(workers.len().max(threads), || Worker::new(self.plans, self.sharing));
        let chunks = Mutex::new(file.chunks);
        let failures = Mutex::new(Vec::new());
        let work = |worker: &mut Worker<'j>| {
            let outcome = worker.read_chunks(self, &chunks, width);
            lock(&failures).extend(outcome.err());
        };
        let (own, others) = workers[..threads].split_at_mut(1);
        std::thread::scope(|scope| {
            // A thread that cannot be started leaves its share to the others.
            others
                .iter_mut()
                .for_each(|worker| _ = std::thread::Builder::new().spawn_scoped(scope, || work(worker)));
            own.iter_mut().for_each(work);
        });
        let first = lock(&failures).drain(..).min_by_key(|(number, _)| *number);
        first.map_or(Ok(()), |(_, failure)| Err(failure))
    }

    fn decoders(&self, lanes: &mut [Lane]) -> Vec<Decoder<'a>> {
        let each = self.plans.iter().zip(&self.infos).zip(lanes);
        each.map(|(((job, run), info), lane)| {
            Decoder::new(&job.tariff.schema, &info.layout, &run.zone, self.index, &mut lane.batch)
        })
        .collect()
    }

    fn in_turn(&self, number: u64, work: impl FnOnce(&mut [Ids])) {
        if self.infos.iter().any(|info| info.layout.column(Slot::Id).is_some()) {
            let turn = self.turn.passed.wait_while(lock(&self.turn.state), |state| state.0 != number);
            let mut state = turn.unwrap_or_else(PoisonError::into_inner);
            work(&mut state.1);
            state.0 += 1;
            self.turn.passed.notify_all();
        }
    }
}

impl<'j> Worker<'j> {
    fn new(plans: &'j [Plan<'j>], sharing: Sharing) -> Worker<'j> {
        let lane = |(job, _): &'j Plan<'j>| Lane {
            metering: Metering::new(job),
            apart: (sharing == Sharing::CommonRows).then(|| Metering::new(job)),
            batch: Batch::default(),
            faults: Faults::new(job.rejects),
        };
        Worker { lanes: plans.iter().map(lane).collect(), arbiter: Arbiter::new(plans.len()) }
    }

    /// An error comes with the number of its chunk.
    fn read_chunks(
        &mut self,
        task: &Task,
        chunks: &Mutex<Chunks>,
        width: usize,
    ) -> Result<(), (u64, Diagnostic)> {
        let mut decoders = task.decoders(&mut self.lanes);
        let (mut chunk, mut records, dialect) = (Chunk::default(), Records::default(), lock(chunks).dialect);
        loop {
            let next = lock(chunks).next(&mut chunk);
            if !next.map_err(|failure| (chunk.number, failure))? {
                return Ok(());
            }
            if let Err(failure) = records.split(&chunk, dialect, Some(width), &task.infos[0].name) {
                task.in_turn(chunk.number, |_| {});
                return Err((chunk.number, failure));
            }
            let view = records.view(&chunk);
            for bad in view.bad_rows() {
                self.refuse(task, bad.line, bad.text.clone(), bad.fault.clone());
            }
            self.meter(task, &mut decoders, &view, chunk.number);
        }
    }

    fn read_table(&mut self, task: &Task, table: Table) {
        let width = table.header.cells.len();
        let (rows, misfits): (Vec<_>, Vec<_>) =
            table.rows.into_iter().partition(|row| row.cells.len() == width);
        for row in misfits {
            self.refuse(task, row.line, row.text, misfit(row.cells.len(), width));
        }
        let mut decoders = task.decoders(&mut self.lanes);
        self.meter(task, &mut decoders, rows.as_slice(), 0);
    }

    fn refuse(&mut self, task: &Task, line: u64, text: Arc<str>, fault: Fault) {
        self.lanes[0].faults.push(RowFault {
            origin: Origin { row: RowId::new(task.index, line), text },
            slot: None,
            fault,
            other: None,
        });
    }

    fn meter<C: Cells + ?Sized>(&mut self, task: &Task, decoders: &mut [Decoder], cells: &C, number: u64) {
        let text = |row| cells.text(row);
        let mut found: Vec<Faults> = self.lanes.iter().map(|_| Faults::new(true)).collect();
        for ((lane, decoder), found) in self.lanes.iter_mut().zip(decoders).zip(&mut found) {
            decoder.decode(cells, &mut lane.batch, found);
        }
        task.in_turn(number, |ids| {
            for (((lane, (job, _)), ids), found) in
                self.lanes.iter_mut().zip(task.plans).zip(ids).zip(&mut found)
            {
                ids.screen(&job.tariff.schema, &mut lane.batch, &text, found);
            }
        });
        let [lane] = self.lanes.as_mut_slice() else {
            return self.arbiter.meter(&mut self.lanes, found, &text);
        };
        found.into_iter().flat_map(Faults::into_sorted).for_each(|fault| lane.faults.push(fault));
        let waiting = lane.metering.waiting(&lane.batch);
        lane.metering.hold(&mut lane.batch, &waiting, &text);
        lane.metering.add(&lane.batch, &text, &mut lane.faults);
    }
}
