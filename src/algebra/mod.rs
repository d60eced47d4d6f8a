//! Exact reasoning about expressions: normal forms that prove two of them equal, and amounts as curves.

mod cases;
mod curve;
mod effect;
mod form;
mod shape;

pub use cases::{Case, Cases};
pub use curve::{Curve, Line};
pub use effect::{Effect, Extreme, Stretch, Trend};
pub use form::{ALWAYS, Forms};
pub use shape::{Shaper, is_never_negative, subjects};
