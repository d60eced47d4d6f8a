//! An account's readings on their way from the threads that made them to the one that prices them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::reading::{Memory, Reading};
use crate::base::num::Num;
use crate::base::time::{Calendar, Instant, Period};
use crate::engine::batch::RowId;

/// One reading of an account, with its period and its series.
#[derive(Debug)]
pub struct Cell {
    /// The start of the reading's piece: a period, or a part of one in which the terms stay the same.
    pub period: Instant,
    /// An index into [`super::Metered::series`].
    pub series: u32,
    pub reading: Reading,
}

/// A value that a long span adds to each of `times` consecutive periods of one length. It becomes cells only
/// when they are priced, which saves memory.
#[derive(Debug)]
pub struct Repeat {
    pub series: u32,
    pub memory: Memory,
    pub value: Num,
    pub first: Period,
    pub times: u32,
    pub row: RowId,
    pub carried: u64,
}

impl Repeat {
    /// The positions, counted from `first`, of the periods that start in `slice`.
    fn within(&self, slice: Period) -> std::ops::Range<u32> {
        let before = |edge| self.first.copies_before(edge).min(self.times);
        before(slice.start)..before(slice.end)
    }

    fn cell(&self, number: u32) -> Cell {
        let (period, mut reading) = (self.first.moved(number), Reading::new(self.memory));
        let end = (self.memory == Memory::Totals).then_some(period.end);
        reading.add(self.value.clone(), period.start, end, self.row, self.carried);
        Cell { period: period.start, series: self.series, reading }
    }
}

/// One account's cells from all threads. They are merged by the thread that prices the account, so merging is
/// parallel too.
#[derive(Debug, Default)]
pub struct Unmerged {
    cells: Vec<Vec<Cell>>,
    /// Lists of repeats, which slices share. Only the periods that start in the span beside a list count
    /// here.
    repeats: Vec<(Arc<[Repeat]>, Period)>,
    weight: usize,
}

impl Unmerged {
    pub fn add(&mut self, cells: Vec<Cell>, repeats: Vec<Repeat>) {
        self.weight += cells.len() * cells.first().map_or(0, |cell| 1 + cell.reading.rows as usize / 100);
        self.weight += repeats.iter().map(|repeat| repeat.times as usize).sum::<usize>();
        self.cells.push(cells);
        self.repeats.extend((!repeats.is_empty()).then(|| (repeats.into(), Period::ALWAYS)));
    }

    /// An estimate of the work to price these cells.
    pub fn weight(&self) -> usize {
        self.weight
    }

    fn repeats(&self) -> impl Iterator<Item = &Repeat> {
        self.repeats.iter().flat_map(|(own, _)| own.iter())
    }

    pub fn first_row(&self) -> Option<RowId> {
        let rows = self.cells.iter().flatten().map(|cell| cell.reading.first_row);
        rows.chain(self.repeats().map(|own| own.row)).min()
    }

    pub fn has_negative(&self) -> bool {
        self.cells.iter().flatten().any(|cell| cell.reading.has_negative())
    }

    /// The indices of the series that have readings here.
    pub fn series(&self) -> BTreeSet<u32> {
        self.cells
            .iter()
            .flatten()
            .map(|cell| cell.series)
            .chain(self.repeats().map(|own| own.series))
            .collect()
    }

    /// Splits the cells between periods, into slices of about `size` cells that together cover all time.
    pub fn sliced(self, size: usize, calendar: &Calendar) -> Vec<(Period, Unmerged)> {
        // Each slice looks through all repeats, which should take less time than pricing it.
        let size = size.max(self.repeats().count() / 16);
        // The cuts come from a sample of every `step`-th cell. An odd step falls on every hour of a day in
        // turn.
        let step = (size / 16) | 1;
        let repeated =
            self.repeats().flat_map(|own| (0..own.times).map(|number| own.first.moved(number).start));
        let mut starts: Vec<Instant> =
            self.cells.iter().flatten().map(|cell| cell.period).chain(repeated).step_by(step).collect();
        starts.sort_unstable();
        let cuts =
            starts.into_iter().step_by(size / step).skip(1).map(|start| calendar.period_of(start).start);
        let mut edges: Vec<Instant> = [Instant::MIN].into_iter().chain(cuts).chain([Instant::MAX]).collect();
        edges.dedup();
        let mut cells: Vec<Vec<Cell>> = edges.iter().skip(1).map(|_| Vec::new()).collect();
        for cell in self.cells.into_iter().flatten() {
            cells[edges.partition_point(|edge| *edge <= cell.period) - 1].push(cell);
        }
        let slice = |(edges, cells): (&[Instant], _)| {
            let slice = Period { start: edges[0], end: edges[1] };
            let repeats = self.repeats.iter().map(|(own, _)| (own.clone(), slice)).collect();
            (slice, Unmerged { cells: vec![cells], repeats, weight: size })
        };
        edges.windows(2).zip(cells).map(slice).collect()
    }

    /// One cell for each period and series, in that order.
    pub fn merged(mut self) -> Vec<Cell> {
        let (mut cells, key) =
            (self.cells.pop().unwrap_or_default(), |cell: &Cell| (cell.period, cell.series));
        self.cells.into_iter().for_each(|more| cells.extend(more));
        let repeats =
            self.repeats.iter().flat_map(|(all, slice)| all.iter().map(move |own| (own, own.within(*slice))));
        let mut repeated: Vec<(Instant, &Repeat, u32)> = repeats
            .flat_map(|(own, numbers)| {
                numbers.map(move |number| (own.first.moved(number).start, own, number))
            })
            .collect();
        // Cells are large and slow to sort, so the repeats are sorted before they become cells.
        repeated.sort_by_key(|(start, own, _)| (*start, own.series));
        cells.extend(repeated.into_iter().map(|(_, own, number)| own.cell(number)));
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
