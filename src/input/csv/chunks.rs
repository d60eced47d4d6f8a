//! Cuts a stream into chunks of whole records.

use std::io::Read;

use memchr::{memchr, memchr_iter, memrchr, memrchr_iter};

use super::Dialect;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::input::source::Reader;
use crate::input::unreadable;

/// A longer row is taken for a quote that was never closed.
const LONGEST_ROW: usize = 16 << 20;

#[derive(Debug, Default)]
pub struct Chunk {
    /// Whole records. The last ends with a line end, even where the file does not.
    pub bytes: Vec<u8>,
    pub first_line: u64,
}

pub struct Chunks<'a> {
    name: String,
    reader: Reader<'a>,
    pub dialect: Dialect,
    size: usize,
    /// Read, and not yet handed out.
    pending: Vec<u8>,
    next_line: u64,

    is_drained: bool,
}

impl<'a> Chunks<'a> {
    pub fn new(name: &str, reader: Reader<'a>, dialect: Dialect, size: usize) -> Chunks<'a> {
        Chunks {
            name: name.into(),
            reader,
            dialect,
            size,
            pending: Vec::new(),
            next_line: 1,
            is_drained: false,
        }
    }

    fn read_more(&mut self, bytes: &mut Vec<u8>, amount: usize) -> Result<(), Diagnostic> {
        bytes.reserve(amount + 1);
        let read = self.reader.by_ref().take(amount as u64).read_to_end(bytes);
        self.is_drained = !read.as_ref().is_ok_and(|read| *read == amount);
        read.map(|_| ()).map_err(|error| unreadable(&self.name, &error))
    }

    /// Fills `chunk` with the next records, and says whether there were any.
    pub fn next(&mut self, chunk: &mut Chunk) -> Result<bool, Diagnostic> {
        self.fill(chunk, self.size, |bytes, dialect, is_last| {
            // A last row without a line end stays with those before it.
            if is_last { None } else { last_record_end(bytes, dialect) }
        })
    }

    /// The same for one record alone.
    pub fn next_record(&mut self, chunk: &mut Chunk) -> Result<bool, Diagnostic> {
        self.fill(chunk, 256, |bytes, dialect, _| {
            unquoted(bytes, dialect)
                .into_iter()
                .find_map(|gap| Some(gap.start + memchr(dialect.newline, &bytes[gap])? + 1))
        })
    }

    fn fill(
        &mut self,
        chunk: &mut Chunk,
        mut size: usize,
        find_end: fn(&[u8], Dialect, bool) -> Option<usize>,
    ) -> Result<bool, Diagnostic> {
        let bytes = &mut chunk.bytes;
        bytes.clear();
        let end = loop {
            bytes.extend(self.pending.drain(..self.pending.len().min(size.saturating_sub(bytes.len()))));
            if bytes.len() < size && !self.is_drained {
                self.read_more(bytes, size - bytes.len())?;
            }
            let is_last = self.is_drained && self.pending.is_empty();
            match find_end(bytes, self.dialect, is_last) {
                Some(end) => break end,
                None if is_last => break bytes.len(),
                None if bytes.len() >= LONGEST_ROW => return Err(self.too_long(bytes)),
                None => size = (size * 2).min(LONGEST_ROW),
            }
        };
        self.pending.splice(..0, bytes.drain(end..));
        if bytes.last().is_some_and(|last| *last != self.dialect.newline) {
            bytes.push(self.dialect.newline);
        }
        chunk.first_line = self.next_line;
        self.next_line += memchr_iter(self.dialect.newline, bytes).count() as u64;
        Ok(!bytes.is_empty())
    }

    fn too_long(&mut self, bytes: &[u8]) -> Diagnostic {
        self.is_drained = true;
        self.pending.clear();
        let start = String::from_utf8_lossy(&bytes[..1000]);
        Diagnostic::new(Code::BadFile, format!("a row is longer than {} MiB", LONGEST_ROW >> 20))
            .with_excerpt(Excerpt::of_line(
                &self.name,
                self.next_line,
                start.lines().next().unwrap_or_default(),
                0..1,
                "it starts here",
            ))
            .with_help("look for a quote that is never closed, or for line ends that are missing")
    }
}

/// The stretches that lie outside quotes. A quote opens only at the start of a cell, so `5" disk` is plain text.
fn unquoted(bytes: &[u8], dialect: Dialect) -> Vec<std::ops::Range<usize>> {
    let mut gaps = Vec::new();
    let mut gap_start = Some(0);
    let mut quotes = memchr_iter(b'"', if dialect.has_quotes { bytes } else { &[] });
    while let Some(at) = quotes.next() {
        match gap_start {
            Some(start) => {
                let before = bytes[..at].iter().rev().find(|byte| **byte != b' ');
                if before.is_none_or(|byte| [dialect.delimiter, dialect.newline].contains(byte)) {
                    gaps.push(start..at);
                    gap_start = None;
                }
            }
            None if bytes.get(at + 1) == Some(&b'"') => _ = quotes.next(),
            None => gap_start = Some(at + 1),
        }
    }
    gaps.extend(gap_start.map(|start| start..bytes.len()));
    gaps
}

fn last_record_end(bytes: &[u8], dialect: Dialect) -> Option<usize> {
    let last_from = |from: usize| {
        let rest = &bytes[from..];
        unquoted(rest, dialect)
            .into_iter()
            .rev()
            .find_map(|gap| Some(from + gap.start + memrchr(dialect.newline, &rest[gap])? + 1))
    };
    // A quote between text and a separator closes a cell or is text itself. Either way no cell is open after it.
    let is_separator = |byte: u8| [dialect.delimiter, dialect.newline].contains(&byte);
    let ends_cell = |at: &usize| {
        *at > 0
            && bytes[at - 1] > b'"'
            && !is_separator(bytes[at - 1])
            && bytes.get(at + 1).is_some_and(|next| is_separator(*next) || *next == b'\r')
    };
    let last = memrchr(dialect.newline, bytes)?;
    match memrchr_iter(b'"', if dialect.has_quotes { &bytes[..last] } else { &[] }).next() {
        None => Some(last + 1),
        Some(quote) => memrchr_iter(b'"', &bytes[..=quote])
            .find(ends_cell)
            .and_then(|at| last_from(at + 1))
            .or_else(|| last_from(0)),
    }
}
