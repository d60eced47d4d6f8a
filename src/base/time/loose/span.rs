//! Reads a span of time from one cell: a month, a quarter, a week, or an ISO 8601 interval.

use chrono::{Datelike, NaiveDate};

use super::{DateStyle, is_digits, iso, month_named, split_zone};
use crate::base::text::to_ascii_forms;
use crate::base::time::{Duration, Instant, Length, Period, TimeError, WrittenTime, YEARS, Zone};

/// The ways in which a span can be written.
#[derive(Debug, Clone, PartialEq)]
enum SpanForm {
    /// A month, a quarter or a week: its first day and its length.
    Named(NaiveDate, Length),
    Both(WrittenTime, WrittenTime),
    From(WrittenTime, Duration),
    Until(Duration, WrittenTime),
}

/// A span as it was written, before a zone gives it instants.
#[derive(Debug, Clone)]
pub struct WrittenSpan {
    form: SpanForm,
    /// The zone that the cell names.
    zone: Option<Zone>,
}

impl WrittenSpan {
    /// Reads a span. The error is `Malformed` if the text has none of the forms of a span.
    pub fn parse(text: &str) -> Result<WrittenSpan, TimeError> {
        let text = to_ascii_forms(text.trim());
        let (rest, zone) = split_zone(&text).map_or((&*text, None), |(rest, zone)| (rest, Some(zone)));
        match named(rest) {
            Some((first, _)) if !YEARS.contains(&first.year()) => Err(TimeError::OutOfRange),
            Some((first, length)) => Ok(WrittenSpan { form: SpanForm::Named(first, length), zone }),
            None => Ok(WrittenSpan { form: interval(rest)?, zone }),
        }
    }

    /// Whether the span is a month, a quarter or a week.
    pub fn is_named(&self) -> bool {
        matches!(self.form, SpanForm::Named(..))
    }

    /// Whether the span states its own zone or offset.
    pub fn is_exact(&self) -> bool {
        use {SpanForm::*, WrittenTime::Exact};
        self.zone.is_some() || matches!(self.form, Both(Exact(_), _) | From(Exact(_), _) | Until(_, Exact(_)))
    }

    /// The span's instants. `zone` applies unless the span states its own.
    pub fn in_zone(&self, zone: &Zone) -> Result<Period, TimeError> {
        let zone = self.zone.as_ref().unwrap_or(zone);
        let (start, end) = match &self.form {
            SpanForm::Named(first, length) => {
                let next = length.moved(first.and_time(chrono::NaiveTime::MIN), true);
                (zone.start_of(*first), next.map_or(Instant::MAX, |next| zone.start_of(next.date())))
            }
            SpanForm::Both(start, end) => (start.in_zone(zone)?, end.in_zone(zone)?),
            SpanForm::From(start, length) => start.in_zone(zone).map(|own| (own, length.after(own, zone)))?,
            SpanForm::Until(length, end) => end.in_zone(zone).map(|own| (length.before(own, zone), own))?,
        };
        let is_known = start != Instant::MIN && end != Instant::MAX;
        is_known.then_some(Period { start, end }).ok_or(TimeError::OutOfRange)
    }
}

/// Reads `2026-03`, `03/2026`, `March 2026`, `2026年3月`, `202603`, `2026-Q1` or `2026-W10` as a first day and
/// a length.
fn named(text: &str) -> Option<(NaiveDate, Length)> {
    if let Some((monday, "")) = iso::week(text) {
        return Some((monday, Length::Days(7)));
    }
    let words: Vec<&str> = text
        .split([' ', '-', '/', '.', ',', '年', '月', '년', '월'])
        .filter(|own| !["", "de"].contains(own))
        .collect();
    let is_year = |word: &str| word.len() == 4 && is_digits(word);
    let (year, part) = match words[..] {
        // Before 2013, six digits could also be a date with a two-digit year: `201203` may be 2020-12-03.
        [word] if is_digits(word) && (word.len() != 6 || !("2013".."2100").contains(&word)) => return None,
        [word] => word.split_at_checked(4).filter(|(year, _)| is_year(year))?,
        // `2026.1` is refused: it may be October, `2026.10`, after a spreadsheet dropped the zero.
        [year, part] if is_year(year) && !(text.contains('.') && text.len() == 6) => (year, part),
        [part, year] if is_year(year) => (year, part),
        _ => return None,
    };
    let number = |text: &str| text.parse::<u32>().ok().filter(|_| text.len() <= 2 && is_digits(text));
    let (month, months) = match part.strip_prefix(['Q', 'q']).and_then(number) {
        Some(quarter) => (quarter.checked_sub(1)? * 3 + 1, 3),
        None => (number(part.strip_prefix('M').unwrap_or(part)).or_else(|| month_named(part))?, 1),
    };
    Some((NaiveDate::from_ymd_opt(year.parse().ok()?, month, 1)?, Length::Months(months)))
}

/// Reads an ISO 8601 interval: two times, or a time and a duration.
fn interval(text: &str) -> Result<SpanForm, TimeError> {
    let (first, last) = text.split_once("--").or(text.split_once('/')).ok_or(TimeError::Malformed)?;
    let (first, last) = (first.trim(), last.trim());
    let time = |text: &str| match iso::extended(text) {
        Some(text) => WrittenTime::parse_loosely(&text, DateStyle::default()),
        None => Err(TimeError::Malformed),
    };
    match (Duration::of_iso(first), Duration::of_iso(last)) {
        (None, Some(length)) => Ok(SpanForm::From(time(first)?, length)),
        (Some(length), None) => match time(last)? {
            WrittenTime::Day(_) => Err(TimeError::LastDay),
            end => Ok(SpanForm::Until(length, end)),
        },
        _ => match (time(first)?, time(&completed(first, last))?) {
            (WrittenTime::Day(start), WrittenTime::Day(end)) if is_half_open(start, end) => {
                Ok(SpanForm::Both(WrittenTime::Day(start), WrittenTime::Day(end)))
            }
            (_, WrittenTime::Day(_)) => Err(TimeError::LastDay),
            (start, end) => Ok(SpanForm::Both(start, end)),
        },
    }
}

/// Completes an abbreviated end, as in `2026-03-29/30`, with the leading date parts and the offset of the
/// start.
fn completed(first: &str, last: &str) -> String {
    let offset_at = |text: &str| {
        let clock = text.find(['T', ' ', ':'])?;
        text[clock..].find(['Z', '+', '-']).map(|at| clock + at)
    };
    let (start, offset) = first.split_at(offset_at(first).unwrap_or(first.len()));
    let (end, own_offset) = last.split_at(offset_at(last).unwrap_or(last.len()));
    let lead = start.get(..start.len().saturating_sub(end.len())).filter(|lead| {
        // Only date parts are taken over, or `10:00:00/11:00` would end at 10:11:00.
        iso::extended(last).is_none() && lead.ends_with(['-', 'T', ' '])
    });
    format!("{}{end}{}", lead.unwrap_or_default(), if own_offset.is_empty() { offset } else { own_offset })
}

/// Whether an interval of dates clearly excludes its end. Some programs write the last day as the end, and
/// others the day after. The end counts as excluded only if that gives exactly one day, whole weeks or whole
/// months.
fn is_half_open(start: NaiveDate, end: NaiveDate) -> bool {
    let days = (end - start).num_days();
    let is_to_month_end = start.day() == 1 && end.succ_opt().is_some_and(|next| next.day() == 1);
    days > 0 && !is_to_month_end && (days == 1 || days % 7 == 0 || start.day() == end.day())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String, TimeError> {
        let zone = Zone::parse("Europe/Berlin").unwrap();
        let span = WrittenSpan::parse(text)?.in_zone(&zone)?;
        Ok(format!("{} to {}", zone.short(span.start), zone.short(span.end)))
    }

    #[test]
    fn forms_of_one_span_agree() {
        for (texts, span) in [
            (
                "2026-03|2026/3|03/2026|03.2026|Mar 2026|März 2026|2026年3月|202603|2026M03|2026-03-01/P1M|2026-03-01/2026-04-01",
                "2026-03-01 to 2026-04-01",
            ),
            ("2026-Q2|2026Q2|Q2 2026", "2026-04-01 to 2026-07-01"),
            ("2026-W01|2026W01|2025-12-29/P1W", "2025-12-29 to 2026-01-05"),
            (
                "2026-03-29/P1D|2026-03-29/30|2026-03-29T00:00/PT23H|P1D/2026-03-29T24:00",
                "2026-03-29 to 2026-03-30",
            ),
            (
                "2026-03-01T09:00Z/10:30|20260301T1000/PT1,5H|PT90M/2026-03-01T11:30|2026-03-01T10:00--2026-03-01T11:30|2026-03-01T04:00-05/2026-03-01T05:30",
                "2026-03-01 10:00 to 2026-03-01 11:30",
            ),
            ("2026-03 UTC", "2026-03-01 01:00 to 2026-04-01 02:00"),
        ] {
            texts.split('|').for_each(|text| assert_eq!(read(text), Ok(span.into()), "{text}"));
        }
    }

    #[test]
    fn nothing_is_guessed() {
        for text in ["2026", "2026-13", "2026.1", "Mar-26", "201203", "2026-Q5", "2026-W54", "P1D/P1D", "3/4"]
        {
            assert_eq!(read(text), Err(TimeError::Malformed), "{text}");
        }
        for text in ["2026-03-01/2026-03-31", "2026-03-02/2026-03-08", "2024-02-01/2024-02-29"] {
            assert_eq!(read(text), Err(TimeError::LastDay), "{text}");
        }
    }
}
