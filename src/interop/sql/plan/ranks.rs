//! The folds over ranked values that the query finishes itself. Pricing finishes all others, from finer readings.

use super::Plan;
use crate::base::num::Num;
use crate::base::time::{Anchor, Cadence, Instant, Window};
use crate::lang::interpret::{Outcome, Scope, Stop, holds};
use crate::lang::ir::{
    Aggregate, ArithmeticClass, Charge, Expr, Feed, Fingerprint, Fold, Kind, Meter, RankSelection, Reach,
    Reads, TimeReach, Top,
};
use crate::lang::schema::{Locations, Value};

/// A fold of a line's rows, or of its windows, that takes the values at some ranks.
pub struct Ranking<'j> {
    /// The meter that gives the values.
    pub feed: &'j Feed,
    /// The path to the fold, and its fingerprint.
    pub site: (Fingerprint, Fingerprint),
    pub fold: Fold,
    pub selection: RankSelection,
    pub top: Option<Top>,
    /// The windows whose values are ranked, or `None` if rows are.
    pub window: Option<RankedWindow>,
    /// It is worked out for each day, rather than for each period.
    pub is_daily: bool,
    /// It reads only the meter, in the window or over its day.
    pub filter: Option<&'j Expr>,
    pub fills_gaps: bool,
    /// What scales the meter into a value.
    pub factor: Num,
    pub column: usize,
}

#[derive(Clone, Copy)]
pub struct RankedWindow {
    pub minutes: u32,
    /// The SQL aggregate function that gives the meter's value in one window.
    pub function: &'static str,
}

impl Ranking<'_> {
    /// Whether a feed of its charge is read for nothing else.
    pub fn covers(&self, feed: &Feed) -> bool {
        let reaches = self.filter.into_iter().flat_map(|filter| {
            filter.collect(|part| {
                matches!(part.kind, Kind::Reach(..)).then(|| self.feed.path.then(part.fingerprint))
            })
        });
        feed.meter.fingerprint == self.feed.meter.fingerprint
            && reaches.chain([self.feed.path]).any(|path| path == feed.path)
    }
}

/// A day without rows.
struct Idle<'a>(&'a dyn Scope);

impl Scope for Idle<'_> {
    fn locations(&self) -> &Locations {
        self.0.locations()
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        if matches!(expr.kind, Kind::Reach(..)) { Ok(Value::Number(Num::ZERO)) } else { Err(Stop::Unknown) }
    }
}

#[derive(Clone, Copy, Default)]
struct Site {
    path: Fingerprint,
    is_daily: bool,
}

impl<'j> Plan<'j> {
    pub(super) fn rankings_of(&self, charge: &'j Charge) -> Vec<Ranking<'j>> {
        let (tariff, mut found) = (self.job.tariff, Vec::new());
        // Any of these may ask for a fold over a part of a period.
        if tariff.hold.is_none()
            && !tariff.changes_at_once()
            && tariff.anchor.is_none()
            && tariff.packs().is_empty()
        {
            for part in charge.when.iter().chain([&charge.bill]) {
                self.find_rankings(charge, part, Site::default(), &mut found);
            }
        }
        found
    }

    fn find_rankings(&self, charge: &'j Charge, expr: &'j Expr, site: Site, found: &mut Vec<Ranking<'j>>) {
        match &expr.kind {
            Kind::Meter(meter) => found.extend(self.of_rows(charge, meter, site)),
            Kind::Aggregate(aggregate) => {
                match (self.of_windows(charge, expr, aggregate, site), aggregate.window) {
                    (Some(ranking), _) => found.push(ranking),
                    (None, window @ (None | Some(Window::Day))) => {
                        let inner = Site {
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

    /// The feed of a meter, if the query can tell all its lines apart.
    fn whole_feed(&self, charge: &'j Charge, meter: &Meter, path: Fingerprint) -> Option<&'j Feed> {
        let feed = charge
            .feeds
            .iter()
            .find(|feed| (feed.path, feed.meter.fingerprint) == (path, meter.fingerprint))?;
        let is_dated = |part: &Expr| matches!(part.kind, Kind::Calendar(..));
        let is_known = self.whole(feed).all(|expr| self.obstacle(expr, &|_| false).is_none());
        (is_known && !feed.keys.iter().flat_map(|key| key.expr.collect(Some)).any(is_dated)).then_some(feed)
    }

    fn of_rows(
        &self,
        charge: &'j Charge,
        meter: &Meter,
        Site { path, is_daily }: Site,
    ) -> Option<Ranking<'j>> {
        Some(Ranking {
            feed: self.whole_feed(charge, meter, path).filter(|_| meter.ranks())?,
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

    fn of_windows(
        &self,
        charge: &'j Charge,
        whole: &Expr,
        aggregate: &'j Aggregate,
        site: Site,
    ) -> Option<Ranking<'j>> {
        let Some(window @ Window::Minutes(minutes)) = aggregate.window else { return None };
        let (meter, factor) = self.scaled_meter(&aggregate.value)?;
        let feed = self.whole_feed(charge, meter, site.path.then(whole.fingerprint))?;
        let (period, filter) = (self.calendar.cadence.window(), aggregate.filter.as_ref());
        let is_plain = aggregate.keys.is_empty()
            && aggregate.presence.is_none()
            && meter.top.is_none()
            && period.holds(window)
            && period != window
            && filter.is_none_or(|filter| period != Window::HOUR && self.reads_only(filter, meter));
        (is_plain && (!aggregate.fills_gaps || self.can_count_gaps(feed, filter, site))).then_some(Ranking {
            feed,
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

    /// A meter and the constant above zero that scales it, which leaves the order of its values as it is.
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

    fn reads_only(&self, filter: &Expr, meter: &Meter) -> bool {
        let is_it = |part: &Expr| matches!(&part.unnamed().kind, Kind::Meter(own) if own.fingerprint == meter.fingerprint);
        let is_known = |part: &Expr| match &part.kind {
            Kind::Reach(Reach::Time(TimeReach::Whole, Window::Day), inner) => is_it(inner),
            _ => is_it(part),
        };
        !filter.reads.any(Reads::FIELD) && self.obstacle(filter, &is_known).is_none()
    }

    /// Gaps rank below all values, so the query only counts them. That takes whole days of 24 hours.
    fn can_count_gaps(&self, feed: &Feed, filter: Option<&Expr>, site: Site) -> bool {
        let (tariff, calendar) = (self.job.tariff, &self.calendar);
        let is_even =
            |at: &Instant| [Instant::DAWN, Instant::NEVER].contains(at) || calendar.starts_period(*at);
        let knows_days = match filter {
            Some(filter) => {
                let idle = holds(filter, &Idle(&tariff.schema.locations));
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
            && self.is_never_negative(&feed.meter.value)
            && !feed.keys.iter().any(|key| key.expr.reads.any(Reads::CLOCK))
    }
}
