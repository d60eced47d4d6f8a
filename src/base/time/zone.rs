//! Time zones. Rules come from jiff's bundled database, so a bill does not depend on the machine.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};

use super::Instant;
use super::parse::offset_seconds;
use crate::base::text::{Name, closest};

/// The bundled zone database, asked for by name: jiff's global one prefers the system's files once any crate
/// turns on its default features.
static BUNDLED: LazyLock<TimeZoneDatabase> = LazyLock::new(TimeZoneDatabase::bundled);

#[derive(Debug, Clone)]
pub struct Zone {
    name: Name,
    rules: TimeZone,
}

/// The instants that a local time can mean in a zone.
pub(super) enum WallClock {
    Once(Instant),
    /// The clocks went back, so the time occurs twice. The offsets are in seconds, that of the earlier
    /// instant first.
    Twice(i32, i32),
    /// The clocks went forward over the time. The offset is the one before the change.
    Skipped(i32),
}

impl Zone {
    pub fn utc() -> Zone {
        Zone { name: "UTC".into(), rules: TimeZone::UTC }
    }

    /// Reads `UTC`, an offset such as `+08:00` or `UTC+8`, or an IANA name.
    pub fn parse(text: &str) -> Option<Zone> {
        if text == "UTC" {
            return Some(Zone::utc());
        }
        if let Some(seconds) = offset_seconds(text.strip_prefix("UTC").unwrap_or(text).as_bytes()) {
            let rules = TimeZone::fixed(Offset::from_seconds(seconds).ok()?);
            return Some(Zone { name: offset_text(seconds).into(), rules });
        }
        let rules = BUNDLED.get(text).ok().filter(|rules| !rules.is_unknown())?;
        Some(Zone { name: rules.iana_name().unwrap_or(text).into(), rules })
    }

    /// Help for text that names no zone.
    pub fn help_for(text: &str) -> String {
        let names: Vec<String> = BUNDLED.available().map(|name| name.to_string()).collect();
        let by_city =
            names.iter().find(|name| name.rsplit('/').next().is_some_and(|c| c.eq_ignore_ascii_case(text)));
        match by_city.map(String::as_str).or_else(|| closest(text, names.iter().map(String::as_str))) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "write `UTC`, an offset such as `+08:00`, or an IANA name such as `Europe/Berlin`".into(),
        }
    }

    fn timestamp(instant: Instant) -> Timestamp {
        // jiff's range is wider than that of `Instant`, so this cannot fail.
        Timestamp::from_second(instant.seconds()).unwrap_or_default()
    }

    /// The zone's offset in seconds, if it never changes.
    pub fn fixed_offset(&self) -> Option<i32> {
        (self.changes_around(Instant::EARLIEST).1 == Instant::MAX).then(|| self.offset_at(Instant::default()))
    }

    /// The longest window, up to an hour, that divides all of the zone's offsets and the times of all its
    /// transitions from 1980 to 2040.
    pub fn alignment(&self) -> super::Window {
        let years = super::Period {
            start: Instant::from_seconds(315_532_800),
            end: Instant::from_seconds(2_208_988_800),
        };
        let changes = self.changes_in(years).chain([years.start]);
        let seconds = changes.flat_map(|at| [at.seconds(), self.offset_at(at).into()]);
        let common = seconds.fold(3600, |common: u64, own| dashu_base::Gcd::gcd(common, own.unsigned_abs()));
        super::Window::Minutes((common as u32 / 60).max(1))
    }

    /// The offset from UTC at an instant, in seconds.
    pub fn offset_at(&self, instant: Instant) -> i32 {
        self.rules.to_offset(Zone::timestamp(instant)).seconds()
    }

    /// The latest offset transition at or before an instant, and the first one after it.
    pub(super) fn changes_around(&self, instant: Instant) -> (Instant, Instant) {
        let at =
            |change: jiff::tz::TimeZoneTransition<'_>| Instant::from_seconds(change.timestamp().as_second());
        let before = self.rules.preceding(Zone::timestamp(instant.shifted(1))).next().map(at);
        let after = self.rules.following(Zone::timestamp(instant)).next().map(at);
        (before.unwrap_or(Instant::MIN), after.unwrap_or(Instant::MAX))
    }

    /// The offset transitions strictly inside a period.
    pub fn changes_in(&self, period: super::Period) -> impl Iterator<Item = Instant> {
        let next = |at: &Instant| Some(self.changes_around(*at).1);
        std::iter::successors(Some(period.start), next).skip(1).take_while(move |at| *at < period.end)
    }

    /// Whether two zones show the same clock all through a period.
    pub fn agrees_with(&self, other: &Zone, period: super::Period) -> bool {
        let year = |year: i32| {
            Instant::from_utc(NaiveDate::from_yo_opt(year, 1).unwrap_or_default().and_time(NaiveTime::MIN))
        };
        let period = period
            .overlap(super::Period { start: year(*super::YEARS.start()), end: year(super::YEARS.end() + 1) });
        let next_change = |at: &Instant| {
            Some(self.changes_around(*at).1.min(other.changes_around(*at).1))
                .filter(|next| *next < period.end)
        };
        self.name == other.name
            || std::iter::successors(Some(period.start), next_change)
                .all(|at| self.offset_at(at) == other.offset_at(at))
    }

    pub(super) fn wall_clock(&self, instant: Instant) -> NaiveDateTime {
        instant.shifted(self.offset_at(instant).into()).as_utc()
    }

    pub(super) fn locate(&self, local: NaiveDateTime) -> WallClock {
        let civil = jiff::civil::DateTime::new(
            local.year() as i16,
            local.month() as i8,
            local.day() as i8,
            local.hour() as i8,
            local.minute() as i8,
            local.second() as i8,
            0,
        );
        // A local time of any `Instant` is a valid time for jiff, so the default is never used.
        match self.rules.to_ambiguous_timestamp(civil.unwrap_or_default()).offset() {
            AmbiguousOffset::Unambiguous { offset } => WallClock::Once(at_offset(local, offset.seconds())),
            AmbiguousOffset::Fold { before, after } => WallClock::Twice(before.seconds(), after.seconds()),
            AmbiguousOffset::Gap { before, .. } => WallClock::Skipped(before.seconds()),
        }
    }

    /// The first instant of a day, also where the clocks skip or repeat midnight.
    pub(super) fn start_of(&self, day: NaiveDate) -> Instant {
        let midnight = day.and_time(NaiveTime::MIN);
        match self.locate(midnight) {
            WallClock::Once(instant) => instant,
            WallClock::Twice(earlier, _) => at_offset(midnight, earlier),
            WallClock::Skipped(before) => self.changes_around(at_offset(midnight, before)).0,
        }
    }

    /// An instant in RFC 3339, with this zone's offset.
    pub fn rfc3339(&self, instant: Instant) -> String {
        format!("{:?}{}", self.wall_clock(instant), offset_text(self.offset_at(instant)))
    }

    /// An instant in the shortest form that loses nothing: `2022-01-04`, `2022-01-04 20:05`.
    pub fn short(&self, instant: Instant) -> String {
        let local = self.wall_clock(instant);
        if self.start_of(local.date()) == instant {
            local.date().to_string()
        } else {
            self.with_clock(instant)
        }
    }

    /// An instant as date and clock. The offset is added if that local time occurs twice.
    pub(super) fn with_clock(&self, instant: Instant) -> String {
        let local = self.wall_clock(instant);
        let text = match (local.second(), local.nanosecond()) {
            (0, 0) => format!("{} {:02}:{:02}", local.date(), local.hour(), local.minute()),
            _ => local.to_string(),
        };
        match self.locate(local) {
            WallClock::Twice(..) => text + &offset_text(self.offset_at(instant)),
            _ => text,
        }
    }
}

impl Hash for Zone {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.name.hash(hasher);
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = if self.name.starts_with(['+', '-']) { "UTC" } else { "" };
        write!(f, "{prefix}{}", self.name)
    }
}

/// The instant of a local time with an offset in seconds.
pub(super) fn at_offset(local: NaiveDateTime, offset: i32) -> Instant {
    Instant::from_utc(local).shifted(-i64::from(offset))
}

pub(super) fn offset_text(seconds: i32) -> String {
    let minutes = seconds.abs() / 60;
    format!("{}{:02}:{:02}", if seconds < 0 { '-' } else { '+' }, minutes / 60, minutes % 60)
}
