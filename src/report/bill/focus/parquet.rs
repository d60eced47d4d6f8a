//! FOCUS as Parquet, with exact decimals and UTC timestamps.

use std::io::{self, Write};

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, FixedLenByteArrayType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::parser::parse_message_type;

use super::{FocusColumn, FocusExport, FocusRow, FocusText, PLACES};
use crate::base::num::Num;
use crate::base::time::Instant;
use crate::engine::Bill;

const ROWS_PER_GROUP: usize = 50_000;
/// The precision of a decimal column.
const DIGITS: u32 = 38;

pub fn write_parquet(out: &mut dyn Write, export: &FocusExport, bill: &Bill) -> io::Result<()> {
    let (columns, keys) = (export.columns(), export.tariff.key_names());
    let field = |(name, column): &(String, FocusColumn)| match column {
        FocusColumn::Text(_) | FocusColumn::Key(_) => format!("optional binary {name} (STRING);"),
        FocusColumn::Number(_) => {
            format!("optional fixed_len_byte_array(16) {name} (DECIMAL({DIGITS},{PLACES}));")
        }
        FocusColumn::Time(_) => format!("optional int64 {name} (TIMESTAMP(MICROS,true));"),
    };
    let schema = parse_message_type(&format!(
        "message focus {{ {} }}",
        columns.iter().map(field).collect::<String>()
    ))?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), properties.into())?;
    let mut rows = bill.lines().flat_map(|line| export.rows(line)).peekable();
    while rows.peek().is_some() {
        let (rows, mut group): (Vec<FocusRow>, _) =
            (rows.by_ref().take(ROWS_PER_GROUP).collect(), file.next_row_group()?);
        for (_, column) in &columns {
            group
                .next_column()?
                .into_iter()
                .try_for_each(|writer| write_column(writer, *column, &rows, &keys))?;
        }
        group.close()?;
        out.write_all(&std::mem::take(file.inner_mut()))?;
    }
    out.write_all(&file.into_inner()?)
}

fn write_column(
    writer: SerializedColumnWriter,
    column: FocusColumn,
    rows: &[FocusRow],
    keys: &[&str],
) -> Result<()> {
    let text = |text: FocusText| text.filter(|text| !text.is_empty()).map(|text| ByteArray::from(&*text));
    let decimal = |number: Num| {
        let scaled =
            scaled_integer(&number, PLACES).filter(|scaled| scaled.unsigned_abs() < 10u128.pow(DIGITS));
        let scaled = scaled.ok_or_else(|| {
            ParquetError::General(format!("{number} is too large for a decimal; write CSV"))
        })?;
        Ok(ByteArray::from(scaled.to_be_bytes().to_vec()).into())
    };
    let micros = |instant| {
        scaled_integer(&Instant::from_seconds(0).seconds_until(instant), 6).map(|count| count as i64)
    };
    match column {
        FocusColumn::Text(own) => {
            write_nullable::<ByteArrayType>(writer, rows.iter().map(|row| text(own(row))).collect())
        }
        FocusColumn::Key(key) => write_nullable::<ByteArrayType>(
            writer,
            rows.iter().map(|row| text(row.key_named(keys[key]))).collect(),
        ),
        FocusColumn::Number(own) => write_nullable::<FixedLenByteArrayType>(
            writer,
            rows.iter().map(|row| own(row).map(decimal).transpose()).collect::<Result<_>>()?,
        ),
        FocusColumn::Time(own) => {
            write_nullable::<Int64Type>(writer, rows.iter().map(|row| micros(own(row))).collect())
        }
    }
}

/// A number as an integer that is scaled by `places` decimal places. `None` if that does not fit an `i128`.
fn scaled_integer(number: &Num, places: u32) -> Option<i128> {
    (number * &Num::int(10i128.pow(places))).round_places(0).reduced().small().map(|(digits, _)| digits)
}

/// Writes a nullable column.
fn write_nullable<T: DataType>(mut writer: SerializedColumnWriter, cells: Vec<Option<T::T>>) -> Result<()> {
    let levels: Vec<i16> = cells.iter().map(|cell| cell.is_some().into()).collect();
    writer.typed::<T>().write_batch(&cells.into_iter().flatten().collect::<Vec<_>>(), Some(&levels), None)?;
    writer.close()
}
