//! One account's way through the overdue policy, and the billing that this stops.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::scope::{PolicyScope, describe_delay, selects_resources};
use super::{AccountState, Event, Happening};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::{AccountFrame, Job, ResourceHistory, Suspension};
use crate::lang::ir::Stage;

#[derive(Clone)]
pub struct OverdueTracker<'a> {
    job: &'a Job<'a>,
    frame: &'a AccountFrame<'a>,
    histories: &'a [ResourceHistory],
    pub since: Option<Instant>,
    /// The stages still to come, each with its time and cause.
    pending: VecDeque<(Instant, &'a Arc<Stage>, String)>,
    /// When the whole account is not billed: in order and apart.
    pub whole: Vec<Period>,
    /// When a resource is not, and whether that is for good.
    parts: Vec<(Suspension, bool)>,
    /// When each resource is gone for good, by this policy or by the end of its term.
    terminated: HashMap<Name, Vec<Period>>,
}

impl<'a> OverdueTracker<'a> {
    pub fn new(
        job: &'a Job<'a>,
        frame: &'a AccountFrame<'a>,
        histories: &'a [ResourceHistory],
        expired: &[(Suspension, bool)],
    ) -> OverdueTracker<'a> {
        let (since, pending, whole, parts, mut terminated): (_, _, _, _, HashMap<Name, Vec<Period>>) =
            Default::default();
        for (suspension, _) in expired.iter().filter(|(_, is_final)| *is_final) {
            if let Some(resource) = &suspension.resource {
                terminated.entry(resource.clone()).or_default().push(suspension.span);
            }
        }
        OverdueTracker { job, frame, histories, since, pending, whole, parts, terminated }
    }

    /// Takes up where an earlier run left off, and gives the state at that time.
    pub fn resume(&mut self, state: &AccountState, now: Instant) -> Result<Name, Diagnostic> {
        for (name, is_final) in &state.stopped {
            let history = self
                .histories
                .iter()
                .find(|history| history.name == *name && history.state_at(now).is_some());
            history.into_iter().for_each(|history| self.stop(history, now, *is_final));
            // It went before this run, and so before any stage at its first instant.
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
                self.stop_all(stage, now);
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

    /// The policy and the options of this time hold until the account is restored.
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

    pub fn restore(&mut self, now: Instant) {
        (self.since, self.pending) = (None, VecDeque::new());
        let parts = self
            .parts
            .iter_mut()
            .filter(|(_, is_final)| !is_final)
            .map(|(suspension, _)| &mut suspension.span);
        self.whole.iter_mut().chain(parts).for_each(|span| span.end = span.end.min(now));
    }

    pub fn next_time(&self) -> Instant {
        self.pending.front().map_or(Instant::NEVER, |(time, ..)| *time)
    }

    /// Enters the next stage. There is no event if it picks among resources and finds none.
    pub fn advance(&mut self, balance: &Num) -> Result<Option<Event>, Diagnostic> {
        let Some((time, stage, cause)) = self.pending.pop_front() else { return Ok(None) };
        let affected = self.affected(stage, time)?;
        if (selects_resources(stage) && affected.is_empty())
            || (!selects_resources(stage) && !self.scope(time).is_affected(stage)?)
        {
            return Ok(None);
        }
        if !selects_resources(stage) {
            self.stop_all(stage, time);
        }
        if stage.is_final || (stage.stops_billing && selects_resources(stage)) {
            affected.iter().for_each(|history| self.stop(history, time, stage.is_final));
        }
        let resources = affected.iter().map(|history| history.name.clone()).collect();
        Ok(Some(Event {
            time,
            kind: Happening::Stage(stage.clone()),
            cause,
            balance: balance.clone(),
            resources,
            is_of_term: false,
        }))
    }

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

    /// Whether a resource went for good before an instant.
    pub fn is_terminated(&self, resource: &Name, at: Instant) -> bool {
        self.terminated
            .get(resource)
            .is_some_and(|spans| spans.iter().any(|span| span.start < at && at < span.end))
    }

    fn stop_all(&mut self, stage: &Stage, start: Instant) {
        if (stage.stops_billing || stage.is_final)
            && self.whole.last().is_none_or(|span| span.end != Instant::NEVER)
        {
            self.whole.push(Period { start, end: Instant::NEVER });
        }
    }

    fn stop(&mut self, history: &ResourceHistory, start: Instant, is_final: bool) {
        let span = Period { start, end: history.closed };
        self.parts.push((Suspension { span, resource: Some(history.name.clone()) }, is_final));
        if is_final {
            self.terminated.entry(history.name.clone()).or_default().push(span);
        }
    }

    /// The resources that are not billed just before an instant.
    pub fn stopped(&self, at: Instant) -> Vec<(Name, bool)> {
        let open = self.parts.iter().filter(|(suspension, _)| suspension.span.end >= at);
        open.filter_map(|(suspension, is_final)| Some((suspension.resource.clone()?, *is_final))).collect()
    }

    pub fn suspensions(&self) -> impl Iterator<Item = Suspension> {
        let whole = self.whole.iter().map(|span| Suspension { span: *span, resource: None });
        whole.chain(self.parts.iter().map(|(suspension, _)| suspension.clone()))
    }
}
