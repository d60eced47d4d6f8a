//! Writes a plan as one query: a chain of steps, each of which adds columns to the one before.
//!
//! Times are microseconds since 1970. Arithmetic is on whole numbers, so that it is exact or fails.

mod cells;
mod clock;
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

use std::collections::BTreeMap;

pub use dialect::Dialect;
pub use names::{UNLISTED, name_in_query};
pub use source::{column_of, path_of};
pub use table::Table;

use super::format::{Heading, Problem, stems};
use super::plan::Plan;
use crate::base::diag::Diagnostic;
use crate::base::source::Span;
use crate::base::text::join;
use crate::driver::Run;
use crate::engine::Job;
use crate::lang::schema::{FieldId, Slot};
use dialect::{case, comment, indented};

/// The columns that a field is in, as far as the query has got.
#[derive(Clone, Default)]
struct Held {
    /// Its text, unless it is a number.
    cell: Option<String>,
    /// The choice or the place that its text names, if the query must know.
    name: Option<String>,
    number: Option<expressions::Number>,
}

struct Writer<'p> {
    plan: &'p Plan<'p>,
    dialect: Dialect,
    stems: BTreeMap<FieldId, String>,
    steps: Vec<String>,
    /// The step that the next one reads.
    last: String,
    /// The columns of the next step.
    columns: Vec<String>,
    held: BTreeMap<FieldId, Held>,
    /// The columns with a row's account, start and end. A row without a span ends at NULL.
    account: String,
    start: String,
    end: String,
    /// How many steps have looked for problems.
    checks: usize,
    /// How many results have got a column of their own.
    bound: usize,
    /// The keys that have got one, in order.
    keys: Vec<crate::lang::ir::Fingerprint>,
    heading: Heading,
    /// An expression with a constant of more digits than engines have.
    too_wide: Option<Span>,
    /// The plan asked for an expression that no SQL is written for, which is a bug.
    has_unplanned: bool,
}

/// The query that meters a table for a job.
pub fn query(job: &Job, run: &Run, table: &Table) -> Result<String, Diagnostic> {
    let names_span = |slot: Slot| [Slot::Start, Slot::End].contains(&slot);
    let mapped = run.mapping.renames.iter().filter(|(_, column)| !column.is_empty()).map(|(slot, _)| *slot);
    let plan =
        Plan::new(job, mapped.chain(run.mapping.defaults.iter().map(|(slot, _)| *slot)).any(names_span))?;
    let (steps, last, columns, held, checks, bound, keys, too_wide) = Default::default();
    let mut writer = Writer {
        plan: &plan,
        dialect: table.dialect,
        stems: stems(&plan),
        steps,
        last,
        columns,
        held,
        account: "account_cell".into(),
        start: "starts_at".into(),
        end: "ends_at".into(),
        checks,
        bound,
        keys,
        heading: Heading::of(&plan, run),
        too_wide,
        has_unplanned: false,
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
    if writer.has_unplanned {
        return Err(Diagnostic::internal("the plan leaves a query only what SQL can compute"));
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

impl Writer<'_> {
    /// Adds a column to the next step, and gives its name.
    fn column(&mut self, name: impl Into<String>, sql: impl std::fmt::Display) -> String {
        let name = name.into();
        self.columns.push(format!("{sql} AS {name}"));
        name
    }

    /// Says what the column that was added last stands for.
    fn remark(&mut self, text: &str) {
        self.columns.last_mut().into_iter().for_each(|column| column.insert_str(0, &(comment(text) + "\n")));
    }

    fn take_columns(&mut self) -> String {
        indented(&std::mem::take(&mut self.columns).join(",\n"))
    }

    /// Ends a step, if it has any columns.
    fn step(&mut self, name: &str, purpose: &str) {
        if !self.columns.is_empty() {
            let body = format!("SELECT *,\n{}\nFROM {}", self.take_columns(), self.last);
            self.add_step(name, purpose, &body);
        }
    }

    fn add_step(&mut self, name: &str, purpose: &str, body: &str) {
        // No step may hide the table.
        self.last = format!("_{name}");
        let purpose = if purpose.is_empty() { String::new() } else { comment(purpose) + "\n" };
        // DuckDB would keep all rows of a step that is read twice.
        let inline = self.dialect.pick(" NOT MATERIALIZED", "");
        let inline = if ["checked", "named"].contains(&name) { inline } else { "" };
        self.steps.push(format!("{purpose}{} AS{inline} (\n{}\n)", self.last, indented(body)));
    }

    /// Marks the rows that a condition holds for, each with a text that shows the problem. The first problem stays.
    fn check(&mut self, checks: Vec<(String, Problem, String)>) {
        let earlier = (self.checks > 0).then(|| self.problem());
        let kept = |column: &String| (format!("problem_{} IS NOT NULL", self.checks), column.clone());
        let labels = checks
            .iter()
            .map(|(condition, problem, _)| (condition.clone(), self.dialect.text(&problem.to_string())));
        let examples = checks.iter().map(|(condition, _, example)| (condition.clone(), example.clone()));
        let problem = case(earlier.iter().map(|own| kept(&own.0)).chain(labels), None);
        let example = case(earlier.iter().map(|own| kept(&own.1)).chain(examples), None);
        self.checks += 1;
        let names = self.problem();
        self.column(names.0, problem);
        self.column(names.1, example);
    }

    /// The columns with a row's problem and its example.
    fn problem(&self) -> (String, String) {
        (format!("problem_{}", self.checks), format!("example_{}", self.checks))
    }

    fn stem(&self, field: FieldId) -> String {
        self.stems.get(&field).cloned().unwrap_or_default()
    }
}
