//! Checks a tariff's alerts as an account's balance moves and its resources open.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::scope::{DeductionLog, PolicyScope};
use super::{AccountState, Event, EventKind};
use crate::base::diag::Diagnostic;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Instant;
use crate::engine::{Job, PricingTerms, ResourceHistory};
use crate::lang::ir::Alert;

pub struct AlertMonitor<'a> {
    job: &'a Job<'a>,
    /// How far back any alert reads, in seconds.
    look_back: Option<Num>,
    pub spent: DeductionLog,
    /// The alerts on the balance whose condition held at the last check.
    pub raised: BTreeSet<Name>,
}

impl<'a> AlertMonitor<'a> {
    pub fn new(job: &'a Job<'a>, state: &AccountState) -> AlertMonitor<'a> {
        let alerts = job.tariff.versions.iter().flat_map(|version| &version.alerts);
        let mut spent = DeductionLog::default();
        state.spent.iter().for_each(|(time, amount)| spent.add(*time, amount));
        AlertMonitor {
            job,
            look_back: alerts.filter_map(|alert| alert.lookback()).max(),
            spent,
            raised: state.raised.clone(),
        }
    }

    /// Forgets the deductions that no alert can read from `time` on.
    pub fn advance_to(&mut self, time: Instant) {
        self.spent.forget_until(
            self.look_back.as_ref().map_or(time.previous(), |look_back| time.earlier(look_back)),
        );
    }

    pub fn deducted(&mut self, time: Instant, amount: &Num) {
        self.advance_to(time);
        self.spent.add(time, amount);
    }

    /// Adds an event for each alert that fires. With a resource, it checks the alerts on opening that
    /// resource. Without one, it checks the alerts on the balance, each of which fires only when its
    /// condition becomes true.
    pub fn check(
        &mut self,
        (time, terms): (Instant, PricingTerms),
        balance: &Num,
        resource: Option<&ResourceHistory>,
        events: &mut Vec<Event>,
    ) -> Result<(), Diagnostic> {
        let alerts = &self.job.tariff.versions[terms.version as usize].alerts;
        for alert in alerts.iter().filter(|alert| alert.is_on_opening() == resource.is_some()) {
            let mut scope = PolicyScope::new(self.job, terms, time);
            (scope.money, scope.resource) = (Some((balance, &self.spent)), resource);
            let holds = scope.holds(&alert.when)?;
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

fn event(alert: &Arc<Alert>, time: Instant, balance: &Num, resource: Option<&ResourceHistory>) -> Event {
    Event {
        time,
        kind: EventKind::Alert(alert.clone()),
        cause: alert.title.as_ref().map_or_else(|| format!("`{}`", alert.when), Name::to_string),
        balance: balance.clone(),
        resources: resource.map(|history| history.name.clone()).into_iter().collect(),
        is_of_term: false,
    }
}
