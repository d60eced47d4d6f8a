//! One account's way through the overdue policy, and the billing that this stops.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::moment::{Moment, picks, waited};
use super::{Event, Happening, Standing};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::{Frame, Halt, Job, Life};
use crate::lang::ir::Stage;

#[derive(Clone)]
pub struct Overdue<'a> {
    job: &'a Job<'a>,
    frame: &'a Frame<'a>,
    lives: &'a [Life],
    pub since: Option<Instant>,
    /// The stages still to come, each with its time and cause.
    coming: VecDeque<(Instant, &'a Arc<Stage>, String)>,
    /// When the whole account is not billed: in order and apart.
    pub whole: Vec<Period>,
    /// When a resource is not, and whether that is for good.
    parts: Vec<(Halt, bool)>,
    /// When each resource is gone for good, by this policy or by the end of its term.
    gone: HashMap<Name, Vec<Period>>,
}

impl<'a> Overdue<'a> {
    pub fn new(
        job: &'a Job<'a>,
        frame: &'a Frame<'a>,
        lives: &'a [Life],
        expired: &[(Halt, bool)],
    ) -> Overdue<'a> {
        let (since, coming, whole, parts, mut gone): (_, _, _, _, HashMap<Name, Vec<Period>>) =
            Default::default();
        for (halt, _) in expired.iter().filter(|(_, is_final)| *is_final) {
            gone.entry(halt.resource.clone().unwrap_or_default()).or_default().push(halt.span);
        }
        Overdue { job, frame, lives, since, coming, whole, parts, gone }
    }

    /// Takes up where an earlier run left off, and gives the state at that time.
    pub fn resume(&mut self, standing: &Standing, now: Instant) -> Result<Name, Diagnostic> {
        for (name, is_final) in &standing.stopped {
            let life = self.lives.iter().find(|life| life.name == *name && life.state_at(now).is_some());
            life.into_iter().for_each(|life| self.stop(life, now, *is_final));
            // It went before this run, and so before any stage at its first instant.
            self.gone
                .get_mut(name)
                .into_iter()
                .flatten()
                .filter(|span| span.start == now)
                .for_each(|span| span.start = now.previous());
        }
        let Some(since) = standing.overdue_since else { return Ok("active".into()) };
        let mut state: Name = "overdue".into();
        self.begin(since)?;
        while let Some((time, stage, _)) = self.coming.pop_front_if(|(time, ..)| *time < now) {
            if !picks(stage) && self.moment(time).is_touched(stage)? {
                self.stop_all(stage, now);
                state = stage.name.clone();
            } else if picks(stage) && !self.touched(stage, time)?.is_empty() {
                state = stage.name.clone();
            }
        }
        Ok(state)
    }

    fn moment(&self, time: Instant) -> Moment<'a> {
        Moment::new(self.job, self.frame.terms_at(self.since.unwrap_or(time)), time)
    }

    /// The policy and the options of this time hold until the account is restored.
    pub fn begin(&mut self, now: Instant) -> Result<(), Diagnostic> {
        self.since = Some(now);
        let policy = self.job.tariff.versions[self.frame.terms_at(now).version as usize].overdue();
        let (mut last, mut before) = (now, "overdue");
        for stage in policy.iter().flat_map(|policy| &policy.stages) {
            let time = self.moment(last).time_of(stage)?;
            self.coming.push_back((time, stage, waited(last, time, &format!("`{before}`"))));
            (last, before) = (time, &stage.name);
        }
        Ok(())
    }

    pub fn restore(&mut self, now: Instant) {
        (self.since, self.coming) = (None, VecDeque::new());
        let parts = self.parts.iter_mut().filter(|(_, is_final)| !is_final).map(|(halt, _)| &mut halt.span);
        self.whole.iter_mut().chain(parts).for_each(|span| span.end = span.end.min(now));
    }

    pub fn next_time(&self) -> Instant {
        self.coming.front().map_or(Instant::NEVER, |(time, ..)| *time)
    }

    /// Enters the next stage. There is no event if it picks among resources and finds none.
    pub fn advance(&mut self, balance: &Num) -> Result<Option<Event>, Diagnostic> {
        let Some((time, stage, cause)) = self.coming.pop_front() else { return Ok(None) };
        let touched = self.touched(stage, time)?;
        if (picks(stage) && touched.is_empty()) || (!picks(stage) && !self.moment(time).is_touched(stage)?) {
            return Ok(None);
        }
        if !picks(stage) {
            self.stop_all(stage, time);
        }
        if stage.is_final || (stage.stops_billing && picks(stage)) {
            touched.iter().for_each(|life| self.stop(life, time, stage.is_final));
        }
        let resources = touched.iter().map(|life| life.name.clone()).collect();
        Ok(Some(Event {
            time,
            kind: Happening::Stage(stage.clone()),
            cause,
            balance: balance.clone(),
            resources,
            is_of_term: false,
        }))
    }

    fn touched(&self, stage: &Stage, time: Instant) -> Result<Vec<&'a Life>, Diagnostic> {
        let (mut moment, mut touched) = (self.moment(time), Vec::new());
        for life in
            self.lives.iter().filter(|life| life.state_at(time).is_some() && !self.is_gone(&life.name, time))
        {
            moment.resource = Some(life);
            touched.extend(moment.is_touched(stage)?.then_some(life));
        }
        Ok(touched)
    }

    /// Whether a resource went for good before an instant.
    pub fn is_gone(&self, resource: &Name, at: Instant) -> bool {
        self.gone.get(resource).is_some_and(|spans| spans.iter().any(|span| span.start < at && at < span.end))
    }

    fn stop_all(&mut self, stage: &Stage, start: Instant) {
        if (stage.stops_billing || stage.is_final)
            && self.whole.last().is_none_or(|span| span.end != Instant::NEVER)
        {
            self.whole.push(Period { start, end: Instant::NEVER });
        }
    }

    fn stop(&mut self, life: &Life, start: Instant, is_final: bool) {
        let span = Period { start, end: life.closed };
        self.parts.push((Halt { span, resource: Some(life.name.clone()) }, is_final));
        if is_final {
            self.gone.entry(life.name.clone()).or_default().push(span);
        }
    }

    /// The resources that are not billed just before an instant.
    pub fn stopped(&self, at: Instant) -> Vec<(Name, bool)> {
        let open = self.parts.iter().filter(|(halt, _)| halt.span.end >= at);
        open.filter_map(|(halt, is_final)| Some((halt.resource.clone()?, *is_final))).collect()
    }

    pub fn halts(&self) -> impl Iterator<Item = Halt> {
        let whole = self.whole.iter().map(|span| Halt { span: *span, resource: None });
        whole.chain(self.parts.iter().map(|(halt, _)| halt.clone()))
    }
}
