//! A job: a tariff with everything that the user says about one run of it.

use std::collections::BTreeMap;

use super::{Contracts, Holding, LedgerPass};
use crate::base::text::Name;
use crate::base::time::Period;
use crate::engine::batch::RowId;
use crate::lang::ir::Tariff;

/// No span or account may run over more periods than this, so that a mistyped year fails at once.
pub const MAX_PERIODS: usize = 100_000;

/// No span is cut into more pieces than this, and no fold runs over more windows.
pub const MAX_WINDOWS: usize = 1_000_000;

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
    pub ledger_pass: Option<LedgerPass>,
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

    /// False for the later rounds of a ledger, which rate some accounts again and whose warnings nobody reads.
    pub(super) fn is_first_pass(&self) -> bool {
        self.ledger_pass.as_ref().is_none_or(|ledger_pass| ledger_pass.only.is_none())
    }
}
