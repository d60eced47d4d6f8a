//! Rating: metering folds batches of rows into readings, and pricing turns readings into lines.

mod bill;
mod contracts;
mod explain;
mod frame;
mod ids;
mod meter;
mod notes;
mod price;

pub use bill::{Bill, Line, LineKey, RowCounts};
pub use contracts::{Contracts, Profile};
pub use explain::Step;
pub use ids::Ids;
pub use meter::{Metered, Metering, Verdict};
pub use price::price;

use crate::ir::Tariff;
use crate::time::Period;
use crate::usage::RowId;

/// No span or account may run over more periods than this, so that a mistyped year fails at once.
const MOST_PERIODS: usize = 100_000;

/// No span is cut into more pieces than this, and no fold runs over more windows.
const MOST_WINDOWS: usize = 1_000_000;

/// Names a row as `file:line`.
pub type Cite<'a> = &'a dyn Fn(RowId) -> String;

/// A tariff, and everything that the user says about one run of it.
pub struct Job<'t> {
    pub tariff: &'t Tariff,
    pub contracts: Contracts,
    /// `--from` and `--to`.
    pub window: Period,
    pub spread: bool,
    /// There is no usage beside that of the run, so a reach beyond it misses nothing.
    pub is_whole: bool,
    pub explain: bool,
    /// Bad rows are set aside rather than fatal.
    pub rejects: bool,
    pub trace: Option<&'t crate::interpret::Trace>,
}
