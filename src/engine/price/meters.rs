//! Evaluates a meter, which is a fold over rows, from the readings that a view sees.

use super::book::Measured;
use super::view::View;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::meter::{Kept, Prefolded, field_bit};
use crate::lang::interpret::{FoldResult, fold};
use crate::lang::ir::{AggregateSpec, Fingerprint, FoldState, Meter};
use crate::lang::schema::Fault;

/// A sum over this many shelves or more is cached, so that the sum for a longer range can go on from it.
const MANY_SHELVES: usize = 8;

impl<'a> View<'a> {
    /// The feed by which this view's charge reads a meter at this view's path.
    pub fn feed(&self, meter: &Meter) -> Option<&'a AggregateSpec> {
        self.charge
            .specs
            .iter()
            .find(|feed| feed.path == self.path && feed.meter.fingerprint == meter.fingerprint)
    }

    /// A feed's readings under this view's keys, each with its piece of time, in order of time.
    pub fn readings<'v>(
        &'v self,
        feed: &'v AggregateSpec,
    ) -> impl Iterator<Item = (Period, &'a Measured<'a>)> + 'v {
        let shelves = self.book.shelves(self.owner(), self.range).iter();
        shelves.flat_map(|shelf| {
            shelf.readings(feed, &self.values).iter().map(|measured| (shelf.span, measured))
        })
    }

    pub fn has_rows(&self, feed: &AggregateSpec) -> bool {
        self.readings(feed).any(|(shelf, measured)| measured.first_in(shelf, self.range).is_some())
    }

    /// Whether a meter counts as unknown rather than zero. See `View::trusted`.
    pub fn is_doubted(&self, meter: &Meter) -> bool {
        let lacks_all = |trusted: u64| meter.measured.iter().all(|field| trusted & field_bit(*field) == 0);
        !meter.measured.is_empty()
            && self.trusted.is_some_and(lacks_all)
            && !self.feed(meter).is_some_and(|feed| self.has_rows(feed))
    }

    /// Fails if metering could not read a row that the feed needs in this view.
    pub fn check_whole(&self, feed: &AggregateSpec) -> Result<(), Fault> {
        let account = &self.book.accounts[self.account];
        let starts = || match self.range {
            range if range.is_empty() => range,
            range if feed.is_pooled => {
                Period { start: self.calendar().period_of(range.start).start, ..range }
            }
            range => Period { start: account.frame.piece_at(range.start).span.start, ..range },
        };
        self.book.spoilt.find(feed, &account.name, starts).map_or(Ok(()), |(row, fault)| {
            let message = format!(
                "this looks at the row at {}, and cannot read it: {}",
                (self.book.cite)(*row),
                fault.message()
            );
            Err(Fault::new(fault.code(), message, fault.help()))
        })
    }

    /// The meter's value and, for a peak or a latest value, the moment that gave it.
    pub fn read(&self, meter: &Meter) -> Result<(FoldResult, Option<Instant>), Fault> {
        let Some(feed) = self.feed(meter) else { return Ok(Default::default()) };
        self.check_whole(feed)?;
        let plain = |value: Num| FoldResult { value, ..FoldResult::default() };
        if meter.adds_up() {
            return Ok((plain(self.sum(feed)), None));
        }
        if let Some(value) = self.prefolded(meter.fingerprint, self.path) {
            return Ok((plain(value), None));
        }
        let timelines = self.readings(feed).filter_map(|(_, measured)| match &measured.kept {
            Kept::Timeline(timeline) => Some(timeline),
            Kept::One(_) => None,
        });
        if meter.fold.state() == FoldState::Peak {
            let peaks = timelines.filter_map(|timeline| timeline.highest(self.range));
            let highest = peaks.reduce(|best, own| if own.0 > best.0 { own } else { best });
            return Ok(highest.map(|(value, at)| (plain(value), Some(at))).unwrap_or_default());
        }
        let timed: Vec<(Instant, Num)> = timelines.flat_map(|timeline| timeline.values(self.range)).collect();
        if let (FoldState::Latest, Some((at, value))) = (meter.fold.state(), timed.last()) {
            if timed.iter().rev().take_while(|(own, _)| own == at).any(|(_, other)| other != value) {
                let message = format!(
                    "the latest rows, at {}, differ in `{}`",
                    self.calendar().zone.short(*at),
                    meter.value
                );
                return Err(Fault::new(
                    Code::Conflict,
                    message,
                    "rows have no order but time: give them different times, or remove one",
                ));
            }
            return Ok((plain(value.clone()), Some(*at)));
        }
        let (mut values, mut rows): (Vec<Num>, u64) =
            (timed.into_iter().map(|(_, value)| value).collect(), 0);
        for (_, measured) in self.readings(feed) {
            if let Kept::One(value) = &measured.kept {
                values.push(value.clone());
                rows += measured.reading.rows;
            }
        }
        Ok(
            match values
                .iter()
                .sum::<Num>()
                .checked_div(&Num::int(rows.into()))
                .filter(|_| meter.fold.state() == FoldState::SumAndCount)
            {
                Some(mean) => (plain(mean), None),
                None => (fold(meter.fold, meter.top, values), None),
            },
        )
    }

    /// The value of a fold that a SQL query has finished, if it has. `path` is that of the meter inside the
    /// fold.
    pub fn prefolded(&self, fold: Fingerprint, path: Fingerprint) -> Option<Num> {
        let is_here = |own: &&Prefolded| {
            own.site.1 == fold
                && own.site.0.is_none_or(|site| site == self.path)
                && self.charge.specs.iter().any(|feed| feed.path == path && feed.id() == own.feed.id())
        };
        let own = self.book.prefolded.iter().find(is_here)?;
        let [sum, divisor] = Prefolded::sides(own.site, &own.feed)
            .map(|grouping| self.sum(&AggregateSpec { grouping, ..own.feed.clone() }));
        Some(if own.is_quotient { sum.checked_div(&divisor).unwrap_or_default() } else { sum })
    }

    fn sum(&self, feed: &AggregateSpec) -> Num {
        let over = |range: Period| {
            self.over(range).readings(feed).fold(Num::ZERO, |total, (_, measured)| match &measured.kept {
                _ if total.is_oversized() => total,
                Kept::One(value) => &total + value,
                Kept::Timeline(timeline) => {
                    timeline.values(range).fold(total, |total, (_, value)| &total + &value)
                }
            })
        };
        let is_cut_for_packs =
            feed.slot.is_some() && feed.path == Default::default() && !self.range.is_empty();
        if !is_cut_for_packs && self.book.shelves(self.owner(), self.range).len() < MANY_SHELVES {
            return over(self.range);
        }
        let running = &mut self.book.memo.borrow_mut().running;
        let (done, total) = running.entry((feed.id(), self.owner(), self.values.to_vec())).or_default();
        *total = match done.start == self.range.start && done.end <= self.range.end {
            true => &*total + &over(Period { start: done.end, ..self.range }),
            false => over(self.range),
        };
        *done = self.range;
        total.clone()
    }
}
