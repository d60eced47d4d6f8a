//! `tariff compare`: the same usage under several plans, and which is cheapest for each account.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::exchange::Exchange;
use super::replay::{converted, failure_reason, merged_diagnostics};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::lists::{combinations, distinct};
use crate::base::num::Num;
use crate::base::text::{Name, count, join};
use crate::base::time::Instant;
use crate::driver::{
    RatingOutcome, RatingPlan, Request, RowCoverage, Source, option_declarations, parse_option, rate_together,
};
use crate::lang::ir::{Tariff, Type};

const MAX_PLANS: usize = 64;

/// A plan, as a comparison names it.
pub struct ComparedPlan {
    /// What the user called the tariff.
    pub source: String,
    /// The tariff's title.
    pub title: Name,
    /// The name and the value of each varied option.
    pub options: Vec<(String, String)>,
    /// What tells the plan from the others: its source, its options, or both.
    pub label: String,
}

/// A plan to compare, with its tariff.
pub struct Candidate<'t> {
    tariff: &'t Tariff,
    plan: ComparedPlan,
}

/// What each plan costs each account.
pub struct PlanComparison {
    pub currency: Name,
    pub plans: Vec<ComparedPlan>,
    pub accounts: Vec<AccountTotals>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What each plan costs one account, or why the plan cannot bill all of the account's usage.
pub struct AccountTotals {
    pub account: Option<Name>,
    pub totals: Vec<Result<Num, String>>,
}

impl AccountTotals {
    /// The index and the total of each plan that can bill the account, cheapest first. Equal totals keep the plans'
    /// order.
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

    /// The second cheapest plan, and how much less the cheapest costs.
    pub fn saving(&self) -> Option<(usize, Num)> {
        let [(_, best), (next, second), ..] = self.ranking()[..] else { return None };
        Some((next, second - best))
    }
}

impl PlanComparison {
    /// Each plan's total if all accounts are on it.
    pub fn overall(&self) -> AccountTotals {
        let total = |plan: usize| {
            self.accounts
                .iter()
                .try_fold(Num::ZERO, |sum, own| Ok(&sum + own.totals[plan].as_ref().map_err(String::clone)?))
        };
        AccountTotals { account: None, totals: (0..self.plans.len()).map(total).collect() }
    }

    /// The total if each account is on its cheapest plan. `None` if no plan can bill some account.
    pub fn best_total(&self) -> Option<Num> {
        self.accounts.iter().try_fold(Num::ZERO, |sum, own| Some(&sum + own.ranking().first()?.1))
    }
}

/// A plan for each tariff and each combination of the varied options that it has. An entry of `vary` is `name` or
/// `name=a,b`.
pub fn candidates<'t>(
    tariffs: &[(String, &'t Tariff)],
    vary: &[String],
) -> Result<Vec<Candidate<'t>>, Diagnostic> {
    let mut plans = Vec::new();
    for (source, tariff) in tariffs {
        let is_known = |entry: &str, tariff: &Tariff| {
            option_declarations(tariff, entry.split('=').next().unwrap_or_default()).is_ok()
        };
        // An option that no tariff has is kept, so that it is reported as an error.
        let own = vary.iter().filter(|entry| {
            is_known(entry, tariff) || !tariffs.iter().any(|(_, other)| is_known(entry, other))
        });
        let values = own
            .map(|entry| values_of(tariff, entry).map_err(|error| error.in_call("--vary")))
            .collect::<Result<Vec<_>, _>>()?;
        for options in combinations(&values.iter().map(Vec::as_slice).collect::<Vec<_>>()).take(MAX_PLANS + 1)
        {
            let name = (tariffs.len() > 1).then(|| source.clone());
            let label = join(
                name.into_iter().chain(options.iter().map(|(option, value)| format!("{option}={value}"))),
                " ",
            );
            let plan = ComparedPlan { source: source.clone(), title: tariff.title.clone(), options, label };
            plans.push(Candidate { tariff, plan });
        }
    }
    match plans.len() {
        2..=MAX_PLANS => Ok(plans),
        0 | 1 => Err(Diagnostic::new(Code::BadCall, "there is only one plan to compare")
            .with_help("name another tariff, or add `--vary OPTION`")),
        _ => Err(Diagnostic::new(Code::BadCall, format!("there are more than {MAX_PLANS} plans to compare"))
            .with_help("narrow an option: `--vary OPTION=A,B`")),
    }
}

/// The option's name with each value to try, for one entry of `vary`.
fn values_of(tariff: &Tariff, entry: &str) -> Result<Vec<(String, String)>, Diagnostic> {
    let (name, listed) = entry.split_once('=').map_or((entry, None), |(name, listed)| (name, Some(listed)));
    let option = option_declarations(tariff, name).map_err(|fault| fault.diagnostic())?[0];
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
        .map(|value| parse_option(tariff, name, value).map(|(name, _)| (name.to_string(), value.to_owned())))
        .collect()
}

/// Rates the usage under all plans in one pass. Fails if no plan has a bill.
pub fn compare(
    candidates: Vec<Candidate>,
    request: Request,
    sources: Vec<Source>,
) -> Result<PlanComparison, Error> {
    let (tariffs, plans): (Vec<_>, Vec<_>) = candidates.into_iter().map(|own| (own.tariff, own.plan)).unzip();
    let exchange = Exchange::between(&tariffs)?;
    let mut runs = request.resolve_each(&tariffs)?;
    for (RatingPlan { job, .. }, plan) in runs.iter_mut().zip(&plans) {
        for (name, text) in &plan.options {
            let (name, value) = parse_option(job.tariff, name, text)?;
            job.contracts.force(&name, &value);
        }
    }
    let outcomes = rate_together(&runs, RowCoverage::AllPriceable, sources)?;
    if let (Some(Err(error)), true) =
        (outcomes.first().map(|first| &first.bill), outcomes.iter().all(|outcome| outcome.bill.is_err()))
    {
        return Err(error.clone());
    }
    let mut totals: BTreeMap<Option<Name>, Vec<Num>> = BTreeMap::new();
    for (index, (outcome, converter)) in outcomes.iter().zip(&exchange.converters).enumerate() {
        let zeros = || vec![Num::ZERO; plans.len()];
        outcome.shortfalls.keys().for_each(|account| _ = totals.entry(account.clone()).or_insert_with(zeros));
        for line in outcome.bill.iter().flat_map(|bill| bill.lines()) {
            totals.entry(line.account.clone()).or_insert_with(zeros)[index] += &converted(converter, line);
        }
    }
    let periods: Vec<MeteredPeriods> = outcomes.iter().map(metered_periods).collect();
    let standing = |(account, totals): (Option<Name>, Vec<Num>)| {
        let totals = totals.into_iter().zip(outcomes.iter().zip(&periods)).map(|(total, (outcome, own))| {
            exclusion_reason(outcome, &outcomes, &account, misses_a_period(own, &periods, &account))
                .map_or(Ok(total), Err)
        });
        AccountTotals { totals: totals.collect(), account }
    };
    let billed = outcomes
        .iter()
        .zip(&plans)
        .filter_map(|(outcome, plan)| Some((plan.label.as_str(), outcome.bill.as_ref().ok()?.diagnostics())));
    let mut diagnostics = merged_diagnostics(&billed.collect::<Vec<_>>());
    // Plans often measure different things, so rows that one of them ignores are no cause for a warning.
    diagnostics.retain(|note| note.kind() != Code::UnusedRows);
    Ok(PlanComparison {
        currency: exchange.currency.to_string().into(),
        accounts: totals.into_iter().map(standing).collect(),
        diagnostics,
        plans,
    })
}

/// For each account, the periods in which a plan bills a meter, as a map from their ends to their starts.
type MeteredPeriods = BTreeMap<Option<Name>, BTreeMap<Instant, Instant>>;

fn metered_periods(outcome: &RatingOutcome) -> MeteredPeriods {
    let mut periods = MeteredPeriods::new();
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

/// Whether another plan bills a meter of the account in a period in which this plan, `own`, bills none.
fn misses_a_period(own: &MeteredPeriods, all: &[MeteredPeriods], account: &Option<Name>) -> bool {
    let overlaps = |(end, start): (&Instant, &Instant)| {
        own.get(account)
            .and_then(|own| own.range((Bound::Excluded(start), Bound::Unbounded)).next())
            .is_some_and(|(_, from)| from < end)
    };
    !all.iter().filter_map(|other| other.get(account)).flatten().all(overlaps)
}

/// Why a plan is left out for an account: it has no bill, or its total would cover only part of the usage.
fn exclusion_reason(
    outcome: &RatingOutcome,
    all: &[RatingOutcome],
    account: &Option<Name>,
    misses_a_period: bool,
) -> Option<String> {
    let shortfall = |outcome: &RatingOutcome| outcome.shortfalls.get(account).copied().unwrap_or_default();
    // Unmeasured rows count against a plan if another plan reads all rows. If each plan has rows of its own, as with
    // separate rows for traffic and bandwidth, only a missing period does.
    let another_measures_all = all.iter().any(|other| other.bill.is_ok() && shortfall(other).unread == 0);
    match (&outcome.bill, shortfall(outcome)) {
        (Err(error), _) => Some(failure_reason(error)),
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
