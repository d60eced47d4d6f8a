//! Collects values with their times, for folds that need more than one number, such as a peak.
//!
//! A *point* is a value at one instant, and a span is a value that holds over a stretch. There may be
//! millions of points, so they have three forms, the smallest first: `packed`, `points` and `wide_points`.
//! Unless rows are kept apart, a full list is sorted and the points of each instant are added up. `finish`
//! joins all forms and the spans into one `Timeline`.

use super::timeline::Timeline;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};

/// Below this many points, adding up the points of each moment saves too little memory to be worth a sort.
const FEWEST_TO_COMPACT: usize = 1024;

#[derive(Debug, Default)]
pub struct Moments {
    /// Whether each value stays on its own, rather than adding up with the others of its moment.
    keeps_rows: bool,
    /// Points with their time in seconds in the high 32 bits, and a multiple of `step` in the low 32. Nearly
    /// all points fit this form, which takes half the memory of `points`.
    packed: Vec<u64>,
    step: Num,
    /// Other points, as numerators over `denominator`.
    points: Vec<(Instant, i64)>,
    denominator: i128,
    /// The points whose value is no 64-bit numerator over `denominator`.
    wide_points: Vec<(Instant, Num)>,
    spans: Vec<(Instant, Instant, Num)>,
}

impl Moments {
    pub fn of_rows() -> Moments {
        Moments { keeps_rows: true, ..Moments::default() }
    }

    #[inline]
    pub fn add(&mut self, value: Num, start: Instant, end: Option<Instant>) {
        match (end.filter(|end| *end > start), self.numerator(&value)) {
            (Some(end), _) => self.spans.push((start, end, value)),
            (None, Some(numerator)) => self.add_point(start, numerator),
            (None, None) => self.wide_points.push((start, value)),
        }
    }

    /// A value as a numerator over the common denominator, which is raised if need be. `None` if the value
    /// does not fit.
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
            && !self.keeps_rows
            && let Some(sum) = total.checked_add(numerator)
        {
            *total = sum;
            return;
        }
        if self.points.len() == self.points.capacity() && self.points.len() >= FEWEST_TO_COMPACT {
            self.compact();
            self.points.reserve_exact(self.points.len() / 2);
        }
        self.points.push((at, numerator));
    }

    /// Sorts the points and adds up those of one moment, so that memory grows with the moments and not with
    /// the rows.
    fn compact(&mut self) {
        if self.keeps_rows {
            return;
        }
        self.points.sort_by_key(|(at, _)| *at);
        self.points.dedup_by(|(later, more), (earlier, total)| {
            let sum = total.checked_add(*more).filter(|_| later == earlier);
            sum.inspect(|sum| *total = *sum).is_some()
        });
    }

    /// Adds points whose values are given as multiples of `step`.
    pub fn add_points(&mut self, points: &[(Instant, i64)], step: &Num) {
        let before = self.make_room(points.len(), step);
        let pack = |(at, count): &(Instant, i64)| {
            Some(u64::from(at.short_seconds()?) << 32 | u64::from(u32::try_from(*count).ok()?))
        };
        self.packed.extend(points.iter().map_while(pack));
        if self.packed.len() - before < points.len() {
            self.add_unpacked(&points[self.packed.len() - before..], step);
        }
    }

    /// Reserves room for `more` packed points of this `step`, and returns how many packed points there are.
    fn make_room(&mut self, more: usize, step: &Num) -> usize {
        if *step != self.step {
            self.unpack();
            self.step = step.clone();
        }
        if self.packed.capacity() - self.packed.len() < more {
            if self.packed.len() >= FEWEST_TO_COMPACT {
                self.compact_packed();
            }
            self.packed.reserve_exact(more.max(self.packed.len() / 2));
        }
        self.packed.len()
    }

    fn compact_packed(&mut self) {
        // The stable sort is faster for data that has sorted runs, and the unstable one for data that has
        // none.
        if self.packed[..self.packed.len().min(16)].is_sorted() {
            self.packed.sort()
        } else {
            self.packed.sort_unstable()
        }
        self.packed.dedup_by(|later, earlier| {
            let sum = earlier.wrapping_add(*later & u64::from(u32::MAX));
            (*later >> 32 == *earlier >> 32 && sum >> 32 == *earlier >> 32).then(|| *earlier = sum).is_some()
        });
    }

    /// Moves the packed points to the other forms.
    fn unpack(&mut self) {
        if !self.packed.is_empty() {
            self.compact_packed();
            let point = |own: u64| (Instant::from_seconds((own >> 32) as i64), i64::from(own as u32));
            let points: Vec<_> = std::mem::take(&mut self.packed).into_iter().map(point).collect();
            self.add_unpacked(&points, &self.step.clone());
        }
    }

    fn add_unpacked(&mut self, points: &[(Instant, i64)], step: &Num) {
        let most = points.iter().fold(0, |most, (_, count)| most | count.saturating_abs());
        let Some(factor) = self.numerator(step).filter(|factor| factor.checked_mul(most).is_some()) else {
            return points
                .iter()
                .for_each(|(at, count)| self.add(&Num::int((*count).into()) * step, *at, None));
        };
        if self.points.capacity() - self.points.len() < points.len() {
            if self.points.len() >= FEWEST_TO_COMPACT {
                self.compact();
            }
            self.points.reserve_exact(points.len().max(self.points.len() / 3));
        }
        self.points.extend(points.iter().map(|(at, count)| (*at, count.wrapping_mul(factor))));
    }

    pub fn absorb(&mut self, other: Moments) {
        if !other.points.is_empty() {
            self.add_unpacked(&other.points, &Num::fraction(1, other.denominator));
        }
        if !other.packed.is_empty() {
            self.make_room(other.packed.len(), &other.step);
            self.packed.extend(other.packed);
        }
        self.wide_points.extend(other.wide_points);
        self.spans.extend(other.spans);
    }

    pub fn finish(mut self) -> Timeline {
        self.unpack();
        self.compact();
        if self.keeps_rows {
            self.points.sort_unstable();
        }
        let has_overflowed = !self.keeps_rows && self.points.windows(2).any(|pair| pair[0].0 == pair[1].0);
        if self.wide_points.is_empty() && self.spans.is_empty() && !has_overflowed {
            return Timeline::Points(self.points, self.denominator);
        }
        let exact =
            |(at, numerator): &(Instant, i64)| (*at, Num::fraction((*numerator).into(), self.denominator));
        let mut points: Vec<(Instant, Num)> = self.points.iter().map(exact).chain(self.wide_points).collect();
        if !self.keeps_rows {
            return Timeline::Stretches(totals(points, self.spans));
        }
        points.sort();
        Timeline::Stretches(points.into_iter().map(|(at, value)| (moment(at), value)).collect())
    }
}

fn moment(at: Instant) -> Period {
    Period { start: at, end: at.next() }
}

/// The sum of all points and spans over each stretch of time that any of them covers.
fn totals(points: Vec<(Instant, Num)>, spans: Vec<(Instant, Instant, Num)>) -> Vec<(Period, Num)> {
    let spans = spans.into_iter().chain(points.into_iter().map(|(at, value)| (at, at.next(), value)));
    // Each change has its instant, what it adds to the total, and what it adds to the number of open spans.
    let mut changes: Vec<(Instant, Num, i64)> =
        spans.flat_map(|(start, end, value)| [(end, -&value, -1), (start, value, 1)]).collect();
    changes.sort_by_key(|change| change.0);
    let (mut level, mut open, mut stretches) = (Num::ZERO, 0, Vec::new());
    for (index, (start, value, step)) in changes.iter().enumerate() {
        level += value;
        open += step;
        if let Some((end, ..)) = changes.get(index + 1).filter(|(end, ..)| end > start && open > 0) {
            stretches.push((Period { start: *start, end: *end }, level.clone()));
        }
    }
    stretches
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
        assert_eq!(moments.finish().highest(Period::ALWAYS), Some((Num::fraction(65, 6), at(5))));
    }

    #[test]
    fn packed_points_of_any_step_and_size_add_up() {
        let (mut moments, mut other, most) = (Moments::default(), Moments::default(), i64::from(u32::MAX));
        moments.add_points(
            &[(at(7), most), (at(8), 1), (at(7), most), (at(7).next(), 1), (at(7), most + 1)],
            &Num::ONE,
        );
        moments.add_points(&[(at(7), 1)], &Num::fraction(1, 10));
        other.add_points(&[(at(7), 1), (at(-7), 1)], &Num::fraction(1, 100));
        moments.absorb(other);
        let values: Vec<_> = moments.finish().values(Period::ALWAYS).collect();
        let total = Num::fraction((300 * most + 111).into(), 100);
        assert_eq!(
            values,
            [(at(-7), Num::fraction(1, 100)), (at(7), total), (at(7).next(), Num::ONE), (at(8), Num::ONE)]
        );
    }

    #[test]
    fn memory_follows_moments_and_totals_do_not_wrap() {
        let mut moments = Moments::default();
        (0..100_000).for_each(|row| moments.add(Num::int(1), at(row % 10), None));
        assert!(moments.points.capacity() <= 2 * FEWEST_TO_COMPACT);
        (0..2).for_each(|_| moments.add(Num::int(i64::MAX.into()), at(3), None));
        assert_eq!(
            moments.finish().highest(Period::ALWAYS),
            Some((Num::int(2 * i128::from(i64::MAX) + 10_000), at(3)))
        );
    }
}
