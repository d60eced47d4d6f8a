//! Simulates one account, from each instant at which something happens to the next.
//!
//! At one instant the order is: the deduction for the period that ends, payments, the overdue check, stages,
//! alerts. So a payment at the very time of a deduction or a stage is in time. After the ledger's end the
//! simulation goes on without payments, and those events are the outlook.

use super::alerts::AlertMonitor;
use super::expiry::expiries;

use super::costs::{CostCursor, seconds_in};
use super::overdue::OverdueTracker;
use super::projection::{CostEstimator, PROJECTION_LENGTH, Projection};
use super::{AccountState, AccountStatement, Event, EventKind, LedgerEntry, PeriodCosts};
use crate::base::diag::Diagnostic;
use crate::base::num::{Num, RoundMode};
use crate::base::text::Name;
use crate::base::time::{Cadence, Instant, Period};
use crate::engine::{AccountFrame, Fees, Job, PricingTerms, ResourceHistory};

/// All that the simulation of one account starts from.
pub struct AccountInput<'a> {
    pub account: &'a Option<Name>,
    pub span: Period,
    pub opening: &'a AccountState,
    /// The payments inside `span`, in order of time.
    pub payments: &'a [(Instant, Num)],
    pub histories: &'a [ResourceHistory],
    pub charges: PeriodCosts<'a>,
    pub grain: Cadence,
    /// What a period costs without usage, if the outlook is to be projected.
    pub fees: Option<&'a Fees>,
}

struct Simulator<'a> {
    job: &'a Job<'a>,
    frame: &'a AccountFrame<'a>,
    grain: Cadence,
    balance: Num,
    overdue: OverdueTracker<'a>,
    monitor: Option<AlertMonitor<'a>>,
    /// The payments, openings of resources and expiries that are still to come, each in order of time.
    payments: &'a [(Instant, Num)],
    openings: &'a [&'a ResourceHistory],
    expiries: &'a [Event],
    /// The terms that were looked up last, and a span in which they hold.
    terms: (PricingTerms, Period),
    /// The period and the amount that were just deducted, for the cause of an event at the same instant.
    deducted: Option<(Period, Num)>,
    statement: AccountStatement,
}

/// The statement of one account.
pub fn simulate(job: &Job, input: &AccountInput) -> Result<AccountStatement, Diagnostic> {
    let (frame, span) = (&job.frame(input.account.as_ref()).map_err(|fault| fault.diagnostic())?, input.span);
    let expiries = |end| expiries(job, frame, input.histories, &input.opening.terms, Period { end, ..span });
    let expired = expiries(Instant::MAX)?;
    let mut openings: Vec<&ResourceHistory> =
        input.histories.iter().filter(|history| span.contains(history.opened())).collect();
    openings.sort_by_key(|history| history.opened());
    let (mut overdue, balance) =
        (OverdueTracker::new(job, frame, input.histories, &expired.suspensions), &input.opening.balance);
    let first_state = overdue.resume(input.opening, span.start)?;
    let has_alerts = job.tariff.versions.iter().any(|version| !version.alerts.is_empty());
    let mut simulator = Simulator {
        job,
        frame,
        grain: input.grain,
        balance: balance.clone(),
        overdue,
        monitor: has_alerts.then(|| AlertMonitor::new(job, input.opening)),
        payments: input.payments,
        openings: &openings,
        expiries: &expired.events[expired.events.partition_point(|event| event.time < span.start)..],
        terms: (frame.terms_at(span.start), Period::NONE),
        deducted: None,
        statement: AccountStatement {
            account: input.account.clone(),
            opening: balance.clone(),
            first_state,
            ..AccountStatement::default()
        },
    };
    let mut estimator = input.fees.map(|fees| CostEstimator::new(job.tariff, frame, span, fees));
    simulator.run(span, CostCursor::new(input.charges), estimator.as_mut())?;
    // The closing state is taken before the events of the last instant. The next run has them again, since a
    // payment at that instant can still prevent them.
    simulator.statement.closing =
        AccountState { terms: expiries(span.end)?.terms, ..simulator.state(span.end) };
    simulator.process(span.end)?;
    let suspensions = simulator
        .overdue
        .suspensions()
        .chain(expired.suspensions.iter().map(|(suspension, _)| suspension.clone()));
    let mut statement = std::mem::take(&mut simulator.statement);
    statement.suspensions =
        suspensions.filter(|suspension| !suspension.span.overlap(span).is_empty()).collect();
    statement.suspensions.sort_unstable();
    let projection = estimator.map(CostEstimator::finish);
    let next = frame.calendar.period_of(frame.calendar.period_of(span.end.previous()).end);
    statement.pace = projection.as_ref().map(|own| &own.usage + &own.fees.of(next));
    simulator.project(span.end, statement.accrued.clone(), &projection.unwrap_or_default())?;
    Ok(AccountStatement { outlook: simulator.statement.events, ..statement })
}

impl Simulator<'_> {
    /// Simulates everything before the end of `span`, and the deduction at its end.
    fn run(
        &mut self,
        span: Period,
        mut charges: CostCursor,
        mut estimator: Option<&mut CostEstimator>,
    ) -> Result<(), Diagnostic> {
        let calendar = &self.frame.calendar;
        let mut at = calendar.period_of(span.start).start;
        self.process_before(span.start.next(), Some(span.start))?;
        loop {
            at = charges.next_cost(at);
            if at >= span.end {
                break;
            }
            let period = calendar.period_of(at);
            self.process_before(period.end.min(span.end), None)?;
            let (charged, full) = charges.cost(period, &self.overdue.of_account);
            estimator.iter_mut().for_each(|estimator| estimator.add(period, &charged));
            if period.end > span.end {
                self.statement.accrued = charged;
                break;
            }
            self.deduct(period, charged, full);
            if period.end < span.end {
                self.process(period.end)?;
            }
            at = period.end;
        }
        self.process_before(span.end, None)
    }

    /// Simulates the time after `end`, with no payments and with only the accrued and the projected charges.
    fn project(&mut self, end: Instant, mut accrued: Num, projection: &Projection) -> Result<(), Diagnostic> {
        let (calendar, rounding) = (&self.frame.calendar, self.job.tariff.line_rounding());
        let (mut period, horizon) = (calendar.period_of(end), PROJECTION_LENGTH.after(end, &calendar.zone));
        let goes_on = !projection.usage.is_zero() || projection.fees.first_in(Period::ALWAYS).is_some();
        while (goes_on || !accrued.is_zero()) && period.end < Instant::MAX {
            self.process_before(period.end, None)?;
            let is_over = self
                .overdue
                .since
                .map_or(period.start >= horizon, |_| self.overdue.next_time() == Instant::MAX);
            if is_over {
                break;
            }
            let rest = Period { start: period.start.max(end), ..period };
            // A period that is not suspended throughout may owe its whole fees and minimums. The outlook
            // assumes so, since it must not promise that the money lasts longer than it will.
            let length = rest.start.seconds_until(rest.end);
            let is_billed = seconds_in(&self.overdue.of_account, rest) != length;
            let mut charged = std::mem::take(&mut accrued);
            if is_billed {
                // An accrued amount already includes the period's fees.
                let fees = if charged.is_zero() { projection.fees.of(period) } else { Num::ZERO };
                let usage = &projection.usage * &length.per(&period.start.seconds_until(period.end));
                charged += &(&fees + &usage).round_to(&rounding.step, RoundMode::Up);
            }
            self.deduct(period, charged.clone(), &charged);
            self.statement.entries.clear();
            self.process(period.end)?;
            period = calendar.period_of(period.end);
        }
        self.process_before(Instant::MAX, None)
    }

    fn state(&mut self, end: Instant) -> AccountState {
        self.monitor.iter_mut().for_each(|monitor| monitor.advance_to(end));
        let (spent, raised) = self
            .monitor
            .as_ref()
            .map(|monitor| (monitor.spent.deductions(), monitor.raised.clone()))
            .unwrap_or_default();
        AccountState {
            balance: self.balance.clone(),
            overdue_since: self.overdue.since,
            stopped: self.overdue.stopped(end),
            terms: Vec::new(),
            spent,
            raised,
        }
    }

    /// The entry that covers an instant, with its balance brought up to date. It is added if it is new.
    fn entry(&mut self, at: Instant) -> Option<&mut LedgerEntry> {
        let entries = &mut self.statement.entries;
        if entries.last().is_none_or(|last| last.period.end <= at) {
            entries.push(LedgerEntry {
                period: self.frame.calendar.by(self.grain).period_of(at),
                ..LedgerEntry::default()
            });
        }
        let entry = entries.last_mut()?;
        entry.balance = self.balance.clone();
        Some(entry)
    }

    /// Takes a period's charges off the balance. `full` is what the period would cost without suspensions.
    fn deduct(&mut self, period: Period, charged: Num, full: &Num) {
        let uncharged = full - &charged;
        self.balance = &self.balance - &charged;
        self.statement.charged += &charged;
        self.statement.uncharged += &uncharged;
        if let Some(entry) = self.entry(period.last()) {
            entry.charged += &charged;
            entry.uncharged += &uncharged;
        }
        if !charged.is_zero() {
            self.monitor.iter_mut().for_each(|monitor| monitor.deducted(period.end, &charged));
            self.deducted = Some((period, charged));
        }
    }

    /// Processes `first`, and each instant before `end` at which something is due.
    fn process_before(&mut self, end: Instant, mut first: Option<Instant>) -> Result<(), Diagnostic> {
        loop {
            let due = [
                first.take(),
                self.payments.first().map(|(time, _)| *time),
                self.openings.first().map(|history| history.opened()),
                self.expiries.first().map(|event| event.time),
            ];
            match due.into_iter().flatten().fold(self.overdue.next_time(), Instant::min) {
                next if next < end => self.process(next)?,
                _ => return Ok(()),
            }
        }
    }

    /// Processes all that follows the deduction at an instant: payments, the overdue check, stages, expiries
    /// and alerts.
    fn process(&mut self, now: Instant) -> Result<(), Diagnostic> {
        let (deducted, mut paid) = (self.deducted.take(), None);
        while let [(time, amount), rest @ ..] = self.payments
            && *time <= now
        {
            (self.payments, self.balance) = (rest, &self.balance + amount);
            self.statement.paid += amount;
            self.entry(now).into_iter().for_each(|entry| entry.paid += amount);
            *paid.get_or_insert(Num::ZERO) += amount;
        }
        self.check_balance(now, deducted.as_ref(), paid.as_ref())?;
        while self.overdue.next_time() <= now {
            self.statement.events.extend(self.overdue.advance(&self.balance)?);
        }
        while let [event, rest @ ..] = self.expiries
            && event.time <= now
        {
            self.expiries = rest;
            if !event.resources.iter().any(|resource| self.overdue.is_terminated(resource, now)) {
                self.statement.events.push(Event { balance: self.balance.clone(), ..event.clone() });
            }
        }
        let opened = self.openings.iter().take_while(|history| history.opened() <= now).count();
        let (opened, later) = self.openings.split_at(opened);
        self.openings = later;
        let Some(monitor) = &mut self.monitor else { return Ok(()) };
        if !self.terms.1.contains(now) {
            self.terms = (self.frame.terms_at(now), self.frame.steady_around(now));
        }
        let has_moved = (paid.is_some() || monitor.spent.last_time() == Some(now)).then_some(None);
        let mut checked = has_moved.into_iter().chain(opened.iter().map(|history| Some(*history)));
        checked.try_for_each(|history| {
            monitor.check((now, self.terms.0), &self.balance, history, &mut self.statement.events)
        })
    }

    /// Makes the account overdue if its balance is below zero, and restores it once the balance is above
    /// zero.
    fn check_balance(
        &mut self,
        now: Instant,
        deducted: Option<&(Period, Num)>,
        paid: Option<&Num>,
    ) -> Result<(), Diagnostic> {
        let (money, calendar) = (|amount: &Num| self.job.tariff.currency.show(amount), &self.frame.calendar);
        let charges = || {
            deducted.map(|(period, amount)| {
                format!("{} were charged for {}", money(amount), calendar.label(period.start))
            })
        };
        let (kind, cause) = match self.overdue.since {
            None if self.balance.is_negative() => {
                self.overdue.begin(now)?;
                (EventKind::Overdue, charges().unwrap_or_else(|| "the opening balance is below zero".into()))
            }
            Some(_) if self.balance.is_positive() => {
                self.overdue.restore(now);
                (
                    EventKind::Restored,
                    paid.map(|paid| format!("{} were paid", money(paid)))
                        .or_else(charges)
                        .unwrap_or_default(),
                )
            }
            _ => return Ok(()),
        };
        let balance = self.balance.clone();
        self.statement.events.push(Event {
            time: now,
            kind,
            cause,
            balance,
            resources: Vec::new(),
            is_of_term: false,
        });
        Ok(())
    }
}
