//! Pricing: readings into lines, one account and period at a time.

mod line;
mod sheet;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::bill::{Bill, BilledPeriod, Line, RowCounts, Skipped};
use super::contracts::{Contracts, Terms};
use super::meter::{Metered, Verdict};
use super::{Cite, Job, MOST_PERIODS, notes};
use crate::diag::{Code, Diagnostic, Error};
use crate::ir::LinesFrom;
use crate::num::Num;
use crate::text::{Name, count};
use crate::time::{Instant, Period};
use crate::usage::{Faults, RowId};
use sheet::Sheet;

pub use sheet::{LineScope, Measured};

/// A charge and a field that its condition needed and no billed row had.
pub type Unmeasured = BTreeMap<(Name, Name), (u64, RowId)>;

/// Prices the readings. `has_column` says whether any source had a column for a field.
pub fn price(job: &Job, mut metered: Metered, has_column: &[bool], cite: Cite) -> Result<Bill, Error> {
    notes::check_billable(job, &metered, has_column)?;
    let (lines, skipped, total, unmeasured, errors, periods, units) = Default::default();
    let mut pricing = Pricing { job, cite, lines, skipped, total, unmeasured, errors, periods, units };
    let mut cells = std::mem::take(&mut metered.cells).into_iter().peekable();
    for (account, rank, active) in accounts(job, &metered) {
        let mut by_period: BTreeMap<Instant, Vec<Measured>> =
            pricing.standing_periods(active)?.map(|start| (start, Vec::new())).collect();
        while let Some(cell) = cells.next_if(|cell| Some(cell.account) == rank) {
            by_period
                .entry(cell.period)
                .or_default()
                .push(Measured::new(&metered.series[cell.series as usize], cell.reading));
        }
        let history = job.contracts.history(account.as_ref());
        for (start, measured) in by_period {
            let Some(version) = job.tariff.version_at(start) else { continue };
            let terms = Terms { version: version as u32, profile: Contracts::profile_at(history, start) };
            let mut sheet = Sheet::new(job, terms, account.clone(), pricing.period(start), measured);
            pricing.sheet(&mut sheet);
            if pricing.errors.len() >= Faults::SHOWN {
                return Err(Error::new(pricing.errors));
            }
        }
    }
    pricing.finish(&metered)
}

/// Each account with its index among the metered ones, and the time over which it owes standing charges.
fn accounts(job: &Job, metered: &Metered) -> Vec<(Option<Name>, Option<u32>, Period)> {
    let window = job.window;
    let or_own = |edge: Instant, open: Instant, own: Instant| if edge == open { own } else { edge };
    let mut accounts: BTreeMap<Option<Name>, (Option<u32>, Period)> = BTreeMap::new();
    for (rank, (name, active)) in (0..).zip(&metered.accounts) {
        let span = Period {
            start: or_own(window.start, Instant::DAWN, active.start),
            end: or_own(window.end, Instant::NEVER, active.end),
        };
        accounts.insert(name.clone(), (Some(rank), span));
    }
    if window.start != Instant::DAWN && window.end != Instant::NEVER {
        // An account with a contract owes its fees even if it used nothing, once that contract has begun.
        for name in job.contracts.accounts() {
            let start = job.contracts.history(Some(name)).first().map_or(Instant::DAWN, |(from, _)| *from);
            let window = window.overlap(Period { start, end: Instant::NEVER });
            accounts.entry(Some(name.clone())).or_insert((None, window));
        }
        if accounts.is_empty() {
            accounts.insert(None, (None, window));
        }
    }
    accounts.into_iter().map(|(name, (rank, span))| (name, rank, span)).collect()
}

struct Pricing<'a> {
    job: &'a Job<'a>,
    cite: Cite<'a>,
    lines: Vec<Line>,
    skipped: Vec<Skipped>,
    total: Num,
    unmeasured: Unmeasured,
    errors: Vec<Diagnostic>,
    periods: HashMap<Instant, Arc<BilledPeriod>>,
    /// The text of each unit that a quantity was shown in, by its address in the tariff.
    units: HashMap<usize, Name>,
}

impl Pricing<'_> {
    /// The periods that get lines even without usage.
    fn standing_periods(&self, span: Period) -> Result<impl Iterator<Item = Instant> + use<>, Diagnostic> {
        let tariff = self.job.tariff;
        let mut charges = tariff.versions.iter().flat_map(|version| &version.charges);
        let has_standing = charges.any(|charge| matches!(charge.lines, LinesFrom::EveryPeriod));
        let span = span.overlap(Period { start: tariff.start(), end: Instant::NEVER });
        let starts: Vec<Instant> = tariff
            .calendar
            .periods_over(span)
            .take(if has_standing { MOST_PERIODS + 1 } else { 0 })
            .map(|p| p.start)
            .collect();
        if starts.len() > MOST_PERIODS {
            let message = format!(
                "an account's fees would run over more than {}",
                count(MOST_PERIODS, tariff.calendar.cadence.noun())
            );
            return Err(Diagnostic::new(Code::Limit, message)
                .with_help("check the years, or bill a part with `--from` and `--to`"));
        }
        Ok(starts.into_iter())
    }

    fn period(&mut self, start: Instant) -> Arc<BilledPeriod> {
        let (calendar, window) = (&self.job.tariff.calendar, self.job.window);
        let describe = || {
            let period = calendar.period_of(start);
            let (start, end) = (calendar.zone.rfc3339(period.start), calendar.zone.rfc3339(period.end));
            Arc::new(BilledPeriod { period, start, end, is_partial: period.overlap(window) != period })
        };
        self.periods.entry(start).or_insert_with(describe).clone()
    }

    fn finish(self, metered: &Metered) -> Result<Bill, Error> {
        if !self.errors.is_empty() {
            return Err(Error::new(self.errors));
        }
        let tariff = self.job.tariff;
        let total =
            line::amount(tariff, &self.total).ok_or_else(|| line::too_large("the total").diagnostic())?;
        let rows = |verdict| metered.tally.of(verdict).0;
        let (used, outside) = (rows(Verdict::Used), rows(Verdict::Outside));
        let unused = outside + rows(Verdict::Unbilled) + rows(Verdict::RuledOut);
        let partial = self
            .periods
            .values()
            .filter(|period| period.is_partial)
            .map(|period| period.period.start)
            .collect();
        Ok(Bill {
            title: tariff.title.clone(),
            currency: tariff.currency.to_string().into(),
            calendar: tariff.calendar.clone(),
            total,
            lines: self.lines,
            skipped: self.skipped,
            rows: RowCounts { read: used + unused, used, unused, outside, ..RowCounts::default() },
            diagnostics: notes::gather(self.job, metered, &self.unmeasured, partial, self.cite),
            rejected: Vec::new(),
        })
    }
}
