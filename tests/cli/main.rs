//! Runs the binary as a user does. One test crate, so that it is linked once.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a helper that panics fails its test")]

mod accounts;
mod authoring;
mod bill_warnings;
mod commands;
mod compare;
mod diagnostics;
mod diff;
mod docs;
mod explain;
mod focus;
mod formats;
mod gate;
mod imports;
mod language;
mod large;
mod ledger;
mod lints;
mod mechanisms;
mod messages;
mod output;
mod pages;
mod parquet_files;
mod prepaid;
mod price_lists;
mod provider_rules;
mod rating;
mod readings;
mod reconcile;
mod resources;
#[path = "../support/seed.rs"]
mod seed;
mod shapes;
mod support;
mod times;
mod unread;
mod usage;
mod warnings;
mod workbooks;
