//! Writes a plan as one query: a chain of steps (common table expressions), most of which add columns to the step
//! before.
//!
//! The function `query` writes the steps in order. Times are microseconds since 1970. Arithmetic is on
//! integers, so that it is exact or fails. A bad row is never filtered out: it gets a problem, is counted in
//! a reading, and makes pricing fail.

mod cells;
mod clock;
mod decimals;
mod dialect;
mod expressions;
mod groups;
mod ids;
mod names;
mod output;
mod pieces;
mod ranks;
mod resources;
mod source;
mod table;
mod times;
mod totals;

use std::cell::Cell;
use std::collections::BTreeMap;

pub use dialect::Dialect;
pub use names::{UNLISTED, name_in_query};
pub use source::{column_of, path_of};
pub use table::WarehouseTable;

use super::format::{Heading, RowProblem, stems};
use super::plan::QueryPlan;
use crate::base::diag::Diagnostic;
use crate::base::source::Span;
use crate::base::text::join;
use crate::driver::InputOptions;
use crate::engine::Job;
use crate::lang::schema::{FieldId, Slot};
use dialect::{case, comment, indented};

/// The columns that hold a field at the current step.
#[derive(Clone, Default)]
struct FieldColumns {
    /// The field's text, unless the field is a number.
    cell: Option<String>,
    /// The choice or the place that the text names, if the query must know.
    name: Option<String>,
    number: Option<expressions::ScaledColumn>,
}

/// A query while it is written.
struct QueryWriter<'p> {
    plan: &'p QueryPlan<'p>,
    dialect: Dialect,
    stems: BTreeMap<FieldId, String>,
    steps: Vec<String>,
    /// The step that the next one reads.
    last: String,
    /// The columns of the next step.
    columns: Vec<String>,
    field_columns: BTreeMap<FieldId, FieldColumns>,
    /// The columns that now hold a row's account, start and end. The end is NULL for a row without a span.
    account: String,
    start: String,
    end: String,
    /// How many steps have checked for problems. It numbers their columns.
    check_count: usize,
    /// How many roundings have been written. It numbers their columns.
    roundings: usize,
    /// The keys that have a column, in the order of those columns.
    keys: Vec<crate::lang::ir::Fingerprint>,
    heading: Heading,
    /// An expression with a constant of more digits than engines have.
    too_wide: Option<Span>,
    /// The plan lacked something that the SQL needs, or asked for what SQL cannot compute. Either is a bug.
    has_unplanned: Cell<bool>,
}

/// The query that meters a table for a job.
pub fn query(job: &Job, run: &InputOptions, table: &WarehouseTable) -> Result<String, Diagnostic> {
    let names_span = |slot: Slot| [Slot::Start, Slot::End].contains(&slot);
    let mapped = run.mapping.renames.iter().filter(|(_, column)| !column.is_empty()).map(|(slot, _)| *slot);
    let plan = QueryPlan::new(
        job,
        mapped.chain(run.mapping.defaults.iter().map(|(slot, _)| *slot)).any(names_span),
    )?;
    let (steps, last, columns, field_columns, check_count, roundings, keys, too_wide) = Default::default();
    let mut writer = QueryWriter {
        plan: &plan,
        dialect: table.dialect,
        stems: stems(&plan),
        steps,
        last,
        columns,
        field_columns,
        account: "account_cell".into(),
        start: "starts_at".into(),
        end: "ends_at".into(),
        check_count,
        roundings,
        keys,
        heading: Heading::of(&plan, run),
        too_wide,
        has_unplanned: Cell::new(false),
    };
    let inputs = source::inputs(&plan, run, table)?;
    writer.read_table(table, &inputs)?;
    writer.read_cells(&inputs)?;
    writer.look_up_names();
    writer.count_ids_once();
    writer.follow_resources();
    writer.cut_spans();
    writer.read_clock();
    let columns = writer.group();
    let result = writer.numbered(&columns, &table.columns()?);
    if writer.has_unplanned.get() {
        return Err(Diagnostic::internal(
            "the plan has all that the query needs, and only what SQL can compute",
        ));
    }
    if let Some(span) = writer.too_wide {
        return Err(plan.refusal(span, "its constants need more digits than an engine has"));
    }
    let mut preface = source::preface(&plan, table, &inputs);
    if table.dialect == Dialect::Spark {
        let limit =
            "If Spark stops at `Max iterations`, start it with: --conf spark.sql.analyzer.maxIterations=1000";
        preface.extend([String::new(), limit.into()]);
    }
    let preface = join(preface.iter().map(|line| comment(line)), "\n");
    Ok(format!("{preface}\nWITH\n{}\n{result}\n", writer.steps.join(",\n")))
}

impl QueryWriter<'_> {
    /// Adds a column to the next step, and gives its name.
    fn column(&mut self, name: impl Into<String>, sql: impl std::fmt::Display) -> String {
        let name = name.into();
        self.columns.push(format!("{sql} AS {name}"));
        name
    }

    /// Puts an SQL comment before the column that was added last.
    fn comment_column(&mut self, text: &str) {
        self.columns.last_mut().into_iter().for_each(|column| column.insert_str(0, &(comment(text) + "\n")));
    }

    fn take_columns(&mut self) -> String {
        indented(&std::mem::take(&mut self.columns).join(",\n"))
    }

    /// Ends the current step, if it has any columns. `purpose` becomes its SQL comment.
    fn end_step(&mut self, name: &str, purpose: &str) {
        if !self.columns.is_empty() {
            let body = format!("SELECT *,\n{}\nFROM {}", self.take_columns(), self.last);
            self.add_step(name, purpose, &body);
        }
    }

    /// Adds a step with its whole `SELECT`.
    fn add_step(&mut self, name: &str, purpose: &str, body: &str) {
        // The underscore keeps a step from hiding the source table.
        self.last = format!("_{name}");
        let purpose = if purpose.is_empty() { String::new() } else { comment(purpose) + "\n" };
        // DuckDB would otherwise keep in memory all rows of a step that is read twice.
        let inline = self.dialect.pick(" NOT MATERIALIZED", "");
        let inline = if ["checked", "named"].contains(&name) { inline } else { "" };
        self.steps.push(format!("{purpose}{} AS{inline} (\n{}\n)", self.last, indented(body)));
    }

    /// Gives a problem to the rows for which a check's condition holds. A row keeps its first problem.
    fn check(&mut self, checks: Vec<(String, RowProblem, String)>) {
        let earlier = (self.check_count > 0).then(|| self.problem());
        let kept = |column: &String| (format!("problem_{} IS NOT NULL", self.check_count), column.clone());
        let labels = checks
            .iter()
            .map(|(condition, problem, _)| (condition.clone(), self.dialect.text(&problem.to_string())));
        let examples = checks.iter().map(|(condition, _, example)| (condition.clone(), example.clone()));
        let problem = case(earlier.iter().map(|own| kept(&own.0)).chain(labels), None);
        let example = case(earlier.iter().map(|own| kept(&own.1)).chain(examples), None);
        self.check_count += 1;
        let names = self.problem();
        self.column(names.0, problem);
        self.column(names.1, example);
    }

    /// The columns that now hold a row's problem and the text that shows it.
    fn problem(&self) -> (String, String) {
        (format!("problem_{}", self.check_count), format!("example_{}", self.check_count))
    }

    fn stem(&self, field: FieldId) -> String {
        self.stems.get(&field).cloned().unwrap_or_else(|| self.unplanned(String::new()))
    }

    /// The columns that now hold a field of the plan.
    fn columns_of(&self, field: FieldId) -> FieldColumns {
        self.field_columns.get(&field).cloned().unwrap_or_else(|| self.unplanned(FieldColumns::default()))
    }

    /// Turns the whole query into an internal error, and returns a placeholder to go on with until then.
    fn unplanned<T>(&self, placeholder: T) -> T {
        self.has_unplanned.set(true);
        placeholder
    }
}
