//! Metering: each thread folds its batches, and the folds are merged.

mod fold;
mod formula;
mod groups;
mod held;
mod keys;
mod lives;
mod moments;
mod pieces;
mod reading;
mod readings;
mod route;
mod shapes;
mod timeline;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use held::Tried;
pub use reading::{Kept, Reading, Series, field_bit};

use super::Job;
use super::contracts::Terms;
use crate::ir::{Feed, Fingerprint};
use crate::text::Name;
use crate::time::{Instant, Period};
use crate::usage::{Batch, Column, Fault, Faults, FieldId, Measure, Origin, RowFault, RowId};
use fold::{Folded, Folder};
use held::{HeldRow, Values};
use route::Unread;

/// What became of a row. A row that is cut into pieces has the last of its pieces' verdicts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It is counted elsewhere: bad, repeated, or held until all rows are in.
    Skipped,
    Outside,
    /// The filters of all meters that could measure it rule it out.
    RuledOut,
    /// It has nothing that an enabled charge measures.
    Unbilled,
    Used,
}

/// How many rows had each verdict, and the first of them.
#[derive(Debug, Clone)]
pub struct Tally([(u64, RowId); 5]);

impl Default for Tally {
    fn default() -> Tally {
        Tally([(0, RowId::LAST); 5])
    }
}

impl Tally {
    #[inline]
    fn add(&mut self, verdict: usize, rows: u64, first: RowId) {
        let (count, earliest) = &mut self.0[verdict];
        (*count, *earliest) = (*count + rows, first.min(*earliest));
    }

    pub fn of(&self, verdict: Verdict) -> (u64, RowId) {
        self.0[verdict as usize]
    }
}

/// For each kind of unread number, the first row that has it and that row's terms.
#[derive(Debug, Default)]
pub struct FirstUnread(pub BTreeMap<(FieldId, bool), (RowId, Terms, Option<usize>)>);

impl FirstUnread {
    fn note(&mut self, unread: Unread, row: RowId, terms: Terms) {
        let own = (row, terms, unread.instead);
        let first = self.0.entry((unread.field, unread.instead.is_some())).or_insert(own);
        *first = own.min(*first);
    }
}

/// The first row that a feed could not read, in each piece of an account's time or, without an account, of a pool's.
#[derive(Debug, Default)]
pub struct Spoilt(BTreeMap<(SpoiltFeed, Instant), (RowId, Fault)>);

type SpoiltFeed = ((Fingerprint, Fingerprint), Option<Name>);

impl Spoilt {
    fn note(&mut self, feed: &Feed, account: Option<Name>, piece: Instant, cause: (RowId, Fault)) {
        self.keep(((feed.id(), account.filter(|_| !feed.is_pooled)), piece), cause);
    }

    fn keep(&mut self, place: (SpoiltFeed, Instant), cause: (RowId, Fault)) {
        let first = self.0.entry(place).or_insert_with(|| cause.clone());
        *first = cause.min(first.clone());
    }

    /// The first cause in the pieces that start in a range.
    pub fn find(
        &self,
        feed: &Feed,
        account: &Option<Name>,
        starts: impl FnOnce() -> Period,
    ) -> Option<&(RowId, Fault)> {
        let starts = (!self.0.is_empty()).then(starts).filter(|starts| !starts.is_empty())?;
        let own = (feed.id(), account.clone().filter(|_| !feed.is_pooled));
        self.0.range((own.clone(), starts.start)..(own, starts.end)).next().map(|(_, cause)| cause)
    }
}

/// The account of a reading that holds the rows of all accounts.
const POOL: u32 = u32::MAX;

/// One reading of an account: a meter over one period and set of keys.
#[derive(Debug)]
pub struct Cell {
    /// The start of a period, or of the part of one in which the terms stay the same.
    pub period: Instant,
    /// An index into [`Metered::series`].
    pub series: u32,
    pub reading: Reading,
}

/// The cells that each thread made for an account. They are merged where it is priced, so on several threads too.
#[derive(Debug, Default)]
pub struct Unmerged(Vec<Vec<Cell>>);

impl Unmerged {
    /// About how much work it is to price.
    pub fn weight(&self) -> usize {
        self.0
            .iter()
            .map(|cells| cells.len() * cells.first().map_or(0, |cell| 1 + cell.reading.rows as usize / 100))
            .sum()
    }

    /// In order of period and series.
    pub fn merged(mut self) -> Vec<Cell> {
        let (mut cells, key) = (self.0.pop().unwrap_or_default(), |cell: &Cell| (cell.period, cell.series));
        self.0.into_iter().for_each(|more| cells.extend(more));
        cells.sort_by_key(key);
        cells.dedup_by(|later, earlier| {
            let is_same = key(later) == key(earlier);
            if is_same {
                earlier.reading.absorb(&mut later.reading);
            }
            is_same
        });
        cells
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Activity {
    /// From an account's first period of usage to its last.
    pub active: Period,
    /// It has no row under earlier terms than those at this time, even outside the run.
    pub earliest: Instant,
}

/// All that is known once every row is in.
#[derive(Debug, Default)]
pub struct Metered {
    /// In order.
    pub accounts: Vec<(Option<Name>, Activity)>,
    pub series: Vec<Series>,
    /// For each account, and for all together.
    pub cells: Vec<Unmerged>,
    pub pool: Unmerged,
    pub spoilt: Spoilt,
    pub lives: lives::Lives,
    pub samples: lives::Samples,
    pub tally: Tally,
    /// For each field, whether any row has it.
    pub carried: Vec<bool>,
    pub has_spans: bool,
    pub terms: BTreeSet<Terms>,
    pub unread: FirstUnread,
    /// The resources that no row closes, and the instant that they were run to.
    pub still_open: (Vec<Name>, Instant),
}

pub struct Metering<'j> {
    job: &'j Job<'j>,
    folder: Folder<'j>,
    held: Vec<HeldRow>,
    /// What `--default` gave each field of a change log, which holds only until a row sets the field.
    given: Values,
    tally: Tally,
    carried: Vec<bool>,
    has_spans: bool,
}

impl<'j> Metering<'j> {
    pub fn new(job: &'j Job<'j>) -> Metering<'j> {
        let carried = job.tariff.schema.fields.iter().map(|field| field.default.is_some()).collect();
        Metering {
            job,
            folder: Folder::new(job, true),
            held: Vec::new(),
            given: vec![None; job.tariff.schema.fields.len()],
            tally: Tally::default(),
            carried,
            has_spans: false,
        }
    }

    /// The rows of a batch that must wait until all are in.
    pub fn waiting(&mut self, batch: &Batch) -> Vec<usize> {
        match self.job.tariff.schema.resource {
            Some(_) => (0..batch.len()).collect(),
            None => (0..batch.ends.len()).filter(|row| self.folder.needs_cutting(batch, *row)).collect(),
        }
    }

    /// Takes rows out of a batch, to be folded at the end. `text` gives a row as it was written.
    pub fn hold(&mut self, batch: &mut Batch, rows: &[usize], text: &dyn Fn(usize) -> Arc<str>) {
        let schema = &self.job.tariff.schema;
        let carries = |field: &&FieldId| {
            schema.resource.is_some_and(|own| own != **field)
                && !schema.fields[**field].measures(Measure::Amount)
        };
        for row in rows
            .iter()
            .copied()
            .filter(|row| !std::mem::replace(&mut batch.skipped[*row], true))
            .collect::<Vec<_>>()
        {
            let mut held = HeldRow::new(batch, row, Origin { row: batch.rows[row], text: text(row) });
            for field in batch.defaulted.iter().filter(carries).filter(|_| batch.end(row).is_none()) {
                self.given[*field] = held.values[*field].take();
            }
            self.held.push(held);
        }
    }

    /// Folds the rows of a batch that are not skipped, none of which must wait. All batches share one dictionary.
    pub fn add(&mut self, batch: &Batch, text: &dyn Fn(usize) -> Arc<str>, faults: &mut Faults) {
        for (carried, column) in self.carried.iter_mut().zip(&batch.columns) {
            *carried |= matches!(column, Column::Numbers(numbers) if numbers.has_any());
        }
        self.has_spans |= self.job.tariff.schema.resource.is_some() || !batch.ends.is_empty();
        let verdicts = self.fold(batch, text, faults);
        for verdict in [Verdict::Outside, Verdict::RuledOut, Verdict::Unbilled, Verdict::Used] {
            let rows = verdicts.iter().map(|own| u32::from(*own == verdict)).fold(0, u32::wrapping_add);
            let first = (rows > 0).then(|| verdicts.iter().position(|own| *own == verdict)).flatten();
            first
                .into_iter()
                .for_each(|first| self.tally.add(verdict as usize, rows.into(), batch.rows[first]));
        }
    }

    /// Finds what `add` would make of each row, and adds nothing.
    pub fn try_batch(
        &mut self,
        batch: &Batch,
        text: &dyn Fn(usize) -> Arc<str>,
        faults: &mut Faults,
    ) -> Vec<Verdict> {
        self.folder.is_trial = true;
        let verdicts = self.fold(batch, text, faults);
        self.folder.is_trial = false;
        verdicts
    }

    fn fold(&mut self, batch: &Batch, text: &dyn Fn(usize) -> Arc<str>, faults: &mut Faults) -> Vec<Verdict> {
        self.folder.fold(batch, None, &mut |row, slot, fault| {
            faults.push(RowFault {
                origin: Origin { row: batch.rows[row], text: text(row) },
                slot,
                fault,
                other: None,
            });
        })
    }

    /// Takes over those of another's held rows that `is_taken` picks.
    pub fn take_held(&mut self, other: &mut Metering, is_taken: impl Fn(RowId) -> bool) {
        self.held.extend(other.held.extract_if(.., |row| is_taken(row.origin.row)));
        self.given.iter_mut().zip(&other.given).for_each(|(own, given)| *own = given.clone().or(own.take()));
    }

    pub fn drop_held(&mut self, is_dropped: impl Fn(RowId) -> bool) {
        self.held.retain(|row| !is_dropped(row.origin.row));
    }

    /// Finds what would become of the held rows, grouped by resource.
    pub fn try_held(&self, faults: &mut Faults) -> Vec<Vec<Tried>> {
        held::try_rows(self.job, self.held.clone(), &self.defaults(), faults)
    }

    fn defaults(&self) -> Values {
        self.given
            .iter()
            .zip(&self.job.tariff.schema.fields)
            .map(|(given, field)| given.as_ref().or(field.default.as_ref()).cloned())
            .collect()
    }

    /// Merges the threads' folds, each with its dictionary's batch, and folds the rows that had to wait.
    pub fn finish(job: &Job, parts: Vec<(Metering, Batch)>, faults: &mut Faults) -> Metered {
        let mut metered =
            Metered { carried: vec![false; job.tariff.schema.fields.len()], ..Metered::default() };
        let (mut folded, mut waiting) = (Vec::new(), Metering::new(job));
        for (mut part, batch) in parts {
            part.tally
                .0
                .iter()
                .enumerate()
                .for_each(|(verdict, (rows, first))| metered.tally.add(verdict, *rows, *first));
            metered.carried.iter_mut().zip(&part.carried).for_each(|(all, own)| *all |= own);
            metered.has_spans |= part.has_spans;
            waiting.take_held(&mut part, |_| true);
            folded.push(part.folder.finish(&batch.dictionary));
        }
        if !waiting.held.is_empty() {
            let defaults = waiting.defaults();
            folded.push(held::fold(job, waiting.held, &defaults, &mut metered, faults));
        }
        metered.merge(folded);
        metered
    }
}

impl Metered {
    fn merge(&mut self, parts: Vec<Folded>) {
        let mut accounts: BTreeMap<Option<Name>, Activity> = BTreeMap::new();
        for (name, active) in parts.iter().flat_map(|part| part.accounts.values()) {
            let known = accounts.entry(name.clone()).or_insert(*active);
            *known = Activity {
                active: known.active.hull(active.active),
                earliest: known.earliest.min(active.earliest),
            };
        }
        self.accounts = accounts.into_iter().collect();
        self.series = parts.iter().flat_map(|part| part.series.iter().cloned()).collect();
        self.series.sort_unstable();
        self.series.dedup();
        self.cells.resize_with(self.accounts.len(), Unmerged::default);
        for mut part in parts {
            let rank = |name| self.accounts.partition_point(|(known, _)| known < name);
            let series: Vec<u32> = part
                .series
                .iter()
                .map(|own| self.series.partition_point(|known| known < own) as u32)
                .collect();
            let ranked = |mut cells: Vec<Cell>| {
                cells.iter_mut().for_each(|cell| cell.series = series[cell.series as usize]);
                cells
            };
            for (code, (name, _)) in &part.accounts {
                self.cells[rank(name)]
                    .0
                    .extend(part.cells.get_mut(*code as usize).map(std::mem::take).map(ranked));
            }
            self.pool.0.push(ranked(part.pool));
            part.spoilt.0.into_iter().for_each(|(place, cause)| self.spoilt.keep(place, cause));
            self.terms.extend(part.terms);
            for ((field, _), (row, terms, instead)) in part.unread.0 {
                self.unread.note(Unread { field, instead }, row, terms);
            }
        }
    }
}
