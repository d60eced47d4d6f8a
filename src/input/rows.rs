//! Opens a source of any format, and hands out its rows in blocks that threads can parse on their own.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use super::csv::{CHUNK_SIZE, Chunk, Chunks, CsvFile, Dialect};
use super::format::Kind;
use super::json::{self, Document, Keys};
use super::source::{FIRST_PART, Reader, peek};
use super::{
    Block, Cells, Format, Guide, Hints, Kept, MOST_COLUMNS, Style, TableRow, encoding, too_large, unreadable,
};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::count;

/// JSON that is not one row a line is held in memory.
const LARGEST_DOCUMENT: usize = 512 << 20;
const ITEMS_AT_ONCE: usize = 2048;

/// What a look at the whole of a text has shown, where its start was not enough.
#[derive(Default)]
pub struct Study {
    sample: Option<Vec<u8>>,
    keys: Option<Keys>,
}

pub struct Rows<'a> {
    pub format: Arc<Format<'a>>,
    pub notes: Vec<Diagnostic>,
    /// The same for two texts that start alike.
    pub print: Option<u128>,
    /// Whether the user has named a further sheet.
    pub has_next_part: bool,
    /// The rows above its header.
    above: Vec<TableRow>,
    ready: VecDeque<Block>,
    chunks: Option<Chunks<'a>>,
}

impl Study {
    pub fn of(kept: &Arc<Kept>, hints: &Hints, guide: Guide) -> Result<Study, Diagnostic> {
        let (magic, reader, _) = kept.bytes(None)?;
        let has_no_text = kept.table().is_some() || kept.columns().is_some();
        if has_no_text || magic.starts_with(b"PAR1") || magic.starts_with(b"PK\x03\x04") {
            return Ok(Study::default());
        }
        let sample = Some(encoding::sample(reader).map_err(|error| unreadable(&kept.name, &error))?);
        let mut study = Study { sample, keys: None };
        let mut rows = Rows::open(kept, 0, &study, &Hints { progress: None, ..hints.clone() }, guide)?;
        if let Kind::Lines(keys, _) = &rows.format.kind {
            let keys = study.keys.insert(keys.clone());
            while let Some(Block::Text(chunk)) = rows.next(Chunk::default())? {
                keys.learn_lines(&chunk.bytes);
            }
        }
        Ok(study)
    }
}

impl<'a> Rows<'a> {
    fn new(
        name: &str,
        header: TableRow,
        style: Style,
        kind: Kind<'a>,
        ready: impl IntoIterator<Item = Block>,
    ) -> Result<Rows<'a>, Diagnostic> {
        if header.cells.len() > MOST_COLUMNS {
            return Err(too_large(name, &count(MOST_COLUMNS, "column"), "is it a table of usage?"));
        }
        let format = Arc::new(Format { name: name.into(), header, style, kind });
        Ok(Rows {
            format,
            notes: Vec::new(),
            print: None,
            has_next_part: false,
            above: Vec::new(),
            ready: ready.into_iter().collect(),
            chunks: None,
        })
    }

    /// The format is told by the content, whatever the name says.
    #[cfg_attr(not(feature = "xlsx"), allow(unused_variables))]
    pub fn open(
        kept: &Arc<Kept<'a>>,
        part: usize,
        study: &Study,
        hints: &Hints,
        guide: Guide,
    ) -> Result<Rows<'a>, Diagnostic> {
        let name = &kept.name;
        if let Some(table) = kept.table() {
            return Rows::new(
                name,
                table.header.clone(),
                table.style.clone(),
                Kind::Table(kept.clone()),
                [Block::Table],
            );
        }
        if let Some(columns) = kept.columns() {
            let (header, blocks) = (columns.header.clone(), columns.blocks().map(Block::Items));
            return Rows::new(name, header, Style::Delimited(b','), Kind::Columns(kept.clone()), blocks);
        }
        let (magic, reader, is_plain) = kept.bytes(hints.progress.as_ref())?;
        let foreign = |kind: &str, help: &str| {
            Err(Diagnostic::new(Code::BadFile, format!("`{name}` is {kind}")).with_help(help))
        };
        match magic[..] {
            #[cfg(feature = "parquet")]
            [b'P', b'A', b'R', b'1', ..] => {
                let file = super::parquet::Parquet::open(
                    name,
                    kept.whole(reader, is_plain)?,
                    hints.progress.clone(),
                )?;
                let (header, groups) = (file.header(), file.groups().into_iter().map(Block::Group));
                Rows::new(name, header, Style::Delimited(b','), Kind::Parquet(file), groups)
            }
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', ..] => {
                Err(super::feature_off(&format!("reading the Parquet file `{name}`"), "parquet"))
            }
            #[cfg(feature = "xlsx")]
            [b'P', b'K', 3, 4, ..] => {
                let sheet = super::guard::guarded(name, || {
                    super::workbook::read(name, kept.whole(reader, is_plain)?, part, hints, guide)
                })?;
                let kind = Kind::Workbook { is_from_1904: sheet.is_from_1904 };
                let rows = Rows::new(
                    &sheet.name,
                    sheet.header,
                    Style::Delimited(b','),
                    kind,
                    [Block::Grid(sheet.rows)],
                )?;
                let has_next_part = part + 1 < hints.sheets.len();
                Ok(Rows { notes: sheet.notes, above: sheet.above, has_next_part, ..rows })
            }
            #[cfg(not(feature = "xlsx"))]
            [b'P', b'K', 3, 4, ..] => {
                Err(super::feature_off(&format!("reading the workbook `{name}`"), "xlsx"))
            }
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                foreign("an old or encrypted workbook", "save it as xlsx without a password, or as CSV")
            }
            [0xfd, b'7', b'z', b'X', ..] | [b'B', b'Z', b'h', b'1'..=b'9', ..] | [b'7', b'z', 0xbc, ..] => {
                foreign("compressed with neither gzip nor zstd", "unpack it first")
            }
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => foreign("in UTF-32", "save it as UTF-8"),
            [b'%', b'P', b'D', b'F', ..] => foreign("a PDF", "export the usage as CSV"),
            _ => Rows::of_text(kept, reader, study, hints, guide),
        }
    }

    fn of_text(
        kept: &Kept,
        reader: Reader<'a>,
        study: &Study,
        hints: &Hints,
        guide: Guide,
    ) -> Result<Rows<'a>, Diagnostic> {
        let (name, length) =
            (&kept.name, if kept.can_repeat() && study.sample.is_none() { CHUNK_SIZE } else { FIRST_PART });
        let failed = |error| unreadable(name, &error);
        let (raw, reader) = peek(reader, length).map_err(failed)?;
        let own_sample = if raw.is_ascii() || study.sample.is_some() {
            Vec::new()
        } else {
            encoding::sample(&raw[..]).map_err(failed)?
        };
        let (encoding, warning) =
            encoding::detect(name, &raw, study.sample.as_ref().unwrap_or(&own_sample), hints, guide);
        let (head, reader) = encoding::decoded(reader, &raw, encoding)
            .and_then(|reader| peek(reader, length))
            .map_err(failed)?;
        let mut rows = if json::is_json(&head) {
            Rows::of_json(name, &head, reader, study, hints, guide)?
        } else {
            let CsvFile { header, above, note, chunks } =
                CsvFile::open(name, &head, reader, CHUNK_SIZE, guide)?;
            let rows = Rows::new(
                name,
                header,
                Style::Delimited(chunks.dialect.delimiter),
                Kind::Csv(chunks.dialect),
                [],
            )?;
            Rows { notes: note.into_iter().collect(), above, chunks: Some(chunks), ..rows }
        };
        rows.notes.extend(warning);
        let start = &head[..head.len().min(CHUNK_SIZE / 4)];
        Ok(Rows { print: Some(xxhash_rust::xxh3::xxh3_128(start)), ..rows })
    }

    fn of_json(
        name: &str,
        head: &[u8],
        reader: Reader<'a>,
        study: &Study,
        hints: &Hints,
        guide: Guide,
    ) -> Result<Rows<'a>, Diagnostic> {
        let mut keys = study.keys.clone().unwrap_or_default();
        if json::is_by_line(head, hints, guide) {
            let dialect = Dialect::of_lines(head);
            keys.learn_lines(head);
            let (header, style) =
                (TableRow::of_texts(1, &keys.titles), Style::Json(keys.titles.as_slice().into(), None));
            let rows = Rows::new(name, header, style, Kind::Lines(keys, dialect.newline), [])?;
            return Ok(Rows { chunks: Some(Chunks::new(name, reader, dialect, CHUNK_SIZE)), ..rows });
        }
        let mut bytes = Vec::new();
        reader
            .take(LARGEST_DOCUMENT as u64 + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| unreadable(name, &error))?;
        if bytes.len() > LARGEST_DOCUMENT {
            return Err(too_large(
                name,
                "512 MiB of JSON that is not one row a line",
                "write it as JSON Lines, which may be of any length",
            ));
        }
        let text = String::from_utf8(bytes).map_err(|_| super::not_text().diagnostic().under(name))?;
        let document = Document::read(name, text, hints, guide)?;
        let rows = document.rows.len();
        (0..rows).for_each(|row| keys.learn(&document.row(row)));
        if keys.titles.is_empty() {
            return Err(Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))
                .with_help("it has no object to read as a row"));
        }
        let (header, style) = (
            TableRow::of_texts(0, &keys.titles),
            Style::Json(keys.titles.as_slice().into(), Some(document.lines().into())),
        );
        let blocks = (0..rows)
            .step_by(ITEMS_AT_ONCE)
            .map(|first| Block::Items(first..rows.min(first + ITEMS_AT_ONCE)));
        let warning = document.more.as_ref().map(|key| {
            let warning = Diagnostic::new(
                Code::DoubtfulFile,
                format!("`{name}` has `{key}`, so more pages may follow"),
            );
            warning.with_help("put all pages into one file, one after the other")
        });
        Ok(Rows {
            notes: warning.into_iter().collect(),
            ..Rows::new(name, header, style, Kind::Document(keys, document), blocks)?
        })
    }

    /// What is said outside the table: above its header, beside its first rows or, with a line of 0, by a folder such as `unit=MB`.
    pub fn remarks(&self) -> Vec<TableRow> {
        let folders = super::partitions(&self.format.name).into_iter();
        let folders = folders.filter(|(key, _)| super::kind_of(key).is_some() && !self.format.is_in_memory());
        let width = self.format.header.cells.len();
        let sheet = self
            .ready
            .iter()
            .filter_map(|block| if let Block::Grid(grid) = block { Some(grid) } else { None });
        let beside = sheet.flat_map(|grid| {
            let rows =
                (0..grid.len().min(super::header::FIRST_ROWS)).filter(move |row| grid.width(*row) > width);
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

    /// `spare` lends its memory.
    pub fn next(&mut self, mut spare: Chunk) -> Result<Option<Block>, Diagnostic> {
        match (self.ready.pop_front(), &mut self.chunks) {
            (None, Some(chunks)) => Ok(chunks.next(&mut spare)?.then_some(Block::Text(spare))),
            (block, _) => Ok(block),
        }
    }

    /// The first blocks, which `next` will still give.
    pub fn peek(&mut self, blocks: usize) -> Result<impl Iterator<Item = &Block>, Diagnostic> {
        let mut chunk = Chunk::default();
        while self.ready.len() < blocks
            && self.chunks.as_mut().map_or(Ok(false), |chunks| chunks.next(&mut chunk))?
        {
            self.ready.push_back(Block::Text(std::mem::take(&mut chunk)));
        }
        Ok(self.ready.iter().take(blocks))
    }
}
