//! Rows that wait until all are in: those of resources, and spans that cross a period's end.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::fold::Folded;
use super::lives::{Lives, samples};
use super::pieces::Pieces;
use super::route::Role;
use super::{Metered, Verdict};
use crate::diag::Code;
use crate::eval::Job;
use crate::interpret::{Outcome, Scope, Stop, holds};
use crate::ir::{Expr, Kind};
use crate::text::{Name, quote};
use crate::time::{Instant, Period};
use crate::usage::{Batch, Fault, Faults, Locations, Measure, Origin, RowFault, RowId, Schema, Slot, Value};

pub type Values = Vec<Option<Value>>;

#[derive(Debug, Clone)]
pub struct HeldRow {
    pub origin: Origin,
    pub account: Option<Name>,
    pub start: Instant,
    pub end: Option<Instant>,
    pub values: Values,
}

impl HeldRow {
    pub fn new(batch: &Batch, row: usize, origin: Origin) -> HeldRow {
        let values = (0..batch.columns.len()).map(|field| batch.value(field, row)).collect();
        HeldRow { origin, account: batch.account(row), start: batch.starts[row], end: batch.end(row), values }
    }

    pub fn resource<'a>(&'a self, schema: &'a Schema) -> Option<&'a Name> {
        let field = schema.resource?;
        match self.values[field].as_ref().or(schema.fields[field].default.as_ref())? {
            Value::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn owner<'a>(&'a self, schema: &'a Schema) -> (Option<&'a Name>, Option<&'a Name>) {
        (self.account.as_ref(), self.resource(schema))
    }

    pub fn fault(&self, slot: Option<Slot>, fault: Fault, other: Option<&HeldRow>) -> RowFault {
        RowFault { origin: self.origin.clone(), slot, fault, other: other.map(|other| other.origin.row) }
    }
}

/// What would become of a held row.
pub struct Tried {
    pub row: RowId,
    pub account: Option<Name>,
    pub verdict: Verdict,
}

pub fn fold(
    job: &Job,
    rows: Vec<HeldRow>,
    defaults: &Values,
    metered: &mut Metered,
    faults: &mut Faults,
) -> Folded {
    let mut rows = in_order(&job.tariff.schema, rows, faults);
    loop {
        let mut walk = Walk::over(job, &rows, defaults);
        metered.still_open = (std::mem::take(&mut walk.still_open), walk.horizon);
        (metered.lives, metered.samples) = (walk.lives, std::mem::take(&mut walk.pieces.samples));
        let (folded, verdicts, bad) = walk.pieces.finish();
        let is_final = bad.is_empty() || !job.rejects;
        if is_final {
            verdicts
                .into_iter()
                .zip(&rows)
                .for_each(|(verdict, row)| metered.tally.add(verdict as usize, 1, row.origin.row));
        }
        // A rejected row must leave no trace, in its own pieces or in later states: so start again without it.
        let mut index = 0..;
        rows.retain(|_| index.next().is_some_and(|index| !bad.contains_key(&index)));
        bad.into_values().for_each(|fault| faults.push(fault));
        if is_final {
            return folded;
        }
    }
}

pub fn try_rows(job: &Job, rows: Vec<HeldRow>, defaults: &Values, faults: &mut Faults) -> Vec<Vec<Tried>> {
    let rows = in_order(&job.tariff.schema, rows, faults);
    let (_, verdicts, bad) = Walk::over(job, &rows, defaults).pieces.finish();
    bad.into_values().for_each(|fault| faults.push(fault));
    let tried = |index: usize| Tried {
        row: rows[index].origin.row,
        account: rows[index].account.clone(),
        verdict: verdicts[index],
    };
    resources(&job.tariff.schema, &rows).map(|own| own.map(tried).collect()).collect()
}

fn in_order(schema: &Schema, mut rows: Vec<HeldRow>, faults: &mut Faults) -> Vec<HeldRow> {
    if schema.resource.is_some() {
        identify(schema, &mut rows, faults);
    }
    let moment = |row: &HeldRow| (row.start, row.end, row.origin.row);
    rows.sort_by(|a, b| a.owner(schema).cmp(&b.owner(schema)).then(moment(a).cmp(&moment(b))));
    rows
}

/// The rows of each resource. Without resources, each row stands alone.
fn resources(schema: &Schema, rows: &[HeldRow]) -> impl Iterator<Item = Range<usize>> {
    let same = rows.chunk_by(|a, b| schema.resource.is_some() && a.owner(schema) == b.owner(schema));
    same.scan(0, |next, same| Some(std::mem::replace(next, *next + same.len())..*next))
}

/// Refuses rows without a resource, and gives a change that leaves the account empty its resource's account.
fn identify(schema: &Schema, rows: &mut Vec<HeldRow>, faults: &mut Faults) {
    let mut owners: BTreeMap<Name, BTreeSet<Name>> = BTreeMap::new();
    if rows.iter().any(|row| row.account.is_none()) {
        for (resource, account) in
            rows.iter().filter_map(|row| row.resource(schema).zip(row.account.as_ref()))
        {
            owners.entry(resource.clone()).or_default().insert(account.clone());
        }
    }
    rows.retain_mut(|row| {
        let Some(resource) = row.resource(schema) else {
            let fault = Fault::new(
                Code::MissingValue,
                "this row names no `resource`",
                "every row says which resource it is about",
            );
            faults.push(row.fault(schema.resource.map(Slot::Field), fault, None));
            return false;
        };
        match owners.get(resource).filter(|_| row.account.is_none() && row.end.is_none()) {
            Some(accounts) if accounts.len() > 1 => {
                let message =
                    format!("this row has no account, and several have a resource {}", quote(resource));
                faults.push(row.fault(
                    Some(Slot::Account),
                    Fault::new(Code::MissingValue, message, "fill in its account"),
                    None,
                ));
                return false;
            }
            Some(accounts) => row.account = accounts.first().cloned(),
            None => {}
        }
        true
    });
}

/// Turns each resource's rows into stretches of time in which nothing changes.
struct Walk<'a> {
    job: &'a Job<'a>,
    rows: &'a [HeldRow],
    /// What a change log's fields are until they are first set.
    defaults: &'a Values,
    pieces: Pieces<'a>,
    /// What is still open runs to here.
    horizon: Instant,
    still_open: Vec<Name>,
    lives: Lives,
}

impl<'a> Walk<'a> {
    fn over(job: &'a Job<'a>, rows: &'a [HeldRow], defaults: &'a Values) -> Walk<'a> {
        let times = rows.iter().flat_map(|row| [Some(row.start), row.end]).flatten();
        let last_time = times.filter(|time| *time != Instant::NEVER).max().unwrap_or_default();
        let horizon = if job.window.end == Instant::NEVER { last_time } else { job.window.end };
        let mut walk = Walk {
            job,
            defaults,
            rows,
            pieces: Pieces::new(job, rows),
            horizon,
            still_open: Vec::new(),
            lives: Lives::default(),
        };
        walk.pieces.samples = samples(job, rows, horizon);
        resources(&job.tariff.schema, rows).for_each(|own| walk.resource(own));
        walk
    }

    fn refuse(&mut self, index: usize, slot: Option<Slot>, fault: Fault, other: Option<usize>) {
        self.pieces.refuse(index, self.rows[index].fault(slot, fault, other.map(|other| &self.rows[other])));
    }

    fn name(&self, index: usize) -> Name {
        self.rows[index].resource(&self.job.tariff.schema).cloned().unwrap_or_default()
    }

    fn resource(&mut self, rows: Range<usize>) {
        let (spans, changes): (Vec<usize>, Vec<usize>) =
            rows.clone().partition(|index| self.rows[*index].end.is_some());
        let Some(&first_span) = spans.first() else {
            return match self.job.tariff.schema.resource {
                Some(_) => self.change_log(rows),
                // It waited only because another tariff of the same run needs it to.
                None => self.pieces.add_change(
                    rows.start,
                    self.with_defaults(&self.rows[rows.start].values),
                    Role::whole(false),
                ),
            };
        };
        for change in changes {
            let message = format!("{} has both spans and changes", quote(&self.name(change)));
            let fault = Fault::new(
                Code::Overlap,
                message,
                "give all its rows a `start` and an `end`, or all a `time`",
            );
            self.refuse(change, Some(Slot::Time), fault, Some(first_span));
        }
        let mut latest: Option<usize> = None;
        let mut is_open = None;
        for index in spans {
            let row = &self.rows[index];
            let is_empty = row.end == Some(row.start);
            match latest.filter(|latest| !is_empty && self.rows[*latest].end > Some(row.start)) {
                Some(other) => {
                    let message = format!("two spans of {} overlap", quote(&self.name(index)));
                    let fault = Fault::new(
                        Code::Overlap,
                        message,
                        "a resource is in one state at a time; a span's `end` is the next one's `start`",
                    );
                    self.refuse(index, Some(Slot::Start), fault, Some(other));
                }
                None => {
                    latest = if is_empty { latest } else { Some(index) };
                    is_open = Some(self.span(index, is_open));
                }
            }
        }
    }

    fn with_defaults(&self, values: &Values) -> Values {
        values
            .iter()
            .zip(&self.job.tariff.schema.fields)
            .map(|(value, field)| value.as_ref().or(field.default.as_ref()).cloned())
            .collect()
    }

    fn closes(&self, values: &Values) -> bool {
        let state = State { values, locations: &self.job.tariff.schema.locations };
        self.job.tariff.closing.as_ref().is_some_and(|closing| holds(closing, &state).unwrap_or(false))
    }

    /// Adds a span, and says whether its resource is open after it. Before its first row, that is not known.
    fn span(&mut self, index: usize, was_open: Option<bool>) -> bool {
        let row = &self.rows[index];
        let mut span = Period { start: row.start, end: row.end.unwrap_or(row.start) };
        if span.end == Instant::NEVER {
            span.end = self.horizon.max(span.start);
            self.still_open.push(self.name(index));
        }
        let values = self.with_defaults(&row.values);
        let holds = !self.closes(&values);
        self.lives.note(self.job, row, holds.then_some(&values), row.end.unwrap_or(row.start));
        match (was_open, holds) {
            (None, false) => self.pieces.opened = Instant::NEVER,
            (None | Some(false), true) => self.pieces.opened = span.start,
            _ => {}
        }
        let role = Role { holds, begins: holds || was_open != Some(false), ..Role::whole(true) };
        self.pieces.add_span(index..index + 1, span, values, role);
        role.holds
    }

    fn change_log(&mut self, rows: Range<usize>) {
        let fields = &self.job.tariff.schema.fields;
        let is_amount = |field: usize| fields[field].measures(Measure::Amount);
        let fresh: Values = (0..fields.len())
            .map(|field| self.defaults[field].clone().filter(|_| !is_amount(field)))
            .collect();
        let state_role = Role { begins: false, ..Role::whole(true) };
        // The state, since when it has held, and the first row that brought it about.
        let mut open: Option<(Values, Instant, usize)> = None;
        let mut first = rows.start;
        for same in self.rows[rows.clone()].chunk_by(|a, b| a.start == b.start) {
            let (group, now) = (first..first + same.len(), same[0].start);
            first = group.end;
            let mut next = open.as_ref().map_or(&fresh, |(state, ..)| state).clone();
            for field in (0..fields.len()).filter(|field| !is_amount(*field)) {
                next[field] = self.agreed(group.clone(), field).or(next[field].take());
            }
            let closes = self.closes(&next);
            // A row that closes what is closed already is no event, although its amounts count.
            let is_repeat = closes && open.is_none() && group.start > rows.start;
            if open.is_none() && !is_repeat {
                self.pieces.opened = if closes { Instant::NEVER } else { now };
            }
            if let Some((state, since, opener)) = open.take_if(|(state, ..)| *state != next) {
                self.pieces.add_span(opener..group.end, Period { start: since, end: now }, state, state_role);
            }
            for index in group.clone() {
                self.lives.note(self.job, &self.rows[index], (!closes).then_some(&next), Instant::NEVER);
                let own = self.with_defaults(&self.rows[index].values);
                let values = own
                    .into_iter()
                    .zip(&next)
                    .enumerate()
                    .map(|(f, (own, held))| if is_amount(f) { own } else { held.clone() });
                self.pieces.add_change(
                    index,
                    values.collect(),
                    Role { holds: false, begins: !is_repeat, is_quiet: closes, ..Role::whole(false) },
                );
            }
            if !closes {
                open.get_or_insert((next, now, group.start));
            }
        }
        if let Some((state, since, opener)) = open.filter(|(_, since, _)| *since < self.job.window.end) {
            self.still_open.push(self.name(opener));
            if since < self.horizon {
                self.pieces.add_span(
                    opener..rows.end,
                    Period { start: since, end: self.horizon },
                    state,
                    state_role,
                );
            }
        }
    }

    /// The value that the changes of one instant give a field.
    fn agreed(&mut self, group: Range<usize>, field: usize) -> Option<Value> {
        let rows = self.rows;
        let mut setters = group.filter_map(|index| Some((index, rows[index].values[field].as_ref()?)));
        let (first, value) = setters.next()?;
        for (index, _) in setters.filter(|(_, other)| *other != value) {
            let name = &self.job.tariff.schema.fields[field].name;
            let message =
                format!("two changes of {} at one instant disagree about `{name}`", quote(&self.name(index)));
            let fault = Fault::new(
                Code::Conflict,
                message,
                "a log has no order but time: give them different times, or remove one",
            );
            if self.job.rejects {
                // Neither is more right than the other.
                self.refuse(first, Some(Slot::Field(field)), fault.clone(), Some(index));
            }
            self.refuse(index, Some(Slot::Field(field)), fault, Some(first));
        }
        Some(value.clone())
    }
}

struct State<'a> {
    values: &'a Values,
    locations: &'a Locations,
}

impl Scope for State<'_> {
    fn locations(&self) -> &Locations {
        self.locations
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        match expr.kind {
            Kind::Field { id, .. } => self.values[id].clone().ok_or(Stop::Missing(id)),
            _ => Err(Stop::Unknown),
        }
    }
}

/// The verdict of a row none of whose pieces is read.
pub fn first_verdict(job: &Job, row: &HeldRow) -> Verdict {
    if job.window.contains(row.start) { Verdict::RuledOut } else { Verdict::Outside }
}
