//! Turns cells into a typed batch, a column at a time.

mod numbers;
mod packed;
mod times;
mod words;

use std::sync::Arc;

use super::cells::{not_text, unusable_fault};
use super::grid::CellGrid;
use super::{Cells, Reshape};
use crate::base::time::Zone;
use crate::engine::batch::{Batch, Column, Dictionary, Faults, NumberColumn, RowFault, RowId, RowOrigin};
use crate::lang::schema::{Binding, Fault, Field, Layout, Schema, Slot, Value};
use times::TimeDecoder;
use words::WordDecoder;
pub use words::decode_word;

/// For each error: the row, the slot whose cell is to blame, and the fault.
type RowErrors = Vec<(usize, Option<Slot>, Fault)>;

/// Decodes blocks into one reused batch, on one thread. `begin` moves it on to another source.
pub struct Decoder<'a> {
    schema: &'a Schema,
    zone: &'a Zone,
    source: usize,
    layout: Arc<Layout>,
    reshape: Arc<Reshape>,
    /// The derived columns of the current block.
    added: CellGrid,
    /// One decoder for each field, and a last one for the account.
    words: Vec<WordDecoder>,
    times: TimeDecoder,
    problems: RowErrors,
}

/// A cell's text without white space and invisible marks around it. Refuses invalid bytes and unusable cells.
fn text_of(cell: &[u8]) -> Result<&str, Fault> {
    let text = std::str::from_utf8(cell)
        .ok()
        .filter(|text| !text.contains(char::REPLACEMENT_CHARACTER))
        .ok_or_else(|| unusable_fault(cell).unwrap_or_else(not_text))?;
    Ok(text.trim_matches(|c: char| c.is_whitespace() || ['\0', '\u{feff}', '\u{200b}'].contains(&c)))
}

impl<'a> Decoder<'a> {
    /// Times without an offset are in `zone`.
    pub fn new(schema: &'a Schema, zone: &'a Zone) -> Decoder<'a> {
        let (source, layout, reshape, added, times, problems) = Default::default();
        let words = std::iter::repeat_with(WordDecoder::default).take(schema.fields.len() + 1).collect();
        Decoder { schema, zone, source, layout, reshape, added, words, times, problems }
    }

    /// Prepares `batch` for the rows of a source.
    pub fn begin(&mut self, source: usize, layout: Arc<Layout>, reshape: Arc<Reshape>, batch: &mut Batch) {
        let column = |(id, field): (usize, &Field)| {
            let unit = layout
                .bindings
                .iter()
                .find(|binding| binding.slot == Slot::Field(id))
                .and_then(|own| own.unit.as_ref());
            match field.number() {
                _ if !layout.feeds(Slot::Field(id)) => Column::Absent,
                Some(number) => Column::Numbers(NumberColumn::new(unit.unwrap_or(&number.unit).size())),
                None => Column::Codes(Vec::new()),
            }
        };
        batch.defaulted = layout
            .defaults
            .iter()
            .filter_map(|(slot, _)| if let Slot::Field(id) = slot { Some(*id) } else { None })
            .collect();
        batch.columns = self.schema.fields.iter().enumerate().map(column).collect();
        (self.source, self.layout, self.reshape) = (source, layout, reshape);
    }

    /// Replaces the rows of `batch` by those of `cells`. A bad row is marked as skipped, and its first fault goes to
    /// `faults`. The rows in `skipped` are not usage, so they give no faults.
    pub fn decode<C: Cells>(&mut self, cells: &C, skipped: &[usize], batch: &mut Batch, faults: &mut Faults) {
        let (layout, width, mut added) =
            (self.layout.clone(), self.reshape.width, std::mem::take(&mut self.added));
        batch.reset((0..cells.len()).map(|row| RowId::new(self.source, cells.line(row))));
        skipped.iter().for_each(|row| batch.skipped[*row] = true);
        self.times.clear();
        self.problems.extend(
            self.reshape
                .apply(self.schema, cells, &mut added)
                .into_iter()
                .map(|(row, fault)| (row, None, fault)),
        );
        for binding in &layout.bindings {
            match binding.column.checked_sub(width) {
                Some(column) => self.column(&added, column, binding, batch),
                None => self.column(cells, binding.column, binding, batch),
            }
        }
        self.added = added;
        self.fill_defaults(batch);
        batch.accounts.resize(cells.len(), Dictionary::ABSENT);
        let interval = layout.interval.as_ref().map(|own| (own, layout.zone().unwrap_or(self.zone)));
        self.times.finish(interval, self.schema.resource.is_some(), batch, &mut self.problems);
        for (row, slot, fault) in self.problems.drain(..) {
            if !std::mem::replace(&mut batch.skipped[row], true) {
                faults.push(RowFault {
                    origin: RowOrigin { row: batch.rows[row], text: cells.text(row) },
                    slot,
                    fault,
                    other: None,
                });
            }
        }
    }

    /// The rows of the last batch whose local time occurs twice, because the clocks go back.
    pub fn repeated(&self) -> &[usize] {
        &self.times.repeated
    }

    /// Chooses the instant for a local time that occurs twice: 0 for the earlier one, 1 for the later one. `None`
    /// refuses such times.
    pub fn choose_occurrence(&mut self, occurrence: Option<usize>) {
        self.times.occurrence = occurrence;
    }

    fn column<C: Cells>(&mut self, cells: &C, column: usize, binding: &Binding, batch: &mut Batch) {
        let (schema, zone, problems) =
            (self.schema, binding.zone.as_ref().unwrap_or(self.zone), &mut self.problems);
        let refuse = &mut |row, fault| problems.push((row, Some(binding.slot), fault));
        let Batch { accounts, ids, columns, dictionary, .. } = batch;
        match binding.slot {
            Slot::Time | Slot::Start | Slot::End => {
                self.times.read(cells, column, (binding.slot, binding.dates, zone), refuse)
            }
            Slot::Id => {
                let id = |row| {
                    unusable_fault(cells.cell(row, column)).into_iter().for_each(|fault| refuse(row, fault));
                    Some(cells.cell(row, column).trim_ascii())
                        .filter(|id| !id.is_empty() && !super::is_null(id))
                        .map(Box::from)
                };
                ids.extend((0..cells.len()).map(id));
            }
            Slot::Account => {
                let mut meaning = |cell: &[u8]| words::decode_word(cell, None, schema, dictionary);
                self.words[schema.fields.len()].read(cells, column, &mut meaning, accounts, refuse);
            }
            Slot::Field(id) => match &mut columns[id] {
                Column::Codes(codes) => {
                    let mut meaning =
                        |cell: &[u8]| words::decode_word(cell, Some(&schema.fields[id]), schema, dictionary);
                    self.words[id].read(cells, column, &mut meaning, codes, refuse);
                }
                Column::Numbers(own) => {
                    numbers::read(cells, column, (binding, &schema.fields[id]), own, refuse)
                }
                Column::Absent => {}
            },
        }
    }

    /// Fills the slots that have a `--default` instead of a column.
    fn fill_defaults(&mut self, batch: &mut Batch) {
        let rows = batch.len();
        for (slot, value) in &self.layout.defaults {
            match (slot, value) {
                (Slot::Time | Slot::Start | Slot::End, _) => {
                    self.times.fill(*slot, &self.schema.name_of(value), self.zone, rows)
                }
                (Slot::Id, _) => {}
                (Slot::Account, _) => batch.accounts.resize(rows, batch.dictionary.intern(value)),
                (Slot::Field(id), _) => match (&mut batch.columns[*id], value) {
                    (Column::Numbers(numbers), Value::Number(number)) => {
                        (0..rows).for_each(|_| numbers.push(Some(number.clone())))
                    }
                    (Column::Codes(codes), _) => codes.resize(rows, batch.dictionary.intern(value)),
                    _ => {}
                },
            }
        }
    }
}
