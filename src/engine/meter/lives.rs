//! What a ledger needs of resources: their histories, and the few periods that stand for all others.

use std::collections::{BTreeMap, BTreeSet};

use super::log::{Codes, HeldRow, Log};
use crate::base::text::Name;
use crate::base::time::{Cadence, Instant, Period};
use crate::engine::{Job, ResourceHistory};
use crate::lang::schema::Measure;

pub type Samples = BTreeMap<Option<Name>, Vec<Period>>;

/// The histories of each account's resources.
#[derive(Debug, Default)]
pub struct Lives(pub BTreeMap<Option<Name>, Vec<ResourceHistory>>);

impl Lives {
    /// Notes a row: the state that holds from it on, or `None` if it closes its resource.
    pub fn note(&mut self, job: &Job, (log, row): (&Log, &HeldRow), state: Option<&Codes>, until: Instant) {
        let schema = &job.tariff.schema;
        let Some(name) = job.ledger_pass.as_ref().and_then(|_| log.name(row.resource)) else { return };
        let (state, values) = (state.map(|state| log.values(state)), log.values(log.codes(row)));
        let lives = self.0.entry(log.name(row.account)).or_default();
        if !lives.last().is_some_and(|life| life.name == name && life.closed >= row.start) {
            let Some(_) = state else { return };
            lives.push(ResourceHistory { name, states: Vec::new(), closed: until, amounts: Vec::new() });
        }
        let Some(life) = lives.last_mut() else { return };
        life.closed = if state.is_some() { until } else { row.start };
        life.states.extend(
            state
                .filter(|state| life.states.last().is_none_or(|(_, last)| last != state))
                .map(|state| (row.start, state)),
        );
        if schema
            .fields
            .iter()
            .zip(&values)
            .any(|(field, value)| value.is_some() && field.measures(Measure::Amount))
        {
            life.amounts.push((row.start, values));
        }
    }
}

/// Between two instants at which anything changes, every period of a steady tariff costs the same. So a ledger reads
/// only the periods around those instants. `rows` are in order of account.
pub fn samples(job: &Job, log: &Log, rows: &[HeldRow], horizon: Instant) -> Samples {
    let tariff = job.tariff;
    let applies = job.ledger_pass.is_some()
        && tariff.needs.is_steady
        && tariff.schema.resource.is_some()
        && tariff.calendar.cadence <= Cadence::Daily;
    let of_account = |rows: &[HeldRow]| {
        let account = log.name(rows.first()?.account);
        let frame = job.frame(account.as_ref()).ok().filter(|_| !job.wallets.contains_key(&account))?;
        let times = || rows.iter().flat_map(|row| [Some(row.start), row.end()]).flatten();
        let first = times().chain([frame.billed.start]).filter(|time| *time != Instant::DAWN).min()?;
        let span = Period {
            start: first,
            end: times().filter(|time| *time != Instant::NEVER).fold(horizon, Instant::max).next(),
        };
        let suspensions =
            frame.suspensions.iter().flat_map(|suspension| [suspension.span.start, suspension.span.end]);
        let others = [horizon, frame.billed.start, frame.billed.end, frame.begins];
        let edges = times()
            .chain(suspensions)
            .chain(others)
            .chain(frame.changes())
            .chain(frame.calendar.zone.changes_in(span));
        let around = |edge: Instant| {
            let own = frame.calendar.period_of(edge);
            let next = frame.calendar.period_of(own.end);
            // A change that waits for the next period, or a change of the clocks, makes that one special too.
            [frame.calendar.period_of(own.start.previous()), own, next, frame.calendar.period_of(next.end)]
        };
        let edges: BTreeSet<Instant> = edges.filter(|edge| span.contains(*edge)).collect();
        Some((account, edges.into_iter().flat_map(around).collect::<BTreeSet<_>>().into_iter().collect()))
    };
    rows.chunk_by(|a, b| a.account == b.account).filter(|_| applies).filter_map(of_account).collect()
}
