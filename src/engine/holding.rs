//! A purchase of a pack, and what has become of it.

use std::sync::Arc;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Calendar, Instant, Period};
use crate::lang::ir::Pack;

/// What is left of one fill, and when it can be used.
#[derive(Debug, Clone)]
pub struct Fill {
    pub span: Period,
    pub left: Num,
}

/// Always `opening + granted = drawn + expired + left()`.
#[derive(Debug, Clone)]
pub struct Holding {
    pub pack: Arc<Pack>,
    pub keys: Vec<Name>,
    pub bought: Instant,
    pub valid: Period,
    pub size: Num,
    /// In order of time.
    pub fills: Vec<Fill>,
    /// The start of the first fill that it has not had yet.
    pub next_fill: Instant,
    /// Whether its fills come from an earlier run, so that no earlier usage is needed.
    pub is_carried: bool,
    pub opening: Num,
    pub granted: Num,
    pub drawn: Num,
    pub expired: Num,
}

/// What one holding did for one line.
#[derive(Debug, Clone)]
pub struct Draw {
    pub pack: Arc<Pack>,
    pub bought: Instant,
    /// Of the line's quantity or amount, and of the pack.
    pub covered: Num,
    pub drawn: Num,
}

impl Holding {
    pub fn new(pack: Arc<Pack>, keys: Vec<Name>, bought: Instant, valid: Period, size: Num) -> Holding {
        let (fills, opening, granted, drawn, expired) = Default::default();
        Holding {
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

    /// Gives it the fills that start before `until`, and lets those that end by `now` expire.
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
            let (next, end) = self.pack.refill.map_or((Instant::NEVER, Instant::NEVER), ends);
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

    /// Starts its statement afresh from what it has at an instant.
    pub fn restate(&mut self, at: Instant, calendar: &Calendar) {
        self.advance(at, at, calendar);
        (self.opening, self.granted, self.drawn, self.expired) =
            (self.left(), Num::ZERO, Num::ZERO, Num::ZERO);
    }

    /// The first instant whose usage decides what it has left at `at`, if that lies before it.
    pub fn past(&self, at: Instant, calendar: &Calendar) -> Option<Instant> {
        let start = match self.pack.refill.filter(|refill| refill.rollover == 0) {
            Some(refill) => calendar.window_of(refill.cadence.window(), at).start.max(self.valid.start),
            None => self.valid.start,
        };
        (!self.is_carried && start < at && at < self.valid.end).then_some(start)
    }
}
