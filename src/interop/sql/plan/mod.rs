//! What a query must work out, whatever its dialect. Pricing makes the same plan to read the result.
//!
//! The query adds up rows that are alike in all that the tariff asks of them, and the interpreter then routes each
//! such group as it would one row. So SQL needs to know a filter or a key only where groups meet: in peaks and ranks.

mod describe;
mod exact;
mod ranks;
mod values;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use exact::is_date;
pub use ranks::{RankedWindow, Ranking};

use crate::base::diag::{Code, Diagnostic, Problem};
use crate::base::source::Span;
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Period, Window};
use crate::engine::{Job, Terms};
use crate::lang::interpret::is_ruled_out;
use crate::lang::ir::{Charge, Expr, Feed, Kind, Times};
use crate::lang::schema::{FieldId, Measure};

/// What a group of rows must tell of a meter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    /// The sums of the terms in its value.
    Sum,
    /// The lowest or the highest value, by this SQL function.
    Extreme(&'static str),
    /// The least and the highest value of its last moment, which must agree.
    Latest,
    /// The total of all groups at the moment when that total is highest.
    PeakTotal,
    /// The total of all groups at the last moment.
    LatestTotal,
    /// Nothing, since a [`Ranking`] has the result.
    Ranked,
    /// Nothing, since all its rows have one value.
    Alike,
}

/// The feeds that share their readings.
pub struct Gauge<'j> {
    pub feed: &'j Feed,
    pub way: Way,
    /// The shortest window that any of them tells apart.
    pub finest: Option<Window>,
    pub pass: usize,
    /// Gauges that the query works out alike share a number.
    pub column: usize,
}

/// One way to cut spans.
#[derive(Clone, Default)]
pub struct Pass {
    /// Its index among the tariff's cuts.
    pub cut: Option<u16>,
    pub windows: Vec<Window>,
    pub times: Vec<Arc<Times>>,
    /// It cuts more finely than the tariff does, for the totals of each window.
    pub is_finer: bool,
}

pub struct Plan<'j> {
    pub job: &'j Job<'j>,
    pub has_spans: bool,
    pub calendar: Calendar,
    /// Rows of other times are only checked and counted.
    pub read: Period,
    /// The fields that the table must have, and those of them that readings show. Both are in order of name.
    pub fields: Vec<FieldId>,
    pub shown: Vec<FieldId>,
    /// Numbers that all rows of a group share, because only the interpreter can work with them.
    pub pinned: Vec<Expr>,
    /// Comparisons that come out alike for all rows of a group.
    pub tests: Vec<Expr>,
    /// The terms that are added up.
    pub terms: Vec<Expr>,
    /// Every expression that the query works out.
    pub computed: Vec<Expr>,
    pub gauges: Vec<Gauge<'j>>,
    pub rankings: Vec<Ranking<'j>>,
    /// No group reaches over the end of such a window, or of a band.
    pub grain: Option<Window>,
    pub times: Vec<Arc<Times>>,
    pub passes: Vec<Pass>,
    pub reads_age: bool,
}

type Planned<T> = Result<T, Diagnostic>;

impl<'j> Plan<'j> {
    /// `has_spans` says that the table has spans, even if the tariff needs none.
    pub fn new(job: &'j Job<'j>, has_spans: bool) -> Planned<Plan<'j>> {
        job.check_window()?;
        let (tariff, read) = (job.tariff, read_time(job));
        let charges = charges_in_force(job, read);
        let parts: Vec<&Expr> = charges.iter().flat_map(|charge| charge.all_parts()).collect();
        let reads = |is_it: fn(&Kind) -> bool| parts.iter().any(|part| is_it(&part.kind));
        let has_spans =
            has_spans || tariff.schema.resource.is_some() || reads(|kind| matches!(kind, Kind::Duration));
        let (fields, shown, pinned, tests, terms, computed, gauges, rankings, grain, times, passes) =
            Default::default();
        let mut plan = Plan {
            job,
            has_spans,
            calendar: calendar(job, has_spans)?,
            read,
            fields,
            shown,
            pinned,
            tests,
            terms,
            computed,
            gauges,
            rankings,
            grain,
            times,
            passes,
            reads_age: reads(|kind| matches!(kind, Kind::Age)),
        };
        plan.choose_fields(&parts);
        charges.iter().for_each(|charge| plan.add_charge(charge));
        plan.settle_values(&charges)?;
        plan.choose_passes()?;
        plan.number_columns();
        Ok(plan)
    }

    fn choose_fields(&mut self, parts: &[&Expr]) {
        let schema = &self.job.tariff.schema;
        let field = |part: &&Expr| if let Kind::Field { id, .. } = part.kind { Some(id) } else { None };
        let read: BTreeSet<FieldId> = parts.iter().filter_map(field).collect();
        // A change of any level or choice starts a new stretch of a resource's time.
        let is_state =
            |id: &FieldId| schema.resource.is_some() && !schema.fields[*id].measures(Measure::Amount);
        self.fields = (0..schema.fields.len()).filter(|id| read.contains(id) || is_state(id)).collect();
        self.fields.sort_by_key(|id| &schema.fields[*id].name);
        let is_shown = |id: &FieldId| read.contains(id) || schema.resource != Some(*id);
        self.shown = self.fields.iter().copied().filter(is_shown).collect();
    }

    fn add_charge(&mut self, charge: &'j Charge) {
        let rankings = self.rankings_of(charge);
        for feed in &charge.feeds {
            let finest = feed.cut.windows().iter().copied().chain(feed.grain).reduce(Window::common_part);
            let ranking = rankings.iter().find(|ranking| ranking.covers(feed));
            let grain = ranking.map_or(finest, |ranking| ranking.is_daily.then_some(Window::Day));
            self.grain = finer(self.grain, grain);
            self.times.extend(feed.cut.times.iter().cloned());
            let way = if ranking.is_some_and(|own| own.window.is_none()) { Way::Ranked } else { Way::Alike };
            match self.gauges.iter_mut().find(|gauge| gauge.feed.id() == feed.id()) {
                Some(gauge) => {
                    gauge.finest = finer(gauge.finest, finest);
                    gauge.way = if gauge.way == way { way } else { Way::Alike };
                }
                None => self.gauges.push(Gauge { feed, way, finest, pass: 0, column: 0 }),
            }
        }
        for ranking in rankings {
            let is_known = |own: &Ranking| (own.site, own.feed.id()) == (ranking.site, ranking.feed.id());
            self.rankings.extend((!self.rankings.iter().any(is_known)).then_some(ranking));
        }
    }

    fn choose_passes(&mut self) -> Planned<()> {
        let mut passes = Vec::new();
        for Gauge { feed, finest, .. } in &self.gauges {
            let cut = self.job.tariff.needs.cuts.iter().position(|cut| *cut == feed.cut);
            let more = finest
                .filter(|_| feed.meter.totals_moments() && feed.meter.follows_state() && self.has_spans);
            if more.is_some() && feed.meter.reads(crate::lang::ir::Reads::DURATION) {
                let reason = "the query cuts spans into windows, which would change their `duration`";
                return Err(self.refusal(feed.meter.value.span, reason));
            }
            passes.push(Pass {
                cut: cut.map(|index| index as u16),
                windows: feed.cut.windows().iter().copied().chain(more).collect(),
                times: feed.cut.times.clone(),
                is_finer: more.is_some(),
            });
        }
        self.passes = describe::in_order(passes.clone(), Pass::describe);
        for (gauge, pass) in self.gauges.iter_mut().zip(passes) {
            gauge.pass = self.passes.iter().position(|own| own.describe() == pass.describe()).unwrap_or(0);
        }
        self.passes.resize_with(self.passes.len().max(1), Pass::default);
        Ok(())
    }

    pub fn gauge(&self, feed: &Feed) -> Option<&Gauge<'j>> {
        self.gauges.iter().find(|gauge| gauge.feed.id() == feed.id())
    }

    /// The instants inside periods at which all accounts' spans are cut, and the ends of what is read.
    pub fn edges(&self) -> Vec<Instant> {
        let versions = self.job.tariff.versions.iter().map(|version| version.from);
        let is_cut = |from: &Instant| {
            self.job.tariff.anchor.is_none()
                || self.job.tariff.changes_at_once()
                || *from == self.job.tariff.start()
        };
        self.inside_periods(versions.filter(is_cut))
    }

    /// Those, and the instants at which only some account's terms change.
    pub fn breaks(&self) -> Vec<Instant> {
        let (job, mut all) = (self.job, self.edges());
        let contracts = job.contracts.accounts().flat_map(|account| job.contracts.history(Some(account)));
        let packs = job.wallets.values().flatten().flat_map(|own| [own.valid.start, own.valid.end]);
        all.extend(contracts.map(|(from, _)| *from).chain(packs).filter(|_| !self.has_spans));
        self.inside_periods(all.into_iter())
    }

    fn inside_periods(&self, instants: impl Iterator<Item = Instant>) -> Vec<Instant> {
        let is_finite = |at: &Instant| ![Instant::DAWN, Instant::NEVER].contains(at);
        let inside = instants
            .filter(|at| is_finite(at) && self.read.contains(*at) && !self.calendar.starts_period(*at));
        let all: BTreeSet<Instant> =
            inside.chain([self.read.start, self.read.end]).filter(is_finite).collect();
        all.into_iter().collect()
    }

    pub fn refusal(&self, span: Span, reason: &str) -> Diagnostic {
        Problem::new(Code::NoSql, "a query cannot meter this exactly", span, reason)
            .help("work it out into a column of its own, or rate the rows themselves with `tariff eval`")
            .resolve(&self.job.tariff.sources)
    }
}

fn finer(a: Option<Window>, b: Option<Window>) -> Option<Window> {
    a.into_iter().chain(b).reduce(Window::common_part).map(|window| window.common_part(Window::Day))
}

/// Where each account has its own periods, only its own frame knows what is read.
fn read_time(job: &Job) -> Period {
    let accounts = job.wallets.keys().map(Option::as_ref).chain([None]);
    let reads = accounts.map(|account| job.frame(account).ok().filter(|_| job.tariff.anchor.is_none()));
    reads.map(|frame| frame.map_or(Period::ALWAYS, |frame| frame.read)).fold(Period::NONE, Period::hull)
}

fn charges_in_force<'j>(job: &'j Job, read: Period) -> Vec<&'j Charge> {
    let (tariff, mut seen) = (job.tariff, hashbrown::HashSet::new());
    let index = |instant| tariff.version_at(instant).unwrap_or(0);
    let all = &tariff.calendar;
    // The versions of one period read each other's rows.
    let around = |at: Instant| {
        if [Instant::DAWN, Instant::NEVER].contains(&at) {
            Period { start: at, end: at }
        } else {
            all.period_of(at)
        }
    };
    let last = if read.end == Instant::NEVER { read.end } else { around(read.last()).last() };
    let is_on = |charge: &&Charge| {
        let options = |profile| job.options(Terms { version: 0, profile });
        job.contracts.profiles().any(|profile| !is_ruled_out(charge.when.as_ref(), &options(profile)))
    };
    let versions = tariff.versions.get(index(around(read.start).start)..=index(last)).unwrap_or_default();
    let charges = versions.iter().flat_map(|version| &version.charges).map(|charge| &**charge);
    charges.filter(|charge| seen.insert(std::ptr::from_ref(*charge))).filter(is_on).collect()
}

/// Days lie within the periods of all accounts, but a span must be cut at the end of its own account's.
fn calendar(job: &Job, has_spans: bool) -> Planned<Calendar> {
    let own = &job.tariff.calendar;
    let Some(option) = &job.tariff.anchor else { return Ok(own.clone()) };
    if !has_spans || own.cadence <= Cadence::Daily {
        return Ok(Calendar {
            cadence: own.cadence.min(Cadence::Daily),
            anchor: Anchor::Usual,
            ..own.clone()
        });
    }
    let accounts = job.contracts.accounts().map(Some).chain([None]);
    let anchors = accounts.map(|account| job.frame(account).ok().map(|frame| frame.calendar.anchor));
    match crate::base::lists::distinct(anchors)[..] {
        [Some(anchor)] => Ok(Calendar { anchor, ..own.clone() }),
        _ => Err(Diagnostic::new(Code::NoSql, "a query cannot cut spans at each account's own periods")
            .with_help(format!("make one query for each date, with `--set {}=DATE`", option.name))),
    }
}
