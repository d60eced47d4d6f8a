//! Decides what a query must compute, in any dialect. Pricing makes the same plan to read the query's result.
//!
//! The query groups rows that are alike in all that the tariff asks of them, and adds up each group. The interpreter
//! then treats each group as it would one row, and applies the filters, keys and prices. So SQL needs a filter or a
//! key only where a result depends on several groups: in peaks and ranks.

mod describe;
mod exact;
mod ranks;
mod values;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use exact::is_date;
pub use ranks::{RankedWindow, Ranking};

use crate::base::diag::{Code, Diagnostic, Problem};
use crate::base::lists::distinct;
use crate::base::source::Span;
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Period, Window};
use crate::engine::{Job, PricingTerms};
use crate::lang::interpret::is_ruled_out;
use crate::lang::ir::{AggregateSpec, Charge, Expr, Fingerprint, Kind, Reads, Times};
use crate::lang::schema::{FieldId, Measure, Value};

/// What the query computes of a meter for each group of rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// The sum of each term of the meter's value.
    Sum,
    /// The lowest or the highest value, by this SQL function.
    Extreme(&'static str),
    /// The lowest and the highest value at the group's last moment. Pricing refuses them if they differ.
    Latest,
    /// The total of all groups at the moment when that total is highest.
    PeakTotal,
    /// The total of all groups at the last moment.
    LatestTotal,
    /// Nothing, since a [`Ranking`] has the meter's result.
    Ranked,
    /// Nothing, since all rows of a group have the same value.
    Uniform,
}

/// An aggregate that is pushed down into the query. It stands for all aggregate specs with one id.
pub struct PushedAggregate<'j> {
    pub spec: &'j AggregateSpec,
    pub strategy: Strategy,
    /// The shortest window that any of those specs tells apart.
    pub finest: Option<Window>,
    /// The index of the pass whose pieces the meter reads.
    pub pass: usize,
    /// The number in the names of the result columns. Aggregates that the query computes alike share it.
    pub column: usize,
}

/// One way to cut spans into pieces. The query makes a copy of each span for each pass.
#[derive(Clone, Default)]
pub struct CutPass {
    /// The index of the matching cut in the tariff's requirements.
    pub cut: Option<u16>,
    pub windows: Vec<Window>,
    pub times: Vec<Arc<Times>>,
    /// The pass cuts more finely than the tariff does, to get the totals of each window.
    pub is_finer: bool,
}

/// All that a query computes for a job.
pub struct QueryPlan<'j> {
    pub job: &'j Job<'j>,
    pub has_spans: bool,
    pub calendar: Calendar,
    /// The time that pricing reads. Rows of other times are only checked and counted.
    pub read: Period,
    /// The fields that the query reads, in order of name.
    pub fields: Vec<FieldId>,
    /// The fields that also have a column in the readings, in order of name.
    pub shown: Vec<FieldId>,
    /// Numbers that rows are grouped by, because only the interpreter can compute with them.
    pub grouped_numbers: Vec<Expr>,
    /// Comparisons whose outcomes rows are grouped by.
    pub tests: Vec<Expr>,
    /// The terms of meters' values that the query adds up for each group.
    pub terms: Vec<Expr>,
    /// Every expression that the query computes.
    pub computed: Vec<Expr>,
    pub aggregates: Vec<PushedAggregate<'j>>,
    pub rankings: Vec<Ranking<'j>>,
    /// Rows are also grouped by their window of this kind, and by their band in each of `times`.
    pub grain: Option<Window>,
    pub times: Vec<Arc<Times>>,
    pub passes: Vec<CutPass>,
    pub reads_age: bool,
    /// The values of meters for which the verdict of `is_never_negative` is reversed, to match stored readings.
    reversed_signs: Vec<Fingerprint>,
}

type Planned<T> = Result<T, Diagnostic>;

impl<'j> QueryPlan<'j> {
    /// The plan for a job. `has_spans` says that the table has spans, even if the tariff needs none.
    pub fn new(job: &'j Job<'j>, has_spans: bool) -> Planned<QueryPlan<'j>> {
        QueryPlan::with_reversed_signs(job, has_spans, Vec::new())
    }

    /// The plans that any release may have made for a job, this release's first.
    ///
    /// A query counts gaps itself only if the meter's value is proved never to be negative, and releases
    /// differ in what they can prove. So each such verdict is tried both ways. Where a field has a negative
    /// default, an earlier proof may have been wrong, and its plan is left out.
    pub fn of_any_release(job: &'j Job<'j>, has_spans: bool) -> Planned<impl Iterator<Item = QueryPlan<'j>>> {
        const MAX_VERDICTS: usize = 8;
        let (current, schema) = (QueryPlan::new(job, has_spans)?, &job.tariff.schema);
        let has_negative_default = |value: &Expr| {
            let mut defaults = value.fields().into_iter().map(|(id, _)| &schema.fields[id].default);
            defaults.any(|default| matches!(default, Some(Value::Number(number)) if number.is_negative()))
        };
        let parts = charges_in_force(job, current.read).into_iter().flat_map(|charge| charge.all_parts());
        let meters = parts.flat_map(|part| match &part.kind {
            Kind::Aggregate(aggregate) if aggregate.fills_gaps => aggregate.value.meters(),
            _ => Vec::new(),
        });
        let meters = meters
            .filter(|meter| current.is_never_negative(&meter.value) || !has_negative_default(&meter.value));
        let values = distinct(meters.map(|meter| meter.value.fingerprint));
        let others = (1..1usize << values.len().min(MAX_VERDICTS)).filter_map(move |subset| {
            let reversed =
                values.iter().take(MAX_VERDICTS).enumerate().filter(|(bit, _)| subset >> bit & 1 == 1);
            QueryPlan::with_reversed_signs(job, has_spans, reversed.map(|(_, value)| *value).collect()).ok()
        });
        Ok(std::iter::once(current).chain(others))
    }

    fn with_reversed_signs(
        job: &'j Job<'j>,
        has_spans: bool,
        reversed_signs: Vec<Fingerprint>,
    ) -> Planned<QueryPlan<'j>> {
        job.check_window()?;
        let (tariff, read) = (job.tariff, read_time(job));
        let charges = charges_in_force(job, read);
        let parts: Vec<&Expr> = charges.iter().flat_map(|charge| charge.all_parts()).collect();
        let reads = |is_it: fn(&Kind) -> bool| parts.iter().any(|part| is_it(&part.kind));
        let has_spans =
            has_spans || tariff.schema.resource.is_some() || reads(|kind| matches!(kind, Kind::Duration));
        let mut plan = QueryPlan {
            job,
            has_spans,
            calendar: calendar(job, has_spans)?,
            read,
            fields: Vec::new(),
            shown: Vec::new(),
            grouped_numbers: Vec::new(),
            tests: Vec::new(),
            terms: Vec::new(),
            computed: Vec::new(),
            aggregates: Vec::new(),
            rankings: Vec::new(),
            grain: None,
            times: Vec::new(),
            passes: Vec::new(),
            reads_age: reads(|kind| matches!(kind, Kind::Age)),
            reversed_signs,
        };
        plan.choose_fields(&parts);
        charges.iter().for_each(|charge| plan.add_charge(charge));
        plan.divide_work(&charges)?;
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

    /// Adds a charge's aggregates and rankings. Unless an aggregate is ranked, its strategy is chosen later.
    fn add_charge(&mut self, charge: &'j Charge) {
        let rankings = self.rankings_of(charge);
        for spec in &charge.specs {
            let finest = spec.cut.windows().iter().copied().chain(spec.grain).reduce(Window::common_divisor);
            let ranking = rankings.iter().find(|ranking| ranking.covers(spec));
            let grain = ranking.map_or(finest, |ranking| ranking.is_daily.then_some(Window::Day));
            self.grain = finer(self.grain, grain);
            self.times.extend(spec.cut.times.iter().cloned());
            let strategy = if ranking.is_some_and(|own| own.window.is_none()) {
                Strategy::Ranked
            } else {
                Strategy::Uniform
            };
            match self.aggregates.iter_mut().find(|aggregate| aggregate.spec.id() == spec.id()) {
                Some(aggregate) => {
                    aggregate.finest = finer(aggregate.finest, finest);
                    aggregate.strategy =
                        if aggregate.strategy == strategy { strategy } else { Strategy::Uniform };
                }
                None => self.aggregates.push(PushedAggregate { spec, strategy, finest, pass: 0, column: 0 }),
            }
        }
        for ranking in rankings {
            let is_known = |own: &Ranking| (own.site, own.spec.id()) == (ranking.site, ranking.spec.id());
            self.rankings.extend((!self.rankings.iter().any(is_known)).then_some(ranking));
        }
    }

    fn choose_passes(&mut self) -> Planned<()> {
        let mut passes = Vec::new();
        for PushedAggregate { spec, finest, .. } in &self.aggregates {
            let cut = self.job.tariff.requirements.cuts.iter().position(|cut| *cut == spec.cut);
            let more = finest
                .filter(|_| spec.meter.totals_moments() && spec.meter.follows_state() && self.has_spans);
            if more.is_some() && spec.meter.reads(Reads::DURATION) {
                let reason = "the query cuts spans into windows, which would change their `duration`";
                return Err(self.refusal(spec.meter.value.span, reason));
            }
            passes.push(CutPass {
                cut: cut.map(|index| index as u16),
                windows: spec.cut.windows().iter().copied().chain(more).collect(),
                times: spec.cut.times.clone(),
                is_finer: more.is_some(),
            });
        }
        self.passes = describe::in_order(passes.clone(), CutPass::describe);
        for (aggregate, pass) in self.aggregates.iter_mut().zip(passes) {
            aggregate.pass = self.passes.partition_point(|earlier| earlier.describe() < pass.describe());
        }
        self.passes.resize_with(self.passes.len().max(1), CutPass::default);
        Ok(())
    }

    pub fn aggregate(&self, spec: &AggregateSpec) -> Option<&PushedAggregate<'j>> {
        self.aggregates.iter().find(|aggregate| aggregate.spec.id() == spec.id())
    }

    /// The instants inside periods at which the spans of all accounts are cut, and the ends of the time that is read.
    pub fn edges(&self) -> Vec<Instant> {
        let versions = self.job.tariff.versions.iter().map(|version| version.from);
        let is_cut = |from: &Instant| {
            self.job.tariff.anchor.is_none()
                || self.job.tariff.changes_at_once()
                || *from == self.job.tariff.start()
        };
        self.inside_periods(versions.filter(is_cut))
    }

    /// The instants that no group may cross: `edges`, and without spans also those at which one account's terms or
    /// packs change.
    pub fn breaks(&self) -> Vec<Instant> {
        let (job, mut all) = (self.job, self.edges());
        let contracts = job.contracts.accounts().flat_map(|account| job.contracts.history(Some(account)));
        let packs = job.wallets.values().flatten().flat_map(|own| [own.valid.start, own.valid.end]);
        all.extend(contracts.map(|(from, _)| *from).chain(packs).filter(|_| !self.has_spans));
        self.inside_periods(all.into_iter())
    }

    fn inside_periods(&self, instants: impl Iterator<Item = Instant>) -> Vec<Instant> {
        let is_finite = |at: &Instant| ![Instant::MIN, Instant::MAX].contains(at);
        let inside = instants
            .filter(|at| is_finite(at) && self.read.contains(*at) && !self.calendar.starts_period(*at));
        let all: BTreeSet<Instant> =
            inside.chain([self.read.start, self.read.end]).filter(is_finite).collect();
        all.into_iter().collect()
    }

    /// The error for a part of the tariff that no query can meter.
    pub fn refusal(&self, span: Span, reason: &str) -> Diagnostic {
        Problem::new(Code::NoSql, "a query cannot meter this exactly", span, reason)
            .help("work it out into a column of its own, or rate the rows themselves with `tariff eval`")
            .resolve(&self.job.tariff.sources)
    }
}

/// The longest window that fits evenly into both windows and into a day.
fn finer(a: Option<Window>, b: Option<Window>) -> Option<Window> {
    a.into_iter().chain(b).reduce(Window::common_divisor).map(|window| window.common_divisor(Window::Day))
}

/// The time that pricing reads for any account. If accounts have their own periods, that is all time.
fn read_time(job: &Job) -> Period {
    let accounts = job.wallets.keys().map(Option::as_ref).chain([None]);
    let reads = accounts.map(|account| job.frame(account).ok().filter(|_| job.tariff.anchor.is_none()));
    reads.map(|frame| frame.map_or(Period::ALWAYS, |frame| frame.read)).fold(Period::NONE, Period::hull)
}

/// The distinct charges of the versions that apply to `read`, less those that every account's options turn off.
fn charges_in_force<'j>(job: &'j Job, read: Period) -> Vec<&'j Charge> {
    let (tariff, mut seen) = (job.tariff, hashbrown::HashSet::new());
    let index = |instant| tariff.version_at(instant).unwrap_or(0);
    let all = &tariff.calendar;
    // Widen to whole periods, since the versions that share a period read each other's rows.
    let around = |at: Instant| {
        if [Instant::MIN, Instant::MAX].contains(&at) {
            Period { start: at, end: at }
        } else {
            all.period_of(at)
        }
    };
    let last = if read.end == Instant::MAX { read.end } else { around(read.last()).last() };
    let is_on = |charge: &&Charge| {
        let options = |profile| job.options(PricingTerms { version: 0, profile });
        job.contracts.profiles().any(|profile| !is_ruled_out(charge.when.as_ref(), &options(profile)))
    };
    let versions = tariff.versions.get(index(around(read.start).start)..=index(last)).unwrap_or_default();
    let charges = versions.iter().flat_map(|version| &version.charges).map(|charge| &**charge);
    charges.filter(|charge| seen.insert(std::ptr::from_ref(*charge))).filter(is_on).collect()
}

/// The calendar that the query groups by. If accounts have their own periods, days serve, since a day lies within one
/// period of every account. Spans must be cut at the real ends of periods, so all accounts must then share one
/// anchor.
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
