//! Reaches: `over`, `across` and `so far`, which read an expression beyond a line's own rows.

use std::hash::{Hash, Hasher};

use super::Key;
use crate::base::time::{Calendar, Instant, Period, Window};

/// The rows, beyond a line's own, that an expression is read over.
#[derive(Debug, Clone)]
pub enum Reach {
    /// Other times, counted in windows of one kind.
    Time(TimeReach, Window),
    /// `across key`: the rows with any value of this key.
    Key(Key),
    /// `across accounts`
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

/// The time that a reach reads, relative to the period or window that is being evaluated: the current range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TimeReach {
    /// `over month`
    Whole,
    /// `over month to date`
    ToDate,
    /// `earlier this month`
    Earlier,
    /// `over last 12 months`, which ends where the current range ends.
    Last(u32),
    /// `over previous 12 months`, which ends where the current month starts.
    Previous(u32),
    /// `so far`: all time up to the end of the current range.
    SoFar,
    /// `earlier`: all time up to the start of the current range.
    Before,
}

impl TimeReach {
    /// The smallest range that holds `range` and all that the reach reads from any part of `range`.
    pub fn widen(self, window: Window, range: Period, calendar: &Calendar) -> Period {
        let first = Period { start: range.start, end: range.start.next() };
        range.hull(self.from(window, range, calendar)).hull(self.from(window, first, calendar))
    }

    /// The time that the reach reads when `range` is the current range.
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
