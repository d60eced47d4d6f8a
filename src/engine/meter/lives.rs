//! What a ledger needs from resources: their histories, and the few periods whose costs stand for all others.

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
    /// Adds a row to its resource's history, if the run is for a ledger. `state` holds from the row on, and
    /// is `None` if the row closes the resource.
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

/// The only periods of each account that a ledger must price. `rows` are in order of account.
///
/// Between two instants at which anything changes, every period costs the same if `Requirements::is_steady`
/// holds. So it is enough to price the periods around those instants. The result is empty if that does not
/// hold for the tariff.
pub fn samples(job: &Job, log: &Log, rows: &[HeldRow], horizon: Instant) -> Samples {
    let tariff = job.tariff;
    let applies = job.ledger_pass.is_some()
        && tariff.requirements.is_steady
        && tariff.schema.resource.is_some()
        && tariff.calendar.cadence <= Cadence::Daily;
    let of_account = |rows: &[HeldRow]| {
        let account = log.name(rows.first()?.account);
        let frame = job.frame(account.as_ref()).ok().filter(|_| !job.wallets.contains_key(&account))?;
        let times = || rows.iter().flat_map(|row| [Some(row.start), row.end()]).flatten();
        let first = times().chain([frame.billed.start]).filter(|time| *time != Instant::MIN).min()?;
        let span = Period {
            start: first,
            end: times().filter(|time| *time != Instant::MAX).fold(horizon, Instant::max).next(),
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
            // The next period can differ too, after a change that waits for it or a change of the clocks. So
            // the one after it is also priced.
            [frame.calendar.period_of(own.start.previous()), own, next, frame.calendar.period_of(next.end)]
        };
        let edges: BTreeSet<Instant> = edges.filter(|edge| span.contains(*edge)).collect();
        Some((account, edges.into_iter().flat_map(around).collect::<BTreeSet<_>>().into_iter().collect()))
    };
    rows.chunk_by(|a, b| a.account == b.account).filter(|_| applies).filter_map(of_account).collect()
}
