//! Compares an old and a new curve exactly: where the amount rises or falls, and by how much at most.
//!
//! Both curves are cut wherever either has a break, the old amount is zero, or the two cross. Between two cuts, the
//! change and its ratio to the old amount are monotonic. So their extremes lie at the cuts, or are limits towards
//! them.

use super::Interval;
use super::curve::{Curve, LinearFunction, inside, merged};
use crate::base::num::Num;

/// A range of quantities. It has no upper end if `to` is `None`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct QuantityRange {
    pub from: Num,
    pub includes_from: bool,
    pub to: Option<Num>,
    pub includes_to: bool,
}

impl QuantityRange {
    fn point(x: &Num) -> QuantityRange {
        QuantityRange { from: x.clone(), includes_from: true, to: Some(x.clone()), includes_to: true }
    }

    pub fn is_point(&self) -> bool {
        self.to.as_ref() == Some(&self.from)
    }

    /// Extends this range by `next` if that follows without a gap, and says whether it did.
    fn absorb(&mut self, next: &QuantityRange) -> bool {
        let touches = self.to.as_ref() == Some(&next.from) && (self.includes_to || next.includes_from);
        if touches {
            (self.to, self.includes_to) = (next.to.clone(), next.includes_to);
        }
        touches
    }
}

/// How the new amount compares with the old.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Trend {
    Dearer,
    Cheaper,
    Same,
    /// Only the old side has a price.
    Lost,
    /// Only the new side has a price.
    Gained,
    /// Neither side has a price.
    Unpriced,
}

impl Trend {
    pub fn between(old: Option<&Num>, new: Option<&Num>) -> Trend {
        match (old, new) {
            (Some(old), Some(new)) if new > old => Trend::Dearer,
            (Some(old), Some(new)) if new < old => Trend::Cheaper,
            (Some(_), Some(_)) => Trend::Same,
            (Some(_), None) => Trend::Lost,
            (None, Some(_)) => Trend::Gained,
            (None, None) => Trend::Unpriced,
        }
    }
}

/// The highest or the lowest value of a function, and the first range of quantities where the function has it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Extremum {
    /// `None` if the function has no bound.
    pub value: Option<Num>,
    pub stretch: QuantityRange,
    /// Set if the value is only a limit: `false` towards the range's lower end, and `true` towards its upper end.
    pub approached: Option<bool>,
}

/// The lowest and the highest value of a function.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Extrema {
    pub least: Option<Extremum>,
    pub most: Option<Extremum>,
}

impl Extrema {
    /// Takes in a candidate for either extreme. `Err(true)` stands for plus infinity, and `Err(false)` for minus
    /// infinity.
    fn offer(&mut self, value: &Result<Num, bool>, stretch: &QuantityRange, approached: Option<bool>) {
        for (slot, wants_high) in [(&mut self.least, false), (&mut self.most, true)] {
            let own = Extremum { value: value.clone().ok(), stretch: stretch.clone(), approached };
            match (slot.as_mut(), value) {
                (_, Err(is_high)) if *is_high != wants_high => {}
                (Some(Extremum { value: None, .. }), _) => {}
                (Some(best), Ok(value)) if best.value.as_ref() == Some(value) => {
                    match (best.approached, approached) {
                        (None, None) => _ = best.stretch.absorb(stretch),
                        (Some(_), None) => *best = own,
                        _ => {}
                    }
                }
                (Some(best), Ok(value)) if (best.value.as_ref() < Some(value)) != wants_high => {}
                _ => *slot = Some(own),
            }
        }
    }

    /// Takes in a function that is monotonic over an open range, by its limits at the two ends.
    fn offer_between(&mut self, first: Result<Num, bool>, last: Result<Num, bool>, stretch: &QuantityRange) {
        if first == last {
            return self.offer(&first, stretch, None);
        }
        self.offer(&first, stretch, Some(false));
        self.offer(&last, stretch, Some(true));
    }
}

/// What replacing one curve by another does to the amount.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    /// The trend in each range of quantities, in rising order.
    pub ranges: Vec<(QuantityRange, Trend)>,
    /// The quantities at which a rise turns into a fall or back, at a crossing or a jump.
    pub crossovers: Vec<Num>,
    /// The change as a share of the old amount. It has no upper bound if an amount of zero rises.
    pub relative: Extrema,
    /// The change itself.
    pub absolute: Extrema,
    /// For some quantity an amount of zero becomes positive, which no percentage describes.
    pub rises_from_zero: bool,
}

impl Effect {
    pub fn between(old: &Curve, new: &Curve) -> Effect {
        let starts = merged([old.breaks(&[Num::ZERO]), new.breaks(&[]), new.minus(old).breaks(&[Num::ZERO])]);
        let (old, new) = (old.cut_at(&starts), new.cut_at(&starts));
        let mut effect = Effect::default();
        for ((a, end), b) in old.spans().zip(new.segments()) {
            effect.add_point(&a.start, a.at_start.as_ref(), b.at_start.as_ref());
            let stretch = QuantityRange {
                from: a.start.clone(),
                includes_from: false,
                to: end.cloned(),
                includes_to: false,
            };
            effect.add_stretch(stretch, a.after.as_ref(), b.after.as_ref());
        }
        // Equal amounts at a quantity of exactly zero are not worth a range of their own.
        if let [(first, Trend::Same), (second, _), ..] = effect.ranges.as_mut_slice()
            && first.is_point()
        {
            second.includes_from = false;
            effect.ranges.remove(0);
        }
        let changing = effect
            .ranges
            .iter()
            .filter(|(stretch, trend)| !(stretch.is_point() && *trend == Trend::Same))
            .collect::<Vec<_>>();
        let turns = changing.windows(2).filter(|pair| {
            matches!(
                (pair[0].1, pair[1].1),
                (Trend::Dearer, Trend::Cheaper) | (Trend::Cheaper, Trend::Dearer)
            )
        });
        effect.crossovers = turns.map(|pair| pair[1].0.from.clone()).collect();
        effect.crossovers.dedup();
        effect
    }

    /// The effect on the quantities inside `limits` only.
    pub fn within(old: &Curve, new: &Curve, limits: &Interval) -> Effect {
        let mut effect = Effect::between(&old.within(limits), &new.within(limits));
        effect.ranges.retain(|(stretch, trend)| {
            let is_below = stretch.to.is_some() && stretch.to <= limits.low;
            let is_above = limits.high.as_ref().is_some_and(|high| stretch.from >= *high);
            *trend != Trend::Unpriced || !(is_below || is_above)
        });
        effect
    }

    /// The largest rise as a share of the old amount, or `None` if it has no bound.
    pub fn largest_share(&self) -> Option<Num> {
        self.relative.most.as_ref().map_or(Some(Num::ZERO), |most| Some(most.value.clone()?.max(Num::ZERO)))
    }

    pub fn has(&self, trend: Trend) -> bool {
        self.ranges.iter().any(|(_, own)| *own == trend)
    }

    /// Whether nothing changes for any quantity.
    pub fn is_none(&self) -> bool {
        self.ranges.iter().all(|(_, trend)| matches!(trend, Trend::Same | Trend::Unpriced))
    }

    fn add_range(&mut self, stretch: QuantityRange, old: Option<&Num>, new: Option<&Num>) {
        let trend = Trend::between(old, new);
        if trend == Trend::Dearer && old.is_some_and(Num::is_zero) {
            let whole = Extremum { value: None, stretch: stretch.clone(), approached: None };
            match &mut self.relative.most {
                Some(most) if self.rises_from_zero => _ = most.stretch.absorb(&stretch),
                most => *most = Some(whole),
            }
            self.rises_from_zero = true;
        }
        if !self.ranges.last_mut().is_some_and(|(last, own)| *own == trend && last.absorb(&stretch)) {
            self.ranges.push((stretch, trend));
        }
    }

    fn add_point(&mut self, x: &Num, old: Option<&Num>, new: Option<&Num>) {
        let stretch = QuantityRange::point(x);
        if let Some((old, new)) = old.zip(new) {
            let change = new - old;
            if let Some(share) = change.checked_div(&old.abs()) {
                self.relative.offer(&Ok(share), &stretch, None);
            }
            self.absolute.offer(&Ok(change), &stretch, None);
        }
        self.add_range(stretch, old, new);
    }

    /// Adds an open range. Inside it neither the old amount nor the change crosses zero, so their ratio is monotonic.
    fn add_stretch(
        &mut self,
        stretch: QuantityRange,
        old: Option<&LinearFunction>,
        new: Option<&LinearFunction>,
    ) {
        let x = inside(&stretch.from, stretch.to.as_ref());
        let (old_value, new_value) = (old.map(|line| line.at(&x)), new.map(|line| line.at(&x)));
        if let Some((old, new)) = old.zip(new) {
            let change = new.plus(&old.times(&Num::int(-1)));
            let size = old.times(&Num::int(if old.at(&x).is_negative() { -1 } else { 1 }));
            let rises = change.at(&x).is_positive();
            let limit = |divisor: &LinearFunction, at: Option<&Num>| {
                let (values, slopes) = (
                    at.map(|at| (change.at(at), divisor.at(at))),
                    (change.slope.clone(), divisor.slope.clone()),
                );
                // The ratio of the values. At infinity, or where both values are zero, the ratio of the slopes.
                // Of two flat lines, the ratio of the offsets.
                let (above, below) = values
                    .into_iter()
                    .chain([slopes])
                    .find(|(above, below)| !above.is_zero() || !below.is_zero())
                    .unwrap_or_else(|| (change.offset.clone(), divisor.offset.clone()));
                above.checked_div(&below).ok_or(rises)
            };
            let ends = |divisor: &LinearFunction| {
                (limit(divisor, Some(&stretch.from)), limit(divisor, stretch.to.as_ref()))
            };
            let (first, last) = ends(&LinearFunction::flat(Num::ONE));
            self.absolute.offer_between(first, last, &stretch);
            if !size.at(&x).is_zero() {
                let (first, last) = ends(&size);
                self.relative.offer_between(first, last, &stretch);
            }
        }
        self.add_range(stretch, old_value.as_ref(), new_value.as_ref());
    }
}
