//! Reads JSON Lines, arrays and API replies. Each object is a row, and the keys of all rows together are the header.

mod document;
mod paging;
mod record;
mod template;

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

pub use document::JsonDocument;
pub use record::value_range;
pub use template::RowTemplate;

use super::cells::BadRow;
use super::grid::{CellGrid, GridCell};
use super::{Cells, MAX_COLUMNS, ReadOptions, UnreadKind, Vocabulary, kind_of};
use crate::base::diag::Code;
use crate::base::text::quote;
use crate::lang::schema::Fault;
use record::{flatten, range_in};

/// Whether a text starts like an object, or like an array of objects.
pub fn is_json(head: &[u8]) -> bool {
    match head.trim_ascii_start() {
        [b'{', rest @ ..] => matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]),
        [b'[', rest @ ..] => matches!(rest.trim_ascii_start(), [b'{' | b']', ..]),
        _ => false,
    }
}

/// Whether a text is JSON Lines: its first line is a whole object that is a row, and not a reply that wraps rows.
pub fn is_by_line(head: &[u8], options: &ReadOptions, vocabulary: Vocabulary) -> bool {
    let line = head.trim_ascii_start().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let line = String::from_utf8_lossy(line);
    flatten(&line, &mut |_, _| Ok(())).is_ok()
        && document::wrapped_lists(&line, options, vocabulary).is_empty()
        && !document::is_empty_reply(&line, vocabulary)
}

/// The first of `columns` in which a row has a label such as `Total`, and that label.
pub fn total_in(row: &str, titles: &[String], columns: &[usize]) -> Option<(usize, String)> {
    let mut found = None;
    _ = flatten(row, &mut |key, value| {
        let value = value.trim_matches('"');
        let column = || columns.iter().copied().find(|column| titles[*column] == key);
        found =
            found.take().or_else(|| Some((super::is_total(value.as_bytes()).then(column)??, value.into())));
        Ok(())
    });
    found
}

/// Whether a key names the unit, the currency or the zone of other values.
fn is_qualifier(key: &str) -> bool {
    matches!(kind_of(key), Some(UnreadKind::Unit | UnreadKind::Currency | UnreadKind::Zone))
}

fn keys_of(row: &str) -> Vec<String> {
    let mut keys = JsonColumns::default();
    keys.learn(row);
    keys.titles
}

/// How many of some keys the tariff knows, with or without the prefix `data.` of CloudEvents.
fn score(keys: &[String], vocabulary: Vocabulary) -> usize {
    vocabulary.score(keys.iter().map(|key| key.strip_prefix("data.").unwrap_or(key)))
}

/// The cell for a value without escapes, which lies at `range` in the text of the grid's last row.
#[inline]
fn borrowed_cell(grid: &CellGrid, value: &[u8], range: Range<usize>) -> GridCell {
    match value {
        [b'"', ..] => grid.part(range.start + 1..range.end - 1, false),
        [b'n', ..] => grid.part(range.end..range.end, false),
        _ => grid.part(range, matches!(value, [b'-' | b'0'..=b'9', ..])),
    }
}

/// The keys that have been seen, numbered as columns. Nested keys are joined by dots.
#[derive(Debug, Clone, Default)]
pub struct JsonColumns {
    pub titles: Vec<String>,
    columns: HashMap<String, usize>,
}

impl JsonColumns {
    /// Adds the keys of a row. A malformed row is reported later, when it is read.
    pub fn learn(&mut self, row: &str) {
        _ = flatten(row, &mut |key, _| {
            if !self.columns.contains_key(key) && self.titles.len() <= MAX_COLUMNS {
                self.columns.insert(key.into(), self.titles.len());
                self.titles.push(key.into());
            }
            Ok(())
        });
    }

    pub fn learn_lines(&mut self, lines: &[u8]) {
        lines
            .split(|byte| b"\r\n".contains(byte))
            .for_each(|line| self.learn(&String::from_utf8_lossy(line)));
    }

    /// Adds a row to `grid`, whose `places` select the needed columns. `template` comes from an earlier row, and is
    /// updated.
    pub fn read(
        &self,
        line: u64,
        bytes: &[u8],
        vocabulary: Vocabulary,
        grid: &mut CellGrid,
        template: &mut RowTemplate,
    ) {
        let bytes = bytes.trim_ascii_end();
        if bytes.is_empty() {
            return;
        }
        grid.start_row(line, bytes);
        let set = |column: usize, range: Range<usize>| {
            if grid.places[column] != usize::MAX {
                grid.set(grid.places[column], borrowed_cell(grid, &bytes[range.clone()], range));
            }
        };
        if (bytes.is_ascii() || std::str::from_utf8(bytes).is_ok()) && template.read(bytes, set).is_some() {
            return;
        }
        grid.drop_row();
        grid.start_row(line, bytes);
        let outcome = match std::str::from_utf8(bytes) {
            Ok(text) => self.cells(text, vocabulary, grid).inspect(|()| {
                // Only every 16th row makes a new template: where the layout keeps changing, more would only cost time.
                if grid.len() % 16 == 1 {
                    *template =
                        RowTemplate::of(text, |key| self.columns.get(key).copied()).unwrap_or_default();
                }
            }),
            Err(_) => Err(super::not_text()),
        };
        if let Err(fault) = outcome {
            grid.drop_row();
            grid.bad_rows.push(BadRow { line, text: Arc::from(String::from_utf8_lossy(bytes)), fault });
        }
    }

    /// Parses a row in full. A key that no sampled row had is an error if it could change the bill.
    fn cells(&self, text: &str, vocabulary: Vocabulary, grid: &mut CellGrid) -> Result<(), Fault> {
        let (mut next, mut late) = (0, None);
        let mut each = |key: &str, value: &str| {
            // Rows mostly have their keys in the same order, which saves a lookup.
            let column = Some(next).filter(|next| self.titles.get(*next).is_some_and(|own| own == key));
            let Some(column) = column.or_else(|| self.columns.get(key).copied()) else {
                late = late.take().or_else(|| {
                    (score(&[key.into()], vocabulary) > 0 || is_qualifier(key)).then(|| key.to_owned())
                });
                return Ok(());
            };
            next = column + 1;
            let (place, range) = (grid.places[column], range_in(text, value));
            let cell = match value.as_bytes() {
                _ if place == usize::MAX => return Ok(()),
                [b'"', ..] if value.contains('\\') => {
                    let text: String = serde_json::from_str(value).map_err(|error| record::cause(&error))?;
                    grid.store(&[text.as_bytes()], false)
                }
                plain => borrowed_cell(grid, plain, range),
            };
            if grid.set(place, cell) { Ok(()) } else { Err(format!("it has {} twice", quote(key))) }
        };
        let help = "each row is one object, on a line of its own or in an array";
        flatten(text, &mut each).map_err(|cause| {
            Fault::new(Code::BadRow, format!("this row cannot be read as JSON: {cause}"), help)
        })?;
        late.map_or(Ok(()), |key| {
            let help =
                "a stream is judged on its first part: save it as a file, or give its first row that key too";
            Err(Fault::new(Code::Ambiguous, format!("no early row has the key {}", quote(&key)), help))
        })
    }
}
