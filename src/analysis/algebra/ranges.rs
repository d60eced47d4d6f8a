//! The range of values that an expression can have, by interval arithmetic. Every proof of a sign rests on this file.
//!
//! A field starts from zero unless it allows negative values, a known option is a point, and a price spans the cells
//! that may apply. Operators and folds then combine these intervals. The result holds for all usage, and may be wider
//! than any usage reaches.

use std::cell::RefCell;

use hashbrown::HashMap;

use super::{ChargeSums, Interval};
use crate::base::num::Num;
use crate::base::time::{Calendar, Instant, Window};
use crate::lang::interpret::{Scope, find_schedule, holds, number};
use crate::lang::ir::{
    Arithmetic, CalendarProperty, Expr, Fingerprint, Fold, FoldBounds, Kind, Price, Reach, Reads, TierBasis,
    TierSchedule,
};
use crate::lang::schema::{Schema, Value};

const DAY: i128 = 86_400;

/// Whether no usage and no contract can make the expression negative.
pub fn is_never_negative(expr: &Expr, schema: &Schema) -> bool {
    RangeAnalysis::new(schema, &schema.locations, &PriceRangeCache::default()).of(expr).is_never_negative()
}

/// The ranges of the prices and of the fees in whole tables, which are slow to compute again.
#[derive(Default)]
pub struct PriceRangeCache(RefCell<HashMap<Fingerprint, [Interval; 2]>>);

/// Computes the ranges of expressions in a scope.
#[derive(Clone, Copy)]
pub struct RangeAnalysis<'a> {
    schema: &'a Schema,
    pub scope: &'a dyn Scope,
    tables: &'a PriceRangeCache,
    /// With a calendar, the lengths and the counts of windows get tighter bounds.
    pub calendar: Option<&'a Calendar>,
    /// What is known of the earlier charges. Without it, a charge can have any value.
    sums: Option<&'a ChargeSums>,
}

impl<'a> RangeAnalysis<'a> {
    pub fn new(schema: &'a Schema, scope: &'a dyn Scope, tables: &'a PriceRangeCache) -> RangeAnalysis<'a> {
        RangeAnalysis { schema, scope, tables, calendar: None, sums: None }
    }

    pub fn with(self, sums: &'a ChargeSums) -> RangeAnalysis<'a> {
        RangeAnalysis { sums: Some(sums), ..self }
    }

    pub fn of(&self, expr: &Expr) -> Interval {
        if let Some(sums) = self.sums.filter(|_| expr.reads.any(Reads::CHARGE))
            && let Some(limits) = sums.limits_of(expr, &RangeAnalysis { sums: None, ..*self })
        {
            return limits;
        }
        let or_zero = |own: Interval| own.hull(&Interval::ZERO);
        let folded = |fold: Fold, value: &Expr| match fold.properties().bounds {
            FoldBounds::FromZero => Interval::FROM_ZERO,
            FoldBounds::SignOfValues => self.of(value).summed(),
            FoldBounds::RangeOfValues => or_zero(self.of(value)),
        };
        // What the scope knows of this line need not hold for other keys, accounts and times.
        let elsewhere = RangeAnalysis { scope: &self.schema.locations, ..*self };
        match &expr.kind {
            Kind::Constant(_) | Kind::Option(_) | Kind::Lookup(_)
                if let Ok(known) = number(expr, self.scope) =>
            {
                Interval::point(known)
            }
            Kind::Option(setting) if !setting.allow_negative => {
                setting.default.iter().fold(Interval::FROM_ZERO, |all, default| all.hull(&self.of(default)))
            }
            Kind::Field { id, .. } => {
                let field = &self.schema.fields[*id];
                match (field.number(), &field.default) {
                    (_, Some(Value::Number(default))) if default.is_negative() => Interval::ANY,
                    (Some(own), _) if !own.allow_negative && !own.unit.is_date() => Interval::FROM_ZERO,
                    _ => Interval::ANY,
                }
            }
            Kind::Duration | Kind::Age => Interval::FROM_ZERO,
            Kind::Calendar(window, facet) => self.of_calendar(*window, *facet),
            Kind::Named { body, .. } => self.of(body),
            Kind::Meter(meter) => folded(meter.fold, &meter.value),
            Kind::Aggregate(aggregate) if aggregate.fold == Fold::Count && aggregate.keys.is_empty() => {
                let most = aggregate.window.and_then(|window| self.windows_in_period(window));
                Interval { high: most.map(Num::int), ..Interval::FROM_ZERO }
            }
            Kind::Aggregate(aggregate) => folded(aggregate.fold, &aggregate.value),
            Kind::Reach(Reach::Time(..), operand) => {
                RangeAnalysis { sums: None, calendar: None, ..elsewhere }.of(operand)
            }
            Kind::Reach(Reach::Key(_) | Reach::Accounts, operand) => elsewhere.of(operand),
            Kind::Share { total, .. } => or_zero(elsewhere.of(total)),
            Kind::Lookup(price) => self.prices(price)[0].clone(),
            // A pack can cover any part of what a step prices.
            Kind::AtRate { quantity, rate, .. } => or_zero(self.of(quantity)).times(&self.of(rate)),
            Kind::AtPrice { quantity, price, climb, .. } => {
                let ([prices, fees], mut quantity) = (self.prices(price), self.of(quantity));
                if self.refuses_negatives(price) && !matches!(climb, Some((TierBasis::TieredBy, _))) {
                    quantity = quantity.max(&Interval::ZERO);
                }
                quantity.summed().times(&prices).summed().plus(&fees.summed())
            }
            Kind::Negate(inner) => self.of(inner).negated(),
            Kind::Arithmetic(operator, a, b) => arithmetic(*operator, &self.of(a), &self.of(b)),
            Kind::If(branches, otherwise) => {
                branches.iter().rev().fold(self.of(otherwise), |rest, (test, value)| {
                    match holds(test, self.scope) {
                        Ok(true) => self.of(value),
                        Ok(false) => rest,
                        Err(_) => rest.hull(&self.of(value)),
                    }
                })
            }
            Kind::Constant(_)
            | Kind::Option(_)
            | Kind::Balance
            | Kind::Spent(_)
            | Kind::Charge(_)
            | Kind::Times(_)
            | Kind::Region(..)
            | Kind::Compare(..)
            | Kind::Is(..)
            | Kind::Not(_)
            | Kind::Logic(..) => Interval::ANY,
        }
    }

    /// A step of which the expression is always a multiple, if the expression is a count or is rounded.
    pub fn step_of(&self, expr: &Expr) -> Option<Num> {
        match &expr.unnamed().kind {
            Kind::Arithmetic(Arithmetic::Rounded(_), _, step) => {
                number(step, self.scope).ok().filter(Num::is_positive)
            }
            Kind::Calendar(_, CalendarProperty::Days) => Some(Num::int(DAY)),
            // `--spread` may divide a row among periods, so only a fold over groups keeps the step of its values.
            Kind::Aggregate(aggregate) if aggregate.fold == Fold::Count => Some(Num::ONE),
            Kind::Aggregate(aggregate) if aggregate.fold.properties().keeps_step => {
                self.step_of(&aggregate.value)
            }
            // `count()` is a sum of ones.
            Kind::Meter(meter) if meter.fold == Fold::Sum && meter.value.reads == Reads::NOTHING => {
                number(&meter.value, self.scope).ok().filter(Num::is_positive)
            }
            _ => None,
        }
    }

    /// Whether every schedule that may apply has tiers, so that pricing a negative quantity is an error.
    pub fn refuses_negatives(&self, price: &Price) -> bool {
        let has_tiers = |(_, schedule): &(_, TierSchedule)| schedule.edge.is_some();
        price.table.model.is_some()
            && find_schedule(price, self.scope)
                .map_or_else(|_| price.table.schedules.iter().all(has_tiers), has_tiers)
    }

    /// The range of the prices that may apply, and the range of their fees.
    pub fn prices(&self, price: &Price) -> [Interval; 2] {
        if let Ok((_, schedule)) = find_schedule(price, self.scope) {
            return self.of_schedules(std::iter::once(schedule));
        }
        if let Some(known) = self.tables.0.borrow().get(&price.table.fingerprint) {
            return known.clone();
        }
        let anywhere = RangeAnalysis { scope: &self.schema.locations, sums: None, ..*self };
        let limits = anywhere.of_schedules(price.table.schedules.iter().map(|(_, schedule)| schedule));
        self.tables.0.borrow_mut().insert(price.table.fingerprint, limits.clone());
        limits
    }

    fn of_schedules<'l>(&self, schedules: impl Iterator<Item = &'l TierSchedule>) -> [Interval; 2] {
        let each = schedules.flat_map(|schedule| &schedule.tiers).filter_map(|tier| {
            let rate = tier.rate.as_ref()?;
            let moving = tier.dynamic_price.as_ref().map(|price| self.of(price));
            Some([moving.unwrap_or(Interval::point(rate.price.clone())), Interval::point(rate.fee.clone())])
        });
        each.reduce(|[a, b], [c, d]| [a.hull(&c), b.hull(&d)]).unwrap_or([Interval::ZERO; 2])
    }

    /// An upper bound on the windows of one kind that a period overlaps.
    fn windows_in_period(&self, window: Window) -> Option<i128> {
        let calendar = self.calendar?;
        let (period, window) = (calendar.cadence.window(), window.resolve(calendar.cadence));
        let (days, shift) = (days_in(period).1, largest_shift(calendar));
        Some(match window {
            _ if window.contains(period) => 1,
            // Each change of the clocks may start a window of its own.
            Window::Minutes(minutes) => {
                (days * DAY + shift) / (60 * i128::from(minutes)) + 4 * shift.signum()
            }
            Window::Day => days,
            Window::Month => days / 30 + 2 * i128::from(period == Window::Week),
            Window::Week | Window::Quarter | Window::Year | Window::Period => {
                days / days_in(window).0.max(1) + 2
            }
        })
    }

    fn of_calendar(&self, window: Window, facet: CalendarProperty) -> Interval {
        let (least, most) =
            days_in(self.calendar.map_or(window, |calendar| window.resolve(calendar.cadence)));
        let shift = || self.calendar.map_or(DAY, largest_shift);
        let (least, most) = match facet {
            CalendarProperty::Start | CalendarProperty::End => return Interval::ANY,
            CalendarProperty::Days => (least * DAY, most * DAY),
            CalendarProperty::Length => ((least * DAY - shift()).max(0), most * DAY + shift()),
            CalendarProperty::Left => (0, most * DAY + shift()),
        };
        Interval::between(Num::int(least), Num::int(most))
    }
}

/// The least and the most calendar days in a window.
fn days_in(window: Window) -> (i128, i128) {
    match window {
        Window::Minutes(_) => (0, 1),
        Window::Day => (1, 1),
        Window::Week => (7, 7),
        Window::Month => (28, 31),
        Window::Quarter => (89, 92),
        Window::Year => (365, 366),
        Window::Period => (0, 366),
    }
}

/// How many seconds clock changes can add to a window or take from it. The zone's offset is sampled every 91 days for
/// 100 years.
fn largest_shift(calendar: &Calendar) -> i128 {
    let instants = (0..400).filter_map(|quarter| Instant::EARLIEST.plus(&Num::int(quarter * 91 * DAY)));
    let offsets: Vec<i128> = instants.map(|instant| calendar.zone.offset_at(instant).into()).collect();
    offsets.iter().max().zip(offsets.iter().min()).map_or(0, |(most, least)| most - least)
}

fn arithmetic(operator: Arithmetic, a: &Interval, b: &Interval) -> Interval {
    match operator {
        Arithmetic::Add => a.plus(b),
        Arithmetic::Subtract => a.plus(&b.negated()),
        Arithmetic::Multiply | Arithmetic::For => a.times(b),
        Arithmetic::Divide => a.times(&b.inverse()),
        Arithmetic::Beyond => a.plus(&b.negated()).max(&Interval::ZERO),
        Arithmetic::AtLeast => a.max(b),
        Arithmetic::AtMost => a.min(b),
        Arithmetic::Rounded(mode) => {
            match b.low.as_ref().filter(|step| b.low == b.high && step.is_positive()) {
                Some(step) => {
                    let round = |end: &Option<Num>| end.as_ref().map(|end| end.round_to(step, mode));
                    Interval { low: round(&a.low), high: round(&a.high) }
                }
                None => a.summed(),
            }
        }
        Arithmetic::AddMonths => Interval::ANY,
    }
}
