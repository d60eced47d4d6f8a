//! Looks up what each period of an account costs, with and without suspensions.

use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::engine::Suspension;

/// What each period costs, from each instant up to the next. See `AccountCosts::steps`.
type CostSteps = [(Instant, Num)];

/// What rating found that one account's periods cost.
#[derive(Clone, Copy)]
pub struct PeriodCosts<'a> {
    /// The costs if billing is never suspended.
    pub full: &'a CostSteps,
    /// The costs with the suspensions in `assumed`.
    pub rated: &'a CostSteps,
    pub assumed: &'a [Suspension],
}

/// Reads the costs of periods, which must be asked for in order of time.
pub struct CostCursor<'a> {
    full: &'a CostSteps,
    rated: &'a CostSteps,
    assumed: Vec<Period>,
}

/// The cost at an instant, and when the cost next changes. Earlier steps are dropped from `steps`.
fn step<'a>(steps: &mut &'a CostSteps, at: Instant) -> (&'a Num, Instant) {
    static NOTHING: Num = Num::ZERO;
    while steps.get(1).is_some_and(|(start, _)| *start <= at) {
        *steps = &steps[1..];
    }
    match *steps {
        [] => (&NOTHING, Instant::MAX),
        [(start, _), ..] if *start > at => (&NOTHING, *start),
        [(_, amount), rest @ ..] => (amount, rest.first().map_or(Instant::MAX, |(start, _)| *start)),
    }
}

/// How many seconds of a period lie in `spans`, which must be in order and must not overlap.
pub fn seconds_in(spans: &[Period], period: Period) -> Num {
    let later = &spans[spans.partition_point(|span| span.end <= period.start)..];
    let parts = later.iter().take_while(|span| span.start < period.end).map(|span| span.overlap(period));
    parts.fold(Num::ZERO, |sum, part| &sum + &part.start.seconds_until(part.end))
}

impl<'a> CostCursor<'a> {
    pub fn new(PeriodCosts { full, rated, assumed }: PeriodCosts<'a>) -> CostCursor<'a> {
        let assumed = assumed
            .iter()
            .filter(|suspension| suspension.resource.is_none())
            .map(|suspension| suspension.span)
            .collect();
        CostCursor { full, rated, assumed }
    }

    /// The first instant from `at` on whose period costs anything.
    pub fn next_cost(&mut self, at: Instant) -> Instant {
        let next = |steps: &mut &'a CostSteps| match step(steps, at) {
            (amount, next) if amount.is_zero() => next,
            _ => at,
        };
        next(&mut self.full).min(next(&mut self.rated))
    }

    /// What a period costs, and what it would cost without suspensions.
    ///
    /// If the account's `suspensions` take another share of the period than rating assumed, the first number
    /// is only an estimate. Another pass of rating then follows, and a good estimate makes it likelier to be
    /// the last.
    pub fn cost(&mut self, period: Period, suspensions: &[Period]) -> (Num, &'a Num) {
        let (full, rated) = (step(&mut self.full, period.start).0, step(&mut self.rated, period.start).0);
        if suspensions.is_empty() && self.assumed.is_empty() {
            return (rated.clone(), full);
        }
        let suspended = seconds_in(suspensions, period);
        if suspended == seconds_in(&self.assumed, period) {
            return (rated.clone(), full);
        }
        let all = period.start.seconds_until(period.end);
        ((full * &(&all - &suspended)).per(&all).round_places(12), full)
    }
}
