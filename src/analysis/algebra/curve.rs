//! Piecewise linear functions of a quantity from zero up. They may jump, and may have no value for some quantities.
//!
//! A curve is a sorted list of segments. Each holds the value at its start apart from the line that follows, so a
//! jump can belong to either side. To combine two curves, both are cut at all their starts and crossings, and
//! combined segment by segment. Segments that continue one line are then merged, so equal functions have equal
//! curves.

use super::Interval;
use crate::base::num::Num;
use crate::lang::interpret::{Scope, resolve_schedule};
use crate::lang::ir::{Edge, Model, Price, TierSchedule};

/// The function `slope * x + offset`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct LinearFunction {
    pub slope: Num,
    pub offset: Num,
}

impl LinearFunction {
    pub fn flat(value: Num) -> LinearFunction {
        LinearFunction { slope: Num::ZERO, offset: value }
    }

    pub fn at(&self, x: &Num) -> Num {
        &(&self.slope * x) + &self.offset
    }

    pub fn plus(&self, other: &LinearFunction) -> LinearFunction {
        LinearFunction { slope: &self.slope + &other.slope, offset: &self.offset + &other.offset }
    }

    pub fn times(&self, factor: &Num) -> LinearFunction {
        LinearFunction { slope: &self.slope * factor, offset: &self.offset * factor }
    }

    /// The `x` at which the line has `value`. `None` if the line is flat.
    pub fn reaches(&self, value: &Num) -> Option<Num> {
        (value - &self.offset).checked_div(&self.slope).map(|x| x.reduced())
    }
}

/// The value at `start`, and the line on the open interval up to the next segment's start. `None` is no value.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct CurveSegment {
    pub start: Num,
    pub at_start: Option<Num>,
    pub after: Option<LinearFunction>,
}

/// A piecewise linear function. The first segment starts at zero.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Curve(Vec<CurveSegment>);

impl Curve {
    /// A curve of one line, or with no value anywhere.
    pub fn straight(line: Option<LinearFunction>) -> Curve {
        Curve(vec![CurveSegment {
            start: Num::ZERO,
            at_start: line.as_ref().map(|line| line.offset.clone()),
            after: line,
        }])
    }

    pub fn constant(value: Num) -> Curve {
        Curve::straight(Some(LinearFunction::flat(value)))
    }

    pub fn identity() -> Curve {
        Curve::straight(Some(LinearFunction { slope: Num::ONE, offset: Num::ZERO }))
    }

    /// What a tier schedule charges in a scope. `None` if it has blocks, or if the scope cannot resolve it.
    pub fn of_price(price: &Price, schedule: &TierSchedule, scope: &dyn Scope) -> Option<Curve> {
        let schedule =
            resolve_schedule(price, schedule, scope).ok().filter(|schedule| !schedule.has_blocks())?;
        Some(Curve::of_schedule(price.table.model, &schedule))
    }

    /// What a resolved tier schedule charges for each quantity, as if it had no blocks.
    pub fn of_schedule(model: Option<Model>, schedule: &TierSchedule) -> Curve {
        let mut pieces: Vec<CurveSegment> = Vec::with_capacity(schedule.tiers.len());
        for tier in &schedule.tiers {
            let below = pieces.last().map(|last| last.after.as_ref().map(|line| line.at(&tier.lower)));
            let after = tier.rate.as_ref().and_then(|rate| {
                let offset = match &below {
                    Some(below) if model == Some(Model::Graduated) => {
                        &(below.as_ref()? + &rate.fee) - &(&rate.price * &tier.lower)
                    }
                    _ => rate.fee.clone(),
                };
                Some(LinearFunction { slope: rate.price.clone(), offset })
            });
            let own = after.as_ref().map(|line| line.at(&tier.lower));
            let at_start = below.filter(|_| schedule.edge == Some(Edge::UpTo)).unwrap_or(own);
            // A tier `up to 0` holds only zero.
            pieces.pop_if(|last| last.start == tier.lower);
            pieces.push(CurveSegment { start: tier.lower.clone(), at_start, after });
        }
        Curve(pieces).simplified()
    }

    pub fn segments(&self) -> &[CurveSegment] {
        &self.0
    }

    /// Each segment with its end. The last has no end.
    pub fn spans(&self) -> impl Iterator<Item = (&CurveSegment, Option<&Num>)> {
        self.0
            .iter()
            .enumerate()
            .map(|(index, segment)| (segment, self.0.get(index + 1).map(|next| &next.start)))
    }

    fn segment_of(&self, x: &Num) -> Option<&CurveSegment> {
        self.0.get(self.0.partition_point(|segment| segment.start <= *x).checked_sub(1)?)
    }

    pub fn at(&self, x: &Num) -> Option<Num> {
        let segment = self.segment_of(x)?;
        if segment.start == *x {
            segment.at_start.clone()
        } else {
            segment.after.as_ref().map(|line| line.at(x))
        }
    }

    /// The curve as a single line, if it is one.
    pub fn as_line(&self) -> Option<&LinearFunction> {
        let [CurveSegment { at_start: Some(value), after: Some(line), .. }] = self.0.as_slice() else {
            return None;
        };
        (*value == line.offset).then_some(line)
    }

    fn simplified(mut self) -> Curve {
        self.0.dedup_by(|later, earlier| {
            later.after == earlier.after
                && later.at_start == earlier.after.as_ref().map(|l| l.at(&later.start))
        });
        self
    }

    /// The same function with a segment at each of `starts`, which must be sorted and include the curve's own starts.
    pub fn cut_at(&self, starts: &[Num]) -> Curve {
        let segment = |start: &Num| CurveSegment {
            start: start.clone(),
            at_start: self.at(start),
            after: self.segment_of(start).and_then(|p| p.after.clone()),
        };
        Curve(starts.iter().map(segment).collect())
    }

    /// The starts of the segments, and the quantities at which the curve passes through any of `values`, sorted.
    pub fn breaks(&self, values: &[Num]) -> Vec<Num> {
        let mut breaks = Vec::new();
        for (segment, end) in self.spans() {
            breaks.push(segment.start.clone());
            let crossings =
                segment.after.iter().flat_map(|line| values.iter().filter_map(|value| line.reaches(value)));
            breaks.extend(crossings.filter(|x| *x > segment.start && end.is_none_or(|end| x < end)));
        }
        breaks.sort();
        breaks
    }

    /// Combines two curves segment by segment, after cutting both also at `extra`. `combine` also gets a quantity
    /// inside the segment. The result is `None` only if `combine` returns `None`.
    fn zip(
        &self,
        other: &Curve,
        extra: Vec<Num>,
        combine: impl Fn(&LinearFunction, &LinearFunction, &Num) -> Option<LinearFunction>,
    ) -> Option<Curve> {
        let starts = merged([self.breaks(&[]), other.breaks(&[]), extra]);
        let (a, b) = (self.cut_at(&starts), other.cut_at(&starts));
        let segment = |((a, end), b): ((&CurveSegment, Option<&Num>), &CurveSegment)| {
            let at_start = match a.at_start.clone().zip(b.at_start.clone()) {
                Some((x, y)) => {
                    Some(combine(&LinearFunction::flat(x), &LinearFunction::flat(y), &a.start)?.offset)
                }
                None => None,
            };
            let after = match a.after.as_ref().zip(b.after.as_ref()) {
                Some((x, y)) => Some(combine(x, y, &inside(&a.start, end))?),
                None => None,
            };
            Some(CurveSegment { start: a.start.clone(), at_start, after })
        };
        Some(Curve(a.spans().zip(&b.0).map(segment).collect::<Option<_>>()?).simplified())
    }

    pub fn scaled(&self, factor: &Num) -> Curve {
        let segment = |segment: &CurveSegment| CurveSegment {
            start: segment.start.clone(),
            at_start: segment.at_start.as_ref().map(|value| value * factor),
            after: segment.after.as_ref().map(|line| line.times(factor)),
        };
        Curve(self.0.iter().map(segment).collect()).simplified()
    }

    pub fn plus(&self, other: &Curve) -> Curve {
        self.zip(other, Vec::new(), |a, b, _| Some(a.plus(b))).unwrap_or_else(|| Curve::straight(None))
    }

    pub fn minus(&self, other: &Curve) -> Curve {
        self.plus(&other.scaled(&Num::int(-1)))
    }

    /// The product. `None` if both curves slope at the same quantity, where the product is not linear.
    pub fn times(&self, other: &Curve) -> Option<Curve> {
        self.zip(other, Vec::new(), |a, b, _| match (a.slope.is_zero(), b.slope.is_zero()) {
            (true, _) => Some(b.times(&a.offset)),
            (_, true) => Some(a.times(&b.offset)),
            _ => None,
        })
    }

    /// A curve that has, at each quantity, what `pick` makes of the two curves' lines and of their order there.
    pub fn by_order(
        &self,
        other: &Curve,
        pick: impl Fn(&LinearFunction, &LinearFunction, std::cmp::Ordering) -> LinearFunction,
    ) -> Curve {
        let crossings = self.minus(other).breaks(&[Num::ZERO]);
        self.zip(other, crossings, |a, b, x| Some(pick(a, b, a.at(x).cmp(&b.at(x)))))
            .unwrap_or_else(|| Curve::straight(None))
    }

    /// `yes` where this curve is not zero, and `no` where it is zero. All segments of this curve must be flat.
    pub fn choose(&self, yes: &Curve, no: &Curve) -> Curve {
        let starts = merged([self.breaks(&[]), yes.breaks(&[]), no.breaks(&[])]);
        let (test, yes, no) = (self.cut_at(&starts), yes.cut_at(&starts), no.cut_at(&starts));
        let segment = |(test, (yes, no)): (CurveSegment, (CurveSegment, CurveSegment))| CurveSegment {
            start: test.start,
            at_start: test
                .at_start
                .and_then(|value| if value.is_zero() { no.at_start } else { yes.at_start }),
            after: test.after.and_then(|line| if line.offset.is_zero() { no.after } else { yes.after }),
        };
        Curve(test.0.into_iter().zip(yes.0.into_iter().zip(no.0)).map(segment).collect()).simplified()
    }

    /// The same curve with no value outside an interval.
    pub fn within(&self, limits: &Interval) -> Curve {
        let ends = [(&limits.low, std::cmp::Ordering::Less), (&limits.high, std::cmp::Ordering::Greater)];
        ends.into_iter().fold(self.clone(), |curve, (end, outside)| {
            let Some(end) = end else { return curve };
            let is_inside = Curve::identity().by_order(&Curve::constant(end.clone()), |_, _, order| {
                LinearFunction::flat(Num::int((order != outside).into()))
            });
            is_inside.choose(&curve, &Curve::straight(None))
        })
    }

    /// A curve that equals this one at each multiple of `step`, and follows `other` through each segment without a
    /// multiple. So the two differ only near quantities that can occur.
    pub fn at_multiples(&self, step: &Num, other: &Curve) -> Curve {
        let starts = merged([self.breaks(&[]), other.breaks(&[])]);
        let (own, other) = (self.cut_at(&starts), other.cut_at(&starts));
        let segment = |((own, end), other): ((&CurveSegment, Option<&Num>), &CurveSegment)| {
            let below = own.start.round_to(step, crate::base::num::RoundMode::Down);
            let is_empty = end.is_some_and(|end| &below + step >= *end);
            let after = if is_empty { other } else { own }.after.clone();
            let is_odd = below != own.start && own.at_start != after.as_ref().map(|line| line.at(&own.start));
            let at_start = if is_odd { other } else { own }.at_start.clone();
            CurveSegment { start: own.start.clone(), at_start, after }
        };
        Curve(own.spans().zip(&other.0).map(segment).collect()).simplified()
    }

    /// Whether the curve starts at zero or above, and never falls.
    pub fn only_grows(&self) -> bool {
        let mut reached = Num::ZERO;
        self.spans().all(|(segment, end)| {
            let after = segment.after.iter().flat_map(|line| {
                [
                    line.at(&segment.start),
                    line.at(&end.map_or_else(|| inside(&segment.start, None), Num::clone)),
                ]
            });
            segment
                .at_start
                .iter()
                .cloned()
                .chain(after)
                .all(|next| std::mem::replace(&mut reached, next) <= reached)
        })
    }

    /// The composition: this curve applied to the values of `inner`. It has no value where `inner` is negative.
    pub fn of(&self, inner: &Curve) -> Curve {
        let inner = inner.cut_at(&inner.breaks(&self.breaks(&[])));
        let segment = |(segment, end): (&CurveSegment, Option<&Num>)| {
            let after = segment.after.as_ref().and_then(|line| match line.slope.is_zero() {
                true => self.at(&line.offset).map(LinearFunction::flat),
                false => {
                    let outer = self.segment_of(&line.at(&inside(&segment.start, end)))?.after.as_ref()?;
                    Some(LinearFunction { slope: &outer.slope * &line.slope, offset: outer.at(&line.offset) })
                }
            });
            CurveSegment {
                start: segment.start.clone(),
                at_start: segment.at_start.as_ref().and_then(|value| self.at(value)),
                after,
            }
        };
        Curve(inner.spans().map(segment).collect()).simplified()
    }
}

/// The sorted union of some lists.
pub fn merged<const N: usize>(lists: [Vec<Num>; N]) -> Vec<Num> {
    let mut all = lists.concat();
    all.sort();
    all.dedup();
    all
}

/// A quantity strictly between the ends of a segment.
pub fn inside(start: &Num, end: Option<&Num>) -> Num {
    end.map_or_else(|| start + &Num::ONE, |end| &(start + end) * &Num::fraction(1, 2))
}
