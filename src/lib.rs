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
//!
//! # What is where
//!
//! | To | Start with | Result |
//! |---|---|---|
//! | compile | [`Tariff::compile`], [`Tariff::built_in`], [`Tariff::load`] | [`Tariff`] |
//! | lint, fix and test | [`Workspace`] | [`Findings`], [`Fixed`], [`TestRun`] |
//! | format | [`Document::formatted`] | text |
//! | rate, quote and explain | [`Tariff::rating`] | [`Bill`], or a [`Quoter`] for bare totals |
//! | follow balances | [`Ledger::builder`] | [`Ledger`] |
//! | diff two tariffs | [`Diff::builder`] | [`Diff`] |
//! | find the cheapest plan | [`Comparison::builder`] | [`Comparison`] |
//! | show prices | [`Tariff::price_sheet`], [`Catalogue::built_in`] | [`PriceSheet`], [`Catalogue`] |
//! | import a provider's prices | `Import::builder` | `Import` |
//! | check a provider's bill | `Reconciliation::builder` | `Reconciliation` |
//! | meter in a warehouse | `Query::builder` | `Query` |
//!
//! An [`Input`] is anything that is read, and a [`Dataset`] is inputs with the settings by which they are read. Every
//! run takes the same [`Terms`]. A result owns its data, and the trait [`Report`] writes it in a [`Format`].
//!
//! # Features
//!
//! The default is `cli`, which builds the `tariff` command and turns on all the others: `files`, `threads`, `parquet`,
//! `xlsx`, `import`, `reconcile` and `sql`. With none, the library touches no file and starts no thread.

// Only the full build uses every internal item, so only the full build can tell which are unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
mod base;
#[cfg(feature = "cli")]
mod cli;
mod driver;
mod engine;
#[cfg(all(feature = "cli", any(fuzzing, test)))]
pub mod fuzzing;
mod input;
mod interop;
mod lang;
mod report;
#[cfg(test)]
#[path = "../tests/support/seed.rs"]
mod seed;

pub use api::*;
pub use rust_decimal::Decimal;

/// The `tariff` binary. Not part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command_line;

/// Runs the examples of the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Guide;
