//! Sets aside the rows that are not usage: repeated headers, totals, and rows that `--where` leaves out.

use super::cells::unusable_fault;
use super::totals::is_bare_total;
use super::{Cells, RowSyntax, SourceFormat, WhereFilter, is_total};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{normalize_name, quote, suggest};
use crate::lang::schema::{Fault, columns_named};

/// Tells the rows of usage in one source from its other rows.
#[derive(Default)]
pub struct RowClassifier {
    /// The normalised titles. Empty for a format that cannot have repeated headers or totals.
    header: Vec<String>,
    pub(super) width: usize,
    /// The separator in a row's text. `None` for a format that cannot have a footer.
    pub(super) delimiter: Option<u8>,
    /// A column that has a digit in every row of usage.
    pub time: Option<usize>,
    /// For each `--where` condition: the column, whether the values are wanted or unwanted, and the values.
    filters: Vec<(usize, bool, Vec<String>)>,
    /// A `--where` condition on a partition folder leaves out all rows of the file.
    is_unwanted: bool,
}

/// The rows of a block that are not usage, by their indices.
#[derive(Default)]
pub struct ClassifiedRows {
    /// All of these rows, in order.
    pub skipped: Vec<usize>,
    pub totals: Vec<usize>,
    /// How many rows `--where` leaves out.
    pub unwanted: u64,
    /// Rows that `--where` cannot judge, because the cell that it tests is unusable.
    pub faults: Vec<(usize, Fault)>,
}

impl RowClassifier {
    /// `column_of` finds the column of a field, for a condition that names a field instead of a title.
    pub fn new(
        format: &SourceFormat,
        filters: &[WhereFilter],
        column_of: impl Fn(&str) -> Option<usize>,
    ) -> Result<RowClassifier, Diagnostic> {
        let (titles, mut classifier) = (format.header.texts(), RowClassifier::default());
        classifier.width = titles.len();
        classifier.header.extend(
            titles.iter().filter(|_| format.may_have_summary_rows()).map(|title| normalize_name(title)),
        );
        if let (RowSyntax::Delimited(delimiter), true) = (&format.style, format.may_have_summary_rows()) {
            classifier.delimiter = Some(*delimiter);
        }
        let folders = super::partitions(&format.name);
        for WhereFilter { column: name, is_wanted, .. } in filters {
            let alike = filters.iter().filter(|other| (&other.column, other.is_wanted) == (name, *is_wanted));
            let values: Vec<String> = alike.map(|other| other.value.clone()).collect();
            let column = columns_named(&titles, name).first().copied().or_else(|| column_of(name));
            match (column, folders.iter().find(|(key, _)| normalize_name(key) == normalize_name(name))) {
                (Some(column), _) => classifier.filters.push((column, *is_wanted, values)),
                (None, Some((_, own))) => {
                    classifier.is_unwanted |=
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
        Ok(classifier)
    }

    /// The columns that `--where` tests.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.filters.iter().map(|(column, ..)| *column)
    }

    /// A cell such as `Total` in a row that has a time. A column counts only if its cell in the block's first row is no
    /// such word, since the statistic `Sum` may label every row.
    pub fn total_cell<C: Cells + ?Sized>(&self, cells: &C, row: usize) -> Option<String> {
        let says = |column: &usize| is_total(cells.cell(row, *column)) && !is_total(cells.cell(0, *column));
        (0..self.width)
            .find(says)
            .map(|column| String::from_utf8_lossy(cells.cell(row, column)).trim().into())
    }

    /// Whether a row that has too few or too many cells starts like a total.
    pub fn starts_total(&self, text: &str) -> bool {
        !self.header.is_empty()
            && text
                .split([',', ';', '\t', '|'])
                .find(|cell| !cell.trim().is_empty())
                .is_some_and(|cell| is_total(cell.as_bytes()))
    }

    /// Finds the rows of a block that are not usage.
    pub fn classify<C: Cells + ?Sized>(&self, cells: &C) -> ClassifiedRows {
        let mut classified = ClassifiedRows::default();
        let is_plain = |row: &usize| {
            self.header.is_empty()
                || self.time.is_some_and(|column| cells.cell(*row, column).iter().any(u8::is_ascii_digit))
        };
        if self.header.is_empty() && self.filters.is_empty() && !self.is_unwanted {
            return classified;
        }
        let starts_with_digit = |row, column| cells.cell(row, column).first().is_some_and(u8::is_ascii_digit);
        if self.filters.is_empty()
            && !self.is_unwanted
            && self.time.is_some_and(|column| (0..cells.len()).all(|row| starts_with_digit(row, column)))
        {
            return classified;
        }
        for row in 0..cells.len() {
            let all = || (0..self.header.len()).map(|column| cells.cell(row, column));
            let is_wanted = |(column, is_wanted, values): &(usize, bool, Vec<String>)| {
                let cell = cells.cell(row, *column).trim_ascii();
                let cell = cell.strip_prefix(super::cells::MERGED_MARK).unwrap_or(cell);
                values.iter().any(|value| value.as_bytes().eq_ignore_ascii_case(cell)) == *is_wanted
            };
            // Outside the time column only a bare word counts, since a longer phrase may be an account's name.
            let says_total = || {
                self.time.is_some_and(|column| is_total(cells.cell(row, column)))
                    || all().any(|cell| is_total(cell) && is_bare_total(&String::from_utf8_lossy(cell)))
            };
            match is_plain(&row) {
                false
                    if all()
                        .zip(&self.header)
                        .all(|(cell, title)| normalize_name(&String::from_utf8_lossy(cell)) == *title) => {}
                false if says_total() => classified.totals.push(row),
                _ if let Some(fault) =
                    self.columns().find_map(|column| unusable_fault(cells.cell(row, column))) =>
                {
                    classified.faults.push((row, fault))
                }
                _ if self.is_unwanted || !self.filters.iter().all(is_wanted) => classified.unwanted += 1,
                _ => continue,
            }
            classified.skipped.push(row);
        }
        classified
    }
}

/// The error for a total that more rows follow.
pub fn early_total_fault() -> Fault {
    Fault::new(
        Code::BadRow,
        "this looks like a total, and more rows follow",
        "only totals at the end of a file are skipped: remove it",
    )
}

/// The warning for a row that has a time, and so is rated, although it looks like a total.
pub fn dated_total_warning(place: &str, word: &str) -> Diagnostic {
    Diagnostic::new(
        Code::DoubtfulFile,
        format!("the row at {place} says {} and counts like any other", quote(word)),
    )
}

/// The note for a skipped total at the end of a file.
pub fn skipped_total_note(place: &str) -> Diagnostic {
    Diagnostic::new(Code::UnusedRows, format!("the total at {place} is skipped"))
}
