//! A calendar date without a time zone.

use std::fmt;

use chrono::{Datelike, Months, NaiveDate, NaiveTime};

use super::parse::TimeError;
use super::{Instant, WrittenTime, Zone};
use crate::base::num::{Num, RoundMode};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub(super) NaiveDate);

impl Date {
    /// The length of a day in date arithmetic.
    pub const SECONDS: i128 = 86_400;

    /// Reads a year-first date. The error is a message and its help.
    pub fn parse(text: &str) -> Result<Date, (String, String)> {
        match WrittenTime::parse(text.as_bytes()) {
            Ok(WrittenTime::Day(day)) => Ok(Date(day)),
            Ok(_) | Err(TimeError::Malformed) => Err((
                format!("{} is not a date", crate::base::text::quote(text)),
                "write a day without a clock, year first: `2026-03-31`".into(),
            )),
            Err(error) => Err(error.explain(text)),
        }
    }

    /// The date as a quantity, in which every day has 24 hours, so that two dates differ by whole days.
    pub fn value(self) -> Num {
        Num::int(self.0.and_time(NaiveTime::MIN).and_utc().timestamp().into())
    }

    /// The number of days since 1970-01-01.
    pub fn number(self) -> i64 {
        self.0.to_epoch_days().into()
    }

    /// The month and the day of the month.
    pub fn in_year(self) -> (u32, u32) {
        (self.0.month(), self.0.day())
    }

    /// Adds calendar months: January 31 plus one month is the last day of February. `None` if `months` is not
    /// whole or the result is out of range.
    pub fn plus_months(self, months: &Num) -> Option<Date> {
        let months =
            i32::try_from(months.reduced().small().filter(|(_, denominator)| *denominator == 1)?.0).ok()?;
        let shift = Months::new(months.unsigned_abs());
        let day =
            if months < 0 { self.0.checked_sub_months(shift) } else { self.0.checked_add_months(shift) };
        day.filter(|day| super::YEARS.contains(&day.year())).map(Date)
    }

    /// The inverse of [`Date::value`]. A fraction of a day is dropped.
    pub fn of_value(value: &Num) -> Option<Date> {
        let midnight = value.round_to(&Num::int(Date::SECONDS), RoundMode::Down);
        Some(Date(Instant::default().plus(&midnight)?.as_utc().date()))
    }
}

impl Zone {
    /// The first instant of a date in this zone.
    pub fn midnight(&self, date: Date) -> Instant {
        self.start_of(date.0)
    }

    pub fn date_of(&self, instant: Instant) -> Date {
        Date(self.wall_clock(instant).date())
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
