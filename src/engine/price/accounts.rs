//! The accounts of a run, each with its readings and the periods in which it may have lines.

use std::collections::BTreeMap;

use super::book::{Account, Measured, Shelf};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{Name, count};
use crate::base::time::{Anchor, Instant, Period};
use crate::engine::ledger_pass::outside_suspensions;
use crate::engine::meter::{Activity, Metered, Unmerged};
use crate::engine::{AccountFrame, Job, MAX_PERIODS};

/// The accounts to price, in order of name, each with its index among the metered accounts if it has usage.
pub fn listed(job: &Job, metered: &Metered) -> Vec<(Option<Name>, Option<u32>)> {
    let mut accounts: BTreeMap<Option<Name>, Option<u32>> =
        (0..).zip(&metered.accounts).map(|(rank, (name, _))| (name.clone(), Some(rank))).collect();
    if job.has_both_dates() {
        // An account with a contract owes its fees even if it used nothing.
        job.contracts.accounts().for_each(|name| _ = accounts.entry(Some(name.clone())).or_default());
        if accounts.is_empty() && job.wallets.is_empty() {
            accounts.insert(None, None);
        }
    }
    job.wallets.keys().for_each(|name| _ = accounts.entry(name.clone()).or_default());
    let only = job.ledger_pass.as_ref().and_then(|ledger_pass| ledger_pass.only.as_ref());
    accounts.into_iter().filter(|(name, _)| only.is_none_or(|only| only.contains(name))).collect()
}

/// The time that the usage or the dates of the run cover.
pub fn known(job: &Job, metered: &Metered) -> Period {
    let used = metered.accounts.iter().fold(Period::NONE, |all, (_, own)| all.hull(own.active));
    let Period { start, end } = job.window;
    used.hull(Period {
        start: if start == Instant::MIN { Instant::MAX } else { start },
        end: if end == Instant::MAX { Instant::MIN } else { end },
    })
}

/// The time over which an account owes standing charges, which are those that are due even without usage.
pub fn standing(job: &Job, frame: &AccountFrame, name: Option<&Name>, activity: Option<Activity>) -> Period {
    let (Period { start, end }, active) = (frame.billed, activity.map_or(Period::NONE, |own| own.active));
    // An account's first row in the accounts file begins its contract, unless the account has usage from
    // before that row.
    let signed = job.contracts.history(name).first().map(|(from, _)| *from);
    let signed =
        signed.filter(|signed| activity.is_none_or(|own| own.earliest >= *signed)).unwrap_or(Instant::MIN);
    let first = if start == Instant::MIN { active.start } else { start.min(active.start) };
    Period {
        start: first.max(signed).max(frame.begins),
        end: if end == Instant::MAX { active.end } else { end },
    }
}

/// Merges and finishes the cells of one account or of the pool, and sorts them into shelves. `spans_of` gives
/// the piece and the period at an instant.
pub fn shelves<'a>(
    metered: &'a Metered,
    cells: Unmerged,
    mut spans_of: impl FnMut(Instant) -> (Period, Period),
) -> Vec<Shelf<'a>> {
    let mut shelves: Vec<Shelf> = Vec::new();
    for mut cell in cells.merged() {
        let (kept, reading) = cell.reading.finish();
        let measured = Measured { series: &metered.series[cell.series as usize], kept, reading };
        match shelves.last_mut().filter(|shelf| shelf.span.start == cell.period) {
            Some(shelf) => shelf.measured.push(measured),
            None => {
                let (span, period) = spans_of(cell.period);
                shelves.push(Shelf { span, period, measured: vec![measured], bookmark: 0.into() });
            }
        }
    }
    shelves
}

/// A cache of billing periods, by an instant in them and by the anchor of their calendar.
#[derive(Default)]
pub struct Periods(hashbrown::HashMap<(Instant, Anchor), Period>);

impl Periods {
    fn of(&mut self, calendar: &crate::base::time::Calendar, instant: Instant) -> Period {
        *self.0.entry((instant, calendar.anchor)).or_insert_with(|| calendar.period_of(instant))
    }

    /// Prepares an account for pricing. `rank` is its index among the metered accounts.
    pub fn open<'a>(
        &mut self,
        job: &'a Job<'a>,
        metered: &'a Metered,
        cells: Unmerged,
        (name, rank): (Option<Name>, Option<u32>),
    ) -> Result<Account<'a>, Diagnostic> {
        let frame = job.frame(name.as_ref()).map_err(|fault| fault.diagnostic())?;
        let activity = rank.map(|rank| metered.accounts[rank as usize].1);
        let standing = standing(job, &frame, name.as_ref(), activity);
        let has_earlier_rows = activity.is_some_and(|own| own.earliest < frame.read.start);
        let shelves = shelves(metered, cells, |start| {
            let piece = frame.piece_in(self.of(&frame.calendar, start), start);
            (piece.span, piece.period)
        });
        Ok(Account { name, standing, has_earlier_rows, shelves, frame, billed: Vec::new() })
    }

    /// The periods to price: the billed ones with usage or standing charges, and earlier ones if lines or
    /// packs depend on those. Periods in which the account is suspended throughout are left out.
    pub fn to_price(
        job: &Job,
        account: &Account,
        samples: Option<&Vec<Period>>,
    ) -> Result<Vec<Period>, Diagnostic> {
        let (tariff, frame) = (job.tariff, &account.frame);
        let first = if tariff.requirements.reads_past_lines || job.wallets.contains_key(&account.name) {
            frame.read.start
        } else {
            frame.billed.start
        };
        let priced = Period { start: first.max(tariff.start()), end: frame.billed.end };
        let standing = frame.calendar.periods_over(account.standing.overlap(priced));
        let mut periods: Vec<Period> = match samples {
            Some(samples) => samples
                .iter()
                .copied()
                .filter(|own| !own.overlap(account.standing).overlap(priced).is_empty())
                .collect(),
            None => standing
                .take(if tariff.requirements.has_standing_charges { MAX_PERIODS + 1 } else { 0 })
                .collect(),
        };
        if periods.len() > MAX_PERIODS {
            let message = format!(
                "an account's fees would run over more than {}",
                count(MAX_PERIODS, frame.calendar.cadence.noun())
            );
            return Err(Diagnostic::new(Code::Limit, message)
                .with_help("check the years, or bill a part with `--from` and `--to`"));
        }
        let used = account.shelves.iter().filter(|shelf| !shelf.span.overlap(priced).is_empty());
        periods.extend(used.map(|shelf| shelf.period));
        periods.sort();
        periods.dedup();
        periods.retain(|period| {
            !frame.is_suspended_in(*period)
                || !outside_suspensions(*period, frame.suspensions, None).is_empty()
        });
        Ok(periods)
    }
}
