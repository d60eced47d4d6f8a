//! Usage prices as source code: compile a `.tariff` file, rate usage with it, and read the bill.
//!
//! ```
//! use tariffc::Tariff;
//!
//! let tariff = Tariff::built_in("tencent/leb")?;
//! let usage = "time,region,traffic\n2022-01-04,Macao,22.5 GB\n";
//! let bill = tariff.rating().read("usage.csv", usage.as_bytes()).run()?;
//!
//! assert_eq!(bill.total().to_string(), "3.366");
//! assert_eq!(bill.lines().flat_map(|line| line.keys()).collect::<Vec<_>>(), [("zone", "ap1")]);
//! # Ok::<(), tariffc::Error>(())
//! ```
//!
//! Amounts are exact, and bad input is an [`Error`] with a located [`Diagnostic`] for each cause.

mod analysis;
mod api;
mod base;
mod cli;
mod driver;
mod engine;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod input;
mod interop;
mod lang;
mod report;
#[cfg(test)]
#[path = "../tests/support/seed.rs"]
mod seed;

pub use api::{Quoter, Rating, Tariff};
pub use base::diag::{Diagnostic, Error, Severity};
pub use engine::{Bill, Line, RowCounts};
pub use rust_decimal::Decimal;

/// The `tariff` binary. Not part of the library's interface.
#[doc(hidden)]
pub use cli::main as run_command_line;
