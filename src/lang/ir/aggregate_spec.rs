//! Derives from a charge what metering must aggregate, so that pricing can later evaluate the charge without rows.
//!
//! A walk goes down `bill` and `when` and tracks what encloses each meter. `per` adds keys and windows, `across`
//! removes a key or pools accounts, and `over` adds a window. At each meter, the walk emits an aggregate spec with
//! the keys and the finest window that it has collected. Specs with equal ids share one accumulator.

use std::sync::Arc;

use super::{
    CalendarProperty, Expr, Fingerprint, Key, Kind, Meter, Reach, Reads, SpanCuts, TimeReach, Times,
};
use crate::base::lists::distinct;
use crate::base::time::{Cadence, Calendar, Period, Window};

/// One use of a meter in a charge, with the keys and the time resolution at which metering must aggregate it.
/// The engine calls it a *feed*.
#[derive(Debug, Clone)]
pub struct AggregateSpec {
    pub meter: Arc<Meter>,
    /// Identifies the aggregates and reaches around the meter, chained by [`Fingerprint::then`] from the outside in.
    pub path: Fingerprint,
    /// The paths of the enclosing groups whose own rows the meter reads: those inside the innermost reach. The
    /// default fingerprint stands for the line itself.
    pub owners: Vec<Fingerprint>,
    pub keys: Vec<Key>,
    /// Equal for specs that group and cut rows alike.
    pub grouping: Fingerprint,
    /// The window for which metering keeps a separate result inside a period, if it keeps any.
    pub slot: Option<Window>,
    /// The finest window that pricing asks for. Unlike `slot`, it is also set for a meter that keeps the total of
    /// every moment.
    pub grain: Option<Window>,
    pub cut: SpanCuts,
    /// The meter is in `bill`, rather than only in `when`.
    pub is_billed: bool,
    /// The rows of all accounts are aggregated together.
    pub is_pooled: bool,
    /// For a meter in the total of a `shared` charge, the charge's `when`. Rows for which it is false stay
    /// out of the pool.
    pub gate: Option<Expr>,
    /// The meter is inside a reach, so it also reads rows for which the charge's `when` is false.
    pub ignores_when: bool,
    /// The time reaches around the meter, outermost first. With any, the meter also reads rows of times at which the
    /// charge is off or not in force.
    pub reaches: Vec<(TimeReach, Window)>,
}

impl AggregateSpec {
    /// The id under which metering stores this aggregate, beside the values of its keys.
    pub fn id(&self) -> (Fingerprint, Fingerprint) {
        (self.grouping, self.meter.fingerprint)
    }

    /// Whether the meter reads exactly the rows of its charge's lines.
    pub fn is_direct(&self) -> bool {
        self.owners.contains(&Fingerprint::default())
    }

    /// Whether the meter reads only rows of a line's own account and of its values of `keys`, at whatever time.
    pub fn follows(&self, keys: &[Key]) -> bool {
        let keeps_keys = keys.len() <= self.keys.len() && keys.iter().zip(&self.keys).all(|(a, b)| a.is(b));
        self.is_direct() || (!self.reaches.is_empty() && !self.is_pooled && keeps_keys)
    }

    /// The range of time that the meter may read to price a period.
    pub fn extent(&self, period: Period, calendar: &Calendar) -> Period {
        self.reaches.iter().fold(period, |range, reach| reach.0.widen(reach.1, range, calendar))
    }
}

/// The aggregate specs of a charge's `bill` and `when`. `refills` are the windows in which packs draw on its lines.
pub fn aggregate_specs(
    keys: &[Key],
    bill: &Expr,
    when: Option<&Expr>,
    cadence: Cadence,
    refills: &[Window],
) -> Vec<AggregateSpec> {
    let mut collector = SpecCollector { cadence, when: when.cloned(), feeds: Vec::new(), is_billed: true };
    let line =
        Enclosure { owners: vec![Fingerprint::default()], keys: keys.to_vec(), ..Enclosure::default() };
    collector.visit(bill, &Enclosure { windows: refills.to_vec(), ..line.clone() });
    collector.is_billed = false;
    when.into_iter().for_each(|when| collector.visit(when, &line));
    collector.feeds
}

/// What encloses the expression that the walk has reached. `windows` are those of the enclosing folds,
/// reaches and refills. The other fields mean what they do in a spec.
#[derive(Clone, Default)]
struct Enclosure {
    path: Fingerprint,
    owners: Vec<Fingerprint>,
    keys: Vec<Key>,
    windows: Vec<Window>,
    is_pooled: bool,
    gate: Option<Expr>,
    ignores_when: bool,
    reaches: Vec<(TimeReach, Window)>,
}

impl Enclosure {
    /// The context inside `whole`, which is a reach or a shared total.
    fn beyond(&self, whole: &Expr, reaches: &[Reach]) -> Enclosure {
        let mut inner =
            Enclosure { path: self.path.then(whole.fingerprint), owners: Vec::new(), ..self.clone() };
        for reach in reaches {
            match reach {
                Reach::Time(reach, window) => {
                    inner.windows.push(*window);
                    inner.reaches.push((*reach, *window));
                }
                Reach::Key(key) => inner.keys.retain(|own| !own.is(key)),
                Reach::Accounts => inner.is_pooled = true,
            }
        }
        inner
    }
}

struct SpecCollector {
    cadence: Cadence,
    when: Option<Expr>,
    feeds: Vec<AggregateSpec>,
    is_billed: bool,
}

impl SpecCollector {
    fn visit(&mut self, expr: &Expr, enclosure: &Enclosure) {
        match &expr.kind {
            Kind::Meter(meter) => self.add(meter, enclosure),
            Kind::Aggregate(aggregate) => {
                let mut inner =
                    Enclosure { path: enclosure.path.then(expr.fingerprint), ..enclosure.clone() };
                inner.owners.push(inner.path);
                inner.keys.extend(aggregate.keys.iter().cloned());
                inner.windows.extend(aggregate.window);
                aggregate.operands().for_each(|operand| self.visit(operand, &inner));
            }
            Kind::Reach(reach, operand) => {
                let inner =
                    Enclosure { ignores_when: true, ..enclosure.beyond(expr, std::slice::from_ref(reach)) };
                self.visit(operand, &inner);
            }
            Kind::Share { total, across, weight } => {
                self.visit(weight, enclosure);
                // Also meter the total at the line's own keys. Then every contributor to the pool has a line, so that
                // the pool's cost always has a line to go to.
                if weight.has_own_meter() || enclosure.keys.iter().any(|key| key.expr.reads.any(Reads::FIELD))
                {
                    total.meters().iter().for_each(|meter| self.add(meter, enclosure));
                }
                self.visit(total, &Enclosure { gate: self.when.clone(), ..enclosure.beyond(expr, across) });
            }
            kind => kind.children().into_iter().for_each(|child| self.visit(child, enclosure)),
        }
    }

    fn add(&mut self, meter: &Arc<Meter>, enclosure: &Enclosure) {
        if self
            .feeds
            .iter()
            .any(|spec| (spec.path, spec.meter.fingerprint) == (enclosure.path, meter.fingerprint))
        {
            return;
        }
        let is_finer = |window: &Window| !window.resolve(self.cadence).contains(self.cadence.window());
        // A meter that keeps the total of each moment needs no slots, and its spans need no cuts at windows
        // if `Meter::follows_state` holds.
        let mut windows: Vec<Window> = enclosure.windows.iter().copied().filter(is_finer).collect();
        let grain = windows
            .iter()
            .copied()
            .reduce(Window::common_divisor)
            .map(|window| window.common_divisor(Window::Day));
        let slot = grain.filter(|_| !meter.totals_moments());
        windows.retain(|_| !meter.totals_moments() || !meter.follows_state());
        let mut times: Vec<Arc<Times>> = Vec::new();
        let read = std::iter::once(&meter.value)
            .chain(&meter.filter)
            .chain(enclosure.keys.iter().map(|key| &key.expr));
        for part in read.flat_map(Expr::all_parts) {
            match &part.kind {
                Kind::Times(own) if times.iter().all(|known| known.fingerprint != own.fingerprint) => {
                    times.push(own.clone())
                }
                Kind::Calendar(window, facet) if *facet != CalendarProperty::Left => {
                    windows.extend(Some(*window).filter(is_finer))
                }
                _ => {}
            }
        }
        let windows = distinct(windows);
        let keys: Vec<_> = enclosure.keys.iter().map(|key| key.expr.fingerprint).collect();
        let Enclosure {
            path,
            owners,
            keys: own_keys,
            is_pooled,
            gate,
            ignores_when: looks_aside,
            reaches,
            ..
        } = enclosure.clone();
        self.feeds.push(AggregateSpec {
            meter: meter.clone(),
            grouping: Fingerprint::of(&(
                keys,
                slot,
                &windows,
                is_pooled,
                gate.as_ref().map(|gate| gate.fingerprint),
            )),
            gate,
            path,
            owners,
            keys: own_keys,
            slot,
            grain,
            cut: SpanCuts { windows, times },
            is_billed: self.is_billed,
            is_pooled,
            ignores_when: looks_aside,
            reaches,
        });
    }
}
