//! A purchased pack, and how much of it is left.

use std::sync::Arc;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Calendar, Instant, Period};
use crate::lang::ir::Pack;

/// One grant of a pack's size: when it can be used, and what is left of it. A pack that refills gets one in
/// each cycle.
#[derive(Debug, Clone)]
pub struct Fill {
    pub span: Period,
    pub left: Num,
}

/// One purchase of a pack. `opening + granted = drawn + expired + left()` always holds.
#[derive(Debug, Clone)]
pub struct PurchasedPack {
    pub pack: Arc<Pack>,
    /// The value of each of the pack's keys. The pack covers only lines with these values.
    pub keys: Vec<Name>,
    pub bought: Instant,
    pub valid: Period,
    pub size: Num,
    /// The fills that have not expired, in order of time.
    pub fills: Vec<Fill>,
    /// When the next fill starts.
    pub next_fill: Instant,
    /// Whether the fills come from opening balances, so that no earlier usage is needed to know them.
    pub is_carried: bool,
    pub opening: Num,
    pub granted: Num,
    pub drawn: Num,
    pub expired: Num,
}

/// What one purchased pack paid towards one line.
#[derive(Debug, Clone)]
pub struct Draw {
    pub pack: Arc<Pack>,
    pub bought: Instant,
    /// The part of the line's quantity or amount that the pack covered.
    pub covered: Num,
    /// What that took from the pack, in base units.
    pub drawn: Num,
}

impl PurchasedPack {
    pub fn new(pack: Arc<Pack>, keys: Vec<Name>, bought: Instant, valid: Period, size: Num) -> PurchasedPack {
        let (fills, opening, granted, drawn, expired) = Default::default();
        PurchasedPack {
            pack,
            keys,
            bought,
            valid,
            size,
            fills,
            next_fill: valid.start,
            is_carried: false,
            opening,
            granted,
            drawn,
            expired,
        }
    }

    pub fn left(&self) -> Num {
        self.fills.iter().map(|fill| &fill.left).sum()
    }

    /// Grants the fills that start before `until`, and expires those that end by `now`.
    pub fn advance(&mut self, now: Instant, until: Instant, calendar: &Calendar) {
        while self.next_fill < until.min(self.valid.end) {
            let ends = |refill: crate::lang::ir::Refill| {
                let after = |at: Instant| {
                    if at >= self.valid.end {
                        at
                    } else {
                        calendar.window_of(refill.cadence.window(), at).end
                    }
                };
                let next = after(self.next_fill);
                (next, (0..refill.rollover).fold(next, |end, _| after(end)))
            };
            let (next, end) = self.pack.refill.map_or((Instant::MAX, Instant::MAX), ends);
            self.fills.push(Fill {
                span: Period { start: self.next_fill, end: end.min(self.valid.end) },
                left: self.size.clone(),
            });
            self.granted += &self.size;
            self.next_fill = next;
            self.expire(now);
        }
        self.expire(now);
    }

    fn expire(&mut self, now: Instant) {
        let over = self.fills.partition_point(|fill| fill.span.end <= now);
        self.fills.drain(..over).for_each(|fill| self.expired += &fill.left);
    }

    /// Resets the totals, so that `opening` is what is left at `at`.
    pub fn reset_totals(&mut self, at: Instant, calendar: &Calendar) {
        self.advance(at, at, calendar);
        (self.opening, self.granted, self.drawn, self.expired) =
            (self.left(), Num::ZERO, Num::ZERO, Num::ZERO);
    }

    /// The start of the earlier time whose usage decides what is left at `at`. `None` if no earlier usage
    /// matters.
    pub fn earliest_needed(&self, at: Instant, calendar: &Calendar) -> Option<Instant> {
        let start = match self.pack.refill.filter(|refill| refill.rollover == 0) {
            Some(refill) => calendar.window_of(refill.cadence.window(), at).start.max(self.valid.start),
            None => self.valid.start,
        };
        (!self.is_carried && start < at && at < self.valid.end).then_some(start)
    }
}
