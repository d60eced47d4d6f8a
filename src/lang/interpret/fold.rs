//! The value of each fold for a list of values.

use crate::base::num::{Num, RoundMode};
use crate::lang::ir::{Fold, Rank, Top};

/// The result of a fold, with the details that an explanation shows.
#[derive(Debug, Clone, Default)]
pub struct FoldResult {
    pub value: Num,
    /// How many values there were, before `top` dropped any.
    pub count: usize,
    /// For a percentile, its position among the values in rising order, from 1.
    pub rank: Option<Num>,
}

/// Folds values that are in order of time. The result is zero for no values, and for `highest(k)` of fewer than `k`.
pub fn fold(fold: Fold, top: Option<Top>, mut values: Vec<Num>) -> FoldResult {
    let (count, mut rank) = (values.len(), None);
    if let Some(top) = top.map(|top| top.of(count)).filter(|top| *top < count) {
        values.select_nth_unstable_by(top, |a, b| b.cmp(a));
        values.truncate(top);
    }
    let size = Num::int(values.len() as i128);
    let value = match fold {
        _ if values.is_empty() => None,
        Fold::Sum => Some(values.iter().sum()),
        Fold::Count => Some(size),
        Fold::Mean => values.iter().sum::<Num>().checked_div(&size),
        Fold::Min => values.into_iter().min(),
        Fold::Max | Fold::Peak => values.into_iter().max(),
        Fold::Latest => values.pop(),
        Fold::Highest(k) => {
            values.len().checked_sub(k as usize).map(|index| values.select_nth_unstable(index).1.clone())
        }
        Fold::Percentile { millionths, rank: rule } => {
            let share = Fold::share(millionths);
            let place = rank.insert(match rule {
                Rank::Rounded(mode) => (&share * &size).round_to(&Num::ONE, mode).max(Num::ONE),
                Rank::Interpolated => &Num::ONE + &(&share * &(&size - &Num::ONE)),
            });
            at_rank(&mut values, place)
        }
    };
    FoldResult { value: value.unwrap_or_default(), count, rank }
}

/// The value at a position in rising order, from 1. A fractional position interpolates between two values.
fn at_rank(values: &mut [Num], rank: &Num) -> Option<Num> {
    let whole = rank.round_to(&Num::ONE, RoundMode::Down);
    let index = usize::try_from(whole.reduced().small()?.0 - 1).ok().filter(|index| *index < values.len())?;
    let (_, below, higher) = values.select_nth_unstable(index);
    let rise = higher.iter().min().map_or(Num::ZERO, |above| above - below);
    Some(&*below + &(&rise * &(rank - &whole)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::ir::FoldBounds;

    const FOLDS: [Fold; 10] = [
        Fold::Sum,
        Fold::Peak,
        Fold::Count,
        Fold::Min,
        Fold::Max,
        Fold::Mean,
        Fold::Latest,
        Fold::Highest(2),
        Fold::Percentile { millionths: 950_000, rank: Rank::Rounded(RoundMode::Up) },
        Fold::Percentile { millionths: 300_000, rank: Rank::Interpolated },
    ];

    /// Every list of one to three of some even numbers.
    fn lists() -> Vec<Vec<Num>> {
        let digit = |code: usize, place: u32| Num::int([-4, 0, 2, 10][code / 4usize.pow(place) % 4]);
        let list = |length: u32, code: usize| (0..length).map(|place| digit(code, place)).collect();
        (1..=3)
            .flat_map(|length| (0..4usize.pow(length)).map(move |code| (length, code)))
            .map(|(length, code)| list(length, code))
            .collect()
    }

    #[test]
    fn each_fold_has_the_properties_that_its_table_claims() {
        for (kind, values) in
            FOLDS.into_iter().flat_map(|kind| lists().into_iter().map(move |own| (kind, own)))
        {
            let of = |values: &[Num]| fold(kind, None, values.to_vec()).value;
            let (claims, result, case) = (kind.properties(), of(&values), format!("{kind:?} of {values:?}"));
            let (low, high) = (values.iter().min().unwrap(), values.iter().max().unwrap());
            let is_bounded = match claims.bounds {
                FoldBounds::FromZero => !result.is_negative(),
                FoldBounds::SignOfValues => {
                    (low.is_negative() || !result.is_negative())
                        && (high.is_positive() || !result.is_positive())
                }
                FoldBounds::RangeOfValues => result.is_zero() || (*low <= result && result <= *high),
            };
            assert!(is_bounded, "bounds: {case}");
            assert!(!kind.adds_up() || result == &of(&values[..1]) + &of(&values[1..]), "adds up: {case}");
            assert!(
                !claims.keeps_step || result == result.round_to(&Num::int(2), RoundMode::Up),
                "step: {case}"
            );
            assert!(claims.reads_values || result == of(&vec![Num::ONE; values.len()]), "values: {case}");
            let reversed: Vec<Num> = values.iter().rev().cloned().collect();
            assert!(kind.depends_on_order() || result == of(&reversed), "order: {case}");
            if !low.is_negative() {
                let half = |value: &Num| value * &Num::fraction(1, 2);
                let halved: Vec<Num> = values.iter().map(half).collect();
                assert!(!claims.scales || of(&halved) <= half(&result), "scales: {case}");
                let with_zero = [&values[..], &[Num::ZERO]].concat();
                assert!(!claims.ignores_zeros || result == of(&with_zero), "zeros: {case}");
            }
        }
    }
}
