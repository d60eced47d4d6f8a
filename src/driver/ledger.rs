//! Rates usage and plays the ledger in turns, until billing stops in the one where it does in the other.
//!
//! Each round is right at least up to the first halt that the round before had wrong, so the rounds end.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::records::{number_field, read_records, text_field};
use super::{Plan, Source, rate_together};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::num::Num;
use crate::base::text::{Name, count, quoted_list};
use crate::base::time::{Cadence, Instant, Period};
use crate::engine::ledger::{Charges, Ledger, Script, Standing, Statement, play, projected_span};
use crate::engine::{Bill, Fees, Job, Play, Spending, fees};
use crate::input::Kept;
use crate::lang::check::constant;
use crate::lang::ir::Tariff;
use crate::lang::schema::{Fault, Field, Schema, Slot, Value};

const MOST_ROUNDS: usize = 200;

/// Unless the user chooses, entries are for days if there are more periods than this.
const MOST_FINE_ENTRIES: usize = 400;

type Payments = BTreeMap<Option<Name>, Vec<(Instant, Num)>>;

/// What a ledger needs beside a bill's terms.
#[derive(Default)]
pub struct Money<'a> {
    /// Of each account that has none from an earlier run.
    pub balance: Num,
    pub payments: Vec<Source<'a>>,
    pub grain: Option<Cadence>,
    pub projects: bool,
}

fn amount_field(tariff: &Tariff, name: &str) -> Field {
    number_field(
        name,
        &tariff.currency,
        &tariff.versions.last().map(|version| version.units.clone()).unwrap_or_default(),
    )
}

/// An amount that was typed, in the tariff's currency unless it says otherwise.
pub fn typed_amount(tariff: &Tariff, name: &str, text: &str) -> Result<Num, Diagnostic> {
    let field = amount_field(tariff, name);
    let units = field.number().map(|number| number.units.clone()).unwrap_or_default();
    match field
        .accept(&constant(name, text, &units).map_err(super::request::first_error)?, None)
        .map_err(|fault| fault.diagnostic())?
    {
        Value::Number(amount) => Ok(amount),
        _ => Ok(Num::ZERO),
    }
}

fn read_payments((job, run): &mut Plan, sources: Vec<Source>) -> Result<Payments, Error> {
    let (mut payments, schema) = (
        Payments::new(),
        Schema {
            fields: vec![amount_field(job.tariff, "amount"), text_field("currency")],
            ..Schema::default()
        },
    );
    for source in sources {
        let columns = "the columns of payments are `time`, `amount` and perhaps `account` and `id`";
        let notes = read_records(source, &schema, run, columns, |record| {
            let (batch, refuse) =
                (record.batch, |code, message, help| Err((Slot::Field(0), Fault::new(code, message, help))));
            if let Some(other) =
                record.text(1).filter(|own| !own.eq_ignore_ascii_case(&job.tariff.currency.to_string()))
            {
                let message = format!(
                    "this payment is in {}, and the tariff in {}",
                    crate::base::text::quote(&other),
                    job.tariff.currency
                );
                return Err((
                    Slot::Field(1),
                    Fault::new(Code::UnitMismatch, message, "give the amount that was credited"),
                ));
            }
            match batch.value(0, record.index) {
                Some(Value::Number(amount)) if amount.is_negative() => refuse(
                    Code::Negative,
                    "this payment is negative",
                    "a payment adds to the balance; take a refund off the payment that it undoes",
                ),
                Some(Value::Number(amount)) => {
                    payments
                        .entry(batch.account(record.index))
                        .or_default()
                        .push((batch.starts[record.index], amount));
                    Ok(())
                }
                _ => refuse(Code::MissingValue, "this payment has no `amount`", columns),
            }
        })?;
        run.notes.extend(notes);
    }
    let all: usize = payments.values().map(Vec::len).sum();
    payments.values_mut().for_each(|own| own.retain(|(time, _)| job.window.contains(*time)));
    payments.values_mut().for_each(|own| own.sort());
    let outside = all - payments.values().map(Vec::len).sum::<usize>();
    let note = || {
        Diagnostic::new(
            Code::UnusedRows,
            format!("the dates of the run leave out {}", count(outside, "payment")),
        )
    };
    run.notes.extend((outside > 0).then(note));
    Ok(payments)
}

fn round(plan: &mut Plan, play: Play, sources: &[Arc<Kept>]) -> Result<Bill, Error> {
    plan.0.play = Some(play);
    let sources = sources.iter().cloned().map(Source::Kept).collect();
    let outcome = rate_together(std::slice::from_ref(plan), super::Sharing::EachItsOwn, sources)?.pop();
    outcome.map_or_else(|| Err(Error::new(Vec::new())), |outcome| outcome.bill)
}

fn by_account(bill: &mut Bill) -> impl Iterator<Item = (Option<Name>, Spending)> + use<> {
    std::mem::take(&mut bill.spending).into_iter().map(|own| (own.account.clone(), own))
}

pub fn ledger(mut plan: Plan, mut money: Money, sources: Vec<Source>) -> Result<Ledger, Error> {
    let payments = read_payments(&mut plan, std::mem::take(&mut money.payments))?;
    let sources = sources.into_iter().map(Source::keep).collect::<Result<Vec<_>, _>>()?;
    let mut bill = round(&mut plan, Play::default(), &sources)?;
    let full: BTreeMap<_, _> = by_account(&mut bill).collect();
    bill.diagnostics.extend(unmatched(&payments, &full));
    let span = span(&plan.0, &bill, &payments)?;
    let (calendar, standings) = (&bill.calendar, std::mem::take(&mut plan.1.standings));
    let is_long = calendar.periods_over(span).nth(MOST_FINE_ENTRIES).is_some();
    let grain =
        money.grain.unwrap_or(if is_long { calendar.cadence.max(Cadence::Daily) } else { calendar.cadence });
    let usual = Standing { balance: money.balance.clone(), ..Standing::default() };
    let mut unsettled: BTreeSet<Option<Name>> =
        full.keys().chain(payments.keys()).chain(standings.keys()).cloned().collect();
    unsettled.extend(unsettled.is_empty().then_some(None));
    // An account that has only payments is billed for nothing, and so owes no fees.
    let owes = |name: &&Option<Name>| {
        full.contains_key(*name)
            || standings.contains_key(*name)
            || !plan.0.contracts.history(name.as_ref()).is_empty()
    };
    let owing: Vec<&Option<Name>> = unsettled.iter().filter(|_| money.projects).filter(owes).collect();
    let owed = fees(&plan.0, projected_span(plan.0.tariff, span), &owing);
    let (owed, no_fees): (BTreeMap<_, _>, _) =
        (owing.into_iter().cloned().zip(owed).collect(), Fees::default());
    // What each account that has been rated again costs.
    let (mut rated, mut statements): (BTreeMap<_, Vec<_>>, _) = (BTreeMap::new(), BTreeMap::new());
    let mut wallets: BTreeMap<_, _> = std::mem::take(&mut bill.wallets).into_iter().collect();
    for _ in 0..MOST_ROUNDS {
        let mut halts = plan.0.play.take().map(|play| play.halts).unwrap_or_default();
        let job = &plan.0;
        let play_one = |account: &Option<Name>| {
            let full_steps = full.get(account).map_or(&[][..], |own| &own.steps);
            let rated = rated.get(account).map_or(full_steps, Vec::as_slice);
            let script = Script {
                account,
                span,
                opening: standings.get(account).unwrap_or(&usual),
                payments: payments.get(account).map_or(&[], Vec::as_slice),
                lives: full.get(account).map_or(&[], |own| &own.lives),
                charges: Charges {
                    full: full_steps,
                    rated,
                    assumed: halts.get(account).map_or(&[], Vec::as_slice),
                },
                grain,
                fees: money.projects.then(|| owed.get(account).unwrap_or(&no_fees)),
            };
            play(job, &script)
        };
        let played = crate::base::threads::map(unsettled.iter().collect(), job.threads, play_one);
        unsettled.clear();
        for statement in played {
            let (account, statement) = statement.map(|own| (own.account.clone(), own))?;
            if halts.insert(account.clone(), statement.halts.clone()).unwrap_or_default() != statement.halts {
                unsettled.insert(account.clone());
            }
            statements.insert(account, statement);
        }
        if unsettled.is_empty() {
            bill.wallets = wallets.into_iter().collect();
            return finish(bill, span, grain, money.projects, statements.into_values().collect());
        }
        if job.tariff.needs.pools_accounts {
            unsettled.extend(statements.keys().cloned());
        }
        let mut again =
            round(&mut plan, Play { halts, only: Some(unsettled.iter().cloned().collect()) }, &sources)?;
        if again.rows.read != bill.rows.read {
            return Err(Diagnostic::new(Code::Unreadable, "the usage changed while it was being read").into());
        }
        rated.extend(unsettled.iter().map(|account| (account.clone(), Vec::new())));
        rated.extend(by_account(&mut again).map(|(account, own)| (account, own.steps)));
        wallets.extend(again.wallets);
    }
    let error =
        Diagnostic::new(Code::Limit, format!("the ledger does not settle in {MOST_ROUNDS} rounds of rating"));
    Err(error.with_help("a charge may read later usage, which stops when that charge is deducted; otherwise play a shorter time").into())
}

/// Without dates, the whole periods that have usage or payments.
fn span(job: &Job, bill: &Bill, payments: &Payments) -> Result<Period, Diagnostic> {
    let paid = payments.values().flatten().map(|(time, _)| bill.calendar.period_of(*time));
    let (all, window) = (paid.fold(bill.known, Period::hull), job.window);
    let start = if window.start == Instant::DAWN { all.start } else { window.start };
    let span = Period { start, end: if window.end == Instant::NEVER { all.end } else { window.end } };
    let error = || {
        Diagnostic::new(
            Code::NothingToBill,
            "the ledger has no dates, since there is no usage and no payment",
        )
        .with_help("give `--from` and `--to`")
    };
    Some(span).filter(|span| !span.is_empty()).ok_or_else(error)
}

/// A name that is spelt differently in the payments would leave its account to go overdue.
fn unmatched(payments: &Payments, used: &BTreeMap<Option<Name>, Spending>) -> Option<Diagnostic> {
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
    statements: Vec<Statement>,
) -> Result<Ledger, Error> {
    let charged: Num = statements.iter().map(|own| &own.charged).sum();
    bill.total =
        charged.to_decimal().ok_or_else(|| Diagnostic::new(Code::Limit, "the total is too large to hold"))?;
    Ok(Ledger { bill, span, grain, is_projected, statements })
}
