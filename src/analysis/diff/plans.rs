//! The same usage under several plans: which is cheapest for each account.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::Exchange;
use super::replay::{converted, merged_diagnostics};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::lists::{combinations, distinct};
use crate::base::num::Num;
use crate::base::text::{Name, count, join};
use crate::base::time::Instant;
use crate::driver::{Outcome, Request, Sharing, Source, declarations, rate_together, setting};
use crate::lang::ir::{Tariff, Type};

const MOST_PLANS: usize = 64;

/// A tariff, perhaps with some options forced.
pub struct Candidate<'t> {
    /// What the user called the tariff.
    pub source: String,
    pub tariff: &'t Tariff,
    pub options: Vec<(String, String)>,
    pub label: String,
}

pub struct Comparison<'t> {
    pub currency: Name,
    pub plans: Vec<Candidate<'t>>,
    pub accounts: Vec<Standing>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What each plan costs one account, or why it cannot bill all of the account's usage.
pub struct Standing {
    pub account: Option<Name>,
    pub totals: Vec<Result<Num, String>>,
}

impl Standing {
    /// The plans that can bill it, cheapest first. Of equals, the one named first.
    pub fn ranking(&self) -> Vec<(usize, &Num)> {
        let mut ranking: Vec<_> = self
            .totals
            .iter()
            .enumerate()
            .filter_map(|(plan, total)| Some((plan, total.as_ref().ok()?)))
            .collect();
        ranking.sort_by_key(|(_, total)| *total);
        ranking
    }

    /// The next cheapest plan, and how much less the cheapest costs.
    pub fn saving(&self) -> Option<(usize, Num)> {
        let [(_, best), (next, second), ..] = self.ranking()[..] else { return None };
        Some((next, second - best))
    }
}

impl Comparison<'_> {
    /// All accounts on one plan, for each plan.
    pub fn overall(&self) -> Standing {
        let total = |plan: usize| {
            self.accounts
                .iter()
                .try_fold(Num::ZERO, |sum, own| Ok(&sum + own.totals[plan].as_ref().map_err(String::clone)?))
        };
        Standing { account: None, totals: (0..self.plans.len()).map(total).collect() }
    }

    /// Every account on its cheapest plan, if each has one.
    pub fn best_total(&self) -> Option<Num> {
        self.accounts.iter().try_fold(Num::ZERO, |sum, own| Some(&sum + own.ranking().first()?.1))
    }
}

/// Each tariff under each combination of the varied options that it has. An entry of `vary` is `name` or `name=a,b`.
pub fn candidates<'t>(
    tariffs: &[(String, &'t Tariff)],
    vary: &[String],
) -> Result<Vec<Candidate<'t>>, Diagnostic> {
    let mut plans = Vec::new();
    for (source, tariff) in tariffs {
        let is_known = |entry: &str, tariff: &Tariff| {
            declarations(tariff, entry.split('=').next().unwrap_or_default()).is_ok()
        };
        let own = vary.iter().filter(|entry| {
            is_known(entry, tariff) || !tariffs.iter().any(|(_, other)| is_known(entry, other))
        });
        let values = own
            .map(|entry| values_of(tariff, entry).map_err(|error| error.in_call("--vary")))
            .collect::<Result<Vec<_>, _>>()?;
        for options in
            combinations(&values.iter().map(Vec::as_slice).collect::<Vec<_>>()).take(MOST_PLANS + 1)
        {
            let name = (tariffs.len() > 1).then(|| source.clone());
            let label = join(
                name.into_iter().chain(options.iter().map(|(option, value)| format!("{option}={value}"))),
                " ",
            );
            plans.push(Candidate { source: source.clone(), tariff, options, label });
        }
    }
    match plans.len() {
        2..=MOST_PLANS => Ok(plans),
        0 | 1 => Err(Diagnostic::new(Code::BadCall, "there is only one plan to compare")
            .with_help("name another tariff, or add `--vary OPTION`")),
        _ => {
            Err(Diagnostic::new(Code::BadCall, format!("there are more than {MOST_PLANS} plans to compare"))
                .with_help("narrow an option: `--vary OPTION=A,B`"))
        }
    }
}

fn values_of(tariff: &Tariff, entry: &str) -> Result<Vec<(String, String)>, Diagnostic> {
    let (name, listed) = entry.split_once('=').map_or((entry, None), |(name, listed)| (name, Some(listed)));
    let option = declarations(tariff, name).map_err(|fault| fault.diagnostic())?[0];
    let values: Vec<&str> = match (listed, &option.ty) {
        (Some(listed), _) => listed.split(',').map(str::trim).collect(),
        (None, Type::Choice(choices)) => choices.names().collect(),
        (None, _) => {
            return Err(Diagnostic::new(Code::BadCall, format!("`{name}` is no list of choices"))
                .with_help(format!("give the values to try: `--vary {name}=A,B`")));
        }
    };
    distinct(values)
        .into_iter()
        .map(|value| setting(tariff, name, value).map(|(name, _)| (name.to_string(), value.to_owned())))
        .collect()
}

pub fn compare<'t>(
    plans: Vec<Candidate<'t>>,
    request: Request,
    sources: Vec<Source>,
) -> Result<Comparison<'t>, Error> {
    let tariffs: Vec<&Tariff> = plans.iter().map(|plan| plan.tariff).collect();
    let exchange = Exchange::between(&tariffs)?;
    let mut runs = request.resolve_each(&tariffs)?;
    for ((job, _), plan) in runs.iter_mut().zip(&plans) {
        for (name, text) in &plan.options {
            let (name, value) = setting(plan.tariff, name, text)?;
            job.contracts.force(&name, &value);
        }
    }
    let outcomes = rate_together(&runs, Sharing::EachItsOwn, sources)?;
    if let (Some(Err(error)), true) =
        (outcomes.first().map(|first| &first.bill), outcomes.iter().all(|outcome| outcome.bill.is_err()))
    {
        return Err(error.clone());
    }
    let mut totals: BTreeMap<Option<Name>, Vec<Num>> = BTreeMap::new();
    for (index, (outcome, plan)) in outcomes.iter().zip(&plans).enumerate() {
        let zeros = || vec![Num::ZERO; plans.len()];
        outcome.shortfalls.keys().for_each(|account| _ = totals.entry(account.clone()).or_insert_with(zeros));
        for line in outcome.bill.iter().flat_map(|bill| bill.lines()) {
            totals.entry(line.account.clone()).or_insert_with(zeros)[index] +=
                &converted(&exchange, plan.tariff, line);
        }
    }
    let periods: Vec<Periods> = outcomes.iter().map(metered_periods).collect();
    let standing = |(account, totals): (Option<Name>, Vec<Num>)| {
        let totals = totals.into_iter().zip(outcomes.iter().zip(&periods)).map(|(total, (outcome, own))| {
            objection(outcome, &outcomes, &account, misses_a_period(own, &periods, &account))
                .map_or(Ok(total), Err)
        });
        Standing { totals: totals.collect(), account }
    };
    let billed = outcomes
        .iter()
        .zip(&plans)
        .filter_map(|(outcome, plan)| Some((plan.label.as_str(), outcome.bill.as_ref().ok()?.diagnostics())));
    let mut diagnostics = merged_diagnostics(&billed.collect::<Vec<_>>());
    // That one plan ignores what another measures is the point of comparing them.
    diagnostics.retain(|note| note.kind() != Code::UnusedRows);
    Ok(Comparison {
        currency: exchange.currency().to_string().into(),
        accounts: totals.into_iter().map(standing).collect(),
        diagnostics,
        plans,
    })
}

/// For each account, the ends and starts of the periods in which a plan bills a meter.
type Periods = BTreeMap<Option<Name>, BTreeMap<Instant, Instant>>;

fn metered_periods(outcome: &Outcome) -> Periods {
    let mut periods = Periods::new();
    for line in
        outcome.bill.iter().flat_map(|bill| bill.lines()).filter(|line| !line.charge.billed.is_empty())
    {
        periods
            .entry(line.account.clone())
            .or_default()
            .insert(line.period.period.end, line.period.period.start);
    }
    periods
}

fn misses_a_period(own: &Periods, all: &[Periods], account: &Option<Name>) -> bool {
    let overlaps = |(end, start): (&Instant, &Instant)| {
        own.get(account)
            .and_then(|own| own.range((Bound::Excluded(start), Bound::Unbounded)).next())
            .is_some_and(|(_, from)| from < end)
    };
    !all.iter().filter_map(|other| other.get(account)).flatten().all(overlaps)
}

/// Why a plan's total for an account would be too low to trust.
fn objection(
    outcome: &Outcome,
    all: &[Outcome],
    account: &Option<Name>,
    misses_a_period: bool,
) -> Option<String> {
    let shortfall = |outcome: &Outcome| outcome.shortfalls.get(account).copied().unwrap_or_default();
    // Where each plan has rows of its own, as with separate rows for traffic and bandwidth, none falls short.
    let another_measures_all = all.iter().any(|other| other.bill.is_ok() && shortfall(other).unread == 0);
    match (&outcome.bill, shortfall(outcome)) {
        (Err(error), _) => error.diagnostics().last().map(|cause| cause.message().to_owned()),
        (_, own) if own.unpriced > 0 => {
            let reason = outcome
                .unpriced
                .first()
                .map(|first| format!("; for instance {}: {}", first.first, first.reason));
            Some(format!("it has no price for some rows{}", reason.unwrap_or_default()))
        }
        (_, own) if own.unmeasured > 0 && another_measures_all => Some(format!(
            "it has nothing to measure in {} that another plan bills",
            count(own.unmeasured, "row")
        )),
        (_, own) if own.unmeasured > 0 && misses_a_period => {
            Some("it has nothing to measure in a period that another plan bills".into())
        }
        _ => None,
    }
}
