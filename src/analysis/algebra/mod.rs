//! Exact reasoning about expressions: normal forms that prove two of them equal, limits, and amounts as curves.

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
