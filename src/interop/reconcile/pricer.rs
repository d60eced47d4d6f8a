//! Prices a quantity from a bill with a tariff's charge.
//!
//! The pricer finds the charge and the keys of a row, and then the one `at` step of that charge that the
//! row's quantity belongs to. It prices the quantity in place of what the step's meters would read, and
//! evaluates the rest of the charge around that amount. A charge that needs more than one quantity cannot be
//! priced this way.

use std::borrow::Cow;
use std::cell::OnceCell;

use hashbrown::HashMap;

use super::formats::BillField;
use super::hypotheses::{CodedTier, ErrorHypothesis, step_amount};
use super::result::UnpricedReason;
use super::row::BillRow;
use super::scope::ChargeScope;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::{Name, normalize_name, quoted_list};
use crate::base::time::Period;
use crate::engine::{Job, PricingTerms};
use crate::lang::interpret::{
    EvalError, PricedStep, PricedSteps, find_schedule, holds, number, resolve_schedule,
};
use crate::lang::ir::{Charge, ChargeKind, Expr, KeyPattern, Kind, Model, Price, Reach, TierSchedule};

/// What a bill says was used of one charge.
#[derive(Clone)]
pub struct BilledUsage {
    pub account: Option<Name>,
    pub span: Period,
    pub charge: Name,
    pub keys: Vec<(Name, Name)>,
    /// The rate code of a tier. A usage with a code is priced by that code, and has no `keys`.
    pub code: Option<Name>,
    /// The quantity, in base units.
    pub quantity: Option<Num>,
}

impl BilledUsage {
    pub fn add(&mut self, quantity: Option<&Num>) {
        quantity.into_iter().for_each(|more| *self.quantity.get_or_insert_default() += more);
    }
}

pub struct Pricer<'j> {
    pub job: &'j Job<'j>,
    /// For each version, the tier of each rate code. It is built on first use.
    codes: Vec<OnceCell<HashMap<&'j str, CodedTier<'j>>>>,
}

const NEEDS_USAGE: &str = "its amount depends on more than its quantity, so it takes `--usage`";
pub const UNKNOWN_CODE: &str = "its rate code is not in the tariff";
pub const NO_PRICE: &str = "the tariff has no price for it";

/// The reason for leaving a row unpriced when evaluation stopped with `stop`.
fn unpriced_reason(stop: EvalError) -> UnpricedReason {
    match stop {
        EvalError::Failed(failure) if failure.fault.code() == Code::BadOption => {
            failure.fault.message().to_owned().into()
        }
        EvalError::Failed(failure) if failure.fault.code() == Code::Negative => {
            "a negative quantity is in no tier".into()
        }
        EvalError::Failed(_) => NO_PRICE.into(),
        _ => NEEDS_USAGE.into(),
    }
}

/// The expression for the cost of the whole pool, if `charge` is shared across accounts by the quantity that
/// it prices.
fn pooled_bill(charge: &Charge) -> Option<&Expr> {
    let Kind::Share { total, across, weight } = &charge.bill.kind else { return None };
    let ([Reach::Accounts], [step]) = (&across[..], &total.pricing_steps()[..]) else { return None };
    (step.priced()?.0.fingerprint == weight.fingerprint).then_some(total)
}

/// The expression that prices a quantity of `charge`, before any sharing across accounts.
fn bill_of(charge: &Charge) -> &Expr {
    pooled_bill(charge).unwrap_or(&charge.bill)
}

impl<'j> Pricer<'j> {
    pub fn new(job: &'j Job<'j>) -> Pricer<'j> {
        Pricer { job, codes: job.tariff.versions.iter().map(|_| OnceCell::new()).collect() }
    }

    fn codes(&self, terms: PricingTerms) -> &HashMap<&'j str, CodedTier<'j>> {
        self.codes[terms.version as usize].get_or_init(|| {
            let mut codes = HashMap::new();
            for charge in &self.job.tariff.versions[terms.version as usize].charges {
                for (price, (_, schedule)) in charge
                    .prices()
                    .into_iter()
                    .flat_map(|price| price.table.schedules.iter().map(move |entry| (price, entry)))
                {
                    for (index, code) in schedule
                        .tiers
                        .iter()
                        .enumerate()
                        .filter_map(|(index, tier)| Some((index, tier.code.as_deref()?)))
                    {
                        codes.entry(code).or_insert((&charge.name, price, schedule, index));
                    }
                }
            }
            codes
        })
    }

    /// The first and the last of the account's billing periods that `span` touches.
    pub fn periods(&self, account: Option<&Name>, span: Period) -> Result<(Period, Period), UnpricedReason> {
        let calendar = self.job.frame(account).map_err(|_| "its account's periods have no start")?.calendar;
        Ok(if span == Period::ALWAYS {
            (span, span)
        } else {
            (calendar.period_of(span.start), calendar.period_of(span.last()))
        })
    }

    /// The span of `usage`, widened at each end to the nearest change of terms or boundary of a period.
    pub fn span_of_terms(&self, usage: &BilledUsage) -> Result<Period, UnpricedReason> {
        let frame =
            self.job.frame(usage.account.as_ref()).map_err(|_| "its account's periods have no start")?;
        let piece = |instant| frame.piece_at(instant).span;
        Ok(if usage.span == Period::ALWAYS {
            usage.span
        } else {
            piece(usage.span.start).hull(piece(usage.span.last()))
        })
    }

    /// The terms that hold for `account` during `span`, in order: at least one. A row without a time gets the
    /// latest terms.
    pub fn terms_in(
        &self,
        account: Option<&Name>,
        span: Period,
    ) -> Result<Vec<PricingTerms>, UnpricedReason> {
        let frame = self.job.frame(account).map_err(|_| "its account's periods have no start")?;
        if span == Period::ALWAYS {
            return Ok(vec![
                frame.terms_at(frame.changes().fold(crate::base::time::Instant::EARLIEST, std::cmp::max)),
            ]);
        }
        let instants =
            [span.start].into_iter().chain(frame.changes().filter(|change| span.contains(*change)));
        let all: Vec<PricingTerms> = instants.filter_map(|instant| frame.piece_at(instant).terms).collect();
        if all.is_empty() { Err("before the tariff's first prices".into()) } else { Ok(all) }
    }

    /// The terms that hold during the span of `usage`, in order: at least one.
    pub fn terms(&self, usage: &BilledUsage) -> Result<Vec<PricingTerms>, UnpricedReason> {
        self.terms_in(usage.account.as_ref(), usage.span)
    }

    /// The scope of `charge`, with its keys read through `text`.
    fn scope_of<'a>(
        &'a self,
        charge: &'a Charge,
        terms: PricingTerms,
        text: &'a dyn Fn(&str) -> Option<Name>,
    ) -> Result<ChargeScope<'a>, UnpricedReason> {
        let mut scope = ChargeScope {
            options: self.job.options(terms),
            charge,
            values: Vec::new(),
            text,
            job: self.job,
            step: None,
        };
        for key in &charge.keys {
            let value = scope
                .read(key)
                .ok_or_else(|| format!("its `{}` is missing, or unknown to the tariff", key.name))?;
            scope.values.push(value);
        }
        Ok(scope)
    }

    fn keys_of(&self, scope: &ChargeScope) -> Vec<(Name, Name)> {
        scope
            .charge
            .keys
            .iter()
            .zip(&scope.values)
            .map(|(key, value)| (key.name.clone(), self.job.tariff.schema.name_of(value)))
            .collect()
    }

    /// Calls `work` with the scope of the charge of `usage` under `terms`.
    fn with_scope<T>(
        &self,
        usage: &BilledUsage,
        terms: PricingTerms,
        work: impl FnOnce(ChargeScope) -> Result<T, UnpricedReason>,
    ) -> Result<T, UnpricedReason> {
        let charges = &self.job.tariff.versions[terms.version as usize].charges;
        let charge = charges.iter().find(|charge| charge.name == usage.charge).ok_or(NO_PRICE)?;
        let text =
            |name: &str| usage.keys.iter().find(|(key, _)| **key == *name).map(|(_, value)| value.clone());
        let bare = || ChargeScope {
            options: self.job.options(terms),
            charge,
            values: Vec::new(),
            text: &text,
            job: self.job,
            step: None,
        };
        work(if usage.code.is_some() { bare() } else { self.scope_of(charge, terms, &text)? })
    }

    /// The keys that `usage` has under `terms`, whose version may group it differently.
    pub fn keys_under(
        &self,
        usage: &BilledUsage,
        terms: PricingTerms,
    ) -> Result<Vec<(Name, Name)>, UnpricedReason> {
        self.with_scope(usage, terms, |scope| Ok(self.keys_of(&scope)))
    }

    /// The charge that `row` names by name, label or title, in any version. `None` if the row names none.
    pub fn named_charge(&self, row: &BillRow) -> Result<Option<&'j Name>, UnpricedReason> {
        let (text, mut all) = (
            row.text(BillField::Charge),
            self.job.tariff.versions.iter().rev().flat_map(|version| &version.charges),
        );
        let is_called = |charge: &Charge| {
            [charge.name.to_string(), charge.label()]
                .into_iter()
                .chain(charge.title.as_deref().map(String::from))
                .any(|called| normalize_name(&called) == normalize_name(text))
        };
        let found = || {
            all.clone().find(|charge| *charge.name == *text).or_else(|| all.find(|charge| is_called(charge)))
        };
        (!text.is_empty())
            .then(found)
            .map(|found| found.map(|charge| &charge.name).ok_or("its charge is unknown to the tariff".into()))
            .transpose()
    }

    /// Finds the charge and the keys of `row`, and leaves the quantity out. With `by_code`, a rate code that
    /// the tariff has decides. Otherwise exactly one charge must apply to the row.
    pub fn identify(&self, row: &BillRow, by_code: bool) -> Result<BilledUsage, UnpricedReason> {
        let (account, named, code) = (row.account(), self.named_charge(row)?, row.text(BillField::Code));
        let all_terms = self.terms_in(account.as_ref(), row.span)?;
        let usage = |charge: &Name, keys, code| BilledUsage {
            account: account.clone(),
            span: row.span,
            charge: charge.clone(),
            keys,
            code,
            quantity: None,
        };
        if by_code && !code.is_empty() && all_terms.iter().any(|terms| !self.codes(*terms).is_empty()) {
            match all_terms.iter().find_map(|terms| self.codes(*terms).get(code)) {
                Some(coded) if self.names_another_price(row, coded, &all_terms) => {}
                Some((charge, ..)) => {
                    return Ok(usage(named.unwrap_or(charge), Vec::new(), Some(code.into())));
                }
                None if named.is_none() => return Err(UNKNOWN_CODE.into()),
                None => {}
            }
        }
        let (terms, text) = (all_terms[all_terms.len() - 1], |name: &str| row.named(name).map(Name::from));
        let in_version = |version: usize| {
            self.job.tariff.versions[version]
                .charges
                .iter()
                .filter(|charge| named.is_none_or(|name| *name == charge.name))
        };
        let scopes: Vec<_> =
            in_version(terms.version as usize).map(|charge| self.scope_of(charge, terms, &text)).collect();
        let is_off = |scope: &ChargeScope| {
            scope.charge.when.as_ref().is_some_and(|when| matches!(holds(when, scope), Ok(false)))
        };
        let is_only = scopes.len() == 1;
        let mut scopes: Vec<_> =
            scopes.into_iter().filter(|scope| is_only || !scope.as_ref().is_ok_and(is_off)).collect();
        match (scopes.pop(), scopes.is_empty()) {
            (Some(scope), true) => scope.map(|scope| usage(&scope.charge.name, self.keys_of(&scope), None)),
            (None, _) => Err("its charge is not in the tariff at its time".into()),
            (Some(_), false) => {
                let names = quoted_list(in_version(terms.version as usize).map(|charge| &charge.name), "or");
                Err(format!(
                    "it names no charge: `--map charge=COLUMN` or `--default charge=NAME` gives {names}"
                )
                .into())
            }
        }
    }

    /// Whether the keys of `row` lead to other tiers of the table than its rate code does. The keys then
    /// decide.
    fn names_another_price(
        &self,
        row: &BillRow,
        (charge, price, ..): &CodedTier,
        all_terms: &[PricingTerms],
    ) -> bool {
        let text = |name: &str| row.named(name).map(Name::from);
        let schedules = all_terms.iter().filter_map(|terms| {
            let charges = &self.job.tariff.versions[terms.version as usize].charges;
            let scope =
                self.scope_of(charges.iter().find(|other| other.name == **charge)?, *terms, &text).ok()?;
            let (keys, schedule) = find_schedule(price, &scope).ok()?;
            (!keys.contains(&KeyPattern::Rest)).then_some(schedule)
        });
        let mut schedules = schedules.peekable();
        schedules.peek().is_some()
            && schedules.all(|schedule| {
                schedule.tiers.iter().all(|tier| tier.code.as_deref() != Some(row.text(BillField::Code)))
            })
    }

    /// Whether the rate code of `usage` names one tier of several.
    pub fn names_a_tier(&self, usage: &BilledUsage) -> bool {
        let coded = |terms: PricingTerms| self.codes(terms).get(&**usage.code.as_ref()?);
        self.terms(usage)
            .into_iter()
            .flatten()
            .filter_map(coded)
            .any(|(_, _, schedule, _)| schedule.edge.is_some())
    }

    /// Whether the tiers of the charge of `usage` count all accounts of a payer together.
    pub fn is_pooled(&self, usage: &BilledUsage) -> bool {
        let versions = &self.job.tariff.versions;
        let all = self
            .terms(usage)
            .into_iter()
            .flatten()
            .flat_map(|terms| &versions[terms.version as usize].charges);
        all.filter(|charge| charge.name == usage.charge).any(|charge| pooled_bill(charge).is_some())
    }

    /// Whether none of the charge's tables has a price for the keys of `usage`, under any of its terms.
    pub fn lacks_price(&self, usage: &BilledUsage) -> bool {
        let lacks = |scope: ChargeScope| {
            Ok(bill_of(scope.charge)
                .pricing_steps()
                .iter()
                .filter_map(|step| step.price())
                .map(|price| find_schedule(price, &scope))
                .fold(None, |all, found| {
                    Some(all.unwrap_or(true) && matches!(found, Err(EvalError::Failed(_))))
                }))
        };
        self.terms(usage).is_ok_and(|all| {
            all.into_iter().all(|terms| self.with_scope(usage, terms, lacks) == Ok(Some(true)))
        })
    }

    /// Converts a row's `quantity` to base units, and stores it in `usage`. Returns whether the amount is
    /// that quantity times one price, so that the row can be checked on its own.
    pub fn measure(
        &self,
        usage: &mut BilledUsage,
        quantity: Option<&(Num, &str)>,
    ) -> Result<bool, UnpricedReason> {
        let terms = self.terms(usage)?.pop().ok_or(NO_PRICE)?;
        let units = &self.job.tariff.versions[terms.version as usize].units;
        let (measured, is_linear) = self.with_scope(usage, terms, |scope| {
            let steps = PricedSteps::of(bill_of(scope.charge), &scope).map_err(unpriced_reason)?;
            let Some(step) = self.step(&steps, usage, terms)? else { return Ok((None, false)) };
            // Azure writes a unit with a count of one, as in `1 Hour`.
            let parse =
                |text: &str| units.parse_loosely(&text.trim_start_matches("1 ").replace('-', "*"), false);
            let size = |text: &str| match parse(text) {
                _ if text.is_empty() || step.per.is_none() || text == step.per.to_string() => {
                    Ok(step.per.size().clone())
                }
                Ok(unit) if unit.dimension() == step.per.dimension() => Ok(unit.size().clone()),
                _ => Err(UnpricedReason::from(format!(
                    "its unit does not convert to {0}: `--default unit={0}` takes it for that",
                    step.per
                ))),
            };
            let is_flat = |price: &Price| {
                find_schedule(price, &scope).is_ok_and(|(_, schedule)| {
                    schedule.edge.is_none()
                        && schedule.tiers[0]
                            .rate
                            .as_ref()
                            .is_some_and(|rate| rate.fee.is_zero() && rate.block.is_none())
                })
            };
            let is_linear =
                usage.code.is_some() || (steps.is_whole_bill && step.expr.price().is_none_or(is_flat));
            Ok((quantity.map(|(count, unit)| size(unit).map(|size| count * &size)).transpose()?, is_linear))
        })?;
        usage.quantity = measured;
        Ok(is_linear)
    }

    /// Calls `look` with the step that prices `usage`, and with its tier schedule if the step reads a table.
    pub fn with_step<T>(
        &self,
        usage: &BilledUsage,
        terms: PricingTerms,
        look: impl FnOnce(&PricedStep, Option<&TierSchedule>) -> Option<T>,
    ) -> Option<T> {
        let found = self.with_scope(usage, terms, |scope| {
            let steps = PricedSteps::of(bill_of(scope.charge), &scope).map_err(unpriced_reason)?;
            Ok(self.step(&steps, usage, terms)?.and_then(|step| {
                let coded = usage.code.as_ref().and_then(|code| self.codes(terms).get(&**code));
                let by_keys = || Some(&find_schedule(step.expr.price()?, &scope).ok()?.1);
                look(step, coded.map(|coded| coded.2).or_else(by_keys))
            }))
        });
        found.ok().flatten()
    }

    /// The quantity that fits in one period into the graduated tier that `usage` names. `None` if it names no
    /// such tier, or the tier has no end.
    pub fn tier_capacity(&self, usage: &BilledUsage) -> Option<Num> {
        let terms = self.terms(usage).ok()?.pop()?;
        let (_, price, schedule, tier) = *self.codes(terms).get(&**usage.code.as_ref()?)?;
        schedule.upper(tier).filter(|_| price.table.model == Some(Model::Graduated))?;
        let schedule = self
            .with_scope(usage, terms, |scope| {
                resolve_schedule(price, schedule, &scope).map(Cow::into_owned).map_err(unpriced_reason)
            })
            .ok()?;
        Some(schedule.upper(tier)? - &schedule.tiers[tier].lower)
    }

    /// The one step that the quantity of `usage` belongs to. `None` if the charge has no `at` step, like a
    /// flat fee.
    fn step<'s, 'e>(
        &self,
        steps: &'s PricedSteps<'e>,
        usage: &BilledUsage,
        terms: PricingTerms,
    ) -> Result<Option<&'s PricedStep<'e>>, UnpricedReason> {
        match (&usage.code, steps.all.as_slice()) {
            (Some(code), all) => {
                let (_, price, ..) = self.codes(terms).get(&**code).ok_or(NO_PRICE)?;
                all.iter()
                    .find(|step| step.expr.price().is_some_and(|table| table.span == price.span))
                    .map(Some)
                    .ok_or(NEEDS_USAGE.into())
            }
            (None, all @ ([] | [_])) => Ok(all.first()),
            (None, _) => Err(NEEDS_USAGE.into()),
        }
    }

    /// The exact amount of `usage` under `terms`, with the error `hypothesis` applied. It is 0 if the
    /// charge's `when` is false.
    pub fn price(
        &self,
        usage: &BilledUsage,
        terms: PricingTerms,
        hypothesis: &ErrorHypothesis,
    ) -> Result<Num, UnpricedReason> {
        self.with_scope(usage, terms, |scope| {
            let charge = scope.charge;
            if charge.when.as_ref().is_some_and(|when| matches!(holds(when, &scope), Ok(false))) {
                return Ok(Num::ZERO);
            }
            let steps = PricedSteps::of(bill_of(charge), &scope).map_err(unpriced_reason)?;
            let amount = match (self.step(&steps, usage, terms)?, &usage.quantity) {
                (Some(step), Some(quantity)) => {
                    let coded = usage.code.as_ref().and_then(|code| self.codes(terms).get(&**code));
                    let amount =
                        step_amount(step, quantity, coded, hypothesis, &scope).map_err(unpriced_reason)?;
                    if coded.is_some() {
                        Ok(&amount * &step.factor)
                    } else {
                        number(bill_of(charge), &ChargeScope { step: Some((step.expr, amount)), ..scope })
                    }
                }
                _ => number(bill_of(charge), &scope),
            };
            amount
                .map(|amount| if charge.kind == ChargeKind::Discount { -&amount } else { amount })
                .map_err(unpriced_reason)
        })
    }

    /// The amount of `usage`. All terms in its span that give an amount must give the same one.
    pub fn expected(&self, usage: &BilledUsage) -> Result<Num, UnpricedReason> {
        let mut amounts: Vec<_> = self
            .terms(usage)?
            .into_iter()
            .map(|terms| self.price(usage, terms, &ErrorHypothesis::None))
            .collect();
        amounts.sort_by_key(Result::is_err);
        match amounts.iter().any(|amount| amount.is_ok() && *amount != amounts[0]) {
            true => Err("its price changes inside its period, so it takes `--usage`".into()),
            false => amounts.swap_remove(0),
        }
    }
}
