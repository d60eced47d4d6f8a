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
pub mod reconciliation;
pub mod sheet;

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Serialize, Serializer};

use crate::base::text::csv_cell;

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
fn write_json_with<T: Send + Copy, I: Iterator<Item: Serialize>>(
    out: &mut dyn Write,
    body: &impl Serialize,
    (name, parts): (&str, Vec<T>),
    threads: usize,
    items: impl Fn(T) -> I + Sync,
) -> io::Result<()> {
    const WRAPPING: (usize, usize) = ("[\n  [".len(), "\n  ]\n]".len());
    let (mut document, opening) = (Vec::new(), format!("\n  \"{name}\": ["));
    write_json(&mut document, body)?;
    let (before, after) = document
        .split_at(memchr::memmem::find(&document, opening.as_bytes()).map_or(0, |at| at + opening.len()));
    out.write_all(before)?;
    let mut joint: &[u8] = b"";
    // Two lists deep, the items are indented as they are in the document.
    let write =
        |part: T, text: &mut Vec<u8>| Ok(serde_json::to_writer_pretty(text, &[Each(|| items(part))])?);
    write_parts(parts, threads, write, |text| {
        let Some(inner) = text.get(WRAPPING.0..text.len().saturating_sub(WRAPPING.1)) else { return Ok(()) };
        out.write_all(std::mem::replace(&mut joint, b","))?;
        out.write_all(inner)
    })?;
    out.write_all(if joint.is_empty() { b"" } else { b"\n  " })?;
    out.write_all(after)
}

/// Threads turn parts into text, a few at a time, and `take` gets the texts in order.
fn write_parts<T: Send + Copy>(
    parts: Vec<T>,
    threads: usize,
    write: impl Fn(T, &mut Vec<u8>) -> io::Result<()> + Sync,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut texts = vec![Vec::new(); parts.len().min(threads * 4)];
    for round in parts.chunks(threads * 4) {
        let fill = |(part, text): (T, &mut Vec<u8>)| {
            text.clear();
            write(part, text)
        };
        crate::base::threads::map(round.iter().copied().zip(&mut texts).collect(), threads, fill)
            .into_iter()
            .collect::<io::Result<()>>()?;
        texts[..round.len()].iter().try_for_each(|text| take(text))?;
    }
    Ok(())
}

/// A user's text as a CSV cell that no spreadsheet takes for a formula.
fn csv_text(text: &str) -> Cow<'_, str> {
    match text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        true => csv_cell(&format!("'{text}")).into_owned().into(),
        false => csv_cell(text),
    }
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
