//! The one evaluator of expressions, which the checker, metering, pricing, explanations and the analyses all use.
//!
//! It walks the tree, and asks a [`Scope`] for each leaf: a field, a meter, an option or a charge. A scope may answer
//! that it does not know, so the same walk also folds constants and rules out conditions before all rows are in.

mod error;
mod expr;
mod fold;
mod places;
mod prices;
mod scope;
mod steps;
mod trace;

pub use error::{Failure, Outcome, Stop};
pub use expr::{apply, decides, evaluate, holds, is_ruled_out, number, priced};
pub use fold::{Folded, fold};
pub use prices::{find_ladder, ladder_label, settled, slices};
pub use scope::{Given, Scope};
pub use steps::{PricedStep, Steps};
pub use trace::{Mark, Trace};
