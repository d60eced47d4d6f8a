//! Finds the type of each column. Parquet has no type for a duration or a period, so Arrow, pandas and Spark store a
//! bare integer and name its type in the file's metadata.

use base64::Engine;
use parquet::basic::Type as Physical;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::Type;
use serde_json::Value;

use super::flatbuffer::FlatTable;
use super::values::{NANOS_IN_A_DAY, NANOS_IN_A_SECOND, ValueType};

/// Arrow's time units in the order of their numbers, each with NumPy's name and its nanoseconds.
const UNITS: [(&str, i64); 4] = [("s", NANOS_IN_A_SECOND), ("ms", 1_000_000), ("us", 1000), ("ns", 1)];

fn entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|own| own.key == key)?.value.as_deref()
}

/// An index of evenly spaced integers, such as the accounts 1, 2 and 3, for which pandas stores no column.
pub struct RangeIndex {
    pub name: String,
    pub start: i128,
    pub step: i128,
}

/// The file's range index. An index without a name only numbers the rows, and one of another length than the file is
/// stale, so both are ignored.
pub fn range_index(file: &FileMetaData) -> Option<RangeIndex> {
    let pandas: Value = serde_json::from_str(entry(file, "pandas")?).ok()?;
    let index = &pandas["index_columns"][0];
    let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64().map(i128::from));
    let (name, start, stop, step) = (index["name"].as_str()?, start?, stop?, step?);
    let is_stored = file.schema().get_fields().iter().any(|field| field.name() == name);
    let length = (stop - start + step - step.signum()).checked_div(step)?;
    (length == file.num_rows().into() && !is_stored).then(|| RangeIndex { name: name.into(), start, step })
}

/// The type of each column. `None` if the metadata is damaged.
pub fn value_types(file: &FileMetaData) -> Option<Vec<ValueType>> {
    let entry = |key| entry(file, key);
    let json = |key| entry(key).map_or(Some(Value::Null), |text| serde_json::from_str(text).ok());
    let (fields, mut declared) = (file.schema().get_fields(), Vec::new());
    // The Arrow schema comes first because it is made when the file is written. The pandas metadata can be stale after
    // a cast.
    if let Some(text) = entry("ARROW:schema") {
        let bytes = base64::engine::general_purpose::STANDARD.decode(text).ok()?;
        let message = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?;
        walk(fields, FlatTable::root(message)?.table(2)?.tables(1)?, &mut declared, &arrow)?;
    } else if entry("pandas").is_some() {
        let pandas = json("pandas")?;
        walk(fields, pandas["columns"].as_array()?.iter().collect(), &mut declared, &pandas_column)?;
    } else {
        let spark = json("org.apache.spark.sql.parquet.row.metadata")?;
        walk(fields, spark_fields(&spark), &mut declared, &spark_field)?;
    }
    let columns = file.schema_descr().columns().iter().zip(declared);
    let value_types = columns.map(|(column, declared)| match (ValueType::of(column), declared) {
        (_, Some(ValueType::Timestamp(_, is_utc))) if column.physical_type() == Physical::INT96 => {
            ValueType::Timestamp(1, is_utc)
        }
        (ValueType::Decimal(0), Some(declared)) => declared,
        // fastparquet stores a duration as a time of day.
        (ValueType::Clock(step), Some(ValueType::Duration(_))) => ValueType::Duration(step),
        (ValueType::Other, Some(ValueType::Wide(is_signed))) if column.type_length() == 16 => {
            ValueType::Wide(is_signed)
        }
        (ValueType::Other, Some(ValueType::Unknown)) if column.physical_type() != Physical::BYTE_ARRAY => {
            ValueType::Unknown
        }
        (own, _) => own,
    });
    Some(value_types.collect())
}

/// A field as a writer's metadata declares it. `N` is that metadata's type of node.
struct DeclaredField<'a, N> {
    name: &'a str,
    value_type: Option<ValueType>,
    children: Vec<N>,
}

/// Appends to `declared`, for each leaf column under `fields`, the type that the node of the same name declares.
fn walk<'a, N: Copy>(
    fields: &[std::sync::Arc<Type>],
    nodes: Vec<N>,
    declared: &mut Vec<Option<ValueType>>,
    read: &impl Fn(N) -> Option<DeclaredField<'a, N>>,
) -> Option<()> {
    let named = nodes.into_iter().map(|node| Some((read(node)?.name, node)));
    let named: hashbrown::HashMap<_, _> = named.collect::<Option<_>>()?;
    for field in fields {
        let own = named.get(field.name()).and_then(|node| read(*node));
        match field.is_group() {
            true => {
                walk(field.get_fields(), own.map(|own| own.children).unwrap_or_default(), declared, read)?
            }
            false => declared.push(own.and_then(|own| own.value_type)),
        }
    }
    Some(())
}

/// Reads an Arrow field. The numbers are the field indices of `Field` and the tags of `Type` in Arrow's Schema.fbs.
fn arrow(field: FlatTable<'_>) -> Option<DeclaredField<'_, FlatTable<'_>>> {
    let unit = |default| field.table(3)?.byte(0, default);
    let step = |default| Some(UNITS.get(usize::from(unit(default)?))?.1);
    // Pairs that are not text are skipped, since other metadata may be binary.
    let pairs = field.tables(6)?.into_iter().filter_map(|pair| Some((pair.text(0)?, pair.text(1)?)));
    let pairs: Vec<_> = pairs.collect();
    let entry = |key| pairs.iter().find(|(own, _)| *own == key).map(|(_, value)| *value);
    let value_type = match (field.byte(2, 0)?, entry("ARROW:extension:name")) {
        (_, Some("pandas.period")) => {
            let details: Value = serde_json::from_str(entry("ARROW:extension:metadata")?).ok()?;
            Some(period(details["freq"].as_str()?))
        }
        (_, Some("arrow.bool8")) => Some(ValueType::Flag),
        (2, None) if unit(0)? == 128 => Some(ValueType::Wide(field.table(3)?.byte(1, 0)? != 0)),
        (8, _) => Some(ValueType::Timestamp(if unit(1)? == 0 { NANOS_IN_A_DAY } else { 1_000_000 }, false)),
        (9, _) => Some(ValueType::Clock(step(1)?)),
        (10, _) => Some(ValueType::Timestamp(step(0)?, !field.table(3)?.text(1)?.is_empty())),
        (11, _) if unit(0)? == 0 => Some(ValueType::Months),
        (18, _) => Some(ValueType::Duration(step(1)?)),
        (2 | 3, Some(name)) if ["integer", "double"].iter().any(|plain| name.ends_with(plain)) => None,
        // Any other extension of an integer or a float may give it any unit.
        (11, _) | (2 | 3, Some(_)) => Some(ValueType::Unknown),
        _ => None,
    };
    Some(DeclaredField { name: field.text(0)?, value_type, children: field.tables(5)? })
}

fn pandas_column(column: &Value) -> Option<DeclaredField<'_, &Value>> {
    let parts = column["numpy_type"].as_str().and_then(|own| own.strip_suffix(']')?.split_once('['));
    let step = |unit| UNITS.iter().find(|(name, _)| *name == unit).map(|(_, step)| *step);
    let value_type = match parts {
        Some(("timedelta64", unit)) => Some(step(unit).map_or(ValueType::Unknown, ValueType::Duration)),
        Some(("period", frequency)) => Some(period(frequency)),
        Some(("datetime64", unit)) if column["pandas_type"] == "datetime" => {
            step(unit).map(|step| ValueType::Timestamp(step, false))
        }
        _ => None,
    };
    let name = column["field_name"].as_str().or(column["name"].as_str()).unwrap_or_default();
    Some(DeclaredField { name, value_type, children: Vec::new() })
}

/// The type of a pandas period, which counts the base units of its frequency since 1970: minutes for `15min`.
fn period(frequency: &str) -> ValueType {
    let step = match frequency.trim_start_matches(|c: char| c.is_ascii_digit()) {
        _ if ["M", "ME"].contains(&frequency) => return ValueType::Month,
        "D" if frequency == "D" => NANOS_IN_A_DAY,
        "h" | "H" => 3600 * NANOS_IN_A_SECOND,
        "min" | "T" => 60 * NANOS_IN_A_SECOND,
        "s" | "S" => NANOS_IN_A_SECOND,
        "ms" | "L" => 1_000_000,
        "us" | "U" => 1000,
        "ns" | "N" => 1,
        _ => return ValueType::LongPeriod,
    };
    ValueType::Timestamp(step, false)
}

fn spark_fields(schema: &Value) -> Vec<&Value> {
    schema["fields"].as_array().into_iter().flatten().collect()
}

fn spark_field(field: &Value) -> Option<DeclaredField<'_, &Value>> {
    let interval = field["type"].as_str().and_then(|own| own.strip_prefix("interval "));
    let value_type = interval.map(|span| match span.starts_with("year") || span.starts_with("month") {
        true => ValueType::Months,
        false => ValueType::Duration(1000),
    });
    Some(DeclaredField { name: field["name"].as_str()?, value_type, children: spark_fields(&field["type"]) })
}
