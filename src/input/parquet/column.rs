//! Reads one column of one row group.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int32Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::values::ValueType;
use crate::input::cells::{NativeColumn, TextDictionary};

fn damage(cause: &str) -> ParquetError {
    ParquetError::General(cause.into())
}

/// The offset of a column chunk in the file, and its bytes.
struct ChunkBytes(u64, Bytes);

impl Length for ChunkBytes {
    fn len(&self) -> u64 {
        self.0 + self.1.len() as u64
    }
}

impl ChunkReader for ChunkBytes {
    type T = <Bytes as ChunkReader>::T;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        self.1.get_read(start.wrapping_sub(self.0))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.1.get_bytes(start.wrapping_sub(self.0), length)
    }
}

/// Pages that have been read and decompressed, to be served to a column reader again.
struct DecompressedPages(VecDeque<Page>);

impl Iterator for DecompressedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.0.pop_front().map(Ok)
    }
}

impl PageReader for DecompressedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(self.0.front().map(|page| PageMetadata {
            num_rows: None,
            num_levels: Some(page.num_values() as usize),
            is_dict: page.is_dictionary_page(),
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

/// A reader of one column chunk, with the values of the current batch.
pub struct ParquetColumn {
    reader: ColumnReader,
    value_type: ValueType,
    /// The definition level of a value that is not null.
    defined: i16,
    levels: Vec<i16>,
    /// The current batch is in `integers`, or in `indices` into `words`, or else in `texts`. Integers are written to
    /// `texts` only on demand.
    integers: Vec<i64>,
    indices: Vec<i32>,
    words: Option<TextDictionary>,
    texts: OnceCell<Vec<Box<[u8]>>>,
}

/// If all data pages are dictionary-encoded, takes the texts out of the dictionary page and writes the numbers 1, 2,
/// ... in their place. Read as 32-bit integers, the column then yields indices into the returned list, so each text is
/// decoded once instead of once a row. Index 0 is the empty text, for nulls.
fn take_dictionary(pages: &mut VecDeque<Page>) -> Option<TextDictionary> {
    let is_index =
        |page: &Page| matches!(page.encoding(), Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY);
    let are_indices = pages.iter().skip(1).all(is_index);
    let Page::DictionaryPage { buf, num_values, .. } = pages.front_mut().filter(|_| are_indices)? else {
        return None;
    };
    let (mut words, mut rest) = (vec![Box::default()], &buf[..]);
    for _ in 0..*num_values {
        let (length, after) = rest.split_first_chunk()?;
        let (word, after) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        words.push(word.into());
        rest = after;
    }
    *buf = (1..=*num_values).flat_map(u32::to_le_bytes).collect();
    Some(words.into())
}

/// Reads the next `rows` rows into `values`, with `null` for each row that has no value.
fn read<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    (levels, defined): (&mut Vec<i16>, i16),
    values: &mut Vec<T::T>,
    null: T::T,
) -> Result<()> {
    levels.clear();
    values.clear();
    if reader.read_records(rows, Some(levels), None, values)?.0 != rows {
        return Err(damage("a column ends before its rows do"));
    }
    if values.len() < rows {
        let mut present = std::mem::take(values).into_iter();
        values.extend(levels.iter().map(|level| {
            (*level == defined).then(|| present.next()).flatten().unwrap_or_else(|| null.clone())
        }));
    }
    if values.len() == rows { Ok(()) } else { Err(damage("a column has too few values")) }
}

/// Reads the next `rows` rows, and converts each value with `text`. A null is empty.
fn texts<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    (levels, defined): (&mut Vec<i16>, i16),
    text: impl Fn(&T::T) -> Box<[u8]>,
) -> Result<Vec<Box<[u8]>>> {
    let mut values = Vec::new();
    read(reader, rows, (levels, defined), &mut values, T::T::default())?;
    let is_null = |row: usize| levels.get(row).is_some_and(|level| *level != defined);
    Ok(values
        .iter()
        .enumerate()
        .map(|(row, value)| if is_null(row) { Box::default() } else { text(value) })
        .collect())
}

impl ParquetColumn {
    pub fn open(
        file: &impl ChunkReader,
        chunk: &ColumnChunkMetaData,
        value_type: ValueType,
        rows: usize,
    ) -> Result<ParquetColumn> {
        let ((start, length), own) = (chunk.byte_range(), chunk.column_descr_ptr());
        let slice = Arc::new(ChunkBytes(start, file.get_bytes(start, length as usize)?));
        let (mut pages, defined) =
            (SerializedPageReader::new(slice, chunk, rows, None)?, own.max_def_level());
        let is_text = own.physical_type() == Physical::BYTE_ARRAY && value_type == ValueType::Other;
        let (reader, words) = if is_text && pages.peek_next_page()?.is_some_and(|page| page.is_dict) {
            let mut pages = pages.collect::<Result<VecDeque<Page>>>()?;
            let (words, pages) = (take_dictionary(&mut pages), Box::new(DecompressedPages(pages)));
            let indices = ColumnDescriptor::new(
                Type::primitive_type_builder("index", Physical::INT32).build()?.into(),
                defined,
                0,
                own.path().clone(),
            );
            match words {
                Some(_) => (
                    ColumnReader::Int32ColumnReader(ColumnReaderImpl::<Int32Type>::new(
                        indices.into(),
                        pages,
                    )),
                    words,
                ),
                None => (get_column_reader(own, pages), None),
            }
        } else {
            (get_column_reader(own, Box::new(pages)), None)
        };
        let (levels, integers, indices, texts) = Default::default();
        Ok(ParquetColumn { reader, value_type, defined, levels, integers, indices, words, texts })
    }

    /// Reads the next batch of `rows` rows.
    pub fn advance(&mut self, rows: usize) -> Result<()> {
        let (levels, value_type) = ((&mut self.levels, self.defined), self.value_type);
        let shown = |text: String| text.into_bytes().into_boxed_slice();
        self.texts.take();
        let own = match (&mut self.reader, &self.words) {
            (ColumnReader::Int32ColumnReader(reader), Some(words)) => {
                read(reader, rows, levels, &mut self.indices, 0)?;
                let highest = self.indices.iter().map(|index| index.cast_unsigned()).max().unwrap_or(0);
                return if (highest as usize) < words.len() {
                    Ok(())
                } else {
                    Err(damage("a value is not in its dictionary"))
                };
            }
            (ColumnReader::Int64ColumnReader(reader), _) => {
                return read(reader, rows, levels, &mut self.integers, NativeColumn::NULL);
            }
            (ColumnReader::Int32ColumnReader(reader), None) => {
                read(reader, rows, levels, &mut self.indices, 0)?;
                let widened = |(row, value): (usize, &i32)| match self.levels.get(row) {
                    Some(level) if *level != self.defined => NativeColumn::NULL,
                    _ if value_type == ValueType::Unsigned => value.cast_unsigned().into(),
                    _ => (*value).into(),
                };
                self.integers = self.indices.iter().enumerate().map(widened).collect();
                return Ok(());
            }
            (ColumnReader::BoolColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| shown(value.to_string()))?
            }
            // A float is read as the shortest decimal that converts back to it, which is the number that its writer
            // most likely had.
            (ColumnReader::FloatColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| shown(value_type.float(value)))?
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| shown(value_type.float(value)))?
            }
            (ColumnReader::Int96ColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| shown(value_type.int96(value)))?
            }
            (ColumnReader::ByteArrayColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| value_type.bytes(value.data(), false))?
            }
            (ColumnReader::FixedLenByteArrayColumnReader(reader), _) => {
                texts(reader, rows, levels, |value| value_type.bytes(value.data(), true))?
            }
        };
        self.texts = own.into();
        Ok(())
    }

    pub fn is_number(&self) -> bool {
        self.value_type.is_number()
            || matches!(self.reader, ColumnReader::FloatColumnReader(_) | ColumnReader::DoubleColumnReader(_))
    }

    pub fn typed(&self) -> Option<NativeColumn<'_>> {
        match (self.value_type, &self.words) {
            (_, Some(words)) => Some(NativeColumn::Words(&self.indices, words)),
            _ if self.integers.is_empty() => None,
            (ValueType::Decimal(places @ 0..=18), _) => {
                Some(NativeColumn::Decimals(&self.integers, places as u8))
            }
            (ValueType::Timestamp(step, is_utc), _) => {
                Some(NativeColumn::Times(&self.integers, step, is_utc))
            }
            _ => None,
        }
    }

    pub fn text(&self, row: usize) -> &[u8] {
        if let Some(words) = &self.words {
            return &words[self.indices[row] as usize];
        }
        let text = |(row, value): (usize, &i64)| {
            // In an unsigned column, the bits that stand for a null are also the number 2^63.
            let is_there = self.value_type == ValueType::Unsigned
                && self.levels.get(row).is_none_or(|own| *own == self.defined);
            if *value == NativeColumn::NULL && !is_there {
                Box::default()
            } else {
                self.value_type.integer(*value).into_bytes().into()
            }
        };
        &self.texts.get_or_init(|| self.integers.iter().enumerate().map(text).collect())[row]
    }
}
