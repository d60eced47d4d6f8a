//! Reads sources on several threads and meters their rows.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::columns::Columns;
use super::{Run, Source};
use crate::diag::{Code, Diagnostic, Error};
use crate::eval::{Ids, Job, Metered, Metering};
use crate::input::csv::{Chunk, Chunks, CsvFile, Records};
use crate::input::{Cells, Decoder, Locator, SourceInfo, Table};
use crate::text::count;
use crate::usage::{Batch, Fault, Faults, Layout, Origin, RowFault, RowId, Slot};

const MOST_THREADS: usize = 256;

pub struct Reading {
    pub metered: Metered,
    pub faults: Faults,
    pub locator: Locator,
    pub duplicates: u64,
    pub has_column: Vec<bool>,
    pub notes: Vec<Diagnostic>,
}

/// Opens a source that is a file, or gives back the table that it is.
pub fn open_csv(
    source: Source<'_>,
    chunk_size: usize,
) -> Result<Result<(String, CsvFile<'_>), Table>, Diagnostic> {
    let (name, reader) = match source {
        Source::Table(table) => return Ok(Err(table)),
        Source::Reader(name, reader) => (name, reader),
        Source::Path(path) => crate::input::open(&path)?,
    };
    CsvFile::open(&name, reader, chunk_size).map(|file| Ok((name, file)))
}

pub fn read(job: &Job, run: &Run, sources: Vec<Source>) -> Result<Reading, Error> {
    let schema = &job.tariff.schema;
    let mut workers = vec![Worker::new(job)];
    let (mut locator, mut columns, turn) = (Locator::default(), Columns::default(), Turn::default());
    for (index, source) in sources.into_iter().enumerate() {
        let mut bind = |name: &str, delimiter, header| {
            let info = SourceInfo { name: name.into(), delimiter, layout: Layout::default() };
            columns.bind(schema, &run.mapping, info, header)
        };
        lock(&turn.state).0 = 0;
        let opened = open_csv(source, run.chunk_size)?;
        let info = match &opened {
            Ok((name, file)) => bind(name, Some(file.chunks.dialect.delimiter), &file.header)?,
            Err(table) => bind(&table.name, table.delimiter, &table.header)?,
        };
        let task = Task { job, run, info: &info, index, turn: &turn };
        match opened {
            Ok((_, file)) => task.read_file(file, &mut workers)?,
            Err(table) => workers[0].read_table(&task, table),
        }
        locator.sources.push(info);
    }
    let mut faults = Faults::new(job.rejects);
    let parts = workers.into_iter().map(|worker| {
        faults.absorb(worker.faults);
        (worker.metering, worker.batch)
    });
    let metered = Metering::finish(job, parts.collect(), &mut faults);
    let duplicates = lock(&turn.state).1.duplicates;
    let has_column = columns.has_field(schema);
    Ok(Reading {
        metered,
        faults,
        locator,
        duplicates,
        has_column,
        notes: columns.into_notes(schema, &run.mapping),
    })
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets batches see the ids in the order of the input, so that no result depends on which thread is faster.
#[derive(Default)]
struct Turn {
    /// The number of the chunk whose turn it is.
    state: Mutex<(u64, Ids)>,
    passed: Condvar,
}

impl Turn {
    fn take(&self, number: u64, work: impl FnOnce(&mut Ids)) {
        let mut state = self
            .passed
            .wait_while(lock(&self.state), |state| state.0 != number)
            .unwrap_or_else(PoisonError::into_inner);
        work(&mut state.1);
        state.0 += 1;
        self.passed.notify_all();
    }
}

/// The reading of one source.
struct Task<'a> {
    job: &'a Job<'a>,
    run: &'a Run,
    info: &'a SourceInfo,
    index: usize,
    turn: &'a Turn,
}

impl<'a> Task<'a> {
    fn read_file<'j: 'a>(&self, file: CsvFile, workers: &mut Vec<Worker<'j>>) -> Result<(), Diagnostic> {
        let width = file.header.cells.len();
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if file.chunks.is_short() {
            1
        } else {
            self.run.threads.unwrap_or_else(cores).clamp(1, MOST_THREADS)
        };
        while workers.len() < threads {
            workers.push(Worker::new(workers[0].job));
        }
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

    fn decoder(&self, batch: &mut Batch) -> Decoder<'a> {
        Decoder::new(&self.job.tariff.schema, &self.info.layout, &self.run.zone, self.index, batch)
    }

    fn in_turn(&self, number: u64, work: impl FnOnce(&mut Ids)) {
        if self.info.layout.column(Slot::Id).is_some() {
            self.turn.take(number, work);
        }
    }
}

struct Worker<'j> {
    job: &'j Job<'j>,
    metering: Metering<'j>,
    batch: Batch,
    faults: Faults,
}

impl<'j> Worker<'j> {
    fn new(job: &'j Job<'j>) -> Worker<'j> {
        Worker {
            job,
            metering: Metering::new(job),
            batch: Batch::default(),
            faults: Faults::new(job.rejects),
        }
    }

    /// An error comes with the number of its chunk.
    fn read_chunks(
        &mut self,
        task: &Task,
        chunks: &Mutex<Chunks>,
        width: usize,
    ) -> Result<(), (u64, Diagnostic)> {
        let mut decoder = task.decoder(&mut self.batch);
        let (mut chunk, mut records, dialect) = (Chunk::default(), Records::default(), lock(chunks).dialect);
        loop {
            let next = lock(chunks).next(&mut chunk);
            if !next.map_err(|failure| (chunk.number, failure))? {
                return Ok(());
            }
            if let Err(failure) = records.split(&chunk, dialect, Some(width), &task.info.name) {
                task.in_turn(chunk.number, |_| {});
                return Err((chunk.number, failure));
            }
            let view = records.view(&chunk);
            for bad in view.bad_rows() {
                self.refuse(task, bad.line, bad.text.clone(), bad.fault.clone());
            }
            self.meter(task, &mut decoder, &view, chunk.number);
        }
    }

    fn read_table(&mut self, task: &Task, table: Table) {
        let width = table.header.cells.len();
        let (rows, misfits): (Vec<_>, Vec<_>) =
            table.rows.into_iter().partition(|row| row.cells.len() == width);
        for row in misfits {
            let message =
                format!("this row has {}, and the header has {width}", count(row.cells.len(), "cell"));
            self.refuse(
                task,
                row.line,
                row.text,
                Fault::new(Code::BadRow, message, "give it a cell for each column"),
            );
        }
        let mut decoder = task.decoder(&mut self.batch);
        self.meter(task, &mut decoder, rows.as_slice(), 0);
    }

    fn refuse(&mut self, task: &Task, line: u64, text: std::sync::Arc<str>, fault: Fault) {
        self.faults.push(RowFault {
            origin: Origin { row: RowId::new(task.index, line), text },
            slot: None,
            fault,
            other: None,
        });
    }

    fn meter<C: Cells + ?Sized>(&mut self, task: &Task, decoder: &mut Decoder, cells: &C, number: u64) {
        let text = |row| cells.text(row);
        decoder.decode(cells, &mut self.batch, &mut self.faults);
        task.in_turn(number, |ids| {
            ids.screen(&self.job.tariff.schema, &mut self.batch, &text, &mut self.faults)
        });
        self.metering.add(&mut self.batch, &text, &mut self.faults);
    }
}
