//! One thread's readings, and where a row's values go in them.

use hashbrown::HashMap;

use super::formula::Formula;
use super::reading::{Memory, Reading};
use super::{Cell, POOL, Repeat};
use crate::base::num::Num;
use crate::base::time::{Calendar, Instant, Period, Window};
use crate::engine::batch::{Batch, DictionaryCode};
use crate::engine::frame::PeriodPiece;
use crate::lang::ir::AggregateSpec;

/// A series that the rows of a plan go into, and how their value is worked out.
pub struct Target<'j> {
    pub series: u32,
    pub feed: &'j AggregateSpec,
    pub memory: Memory,
    pub formula: Option<Formula>,
    pub is_aside: bool,
}

/// A row, and the part of a period that it lies in.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub batch: &'a Batch,
    pub row: usize,
    pub piece: &'a PeriodPiece,
}

impl Entry<'_> {
    /// The account and the instant under which a feed's reading of this row is filed.
    #[inline]
    pub fn place(&self, feed: &AggregateSpec) -> (DictionaryCode, Instant) {
        if feed.is_pooled {
            (POOL, self.piece.period.start)
        } else {
            (self.batch.accounts[self.row], self.piece.span.start)
        }
    }
}

/// Where a reading is: its account's code, and its index among that account's cells.
#[derive(Clone, Copy)]
pub struct Place(DictionaryCode, u32);

pub struct Readings<'j> {
    calendar: &'j Calendar,
    index: HashMap<(DictionaryCode, u32, Instant), u32>,
    /// The latest period so far, or `None` once a row has gone back to an earlier one.
    latest: Option<Instant>,
    /// The cells of each account, indexed by the account's code.
    pub cells: Vec<Vec<Cell>>,
    pub repeats: HashMap<DictionaryCode, Vec<Repeat>>,
    pub pool: Vec<Cell>,
    /// For each length of slot, the slot that was needed last.
    slots: Vec<(Window, Period)>,
}

impl<'j> Readings<'j> {
    pub fn new(calendar: &'j Calendar) -> Readings<'j> {
        let (index, cells, repeats, pool, slots) = Default::default();
        Readings { calendar, index, latest: Some(Instant::MIN), cells, repeats, pool, slots }
    }

    #[inline]
    pub fn at(&mut self, Place(account, index): Place) -> &mut Reading {
        &mut (if account == POOL { &mut self.pool } else { &mut self.cells[account as usize] })
            [index as usize]
            .reading
    }

    /// Finds or makes the reading that a row goes into.
    #[inline]
    pub fn place(&mut self, target: &Target, entry: Entry) -> Place {
        let (account, period) = entry.place(target.feed);
        // While rows come in order of time, no earlier period is needed again, so the index is cleared at
        // each new one. If a row does go back, its reading is made a second time, and the two are merged
        // later.
        if self.latest.is_some_and(|latest| latest != period) {
            self.latest = self.latest.filter(|latest| *latest < period).map(|_| period);
            self.latest.iter().for_each(|_| self.index.clear());
        }
        if account != POOL && self.cells.len() <= account as usize {
            self.cells.resize_with(account as usize + 1, Vec::new);
        }
        let cells = if account == POOL { &mut self.pool } else { &mut self.cells[account as usize] };
        let index = self.index.entry((account, target.series, period)).or_insert_with(|| {
            cells.push(Cell { period, series: target.series, reading: Reading::new(target.memory) });
            cells.len() as u32 - 1
        });
        Place(account, *index)
    }

    #[inline]
    pub fn add(
        &mut self,
        target: &Target,
        place: Place,
        value: Num,
        (batch, row): (&Batch, usize),
        carried: u64,
    ) -> &mut Reading {
        let start = batch.starts[row];
        let (start, end) = match (target.memory, target.feed.slot) {
            (Memory::Totals, _) => (start, batch.end(row)),
            (Memory::Slots, Some(slot)) => {
                let cells = if place.0 == POOL { &self.pool } else { &self.cells[place.0 as usize] };
                (cells[place.1 as usize].period.max(self.slot_start(slot, start)), None)
            }
            _ => (start, None),
        };
        let reading = self.at(place);
        reading.add(value, start, end, batch.rows[row], carried);
        reading
    }

    /// Takes out the cells of `account`, which must be the only one that has any, and drops the pool's.
    pub fn take(&mut self, account: DictionaryCode) -> Vec<Cell> {
        self.index.clear();
        self.pool.clear();
        self.cells.get_mut(account as usize).map(std::mem::take).unwrap_or_default()
    }

    /// Adds a value to the period of a piece, and to each later period in which the piece repeats.
    pub fn repeat(&mut self, target: &Target, Entry { batch, row, piece }: Entry, value: Num, carried: u64) {
        let (series, memory, times) = (target.series, target.memory, batch.repeats(row) + 1);
        let repeat =
            Repeat { series, memory, value, first: piece.span, times, row: batch.rows[row], carried };
        self.repeats.entry(batch.accounts[row]).or_default().push(repeat);
    }

    fn slot_start(&mut self, slot: Window, instant: Instant) -> Instant {
        if let Some((_, known)) =
            self.slots.iter().find(|(kind, known)| *kind == slot && known.contains(instant))
        {
            return known.start;
        }
        let own = self.calendar.window_of(slot, instant);
        self.slots.retain(|(kind, _)| *kind != slot);
        self.slots.push((slot, own));
        own.start
    }
}
