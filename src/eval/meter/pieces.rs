//! Cuts stretches of time at the ends of periods, windows and bands, and folds the pieces in batches.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Verdict;
use super::fold::{Folded, Folder};
use super::held::{HeldRow, Values, first_verdict};
use super::lives::Samples;
use super::route::Role;
use crate::diag::Code;
use crate::eval::frame::Frame;
use crate::eval::play::outside_halts;
use crate::eval::{Job, MOST_PERIODS, MOST_WINDOWS};
use crate::ir::Cut;
use crate::num::Num;
use crate::text::count;
use crate::time::{Instant, Period};
use crate::usage::{Batch, Column, Dictionary, Fault, Field, Measure, Numbers, RowFault, Slot, Value};

const BATCH_SIZE: usize = 4096;

pub struct Pieces<'a> {
    job: &'a Job<'a>,
    rows: &'a [HeldRow],
    folder: Folder<'a>,
    batch: Batch,
    roles: Vec<Role>,
    /// For each piece of the batch, the rows that it comes from.
    sources: Vec<Range<usize>>,
    /// The best verdict so far of the stretch that was folded last, which is handed to its rows once.
    pending: Option<(Range<usize>, Verdict)>,
    verdicts: Vec<Verdict>,
    bad: BTreeMap<usize, RowFault>,
    /// When the resource at hand was opened, or `NEVER` if no row says so.
    pub opened: Instant,
    /// For each account, the only periods to read, where those between them cost the same.
    pub samples: Samples,
}

impl<'a> Pieces<'a> {
    pub fn new(job: &'a Job<'a>, rows: &'a [HeldRow]) -> Pieces<'a> {
        let column = |field: &Field| {
            if field.number().is_some() {
                Column::Numbers(Numbers::new(&Num::ONE))
            } else {
                Column::Codes(Vec::new())
            }
        };
        let batch =
            Batch { columns: job.tariff.schema.fields.iter().map(column).collect(), ..Batch::default() };
        let verdicts = rows.iter().map(|row| first_verdict(job, row)).collect();
        let (roles, sources, pending, bad, opened, samples) = Default::default();
        Pieces {
            job,
            rows,
            folder: Folder::new(job, false),
            batch,
            roles,
            sources,
            pending,
            verdicts,
            bad,
            opened,
            samples,
        }
    }

    pub fn refuse(&mut self, index: usize, fault: RowFault) {
        self.bad.entry(index).or_insert(fault);
    }

    /// Adds what happens at a change's instant.
    pub fn add_change(&mut self, index: usize, values: Values, role: Role) {
        let start = self.rows[index].start;
        if !self.billed_parts(index, Period { start, end: start.next() }).is_empty() {
            self.push(index..index + 1, start, Instant::DAWN, &values, role);
        }
    }

    /// The parts of a span in which a row's account and resource are billed.
    fn billed_parts(&self, index: usize, span: Period) -> Vec<Period> {
        let row = &self.rows[index];
        let halts = self.job.play.as_ref().and_then(|play| play.halts.get(&row.account));
        outside_halts(span, halts.map_or(&[], Vec::as_slice), row.resource(&self.job.tariff.schema))
    }

    /// Adds a stretch in which `values` hold: once for each of the tariff's cuts, in the pieces that the run reads.
    pub fn add_span(&mut self, rows: Range<usize>, span: Period, values: Values, role: Role) {
        let (job, row) = (self.job, &self.rows[rows.start]);
        let frame = match job.frame(row.account.as_ref()) {
            _ if span.is_empty()
                && self.billed_parts(rows.start, Period { end: span.start.next(), ..span }).is_empty() =>
            {
                return;
            }
            _ if span.is_empty() => return self.push(rows, span.start, span.end, &values, role),
            Ok(frame) => frame,
            Err(fault) => return self.refuse(rows.start, row.fault(Some(Slot::Account), fault, None)),
        };
        let cuts = (0..).zip(&job.tariff.needs.cuts).map(|(index, cut)| (Some(index), Some(cut)));
        for (index, cut) in cuts.chain(job.tariff.needs.cuts.is_empty().then_some((None, None))) {
            match pieces(span, &frame, cut, self.samples.get(&row.account)) {
                Ok(pieces) => self.add_pieces(&rows, span, pieces, &values, Role { cut: index, ..role }),
                Err(fault) => return self.refuse(rows.start, row.fault(Some(Slot::End), fault, None)),
            }
        }
    }

    fn add_pieces(
        &mut self,
        rows: &Range<usize>,
        span: Period,
        pieces: Vec<Period>,
        values: &Values,
        role: Role,
    ) {
        let (job, first) = (self.job, pieces.first().copied());
        for whole in pieces {
            let is_uncut = role.begins && whole != span && !job.spread && Some(whole) == first;
            // Where billing halts inside a piece, its amounts are taken to lie evenly over it.
            let parts = if job.play.is_some() { self.billed_parts(rows.start, whole) } else { vec![whole] };
            for piece in parts {
                let (begins, over) = (piece.start == span.start, if is_uncut { whole } else { span });
                let share = |(value, field): (&Option<Value>, &Field)| match (value, field.number()) {
                    (Some(Value::Number(amount)), Some(spec)) if spec.measure == Measure::Amount => {
                        match () {
                            () if spec.due_at_start => value.clone().filter(|_| begins),
                            () if piece == over => value.clone(),
                            () => (job.spread || whole == over).then(|| {
                                let part = piece
                                    .start
                                    .seconds_until(piece.end)
                                    .per(&over.start.seconds_until(over.end));
                                Value::Number((amount * &part).reduced())
                            }),
                        }
                    }
                    _ => value.clone(),
                };
                let values: Values = values.iter().zip(&job.tariff.schema.fields).map(share).collect();
                self.push(
                    rows.clone(),
                    piece.start,
                    piece.end,
                    &values,
                    Role { begins: role.begins && begins, is_uncut, ..role },
                );
            }
        }
    }

    fn push(&mut self, rows: Range<usize>, start: Instant, end: Instant, values: &Values, role: Role) {
        let (batch, row) = (&mut self.batch, &self.rows[rows.start]);
        let mut code =
            |value: Option<&Value>| value.map_or(Dictionary::ABSENT, |value| batch.dictionary.intern(value));
        batch.accounts.push(code(row.account.clone().map(Value::Name).as_ref()));
        for (column, value) in batch.columns.iter_mut().zip(values) {
            match (column, value) {
                (Column::Numbers(numbers), Some(Value::Number(number))) => numbers.push(Some(number.clone())),
                (Column::Numbers(numbers), _) => numbers.push(None),
                (Column::Codes(codes), value) => codes.push(code(value.as_ref())),
                (Column::Absent, _) => {}
            }
        }
        batch.rows.push(row.origin.row);
        batch.skipped.push(false);
        batch.starts.push(start);
        batch.ends.push(end);
        batch.opened.push(self.opened);
        self.roles.push(role);
        self.sources.push(rows);
        if self.sources.len() == BATCH_SIZE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let mut refused = Vec::new();
        let verdicts = self.folder.fold(&self.batch, Some(&self.roles), &mut |piece, slot, fault| {
            refused.push((piece, slot, fault))
        });
        for (piece, slot, fault) in refused {
            let is_set =
                |slot: &Slot| matches!(slot, Slot::Field(field) if self.batch.value(*field, piece).is_some());
            let index = self.culprit(self.sources[piece].start, slot.filter(is_set));
            let slot = if slot == Some(Slot::Start) && self.rows[index].end.is_none() {
                Some(Slot::Time)
            } else {
                slot
            };
            self.refuse(index, self.rows[index].fault(slot, fault, None));
        }
        for (rows, verdict) in std::mem::take(&mut self.sources).into_iter().zip(verdicts) {
            match &mut self.pending {
                Some((same, best)) if *same == rows => *best = verdict.max(*best),
                _ => self.hand_over(Some((rows, verdict))),
            }
        }
        self.roles.clear();
        self.batch.reset(std::iter::empty());
    }

    fn hand_over(&mut self, next: Option<(Range<usize>, Verdict)>) {
        if let Some((rows, verdict)) = std::mem::replace(&mut self.pending, next) {
            // A row outside the window stays so unless it shaped what was billed.
            let is_raised = |own: &&mut Verdict| **own != Verdict::Outside || verdict == Verdict::Used;
            self.verdicts[rows].iter_mut().filter(is_raised).for_each(|own| *own = verdict.max(*own));
        }
    }

    /// The row to blame for a piece that begins at row `index`: in a change log, the one that set the field.
    fn culprit(&self, index: usize, slot: Option<Slot>) -> usize {
        let (schema, row) = (&self.job.tariff.schema, &self.rows[index]);
        let Some(Slot::Field(field)) = slot.filter(|_| row.end.is_none()) else { return index };
        let is_same = |other: &usize| self.rows[*other].owner(schema) == row.owner(schema);
        let same_instant = (index..self.rows.len())
            .take_while(|other| is_same(other) && self.rows[*other].start == row.start);
        same_instant
            .chain((0..index).rev().take_while(is_same))
            .find(|other| self.rows[*other].values[field].is_some())
            .unwrap_or(index)
    }

    /// The readings, each row's verdict, and the faults by row.
    pub fn finish(mut self) -> (Folded, Vec<Verdict>, BTreeMap<usize, RowFault>) {
        self.flush();
        self.hand_over(None);
        (self.folder.finish(&self.batch.dictionary), self.verdicts, self.bad)
    }
}

/// The parts of a span that a run reads, none of which crosses a period's end, a change of terms or a cut.
fn pieces(
    span: Period,
    frame: &Frame,
    cut: Option<&Cut>,
    samples: Option<&Vec<Period>>,
) -> Result<Vec<Period>, Fault> {
    let (inside, calendar, mut pieces) = (span.overlap(frame.read), &frame.calendar, Vec::new());
    let too_many = |what: String| {
        Fault::new(
            Code::Limit,
            format!("this runs over more than {what}"),
            "check the years, or bill a part with `--from` and `--to`",
        )
    };
    let periods: Vec<Period> =
        match samples.map(|all| &all[all.partition_point(|period| period.end <= inside.start)..]) {
            Some(samples) => samples.iter().copied().take_while(|period| period.start < inside.end).collect(),
            None => calendar.periods_over(inside).take(MOST_PERIODS + 1).collect(),
        };
    if periods.len() > MOST_PERIODS {
        return Err(too_many(count(MOST_PERIODS, calendar.cadence.noun())));
    }
    for piece in periods.into_iter().flat_map(|period| frame.pieces(period)) {
        let mut rest = piece.span.overlap(inside);
        while !rest.is_empty() {
            let end = cut.map_or(rest.end, |cut| cut.next(rest, calendar));
            pieces.push(Period { end, ..rest });
            rest.start = end;
            if pieces.len() > MOST_WINDOWS {
                return Err(too_many(count(MOST_WINDOWS, "window")));
            }
        }
    }
    Ok(pieces)
}
