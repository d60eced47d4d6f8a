//! Lengths of time in months, days and seconds, and their addition to an instant.

use chrono::{Datelike, Days, Months, NaiveDateTime};

use super::zone::{WallClock, at_offset};
use super::{Instant, Zone};
use crate::base::num::Num;

/// A length in one unit. Months and days follow the wall clock, so a day can have 23 or 25 hours.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Length {
    Months(u32),
    Days(u32),
    Seconds(Num),
}

impl Length {
    /// The instant this long after `start`, or `Instant::MAX` if that is out of range. If the wall clock
    /// shows the end twice, the earlier instant counts.
    pub fn after(&self, start: Instant, zone: &Zone) -> Instant {
        self.shift(start, zone, true).unwrap_or(Instant::MAX)
    }

    fn shift(&self, instant: Instant, zone: &Zone, is_later: bool) -> Option<Instant> {
        if let Length::Seconds(seconds) = self {
            return if is_later { instant.plus(seconds) } else { instant.plus(&-seconds) };
        }
        let clock = self.moved(zone.wall_clock(instant), is_later)?;
        Some(match zone.locate(clock) {
            WallClock::Once(end) => end,
            WallClock::Twice(offset, _) | WallClock::Skipped(offset) => at_offset(clock, offset),
        })
    }

    /// Moves a wall-clock time by months or days. `None` for `Seconds`, and for a result out of range.
    pub(super) fn moved(&self, clock: NaiveDateTime, is_later: bool) -> Option<NaiveDateTime> {
        let clock = match (self, is_later) {
            (Length::Seconds(_), _) => None,
            (Length::Months(months), true) => clock.checked_add_months(Months::new(*months)),
            (Length::Months(months), false) => clock.checked_sub_months(Months::new(*months)),
            (Length::Days(days), true) => clock.checked_add_days(Days::new((*days).into())),
            (Length::Days(days), false) => clock.checked_sub_days(Days::new((*days).into())),
        };
        clock.filter(|clock| super::YEARS.contains(&clock.year()))
    }
}

/// A sum of lengths such as `P1M2DT3H`, the largest unit first.
#[derive(Debug, Clone, PartialEq)]
pub struct Duration(Vec<Length>);

impl Duration {
    /// Reads `15 min`, `1h`, `month` or `PT15M`.
    pub fn parse(text: &str) -> Option<Duration> {
        let (count, unit) = Num::parse_prefix(text).unwrap_or((Num::ONE, text));
        let letter = match unit.trim() {
            "s" | "sec" | "second" | "seconds" => (true, 'S'),
            "m" | "min" | "mins" | "minute" | "minutes" => (true, 'M'),
            "h" | "hr" | "hour" | "hours" => (true, 'H'),
            "d" | "day" | "days" => (false, 'D'),
            "w" | "week" | "weeks" => (false, 'W'),
            "mo" | "month" | "months" => (false, 'M'),
            "quarter" | "quarters" => {
                return Some(Duration(vec![part(&(&count * &Num::int(3)), (false, 'M'))?]));
            }
            "y" | "year" | "years" => (false, 'Y'),
            _ => return Duration::of_iso(text),
        };
        Some(Duration(vec![part(&count, letter)?]))
    }

    /// Reads an ISO 8601 duration such as `P1DT12H`.
    pub fn of_iso(text: &str) -> Option<Duration> {
        let text = text.strip_prefix('P').filter(|rest| !rest.ends_with('T'))?.replace(',', ".");
        let (date, clock) = text.split_once('T').unwrap_or((&text, ""));
        let mut parts = Vec::new();
        for (mut rest, letters) in [(date, "YMWD"), (clock, "HMS")] {
            for letter in letters.chars() {
                if let Some((count, after)) = rest.split_once(letter) {
                    parts.push(part(&Num::parse(count).ok()?, (letters == "HMS", letter))?);
                    rest = after;
                }
            }
            rest.is_empty().then_some(())?;
        }
        (!parts.is_empty()).then_some(Duration(parts))
    }

    /// The total as months and seconds, counting 24 hours to a day.
    pub fn months_and_seconds(&self) -> (Num, Num) {
        self.0.iter().fold((Num::ZERO, Num::ZERO), |(months, seconds), own| match own {
            Length::Months(more) => (&months + &Num::int((*more).into()), seconds),
            Length::Days(days) => (months, &seconds + &Num::int(i128::from(*days) * super::Date::SECONDS)),
            Length::Seconds(more) => (months, &seconds + more),
        })
    }

    /// The instant this long after `start`, or `Instant::MAX` if that is out of range.
    pub fn after(&self, start: Instant, zone: &Zone) -> Instant {
        self.0.iter().try_fold(start, |at, own| own.shift(at, zone, true)).unwrap_or(Instant::MAX)
    }

    /// The instant this long before `end`, or `Instant::MIN` if that is out of range.
    pub fn before(&self, end: Instant, zone: &Zone) -> Instant {
        self.0.iter().try_rfold(end, |at, own| own.shift(at, zone, false)).unwrap_or(Instant::MIN)
    }
}

/// `count` units as a length. `letter` names the unit as ISO 8601 does: whether it follows the `T`, and its
/// designator.
fn part(count: &Num, letter: (bool, char)) -> Option<Length> {
    let times = |size| Some(count * &Num::int(size)).filter(|own| !own.is_negative());
    let whole = |size| match times(size)?.reduced().small()? {
        (whole, 1) => u32::try_from(whole).ok(),
        _ => None,
    };
    match letter {
        (false, 'Y') => whole(12).map(Length::Months),
        (false, 'M') => whole(1).map(Length::Months),
        (false, 'W') => whole(7).map(Length::Days),
        (false, _) => whole(1).map(Length::Days).or_else(|| times(86_400).map(Length::Seconds)),
        (true, 'H') => times(3600).map(Length::Seconds),
        (true, 'M') => times(60).map(Length::Seconds),
        (true, _) => times(1).map(Length::Seconds),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_is_read_in_words_or_letters() {
        let read = |text| Duration::parse(text).map(|own| own.months_and_seconds());
        for (text, months, seconds) in [
            ("15 min", 0, 900),
            ("1.5h", 0, 5400),
            ("day", 0, 86_400),
            ("1 quarter", 3, 0),
            ("PT0,5S", 0, -1),
            ("P1Y2M3DT4H5M6S", 14, 273_906),
        ] {
            let seconds = if seconds < 0 { Num::fraction(1, 2) } else { Num::int(seconds) };
            assert_eq!(read(text), Some((Num::int(months), seconds)), "{text}");
        }
        for text in ["", "15", "-1h", "1.5 months", "1M", "P", "PT", "P1H", "P1D1Y", "P1DT"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
