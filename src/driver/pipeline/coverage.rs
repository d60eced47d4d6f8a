//! Tracks which rows each tariff can price, when several tariffs rate the same usage.
//!
//! A row that no tariff can price is an error. A row that only some can price is recorded as a gap of the
//! others. To find out which case holds, each batch is first tried under every tariff, and only then metered.
//! The rows of a resource are kept or dropped together, since dropping one would change what the rest mean.
//! They are held until all rows are read, and `resolve_held_rows` decides on them.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::worker::{Rater, Worker};
use crate::base::lists::UnionFind;
use crate::base::text::Name;
use crate::engine::Verdict;
use crate::engine::batch::{Faults, RowFault, RowId};
use crate::lang::schema::Fault;

/// Which rows the bills of a run with several tariffs cover.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowCoverage {
    /// Each tariff bills all the rows that it can price.
    AllPriceable,
    /// Every bill covers only the rows that all tariffs can price. Each tariff bills its other rows
    /// separately.
    CommonRows,
}

/// Counts the rows of one account that one tariff leaves out and another bills.
#[derive(Debug, Clone, Copy, Default)]
pub struct Shortfall {
    /// Rows for which this tariff has an error, such as a missing price.
    pub unpriced: u64,
    /// Rows that no charge of this tariff reads.
    pub unread: u64,
    /// The part of `unread` that has nothing that this tariff measures.
    pub unmeasured: u64,
}

impl Shortfall {
    fn add_unread(&mut self, verdict: Verdict) {
        self.unread += 1;
        self.unmeasured += u64::from(verdict == Verdict::Unbilled);
    }
}

fn is_unread(verdict: Verdict) -> bool {
    matches!(verdict, Verdict::Unbilled | Verdict::RuledOut)
}

/// The rows that one tariff leaves out and another bills.
#[derive(Debug, Default)]
pub struct CoverageGaps {
    /// For each fault, the number of rows that have it and the first of them.
    pub reasons: BTreeMap<Fault, (u64, RowId)>,
    pub accounts: BTreeMap<Option<Name>, Shortfall>,
}

impl CoverageGaps {
    fn add_reason(&mut self, fault: Fault, rows: u64, row: RowId) {
        let (count, first) = self.reasons.entry(fault).or_insert((0, row));
        (*count, *first) = (*count + rows, row.min(*first));
    }

    fn absorb(&mut self, other: CoverageGaps) {
        other.reasons.into_iter().for_each(|(fault, (rows, first))| self.add_reason(fault, rows, first));
        for (account, more) in other.accounts {
            let own = self.accounts.entry(account).or_default();
            own.unpriced += more.unpriced;
            own.unread += more.unread;
            own.unmeasured += more.unmeasured;
        }
    }
}

/// One thread's record of the gaps of every tariff.
pub struct CoverageTracker {
    pub gaps: Vec<CoverageGaps>,
    /// For each tariff, the faults of held rows. Whether those are errors or gaps is decided for their whole
    /// resource.
    waiting: Vec<Vec<RowFault>>,
}

impl CoverageTracker {
    pub fn new(tariffs: usize) -> CoverageTracker {
        CoverageTracker {
            gaps: (0..tariffs).map(|_| CoverageGaps::default()).collect(),
            waiting: vec![Vec::new(); tariffs],
        }
    }

    /// Meters the batch that each rater has decoded. `found` has each rater's faults in the batch so far.
    pub fn meter(&mut self, raters: &mut [Rater], mut found: Vec<Faults>, text: &dyn Fn(usize) -> Arc<str>) {
        let mut waiting: Vec<usize> =
            raters.iter_mut().flat_map(|rater| rater.metering.waiting(&rater.batch)).collect();
        waiting.sort_unstable();
        waiting.dedup();
        let try_rater = |(rater, found): (&mut Rater, &mut Faults)| {
            rater.metering.held.hold(&mut rater.batch, &waiting, text);
            rater.metering.try_batch(&rater.batch, text, found)
        };
        let verdicts: Vec<Vec<Verdict>> = raters.iter_mut().zip(&mut found).map(try_rater).collect();
        for (own, gaps) in verdicts.iter().zip(&mut self.gaps) {
            let is_missed = |row: &usize| {
                is_unread(own[*row]) && verdicts.iter().any(|other| other[*row] == Verdict::Used)
            };
            (0..own.len()).filter(is_missed).for_each(|row| {
                gaps.accounts.entry(raters[0].batch.account(row)).or_default().add_unread(own[row])
            });
        }

        let mut failed: BTreeMap<usize, Vec<Option<RowFault>>> = BTreeMap::new();
        for (index, fault) in found
            .into_iter()
            .enumerate()
            .flat_map(|(index, found)| found.into_sorted().into_iter().map(move |fault| (index, fault)))
        {
            let row = raters[0].batch.rows.partition_point(|row| *row < fault.origin.row);
            match waiting.binary_search(&row) {
                Ok(_) => self.waiting[index].push(fault),
                Err(_) => failed.entry(row).or_insert_with(|| vec![None; raters.len()])[index] = Some(fault),
            }
        }
        let mut apart = vec![Vec::new(); raters.len()];
        for (row, faults) in failed {
            let account = raters[0].batch.account(row);
            for (index, (rater, fault)) in raters.iter_mut().zip(&faults).enumerate() {
                let was_skipped = rater.batch.skipped[row];
                rater.batch.skipped[row] |= fault.is_some() || rater.apart.is_some();
                apart[index].extend(Some(row).filter(|_| fault.is_none() && !was_skipped));
            }
            self.record_faults(
                raters,
                faults.into_iter().map(|fault| fault.into_iter().collect()).collect(),
                account,
                1,
            );
        }
        for (rater, apart) in raters.iter_mut().zip(apart) {
            rater.metering.add(&rater.batch, text, &mut rater.faults);
            if let Some(metering) = rater.apart.as_mut().filter(|_| !apart.is_empty() || !waiting.is_empty())
            {
                rater.batch.skipped.fill(true);
                apart.into_iter().for_each(|row| rater.batch.skipped[row] = false);
                metering.add(&rater.batch, text, &mut rater.faults);
            }
        }
    }

    /// Records the faults of `rows` rows that stand or fall together. `faults` has an entry for each tariff.
    /// The rows are bad if every tariff has a fault, and otherwise a gap of each tariff that has one.
    fn record_faults(
        &mut self,
        raters: &mut [Rater],
        mut faults: Vec<Vec<RowFault>>,
        account: Option<Name>,
        rows: u64,
    ) {
        if faults.iter().all(|own| !own.is_empty()) {
            return faults.swap_remove(0).into_iter().for_each(|fault| raters[0].faults.push(fault));
        }
        for (own, gaps) in faults.into_iter().zip(&mut self.gaps) {
            if let Some(first) = own.into_iter().min_by_key(|fault| fault.origin.row) {
                gaps.add_reason(first.fault, rows, first.origin.row);
                gaps.accounts.entry(account.clone()).or_default().unpriced += rows;
            }
        }
    }
}

/// The held rows of one resource, and their faults by the index of the tariff.
#[derive(Default)]
struct ResourceRows {
    rows: hashbrown::HashSet<RowId>,
    account: Option<Name>,
    faults: BTreeMap<usize, Vec<RowFault>>,
}

/// Decides under which tariffs the held rows are billed. Afterwards the first worker has all held rows and
/// all gaps.
pub fn resolve_held_rows(workers: &mut [Worker]) {
    let Some((Worker { raters, coverage, .. }, others)) =
        workers.split_first_mut().filter(|(first, _)| first.raters.len() > 1)
    else {
        return;
    };
    for other in others {
        for (index, rater) in other.raters.iter_mut().enumerate() {
            raters[index].metering.held.take(&mut rater.metering.held, |_| true);
            coverage.waiting[index].append(&mut other.coverage.waiting[index]);
            coverage.gaps[index].absorb(std::mem::take(&mut other.coverage.gaps[index]));
        }
    }
    let (mut unions, mut tried) = (UnionFind::default(), Vec::new());
    for (rater, waiting) in raters.iter_mut().zip(&mut coverage.waiting) {
        let mut found = Faults::new(true);
        let resources = rater.metering.held.try_rows(&mut found);
        waiting.extend(found.into_sorted());
        resources.iter().for_each(|rows| rows.iter().for_each(|row| unions.join(&rows[0].row, &row.row)));
        tried.push(resources.into_iter().flatten().collect::<Vec<_>>());
    }
    let used: hashbrown::HashSet<RowId> =
        tried.iter().flatten().filter(|row| row.verdict == Verdict::Used).map(|row| row.row).collect();
    for (rows, gaps) in tried.iter().zip(&mut coverage.gaps) {
        let missed = rows.iter().filter(|row| is_unread(row.verdict) && used.contains(&row.row));
        missed.for_each(|row| gaps.accounts.entry(row.account.clone()).or_default().add_unread(row.verdict));
    }

    let mut failed: HashMap<RowId, ResourceRows> = HashMap::new();
    for (index, fault) in coverage
        .waiting
        .iter_mut()
        .enumerate()
        .flat_map(|(index, faults)| faults.drain(..).map(move |fault| (index, fault)))
    {
        let resource = failed.entry(unions.representative(&fault.origin.row)).or_default();
        resource.rows.insert(fault.origin.row);
        resource.faults.entry(index).or_default().push(fault);
    }
    for row in tried.iter().flatten() {
        if let Some(resource) = failed.get_mut(&unions.representative(&row.row)) {
            resource.rows.insert(row.row);
            resource.account.clone_from(&row.account);
        }
    }
    for (index, rater) in raters.iter_mut().enumerate() {
        let fails_here = |row: RowId| {
            failed.get(&unions.representative(&row)).map(|resource| resource.faults.contains_key(&index))
        };
        rater.metering.held.drop_rows(|row| fails_here(row) == Some(true));
        rater
            .apart
            .iter_mut()
            .for_each(|apart| apart.held.take(&mut rater.metering.held, |row| fails_here(row).is_some()));
    }
    for mut resource in failed.into_values() {
        let faults =
            (0..raters.len()).map(|index| resource.faults.remove(&index).unwrap_or_default()).collect();
        coverage.record_faults(raters, faults, resource.account, resource.rows.len() as u64);
    }
}
