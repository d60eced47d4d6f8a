//! Packs all that decides where a row goes into one integer key: its account, its period, its codes and which
//! numbers it has.
//!
//! From the lowest bit up, a key has the period's number, the dictionary code of each field that has codes,
//! the account's code, a bit for a span, and a bit for each number that is absent. If the fields' codes do
//! not fit, or the tariff reads bands, the number of the row's shape takes their place.

use hashbrown::HashMap;

use super::shapes::Shapes;
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Period};
use crate::engine::batch::{Batch, Column, NumberColumn};
use crate::lang::ir::Tariff;

/// The key of a row that must be folded on its own.
pub const ALONE: u64 = u64::MAX;

const PERIOD_BITS: u32 = 17;
const SHAPE_BITS: u32 = 21;
const STRETCHES: usize = 1 << 10;

/// Numbers the periods, and finds the number of an instant's period without a search.
struct Periods {
    calendar: Calendar,
    /// Time is cut into stretches of `2^bits` nanoseconds, each of which contains at most one boundary
    /// between periods.
    bits: u32,
    /// A cache of stretches: the stretch's number, the boundary, and the numbers of the periods before and
    /// after it.
    stretches: Vec<(usize, Instant, [u64; 2])>,
    numbers: HashMap<Period, u64>,
    all: Vec<Period>,
}

impl Periods {
    #[inline(always)]
    fn of(&mut self, instant: Instant) -> u64 {
        let (number, stretch) = instant.bucket(self.bits);
        if self.stretches[number % STRETCHES].0 != number {
            self.stretches[number % STRETCHES] = self.look_up(number, stretch);
        }
        let (_, edge, periods) = self.stretches[number % STRETCHES];
        periods[usize::from(instant >= edge)]
    }

    #[inline(never)]
    fn look_up(&mut self, number: usize, stretch: Period) -> (usize, Instant, [u64; 2]) {
        let first = self.calendar.period_of(stretch.start.max(Instant::EARLIEST));
        let next = self.calendar.period_of(first.end);
        if !first.contains(stretch.start) || next.end < stretch.end || self.all.len() + 2 > 1 << PERIOD_BITS {
            return (number, first.end, [ALONE; 2]);
        }
        let numbered = |period| {
            *self.numbers.entry(period).or_insert_with(|| {
                self.all.push(period);
                self.all.len() as u64 - 1
            })
        };
        (number, first.end, [first, next].map(numbered))
    }
}

pub struct Keys<'j> {
    tariff: &'j Tariff,
    periods: Periods,
    /// The width of a code in bits, the fields with codes, and the fields with numbers. Keys of two layouts
    /// cannot be compared.
    layout: (u32, Vec<usize>, Vec<usize>),
}

impl<'j> Keys<'j> {
    pub fn new(tariff: &'j Tariff) -> Keys<'j> {
        // Where each account has its own periods, keys use days, since no day crosses the end of any
        // account's period.
        let own = &tariff.calendar;
        let calendar = own.by(if own.anchor == Anchor::OfAccount {
            own.cadence.min(Cadence::Daily)
        } else {
            own.cadence
        });
        let (bits, (stretches, numbers, all, layout)) =
            (if calendar.cadence == Cadence::Hourly { 41 } else { 46 }, Default::default());
        Keys { tariff, periods: Periods { calendar, bits, stretches, numbers, all }, layout }
    }

    pub fn period(&self, key: u64) -> Period {
        self.periods.all[key as usize & ((1 << PERIOD_BITS) - 1)]
    }

    /// Chooses the layout of keys for a batch, and returns whether it is the same as for the batch before.
    pub fn lay_out(&mut self, batch: &Batch) -> bool {
        let with = |has: fn(&Column) -> bool| {
            self.tariff
                .requirements
                .fields
                .iter()
                .copied()
                .filter(|field| has(&batch.columns[*field]))
                .collect()
        };
        let (codes, numbers) =
            (with(|own| matches!(own, Column::Codes(_))), with(|own| matches!(own, Column::Numbers(_))));
        let layout = (batch.dictionary.size().next_power_of_two().ilog2(), codes, numbers);
        std::mem::replace(&mut self.layout, layout) == self.layout
    }

    pub fn numbers(&self) -> &[usize] {
        &self.layout.2
    }

    /// The key of each row, or `None` if the parts do not fit in 64 bits. `mantissas` has a column for each
    /// field in [`Keys::numbers`].
    pub fn of_rows(&mut self, batch: &Batch, mantissas: &[&[i64]], shapes: &mut Shapes) -> Option<Vec<u64>> {
        let (code_bits, fields, _) = &self.layout;
        let has_room = |bits: u32| PERIOD_BITS + code_bits + 1 + mantissas.len() as u32 + bits < u64::BITS;
        let shaped;
        let (columns, bits): (Vec<&[u32]>, _) =
            if self.tariff.requirements.times.is_empty() && has_room(code_bits * fields.len() as u32) {
                (
                    fields
                        .iter()
                        .filter_map(|field| {
                            if let Column::Codes(codes) = &batch.columns[*field] {
                                Some(&codes[..])
                            } else {
                                None
                            }
                        })
                        .collect(),
                    *code_bits,
                )
            } else {
                shaped = has_room(SHAPE_BITS)
                    .then(|| shapes.of_rows(batch))
                    .filter(|_| shapes.size() < 1 << SHAPE_BITS)?;
                (vec![&shaped], SHAPE_BITS)
            };
        self.periods.stretches.resize(STRETCHES, (usize::MAX >> 1, Instant::MIN, [ALONE; 2]));
        let (first, last) = (*batch.starts.first()?, *batch.starts.last()?);
        let usual = Some(self.periods.of(first)).filter(|own| *own != ALONE && *own == self.periods.of(last));
        let mut keys = match usual.filter(|own| self.period(*own).contains_all(&batch.starts)) {
            Some(period) => vec![period; batch.len()],
            None => batch.starts.iter().map(|start| self.periods.of(*start)).collect(),
        };
        let mut shift = PERIOD_BITS;
        for (codes, bits) in
            columns.into_iter().map(|codes| (codes, bits)).chain([(&batch.accounts[..], *code_bits)])
        {
            keys.iter_mut().zip(codes).for_each(|(key, code)| *key |= u64::from(*code).wrapping_shl(shift));
            shift += bits;
        }
        keys.iter_mut()
            .zip(&batch.ends)
            .for_each(|(key, end)| *key |= u64::from(*end != Instant::MIN).wrapping_shl(shift));
        for (bit, mantissas) in
            (shift + 1..).zip(mantissas).filter(|(_, own)| own.iter().fold(0, |all, one| all | one) < 0)
        {
            for (key, mantissa) in keys.iter_mut().zip(*mantissas).filter(|(_, mantissa)| **mantissa < 0) {
                *key |= if *mantissa == NumberColumn::ABSENT { 1 << bit } else { ALONE };
            }
        }
        if batch.skipped.iter().fold(false, |any, own| any | own) {
            keys.iter_mut()
                .zip(&batch.skipped)
                .filter(|(_, is_skipped)| **is_skipped)
                .for_each(|(key, _)| *key = ALONE);
        }
        Some(keys)
    }
}
