//! Infers the decimal mark and the order of day and month for whole columns.
//!
//! A cell such as `1,5` or `25/03/2026` fits only one notation, and so is evidence for it. A cell such as `1,500` or
//! `04/03/2026` fits both, with different values. A column is read in the notation for which it has evidence, or else
//! in the one on which the other columns of its kind agree. The user's choice overrides both. Evidence for both
//! notations is an error, and so is an ambiguous cell that nothing settles.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Cells, ReadOptions, SourceFormat, SourceInfo};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{DecimalMark, LocalizedNumber};
use crate::base::text::{quote, to_ascii_forms};
use crate::base::time::{DateOrder, DateStyle, TimeError, WrittenSpan, WrittenTime};
use crate::base::units::currency;
use crate::lang::schema::{DecimalConvention, Fault};

/// Whether a cell is `null`, `n/a` or `\N`. `NA` is not among them, since it is Namibia's code.
pub fn is_null(cell: &[u8]) -> bool {
    cell.len() <= 4 && [&b"null"[..], b"n/a", b"\\n"].iter().any(|own| cell.eq_ignore_ascii_case(own))
}

/// Rewrites a number with a decimal point, without thousands separators, and with any currency last. A text that is no
/// number is returned unchanged.
pub fn plain_number(text: &str, decimal: DecimalConvention) -> Result<Cow<'_, str>, Fault> {
    let narrowed = to_ascii_forms(text);
    let (narrowed, sign) = without_currency(&narrowed);
    let [with_point, with_comma] = DecimalMark::ALL.map(|mark| LocalizedNumber::of(&narrowed).plain(mark));
    let is_plain =
        with_point == with_comma || (decimal == DecimalConvention::Usual && !narrowed.contains(','));
    let (reading, is_other) = match decimal {
        DecimalConvention::Known(DecimalMark::Comma) => (with_comma, with_point.is_some()),
        DecimalConvention::Known(DecimalMark::Point) => (with_point, with_comma.is_some()),
        _ if is_plain => (with_point, with_comma.is_some()),
        _ => (None, true),
    };
    let (message, help) = match (reading, decimal) {
        (Some(plain), _) => return Ok(sign.map(|sign| format!("{plain} {sign}")).unwrap_or(plain).into()),
        (None, _) if !is_other => return Ok(text.into()),
        (None, DecimalConvention::Known(mark)) => (
            format!("{} is not a number with a decimal {}", quote(text), mark.word()),
            "write the whole column in one way",
        ),
        (None, _) => (
            format!("no early row shows the decimal mark of {}", quote(text)),
            "say `--decimal point` or `--decimal comma`",
        ),
    };
    Err(Fault::new(Code::Ambiguous, message, help))
}

/// Splits an amount such as `$5` into its number and its currency.
fn without_currency(text: &str) -> (Cow<'_, str>, Option<&str>) {
    match currency::split(text) {
        // With a unit, as in `$5/GB`, moving the currency to the end would change the meaning.
        Some((amount, sign)) if !amount.contains(char::is_alphabetic) => (amount.into(), Some(sign)),
        _ => (text.into(), None),
    }
}

/// Parses a date or a time. The error says whether the order of day and month is to blame.
pub fn written_time(text: &str, style: DateStyle) -> Result<WrittenTime, Fault> {
    WrittenTime::parse_loosely(text, style).map_err(|error| match (&error, style.order) {
        (TimeError::NoSuchDay, Some(order)) if fits_orders(text).contains(&true) => Fault::new(
            Code::Ambiguous,
            format!("{} is not a date in the order `{}`", quote(text), order.word()),
            "write the whole column in one way",
        ),
        (TimeError::UnknownOrder | TimeError::ShortYear, _) => {
            Fault::explained(Code::Ambiguous, error.explain(text))
        }
        (TimeError::Malformed, _) if WrittenSpan::parse(text).is_ok() => Fault::new(
            Code::BadTime,
            format!("{} is a stretch of time, where one day or instant is needed", quote(text)),
            "write that, as in `2026-03-01`. An `end` is the first instant that is left out",
        ),
        _ => Fault::explained(Code::BadTime, error.explain(text)),
    })
}

const ORDERS: [DateOrder; 2] = [DateOrder::Dmy, DateOrder::Mdy];

/// Whether a text is a valid date in each of `ORDERS`.
fn fits_orders(text: &str) -> [bool; 2] {
    ORDERS.map(|order| {
        WrittenTime::parse_loosely(text, DateStyle { order: Some(order), ..DateStyle::default() }).is_ok()
    })
}

/// A cell that a message can show as evidence.
struct ExampleCell {
    line: u64,
    row: Arc<str>,
    cell: String,
}

struct ColumnEvidence {
    column: usize,
    is_time: bool,
    /// The first cell that fits only the first notation, the first that fits only the second, and the first that is
    /// ambiguous. The notations are in the order of `DecimalMark::ALL` or `ORDERS`.
    examples: [Option<ExampleCell>; 3],
}

const AMBIGUOUS: usize = 2;

/// Collects the evidence on the notation of some columns.
pub struct NotationSurvey {
    columns: Vec<ColumnEvidence>,
    /// What the format suggests for a column without evidence.
    usual: DecimalConvention,
    is_from_1904: bool,
}

impl NotationSurvey {
    /// `columns` gives each column to observe, and whether it holds times instead of numbers.
    pub fn new(format: &SourceFormat, columns: impl Iterator<Item = (usize, bool)>) -> NotationSurvey {
        let columns = columns
            .map(|(column, is_time)| ColumnEvidence { column, is_time, examples: Default::default() })
            .collect();
        NotationSurvey { columns, usual: format.decimal(), is_from_1904: format.is_from_1904() }
    }

    /// Collects evidence from some rows. Columns from `width` on are the derived columns in `added`.
    pub fn observe(&mut self, cells: &dyn Cells, (added, width): (&dyn Cells, usize), rows: &[usize]) {
        for ColumnEvidence { column, is_time, examples } in &mut self.columns {
            let (source, column) = if *column < width { (cells, *column) } else { (added, *column - width) };
            if matches!(
                source.typed(column),
                Some(super::cells::NativeColumn::Decimals(..) | super::cells::NativeColumn::Times(..))
            ) {
                continue;
            }
            let mut last: &[u8] = b"";
            for row in rows.iter().copied().filter(|row| !source.is_number(*row, column)) {
                let bytes = source.cell(row, column).trim_ascii();
                let has_only =
                    |mark: &[u8]| bytes.iter().all(|byte| byte.is_ascii_digit() || mark.contains(byte));
                let is_uninformative = match *is_time {
                    true => WrittenTime::parse(bytes).is_ok(),
                    false => DecimalMark::ALL.iter().any(|mark| {
                        examples[*mark as usize].is_some()
                            && has_only(&[mark.byte()])
                            && bytes.iter().filter(|byte| **byte == mark.byte()).count() < 2
                    }),
                };
                if std::mem::replace(&mut last, bytes) == bytes || is_uninformative || has_only(&[]) {
                    continue;
                }
                let cell = String::from_utf8_lossy(bytes);
                if let Some(kind) = if *is_time { date_notation(&cell) } else { number_notation(&cell) } {
                    examples[kind].get_or_insert_with(|| ExampleCell {
                        line: cells.line(row),
                        row: cells.text(row),
                        cell: cell.into(),
                    });
                }
            }
        }
    }

    /// The notation of each column. `is_final` says that no more rows will be observed, which makes an undecided column
    /// an error.
    pub fn decide(
        &self,
        options: &ReadOptions,
        info: &SourceInfo,
        is_final: bool,
    ) -> Result<Vec<(DecimalConvention, DateStyle)>, Diagnostic> {
        let each = |own: &ColumnEvidence| {
            let shown = |own: &ColumnEvidence| match own.examples {
                [Some(_), None, _] => Some(0),
                [None, Some(_), _] => Some(1),
                _ => None,
            };
            // A column without evidence follows the other columns of its kind, if those agree.
            let others = crate::base::lists::distinct(
                self.columns.iter().filter(|other| other.is_time == own.is_time).filter_map(shown),
            );
            let is_split = own.examples[0].is_some() && own.examples[1].is_some();
            let notation = shown(own).or(others.first().copied().filter(|_| others.len() == 1 && !is_split));
            let obeys = !options.are_borrowed || notation.is_none();
            let (mark, order) = (options.decimal.filter(|_| obeys), options.date_order.filter(|_| obeys));
            if is_final && notation.is_none() && (if own.is_time { order.is_none() } else { mark.is_none() })
            {
                self.check(own, info)?;
            }
            let dates = DateStyle {
                order: order.or(notation.map(|notation| ORDERS[notation])),
                is_stated: order.is_some(),
                is_from_1904: self.is_from_1904,
            };
            Ok((
                mark.or(notation.map(|notation| DecimalMark::ALL[notation])).map_or(
                    if is_split { DecimalConvention::Unknown } else { self.usual },
                    DecimalConvention::Known,
                ),
                dates,
            ))
        };
        self.columns.iter().map(each).collect()
    }

    /// Refuses an undecided column if it has both notations, or a cell whose value depends on the notation.
    fn check(&self, own: &ColumnEvidence, info: &SourceInfo) -> Result<(), Diagnostic> {
        let (flag, notations, words) = match own.is_time {
            true => ("--date-order", ORDERS.map(DateOrder::word), ["its day first", "its month first"]),
            false => {
                ("--decimal", DecimalMark::ALL.map(DecimalMark::word), ["a decimal point", "a decimal comma"])
            }
        };
        let flags = format!("`{flag} {}` or `{flag} {}`", notations[0], notations[1]);
        let (example, message, help) = match &own.examples {
            [Some(first), Some(second), _] => {
                let mut both = [(first, words[0]), (second, words[1])];
                both.sort_by_key(|(example, _)| example.line);
                let [(earlier, its), (later, own)] = both;
                let message = format!(
                    "{} has {own}, and {} on line {} has {its}",
                    quote(&later.cell),
                    quote(&earlier.cell),
                    info.line(earlier.line)
                );
                (
                    later,
                    message,
                    format!(
                        "write the whole column in one way. With {flags}, the rows of the other way are bad rows"
                    ),
                )
            }
            [.., Some(both)]
                if own.is_time || self.usual == DecimalConvention::Unknown || both.cell.contains(',') =>
            {
                (
                    both,
                    format!(
                        "{} could have {} or {}, and no row settles it",
                        quote(&both.cell),
                        words[0],
                        words[1]
                    ),
                    format!("say which: {flags}"),
                )
            }
            _ => return Ok(()),
        };
        Err(info.point(
            Diagnostic::new(Code::Ambiguous, message).with_help(help),
            example.line,
            &example.row,
            Some(own.column),
        ))
    }
}

/// The index in `ColumnEvidence::examples` for a number, or `None` if its value does not depend on the decimal mark.
fn number_notation(cell: &str) -> Option<usize> {
    let cell = to_ascii_forms(cell);
    let (cell, _) = without_currency(cell.trim());
    match DecimalMark::ALL.map(|mark| LocalizedNumber::of(cell.trim()).plain(mark)) {
        [Some(a), Some(b)] => (a != b).then_some(AMBIGUOUS),
        readings => readings.iter().position(Option::is_some),
    }
}

/// The index in `ColumnEvidence::examples` for a date, or `None` if the order of day and month is not in question.
fn date_notation(cell: &str) -> Option<usize> {
    let needs_order = WrittenTime::parse_loosely(cell, DateStyle::default()) == Err(TimeError::UnknownOrder);
    match needs_order.then(|| fits_orders(cell))? {
        [true, true] => Some(AMBIGUOUS),
        fits => fits.iter().position(|own| *own),
    }
}
