//! What all JSON documents share: the `format` field, the writers, and lazy values that avoid building a tree.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::parallel::write_parts;
use crate::base::diag::Diagnostic;

/// The version of every JSON document's shape.
const FORMAT: u32 = 1;

/// A whole JSON document: the `format` field, then the fields of `body`.
pub fn versioned<T: Serialize>(body: T) -> impl Serialize {
    #[derive(Serialize)]
    struct Document<T> {
        format: u32,
        #[serde(flatten)]
        body: T,
    }
    Document { format: FORMAT, body }
}

/// Writes a document, indented and with a final newline.
pub fn write_document(out: &mut dyn Write, document: &impl Serialize) -> io::Result<()> {
    let mut out = io::BufWriter::with_capacity(1 << 16, out);
    serde_json::to_writer_pretty(&mut out, document)?;
    writeln!(out)?;
    out.flush()
}

/// Writes a document with one long list, which several threads serialise.
///
/// `document` has an empty list as a placeholder in its top-level field `name`. The items of each of `parts` are
/// serialised on their own, and spliced into the placeholder in order.
pub fn write_document_with_list<T: Send + Copy, I: Iterator<Item: Serialize>>(
    out: &mut dyn Write,
    document: &impl Serialize,
    (name, parts): (&str, Vec<T>),
    threads: usize,
    items: impl Fn(T) -> I + Sync,
) -> io::Result<()> {
    const WRAPPING: (usize, usize) = ("[\n  [".len(), "\n  ]\n]".len());
    let (mut outer, opening) = (Vec::new(), format!("\n  \"{name}\": ["));
    write_document(&mut outer, document)?;
    let placeholder = memchr::memmem::find(&outer, opening.as_bytes()).ok_or_else(|| {
        io::Error::other(Diagnostic::internal("the document has a place for its list").one_line())
    })?;
    let (before, after) = outer.split_at(placeholder + opening.len());
    out.write_all(before)?;
    let mut separator: &[u8] = b"";
    // A part is serialised as a list in a list, so that its items are indented as they are in the document.
    let write =
        |part: T, text: &mut Vec<u8>| Ok(serde_json::to_writer_pretty(text, &[JsonArray(|| items(part))])?);
    write_parts(parts, threads, write, |text| {
        let Some(inner) = text.get(WRAPPING.0..text.len().saturating_sub(WRAPPING.1)) else { return Ok(()) };
        out.write_all(std::mem::replace(&mut separator, b","))?;
        out.write_all(inner)
    })?;
    out.write_all(if separator.is_empty() { b"" } else { b"\n  " })?;
    out.write_all(after)
}

/// A number as a JSON string, which no reader turns into a float.
pub struct JsonString<T>(pub T);

impl<T: std::fmt::Display> Serialize for JsonString<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

/// A JSON array of the items of an iterator, which are serialised one at a time.
pub struct JsonArray<F>(pub F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for JsonArray<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

/// A JSON object of the key-value pairs of an iterator, in their order.
pub struct JsonObject<F>(pub F);

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for JsonObject<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}
