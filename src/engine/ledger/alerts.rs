//! Judges a tariff's alerts as the balance moves and resources open.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::moment::{Moment, Spent};
use super::{Event, Happening, Standing};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Instant;
use crate::engine::{Job, Life, Terms};
use crate::lang::ir::Alert;

#[derive(Clone)]
pub struct Watch<'a> {
    job: &'a Job<'a>,
    /// How far back any alert reads, in seconds.
    memory: Option<Num>,
    pub spent: Spent,
    pub raised: BTreeSet<Name>,
}

impl<'a> Watch<'a> {
    pub fn new(job: &'a Job<'a>, standing: &Standing) -> Watch<'a> {
        let alerts = job.tariff.versions.iter().flat_map(|version| &version.alerts);
        let mut spent = Spent::default();
        standing.spent.iter().for_each(|(time, amount)| spent.add(*time, amount));
        Watch {
            job,
            memory: alerts.filter_map(|alert| alert.memory()).max(),
            spent,
            raised: standing.raised.clone(),
        }
    }

    /// Forgets what no alert reads from this time on.
    pub fn pass(&mut self, time: Instant) {
        self.spent.forget_until(self.memory.as_ref().map_or(time.previous(), |memory| time.earlier(memory)));
    }

    pub fn deducted(&mut self, time: Instant, amount: &Num) {
        self.pass(time);
        self.spent.add(time, amount);
    }

    /// With a resource, the alerts on opening it. Without, those on the balance that did not hold before.
    pub fn judge(
        &mut self,
        (time, terms): (Instant, Terms),
        balance: &Num,
        resource: Option<&Life>,
        events: &mut Vec<Event>,
    ) -> Result<(), Diagnostic> {
        let alerts = &self.job.tariff.versions[terms.version as usize].alerts;
        for alert in alerts.iter().filter(|alert| alert.is_on_opening() == resource.is_some()) {
            let mut moment = Moment::new(self.job, terms, time);
            (moment.money, moment.resource) = (Some((balance, &self.spent)), resource);
            let holds = moment.holds(&alert.when)?;
            let is_new = match (holds, resource) {
                (_, Some(_)) => holds,
                (true, None) => !self.raised.contains(&alert.name) && self.raised.insert(alert.name.clone()),
                (false, None) => self.raised.remove(&alert.name) && holds,
            };
            events.extend(is_new.then(|| event(alert, time, balance, resource)));
        }
        Ok(())
    }
}

fn event(alert: &Arc<Alert>, time: Instant, balance: &Num, resource: Option<&Life>) -> Event {
    Event {
        time,
        kind: Happening::Alert(alert.clone()),
        cause: alert.title.as_ref().map_or_else(|| format!("`{}`", alert.when), Name::to_string),
        balance: balance.clone(),
        resources: resource.map(|life| life.name.clone()).into_iter().collect(),
        is_of_term: false,
    }
}
