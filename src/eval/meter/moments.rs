//! The total of a level at each moment.

use crate::num::Num;
use crate::time::Instant;

/// Below this many points it is not worth adding up those of one moment to save memory.
const FEWEST_TO_COMPACT: usize = 1024;

#[derive(Debug, Default)]
pub struct Moments {
    /// Samples as numerators over `denominator`, which is how nearly all of them come.
    points: Vec<(Instant, i64)>,
    denominator: i128,
    /// The samples that do not fit that form.
    wide_points: Vec<(Instant, Num)>,
    spans: Vec<(Instant, Instant, Num)>,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, value: Num, start: Instant, end: Option<Instant>) {
        match (end.filter(|end| *end > start), self.numerator(&value)) {
            (Some(end), _) => self.spans.push((start, end, value)),
            (None, Some(numerator)) => self.add_point(start, numerator),
            (None, None) => self.wide_points.push((start, value)),
        }
    }

    #[inline]
    fn numerator(&mut self, value: &Num) -> Option<i64> {
        let (numerator, denominator) = value.small()?;
        if denominator == self.denominator {
            return numerator.try_into().ok();
        }
        if self.points.is_empty() {
            self.denominator = denominator;
        } else if denominator % self.denominator == 0 {
            let factor = i64::try_from(denominator / self.denominator).ok()?;
            self.points = self
                .points
                .iter()
                .map(|(at, n)| Some((*at, n.checked_mul(factor)?)))
                .collect::<Option<_>>()?;
            self.denominator = denominator;
        }
        let factor = Some(self.denominator / denominator).filter(|_| self.denominator % denominator == 0)?;
        numerator.checked_mul(factor)?.try_into().ok()
    }

    #[inline]
    fn add_point(&mut self, at: Instant, numerator: i64) {
        if let Some((last, total)) = self.points.last_mut()
            && *last == at
            && let Some(sum) = total.checked_add(numerator)
        {
            *total = sum;
            return;
        }
        if self.points.len() == self.points.capacity() && self.points.len() >= FEWEST_TO_COMPACT {
            self.compact();
            self.points.reserve(self.points.len() / 2);
        }
        self.points.push((at, numerator));
    }

    /// Sorts the points and adds up those of one moment, so that memory follows moments and not rows.
    fn compact(&mut self) {
        self.points.sort_by_key(|(at, _)| *at);
        self.points.dedup_by(|(later, more), (earlier, total)| {
            let sum = total.checked_add(*more).filter(|_| later == earlier);
            sum.inspect(|sum| *total = *sum).is_some()
        });
    }

    pub fn absorb(&mut self, other: Moments) {
        if other.denominator == self.denominator {
            self.points.extend(other.points);
        } else {
            for (at, numerator) in other.points {
                self.add(Num::fraction(numerator.into(), other.denominator), at, None);
            }
        }
        self.wide_points.extend(other.wide_points);
        self.spans.extend(other.spans);
    }

    /// The highest total at any moment that a row covers, and the first such moment.
    pub fn highest(mut self) -> Option<(Num, Instant)> {
        self.compact();
        let exact = |numerator: i128| Num::fraction(numerator, self.denominator);
        if self.wide_points.is_empty() && self.spans.is_empty() {
            let totals = self
                .points
                .chunk_by(|a, b| a.0 == b.0)
                .map(|same| (same.iter().map(|p| i128::from(p.1)).sum(), same[0].0));
            return totals.rev().max_by_key(|(total, _)| *total).map(|(total, at)| (exact(total), at));
        }
        // A change is its instant, its value, and what it does to the number of open spans: 0 for a point.
        let points = self
            .points
            .iter()
            .map(|(at, numerator)| (*at, exact((*numerator).into())))
            .chain(self.wide_points);
        let edges =
            self.spans.into_iter().flat_map(|(start, end, value)| [(end, -&value, -1), (start, value, 1)]);
        let mut changes: Vec<(Instant, Num, i64)> =
            points.map(|(at, value)| (at, value, 0)).chain(edges).collect();
        changes.sort_by_key(|change| change.0);
        let (mut level, mut open, mut best) = (Num::ZERO, 0, None);
        for same in changes.chunk_by(|a, b| a.0 == b.0) {
            let sum_of = |is_point: bool| {
                same.iter().filter(|change| (change.2 == 0) == is_point).map(|change| &change.1).sum::<Num>()
            };
            level += &sum_of(false);
            open += same.iter().map(|change| change.2).sum::<i64>();
            let at_points = same.iter().any(|change| change.2 == 0).then(|| &level + &sum_of(true));
            for total in at_points.into_iter().chain((open > 0).then(|| level.clone())) {
                if best.as_ref().is_none_or(|(highest, _)| total > *highest) {
                    best = Some((total, same[0].0));
                }
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: i64) -> Instant {
        Instant::from_seconds(seconds)
    }

    #[test]
    fn points_add_to_the_spans_that_cover_them() {
        let mut moments = Moments::default();
        moments.add(Num::int(10), at(0), Some(at(5)));
        moments.add(Num::int(10), at(5), Some(at(9)));
        moments.add(Num::fraction(5, 10), at(5), None);
        moments.add(Num::fraction(1, 3), at(5), None);
        moments.add(Num::fraction(1025, 100), at(9), None);
        assert_eq!(moments.highest(), Some((Num::fraction(65, 6), at(5))));
    }

    #[test]
    fn memory_follows_moments_and_totals_do_not_wrap() {
        let mut moments = Moments::default();
        (0..100_000).for_each(|row| moments.add(Num::int(1), at(row % 10), None));
        assert!(moments.points.capacity() <= 2 * FEWEST_TO_COMPACT);
        (0..2).for_each(|_| moments.add(Num::int(i64::MAX.into()), at(3), None));
        assert_eq!(moments.highest(), Some((Num::int(2 * i128::from(i64::MAX) + 10_000), at(3))));
    }
}
