//! Estimates what the periods after a ledger's end will cost: their own fees, plus usage at the latest rate.

use crate::base::num::{Num, RoundMode};
use crate::base::time::{Cadence, Instant, Length, Period, Window};
use crate::engine::{AccountFrame, Fees};
use crate::lang::ir::Tariff;

const DAY: Num = Num::int(86_400);

/// How far a projection looks for the time at which the money runs out.
pub const PROJECTION_LENGTH: Length = Length::Months(12);

/// The time whose fees a projection needs, for a ledger over a span.
pub fn projected_span(tariff: &Tariff, span: Period) -> Period {
    let calendar = &tariff.calendar;
    // Going two periods back covers an account's last whole period, whatever its anchor.
    let recent = calendar.start_before(Window::Period, span.end.earlier(&DAY), 2).max(span.start);
    let start = if tariff.requirements.reads_past_lines { span.start } else { recent };
    Period { start, end: PROJECTION_LENGTH.after(span.end, &calendar.zone) }
}

/// The assumed cost of future periods.
#[derive(Default)]
pub struct Projection {
    pub fees: Fees,
    /// What usage adds to the fees of a whole period.
    pub usage: Num,
}

/// Is told the cost of each period in turn, and keeps what usage added to the fees in the latest ones.
pub struct CostEstimator<'a> {
    frame: &'a AccountFrame<'a>,
    fees: &'a Fees,
    end: Instant,
    /// The step that lines are rounded to.
    step: Num,
    /// The last whole period or, if periods are shorter than a day, those of the last 24 hours.
    recent: Period,
    recent_usage: Num,
    /// The cost of usage in the period that has not ended: so far, and scaled up to the whole period.
    accrued: Option<(Num, Num)>,
}

impl<'a> CostEstimator<'a> {
    pub fn new(
        tariff: &Tariff,
        frame: &'a AccountFrame<'a>,
        span: Period,
        fees: &'a Fees,
    ) -> CostEstimator<'a> {
        let start_of = |instant| frame.calendar.period_of(instant).start;
        let end = start_of(span.end);
        let before = if frame.calendar.cadence < Cadence::Daily { end.earlier(&DAY) } else { end.previous() };
        let recent = Period { start: start_of(before).max(start_of(span.start)), end };
        CostEstimator {
            frame,
            fees,
            end: span.end,
            step: tariff.line_rounding().step,
            recent,
            recent_usage: Num::ZERO,
            accrued: None,
        }
    }

    pub fn add(&mut self, period: Period, charged: &Num) {
        if period.start < self.recent.start {
            return;
        }
        let usage = charged - &self.fees.of(period);
        // Less than the fees is charged where a pack pays them or billing is suspended. That must not count
        // as negative usage.
        let usage = if charged.is_negative() { usage } else { usage.max(Num::ZERO) };
        let read = period.overlap(Period { start: self.frame.billed.start, end: self.end });
        let scale = period.start.seconds_until(period.end).checked_div(&read.start.seconds_until(read.end));
        let scaled = scale
            .filter(|_| read != period)
            .map(|scale| (&usage * &scale).round_to(&self.step, RoundMode::Up));
        let whole = scaled.unwrap_or_else(|| usage.clone());
        match period.end > self.end {
            true => self.accrued = Some((usage, whole)),
            false => self.recent_usage += &whole,
        }
    }

    pub fn finish(self) -> Projection {
        let periods = Num::int(self.frame.calendar.periods_over(self.recent).count() as i128);
        let recent = self.recent_usage.checked_div(&periods).unwrap_or_default();
        // A few hours say little about a month, so the unfinished period is scaled up only if the recent ones
        // had no usage.
        let usage = match self.accrued {
            Some((_, whole)) if recent.is_zero() => whole,
            Some((so_far, _)) if so_far.is_positive() => recent.max(so_far),
            _ => recent,
        };
        Projection { fees: self.fees.clone(), usage }
    }
}
