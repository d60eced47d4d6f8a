//! Finds the folds over sorted values that the query can finish itself, such as a percentile of five-minute peaks.
//!
//! This only makes the result smaller. Pricing finishes every other fold, from a reading for each window or value.

use super::QueryPlan;
use crate::base::num::Num;
use crate::base::time::{Anchor, Cadence, Instant, Window};
use crate::lang::interpret::{EvalError, EvalResult, Scope, holds};
use crate::lang::ir::{
    Aggregate, AggregateSpec, ArithmeticClass, Charge, Expr, Fingerprint, Fold, Kind, Meter, RankSelection,
    Reach, Reads, TimeReach, Top,
};
use crate::lang::schema::{Locations, Value};

/// A fold of a line's rows or windows that the query finishes by sorting their values.
pub struct Ranking<'j> {
    /// The meter that gives the values.
    pub spec: &'j AggregateSpec,
    /// The path to the fold, as in `AggregateSpec::path`, and the fold's fingerprint.
    pub site: (Fingerprint, Fingerprint),
    pub fold: Fold,
    pub selection: RankSelection,
    pub top: Option<Top>,
    /// The windows whose values are ranked, or `None` if rows are.
    pub window: Option<RankedWindow>,
    /// The fold is computed for each day, rather than for each period.
    pub is_daily: bool,
    /// The condition on windows. It reads only the meter, in the window or over the window's day.
    pub filter: Option<&'j Expr>,
    pub fills_gaps: bool,
    /// The constant that turns the meter's value into the value that is folded.
    pub factor: Num,
    /// The number in the names of the result columns.
    pub column: usize,
}

#[derive(Clone, Copy)]
pub struct RankedWindow {
    pub minutes: u32,
    /// The SQL aggregate function that gives the meter's value in one window.
    pub function: &'static str,
}

impl Ranking<'_> {
    /// Whether the charge reads an aggregate spec only for this ranking: as its values, or in its filter.
    pub fn covers(&self, spec: &AggregateSpec) -> bool {
        let reaches = self.filter.into_iter().flat_map(|filter| {
            filter.collect(|part| {
                matches!(part.kind, Kind::Reach(..)).then(|| self.spec.path.then(part.fingerprint))
            })
        });
        spec.meter.fingerprint == self.spec.meter.fingerprint
            && reaches.chain([self.spec.path]).any(|path| path == spec.path)
    }
}

/// The scope of a day without rows, in which every meter is zero.
struct EmptyDay<'a>(&'a dyn Scope);

impl Scope for EmptyDay<'_> {
    fn locations(&self) -> &Locations {
        self.0.locations()
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        if matches!(expr.kind, Kind::Reach(..)) {
            Ok(Value::Number(Num::ZERO))
        } else {
            Err(EvalError::Unknown)
        }
    }
}

/// Where in a charge the search for rankings is.
#[derive(Clone, Copy, Default)]
struct FoldSite {
    path: Fingerprint,
    is_daily: bool,
}

impl<'j> QueryPlan<'j> {
    pub(super) fn rankings_of(&self, charge: &'j Charge) -> Vec<Ranking<'j>> {
        let (tariff, mut found) = (self.job.tariff, Vec::new());
        // Changes inside a period, periods that differ by account, and packs may each need a fold over a part of a
        // period.
        if tariff.hold.is_none()
            && !tariff.changes_at_once()
            && tariff.anchor.is_none()
            && tariff.packs().is_empty()
        {
            for part in charge.when.iter().chain([&charge.bill]) {
                self.find_rankings(charge, part, FoldSite::default(), &mut found);
            }
        }
        found
    }

    fn find_rankings(
        &self,
        charge: &'j Charge,
        expr: &'j Expr,
        site: FoldSite,
        found: &mut Vec<Ranking<'j>>,
    ) {
        match &expr.kind {
            Kind::Meter(meter) => found.extend(self.of_rows(charge, meter, site)),
            Kind::Aggregate(aggregate) => {
                match (self.of_windows(charge, expr, aggregate, site), aggregate.window) {
                    (Some(ranking), _) => found.push(ranking),
                    (None, window @ (None | Some(Window::Day))) => {
                        let inner = FoldSite {
                            path: site.path.then(expr.fingerprint),
                            is_daily: site.is_daily || window.is_some(),
                        };
                        aggregate
                            .operands()
                            .for_each(|operand| self.find_rankings(charge, operand, inner, found));
                    }
                    _ => {}
                }
            }
            Kind::Reach(..) | Kind::Share { .. } => {}
            kind => {
                kind.children().into_iter().for_each(|child| self.find_rankings(charge, child, site, found))
            }
        }
    }

    /// The aggregate spec of a meter, if the query can compute its value, its filter and its keys.
    fn computable_spec(
        &self,
        charge: &'j Charge,
        meter: &Meter,
        path: Fingerprint,
    ) -> Option<&'j AggregateSpec> {
        let spec = charge
            .specs
            .iter()
            .find(|spec| (spec.path, spec.meter.fingerprint) == (path, meter.fingerprint))?;
        let is_dated = |part: &Expr| matches!(part.kind, Kind::Calendar(..));
        let is_known = self.cross_group_exprs(spec).all(|expr| self.obstacle(expr, &|_| false).is_none());
        (is_known && !spec.keys.iter().flat_map(|key| key.expr.collect(Some)).any(is_dated)).then_some(spec)
    }

    /// The ranking for a meter that ranks rows.
    fn of_rows(
        &self,
        charge: &'j Charge,
        meter: &Meter,
        FoldSite { path, is_daily }: FoldSite,
    ) -> Option<Ranking<'j>> {
        Some(Ranking {
            spec: self.computable_spec(charge, meter, path).filter(|_| meter.ranks())?,
            site: (path, meter.fingerprint),
            fold: meter.fold,
            selection: meter.fold.properties().sql_ranks?,
            top: meter.top,
            window: None,
            is_daily,
            filter: None,
            fills_gaps: false,
            factor: Num::ONE,
            column: 0,
        })
    }

    /// The ranking for an aggregate of one meter over windows of minutes. `whole` is the aggregate's expression.
    fn of_windows(
        &self,
        charge: &'j Charge,
        whole: &Expr,
        aggregate: &'j Aggregate,
        site: FoldSite,
    ) -> Option<Ranking<'j>> {
        let Some(window @ Window::Minutes(minutes)) = aggregate.window else { return None };
        let (meter, factor) = self.scaled_meter(&aggregate.value)?;
        let spec = self.computable_spec(charge, meter, site.path.then(whole.fingerprint))?;
        let (period, filter) = (self.calendar.cadence.window(), aggregate.filter.as_ref());
        let is_plain = aggregate.keys.is_empty()
            && aggregate.presence.is_none()
            && meter.top.is_none()
            && period.contains(window)
            && period != window
            && filter.is_none_or(|filter| period != Window::HOUR && self.reads_only(filter, meter));
        (is_plain && (!aggregate.fills_gaps || self.can_count_gaps(spec, filter, site))).then_some(Ranking {
            spec,
            site: (site.path, whole.fingerprint),
            fold: aggregate.fold,
            selection: aggregate.fold.properties().sql_ranks?,
            top: aggregate.top,
            window: Some(RankedWindow { minutes, function: meter.fold.state().sql_function()? }),
            is_daily: site.is_daily,
            filter,
            fills_gaps: aggregate.fills_gaps,
            factor,
            column: 0,
        })
    }

    /// A value as a meter times a positive constant, which leaves the order of the meter's values as it is.
    fn scaled_meter<'e>(&self, value: &'e Expr) -> Option<(&'e Meter, Num)> {
        let scaled = |inner, by: Num| self.scaled_meter(inner).map(|(meter, factor)| (meter, &factor * &by));
        let positive = |expr| self.constant_number(expr).filter(Num::is_positive);
        match &value.unnamed().kind {
            Kind::Meter(meter) => Some((meter, Num::ONE)),
            Kind::Arithmetic(operator, a, b) => match operator.class() {
                ArithmeticClass::Quotient => scaled(a, Num::ONE.per(&positive(b)?)),
                ArithmeticClass::Product => {
                    positive(b).map_or_else(|| scaled(b, positive(a)?), |by| scaled(a, by))
                }
                ArithmeticClass::Sum | ArithmeticClass::Step | ArithmeticClass::Calendar => None,
            },
            _ => None,
        }
    }

    /// Whether the query can compute a filter from the meter's value in a window and over that window's day.
    fn reads_only(&self, filter: &Expr, meter: &Meter) -> bool {
        let is_it = |part: &Expr| matches!(&part.unnamed().kind, Kind::Meter(own) if own.fingerprint == meter.fingerprint);
        let is_known = |part: &Expr| match &part.kind {
            Kind::Reach(Reach::Time(TimeReach::Whole, Window::Day), inner) => is_it(inner),
            _ => is_it(part),
        };
        !filter.reads.any(Reads::FIELD) && self.obstacle(filter, &is_known).is_none()
    }

    /// Whether the query can account for windows without rows by counting them. Their zeros must rank below all
    /// values, and the number of windows must be known, which takes whole days of 24 hours.
    fn can_count_gaps(&self, spec: &AggregateSpec, filter: Option<&Expr>, site: FoldSite) -> bool {
        let (tariff, calendar) = (self.job.tariff, &self.calendar);
        let is_even = |at: &Instant| [Instant::MIN, Instant::MAX].contains(at) || calendar.starts_period(*at);
        let knows_days = match filter {
            Some(filter) => {
                let idle = holds(filter, &EmptyDay(&tariff.schema.locations));
                !filter.has_own_meter() && idle.is_ok_and(|holds| !holds)
            }
            None => {
                site.is_daily
                    || calendar.cadence <= Cadence::Weekly
                    || (calendar.cadence == Cadence::Monthly && calendar.anchor == Anchor::Usual)
            }
        };
        knows_days
            && calendar.zone.fixed_offset().is_some()
            && [tariff.start(), self.read.start, self.read.end].iter().all(is_even)
            && self.is_never_negative(&spec.meter.value)
                != self.reversed_signs.contains(&spec.meter.value.fingerprint)
            && !spec.keys.iter().any(|key| key.expr.reads.any(Reads::CLOCK))
    }
}
