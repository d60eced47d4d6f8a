//! Evaluates a fold over groups of keys or windows, such as the mean of daily peaks.
//!
//! The groups are the key values that the fold's feeds have readings for, each divided into the fold's
//! windows. A window without rows counts only with `gaps as zero`. Each group's value is evaluated in a view
//! of its own, except that a lone sum or peak is found for all windows in one *sweep* over its readings.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::view::View;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::count;
use crate::base::time::{Calendar, Instant, Period, Window};
use crate::engine::MAX_WINDOWS;
use crate::engine::meter::Kept;
use crate::lang::interpret::{EvalError, EvalResult, decides, evaluate, fold, number};
use crate::lang::ir::{Aggregate, AggregateSpec, Expr, FoldState, Kind, Reach, Reads, TimeReach};
use crate::lang::schema::{Fault, Value};

/// Is called for each group that counts, with its keys, its time, whether it is a window without rows, and
/// its value.
type Found<'f> = &'f mut dyn FnMut(&[Value], Period, bool, Num);

impl View<'_> {
    pub fn aggregate(&self, whole: &Expr, aggregate: &Aggregate) -> EvalResult<Num> {
        if let Some(value) = self.prefolded(whole.fingerprint, self.path.then(whole.fingerprint)) {
            return Ok(value);
        }
        let mut values = Vec::new();
        self.groups(whole, aggregate, &mut |_, _, _, value| values.push(value))?;
        Ok(fold(aggregate.fold, aggregate.top, values).value)
    }

    /// The view of one group, whose keys start with this view's.
    pub fn group<'v>(
        &'v self,
        whole: &Expr,
        aggregate: &Aggregate,
        values: &'v [Value],
        range: Period,
    ) -> View<'v> {
        let keys = match aggregate.keys.as_slice() {
            [] => Cow::Borrowed(&*self.keys),
            more => Cow::Owned([&self.keys, more].concat()),
        };
        View {
            keys,
            values: Cow::Borrowed(values),
            range,
            path: self.path.then(whole.fingerprint),
            trusted: None,
            ..*self
        }
    }

    /// Calls `found` for each group that passes the fold's filter, in order of keys and then of time.
    pub fn groups(&self, whole: &Expr, aggregate: &Aggregate, found: Found) -> EvalResult<()> {
        let outer = self.group(whole, aggregate, &self.values, self.range);
        let feeds: Vec<&AggregateSpec> =
            self.charge.specs.iter().filter(|feed| feed.owners.contains(&outer.path)).collect();
        feeds
            .iter()
            .try_for_each(|feed| self.check_whole(feed))
            .map_err(|fault| EvalError::failed(fault, whole))?;
        let mut keys: BTreeSet<&[Value]> =
            aggregate.keys.is_empty().then_some(&*self.values).into_iter().collect();
        for feed in feeds.iter().filter(|_| !aggregate.keys.is_empty()) {
            let present = self
                .readings(feed)
                .filter(|(shelf, measured)| measured.first_in(*shelf, self.range).is_some());
            keys.extend(present.map(|(_, measured)| &measured.series.keys[..outer.keys.len()]));
        }
        let windows = aggregate
            .window
            .map(|window| self.windows(window).map_err(|fault| EvalError::failed(fault, whole)))
            .transpose()?;
        for values in keys {
            let group = View { values: Cow::Borrowed(values), ..outer.over(self.range) };
            match &windows {
                Some(windows) => group.over_windows(aggregate, &feeds, windows, found)?,
                None if group.passes(aggregate)? => {
                    found(values, self.range, false, number(&aggregate.value, &group)?)
                }
                None => {}
            }
        }
        Ok(())
    }

    /// The windows of this view's time. None lies before the tariff's start, or outside the time that the run
    /// reads.
    fn windows(&self, window: Window) -> Result<std::rc::Rc<[Period]>, Fault> {
        let priced = Period { start: self.book.job.tariff.start(), end: Instant::MAX };
        let range = self.range.overlap(self.book.accounts[self.account].frame.read).overlap(priced);
        self.book.windows(self.calendar(), window, range).ok_or_else(|| {
            let message = format!("this folds more than {}", count(MAX_WINDOWS, "window"));
            Fault::new(Code::Limit, message, "use longer windows, or reach less far")
        })
    }

    fn passes(&self, aggregate: &Aggregate) -> EvalResult<bool> {
        aggregate.filter.as_ref().map_or(Ok(true), |filter| decides(filter, self))
    }

    /// Calls `found` for each window of one set of keys. Windows without rows count only if the fold fills
    /// gaps.
    fn over_windows(
        &self,
        aggregate: &Aggregate,
        feeds: &[&AggregateSpec],
        windows: &[Period],
        found: Found,
    ) -> EvalResult<()> {
        let swept = self.sweep(aggregate, feeds, windows);
        let is_swept = swept.is_some();
        let mut present = swept.unwrap_or_else(|| self.present(feeds, windows)).into_iter().peekable();
        let steady = aggregate.filter.as_ref().and_then(|filter| steady_window(filter, self.calendar()));
        let steady = steady.filter(|steady| aggregate.window.is_some_and(|own| steady.contains(own)));
        let has_timed_keys = self.keys.iter().any(|key| key.expr.reads.any(Reads::CLOCK));
        let (mut index, mut verdict) = (0, (Period::NONE, true));
        loop {
            if !aggregate.fills_gaps {
                index = present.peek().map_or(windows.len(), |(next, _)| *next);
            }
            let Some(&window) = windows.get(index) else { return Ok(()) };
            let own = present.next_if(|(next, _)| *next == index).map(|(_, value)| value);
            index += 1;
            if own.is_none() && has_timed_keys && !self.has_keys_in(window) {
                continue;
            }
            if aggregate.filter.is_some() && !verdict.0.contains(window.start) {
                let holds_for =
                    steady.map_or(window, |steady| self.calendar().window_of(steady, window.start));
                verdict = (holds_for, self.over(window).passes(aggregate)?);
            }
            if verdict.1 {
                let is_gap = own.is_none();
                let value = if is_swept {
                    own.unwrap_or_default()
                } else {
                    number(&aggregate.value, &self.over(window))?
                };
                found(&self.values, window, is_gap, value);
            }
        }
    }

    /// Whether this view's keys can hold at some time in a window. For example, a winter day is no gap in the
    /// line for summer.
    fn has_keys_in(&self, window: Period) -> bool {
        let (timed, others): (Vec<_>, Vec<_>) =
            self.keys.iter().zip(&*self.values).partition(|(key, _)| key.expr.reads.any(Reads::CLOCK));
        let (keys, values): (Vec<_>, Vec<_>) =
            others.into_iter().map(|(key, value)| (key.clone(), value.clone())).unzip();
        let parts: Vec<&Expr> = timed.iter().flat_map(|(key, _)| key.expr.collect(Some)).collect();
        let next = |at: &Instant| {
            let edges = parts.iter().filter_map(|part| match &part.kind {
                Kind::Times(times) => {
                    Some(times.timetable.next_change(&self.calendar().zone, *at, window.end))
                }
                Kind::Calendar(own, _) => Some(self.calendar().window_of(*own, *at).end),
                _ => None,
            });
            edges.min().filter(|edge| *edge < window.end)
        };
        std::iter::successors(Some(window.start), next).any(|start| {
            let moment = View {
                keys: Cow::Borrowed(&keys),
                values: Cow::Borrowed(&values),
                range: Period { start, end: start.next() },
                ..*self
            };
            timed.iter().all(|(key, value)| !evaluate(&key.expr, &moment).is_ok_and(|own| own != **value))
        })
    }

    /// The index of each window that has rows, with a zero in place of the value that `sweep` would give.
    fn present(&self, feeds: &[&AggregateSpec], windows: &[Period]) -> Vec<(usize, Num)> {
        let mut present = BTreeSet::new();
        for (shelf, measured) in feeds.iter().flat_map(|feed| self.readings(feed)) {
            let mut rest =
                windows.first().zip(windows.last()).map_or(Period::NONE, |(first, last)| first.hull(*last));
            while let Some(at) = measured.first_in(shelf, rest) {
                let index = windows.partition_point(|window| window.end <= at);
                present.insert(index);
                rest.start = windows[index].end;
            }
        }
        present.into_iter().map(|index| (index, Num::ZERO)).collect()
    }

    /// The index and the value of each window that has rows, found in one pass. `None` unless the value is a
    /// lone peak or sum.
    fn sweep(
        &self,
        aggregate: &Aggregate,
        feeds: &[&AggregateSpec],
        windows: &[Period],
    ) -> Option<Vec<(usize, Num)>> {
        let (Kind::Meter(meter), [feed]) = (&aggregate.value.unnamed().kind, feeds) else { return None };
        let adds = Some(meter.adds_up()).filter(|adds| *adds || meter.fold.state() == FoldState::Peak)?;
        let mut values: Vec<(usize, Num)> = Vec::new();
        for (_, measured) in self.readings(feed) {
            let Kept::Timeline(timeline) = &measured.kept else { return None };
            timeline.sweep(windows, adds, |index, value| match values.last_mut() {
                Some((last, so_far)) if *last == index => {
                    *so_far = if adds { &*so_far + &value } else { value.max(so_far.clone()) }
                }
                _ => values.push((index, value)),
            });
        }
        Some(values)
    }
}

/// A kind of window within which a condition cannot change, because it reads nothing finer.
fn steady_window(filter: &Expr, calendar: &Calendar) -> Option<Window> {
    let mut steady = Some(Window::Day);
    filter.walk(&mut |part| {
        let own = match &part.kind {
            Kind::Reach(Reach::Time(TimeReach::Whole, window), _) | Kind::Calendar(window, _) => {
                Some(window.resolve(calendar.cadence))
            }
            Kind::Times(times) => Some(times.timetable.constant_band_window_in(&calendar.zone)),
            Kind::Meter(_) | Kind::Aggregate(_) | Kind::Reach(..) | Kind::Charge(_) => None,
            _ => return true,
        };
        steady = steady.zip(own).map(|(steady, own)| steady.common_divisor(own));
        false
    });
    steady
}
