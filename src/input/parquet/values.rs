//! What the values of a Parquet column mean, and their text.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::ColumnDescriptor;

use crate::base::num::Num;
use crate::input::cells::{Unknown, clock_text, time_text};

pub const NANOS_IN_A_SECOND: i64 = 1_000_000_000;
pub const NANOS_IN_A_DAY: i64 = 86_400 * NANOS_IN_A_SECOND;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// With so many places. An integer has none.
    Decimal(i32),
    Unsigned,
    /// An integer of 128 bits as Polars stores it, and whether it has a sign.
    Wide(bool),
    Float16,
    Flag,
    /// In steps of so many nanoseconds, and whether in UTC.
    Timestamp(i64, bool),
    Clock(i64),
    Duration(i64),
    /// A length of time in months.
    Months,
    /// Months, days and milliseconds.
    Interval,
    /// A month, counted from January 1970.
    Month,
    /// A week, a quarter or the like.
    LongPeriod,
    Uuid,
    /// A number under a type that only its writer knows.
    Unknown,
    /// Text, or the bytes of something else.
    Other,
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Meaning {
        let step = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        let is_integer =
            matches!(column.physical_type(), parquet::basic::Type::INT32 | parquet::basic::Type::INT64);
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => {
                Meaning::Timestamp(step(&own.unit), own.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Time(own)), _) => Meaning::Clock(step(&own.unit)),
            (Some(LogicalType::Float16), _) => Meaning::Float16,
            (_, ConvertedType::INTERVAL) => Meaning::Interval,
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (Some(LogicalType::Decimal(own)), _) => Meaning::Decimal(own.scale),
            (_, ConvertedType::DECIMAL) => Meaning::Decimal(column.type_scale()),
            (Some(LogicalType::Date), _) | (_, ConvertedType::DATE) => {
                Meaning::Timestamp(NANOS_IN_A_DAY, false)
            }
            (_, ConvertedType::TIMESTAMP_MILLIS) => Meaning::Timestamp(1_000_000, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => Meaning::Timestamp(1000, true),
            (_, ConvertedType::TIME_MILLIS) => Meaning::Clock(1_000_000),
            (_, ConvertedType::TIME_MICROS) => Meaning::Clock(1000),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Meaning::Unsigned,
            (Some(LogicalType::Integer(own)), _) if !own.is_signed => Meaning::Unsigned,
            _ if is_integer => Meaning::Decimal(0),
            _ => Meaning::Other,
        }
    }

    /// Whether a point in its text is a decimal point.
    pub fn is_number(self) -> bool {
        use Meaning::{Decimal, Duration, Float16, Interval, Unsigned, Wide};
        matches!(self, Decimal(_) | Unsigned | Wide(_) | Float16 | Duration(_) | Interval)
    }

    pub fn float(self, value: impl ToString) -> String {
        if self == Meaning::Unknown { Unknown::Type.cell(&value.to_string()) } else { value.to_string() }
    }

    /// A Julian day and its nanoseconds, in UTC unless the file's metadata says otherwise.
    pub fn int96(self, value: &Int96) -> String {
        let [low, high, day] = [0, 1, 2].map(|part| i128::from(value.data()[part]));
        let count = (day - 2_440_588) * i128::from(NANOS_IN_A_DAY) + (high << 32 | low);
        time(count, self != Meaning::Timestamp(1, false))
    }

    pub fn integer(self, value: i64) -> String {
        match self {
            Meaning::Decimal(places @ 1..) => decimal(&Num::int(value.into()), places),
            Meaning::Unsigned => value.cast_unsigned().to_string(),
            Meaning::Flag => (value != 0).to_string(),
            Meaning::Timestamp(step, is_utc) => time(i128::from(value) * i128::from(step), is_utc),
            Meaning::Clock(step) => clock_text(i128::from(value) * i128::from(step)),
            Meaning::Duration(step) => duration(i128::from(value) * i128::from(step)),
            Meaning::Months => format!("{value} month"),
            Meaning::Month => format!("{:04}-{:02}", 1970 + value.div_euclid(12), 1 + value.rem_euclid(12)),
            Meaning::LongPeriod => Unknown::Period.cell("period"),
            Meaning::Unknown => Unknown::Type.cell(&value.to_string()),
            Meaning::Decimal(_)
            | Meaning::Wide(_)
            | Meaning::Float16
            | Meaning::Interval
            | Meaning::Uuid
            | Meaning::Other => value.to_string(),
        }
    }

    /// `is_fixed` says that the bytes are no text.
    pub fn bytes(self, value: &[u8], is_fixed: bool) -> Box<[u8]> {
        match (self, value) {
            (Meaning::Decimal(places), [first, rest @ ..]) if rest.len() < 64 => {
                let next = |sum: Num, byte: &u8| &(&sum * &Num::int(256)) + &Num::int((*byte).into());
                decimal(&rest.iter().fold(Num::int(first.cast_signed().into()), next), places)
                    .into_bytes()
                    .into()
            }
            (Meaning::Uuid, _) if value.len() == 16 => {
                [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&value[part])).join("-").into_bytes().into()
            }
            (Meaning::Wide(is_signed), _) if let Ok(bytes) = value.try_into() => {
                let text = if is_signed {
                    i128::from_le_bytes(bytes).to_string()
                } else {
                    u128::from_le_bytes(bytes).to_string()
                };
                text.into_bytes().into()
            }
            (Meaning::Float16, [low, high]) => float16(f16::from_le_bytes([*low, *high])).into_bytes().into(),
            (Meaning::Interval, _) if let ([months, days, millis], []) = value.as_chunks() => {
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
    time_text(nanoseconds.div_euclid(second), nanoseconds.rem_euclid(second), is_utc)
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
    // A count that only fits without a sign is a negative one, which is then refused.
    let [months, days] = [months, days].map(u32::cast_signed);
    let rest = i128::from(days) * i128::from(NANOS_IN_A_DAY) + i128::from(millis) * 1_000_000;
    match (months, rest) {
        (0, _) => duration(rest),
        (_, 0) => format!("{months} month"),
        _ => Unknown::Interval.cell(&format!("{months} month {}", duration(rest))),
    }
}

/// The shortest decimal that gives it back. A whole number keeps all its digits.
fn float16(value: f16) -> String {
    let wide = value.to_f64();
    let is_same = |text: &String| text.parse().is_ok_and(|own| f16::from_f64(own) == value);
    (0..=12).map(|places| format!("{wide:.places$}")).find(is_same).unwrap_or_else(|| wide.to_string())
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
