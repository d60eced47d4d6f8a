//! Writes the steps that read cells as text and numbers. A value that a cast would round or lose becomes a problem.

use super::dialect::{case, when};
use super::expressions::ScaledColumn;
use super::source::InputColumn;
use super::{FieldColumns, QueryWriter};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::join;
use crate::interop::sql::format::RowProblem;
use crate::interop::sql::plan::is_date;
use crate::lang::schema::{Field, FieldId, FieldType, Slot, Value};

const PLAIN_NUMBER: &str = "^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]{1,2})?$";

/// For each check: the SQL condition of a bad row, its problem, and the SQL of a text that shows the problem.
pub type Checks = Vec<(String, RowProblem, String)>;

/// The texts that mean an empty cell, less those that spell one of the field's choices.
pub fn nulls(field: Option<&Field>) -> Vec<&'static str> {
    let is_choice = |text: &&str| {
        field.is_some_and(|own| match &own.ty {
            FieldType::Choice(choices) => choices
                .members()
                .iter()
                .flat_map(|own| own.spellings())
                .any(|own| own.eq_ignore_ascii_case(text)),
            _ => false,
        })
    };
    ["", "null", "n/a", "\\n"].into_iter().filter(|text| text.is_empty() || !is_choice(text)).collect()
}

impl QueryWriter<'_> {
    pub(super) fn read_cells(&mut self, inputs: &[InputColumn]) -> Result<(), Diagnostic> {
        let (fields, mut checks) = (&self.plan.job.tariff.schema.fields, Checks::new());
        let field = |input: &InputColumn| {
            if let Slot::Field(id) = input.slot { Some((id, &fields[id])) } else { None }
        };
        let number =
            |input: &InputColumn| field(input).filter(|(_, own)| own.number().is_some() && !is_date(own));
        let is_time =
            |input: &&InputColumn| input.slot == Slot::Time || (input.slot.is_time() && self.plan.has_spans);
        let times: Vec<&InputColumn> = inputs.iter().filter(is_time).collect();
        for input in inputs {
            let types = match number(input) {
                Some(_) => Some(format!(
                    "^(u?[a-z]*int(eger)?|decimal[(][0-9]+,{}[)])$",
                    up_to(input.decimal_type.places)
                )),
                None => times
                    .iter()
                    .any(|own| own.slot == input.slot)
                    .then(|| "^timestamp( with time zone)?$".into()),
            };
            let cell = self.cell(input, types, field(input).map(|(_, own)| own));
            if let (Some((id, _)), None) = (field(input), number(input)) {
                self.field_columns.insert(id, FieldColumns { cell: Some(cell), ..FieldColumns::default() });
            }
        }
        self.end_step("cells", "The text of each cell, unless its type says enough.");

        for (input, (id, field)) in inputs.iter().filter_map(|input| Some((input, number(input)?))) {
            self.number(input, id, field, &mut checks)?;
        }
        let checks = [self.read_times(&times), checks, self.add_start_and_end()].concat();
        self.check(checks);
        self.end_step("checked", "A row that has a problem goes on, and is counted.");
        Ok(())
    }

    /// Adds the column with a cell's text. `types` is a pattern for the SQL types that are read directly, without
    /// text.
    fn cell(
        &mut self,
        InputColumn { stem, slot, .. }: &InputColumn,
        types: Option<String>,
        field: Option<&Field>,
    ) -> String {
        let (dialect, text) = (self.dialect, format!("trim(CAST({stem}_raw AS STRING))"));
        let mut is_text = format!(
            "lower({text}) NOT IN ({})",
            join(nulls(field).into_iter().map(|own| dialect.text(own)), ", ")
        );
        if let Some(types) = types {
            let is_typed = self.column(
                format!("{stem}_is_typed"),
                dialect.matches(&format!("lower(typeof({stem}_raw))"), &types),
            );
            is_text = format!("NOT {is_typed} AND {is_text}");
        }
        let text = match field.and_then(Field::number) {
            Some(_) => text,
            None => self.name_text(stem, slot.name(&self.plan.job.tariff.schema), &text),
        };
        self.column(format!("{stem}_cell"), when(is_text, text))
    }

    /// The text of a name or a time as `eval` reads it: the account 7 is `7` in any type, and never `7.0` or `7E0`.
    fn name_text(&self, stem: &str, name: &str, text: &str) -> String {
        let has_type = |pattern| self.dialect.matches(&format!("lower(typeof({stem}_raw))"), pattern);
        let plain = format!("coalesce(CAST(TRY_CAST({text} AS DECIMAL(38, 12)) AS STRING), {text})");
        let plain = case([(format!("lower({text}) LIKE '%e%'"), plain)], Some(text));
        let trimmed = format!(
            "regexp_extract(replace({plain}, 'nan', 'NaN'),\n  '^(.*[eE].*|.*[.][0-9]*[1-9]|[^.]*)', 1)"
        );
        let nested =
            format!("the column of {name} has fields or items: name one, as in --map {name}=COLUMN.FIELD");
        let nested = (has_type("^(struct|map|array)|\\]$"), self.dialect.error(&nested));
        // An id is only compared, which works in any type.
        let branches = (stem != "id").then_some(nested).into_iter();
        case(branches.chain([(has_type("^(float|double|decimal)"), trimmed)]), Some(text))
    }

    /// The check for a cell that is not empty, but that gave NULL in the column `result`.
    pub(super) fn unread(stem: &str, result: &str) -> (String, RowProblem, String) {
        let is_given = format!("({stem}_cell IS NOT NULL OR {stem}_is_typed AND {stem}_raw IS NOT NULL)");
        (
            format!("{result} IS NULL AND {is_given}"),
            RowProblem::Cell(stem.into()),
            format!("CAST({stem}_raw AS STRING)"),
        )
    }

    /// Adds the column with a field's number, and its check.
    fn number(
        &mut self,
        input: &InputColumn,
        id: FieldId,
        field: &Field,
        checks: &mut Checks,
    ) -> Result<(), Diagnostic> {
        let InputColumn { stem, decimal_type, unit, .. } = input;
        let (dialect, cell) = (self.dialect, format!("{stem}_cell"));
        let fits = format!(
            "{}\n  AND length(regexp_extract({cell}, '[.]([0-9]*[1-9])', 1))\n    - coalesce(TRY_CAST(regexp_extract({cell}, '[eE](.+)', 1) AS INT), 0) <= {}",
            dialect.matches(&cell, PLAIN_NUMBER),
            decimal_type.places
        );
        let cast = |from: &str| format!("TRY_CAST({from} AS {decimal_type})");
        let mut sql =
            case([(format!("{stem}_is_typed"), cast(&format!("{stem}_raw"))), (fits, cast(&cell))], None);
        let scale = Num::int(10).pow(decimal_type.places as i32);
        let mut step = unit.size().clone();
        if decimal_type.is_whole {
            (sql, step) = (dialect.wide(format!("{sql} * {scale}")), step.per(&scale));
        }
        let default = match &field.default {
            Some(Value::Number(default))
                if (&default.per(unit.size()) * &scale).reduced().small().is_some_and(|own| own.1 == 1) =>
            {
                let default = default.per(&step).to_string();
                Some(if decimal_type.is_whole {
                    default
                } else {
                    format!("CAST('{default}' AS {decimal_type})")
                })
            }
            Some(_) => {
                let message = format!("the default of `{}` is no {decimal_type} in {unit}", field.name);
                return Err(Diagnostic::new(Code::NoSql, message)
                    .with_help("give the column in the field's own unit"));
            }
            None => None,
        };
        let column = self.column(format!("{stem}_number"), sql);
        let mut check = QueryWriter::unread(stem, &column);
        if field.number().is_some_and(|number| !number.allow_negative) {
            check.0 = format!("{column} < 0 OR {}", check.0);
        }
        checks.push(check);

        self.field_columns.insert(
            id,
            FieldColumns { number: Some(ScaledColumn { column, step, default }), ..FieldColumns::default() },
        );
        Ok(())
    }
}

/// A pattern for the numbers from 0 to `most`, which is below 100.
fn up_to(most: u32) -> String {
    match (most / 10, most % 10) {
        (0, last) => format!("[0-{last}]"),
        (tens, last) => format!("([0-{}]?[0-9]|{tens}[0-{last}])", tens - 1),
    }
}
