//! The state of one fold, which merges with the same fold from another thread.

use super::moments::Moments;
use crate::eval::Step;
use crate::ir::{Fingerprint, Fold};
use crate::num::Num;
use crate::time::Instant;
use crate::usage::{FieldId, RowId, Value};

/// A meter read at one set of keys.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Series {
    pub grouping: Fingerprint,
    pub meter: Fingerprint,
    pub keys: Vec<Value>,
}

/// A field's bit in [`Reading::carried`]. Past 64 fields bits are shared, which can only hide a warning.
pub fn field_bit(field: FieldId) -> u64 {
    1 << (field % 64)
}

/// A row that an explanation shows, with the arithmetic of its share.
#[derive(Debug, Clone)]
pub struct Sample {
    pub row: RowId,
    pub start: Instant,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
enum State {
    Sum(Num),
    Peak(Box<Moments>),
}

#[derive(Debug)]
pub struct Reading {
    state: State,
    pub rows: u64,
    pub first_row: RowId,
    /// The numeric fields that any of its rows has.
    pub carried: u64,
    /// Its first few rows, if the run is explained.
    pub samples: Vec<Sample>,
}

impl Reading {
    const SAMPLES: usize = 5;

    pub fn new(fold: Fold) -> Reading {
        let state = match fold {
            Fold::Sum => State::Sum(Num::ZERO),
            Fold::Peak => State::Peak(Box::default()),
        };
        Reading { state, rows: 0, first_row: RowId::LAST, carried: 0, samples: Vec::new() }
    }

    /// Adds a value that holds from `start` to `end`, or at `start` alone.
    #[inline]
    pub fn add(&mut self, value: Num, start: Instant, end: Option<Instant>, row: RowId, carried: u64) {
        match &mut self.state {
            // An oversized sum is refused when it is read; adding to it would only be slow.
            State::Sum(total) if total.is_oversized() => {}
            State::Sum(total) => *total += &value,
            State::Peak(moments) => moments.add(value, start, end),
        }
        self.rows += 1;
        self.first_row = self.first_row.min(row);
        self.carried |= carried;
    }

    pub fn sample(&mut self, row: RowId, start: Instant, steps: impl FnOnce() -> Vec<Step>) {
        let position = self.samples.partition_point(|sample| (sample.row, sample.start) < (row, start));
        if position < Reading::SAMPLES {
            self.samples.insert(position, Sample { row, start, steps: steps() });
            self.samples.truncate(Reading::SAMPLES);
        }
    }

    pub fn absorb(&mut self, other: &mut Reading) {
        match (&mut self.state, &mut other.state) {
            (State::Sum(total), State::Sum(more)) => *total += more,
            (State::Peak(moments), State::Peak(more)) => moments.absorb(std::mem::take(more)),
            _ => {}
        }
        self.rows += other.rows;
        self.first_row = self.first_row.min(other.first_row);
        self.carried |= other.carried;
        for sample in other.samples.drain(..) {
            self.sample(sample.row, sample.start, || sample.steps);
        }
    }

    /// The meter's value and, for a peak, the first moment at which it is reached.
    pub fn result(&mut self) -> (Num, Option<Instant>) {
        match &mut self.state {
            State::Sum(total) => (total.clone(), None),
            State::Peak(moments) => {
                std::mem::take(moments).highest().map_or((Num::ZERO, None), |(value, at)| (value, Some(at)))
            }
        }
    }
}
