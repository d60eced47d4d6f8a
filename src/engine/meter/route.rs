//! Decides which readings a row goes into.
//!
//! Each enabled charge that measures the row adds a series for each of its feeds whose filter the row passes.
//! Then the feeds that other lines may look through read it aside. A row is first routed with its numbers
//! hidden, so that the route holds for its whole shape. If evaluation needs a hidden value, each such row is
//! routed again with its own values.

use std::sync::Arc;

use super::reading::{Series, field_bit};
use crate::base::diag::Code;
use crate::base::time::Calendar;
use crate::engine::batch::{Batch, Column};
use crate::engine::contracts::OptionScope;
use crate::lang::interpret::{
    CoverageMark, EvalError, EvalResult, Scope, decides, evaluate, holds, is_ruled_out,
};
use crate::lang::ir::{AggregateSpec, Charge, Expr, Fingerprint, Kind, Meter, Reads, Tariff, Version};
use crate::lang::schema::{Fault, FieldId, Locations, Measure, Slot, Value};

/// What a row, or a piece cut from one, stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Role {
    /// The piece is where its row begins, so a meter that counts rows counts it.
    pub begins: bool,
    /// The row's levels hold: over its span, or else at its instant.
    pub holds: bool,
    pub has_span: bool,
    /// The piece has its row's whole amounts, although the row goes on past it. A meter of those amounts must
    /// refuse it.
    pub is_uncut: bool,
    /// The row only closes a resource, so it does not by itself make the account active in its period.
    pub is_quiet: bool,
    /// The index in `Requirements::cuts` of the cut that made the piece. The piece is then only for the feeds
    /// with that cut.
    pub cut: Option<u16>,
}

impl Role {
    #[inline]
    pub fn whole(has_span: bool) -> Role {
        Role { begins: true, holds: true, has_span, is_uncut: false, is_quiet: false, cut: None }
    }
}

/// One row of a batch as a scope for evaluation.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub tariff: &'a Tariff,
    pub batch: &'a Batch,
    pub index: usize,
    pub role: Role,
    pub options: OptionScope<'a>,
    /// `None` to leave the row's time unknown.
    pub calendar: Option<&'a Calendar>,
    pub uses_defaults: bool,
    /// Set while planning for all rows of a shape. Evaluation then knows which numbers the row has, but not
    /// their values.
    pub hides_numbers: bool,
    /// Where the row stands for a summary of many: the values of parts of expressions, by their fingerprints.
    pub given: &'a [(Fingerprint, Value)],
}

impl Row<'_> {
    fn default(&self, field: FieldId) -> Option<&Value> {
        self.tariff.schema.fields[field].default.as_ref().filter(|_| self.uses_defaults)
    }

    pub fn has_cell(&self, field: FieldId) -> bool {
        matches!(&self.batch.columns[field], Column::Numbers(numbers) if numbers.has(self.index))
    }

    /// Whether a condition reads one of the hidden numbers, so that it can be decided only row by row.
    fn hides(&self, when: Option<&Expr>) -> bool {
        self.hides_numbers && when.into_iter().flat_map(Expr::fields).any(|(field, _)| self.has_cell(field))
    }

    fn is_for(&self, feed: &AggregateSpec) -> bool {
        self.role.cut.is_none_or(|cut| self.tariff.requirements.cuts[usize::from(cut)] == feed.cut)
    }

    fn has(&self, field: FieldId) -> bool {
        self.has_cell(field) || self.default(field).is_some()
    }
}

impl Scope for Row<'_> {
    fn wants_help(&self) -> bool {
        true
    }

    fn locations(&self) -> &Locations {
        self.options.locations
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        let (_, value) = self.given.iter().find(|(own, _)| *own == expr.fingerprint)?;
        // A given value counts only if its operands can be evaluated: what would fail for each row must fail
        // for their summary.
        let parts = expr.unnamed().kind.children();
        let is_sound = if parts.is_empty() {
            self.leaf(expr.unnamed()).is_ok()
        } else {
            parts.iter().all(|part| evaluate(part, self).is_ok())
        };
        is_sound.then(|| value.clone())
    }

    fn mark(&self, mark: CoverageMark) {
        self.options.mark(mark);
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        let start = self.batch.starts[self.index];
        match &expr.kind {
            Kind::Field { id, .. } if self.hides_numbers && self.has_cell(*id) => Err(EvalError::Unknown),
            Kind::Field { id, .. } => self
                .batch
                .value(*id, self.index)
                .or_else(|| self.default(*id).cloned())
                .ok_or(EvalError::Missing(*id)),
            Kind::Duration => match self.batch.end(self.index) {
                None => Err(EvalError::NoSpan),
                Some(_) if self.hides_numbers => Err(EvalError::Unknown),
                Some(end) => Ok(Value::Number(start.seconds_until(end))),
            },
            // The bands that meters and keys read are part of a row's shape. No other fact of its time is.
            Kind::Times(times)
                if !self.hides_numbers
                    || self
                        .tariff
                        .requirements
                        .times
                        .iter()
                        .any(|own| own.fingerprint == times.fingerprint) =>
            {
                Ok(Value::Name(times.band_at(&self.calendar.ok_or(EvalError::Unknown)?.zone, start)))
            }
            Kind::Calendar(window, facet) if !self.hides_numbers => {
                Ok(Value::Number(facet.value(*window, self.calendar.ok_or(EvalError::Unknown)?, start)))
            }
            Kind::Age if !self.hides_numbers => {
                match self.batch.opened.get(self.index).filter(|opened| **opened <= start) {
                    Some(opened) => Ok(Value::Number(opened.seconds_until(start))),
                    None => {
                        let message = "no row opens this resource, so its `age` is not known";
                        Err(EvalError::failed(
                            Fault::new(
                                Code::MissingValue,
                                message,
                                "add the row that opened it; `--from` keeps that off the bill",
                            ),
                            expr,
                        ))
                    }
                }
            }
            _ => self.options.leaf(expr),
        }
    }
}

/// A series that a row goes into.
pub struct Destination<'a> {
    pub series: Series,
    pub feed: &'a AggregateSpec,
    /// No enabled charge reads the row through this feed, but a line of another key, account or time may look
    /// at it.
    pub is_aside: bool,
}

/// What the charges of a version do with a row.
#[derive(Default)]
pub struct Route<'a> {
    pub targets: Vec<Destination<'a>>,
    /// Feeds that cannot read the row. That is an error only once a line looks at them.
    pub spoilt: Vec<(&'a AggregateSpec, Fault)>,
    /// Whether the row has what any enabled charge measures, even if filters rule it out.
    pub is_measured: bool,
    pub carried: u64,
    pub unread: Vec<Unread>,
}

/// A number in a row that no charge reads, although the row as a whole may count as used.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unread {
    pub field: FieldId,
    /// The index of a charge that would bill the number under other options, where no enabled charge with the
    /// same keys can bill the row.
    pub instead: Option<usize>,
}

/// Why a row cannot be routed: the cell to blame and the fault, or `None` if the outcome depends on hidden
/// numbers.
pub type Refusal = Option<(Option<Slot>, Fault)>;

/// Finds the series that a row goes into under `version`. `sharing` has the versions of the row's period if
/// the terms change inside it, and is otherwise empty.
pub fn route<'a>(
    tariff: &'a Tariff,
    version: &'a Version,
    sharing: &'a [Version],
    row: &Row,
) -> Result<Route<'a>, Refusal> {
    let numbers = row
        .tariff
        .schema
        .fields
        .iter()
        .enumerate()
        .filter(|(id, field)| field.number().is_some() && row.has(*id));
    let mut route =
        Route { carried: numbers.fold(0, |bits, (id, _)| bits | field_bit(id)), ..Route::default() };
    for charge in &version.charges {
        if charge.meters().any(|meter| measures(meter, row)) && !is_ruled_out(charge.when.as_ref(), row) {
            route.is_measured = true;
            add_charge(&mut route, charge, row)
                .map_err(|stop| refusal(stop, &format!("the charge `{}`", charge.name), row))?;
        }
    }
    let is_enabled = |charge: &&Arc<Charge>| !is_ruled_out(charge.when.as_ref(), row);
    let mut enabled = version.charges.iter().filter(is_enabled).flat_map(|charge| &charge.billed);
    // A piece that stands only for a change in a log is never reported as unmeasured. One that stands only
    // for the state between two changes is reported only if some enabled meter wants a level.
    route.is_measured |= match row.role {
        Role { holds: false, .. } => true,
        Role { begins: false, .. } => !enabled.any(|meter| meter.follows_state()),
        _ => version.charges.iter().all(|charge| charge.billed.is_empty()),
    };
    if row.hides_numbers || !route.targets.is_empty() {
        route.unread = unread(version, &route, row);
    }
    let feeds = |version: &'a Version| version.charges.iter().flat_map(|charge| &charge.specs);
    let onlookers = feeds(version).filter(|feed| feed.ignores_when).chain(&tariff.requirements.histories);
    for feed in onlookers.chain(sharing.iter().flat_map(feeds)) {
        add_aside(&mut route, feed, row)?;
    }
    route.targets.retain(|target| row.is_for(target.feed));
    Ok(route)
}

/// The numbers in a row that no target reads and that are worth a diagnostic.
fn unread(version: &Version, route: &Route, row: &Row) -> Vec<Unread> {
    let is_read =
        |field: &FieldId| route.targets.iter().any(|target| target.feed.meter.measured.contains(field));
    let is_off = |charge: &Charge| is_ruled_out(charge.when.as_ref(), row);
    let is_fed = |charge: &Charge| {
        charge
            .billed
            .iter()
            .any(|meter| meter.measured.is_empty() || meter.measured.iter().any(|field| row.has(*field)))
    };
    let instead = |field: FieldId| {
        version.charges.iter().position(|off| {
            let mut rivals = version
                .charges
                .iter()
                .filter(|on| on.grouping == off.grouping && !on.billed.is_empty() && !is_off(on))
                .peekable();
            off.billed.iter().any(|meter| meter.measured.contains(&field))
                && is_off(off)
                && rivals.peek().is_some()
                && !rivals.any(|on| is_fed(on))
        })
    };
    let fields = &row.tariff.schema.fields;
    let unread = (0..fields.len())
        .filter(|field| row.has_cell(*field) && !is_read(field))
        .map(|field| Unread { field, instead: instead(field) });
    // A row that nothing reads is already reported as unused, so its amounts need no note of their own.
    let counts_as_used = !route.targets.is_empty() || !row.role.holds;
    unread
        .filter(|unread| {
            unread.instead.is_some() || (counts_as_used && fields[unread.field].measures(Measure::Amount))
        })
        .collect()
}

/// Adds the series of an enabled charge.
fn add_charge<'a>(route: &mut Route<'a>, charge: &'a Charge, row: &Row) -> EvalResult<()> {
    if row.hides(charge.when.as_ref()) {
        return Err(EvalError::Unknown);
    }
    let mut is_billed = false;
    for feed in &charge.specs {
        let Some(series) = series(feed, row)? else { continue };
        is_billed |= feed.is_billed && feed.is_direct();
        if route.targets.iter().all(|known| known.series != series) {
            route.targets.push(Destination { series, feed, is_aside: false });
        }
    }
    // A key without a price is this row's fault, if the charge is certain to need that price.
    if is_billed
        && charge.when.as_ref().is_none_or(|when| holds(when, row).unwrap_or(false))
        && let Err(EvalError::Failed(failure)) = evaluate(&charge.bill, row)
    {
        return Err(EvalError::Failed(failure));
    }
    Ok(())
}

/// Adds the series of a feed that reads the row although no enabled charge needs it for the row's own line.
fn add_aside<'a>(route: &mut Route<'a>, feed: &'a AggregateSpec, row: &Row) -> Result<(), Refusal> {
    if !row.is_for(feed)
        || is_ruled_out(feed.gate.as_ref(), row)
        || route.targets.iter().any(|known| known.feed.id() == feed.id())
    {
        return Ok(());
    }
    if row.hides(feed.gate.as_ref()) {
        return Err(None);
    }
    match series(feed, row) {
        Ok(series) => route.targets.extend(series.map(|series| Destination { series, feed, is_aside: true })),
        Err(stop) => {
            let (_, fault) = refusal(stop, &format!("`{}`", feed.meter), row).ok_or(None)?;
            // A place in no region belongs to no key, so no line can miss the row.
            route.spoilt.extend((fault.code() != Code::NoRegion).then_some((feed, fault)));
        }
    }
    Ok(())
}

/// The series under which a feed files the row, or `None` if the feed skips the row.
fn series(feed: &AggregateSpec, row: &Row) -> EvalResult<Option<Series>> {
    let meter = &feed.meter;
    if !measures(meter, row) {
        return Ok(None);
    }
    // The filter is tried without the row's time, since it may pass a later part of the span even if it fails
    // at the start.
    if row.role.is_uncut
        && row.is_for(feed)
        && !is_ruled_out(meter.filter.as_ref(), &Row { calendar: None, ..*row })
    {
        refuse_uncut(feed, row).map_err(|stop| if row.hides_numbers { EvalError::Unknown } else { stop })?;
    }
    if !meter.filter.as_ref().map_or(Ok(true), |filter| decides(filter, row))? {
        return Ok(None);
    }
    let keys = feed.keys.iter().map(|key| evaluate(&key.expr, row)).collect::<EvalResult<_>>()?;
    Ok(Some(Series { grouping: feed.grouping, meter: meter.fingerprint, keys }))
}

/// Whether the row has what the meter measures.
fn measures(meter: &Meter, row: &Row) -> bool {
    let in_time = match meter.follows_state() {
        true => row.role.holds,
        // A row counts in the piece where it begins. Its amounts count in each piece, and so does its value
        // for `latest`.
        false => {
            row.role.begins
                || meter.value.reads.any(Reads::AMOUNT)
                || (meter.fold.depends_on_order() && row.role.holds)
        }
    };
    in_time
        && match meter.measured.as_slice() {
            [] => row.role.has_span || !meter.value.reads.any(Reads::DURATION),
            fields => fields.iter().any(|field| row.has(*field)),
        }
}

/// Fails if the feed reads an amount of a row whose span crosses a cut, since it is not known how the amount
/// divides.
fn refuse_uncut(feed: &AggregateSpec, row: &Row) -> EvalResult<()> {
    let (meter, fields) = (&feed.meter, &row.tariff.schema.fields);
    let is_cut =
        |id: &&FieldId| row.has(**id) && fields[**id].number().is_some_and(|number| !number.due_at_start);
    let Some(&field) = meter.measured.iter().filter(|_| meter.value.reads.any(Reads::AMOUNT)).find(is_cut)
    else {
        return Ok(());
    };
    let noun = row.tariff.calendar.cadence.noun();
    let (name, edges) = (
        &fields[field].name,
        if row.tariff.changes_at_once() || !row.tariff.packs().is_empty() {
            "a change of terms or of packs, `--from` or `--to`"
        } else {
            "`--from` or `--to`"
        },
    );
    let (message, help) = match feed.cut.is_none() {
        true => (
            format!("this row's `{name}` covers more than one billing {noun}, or crosses {edges}"),
            format!("tiers depend on each {noun}'s share: give a row for each"),
        ),
        false => (
            format!(
                "this row's `{name}` covers more than one {}, or the end of a billing {noun}",
                feed.cut.describe()
            ),
            "the price depends on each one's share: give a row for each".into(),
        ),
    };
    let help = help + ", or add `--spread` to share it out evenly over time";
    let failure = crate::lang::interpret::EvalFailure {
        fault: Fault::new(Code::CrossesPeriod, message, help),
        field: Some(field),
        span: meter.value.span,
    };
    Err(EvalError::Failed(Box::new(failure)))
}

/// Turns the reason why evaluation stopped into a fault of the row. `reader` names the charge or meter for
/// the message.
pub fn refusal(stop: EvalError, reader: &str, row: &Row) -> Refusal {
    Some(match stop {
        EvalError::Unknown => return None,
        EvalError::Failed(failure) => (failure.field.map(Slot::Field), failure.fault),
        EvalError::Missing(field) => {
            let name = &row.tariff.schema.fields[field].name;
            let help = format!(
                "fill it in; a file without the column takes `--map {name}=COLUMN` or `--default {name}=VALUE`"
            );
            (
                Some(Slot::Field(field)),
                Fault::new(
                    Code::MissingValue,
                    format!("this row has no `{name}`, which {reader} needs"),
                    help,
                ),
            )
        }
        EvalError::NoSpan => {
            let message = format!("this row has no span, and {reader} needs its `duration`");
            (Some(Slot::Time), Fault::new(Code::MissingValue, message, "give it a `start` and an `end`"))
        }
    })
}
