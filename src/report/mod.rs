//! Results as text, JSON, CSV, workbooks and HTML. Output formats live here, apart from the types that they show.
//!
//! A result has up to two forms, each built by a function in the result's module. `page` builds its form for
//! readers, which `page::ReportPage` writes for a terminal, as Markdown or as HTML. `document` is its form
//! for programs: a value that serialises to the documented JSON.

pub mod annotations;
pub mod bill;
pub mod catalogue;
pub mod coverage;
mod csv;
pub mod diagnostics;
pub mod diff;
pub mod examples;
pub mod ir;
pub mod json;
pub mod ledger;
mod numbers;
pub mod page;
mod parallel;
pub mod plans;
#[cfg(feature = "reconcile")]
pub mod reconciliation;
pub mod sheet;
