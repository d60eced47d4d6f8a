//! Interval arithmetic.

use crate::base::num::Num;

/// The numbers between two ends, both included. A missing end is no bound.
#[derive(Debug, Clone, PartialEq)]
pub struct Interval {
    pub low: Option<Num>,
    pub high: Option<Num>,
}

impl Interval {
    pub const ANY: Interval = Interval { low: None, high: None };
    pub const FROM_ZERO: Interval = Interval { low: Some(Num::ZERO), high: None };
    pub const ZERO: Interval = Interval { low: Some(Num::ZERO), high: Some(Num::ZERO) };

    pub fn between(low: Num, high: Num) -> Interval {
        Interval { low: Some(low), high: Some(high) }
    }

    pub fn point(value: Num) -> Interval {
        Interval::between(value.clone(), value)
    }

    pub fn is_never_negative(&self) -> bool {
        self.low.as_ref().is_some_and(|low| !low.is_negative())
    }

    pub fn is_never_positive(&self) -> bool {
        self.high.as_ref().is_some_and(|high| !high.is_positive())
    }

    /// The smallest interval that holds both.
    pub fn hull(&self, other: &Interval) -> Interval {
        Interval { low: both(&self.low, &other.low, Num::min), high: both(&self.high, &other.high, Num::max) }
    }

    /// The range of a sum of any number of values from this interval, or of none.
    pub fn summed(&self) -> Interval {
        Interval {
            low: self.is_never_negative().then_some(Num::ZERO),
            high: self.is_never_positive().then_some(Num::ZERO),
        }
    }

    pub fn negated(&self) -> Interval {
        Interval { low: self.high.as_ref().map(|high| -high), high: self.low.as_ref().map(|low| -low) }
    }

    pub fn plus(&self, other: &Interval) -> Interval {
        let add = |a: Num, b: Num| (&a + &b).reduced();
        Interval { low: both(&self.low, &other.low, add), high: both(&self.high, &other.high, add) }
    }

    pub fn times(&self, other: &Interval) -> Interval {
        // An end is `(-1, 0)` for minus infinity, `(1, 0)` for plus infinity, and else `(0, value)`. These pairs sort
        // as the ends do.
        let ends = |own: &Interval| {
            [(-1, &own.low), (1, &own.high)]
                .map(|(sign, end)| end.clone().map_or((sign, Num::ZERO), |end| (0, end)))
        };
        let sign = |(infinite, value): &(i8, Num)| infinite + value.cmp(&Num::ZERO) as i8;
        let product = |a: &(i8, Num), b: &(i8, Num)| match (a.0, b.0) {
            (0, 0) => (0, (&a.1 * &b.1).reduced()),
            _ => (sign(a) * sign(b), Num::ZERO),
        };
        let ([a, b], [c, d]) = (ends(self), ends(other));
        let mut corners = [product(&a, &c), product(&a, &d), product(&b, &c), product(&b, &d)];
        corners.sort();
        let finite = |(infinite, value): (i8, Num)| (infinite == 0 && !value.is_oversized()).then_some(value);
        let [low, _, _, high] = corners;
        Interval { low: finite(low), high: finite(high) }
    }

    /// The range of `1 / x` for the values `x` other than zero.
    pub fn inverse(&self) -> Interval {
        let invert =
            |end: &Option<Num>| end.as_ref().map_or(Some(Num::ZERO), |end| Num::ONE.checked_div(end));
        match self.is_never_negative() || self.is_never_positive() {
            true => Interval { low: invert(&self.high), high: invert(&self.low) },
            false => Interval::ANY,
        }
    }

    /// The range of the larger of two values, one from each interval.
    pub fn max(&self, other: &Interval) -> Interval {
        Interval {
            low: self.low.clone().max(other.low.clone()),
            high: both(&self.high, &other.high, Num::max),
        }
    }

    pub fn min(&self, other: &Interval) -> Interval {
        self.negated().max(&other.negated()).negated()
    }
}

fn both(a: &Option<Num>, b: &Option<Num>, combine: impl Fn(Num, Num) -> Num) -> Option<Num> {
    Some(combine(a.clone()?, b.clone()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_operation_holds_the_results_of_its_values() {
        let ends = [None, Some(-2), Some(0), Some(3)];
        let all: Vec<Interval> = ends
            .iter()
            .flat_map(|low| ends.iter().map(move |high| (*low, *high)))
            .filter(|(low, high)| low.zip(*high).is_none_or(|(low, high)| low <= high))
            .map(|(low, high)| Interval { low: low.map(Num::int), high: high.map(Num::int) })
            .collect();
        let holds = |own: &Interval, x: &Num| {
            own.low.as_ref().is_none_or(|low| low <= x) && own.high.as_ref().is_none_or(|high| x <= high)
        };
        let values = |own: &Interval| {
            (-10..=10).map(|halves| Num::fraction(halves, 2)).filter(|x| holds(own, x)).collect::<Vec<_>>()
        };
        for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            for (x, y) in values(a).iter().flat_map(|x| values(b).into_iter().map(move |y| (x, y))) {
                assert!(holds(&a.plus(b), &(x + &y)) && holds(&a.times(b), &(x * &y)), "{a:?} {b:?}");
                assert!(holds(&a.max(b), x.max(&y)) && holds(&a.min(b), x.min(&y)), "{a:?} {b:?}");
                assert!(Num::ONE.checked_div(x).is_none_or(|own| holds(&a.inverse(), &own)), "{a:?}");
            }
        }
        let share = Interval::between(Num::int(-1), Num::ZERO);
        assert_eq!(share.times(&Interval::FROM_ZERO), Interval::FROM_ZERO.negated());
    }
}
