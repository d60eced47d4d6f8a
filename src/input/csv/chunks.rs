//! Cuts a stream into chunks of whole records.

use std::io::Read;

use memchr::{memchr, memchr_iter, memrchr, memrchr_iter};

use super::CsvDialect;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::input::source::ByteStream;
use crate::input::unreadable;

/// In bytes. A longer row is refused, since it most likely comes from a quote that is never closed.
const MAX_ROW_SIZE: usize = 16 << 20;

#[derive(Debug, Default)]
pub struct Chunk {
    /// Whole records. The last ends with a line end, even where the file does not.
    pub bytes: Vec<u8>,
    pub first_line: u64,
}

/// Reads a stream and cuts it at line ends that are outside quotes.
pub struct Chunker<'a> {
    name: String,
    reader: ByteStream<'a>,
    pub dialect: CsvDialect,
    /// The usual size of a chunk, in bytes.
    size: usize,
    /// Bytes that have been read and not yet handed out.
    pending: Vec<u8>,
    next_line: u64,

    is_at_end: bool,
}

impl<'a> Chunker<'a> {
    pub fn new(name: &str, reader: ByteStream<'a>, dialect: CsvDialect, size: usize) -> Chunker<'a> {
        Chunker {
            name: name.into(),
            reader,
            dialect,
            size,
            pending: Vec::new(),
            next_line: 1,
            is_at_end: false,
        }
    }

    fn read_more(&mut self, bytes: &mut Vec<u8>, amount: usize) -> Result<(), Diagnostic> {
        bytes.reserve(amount + 1);
        let read = self.reader.by_ref().take(amount as u64).read_to_end(bytes);
        self.is_at_end = !read.as_ref().is_ok_and(|read| *read == amount);
        read.map(|_| ()).map_err(|error| unreadable(&self.name, &error))
    }

    /// Fills `chunk` with the next records, and returns whether there were any.
    pub fn next(&mut self, chunk: &mut Chunk) -> Result<bool, Diagnostic> {
        self.fill(chunk, self.size, |bytes, dialect, is_last| {
            // The last chunk takes all that is left, so a last row without a line end is not cut off.
            if is_last { None } else { last_record_end(bytes, dialect) }
        })
    }

    /// Like `next`, for a single record.
    pub fn next_record(&mut self, chunk: &mut Chunk) -> Result<bool, Diagnostic> {
        self.fill(chunk, 256, |bytes, dialect, _| {
            unquoted(bytes, dialect)
                .into_iter()
                .find_map(|gap| Some(gap.start + memchr(dialect.newline, &bytes[gap])? + 1))
        })
    }

    /// Reads `size` bytes, and doubles that until `find_end` finds a place to cut. Its last argument says that the
    /// stream has ended.
    fn fill(
        &mut self,
        chunk: &mut Chunk,
        mut size: usize,
        find_end: fn(&[u8], CsvDialect, bool) -> Option<usize>,
    ) -> Result<bool, Diagnostic> {
        let bytes = &mut chunk.bytes;
        bytes.clear();
        let end = loop {
            bytes.extend(self.pending.drain(..self.pending.len().min(size.saturating_sub(bytes.len()))));
            if bytes.len() < size && !self.is_at_end {
                self.read_more(bytes, size - bytes.len())?;
            }
            let is_last = self.is_at_end && self.pending.is_empty();
            match find_end(bytes, self.dialect, is_last) {
                Some(end) => break end,
                None if is_last => break bytes.len(),
                None if bytes.len() >= MAX_ROW_SIZE => return Err(self.too_long(bytes)),
                None => size = (size * 2).min(MAX_ROW_SIZE),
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
        self.is_at_end = true;
        self.pending.clear();
        let start = String::from_utf8_lossy(&bytes[..1000]);
        Diagnostic::new(Code::BadFile, format!("a row is longer than {} MiB", MAX_ROW_SIZE >> 20))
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

/// The ranges of `bytes` that lie outside quotes. A quote opens only at the start of a cell, so `5" disk` is plain
/// text.
fn unquoted(bytes: &[u8], dialect: CsvDialect) -> Vec<std::ops::Range<usize>> {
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

/// The offset after the last line end that is outside quotes.
///
/// Whether a byte is quoted depends on all quotes before it. To avoid a scan of the whole chunk, this searches
/// backwards for a quote after which no cell can be open, and scans only from there.
fn last_record_end(bytes: &[u8], dialect: CsvDialect) -> Option<usize> {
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
