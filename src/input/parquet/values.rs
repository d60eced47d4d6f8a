//! The logical types of Parquet columns, and the text of their values.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::ColumnDescriptor;

use crate::base::num::Num;
use crate::input::cells::{UnusableCell, format_clock, format_time};

pub const NANOS_IN_A_SECOND: i64 = 1_000_000_000;
pub const NANOS_IN_A_DAY: i64 = 86_400 * NANOS_IN_A_SECOND;

/// What the stored values of a column stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    /// A decimal with this many places. An integer has 0.
    Decimal(i32),
    Unsigned,
    /// A 128-bit integer as Polars stores it, and whether it is signed.
    Wide(bool),
    Float16,
    /// A boolean that is stored as an integer.
    Flag,
    /// A time since 1970: the nanoseconds in one step, and whether it is in UTC.
    Timestamp(i64, bool),
    /// A time of day, in steps of this many nanoseconds.
    Clock(i64),
    /// A length of time, in steps of this many nanoseconds.
    Duration(i64),
    /// A length of time in months.
    Months,
    /// Months, days and milliseconds.
    Interval,
    /// A month, counted from January 1970.
    Month,
    /// A pandas period such as a week or a quarter, which cannot be read as a time.
    LongPeriod,
    Uuid,
    /// A number under a type that only its writer knows.
    Unknown,
    /// Text, or the bytes of something else.
    Other,
}

impl ValueType {
    /// The type that Parquet's own annotations give a column.
    pub fn of(column: &ColumnDescriptor) -> ValueType {
        let step = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        let is_integer =
            matches!(column.physical_type(), parquet::basic::Type::INT32 | parquet::basic::Type::INT64);
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => {
                ValueType::Timestamp(step(&own.unit), own.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Time(own)), _) => ValueType::Clock(step(&own.unit)),
            (Some(LogicalType::Float16), _) => ValueType::Float16,
            (_, ConvertedType::INTERVAL) => ValueType::Interval,
            (Some(LogicalType::Uuid), _) => ValueType::Uuid,
            (Some(LogicalType::Decimal(own)), _) => ValueType::Decimal(own.scale),
            (_, ConvertedType::DECIMAL) => ValueType::Decimal(column.type_scale()),
            (Some(LogicalType::Date), _) | (_, ConvertedType::DATE) => {
                ValueType::Timestamp(NANOS_IN_A_DAY, false)
            }
            (_, ConvertedType::TIMESTAMP_MILLIS) => ValueType::Timestamp(1_000_000, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => ValueType::Timestamp(1000, true),
            (_, ConvertedType::TIME_MILLIS) => ValueType::Clock(1_000_000),
            (_, ConvertedType::TIME_MICROS) => ValueType::Clock(1000),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => ValueType::Unsigned,
            (Some(LogicalType::Integer(own)), _) if !own.is_signed => ValueType::Unsigned,
            _ if is_integer => ValueType::Decimal(0),
            _ => ValueType::Other,
        }
    }

    /// Whether a point in a value's text is a decimal point.
    pub fn is_number(self) -> bool {
        use ValueType::{Decimal, Duration, Float16, Interval, Unsigned, Wide};
        matches!(self, Decimal(_) | Unsigned | Wide(_) | Float16 | Duration(_) | Interval)
    }

    pub fn float(self, value: impl ToString) -> String {
        if self == ValueType::Unknown {
            UnusableCell::Type.cell(&value.to_string())
        } else {
            value.to_string()
        }
    }

    /// The text of a legacy INT96 timestamp, which is a Julian day and nanoseconds. It is in UTC unless the file's
    /// metadata says otherwise.
    pub fn int96(self, value: &Int96) -> String {
        let [low, high, day] = [0, 1, 2].map(|part| i128::from(value.data()[part]));
        let count = (day - 2_440_588) * i128::from(NANOS_IN_A_DAY) + (high << 32 | low);
        time(count, self != ValueType::Timestamp(1, false))
    }

    pub fn integer(self, value: i64) -> String {
        match self {
            ValueType::Decimal(places @ 1..) => decimal(&Num::int(value.into()), places),
            ValueType::Unsigned => value.cast_unsigned().to_string(),
            ValueType::Flag => (value != 0).to_string(),
            ValueType::Timestamp(step, is_utc) => time(i128::from(value) * i128::from(step), is_utc),
            ValueType::Clock(step) => format_clock(i128::from(value) * i128::from(step)),
            ValueType::Duration(step) => duration(i128::from(value) * i128::from(step)),
            ValueType::Months => format!("{value} month"),
            ValueType::Month => format!("{:04}-{:02}", 1970 + value.div_euclid(12), 1 + value.rem_euclid(12)),
            ValueType::LongPeriod => UnusableCell::Period.cell("period"),
            ValueType::Unknown => UnusableCell::Type.cell(&value.to_string()),
            ValueType::Decimal(_)
            | ValueType::Wide(_)
            | ValueType::Float16
            | ValueType::Interval
            | ValueType::Uuid
            | ValueType::Other => value.to_string(),
        }
    }

    /// The text of a byte array. `is_fixed` says that the array has a fixed length, and so is binary data instead of
    /// text.
    pub fn bytes(self, value: &[u8], is_fixed: bool) -> Box<[u8]> {
        match (self, value) {
            (ValueType::Decimal(places), [first, rest @ ..]) if rest.len() < 64 => {
                let next = |sum: Num, byte: &u8| &(&sum * &Num::int(256)) + &Num::int((*byte).into());
                decimal(&rest.iter().fold(Num::int(first.cast_signed().into()), next), places)
                    .into_bytes()
                    .into()
            }
            (ValueType::Uuid, _) if value.len() == 16 => {
                [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&value[part])).join("-").into_bytes().into()
            }
            (ValueType::Wide(is_signed), _) if let Ok(bytes) = value.try_into() => {
                let text = if is_signed {
                    i128::from_le_bytes(bytes).to_string()
                } else {
                    u128::from_le_bytes(bytes).to_string()
                };
                text.into_bytes().into()
            }
            (ValueType::Float16, [low, high]) => {
                float16(f16::from_le_bytes([*low, *high])).into_bytes().into()
            }
            (ValueType::Interval, _) if let ([months, days, millis], []) = value.as_chunks() => {
                interval([months, days, millis].map(|part| u32::from_le_bytes(*part))).into_bytes().into()
            }
            _ if is_fixed => format!("binary:{}", hex(value)).into_bytes().into(),
            _ => value.into(),
        }
    }
}

fn decimal(mantissa: &Num, places: i32) -> String {
    mantissa.per(&Num::int(10).pow(places.clamp(0, 200))).to_string()
}

fn time(nanoseconds: i128, is_utc: bool) -> String {
    let second = NANOS_IN_A_SECOND.into();
    format_time(nanoseconds.div_euclid(second), nanoseconds.rem_euclid(second), is_utc)
}

fn duration(nanoseconds: i128) -> String {
    let (whole, rest) = (nanoseconds.abs() / 1_000_000_000, nanoseconds.abs() % 1_000_000_000);
    let sign = if nanoseconds < 0 { "-" } else { "" };
    match rest {
        0 => format!("{sign}{whole} s"),
        _ => format!("{} s", format!("{sign}{whole}.{rest:09}").trim_end_matches('0')),
    }
}

fn interval([months, days, millis]: [u32; 3]) -> String {
    // The counts are declared unsigned, but writers store negative ones too. Read as signed, those are refused later.
    let [months, days] = [months, days].map(u32::cast_signed);
    let rest = i128::from(days) * i128::from(NANOS_IN_A_DAY) + i128::from(millis) * 1_000_000;
    match (months, rest) {
        (0, _) => duration(rest),
        (_, 0) => format!("{months} month"),
        _ => UnusableCell::Interval.cell(&format!("{months} month {}", duration(rest))),
    }
}

/// The shortest decimal that converts back to `value`. A whole number keeps all its digits.
fn float16(value: f16) -> String {
    let wide = value.to_f64();
    let is_same = |text: &String| text.parse().is_ok_and(|own| f16::from_f64(own) == value);
    (0..=12).map(|places| format!("{wide:.places$}")).find(is_same).unwrap_or_else(|| wide.to_string())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
