//! Turns each resource's rows into stretches of time in which nothing changes.
//!
//! A span is such a stretch already, and is only checked for overlaps. A change log is replayed in order of
//! time: the changes of one instant apply together, and an empty cell keeps the field's value, unless the
//! field is an amount. Each change gives an *event* at its instant, which has the row's amounts. Each state
//! gives a stretch up to the next state, which has the levels. What is still open at the end runs to the
//! `horizon`.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Verdict;
use super::fold::Folded;
use super::lives::{Lives, Samples};
use super::log::{Codes, HeldRow, Log};
use super::pieces::Pieces;
use super::route::Role;
use crate::base::diag::Code;
use crate::base::text::{Name, quote};
use crate::base::time::{Instant, Period};
use crate::engine::Job;
use crate::engine::batch::{self, Dictionary, RowFault};
use crate::lang::interpret::{EvalError, EvalResult, Scope, holds};
use crate::lang::ir::{Expr, Kind};
use crate::lang::schema::{Fault, FieldId, Locations, Measure, Slot};

/// The ranges of indices of each resource's rows, which must be sorted. Without resources, each row stands
/// alone.
pub fn resources(rows: &[HeldRow]) -> impl Iterator<Item = Range<usize>> {
    let same = rows.chunk_by(|a, b| a.resource != Dictionary::ABSENT && a.owner() == b.owner());
    same.scan(0, |next, same| Some(std::mem::replace(next, *next + same.len())..*next))
}

/// The result of a walk over some resources.
pub struct Walked<'a> {
    pub rows: &'a [HeldRow],
    pub folded: Folded,
    pub verdicts: Vec<Verdict>,
    /// The faults, by the index of their row.
    pub bad: BTreeMap<usize, RowFault>,
    pub still_open: Vec<Name>,
    pub lives: Lives,
}

/// One thread's pass through the sorted rows of whole resources.
pub struct Walk<'a> {
    job: &'a Job<'a>,
    log: &'a Log<'a>,
    rows: &'a [HeldRow],
    /// The values of a change log's fields until a row first sets them.
    defaults: &'a Codes,
    pieces: Pieces<'a>,
    /// Resources and spans that are still open are billed up to this instant.
    horizon: Instant,
    still_open: Vec<Name>,
    lives: Lives,
    /// The fields that the tariff's closing condition reads, and a cache of the last codes with the
    /// condition's result.
    closing: (Vec<FieldId>, Option<(Codes, bool)>),
}

impl<'a> Walk<'a> {
    pub fn over<'r: 'a>(
        job: &'a Job<'a>,
        (log, rows): (&'a Log<'a>, &'r [HeldRow]),
        defaults: &'a Codes,
        horizon: Instant,
        samples: &'a Samples,
    ) -> Walked<'r> {
        let (pieces, (still_open, lives)) = (Pieces::new(job, log, rows, samples), Default::default());
        let closing =
            (job.tariff.closing.iter().flat_map(Expr::fields).map(|(field, _)| field).collect(), None);
        let mut walk = Walk { job, log, closing, defaults, rows, pieces, horizon, still_open, lives };
        resources(rows).for_each(|own| walk.resource(own));
        let (folded, verdicts, bad) = walk.pieces.finish();
        Walked { rows, folded, verdicts, bad, still_open: walk.still_open, lives: walk.lives }
    }

    fn refuse(&mut self, index: usize, slot: Option<Slot>, fault: Fault, other: Option<usize>) {
        self.pieces.refuse(
            index,
            self.log.fault(&self.rows[index], slot, fault, other.map(|other| &self.rows[other])),
        );
    }

    fn name(&self, index: usize) -> Name {
        self.log.name(self.rows[index].resource).unwrap_or_default()
    }

    /// Adds the rows of one resource, which must be all spans or all changes.
    fn resource(&mut self, rows: Range<usize>) {
        self.log.fetch(&self.rows[rows.clone()]);
        let (spans, changes): (Vec<usize>, Vec<usize>) =
            rows.clone().partition(|index| self.rows[*index].end().is_some());
        let Some(&first_span) = spans.first() else {
            return match self.job.tariff.schema.resource {
                Some(_) => self.change_log(rows),
                // A row with no span and no resource is held only because another tariff of the same run
                // holds it.
                None => self.pieces.add_change(
                    rows.start,
                    &self.log.with_defaults(&self.rows[rows.start]),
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
            let is_empty = row.end() == Some(row.start);
            match latest.filter(|latest| !is_empty && self.rows[*latest].end() > Some(row.start)) {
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

    /// Whether a state meets the tariff's condition for closing a resource.
    fn closes(&mut self, codes: &Codes) -> bool {
        let (fields, last) = &mut self.closing;
        if let Some((_, closes)) =
            last.as_ref().filter(|(last, _)| fields.iter().all(|field| last[*field] == codes[*field]))
        {
            return *closes;
        }
        let state = State { log: self.log, codes, locations: &self.job.tariff.schema.locations };
        let closes =
            self.job.tariff.closing.as_ref().is_some_and(|closing| holds(closing, &state).unwrap_or(false));
        last.insert((codes.clone(), closes)).1
    }

    /// Adds a span, and returns whether its resource is open after it. `was_open` is `None` for the
    /// resource's first row.
    fn span(&mut self, index: usize, was_open: Option<bool>) -> bool {
        let row = &self.rows[index];
        let mut span = Period { start: row.start, end: row.end().unwrap_or(row.start) };
        if span.end == Instant::MAX {
            span.end = self.horizon.max(span.start);
            self.still_open.push(self.name(index));
        }
        let values = self.log.with_defaults(row);
        let holds = !self.closes(&values);
        self.lives.note(self.job, (self.log, row), holds.then_some(&values), row.end().unwrap_or(row.start));
        match (was_open, holds) {
            (None, false) => self.pieces.opened = Instant::MAX,
            (None | Some(false), true) => self.pieces.opened = span.start,
            _ => {}
        }
        let role = Role { holds, begins: holds || was_open != Some(false), ..Role::whole(true) };
        self.pieces.add_span(index..index + 1, span, &values, role);
        role.holds
    }

    /// Adds the changes of one resource. Each change is an event, and the time from one state to the next is
    /// a span.
    fn change_log(&mut self, rows: Range<usize>) {
        let fields = &self.job.tariff.schema.fields;
        let is_amount = |field: usize| fields[field].measures(Measure::Amount);
        let fresh: Codes = (0..fields.len())
            .map(|field| if is_amount(field) { Dictionary::ABSENT } else { self.defaults[field] })
            .collect();
        let state_role = Role { begins: false, ..Role::whole(true) };
        // While the resource is open: its state, since when that has held, and the first row that brought it
        // about.
        let mut open: Option<(Codes, Instant, usize)> = None;
        let mut first = rows.start;
        for same in self.rows[rows.clone()].chunk_by(|a, b| a.start == b.start) {
            let (group, now) = (first..first + same.len(), same[0].start);
            first = group.end;
            let mut next = Codes::from_slice(open.as_ref().map_or(&fresh, |(state, ..)| state));
            for field in (0..fields.len()).filter(|field| !is_amount(*field)) {
                next[field] = self.agreed(group.clone(), field).unwrap_or(next[field]);
            }
            let closes = self.closes(&next);
            // A row that closes what is closed already is no event, although its amounts count.
            let is_repeat = closes && open.is_none() && group.start > rows.start;
            if open.is_none() && !is_repeat {
                self.pieces.opened = if closes { Instant::MAX } else { now };
            }
            let differs = |state: &Codes| {
                (0..fields.len()).any(|field| !self.log.is_same(field, state[field], next[field]))
            };
            if let Some((state, since, opener)) = open.take_if(|(state, ..)| differs(state)) {
                self.pieces.add_span(
                    opener..group.end,
                    Period { start: since, end: now },
                    &state,
                    state_role,
                );
            }
            for index in group.clone() {
                self.lives.note(
                    self.job,
                    (self.log, &self.rows[index]),
                    (!closes).then_some(&next),
                    Instant::MAX,
                );
                let mut values = Codes::from_slice(&next);
                for (field, own) in self
                    .log
                    .codes(&self.rows[index])
                    .iter()
                    .enumerate()
                    .filter(|(field, _)| is_amount(*field))
                {
                    values[field] = self.log.or_default(field, *own);
                }
                self.pieces.add_change(
                    index,
                    &values,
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
                    &state,
                    state_role,
                );
            }
        }
    }

    /// The value that the changes of one instant give a field. Changes that disagree are refused.
    fn agreed(&mut self, group: Range<usize>, field: usize) -> Option<batch::DictionaryCode> {
        let (log, rows) = (self.log, self.rows);
        let mut setters = group
            .map(|index| (index, log.codes(&rows[index])[field]))
            .filter(|(_, code)| *code != Dictionary::ABSENT);
        let (first, value) = setters.next()?;
        for (index, _) in setters.filter(|(_, other)| !log.is_same(field, *other, value)) {
            let name = &self.job.tariff.schema.fields[field].name;
            let message =
                format!("two changes of {} at one instant disagree about `{name}`", quote(&self.name(index)));
            let fault = Fault::new(
                Code::Conflict,
                message,
                "a log has no order but time: give them different times, or remove one",
            );
            if self.job.rejects {
                // Neither row is more right than the other, so both are set aside.
                self.refuse(first, Some(Slot::Field(field)), fault.clone(), Some(index));
            }
            self.refuse(index, Some(Slot::Field(field)), fault, Some(first));
        }
        Some(value)
    }
}

/// The fields of a resource as a scope for evaluation.
struct State<'a> {
    log: &'a Log<'a>,
    codes: &'a Codes,
    locations: &'a Locations,
}

impl Scope for State<'_> {
    fn locations(&self) -> &Locations {
        self.locations
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match expr.kind {
            Kind::Field { id, .. } => self.log.value(id, self.codes[id]).ok_or(EvalError::Missing(id)),
            _ => Err(EvalError::Unknown),
        }
    }
}
