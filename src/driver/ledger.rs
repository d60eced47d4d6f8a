//! Works out a ledger by rating the usage and simulating the balances in turns.
//!
//! The two depend on each other. An overdue balance suspends billing, and a suspension changes tiers, packs
//! and fees, and so the balance. The first pass rates with no suspensions. Each simulation then finds the
//! suspensions that follow from the costs, and the next pass rates again, with those suspensions, the
//! accounts for which they changed. A pass is right at least up to the first suspension that the pass before
//! had wrong, so the passes converge.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::payments::{Payments, read_payments};
use super::rate::rate_one;
use super::{RatingPlan, Source};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::num::Num;
use crate::base::text::{Name, quoted_list};
use crate::base::time::{Cadence, Instant, Period};
use crate::engine::ledger::{
    AccountInput, AccountState, AccountStatement, Ledger, PeriodCosts, projected_span, simulate,
};
use crate::engine::{AccountCosts, Bill, Fees, Job, LedgerPass, fees};
use crate::input::RetainedSource;

/// A ledger whose suspensions still change after this many passes is an error.
const MAX_PASSES: usize = 200;

/// Without a chosen grain, a ledger over more periods than this has an entry for each day, if its periods are
/// shorter.
const MAX_FINE_ENTRIES: usize = 400;

/// What a ledger needs beside the plan for a bill.
#[derive(Default)]
pub struct LedgerOptions<'a> {
    /// The opening balance of each account that has none from an earlier run.
    pub balance: Num,
    pub payments: Vec<Source<'a>>,
    /// The length of time that each entry covers, if the user chose one.
    pub grain: Option<Cadence>,
    /// Whether the outlook assumes that usage and fees go on after the end.
    pub projects: bool,
}

/// Rates all sources for one pass. The bill has costs by period in place of lines.
fn rate_pass(
    plan: &mut RatingPlan,
    ledger_pass: LedgerPass,
    sources: &[Arc<RetainedSource>],
) -> Result<Bill, Error> {
    plan.job.ledger_pass = Some(ledger_pass);
    rate_one(plan, sources.iter().cloned().map(Source::Retained).collect())
}

/// Takes the costs out of a bill, each with its account.
fn by_account(bill: &mut Bill) -> impl Iterator<Item = (Option<Name>, AccountCosts)> + use<> {
    std::mem::take(&mut bill.costs).into_iter().map(|own| (own.account.clone(), own))
}

/// The statement of every account that has usage, payments or an opening balance.
pub fn ledger(
    mut plan: RatingPlan,
    mut options: LedgerOptions,
    sources: Vec<Source>,
) -> Result<Ledger, Error> {
    let payments = read_payments(&mut plan, std::mem::take(&mut options.payments))?;
    let sources = sources.into_iter().map(Source::into_repeatable).collect::<Result<Vec<_>, _>>()?;
    let mut bill = rate_pass(&mut plan, LedgerPass::default(), &sources)?;
    let full: BTreeMap<_, _> = by_account(&mut bill).collect();
    bill.diagnostics.extend(unmatched(&payments, &full));
    let span = span(&plan.job, &bill, &payments)?;
    let (calendar, standings) = (&bill.calendar, std::mem::take(&mut plan.input.standings));
    let is_long = calendar.periods_over(span).nth(MAX_FINE_ENTRIES).is_some();
    let grain = options.grain.unwrap_or(if is_long {
        calendar.cadence.max(Cadence::Daily)
    } else {
        calendar.cadence
    });
    let usual = AccountState { balance: options.balance.clone(), ..AccountState::default() };
    // The accounts to simulate next: at first all, and later those whose suspensions have changed.
    let mut unsettled: BTreeSet<Option<Name>> =
        full.keys().chain(payments.keys()).chain(standings.keys()).cloned().collect();
    unsettled.extend(unsettled.is_empty().then_some(None));
    // An account that has only payments is billed for nothing, and so owes no fees.
    let owes = |name: &&Option<Name>| {
        full.contains_key(*name)
            || standings.contains_key(*name)
            || !plan.job.contracts.history(name.as_ref()).is_empty()
    };
    let owing: Vec<&Option<Name>> = unsettled.iter().filter(|_| options.projects).filter(owes).collect();
    let owed = fees(&plan.job, projected_span(plan.job.tariff, span), &owing);
    let (owed, no_fees): (BTreeMap<_, _>, _) =
        (owing.into_iter().cloned().zip(owed).collect(), Fees::default());
    // `rated` has the costs of each account that a later pass has rated again.
    let (mut rated, mut statements): (BTreeMap<_, Vec<_>>, _) = (BTreeMap::new(), BTreeMap::new());
    let mut wallets: BTreeMap<_, _> = std::mem::take(&mut bill.wallets).into_iter().collect();
    for _ in 0..MAX_PASSES {
        let mut suspensions =
            plan.job.ledger_pass.take().map(|ledger_pass| ledger_pass.suspensions).unwrap_or_default();
        let job = &plan.job;
        let simulate_one = |account: &Option<Name>| {
            let full_steps = full.get(account).map_or(&[][..], |own| &own.steps);
            let rated = rated.get(account).map_or(full_steps, Vec::as_slice);
            let input = AccountInput {
                account,
                span,
                opening: standings.get(account).unwrap_or(&usual),
                payments: payments.get(account).map_or(&[], Vec::as_slice),
                histories: full.get(account).map_or(&[], |own| &own.histories),
                charges: PeriodCosts {
                    full: full_steps,
                    rated,
                    assumed: suspensions.get(account).map_or(&[], Vec::as_slice),
                },
                grain,
                fees: options.projects.then(|| owed.get(account).unwrap_or(&no_fees)),
            };
            simulate(job, &input)
        };
        let simulated = crate::base::threads::map(unsettled.iter().collect(), job.threads, simulate_one);
        unsettled.clear();
        for statement in simulated {
            let (account, statement) = statement.map(|own| (own.account.clone(), own))?;
            if suspensions.insert(account.clone(), statement.suspensions.clone()).unwrap_or_default()
                != statement.suspensions
            {
                unsettled.insert(account.clone());
            }
            statements.insert(account, statement);
        }
        if unsettled.is_empty() {
            bill.wallets = wallets.into_iter().collect();
            return finish(bill, span, grain, options.projects, statements.into_values().collect());
        }
        if job.tariff.requirements.pools_accounts {
            unsettled.extend(statements.keys().cloned());
        }
        let mut again = rate_pass(
            &mut plan,
            LedgerPass { suspensions, only: Some(unsettled.iter().cloned().collect()) },
            &sources,
        )?;
        if again.rows.read != bill.rows.read {
            return Err(Diagnostic::new(Code::Unreadable, "the usage changed while it was being read").into());
        }
        rated.extend(unsettled.iter().map(|account| (account.clone(), Vec::new())));
        rated.extend(by_account(&mut again).map(|(account, own)| (account, own.steps)));
        wallets.extend(again.wallets);
    }
    let error =
        Diagnostic::new(Code::Limit, format!("the ledger does not settle in {MAX_PASSES} rounds of rating"));
    Err(error.with_help("a charge may read later usage, which stops when that charge is deducted; otherwise play a shorter time").into())
}

/// The time that the ledger covers. Where `--from` or `--to` is missing, that side ends with the outermost
/// period that has usage or payments.
fn span(job: &Job, bill: &Bill, payments: &Payments) -> Result<Period, Diagnostic> {
    let paid = payments.values().flatten().map(|(time, _)| bill.calendar.period_of(*time));
    let (all, window) = (paid.fold(bill.known, Period::hull), job.window);
    let start = if window.start == Instant::MIN { all.start } else { window.start };
    let span = Period { start, end: if window.end == Instant::MAX { all.end } else { window.end } };
    let error = || {
        Diagnostic::new(
            Code::NothingToBill,
            "the ledger has no dates, since there is no usage and no payment",
        )
        .with_help("give `--from` and `--to`")
    };
    Some(span).filter(|span| !span.is_empty()).ok_or_else(error)
}

/// Warns of payments to accounts without usage. If such a name is a misspelling, the real account goes
/// overdue.
fn unmatched(payments: &Payments, used: &BTreeMap<Option<Name>, AccountCosts>) -> Option<Diagnostic> {
    let idle = payments.keys().filter(|account| !used.contains_key(*account));
    let idle: Vec<&str> = idle.map(|name| name.as_deref().unwrap_or(crate::base::text::NO_ACCOUNT)).collect();
    let note = Diagnostic::new(
        Code::UnmatchedAccounts,
        format!("no usage belongs to the payments of {}", quoted_list(&idle, "and")),
    );
    let note = note.with_help("the `account` of a payment must match that of the usage exactly");
    (!idle.is_empty() && !used.is_empty()).then(|| note.with_severity(Severity::Warning))
}

fn finish(
    mut bill: Bill,
    span: Period,
    grain: Cadence,
    is_projected: bool,
    statements: Vec<AccountStatement>,
) -> Result<Ledger, Error> {
    let charged: Num = statements.iter().map(|own| &own.charged).sum();
    bill.total =
        charged.to_decimal().ok_or_else(|| Diagnostic::new(Code::Limit, "the total is too large to hold"))?;
    Ok(Ledger { bill, span, grain, is_projected, statements })
}
