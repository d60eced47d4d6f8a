//! A job: a tariff with everything that the user says about one run of it.

use std::collections::BTreeMap;

use super::{Contracts, LedgerPass, PurchasedPack};
use crate::base::text::Name;
use crate::base::time::Period;
use crate::engine::batch::RowId;
use crate::lang::ir::Tariff;

/// No span or account may run over more periods than this, so that a mistyped year fails at once.
pub const MAX_PERIODS: usize = 100_000;

/// No span is cut into more pieces than this, and no fold runs over more windows.
pub const MAX_WINDOWS: usize = 1_000_000;

/// Names a row as `file:line`.
pub type CiteRow<'a> = &'a (dyn Fn(RowId) -> String + Sync);

/// The purchased packs of each account. An account's list of packs is called its wallet.
pub type Wallets = BTreeMap<Option<Name>, Vec<PurchasedPack>>;

/// A tariff, and everything that the user says about one run of it.
pub struct Job<'t> {
    pub tariff: &'t Tariff,
    pub contracts: Contracts,
    /// The packs of each account, in order of purchase.
    pub wallets: Wallets,
    /// Set if the run is one pass of a ledger, which wants costs by period in place of lines.
    pub ledger_pass: Option<LedgerPass>,
    pub threads: usize,
    /// The time between `--from` and `--to`.
    pub window: Period,
    /// Whether a row's amounts are shared out evenly over time where its span crosses the end of a period or
    /// a window.
    pub spread: bool,
    /// Whether the user says that there is no usage outside the run's, so that looking beyond it needs no
    /// warning.
    pub is_whole: bool,
    /// Whether each line gets the steps that explain it.
    pub explain: bool,
    /// Whether each line gets its items.
    pub itemise: bool,
    /// Whether bad rows are set aside, rather than failing the run.
    pub rejects: bool,
    /// Records which parts of the tariff the run uses, to measure the coverage of examples.
    pub trace: Option<&'t crate::lang::interpret::CoverageTrace>,
}

impl<'t> Job<'t> {
    /// A run over all time, on one thread.
    pub fn new(tariff: &'t Tariff, contracts: Contracts) -> Job<'t> {
        let (wallets, ledger_pass, spread, is_whole, explain, itemise, rejects, trace) = Default::default();
        Job {
            tariff,
            contracts,
            wallets,
            ledger_pass,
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

    /// False for the later passes of a ledger, which rate some accounts again and whose warnings are not
    /// shown.
    pub(super) fn is_first_pass(&self) -> bool {
        self.ledger_pass.as_ref().is_none_or(|ledger_pass| ledger_pass.only.is_none())
    }
}
