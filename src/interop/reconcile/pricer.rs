//! Prices a quantity from a bill with a tariff's charge, in place of what its meters would read.

use std::borrow::Cow;
use std::cell::OnceCell;

use hashbrown::HashMap;

use super::formats::Role;
use super::line::Line;
use super::rows::Row;
use super::slips::{Coded, Slip, step_amount};
use super::tally::Reason;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::{Name, fold, quoted_list};
use crate::base::time::Period;
use crate::engine::{Job, Terms};
use crate::lang::interpret::{PricedStep, Steps, Stop, find_ladder, holds, number, settled};
use crate::lang::ir::{Charge, ChargeKind, Expr, KeyPattern, Kind, Ladder, Model, Price, Reach};

/// What a bill says was used of one charge.
#[derive(Clone)]
pub struct Claim {
    pub account: Option<Name>,
    pub span: Period,
    pub charge: Name,
    pub keys: Vec<(Name, Name)>,
    /// The tier that it names.
    pub code: Option<Name>,
    /// In base units.
    pub quantity: Option<Num>,
}

impl Claim {
    pub fn add(&mut self, quantity: Option<&Num>) {
        quantity.into_iter().for_each(|more| *self.quantity.get_or_insert_default() += more);
    }
}

pub struct Pricer<'j> {
    pub job: &'j Job<'j>,
    /// For each version.
    codes: Vec<OnceCell<HashMap<&'j str, Coded<'j>>>>,
}

const NEEDS_USAGE: &str = "its amount depends on more than its quantity, so it takes `--usage`";
pub const UNKNOWN_CODE: &str = "its rate code is not in the tariff";
pub const NO_PRICE: &str = "the tariff has no price for it";

fn reason(stop: Stop) -> Reason {
    match stop {
        Stop::Failed(failure) if failure.fault.code() == Code::BadOption => {
            failure.fault.message().to_owned().into()
        }
        Stop::Failed(failure) if failure.fault.code() == Code::Negative => {
            "a negative quantity is in no tier".into()
        }
        Stop::Failed(_) => NO_PRICE.into(),
        _ => NEEDS_USAGE.into(),
    }
}

/// What a pool of accounts costs, if that is shared among them by the quantity that it prices.
fn pooled_bill(charge: &Charge) -> Option<&Expr> {
    let Kind::Share { total, across, weight } = &charge.bill.kind else { return None };
    let ([Reach::Accounts], [step]) = (&across[..], &total.steps_at()[..]) else { return None };
    (step.priced()?.0.fingerprint == weight.fingerprint).then_some(total)
}

fn bill_of(charge: &Charge) -> &Expr {
    pooled_bill(charge).unwrap_or(&charge.bill)
}

impl<'j> Pricer<'j> {
    pub fn new(job: &'j Job<'j>) -> Pricer<'j> {
        Pricer { job, codes: job.tariff.versions.iter().map(|_| OnceCell::new()).collect() }
    }

    fn codes(&self, terms: Terms) -> &HashMap<&'j str, Coded<'j>> {
        self.codes[terms.version as usize].get_or_init(|| {
            let mut codes = HashMap::new();
            for charge in &self.job.tariff.versions[terms.version as usize].charges {
                for (price, (_, ladder)) in charge
                    .prices()
                    .into_iter()
                    .flat_map(|price| price.table.ladders.iter().map(move |own| (price, own)))
                {
                    for (index, code) in ladder
                        .tiers
                        .iter()
                        .enumerate()
                        .filter_map(|(index, tier)| Some((index, tier.code.as_deref()?)))
                    {
                        codes.entry(code).or_insert((&charge.name, price, ladder, index));
                    }
                }
            }
            codes
        })
    }

    /// The whole periods that a span touches.
    pub fn periods(&self, account: Option<&Name>, span: Period) -> Result<(Period, Period), Reason> {
        let calendar = self.job.frame(account).map_err(|_| "its account's periods have no start")?.calendar;
        Ok(if span == Period::ALWAYS {
            (span, span)
        } else {
            (calendar.period_of(span.start), calendar.period_of(span.last()))
        })
    }

    /// The whole stretches of unchanged terms that a claim touches, each inside its period.
    pub fn pieces(&self, claim: &Claim) -> Result<Period, Reason> {
        let frame =
            self.job.frame(claim.account.as_ref()).map_err(|_| "its account's periods have no start")?;
        let piece = |instant| frame.piece_at(instant).span;
        Ok(if claim.span == Period::ALWAYS {
            claim.span
        } else {
            piece(claim.span.start).hull(piece(claim.span.last()))
        })
    }

    pub fn terms_in(&self, account: Option<&Name>, span: Period) -> Result<Vec<Terms>, Reason> {
        let frame = self.job.frame(account).map_err(|_| "its account's periods have no start")?;
        if span == Period::ALWAYS {
            return Ok(vec![
                frame.terms_at(frame.changes().fold(crate::base::time::Instant::EARLIEST, std::cmp::max)),
            ]);
        }
        let instants =
            [span.start].into_iter().chain(frame.changes().filter(|change| span.contains(*change)));
        let all: Vec<Terms> = instants.filter_map(|instant| frame.piece_at(instant).terms).collect();
        if all.is_empty() { Err("before the tariff's first prices".into()) } else { Ok(all) }
    }

    /// All that hold in its span. There is at least one.
    pub fn terms(&self, claim: &Claim) -> Result<Vec<Terms>, Reason> {
        self.terms_in(claim.account.as_ref(), claim.span)
    }

    fn line<'a>(
        &'a self,
        charge: &'a Charge,
        terms: Terms,
        text: &'a dyn Fn(&str) -> Option<Name>,
    ) -> Result<Line<'a>, Reason> {
        let mut line = Line {
            options: self.job.options(terms),
            charge,
            values: Vec::new(),
            text,
            job: self.job,
            step: None,
        };
        for key in &charge.keys {
            let value = line
                .read(key)
                .ok_or_else(|| format!("its `{}` is missing, or unknown to the tariff", key.name))?;
            line.values.push(value);
        }
        Ok(line)
    }

    fn keys_of(&self, line: &Line) -> Vec<(Name, Name)> {
        line.charge
            .keys
            .iter()
            .zip(&line.values)
            .map(|(key, value)| (key.name.clone(), self.job.tariff.schema.name_of(value)))
            .collect()
    }

    fn with_line<T>(
        &self,
        claim: &Claim,
        terms: Terms,
        work: impl FnOnce(Line) -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        let charges = &self.job.tariff.versions[terms.version as usize].charges;
        let charge = charges.iter().find(|charge| charge.name == claim.charge).ok_or(NO_PRICE)?;
        let text =
            |name: &str| claim.keys.iter().find(|(own, _)| **own == *name).map(|(_, value)| value.clone());
        let bare = || Line {
            options: self.job.options(terms),
            charge,
            values: Vec::new(),
            text: &text,
            job: self.job,
            step: None,
        };
        work(if claim.code.is_some() { bare() } else { self.line(charge, terms, &text)? })
    }

    pub fn keys_under(&self, claim: &Claim, terms: Terms) -> Result<Vec<(Name, Name)>, Reason> {
        self.with_line(claim, terms, |line| Ok(self.keys_of(&line)))
    }

    /// The charge that a row names, in any version.
    pub fn named_charge(&self, row: &Row) -> Result<Option<&'j Name>, Reason> {
        let (text, mut all) = (
            row.text(Role::Charge),
            self.job.tariff.versions.iter().rev().flat_map(|version| &version.charges),
        );
        let is_called = |charge: &Charge| {
            [charge.name.to_string(), charge.label()]
                .into_iter()
                .chain(charge.title.as_deref().map(String::from))
                .any(|own| fold(&own) == fold(text))
        };
        let found = || {
            all.clone().find(|charge| *charge.name == *text).or_else(|| all.find(|charge| is_called(charge)))
        };
        (!text.is_empty())
            .then(found)
            .map(|found| found.map(|charge| &charge.name).ok_or("its charge is unknown to the tariff".into()))
            .transpose()
    }

    /// The charge and the keys of a row, without its quantity. A rate code counts only with `by_code`.
    pub fn identify(&self, row: &Row, by_code: bool) -> Result<Claim, Reason> {
        let (account, named, code) = (row.account(), self.named_charge(row)?, row.text(Role::Code));
        let all_terms = self.terms_in(account.as_ref(), row.span)?;
        let claim = |charge: &Name, keys, code| Claim {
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
                    return Ok(claim(named.unwrap_or(charge), Vec::new(), Some(code.into())));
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
        let lines: Vec<_> =
            in_version(terms.version as usize).map(|charge| self.line(charge, terms, &text)).collect();
        let is_off = |line: &Line| {
            line.charge.when.as_ref().is_some_and(|when| matches!(holds(when, line), Ok(false)))
        };
        let is_only = lines.len() == 1;
        let mut lines: Vec<_> =
            lines.into_iter().filter(|line| is_only || !line.as_ref().is_ok_and(is_off)).collect();
        match (lines.pop(), lines.is_empty()) {
            (Some(line), true) => line.map(|line| claim(&line.charge.name, self.keys_of(&line), None)),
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

    /// Whether a row's own keys lead to another price of the table than its rate code does. The keys then decide.
    fn names_another_price(&self, row: &Row, (charge, price, ..): &Coded, all_terms: &[Terms]) -> bool {
        let text = |name: &str| row.named(name).map(Name::from);
        let own = all_terms.iter().filter_map(|terms| {
            let charges = &self.job.tariff.versions[terms.version as usize].charges;
            let line = self.line(charges.iter().find(|own| own.name == **charge)?, *terms, &text).ok()?;
            let (keys, own) = find_ladder(price, &line).ok()?;
            (!keys.contains(&KeyPattern::Rest)).then_some(own)
        });
        let mut own = own.peekable();
        own.peek().is_some()
            && own.all(|own| own.tiers.iter().all(|tier| tier.code.as_deref() != Some(row.text(Role::Code))))
    }

    /// Whether a claim names one tier of several.
    pub fn names_a_tier(&self, claim: &Claim) -> bool {
        let coded = |terms: Terms| self.codes(terms).get(&**claim.code.as_ref()?);
        self.terms(claim)
            .into_iter()
            .flatten()
            .filter_map(coded)
            .any(|(_, _, ladder, _)| ladder.edge.is_some())
    }

    /// Whether all accounts of a payer climb the tiers of a claim's charge together.
    pub fn is_pooled(&self, claim: &Claim) -> bool {
        let versions = &self.job.tariff.versions;
        let all =
            self.terms(claim).into_iter().flatten().flat_map(|own| &versions[own.version as usize].charges);
        all.filter(|charge| charge.name == claim.charge).any(|charge| pooled_bill(charge).is_some())
    }

    /// Whether the tariff has no price at all for a claim's keys.
    pub fn lacks_price(&self, claim: &Claim) -> bool {
        let lacks = |line: Line| {
            Ok(bill_of(line.charge)
                .steps_at()
                .iter()
                .filter_map(|step| step.price())
                .map(|price| find_ladder(price, &line))
                .fold(None, |all, own| Some(all.unwrap_or(true) && matches!(own, Err(Stop::Failed(_))))))
        };
        self.terms(claim).is_ok_and(|all| {
            all.into_iter().all(|terms| self.with_line(claim, terms, lacks) == Ok(Some(true)))
        })
    }

    /// Gives a claim its row's quantity, and says whether its amount is that quantity times one price.
    pub fn measure(&self, claim: &mut Claim, quantity: Option<&(Num, &str)>) -> Result<bool, Reason> {
        let terms = self.terms(claim)?.pop().ok_or(NO_PRICE)?;
        let units = &self.job.tariff.versions[terms.version as usize].units;
        let (measured, is_linear) = self.with_line(claim, terms, |line| {
            let steps = Steps::of(bill_of(line.charge), &line).map_err(reason)?;
            let Some(step) = self.step(&steps, claim, terms)? else { return Ok((None, false)) };
            // Azure writes `1 Hour`.
            let parse =
                |text: &str| units.parse_loosely(&text.trim_start_matches("1 ").replace('-', "*"), false);
            let size = |text: &str| match parse(text) {
                _ if text.is_empty() || step.per.is_none() || text == step.per.to_string() => {
                    Ok(step.per.size().clone())
                }
                Ok(unit) if unit.dimension() == step.per.dimension() => Ok(unit.size().clone()),
                _ => Err(Reason::from(format!(
                    "its unit does not convert to {0}: `--default unit={0}` takes it for that",
                    step.per
                ))),
            };
            let is_flat = |price: &Price| {
                find_ladder(price, &line).is_ok_and(|(_, own)| {
                    own.edge.is_none()
                        && own.tiers[0]
                            .rate
                            .as_ref()
                            .is_some_and(|rate| rate.fee.is_zero() && rate.block.is_none())
                })
            };
            let is_linear = claim.code.is_some() || (steps.are_all && step.expr.price().is_none_or(is_flat));
            Ok((quantity.map(|(count, unit)| size(unit).map(|size| count * &size)).transpose()?, is_linear))
        })?;
        claim.quantity = measured;
        Ok(is_linear)
    }

    /// Looks at the step that prices a claim, and at its ladder if it has a table.
    pub fn with_step<T>(
        &self,
        claim: &Claim,
        terms: Terms,
        look: impl FnOnce(&PricedStep, Option<&Ladder>) -> Option<T>,
    ) -> Option<T> {
        let found = self.with_line(claim, terms, |line| {
            let steps = Steps::of(bill_of(line.charge), &line).map_err(reason)?;
            Ok(self.step(&steps, claim, terms)?.and_then(|step| {
                let coded = claim.code.as_ref().and_then(|code| self.codes(terms).get(&**code));
                let by_keys = || Some(&find_ladder(step.expr.price()?, &line).ok()?.1);
                look(step, coded.map(|own| own.2).or_else(by_keys))
            }))
        });
        found.ok().flatten()
    }

    /// How much of one period fits in the graduated tier that a claim names, if that has an end.
    pub fn room(&self, claim: &Claim) -> Option<Num> {
        let terms = self.terms(claim).ok()?.pop()?;
        let (_, price, ladder, tier) = *self.codes(terms).get(&**claim.code.as_ref()?)?;
        ladder.upper(tier).filter(|_| price.table.model == Some(Model::Graduated))?;
        let ladder = self
            .with_line(claim, terms, |line| {
                settled(price, ladder, &line).map(Cow::into_owned).map_err(reason)
            })
            .ok()?;
        Some(ladder.upper(tier)? - &ladder.tiers[tier].lower)
    }

    /// The one step that a claim's quantity belongs to.
    fn step<'s, 'e>(
        &self,
        steps: &'s Steps<'e>,
        claim: &Claim,
        terms: Terms,
    ) -> Result<Option<&'s PricedStep<'e>>, Reason> {
        match (&claim.code, steps.all.as_slice()) {
            (Some(code), all) => {
                let (_, price, ..) = self.codes(terms).get(&**code).ok_or(NO_PRICE)?;
                all.iter()
                    .find(|step| step.expr.price().is_some_and(|own| own.span == price.span))
                    .map(Some)
                    .ok_or(NEEDS_USAGE.into())
            }
            (None, all @ ([] | [_])) => Ok(all.first()),
            (None, _) => Err(NEEDS_USAGE.into()),
        }
    }

    /// The exact amount under some terms, or `Ok(0)` if they turn the charge off.
    pub fn price(&self, claim: &Claim, terms: Terms, slip: &Slip) -> Result<Num, Reason> {
        self.with_line(claim, terms, |line| {
            let charge = line.charge;
            if charge.when.as_ref().is_some_and(|when| matches!(holds(when, &line), Ok(false))) {
                return Ok(Num::ZERO);
            }
            let steps = Steps::of(bill_of(charge), &line).map_err(reason)?;
            let amount = match (self.step(&steps, claim, terms)?, &claim.quantity) {
                (Some(step), Some(quantity)) => {
                    let coded = claim.code.as_ref().and_then(|code| self.codes(terms).get(&**code));
                    let amount = step_amount(step, quantity, coded, slip, &line).map_err(reason)?;
                    if coded.is_some() {
                        Ok(&amount * &step.factor)
                    } else {
                        number(bill_of(charge), &Line { step: Some((step.expr, amount)), ..line })
                    }
                }
                _ => number(bill_of(charge), &line),
            };
            amount
                .map(|amount| if charge.kind == ChargeKind::Discount { -&amount } else { amount })
                .map_err(reason)
        })
    }

    /// The amount, if it is the same under all terms of the claim's span that have one.
    pub fn expected(&self, claim: &Claim) -> Result<Num, Reason> {
        let mut amounts: Vec<_> =
            self.terms(claim)?.into_iter().map(|terms| self.price(claim, terms, &Slip::None)).collect();
        amounts.sort_by_key(Result::is_err);
        match amounts.iter().any(|amount| amount.is_ok() && *amount != amounts[0]) {
            true => Err("its price changes inside its period, so it takes `--usage`".into()),
            false => amounts.swap_remove(0),
        }
    }
}
