//! Follows one account through the stages of the overdue policy, and records the suspensions that they cause.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::scope::{PolicyScope, describe_delay, selects_resources};
use super::{AccountState, Event, EventKind};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::{AccountFrame, Job, ResourceHistory, Suspension};
use crate::lang::ir::Stage;

pub struct OverdueTracker<'a> {
    job: &'a Job<'a>,
    frame: &'a AccountFrame<'a>,
    histories: &'a [ResourceHistory],
    /// When the account became overdue, if it is.
    pub since: Option<Instant>,
    /// The stages still to come, each with its time and cause.
    pending: VecDeque<(Instant, &'a Arc<Stage>, String)>,
    /// When the whole account is suspended. The spans are in order and do not overlap.
    pub of_account: Vec<Period>,
    /// The suspensions of single resources, each with whether it is permanent.
    of_resources: Vec<(Suspension, bool)>,
    /// The times in which each resource is terminated, by a final stage of this policy or of its term's.
    terminated: HashMap<Name, Vec<Period>>,
}

impl<'a> OverdueTracker<'a> {
    pub fn new(
        job: &'a Job<'a>,
        frame: &'a AccountFrame<'a>,
        histories: &'a [ResourceHistory],
        expired: &[(Suspension, bool)],
    ) -> OverdueTracker<'a> {
        let (since, pending, of_account, of_resources, mut terminated): (
            _,
            _,
            _,
            _,
            HashMap<Name, Vec<Period>>,
        ) = Default::default();
        for (suspension, _) in expired.iter().filter(|(_, is_final)| *is_final) {
            if let Some(resource) = &suspension.resource {
                terminated.entry(resource.clone()).or_default().push(suspension.span);
            }
        }
        OverdueTracker { job, frame, histories, since, pending, of_account, of_resources, terminated }
    }

    /// Restores the state in which an earlier run left the account, and returns that state's name.
    pub fn resume(&mut self, state: &AccountState, now: Instant) -> Result<Name, Diagnostic> {
        for (name, is_final) in &state.stopped {
            let history = self
                .histories
                .iter()
                .find(|history| history.name == *name && history.state_at(now).is_some());
            history.into_iter().for_each(|history| self.suspend_resource(history, now, *is_final));
            // The resource was terminated before this run, and so before any stage at the run's first
            // instant.
            self.terminated
                .get_mut(name)
                .into_iter()
                .flatten()
                .filter(|span| span.start == now)
                .for_each(|span| span.start = now.previous());
        }
        let Some(since) = state.overdue_since else { return Ok("active".into()) };
        let mut state: Name = "overdue".into();
        self.begin(since)?;
        while let Some((time, stage, _)) = self.pending.pop_front_if(|(time, ..)| *time < now) {
            if !selects_resources(stage) && self.scope(time).is_affected(stage)? {
                self.suspend_account(stage, now);
                state = stage.name.clone();
            } else if selects_resources(stage) && !self.affected(stage, time)?.is_empty() {
                state = stage.name.clone();
            }
        }
        Ok(state)
    }

    fn scope(&self, time: Instant) -> PolicyScope<'a> {
        PolicyScope::new(self.job, self.frame.terms_at(self.since.unwrap_or(time)), time)
    }

    /// Makes the account overdue, and schedules the stages. The policy and the options of `now` hold until it
    /// is restored.
    pub fn begin(&mut self, now: Instant) -> Result<(), Diagnostic> {
        self.since = Some(now);
        let policy = self.job.tariff.versions[self.frame.terms_at(now).version as usize].overdue();
        let (mut last, mut before) = (now, "overdue");
        for stage in policy.iter().flat_map(|policy| &policy.stages) {
            let time = self.scope(last).time_of(stage)?;
            self.pending.push_back((time, stage, describe_delay(last, time, &format!("`{before}`"))));
            (last, before) = (time, &stage.name);
        }
        Ok(())
    }

    /// Ends the overdue state, and every suspension but the permanent ones of resources.
    pub fn restore(&mut self, now: Instant) {
        (self.since, self.pending) = (None, VecDeque::new());
        let of_resources = self
            .of_resources
            .iter_mut()
            .filter(|(_, is_final)| !is_final)
            .map(|(suspension, _)| &mut suspension.span);
        self.of_account.iter_mut().chain(of_resources).for_each(|span| span.end = span.end.min(now));
    }

    /// When the next stage is due, or `Instant::MAX`.
    pub fn next_time(&self) -> Instant {
        self.pending.front().map_or(Instant::MAX, |(time, ..)| *time)
    }

    /// Enters the next stage. There is no event if the stage's condition holds for no resource, or fails for
    /// the account.
    pub fn advance(&mut self, balance: &Num) -> Result<Option<Event>, Diagnostic> {
        let Some((time, stage, cause)) = self.pending.pop_front() else { return Ok(None) };
        let affected = self.affected(stage, time)?;
        if (selects_resources(stage) && affected.is_empty())
            || (!selects_resources(stage) && !self.scope(time).is_affected(stage)?)
        {
            return Ok(None);
        }
        if !selects_resources(stage) {
            self.suspend_account(stage, time);
        }
        if stage.is_final || (stage.stops_billing && selects_resources(stage)) {
            affected.iter().for_each(|history| self.suspend_resource(history, time, stage.is_final));
        }
        let resources = affected.iter().map(|history| history.name.clone()).collect();
        Ok(Some(Event {
            time,
            kind: EventKind::Stage(stage.clone()),
            cause,
            balance: balance.clone(),
            resources,
            is_of_term: false,
        }))
    }

    /// The open resources that meet a stage's condition.
    fn affected(&self, stage: &Stage, time: Instant) -> Result<Vec<&'a ResourceHistory>, Diagnostic> {
        let (mut scope, mut affected) = (self.scope(time), Vec::new());
        for history in self
            .histories
            .iter()
            .filter(|history| history.state_at(time).is_some() && !self.is_terminated(&history.name, time))
        {
            scope.resource = Some(history);
            affected.extend(scope.is_affected(stage)?.then_some(history));
        }
        Ok(affected)
    }

    /// Whether a resource was terminated before an instant.
    pub fn is_terminated(&self, resource: &Name, at: Instant) -> bool {
        self.terminated
            .get(resource)
            .is_some_and(|spans| spans.iter().any(|span| span.start < at && at < span.end))
    }

    fn suspend_account(&mut self, stage: &Stage, start: Instant) {
        if (stage.stops_billing || stage.is_final)
            && self.of_account.last().is_none_or(|span| span.end != Instant::MAX)
        {
            self.of_account.push(Period { start, end: Instant::MAX });
        }
    }

    fn suspend_resource(&mut self, history: &ResourceHistory, start: Instant, is_final: bool) {
        let span = Period { start, end: history.closed };
        self.of_resources.push((Suspension { span, resource: Some(history.name.clone()) }, is_final));
        if is_final {
            self.terminated.entry(history.name.clone()).or_default().push(span);
        }
    }

    /// The resources that are suspended just before an instant, each with whether that is permanent.
    pub fn stopped(&self, at: Instant) -> Vec<(Name, bool)> {
        let open = self.of_resources.iter().filter(|(suspension, _)| suspension.span.end >= at);
        open.filter_map(|(suspension, is_final)| Some((suspension.resource.clone()?, *is_final))).collect()
    }

    pub fn suspensions(&self) -> impl Iterator<Item = Suspension> {
        let whole = self.of_account.iter().map(|span| Suspension { span: *span, resource: None });
        whole.chain(self.of_resources.iter().map(|(suspension, _)| suspension.clone()))
    }
}
