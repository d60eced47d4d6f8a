//! Finds the footer below a table, such as `Generated on 2026-04-01`.
//!
//! The search goes up from the last row of a block until it meets a row that could be usage. The lines below that row
//! are a footer only if the first of them starts like one. Otherwise they stay bad rows, since they may be usage that
//! was cut off.

use std::sync::Arc;

use super::classify::ClassifiedRows;
use super::totals::{counts_rows, says_cut_short, starts_remark};
use super::{Cells, RowClassifier};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::time::{DateStyle, TimeError, WrittenSpan, WrittenTime};
use crate::base::units::currency;
use crate::lang::schema::Fault;

/// The search for a footer stops after this many lines.
const MAX_FOOTER_LINES: usize = 50;

/// One line of a footer.
pub struct FooterLine {
    /// The row's index in its block. `None` for a bad row, which has no index.
    pub row: Option<usize>,
    pub line: u64,
    pub text: Arc<str>,
    pub cells: Vec<String>,
}

/// Whether a text has the form of a date or a span, valid or not.
fn is_time(text: &str) -> bool {
    let time = WrittenTime::parse_loosely(text, DateStyle::default());
    !matches!(time, Err(TimeError::Malformed | TimeError::OnlyClock)) || WrittenSpan::parse(text).is_ok()
}

/// Whether a text starts like an amount, and is no time or date.
fn is_figure(text: &str) -> bool {
    let amount = currency::split(text).map_or(text.into(), |(amount, _)| amount);
    amount.trim_start_matches(|c: char| !c.is_alphanumeric()).starts_with(|c: char| c.is_ascii_digit())
        && !text.contains(':')
        && text.matches(['-', '/']).count() < 2
}

/// The columns that tell a row of usage from a line of a footer.
#[derive(Clone, Copy)]
pub struct RequiredColumns<'a> {
    /// The time column, if every row of usage must fill it.
    pub time: Option<usize>,
    pub numbers: &'a [usize],
}

impl FooterLine {
    /// Whether skipping this line could lose usage.
    fn could_be_usage(&self, RequiredColumns { time, numbers }: RequiredColumns) -> bool {
        let cell = |column: usize| self.cells.get(column).map_or("", String::as_str);
        // The cells of a bad row may be shifted, or have another separator.
        let pieces = || self.text.split([',', ';', '\t', '|']).map(|own| own.trim_matches([' ', '"']));
        let has_number = self.row.is_none() && pieces().any(|own| Num::parse(own).is_ok());
        let is_misaligned = has_number
            && (!starts_remark(&self.text) || pieces().any(|own| Num::parse(own).is_err() && is_time(own)));
        let is_unreadable = self.text.starts_with('{')
            || self.cells.iter().any(|own| own.contains(char::REPLACEMENT_CHARACTER));
        let has_essential = time.map_or(self.row.is_some(), |column| is_time(cell(column)))
            || numbers.iter().any(|column| is_figure(cell(*column)));
        is_unreadable || ((is_misaligned || has_essential) && !counts_rows(&self.text))
    }

    /// Whether this line can be the first of a footer. A last row that was cut off must stay an error, so a footer
    /// needs an empty line above it (`is_set_off`), or a start that no row of usage could have.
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

impl RowClassifier {
    /// The footer at the end of a block, whose rows are added to `classified.skipped`. The caller must check that no
    /// later block has usage.
    pub fn footer<C: Cells>(
        &self,
        cells: &C,
        required: RequiredColumns,
        classified: &mut ClassifiedRows,
    ) -> Vec<FooterLine> {
        let Some(delimiter) = self.delimiter else { return Vec::new() };
        let has_plain_time =
            |row| required.time.is_some_and(|at| WrittenTime::parse(cells.cell(row, at)).is_ok());
        let (mut rows, mut bad) =
            ((0..cells.len()).rev().peekable(), cells.bad_rows().iter().rev().peekable());
        let (mut tail, mut above): (Vec<FooterLine>, _) = (Vec::new(), None);
        for _ in 0..MAX_FOOTER_LINES {
            let own = match bad.next_if(|bad| rows.peek().is_none_or(|row| cells.line(*row) < bad.line)) {
                Some(bad) if self.starts_total(&bad.text) => continue,
                Some(bad) => {
                    let cells =
                        bad.text.split(char::from(delimiter)).map(|own| own.trim_matches([' ', '"']).into());
                    FooterLine { row: None, line: bad.line, text: bad.text.clone(), cells: cells.collect() }
                }
                None => match rows.next() {
                    None => break,
                    // Fast path: nearly every block ends with a row that has an ISO time.
                    Some(row) if tail.is_empty() && has_plain_time(row) => return tail,
                    Some(row) if classified.totals.binary_search(&row).is_ok() => continue,
                    Some(row) => {
                        let own = super::TableRow::copied(cells, row, self.width);
                        FooterLine { row: Some(row), line: own.line, cells: own.texts(), text: own.text }
                    }
                },
            };
            if own.could_be_usage(required) {
                above = Some(own.line + own.text.matches('\n').count() as u64);
                break;
            }
            tail.extend(
                own.row.is_none_or(|row| classified.skipped.binary_search(&row).is_err()).then_some(own),
            );
        }
        tail.reverse();
        let is_set_off = |first: &FooterLine| above.is_some_and(|line| first.line > line + 1);
        if !tail.first().is_some_and(|first| first.starts_footer(is_set_off(first), required.time)) {
            return Vec::new();
        }
        classified.skipped.extend(tail.iter().filter_map(|own| own.row));
        classified.skipped.sort_unstable();
        tail
    }
}

/// The error for a footer that more rows follow.
pub fn early_footer_fault() -> Fault {
    Fault::new(
        Code::BadRow,
        "this looks like a remark, and more rows follow",
        "only remarks at the end of a file are skipped: remove it",
    )
}

/// The note for a skipped footer, or a warning if the footer says that rows are missing.
pub fn skipped_footer_note(place: &str, text: &str) -> Diagnostic {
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
