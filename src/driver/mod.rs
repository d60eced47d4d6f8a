//! One run: from what the user asks, through reading and metering, to a bill.
//!
//! A [`Request`] holds what the user asks, as text. Resolving it under a tariff reads the side files
//! (accounts, purchases, opening balances) and gives a `RatingPlan`, which is what *plan* means in this
//! folder. `rate` hands the plan to the `pipeline`, which reads and meters the usage on several threads, and
//! then has the engine price it. `ledger` and `quoter` rate many times with one plan.

mod accounts;
mod balances;
mod balances_format;
mod flags;
mod ledger;
mod mapping;
mod options;
mod payments;
mod pipeline;
mod plan;
mod purchases;
mod quote;
mod quoter;
mod rate;
mod request;
mod side_file;
mod side_records;

pub use crate::input::Source;
pub use balances::{check_carry_over, write_closing};
pub use flags::check_distinct;
pub use ledger::{LedgerOptions, ledger};
pub use options::{option_declarations, parse_option};
pub use payments::parse_amount;
pub use pipeline::RowCoverage;
pub use plan::{InputOptions, RatingPlan};
pub use purchases::read_purchases;
pub use quote::quote_table;
pub use quoter::RowQuoter;
pub use rate::{RatingOutcome, UnpricedCause, rate, rate_together};
pub use request::Request;
