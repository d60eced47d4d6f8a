//! The fast path of the fold: adds up rows that go into the same readings, a column at a time and as
//! integers.
//!
//! Rows with the same key (see `keys`) form a group. The first row of a group is folded normally, which finds
//! its readings. Each later row only adds its mantissas to the group's sums. For a fold such as a peak, it
//! logs a *point* instead: its time and its mantissa. The sums are handed over to the readings at the end,
//! and earlier if the groups grow too many or a batch changes the layout of keys or the scale of a column.

use std::borrow::Cow;

use hashbrown::HashMap;

use super::Verdict;
use super::formula::Formula;
use super::keys::{ALONE, Keys};
use super::reading::Memory;
use super::readings::{Place, Readings, Target};
use super::shapes::Shapes;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{Batch, Column, NumberColumn};
use crate::lang::ir::Tariff;

/// Past this many groups, all are handed over and dropped, so that their memory stays small.
const MAX_GROUPS: usize = 1 << 19;

/// If most of the last `TRIAL` or more rows each made a new group, grouping is turned off for the next
/// `PAUSE` rows.
const TRIAL: usize = 1 << 18;
const PAUSE: usize = 1 << 23;

/// How a row is folded: the index of its group, with a bit for each kind of work that goes beyond sums.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ticket(u32);

impl Ticket {
    /// The ticket of a row without a group. It points at a dummy group, whose sums are never handed over.
    pub const NONE: Ticket = Ticket(0);
    const POINTS: u32 = 1 << 31;
    const OTHERS: u32 = 1 << 30;

    #[inline(always)]
    fn group(self) -> usize {
        (self.0 & (Ticket::OTHERS - 1)) as usize
    }
}

/// Where a group's rows go.
#[derive(Default)]
pub struct Group {
    pub plan: usize,
    /// The readings that take the sum of a column, each with the index of that column.
    sums: smallvec::SmallVec<[(u8, Place); 2]>,
    /// The reading that takes a column's value at each moment, with the index of that column.
    points: Option<(u8, Place)>,
    /// The readings that must be given each row, each with the index of its target in the plan.
    pub others: smallvec::SmallVec<[(u8, Place); 2]>,
}

/// The sums of one numeric column.
#[derive(Default)]
struct Tally {
    /// The most decimal places in the column so far, and what a mantissa of one is worth in base units at
    /// that scale.
    scale: (u8, Num),
    /// The sum of the mantissas for each group. It cannot overflow: it has fewer than 2^64 terms, each below
    /// 2^63.
    sums: Vec<i128>,
}

/// A batch's keys, and its mantissas at each column's common scale.
pub struct Sorted<'b> {
    pub keys: Vec<u64>,
    mantissas: Vec<Cow<'b, [i64]>>,
}

pub struct Groups<'j> {
    keys: Keys<'j>,
    tickets: HashMap<u64, Ticket>,
    /// This vector, the next three and each tally's `sums` have an entry for each group.
    groups: Vec<Group>,
    verdicts: Vec<Verdict>,
    rows: Vec<u64>,
    columns: Vec<u8>,
    tallies: Vec<Tally>,
    /// The group, time and mantissa of each point, in the order of the rows. Writing each to its reading at
    /// once would miss the processor's cache.
    log: Vec<(u32, Instant, i64)>,
    sorted_log: Vec<(Instant, i64)>,
    /// The number of rows since the last hand-over.
    rows_seen: usize,
    /// For how many more rows grouping is turned off.
    pause: usize,
}

/// The mantissas at a scale of `most` places. One that overflows becomes negative, so that its row is folded
/// alone.
fn rescaled<'b>(numbers: &'b NumberColumn, most: u8) -> Cow<'b, [i64]> {
    let (mantissas, places) = numbers.parts();
    let powers: [i64; NumberColumn::MAX_DIGITS + 1] = std::array::from_fn(|index| 10i64.pow(index as u32));
    let one = |(mantissa, own): (&i64, &u8)| {
        if *mantissa < 0 {
            *mantissa
        } else {
            mantissa.checked_mul(powers[usize::from(most - own)]).unwrap_or(-1)
        }
    };
    if places.iter().fold(most, |least, own| least.min(*own)) == most {
        mantissas.into()
    } else {
        mantissas.iter().zip(places).map(one).collect()
    }
}

impl<'j> Groups<'j> {
    pub fn new(tariff: &'j Tariff) -> Groups<'j> {
        let (tickets, groups, verdicts, rows, columns, tallies, log, sorted_log, rows_seen, pause) =
            Default::default();
        Groups {
            keys: Keys::new(tariff),
            tickets,
            groups,
            verdicts,
            rows,
            columns,
            tallies,
            log,
            sorted_log,
            rows_seen,
            pause,
        }
    }

    /// Works out the keys and the scaled mantissas of a batch. `None` if grouping would gain nothing or the
    /// keys do not fit.
    pub fn sort<'b>(
        &mut self,
        batch: &'b Batch,
        shapes: &mut Shapes,
        readings: &mut Readings,
    ) -> Option<Sorted<'b>> {
        let is_futile = self.rows_seen > TRIAL && self.groups.len() * 10 > self.rows_seen * 9;
        if is_futile || self.groups.len() > MAX_GROUPS {
            self.pause = if self.groups.len() * 3 > self.rows_seen * 2 { PAUSE } else { 0 };
            self.hand_over(readings);
        }
        self.pause = self.pause.saturating_sub(batch.len());
        if self.pause > 0 || batch.len() < 8 {
            return None;
        }
        let is_alike = self.keys.lay_out(batch);
        let numbers = |field: &usize| {
            if let Column::Numbers(numbers) = &batch.columns[*field] { Some(numbers) } else { None }
        };
        let columns: Vec<&NumberColumn> = self.keys.numbers().iter().filter_map(numbers).collect();
        let scale = |(index, own): (usize, &&NumberColumn)| {
            let before = self.tallies.get(index).filter(|_| is_alike).map_or(0, |tally| tally.scale.0);
            let most = own.parts().1.iter().fold(before, |most, own| most.max(*own));
            (most, own.step(most).clone())
        };
        let scales: Vec<(u8, Num)> = columns.iter().enumerate().map(scale).collect();
        if !is_alike
            || self.groups.is_empty()
            || !scales.iter().eq(self.tallies.iter().map(|tally| &tally.scale))
        {
            self.hand_over(readings);
            self.tallies = scales.into_iter().map(|scale| Tally { scale, sums: Vec::new() }).collect();
            self.push(Group::default(), Verdict::Skipped);
        }
        self.rows_seen += batch.len();
        let mantissas: Vec<_> =
            columns.into_iter().zip(&self.tallies).map(|(own, tally)| rescaled(own, tally.scale.0)).collect();
        let keys =
            self.keys.of_rows(batch, &mantissas.iter().map(|own| &own[..]).collect::<Vec<_>>(), shapes)?;
        Some(Sorted { keys, mantissas })
    }

    #[inline(always)]
    pub fn ticket(&self, key: u64) -> Ticket {
        self.tickets.get(&key).copied().unwrap_or(Ticket::NONE)
    }

    pub fn verdicts(&self, tickets: &[Ticket]) -> Vec<Verdict> {
        tickets.iter().map(|ticket| self.verdicts[ticket.group()]).collect()
    }

    fn push(&mut self, group: Group, verdict: Verdict) {
        self.verdicts.push(verdict);
        self.rows.push(0);
        self.columns.push(group.points.map_or(0, |(column, _)| column));
        self.tallies.iter_mut().for_each(|tally| tally.sums.push(0));
        self.groups.push(group);
    }

    /// Whether the key's period, and so every row with that key, lies in a span.
    pub fn lies_in(&self, key: u64, span: Period) -> bool {
        key != ALONE && self.keys.period(key).overlap(span) == self.keys.period(key)
    }

    /// Makes the group for a key, whose first row went to these places.
    pub fn add<'t>(
        &mut self,
        key: u64,
        (plan, verdict): (usize, Verdict),
        has_span: bool,
        targets: impl Iterator<Item = (&'t Target<'t>, Place)>,
    ) {
        let mut group = Group { plan, ..Group::default() };
        for (index, (target, place)) in (0..=u8::MAX).zip(targets) {
            let field = if let Some(Formula::Column(field)) = &target.formula { Some(field) } else { None };
            match (self.keys.numbers().iter().position(|own| Some(own) == field), target.memory) {
                (Some(column), Memory::Sum) => group.sums.push((column as u8, place)),
                (Some(column), Memory::Totals) if !has_span && group.points.is_none() => {
                    group.points = Some((column as u8, place))
                }
                _ => group.others.push((index, place)),
            }
        }
        let work = if group.points.is_some() { Ticket::POINTS } else { 0 }
            | if group.others.is_empty() { 0 } else { Ticket::OTHERS };
        self.tickets.insert(key, Ticket(self.groups.len() as u32 | work));
        self.push(group, verdict);
    }

    /// Adds each row to its group's sums, and calls `other` for each row whose group also has readings in
    /// `others`.
    pub fn take(
        &mut self,
        tickets: &[Ticket],
        batch: &Batch,
        sorted: &Sorted,
        readings: &mut Readings,
        mut other: impl FnMut(&Group, usize, &mut Readings),
    ) {
        let mut work = 0;
        for ticket in tickets {
            self.rows[ticket.group()] = self.rows[ticket.group()].wrapping_add(1);
            work |= ticket.0;
        }
        for (Tally { sums, .. }, mantissas) in self.tallies.iter_mut().zip(&sorted.mantissas) {
            for (ticket, mantissa) in tickets.iter().zip(&mantissas[..]) {
                sums[ticket.group()] = sums[ticket.group()].wrapping_add((*mantissa).into());
            }
        }
        if work & Ticket::POINTS != 0 {
            let mantissas: Vec<&[i64]> = sorted.mantissas.iter().map(|own| &own[..]).collect();
            let point = |row: usize| {
                (
                    tickets[row].group() as u32,
                    batch.starts[row],
                    mantissas[usize::from(self.columns[tickets[row].group()])][row],
                )
            };
            self.log.extend(rows_with(Ticket::POINTS, tickets).into_iter().map(|row| point(row as usize)));
        }
        if work & Ticket::OTHERS != 0 {
            rows_with(Ticket::OTHERS, tickets)
                .into_iter()
                .for_each(|row| other(&self.groups[tickets[row as usize].group()], row as usize, readings));
        }
        if self.log.len() > (self.groups.len() * 8).clamp(1 << 16, 1 << 18) {
            self.hand_over_points(readings);
        }
    }

    /// Sorts the logged points by group, with a counting sort, and adds each group's points to its reading.
    fn hand_over_points(&mut self, readings: &mut Readings) {
        let mut ends = vec![0u32; if self.log.is_empty() { 0 } else { self.groups.len() }];
        self.log.iter().for_each(|(group, ..)| ends[*group as usize] += 1);
        ends.iter_mut().fold(0, |start, own| start + std::mem::replace(own, start));
        self.sorted_log.resize(self.sorted_log.len().max(self.log.len()), (Instant::MIN, 0));
        for (group, at, mantissa) in self.log.drain(..) {
            self.sorted_log[ends[group as usize] as usize] = (at, mantissa);
            ends[group as usize] += 1;
        }
        let mut start = 0;
        for (group, end) in self.groups.iter().zip(ends) {
            let points = &self.sorted_log[std::mem::replace(&mut start, end as usize)..end as usize];
            if !points.is_empty()
                && let Some((column, place)) = &group.points
            {
                readings.at(*place).add_points(points, &self.tallies[usize::from(*column)].scale.1);
            }
        }
    }

    /// Adds all sums and points to their readings, and drops the groups.
    pub fn hand_over(&mut self, readings: &mut Readings) {
        self.hand_over_points(readings);
        for (index, (group, rows)) in
            self.groups.drain(..).zip(self.rows.drain(..)).enumerate().filter(|(_, (_, rows))| *rows > 0)
        {
            group.sums.iter().chain(&group.points).for_each(|(_, place)| readings.at(*place).rows += rows);
            for (column, place) in group.sums {
                let Tally { scale: (_, step), sums } = &self.tallies[usize::from(column)];
                readings.at(place).add_sum(&(&Num::int(sums[index]) * step));
            }
        }
        self.tickets.clear();
        self.verdicts.clear();
        self.columns.clear();
        self.rows_seen = 0;
    }
}

/// The indices of the rows whose ticket has a bit of `work`. The loop has no branch, since it could not be
/// predicted.
fn rows_with(work: u32, tickets: &[Ticket]) -> Vec<u32> {
    let (mut rows, mut count) = (vec![0; tickets.len()], 0);
    for (row, ticket) in tickets.iter().enumerate() {
        rows[count] = row as u32;
        count = count.wrapping_add(usize::from(ticket.0 & work != 0));
    }
    rows.truncate(count);
    rows
}
