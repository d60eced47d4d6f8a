//! Finds the header among the first rows of a table.

use super::{MAX_COLUMNS, TableRow, Vocabulary, too_large};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::count;

/// The header is searched for among this many first rows that are not empty.
pub const HEADER_SEARCH_ROWS: usize = 50;

/// How much a row looks like the header: the number of titles that the tariff knows, then whether several cells are
/// filled.
pub type HeaderScore = (usize, bool);

/// The index and the score of the first row with the highest score.
pub fn find(rows: &[TableRow], vocabulary: Vocabulary) -> Option<(usize, HeaderScore)> {
    let mut best: Option<(usize, HeaderScore)> = None;
    for (index, titles) in rows.iter().map(TableRow::texts).enumerate() {
        let own = (
            vocabulary.score(titles.iter().map(String::as_str)),
            titles.iter().filter(|title| !title.is_empty()).count() > 1,
        );
        // Data follows a good header, so any later header would be a repeat of it.
        if best.is_some_and(|(_, (known, _))| known > 1) && is_data(&titles) {
            break;
        }
        best = best.filter(|(_, score)| *score >= own).or(Some((index, own)));
    }
    best
}

/// Whether a row looks like usage: at least two cells start with a digit, and one of them is not a time.
fn is_data(cells: &[String]) -> bool {
    let is_number = |cell: &&String| {
        cell.starts_with(|c: char| c.is_ascii_digit())
            && crate::base::time::WrittenTime::parse(cell.as_bytes()).is_err()
    };
    cells.iter().any(|cell| is_number(&cell))
        && cells.iter().filter(|cell| cell.starts_with(|c: char| c.is_ascii_digit())).count() > 1
}

/// Takes the header at `index` out of `rows`, without empty titles at its end. Also returns a note if rows above it are
/// skipped. A row above it that looks like usage is an error, since it would be lost.
pub fn extract(
    name: &str,
    mut rows: Vec<TableRow>,
    index: usize,
) -> Result<(TableRow, Option<Diagnostic>), Diagnostic> {
    let mut header = rows.swap_remove(index);
    header
        .cells
        .truncate(header.texts().iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
    if header.cells.len() > MAX_COLUMNS {
        return Err(too_large(name, &count(MAX_COLUMNS, "column"), "is it a table of usage?"));
    }
    if let Some(row) =
        [&header].into_iter().chain(&rows).find(|row| row.text.starts_with("{\"") && row.text.contains("\":"))
    {
        let message = format!("`{name}` has JSON from line {} on, and other text before that", row.line);
        return Err(
            Diagnostic::new(Code::BadFile, message).with_help("remove that text: JSON has no comments")
        );
    }
    let filled = |row: &TableRow| row.texts().iter().filter(|cell| !cell.is_empty()).count();
    if let Some(row) =
        rows[..index].iter().find(|row| is_data(&row.texts()) && filled(row) * 2 > filled(&header))
    {
        let excerpt = Excerpt::of_line(
            name,
            row.line,
            row.text.lines().next().unwrap_or_default(),
            0..row.text.len(),
            "",
        );
        let error = Diagnostic::new(
            Code::BadFile,
            format!("this looks like usage, and the header is only on line {}", header.line),
        );
        return Err(error.with_excerpt(excerpt).with_help("move the header above it, or remove it"));
    }
    let note = || {
        Diagnostic::new(
            Code::UnusedRows,
            format!("`{name}` has {} above its header on line {}", count(index, "row"), header.line),
        )
    };
    let note = (index > 0).then(note);
    Ok((header, note))
}
