//! Folds: over rows, over groups of rows, and over more than a line's own rows.

use std::hash::{Hash, Hasher};

use super::{Expr, Fingerprint, Key, Reads};
use crate::base::num::{Num, RoundMode};
use crate::base::time::{Calendar, Instant, Period, Window};
use crate::lang::schema::FieldId;

/// Which of `n` values in rising order a percentile `p` is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rank {
    /// The one at `p * n`, made whole in this way.
    Rounded(RoundMode),
    /// On the straight line between the two around `1 + p * (n - 1)`.
    Interpolated,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fold {
    Sum,
    /// The highest total at any one moment.
    Peak,
    Count,
    Min,
    Max,
    Mean,
    Latest,
    /// The k-th highest, counted from 1.
    Highest(u32),
    Percentile {
        millionths: u32,
        rank: Rank,
    },
}

impl Fold {
    pub fn word(self) -> &'static str {
        match self {
            Fold::Sum => "sum",
            Fold::Peak => "peak",
            Fold::Count => "count",
            Fold::Min => "min",
            Fold::Max => "max",
            Fold::Mean => "mean",
            Fold::Latest => "latest",
            Fold::Highest(_) => "highest",
            Fold::Percentile { .. } => "percentile",
        }
    }

    /// Whether it needs all values in order.
    pub fn ranks(self) -> bool {
        matches!(self, Fold::Highest(_) | Fold::Percentile { .. })
    }

    pub fn share(millionths: u32) -> Num {
        Num::fraction(millionths.into(), 1_000_000)
    }
}

/// How many of the highest values a fold keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Top {
    Count(u32),
    /// In millionths, rounded up to whole values.
    Share(u32),
}

impl Top {
    pub fn of(self, count: usize) -> usize {
        match self {
            Top::Count(top) => top as usize,
            Top::Share(millionths) => (count * millionths as usize).div_ceil(1_000_000),
        }
    }
}

/// A fold over rows.
#[derive(Debug, Clone)]
pub struct Meter {
    pub fold: Fold,

    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// Its amounts or, where it reads none, its levels. A row with none of them is skipped.
    pub measured: Vec<FieldId>,
    pub fingerprint: Fingerprint,
}

impl Meter {
    pub fn reads(&self, what: Reads) -> bool {
        self.value.reads.any(what) || self.filter.as_ref().is_some_and(|filter| filter.reads.any(what))
    }

    /// Whether it measures what holds over a stretch of time, rather than what happens in a row.
    pub fn follows_state(&self) -> bool {
        let is_extreme = matches!(self.fold, Fold::Min | Fold::Max) && self.top.is_none();
        !self.value.reads.any(Reads::AMOUNT)
            && (self.totals_moments()
                || self.reads(Reads::DURATION)
                || (is_extreme && !self.reads(Reads::AGE)))
    }

    /// Whether the rows of one moment add up before it is folded.
    pub fn totals_moments(&self) -> bool {
        let is_level = !self.measured.is_empty() && !self.value.reads.any(Reads::AMOUNT | Reads::DURATION);
        self.fold == Fold::Peak || (self.fold == Fold::Latest && is_level)
    }

    /// Whether its value over two stretches of time is the sum of its values over each.
    pub fn adds_up(&self) -> bool {
        self.fold == Fold::Sum && self.top.is_none()
    }
}

/// A fold over groups of rows: one for each value of its keys and each window.
#[derive(Debug, Clone)]
pub struct Aggregate {
    pub fold: Fold,
    pub top: Option<Top>,
    pub value: Expr,
    pub filter: Option<Expr>,
    /// A meter that says which groups there are, where neither the value nor the filter has one.
    pub presence: Option<Expr>,
    pub keys: Vec<Key>,
    pub window: Option<Window>,
    /// Whether a window without rows is a group too.
    pub fills_gaps: bool,
}

impl Aggregate {
    pub fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.operands().chain(self.keys.iter().map(|key| &key.expr))
    }

    /// What is worked out for each group.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        std::iter::once(&self.value).chain(&self.filter).chain(&self.presence)
    }

    /// All that tells it from another with the same parts.
    pub fn shape(&self) -> Fingerprint {
        let parts = (self.filter.is_some(), self.presence.is_some());
        Fingerprint::of(&(self.fold, self.top, self.window, self.fills_gaps, parts))
    }
}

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
