//! Reads times in the many forms that usage files have.
//!
//! The text is rewritten step by step into the year-first form that the strict parser in `parse.rs` reads. A
//! zone at the end is split off first. A bare number is a spreadsheet serial, a packed date or a Unix time,
//! depending on how many digits it has. Other text is split into a date and a clock, which are rewritten
//! separately. Text that could mean two times is an error.

mod iso;
mod span;

pub use span::WrittenSpan;

use super::{Instant, TimeError, WrittenTime, Zone};
use crate::base::num::{Num, RoundMode};
use crate::base::text::{normalize_name, to_ascii_forms};

/// The order of day, month and year in a numeric date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub const ALL: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

    pub fn word(self) -> &'static str {
        ["dmy", "mdy", "ymd"][self as usize]
    }
}

/// How a column writes its dates, as far as a single cell does not show that.
#[derive(Debug, Clone, Copy, Default)]
pub struct DateStyle {
    pub order: Option<DateOrder>,
    /// Whether the user gave the order. An inferred order is not trusted for a two-digit year.
    pub is_stated: bool,
    /// Spreadsheet serials count from 1904 rather than 1900.
    pub is_from_1904: bool,
}

/// Month names in English, German, French, Spanish, Portuguese, Italian, Dutch and Indonesian.
const MONTHS: [&str; 12] = [
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt maret",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus agustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
];
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

fn abbreviates(word: &str, names: &str) -> bool {
    word.len() >= 3 && names.split(' ').any(|name| name.starts_with(word))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The month, from 1, that a name or its first three or more letters mean. `None` if several months fit.
pub fn month_named(word: &str) -> Option<u32> {
    let word = normalize_name(word);
    let mut fitting = (1..).zip(MONTHS).filter(|(_, names)| abbreviates(&word, names));
    fitting.next().filter(|_| fitting.next().is_none()).map(|(month, _)| month)
}

/// Splits a zone off the end of a time: an IANA name, perhaps in brackets, or `UTC` or an offset after a
/// space.
fn split_zone(text: &str) -> Option<(&str, Zone)> {
    let (rest, name) = match text.strip_suffix(']') {
        Some(inner) => inner.rsplit_once('[')?,
        // XML has `2026-03-01+01:00`.
        None if let Some((day, zone)) = text.split_at_checked(10)
            && zone.starts_with(['Z', '+', '-'])
            && (zone == "Z" || zone.len() == 6)
            && matches!(WrittenTime::parse(day.as_bytes()), Ok(WrittenTime::Day(_))) =>
        {
            return Some((day, Zone::parse(&zone.replace('Z', "UTC"))?));
        }
        None => text.rsplit_once(' ')?,
    };
    let is_name = name.contains('/') && name.starts_with(char::is_alphabetic);
    // An offset after a clock is left for `clock_text` to read.
    let is_offset = !rest.contains(':') && (name.starts_with(['+', '-']) || name.starts_with("UTC"));
    Some((rest.trim_end(), Zone::parse(Some(name).filter(|_| is_name || is_offset)?)?))
}

impl WrittenTime {
    /// Reads a time from a usage file.
    pub fn parse_loosely(text: &str, style: DateStyle) -> Result<WrittenTime, TimeError> {
        let text = to_ascii_forms(text.trim());
        match split_zone(&text) {
            Some((rest, zone)) => {
                WrittenTime::without_zone(rest, style)?.in_zone(&zone).map(WrittenTime::Exact)
            }
            None => WrittenTime::without_zone(&text, style),
        }
    }

    fn without_zone(text: &str, style: DateStyle) -> Result<WrittenTime, TimeError> {
        if text.eq_ignore_ascii_case("infinity") {
            return Err(TimeError::Endless);
        }
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        if is_digits(whole) && is_digits(fraction) {
            return numeric_time(whole, fraction, style);
        }
        let text = text.replace(['年', '月', '년', '월'], "-").replace(['日', '일'], " ");
        let text = iso::extended(&text).unwrap_or(text);
        let (date, clock) = split_clock(&text);
        let (clock, year) = clock.map(clock_text).transpose()?.unwrap_or_default();
        let date = date_text(&format!("{date} {year}"), style)?;
        WrittenTime::parse(format!("{date} {clock}").as_bytes())
    }
}

/// Reads a spreadsheet serial: a count of days, written with `places` decimals.
///
/// A serial cannot hold most seconds exactly, so it means the nearest second if the difference is within its
/// precision. Any other serial is truncated, because rounding could move it into the next billing period.
fn serial(days: &Num, places: usize, is_from_1904: bool) -> Result<WrittenTime, TimeError> {
    let days = days - &Num::int(if is_from_1904 { 24_107 } else { 25_569 });
    let seconds = &days * &Num::int(86_400);
    // The tolerance is half of the last decimal place, plus the error of a binary float.
    let tolerance =
        &Num::int(43_200).per(&Num::int(10).pow(places.min(30) as i32)) + &Num::fraction(4, 10_000_000);
    let seconds = match seconds.round_places(0) {
        nearest if (&nearest - &seconds).max(&seconds - &nearest) <= tolerance => nearest,
        _ => seconds.round_to(&Num::fraction(1, 1_000_000), RoundMode::Down),
    };
    let instant = Instant::default().plus(&seconds).ok_or(TimeError::OutOfRange)?;
    Ok(if days.round_places(0) == days {
        WrittenTime::Day(instant.as_utc().date())
    } else {
        WrittenTime::local(instant)
    })
}

/// Reads a time that is one number. The count of digits decides its kind: a spreadsheet serial, a packed date
/// such as `20220104`, or a Unix time in seconds, milliseconds, microseconds or nanoseconds.
fn numeric_time(whole: &str, fraction: &str, style: DateStyle) -> Result<WrittenTime, TimeError> {
    let number = || Num::parse(&format!("{whole}.{fraction}")).map_err(|_| TimeError::OutOfRange);
    let packed = |text: &str| {
        let text = if text.len() > 8 { format!("{}T{}", &text[..8], &text[8..]) } else { text.into() };
        WrittenTime::parse(iso::extended(&text).ok_or(TimeError::Malformed)?.as_bytes())
    };
    let places = match whole.len() {
        5 => return serial(&number()?, fraction.len(), style.is_from_1904),
        // The last day of 9999, which means "no end": as a serial, and as a Unix time.
        7 if whole == "2958465" => return Err(TimeError::Endless),
        12 | 15 if whole.starts_with("253402") => return Err(TimeError::Endless),
        7 | 8 | 12 | 14 if fraction == "0" => return packed(whole),
        // `2022010420` is an hour of 2022, and also a Unix time in 2034, so it is refused.
        10 if whole.starts_with("20") && packed(&format!("{whole}00")).is_ok() => {
            return Err(TimeError::Malformed);
        }
        10 | 13 | 16 | 19 => whole.len() as i32 - 10,
        _ => return Err(TimeError::Malformed),
    };
    Instant::default()
        .plus(&number()?.per(&Num::int(10).pow(places)))
        .map(WrittenTime::Exact)
        .ok_or(TimeError::OutOfRange)
}

/// Splits text into its date and its clock, if it has one.
fn split_clock(text: &str) -> (&str, Option<&str>) {
    let Some(colon) = text.find(':') else { return (text, None) };
    let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    // A web server's log has `04/Jan/2022:20:05:00`.
    let (date, clock) =
        if colon - start == 4 { (&text[..colon], &text[colon + 1..]) } else { text.split_at(start) };
    (date.strip_suffix(['T', 't']).unwrap_or(date), Some(clock))
}

/// Rewrites a clock in 24-hour form with its offset. Also returns a year that follows the clock, as in
/// `12:05:00 UTC 2022`.
fn clock_text(text: &str) -> Result<(String, &str), TimeError> {
    let (clock, rest) =
        text.split_at(text.bytes().take_while(|byte| byte.is_ascii_digit() || b":.,".contains(byte)).count());
    let (hour, minutes) = clock.split_once(':').ok_or(TimeError::Malformed)?;
    let (mut hour, mut offset, mut year): (u32, _, _) =
        (hour.parse().map_err(|_| TimeError::Malformed)?, String::new(), "");
    // A zone's name in brackets only repeats the offset before it.
    let (rest, has_name) = rest.split_once(['[', '(']).map_or((rest, false), |(rest, _)| (rest, true));
    for word in rest.split_whitespace() {
        let own = word.to_ascii_uppercase().replace('.', "");
        let shift = own.strip_prefix("UTC").or(own.strip_prefix("GMT")).unwrap_or(&own);
        match shift {
            "AM" | "PM" if (1..=12).contains(&hour) => hour = hour % 12 + if shift == "PM" { 12 } else { 0 },
            "" | "Z" if offset.is_empty() => offset = "Z".into(),
            "" if offset.bytes().all(|byte| b"+0:".contains(&byte)) => {}
            _ if shift.starts_with(['+', '-']) && ["", "Z"].contains(&offset.as_str()) => {
                offset = shift.into()
            }
            _ if word.len() == 4 && is_digits(word) && year.is_empty() => year = word,
            _ => return Err(TimeError::Malformed),
        }
    }
    if has_name && offset.is_empty() {
        return Err(TimeError::Malformed);
    }
    Ok((format!("{hour}:{}{offset}", minutes.replace(',', ".")), year))
}

/// Rewrites a date as `YYYY-MM-DD`.
fn date_text(text: &str, style: DateStyle) -> Result<String, TimeError> {
    let (mut numbers, mut month) = (Vec::new(), None);
    for word in text.split([' ', '-', '/', '.', ',']).filter(|word| !word.is_empty()) {
        let number = ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
        if is_digits(number) {
            numbers.push(number);
            continue;
        }
        match (month_named(word), normalize_name(word)) {
            (Some(own), _) if month.is_none() => month = Some(own.to_string()),
            (None, word) if abbreviates(&word, WEEKDAYS) || ["at", "de"].contains(&word.as_str()) => {}
            _ => return Err(TimeError::Malformed),
        }
    }
    let stated = style.order.filter(|_| style.is_stated);
    let is_same = |a: &str, b: &str| a.trim_start_matches('0') == b.trim_start_matches('0');
    let [year, month, day] = match (&numbers[..], month.as_deref(), style.order) {
        ([], None, _) => return Err(TimeError::OnlyClock),
        ([_, _, "9999"], None, _) => return Err(TimeError::Endless),
        ([year, day], Some(month), _)
            if year.len() == 4 || (day.len() < 4 && stated == Some(DateOrder::Ymd)) =>
        {
            [*year, month, day]
        }
        ([day, year], Some(month), _) => [*year, month, day],
        ([year, month, day], None, _) if year.len() == 4 => [*year, month, day],
        ([.., year], None, _) if numbers.len() == 3 && year.len() < 4 && stated.is_none() => {
            return Err(TimeError::ShortYear);
        }
        ([year, month, day], None, Some(DateOrder::Ymd)) if day.len() < 4 => [*year, month, day],
        ([day, month, year], None, Some(DateOrder::Dmy))
        | ([month, day, year], None, Some(DateOrder::Mdy)) => [*year, month, day],
        ([day, month, year], None, _) if is_same(day, month) => [*year, month, day],
        ([_, _, _], None, _) => return Err(TimeError::UnknownOrder),
        _ => return Err(TimeError::Malformed),
    };
    let century = if year.len() != 2 {
        ""
    } else if year < "70" {
        "20"
    } else {
        "19"
    };
    Ok(format!("{century}{year}-{month}-{day}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, order: Option<DateOrder>) -> Result<String, TimeError> {
        let (zone, style) = (
            Zone::parse("+08:00").unwrap(),
            DateStyle { order, is_stated: order.is_some(), is_from_1904: false },
        );
        Ok(zone.short(WrittenTime::parse_loosely(text, style)?.in_zone(&zone)?))
    }

    #[test]
    fn forms_of_one_instant_agree() {
        for text in [
            "2022-01-04 8:05 PM",
            "2022-01-04T20:05:00,000+08:00[Asia/Shanghai]",
            "2022-01-04 12:05:00 +0000 UTC",
            "20220104T120500Z",
            "202201042005",
            "2022-01-04T2005",
            "2022-W01-2T20:05",
            "2022W012T120500Z",
            "2022-004T21:05+09",
            "2022004T200500,0+0800",
            "2022-01-04T17:35+0530",
            "2022-01-04T07:05\u{2212}05",
            "+002022-01-04T12:05:00.000Z",
            "2022-01-04 13:05 Europe/Berlin",
            "2022-01-04T13:05[Europe/Berlin]",
            "４ Jan 2022 20:05",
            "January 4th, 2022 at 8:05\u{202f}p.m.",
            "Tue, 04 Jan 2022 12:05:00 GMT",
            "Tue Jan  4 12:05:00 UTC 2022",
            "Tue Jan 04 2022 07:05:00 GMT-0500 (Eastern Standard Time)",
            "04/Jan/2022:12:05:00 +0000",
            "4-Jan-22 20:05",
            "4. Januar 2022 20:05",
            "2022年1月4日 20:05",
            "2022. 1. 4. 20:05",
            "1641297900",
            "1641297900.0",
            "1641297900000",
            "1641297900000000000",
            "44565.8368055556",
            "44565,836806",
        ] {
            assert_eq!(read(text, None), Ok("2022-01-04 20:05".into()), "{text}");
        }
        for (text, time) in [
            ("2022-01-04T20", "2022-01-04 20:00"),
            ("2022-01-04T12,5Z", "2022-01-04 20:30"),
            ("2022-01-04T20:05.5", "2022-01-04 20:05:30"),
            ("20220103T2400", "2022-01-04"),
            ("2020-W53-7", "2021-01-03"),
            ("44565.08333", "2022-01-04 02:00"),
            ("44565.99999996528", "2022-01-04 23:59:59.997"),
            ("2022-01-04-05:00", "2022-01-04 13:00"),
            ("2022-01-04 7", "2022-01-04 07:00"),
            ("2020366", "2020-12-31"),
            ("2022-01-04 UTC", "2022-01-04 08:00"),
            ("2016-12-31T23:59:60", "2016-12-31 23:59:59.999999999"),
        ] {
            assert_eq!(read(text, None), Ok(time.into()), "{text}");
        }
        assert_eq!(read("1/4/22 12:05 AM", Some(DateOrder::Mdy)), Ok("2022-01-04 00:05".into()));
        assert_eq!(read("04.01.2022", Some(DateOrder::Dmy)), Ok("2022-01-04".into()));
    }

    #[test]
    fn nothing_is_guessed() {
        assert_eq!(read("04/01/2022", None), Err(TimeError::UnknownOrder));
        assert_eq!(read("04/01/22", None), Err(TimeError::ShortYear));
        assert_eq!(read("20:05", None), Err(TimeError::OnlyClock));
        for text in [
            "2022-01",
            "Jan 2022",
            "2022",
            "2022010420",
            "2022-366",
            "2022-W01-8",
            "2022-01-04 20.05",
            "2022-01-04 20:05 CST",
            "2022-01-04 13:05 PM",
            "4 jui 2022",
            "2022-01-04 20:05 (CET)",
        ] {
            assert_eq!(read(text, None), Err(TimeError::Malformed), "{text}");
        }
    }
}
