//! Turns cells of text into a typed batch, a column at a time.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::diag::Code;
use crate::time::{Instant, WrittenTime, Zone};
use crate::units::{Quantity, Unit};
use crate::usage::{
    self, Batch, Binding, Column, Dictionary, Fault, Faults, Field, Layout, Numbers, Origin, RowFault, RowId,
    Schema, Slot, Value,
};

/// Rows of cells, all as wide as their header.
pub trait Cells {
    fn len(&self) -> usize;

    /// The bytes of a cell, perhaps with white space around them.
    fn cell(&self, row: usize, column: usize) -> &[u8];

    /// The value of a cell that has no text.
    fn computed(&self, _row: usize, _column: usize) -> Option<&Quantity> {
        None
    }

    fn line(&self, row: usize) -> u64;

    /// The row as it was written.
    fn text(&self, row: usize) -> Arc<str>;
}

/// What each text that a column has had means.
type Meanings = HashMap<Box<[u8]>, Result<usage::Code, Fault>>;

/// Reads one source on one thread.
pub struct Decoder<'a> {
    schema: &'a Schema,
    layout: &'a Layout,
    zone: &'a Zone,
    source: usize,
    /// For each binding.
    known: Vec<Meanings>,
    problems: Vec<(usize, Slot, Fault)>,
}

impl<'a> Decoder<'a> {
    /// Prepares `batch` for the source; times without an offset are in `zone`.
    pub fn new(
        schema: &'a Schema,
        layout: &'a Layout,
        zone: &'a Zone,
        source: usize,
        batch: &mut Batch,
    ) -> Decoder<'a> {
        let column = |(id, field): (usize, &Field)| {
            let unit = layout
                .bindings
                .iter()
                .find(|binding| binding.slot == Slot::Field(id))
                .and_then(|b| b.unit.as_ref());
            match field.number() {
                _ if !layout.feeds(Slot::Field(id)) => Column::Absent,
                Some(number) => Column::Numbers(Numbers::new(unit.unwrap_or(&number.unit).size())),
                None => Column::Codes(Vec::new()),
            }
        };
        batch.defaulted = layout
            .defaults
            .iter()
            .filter_map(|(slot, _)| if let Slot::Field(id) = slot { Some(*id) } else { None })
            .collect();
        batch.columns = schema.fields.iter().enumerate().map(column).collect();
        Decoder {
            schema,
            layout,
            zone,
            source,
            known: vec![HashMap::new(); layout.bindings.len()],
            problems: Vec::new(),
        }
    }

    pub fn decode<C: Cells + ?Sized>(&mut self, cells: &C, batch: &mut Batch, faults: &mut Faults) {
        let rows = cells.len();
        batch.reset((0..rows).map(|row| RowId::new(self.source, cells.line(row))));
        let mut times = [Vec::new(), Vec::new(), Vec::new()];
        for (index, binding) in self.layout.bindings.iter().enumerate() {
            let Batch { accounts, ids, columns, dictionary, .. } = &mut *batch;
            match binding.slot {
                Slot::Time => times[0] = self.times(cells, binding),
                Slot::Start => times[1] = self.times(cells, binding),
                Slot::End => times[2] = self.times(cells, binding),
                Slot::Id => {
                    let id = |row| {
                        Some(cells.cell(row, binding.column).trim_ascii())
                            .filter(|id| !id.is_empty())
                            .map(Box::from)
                    };
                    ids.extend((0..rows).map(id));
                }
                Slot::Account => self.codes(cells, index, accounts, dictionary),
                Slot::Field(id) => match &mut columns[id] {
                    Column::Codes(codes) => self.codes(cells, index, codes, dictionary),
                    Column::Numbers(numbers) => {
                        self.numbers(cells, binding, &self.schema.fields[id], numbers)
                    }
                    Column::Absent => {}
                },
            }
        }
        self.fill_defaults(batch, &mut times);
        batch.accounts.resize(rows, Dictionary::ABSENT);
        self.settle_times(times, batch);
        for (row, slot, fault) in self.problems.drain(..) {
            if !std::mem::replace(&mut batch.skipped[row], true) {
                let origin = Origin { row: batch.rows[row], text: cells.text(row) };
                faults.push(RowFault { origin, slot: Some(slot), fault, other: None });
            }
        }
    }

    fn fill_defaults(&self, batch: &mut Batch, times: &mut [Vec<Instant>; 3]) {
        let rows = batch.len();
        for (slot, value) in &self.layout.defaults {
            let time = || vec![self.zone.read(&self.schema.name_of(value)).unwrap_or(Instant::DAWN); rows];
            match (slot, value) {
                (Slot::Time, _) => times[0] = time(),
                (Slot::Start, _) => times[1] = time(),
                (Slot::End, _) => times[2] = time(),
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

    /// `DAWN` stands for an empty cell.
    fn times<C: Cells + ?Sized>(&mut self, cells: &C, binding: &Binding) -> Vec<Instant> {
        let zone = binding.zone.as_ref().unwrap_or(self.zone);
        // Rows in order of time repeat the one before.
        let (mut last_cell, mut last_time): (&[u8], _) = (b"", Instant::DAWN);
        let time = |row| {
            let cell = cells.cell(row, binding.column);
            if cell != last_cell {
                match WrittenTime::parse(cell).and_then(|time| time.in_zone(zone)) {
                    Ok(time) => (last_cell, last_time) = (cell, time),
                    Err(_) if cell.trim_ascii().is_empty() => return Instant::DAWN,
                    Err(error) => {
                        let explanation = error.explain(String::from_utf8_lossy(cell).trim());
                        self.problems.push((row, binding.slot, Fault::explained(Code::BadTime, explanation)));
                    }
                }
            }
            last_time
        };
        (0..cells.len()).map(time).collect()
    }

    /// A row has a span if it has a start and an end, and otherwise happens at its time.
    fn settle_times(&mut self, [times, starts, ends]: [Vec<Instant>; 3], batch: &mut Batch) {
        if ends.is_empty() && starts.is_empty() && !times.contains(&Instant::DAWN) {
            batch.starts = times;
            return;
        }
        let has_ends = !ends.is_empty();
        for row in 0..batch.len() {
            let at = |column: &[Instant]| column.get(row).copied().filter(|time| *time != Instant::DAWN);
            let mut refuse = |slot, message: &str, help: &str| {
                self.problems.push((row, slot, Fault::new(Code::BadTime, message, help)))
            };
            let (start, end) = match (at(&times), at(&starts), at(&ends)) {
                (_, Some(start), Some(end)) => (start, end),
                (Some(start), None, Some(end)) if starts.is_empty() => (start, end),
                (_, Some(start), None) if has_ends && self.schema.resource.is_some() => {
                    (start, Instant::NEVER)
                }
                (Some(time), _, None) | (None, Some(time), None) => (time, Instant::DAWN),
                (_, None, _) => {
                    let (slot, name) =
                        if starts.is_empty() { (Slot::Time, "time") } else { (Slot::Start, "start") };
                    refuse(
                        slot,
                        &format!("this row has no `{name}`"),
                        "every row says when it happened; remove a row of totals",
                    );
                    (Instant::DAWN, Instant::DAWN)
                }
            };
            if end != Instant::DAWN && end < start {
                refuse(
                    Slot::End,
                    "this row ends before it starts",
                    "check the order of `start` and `end`, and their offsets",
                );
            }
            batch.starts.push(start);
            batch.ends.push(end);
        }
    }

    fn codes<C: Cells + ?Sized>(
        &mut self,
        cells: &C,
        index: usize,
        codes: &mut Vec<usage::Code>,
        dictionary: &mut Dictionary,
    ) {
        let (binding, known, schema) = (&self.layout.bindings[index], &mut self.known[index], self.schema);
        let mut meaning = |cell: &[u8]| {
            let value = match (text_of(cell)?, binding.slot) {
                ("", _) => return Ok(Dictionary::ABSENT),
                (text, Slot::Field(id)) => schema.fields[id].read(text, None, &schema.locations)?,
                (text, _) => Value::Name(text.into()),
            };
            Ok(dictionary.intern(&value))
        };
        codes.extend((0..cells.len()).map(|row| {
            let cell = cells.cell(row, binding.column);
            let code = match known.get(cell) {
                Some(code) => code,
                None => &*known.entry(cell.into()).or_insert(meaning(cell)),
            };
            *code.as_ref().unwrap_or_else(|fault: &Fault| {
                self.problems.push((row, binding.slot, fault.clone()));
                &Dictionary::ABSENT
            })
        }));
    }

    fn numbers<C: Cells + ?Sized>(
        &mut self,
        cells: &C,
        binding: &Binding,
        field: &Field,
        numbers: &mut Numbers,
    ) {
        let is_date = field.number().is_some_and(|number| number.unit.is_date());
        for row in 0..cells.len() {
            let cell = cells.cell(row, binding.column).trim_ascii();
            if let Some((mantissa, places)) = plain_decimal(cell).filter(|_| !is_date) {
                numbers.push_decimal(mantissa, places);
                continue;
            }
            match self.unusual_number(cell, cells.computed(row, binding.column), field, binding.unit.as_ref())
            {
                Ok(Some(Value::Number(number))) => numbers.push(Some(number)),
                outcome => {
                    self.problems.extend(outcome.err().map(|fault| (row, binding.slot, fault)));
                    numbers.push(None);
                }
            }
        }
    }

    fn unusual_number(
        &self,
        cell: &[u8],
        computed: Option<&Quantity>,
        field: &Field,
        unit: Option<&Unit>,
    ) -> Result<Option<Value>, Fault> {
        match (computed, text_of(cell)?) {
            (Some(quantity), _) => field.accept(quantity, unit).map(Some),
            (None, "") => Ok(None),
            (None, text) => field.read(text, unit, &self.schema.locations).map(Some),
        }
    }
}

fn text_of(cell: &[u8]) -> Result<&str, Fault> {
    std::str::from_utf8(cell)
        .map(str::trim)
        .map_err(|_| Fault::new(Code::BadRow, "this cell is not UTF-8", "save the file as UTF-8"))
}

/// The mantissa and the places of digits with at most one point among them.
#[inline]
fn plain_decimal(cell: &[u8]) -> Option<(i64, u8)> {
    if cell.is_empty() || cell.len() > Numbers::MOST_DIGITS || cell == b"." {
        return None;
    }
    let (mut mantissa, mut point) = (0i64, None);
    for (index, byte) in cell.iter().enumerate() {
        match byte.wrapping_sub(b'0') {
            digit @ 0..=9 => mantissa = mantissa.wrapping_mul(10).wrapping_add(digit.into()),
            _ if *byte == b'.' && point.is_none() => point = Some(index),
            _ => return None,
        }
    }
    Some((mantissa, point.map_or(0, |index| (cell.len() - 1 - index) as u8)))
}
