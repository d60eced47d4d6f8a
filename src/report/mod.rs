//! Results as text, JSON and CSV. Wire formats live here, apart from the types that they show.

pub mod annotations;
pub mod bill;
pub mod catalogue;
pub mod coverage;
pub mod diagnostics;
pub mod diff;
pub mod examples;
pub mod ir;
pub mod ledger;
mod numbers;
pub mod page;
pub mod plans;
pub mod sheet;

use std::io::{self, Write};

use serde::{Serialize, Serializer};

/// The version of every JSON document's shape.
const FORMAT: u32 = 1;

/// Writes a JSON document with the fields of `body`.
pub fn write_json(out: &mut dyn Write, body: &impl Serialize) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a, T> {
        format: u32,
        #[serde(flatten)]
        body: &'a T,
    }
    let mut out = io::BufWriter::with_capacity(1 << 16, out);
    serde_json::to_writer_pretty(&mut out, &Document { format: FORMAT, body })?;
    writeln!(out)?;
    out.flush()
}

/// A user's text as a CSV cell that no spreadsheet takes for a formula.
fn csv_text(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    crate::text::csv_cell(&format!("{guard}{text}")).into_owned()
}

/// A number as a JSON string, which no reader turns into a float.
struct Text<T>(T);

impl<T: std::fmt::Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// A JSON array that is written as it is made.
struct Each<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Each<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// A JSON object that keeps the order of its pairs.
struct Pairs<F>(F);

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for Pairs<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}
