//! Lowers `times`: bands of hours, weekdays, seasons and holidays.

use std::sync::Arc;

use super::Checked;
use super::checker::Checker;
use crate::base::diag::{Code, Problem, Severity};
use crate::base::source::Span;
use crate::base::text::{capitalised, closest, join, quote};
use crate::base::time::{Date, Occasion, Timetable, Zone};
use crate::lang::ir::{Expr, Fingerprint, Kind, Times, Type};
use crate::lang::syntax::ast::{Band, Word};

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const ORDINALS: [&str; 5] = ["last", "first", "second", "third", "fourth"];
const FORMS: &str = "write days, hours or both: `Mon to Fri 08:00 to 18:00`, `Nov to Mar`, `Dec 25`, `last Mon of May`, `2026-04-03`";

impl Checker<'_> {
    pub fn times(&mut self, name: &Word, start: Option<&Word>, bands: &[Band]) -> Checked<Expr> {
        let day_start = start.map_or(Ok(0), |start| match clock(&start.text) {
            Some(minute) => Ok(minute % 1440),
            None => self.fail(bad_times(
                format!("{} is no time of day", quote(&start.text)),
                start.span,
                "write it like `06:00`",
            )),
        })?;
        let choices = self.members(bands.iter().map(|band| (&band.name, band.title.as_ref(), &[][..])));
        let listed = bands.iter().take_while(|band| !band.occasions.is_empty());
        let read: Vec<_> = listed.map(|band| occasions(band).or_else(|problem| self.fail(problem))).collect();
        if read.is_empty() || read.len() + 1 != bands.len() {
            let span = bands.get(read.len()).map_or(name.span, |band| band.name.span);
            let problem = Problem::new(
                Code::BadTimes,
                "the last band, and no other, must take the rest of the time",
                span,
                "",
            );
            return self.fail(problem.help(
                "the first band that fits wins: list the special times, and end with one such as `other = *`",
            ));
        }
        let mut read = read.into_iter().collect::<Checked<Vec<_>>>()?;
        read.iter_mut().for_each(|band| band.sort());
        let own_zone = self.declaration_zone().cloned();
        if let Some(zone) = own_zone.as_ref().filter(|zone| self.is_base_zone(zone)) {
            self.warn_of_base_bands(name, zone);
        }
        let text = |band: &Band| match band.occasions.as_slice() {
            [] => "any other time".into(),
            all => {
                let shift = start.map(|start| format!(" (days from {})", start.text)).unwrap_or_default();
                let zone = own_zone.as_ref().map(|zone| format!(" (in {zone})")).unwrap_or_default();
                let occasions = all.iter().map(|words| join(words.iter().map(|word| &word.text), " "));
                join(occasions, ", ") + &shift + &zone
            }
        };
        let timetable = Timetable::new(day_start, read, own_zone.clone());
        let times = Times {
            name: name.text.clone(),
            fingerprint: Fingerprint::of(&(&timetable, choices.names().collect::<Vec<_>>())),
            choices: choices.clone(),
            timetable,
            texts: bands.iter().map(text).collect(),
            span: name.span,
        };
        Ok(Expr::new(Kind::Times(Arc::new(times)), Type::Choice(choices), name.span))
    }

    /// Warns that a base tariff's bands keep their zone in an extension that states another. The author may
    /// have meant to move the bands too, and not only the periods.
    fn warn_of_base_bands(&mut self, name: &Word, zone: &Zone) {
        let root = self.project.root();
        if root.imports.iter().all(|link| self.project.modules[link.module].file != name.span.file) {
            let message =
                format!("`{}` keeps the clock of {zone}, and the extension states another zone", name.text);
            let problem = Problem::new(Code::BadImport, message, name.span, "").severity(Severity::Warning);
            self.problems.report(problem.help(format!(
                "declare it again: in the extension to move it, or in a library with `timezone {zone}` that the extension imports to keep it"
            )));
        }
    }
}

fn bad_times(message: impl Into<String>, span: Span, help: impl Into<String>) -> Problem {
    Problem::new(Code::BadTimes, message, span, "").help(help)
}

/// Parses the occasions of a band. Each range of hours gives an occasion of its own.
fn occasions(band: &Band) -> Result<Vec<Occasion>, Problem> {
    let all = band
        .occasions
        .iter()
        .map(|words| OccasionParser::new(words).occasion())
        .collect::<Result<Vec<_>, _>>()?;
    // `Sat, Sun 08:00 to 12:00` looks as if the hours held for both days, but the comma separates two
    // occasions. Such lists are refused, and so are bare hours after days with hours.
    let has_days = |own: &Occasion| *own != Occasion::default();
    for (pair, words) in all.windows(2).zip(band.occasions.windows(2)) {
        let [(first, first_hours), (second, second_hours)] = pair else { continue };
        if first.weekdays.is_some()
            && first_hours.is_empty()
            && second.weekdays.is_some()
            && !second_hours.is_empty()
            && first.ordinal.is_none()
        {
            let help = "join days that share hours with `and`; for a whole day, add `00:00 to 24:00`";
            return Err(bad_times(
                "the hours after the comma do not hold for this day",
                words[0][0].span,
                help,
            ));
        }
        if has_days(first) && !first_hours.is_empty() && !has_days(second) {
            let help = "join hours that share days with `and`; for every day, write `Mon to Sun` before them";
            return Err(bad_times(
                "the days before the comma do not hold for these hours",
                words[1][0].span,
                help,
            ));
        }
    }
    let each = |(days, hours): DaysAndHours| match hours.as_slice() {
        [] => vec![days],
        _ => hours.into_iter().map(|hours| Occasion { hours: Some(hours), ..days.clone() }).collect(),
    };
    Ok(all.into_iter().flat_map(each).collect())
}

/// An occasion without hours, and the ranges of hours on its days.
type DaysAndHours = (Occasion, Vec<[u32; 2]>);

/// Parses the words of one occasion.
struct OccasionParser {
    /// The remaining words in reverse, so that `pop` gives the next.
    words: Vec<Word>,
    /// The span of the word that was taken last.
    span: Span,
}

impl OccasionParser {
    fn new(words: &[Word]) -> OccasionParser {
        // `Mon-Fri` and `08:00-18:00` are ranges too.
        let parts = |word: &Word| {
            match word.text.split_once('-').filter(|(_, rest)| !rest.contains('-')) {
                Some((first, last)) => vec![first, "to", last],
                None => vec![&*word.text],
            }
            .into_iter()
            .filter(|text| !text.is_empty())
            .map(|text| Word { text: text.into(), span: word.span })
            .collect::<Vec<_>>()
        };
        let span = words.first().map(|word| word.span).unwrap_or_default();
        OccasionParser { words: words.iter().flat_map(parts).rev().collect(), span }
    }

    fn take<T>(&mut self, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let value = read(&self.words.last()?.text.to_lowercase())?;
        self.span = self.words.pop()?.span;
        Some(value)
    }

    fn skip(&mut self, word: &str) -> bool {
        self.take(|own| (own == word).then_some(())).is_some()
    }

    fn expect_word<T>(&mut self, what: &str, read: impl Fn(&str) -> Option<T>) -> Result<T, Problem> {
        self.take(read).ok_or_else(|| self.unexpected(what))
    }

    fn unexpected(&self, wanted: &str) -> Problem {
        let Some(word) = self.words.last() else {
            return bad_times(format!("expected {wanted} after this"), self.span, FORMS);
        };
        let near = closest(&word.text.to_lowercase(), WEEKDAYS.into_iter().chain(MONTHS))
            .filter(|near| !near.starts_with(&word.text.to_lowercase()));
        let help = match near {
            _ if ["am", "pm"].iter().any(|half| word.text.to_lowercase().ends_with(half)) => {
                format!("hours have a 24-hour clock; {FORMS}")
            }
            Some(near) => format!("did you mean `{}`?", capitalised(near)),
            None => FORMS.into(),
        };
        bad_times(format!("expected {wanted}, found {}", quote(&word.text)), word.span, help)
    }

    fn occasion(mut self) -> Result<DaysAndHours, Problem> {
        let (mut own, mut hours) = DaysAndHours::default();
        while !self.words.is_empty() {
            let is_repeated = if let Some(first) = self.take(clock) {
                let is_repeated = !hours.is_empty();
                hours.push(self.hours(first)?);
                while self.skip("and") {
                    let next = self.expect_word("a time such as 18:00", clock)?;
                    hours.push(self.hours(next)?);
                }
                is_repeated
            } else if let Some(first) = self.take(|word| named(word, &WEEKDAYS)) {
                own.weekdays.replace(self.weekdays(first)?).is_some()
            } else if let Some(month) = self.take(|word| named(word, &MONTHS)) {
                own.yearly.replace(self.yearly(month)?).is_some()
            } else if let Some(first) = self.take(|word| Date::parse(word).ok()) {
                own.dates.replace(self.dates(first)?).is_some()
            } else if let Some(nth) = self.take(|word| ORDINALS.iter().position(|own| *own == word)) {
                let weekday = self.expect_word("a weekday", |word| named(word, &WEEKDAYS))?;
                self.skip("of");
                own.ordinal = Some(nth as u32);
                own.weekdays.replace(1 << weekday).is_some()
            } else {
                return Err(self.unexpected("days or hours"));
            };
            if is_repeated {
                return Err(bad_times(
                    "no time is both of these",
                    self.span,
                    "put a comma between two occasions, or `and` between weekdays or hours",
                ));
            }
        }
        Ok((own, hours))
    }

    fn hours(&mut self, first: u32) -> Result<[u32; 2], Problem> {
        self.expect_word("`to` and the end of the hours", |word| (word == "to").then_some(()))?;
        match self.expect_word("a time such as 18:00", clock)? {
            end if end % 60 == 59 => Err(bad_times(
                "hours end at the first minute that they leave out",
                self.span,
                format!("write `{:02}:00`", end / 60 + 1),
            )),
            end if end == first || first == 1440 => {
                Err(bad_times("these hours have no length", self.span, "a whole day is `00:00 to 24:00`"))
            }
            end => Ok([first, if end == 0 { 1440 } else { end }]),
        }
    }

    fn weekdays(&mut self, mut first: u32) -> Result<u8, Problem> {
        let mut bits = 0;
        loop {
            let last = if self.skip("to") {
                self.expect_word("a weekday", |word| named(word, &WEEKDAYS))?
            } else {
                first
            };
            bits = (0..=(last + 7 - first) % 7).fold(bits, |bits, step| bits | 1 << ((first + step) % 7));
            if !self.skip("and") {
                return Ok(bits);
            }
            first = self.expect_word("a weekday", |word| named(word, &WEEKDAYS))?;
        }
    }

    fn yearly(&mut self, month: u32) -> Result<[(u32, u32); 2], Problem> {
        let first_day = self.day_of(month)?;
        let (last_month, last_day) = match self.skip("to") {
            true => self
                .expect_word("a month", |word| named(word, &MONTHS))
                .and_then(|own| Ok((own, self.day_of(own)?)))?,
            false => (month, first_day),
        };
        Ok([(month + 1, first_day.unwrap_or(1)), (last_month + 1, last_day.unwrap_or(31))])
    }

    fn day_of(&mut self, month: u32) -> Result<Option<u32>, Problem> {
        match self.take(|word| word.parse().ok()) {
            Some(day) if !Occasion::has_day(month + 1, day) => Err(bad_times(
                format!("{} has no day {day}", capitalised(MONTHS[month as usize])),
                self.span,
                FORMS,
            )),
            day => Ok(day),
        }
    }

    fn dates(&mut self, first: Date) -> Result<[Date; 2], Problem> {
        match if self.skip("to") { self.expect_word("a date", |word| Date::parse(word).ok())? } else { first }
        {
            last if last < first => {
                Err(bad_times("these days end before they start", self.span, "put the earlier date first"))
            }
            last => Ok([first, last]),
        }
    }
}

/// The index of a name in `names`. The name may be abbreviated to three letters or more.
fn named(word: &str, names: &[&str]) -> Option<u32> {
    (0..).zip(names).find(|(_, name)| word.len() >= 3 && name.starts_with(word)).map(|(index, _)| index)
}

/// Reads `HH:MM` as minutes from midnight, up to `24:00`.
fn clock(word: &str) -> Option<u32> {
    let (hour, minute) =
        word.split_once(':').filter(|(hour, minute)| hour.len() <= 2 && minute.len() == 2)?;
    let (hour, minute): (u32, u32) = (hour.parse().ok()?, minute.parse().ok().filter(|minute| *minute < 60)?);
    Some(hour * 60 + minute).filter(|minutes| *minutes <= 1440)
}
