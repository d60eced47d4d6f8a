//! Typed columns that a program holds in memory. They are read as the columns of a Parquet file are.

use std::cell::OnceCell;
use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use rust_decimal::Decimal;

use super::cells::{NativeColumn, format_time};
use super::{Cells, TableRow};

const ROWS_PER_BLOCK: usize = 8192;

/// The decoder's fast path takes no more decimal places than this.
const MAX_PLACES: u32 = 18;

/// Texts laid end to end, with the offset at which each ends.
#[derive(Debug, Clone, Default)]
pub struct PackedTexts {
    joined: String,
    ends: Vec<usize>,
}

impl PackedTexts {
    /// A null is stored as an empty text.
    fn of(values: impl Iterator<Item = Option<impl std::fmt::Display>>) -> PackedTexts {
        let mut texts = PackedTexts::default();
        for value in values {
            value.into_iter().for_each(|value| _ = write!(texts.joined, "{value}"));
            texts.ends.push(texts.joined.len());
        }
        texts
    }

    fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.joined.as_bytes()[start..self.ends[index]]
    }
}

/// The values of one column. Among integers, `NativeColumn::NULL` stands for a null.
#[derive(Debug, Clone)]
pub enum ColumnValues {
    /// Mantissas that all have this many decimal places.
    Scaled(Vec<i64>, u8),
    /// Numbers that do not fit 64 bits at one scale, in plain decimal notation.
    WideNumbers(PackedTexts),
    /// Nanoseconds since 1970, and whether they count in UTC rather than on a local clock.
    Times(Vec<i64>, bool),
    Texts(PackedTexts),
}

impl ColumnValues {
    pub fn numbers(values: Vec<Option<Decimal>>) -> ColumnValues {
        let places = values.iter().flatten().map(Decimal::scale).fold(0, u32::max);
        let mantissa = |value: &Option<Decimal>| {
            let Some(value) = value else { return Some(NativeColumn::NULL) };
            let scaled = value.mantissa().checked_mul(10i128.pow(places - value.scale()))?;
            i64::try_from(scaled).ok().filter(|scaled| *scaled != NativeColumn::NULL)
        };
        match (places <= MAX_PLACES).then(|| values.iter().map(mantissa).collect()).flatten() {
            Some(mantissas) => ColumnValues::Scaled(mantissas, places as u8),
            None => {
                ColumnValues::WideNumbers(PackedTexts::of(values.iter().map(|own| Some((*own)?.normalize()))))
            }
        }
    }

    pub fn times(values: impl Iterator<Item = Option<i64>>, is_utc: bool) -> ColumnValues {
        // The least count must be refused as a time out of range, and not be taken for a null.
        let count =
            |value: Option<i64>| value.map_or(NativeColumn::NULL, |count| count.max(NativeColumn::NULL + 1));
        ColumnValues::Times(values.map(count).collect(), is_utc)
    }

    pub fn texts(values: impl Iterator<Item = Option<impl AsRef<str>>>) -> ColumnValues {
        let mut texts = PackedTexts::default();
        for value in values {
            texts.joined.extend(value.as_ref().map(AsRef::as_ref));
            texts.ends.push(texts.joined.len());
        }
        ColumnValues::Texts(texts)
    }

    pub fn len(&self) -> usize {
        match self {
            ColumnValues::Scaled(values, _) | ColumnValues::Times(values, _) => values.len(),
            ColumnValues::WideNumbers(texts) | ColumnValues::Texts(texts) => texts.ends.len(),
        }
    }
}

/// Columns of equal length, one for each title of the header.
#[derive(Debug)]
pub struct TypedColumns {
    pub name: String,
    pub header: TableRow,
    pub columns: Vec<ColumnValues>,
}

impl TypedColumns {
    /// The ranges of rows that threads decode one at a time.
    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let rows = self.columns.first().map_or(0, ColumnValues::len);
        (0..rows).step_by(ROWS_PER_BLOCK).map(move |start| start..rows.min(start + ROWS_PER_BLOCK))
    }

    pub fn block(&self, rows: Range<usize>) -> ColumnBlock<'_> {
        ColumnBlock { columns: &self.columns, rows, written: vec![OnceCell::new(); self.columns.len()] }
    }
}

/// Some rows of typed columns.
pub struct ColumnBlock<'a> {
    columns: &'a [ColumnValues],
    rows: Range<usize>,
    /// The numbers or times of each column as text, made only if a message or a field of text needs them.
    written: Vec<OnceCell<PackedTexts>>,
}

impl ColumnBlock<'_> {
    fn written<T: std::fmt::Display>(
        &self,
        column: usize,
        values: &[i64],
        show: impl Fn(i64) -> T,
    ) -> &PackedTexts {
        let values = values[self.rows.clone()].iter();
        self.written[column].get_or_init(|| {
            PackedTexts::of(values.map(|value| (*value != NativeColumn::NULL).then(|| show(*value))))
        })
    }
}

impl Cells for ColumnBlock<'_> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn cell(&self, row: usize, column: usize) -> &[u8] {
        match &self.columns[column] {
            ColumnValues::WideNumbers(texts) | ColumnValues::Texts(texts) => texts.get(self.rows.start + row),
            ColumnValues::Scaled(mantissas, places) => self
                .written(column, mantissas, |own| Decimal::new(own, (*places).into()).normalize())
                .get(row),
            ColumnValues::Times(counts, is_utc) => {
                const PER_SECOND: i64 = 1_000_000_000;
                let show = |own: i64| {
                    format_time(own.div_euclid(PER_SECOND).into(), own.rem_euclid(PER_SECOND).into(), *is_utc)
                };
                self.written(column, counts, show).get(row)
            }
        }
    }

    fn is_number(&self, _: usize, column: usize) -> bool {
        matches!(self.columns[column], ColumnValues::Scaled(..) | ColumnValues::WideNumbers(_))
    }

    fn typed(&self, column: usize) -> Option<NativeColumn<'_>> {
        match &self.columns[column] {
            ColumnValues::Scaled(mantissas, places) => {
                Some(NativeColumn::Decimals(&mantissas[self.rows.clone()], *places))
            }
            ColumnValues::Times(counts, is_utc) => {
                Some(NativeColumn::Times(&counts[self.rows.clone()], 1, *is_utc))
            }
            ColumnValues::WideNumbers(_) | ColumnValues::Texts(_) => None,
        }
    }

    /// Rows are counted as the lines of a file whose header is line 1.
    fn line(&self, row: usize) -> u64 {
        (self.rows.start + row) as u64 + 2
    }

    fn text(&self, row: usize) -> Arc<str> {
        let cell = |column| String::from_utf8_lossy(self.cell(row, column)).replace(['\r', '\n'], " ");
        TableRow::of_texts(0, (0..self.columns.len()).map(cell)).text
    }
}
