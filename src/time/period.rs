//! Cutting time into billing periods.

use chrono::{Datelike, Days, Months, NaiveDate};

use super::{Instant, Zone};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cadence {
    Hourly,
    Daily,
    Monthly,
}

impl Cadence {
    pub const ALL: [Cadence; 3] = [Cadence::Hourly, Cadence::Daily, Cadence::Monthly];

    pub fn adverb(self) -> &'static str {
        match self {
            Cadence::Hourly => "hourly",
            Cadence::Daily => "daily",
            Cadence::Monthly => "monthly",
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Cadence::Hourly => "hour",
            Cadence::Daily => "day",
            Cadence::Monthly => "month",
        }
    }
}

/// A half-open stretch of time.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Period {
    pub start: Instant,
    pub end: Instant,
}

impl Period {
    pub const ALWAYS: Period = Period { start: Instant::DAWN, end: Instant::NEVER };
    /// Empty, and what a [`Period::hull`] starts from.
    pub const NONE: Period = Period { start: Instant::NEVER, end: Instant::DAWN };

    /// The shortest period that holds both.
    #[inline]
    pub fn hull(self, other: Period) -> Period {
        Period { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    #[inline]
    pub fn contains(self, instant: Instant) -> bool {
        self.start <= instant && instant < self.end
    }

    pub fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub fn overlap(self, other: Period) -> Period {
        Period { start: self.start.max(other.start), end: self.end.min(other.end) }
    }
}

#[derive(Debug, Clone)]
pub struct Calendar {
    pub zone: Zone,
    pub cadence: Cadence,
}

impl Calendar {
    pub fn period_of(&self, instant: Instant) -> Period {
        let day = self.zone.wall_clock(instant).date();
        match self.cadence {
            Cadence::Hourly => self.hour_of(instant),
            Cadence::Daily => self.days(instant, day, |day| day.checked_add_days(Days::new(1))),
            Cadence::Monthly => self
                .days(instant, day.with_day(1).unwrap_or(day), |day| day.checked_add_months(Months::new(1))),
        }
    }

    fn days(&self, instant: Instant, first: NaiveDate, step: fn(NaiveDate) -> Option<NaiveDate>) -> Period {
        let Some(next) = step(first) else { return Period::ALWAYS };
        let end = self.zone.start_of(next);
        // Clocks that go back across midnight show the old date after the new day has begun.
        if instant >= end {
            self.days(instant, next, step)
        } else {
            Period { start: self.zone.start_of(first), end }
        }
    }

    /// An hour of the wall clock. A change of the clocks always starts a new one.
    fn hour_of(&self, instant: Instant) -> Period {
        let seconds = instant.seconds();
        let into_hour = (seconds + i64::from(self.zone.offset_at(instant))).rem_euclid(3600);
        let start = Instant::from_seconds(seconds - into_hour);
        let (before, after) = self.zone.changes_around(instant);
        Period { start, end: start.shifted(3600) }.overlap(Period { start: before, end: after })
    }

    /// The periods that a span touches, in order.
    pub fn periods_over(&self, span: Period) -> impl Iterator<Item = Period> {
        let first = (!span.is_empty()).then(|| self.period_of(span.start));
        std::iter::successors(first, move |period| {
            (period.end < span.end).then(|| self.period_of(period.end))
        })
    }

    pub fn starts_period(&self, instant: Instant) -> bool {
        self.period_of(instant).start == instant
    }

    /// The name of the period around an instant: `2022-01`, `2022-01-04`, `2022-01-04 20:00`.
    pub fn label(&self, instant: Instant) -> String {
        let start = self.period_of(instant).start;
        let day = self.zone.wall_clock(start).date();
        match self.cadence {
            Cadence::Hourly => self.zone.with_clock(start),
            Cadence::Daily => day.to_string(),
            Cadence::Monthly => format!("{}-{:02}", day.year(), day.month()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(zone: &str, cadence: Cadence, time: &str) -> (String, String) {
        let calendar = Calendar { zone: Zone::parse(zone).unwrap(), cadence };
        let period = calendar.period_of(calendar.zone.read(time).unwrap());
        (calendar.zone.rfc3339(period.start), period.start.seconds_until(period.end).to_string())
    }

    #[test]
    fn periods_follow_the_wall_clock() {
        for (zone, cadence, time, start, hours) in [
            ("Europe/Paris", Cadence::Monthly, "2023-10-15", "2023-10-01T00:00:00+02:00", 745),
            ("Europe/Paris", Cadence::Daily, "2023-03-26 12:00", "2023-03-26T00:00:00+01:00", 23),
            ("Europe/Paris", Cadence::Hourly, "2023-10-29T01:30:00Z", "2023-10-29T02:00:00+01:00", 1),
            ("+05:30", Cadence::Hourly, "2023-01-01T00:00:00Z", "2023-01-01T05:00:00+05:30", 1),
            ("America/Sao_Paulo", Cadence::Daily, "2018-11-04", "2018-11-04T01:00:00-02:00", 23),
            ("America/St_Johns", Cadence::Daily, "2006-10-29T03:00:00Z", "2006-10-29T00:00:00-02:30", 25),
        ] {
            assert_eq!(
                period(zone, cadence, time),
                (start.into(), (hours * 3600).to_string()),
                "{zone} {time}"
            );
        }
    }

    #[test]
    fn hours_tile_time_through_a_half_hour_change() {
        let calendar =
            Calendar { zone: Zone::parse("Australia/Lord_Howe").unwrap(), cadence: Cadence::Hourly };
        let read = |text| calendar.zone.read(text).unwrap();
        let year: Vec<_> =
            calendar.periods_over(Period { start: read("2023-01-01"), end: read("2024-01-01") }).collect();
        assert!(year.windows(2).all(|pair| pair[0].end == pair[1].start && !pair[0].is_empty()));
        assert_eq!(year.len(), 8761);
    }
}
