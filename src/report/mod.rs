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

/// The same, where the empty list `name` of `body` stands for a long one. Threads write that, a part at a time.
fn write_json_with<'t, T: Sync, S: Serialize>(
    out: &mut dyn Write,
    body: &impl Serialize,
    (name, items): (&str, &'t [T]),
    threads: usize,
    item: impl Fn(&'t T) -> S + Sync,
) -> io::Result<()> {
    const AT_ONCE: usize = 1024;
    const WRAPPING: (usize, usize) = ("[\n  [".len(), "\n  ]\n]".len());
    let (mut document, opening) = (Vec::new(), format!("\n  \"{name}\": ["));
    write_json(&mut document, body)?;
    let (before, after) = document
        .split_at(memchr::memmem::find(&document, opening.as_bytes()).map_or(0, |at| at + opening.len()));
    out.write_all(before)?;
    let mut joint: &[u8] = b"";
    for round in items.chunks(AT_ONCE * threads * 4) {
        // Two lists deep, its items are indented as they are in the document.
        let part = |part: &'t [T]| {
            let mut text = Vec::with_capacity(part.len() * 512);
            serde_json::to_writer_pretty(&mut text, &[Each(|| part.iter().map(&item))]).map(|()| text)
        };
        for text in crate::threads::map(round.chunks(AT_ONCE).collect(), threads, part) {
            let text = text?;
            out.write_all(std::mem::replace(&mut joint, b","))?;
            out.write_all(&text[WRAPPING.0..text.len() - WRAPPING.1])?;
        }
    }
    out.write_all(if items.is_empty() { b"" } else { b"\n  " })?;
    out.write_all(after)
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
