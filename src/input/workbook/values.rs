//! The value of one cell as text.

use calamine::{DataRef, ExcelDateTime};

use super::format::Format;
use super::serial::{DAY, Drift, Origin, SECOND, Serial};
use crate::base::num::Num;
use crate::input::cells::{Unknown, clock_text, time_text};

/// Pasted as values, or written by a program, an error is a text.
const ERRORS: [&str; 9] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"];

/// A clock without a date that has fewer days than this is a length of time. No usage is as old.
const MOST_DAYS: i128 = 10_000;

/// What bears on a cell besides its value.
pub struct Context<'a> {
    pub format: &'a Format,
    pub is_from_1904: bool,
    pub origin: Origin,
    pub drift: &'a Drift,
}

/// A spreadsheet shows and exports 15 digits; those beyond are the noise of its binary arithmetic.
fn decimal(number: f64) -> Option<Num> {
    match number.fract() == 0.0 && number.abs() < 1e16 {
        true => Some(Num::int(number as i128)),
        false => Num::parse(&format!("{number:.14e}")).ok(),
    }
}

fn seconds(days: f64) -> Option<Num> {
    Some(&decimal(days)? * &Num::int(86_400))
}

/// pandas writes a duration as days in the format `0`, and Polars with no format. `None` if a number cannot be one,
/// and otherwise whether it would be odd as anything else: its digits never end, and it is no length in hours.
pub fn looks_like_days(number: f64, format: &Format) -> Option<bool> {
    let places = if format.is_whole() { Some(3) } else { format.is_general().then_some(0) }?;
    let seconds = seconds(number)?;
    let rounded = seconds.round_places(places);
    let as_hours = rounded.per(&Num::int(24));
    let is_odd = rounded != seconds && (format.is_whole() || as_hours.round_places(0) != as_hours);
    (rounded == seconds.round_places(7)).then_some(is_odd)
}

/// A number for which `looks_like_days` holds, without the noise that would carry it past a whole minute.
pub fn days_as_seconds(days: f64) -> Option<String> {
    Some(format!("{} s", seconds(days)?.round_places(3)))
}

/// To the millisecond, unless it was written to the microsecond.
fn duration(days: f64, context: &Context) -> Option<String> {
    let seconds = seconds(days)?;
    let is_fine = context.origin == Origin::Program && seconds.round_places(6) == seconds.round_places(10);
    Some(format!("{} s", seconds.round_places(if is_fine { 6 } else { 3 })))
}

fn time(time: &ExcelDateTime, context: &Context) -> Option<(String, bool)> {
    let serial = Serial::of(time.as_f64())?;
    let count = context.drift.settle(serial, context.origin);
    let epoch = if context.is_from_1904 { 24_107 } else { 25_569 };
    Some(match () {
        () if time.is_datetime() && (0..=DAY).contains(&count) => (clock_text(count), false),
        () if time.is_duration() || (count < MOST_DAYS * DAY && context.format.is_clock()) => {
            (duration(time.as_f64(), context)?, true)
        }
        () => {
            let count = count - epoch * DAY;
            (time_text(count.div_euclid(SECOND), count.rem_euclid(SECOND), false), false)
        }
    })
}

/// A cell's text, and whether it is a number.
pub fn text_of(value: &DataRef, context: &Context) -> (String, bool) {
    let number = |number: Option<Num>| number.map(|own| (context.format.text(&own), true));
    let text = |text: &str| match ERRORS.contains(&text) {
        true => (Unknown::Error.cell(text), false),
        false => (text.into(), false),
    };
    let own = match value {
        DataRef::Int(own) => number(Some(Num::int((*own).into()))),
        DataRef::Float(own) => number(decimal(*own)),
        DataRef::DateTime(own) => time(own, context),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => Some(text(own)),
        DataRef::SharedString(own) => Some(text(own)),
        DataRef::Bool(holds) => Some((holds.to_string(), false)),
        DataRef::Error(error) => Some((Unknown::Error.cell(&error.to_string()), false)),
        DataRef::Empty => Some((String::new(), false)),
    };
    own.unwrap_or_else(|| text("#NUM!"))
}
