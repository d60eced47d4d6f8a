//! Sorts rows into shapes: those with the same choices, places, text and bands of time, and the same numbers
//! present.

use hashbrown::HashMap;

use crate::base::time::{Instant, Period};
use crate::engine::Job;
use crate::engine::batch::{Batch, Column, DictionaryCode};
use crate::lang::ir::Tariff;

pub struct Shapes<'j> {
    tariff: &'j Tariff,

    /// A trie over the cells of a row. For each field, it maps the shape so far and the code of the next cell
    /// to a longer shape.
    steps: Vec<HashMap<u64, u32>>,
    size: u32,
}

impl<'j> Shapes<'j> {
    pub fn new(job: &Job<'j>) -> Shapes<'j> {
        Shapes {
            tariff: job.tariff,
            steps: vec![HashMap::new(); job.tariff.schema.fields.len() + job.tariff.requirements.times.len()],
            size: 0,
        }
    }

    pub fn size(&self) -> usize {
        self.size as usize
    }

    pub fn of_rows(&mut self, batch: &Batch) -> Vec<u32> {
        let Shapes { tariff, steps, size } = self;
        let mut extend = |shape: u32, field: usize, code: DictionaryCode| {
            let key = u64::from(shape) << 32 | u64::from(code);
            steps[field].get(&key).copied().unwrap_or_else(|| new_step(&mut steps[field], key, size))
        };
        let columns = || {
            batch.columns.iter().enumerate().filter(|(field, _)| tariff.requirements.fields.contains(field))
        };
        let complete = columns()
            .filter(|(_, column)| matches!(column, Column::Numbers(numbers) if numbers.is_complete()));
        let mut shapes = vec![complete.fold(0, |shape, (field, _)| extend(shape, field, 1)); batch.len()];
        for (field, column) in columns() {
            match column {
                Column::Codes(codes) => shapes
                    .iter_mut()
                    .zip(codes)
                    .for_each(|(shape, code)| *shape = extend(*shape, field, *code)),
                Column::Numbers(numbers) if !numbers.is_complete() => {
                    let present = shapes.iter_mut().enumerate().filter(|(row, _)| numbers.has(*row));
                    present.for_each(|(_, shape)| *shape = extend(*shape, field, 1));
                }
                _ => {}
            }
        }
        for (field, times) in (batch.columns.len()..).zip(&tariff.requirements.times) {
            let (zone, timetable, mut known) = (&tariff.calendar.zone, &times.timetable, (Period::NONE, 0));
            let mut band = |start: Instant| {
                if !known.0.contains(start) {
                    known = (
                        Period { start, end: timetable.next_edge(zone, start) },
                        timetable.band_at(zone, start) as DictionaryCode,
                    );
                }
                known.1
            };
            let rows = shapes
                .iter_mut()
                .zip(&batch.starts)
                .zip(&batch.skipped)
                .filter(|(_, is_skipped)| !**is_skipped);
            rows.for_each(|((shape, start), _)| *shape = extend(*shape, field, band(*start)));
        }
        shapes
    }
}

#[inline(never)]
fn new_step(steps: &mut HashMap<u64, u32>, key: u64, size: &mut u32) -> u32 {
    *size += 1;
    steps.insert(key, *size);
    *size
}
