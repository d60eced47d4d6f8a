//! Decodes a reading into one row that stands for all its rows, and checks that the query read names and clocks as
//! `eval` would.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::faults::of_problem;
use super::record::{ReadingRecord, damaged};
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::{Instant, Period, Window};
use crate::engine::Role;
use crate::engine::batch::{self, Batch, Column, Dictionary, NumberColumn};
use crate::input::decode_word;
use crate::interop::sql::format::{GIVEN, PieceRole, RowProblem, column, stems};
use crate::interop::sql::plan::{QueryPlan, is_date};
use crate::interop::sql::query::{UNLISTED, name_in_query};
use crate::lang::ir::{Expr, Fingerprint, Kind};
use crate::lang::schema::{Fault, Field, FieldId, FieldType, Value};

/// What a reading says beside the fields of the row that stands for it.
pub struct DecodedReading {
    pub role: Role,
    pub pass: Option<usize>,
    /// The number of pieces of rows in the reading.
    pub count: u64,
    pub last_start: Instant,
    /// The last start or end of any piece.
    pub latest: Instant,
    pub extent: Period,
    /// The outcome of each comparison, and the mean of each term, by fingerprint.
    pub given: Vec<(Fingerprint, Value)>,
    pub is_state: bool,
    pub has_length: bool,
    /// The same rows may also be in other readings.
    pub has_other_pieces: bool,
}

/// Decodes readings, one at a time, into a batch of one row.
pub struct ReadingDecoder<'p> {
    plan: &'p QueryPlan<'p>,
    stems: BTreeMap<FieldId, String>,
    /// The values that the query knows by name.
    named: BTreeMap<FieldId, HashSet<Value>>,
    /// The code for each cell of a field. The field `None` is the account.
    codes: HashMap<(Option<FieldId>, String), Result<batch::DictionaryCode, Fault>>,
    /// The first cell that had each code.
    spellings: HashMap<(Option<FieldId>, batch::DictionaryCode), String>,
    /// The fields that some row has, perhaps by `--default`.
    pub seen: BTreeSet<FieldId>,
    pub batch: Batch,
}

impl<'p> ReadingDecoder<'p> {
    pub fn new(plan: &'p QueryPlan<'p>) -> ReadingDecoder<'p> {
        let column = |field: &Field| {
            field
                .number()
                .map_or(Column::Codes(Vec::new()), |_| Column::Numbers(NumberColumn::new(&Num::ONE)))
        };
        let batch =
            Batch { columns: plan.job.tariff.schema.fields.iter().map(column).collect(), ..Batch::default() };
        let named =
            plan.shown.iter().filter_map(|id| Some((*id, plan.names(*id)?.into_iter().collect()))).collect();
        let (codes, spellings, seen) = Default::default();
        ReadingDecoder { plan, stems: stems(plan), named, codes, spellings, seen, batch }
    }

    pub fn read(&mut self, record: &ReadingRecord) -> Result<DecodedReading, Fault> {
        let (plan, schema) = (self.plan, &self.plan.job.tariff.schema);
        self.batch.reset(std::iter::once(record.id));
        if let Some(problem) = record.parsed(column::PROBLEM, RowProblem::parse)? {
            let is_named = |stem: &String| matches!(&problem, RowProblem::Cell(own) | RowProblem::Conflict(own) if own == stem);
            let field = self.stems.iter().find(|(_, stem)| is_named(stem)).map(|(id, _)| &schema.fields[*id]);
            return Err(of_problem(
                &problem,
                &record.text(column::EXAMPLE)?.unwrap_or_default(),
                field,
                schema,
            ));
        }
        let account = self.code(None, record.text(column::ACCOUNT)?)?;
        self.batch.accounts.push(account);
        (0..schema.fields.len()).try_for_each(|id| self.read_field(id, record))?;
        let mut row = self.read_times(record)?;
        for (number, test) in (1..).zip(&plan.tests) {
            let name = column::test(number);
            let holds = record.parsed(&name, |cell| cell.to_ascii_lowercase().parse().ok())?.map(Value::Bool);
            self.give(&mut row, test, &name, holds)?;
        }
        for (number, term) in (1..).zip(&plan.terms) {
            let name = column::sum(number);
            let mean =
                record.number(&name, &name)?.map(|sum| Value::Number(sum.per(&Num::int(row.count.into()))));
            self.give(&mut row, term, &name, mean)?;
        }
        Ok(row)
    }

    /// Adds the query's value for an expression to the row. The row's own numbers are placeholders, so the value must
    /// be there, unless the row lacks an input or lies outside the time that is read.
    fn give(
        &self,
        row: &mut DecodedReading,
        expr: &Expr,
        column: &str,
        value: Option<Value>,
    ) -> Result<(), Fault> {
        let is_lacking = |part: &Expr| match part.kind {
            Kind::Field { id, .. } => self.batch.value(id, 0).is_none(),
            Kind::Duration => !row.role.has_span,
            Kind::Age => self.batch.opened.is_empty(),
            _ => false,
        };
        if value.is_some()
            || !(expr.collect(Some).into_iter().any(is_lacking)
                || row.extent.overlap(self.plan.read).is_empty())
        {
            row.given.push((expr.fingerprint, ReadingRecord::needed(column, value)?));
        }
        Ok(())
    }

    fn read_field(&mut self, id: FieldId, record: &ReadingRecord) -> Result<(), Fault> {
        let (schema, stem) = (
            &self.plan.job.tariff.schema,
            self.stems.get(&id).filter(|_| self.plan.shown.contains(&id)).cloned(),
        );
        let (field, name) = (&schema.fields[id], stem.as_deref().map(column::value));
        let text = name.as_deref().map(|name| record.text(name)).transpose()?.flatten();
        self.seen.extend(text.is_some().then_some(id));
        let value = match (text, name, field.number()) {
            (Some(text), _, Some(_)) if is_date(field) => Some(field.read(&text, None, &schema.locations)?),
            (Some(text), _, Some(number)) if text == GIVEN => Some(Value::Number(number.unit.size().clone())),
            (Some(_), Some(name), Some(_)) => record.number(&name, &name)?.map(Value::Number),
            (_, _, Some(_)) => field.default.clone().filter(|_| {
                is_date(field)
                    || !self.plan.shown.contains(&id) && !field.measures(crate::lang::schema::Measure::Amount)
            }),
            (text, ..) => {
                let code = self.code(Some(id), text.clone())?;
                let value = self.batch.dictionary.get(code).cloned();
                if let Some((value, (stem, text))) =
                    value.as_ref().zip(stem.zip(text)).filter(|_| self.named.contains_key(&id))
                {
                    self.check_name(id, value, &text, record.text(&column::meaning(&stem))?)?;
                }
                value.or_else(|| field.default.clone())
            }
        };
        let Batch { columns, dictionary, .. } = &mut self.batch;
        match (&mut columns[id], value) {
            (Column::Numbers(numbers), Some(Value::Number(number))) => numbers.push(Some(number)),
            (Column::Numbers(numbers), _) => numbers.push(None),
            (Column::Codes(codes), value) => {
                codes.push(value.map_or(Dictionary::ABSENT, |own| dictionary.intern(&own)))
            }
            (Column::Absent, _) => {}
        }
        Ok(())
    }

    /// The dictionary code of a cell. Fails if the query kept apart two spellings that `eval` takes for one name.
    fn code(&mut self, id: Option<FieldId>, cell: Option<String>) -> Result<batch::DictionaryCode, Fault> {
        let (schema, cell) = (&self.plan.job.tariff.schema, cell.unwrap_or_default());
        if let Some(known) = self.codes.get(&(id, cell.clone())) {
            return known.clone();
        }
        let field = id.map(|id| &schema.fields[id]);
        let code = decode_word(cell.as_bytes(), field, schema, &mut self.batch.dictionary).and_then(|code| {
            let first = self.spellings.entry((id, code)).or_insert_with(|| cell.clone());
            let is_changed =
                self.batch.dictionary.name(code).is_none_or(|name| *name != *cell) && !cell.is_empty();
            let is_text = field.is_none_or(|own| matches!(own.ty, FieldType::Text));
            match (is_text || code == Dictionary::ABSENT)
                && (*first != cell || (is_changed && id.is_some_and(|id| self.plan.computes(id))))
            {
                true => Err(Fault::new(
                    Code::NoSql,
                    format!(
                        "the query tells {} apart from a name that it equals",
                        quote(if is_changed { &cell } else { first })
                    ),
                    "they differ in spaces or in how accents are encoded: spell it one way in a view",
                )),
                false => Ok(code),
            }
        });
        self.codes.insert((id, cell), code.clone());
        code
    }

    /// Checks that the query took a cell for the same choice or place as `eval` does.
    fn check_name(
        &self,
        id: FieldId,
        value: &Value,
        cell: &str,
        taken_for: Option<String>,
    ) -> Result<(), Fault> {
        let schema = &self.plan.job.tariff.schema;
        let is_right = taken_for.is_some_and(|name| {
            match self.named.get(&id).is_some_and(|named| named.contains(value)) {
                true => name == name_in_query(schema, value),
                false => name.starts_with(UNLISTED),
            }
        });
        let name = quote(&schema.name_of(value));
        let wrong = || {
            Fault::new(
                Code::NoSql,
                format!("the query did not read {} as {name}", quote(cell)),
                "make it again with this tariff, or spell it that way in a view",
            )
        };
        is_right.then_some(()).ok_or_else(wrong)
    }

    fn read_times(&mut self, record: &ReadingRecord) -> Result<DecodedReading, Fault> {
        let plan = self.plan;
        let [first, last] =
            [column::FIRST, column::LAST].map(|name| ReadingRecord::needed(name, record.time(name)?));
        let (first, last, count) = (first?, last?, record.count(column::PIECES)?);
        let after = |microseconds: i64| first.after(microseconds.saturating_mul(1000));
        let (words, pass, until, end) = match plan.has_spans {
            true => (
                record.cell(column::ROLE)?.unwrap_or_default(),
                record.parsed(column::PASS, |cell| {
                    cell.parse().ok().filter(|pass| *pass < plan.passes.len())
                })?,
                record.time(column::UNTIL)?,
                record
                    .parsed(column::SHORTEST, |cell| cell.parse().ok().filter(|length| *length >= 0))?
                    .map(after),
            ),
            false => ("begins holds", None, None, None),
        };
        let is = |word: &str| words.split(' ').any(|own| own == word);
        if count == 0 || last < first || is(PieceRole::SPAN) != end.is_some() {
            return Err(damaged("this reading contradicts itself".into()));
        }
        self.batch.starts.push(first);
        self.batch.ends.push(end.unwrap_or(Instant::MIN));
        let age = plan.reads_age.then(|| record.integer(column::YOUNGEST)).transpose()?.flatten();
        self.batch.opened.extend(age.map(|age| after(age.saturating_neg())));
        if plan.read.contains(first) {
            self.check_clock(record, first, last)?;
        }
        let own = pass.map(|pass: usize| &plan.passes[pass]);
        let role = Role {
            begins: is(PieceRole::BEGINS),
            holds: is(PieceRole::HOLDS),
            has_span: end.is_some(),
            is_uncut: is(PieceRole::UNCUT) && own.is_none_or(|own| !own.is_finer),
            is_quiet: is(PieceRole::QUIET),
            cut: own.and_then(|own| own.cut),
        };
        Ok(DecodedReading {
            role,
            pass,
            count,
            last_start: last,
            latest: last.max(until.unwrap_or(last)),
            extent: Period { start: first, end: last.next().max(until.unwrap_or(last)) },
            given: Vec::new(),
            is_state: is(PieceRole::STATE),
            has_length: end.is_some_and(|end| end > first),
            has_other_pieces: is(PieceRole::PART) || !role.holds || (pass.is_some() && plan.passes.len() > 1),
        })
    }

    /// Checks the query's offset, window and bands against the tariff's calendar. An engine's rules of time zones may
    /// be older.
    fn check_clock(&self, record: &ReadingRecord, first: Instant, last: Instant) -> Result<(), Fault> {
        let (plan, calendar) = (self.plan, &self.plan.calendar);
        let offset = record.integer(column::OFFSET)?;
        let mut agrees = calendar.window_of(plan.grain.unwrap_or(Window::Period), first).contains(last)
            && [first, last]
                .iter()
                .all(|at| offset == Some(i64::from(calendar.zone.offset_at(*at)) * 1_000_000));
        for (number, times) in (1..).zip(&plan.times) {
            let band = record.text(&column::band(number))?;
            agrees &=
                [first, last].iter().all(|at| band.as_deref() == Some(&times.band_at(&calendar.zone, *at)));
        }
        let message = format!("the engine's clocks differ from the tariff's in {}", calendar.zone);
        agrees.then_some(()).ok_or_else(|| {
            Fault::new(
                Code::BadReadings,
                message,
                "update the rules of time zones in the engine, and run the query again",
            )
        })
    }
}
