//! The readings of the accounts that are priced together, and their lines so far.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Anchor, Calendar, Instant, Period, Window};
use crate::engine::contracts::PricingTerms;
use crate::engine::frame::AccountFrame;
use crate::engine::meter::{Kept, Prefolded, Reading, Series, Spoilt};
use crate::engine::{CiteRow, Job, MAX_WINDOWS};
use crate::lang::ir::{AggregateSpec, Charge, Fingerprint};
use crate::lang::schema::Value;

/// Past this many lists, the cache of windows is emptied.
const MAX_LISTS: usize = 4096;

/// A finished reading.
pub struct Measured<'a> {
    pub series: &'a Series,
    pub kept: Kept,
    pub reading: Reading,
}

/// The readings of one piece of time, in order of series.
pub struct Shelf<'a> {
    pub span: Period,
    pub period: Period,
    pub measured: Vec<Measured<'a>>,
    /// The index of the reading that was found last, where the next search starts.
    pub bookmark: std::cell::Cell<usize>,
}

impl<'a> Shelf<'a> {
    /// A feed's readings whose keys start with `keys`, in order of keys.
    pub fn readings(&self, feed: &AggregateSpec, keys: &[Value]) -> &[Measured<'a>] {
        let order = |measured: &Measured| {
            let Series { grouping, meter, keys: own } = measured.series;
            (*grouping, *meter).cmp(&feed.id()).then_with(|| own[..keys.len().min(own.len())].cmp(keys))
        };
        let is_before = |measured: &Measured| order(measured).is_lt();
        if keys.len() < feed.keys.len() {
            let from = &self.measured[self.measured.partition_point(is_before)..];
            return &from[..from.partition_point(|measured| order(measured).is_eq())];
        }
        // Lines come in about the order of their readings, and each asks several times, so try the last place
        // and the next one first.
        let is_it = |at: &usize| self.measured.get(*at).is_some_and(|measured| order(measured).is_eq());
        let near = [self.bookmark.get(), self.bookmark.get() + 1].into_iter().find(is_it);
        let found = near.or_else(|| Some(self.measured.partition_point(is_before)).filter(is_it));
        found.inspect(|at| self.bookmark.set(*at)).map_or(&[], |at| &self.measured[at..=at])
    }
}

/// A line's keys and amount.
pub type Billed = (Vec<Value>, Num);

/// One account while it is priced.
pub struct Account<'a> {
    pub name: Option<Name>,
    pub frame: AccountFrame<'a>,
    /// The time over which the account owes standing charges.
    pub standing: Period,
    /// Whether the account has rows from before the time that the run reads.
    pub has_earlier_rows: bool,
    /// In order of time.
    pub shelves: Vec<Shelf<'a>>,
    /// The lines of each charge in each period so far, in order of time.
    pub billed: Vec<(Period, &'a Arc<Charge>, Vec<Billed>)>,
}

impl Account<'_> {
    pub fn has_negative(&self) -> bool {
        self.shelves.iter().flat_map(|shelf| &shelf.measured).any(|measured| measured.reading.has_negative())
    }

    /// The start of the account's first period.
    pub fn first(&self) -> Instant {
        let first = self
            .shelves
            .first()
            .map_or(self.standing.start, |shelf| shelf.span.start.min(self.standing.start));
        self.frame.calendar.period_of(first).start
    }
}

/// Caches of values that pricing may need again.
#[derive(Default)]
pub struct Memo {
    /// The values of folds over groups and of reaches, for the current period.
    pub values: HashMap<Question, Num>,
    /// The amounts of a charge's lines in a stretch of time, added up by some keys. Kept for the current
    /// period.
    pub totals: HashMap<(Name, Fingerprint, Option<usize>, Period), Totals>,
    /// Running sums, each with the range that it covers so far.
    pub running: HashMap<RunningSum, (Period, Num)>,
    windows: HashMap<(Window, Period, Anchor), Rc<[Period]>>,
    /// Each reach that went beyond the known usage: its text, and the time that it wanted.
    pub short: BTreeMap<Fingerprint, (String, Period)>,
}

/// What a cached value depends on: the expression with its keys, the account, the terms, the time and the
/// keys' values.
type Question = (Fingerprint, Option<usize>, PricingTerms, Period, Vec<Value>);
type Totals = Rc<BTreeMap<Vec<Value>, Num>>;
/// What a running sum is of: the feed, the account and the keys' values.
type RunningSum = ((Fingerprint, Fingerprint), Option<usize>, Vec<Value>);

/// All that evaluation can read while some accounts are priced together.
pub struct Book<'a> {
    pub job: &'a Job<'a>,
    pub cite: CiteRow<'a>,
    pub accounts: Vec<Account<'a>>,
    /// The readings that hold the rows of all accounts.
    pub pool: Vec<Shelf<'a>>,
    pub spoilt: &'a Spoilt,
    pub prefolded: &'a [Prefolded],
    /// The time that the usage or the dates of the run cover.
    pub known: Period,
    pub memo: RefCell<Memo>,
    /// The index of the first shelf that was last asked for. The next request usually starts there or just
    /// after.
    pub bookmark: std::cell::Cell<usize>,
}

/// The partition point, found at once if it is at `guess` or just after it.
fn split_near<T>(all: &[T], guess: usize, is_before: impl Fn(&T) -> bool) -> usize {
    let splits = |at: &usize| {
        *at <= all.len() && all[..*at].last().is_none_or(&is_before) && !all.get(*at).is_some_and(&is_before)
    };
    [guess, guess + 1].into_iter().find(splits).unwrap_or_else(|| all.partition_point(is_before))
}

impl<'a> Book<'a> {
    /// The shelves that overlap a range, of an account or, for `None`, of the pool.
    pub fn shelves(&self, account: Option<usize>, range: Period) -> &[Shelf<'a>] {
        let all = account.map_or(&self.pool, |account| &self.accounts[account].shelves);
        let first = split_near(all, self.bookmark.get(), |shelf| shelf.span.end <= range.start);
        self.bookmark.set(first);
        &all[first..]
            [..split_near(&all[first..], 0, |shelf| !range.is_empty() && shelf.span.start < range.end)]
    }

    /// The windows over a range, cut off at its ends. `None` if there are more than `MAX_WINDOWS`.
    pub fn windows(&self, calendar: &Calendar, window: Window, range: Period) -> Option<Rc<[Period]>> {
        let lists = &mut self.memo.borrow_mut().windows;
        if lists.len() > MAX_LISTS {
            lists.clear();
        }
        let anchor = if window <= Window::Day { Anchor::Usual } else { calendar.anchor };
        let list = lists.entry((window, range, anchor)).or_insert_with(|| {
            calendar.windows_over(window, range).take(MAX_WINDOWS + 1).map(|own| own.overlap(range)).collect()
        });
        (list.len() <= MAX_WINDOWS).then(|| list.clone())
    }

    /// Drops the cached values that may depend on the readings of a meter.
    pub fn forget(&mut self, meter: Fingerprint) {
        let memo = self.memo.get_mut();
        (memo.values, memo.totals) = Default::default();
        memo.running.retain(|((_, own), ..), _| *own != meter);
    }

    /// Drops the cached values of the period that has been priced, and its lines unless later periods read
    /// them.
    pub fn close_period(&mut self, members: &[usize]) {
        let memo = self.memo.get_mut();
        if !memo.values.is_empty() || !memo.totals.is_empty() {
            (memo.values, memo.totals) = Default::default();
        }
        if !self.job.tariff.requirements.reads_past_lines {
            members.iter().for_each(|account| self.accounts[*account].billed.clear());
        }
    }
}

impl Measured<'_> {
    /// The first instant in `range` at which the reading has a value. A reading that keeps no times is taken
    /// to have its value all through `shelf`, the span of its piece.
    pub fn first_in(&self, shelf: Period, range: Period) -> Option<Instant> {
        match &self.kept {
            Kept::One(_) => Some(shelf.overlap(range)).filter(|own| !own.is_empty()).map(|own| own.start),
            Kept::Timeline(timeline) => timeline.values(range).next().map(|(at, _)| at),
        }
    }
}
