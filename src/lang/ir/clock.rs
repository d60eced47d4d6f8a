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

    /// The checker gives each band of the timetable a choice, and adds one for all other time, so every index has a name.
    fn band_name(&self, index: usize) -> Name {
        self.choices.members().get(index).map(|band| band.name.clone()).unwrap_or_default()
    }
}

/// A property of the calendar window that holds the current time, as in `month.days`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Facet {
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

impl Facet {
    pub const ALL: [Facet; 5] = [Facet::Start, Facet::End, Facet::Days, Facet::Length, Facet::Left];

    pub fn word(self) -> &'static str {
        match self {
            Facet::Start => "start",
            Facet::End => "end",
            Facet::Days => "days",
            Facet::Length => "length",
            Facet::Left => "left",
        }
    }

    pub fn unit(self) -> Unit {
        match self {
            Facet::Start | Facet::End => Unit::date(),
            Facet::Days => Unit::day(),
            Facet::Length | Facet::Left => Unit::hour(),
        }
    }

    pub fn value(self, window: Window, calendar: &Calendar, instant: Instant) -> Num {
        let own = calendar.window_of(window, instant);
        let date = |instant| calendar.zone.date_of(instant).value();
        match self {
            Facet::Start => date(own.start),
            Facet::End => date(own.end),
            Facet::Days => &date(own.end) - &date(own.start),
            Facet::Length => own.start.seconds_until(own.end),
            Facet::Left => instant.seconds_until(own.end),
        }
    }
}
