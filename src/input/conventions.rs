//! Decides the decimal mark and the order of dates for whole columns, from the cells that can be read in only one way.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Cells, Format, Hints, SourceInfo};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{Mark, Marked};
use crate::base::text::{narrow, quote};
use crate::base::time::{DateOrder, DateStyle, TimeError, WrittenSpan, WrittenTime};
use crate::base::units::currency;
use crate::lang::schema::{Decimal, Fault};

/// Whether a cell says that nothing was measured. `NA` is Namibia.
pub fn is_null(cell: &[u8]) -> bool {
    cell.len() <= 4 && [&b"null"[..], b"n/a", b"\\n"].iter().any(|own| cell.eq_ignore_ascii_case(own))
}

/// The number with a decimal point, no other marks, and its currency last. What is no number stays as it is.
pub fn plain_number(text: &str, decimal: Decimal) -> Result<Cow<'_, str>, Fault> {
    let narrowed = narrow(text);
    let (narrowed, sign) = without_currency(&narrowed);
    let [with_point, with_comma] = Mark::ALL.map(|mark| Marked::of(&narrowed).plain(mark));
    let is_plain = with_point == with_comma || (decimal == Decimal::Usual && !narrowed.contains(','));
    let (reading, is_other) = match decimal {
        Decimal::Known(Mark::Comma) => (with_comma, with_point.is_some()),
        Decimal::Known(Mark::Point) => (with_point, with_comma.is_some()),
        _ if is_plain => (with_point, with_comma.is_some()),
        _ => (None, true),
    };
    let (message, help) = match (reading, decimal) {
        (Some(plain), _) => return Ok(sign.map(|sign| format!("{plain} {sign}")).unwrap_or(plain).into()),
        (None, _) if !is_other => return Ok(text.into()),
        (None, Decimal::Known(mark)) => (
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

fn without_currency(text: &str) -> (Cow<'_, str>, Option<&str>) {
    match currency::split(text) {
        // After a unit, as in `$5/GB`, the currency would say something else.
        Some((amount, sign)) if !amount.contains(char::is_alphabetic) => (amount.into(), Some(sign)),
        _ => (text.into(), None),
    }
}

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

fn fits_orders(text: &str) -> [bool; 2] {
    ORDERS.map(|order| {
        WrittenTime::parse_loosely(text, DateStyle { order: Some(order), ..DateStyle::default() }).is_ok()
    })
}

struct Witness {
    line: u64,
    row: Arc<str>,
    cell: String,
}

struct Evidence {
    column: usize,
    is_time: bool,
    /// The first cell that fits only the first way of writing, only the second, and both with different values.
    witnesses: [Option<Witness>; 3],
}

const BOTH: usize = 2;

pub struct Survey {
    columns: Vec<Evidence>,
    usual: Decimal,
    is_from_1904: bool,
}

impl Survey {
    /// For columns of numbers, and of times.
    pub fn new(format: &Format, columns: impl Iterator<Item = (usize, bool)>) -> Survey {
        let columns = columns
            .map(|(column, is_time)| Evidence { column, is_time, witnesses: Default::default() })
            .collect();
        Survey { columns, usual: format.decimal(), is_from_1904: format.is_from_1904() }
    }

    /// Looks at some rows. Columns from `width` on are those of `added`.
    pub fn look(&mut self, cells: &dyn Cells, (added, width): (&dyn Cells, usize), rows: &[usize]) {
        for Evidence { column, is_time, witnesses } in &mut self.columns {
            let (source, column) = if *column < width { (cells, *column) } else { (added, *column - width) };
            if matches!(
                source.typed(column),
                Some(super::cells::Typed::Decimals(..) | super::cells::Typed::Times(..))
            ) {
                continue;
            }
            let mut last: &[u8] = b"";
            for row in rows.iter().copied().filter(|row| !source.is_number(*row, column)) {
                let bytes = source.cell(row, column).trim_ascii();
                let has_only =
                    |mark: &[u8]| bytes.iter().all(|byte| byte.is_ascii_digit() || mark.contains(byte));
                let is_dull = match *is_time {
                    true => WrittenTime::parse(bytes).is_ok(),
                    false => Mark::ALL.iter().any(|mark| {
                        witnesses[*mark as usize].is_some()
                            && has_only(&[mark.byte()])
                            && bytes.iter().filter(|byte| **byte == mark.byte()).count() < 2
                    }),
                };
                if std::mem::replace(&mut last, bytes) == bytes || is_dull || has_only(&[]) {
                    continue;
                }
                let cell = String::from_utf8_lossy(bytes);
                if let Some(kind) = if *is_time { time_kind(&cell) } else { number_kind(&cell) } {
                    witnesses[kind].get_or_insert_with(|| Witness {
                        line: cells.line(row),
                        row: cells.text(row),
                        cell: cell.into(),
                    });
                }
            }
        }
    }

    /// For each column, how to read it. If the rows that it saw are all that it will, what they leave open is an error.
    pub fn decide(
        &self,
        hints: &Hints,
        info: &SourceInfo,
        is_final: bool,
    ) -> Result<Vec<(Decimal, DateStyle)>, Diagnostic> {
        let each = |own: &Evidence| {
            let shown = |own: &Evidence| match own.witnesses {
                [Some(_), None, _] => Some(0),
                [None, Some(_), _] => Some(1),
                _ => None,
            };
            // A column that shows nothing is written like the others of its kind, if those agree.
            let others = crate::base::lists::distinct(
                self.columns.iter().filter(|other| other.is_time == own.is_time).filter_map(shown),
            );
            let is_split = own.witnesses[0].is_some() && own.witnesses[1].is_some();
            let way = shown(own).or(others.first().copied().filter(|_| others.len() == 1 && !is_split));
            let obeys = !hints.are_borrowed || way.is_none();
            let (mark, order) = (hints.decimal.filter(|_| obeys), hints.date_order.filter(|_| obeys));
            if is_final && way.is_none() && (if own.is_time { order.is_none() } else { mark.is_none() }) {
                self.check(own, info)?;
            }
            let dates = DateStyle {
                order: order.or(way.map(|way| ORDERS[way])),
                is_stated: order.is_some(),
                is_from_1904: self.is_from_1904,
            };
            Ok((
                mark.or(way.map(|way| Mark::ALL[way]))
                    .map_or(if is_split { Decimal::Unknown } else { self.usual }, Decimal::Known),
                dates,
            ))
        };
        self.columns.iter().map(each).collect()
    }

    fn check(&self, own: &Evidence, info: &SourceInfo) -> Result<(), Diagnostic> {
        let (flag, ways, words) = match own.is_time {
            true => ("--date-order", ORDERS.map(DateOrder::word), ["its day first", "its month first"]),
            false => ("--decimal", Mark::ALL.map(Mark::word), ["a decimal point", "a decimal comma"]),
        };
        let flags = format!("`{flag} {}` or `{flag} {}`", ways[0], ways[1]);
        let (witness, message, help) = match &own.witnesses {
            [Some(first), Some(second), _] => {
                let mut both = [(first, words[0]), (second, words[1])];
                both.sort_by_key(|(witness, _)| witness.line);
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
            [.., Some(both)] if own.is_time || self.usual == Decimal::Unknown || both.cell.contains(',') => (
                both,
                format!(
                    "{} could have {} or {}, and no row settles it",
                    quote(&both.cell),
                    words[0],
                    words[1]
                ),
                format!("say which: {flags}"),
            ),
            _ => return Ok(()),
        };
        Err(info.point(
            Diagnostic::new(Code::Ambiguous, message).with_help(help),
            witness.line,
            &witness.row,
            Some(own.column),
        ))
    }
}

fn number_kind(cell: &str) -> Option<usize> {
    let cell = narrow(cell);
    let (cell, _) = without_currency(cell.trim());
    match Mark::ALL.map(|mark| Marked::of(cell.trim()).plain(mark)) {
        [Some(a), Some(b)] => (a != b).then_some(BOTH),
        readings => readings.iter().position(Option::is_some),
    }
}

fn time_kind(cell: &str) -> Option<usize> {
    let needs_order = WrittenTime::parse_loosely(cell, DateStyle::default()) == Err(TimeError::UnknownOrder);
    match needs_order.then(|| fits_orders(cell))? {
        [true, true] => Some(BOTH),
        fits => fits.iter().position(|own| *own),
    }
}
