//! Remarks below a table, such as `Generated on 2026-04-01`.

use std::sync::Arc;

use super::screen::Screened;
use super::totals::{counts_rows, says_cut_short, starts_remark};
use super::{Cells, Screen};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::time::{DateStyle, TimeError, WrittenSpan, WrittenTime};
use crate::base::units::currency;
use crate::lang::schema::Fault;

/// No footer has more lines than this.
const MOST_LINES: usize = 50;

pub struct Remark {
    /// Its index, unless it is among the rows that have no cells.
    pub row: Option<usize>,
    pub line: u64,
    pub text: Arc<str>,
    pub cells: Vec<String>,
}

fn is_time(text: &str) -> bool {
    let time = WrittenTime::parse_loosely(text, DateStyle::default());
    !matches!(time, Err(TimeError::Malformed | TimeError::OnlyClock)) || WrittenSpan::parse(text).is_ok()
}

fn is_figure(text: &str) -> bool {
    let amount = currency::split(text).map_or(text.into(), |(amount, _)| amount);
    amount.trim_start_matches(|c: char| !c.is_alphanumeric()).starts_with(|c: char| c.is_ascii_digit())
        && !text.contains(':')
        && text.matches(['-', '/']).count() < 2
}

/// The columns by which a row that counts is told from a remark.
#[derive(Clone, Copy)]
pub struct Essentials<'a> {
    /// One that every such row fills.
    pub time: Option<usize>,
    pub numbers: &'a [usize],
}

impl Remark {
    fn could_count(&self, Essentials { time, numbers }: Essentials) -> bool {
        let cell = |column: usize| self.cells.get(column).map_or("", String::as_str);
        // Its cells may have slipped, or have another separator.
        let pieces = || self.text.split([',', ';', '\t', '|']).map(|own| own.trim_matches([' ', '"']));
        let has_number = self.row.is_none() && pieces().any(|own| Num::parse(own).is_ok());
        let is_astray = has_number
            && (!starts_remark(&self.text) || pieces().any(|own| Num::parse(own).is_err() && is_time(own)));
        let is_unreadable = self.text.starts_with('{')
            || self.cells.iter().any(|own| own.contains(char::REPLACEMENT_CHARACTER));
        let has_essential = time.map_or(self.row.is_some(), |column| is_time(cell(column)))
            || numbers.iter().any(|column| is_figure(cell(*column)));
        is_unreadable || ((is_astray || has_essential) && !counts_rows(&self.text))
    }

    /// A last row that was cut off must stay an error, so a footer needs an empty line above it, or a start that no row
    /// could have.
    fn starts_footer(&self, is_set_off: bool, time: Option<usize>) -> bool {
        let filled: Vec<&String> = self.cells.iter().filter(|own| !own.is_empty()).collect();
        let starts_with_word = |text: &str| text.starts_with(|c: char| !c.is_ascii_digit());
        let is_prose = |text: &str| {
            text.split_whitespace().filter(|word| word.chars().all(char::is_alphabetic)).count() > 1
                || (!text.is_ascii() && starts_with_word(text))
        };
        let is_free = self.row.is_none() || filled.len() <= 2;
        counts_rows(&self.text)
            || (is_free && is_set_off && filled.first().is_some_and(|own| starts_with_word(own)))
            || (is_free && starts_remark(&self.text))
            || (is_free && time == Some(0) && self.cells.first().is_some_and(|own| is_prose(own)))
    }
}

impl Screen {
    /// The remarks that end some rows. They join the rows that `screened` skips.
    pub fn footer<C: Cells>(
        &self,
        cells: &C,
        essentials: Essentials,
        screened: &mut Screened,
    ) -> Vec<Remark> {
        let Some(delimiter) = self.delimiter else { return Vec::new() };
        let has_plain_time =
            |row| essentials.time.is_some_and(|at| WrittenTime::parse(cells.cell(row, at)).is_ok());
        let (mut rows, mut bad) =
            ((0..cells.len()).rev().peekable(), cells.bad_rows().iter().rev().peekable());
        let (mut tail, mut above): (Vec<Remark>, _) = (Vec::new(), None);
        for _ in 0..MOST_LINES {
            let own = match bad.next_if(|bad| rows.peek().is_none_or(|row| cells.line(*row) < bad.line)) {
                Some(bad) if self.starts_total(&bad.text) => continue,
                Some(bad) => {
                    let cells =
                        bad.text.split(char::from(delimiter)).map(|own| own.trim_matches([' ', '"']).into());
                    Remark { row: None, line: bad.line, text: bad.text.clone(), cells: cells.collect() }
                }
                None => match rows.next() {
                    None => break,
                    // This is how nearly every block ends.
                    Some(row) if tail.is_empty() && has_plain_time(row) => return tail,
                    Some(row) if screened.totals.binary_search(&row).is_ok() => continue,
                    Some(row) => {
                        let own = super::TableRow::copied(cells, row, self.width);
                        Remark { row: Some(row), line: own.line, cells: own.texts(), text: own.text }
                    }
                },
            };
            if own.could_count(essentials) {
                above = Some(own.line + own.text.matches('\n').count() as u64);
                break;
            }
            tail.extend(
                own.row.is_none_or(|row| screened.skipped.binary_search(&row).is_err()).then_some(own),
            );
        }
        tail.reverse();
        let is_set_off = |first: &Remark| above.is_some_and(|line| first.line > line + 1);
        if !tail.first().is_some_and(|first| first.starts_footer(is_set_off(first), essentials.time)) {
            return Vec::new();
        }
        screened.skipped.extend(tail.iter().filter_map(|own| own.row));
        screened.skipped.sort_unstable();
        tail
    }
}

pub fn early_remark() -> Fault {
    Fault::new(
        Code::BadRow,
        "this looks like a remark, and more rows follow",
        "only remarks at the end of a file are skipped: remove it",
    )
}

pub fn closing_remark(place: &str, text: &str) -> Diagnostic {
    match says_cut_short(text) {
        true => {
            let message = format!(
                "the footer at {place} says that rows may be missing: {}",
                crate::base::text::quote(text)
            );
            Diagnostic::new(Code::DoubtfulFile, message)
                .with_help("export all of them, or remove it if the file is whole")
        }
        false => Diagnostic::new(Code::UnusedRows, format!("the footer at {place} is skipped")),
    }
}
