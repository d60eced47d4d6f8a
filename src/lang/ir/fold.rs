//! The folds (aggregate functions) of the language, and the one table of their properties.
//!
//! Other modules ask `Fold::properties` instead of listing folds, so a new fold is decided here, field by field.
//! `interpret::fold` defines the value of each fold.

use crate::base::num::{Num, RoundMode};

/// A function from many values to one. Fingerprints hash the order of the variants, so add new ones last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fold {
    Sum,
    /// The highest total at any one moment.
    Peak,
    /// The number of groups. The checker lowers a count of rows to a sum of ones, so no meter has this fold.
    Count,
    Min,
    Max,
    Mean,
    Latest,
    /// The k-th highest, counted from 1.
    Highest(u32),
    Percentile {
        millionths: u32,
        rank: Rank,
    },
}

/// What the checker, the engine, the analyses and SQL need to know about a fold.
#[derive(Debug, Clone, Copy)]
pub struct FoldProperties {
    /// The fold's name in a tariff.
    pub word: &'static str,
    pub state: FoldState,
    pub additivity: Additivity,
    pub bounds: FoldBounds,
    /// The result depends on the values, and not only on how many there are.
    pub reads_values: bool,
    /// The result is one of the values, or lies between two neighbours. Explanations show that value.
    pub picks_value: bool,
    /// If all values are multiples of a step, the result is one too. False is always safe.
    pub keeps_step: bool,
    /// If no value grows to more than `k` times its size, the result does not either. False is always safe.
    pub scales: bool,
    /// More zeros among values that are not negative leave the result as it is, so the fold needs no rule for gaps.
    pub ignores_zeros: bool,
    /// The fold accepts the rule `top`.
    pub takes_top: bool,
    /// The fold accepts dates as values.
    pub takes_dates: bool,
    /// The printed form of the fold says `gaps skipped` when windows without rows are left out.
    pub prints_gaps_skipped: bool,
    /// How a query finishes the fold from sorted values. With `None`, pricing finishes it from finer readings.
    pub sql_ranks: Option<RankSelection>,
}

/// What metering keeps of a fold's rows, in the engine and in SQL, and how two partial states merge.
///
/// Each state but `Values` also fixes the result. A fold with another result needs `Values`, or a new state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FoldState {
    /// The sum. States add.
    Sum,
    /// The sum and the number of rows, whose quotient is the result. Both parts add.
    SumAndCount,
    /// The lowest value. The lower state wins.
    Min,
    /// The highest value. The higher state wins.
    Max,
    /// The total of each moment, of which the highest is the result. Totals of the same moment add.
    Peak,
    /// The values with their times, of which the last is the result. States are joined in order of time.
    Latest,
    /// Every value. States are joined. This suits any fold that does not depend on the order of its values.
    Values,
}

impl FoldState {
    /// The SQL aggregate function that computes the state, and also merges partial states, if one does both.
    /// For a peak, the function's input is the totals of moments.
    pub fn sql_function(self) -> Option<&'static str> {
        match self {
            FoldState::Sum => Some("sum"),
            FoldState::Min => Some("min"),
            FoldState::Max | FoldState::Peak => Some("max"),
            FoldState::SumAndCount | FoldState::Latest | FoldState::Values => None,
        }
    }
}

/// When the fold of two sets of rows grows like the sum of the folds of each set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Additivity {
    /// The results add exactly, however the rows are divided.
    Always,
    /// Rows of other keys or accounts add to the result, but rows of other times do not.
    AcrossKeys,
    Never,
}

/// What the range of a fold's values says about the range of its result. The fold of no values is zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FoldBounds {
    /// The result is never negative, whatever the values.
    FromZero,
    /// The result has a sign that all values share, but may be of any size.
    SignOfValues,
    /// The result is zero, or lies between the lowest and the highest value.
    RangeOfValues,
}

/// What a query takes from a fold's sorted values, after `top` has dropped the low ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RankSelection {
    Sum,
    Mean,
    Lowest,
    Highest,
    /// The n-th highest, counted from 1.
    Nth(u32),
    Percentile {
        millionths: u32,
        rank: Rank,
    },
}

impl Fold {
    #[inline]
    pub const fn properties(self) -> FoldProperties {
        match self {
            Fold::Sum => FoldProperties {
                word: "sum",
                state: FoldState::Sum,
                additivity: Additivity::Always,
                bounds: FoldBounds::SignOfValues,
                reads_values: true,
                picks_value: false,
                keeps_step: true,
                scales: true,
                ignores_zeros: true,
                takes_top: true,
                takes_dates: false,
                prints_gaps_skipped: false,
                sql_ranks: Some(RankSelection::Sum),
            },
            Fold::Peak => FoldProperties {
                word: "peak",
                state: FoldState::Peak,
                additivity: Additivity::AcrossKeys,
                bounds: FoldBounds::SignOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: false,
                scales: true,
                ignores_zeros: false,
                takes_top: false,
                takes_dates: false,
                prints_gaps_skipped: true,
                sql_ranks: None,
            },
            Fold::Count => FoldProperties {
                word: "count",
                state: FoldState::Sum,
                additivity: Additivity::Always,
                bounds: FoldBounds::FromZero,
                reads_values: false,
                picks_value: false,
                keeps_step: false,
                scales: false,
                ignores_zeros: false,
                takes_top: false,
                takes_dates: false,
                prints_gaps_skipped: false,
                sql_ranks: None,
            },
            Fold::Min => FoldProperties {
                word: "min",
                state: FoldState::Min,
                additivity: Additivity::Never,
                bounds: FoldBounds::RangeOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: true,
                scales: true,
                ignores_zeros: false,
                takes_top: true,
                takes_dates: true,
                prints_gaps_skipped: true,
                sql_ranks: Some(RankSelection::Lowest),
            },
            Fold::Max => FoldProperties {
                word: "max",
                state: FoldState::Max,
                additivity: Additivity::Never,
                bounds: FoldBounds::RangeOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: true,
                scales: true,
                ignores_zeros: true,
                takes_top: true,
                takes_dates: true,
                prints_gaps_skipped: false,
                sql_ranks: Some(RankSelection::Highest),
            },
            Fold::Mean => FoldProperties {
                word: "mean",
                state: FoldState::SumAndCount,
                additivity: Additivity::Never,
                bounds: FoldBounds::RangeOfValues,
                reads_values: true,
                picks_value: false,
                keeps_step: false,
                scales: true,
                ignores_zeros: false,
                takes_top: true,
                takes_dates: false,
                prints_gaps_skipped: true,
                sql_ranks: Some(RankSelection::Mean),
            },
            Fold::Latest => FoldProperties {
                word: "latest",
                state: FoldState::Latest,
                additivity: Additivity::Never,
                bounds: FoldBounds::SignOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: false,
                scales: true,
                ignores_zeros: false,
                takes_top: false,
                takes_dates: true,
                prints_gaps_skipped: false,
                sql_ranks: None,
            },
            Fold::Highest(k) => FoldProperties {
                word: "highest",
                state: FoldState::Values,
                additivity: Additivity::Never,
                bounds: FoldBounds::RangeOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: false,
                scales: true,
                ignores_zeros: true,
                takes_top: true,
                takes_dates: false,
                prints_gaps_skipped: true,
                sql_ranks: Some(RankSelection::Nth(k)),
            },
            Fold::Percentile { millionths, rank } => FoldProperties {
                word: "percentile",
                state: FoldState::Values,
                additivity: Additivity::Never,
                bounds: FoldBounds::RangeOfValues,
                reads_values: true,
                picks_value: true,
                keeps_step: false,
                scales: true,
                ignores_zeros: false,
                takes_top: true,
                takes_dates: false,
                prints_gaps_skipped: true,
                sql_ranks: Some(RankSelection::Percentile { millionths, rank }),
            },
        }
    }

    pub fn word(self) -> &'static str {
        self.properties().word
    }

    #[inline]
    pub fn state(self) -> FoldState {
        self.properties().state
    }

    /// Whether the fold of all values is the sum of the folds of any division of them.
    #[inline]
    pub fn adds_up(self) -> bool {
        self.properties().additivity == Additivity::Always
    }

    /// Whether the fold needs every value, to put them in order of size.
    pub fn ranks(self) -> bool {
        self.state() == FoldState::Values
    }

    /// Whether the result depends on which value is the last in time.
    #[inline]
    pub fn depends_on_order(self) -> bool {
        self.state() == FoldState::Latest
    }

    /// A percentile's or a `top`'s share as a fraction of one.
    pub fn share(millionths: u32) -> Num {
        Num::fraction(millionths.into(), 1_000_000)
    }
}

/// Which of `n` values in rising order the percentile `p` is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rank {
    /// The value at position `p * n`, rounded to a whole position in this mode.
    Rounded(RoundMode),
    /// The linear interpolation between the two values around position `1 + p * (n - 1)`.
    Interpolated,
}

/// How many of the highest values a fold keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Top {
    Count(u32),
    /// In millionths, rounded up to whole values.
    Share(u32),
}

impl Top {
    /// How many of `count` values are kept. A fixed count may be more than there are.
    pub fn of(self, count: usize) -> usize {
        match self {
            Top::Count(top) => top as usize,
            Top::Share(millionths) => (count * millionths as usize).div_ceil(1_000_000),
        }
    }
}
