//! Finds the tier schedule for a price's keys, and prices a quantity by its tiers.

use std::borrow::Cow;

use super::places::too_wide;
use super::{CoverageMark, EvalError, EvalResult, Scope, evaluate, number};
use crate::base::diag::Code;
use crate::base::num::{Num, RoundMode};
use crate::base::text::{closest, join, quote, quoted_list};
use crate::lang::ir::{Expr, KeyPattern, Model, Price, Rate, TierBasis, TierSchedule};
use crate::lang::schema::{Fault, Location, Locations, Value};

/// The part of a quantity that one tier prices.
pub struct TierSlice<'a> {
    pub tier: usize,
    pub quantity: Num,
    /// The quantity, rounded up to whole blocks if the tier has them.
    pub paid: Num,
    pub fee: Num,
    pub rate: &'a Rate,
}

impl TierSlice<'_> {
    pub fn amount(&self) -> Num {
        &(&self.paid * &self.rate.price) + &self.fee
    }
}

/// The name of one schedule, such as `price[key, key]`.
pub fn schedule_label(price: &Price, keys: &[KeyPattern], locations: &Locations) -> String {
    match keys {
        [] => price.name.to_string(),
        keys => {
            format!("{}[{}]", price.name, join(keys.iter().map(|key| key.name(&locations.gazetteer)), ", "))
        }
    }
}

/// The schedule that applies in a scope, with its keys. Fails if there is none, or if none of its tiers is offered.
pub fn find_schedule<'a>(
    price: &'a Price,
    scope: &dyn Scope,
) -> EvalResult<&'a (Vec<KeyPattern>, TierSchedule)> {
    let values = price.keys.iter().map(|key| evaluate(&key.expr, scope)).collect::<EvalResult<Vec<_>>>()?;
    let locations = scope.locations();
    let found = search(price, &values, &mut Vec::with_capacity(values.len()), locations)?;
    let offered = found
        .map(|index| &price.table.schedules[index])
        .filter(|(_, l)| l.tiers.iter().any(|t| t.rate.is_some()));
    offered.ok_or_else(|| unpriced(price, &values, found.is_some(), scope))
}

/// The index of the schedule for the keys' `values`, of which `known` holds the first as patterns. A value that names
/// a region stands for all its places, which must share one schedule.
fn search(
    price: &Price,
    values: &[Value],
    known: &mut Vec<KeyPattern>,
    locations: &Locations,
) -> EvalResult<Option<usize>> {
    for (index, value) in values.iter().enumerate().skip(known.len()) {
        known.push(match value {
            Value::Place(Location::Place(id)) => KeyPattern::Place(*id),
            Value::Place(area) => {
                let with = |id| {
                    search(
                        price,
                        values,
                        &mut [known.clone(), vec![KeyPattern::Place(id)]].concat(),
                        locations,
                    )
                    .ok()
                };
                let how = format!("has no single price in `{}`", price.name);
                let found = locations.classify_uniformly(*area, with).flatten();
                return found.ok_or_else(|| too_wide(*area, &how, &price.keys[index].expr, locations));
            }
            Value::Name(name) => KeyPattern::Name(name.clone()),
            Value::Number(_) | Value::Bool(_) => KeyPattern::Rest,
        });
    }
    Ok(price.table.find(known, &locations.gazetteer))
}

/// The failure for keys without a price. `is_marked` says that the table lists them, but as not offered.
fn unpriced(price: &Price, values: &[Value], is_marked: bool, scope: &dyn Scope) -> EvalError {
    let (locations, wants_suggestions) =
        (scope.locations(), !is_marked && (scope.wants_help() || price.table.schedules.len() < 100));
    let names: Vec<_> = (values.iter())
        .map(|value| match value {
            Value::Place(location) => locations.title(*location),
            Value::Name(name) => name.clone(),
            Value::Number(_) | Value::Bool(_) => "".into(),
        })
        .collect();
    let mut culprit = price.keys.first();
    let mut help = if is_marked {
        "the table marks it as not offered".into()
    } else {
        String::from("the table does not list it")
    };
    for (position, (key, name)) in price.keys.iter().zip(&names).enumerate().filter(|_| wants_suggestions) {
        let listed = price.table.schedules.iter().filter_map(|(keys, _)| match &keys[position] {
            KeyPattern::Name(listed) => Some(&**listed),
            _ => None,
        });
        if listed.clone().all(|listed| listed != &**name)
            && let Some(near) = closest(name, listed.take(10_000))
        {
            (culprit, help) = (Some(key), format!("did you mean {}?", quote(near)));
        }
    }
    let gazetteer = &locations.gazetteer;
    let is_inside = |site| {
        values
            .iter()
            .any(|value| matches!(value, Value::Place(Location::Place(id)) if gazetteer.lies_in(site, *id)))
    };
    let listed = price.table.schedules.iter().take_while(|_| wants_suggestions).flat_map(|(keys, _)| keys);
    let sites = listed.filter(|key| matches!(key, KeyPattern::Place(site) if is_inside(*site)));
    let sites: std::collections::BTreeSet<_> = sites.map(|site| site.name(gazetteer)).collect();
    if !sites.is_empty() {
        help = format!("name the site: {}", quoted_list(sites, "or"));
    }
    let keys = if names.is_empty() { String::new() } else { format!(" for {}", quoted_list(&names, "and")) };
    let fault = Fault::new(Code::NotOffered, format!("`{}` has no price{keys}", price.name), help);
    match culprit {
        Some(key) => EvalError::failed(fault, &key.expr),
        None => EvalError::Failed(Box::new(super::EvalFailure { fault, field: None, span: price.span })),
    }
}

/// The schedule with its dynamic bounds and prices evaluated in a scope. Two bounds may be equal, which leaves a tier
/// empty.
pub fn resolve_schedule<'a>(
    price: &Price,
    schedule: &'a TierSchedule,
    scope: &dyn Scope,
) -> EvalResult<Cow<'a, TierSchedule>> {
    if price.table.dynamic_cells.is_empty() || !schedule.is_dynamic() {
        return Ok(Cow::Borrowed(schedule));
    }
    let mut own = schedule.clone();
    for tier in &mut own.tiers {
        if let Some(bound) = tier.dynamic_lower.take() {
            tier.lower = number(&bound, scope)?;
        }
        if let (Some(price), Some(rate)) = (tier.dynamic_price.take(), &mut tier.rate) {
            rate.price = number(&price, scope)?.per(rate.block.as_ref().unwrap_or(&Num::ONE));
        }
    }
    let Some(index) = (1..own.tiers.len()).find(|index| own.tiers[*index].lower < own.tiers[index - 1].lower)
    else {
        return Ok(Cow::Owned(own));
    };
    let [before, after] = [index - 1, index].map(|index| shown(price, &own.tiers[index].lower));
    let fault = Fault::new(
        Code::BadTiers,
        format!("the bounds of `{}` fall from {before} to {after} here", price.name),
        "keep each bound above the one before it, as with `at least`",
    );
    Err(EvalError::Failed(Box::new(super::EvalFailure {
        fault,
        field: None,
        span: own.tiers[index].bound_span,
    })))
}

fn shown(price: &Price, quantity: &Num) -> String {
    price.table.bound_unit.as_ref().map_or_else(|| quantity.to_string(), |unit| unit.show(quantity))
}

/// The tiers of a resolved schedule that price a quantity, lowest first.
///
/// With `after`, the slices are the difference between those of `start + quantity` and those of `start`.
pub fn slices<'a>(
    price: &Price,
    schedule: &'a TierSchedule,
    quantity: &Num,
    climb: Option<(TierBasis, Num)>,
) -> Result<Vec<TierSlice<'a>>, Fault> {
    let start = match climb {
        None => return slices_up_to(price, schedule, quantity, quantity),
        Some((TierBasis::TieredBy, other)) => return slices_up_to(price, schedule, quantity, &other),
        Some((TierBasis::After, start)) => start,
    };
    tier_of(price, schedule, quantity)?;
    let end = &start + quantity;
    let (before, mut all) =
        (slices_up_to(price, schedule, &start, &start)?, slices_up_to(price, schedule, &end, &end)?);
    // If `start` is zero, no earlier usage has paid the first tier's fee, so the fee stays.
    for (own, earlier) in all.iter_mut().zip(before).filter(|_| !start.is_zero()) {
        (own.quantity, own.paid, own.fee) =
            (&own.quantity - &earlier.quantity, &own.paid - &earlier.paid, Num::ZERO);
    }
    all.retain(|slice| !quantity.is_zero() && (!slice.quantity.is_zero() || !slice.fee.is_zero()));
    Ok(all)
}

fn tier_of(price: &Price, schedule: &TierSchedule, quantity: &Num) -> Result<usize, Fault> {
    schedule.tier_of(quantity).ok_or_else(|| {
        let message =
            format!("{} is negative, and so in no tier of `{}`", shown(price, quantity), price.name);
        Fault::new(
            Code::Negative,
            message,
            "put a correction in the period that it corrects, or floor it with `at least 0`",
        )
    })
}

/// The slices of a quantity, up to the tier that `position` is in.
fn slices_up_to<'a>(
    price: &Price,
    schedule: &'a TierSchedule,
    quantity: &Num,
    position: &Num,
) -> Result<Vec<TierSlice<'a>>, Fault> {
    let top = tier_of(price, schedule, position)?;
    let first = if price.table.model == Some(Model::Graduated) { 0 } else { top };
    let slice = |tier: usize| {
        let rate = schedule.tiers[tier].rate.as_ref().ok_or_else(|| {
            let message = format!("`{}` has no price for {}", price.name, shown(price, position));
            Fault::new(
                Code::NotOffered,
                message,
                format!("the tier {} is not offered", schedule.describe_tier(tier)),
            )
        })?;
        let upper = schedule.upper(tier).filter(|_| tier < top).unwrap_or(quantity);
        let quantity = if tier == first { upper.clone() } else { upper - &schedule.tiers[tier].lower };
        let paid = rate
            .block
            .as_ref()
            .map_or_else(|| quantity.clone(), |block| quantity.round_to(block, RoundMode::Up));
        Ok(TierSlice { tier, quantity, paid, fee: rate.fee.clone(), rate })
    };
    (first..=top).map(slice).collect()
}

/// The value of `quantity at price`, which is the expression `whole`.
pub(super) fn amount(
    quantity: &Expr,
    price: &Price,
    climb: Option<&(TierBasis, Expr)>,
    whole: &Expr,
    scope: &dyn Scope,
) -> EvalResult<Num> {
    // The schedule comes first, so that a key without a price is found before any quantity is known.
    let schedule = resolve_schedule(price, &find_schedule(price, scope)?.1, scope)?;
    let climb = climb.map(|(climb, other)| Ok((*climb, number(other, scope)?))).transpose()?;
    let slices = slices(price, &schedule, &super::priced(whole, quantity, scope)?, climb)
        .map_err(|fault| EvalError::failed(fault, whole))?;
    slices.iter().for_each(|slice| scope.mark(CoverageMark::Tier(schedule.tiers[slice.tier].span)));
    Ok(slices.iter().fold(Num::ZERO, |total, slice| &total + &slice.amount()))
}

/// The value of a price without tiers, which is the expression `whole`.
pub(super) fn flat_price(price: &Price, whole: &Expr, scope: &dyn Scope) -> EvalResult<Num> {
    let schedule = resolve_schedule(price, &find_schedule(price, scope)?.1, scope)?;
    let slices =
        slices(price, &schedule, &Num::ONE, None).map_err(|fault| EvalError::failed(fault, whole))?;
    scope.mark(CoverageMark::Tier(schedule.tiers[0].span));
    Ok(slices.iter().map(|slice| &slice.rate.price).sum())
}
