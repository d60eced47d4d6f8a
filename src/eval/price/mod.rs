//! Pricing: readings into lines, period by period and charge by charge.
//!
//! Accounts are priced apart and on several threads, unless some line depends on another account.

mod accounts;
mod book;
mod groups;
mod keys;
mod line;
mod meters;
mod parts;
mod prepaid;
mod pricing;
mod share;
mod view;

use std::collections::BTreeMap;

use super::bill::{Bill, RowCounts, Skipped};
use super::meter::{Metered, Unmerged, Verdict};
use super::{Cite, Job, notes};
use crate::diag::Error;
use crate::text::Name;
use crate::usage::{Faults, RowId};
use pricing::{Output, Priced, Pricing};

pub use parts::Portion;
pub use view::View;

/// A charge and a field that its condition needed and no billed row had.
pub type Unmeasured = BTreeMap<(Name, Name), (u64, RowId)>;

/// About how many readings make a thread's share of the work at one time.
const CELLS_AT_ONCE: usize = 4000;

/// An account, its index among the metered ones, and its readings.
type Member = ((Option<Name>, Option<u32>), Unmerged);

/// Prices the readings. `has_column` says whether any source had a column for a field.
pub fn price(job: &Job, mut metered: Metered, has_column: &[bool], cite: Cite) -> Result<Bill, Error> {
    if job.play.as_ref().is_none_or(|play| play.only.is_none()) {
        notes::check_billable(job, &metered, has_column)?;
    }
    let (cells, pool, mut lives) = (
        std::mem::take(&mut metered.cells),
        std::mem::take(&mut metered.pool),
        std::mem::take(&mut metered.lives).0,
    );
    let metered = &metered;
    let batches = batches(job, metered, cells);
    let mut priced = match job.tariff.needs.pools_accounts {
        true => Pricing::run(job, cite, metered, batches.into_iter().flatten().collect(), pool)?,
        false => {
            let each = crate::threads::map(batches, job.threads, |members| {
                Pricing::run(job, cite, metered, members, Unmerged::default())
            });
            each.into_iter()
                .try_fold(Priced::default(), |all, priced| priced.map(|priced| all.joined(priced)))?
        }
    };
    priced.spending.iter_mut().for_each(|own| own.lives = lives.remove(&own.account).unwrap_or_default());
    finish(job, metered, priced, cite)
}

/// The accounts in order. Errors are the first ones in that order, wherever batches end.
fn batches(job: &Job, metered: &Metered, mut cells: Vec<Unmerged>) -> Vec<Vec<Member>> {
    let (mut batches, mut size): (Vec<Vec<Member>>, usize) = (Vec::new(), CELLS_AT_ONCE);
    for (name, rank) in accounts::listed(job, metered) {
        let own = rank.map(|rank| std::mem::take(&mut cells[rank as usize])).unwrap_or_default();
        if size >= CELLS_AT_ONCE {
            batches.push(Vec::new());
            size = 0;
        }
        size += own.weight() + 1;
        if let Some(batch) = batches.last_mut() {
            batch.push(((name, rank), own));
        }
    }
    batches
}

impl Output {
    fn append(&mut self, Output { lines, skipped }: Output) {
        let before = self.lines.len();
        self.skipped
            .extend(skipped.into_iter().map(|own| Skipped { position: before + own.position, ..own }));
        self.lines.extend(lines);
    }
}

impl Priced {
    fn joined(mut self, later: Priced) -> Priced {
        self.output.append(later.output);
        self.total += &later.total;
        for (cause, (lines, row)) in later.unmeasured {
            let (all, first) = self.unmeasured.entry(cause).or_insert((0, row));
            (*all, *first) = (*all + lines, row.min(*first));
        }
        for (mark, (reach, wanted)) in later.short {
            let widest = self.short.entry(mark).or_insert((reach, wanted));
            widest.1 = widest.1.hull(wanted);
        }
        later.errors.into_iter().for_each(|error| self.add_error(error));
        self.wallets.extend(later.wallets);
        self.spending.extend(later.spending);
        self
    }

    fn add_error(&mut self, error: crate::diag::Diagnostic) {
        if self.errors.len() < Faults::SHOWN
            && self.errors.iter().all(|known| known.message() != error.message())
        {
            self.errors.push(error);
        }
    }
}

fn finish(job: &Job, metered: &Metered, priced: Priced, cite: Cite) -> Result<Bill, Error> {
    if !priced.errors.is_empty() {
        return Err(Error::new(priced.errors));
    }
    let (tariff, known, Output { lines, skipped }) =
        (job.tariff, accounts::known(job, metered), priced.output);
    let total =
        line::amount(tariff, &priced.total).ok_or_else(|| line::too_large("the total").diagnostic())?;
    let rows = |verdict| metered.tally.of(verdict).0;
    let (used, outside) = (rows(Verdict::Used), rows(Verdict::Outside));
    let unused = outside + rows(Verdict::Unbilled) + rows(Verdict::RuledOut);
    let partial =
        lines.iter().filter(|line| line.period.is_partial).map(|line| line.period.period.start).collect();
    let mut diagnostics = notes::gather(job, metered, &priced.unmeasured, partial, cite);
    diagnostics.extend(
        priced.short.values().map(|(reach, wanted)| notes::short_history(tariff, reach, *wanted, known)),
    );
    diagnostics.extend(notes::about_packs(job, metered, known));
    Ok(Bill {
        title: tariff.title.clone(),
        currency: tariff.currency.to_string().into(),
        calendar: tariff.calendar.clone(),
        total,
        lines,
        skipped,
        wallets: priced.wallets,
        known,
        threads: job.threads,
        spending: priced.spending,
        rows: RowCounts { read: used + unused, used, unused, outside, ..RowCounts::default() },
        diagnostics,
        rejected: Vec::new(),
    })
}
