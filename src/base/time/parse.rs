//! The strict parser for year-first dates and times, and the errors of all time parsers.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::zone::{WallClock, at_offset, offset_text};
use super::{Instant, YEARS, Zone};
use crate::base::text::quote;

/// Dates that mean "no end", besides the year 9999: two customary ones, and the largest dates of pandas and
/// Oracle.
const ENDLESS_DAYS: [(u32, u32, u32); 4] = [(2999, 12, 31), (3000, 1, 1), (2262, 4, 11), (4712, 12, 31)];

/// A time as it was written, before a zone gives it an instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WrittenTime {
    Day(NaiveDate),
    Local(NaiveDateTime),
    Exact(Instant),
}

/// Why text could not be read as a time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TimeError {
    Malformed,
    /// The date could have its day or its month first.
    UnknownOrder,
    /// The year has two digits, and the user has not said where it stands.
    ShortYear,
    /// There is a clock and no date.
    OnlyClock,
    NoSuchDay,
    OutOfRange,
    /// A day such as 9999-12-31, which databases give to what has not ended.
    Endless,
    /// A span ends with a day that it may or may not include.
    LastDay,
    /// The clocks of this zone went forward over the local time.
    Skipped(String),
    /// The local time occurs twice in this zone, with the two offsets in seconds.
    Repeated(String, i32, i32),
}

impl TimeError {
    /// The message and the help for `text`.
    pub fn explain(&self, text: &str) -> (String, String) {
        let text = quote(text);
        match self {
            TimeError::Malformed => (
                format!("{text} is not a time"),
                "write it year first: `2022-01-04`, `2022-01-04 20:05` or `2022-01-04T12:05:00Z`, with an offset rather than a zone's initials".into(),
            ),
            TimeError::UnknownOrder => (
                format!("{text} could have its day or its month first"),
                "say which with `--date-order dmy` or `--date-order mdy`".into(),
            ),
            TimeError::ShortYear => (
                format!("{text} has a year of two digits, which could be its first or its last part"),
                "give the order with `--date-order dmy`, `mdy` or `ymd`".into(),
            ),
            TimeError::OnlyClock => (
                format!("{text} has no date"),
                "join it to the column that has one: `--map time=DATE+CLOCK`".into(),
            ),
            TimeError::NoSuchDay => {
                (format!("{text} is not in the calendar"), "check the day, the month and the clock".into())
            }
            TimeError::LastDay => (
                format!("{text} does not say whether the span includes its end"),
                "end it with the first instant that is left out, such as `2026-04-01T00:00`".into(),
            ),
            TimeError::OutOfRange | TimeError::Endless => (
                format!("{text} is out of range"),
                format!("times lie in the years {} to {}, to the nanosecond", YEARS.start(), YEARS.end()),
            ),
            TimeError::Skipped(zone) => (
                format!("{text} does not exist in {zone}: the clocks went forward"),
                "write the time with its offset, or name the zone that it is in with `--timezone`".into(),
            ),
            TimeError::Repeated(zone, earlier, later) => (
                format!("{text} comes twice in {zone}: the clocks went back"),
                format!(
                    "add `{}` for the first or `{}` for the second",
                    offset_text(*earlier),
                    offset_text(*later)
                ),
            ),
        }
    }
}

impl Zone {
    /// Reads a time, which is in this zone unless it has an offset.
    pub fn read(&self, text: &str) -> Result<Instant, TimeError> {
        WrittenTime::parse(text.as_bytes())?.in_zone(self)
    }
}

impl WrittenTime {
    /// Reads a year-first date, with an optional clock and offset.
    pub fn parse(text: &[u8]) -> Result<WrittenTime, TimeError> {
        let mut cursor = ByteCursor(text.trim_ascii());
        let (year, month, day) = cursor.date().ok_or(TimeError::Malformed)?;
        if year == 9999 || ENDLESS_DAYS.contains(&(year, month, day)) {
            return Err(TimeError::Endless);
        }
        if !YEARS.contains(&(year as i32)) {
            return Err(TimeError::OutOfRange);
        }
        let date = NaiveDate::from_ymd_opt(year as i32, month, day).ok_or(TimeError::NoSuchDay)?;
        if cursor.0.is_empty() {
            return Ok(WrittenTime::Day(date));
        }
        let (hour, minute, second) = cursor.clock().ok_or(TimeError::Malformed)?;
        let local = match (hour, minute, second, cursor.nanoseconds()?) {
            (24, 0, 0, 0) => date.and_time(NaiveTime::MIN) + TimeDelta::days(1),
            // A leap second belongs to the day that it ends.
            (23, 59, 60, _) => date.and_time(NaiveTime::MIN) + TimeDelta::days(1) - TimeDelta::nanoseconds(1),
            (.., nanoseconds) => {
                date.and_hms_nano_opt(hour, minute, second, nanoseconds).ok_or(TimeError::NoSuchDay)?
            }
        };
        let offset = match cursor.0.trim_ascii_start() {
            b"" => return Ok(WrittenTime::Local(local)),
            b"Z" | b"z" | b"UTC" | b"GMT" => 0,
            offset => offset_seconds(offset).ok_or(TimeError::Malformed)?,
        };
        Ok(WrittenTime::Exact(at_offset(local, offset)))
    }

    /// The UTC date and clock of an instant, as a time without a zone.
    pub fn local(instant: Instant) -> WrittenTime {
        WrittenTime::Local(instant.as_utc())
    }

    /// Both instants of a local time that the clocks repeat, the earlier first.
    pub fn twice_in(self, zone: &Zone) -> Option<[Instant; 2]> {
        let WrittenTime::Local(local) = self else { return None };
        let WallClock::Twice(earlier, later) = zone.locate(local) else { return None };
        Some([earlier, later].map(|offset| at_offset(local, offset)))
    }

    /// The instant that this time means in a zone. A local time that the clocks skip or repeat is an error.
    pub fn in_zone(self, zone: &Zone) -> Result<Instant, TimeError> {
        match self {
            WrittenTime::Exact(instant) => Ok(instant),
            WrittenTime::Day(day) => Ok(zone.start_of(day)),
            WrittenTime::Local(local) => match zone.locate(local) {
                WallClock::Once(instant) => Ok(instant),
                WallClock::Twice(earlier, later) => {
                    Err(TimeError::Repeated(zone.to_string(), earlier, later))
                }
                WallClock::Skipped(_) => Err(TimeError::Skipped(zone.to_string())),
            },
        }
    }
}

/// A form that [`WrittenTime::parse`] reads back.
impl std::fmt::Display for WrittenTime {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            WrittenTime::Day(day) => write!(f, "{day}"),
            WrittenTime::Local(local) if local.time() == NaiveTime::MIN => write!(f, "{}", local.date()),
            WrittenTime::Local(local) => write!(f, "{local}"),
            WrittenTime::Exact(instant) => write!(f, "{:?}Z", instant.as_utc()),
        }
    }
}

/// Reads an offset such as `+08:00`, `+0800` or `+8` as seconds.
pub(super) fn offset_seconds(text: &[u8]) -> Option<i32> {
    let mut cursor = ByteCursor(text);
    let sign = if cursor.one_of(b"+-")? == b'-' { -1 } else { 1 };
    let hours = cursor.number(1, 2)?;
    let minutes =
        if cursor.one_of(b":").is_some() || !cursor.0.is_empty() { cursor.number(2, 2)? } else { 0 };
    (cursor.0.is_empty() && hours < 24 && minutes < 60).then(|| sign * (hours * 3600 + minutes * 60) as i32)
}

/// The bytes that are not parsed yet.
struct ByteCursor<'a>(&'a [u8]);

impl ByteCursor<'_> {
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| bytes.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    fn number(&mut self, fewest: usize, most: usize) -> Option<u32> {
        let length = self.0.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.0.split_at(length);
        self.0 = rest;
        (length >= fewest).then(|| digits.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0')))
    }

    fn date(&mut self) -> Option<(u32, u32, u32)> {
        let year = self.number(4, 4)?;
        let separator = self.one_of(b"-/.")?;
        let month = self.number(1, 2)?;
        self.one_of(&[separator])?;
        Some((year, month, self.number(1, 2)?))
    }

    fn clock(&mut self) -> Option<(u32, u32, u32)> {
        self.one_of(b"Tt ")?;
        let hour = self.number(1, 2)?;
        self.one_of(b":")?;
        let minute = self.number(2, 2)?;
        Some((hour, minute, if self.one_of(b":").is_some() { self.number(2, 2)? } else { 0 }))
    }

    fn nanoseconds(&mut self) -> Result<u32, TimeError> {
        if self.one_of(b".").is_none() {
            return Ok(0);
        }
        let before = self.0.len();
        let digits = self.number(1, 9).ok_or(TimeError::Malformed)?;
        let nanoseconds = digits * 10u32.pow(9 - (before - self.0.len()) as u32);
        while self.one_of(b"0").is_some() {}
        if self.0.first().is_some_and(u8::is_ascii_digit) {
            Err(TimeError::OutOfRange)
        } else {
            Ok(nanoseconds)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forms_of_one_instant_agree() {
        let zone = Zone::parse("+08:00").unwrap();
        for text in [
            "2022-01-04",
            "2022/1/4 0:00",
            "2022-01-03T16:00:00Z",
            "2022-01-03 11:00:00.000-0500",
            "2022-01-03 24:00",
        ] {
            assert_eq!(zone.rfc3339(zone.read(text).unwrap()), "2022-01-04T00:00:00+08:00", "{text}");
        }
    }

    #[test]
    fn nothing_is_guessed() {
        let paris = Zone::parse("Europe/Paris").unwrap();
        assert!(matches!(paris.read("2023-03-26 02:30"), Err(TimeError::Skipped(_))));
        assert!(matches!(paris.read("2023-10-29 02:30"), Err(TimeError::Repeated(_, 7200, 3600))));
        assert_eq!(paris.read("26-01-04"), Err(TimeError::Malformed));
        assert_eq!(paris.read("2023-01-04 03:00 PM"), Err(TimeError::Malformed));
        assert_eq!(paris.read("2023-02-29"), Err(TimeError::NoSuchDay));
        assert_eq!(paris.read("2206-12-31"), Err(TimeError::OutOfRange));
        assert_eq!(paris.read("9999-12-31"), Err(TimeError::Endless));
        assert_eq!(paris.read("2023-01-04 00:00:00.0000000001"), Err(TimeError::OutOfRange));
    }
}
