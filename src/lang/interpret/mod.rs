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

pub use error::{EvalError, EvalFailure, EvalResult};
pub use expr::{apply, decides, evaluate, holds, is_ruled_out, number, priced};
pub use fold::{FoldResult, fold};
pub use prices::{find_schedule, resolve_schedule, schedule_label, slices};
pub use scope::{KeyScope, Scope};
pub use steps::{PricedStep, PricedSteps};
pub use trace::{CoverageMark, CoverageTrace};
