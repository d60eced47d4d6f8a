//! `tariff sql`

use std::path::PathBuf;
use std::process::ExitCode;

use super::files::check_distinct;
use super::flags::{WithFlags, pair};
use super::output::Output;
use super::{Outcome, console, tariffs};
use crate::api::{Dataset, Dialect, Format, Query, QueryBuilder, Report, Terms};

#[derive(Clone, Copy, clap::ValueEnum)]
enum DialectName {
    Duckdb,
    Spark,
}

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// The engine that will run the query
    #[arg(long, value_enum)]
    dialect: DialectName,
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
    // A query cannot honour `--interval` and `--stamped`. They are accepted only so that the error can say what to do.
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

pub fn run(args: &Args) -> Outcome {
    let files = [&args.mapping, &args.accounts, &args.purchases, &args.opening];
    let inputs = files.into_iter().flatten().chain([&args.tariff]);
    check_distinct(inputs.map(PathBuf::as_path), args.output.path.as_deref().into_iter())?;
    let tariff = tariffs::open(&args.tariff)?;
    let columns = Dataset::new()
        .with_pairs(&args.map, Dataset::map)
        .with_pairs(&args.default, Dataset::default_value)
        .with_file(&args.mapping, Dataset::mapping)
        .with_texts(&args.interval, Dataset::interval)
        .with_texts(&args.stamped, Dataset::stamped);
    let terms = Terms::new()
        .with_pairs(&args.set, Terms::set)
        .with_file(&args.accounts, Terms::accounts)
        .with_file(&args.purchases, Terms::purchases)
        .with_file(&args.opening, Terms::opening)
        .with_texts(&args.from, Terms::from)
        .with_texts(&args.to, Terms::to)
        .with_texts(&args.timezone, Terms::timezone);
    let dialect = match args.dialect {
        DialectName::Duckdb => Dialect::DuckDb,
        DialectName::Spark => Dialect::Spark,
    };
    let builder = Query::builder(&tariff, dialect, &args.table).usage(columns).terms(terms);
    let query = builder.with_pairs(&args.places, QueryBuilder::places).run()?;
    args.output.write_report(&query, Format::Text)?;
    console::show(&[tariff.diagnostics(), query.diagnostics()].concat());
    Ok(ExitCode::SUCCESS)
}
