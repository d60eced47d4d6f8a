//! Divides time into billing periods and other calendar windows.

use chrono::{Datelike, Days, Months, NaiveDate};

use super::{Cadence, Date, Instant, Period, Window, Zone};

/// A day on which a week, a month, a quarter and a year all start.
const USUAL_ANCHOR: NaiveDate = match NaiveDate::from_ymd_opt(2001, 1, 1) {
    Some(day) => day,
    None => NaiveDate::MIN,
};

/// Where weeks, months, quarters and years start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Anchor {
    /// Weeks start on Monday, months on the 1st, and quarters and years in January.
    #[default]
    Usual,
    /// They are counted from this date.
    On(Date),
    /// Each account has its own date. Until the caller replaces this with `On`, windows are those of `Usual`.
    OfAccount,
}

/// The rules that divide time into a tariff's billing periods.
#[derive(Debug, Clone)]
pub struct Calendar {
    pub zone: Zone,
    pub cadence: Cadence,
    pub anchor: Anchor,
}

impl Calendar {
    /// The billing period that contains an instant.
    pub fn period_of(&self, instant: Instant) -> Period {
        self.window_of(Window::Period, instant)
    }

    /// The window of a given kind that contains an instant.
    pub fn window_of(&self, window: Window, instant: Instant) -> Period {
        let window = window.resolve(self.cadence);
        if let Window::Minutes(minutes) = window {
            return self.part_of_day(i64::from(minutes) * 60, instant);
        }
        let around = |day: NaiveDate| {
            let (first, next) = self.days_around(window, day)?;
            Some((Period { start: self.zone.start_of(first), end: self.zone.start_of(next) }, next))
        };
        match around(self.zone.wall_clock(instant).date()) {
            // Clocks that go back across midnight show the old date after the new day has begun.
            Some((period, next)) if instant >= period.end => {
                around(next).map_or(Period::ALWAYS, |(own, _)| own)
            }
            Some((period, _)) => period,
            None => Period::ALWAYS,
        }
    }

    /// The first day of the window that holds `day`, and the first day after it.
    fn days_around(&self, window: Window, day: NaiveDate) -> Option<(NaiveDate, NaiveDate)> {
        let anchor = if let Anchor::On(Date(anchor)) = self.anchor { anchor } else { USUAL_ANCHOR };
        let months = match window {
            Window::Week => {
                let first =
                    day.checked_sub_days(Days::new(day.weekday().days_since(anchor.weekday()).into()))?;
                return Some((first, first.checked_add_days(Days::new(7))?));
            }
            Window::Month => 1,
            Window::Quarter => 3,
            Window::Year => 12,
            _ => return Some((day, day.succ_opt()?)),
        };
        // Each start is counted from the anchor itself, so the 31st comes back after a shorter month.
        let start = |index: i32| match Months::new((index * months).unsigned_abs()) {
            shift if index < 0 => anchor.checked_sub_months(shift),
            shift => anchor.checked_add_months(shift),
        };
        let index = ((day.year() - anchor.year()) * 12 + day.month() as i32 - anchor.month() as i32)
            .div_euclid(months);
        let index = index - i32::from(start(index)? > day);
        start(index).zip(start(index + 1))
    }

    /// The window of `length` seconds that contains an instant. A change of the zone's offset always starts a
    /// new window.
    fn part_of_day(&self, length: i64, instant: Instant) -> Period {
        let seconds = instant.seconds();
        let gone = (seconds + i64::from(self.zone.offset_at(instant))).rem_euclid(length);
        let start = Instant::from_seconds(seconds - gone);
        let (before, after) = self.zone.changes_around(instant);
        Period { start, end: start.shifted(length) }.overlap(Period { start: before, end: after })
    }

    /// The billing periods that overlap a span, in order.
    pub fn periods_over(&self, span: Period) -> impl Iterator<Item = Period> {
        self.windows_over(Window::Period, span)
    }

    pub fn windows_over(&self, window: Window, span: Period) -> impl Iterator<Item = Period> {
        let first = (!span.is_empty()).then(|| self.window_of(window, span.start));
        std::iter::successors(first, move |own| (own.end < span.end).then(|| self.window_of(window, own.end)))
    }

    /// The start of the window that lies `count` windows before the one that contains `instant`.
    pub fn start_before(&self, window: Window, instant: Instant, count: u32) -> Instant {
        let own = self.window_of(window, instant).start;
        (0..count).fold(own, |start, _| self.window_of(window, start.previous().max(Instant::EARLIEST)).start)
    }

    pub fn starts_period(&self, instant: Instant) -> bool {
        self.period_of(instant).start == instant
    }

    /// The name of the period that starts at an instant: `2022-Q1`, `2022-01`, `2022-01-04`, `2022-01-04 20:00`.
    pub fn label(&self, start: Instant) -> String {
        let day = self.zone.wall_clock(start).date();
        match (self.cadence, self.anchor) {
            (Cadence::Hourly, _) => self.zone.with_clock(start),
            (Cadence::Monthly, Anchor::Usual) => format!("{}-{:02}", day.year(), day.month()),
            (Cadence::Quarterly, Anchor::Usual) => format!("{}-Q{}", day.year(), day.quarter()),
            (Cadence::Yearly, Anchor::Usual) => day.year().to_string(),
            _ => day.to_string(),
        }
    }

    /// The calendar for totalling this one's periods by a longer cadence. Accounts share the longer periods,
    /// even if each has its own anchor.
    pub fn by(&self, cadence: Cadence) -> Calendar {
        let anchor = if self.anchor == Anchor::OfAccount && cadence != self.cadence {
            Anchor::Usual
        } else {
            self.anchor
        };
        Calendar { cadence, anchor, zone: self.zone.clone() }
    }

    /// The start of the period that a bill line counts in. With an anchor for each account, that is the
    /// line's own start.
    pub fn start_for(&self, line_start: Instant) -> Instant {
        if self.anchor == Anchor::OfAccount { line_start } else { self.period_of(line_start).start }
    }

    /// Such as "monthly from 2024-03-31".
    pub fn describe(&self) -> String {
        match self.anchor {
            Anchor::Usual => self.cadence.adverb().into(),
            Anchor::On(day) => format!("{} from {day}", self.cadence.adverb()),
            Anchor::OfAccount => format!("{} from each account's own date", self.cadence.adverb()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period(zone: &str, cadence: Cadence, time: &str) -> (String, String) {
        let calendar = Calendar { anchor: Anchor::Usual, zone: Zone::parse(zone).unwrap(), cadence };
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
        let calendar = Calendar {
            anchor: Anchor::Usual,
            zone: Zone::parse("Australia/Lord_Howe").unwrap(),
            cadence: Cadence::Hourly,
        };
        let read = |text| calendar.zone.read(text).unwrap();
        let year: Vec<_> =
            calendar.periods_over(Period { start: read("2023-01-01"), end: read("2024-01-01") }).collect();
        assert!(year.windows(2).all(|pair| pair[0].end == pair[1].start && !pair[0].is_empty()));
        assert_eq!(year.len(), 8761);
    }
}
