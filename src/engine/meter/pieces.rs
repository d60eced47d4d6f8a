//! Cuts stretches of time at the ends of periods, windows and bands, and folds the pieces in batches.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::Verdict;
use super::fold::{Folded, Folder};
use super::lives::Samples;
use super::log::{Codes, HeldRow, Log};
use super::route::Role;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::count;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{self, Batch, Column, Dictionary, NumberColumn, RowFault};
use crate::engine::frame::AccountFrame;
use crate::engine::ledger_pass::outside_suspensions;
use crate::engine::{Job, MAX_PERIODS, MAX_WINDOWS};
use crate::lang::ir::SpanCuts;
use crate::lang::schema::{Fault, Field, FieldId, Measure, Slot};

const BATCH_SIZE: usize = 4096;

/// Pieces of time, each with how many whole periods after it are just like it.
type Strides = SmallVec<[(Period, u32); 4]>;

/// The only periods of an account that a ledger prices, if it samples them. See `lives::samples`.
type OwnSamples<'a> = Option<&'a [Period]>;

/// Collects the pieces of held rows into batches, folds them, and hands verdicts and faults back to the rows.
pub struct Pieces<'a> {
    job: &'a Job<'a>,
    log: &'a Log<'a>,
    rows: &'a [HeldRow],
    folder: Folder<'a>,
    /// The account of the latest span, with its frame and its sampled periods.
    account: Option<(batch::DictionaryCode, Rc<AccountFrame<'a>>, OwnSamples<'a>)>,
    batch: Batch,
    roles: Vec<Role>,
    /// For each piece of the batch, the rows that it comes from.
    sources: Vec<Range<usize>>,
    /// The rows of the stretch that was folded last, and the highest verdict of its pieces so far. The rows
    /// get that verdict once the stretch is complete.
    pending: Option<(Range<usize>, Verdict)>,
    verdicts: Vec<Verdict>,
    bad: BTreeMap<usize, RowFault>,
    /// When the current resource was opened, or `Instant::MAX` if no row says so.
    pub opened: Instant,
    /// For each account, the only periods to read, where those between them cost the same.
    samples: &'a Samples,
}

impl<'a> Pieces<'a> {
    pub fn new(job: &'a Job<'a>, log: &'a Log<'a>, rows: &'a [HeldRow], samples: &'a Samples) -> Pieces<'a> {
        let column = |field: &Field| {
            if field.number().is_some() {
                Column::Numbers(NumberColumn::new(&Num::ONE))
            } else {
                Column::Codes(Vec::new())
            }
        };
        let batch = Batch {
            columns: job.tariff.schema.fields.iter().map(column).collect(),
            dictionary: log.dictionary.clone(),
            ..Batch::default()
        };
        // The verdict that a row keeps if none of its pieces is read.
        let unread =
            |row: &HeldRow| if job.window.contains(row.start) { Verdict::RuledOut } else { Verdict::Outside };
        let verdicts = rows.iter().map(unread).collect();
        let (roles, sources, pending, bad, opened) = Default::default();
        Pieces {
            job,
            log,
            account: None,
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

    /// Adds the event of a row without a span, at that row's instant.
    pub fn add_change(&mut self, index: usize, values: &Codes, role: Role) {
        let start = self.rows[index].start;
        if self.is_billed_at(index, start) {
            self.push(index..index + 1, (start, Instant::MIN, 0), values, role, |_, own| Some(own.clone()));
        }
    }

    /// The parts of a span in which a row's account and resource are billed.
    fn billed_parts(&self, index: usize, span: Period) -> Vec<Period> {
        let row = &self.rows[index];
        let suspensions = self
            .job
            .ledger_pass
            .as_ref()
            .and_then(|ledger_pass| ledger_pass.suspensions.get(&self.log.name(row.account)));
        outside_suspensions(
            span,
            suspensions.map_or(&[], Vec::as_slice),
            self.log.name(row.resource).as_ref(),
        )
    }

    fn is_billed_at(&self, index: usize, start: Instant) -> bool {
        self.job.ledger_pass.is_none()
            || !self.billed_parts(index, Period { start, end: start.next() }).is_empty()
    }

    fn account(
        &mut self,
        code: batch::DictionaryCode,
    ) -> Result<(Rc<AccountFrame<'a>>, Option<&'a [Period]>), Fault> {
        if let Some((_, frame, samples)) = self.account.as_ref().filter(|(known, ..)| *known == code) {
            return Ok((frame.clone(), *samples));
        }
        let name = self.log.name(code);
        let (frame, samples) =
            (Rc::new(self.job.frame(name.as_ref())?), self.samples.get(&name).map(Vec::as_slice));
        self.account = Some((code, frame.clone(), samples));
        Ok((frame, samples))
    }

    /// Adds a stretch in which `values` hold. It is cut once for each entry of `Requirements::cuts`, and only
    /// the pieces that the run reads are kept.
    pub fn add_span(&mut self, rows: Range<usize>, span: Period, values: &Codes, role: Role) {
        let (job, row) = (self.job, &self.rows[rows.start]);
        if span.is_empty() {
            if self.is_billed_at(rows.start, span.start) {
                self.push(rows, (span.start, span.end, 0), values, role, |_, own| Some(own.clone()));
            }
            return;
        }
        let (frame, samples) = match self.account(row.account) {
            Ok(account) => account,
            Err(fault) => {
                return self.refuse(rows.start, self.log.fault(row, Some(Slot::Account), fault, None));
            }
        };
        self.folder.note_deferred(row.account, frame.billed, span);
        let may_repeat =
            job.tariff.requirements.has_even_readings && !job.explain && job.ledger_pass.is_none();
        let cuts = (0..).zip(&job.tariff.requirements.cuts).map(|(index, cut)| (Some(index), Some(cut)));
        for (index, cut) in cuts.chain(job.tariff.requirements.cuts.is_empty().then_some((None, None))) {
            match pieces(span, &frame, cut, samples, may_repeat) {
                Ok(pieces) => self.add_pieces(&rows, span, pieces, values, Role { cut: index, ..role }),
                Err(fault) => {
                    return self.refuse(rows.start, self.log.fault(row, Some(Slot::End), fault, None));
                }
            }
        }
    }

    fn add_pieces(&mut self, rows: &Range<usize>, span: Period, pieces: Strides, values: &Codes, role: Role) {
        let (job, first) = (self.job, pieces.first().map(|(first, _)| *first));
        for (whole, repeats) in pieces {
            let is_uncut = role.begins && whole != span && !job.spread && Some(whole) == first;
            // Where a suspension starts or ends inside a piece, the piece's amounts are taken to be spread
            // evenly over it.
            let parts = job.ledger_pass.as_ref().map(|_| self.billed_parts(rows.start, whole));
            for piece in parts.as_deref().unwrap_or(&[whole]).iter().copied() {
                let (begins, over) = (piece.start == span.start, if is_uncut { whole } else { span });
                let share = |field: FieldId, amount: &Num| match job.tariff.schema.fields[field].number() {
                    Some(spec) if spec.measure == Measure::Amount && spec.due_at_start => {
                        begins.then(|| amount.clone())
                    }
                    Some(spec) if spec.measure == Measure::Amount && piece != over => {
                        (job.spread || whole == over).then(|| {
                            let part =
                                piece.start.seconds_until(piece.end).per(&over.start.seconds_until(over.end));
                            (amount * &part).reduced()
                        })
                    }
                    _ => Some(amount.clone()),
                };
                let role = Role { begins: role.begins && begins, is_uncut, ..role };
                self.push(rows.clone(), (piece.start, piece.end, repeats), values, role, share);
            }
        }
    }

    /// Adds one piece to the batch. `share` gives the part of each number that belongs to the piece.
    fn push(
        &mut self,
        rows: Range<usize>,
        (start, end, repeats): (Instant, Instant, u32),
        values: &Codes,
        role: Role,
        share: impl Fn(FieldId, &Num) -> Option<Num>,
    ) {
        let (batch, row) = (&mut self.batch, &self.rows[rows.start]);
        batch.accounts.push(row.account);
        for (field, (column, code)) in batch.columns.iter_mut().zip(values).enumerate() {
            match column {
                Column::Numbers(numbers) => {
                    numbers.push(self.log.number(field, *code).and_then(|own| share(field, own)))
                }
                Column::Codes(codes) => codes.push(*code),
                Column::Absent => {}
            }
        }
        batch.rows.push(row.id);
        batch.skipped.push(false);
        batch.starts.push(start);
        batch.ends.push(end);
        batch.opened.push(self.opened);
        batch.repeats.push(repeats);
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
            let slot = if slot == Some(Slot::Start) && self.rows[index].end().is_none() {
                Some(Slot::Time)
            } else {
                slot
            };
            self.refuse(index, self.log.fault(&self.rows[index], slot, fault, None));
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
            // A row outside the dates of the run keeps that verdict, unless a piece that comes from it was
            // used.
            let is_raised = |own: &&mut Verdict| **own != Verdict::Outside || verdict == Verdict::Used;
            self.verdicts[rows].iter_mut().filter(is_raised).for_each(|own| *own = verdict.max(*own));
        }
    }

    /// The row to blame for a piece that begins at row `index`: in a change log, the one that set the field.
    fn culprit(&self, index: usize, slot: Option<Slot>) -> usize {
        let row = &self.rows[index];
        let Some(Slot::Field(field)) = slot.filter(|_| row.end().is_none()) else { return index };
        let is_same = |other: &usize| self.rows[*other].owner() == row.owner();
        let same_instant = (index..self.rows.len())
            .take_while(|other| is_same(other) && self.rows[*other].start == row.start);
        same_instant
            .chain((0..index).rev().take_while(is_same))
            .find(|other| self.log.codes(&self.rows[*other])[field] != Dictionary::ABSENT)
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
    frame: &AccountFrame,
    cut: Option<&SpanCuts>,
    samples: Option<&[Period]>,
    may_repeat: bool,
) -> Result<Strides, Fault> {
    let (inside, calendar, mut pieces) = (span.overlap(frame.read), &frame.calendar, Strides::new());
    let too_many = |what: String| {
        Fault::new(
            Code::Limit,
            format!("this runs over more than {what}"),
            "check the years, or bill a part with `--from` and `--to`",
        )
    };
    let periods: SmallVec<[Period; 4]> =
        match samples.map(|all| &all[all.partition_point(|period| period.end <= inside.start)..]) {
            Some(samples) => samples.iter().copied().take_while(|period| period.start < inside.end).collect(),
            None => calendar.periods_over(inside).take(MAX_PERIODS + 1).collect(),
        };
    if periods.len() > MAX_PERIODS {
        return Err(too_many(count(MAX_PERIODS, calendar.cadence.noun())));
    }
    // `open_terms` has the terms of the last entry of `pieces`, if more periods may join it as repeats. The
    // first piece always stands alone, since it begins the row.
    let mut open_terms = None;
    for piece in periods.into_iter().flat_map(|period| frame.pieces(period)) {
        let mut rest = piece.span.overlap(inside);
        let terms = piece.terms.filter(|_| may_repeat && rest == piece.period && !pieces.is_empty());
        if let Some((last, repeats)) = pieces
            .last_mut()
            .filter(|_| std::mem::replace(&mut open_terms, terms) == terms && terms.is_some())
            && last.moved(*repeats + 1) == rest
        {
            *repeats += 1;
            continue;
        }
        while !rest.is_empty() {
            let end = cut.map_or(rest.end, |cut| cut.next(rest, calendar));
            pieces.push((Period { end, ..rest }, 0));
            rest.start = end;
            if pieces.len() > MAX_WINDOWS {
                return Err(too_many(count(MAX_WINDOWS, "window")));
            }
        }
    }
    Ok(pieces)
}
