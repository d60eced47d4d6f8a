//! Stores held rows. Every cell is a small code, so a row is cheap to store, copy and compare.

use std::ops::Range;

use smallvec::SmallVec;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Instant;
use crate::engine::batch::{Batch, Column, Dictionary, DictionaryCode, RowFault, RowId, RowOrigin};
use crate::lang::schema::{Fault, FieldId, Schema, Slot, Value};

/// A code for each field. The code of a number is its position in `Log::numbers`, counted from one. Other
/// codes are the dictionary's.
pub type Codes = SmallVec<[DictionaryCode; 16]>;

#[derive(Debug, Clone, Copy)]
pub struct HeldRow {
    pub id: RowId,
    pub start: Instant,
    /// `Instant::MIN` for a row without a span.
    end: Instant,
    pub account: DictionaryCode,
    pub resource: DictionaryCode,
    /// The row's position in the log's cells and texts.
    index: usize,
}

impl HeldRow {
    pub fn end(&self) -> Option<Instant> {
        Some(self.end).filter(|end| *end != Instant::MIN)
    }

    pub fn owner(&self) -> (DictionaryCode, DictionaryCode) {
        (self.account, self.resource)
    }
}

pub struct Log<'j> {
    schema: &'j Schema,
    pub dictionary: Dictionary,
    numbers: Vec<Num>,
    /// For each field, whether it has numbers, and the code of the tariff's default.
    kinds: Vec<(bool, DictionaryCode)>,
    cells: Vec<DictionaryCode>,
    /// The rows as they were written, joined into one string, and the offset at which each ends.
    texts: (String, Vec<usize>),
    /// The log's own code for each code of the batches' dictionary, or `ABSENT` until that code first occurs.
    translated: Vec<DictionaryCode>,
}

impl<'j> Log<'j> {
    pub fn new(schema: &'j Schema) -> Log<'j> {
        let (dictionary, numbers, kinds, cells, texts, translated) = Default::default();
        let mut log = Log { schema, dictionary, numbers, kinds, cells, texts, translated };
        log.kinds = schema
            .fields
            .iter()
            .map(|field| (field.number().is_some(), log.code(field.default.as_ref())))
            .collect();
        log
    }

    pub fn code(&mut self, value: Option<&Value>) -> DictionaryCode {
        match value {
            None => Dictionary::ABSENT,
            Some(Value::Number(number)) => self.number_code(number.clone()),
            Some(value) => self.dictionary.intern(value),
        }
    }

    fn number_code(&mut self, number: Num) -> DictionaryCode {
        self.numbers.push(number);
        self.numbers.len() as DictionaryCode
    }

    /// Whether codes have run out, which takes some hundred gigabytes of rows.
    pub fn is_full(&self) -> bool {
        self.numbers.len() >= DictionaryCode::MAX as usize
    }

    fn translate(&mut self, code: DictionaryCode, theirs: &Dictionary) -> DictionaryCode {
        self.translated.resize(self.translated.len().max(theirs.size()), Dictionary::ABSENT);
        if self.translated[code as usize] == Dictionary::ABSENT {
            self.translated[code as usize] = self.code(theirs.get(code));
        }
        self.translated[code as usize]
    }

    /// Copies a row in, with no value for the fields in `left_out`.
    pub fn push(&mut self, batch: &Batch, row: usize, text: &str, left_out: &[FieldId]) -> HeldRow {
        for (field, column) in batch.columns.iter().enumerate() {
            let code = match column {
                _ if left_out.contains(&field) => None,
                Column::Absent => None,
                Column::Codes(codes) => Some(self.translate(codes[row], &batch.dictionary)),
                Column::Numbers(numbers) => numbers.get(row).map(|number| self.number_code(number)),
            };
            self.cells.push(code.unwrap_or(Dictionary::ABSENT));
        }
        let (account, end) =
            (self.translate(batch.accounts[row], &batch.dictionary), batch.end(row).unwrap_or(Instant::MIN));
        self.close_row(
            HeldRow { id: batch.rows[row], start: batch.starts[row], end, account, resource: 0, index: 0 },
            text,
        )
    }

    /// Copies rows in from another log.
    pub fn adopt(
        &mut self,
        other: &Log,
        rows: impl Iterator<Item = HeldRow>,
    ) -> impl Iterator<Item = HeldRow> {
        let codes: Vec<DictionaryCode> = (0..other.dictionary.size())
            .map(|code| self.code(other.dictionary.get(code as DictionaryCode)))
            .collect();
        rows.map(move |row| {
            for (field, code) in other.codes(&row).iter().enumerate() {
                let own = match other.number(field, *code) {
                    Some(number) => self.number_code(number.clone()),
                    None => codes[*code as usize],
                };
                self.cells.push(own);
            }
            self.close_row(
                HeldRow { account: codes[row.account as usize], ..row },
                &other.texts.0[other.text_range(&row)],
            )
        })
    }

    fn close_row(&mut self, row: HeldRow, text: &str) -> HeldRow {
        let row = HeldRow { index: self.texts.1.len(), ..row };
        self.texts.0.push_str(text);
        self.texts.1.push(self.texts.0.len());
        let resource = self.schema.resource.map(|field| self.or_default(field, self.codes(&row)[field]));
        HeldRow { resource: resource.unwrap_or(Dictionary::ABSENT), ..row }
    }

    fn text_range(&self, row: &HeldRow) -> Range<usize> {
        row.index.checked_sub(1).map_or(0, |before| self.texts.1[before])..self.texts.1[row.index]
    }

    pub fn codes(&self, row: &HeldRow) -> &[DictionaryCode] {
        &self.cells[row.index * self.kinds.len()..][..self.kinds.len()]
    }

    /// Loads the cells of some rows into the processor's cache. They lie far apart, and in one tight loop the
    /// waits for memory overlap.
    pub fn fetch(&self, rows: &[HeldRow]) {
        for field in
            (0..self.kinds.len()).filter(|field| self.kinds[*field].0).chain([0]).take(self.kinds.len())
        {
            let is_zero = |row: &&HeldRow| {
                self.number(field, self.codes(row)[field]).map_or(self.codes(row)[field] == 0, Num::is_zero)
            };
            std::hint::black_box(rows.iter().filter(is_zero).count());
        }
    }

    pub fn or_default(&self, field: FieldId, code: DictionaryCode) -> DictionaryCode {
        if code == Dictionary::ABSENT { self.kinds[field].1 } else { code }
    }

    pub fn with_defaults(&self, row: &HeldRow) -> Codes {
        self.codes(row).iter().enumerate().map(|(field, code)| self.or_default(field, *code)).collect()
    }

    #[inline]
    pub fn number(&self, field: FieldId, code: DictionaryCode) -> Option<&Num> {
        self.kinds[field].0.then(|| self.numbers.get((code as usize).checked_sub(1)?)).flatten()
    }

    pub fn value(&self, field: FieldId, code: DictionaryCode) -> Option<Value> {
        self.number(field, code).cloned().map(Value::Number).or_else(|| self.dictionary.get(code).cloned())
    }

    pub fn values(&self, codes: &[DictionaryCode]) -> Vec<Option<Value>> {
        codes.iter().enumerate().map(|(field, code)| self.value(field, *code)).collect()
    }

    pub fn is_same(&self, field: FieldId, a: DictionaryCode, b: DictionaryCode) -> bool {
        a == b || (self.kinds[field].0 && self.number(field, a) == self.number(field, b))
    }

    pub fn name(&self, code: DictionaryCode) -> Option<Name> {
        self.dictionary.name(code)
    }

    pub fn fault(
        &self,
        row: &HeldRow,
        slot: Option<Slot>,
        fault: Fault,
        other: Option<&HeldRow>,
    ) -> RowFault {
        let origin = RowOrigin { row: row.id, text: self.texts.0[self.text_range(row)].into() };
        RowFault { origin, slot, fault, other: other.map(|other| other.id) }
    }
}
