//! `tariff sql`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{pair, source};
use super::output::{Output, check_distinct};
use super::{Outcome, console, tariffs};
use crate::base::diag::{Code, Diagnostic};
use crate::driver::{Request, Run};
use crate::interop::sql::{self, Table};
use crate::lang::schema::{Slot, Value};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Dialect {
    Duckdb,
    Spark,
}

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// The engine that will run the query
    #[arg(long, value_enum)]
    dialect: Dialect,
    /// A table or a view, such as billing.usage; or a path of Parquet, such as usage/ or usage.parquet
    #[arg(long, value_name = "NAME")]
    table: String,
    #[command(flatten)]
    output: Output,
    /// Read a field from another column, perhaps with a unit: --map 'traffic=flux (MB)'; FIELD= says there is none
    #[arg(long, value_name = "FIELD=COLUMN", value_parser = pair, help_heading = "Columns")]
    map: Vec<(String, String)>,
    /// Give a field one value if its column is missing
    #[arg(long, value_name = "FIELD=VALUE", value_parser = pair, help_heading = "Columns")]
    default: Vec<(String, String)>,
    /// Read more of these flags from a file, one on each line: map traffic=flux (MB)
    #[arg(long, value_name = "FILE", help_heading = "Columns")]
    mapping: Option<PathBuf>,
    /// Let a field have so many decimal places, in place of those that the query names
    #[arg(long, value_name = "FIELD=N", value_parser = pair, help_heading = "Columns")]
    places: Vec<(String, String)>,
    /// The zone of times without an offset [default: the tariff's]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Columns")]
    timezone: Option<String>,
    // A query cannot honour these two. They are taken only so that it can say what to do.
    #[arg(long, hide = true)]
    interval: Option<String>,
    #[arg(long, hide = true)]
    stamped: Option<String>,
    /// Set an option of the tariff
    #[arg(long, value_name = "OPTION=VALUE", value_parser = pair, help_heading = "Terms")]
    set: Vec<(String, String)>,
    /// Meter for the options of all accounts in this file
    #[arg(long, value_name = "FILE", help_heading = "Terms")]
    accounts: Option<PathBuf>,
    /// Meter for the packs in this file
    #[arg(long, value_name = "FILE", help_heading = "Terms")]
    purchases: Option<PathBuf>,
    /// Meter for the packs that an earlier run wrote with --closing
    #[arg(long, value_name = "FILE", help_heading = "Terms")]
    opening: Option<PathBuf>,
    /// Bill from this date or time on
    #[arg(long, value_name = "TIME", help_heading = "Terms")]
    from: Option<String>,
    /// Bill up to this date or time, which is left out
    #[arg(long, value_name = "TIME", help_heading = "Terms")]
    to: Option<String>,
}

/// A query reads a span only from two columns.
fn refuse_spans(Run { mapping, zone, .. }: &Run) -> Result<(), Diagnostic> {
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

pub fn run(args: Args) -> Outcome {
    let files = [&args.mapping, &args.accounts, &args.purchases, &args.opening];
    let inputs = files.into_iter().flatten().chain([&args.tariff]);
    check_distinct(inputs.map(PathBuf::as_path), args.output.path.as_deref().into_iter())?;
    let tariff = tariffs::open(&args.tariff)?;
    let [mapping, accounts, purchases, opening] = files.map(|path| path.as_deref().map(source));
    crate::driver::check_distinct("--places", &args.places)?;
    let request = Request {
        settings: args.set,
        renames: args.map,
        defaults: args.default,
        mapping,
        accounts,
        purchases,
        opening,
        from: args.from,
        to: args.to,
        timezone: args.timezone,
        hints: [("interval", args.interval), ("stamped", args.stamped)]
            .into_iter()
            .filter_map(|(name, value)| Some((name.into(), value?)))
            .collect(),
        ..Request::default()
    };
    let (job, run) = request.resolve(&tariff.ir)?;
    refuse_spans(&run)?;
    let dialect = match args.dialect {
        Dialect::Duckdb => sql::Dialect::DuckDb,
        Dialect::Spark => sql::Dialect::Spark,
    };
    let query = sql::query(&job, &run, &Table { dialect, name: args.table, places: args.places })?;
    args.output.write(&|out| out.write_all(query.as_bytes()))?;
    console::show(&[tariff.diagnostics(), &run.notes].concat());
    Ok(ExitCode::SUCCESS)
}
