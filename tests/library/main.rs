//! The library as a program sees it. These tests also run with no feature.

#![allow(clippy::unwrap_used, clippy::panic, reason = "a helper that panics fails its test")]

mod authoring;
mod columns;
mod features;
#[cfg(feature = "cli")]
mod parity;
mod runs;
mod wording;

use tariffc::{Error, Input, Tariff};

const HEADER: &str = "tariff \"T\"\ncurrency USD\ntimezone UTC\nbilled daily\nunits base 1000\n";

fn leb() -> Tariff {
    Tariff::built_in("tencent/leb").unwrap()
}

fn tariff(body: &str) -> Tariff {
    Tariff::compile("t.tariff", &format!("{HEADER}{body}")).unwrap()
}

fn csv(text: impl Into<String>) -> Input<'static> {
    Input::bytes("u.csv", text.into())
}

/// Asserts that a call is refused as a wrong one, with these words in its message.
#[track_caller]
fn assert_bad_call<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &str) {
    let error = outcome.unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "tariff::bad_call", "{error}");
    assert!(error.to_string().contains(words), "{error}");
}
