//! The library's public face, on which the command line is built. Whatever is public here is promised for good.
//!
//! `.ci/api` holds the public items to the list in tests/public-api.txt.

mod bill;
mod catalogue;
mod comparison;
mod dataset;
mod diff;
mod document;
#[cfg(feature = "import")]
mod import;
mod input;
mod ledger;
mod manual;
mod panics;
mod price_sheet;
#[cfg(feature = "sql")]
mod query;
mod quoter;
mod rating;
#[cfg(feature = "reconcile")]
mod reconciliation;
mod report;
mod tariff;
mod terms;
mod workspace;

pub use bill::Bill;
pub use catalogue::Catalogue;
pub use comparison::{Comparison, ComparisonBuilder};
pub use dataset::Dataset;
pub use diff::{Diff, DiffBuilder};
#[cfg(feature = "files")]
pub use document::FileLoader;
pub use document::{Document, Loader};
#[cfg(feature = "import")]
pub use import::{Import, ImportBuilder, ImportKind};
pub use input::{Column, Input};
pub use ledger::{Ledger, LedgerBuilder};
pub use panics::silence_caught_panics;
pub use price_sheet::PriceSheet;
#[cfg(feature = "sql")]
pub use query::{Dialect, Query, QueryBuilder};
pub use quoter::Quoter;
pub use rating::Rating;
#[cfg(feature = "reconcile")]
pub use reconciliation::{Reconciliation, ReconciliationBuilder};
pub use report::{Format, Report, View};
pub use tariff::Tariff;
pub use terms::Terms;
pub use workspace::{Findings, Fixed, TestRun, Workspace};

pub use crate::base::diag::{Diagnostic, Error, Severity};
pub use crate::engine::{Line, RowCounts};
