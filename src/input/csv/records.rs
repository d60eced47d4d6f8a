//! Splits a chunk of CSV into cells.
//!
//! A chunk is *regular* if each line is a row with exactly the header's number of cells, and no needed cell has a
//! doubled quote. The offsets from the SIMD scan then index its cells in place. Any other chunk gets a list of its
//! rows, and if it has quotes, a scalar parser copies its cells without them.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memchr_iter, memchr2};

use super::scan::scan;
use super::{Chunk, CsvDialect};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::input::cells::{BadRow, Cells, wrong_width};
use crate::lang::schema::Fault;

/// One row of a chunk that is not regular. `start..end` is its text in the chunk.
#[derive(Debug, Clone, Copy)]
struct RowSpan {
    /// An index into `ChunkSplitter::starts`.
    first_cell: u32,
    /// Counted from the chunk's first line.
    line: u32,
    start: u32,
    end: u32,
}

/// Where the cells of a chunk are. The buffers are reused from chunk to chunk.
#[derive(Debug, Default)]
pub struct ChunkSplitter {
    /// The offset of each cell, which ends one byte before the next one starts. Entries after the chunk's last cell are
    /// left over.
    starts: Vec<u32>,
    /// The rows of a chunk that is not regular. Empty for a regular one.
    records: Vec<RowSpan>,
    rows: usize,
    is_regular: bool,
    /// Cells are read in place, and some still have quotes around them.
    has_quotes: bool,
    /// The cells without their quotes, if the scalar parser ran. Otherwise empty.
    unquoted: Vec<u8>,
    bad_rows: Vec<BadRow>,
    width: Option<usize>,
}

impl ChunkSplitter {
    /// Finds the cells of a chunk. `needed` has an entry for each column, or is empty if the width is not known yet.
    /// After an error it is unknown where rows end, so the rest of the file cannot be read.
    pub fn split(
        &mut self,
        chunk: &Chunk,
        dialect: CsvDialect,
        needed: &[bool],
        name: &str,
    ) -> Result<(), Diagnostic> {
        self.records.clear();
        self.bad_rows.clear();
        self.unquoted.clear();
        let (found, width) = (scan(&chunk.bytes, dialect, &mut self.starts), needed.len());
        (self.width, self.rows, self.has_quotes) =
            (Some(width).filter(|width| *width > 0), found.lines, found.has_quotes);
        self.is_regular = !found.needs_scalar_parse
            && width > 0
            && found.separators == found.lines * width
            && self.are_rows_complete(chunk, dialect, width);
        let view = self.view(chunk);
        let has_escape = |column: usize| {
            needed[column] && (0..view.len()).any(|row| view.cell(row, column).contains(&b'"'))
        };
        if self.is_regular && !(found.has_escapes && (0..width).any(has_escape)) {
            return Ok(());
        }
        (self.is_regular, self.has_quotes) = (false, false);
        self.starts.truncate(if found.has_quotes { 1 } else { found.separators + 1 });
        if found.has_quotes {
            self.split_quoted(chunk, dialect, name)?;
        } else {
            self.split_plain(chunk, dialect);
        }
        self.rows = self.records.len();
        Ok(())
    }

    /// Whether every `width`th cell ends a line, and no line is blank.
    fn are_rows_complete(&self, chunk: &Chunk, dialect: CsvDialect, width: usize) -> bool {
        let is_filled = |byte: &u8| *byte > b'"' && *byte != dialect.delimiter;
        let (bytes, mut start) = (&chunk.bytes[..], 0);
        self.starts[1..=self.rows * width].chunks_exact(width).all(|cells| {
            let line = &bytes[std::mem::replace(&mut start, cells[width - 1] as usize)..start];
            line.last() == Some(&dialect.newline) && line.iter().any(is_filled)
        })
    }

    /// The cells of the chunk that was last split.
    pub fn view<'a>(&'a self, chunk: &'a Chunk) -> ChunkCells<'a> {
        let cells = if self.unquoted.is_empty() { &chunk.bytes } else { &self.unquoted };
        ChunkCells {
            cells,
            starts: &self.starts,
            stride: self.width.filter(|_| self.is_regular).unwrap_or(0),
            has_quotes: self.has_quotes,
            chunk,
            records: self,
        }
    }

    fn split_plain(&mut self, chunk: &Chunk, dialect: CsvDialect) {
        let mut record = RowSpan { first_cell: 0, line: 0, start: 0, end: 0 };
        for next in 1..self.starts.len() {
            record.end = self.starts[next] - 1;
            if chunk.bytes[record.end as usize] == dialect.newline {
                self.finish(record, next - record.first_cell as usize, chunk, false);
                record =
                    RowSpan { first_cell: next as u32, line: record.line + 1, start: record.end + 1, end: 0 };
            }
        }
    }

    fn split_quoted(&mut self, chunk: &Chunk, dialect: CsvDialect, name: &str) -> Result<(), Diagnostic> {
        let bytes = chunk.bytes.as_slice();
        let mut record = RowSpan { first_cell: 0, line: 0, start: 0, end: 0 };
        let (mut at, mut lines, mut has_stray_text) = (0, 0, false);
        while at < bytes.len() {
            let refuse = |message: &str, quote: usize| quote_error(chunk, dialect, name, message, quote);
            let cell = CellSpan::scan(bytes, at, dialect)
                .map_err(|quote| refuse("a quote is never closed", quote))?;
            match &cell.quoted {
                None => self.unquoted.extend_from_slice(&bytes[at..cell.end]),
                Some(inner) => {
                    let newlines = memchr_iter(dialect.newline, &bytes[inner.clone()]).count() as u32;
                    let is_followed = !bytes[inner.end + 1..cell.end].trim_ascii().is_empty();
                    if is_followed && newlines > 0 {
                        return Err(refuse("a quote is not closed where its cell ends", inner.start - 1));
                    }
                    (lines, has_stray_text) = (lines + newlines, has_stray_text || is_followed);
                    unescape(&bytes[inner.clone()], &mut self.unquoted);
                }
            }
            self.unquoted.push(dialect.delimiter);
            self.starts.push(self.unquoted.len() as u32);
            at = cell.end + 1;
            if bytes.get(cell.end) != Some(&dialect.delimiter) {
                record.end = cell.end as u32;
                self.finish(
                    record,
                    self.starts.len() - 1 - record.first_cell as usize,
                    chunk,
                    has_stray_text,
                );
                (lines, has_stray_text) = (lines + 1, false);
                record = RowSpan {
                    first_cell: self.starts.len() as u32 - 1,
                    line: lines,
                    start: at as u32,
                    end: 0,
                };
            }
        }
        Ok(())
    }

    #[inline]
    fn finish(&mut self, record: RowSpan, cells: usize, chunk: &Chunk, has_stray_text: bool) {
        let is_usual = chunk.bytes[record.start as usize].is_ascii_alphanumeric() && !has_stray_text;
        if is_usual && self.width == Some(cells) {
            self.records.push(record);
        } else {
            self.finish_unusual(record, cells, chunk, has_stray_text);
        }
    }

    /// Skips an empty row, accepts empty cells after the last column, and records any other row of the wrong width as a
    /// bad row.
    fn finish_unusual(&mut self, record: RowSpan, cells: usize, chunk: &Chunk, has_stray_text: bool) {
        let view = self.view(chunk);
        let filled = (0..cells)
            .rfind(|column| !view.cell_at(record.first_cell as usize + column).trim_ascii().is_empty())
            .map_or(0, |last| last + 1);
        if filled == 0 && !has_stray_text {
            return;
        }
        let width = *self.width.get_or_insert(cells);
        let fault = if has_stray_text {
            Fault::new(
                Code::BadRow,
                "text follows the closing quote of a cell",
                "inside quotes, write a quote twice: `\"\"`",
            )
        } else if cells < width || filled > width {
            wrong_width(cells, width)
        } else {
            return self.records.push(record);
        };
        self.bad_rows.push(BadRow {
            line: chunk.first_line + u64::from(record.line),
            text: raw_text(chunk, record.start..record.end),
            fault,
        });
    }
}

struct CellSpan {
    /// The range between the quotes, if the cell is quoted.
    quoted: Option<Range<usize>>,
    /// The offset of the separator after the cell.
    end: usize,
}

impl CellSpan {
    /// Scans the cell at `start`. The error is the offset of a quote that is never closed.
    fn scan(bytes: &[u8], start: usize, dialect: CsvDialect) -> Result<CellSpan, usize> {
        let end_after = |at: usize| {
            memchr2(dialect.delimiter, dialect.newline, &bytes[at..]).map_or(bytes.len(), |found| at + found)
        };
        let open = start + bytes[start..].iter().take_while(|byte| **byte == b' ').count();
        if bytes.get(open) != Some(&b'"') {
            return Ok(CellSpan { quoted: None, end: end_after(start) });
        }
        let mut at = open + 1;
        loop {
            at += memchr(b'"', &bytes[at..]).ok_or(open)?;
            if bytes.get(at + 1) != Some(&b'"') {
                return Ok(CellSpan { quoted: Some(open + 1..at), end: end_after(at) });
            }
            at += 2;
        }
    }
}

/// Appends a quoted cell's content, with each doubled quote made single.
fn unescape(mut inner: &[u8], into: &mut Vec<u8>) {
    while let Some(quote) = memchr(b'"', inner) {
        into.extend_from_slice(&inner[..=quote]);
        inner = inner.get(quote + 2..).unwrap_or_default();
    }
    into.extend_from_slice(inner);
}

fn raw_text(chunk: &Chunk, record: Range<u32>) -> Arc<str> {
    String::from_utf8_lossy(&chunk.bytes[record.start as usize..record.end as usize])
        .trim_end_matches('\r')
        .into()
}

fn quote_error(chunk: &Chunk, dialect: CsvDialect, name: &str, message: &str, quote: usize) -> Diagnostic {
    let lines = || chunk.bytes[..quote].split(|byte| *byte == dialect.newline);
    let lead = String::from_utf8_lossy(lines().next_back().unwrap_or_default());
    let rest = String::from_utf8_lossy(
        chunk.bytes[quote..].split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default(),
    );
    let line = chunk.first_line + lines().count() as u64 - 1;
    Diagnostic::new(Code::BadFile, message)
        .with_excerpt(Excerpt::of_line(
            name,
            line,
            &format!("{lead}{rest}"),
            lead.len()..lead.len() + 1,
            "it opens here",
        ))
        .with_help("it would swallow the rows after it: close it, or write a quote inside quotes twice")
}

/// Where a cell stands in the text of its row, without the spaces around it.
pub fn cell_range(row: &str, delimiter: u8, column: usize) -> Option<Range<usize>> {
    let dialect = CsvDialect { delimiter, newline: delimiter, has_quotes: true };
    let end_of = |start: usize| {
        (start <= row.len())
            .then(|| CellSpan::scan(row.as_bytes(), start, dialect).ok())?
            .map(|cell| cell.end)
    };
    let start = (0..column).try_fold(0, |start, _| Some(end_of(start)? + 1))?;
    let cell = row.get(start..end_of(start)?)?;
    let start = start + (cell.len() - cell.trim_start().len()).min(cell.trim_end().len());
    Some(start..start + cell.trim().len())
}

pub struct ChunkCells<'a> {
    cells: &'a [u8],
    starts: &'a [u32],
    /// The number of cells in a row of a regular chunk, and otherwise zero.
    stride: usize,
    has_quotes: bool,
    chunk: &'a Chunk,
    records: &'a ChunkSplitter,
}

impl ChunkCells<'_> {
    pub fn width(&self) -> usize {
        self.records.width.unwrap_or(0)
    }

    #[inline(always)]
    fn tail_at(&self, index: usize) -> (&[u8], usize) {
        let bounds = &self.starts[index..index.wrapping_add(2)];
        let (tail, length) =
            (&self.cells[bounds[0] as usize..], bounds[1].wrapping_sub(bounds[0]).wrapping_sub(1) as usize);
        match tail {
            [b'"', inner @ ..] if self.has_quotes => {
                (inner, length - 2 - usize::from(tail[length - 1] != b'"'))
            }
            _ => (tail, length),
        }
    }

    #[inline]
    fn cell_at(&self, index: usize) -> &[u8] {
        let (tail, length) = self.tail_at(index);
        &tail[..length]
    }

    #[inline(always)]
    fn first_cell(&self, row: usize) -> usize {
        if self.stride > 0 {
            row.wrapping_mul(self.stride)
        } else {
            self.records.records[row].first_cell as usize
        }
    }
}

impl Cells for ChunkCells<'_> {
    fn len(&self) -> usize {
        self.records.rows
    }

    #[inline]
    fn cell(&self, row: usize, column: usize) -> &[u8] {
        self.cell_at(self.first_cell(row).wrapping_add(column))
    }

    #[inline(always)]
    fn tail(&self, row: usize, column: usize) -> (&[u8], usize) {
        self.tail_at(self.first_cell(row).wrapping_add(column))
    }

    #[inline]
    fn line(&self, row: usize) -> u64 {
        self.chunk.first_line.wrapping_add(if self.stride > 0 {
            row as u64
        } else {
            self.records.records[row].line.into()
        })
    }

    fn bad_rows(&self) -> &[BadRow] {
        &self.records.bad_rows
    }

    fn text(&self, row: usize) -> Arc<str> {
        let range = match self.records.records.get(row) {
            Some(record) => record.start..record.end,
            None => self.starts[row * self.stride]..self.starts[(row + 1) * self.stride] - 1,
        };
        raw_text(self.chunk, range)
    }
}
