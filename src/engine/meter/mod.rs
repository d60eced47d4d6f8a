//! Metering: folds rows into readings, in one pass and on many threads.
//!
//! A *feed* (an `AggregateSpec`) is one use of a meter in a charge, and a *series* is a feed's meter at one
//! set of key values. A *piece* is a period, or a part of one in which an account's terms stay the same. A
//! *reading* is the state of one series' fold, such as a sum, for one account and piece. A *cell* is a
//! reading together with its piece and its series. Readings of the same cell merge, so each thread folds its
//! own batches with a `Folder`, and `Metering::finish` collects the results. Folds over windows or groups are
//! left to pricing: a reading only keeps a value for each *slot*, the finest window that those folds need.
//!
//! Rows that have the same texts, choices and bands, and numbers in the same fields, have one *shape*.
//! `route` asks the interpreter once for each shape which series such rows go into, and the answer is kept as
//! a *plan*. Rows that also share their account and period form a *group*, whose columns are added up as
//! integers. A row's *ticket* is the index of its group. Each row gets a *verdict*, such as used or outside
//! the dates, so that none is dropped in silence.
//!
//! Some rows are *held* until all are read: those of resources, since a change log may come in any order, and
//! spans that must be cut. `walk` turns them into stretches in which nothing changes, `pieces` cuts those at
//! the ends of periods and windows, and the results are folded like rows. These too are called *pieces*: each
//! is a piece of a span, and lies inside one piece of a period. Its *role* says what it stands for, such as
//! the start of its row.
//!
//! A charge is *enabled* for a row unless the options and the row's fields make its `when` false. A feed
//! reads a row *aside* if no enabled charge bills the row, but a line of another key, account or time may
//! look at it. If that fails, the feed's piece is only marked as *spoilt*, which is an error once a line does
//! look at it. The *pool* has the readings over all accounts.

mod cells;
mod fold;
mod fold_single;
mod fold_summary;
mod formula;
mod groups;
mod held;
mod keys;
mod lives;
mod log;
mod moments;
mod pieces;
mod reading;
mod readings;
mod route;
mod shapes;
mod summaries;
mod timeline;
mod walk;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use cells::Unmerged;
pub use fold::Folder;
pub use fold_summary::{Addition, Summary};
pub use route::Role;
pub use summaries::{Prefolded, Summaries};

pub use reading::{Kept, Reading, Series, field_bit};

use super::Job;
use super::contracts::PricingTerms;
use super::near_miss::NearMiss;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{Batch, Column, Faults, RowFault, RowId, RowOrigin};
use crate::lang::ir::{AggregateSpec, Fingerprint};
use crate::lang::schema::{Fault, FieldId};
use cells::{Cell, Repeat};
use fold::Folded;
use held::Held;
use route::Unread;

/// What became of a row. A row that is cut into pieces gets the highest of their verdicts, in the order of
/// the variants.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The row is counted elsewhere: it is bad, repeated, or held until all rows are read.
    Skipped,
    /// The row lies outside the time that the run reads, or in a suspension.
    Outside,
    /// The filters of all meters that could measure the row rule it out.
    RuledOut,
    /// The row has nothing that an enabled charge measures.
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
        (*count, *earliest) = (count.saturating_add(rows), first.min(*earliest));
    }

    pub fn of(&self, verdict: Verdict) -> (u64, RowId) {
        self.0[verdict as usize]
    }
}

/// The first row with a number that no charge reads, by the field and by whether other options would bill it.
/// With the row come its terms and the index of the charge that would bill it.
#[derive(Debug, Default)]
pub struct FirstUnread(pub BTreeMap<(FieldId, bool), (RowId, PricingTerms, Option<usize>)>);

impl FirstUnread {
    fn note(&mut self, unread: Unread, row: RowId, terms: PricingTerms) {
        let own = (row, terms, unread.instead);
        let first = self.0.entry((unread.field, unread.instead.is_some())).or_insert(own);
        *first = own.min(*first);
    }
}

/// Deferred errors: the first row that a feed could not read, for each account (`None` for a pool) and piece.
#[derive(Debug, Default)]
pub struct Spoilt(BTreeMap<(SpoiltFeed, Instant), (RowId, Fault)>);

type SpoiltFeed = ((Fingerprint, Fingerprint), Option<Name>);

impl Spoilt {
    fn note(&mut self, feed: &AggregateSpec, account: Option<Name>, piece: Instant, cause: (RowId, Fault)) {
        self.keep(((feed.id(), account.filter(|_| !feed.is_pooled)), piece), cause);
    }

    fn keep(&mut self, place: (SpoiltFeed, Instant), cause: (RowId, Fault)) {
        let first = self.0.entry(place).or_insert_with(|| cause.clone());
        *first = cause.min(first.clone());
    }

    /// The first unreadable row of a feed in the earliest spoilt piece that starts in a range.
    pub fn find(
        &self,
        feed: &AggregateSpec,
        account: &Option<Name>,
        starts: impl FnOnce() -> Period,
    ) -> Option<&(RowId, Fault)> {
        let starts = (!self.0.is_empty()).then(starts).filter(|starts| !starts.is_empty())?;
        let own = (feed.id(), account.clone().filter(|_| !feed.is_pooled));
        self.0.range((own.clone(), starts.start)..(own, starts.end)).next().map(|(_, cause)| cause)
    }
}

/// The account code of a reading that holds the rows of all accounts.
const POOL: u32 = u32::MAX;

/// When an account has usage.
#[derive(Debug, Clone, Copy)]
pub struct Activity {
    /// The time from the account's first period with usage to its last.
    pub active: Period,
    /// The time of some row in the account's earliest piece that has rows, even outside the dates of the run.
    pub earliest: Instant,
}

/// The result of metering: all that pricing needs to know about the rows.
#[derive(Debug, Default)]
pub struct Metered {
    /// In order of name.
    pub accounts: Vec<(Option<Name>, Activity)>,
    pub series: Vec<Series>,
    /// The cells of each account, in the order of `accounts`.
    pub cells: Vec<Unmerged>,
    pub pool: Unmerged,
    pub spoilt: Spoilt,
    pub prefolded: Vec<Prefolded>,
    pub lives: lives::Lives,
    pub samples: lives::Samples,
    pub tally: Tally,
    /// For each field, whether it has a default or any row has a number for it.
    pub carried: Vec<bool>,
    pub has_spans: bool,
    pub terms: BTreeSet<PricingTerms>,
    pub unread: FirstUnread,
    /// Each near miss, with the first row that has it.
    pub near_misses: BTreeMap<NearMiss, RowId>,
    /// The accounts with rows before `--to` in a period of their own that ends after it.
    pub deferred: BTreeSet<Option<Name>>,
    /// The resources that no row closes, and the instant up to which they are billed.
    pub still_open: (Vec<Name>, Instant),
    /// Two resources of one account that differ only in their spelling, of which one is still open.
    pub split_resource: Option<[Name; 2]>,
}

/// One thread's metering for one tariff.
pub struct Metering<'j> {
    job: &'j Job<'j>,
    folder: Folder<'j>,
    pub held: Held<'j>,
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
            held: Held::new(job),
            tally: Tally::default(),
            carried,
            has_spans: false,
        }
    }

    /// The indices of the rows of a batch that must be held until all rows are read.
    pub fn waiting(&mut self, batch: &Batch) -> Vec<usize> {
        match self.job.tariff.schema.resource {
            Some(_) => (0..batch.len()).collect(),
            None => (0..batch.ends.len()).filter(|row| self.folder.needs_cutting(batch, *row)).collect(),
        }
    }

    /// Folds the rows of a batch that are not skipped. Rows that must be held have to be skipped already, and
    /// all batches must share one dictionary.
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

    /// Finds the verdict and the fault that `add` would give each row, and adds nothing to the readings.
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
                origin: RowOrigin { row: batch.rows[row], text: text(row) },
                slot,
                fault,
                other: None,
            });
        })
    }

    /// Merges the threads' results, and folds the held rows. Each part comes with a batch that has its
    /// thread's dictionary.
    pub fn finish(job: &Job, parts: Vec<(Metering, Batch)>, faults: &mut Faults) -> Metered {
        let mut metered =
            Metered { carried: vec![false; job.tariff.schema.fields.len()], ..Metered::default() };
        let (mut folded, mut waiting) = (Vec::new(), None::<Held>);
        for (mut part, batch) in parts {
            part.tally
                .0
                .iter()
                .enumerate()
                .for_each(|(verdict, (rows, first))| metered.tally.add(verdict, *rows, *first));
            metered.carried.iter_mut().zip(&part.carried).for_each(|(all, own)| *all |= own);
            metered.has_spans |= part.has_spans;
            match &mut waiting {
                Some(all) => all.take(&mut part.held, |_| true),
                None => waiting = Some(part.held),
            }
            folded.push(part.folder.finish(&batch.dictionary));
        }
        folded.extend(waiting.into_iter().flat_map(|held| held.fold(&mut metered, faults)));
        metered.merge(folded);
        metered
    }
}

impl Metered {
    /// Joins the folders' results, and renumbers their accounts and series in one common order.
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
                let mut repeats = part.repeats.remove(code).unwrap_or_default();
                repeats.iter_mut().for_each(|repeat| repeat.series = series[repeat.series as usize]);
                let cells = part.cells.get_mut(*code as usize).map(std::mem::take).unwrap_or_default();
                self.cells[rank(name)].add(ranked(cells), repeats);
            }
            self.pool.add(ranked(part.pool), Vec::new());
            part.spoilt.0.into_iter().for_each(|(place, cause)| self.spoilt.keep(place, cause));
            self.terms.extend(part.terms);
            self.deferred.extend(part.deferred);
            for (miss, row) in part.near_misses {
                let first = self.near_misses.entry(miss).or_insert(row);
                *first = row.min(*first);
            }
            for ((field, _), (row, terms, instead)) in part.unread.0 {
                self.unread.note(Unread { field, instead }, row, terms);
            }
        }
    }
}
