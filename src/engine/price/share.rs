//! Shares the cost of a pool among its lines, so that the shares add up to it exactly.

use std::collections::BTreeMap;

use super::view::View;
use crate::base::diag::Code;
use crate::base::num::{Num, RoundMode};
use crate::lang::interpret::{EvalError, number};
use crate::lang::ir::{Expr, Reach};
use crate::lang::schema::{Fault, Value};

/// One line's share of a pool's cost.
#[derive(Debug, Clone, Default)]
pub struct Allotment {
    /// What the pool costs, rounded like a line.
    pub total: Num,
    pub weight: Num,
    pub all_weight: Num,
    pub lines: usize,
    pub amount: Num,
}

/// The allotment of each line, which is `None` where the charge does not apply. An error has the index of the
/// line to blame.
pub fn allot(
    lines: &[View],
    (total, across, weight): (&Expr, &[Reach], &Expr),
) -> Result<Vec<Option<Allotment>>, (usize, EvalError)> {
    let mut allotments: Vec<Option<Allotment>> = vec![None; lines.len()];
    let mut pools: BTreeMap<(Option<usize>, Vec<Value>), Vec<usize>> = BTreeMap::new();
    for (index, line) in lines.iter().enumerate() {
        let (charge, rounding) = (line.charge, line.book.job.tariff.line_rounding());
        let blame = |stop| (index, stop);
        let refuse = |code, message: String, help: &str, part| {
            Err(blame(EvalError::failed(Fault::new(code, message, help), part)))
        };
        if !line.is_due().map_err(blame)? {
            continue;
        }
        let pool = line.beyond(&charge.bill, across);
        let cost = pool.remembered(pool.path, || number(total, &pool)).map_err(blame)?;
        let own = Allotment {
            total: cost.round_to(&rounding.step, rounding.mode),
            weight: number(weight, line).map_err(blame)?,
            ..Allotment::default()
        };
        let members = pools.entry((pool.owner(), pool.values.to_vec())).or_default();
        if own.weight.is_negative() {
            return refuse(
                Code::Negative,
                format!("a cost is shared by `{weight}`, which is negative"),
                "floor it with `at least 0`",
                weight,
            );
        }
        if members
            .first()
            .and_then(|first| allotments[*first].as_ref())
            .is_some_and(|first| first.total != own.total)
        {
            let help = "give them the same options, or make the option a key of the charge, which gives each value its own pool";
            return refuse(
                Code::Conflict,
                "the accounts of one pool have options that give it different costs".into(),
                help,
                total,
            );
        }
        members.push(index);
        allotments[index] = Some(own);
    }
    let step = lines.first().map(|line| line.book.job.tariff.line_rounding().step).unwrap_or(Num::ONE);
    for members in pools.into_values() {
        let mut shares: Vec<Allotment> =
            members.iter().filter_map(|index| allotments[*index].take()).collect();
        divide(&mut shares, &step);
        members.into_iter().zip(shares).for_each(|(index, share)| allotments[index] = Some(share));
    }
    Ok(allotments)
}

/// Divides a pool's cost by the largest remainder method. Each line gets its share rounded down, and the
/// rounding steps that are left go to the largest remainders, the earlier line first.
fn divide(shares: &mut [Allotment], step: &Num) {
    let (all_weight, lines): (Num, usize) = (shares.iter().map(|share| &share.weight).sum(), shares.len());
    let mut remainders = Vec::with_capacity(lines);
    let mut left = shares.first().map(|share| share.total.clone()).unwrap_or_default();
    for (index, share) in shares.iter_mut().enumerate() {
        // With no weight at all, the shares are equal.
        let part = share.weight.checked_div(&all_weight).unwrap_or(Num::fraction(1, lines as i128));
        let exact = &share.total * &part;
        (share.amount, share.all_weight, share.lines) =
            (exact.round_to(step, RoundMode::Down), all_weight.clone(), lines);
        remainders.push((std::cmp::Reverse((&exact - &share.amount).abs()), index));
        left = &left - &share.amount;
    }
    remainders.sort();
    let step = if left.is_negative() { -step } else { step.clone() };
    for (_, index) in remainders {
        if !left.is_zero() {
            shares[index].amount += &step;
            left = &left - &step;
        }
    }
}
