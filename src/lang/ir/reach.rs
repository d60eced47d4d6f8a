//! Reaches: `over`, `across` and `so far`, which read an expression beyond a line's own rows.

use std::hash::{Hash, Hasher};

use super::Key;
use crate::base::time::{Calendar, Instant, Period, Window};

#[derive(Debug, Clone)]
pub enum Reach {
    Time(TimeReach, Window),
    Key(Key),
    Accounts,
}

impl Hash for Reach {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Reach::Time(reach, window) => (0, reach, window).hash(hasher),
            Reach::Key(key) => (1, key.expr.fingerprint).hash(hasher),
            Reach::Accounts => 2.hash(hasher),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TimeReach {
    /// `over month`
    Whole,
    /// `over month to date`
    ToDate,
    /// `earlier this month`
    Earlier,
    /// `over last 12 months`, which ends where the time at hand does.
    Last(u32),
    /// `over previous 12 months`, which ends before the month at hand.
    Previous(u32),
    /// `so far`: all time up to the end of the time at hand.
    SoFar,
    /// `earlier`: all time up to its start.
    Before,
}

impl TimeReach {
    /// A range, and all that is read from any part of it.
    pub fn widen(self, window: Window, range: Period, calendar: &Calendar) -> Period {
        let first = Period { start: range.start, end: range.start.next() };
        range.hull(self.from(window, range, calendar)).hull(self.from(window, first, calendar))
    }

    /// The time that is read from a stretch at hand.
    pub fn from(self, window: Window, range: Period, calendar: &Calendar) -> Period {
        let own = calendar.window_of(window, range.start).start;
        let (start, end) = match self {
            TimeReach::Whole => (own, calendar.window_of(window, range.last()).end),
            TimeReach::SoFar => (Instant::EARLIEST, range.end),
            TimeReach::Before => (Instant::EARLIEST, range.start),
            TimeReach::ToDate => (own, range.end),
            TimeReach::Earlier => (own, range.start),
            TimeReach::Last(count) => (calendar.start_before(window, range.last(), count - 1), range.end),
            TimeReach::Previous(count) => (calendar.start_before(window, range.start, count), own),
        };
        Period { start, end }
    }
}
