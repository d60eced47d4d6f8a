//! Binds fields to the source table's columns, and writes the query's first step and its opening comment.

use std::collections::BTreeMap;

use super::QueryWriter;
use super::decimals::{DecimalType, decimal_type};
use super::dialect::Dialect;
use super::table::{WarehouseTable, bad_call};
use crate::base::diag::Diagnostic;
use crate::base::text::{join, list};
use crate::base::time::{Instant, Zone};
use crate::base::units::Unit;
use crate::driver::InputOptions;
use crate::interop::sql::plan::{QueryPlan, is_date};
use crate::lang::schema::{FieldType, Slot, Value, bind_named, split_unit};

const NO_CELL: &str = "CAST(NULL AS STRING)";

/// A column that the query reads.
pub struct InputColumn {
    pub slot: Slot,
    /// The start of the names of the query's own columns for this input.
    pub stem: String,
    /// The column's title, or `None` if the mapping says that the table lacks it.
    pub column: Option<String>,
    /// The parts of a title with dots, which may also name a struct and a field inside it. Empty for other titles.
    pub path: Vec<String>,
    pub is_required: bool,
    /// The `--default`, for a table that has no such column.
    pub default: Option<Value>,
    pub unit: Unit,
    pub decimal_type: DecimalType,
    pub zone: Zone,
}

pub fn inputs(
    plan: &QueryPlan,
    run: &InputOptions,
    table: &WarehouseTable,
) -> Result<Vec<InputColumn>, Diagnostic> {
    let (schema, mapping, stems) =
        (&plan.job.tariff.schema, &run.mapping, crate::interop::sql::format::stems(plan));
    if mapping.roles.iter().any(|(_, column)| !column.is_empty()) || !run.hints.filters.is_empty() {
        let message = "a query reads all rows of its table, with a column for each field".into();
        return Err(bad_call(message, "let a view pick or reshape the rows, and name that as the table"));
    }
    let mut places = BTreeMap::new();
    for (name, text) in &table.places {
        let slot = Slot::named(schema, name).map_err(|fault| fault.diagnostic().in_call("--places"))?;
        places.insert(slot, text);
    }
    let is_mapped =
        |name: &str| mapping.renames.iter().any(|(_, wanted)| column_of(wanted).eq_ignore_ascii_case(name));
    let built_in = [Slot::Time, Slot::Start, Slot::End, Slot::Account, Slot::Id];
    let built_in = built_in.into_iter().filter(|slot| plan.has_spans || *slot != Slot::Start);
    let input = |slot: Slot| {
        let own = slot.name(schema);
        let wanted =
            mapping.renames.iter().find(|(mapped, _)| *mapped == slot).map(|(_, wanted)| wanted.as_str());
        let column =
            wanted.map(column_of).or((!is_mapped(own)).then_some(own)).filter(|name| !name.is_empty());
        let binding = wanted
            .zip(column)
            .map(|(wanted, column)| bind_named(schema, slot, column, &wanted.replace('"', "")));
        let binding = binding.transpose().map_err(|fault| fault.diagnostic().in_call("--map"))?;
        let default =
            mapping.defaults.iter().find(|(filled, _)| *filled == slot).map(|(_, value)| value.clone());
        let (stem, declared, decimal_type) = match slot {
            Slot::Field(id) => (
                stems
                    .get(&id)
                    .cloned()
                    .ok_or_else(|| Diagnostic::internal("each planned field has a stem"))?,
                schema.fields[id].number().map(|number| number.unit.clone()),
                decimal_type(plan, id, places.get(&slot).map(|text| text.as_str()))?,
            ),
            _ => (format!("{slot:?}").to_lowercase(), None, DecimalType::default()),
        };
        Ok(InputColumn {
            slot,
            stem,
            column: column.map(String::from),
            path: wanted.map(path_of).unwrap_or_default().into_iter().map(String::from).collect(),
            is_required: wanted.is_some() || (slot == Slot::Time && !plan.has_spans && default.is_none()),
            default,
            unit: binding.as_ref().and_then(|own| own.unit.clone()).or(declared).unwrap_or_else(Unit::none),
            decimal_type,
            zone: binding.and_then(|own| own.zone).unwrap_or_else(|| run.zone.clone()),
        })
    };
    built_in.chain(plan.fields.iter().copied().map(Slot::Field)).map(input).collect()
}

/// The column's title in a `--map` value, without a unit after it. A title in double quotes is taken as it is.
pub fn column_of(wanted: &str) -> &str {
    let quoted = wanted.strip_prefix('"').and_then(|rest| Some(rest.rsplit_once('"')?.0));
    quoted.or(split_unit(wanted).map(|(name, _)| name)).unwrap_or(wanted)
}

/// The parts of a title with dots. Empty if the title has no dots, or is in double quotes.
pub fn path_of(wanted: &str) -> Vec<&str> {
    let parts: Vec<&str> = column_of(wanted).split('.').collect();
    if parts.len() < 2 || parts.contains(&"") || wanted.starts_with('"') { Vec::new() } else { parts }
}

/// For each first part of `paths`, the SQL of a struct in which the rest of those paths lead to NULL.
fn empty_fields<'a>(dialect: Dialect, paths: &[&'a [String]]) -> Vec<(&'a str, String)> {
    let mut below: BTreeMap<String, (&str, Vec<&[String]>)> = BTreeMap::new();
    for (first, rest) in paths.iter().filter_map(|path| path.split_first()) {
        below.entry(first.to_lowercase()).or_insert((first, Vec::new())).1.push(rest);
    }
    let value = |(name, rest): (&'a str, Vec<&'a [String]>)| match empty_fields(dialect, &rest) {
        fields if fields.is_empty() => (name, NO_CELL.into()),
        fields => (name, dialect.structure(fields)),
    };
    below.into_values().map(value).collect()
}

impl QueryWriter<'_> {
    /// Defines fallbacks for dotted titles. The query cannot know whether `usage.bytes` is a column or a struct's
    /// field, so it defines each from the other. A real column hides the fallback of its name.
    fn stand_in_for_structs(
        &mut self,
        table: &WarehouseTable,
        inputs: &[InputColumn],
    ) -> Result<(), Diagnostic> {
        let paths: BTreeMap<String, &[String]> = (inputs.iter().filter(|input| !input.path.is_empty()))
            .map(|input| (input.path.join(".").to_lowercase(), &*input.path))
            .collect();
        let paths: Vec<&[String]> = paths.into_values().collect();
        for (name, value) in empty_fields(self.dialect, &paths) {
            self.column(table.quoted(name)?, value);
        }
        for path in paths {
            let fields: String =
                path[1..].iter().map(|field| format!("[{}]", self.dialect.text(field))).collect();
            self.column(table.quoted(&path.join("."))?, table.quoted(&path[0])? + &fields);
        }
        Ok(())
    }

    pub(super) fn read_table(
        &mut self,
        table: &WarehouseTable,
        inputs: &[InputColumn],
    ) -> Result<(), Diagnostic> {
        let (dialect, schema) = (self.dialect, &self.plan.job.tariff.schema);
        self.stand_in_for_structs(table, inputs)?;
        for input in inputs {
            let text = input.default.as_ref().map(|value| match (value, input.slot) {
                (Value::Number(number), Slot::Field(id)) if is_date(&schema.fields[id]) => {
                    input.unit.show(number)
                }
                (Value::Number(number), _) => number.per(input.unit.size()).to_exact_text(),
                (value, slot) if slot.is_time() => input
                    .zone
                    .read(&schema.name_of(value))
                    .map(|at| Zone::utc().rfc3339(at))
                    .unwrap_or_default(),
                (value, _) => schema.name_of(value).to_string(),
            });
            let fallback = text.map_or(NO_CELL.into(), |text| dialect.text(&text));
            let is_name = match input.slot {
                Slot::Field(id) => matches!(schema.fields[id].ty, FieldType::Text),
                slot => !slot.is_time(),
            };
            let sql = match &input.column {
                Some(title) => {
                    let column = table.quoted(title)?;
                    let stand_in =
                        if input.is_required { String::new() } else { format!("{fallback} AS {column}, ") };
                    stand_in + &if is_name { table.names(title, &column) } else { column }
                }
                None => fallback,
            };
            self.column(format!("{}_raw", input.stem), sql);
        }
        let guards = table.guards()?;
        let guard =
            if guards.is_empty() { String::new() } else { format!("\nWHERE {}", guards.join(" AND ")) };
        let body = format!("SELECT\n{}\nFROM {}{guard}", self.take_columns(), table.reference()?);
        self.add_step(
            "source",
            "Where a name is given a value first, that stands in for a column that the table lacks.",
            &body,
        );
        let columns = super::dialect::wrapped(inputs.iter().map(|input| format!("{}_raw", input.stem)));
        self.last = format!("(SELECT {columns} FROM {}) AS raw", self.last);
        Ok(())
    }
}

/// The lines of the query's opening comment: what the query is for, and which columns it reads.
pub fn preface(plan: &QueryPlan, table: &WarehouseTable, inputs: &[InputColumn]) -> Vec<String> {
    let (job, schema) = (plan.job, &plan.job.tariff.schema);
    let zone = &job.tariff.calendar.zone;
    let edges = [("from", job.window.start), ("until", job.window.end)];
    let edges = edges.iter().filter(|(_, at)| ![Instant::MIN, Instant::MAX].contains(at));
    let dates: String = edges.map(|(word, at)| format!(", {word} {}", zone.short(*at))).collect();
    let holds = |input: &InputColumn| match input.slot {
        Slot::End if !plan.has_spans => {
            "must be empty. For a table of spans, add --map start=start --map end=end".into()
        }
        slot if slot.is_time() => {
            format!("TIMESTAMP, DATE or ISO 8601 text. Without an offset it is in {}", input.zone)
        }
        Slot::Id => "text. Rows that repeat one count once".into(),
        Slot::Field(id) => match &schema.fields[id].ty {
            FieldType::Place => "text: a place".into(),
            FieldType::Text => "text".into(),
            FieldType::Choice(choices) => format!("text: {}", list(choices.names(), "or")),
            FieldType::Number(_) if input.unit.is_date() => "DATE".into(),
            FieldType::Number(_) if input.unit.is_none() => input.decimal_type.to_string(),
            FieldType::Number(_) => format!("{} in {}", input.decimal_type, input.unit),
        },
        _ => "text".into(),
    };
    let read: Vec<_> = inputs.iter().filter_map(|input| Some((input.column.as_ref()?, input))).collect();
    let width = read.iter().map(|(column, _)| column.chars().count()).max().unwrap_or(0);
    let mut lines = vec![
        format!("Meters {} for {}.", table.name, job.tariff.title),
        format!("It is billed {} in {zone}{dates}.", job.tariff.calendar.describe()),
        "Save the whole result as CSV with a header, or as Parquet, and price it with: tariff eval TARIFF --readings FILE".into(),
        String::new(),
        "It reads these columns, and needs those with a star. A number may be of any type that holds no more digits.".into(),
    ];
    lines.extend(read.iter().map(|(column, input)| {
        format!("{} {column:width$}  {}", if input.is_required { " *" } else { "  " }, holds(input))
    }));
    if !plan.grouped_numbers.is_empty() {
        lines.extend([
            String::new(),
            format!("The result has a row for each value of {}.", join(&plan.grouped_numbers, " and ")),
        ]);
    }
    lines
}
