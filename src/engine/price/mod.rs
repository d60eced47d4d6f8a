//! Pricing: readings into lines, period by period and charge by charge.
//!
//! Accounts are priced apart and on several threads, unless some line depends on another account.

mod accounts;
mod book;
mod corrections;
mod fees;
mod groups;
mod items;
mod keys;
mod line;
mod meters;
mod parts;
mod prepaid;
mod pricing;
mod quotes;
mod share;
mod view;

use std::collections::BTreeMap;

use super::bill::{Bill, RowCounts};
use super::lines::{Lines, Packer};
use super::meter::{Metered, Unmerged, Verdict};
use super::{Cite, Job, notes};
use crate::base::diag::{Diagnostic, Error};
use crate::base::text::Name;
use crate::base::time::Period;
use crate::engine::batch::{Faults, RowId};
use pricing::{Priced, Pricing};

pub use accounts::standing;
pub use fees::{Fees, fees};
pub use items::{Item, ItemKind};
pub use parts::Portion;
pub use quotes::Quotes;
pub use view::View;

/// A charge and a field that its condition needed and no billed row had.
pub type Unmeasured = BTreeMap<(Name, Name), (u64, RowId)>;

/// About how many readings make a thread's share of the work at one time.
const CELLS_AT_ONCE: usize = 4000;

/// An account with its readings, or with those of some of its periods.
struct Member {
    name: Option<Name>,
    /// Its index among the metered accounts.
    rank: Option<u32>,
    cells: Unmerged,
    slice: Period,
}

/// Prices the readings. `has_column` says whether any source had a column for a field.
pub fn price(job: &Job, mut metered: Metered, has_column: &[bool], cite: Cite) -> Result<Bill, Error> {
    let mut doubts = Vec::new();
    if job.is_first_round() {
        notes::check_billable(job, &metered, has_column)?;
        let known = accounts::known(job, &metered);
        doubts.extend(notes::unbilled_dates(job, &metered));
        doubts.extend(notes::about_keys(job, &metered, known, cite));
        doubts.extend(notes::unbilled_fees(job, &metered, known));
        doubts.extend(notes::about_accounts(job, &metered, cite));
    }
    let (cells, pool, mut lives) = (
        std::mem::take(&mut metered.cells),
        std::mem::take(&mut metered.pool),
        std::mem::take(&mut metered.lives).0,
    );
    let metered = &metered;
    let batches = batches(job, metered, cells);
    let mut packers: Vec<Packer> = (0..job.threads).map(Packer::new).collect();
    let mut priced = match job.tariff.needs.pools_accounts {
        true => Pricing::run(
            job,
            cite,
            metered,
            &mut Vec::from_iter(batches.into_iter().flatten()),
            pool,
            &mut packers[0],
        )?,
        false => {
            let each = crate::base::threads::map_with(batches, &mut packers, |packer, mut members| {
                Pricing::run(job, cite, metered, &mut members, Unmerged::default(), packer)
            });
            each.into_iter()
                .try_fold(Priced::default(), |all, priced| priced.map(|priced| all.joined(priced)))?
        }
    };
    priced.spending.iter_mut().for_each(|own| own.lives = lives.remove(&own.account).unwrap_or_default());
    let lines = Lines::new(packers, std::mem::take(&mut priced.sheets));
    finish(job, metered, priced, lines, doubts, cite)
}

/// The accounts in order. Errors are the first ones in that order, wherever batches end.
fn batches(job: &Job, metered: &Metered, mut cells: Vec<Unmerged>) -> Vec<Vec<Member>> {
    let (mut batches, mut size): (Vec<Vec<Member>>, usize) = (Vec::new(), CELLS_AT_ONCE);
    for (name, rank) in accounts::listed(job, metered) {
        let own = rank.map(|rank| std::mem::take(&mut cells[rank as usize])).unwrap_or_default();
        for (slice, cells) in slices(job, &name, own) {
            if size >= CELLS_AT_ONCE {
                batches.push(Vec::new());
                size = 0;
            }
            size += cells.weight() + 1;
            if let Some(batch) = batches.last_mut() {
                batch.push(Member { name: name.clone(), rank, cells, slice });
            }
        }
    }
    batches
}

/// Where no period depends on another, a large account is priced a few periods at a time.
fn slices(job: &Job, account: &Option<Name>, cells: Unmerged) -> Vec<(Period, Unmerged)> {
    let needs = &job.tariff.needs;
    let is_whole = cells.weight() < 4 * CELLS_AT_ONCE
        || needs.looks_at_other_periods()
        || needs.pools_accounts
        || job.play.is_some()
        || job.wallets.contains_key(account)
        || (corrections::are_sought(job) && cells.has_negative());
    match (!is_whole).then(|| job.frame(account.as_ref())) {
        Some(Ok(frame)) => cells.sliced(2 * CELLS_AT_ONCE, &frame.calendar),
        _ => vec![(Period::ALWAYS, cells)],
    }
}

impl Priced {
    fn joined(mut self, later: Priced) -> Priced {
        self.sheets.extend(later.sheets);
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
        match (&mut self.lost, later.lost) {
            (Some(first), Some(later)) => first.sums += later.sums,
            (first, later) => *first = first.take().or(later),
        }
        self.wallets.extend(later.wallets);
        self.spending.extend(later.spending);
        self
    }

    fn add_error(&mut self, error: Diagnostic) {
        if self.errors.len() < Faults::SHOWN
            && self.errors.iter().all(|known| known.message() != error.message())
        {
            self.errors.push(error);
        }
    }
}

fn finish(
    job: &Job,
    metered: &Metered,
    priced: Priced,
    lines: Lines,
    doubts: Vec<Diagnostic>,
    cite: Cite,
) -> Result<Bill, Error> {
    if !priced.errors.is_empty() {
        return Err(Error::new(priced.errors));
    }
    let (tariff, known) = (job.tariff, accounts::known(job, metered));
    let total =
        line::amount(tariff, &priced.total).ok_or_else(|| line::too_large("the total").diagnostic())?;
    let rows = |verdict| metered.tally.of(verdict).0;
    let (used, outside) = (rows(Verdict::Used), rows(Verdict::Outside));
    let unused = outside + rows(Verdict::Unbilled) + rows(Verdict::RuledOut);
    let partial = lines.periods().filter(|own| own.is_partial).map(|own| own.period.start).collect();
    let mut diagnostics = notes::gather(job, metered, &priced.unmeasured, partial, cite);
    diagnostics.extend(priced.lost.map(|lost| lost.diagnostic(cite)));
    diagnostics.extend(doubts);
    diagnostics.extend(
        priced.short.values().map(|(reach, wanted)| notes::short_history(tariff, reach, *wanted, known)),
    );
    diagnostics.extend(notes::about_packs(job, metered, known));
    Ok(Bill {
        title: tariff.title.clone(),
        currency: tariff.currency.to_string().into(),
        calendar: tariff.calendar.clone(),
        total,
        lines: lines.into(),
        wallets: priced.wallets,
        known,
        threads: job.threads,
        spending: priced.spending,
        rows: RowCounts { read: used + unused, used, unused, outside, ..RowCounts::default() },
        diagnostics,
        rejected: Vec::new(),
    })
}
