//! Rewrites the ISO 8601 forms that RFC 3339 lacks: the basic format, week and ordinal dates, and shortened
//! clocks.

use chrono::{NaiveDate, Weekday};

use super::is_digits;
use crate::base::num::Num;

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Rewrites a time in the extended format: a calendar date with all separators, and any clock with at least
/// hours and minutes.
pub fn extended(text: &str) -> Option<String> {
    // A year may be widened to six digits, with a sign.
    let text = text.strip_prefix("+00").or(text.strip_prefix('+')).unwrap_or(text);
    let (date, rest) = date(text)?;
    let has_t = rest.starts_with(['T', 't']);
    match rest.strip_prefix(['T', 't', ' ']) {
        Some(rest) => Some(format!("{date} {}", clock(rest, has_t)?)),
        None => rest.is_empty().then_some(date),
    }
}

/// Reads a leading week such as `2026-W10`. Returns its Monday and the rest of the text.
pub fn week(text: &str) -> Option<(NaiveDate, &str)> {
    let (year, rest) = text.split_at_checked(4).filter(|(year, _)| is_digits(year))?;
    let rest = rest.strip_prefix('-').unwrap_or(rest).strip_prefix(['W', 'w'])?;
    let (week, rest) = rest.split_at_checked(2).filter(|(week, _)| is_digits(week))?;
    Some((NaiveDate::from_isoywd_opt(year.parse().ok()?, week.parse().ok()?, Weekday::Mon)?, rest))
}

/// Reads a leading calendar, week or ordinal date. Returns it as `YYYY-MM-DD`, and the rest of the text.
fn date(text: &str) -> Option<(String, &str)> {
    if let Some((monday, rest)) = week(text) {
        let (day, rest) = split_digits(rest.strip_prefix('-').unwrap_or(rest));
        let day = day.parse::<usize>().ok().filter(|own| day.len() == 1 && (1..=7).contains(own))?;
        return Some((monday.iter_days().nth(day - 1)?.to_string(), rest));
    }
    let ordinal = |year: &str, day: &str| {
        NaiveDate::from_yo_opt(year.parse().ok()?, day.parse().ok()?).map(|own| own.to_string())
    };
    let (first, rest) = split_digits(text);
    match first.len() {
        8 => Some((format!("{}-{}-{}", &first[..4], &first[4..6], &first[6..]), rest)),
        7 => Some((ordinal(&first[..4], &first[4..])?, rest)),
        4 => match split_digits(rest.strip_prefix('-')?) {
            (day, rest) if day.len() == 3 => Some((ordinal(first, day)?, rest)),
            (month, rest) => {
                let (day, rest) = split_digits(rest.strip_prefix('-')?);
                Some((format!("{first}-{month}-{day}"), rest))
            }
        },
        _ => None,
    }
}

/// Rewrites a clock with colons. Hours or minutes may have a fraction only after a `T`, since elsewhere
/// `10.30` can mean half past ten.
fn clock(text: &str, has_t: bool) -> Option<String> {
    let (whole, rest) =
        text.split_at(text.bytes().take_while(|own| own.is_ascii_digit() || *own == b':').count());
    let mut parts: Vec<&str> = whole.split(':').collect();
    if parts.len() == 1 && whole.len().is_multiple_of(2) {
        parts = (0..whole.len()).step_by(2).map(|at| &whole[at..at + 2]).collect();
    }
    // A single digit comes from a column of hours that was joined to a column of dates.
    if !has_t && whole.len() == 1 && is_digits(whole) && rest.is_empty() {
        return Some(format!("{whole}:00"));
    }
    let (fraction, zone) = rest.strip_prefix(['.', ',']).map_or(("", rest), split_digits);
    match parts[..] {
        _ if parts.iter().any(|part| part.len() != 2) => None,
        [hour, minute, second] => Some(format!("{hour}:{minute}:{second}{rest}")),
        [hour, minute] if fraction.is_empty() => Some(format!("{hour}:{minute}{rest}")),
        [hour] if fraction.is_empty() => Some(format!("{hour}:00{rest}")),
        [hour] | [hour, _] if has_t => {
            let (minute, unit) = if let [_, minute] = parts[..] { (minute, 60) } else { ("0", 3600) };
            let part = &Num::parse(&format!("0.{fraction}")).ok()? * &Num::int(unit * 1_000_000_000);
            let (nanoseconds, 1) = part.reduced().small()? else { return None };
            let (seconds, nanoseconds) = (nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
            let minute = minute.parse::<i128>().ok()? + seconds / 60;
            Some(format!("{hour}:{minute:02}:{:02}.{nanoseconds:09}{zone}", seconds % 60))
        }
        _ => None,
    }
}
