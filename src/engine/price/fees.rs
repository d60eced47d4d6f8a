//! What accounts owe in periods without usage: fixed fees, minimums, and what follows from those.

use std::sync::Arc;

use hashbrown::HashMap;

use super::pricing::{Member, Pricing};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Instant, Period};
use crate::engine::meter::{Metered, Unmerged};
use crate::engine::packed_lines::Packer;
use crate::engine::{Job, LedgerPass};

/// What a period without usage costs, from each instant on. The last amount holds for all later time.
#[derive(Debug, Clone, Default)]
pub struct Fees(Arc<[(Instant, Num)]>);

impl Fees {
    pub fn of(&self, period: Period) -> Num {
        let begun = &self.0[..self.0.partition_point(|(start, _)| *start <= period.start)];
        begun.last().map(|(_, amount)| amount.clone()).unwrap_or_default()
    }

    /// The first instant of a span whose period has fees.
    pub fn first_in(&self, span: Period) -> Option<Instant> {
        let later = self.0.iter().filter(|(start, amount)| span.contains(*start) && !amount.is_zero());
        let at_start = (!span.is_empty() && !self.of(span).is_zero()).then_some(span.start);
        at_start.or(later.map(|(start, _)| *start).next())
    }
}

/// The fees of each account over a span. A charge that has no value without usage adds nothing to them.
pub fn fees(job: &Job, span: Period, accounts: &[&Option<Name>]) -> Vec<Fees> {
    if !job.tariff.requirements.has_standing_charges || accounts.is_empty() {
        return vec![Fees::default(); accounts.len()];
    }
    let history = |name: &Option<Name>| job.contracts.history(name.as_ref());
    let idle = Job {
        window: span,
        ledger_pass: Some(LedgerPass::default()),
        ..Job::new(job.tariff, job.contracts.clone())
    };
    let price = |(history, name): (_, &Option<Name>)| {
        let (metered, mut packer) = (Metered::default(), Packer::new(0));
        let member =
            Member { name: name.clone(), rank: None, cells: Unmerged::default(), slice: Period::ALWAYS };
        let priced = Pricing::run(
            &idle,
            &|_| String::new(),
            &metered,
            &mut [member],
            Unmerged::default(),
            &mut packer,
        );
        let mut steps =
            priced.ok().and_then(|mut own| own.costs.pop()).map(|own| own.steps).unwrap_or_default();
        // The last step only marks the end of the span.
        steps.pop();
        (history, Fees(steps.into()))
    };
    // Accounts with the same terms owe the same.
    let distinct: HashMap<_, _> = accounts.iter().map(|name| (history(name), *name)).collect();
    let known: HashMap<_, _> =
        crate::base::threads::map(Vec::from_iter(distinct), job.threads, price).into_iter().collect();
    accounts.iter().map(|name| known[history(name)].clone()).collect()
}
