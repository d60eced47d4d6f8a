//! Recurring times by the wall clock (hours, weekdays, seasons and holidays), and the time-of-use bands made
//! of them.

use chrono::{Datelike, Days, NaiveDate, Timelike};

use super::window::MINUTES_PER_DAY;
use super::{Date, Instant, Period, Window, Zone};

/// A recurring time such as `Mon to Fri 08:00 to 18:00`. It holds when all of its given fields match.
/// `yearly` and `hours` may wrap around, as in `Nov to Mar`.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Occasion {
    /// One bit for each weekday, with Monday as bit 0.
    pub weekdays: Option<u8>,
    /// Which occurrence of the weekday in its month: 1 for the first, 0 for the last.
    pub ordinal: Option<u32>,
    /// The first and the last day of a range in every year, each as month and day.
    pub yearly: Option<[(u32, u32); 2]>,
    /// The first and the last day of a fixed range.
    pub dates: Option<[Date; 2]>,
    /// The start and the exclusive end, in minutes from midnight.
    pub hours: Option<[u32; 2]>,
}

impl Occasion {
    /// Whether a month has such a day in some year.
    pub fn has_day(month: u32, day: u32) -> bool {
        NaiveDate::from_ymd_opt(2000, month, day).is_some()
    }

    fn holds(&self, day: NaiveDate, minute: u32) -> bool {
        let is_last = || day.checked_add_days(Days::new(7)).is_none_or(|next| next.month() != day.month());
        let in_year = (day.month(), day.day());
        // A value is in a plain range if it passes both bounds, and in a range that wraps around if it passes
        // either. The sums below count the bounds that are passed.
        self.weekdays.is_none_or(|bits| bits & 1 << day.weekday().num_days_from_monday() != 0)
            && self.ordinal.is_none_or(|nth| if nth == 0 { is_last() } else { day.day0() / 7 + 1 == nth })
            && self.dates.is_none_or(|[first, last]| (first..=last).contains(&Date(day)))
            && self.yearly.is_none_or(|[first, last]| {
                u8::from(first <= in_year) + u8::from(in_year <= last) > u8::from(first <= last)
            })
            && self.hours.is_none_or(|[first, end]| {
                u8::from(first <= minute) + u8::from(minute < end) > u8::from(first < end)
            })
    }
}

/// Time-of-use bands. An instant belongs to the first band with an occasion that holds, or else to the band
/// with index `bands.len()`.
///
/// Methods take the tariff's zone. The bands follow its clock unless they have a zone of their own.
#[derive(Debug, Clone, Hash)]
pub struct Timetable {
    bands: Vec<Vec<Occasion>>,
    /// The minute at which a day starts. Earlier minutes count for the day before.
    day_start: u32,
    /// The minutes of the day at which the band may change, sorted. The last is the end of the day.
    edges: Vec<u32>,
    /// The zone of the file that declares the bands, if its clock differs from the tariff's.
    own_zone: Option<Zone>,
}

impl Timetable {
    pub fn new(day_start: u32, bands: Vec<Vec<Occasion>>, own_zone: Option<Zone>) -> Timetable {
        let hours = bands.iter().flatten().flat_map(|occasion| occasion.hours).flatten();
        let mut edges: Vec<u32> =
            hours.chain([day_start, MINUTES_PER_DAY]).filter(|edge| *edge > 0).collect();
        edges.sort_unstable();
        edges.dedup();
        Timetable { bands, day_start, edges, own_zone }
    }

    pub fn bands(&self) -> &[Vec<Occasion>] {
        &self.bands
    }

    pub fn day_start(&self) -> u32 {
        self.day_start
    }

    pub fn own_zone(&self) -> Option<&Zone> {
        self.own_zone.as_ref()
    }

    /// The index of the band that an instant belongs to.
    pub fn band_at(&self, zone: &Zone, instant: Instant) -> usize {
        self.band_by_clock(self.own_zone().unwrap_or(zone), instant)
    }

    /// The band of a window of the tariff's calendar, which is normally the band at its start.
    ///
    /// Bands of whole days in another zone change in the middle of the tariff's days. A window that straddles
    /// such a change takes the band of its date in the tariff's zone.
    pub fn band_over(&self, zone: &Zone, window: Period) -> usize {
        let is_by_date = self.own_zone.is_some() && self.constant_band_window() >= Window::Day;
        match is_by_date && self.next_change(zone, window.start, window.end) < window.end {
            true => self.band_by_clock(zone, window.start),
            false => self.band_at(zone, window.start),
        }
    }

    fn band_by_clock(&self, zone: &Zone, instant: Instant) -> usize {
        let clock = zone.wall_clock(instant);
        let minute = clock.hour() * 60 + clock.minute();
        let day = clock.date().pred_opt().filter(|_| minute < self.day_start).unwrap_or(clock.date());
        self.bands.iter().take_while(|band| !band.iter().any(|occasion| occasion.holds(day, minute))).count()
    }

    /// The next instant at which the band may change.
    pub fn next_edge(&self, zone: &Zone, instant: Instant) -> Instant {
        let zone = self.own_zone().unwrap_or(zone);
        let second = zone.wall_clock(instant).num_seconds_from_midnight();
        let edge = self.edges.iter().find(|edge| **edge * 60 > second).unwrap_or(&MINUTES_PER_DAY);
        let by_clock = Instant::from_seconds(instant.seconds() + i64::from(edge * 60 - second));
        by_clock.min(zone.changes_around(instant).1)
    }

    /// The first instant after `instant` that is in another band, or `limit` if that comes first.
    pub fn next_change(&self, zone: &Zone, instant: Instant, limit: Instant) -> Instant {
        let (band, mut edge) = (self.band_at(zone, instant), self.next_edge(zone, instant));
        while edge < limit && self.band_at(zone, edge) == band {
            edge = self.next_edge(zone, edge);
        }
        edge.min(limit)
    }

    /// The longest window of the tariff's calendar in which the band never changes.
    pub fn constant_band_window_in(&self, zone: &Zone) -> Window {
        let grids = self.own_zone.iter().flat_map(|own| [own.alignment(), zone.alignment()]);
        grids.fold(self.constant_band_window(), Window::common_divisor)
    }

    /// The longest window in which the band never changes, by the bands' own clock and with months that start
    /// on the 1st.
    pub fn constant_band_window(&self) -> Window {
        let is_whole_months = |occasion: &Occasion| {
            let yearly = occasion
                .yearly
                .filter(|[first, last]| first.1 == 1 && !Occasion::has_day(last.0, last.1 + 1));
            *occasion == Occasion { yearly, ..Occasion::default() }
        };
        match self.day_start == 0 && self.bands.iter().flatten().all(is_whole_months) {
            true => Window::Month,
            false => self
                .edges
                .iter()
                .fold(Window::Day, |steady, edge| steady.common_divisor(Window::Minutes(*edge))),
        }
    }
}
