//! Delimited text: detects its separator and header, and reads it in chunks that threads can parse independently.

mod chunks;
mod records;
mod scan;

use memchr::memchr2;

pub use chunks::{Chunk, Chunker};
pub use records::{ChunkSplitter, cell_range};

use super::source::ByteStream;
use super::{Cells, TableRow, Vocabulary, header};
use crate::base::diag::{Code, Diagnostic};

pub const CHUNK_SIZE: usize = 256 << 10;

/// The separators to try. If two fit equally well, the later one wins.
const DELIMITERS: [u8; 4] = *b"|;\t,";

/// How a text is divided into rows and cells.
#[derive(Debug, Clone, Copy)]
pub struct CsvDialect {
    pub delimiter: u8,
    /// CR if lines end with CR alone, and otherwise LF.
    pub newline: u8,
    /// Whether a line end can stand inside quotes. False for JSON Lines.
    pub has_quotes: bool,
}

impl CsvDialect {
    /// The dialect for cutting a text into plain lines, with the line end that `head` shows.
    pub fn of_lines(head: &[u8]) -> CsvDialect {
        let head = head.trim_ascii_start();
        let rest = &head[memchr2(b'\n', b'\r', head).unwrap_or(head.len())..];
        let has_lone_cr =
            rest.first() == Some(&b'\r') && rest.iter().find(|byte| **byte != b'\r') != Some(&b'\n');
        CsvDialect { delimiter: b',', newline: if has_lone_cr { b'\r' } else { b'\n' }, has_quotes: false }
    }
}

/// A file whose header has been read.
pub struct CsvFile<'a> {
    pub header: TableRow,
    /// The rows above the header.
    pub above: Vec<TableRow>,
    pub note: Option<Diagnostic>,
    pub chunks: Chunker<'a>,
}

impl<'a> CsvFile<'a> {
    /// Finds the separator and the header, and skips to the first row after the header. `head` is a copy of the start
    /// of `reader`.
    ///
    /// An Excel line such as `sep=;` states the separator. Otherwise each candidate is tried on `head`, and the one
    /// that gives the best header wins, or the widest among equally good ones.
    pub fn open(
        name: &str,
        head: &[u8],
        reader: ByteStream<'a>,
        chunk_size: usize,
        vocabulary: Vocabulary,
    ) -> Result<CsvFile<'a>, Diagnostic> {
        let lines = CsvDialect { has_quotes: true, ..CsvDialect::of_lines(head) };
        let stated = match head.strip_prefix(b"\"").unwrap_or(head) {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..]
                if b"|;\t,:^~".contains(delimiter) =>
            {
                Some(*delimiter)
            }
            _ => None,
        };
        let attempt = |delimiter: u8| {
            let (dialect, skipped) = (CsvDialect { delimiter, ..lines }, usize::from(stated.is_some()));
            let rows =
                first_rows(name, head, dialect).map(|mut rows| rows.split_off(skipped.min(rows.len())));
            let found = rows.as_ref().ok().and_then(|rows| {
                header::find(rows, vocabulary).map(|(index, score)| (score, rows[index].cells.len(), index))
            });
            (dialect, rows, found)
        };
        let delimiters = DELIMITERS.into_iter().filter(|own| {
            stated.is_none() && (*own == b',' || head[..head.len().min(1 << 14)].contains(own))
        });
        let best = delimiters
            .chain(stated)
            .map(attempt)
            .max_by_key(|(.., found)| found.map(|(score, width, _)| (score, width)));
        let empty = || {
            Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))
                .with_help("its first line must name the columns")
        };
        let (dialect, rows, found) = best.ok_or_else(empty)?;
        let (rows, index) = (rows?, found.ok_or_else(empty)?.2);
        let above = rows[..index].to_vec();
        let (header, note) = header::extract(name, rows, index)?;
        let (mut chunks, mut chunk) = (Chunker::new(name, reader, dialect, chunk_size), Chunk::default());
        while chunks.next_record(&mut chunk)? && chunk.first_line < header.line {}
        Ok(CsvFile { header, above, note, chunks })
    }
}

/// The first rows that are not empty, each with its own width. A quoting error ends the list, and is returned only if
/// no row comes before it.
fn first_rows(name: &str, head: &[u8], dialect: CsvDialect) -> Result<Vec<TableRow>, Diagnostic> {
    let (mut chunks, mut chunk, mut records, mut rows) = (
        Chunker::new(name, Box::new(head), dialect, 0),
        Chunk::default(),
        ChunkSplitter::default(),
        Vec::new(),
    );
    while rows.len() <= header::HEADER_SEARCH_ROWS && chunks.next_record(&mut chunk)? {
        match records.split(&chunk, dialect, &[], name) {
            Err(error) if rows.is_empty() => return Err(error),
            Err(_) => break,
            Ok(()) => {}
        }
        let view = records.view(&chunk);
        rows.extend((0..view.len()).map(|row| TableRow::copied(&view, row, view.width())));
        rows.extend(view.bad_rows().iter().map(|bad| TableRow {
            line: bad.line,
            text: bad.text.clone(),
            cells: Vec::new(),
        }));
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &str, chunk_size: usize) -> Result<Vec<(u64, Vec<String>)>, String> {
        let vocabulary = Vocabulary { is_title: &|title| title == "b", is_value: &|_| false };
        let line = |error: Diagnostic| error.one_line();
        let mut file =
            CsvFile::open("t.csv", text.as_bytes(), Box::new(text.as_bytes()), chunk_size, vocabulary)
                .map_err(line)?;
        let (mut chunk, mut records, mut rows) = (Chunk::default(), ChunkSplitter::default(), Vec::new());
        while file.chunks.next(&mut chunk).map_err(line)? {
            records.split(&chunk, file.chunks.dialect, &[true; 2], "t.csv").map_err(line)?;
            let view = records.view(&chunk);
            view.bad_rows().first().map_or(Ok(()), |bad| Err(bad.fault.message()))?;
            rows.extend((0..view.len()).map(|row| (view.line(row), TableRow::copied(&view, row, 2).texts())));
        }
        Ok(rows)
    }

    #[test]
    fn lines_are_counted_through_blanks_and_quoted_newlines() {
        for newline in ["\n", "\r\n", "\r"] {
            let text = "\na,b\n\n1,\"x\ny\"\n,\n5\" disk, \"q\"\"q\" \n3,4".replace('\n', newline);
            let cells = |a: &str, b: &str| vec![a.to_owned(), b.to_owned()];
            let rows = vec![
                (4, cells("1", &format!("x{newline}y"))),
                (7, cells("5\" disk", "q\"q")),
                (8, cells("3", "4")),
            ];
            assert_eq!(read(&text, CHUNK_SIZE), Ok(rows));
        }
    }

    #[test]
    fn a_stray_quote_swallows_no_rows() {
        assert_eq!(read("a,b\n1,\"x\n2,y\n", 4), Err("t.csv:2:3: a quote is never closed".into()));
        assert_eq!(
            read("a,b\n1,\"x\n2,\"y\n3,z\n", 4),
            Err("t.csv:2:3: a quote is not closed where its cell ends".into())
        );
    }

    proptest! {
            #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(crate::seed::seed(2)), ..ProptestConfig::default() })]

            #[test]
            fn what_is_written_is_read_at_any_chunk_size(
                rows in prop::collection::vec(("x[a,\"\n]{0,4}x", "[0-9]{0,20}", any::<bool>()), 0..12),
                chunk_size in 1usize..300,
    end in "\r?\n",
            ) {
                let mut text = String::from("a,b\n");
                let mut expected = Vec::new();
                for (first, second, always_quoted) in rows {
                    expected.push((text.lines().count() as u64 + 1, vec![first.clone(), second.clone()]));
                    let needs_quotes = always_quoted || first.contains([',', '\n']);
                    let first = if needs_quotes { format!("\"{}\"", first.replace('"', "\"\"")) } else { first };
                    text += &if always_quoted { format!("{first},\"{second}\"{end}") } else { format!("{first},{second}{end}") };
                }
                prop_assert_eq!(read(&text, chunk_size), Ok(expected));
            }

            #[test]
            fn vectors_split_quotes_as_a_plain_scan_does(rows in prop::collection::vec("(\"[a,]{0,30}\"|[a\"]{0,3}|\"a\"\"\"),(\"a{0,9}\"|a{0,9})\r?\n", 0..9)) {
                // A space before a quote forces the scalar parser.
                let rows = rows.concat();
                let plain = read(&format!("a,b\n \"\",\n{rows}"), CHUNK_SIZE);
                prop_assert_eq!(read(&format!("a,b\nx,y\n{rows}"), CHUNK_SIZE).map(|rows| rows[1..].to_vec()), plain);
            }

            #[test]
            fn any_text_gives_the_same_rows_at_any_chunk_size(body in "[a,\" \n\r]{0,30}", chunk_size in 1usize..20) {
                let text = format!("a,b\n{body}");
                prop_assert_eq!(read(&text, chunk_size).ok(), read(&text, CHUNK_SIZE).ok());
            }
        }
}
