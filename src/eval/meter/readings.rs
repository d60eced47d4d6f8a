//! One thread's readings, and where a row's values go in them.

use hashbrown::HashMap;

use super::formula::Formula;
use super::reading::{Memory, Reading};
use super::{Cell, POOL};
use crate::eval::frame::Piece;
use crate::ir::Feed;
use crate::num::Num;
use crate::time::{Calendar, Instant, Period, Window};
use crate::usage::{Batch, Code};

pub struct Target<'j> {
    pub series: u32,
    pub feed: &'j Feed,
    pub memory: Memory,
    pub formula: Option<Formula>,
    pub is_aside: bool,
}

/// A row, and the part of a period that it lies in.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub batch: &'a Batch,
    pub row: usize,
    pub piece: &'a Piece,
}

impl Entry<'_> {
    /// The account and the instant that its reading for a feed is filed under.
    #[inline]
    pub fn place(&self, feed: &Feed) -> (Code, Instant) {
        if feed.is_pooled {
            (POOL, self.piece.period.start)
        } else {
            (self.batch.accounts[self.row], self.piece.span.start)
        }
    }
}

pub struct Readings<'j> {
    calendar: &'j Calendar,
    index: HashMap<(Code, u32, Instant), u32>,
    pub cells: Vec<Cell>,
    /// The slot of each kind that was needed last.
    slots: Vec<(Window, Period)>,
}

impl<'j> Readings<'j> {
    pub fn new(calendar: &'j Calendar) -> Readings<'j> {
        Readings { calendar, index: HashMap::new(), cells: Vec::new(), slots: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, target: &Target, value: Num, entry: Entry, carried: u64) -> &mut Reading {
        let ((account, period), start) = (entry.place(target.feed), entry.batch.starts[entry.row]);
        let (start, end) = match (target.memory, target.feed.slot) {
            (Memory::Totals, _) => (start, entry.batch.end(entry.row)),
            (Memory::Slots, Some(slot)) => (self.slot_start(slot, start).max(period), None),
            _ => (start, None),
        };
        let index = *self.index.entry((account, target.series, period)).or_insert_with(|| {
            self.cells.push(Cell {
                account,
                period,
                series: target.series,
                reading: Reading::new(target.memory),
            });
            self.cells.len() as u32 - 1
        });
        let reading = &mut self.cells[index as usize].reading;
        reading.add(value, start, end, entry.batch.rows[entry.row], carried);
        reading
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
