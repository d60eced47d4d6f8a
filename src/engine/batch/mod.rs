//! Rows in typed columns, with text interned.

mod faults;
mod numbers;

use std::sync::Arc;

use hashbrown::HashMap;

use crate::base::text::Name;
use crate::base::time::Instant;
use crate::lang::schema::{FieldId, Value};
pub use faults::{Faults, RowFault};
pub use numbers::NumberColumn;

/// A row's source and line. Ids are ordered as the rows are read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowId(u64);

impl RowId {
    const LINE_BITS: u32 = 40;
    pub const LAST: RowId = RowId(u64::MAX);

    #[inline]
    pub fn new(source: usize, line: u64) -> RowId {
        RowId((source as u64) << RowId::LINE_BITS | line)
    }

    pub fn source(self) -> usize {
        (self.0 >> RowId::LINE_BITS) as usize
    }

    pub fn line(self) -> u64 {
        self.0 & ((1 << RowId::LINE_BITS) - 1)
    }
}

/// A row's place and its text as written, for messages that come after its batch is gone.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowOrigin {
    pub row: RowId,
    pub text: Arc<str>,
}

/// An index into a [`Dictionary`].
pub type DictionaryCode = u32;

/// The distinct texts, choices and places that one thread has decoded. It only grows, so a code means the
/// same in every batch of that thread.
#[derive(Debug, Clone)]
pub struct Dictionary {
    values: Vec<Option<Value>>,
    codes: HashMap<Value, DictionaryCode>,
}

impl Dictionary {
    /// The code of an empty cell.
    pub const ABSENT: DictionaryCode = 0;

    pub fn intern(&mut self, value: &Value) -> DictionaryCode {
        if let Some(code) = self.codes.get(value) {
            return *code;
        }
        let code = self.values.len() as DictionaryCode;
        self.values.push(Some(value.clone()));
        self.codes.insert(value.clone(), code);
        code
    }

    #[inline]
    pub fn get(&self, code: DictionaryCode) -> Option<&Value> {
        self.values[code as usize].as_ref()
    }

    pub fn size(&self) -> usize {
        self.values.len()
    }

    pub fn name(&self, code: DictionaryCode) -> Option<Name> {
        match self.get(code)? {
            Value::Name(name) => Some(name.clone()),
            _ => None,
        }
    }
}

impl Default for Dictionary {
    fn default() -> Dictionary {
        Dictionary { values: vec![None], codes: HashMap::new() }
    }
}

/// The values of one field in a batch.
#[derive(Debug, Clone, Default)]
pub enum Column {
    /// No row has the field.
    #[default]
    Absent,
    Codes(Vec<DictionaryCode>),
    Numbers(NumberColumn),
}

/// Consecutive rows of one source, stored by column. The tariff's defaults are not filled in.
#[derive(Debug, Clone, Default)]
pub struct Batch {
    pub rows: Vec<RowId>,
    /// For each row, whether to ignore it: it is bad, repeated, no usage, or held for later. Its cells may
    /// mean nothing.
    pub skipped: Vec<bool>,
    /// The time of each row, or the start of its span.
    pub starts: Vec<Instant>,
    /// The end of each row: `Instant::MIN` for a row without a span, and `Instant::MAX` for a span that is
    /// still open. Empty if no row has a span.
    pub ends: Vec<Instant>,
    /// When each row's resource was opened. Empty except in the batches that metering cuts from held rows.
    pub opened: Vec<Instant>,
    /// For each piece that metering cuts from a span, how many more periods follow with the same values.
    /// Empty in batches from a source.
    pub repeats: Vec<u32>,
    pub accounts: Vec<DictionaryCode>,
    /// Empty if the source has no ids.
    pub ids: Vec<Option<Box<[u8]>>>,
    /// One for each field of the schema.
    pub columns: Vec<Column>,
    /// The fields whose column is filled by `--default`.
    pub defaulted: Vec<FieldId>,
    pub dictionary: Dictionary,
}

impl Batch {
    /// Empties the batch and gives it these row ids. The dictionary and the kind of each column stay.
    pub fn reset(&mut self, rows: impl Iterator<Item = RowId>) {
        self.rows.clear();
        self.rows.extend(rows);
        self.skipped.clear();
        self.skipped.resize(self.rows.len(), false);
        self.starts.clear();
        self.ends.clear();
        self.opened.clear();
        self.repeats.clear();
        self.accounts.clear();
        self.ids.clear();
        for column in &mut self.columns {
            match column {
                Column::Absent => {}
                Column::Codes(codes) => codes.clear(),
                Column::Numbers(numbers) => numbers.clear(),
            }
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn end(&self, row: usize) -> Option<Instant> {
        self.ends.get(row).copied().filter(|end| *end != Instant::MIN)
    }

    #[inline]
    pub fn repeats(&self, row: usize) -> u32 {
        self.repeats.get(row).copied().unwrap_or(0)
    }

    pub fn account(&self, row: usize) -> Option<Name> {
        self.dictionary.name(self.accounts[row])
    }

    pub fn value(&self, field: FieldId, row: usize) -> Option<Value> {
        match &self.columns[field] {
            Column::Absent => None,
            Column::Codes(codes) => self.dictionary.get(codes[row]).cloned(),
            Column::Numbers(numbers) => numbers.get(row).map(Value::Number),
        }
    }
}
