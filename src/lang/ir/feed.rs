//! How finely each meter of a charge must be read, so that everything around it can be worked out later.

use std::sync::Arc;

use super::{Expr, Facet, Fingerprint, Key, Kind, Meter, Reach, Reads, TimeReach, Times};
use crate::base::lists::distinct;
use crate::base::time::{Cadence, Calendar, Instant, Period, Window};

/// One use of a meter in a charge.
#[derive(Debug, Clone)]
pub struct Feed {
    pub meter: Arc<Meter>,
    /// The groups and reaches around it, chained by [`Fingerprint::then`] from the outside in.
    pub path: Fingerprint,
    /// The paths, from its last reach on, whose rows are its own. A line's path is the default one.
    pub owners: Vec<Fingerprint>,
    pub keys: Vec<Key>,
    /// The same for feeds that are read alike, which share a meter's readings.
    pub grouping: Fingerprint,
    /// The stretch of time that its readings tell apart inside a period.
    pub slot: Option<Window>,
    /// The same, also where it keeps the total of every moment and so needs no slots.
    pub grain: Option<Window>,
    pub cut: Cut,
    pub is_billed: bool,
    /// One reading holds the rows of all accounts.
    pub is_pooled: bool,
    /// The condition of a shared charge, which keeps rows out of its pool.
    pub gate: Option<Expr>,
    /// It also reads the rows of keys and accounts for which its charge is off.
    pub looks_aside: bool,
    /// From the outside in. With any, it also reads rows of times at which its charge is off or not in force.
    pub reaches: Vec<(TimeReach, Window)>,
}

impl Feed {
    /// What its readings are filed under, beside their keys.
    pub fn id(&self) -> (Fingerprint, Fingerprint) {
        (self.grouping, self.meter.fingerprint)
    }

    /// Whether it reads the rows of its charge's lines, and no others.
    pub fn is_direct(&self) -> bool {
        self.owners.contains(&Fingerprint::default())
    }

    /// Whether its rows, at whatever time, are those of one account and one set of these keys.
    pub fn follows(&self, keys: &[Key]) -> bool {
        let keeps_keys = keys.len() <= self.keys.len() && keys.iter().zip(&self.keys).all(|(a, b)| a.is(b));
        self.is_direct() || (!self.reaches.is_empty() && !self.is_pooled && keeps_keys)
    }

    /// All the time that it may read for a period.
    pub fn extent(&self, period: Period, calendar: &Calendar) -> Period {
        self.reaches.iter().fold(period, |range, reach| reach.0.widen(reach.1, range, calendar))
    }
}

/// Where a span must be cut before a feed can read it, beside the ends of periods.
#[derive(Debug, Clone, Default)]
pub struct Cut {
    windows: Vec<Window>,
    pub times: Vec<Arc<Times>>,
}

impl PartialEq for Cut {
    fn eq(&self, other: &Cut) -> bool {
        let times = |cut: &Cut| cut.times.iter().map(|times| times.fingerprint).collect::<Vec<_>>();
        self.windows == other.windows && times(self) == times(other)
    }
}

impl Cut {
    pub fn is_none(&self) -> bool {
        self.windows.is_empty() && self.times.is_empty()
    }

    pub fn windows(&self) -> &[Window] {
        &self.windows
    }

    /// The first cut inside a span, or else its end.
    pub fn next(&self, span: Period, calendar: &Calendar) -> Instant {
        let ends = self.windows.iter().map(|window| calendar.window_of(*window, span.start).end);
        let end = ends.fold(span.end, Instant::min);
        self.times.iter().fold(end, |end, times| times.timetable.next_change(&calendar.zone, span.start, end))
    }

    /// Such as "day or band of `season`".
    pub fn describe(&self) -> String {
        let bands = self.times.iter().map(|times| format!("band of `{}`", times.name));
        crate::base::text::list(self.windows.iter().map(Window::to_string).chain(bands), "or")
    }
}

/// The feeds of a charge's `bill` and `when`. `refills` are the windows in which packs draw on its lines.
pub fn feeds(
    keys: &[Key],
    bill: &Expr,
    when: Option<&Expr>,
    cadence: Cadence,
    refills: &[Window],
) -> Vec<Feed> {
    let mut walk = Walk { cadence, when: when.cloned(), feeds: Vec::new(), is_billed: true };
    let line = Setting { owners: vec![Fingerprint::default()], keys: keys.to_vec(), ..Setting::default() };
    walk.visit(bill, &Setting { windows: refills.to_vec(), ..line.clone() });
    walk.is_billed = false;
    when.into_iter().for_each(|when| walk.visit(when, &line));
    walk.feeds
}

#[derive(Clone, Default)]
struct Setting {
    path: Fingerprint,
    owners: Vec<Fingerprint>,
    keys: Vec<Key>,
    windows: Vec<Window>,
    is_pooled: bool,
    gate: Option<Expr>,
    looks_aside: bool,
    reaches: Vec<(TimeReach, Window)>,
}

impl Setting {
    fn beyond(&self, whole: &Expr, reaches: &[Reach]) -> Setting {
        let mut inner =
            Setting { path: self.path.then(whole.fingerprint), owners: Vec::new(), ..self.clone() };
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

struct Walk {
    cadence: Cadence,
    when: Option<Expr>,
    feeds: Vec<Feed>,
    is_billed: bool,
}

impl Walk {
    fn visit(&mut self, expr: &Expr, setting: &Setting) {
        match &expr.kind {
            Kind::Meter(meter) => self.add(meter, setting),
            Kind::Aggregate(aggregate) => {
                let mut inner = Setting { path: setting.path.then(expr.fingerprint), ..setting.clone() };
                inner.owners.push(inner.path);
                inner.keys.extend(aggregate.keys.iter().cloned());
                inner.windows.extend(aggregate.window);
                aggregate.operands().for_each(|operand| self.visit(operand, &inner));
            }
            Kind::Reach(reach, operand) => {
                let inner =
                    Setting { looks_aside: true, ..setting.beyond(expr, std::slice::from_ref(reach)) };
                self.visit(operand, &inner);
            }
            Kind::Share { total, across, weight } => {
                self.visit(weight, setting);
                // Whoever adds to the pool has a line in it, so that its cost cannot be left without lines.
                if weight.has_own_meter() || setting.keys.iter().any(|key| key.expr.reads.any(Reads::FIELD)) {
                    total.meters().iter().for_each(|meter| self.add(meter, setting));
                }
                self.visit(total, &Setting { gate: self.when.clone(), ..setting.beyond(expr, across) });
            }
            kind => kind.children().into_iter().for_each(|child| self.visit(child, setting)),
        }
    }

    fn add(&mut self, meter: &Arc<Meter>, setting: &Setting) {
        if self
            .feeds
            .iter()
            .any(|feed| (feed.path, feed.meter.fingerprint) == (setting.path, meter.fingerprint))
        {
            return;
        }
        let is_finer = |window: &Window| !window.under(self.cadence).holds(self.cadence.window());
        // The totals of moments keep every instant and every span anyway.
        let mut windows: Vec<Window> = setting.windows.iter().copied().filter(is_finer).collect();
        let grain =
            windows.iter().copied().reduce(Window::common_part).map(|window| window.common_part(Window::Day));
        let slot = grain.filter(|_| !meter.totals_moments());
        windows.retain(|_| !meter.totals_moments() || !meter.follows_state());
        let mut times: Vec<Arc<Times>> = Vec::new();
        let read = std::iter::once(&meter.value)
            .chain(&meter.filter)
            .chain(setting.keys.iter().map(|key| &key.expr));
        for part in read.flat_map(Expr::all_parts) {
            match &part.kind {
                Kind::Times(own) if times.iter().all(|known| known.fingerprint != own.fingerprint) => {
                    times.push(own.clone())
                }
                Kind::Calendar(window, facet) if *facet != Facet::Left => {
                    windows.extend(Some(*window).filter(is_finer))
                }
                _ => {}
            }
        }
        let windows = distinct(windows);
        let keys: Vec<_> = setting.keys.iter().map(|key| key.expr.fingerprint).collect();
        let Setting { path, owners, keys: own_keys, is_pooled, gate, looks_aside, reaches, .. } =
            setting.clone();
        self.feeds.push(Feed {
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
            cut: Cut { windows, times },
            is_billed: self.is_billed,
            is_pooled,
            looks_aside,
            reaches,
        });
    }
}
