//! Pricing: turns readings into lines, period by period and in each period charge by charge.
//!
//! `meter` defines readings, series, feeds and pieces. Here, a *shelf* has the finished readings of one
//! account in one piece of time. A *book* has the shelves of the accounts that are priced together, their
//! lines so far, and caches. Each account is priced alone and on any thread, unless some line depends on
//! another account. Then one book has all accounts, and the *pool* of readings over all of them. A *member*
//! is an account, or a slice of a large account's periods, on its way to a thread.
//!
//! For each charge, `parts` splits the period into *parts* in which the charge and its options stay the same,
//! and `keys` lists the key values that may have a line. `line` then evaluates the charge with the
//! interpreter in a *view*: a scope that sees some keys of one account, or of all, over a stretch of time. A
//! fold over groups, or a *reach* to other times, keys or accounts, evaluates its operand in another view. A
//! part pays a *portion* of the whole period's amount. A line's *claim* is the packs that can cover it, and
//! its *allotment* is its share of a pool's cost. The amount is rounded once, and the line is packed for the
//! bill.

mod accounts;
mod book;
mod corrections;
mod diagnostics;
mod explain;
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

use super::bill::{Bill, RowCounts};
use super::meter::{Metered, Unmerged, Verdict};
use super::packed_lines::{Lines, Packer};
use super::{CiteRow, Job};
use crate::base::diag::{Diagnostic, Error};
use crate::base::text::Name;
use crate::base::time::Period;

use pricing::{Member, Priced, Pricing};

pub use fees::{Fees, fees};

pub use quotes::Quotes;

/// About how many readings a thread takes at one time.
const CELLS_AT_ONCE: usize = 4000;

/// Prices the readings. `has_column` says whether any source had a column for a field.
pub fn price(job: &Job, mut metered: Metered, has_column: &[bool], cite: CiteRow) -> Result<Bill, Error> {
    let mut doubts = Vec::new();
    if job.is_first_pass() {
        diagnostics::check_billable(job, &metered, has_column)?;
        let known = accounts::known(job, &metered);
        doubts.extend(diagnostics::unbilled_dates(job, &metered));
        doubts.extend(diagnostics::about_keys(job, &metered, known, cite));
        doubts.extend(diagnostics::unbilled_fees(job, &metered, known));
        doubts.extend(diagnostics::about_accounts(job, &metered, cite));
    }
    let (cells, pool, mut lives) = (
        std::mem::take(&mut metered.cells),
        std::mem::take(&mut metered.pool),
        std::mem::take(&mut metered.lives).0,
    );
    let metered = &metered;
    let batches = batches(job, metered, cells);
    let mut packers: Vec<Packer> = (0..job.threads).map(Packer::new).collect();
    let mut priced = match job.tariff.requirements.pools_accounts {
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
    priced.costs.iter_mut().for_each(|own| own.histories = lives.remove(&own.account).unwrap_or_default());
    let lines = Lines::new(packers, std::mem::take(&mut priced.chunks));
    finish(job, metered, priced, lines, doubts, cite)
}

/// Divides the accounts, in order, into batches for the threads. The errors that a run shows are the first in
/// that order, wherever batches end.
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

/// Splits a large account into slices of a few periods, if no period depends on another, so that threads can
/// share it.
fn slices(job: &Job, account: &Option<Name>, cells: Unmerged) -> Vec<(Period, Unmerged)> {
    let needs = &job.tariff.requirements;
    let is_whole = cells.weight() < 4 * CELLS_AT_ONCE
        || needs.looks_at_other_periods()
        || needs.pools_accounts
        || job.ledger_pass.is_some()
        || job.wallets.contains_key(account)
        || (corrections::are_sought(job) && cells.has_negative());
    match (!is_whole).then(|| job.frame(account.as_ref())) {
        Some(Ok(frame)) => cells.sliced(2 * CELLS_AT_ONCE, &frame.calendar),
        _ => vec![(Period::ALWAYS, cells)],
    }
}

fn finish(
    job: &Job,
    metered: &Metered,
    priced: Priced,
    lines: Lines,
    doubts: Vec<Diagnostic>,
    cite: CiteRow,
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
    let mut diagnostics = diagnostics::gather(job, metered, &priced.unmeasured, partial, cite);
    diagnostics.extend(priced.lost.map(|lost| lost.diagnostic(cite)));
    diagnostics.extend(doubts);
    diagnostics.extend(
        priced
            .short
            .values()
            .map(|(reach, wanted)| diagnostics::short_history(tariff, reach, *wanted, known)),
    );
    diagnostics.extend(diagnostics::about_packs(job, metered, known));
    Ok(Bill {
        title: tariff.title.clone(),
        currency: tariff.currency.to_string().into(),
        calendar: tariff.calendar.clone(),
        total,
        lines: lines.into(),
        wallets: priced.wallets,
        known,
        threads: job.threads,
        costs: priced.costs,
        rows: RowCounts { read: used + unused, used, unused, outside, ..RowCounts::default() },
        diagnostics,
        rejected: Vec::new(),
    })
}
