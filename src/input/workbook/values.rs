//! Converts the value of one cell to text.

use calamine::{DataRef, ExcelDateTime};

use super::number_format::NumberFormat;
use super::serial::{DAY, SECOND, Serial, TimeDrift, ValueOrigin};
use crate::base::num::Num;
use crate::input::cells::{UnusableCell, format_clock, format_time};

/// The error values, which are stored as plain text if they were pasted as values or written by a program.
const ERRORS: [&str; 9] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"];

/// A value below this many days, in a format with a clock and no year, is a duration: as a date it would be before
/// 1932.
const MAX_DURATION_DAYS: i128 = 10_000;

/// What the text of a cell depends on, besides its value.
pub struct CellContext<'a> {
    pub format: &'a NumberFormat,
    pub is_from_1904: bool,
    pub origin: ValueOrigin,
    pub drift: &'a TimeDrift,
}

/// A float as a decimal of 15 digits, as a spreadsheet shows and exports it. Further digits are rounding errors of its
/// binary arithmetic.
fn decimal(number: f64) -> Option<Num> {
    match number.fract() == 0.0 && number.abs() < 1e16 {
        true => Some(Num::int(number as i128)),
        false => Num::parse(&format!("{number:.14e}")).ok(),
    }
}

fn seconds(days: f64) -> Option<Num> {
    Some(&decimal(days)? * &Num::int(86_400))
}

/// Whether a number is a duration in days, as pandas writes it in the format `0`, and Polars without a format. `None`
/// if it cannot be one. `Some(true)` if it is hardly anything else, because its digits never end and it is no round
/// length in hours.
pub fn looks_like_days(number: f64, format: &NumberFormat) -> Option<bool> {
    let places = if format.is_whole() { Some(3) } else { format.is_general().then_some(0) }?;
    let seconds = seconds(number)?;
    let rounded = seconds.round_places(places);
    let as_hours = rounded.per(&Num::int(24));
    let is_odd = rounded != seconds && (format.is_whole() || as_hours.round_places(0) != as_hours);
    (rounded == seconds.round_places(7)).then_some(is_odd)
}

/// The text of a number for which `looks_like_days` holds. It is rounded to milliseconds, so that no rounding error
/// carries it past a whole minute.
pub fn days_as_seconds(days: f64) -> Option<String> {
    Some(format!("{} s", seconds(days)?.round_places(3)))
}

/// The text of a duration, rounded to milliseconds unless a program wrote it with microseconds.
fn duration(days: f64, context: &CellContext) -> Option<String> {
    let seconds = seconds(days)?;
    let is_fine =
        context.origin == ValueOrigin::Program && seconds.round_places(6) == seconds.round_places(10);
    Some(format!("{} s", seconds.round_places(if is_fine { 6 } else { 3 })))
}

/// The text of a cell in a date or time format: a clock, a duration or a date. The flag says whether it is a number.
fn time(time: &ExcelDateTime, context: &CellContext) -> Option<(String, bool)> {
    let serial = Serial::of(time.as_f64())?;
    let count = context.drift.resolve(serial, context.origin);
    let epoch = if context.is_from_1904 { 24_107 } else { 25_569 };
    Some(match () {
        () if time.is_datetime() && (0..=DAY).contains(&count) => (format_clock(count), false),
        () if time.is_duration() || (count < MAX_DURATION_DAYS * DAY && context.format.is_clock()) => {
            (duration(time.as_f64(), context)?, true)
        }
        () => {
            let count = count - epoch * DAY;
            (format_time(count.div_euclid(SECOND), count.rem_euclid(SECOND), false), false)
        }
    })
}

/// A cell's text, and whether it is a number.
pub fn text_of(value: &DataRef, context: &CellContext) -> (String, bool) {
    let number = |number: Option<Num>| number.map(|own| (context.format.text(&own), true));
    let text = |text: &str| match ERRORS.contains(&text) {
        true => (UnusableCell::Error.cell(text), false),
        false => (text.into(), false),
    };
    let own = match value {
        DataRef::Int(own) => number(Some(Num::int((*own).into()))),
        DataRef::Float(own) => number(decimal(*own)),
        DataRef::DateTime(own) => time(own, context),
        DataRef::String(own) | DataRef::DateTimeIso(own) | DataRef::DurationIso(own) => Some(text(own)),
        DataRef::SharedString(own) => Some(text(own)),
        DataRef::Bool(holds) => Some((holds.to_string(), false)),
        DataRef::Error(error) => Some((UnusableCell::Error.cell(&error.to_string()), false)),
        DataRef::Empty => Some((String::new(), false)),
    };
    own.unwrap_or_else(|| text("#NUM!"))
}
