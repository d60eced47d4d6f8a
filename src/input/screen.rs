//! Sets aside the rows that are no usage: repeated headers, totals, and those that `--where` leaves out.

use super::{Cells, Filter, Format};
use crate::diag::{Code, Diagnostic};
use crate::text::{fold, quote, suggest};
use crate::usage::{Fault, columns_named};

const TOTALS: &str = "total totals grandtotal subtotal sum summe gesamt gesamtsumme insgesamt totale totaal totalgeneral jumlah \
                      合计 总计 合計 總計 総計 小计 小計 합계 총계 소계 итого всего";

#[derive(Default)]
pub struct Screen {
    /// Its folded titles, if the file may repeat them or have totals.
    header: Vec<String>,
    /// A column that has a digit in every row of usage.
    pub time: Option<usize>,
    /// A column, whether its values are wanted, and the values.
    filters: Vec<(usize, bool, Vec<String>)>,
    /// The name of the file's folder rules out all its rows.
    is_unwanted: bool,
}

/// Rows by their index.
#[derive(Default)]
pub struct Screened {
    /// Of all kinds, in order.
    pub skipped: Vec<usize>,
    pub totals: Vec<usize>,
    pub unwanted: u64,
}

fn is_total(cell: &[u8]) -> bool {
    static FOLDED: std::sync::LazyLock<Vec<String>> =
        std::sync::LazyLock::new(|| TOTALS.split_whitespace().map(fold).collect());
    cell.len() < 40
        && !cell.first().is_none_or(u8::is_ascii_digit)
        && FOLDED.contains(&fold(&String::from_utf8_lossy(cell)))
}

impl Screen {
    /// `column_of` finds the column of a field, for a filter that names no title.
    pub fn new(
        format: &Format,
        filters: &[Filter],
        column_of: impl Fn(&str) -> Option<usize>,
    ) -> Result<Screen, Diagnostic> {
        let (titles, mut screen) = (format.header.texts(), Screen::default());
        screen.header.extend(titles.iter().filter(|_| format.is_laid_out()).map(|title| fold(title)));
        let folders = super::folders::partitions(&format.name);
        for Filter { column: name, is_wanted, .. } in filters {
            let alike = filters.iter().filter(|other| (&other.column, other.is_wanted) == (name, *is_wanted));
            let values: Vec<String> = alike.map(|other| other.value.clone()).collect();
            let column = columns_named(&titles, name).first().copied().or_else(|| column_of(name));
            match (column, folders.iter().find(|(key, _)| fold(key) == fold(name))) {
                (Some(column), _) => screen.filters.push((column, *is_wanted, values)),
                (None, Some((_, own))) => {
                    screen.is_unwanted |=
                        values.iter().any(|value| value.eq_ignore_ascii_case(own)) != *is_wanted
                }
                (None, None) => {
                    let error = Diagnostic::new(
                        Code::BadColumn,
                        format!("--where: `{}` has no column {}", format.name, quote(name)),
                    );
                    return Err(error.with_help(suggest(
                        name,
                        titles.iter().map(String::as_str),
                        "the columns are",
                    )));
                }
            }
        }
        Ok(screen)
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.filters.iter().map(|(column, ..)| *column)
    }

    /// A cell of a row that says it is a total, although the row has a time.
    pub fn total_cell<C: Cells + ?Sized>(&self, cells: &C, row: usize) -> Option<String> {
        let mut all = (0..self.header.len()).map(|column| cells.cell(row, column));
        all.find(|cell| is_total(cell)).map(|cell| String::from_utf8_lossy(cell).trim().into())
    }

    /// Whether a row that has too few or too many cells starts like a total.
    pub fn starts_total(&self, text: &str) -> bool {
        !self.header.is_empty()
            && text
                .split([',', ';', '\t', '|'])
                .find(|cell| !cell.trim().is_empty())
                .is_some_and(|cell| is_total(cell.as_bytes()))
    }

    pub fn rows<C: Cells + ?Sized>(&self, cells: &C) -> Screened {
        let mut screened = Screened::default();
        let is_plain = |row: &usize| {
            self.header.is_empty()
                || self.time.is_some_and(|column| cells.cell(*row, column).iter().any(u8::is_ascii_digit))
        };
        if self.header.is_empty() && self.filters.is_empty() && !self.is_unwanted {
            return screened;
        }
        let starts_with_digit = |row, column| cells.cell(row, column).first().is_some_and(u8::is_ascii_digit);
        if self.filters.is_empty()
            && !self.is_unwanted
            && self.time.is_some_and(|column| (0..cells.len()).all(|row| starts_with_digit(row, column)))
        {
            return screened;
        }
        for row in 0..cells.len() {
            let all = || (0..self.header.len()).map(|column| cells.cell(row, column));
            let is_wanted = |(column, is_wanted, values): &(usize, bool, Vec<String>)| {
                let cell = cells.cell(row, *column).trim_ascii();
                let cell = cell.strip_prefix(super::cells::REPEAT).unwrap_or(cell);
                values.iter().any(|value| value.as_bytes().eq_ignore_ascii_case(cell)) == *is_wanted
            };
            match is_plain(&row) {
                false
                    if all()
                        .zip(&self.header)
                        .all(|(cell, title)| fold(&String::from_utf8_lossy(cell)) == *title) => {}
                false if all().any(is_total) => screened.totals.push(row),
                _ if self.is_unwanted || !self.filters.iter().all(is_wanted) => screened.unwanted += 1,
                _ => continue,
            }
            screened.skipped.push(row);
        }
        screened
    }
}

pub fn early_total() -> Fault {
    Fault::new(
        Code::BadRow,
        "this looks like a total, and more rows follow",
        "only totals at the end of a file are skipped: remove it",
    )
}

pub fn closing_total(place: &str) -> Diagnostic {
    Diagnostic::new(Code::UnusedRows, format!("the total at {place} is skipped"))
}
