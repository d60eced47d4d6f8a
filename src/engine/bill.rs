//! The result of rating.

use std::sync::Arc;

use rust_decimal::Decimal;

use super::packed_lines::Lines;
use super::{AccountCosts, Line, PurchasedPack};
use crate::base::diag::Diagnostic;
use crate::base::text::Name;
use crate::base::time::{Calendar, Period};

/// What usage costs under a tariff.
#[derive(Debug, Clone)]
pub struct Bill {
    pub(crate) title: Name,
    pub(crate) currency: Name,
    pub(crate) calendar: Calendar,
    pub(crate) total: Decimal,
    pub(crate) lines: Arc<Lines>,
    /// The packs of each account that has any, with what the run has left of them.
    pub(crate) wallets: Vec<(Option<Name>, Vec<PurchasedPack>)>,
    /// The time that the usage or the dates of the run cover.
    pub(crate) known: Period,
    /// What each account costs by period. Only the pass of a ledger has these, in place of lines.
    pub(crate) costs: Vec<AccountCosts>,
    pub(crate) rows: RowCounts,
    /// How many threads a report may use.
    pub(crate) threads: usize,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The error and the original text of each bad row that was set aside.
    pub(crate) rejected: Vec<(Diagnostic, Arc<str>)>,
}

impl Bill {
    /// The code of the tariff's currency, such as `USD`.
    pub fn currency(&self) -> &str {
        &self.currency
    }

    /// The sum of the lines.
    pub fn total(&self) -> Decimal {
        self.total
    }

    /// The lines, in order of account, period, charge and keys.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        self.lines.all().filter(|line| line.is_billed)
    }

    /// What became of the rows.
    pub fn rows(&self) -> RowCounts {
        self.rows
    }

    /// Warnings and advice about the usage. A bill with a warning may not be what was meant.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether rows were rejected, or the run covers only a part of some period.
    pub fn is_partial(&self) -> bool {
        self.rows.rejected > 0 || self.lines.periods().any(|period| period.is_partial)
    }
}

/// What became of the rows: `read = used + unused + duplicate + rejected`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowCounts {
    /// Every row but headers and empty ones.
    pub read: u64,
    /// Read by a meter of some charge.
    pub used: u64,
    /// Read by no meter.
    pub unused: u64,
    /// The part of `unused` that lies outside the dates of the run.
    pub outside: u64,
    /// Repeats of an earlier row's id and content.
    pub duplicate: u64,
    /// Bad rows that were set aside.
    pub rejected: u64,
}
