//! Finds the header among the first rows of a table.

use super::{Guide, MOST_COLUMNS, TableRow, too_large};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::count;

/// The header is among so many rows that are not empty.
pub const FIRST_ROWS: usize = 50;

/// How much a row looks like the header: by the titles that the tariff knows, then by having several.
pub type Score = (usize, bool);

/// The first of the best rows.
pub fn find(rows: &[TableRow], guide: Guide) -> Option<(usize, Score)> {
    let mut best: Option<(usize, Score)> = None;
    for (index, titles) in rows.iter().map(TableRow::texts).enumerate() {
        let own = (
            guide.score(titles.iter().map(String::as_str)),
            titles.iter().filter(|title| !title.is_empty()).count() > 1,
        );
        // Looking further would only find the header again.
        if best.is_some_and(|(_, (known, _))| known > 1) && is_data(&titles) {
            break;
        }
        best = best.filter(|(_, score)| *score >= own).or(Some((index, own)));
    }
    best
}

/// Whether some cells are what a row of usage has: a time and one more number.
fn is_data(cells: &[String]) -> bool {
    let is_number = |cell: &&String| {
        cell.starts_with(|c: char| c.is_ascii_digit())
            && crate::base::time::WrittenTime::parse(cell.as_bytes()).is_err()
    };
    cells.iter().any(|cell| is_number(&cell))
        && cells.iter().filter(|cell| cell.starts_with(|c: char| c.is_ascii_digit())).count() > 1
}

/// The header without empty titles at its end, and a note on the rows above it.
pub fn settle(
    name: &str,
    mut rows: Vec<TableRow>,
    index: usize,
) -> Result<(TableRow, Option<Diagnostic>), Diagnostic> {
    let mut header = rows.swap_remove(index);
    header
        .cells
        .truncate(header.texts().iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
    if header.cells.len() > MOST_COLUMNS {
        return Err(too_large(name, &count(MOST_COLUMNS, "column"), "is it a table of usage?"));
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
