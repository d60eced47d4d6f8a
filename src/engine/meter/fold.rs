//! The hot loop, which folds rows into readings.
//!
//! Filters, keys and regions are evaluated once for each shape of row, and the result is kept as a plan. That
//! leaves a look-up and an addition for each row. Where many rows go to the same readings, `groups` does both
//! for a column at a time.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;

use super::formula::Formula;
use super::groups::{Groups, Ticket};
use super::reading::{Memory, Series};
use super::readings::{Entry, Readings, Target};
use super::route::{Destination, Refusal, Role, Row, refusal, route};
use super::shapes::Shapes;
use super::{Activity, Cell, FirstUnread, Repeat, Spoilt, Verdict};
use crate::base::diag::Code;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::batch::{self, Batch, Dictionary, RowId};
use crate::engine::contracts::PricingTerms;
use crate::engine::frame::{AccountFrame, PeriodPiece};
use crate::engine::near_miss::NearMiss;
use crate::engine::{Job, explain};
use crate::lang::interpret::number;
use crate::lang::ir::{AggregateSpec, Reads};
use crate::lang::schema::{Fault, Slot};

/// Past this many shapes the plans are dropped and made again, so that free text does not grow them without
/// end.
const MAX_SHAPES: usize = 1 << 20;

/// Where all rows of one shape, stage and role go.
pub(super) struct Plan<'j> {
    pub(super) targets: Vec<Target<'j>>,
    pub(super) spoilt: Vec<(&'j AggregateSpec, Fault)>,
    pub(super) verdict: Verdict,
    pub(super) carried: u64,
    /// Whether every target has a formula, so that no row can fail and the interpreter is not needed.
    is_direct: bool,
}

/// The terms of a row, and the indices of the versions that share its period if the terms change inside that
/// period. It is what a plan depends on beside shape and role, and has nothing to do with a stage of a
/// policy.
type Stage = (PricingTerms, Range<usize>);

pub(super) struct Account<'j> {
    pub(super) frame: AccountFrame<'j>,
    pub(super) active: Period,
    /// The time of some row in the account's earliest piece that has rows, even outside the dates of the run.
    earliest: Instant,
    /// The piece of the account's latest row. `stage` is the index of that piece's stage, or `None` if it has
    /// no terms.
    pub(super) piece: PeriodPiece,
    pub(super) stage: Option<u32>,
}

/// The result of one folder. Accounts are identified by their codes in its thread's dictionary.
pub struct Folded {
    pub accounts: HashMap<batch::DictionaryCode, (Option<Name>, Activity)>,
    pub series: Vec<Series>,
    pub cells: Vec<Vec<Cell>>,
    pub repeats: HashMap<batch::DictionaryCode, Vec<Repeat>>,
    pub pool: Vec<Cell>,
    pub spoilt: Spoilt,
    pub terms: Vec<PricingTerms>,
    pub unread: FirstUnread,
    pub near_misses: BTreeMap<NearMiss, RowId>,
    pub deferred: Vec<Option<Name>>,
}

/// Folds batches into readings on one thread.
pub struct Folder<'j> {
    pub(super) job: &'j Job<'j>,
    uses_defaults: bool,
    /// While set, rows only get their verdicts and faults, and nothing is added to the readings.
    pub is_trial: bool,
    pub(super) shapes: Shapes<'j>,
    /// By shape, stage and role: an index into `plans`, or why such rows have no common plan.
    pub(super) planned: HashMap<(u32, u32, Role), Result<usize, Refusal>>,
    pub(super) plans: Vec<Plan<'j>>,
    pub(super) series: HashMap<Series, u32>,
    pub(super) accounts: Vec<Option<Box<Account<'j>>>>,
    stages: Vec<Stage>,
    stage_index: HashMap<Stage, u32>,
    /// The period that was needed last, which most accounts share.
    period: Period,
    pub(super) readings: Readings<'j>,
    groups: Groups<'j>,
    pub(super) spoilt: Spoilt,
    /// The terms under which some row was read.
    terms: hashbrown::HashSet<PricingTerms>,
    unread: FirstUnread,
    near_misses: BTreeMap<NearMiss, RowId>,
    deferred: hashbrown::HashSet<batch::DictionaryCode>,
}

impl<'j> Folder<'j> {
    /// `uses_defaults` is false for pieces of held rows and for summaries, whose defaults are already filled
    /// in.
    pub fn new(job: &'j Job<'j>, uses_defaults: bool) -> Folder<'j> {
        let (planned, plans, series, accounts, stages, stage_index, period, spoilt, terms, unread) =
            Default::default();
        let (shapes, readings) = (Shapes::new(job), Readings::new(&job.tariff.calendar));
        Folder {
            job,
            uses_defaults,
            is_trial: false,
            shapes,
            planned,
            plans,
            series,
            accounts,
            stages,
            stage_index,
            period,
            readings,
            groups: Groups::new(job.tariff),
            spoilt,
            terms,
            unread,
            near_misses: BTreeMap::new(),
            deferred: Default::default(),
        }
    }

    /// Records an account whose row lies within the dates of the run but is not billed, because the account's
    /// own period ends after those dates.
    pub fn note_deferred(&mut self, account: batch::DictionaryCode, billed: Period, row: Period) {
        if !row.overlap(self.job.window).overlap(Period { start: billed.end, end: Instant::MAX }).is_empty() {
            self.deferred.insert(account);
        }
    }

    /// Whether a row's span must be cut into pieces before it can be folded.
    pub fn needs_cutting(&mut self, batch: &Batch, row: usize) -> bool {
        let Some(end) = batch.end(row).filter(|_| !batch.skipped[row]) else { return false };
        let (span, cuts) = (Period { start: batch.starts[row], end }, &self.job.tariff.requirements.cuts);
        self.account(batch, row).is_ok_and(|account| {
            let (inside, calendar) = (span.overlap(account.frame.read), &account.frame.calendar);
            !inside.is_empty()
                && (inside != span
                    || account.frame.is_suspended_in(span)
                    || end > account.piece.span.end
                    || cuts.iter().any(|cut| cut.next(span, calendar) < end))
        })
    }

    /// Folds the rows that are not skipped, and returns each row's verdict. No row may need cutting. `roles`
    /// is given for pieces of held rows, and `None` for whole rows. `refuse` is told of each bad row.
    pub fn fold(
        &mut self,
        batch: &Batch,
        roles: Option<&[Role]>,
        refuse: &mut dyn FnMut(usize, Option<Slot>, Fault),
    ) -> Vec<Verdict> {
        if self.shapes.size() > MAX_SHAPES {
            self.groups.hand_over(&mut self.readings);
            (self.shapes, self.planned, self.plans) = (Shapes::new(self.job), HashMap::new(), Vec::new());
        }
        let sorted = (roles.is_none() && !self.job.explain)
            .then(|| self.groups.sort(batch, &mut self.shapes, &mut self.readings));
        let Some(sorted) = sorted.flatten() else {
            let shapes = self.shapes.of_rows(batch).into_iter().enumerate();
            return shapes
                .map(|(row, shape)| self.fold_alone(batch, (row, shape), roles, None, refuse))
                .collect();
        };
        let mut tickets: Vec<Ticket> = sorted.keys.iter().map(|key| self.groups.ticket(*key)).collect();
        let mut alone = Vec::new();
        if tickets.iter().fold(false, |any, own| any | (*own == Ticket::NONE)) {
            let shapes = self.shapes.of_rows(batch);
            for (row, ticket) in tickets.iter_mut().enumerate().filter(|(_, ticket)| **ticket == Ticket::NONE)
            {
                // An earlier row of this batch may have made the group for this key.
                *ticket = self.groups.ticket(sorted.keys[row]);
                if *ticket == Ticket::NONE {
                    let key = Some(sorted.keys[row]).filter(|_| !self.is_trial);
                    alone.push((row, self.fold_alone(batch, (row, shapes[row]), None, key, refuse)));
                }
            }
        }
        if !self.is_trial {
            self.groups.take(&tickets, batch, &sorted, &mut self.readings, |group, row, readings| {
                let plan = &self.plans[group.plan];
                for (target, place) in
                    group.others.iter().map(|(target, place)| (&plan.targets[usize::from(*target)], *place))
                {
                    if let Some(value) = target.formula.as_ref().and_then(|formula| formula.value(batch, row))
                    {
                        readings.add(target, place, value, (batch, row), plan.carried);
                    }
                }
            });
        }
        let mut verdicts = self.groups.verdicts(&tickets);
        alone.into_iter().for_each(|(row, verdict)| verdicts[row] = verdict);
        verdicts
    }

    /// Folds a row that belongs to no group.
    fn fold_alone(
        &mut self,
        batch: &Batch,
        (row, shape): (usize, u32),
        roles: Option<&[Role]>,
        key: Option<u64>,
        refuse: &mut dyn FnMut(usize, Option<Slot>, Fault),
    ) -> Verdict {
        if batch.skipped[row] {
            return Verdict::Skipped;
        }
        let role = roles.map_or_else(|| Role::whole(batch.end(row).is_some()), |roles| roles[row]);
        self.fold_row(batch, row, shape, role, key).unwrap_or_else(|refusal| {
            let unknown = || (None, Fault::new(Code::BadRow, "this row cannot be rated", "check its values"));
            let (slot, fault) = refusal.unwrap_or_else(unknown);
            refuse(row, slot, fault);
            Verdict::Skipped
        })
    }

    /// The state of a row's account, with `piece` and `stage` set for the row's time.
    #[inline]
    pub(super) fn account(&mut self, batch: &Batch, row: usize) -> Result<&mut Account<'j>, Refusal> {
        let code = batch.accounts[row] as usize;
        if !matches!(self.accounts.get(code), Some(Some(account)) if account.piece.span.contains(batch.starts[row]))
        {
            self.move_account(batch, row).map_err(|fault| Some((Some(Slot::Account), fault)))?;
        }
        self.accounts[code].as_deref_mut().ok_or(None)
    }

    #[inline(never)]
    fn move_account(&mut self, batch: &Batch, row: usize) -> Result<(), Fault> {
        let (code, start, tariff) = (batch.accounts[row] as usize, batch.starts[row], self.job.tariff);
        self.accounts.resize_with(self.accounts.len().max(code + 1), || None);
        let account = match &mut self.accounts[code] {
            Some(account) => account,
            empty => {
                let frame = self.job.frame(batch.account(row).as_ref())?;
                empty.insert(Box::new(Account {
                    frame,
                    active: Period::NONE,
                    earliest: Instant::MAX,
                    piece: PeriodPiece::default(),
                    stage: None,
                }))
            }
        };
        if tariff.anchor.is_some() || !self.period.contains(start) {
            self.period = account.frame.calendar.period_of(start);
        }
        let (piece, before) = (account.frame.piece_in(self.period, start), account.stage);
        let versions = |instant| tariff.version_at(instant).unwrap_or(0);
        let sharing = if piece.span == piece.period {
            0..0
        } else {
            versions(piece.period.start)..versions(piece.period.last()) + 1
        };
        account.stage = piece.terms.map(|terms| (terms, sharing)).map(|stage| {
            before.filter(|index| self.stages[*index as usize] == stage).unwrap_or_else(|| {
                *self.stage_index.entry(stage).or_insert_with_key(|stage| {
                    self.stages.push(stage.clone());
                    self.stages.len() as u32 - 1
                })
            })
        });
        (account.piece, account.earliest) = (piece, account.earliest.min(start));
        Ok(())
    }

    /// Folds one row. If it has a `key`, a group is made where possible, for later rows with the same key.
    #[inline]
    pub(super) fn fold_row(
        &mut self,
        batch: &Batch,
        row: usize,
        shape: u32,
        role: Role,
        key: Option<u64>,
    ) -> Result<Verdict, Refusal> {
        // A later pass of a ledger rates only some accounts, and reads no time of the others.
        if matches!(self.accounts.get(batch.accounts[row] as usize), Some(Some(known)) if known.frame.read == Period::NONE)
        {
            return Ok(Verdict::Outside);
        }
        // The account is recorded even if the row is left out, since it still owes its fees over the run.
        let account = self.account(batch, row)?;
        let start = batch.starts[row];
        if !account.frame.read.contains(start)
            || account.frame.is_suspended_in(Period { start, end: start.next() })
        {
            let (billed, end) = (account.frame.billed, start.next().max(batch.end(row).unwrap_or(start)));
            self.note_deferred(batch.accounts[row], billed, Period { start, end });
            return Ok(Verdict::Outside);
        }
        let open = key.map(|key| (key, account.frame.unsuspended_around(start).overlap(account.frame.read)));
        let (piece, stage, begins) = (account.piece, account.stage, account.frame.begins);
        let (entry, stage) =
            (Entry { batch, row, piece: &piece }, stage.ok_or_else(|| self.too_early(role, begins))?);
        let planned = match self.planned.get(&(shape, stage, role)) {
            Some(Ok(plan)) => Ok(*plan),
            _ => self.plan_shape(entry, shape, stage, role),
        };
        let verdict = match planned {
            Ok(index) if self.plans[index].is_direct && batch.repeats(row) == 0 => {
                let (plan, mut places) = (&self.plans[index], smallvec::SmallVec::<[_; 8]>::new());
                for target in plan.targets.iter().filter(|_| !self.is_trial) {
                    if let Some(value) = target.formula.as_ref().and_then(|formula| formula.value(batch, row))
                    {
                        places.push(self.readings.place(target, entry));
                        self.readings.add(
                            target,
                            places[places.len() - 1],
                            value,
                            (batch, row),
                            plan.carried,
                        );
                    }
                }
                if let Some((key, _)) =
                    open.filter(|(key, span)| self.groups.lies_in(*key, span.overlap(piece.span)))
                    && places.len() == plan.targets.len()
                    && places.len() < 256
                {
                    self.groups.add(
                        key,
                        (index, plan.verdict),
                        role.has_span,
                        plan.targets.iter().zip(places),
                    );
                }
                plan.verdict
            }
            Err(Some(refusal)) => return Err(Some(refusal)),
            planned => self.fold_slowly(planned.ok(), entry, stage, role)?,
        };
        if let Some(account) = &mut self.accounts[batch.accounts[row] as usize]
            && !self.is_trial
            && (!role.is_quiet || verdict == Verdict::Used)
        {
            account.active = account.active.hull(piece.period).hull(piece.period.moved(batch.repeats(row)));
        }
        Ok(verdict)
    }

    pub(super) fn row<'a>(&self, entry: Entry<'a>, stage: u32, role: Role) -> Row<'a>
    where
        'j: 'a,
    {
        let (tariff, options) = (self.job.tariff, self.job.options(self.stages[stage as usize].0));
        let (batch, index, calendar) = (entry.batch, entry.row, Some(&tariff.calendar));
        Row {
            tariff,
            batch,
            index,
            role,
            options,
            calendar,
            uses_defaults: self.uses_defaults,
            hides_numbers: true,
            given: &[],
        }
    }

    /// The plan for all rows like this one, made on first use. `Err(None)` if the route depends on the row's
    /// numbers or time.
    #[inline(never)]
    pub(super) fn plan_shape(
        &mut self,
        entry: Entry,
        shape: u32,
        stage: u32,
        role: Role,
    ) -> Result<usize, Refusal> {
        if let Some(known) = self.planned.get(&(shape, stage, role)) {
            return known.clone();
        }
        let (terms, row) = (self.stages[stage as usize].0, self.row(entry, stage, role));
        self.terms.insert(terms);
        let listed = self.job.tariff.listed_texts(terms.version as usize).iter();
        for miss in listed
            .filter(|own| own.subject.reads.any(Reads::FIELD))
            .filter_map(|own| NearMiss::find(own, &row))
        {
            let first = self.near_misses.entry(miss).or_insert(RowId::LAST);
            *first = entry.batch.rows[entry.row].min(*first);
        }
        let planned = self.plan(&row, stage).map(|plan| {
            self.plans.push(plan);
            self.plans.len() - 1
        });
        self.planned.insert((shape, stage, role), planned.clone());
        planned
    }

    pub(super) fn plan(&mut self, row: &Row, stage: u32) -> Result<Plan<'j>, Refusal> {
        let (tariff, (terms, sharing)) = (self.job.tariff, self.stages[stage as usize].clone());
        let route = route(tariff, &tariff.versions[terms.version as usize], &tariff.versions[sharing], row)?;
        route
            .unread
            .into_iter()
            .for_each(|unread| self.unread.note(unread, row.batch.rows[row.index], terms));
        let target = |Destination { series, feed, is_aside }: Destination<'j>| {
            let next = self.series.len() as u32;
            let formula = row.hides_numbers.then(|| Formula::of(&feed.meter.value, row)).flatten();
            Target {
                series: *self.series.entry(series).or_insert(next),
                feed,
                memory: Memory::of(feed),
                formula,
                is_aside,
            }
        };
        let targets: Vec<Target> = route.targets.into_iter().map(target).collect();
        let verdict = match (targets.iter().all(|target| target.is_aside), route.is_measured) {
            (false, _) => Verdict::Used,
            (true, true) => Verdict::RuledOut,
            (true, false) => Verdict::Unbilled,
        };
        let is_direct = !self.job.explain
            && route.spoilt.is_empty()
            && targets.iter().all(|target| target.formula.is_some());
        Ok(Plan { targets, spoilt: route.spoilt, verdict, carried: route.carried, is_direct })
    }

    /// Folds a row whose route depends on its numbers or its time, or whose meters need the interpreter.
    #[inline(never)]
    fn fold_slowly(
        &mut self,
        planned: Option<usize>,
        entry: Entry,
        stage: u32,
        role: Role,
    ) -> Result<Verdict, Refusal> {
        let Entry { batch, row: index, .. } = entry;
        let account = self.accounts[batch.accounts[index] as usize].as_ref();
        let own_calendar = account
            .filter(|_| self.job.tariff.anchor.is_some())
            .map(|account| account.frame.calendar.clone());
        let row = self.row(entry, stage, role);
        let row = &Row { hides_numbers: false, calendar: own_calendar.as_ref().or(row.calendar), ..row };
        let own_plan;
        let plan = match planned {
            Some(plan) => &self.plans[plan],
            None => {
                own_plan = self.plan(row, stage)?;
                &own_plan
            }
        };
        // All values are worked out before any is added, so that a row that fails one meter counts in none.
        let (mut values, mut spoilt) = (smallvec::SmallVec::<[_; 4]>::new(), plan.spoilt.clone());
        for target in &plan.targets {
            let meter = &target.feed.meter;
            match number(&meter.value, row).map_err(|stop| refusal(stop, &format!("`{meter}`"), row)) {
                Ok(value) => values.push((target, value)),
                Err(Some((_, fault))) if target.is_aside => spoilt.push((target.feed, fault)),
                Err(refusal) => return Err(refusal),
            }
        }
        for (feed, fault) in spoilt.into_iter().filter(|_| !self.is_trial) {
            let later = (1..=batch.repeats(index)).map(|number| entry.piece.span.moved(number).start);
            for piece in later.chain([entry.place(feed).1]) {
                self.spoilt.note(feed, batch.account(index), piece, (batch.rows[index], fault.clone()));
            }
        }
        for (target, value) in values.into_iter().filter(|_| !self.is_trial) {
            if batch.repeats(index) > 0 {
                self.readings.repeat(target, entry, value, plan.carried);
                continue;
            }
            let place = self.readings.place(target, entry);
            let reading = self.readings.add(target, place, value, (batch, index), plan.carried);
            if self.job.explain {
                reading.sample(batch.rows[index], batch.starts[index], || {
                    explain::row(self.job.tariff, &target.feed.meter.value, row)
                });
            }
        }
        Ok(plan.verdict)
    }

    /// The fault of a row before the tariff's first version, or before its account's first period.
    #[cold]
    pub(super) fn too_early(&self, role: Role, begins: Instant) -> Refusal {
        let (tariff, slot) = (self.job.tariff, Some(if role.has_span { Slot::Start } else { Slot::Time }));
        let start = tariff.calendar.zone.short(begins);
        if let Some(anchor) = tariff.anchor.as_ref().filter(|_| begins > tariff.start()) {
            let message = format!("this is before the account's first period, which starts on {start}");
            return Some((
                slot,
                Fault::new(
                    Code::BadOption,
                    message,
                    format!("check the row's time, and the account's `{}`", anchor.name),
                ),
            ));
        }
        let help = format!(
            "leave earlier usage out with `--from '{start}'`, or price it by one version with `TARIFF@DATE`"
        );
        let fault = Fault::new(
            Code::NoVersion,
            format!("this is before the tariff's first version, which starts on {start}"),
            help,
        );
        Some((slot, fault))
    }

    pub fn finish(mut self, dictionary: &Dictionary) -> Folded {
        self.groups.hand_over(&mut self.readings);
        let mut series: Vec<(Series, u32)> = self.series.into_iter().collect();
        series.sort_unstable_by_key(|(_, index)| *index);
        let accounts = (0..).zip(self.accounts).filter_map(|(code, account)| {
            let Account { active, earliest, .. } = *account?;
            Some((code, (dictionary.name(code), Activity { active, earliest })))
        });
        Folded {
            accounts: accounts.collect(),
            series: series.into_iter().map(|(series, _)| series).collect(),
            cells: self.readings.cells,
            repeats: self.readings.repeats,
            pool: self.readings.pool,
            spoilt: self.spoilt,
            terms: self.terms.into_iter().collect(),
            unread: self.unread,
            near_misses: self.near_misses,
            deferred: self.deferred.into_iter().map(|code| dictionary.name(code)).collect(),
        }
    }
}
