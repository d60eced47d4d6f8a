//! Exact reasoning about expressions without any usage, for lints, diffs and SQL.
//!
//! Normal forms prove two expressions equal. Ranges bound an expression's value, and give its sign. Curves show an
//! amount as a function of one quantity. Cases try conditions on every input that matters.

mod cases;
mod curve;
mod effect;
mod form;
mod interval;
mod limits;
mod shape;
mod sums;

pub use cases::{Case, Cases};
pub use curve::{Curve, Line};
pub use effect::{Effect, Extreme, Stretch, Trend};
pub use form::{ALWAYS, Forms};
pub use interval::Interval;
pub use limits::{Limits, Tables, is_never_negative};
pub use shape::{Shaper, subjects};
pub use sums::{Linear, Sums, Weights, add_weights};
