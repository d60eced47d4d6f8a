//! The state of one fold, which merges with the same fold from another thread.

use smallvec::SmallVec;

use super::moments::Moments;
use super::timeline::Timeline;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::ExplanationStep;
use crate::engine::batch::RowId;
use crate::lang::ir::{AggregateSpec, Fingerprint, FoldState};
use crate::lang::schema::{FieldId, Value};

/// A meter read at one set of keys.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Series {
    pub grouping: Fingerprint,
    pub meter: Fingerprint,
    pub keys: Vec<Value>,
}

/// A field's bit in [`Reading::carried`]. Past 63 fields, bits are shared, which can hide a warning but
/// change no amount.
pub fn field_bit(field: FieldId) -> u64 {
    1 << (field % 63)
}

/// The bit of [`Reading::carried`] that says that a value was negative. A `bool` would make every reading 16
/// bytes larger.
const NEGATIVE_BIT: u64 = 1 << 63;

/// A row that an explanation shows, with the steps that lead to its value.
#[derive(Debug, Clone)]
pub struct Sample {
    pub row: RowId,
    pub start: Instant,
    pub steps: Vec<ExplanationStep>,
}

#[derive(Debug)]
enum State {
    Sum(Num),
    Least(Option<Num>),
    Most(Option<Num>),
    Moments(Box<Moments>),
}

/// What a reading must remember of its rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Memory {
    Sum,
    Least,
    Most,
    /// The total at each moment, to which a span adds for as long as it lasts.
    Totals,
    /// The sum of each slot.
    Slots,
    /// Each row's value, with its time.
    Rows,
}

impl Memory {
    pub fn of(feed: &AggregateSpec) -> Memory {
        match (feed.meter.fold.state(), feed.slot) {
            _ if feed.meter.totals_moments() => Memory::Totals,
            _ if feed.meter.top.is_some() => Memory::Rows,
            (FoldState::Sum, Some(_)) => Memory::Slots,
            (FoldState::Sum | FoldState::SumAndCount, None) => Memory::Sum,
            (FoldState::Min, None) => Memory::Least,
            (FoldState::Max, None) => Memory::Most,
            (FoldState::Peak, _) => Memory::Totals,
            (FoldState::SumAndCount | FoldState::Min | FoldState::Max, Some(_))
            | (FoldState::Latest | FoldState::Values, _) => Memory::Rows,
        }
    }
}

/// The final value of a reading, once all rows are read.
#[derive(Debug)]
pub enum Kept {
    /// The sum, the lowest or the highest of the values.
    One(Num),
    Timeline(Timeline),
}

impl Kept {
    /// A copy in which `change` is applied to each value.
    pub fn mapped(&self, change: impl Fn(Num) -> Num) -> Kept {
        match self {
            Kept::One(value) => Kept::One(change(value.clone())),
            Kept::Timeline(timeline) => {
                let moment =
                    |(at, value): (Instant, Num)| (Period { start: at, end: at.next() }, change(value));
                Kept::Timeline(Timeline::Stretches(timeline.values(Period::ALWAYS).map(moment).collect()))
            }
        }
    }
}

/// The state of one series' fold for one account and piece.
#[derive(Debug)]
pub struct Reading {
    state: State,
    pub rows: u64,
    pub first_row: RowId,
    /// A bit for each numeric field that any of the rows has, and `NEGATIVE_BIT`.
    pub carried: u64,
    /// The first few rows, if the run is explained.
    samples: Option<Box<SmallVec<[Sample; Reading::SAMPLES]>>>,
}

impl Reading {
    const SAMPLES: usize = 5;

    pub fn new(memory: Memory) -> Reading {
        let state = match memory {
            Memory::Sum => State::Sum(Num::ZERO),
            Memory::Least => State::Least(None),
            Memory::Most => State::Most(None),
            Memory::Totals | Memory::Slots => State::Moments(Box::default()),
            Memory::Rows => State::Moments(Box::new(Moments::of_rows())),
        };
        Reading { state, rows: 0, first_row: RowId::LAST, carried: 0, samples: None }
    }

    /// Adds a value that holds from `start` to `end`, or at `start` alone.
    #[inline]
    pub fn add(&mut self, value: Num, start: Instant, end: Option<Instant>, row: RowId, carried: u64) {
        self.carried |= carried | if value.is_negative() { NEGATIVE_BIT } else { 0 };
        match &mut self.state {
            // An oversized sum is refused when it is read; adding to it would only be slow.
            State::Sum(total) if total.is_oversized() => {}
            State::Sum(total) => *total += &value,
            State::Moments(moments) => moments.add(value, start, end),
            State::Least(least) => *least = least.take().into_iter().chain([value]).min(),
            State::Most(most) => *most = most.take().max(Some(value)),
        }
        self.rows += 1;
        self.first_row = self.first_row.min(row);
    }

    pub fn has_negative(&self) -> bool {
        self.carried & NEGATIVE_BIT != 0
    }

    /// Adds the sum of a group of rows. The caller adds their number to `rows`.
    pub fn add_sum(&mut self, value: &Num) {
        if let State::Sum(total) = &mut self.state {
            *total += value;
        }
    }

    /// Adds the points of a group of rows, whose values are multiples of `step`. The caller adds their number
    /// to `rows`.
    pub fn add_points(&mut self, points: &[(Instant, i64)], step: &Num) {
        if let State::Moments(moments) = &mut self.state {
            moments.add_points(points, step);
        }
    }

    pub fn samples(&self) -> &[Sample] {
        self.samples.as_ref().map_or(&[], |samples| samples)
    }

    pub fn sample(&mut self, row: RowId, start: Instant, steps: impl FnOnce() -> Vec<ExplanationStep>) {
        let samples = self.samples.get_or_insert_default();
        let position = samples.partition_point(|sample| (sample.row, sample.start) < (row, start));
        if position < Reading::SAMPLES {
            samples.truncate(Reading::SAMPLES - 1);
            samples.insert(position, Sample { row, start, steps: steps() });
        }
    }

    pub fn absorb(&mut self, other: &mut Reading) {
        match (&mut self.state, &mut other.state) {
            (State::Sum(total), State::Sum(more)) => *total += more,
            (State::Least(least), State::Least(more)) => {
                *least = least.take().into_iter().chain(more.take()).min()
            }
            (State::Most(most), State::Most(more)) => *most = most.take().max(more.take()),
            (State::Moments(moments), State::Moments(more)) => moments.absorb(std::mem::take(more)),
            _ => {}
        }
        self.rows += other.rows;
        self.first_row = self.first_row.min(other.first_row);
        self.carried |= other.carried;
        for sample in other.samples.take().into_iter().flat_map(|samples| *samples) {
            self.sample(sample.row, sample.start, || sample.steps);
        }
    }

    /// Takes the reading apart into its final value, and a reading without values that still knows its rows.
    pub fn finish(&mut self) -> (Kept, Reading) {
        let mut own = std::mem::replace(self, Reading::new(Memory::Most));
        let kept = match std::mem::replace(&mut own.state, State::Most(None)) {
            State::Sum(total) => Kept::One(total),
            State::Least(value) | State::Most(value) => Kept::One(value.unwrap_or_default()),
            State::Moments(moments) => Kept::Timeline(moments.finish()),
        };
        (kept, own)
    }
}
