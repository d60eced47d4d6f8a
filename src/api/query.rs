//! The SQL that meters usage inside a warehouse.

use std::io::{self, Write};

use super::report::{opaque_debug, sealed::Writable, unsupported};
use super::terms::usage_and_terms;
use super::{Dataset, Format, Report, Tariff, Terms, View};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::driver::{InputOptions, RatingPlan, check_distinct};
use crate::interop::sql;
use crate::lang::schema::{Slot, Value};

/// The engine that will run a [`Query`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// DuckDB.
    DuckDb,
    /// Spark SQL.
    Spark,
}

/// SQL that meters a table of usage where it lies. [`Rating::readings`](crate::Rating::readings) prices its result.
///
/// As a [`Report`], its one format is `Text`.
///
/// ```
/// use tariffc::{Dataset, Dialect, Query, Tariff};
///
/// let tariff = Tariff::built_in("tencent/leb")?;
/// let query = Query::builder(&tariff, Dialect::DuckDb, "billing.usage")
///     .usage(Dataset::new().map("traffic", "flux (MB)"))
///     .run()?;
/// assert!(query.text().contains("flux"));
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Query {
    text: String,
    diagnostics: Vec<Diagnostic>,
}

/// The settings of a [`Query`].
#[must_use = "no query is written until `run` is called"]
pub struct QueryBuilder<'a> {
    tariff: &'a Tariff,
    table: sql::WarehouseTable,
    usage: Dataset<'a>,
    terms: Terms<'a>,
}

impl<'a> QueryBuilder<'a> {
    usage_and_terms! {
        /// Says how the table's columns are read, with `map`, `default_value` or `mapping`. The dataset has no input.
    }

    /// Lets a field have this many decimal places, in place of those that the query names.
    pub fn places(mut self, field: &str, places: &str) -> Self {
        self.table.places.push((field.into(), places.into()));
        self
    }

    /// Writes the query. Nothing is sent to any engine.
    pub fn run(self) -> Result<Query, Error> {
        check_distinct("--places", &self.table.places)?;
        let (request, sources) = self.terms.request(self.usage);
        let refuse = |message, help| Err(Diagnostic::new(Code::BadCall, message).with_help(help).into());
        if !sources.is_empty() {
            return refuse("a query takes no input", "its usage is the table that it names");
        } else if request.spread {
            return refuse("a query cannot honour `--spread`", "rate the rows themselves with `tariff eval`");
        }
        let RatingPlan { job, input } = request.resolve(&self.tariff.ir)?;
        refuse_spans(&input)?;
        Ok(Query { text: sql::query(&job, &input, &self.table)?, diagnostics: input.notes })
    }
}

/// Refuses the settings that make a span from one time, since a query reads a span only from two columns.
fn refuse_spans(InputOptions { mapping, zone, .. }: &InputOptions) -> Result<(), Diagnostic> {
    let is_span = |(slot, value): &(Slot, Value)| {
        slot.is_time() && matches!(value, Value::Name(text) if zone.read(text).is_err())
    };
    let flag = match mapping.interval {
        Some(_) => "`--interval`",
        None if mapping.defaults.iter().any(is_span) => "`--default time`",
        None => return Ok(()),
    };
    Err(Diagnostic::new(Code::BadCall, format!("a query cannot make spans from {flag}"))
        .with_help("name a view that has `start` and `end`, and add `--map start=start --map end=end`"))
}

impl Query {
    /// Starts to describe a query of a table or a view, such as `billing.usage`, or of a path of Parquet, such as `usage/`.
    pub fn builder<'a>(tariff: &'a Tariff, dialect: Dialect, table: &str) -> QueryBuilder<'a> {
        let dialect = match dialect {
            Dialect::DuckDb => sql::Dialect::DuckDb,
            Dialect::Spark => sql::Dialect::Spark,
        };
        let table = sql::WarehouseTable { dialect, name: table.into(), places: Vec::new() };
        QueryBuilder { tariff, table, usage: Dataset::new(), terms: Terms::new() }
    }

    /// The SQL.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl Report for Query {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Writable for Query {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        match view.format_of("a query")? {
            Format::Text => Ok(out.write_all(self.text.as_bytes())),
            format => Err(unsupported(format, "a query", &[Format::Text])),
        }
    }
}

opaque_debug!(QueryBuilder<'_>, "tariff", |builder| builder.tariff);
