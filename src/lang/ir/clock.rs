//! What an expression can read of the current time: its band in a `times` declaration, and calendar properties.

use std::sync::Arc;

use super::Fingerprint;
use crate::base::num::Num;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::base::time::{Calendar, Instant, Period, Timetable, Window, Zone};
use crate::base::units::Unit;
use crate::lang::schema::Choices;

/// A `times` declaration, which divides all time into named bands such as peak and off-peak.
#[derive(Debug)]
pub struct Times {
    pub name: Name,
    pub choices: Arc<Choices>,
    pub timetable: Timetable,
    /// For each band, the source text that says when the band applies.
    pub texts: Vec<String>,
    pub fingerprint: Fingerprint,
    pub span: Span,
}

impl Times {
    pub fn band_at(&self, zone: &Zone, instant: Instant) -> Name {
        self.band_name(self.timetable.band_at(zone, instant))
    }

    pub fn band_over(&self, zone: &Zone, window: Period) -> Name {
        self.band_name(self.timetable.band_over(zone, window))
    }

    /// The name of the band at an index. The checker gives each band of the timetable a choice, and adds one
    /// for all other time, so every index has a name.
    fn band_name(&self, index: usize) -> Name {
        self.choices.members().get(index).map(|band| band.name.clone()).unwrap_or_default()
    }
}

/// A property of the calendar window that holds the current time, as in `month.days`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CalendarProperty {
    /// The window's first day.
    Start,
    /// The first day after the window.
    End,
    /// The window's length in calendar days, which daylight saving does not change.
    Days,
    /// The window's length in elapsed time.
    Length,
    /// The time from the current instant to the window's end.
    Left,
}

impl CalendarProperty {
    pub const ALL: [CalendarProperty; 5] = [
        CalendarProperty::Start,
        CalendarProperty::End,
        CalendarProperty::Days,
        CalendarProperty::Length,
        CalendarProperty::Left,
    ];

    pub fn word(self) -> &'static str {
        match self {
            CalendarProperty::Start => "start",
            CalendarProperty::End => "end",
            CalendarProperty::Days => "days",
            CalendarProperty::Length => "length",
            CalendarProperty::Left => "left",
        }
    }

    pub fn unit(self) -> Unit {
        match self {
            CalendarProperty::Start | CalendarProperty::End => Unit::date(),
            CalendarProperty::Days => Unit::day(),
            CalendarProperty::Length | CalendarProperty::Left => Unit::hour(),
        }
    }

    pub fn value(self, window: Window, calendar: &Calendar, instant: Instant) -> Num {
        let own = calendar.window_of(window, instant);
        let date = |instant| calendar.zone.date_of(instant).value();
        match self {
            CalendarProperty::Start => date(own.start),
            CalendarProperty::End => date(own.end),
            CalendarProperty::Days => &date(own.end) - &date(own.start),
            CalendarProperty::Length => own.start.seconds_until(own.end),
            CalendarProperty::Left => instant.seconds_until(own.end),
        }
    }
}
