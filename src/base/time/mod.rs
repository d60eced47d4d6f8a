//! Instants, zones and billing periods.

mod calendar;
mod date;
mod length;
mod loose;
mod occasion;
mod parse;
mod period;
mod window;
mod zone;

use chrono::{DateTime, NaiveDateTime};

use crate::base::num::Num;

pub use calendar::{Anchor, Calendar};
pub use date::Date;
pub use length::{Duration, Length};
pub use loose::{DateOrder, DateStyle, WrittenSpan, month_named};
pub use occasion::{Occasion, Timetable};
pub use parse::{TimeError, WrittenTime};
pub use period::Period;
pub use window::{Cadence, ChangeTiming, Window};
pub use zone::Zone;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// The years that a time may lie in. Any two instants in them are less than `i64::MAX` nanoseconds apart.
pub const YEARS: std::ops::RangeInclusive<i32> = 1950..=2199;

/// Nanoseconds since 1970 began in UTC.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(i64);

impl Instant {
    /// Earlier than any time that can be written.
    pub const MIN: Instant = Instant(i64::MIN);
    /// Later than any time that can be written.
    pub const MAX: Instant = Instant(i64::MAX);

    /// Shortly before the first time that can be written. Calendar arithmetic that steps backwards stops
    /// here.
    pub const EARLIEST: Instant = Instant(-640_000_000 * NANOS_PER_SECOND);

    pub fn previous(self) -> Instant {
        Instant(self.0.saturating_sub(1))
    }

    pub fn next(self) -> Instant {
        Instant(self.0.saturating_add(1))
    }

    pub fn from_seconds(seconds: i64) -> Instant {
        Instant(seconds.saturating_mul(NANOS_PER_SECOND))
    }

    /// The instant at a Unix time in nanoseconds, or `None` outside `YEARS`.
    pub fn from_nanoseconds(nanoseconds: i64) -> Option<Instant> {
        const KNOWN: std::ops::Range<i64> = -631_152_000 * NANOS_PER_SECOND..7_258_118_400 * NANOS_PER_SECOND;
        KNOWN.contains(&nanoseconds).then_some(Instant(nanoseconds))
    }

    #[inline]
    pub fn after(self, nanoseconds: i64) -> Instant {
        Instant(self.0.saturating_add(nanoseconds))
    }

    /// Divides time into buckets of `2^bits` nanoseconds. Returns the index and the range of this instant's
    /// bucket.
    #[inline]
    pub fn bucket(self, bits: u32) -> (usize, Period) {
        let start = Instant(self.0 >> bits << bits);
        ((self.0 >> bits) as usize, Period { start, end: start.after(1 << bits) })
    }

    /// The Unix time in seconds, if that is whole and fits a `u32`.
    #[inline]
    pub fn short_seconds(self) -> Option<u32> {
        (self.0 / NANOS_PER_SECOND).try_into().ok().filter(|_| self.0 % NANOS_PER_SECOND == 0)
    }

    /// The Unix time in microseconds, rounded up.
    pub fn microseconds(self) -> i64 {
        self.0.div_euclid(1000) + i64::from(self.0.rem_euclid(1000) > 0)
    }

    fn seconds(self) -> i64 {
        self.0.div_euclid(NANOS_PER_SECOND)
    }

    fn shifted(self, seconds: i64) -> Instant {
        Instant(self.0.saturating_add(seconds.saturating_mul(NANOS_PER_SECOND)))
    }

    /// The instant `seconds` later. `None` if that is finer than a nanosecond or outside `YEARS`.
    pub fn plus(self, seconds: &Num) -> Option<Instant> {
        let (nanoseconds, 1) = (seconds * &Num::int(NANOS_PER_SECOND.into())).reduced().small()? else {
            return None;
        };
        let later = Instant(self.0.checked_add(nanoseconds.try_into().ok()?)?);
        YEARS.contains(&chrono::Datelike::year(&later.as_utc())).then_some(later)
    }

    /// The instant `seconds` earlier, truncated to whole nanoseconds. `Instant::MIN` on overflow.
    pub fn earlier(self, seconds: &Num) -> Instant {
        let nanoseconds = seconds.small().and_then(|(above, below)| match below {
            1 => above.checked_mul(NANOS_PER_SECOND.into()),
            _ => Some(above.checked_mul(NANOS_PER_SECOND.into())? / below),
        });
        nanoseconds.and_then(|own| self.0.checked_sub(own.try_into().ok()?)).map_or(Instant::MIN, Instant)
    }

    pub fn seconds_until(self, later: Instant) -> Num {
        let nanoseconds = later.0.saturating_sub(self.0);
        match nanoseconds % NANOS_PER_SECOND {
            0 => Num::int((nanoseconds / NANOS_PER_SECOND).into()),
            _ => Num::fraction(nanoseconds.into(), NANOS_PER_SECOND.into()),
        }
    }

    fn as_utc(self) -> NaiveDateTime {
        DateTime::from_timestamp_nanos(self.0).naive_utc()
    }

    fn from_utc(time: NaiveDateTime) -> Instant {
        Instant(time.and_utc().timestamp_nanos_opt().unwrap_or(i64::MAX))
    }
}
