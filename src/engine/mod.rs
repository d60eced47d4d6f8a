//! Turns batches of rows into a bill. The engine knows no files and no syntax.
//!
//! Each part uses only those before it:
//!
//! - The files in this folder and `batch` have the shared types: the job, an account's frame, packs, lines
//!   and the bill.
//! - `explain` turns the evaluation of an expression into steps.
//! - `meter` folds rows into readings, on many threads.
//! - `price` turns the readings into lines.
//! - `ledger` simulates balances from the costs that pricing gives.

pub mod batch;
mod bill;
mod contracts;
mod deduplicate;
mod explain;
mod frame;
mod holding;
mod item;
mod job;
pub mod ledger;
mod ledger_pass;
mod line;
mod meter;
mod near_miss;
mod packed_lines;
mod price;

pub use bill::{Bill, RowCounts};
pub use contracts::{Contracts, OptionScope, PricingTerms, Profile};
pub use deduplicate::Deduplicator;
pub use explain::ExplanationStep;
pub use frame::AccountFrame;
pub use holding::{Draw, Fill, PurchasedPack};
pub use item::{LineItem, LineItemKind};
pub use job::{CiteRow, Job, Wallets};
pub use ledger_pass::{AccountCosts, LedgerPass, ResourceHistory, Suspension};
pub use line::{Line, LineKey};
pub use meter::{Addition, Metered, Metering, Prefolded, Role, Summaries, Summary, Verdict};
pub use price::{Fees, Quotes, fees, price};

use job::{MAX_PERIODS, MAX_WINDOWS};
