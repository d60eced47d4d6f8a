//! The value of each fold for a list of values.

use crate::base::num::{Num, RoundMode};
use crate::lang::ir::{Fold, Rank, Top};

/// The result of a fold, with the details that an explanation shows.
#[derive(Debug, Clone, Default)]
pub struct Folded {
    pub value: Num,
    /// How many values there were, before `top` dropped any.
    pub count: usize,
    /// For a percentile, its position among the values in rising order, from 1.
    pub rank: Option<Num>,
}

/// Folds values that are in order of time. The result is zero for no values, and for `highest(k)` of fewer than `k`.
pub fn fold(fold: Fold, top: Option<Top>, mut values: Vec<Num>) -> Folded {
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
    Folded { value: value.unwrap_or_default(), count, rank }
}

/// The value at a position in rising order, from 1. A fractional position interpolates between two values.
fn at_rank(values: &mut [Num], rank: &Num) -> Option<Num> {
    let whole = rank.round_to(&Num::ONE, RoundMode::Down);
    let index = usize::try_from(whole.reduced().small()?.0 - 1).ok().filter(|index| *index < values.len())?;
    let (_, below, higher) = values.select_nth_unstable(index);
    let rise = higher.iter().min().map_or(Num::ZERO, |above| above - below);
    Some(&*below + &(&rise * &(rank - &whole)))
}
