//! A length of time that is added to an instant.

use chrono::{Days, Months};

use super::zone::{WallClock, at_offset};
use super::{Instant, Zone};
use crate::num::Num;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Length {
    /// These two end at the same reading of the wall clock.
    Months(u32),
    Days(u32),
    Seconds(Num),
}

impl Length {
    /// Where it ends: at the first of a reading that comes twice, and `NEVER` past the last year.
    pub fn after(&self, start: Instant, zone: &Zone) -> Instant {
        let clock = match self {
            Length::Seconds(seconds) => return start.plus(seconds).unwrap_or(Instant::NEVER),
            Length::Months(months) => zone.wall_clock(start).checked_add_months(Months::new(*months)),
            Length::Days(days) => zone.wall_clock(start).checked_add_days(Days::new((*days).into())),
        };
        let Some(clock) = clock.filter(|clock| super::YEARS.contains(&chrono::Datelike::year(clock))) else {
            return Instant::NEVER;
        };
        match zone.locate(clock) {
            WallClock::Once(end) => end,
            WallClock::Twice(offset, _) | WallClock::Skipped(offset) => at_offset(clock, offset),
        }
    }
}
