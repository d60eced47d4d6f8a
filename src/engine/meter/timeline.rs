//! The values of a finished reading, in order of time.

use crate::base::num::Num;
use crate::base::time::{Instant, Period};

#[derive(Debug)]
pub enum Timeline {
    /// Numerators over one denominator.
    Points(Vec<(Instant, i64)>, i128),
    /// Stretches that do not overlap, unless they are the same moment.
    Stretches(Vec<(Period, Num)>),
}

fn points_in(points: &[(Instant, i64)], range: Period) -> &[(Instant, i64)] {
    let from = &points[points.partition_point(|(at, _)| *at < range.start)..];
    &from[..from.partition_point(|(at, _)| *at < range.end)]
}

impl Timeline {
    /// The values in a range, each with its first instant there.
    pub fn values(&self, range: Period) -> impl Iterator<Item = (Instant, Num)> {
        let (points, denominator, stretches) = match self {
            Timeline::Points(points, denominator) => (points_in(points, range), *denominator, &[][..]),
            Timeline::Stretches(all) => {
                (&[][..], 1, &all[all.partition_point(|(own, _)| own.end <= range.start)..])
            }
        };
        let stretches = stretches.iter().take_while(move |(own, _)| !own.overlap(range).is_empty());
        (points.iter().map(move |(at, numerator)| (*at, Num::fraction((*numerator).into(), denominator))))
            .chain(stretches.map(move |(own, value)| (own.start.max(range.start), value.clone())))
    }

    /// The highest value in a range, and the first moment at which it holds.
    pub fn highest(&self, range: Period) -> Option<(Num, Instant)> {
        match self {
            Timeline::Points(points, denominator) => (points_in(points, range).iter().rev())
                .max_by_key(|(_, numerator)| *numerator)
                .map(|(at, numerator)| (Num::fraction((*numerator).into(), *denominator), *at)),
            Timeline::Stretches(_) => self
                .values(range)
                .reduce(|best, own| if own.1 > best.1 { own } else { best })
                .map(|(at, value)| (value, at)),
        }
    }

    /// Calls `found` for each window that has values, with the window's index and the sum of its values if
    /// `adds`, or else the highest.
    pub fn sweep(&self, windows: &[Period], adds: bool, mut found: impl FnMut(usize, Num)) {
        let range =
            windows.first().zip(windows.last()).map_or(Period::NONE, |(first, last)| first.hull(*last));
        let Timeline::Points(points, denominator) = self else {
            let mut at = range.start;
            while let Some((next, _)) = self.values(Period { start: at, ..range }).next() {
                let index = windows.partition_point(|window| window.end <= next);
                let values = self.values(windows[index]).map(|(_, value)| value);
                values
                    .reduce(|a, b| if adds { &a + &b } else { a.max(b) })
                    .into_iter()
                    .for_each(|value| found(index, value));
                at = windows[index].end;
            }
            return;
        };
        let (mut rest, mut index) = (points_in(points, range), 0);
        while let Some((first, _)) = rest.first() {
            // The next point is usually in the very next window, so search only if it is not.
            if windows[index].end <= *first {
                index += windows[index..].partition_point(|window| window.end <= *first);
            }
            let (own, later) =
                rest.split_at(rest.iter().take_while(|(at, _)| *at < windows[index].end).count());
            let numerators = own.iter().map(|(_, numerator)| i128::from(*numerator));
            found(
                index,
                Num::fraction(
                    if adds { numerators.sum() } else { numerators.max().unwrap_or(0) },
                    *denominator,
                ),
            );
            (rest, index) = (later, index + 1);
        }
    }
}
