//! Detects the format of a source, reads its header, and hands out its rows in blocks that threads can parse
//! independently.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use super::csv::{CHUNK_SIZE, Chunk, Chunker, CsvDialect, CsvFile};
use super::format::FormatKind;
use super::json::{self, JsonColumns, JsonDocument};
use super::source::{ByteStream, HEAD_SIZE, peek};
use super::{
    Cells, MAX_COLUMNS, ReadOptions, RetainedSource, RowBlock, RowSyntax, SourceFormat, TableRow, Vocabulary,
    encoding, too_large, unreadable,
};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::count;

/// In bytes. JSON that does not have one row on each line is held in memory as a whole.
const MAX_DOCUMENT_SIZE: usize = 512 << 20;
const DOCUMENT_ROWS_PER_BLOCK: usize = 2048;

/// What a pass over a whole text source has found, for a source whose start does not show its encoding or all its
/// columns. The default value stands for no such pass.
#[derive(Default)]
pub struct SchemaInference {
    /// The first lines that are not ASCII.
    sample: Option<Vec<u8>>,
    /// The keys of all rows of JSON Lines.
    keys: Option<JsonColumns>,
}

/// An opened source, which hands out its blocks in order.
pub struct BlockReader<'a> {
    pub format: Arc<SourceFormat<'a>>,
    pub notes: Vec<Diagnostic>,
    /// A hash of the start of a text source, to notice that a file is given twice.
    pub print: Option<u128>,
    /// Whether the user has named a further sheet.
    pub has_next_part: bool,
    /// The rows above the header.
    above: Vec<TableRow>,
    /// Blocks that are cut already. They come before those of `chunks`.
    ready: VecDeque<RowBlock>,
    chunks: Option<Chunker<'a>>,
}

impl SchemaInference {
    /// Reads through a text source. Other sources state their columns, and need no pass.
    pub fn of(
        source: &Arc<RetainedSource>,
        options: &ReadOptions,
        vocabulary: Vocabulary,
    ) -> Result<SchemaInference, Diagnostic> {
        let (magic, reader, _) = source.bytes(None)?;
        let has_no_text = source.table().is_some() || source.columns().is_some();
        if has_no_text || magic.starts_with(b"PAR1") || magic.starts_with(b"PK\x03\x04") {
            return Ok(SchemaInference::default());
        }
        let sample = Some(encoding::sample(reader).map_err(|error| unreadable(&source.name, &error))?);
        let mut inferred = SchemaInference { sample, keys: None };
        let mut rows = BlockReader::open(
            source,
            0,
            &inferred,
            &ReadOptions { progress: None, ..options.clone() },
            vocabulary,
        )?;
        if let FormatKind::JsonLines(keys, _) = &rows.format.kind {
            let keys = inferred.keys.insert(keys.clone());
            while let Some(RowBlock::Text(chunk)) = rows.next(Chunk::default())? {
                keys.learn_lines(&chunk.bytes);
            }
        }
        Ok(inferred)
    }
}

impl<'a> BlockReader<'a> {
    fn new(
        name: &str,
        header: TableRow,
        style: RowSyntax,
        kind: FormatKind<'a>,
        ready: impl IntoIterator<Item = RowBlock>,
    ) -> Result<BlockReader<'a>, Diagnostic> {
        if header.cells.len() > MAX_COLUMNS {
            return Err(too_large(name, &count(MAX_COLUMNS, "column"), "is it a table of usage?"));
        }
        let format = Arc::new(SourceFormat { name: name.into(), header, style, kind });
        Ok(BlockReader {
            format,
            notes: Vec::new(),
            print: None,
            has_next_part: false,
            above: Vec::new(),
            ready: ready.into_iter().collect(),
            chunks: None,
        })
    }

    /// Opens a source. The format is detected from the content, never from the name. `part` is an index among the
    /// sheets that the user has named.
    #[cfg_attr(not(feature = "xlsx"), allow(unused_variables))]
    pub fn open(
        source: &Arc<RetainedSource<'a>>,
        part: usize,
        inferred: &SchemaInference,
        options: &ReadOptions,
        vocabulary: Vocabulary,
    ) -> Result<BlockReader<'a>, Diagnostic> {
        let name = &source.name;
        if let Some(table) = source.table() {
            return BlockReader::new(
                name,
                table.header.clone(),
                table.style.clone(),
                FormatKind::Table(source.clone()),
                [RowBlock::Table],
            );
        }
        if let Some(columns) = source.columns() {
            let (header, blocks) = (columns.header.clone(), columns.blocks().map(RowBlock::Items));
            return BlockReader::new(
                name,
                header,
                RowSyntax::Delimited(b','),
                FormatKind::Columns(source.clone()),
                blocks,
            );
        }
        let (magic, reader, is_uncompressed) = source.bytes(options.progress.as_ref())?;
        let unsupported = |kind: &str, help: &str| {
            Err(Diagnostic::new(Code::BadFile, format!("`{name}` is {kind}")).with_help(help))
        };
        match magic[..] {
            #[cfg(feature = "parquet")]
            [b'P', b'A', b'R', b'1', ..] => {
                let file = super::parquet::ParquetFile::open(
                    name,
                    source.seekable(reader, is_uncompressed)?,
                    options.progress.clone(),
                )?;
                let (header, groups) = (file.header(), file.groups().into_iter().map(RowBlock::RowGroup));
                BlockReader::new(name, header, RowSyntax::Delimited(b','), FormatKind::Parquet(file), groups)
            }
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', ..] => {
                Err(super::feature_off(&format!("reading the Parquet file `{name}`"), "parquet"))
            }
            #[cfg(feature = "xlsx")]
            [b'P', b'K', 3, 4, ..] => {
                let sheet = super::panics::catch_panic(name, || {
                    super::workbook::read(
                        name,
                        source.seekable(reader, is_uncompressed)?,
                        part,
                        options,
                        vocabulary,
                    )
                })?;
                let kind = FormatKind::Workbook { is_from_1904: sheet.is_from_1904 };
                let rows = BlockReader::new(
                    &sheet.name,
                    sheet.header,
                    RowSyntax::Delimited(b','),
                    kind,
                    [RowBlock::Grid(sheet.rows)],
                )?;
                let has_next_part = part + 1 < options.sheets.len();
                Ok(BlockReader { notes: sheet.notes, above: sheet.above, has_next_part, ..rows })
            }
            #[cfg(not(feature = "xlsx"))]
            [b'P', b'K', 3, 4, ..] => {
                Err(super::feature_off(&format!("reading the workbook `{name}`"), "xlsx"))
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                unsupported("an old or encrypted workbook", "save it as xlsx without a password, or as CSV")
            }
            [0xfd, b'7', b'z', b'X', ..] | [b'B', b'Z', b'h', b'1'..=b'9', ..] | [b'7', b'z', 0xbc, ..] => {
                unsupported("compressed with neither gzip nor zstd", "unpack it first")
            }
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => unsupported("in UTF-32", "save it as UTF-8"),
            [b'%', b'P', b'D', b'F', ..] => unsupported("a PDF", "export the usage as CSV"),
            _ => BlockReader::of_text(source, reader, inferred, options, vocabulary),
        }
    }

    fn of_text(
        source: &RetainedSource,
        reader: ByteStream<'a>,
        inferred: &SchemaInference,
        options: &ReadOptions,
        vocabulary: Vocabulary,
    ) -> Result<BlockReader<'a>, Diagnostic> {
        let (name, length) = (
            &source.name,
            if source.is_repeatable() && inferred.sample.is_none() { CHUNK_SIZE } else { HEAD_SIZE },
        );
        let failed = |error| unreadable(name, &error);
        let (raw, reader) = peek(reader, length).map_err(failed)?;
        let own_sample = if raw.is_ascii() || inferred.sample.is_some() {
            Vec::new()
        } else {
            encoding::sample(&raw[..]).map_err(failed)?
        };
        let (encoding, warning) = encoding::detect(
            name,
            &raw,
            inferred.sample.as_ref().unwrap_or(&own_sample),
            options,
            vocabulary,
        );
        let (head, reader) = encoding::decoded(reader, &raw, encoding)
            .and_then(|reader| peek(reader, length))
            .map_err(failed)?;
        let mut rows = if json::is_json(&head) {
            BlockReader::of_json(name, &head, reader, inferred, options, vocabulary)?
        } else {
            let CsvFile { header, above, note, chunks } =
                CsvFile::open(name, &head, reader, CHUNK_SIZE, vocabulary)?;
            let rows = BlockReader::new(
                name,
                header,
                RowSyntax::Delimited(chunks.dialect.delimiter),
                FormatKind::Csv(chunks.dialect),
                [],
            )?;
            BlockReader { notes: note.into_iter().collect(), above, chunks: Some(chunks), ..rows }
        };
        rows.notes.extend(warning);
        let start = &head[..head.len().min(CHUNK_SIZE / 4)];
        Ok(BlockReader { print: Some(xxhash_rust::xxh3::xxh3_128(start)), ..rows })
    }

    fn of_json(
        name: &str,
        head: &[u8],
        reader: ByteStream<'a>,
        inferred: &SchemaInference,
        options: &ReadOptions,
        vocabulary: Vocabulary,
    ) -> Result<BlockReader<'a>, Diagnostic> {
        let mut keys = inferred.keys.clone().unwrap_or_default();
        if json::is_by_line(head, options, vocabulary) {
            let dialect = CsvDialect::of_lines(head);
            keys.learn_lines(head);
            let (header, style) =
                (TableRow::of_texts(1, &keys.titles), RowSyntax::Json(keys.titles.as_slice().into(), None));
            let rows =
                BlockReader::new(name, header, style, FormatKind::JsonLines(keys, dialect.newline), [])?;
            return Ok(BlockReader { chunks: Some(Chunker::new(name, reader, dialect, CHUNK_SIZE)), ..rows });
        }
        let mut bytes = Vec::new();
        reader
            .take(MAX_DOCUMENT_SIZE as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| unreadable(name, &error))?;
        if bytes.len() > MAX_DOCUMENT_SIZE {
            return Err(too_large(
                name,
                "512 MiB of JSON that is not one row a line",
                "write it as JSON Lines, which may be of any length",
            ));
        }
        let text = String::from_utf8(bytes).map_err(|_| super::not_text().diagnostic().under(name))?;
        let document = JsonDocument::read(name, text, options, vocabulary)?;
        let rows = document.rows.len();
        (0..rows).for_each(|row| keys.learn(&document.row(row)));
        if keys.titles.is_empty() {
            return Err(Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))
                .with_help("it has no object to read as a row"));
        }
        let (header, style) = (
            TableRow::of_texts(0, &keys.titles),
            RowSyntax::Json(keys.titles.as_slice().into(), Some(document.lines().into())),
        );
        let blocks = (0..rows)
            .step_by(DOCUMENT_ROWS_PER_BLOCK)
            .map(|first| RowBlock::Items(first..rows.min(first + DOCUMENT_ROWS_PER_BLOCK)));
        let warning = document.more.as_ref().map(|key| {
            let warning = Diagnostic::new(
                Code::DoubtfulFile,
                format!("`{name}` has `{key}`, so more pages may follow"),
            );
            warning.with_help("put all pages into one file, one after the other")
        });
        Ok(BlockReader {
            notes: warning.into_iter().collect(),
            ..BlockReader::new(name, header, style, FormatKind::JsonDocument(keys, document), blocks)?
        })
    }

    /// Text outside the table, which may state a unit or a zone: rows above the header, cells beside a sheet's first
    /// rows, and partition folders such as `unit=MB`. A folder is given line 0.
    pub fn remarks(&self) -> Vec<TableRow> {
        let folders = super::partitions(&self.format.name).into_iter();
        let folders = folders.filter(|(key, _)| super::kind_of(key).is_some() && !self.format.is_in_memory());
        let width = self.format.header.cells.len();
        let sheet = self
            .ready
            .iter()
            .filter_map(|block| if let RowBlock::Grid(grid) = block { Some(grid) } else { None });
        let beside = sheet.flat_map(|grid| {
            let rows = (0..grid.len().min(super::header::HEADER_SEARCH_ROWS))
                .filter(move |row| grid.width(*row) > width);
            rows.map(move |row| {
                let mut own = TableRow::copied(grid, row, grid.width(row));
                own.cells[..width].fill(super::TableCell::Text(String::new()));
                own
            })
        });
        self.above
            .iter()
            .cloned()
            .chain(beside)
            .chain(folders.map(|(key, value)| TableRow::of_texts(0, [key + ":", value])))
            .collect()
    }

    /// The next block. `spare` is a used chunk, whose memory is reused.
    pub fn next(&mut self, mut spare: Chunk) -> Result<Option<RowBlock>, Diagnostic> {
        match (self.ready.pop_front(), &mut self.chunks) {
            (None, Some(chunks)) => Ok(chunks.next(&mut spare)?.then_some(RowBlock::Text(spare))),
            (block, _) => Ok(block),
        }
    }

    /// Up to `blocks` first blocks, which `next` will still return.
    pub fn peek(&mut self, blocks: usize) -> Result<impl Iterator<Item = &RowBlock>, Diagnostic> {
        let mut chunk = Chunk::default();
        while self.ready.len() < blocks
            && self.chunks.as_mut().map_or(Ok(false), |chunks| chunks.next(&mut chunk))?
        {
            self.ready.push_back(RowBlock::Text(std::mem::take(&mut chunk)));
        }
        Ok(self.ready.iter().take(blocks))
    }
}
