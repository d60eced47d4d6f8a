//! The expected amounts of rated lines, after pooling them by payer and taking off the usage that the bill
//! shows as covered.

use std::collections::BTreeMap;

use super::pricer::{BilledUsage, Pricer};
use super::result::UnpricedReason;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::engine::Line;

/// The amount of one or more rated lines that are priced together.
pub struct ExpectedAmount<'b> {
    pub first: Line<'b>,
    /// `None` if the amount cannot be computed from the quantity alone.
    pub usage: Option<BilledUsage>,
    pub amount: Num,
}

pub fn keys_of(line: Line) -> Vec<(Name, Name)> {
    line.keys.iter().map(|key| (key.name.clone(), key.value.clone())).collect()
}

/// A rated line as usage that the pricer can price, and whether its amount is its quantity times one price.
pub fn usage_of(line: Line, pricer: &Pricer) -> Option<(BilledUsage, bool)> {
    let (span, charge) = (line.part.unwrap_or(line.period).period, line.charge.name.clone());
    let mut usage = BilledUsage {
        account: line.account.clone(),
        span,
        charge,
        keys: keys_of(line),
        code: None,
        quantity: None,
    };
    let is_linear =
        pricer.measure(&mut usage, line.quantity().map(|quantity| (quantity.into(), "")).as_ref()).ok()?;
    Some((usage, is_linear))
}

/// The expected amounts of `lines`, less the `covered` usage.
///
/// With `is_pool`, the tiered lines of all accounts in a period are added up. With `reprices`, every amount
/// is computed again, because the usage was rated as one pool and the bill has several payers.
pub fn amounts<'b>(
    lines: &[Line<'b>],
    covered: &[BilledUsage],
    (is_pool, reprices): (bool, bool),
    pricer: &Pricer,
) -> Result<Vec<ExpectedAmount<'b>>, UnpricedReason> {
    const UNCLEAR: &str =
        "the tariff does not price the usage of its payer, less what is covered, by its quantity";
    let mut expected_amounts: BTreeMap<_, ExpectedAmount> = BTreeMap::new();
    for (index, line) in lines.iter().copied().enumerate() {
        let (mut usage, is_linear) = usage_of(line, pricer).unzip();
        // Tiers count the usage of a whole period, so only a line with one price can stay a part of one.
        let is_joined = is_linear == Some(false) && (is_pool || !covered.is_empty());
        usage.iter_mut().filter(|_| is_joined).for_each(|usage| usage.span = line.period.period);
        let owner = (line.account.as_ref().filter(|_| !is_pool), line.period.period, &line.charge.name);
        let amount = Num::from(line.amount());
        match expected_amounts.entry((owner, keys_of(line), (!is_joined).then_some(index))) {
            std::collections::btree_map::Entry::Vacant(entry) => {
                _ = entry.insert(ExpectedAmount { first: line, usage, amount })
            }
            std::collections::btree_map::Entry::Occupied(entry) => {
                let due = entry.into_mut();
                due.amount += &amount;
                due.usage.iter_mut().zip(usage).for_each(|(total, more)| total.add(more.quantity.as_ref()));
            }
        }
    }
    let (mut covered, rounding) = (covered.to_vec(), pricer.job.tariff.line_rounding());
    for due in expected_amounts.values_mut() {
        let (mut is_changed, keys) = (reprices, keys_of(due.first));
        let span = due.usage.as_ref().map_or(due.first.period.period, |usage| usage.span);
        let is_same_charge = |usage: &&mut BilledUsage| {
            usage.charge == due.first.charge.name
                && usage.keys == keys
                && !usage.span.overlap(span).is_empty()
        };
        for left in covered.iter_mut().filter(is_same_charge).filter_map(|usage| usage.quantity.as_mut()) {
            let used = due.usage.as_mut().and_then(|usage| usage.quantity.as_mut()).ok_or(UNCLEAR)?;
            let taken = (&*left).min(&*used).clone();
            (*left, *used, is_changed) = (&*left - &taken, &*used - &taken, true);
        }
        if is_changed {
            let amount = pricer.expected(due.usage.as_ref().ok_or(UNCLEAR)?).map_err(|_| UNCLEAR)?;
            due.amount = amount.round_to(&rounding.step, rounding.mode);
        }
    }
    Ok(expected_amounts.into_values().collect())
}
