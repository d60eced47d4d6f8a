//! What the values of a Parquet column mean, and their text.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::schema::types::ColumnDescriptor;

use crate::num::Num;
use crate::time::{Instant, WrittenTime};

const NANOS_IN_A_DAY: i64 = 86_400_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// With so many places. An integer has none.
    Decimal(i32),
    Unsigned,
    /// In steps of so many nanoseconds, and whether in UTC.
    Timestamp(i64, bool),
    Clock(i64),
    Uuid,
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

    pub fn integer(self, value: i64) -> String {
        match self {
            Meaning::Decimal(places @ 1..) => decimal(&Num::int(value.into()), places),
            Meaning::Unsigned => value.cast_unsigned().to_string(),
            Meaning::Timestamp(step, is_utc) => {
                match value.checked_mul(step).and_then(Instant::from_nanoseconds) {
                    Some(instant) if is_utc => WrittenTime::Exact(instant).to_string(),
                    Some(instant) => WrittenTime::local(instant).to_string(),
                    None => "9999-12-31".into(),
                }
            }
            Meaning::Clock(step) => {
                let (seconds, rest) =
                    (value.saturating_mul(step) / 1_000_000_000, value.saturating_mul(step) % 1_000_000_000);
                format!("{:02}:{:02}:{:02}.{rest:09}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
            Meaning::Decimal(_) | Meaning::Uuid | Meaning::Other => value.to_string(),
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
            _ if is_fixed => format!("binary:{}", hex(value)).into_bytes().into(),
            _ => value.into(),
        }
    }
}

fn decimal(mantissa: &Num, places: i32) -> String {
    mantissa.per(&Num::int(10).pow(places.clamp(0, 200))).to_string()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
