//! Exact reasoning about expressions without any usage, for lints, diffs and SQL.
//!
//! Normal forms prove two expressions equal. Ranges bound an expression's value, and give its sign. Curves show an
//! amount as a function of one quantity. Cases try conditions on every input that matters.

mod cases;
mod curve;
mod curve_builder;
mod effect;
mod interval;
mod normal_form;
mod ranges;
mod sums;

pub use cases::{ConditionCase, ConditionCases};
pub use curve::Curve;
pub use curve_builder::{CurveBuilder, curve_variables};
pub use effect::{Effect, Extremum, QuantityRange, Trend};
pub use interval::Interval;
pub use normal_form::{ALWAYS, Normalizer};
pub use ranges::{PriceRangeCache, RangeAnalysis, is_never_negative};
pub use sums::{ChargeSums, LinearAmount, Weights, add_weights};
