//! Reads Parquet files, a row group at a time and only the columns that are needed.

mod column;
mod flatbuffer;
mod schema;
mod values;

use std::io::{Seek, SeekFrom};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};

use super::block::RowGroup;
use super::cells::{Cells, NativeColumn, UnusableCell};
use super::panics::catch_panic;
use super::source::Seekable;
use super::{TableRow, damaged, too_large};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;
use column::ParquetColumn;
use schema::RangeIndex;
use values::ValueType;

const ROWS_PER_BATCH: usize = 4096;

/// The largest column chunk, in bytes. A column chunk is one column of one row group.
const MAX_CHUNK_SIZE: i64 = 512 << 20;

/// Runs a call of the Parquet library, and reports its error or its panic as damage to the file `name`.
fn or_damaged<T>(name: &str, read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, Diagnostic> {
    catch_panic(name, || {
        read().map_err(|error| damaged(name, &error.to_string().trim_start_matches("Parquet error: ")))
    })
}

/// The file as the Parquet library reads it. Threads share it, so each seek and read happens under one lock.
struct SharedFile {
    bytes: Mutex<Seekable>,
    length: u64,
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for SharedFile {
    type T = std::io::Cursor<Bytes>;

    /// The library uses this only for the file's footer, so 64 KiB is enough.
    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        self.get_bytes(start, self.length.saturating_sub(start).min(1 << 16) as usize)
            .map(std::io::Cursor::new)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if start.checked_add(length as u64).is_none_or(|end| end > self.length) {
            return Err(ParquetError::General("a part lies beyond its end".into()));
        }
        Ok(self.bytes.lock().unwrap_or_else(PoisonError::into_inner).part(start, length)?)
    }
}

/// An opened file with its metadata.
pub struct ParquetFile {
    name: String,
    file: SharedFile,
    metadata: ParquetMetaData,
    value_types: Vec<ValueType>,
    /// The pandas index that is stored only in the metadata. It is read as an extra, last column.
    index: Option<RangeIndex>,
    /// Counts the bytes of the row groups that have been read.
    progress: Option<Arc<AtomicU64>>,
}

impl ParquetFile {
    pub fn open(
        name: &str,
        mut file: Seekable,
        progress: Option<Arc<AtomicU64>>,
    ) -> Result<ParquetFile, Diagnostic> {
        let length = file.seek(SeekFrom::End(0)).map_err(|error| super::unreadable(name, &error))?;
        let file = SharedFile { bytes: Mutex::new(file), length };
        let metadata = or_damaged(name, || ParquetMetaDataReader::new().parse_and_finish(&file))?;
        let rows = metadata
            .row_groups()
            .iter()
            .try_fold(0u32, |sum, group| sum.checked_add(group.num_rows().try_into().ok()?));
        if rows.map(i64::from) != Some(metadata.file_metadata().num_rows()) {
            return Err(damaged(name, &"its row groups do not add up to its rows"));
        }
        let value_types = catch_panic(name, || {
            let fits =
                |own: &Vec<ValueType>| own.len() == metadata.file_metadata().schema_descr().num_columns();
            let value_types = schema::value_types(metadata.file_metadata()).filter(fits);
            value_types.ok_or_else(|| damaged(name, &"the types in its metadata cannot be read"))
        })?;
        let index = schema::range_index(metadata.file_metadata());
        Ok(ParquetFile { name: name.into(), file, metadata, value_types, index, progress })
    }

    pub fn header(&self) -> TableRow {
        TableRow::of_texts(
            1,
            self.metadata
                .file_metadata()
                .schema_descr()
                .columns()
                .iter()
                .map(|column| column.path().string())
                .chain(self.index.iter().map(|own| own.name.clone())),
        )
    }

    pub fn groups(&self) -> Vec<RowGroup> {
        let sizes = self.metadata.row_groups().iter().map(|group| group.num_rows() as u64).enumerate();
        sizes
            .scan(1, |next, (index, rows)| {
                Some(RowGroup { index, first_row: std::mem::replace(next, *next + rows) })
            })
            .collect()
    }

    /// Passes the rows of a group to `take` in batches, until `take` returns false.
    pub fn read(
        &self,
        RowGroup { index, first_row: first }: RowGroup,
        needed: &[bool],
        mut take: impl FnMut(&ParquetBatch) -> bool,
    ) -> Result<(), Diagnostic> {
        let (name, group) = (&self.name, self.metadata.row_group(index));
        let (mut rows, mut left) = (
            ParquetBatch { columns: Vec::new(), index: Vec::new(), first, count: 0 },
            group.num_rows() as usize,
        );
        for ((chunk, value_type), is_needed) in
            group.columns().iter().zip(&self.value_types).zip(needed).filter(|_| left > 0)
        {
            if *is_needed && chunk.uncompressed_size().max(chunk.compressed_size()) > MAX_CHUNK_SIZE {
                return Err(too_large(
                    name,
                    "512 MiB in one column of a row group",
                    "write it with smaller row groups",
                ));
            }
            if *is_needed && chunk.column_descr().max_rep_level() > 0 {
                let message =
                    format!("the column {} of `{name}` holds lists", quote(&chunk.column_path().string()));
                return Err(
                    Diagnostic::new(Code::BadColumn, message).with_help("give each value a row of its own")
                );
            }
            rows.columns.push(
                is_needed
                    .then(|| or_damaged(name, || ParquetColumn::open(&self.file, chunk, *value_type, left)))
                    .transpose()?,
            );
        }
        while left > 0 {
            (rows.first, rows.count) = (rows.first + rows.count as u64, left.min(ROWS_PER_BATCH));
            or_damaged(name, || {
                rows.columns.iter_mut().flatten().try_for_each(|column| column.advance(rows.count))
            })?;
            if let Some(index) = self.index.as_ref().filter(|_| needed.get(rows.columns.len()) == Some(&true))
            {
                let value = |row: usize| index.start + index.step * i128::from(rows.first + row as u64 - 1);
                rows.index = (0..rows.count).map(|row| value(row).to_string()).collect();
            }
            left = if take(&rows) { left - rows.count } else { 0 };
        }
        if let Some(progress) = &self.progress {
            let sizes = group.columns().iter().map(|chunk| chunk.compressed_size() as u64);
            progress.fetch_add(sizes.fold(0, u64::saturating_add), Ordering::Relaxed);
        }
        Ok(())
    }
}

/// Some consecutive rows of a row group.
pub struct ParquetBatch {
    /// `None` for a column that is not needed.
    columns: Vec<Option<ParquetColumn>>,
    /// The values of the range index, if it is needed.
    index: Vec<String>,
    first: u64,
    count: usize,
}

impl ParquetBatch {
    fn column(&self, column: usize) -> Option<&ParquetColumn> {
        self.columns.get(column)?.as_ref()
    }
}

impl Cells for ParquetBatch {
    fn len(&self) -> usize {
        self.count
    }

    fn cell(&self, row: usize, column: usize) -> &[u8] {
        match self.columns.get(column) {
            Some(own) => own.as_ref().map_or(b"", |own| own.text(row)),
            None => self.index.get(row).map_or(b"", String::as_bytes),
        }
    }

    fn is_number(&self, _: usize, column: usize) -> bool {
        self.column(column).is_some_and(ParquetColumn::is_number)
    }

    fn typed(&self, column: usize) -> Option<NativeColumn<'_>> {
        self.column(column)?.typed()
    }

    fn line(&self, row: usize) -> u64 {
        self.first + row as u64
    }

    fn text(&self, row: usize) -> Arc<str> {
        let cell = |column| {
            UnusableCell::shown(&String::from_utf8_lossy(self.cell(row, column))).replace(['\r', '\n'], " ")
        };
        TableRow::of_texts(0, (0..self.columns.len() + usize::from(!self.index.is_empty())).map(cell)).text
    }
}
