//! Delimited text, read in chunks that threads can split and decode on their own.

mod chunks;
mod records;

use std::io::Read;

pub use chunks::{Chunk, Chunks};
pub use records::{Records, cell_range};

use super::{Cells, Table, TableCell, TableRow};
use crate::diag::{Code, Diagnostic, Excerpt};

pub const CHUNK_SIZE: usize = 256 << 10;

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    /// CR where lines end with it alone; otherwise LF.
    pub newline: u8,
}

/// A file whose header has been read.
pub struct CsvFile<'a> {
    pub header: TableRow,
    pub chunks: Chunks<'a>,
}

impl<'a> CsvFile<'a> {
    pub fn open(
        name: &str,
        reader: Box<dyn Read + Send + 'a>,
        chunk_size: usize,
    ) -> Result<CsvFile<'a>, Diagnostic> {
        let mut chunks = Chunks::new(name, reader, chunk_size)?;
        let (mut chunk, mut records) = (Chunk::default(), Records::default());
        while chunks.next_record(&mut chunk)? {
            records.split(&chunk, chunks.dialect, None, name)?;
            if let Some(header) = table_rows(&records.view(&chunk), name)?.pop() {
                check_delimiter(name, &header)?;
                return Ok(CsvFile { header, chunks });
            }
        }
        Err(Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))
            .with_help("its first line must name the columns"))
    }

    /// Reads the rest into memory, for the small files that go with usage.
    pub fn into_table(mut self, name: &str) -> Result<Table, Diagnostic> {
        let (mut chunk, mut records, mut rows) = (Chunk::default(), Records::default(), Vec::new());
        while self.chunks.next(&mut chunk)? {
            records.split(&chunk, self.chunks.dialect, Some(self.header.cells.len()), name)?;
            rows.extend(table_rows(&records.view(&chunk), name)?);
        }
        Ok(Table {
            name: name.into(),
            delimiter: Some(self.chunks.dialect.delimiter),
            header: self.header,
            rows,
        })
    }
}

fn table_rows(view: &records::View, name: &str) -> Result<Vec<TableRow>, Diagnostic> {
    if let Some(bad) = view.bad_rows().first() {
        let excerpt = Excerpt::of_line(
            name,
            bad.line,
            bad.text.lines().next().unwrap_or_default(),
            0..bad.text.len(),
            "",
        );
        return Err(bad.fault.diagnostic().with_excerpt(excerpt));
    }
    let cell = |row, column| TableCell::Text(String::from_utf8_lossy(view.cell(row, column)).trim().into());
    let row = |row| TableRow {
        line: view.line(row),
        text: view.text(row),
        cells: (0..view.width()).map(|c| cell(row, c)).collect(),
    };
    Ok((0..view.len()).map(row).collect())
}

/// With semicolons come decimal commas, and `1.500` cannot be read without knowing which.
fn check_delimiter(name: &str, header: &TableRow) -> Result<(), Diagnostic> {
    match header.text.find([';', '|']).filter(|_| header.cells.len() == 1) {
        None => Ok(()),
        Some(at) => Err(Diagnostic::new(
            Code::BadFile,
            format!("the columns are separated by `{}`", &header.text[at..=at]),
        )
        .with_excerpt(Excerpt::of_line(name, header.line, &header.text, at..at + 1, ""))
        .with_help("save the file with commas or tabs between columns, and with decimal points")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn read(text: &str, chunk_size: usize) -> Result<Vec<(u64, Vec<String>)>, String> {
        let table = CsvFile::open("t.csv", Box::new(text.as_bytes()), chunk_size)
            .and_then(|file| file.into_table("t.csv"));
        let rows = table.map_err(|error| error.one_line())?.rows;
        Ok(rows.iter().map(|row| (row.line, row.texts())).collect())
    }

    #[test]
    fn lines_are_counted_through_blanks_and_quoted_newlines() {
        for newline in ["\n", "\r\n", "\r"] {
            let text = "\u{feff}\na,b\n\n1,\"x\ny\"\n,\n5\" disk, \"q\"\"q\" \n3,4".replace('\n', newline);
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
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

        #[test]
        fn what_is_written_is_read_at_any_chunk_size(
            rows in prop::collection::vec(("x[a,\"\n]{0,4}x", "[0-9]{0,20}", any::<bool>()), 0..12),
            chunk_size in 1usize..80,
        ) {
            let mut text = String::from("a,b\n");
            let mut expected = Vec::new();
            for (first, second, always_quoted) in rows {
                expected.push((text.lines().count() as u64 + 1, vec![first.clone(), second.clone()]));
                let needs_quotes = always_quoted || first.contains([',', '\n']);
                let first = if needs_quotes { format!("\"{}\"", first.replace('"', "\"\"")) } else { first };
                text += &format!("{first},{second}\n");
            }
            prop_assert_eq!(read(&text, chunk_size), Ok(expected));
        }

        #[test]
        fn any_text_gives_the_same_rows_at_any_chunk_size(body in "[a,\" \n\r]{0,30}", chunk_size in 1usize..20) {
            let text = format!("a,b\n{body}");
            prop_assert_eq!(read(&text, chunk_size).ok(), read(&text, CHUNK_SIZE).ok());
        }
    }
}
