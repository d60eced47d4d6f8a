//! What some lines of rated usage come to, less what the bill says is covered, with each pool priced on its own.

use std::collections::BTreeMap;

use super::pricer::{Claim, Pricer};
use super::tally::Reason;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::engine::Line;

/// Lines that are priced together.
pub struct Due<'b> {
    pub first: Line<'b>,
    /// `None` if its quantity alone does not tell its amount.
    pub claim: Option<Claim>,
    pub amount: Num,
}

pub fn keys_of(line: Line) -> Vec<(Name, Name)> {
    line.keys.iter().map(|key| (key.name.clone(), key.value.clone())).collect()
}

/// With whether it has one price. Tiers climb over a whole period, so only then is it for a part of one.
pub fn claim_of(line: Line, pricer: &Pricer) -> Option<(Claim, bool)> {
    let (span, charge) = (line.part.unwrap_or(line.period).period, line.charge.name.clone());
    let mut claim = Claim {
        account: line.account.clone(),
        span,
        charge,
        keys: keys_of(line),
        code: None,
        quantity: None,
    };
    let is_linear = pricer.measure(&mut claim, line.quantity().map(|own| (own.into(), "")).as_ref()).ok()?;
    Some((claim, is_linear))
}

/// With `is_pool`, the lines of a period are added up. With `reprices`, their amounts are those of another pool.
pub fn of<'b>(
    lines: &[Line<'b>],
    covered: &[Claim],
    (is_pool, reprices): (bool, bool),
    pricer: &Pricer,
) -> Result<Vec<Due<'b>>, Reason> {
    const UNCLEAR: &str =
        "the tariff does not price the usage of its payer, less what is covered, by its quantity";
    let mut dues: BTreeMap<_, Due> = BTreeMap::new();
    for (index, line) in lines.iter().copied().enumerate() {
        let (mut claim, is_linear) = claim_of(line, pricer).unzip();
        let is_joined = is_linear == Some(false) && (is_pool || !covered.is_empty());
        claim.iter_mut().filter(|_| is_joined).for_each(|claim| claim.span = line.period.period);
        let owner = (line.account.as_ref().filter(|_| !is_pool), line.period.period, &line.charge.name);
        let amount = Num::from(line.amount());
        match dues.entry((owner, keys_of(line), (!is_joined).then_some(index))) {
            std::collections::btree_map::Entry::Vacant(entry) => {
                _ = entry.insert(Due { first: line, claim, amount })
            }
            std::collections::btree_map::Entry::Occupied(entry) => {
                let due = entry.into_mut();
                due.amount += &amount;
                due.claim.iter_mut().zip(claim).for_each(|(own, more)| own.add(more.quantity.as_ref()));
            }
        }
    }
    let (mut covered, rounding) = (covered.to_vec(), pricer.job.tariff.line_rounding());
    for due in dues.values_mut() {
        let (mut is_changed, keys) = (reprices, keys_of(due.first));
        let span = due.claim.as_ref().map_or(due.first.period.period, |claim| claim.span);
        let is_own = |own: &&mut Claim| {
            own.charge == due.first.charge.name && own.keys == keys && !own.span.overlap(span).is_empty()
        };
        for left in covered.iter_mut().filter(is_own).filter_map(|own| own.quantity.as_mut()) {
            let used = due.claim.as_mut().and_then(|claim| claim.quantity.as_mut()).ok_or(UNCLEAR)?;
            let taken = (&*left).min(&*used).clone();
            (*left, *used, is_changed) = (&*left - &taken, &*used - &taken, true);
        }
        if is_changed {
            let amount = pricer.expected(due.claim.as_ref().ok_or(UNCLEAR)?).map_err(|_| UNCLEAR)?;
            due.amount = amount.round_to(&rounding.step, rounding.mode);
        }
    }
    Ok(dues.into_values().collect())
}
