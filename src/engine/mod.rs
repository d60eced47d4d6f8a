//! Rating: metering folds batches of rows into readings, and pricing turns readings into lines.

pub mod batch;
mod bill;
mod contracts;
mod explain;
mod frame;
mod holding;
mod ids;
pub mod ledger;
mod line;
mod lines;
mod meter;
mod notes;
mod play;
mod price;

pub use bill::{Bill, RowCounts};
pub use contracts::{Contracts, Options, Profile, Terms};
pub use explain::Step;
pub use frame::Frame;
pub use holding::{Draw, Fill, Holding};
pub use ids::Ids;
pub use line::{Line, LineKey};
pub use meter::{Addition, Metered, Metering, Prefolded, Role, Summaries, Summary, Verdict};
pub use play::{Halt, Life, Play, Spending};
pub use price::{Fees, Item, ItemKind, Quotes, fees, price};

use std::collections::BTreeMap;

use crate::base::text::Name;
use crate::base::time::Period;
use crate::engine::batch::RowId;
use crate::lang::ir::Tariff;

/// No span or account may run over more periods than this, so that a mistyped year fails at once.
const MOST_PERIODS: usize = 100_000;

/// No span is cut into more pieces than this, and no fold runs over more windows.
const MOST_WINDOWS: usize = 1_000_000;

/// Names a row as `file:line`.
pub type Cite<'a> = &'a (dyn Fn(RowId) -> String + Sync);

pub type Wallets = BTreeMap<Option<Name>, Vec<Holding>>;

/// A tariff, and everything that the user says about one run of it.
pub struct Job<'t> {
    pub tariff: &'t Tariff,
    pub contracts: Contracts,
    /// The packs of each account, in order of purchase.
    pub wallets: Wallets,
    /// If set, the run is for a ledger.
    pub play: Option<Play>,
    pub threads: usize,
    /// `--from` and `--to`.
    pub window: Period,
    pub spread: bool,
    /// There is no usage beside that of the run, so a reach beyond it misses nothing.
    pub is_whole: bool,
    pub explain: bool,
    /// Each line is to have its items.
    pub itemise: bool,
    /// Bad rows are set aside rather than fatal.
    pub rejects: bool,
    pub trace: Option<&'t crate::lang::interpret::Trace>,
}

impl<'t> Job<'t> {
    /// A run over all time, on one thread.
    pub fn new(tariff: &'t Tariff, contracts: Contracts) -> Job<'t> {
        let (wallets, play, spread, is_whole, explain, itemise, rejects, trace) = Default::default();
        Job {
            tariff,
            contracts,
            wallets,
            play,
            threads: 1,
            window: Period::ALWAYS,
            spread,
            is_whole,
            explain,
            itemise,
            rejects,
            trace,
        }
    }

    /// False for the later rounds of a ledger, which rate some accounts again and whose warnings nobody reads.
    fn is_first_round(&self) -> bool {
        self.play.as_ref().is_none_or(|play| play.only.is_none())
    }
}
