//! `tariff import`

use std::path::PathBuf;
use std::process::ExitCode;

use super::files::check_distinct;
use super::flags::{WithFlags, dataset, input};
use super::output::Output;
use super::{Outcome, console};
use crate::api::{Dataset, Format, Import, ImportBuilder, ImportKind, Report};

/// The words that `billed` takes in a tariff.
const PERIODS: [&str; 6] = ["hourly", "daily", "weekly", "monthly", "quarterly", "yearly"];

#[derive(Clone, Copy, clap::ValueEnum)]
enum KindName {
    /// An offer file of the AWS Price List, as JSON
    Aws,
    /// Replies of the Azure Retail Prices API
    Azure,
    /// Replies of the Google Cloud Billing Catalog API
    Gcp,
    /// The price tables of an HTML, Markdown or tab-separated page
    Table,
}

#[derive(clap::Args)]
pub struct Args {
    kind: KindName,
    /// The list and its further pages, perhaps compressed; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
    /// Fail on warnings, with no tariff
    #[arg(long)]
    strict: bool,
    /// Keep only the products with this value, or with FIELD!=VALUE those without it
    #[arg(long = "where", value_name = "FIELD=VALUE", help_heading = "Price lists")]
    filters: Vec<String>,
    /// Let the newest price of each SKU hold for all time, whatever its date
    #[arg(long, help_heading = "Price lists")]
    undated: bool,
    /// Whether one tier prices everything, or each slice has its own price
    #[arg(long, value_name = "MODEL", value_parser = ["volume", "graduated"], help_heading = "Pages")]
    tiers: Option<String>,
    /// How many GB are in a TB
    #[arg(long, value_name = "BASE", value_parser = ["1000", "1024"], help_heading = "Pages")]
    units_base: Option<String>,
    /// The period in which tiers climb [default: the time that their table names, or monthly]
    #[arg(long, value_name = "PERIOD", value_parser = PERIODS, help_heading = "Pages")]
    billed: Option<String>,
    /// The currency of prices that have only a sign or none [default: the page's own, or USD for $]
    #[arg(long, value_name = "CODE", help_heading = "Pages")]
    currency: Option<String>,
    /// The decimal mark, where the prices leave it open: point or comma
    #[arg(long, value_name = "MARK", help_heading = "Pages")]
    decimal: Option<String>,
    /// The encoding of a page that is not Unicode, such as windows-1252 or gbk
    #[arg(long, value_name = "NAME", help_heading = "Pages")]
    encoding: Option<String>,
}

pub fn run(args: &Args) -> Outcome {
    let kind = match args.kind {
        KindName::Aws => ImportKind::Aws,
        KindName::Azure => ImportKind::Azure,
        KindName::Gcp => ImportKind::Gcp,
        KindName::Table => ImportKind::Table,
    };
    // A folder stands for its tables and JSON, so it can hold the pages of a price list but no web pages.
    let (prices, files) = match kind {
        ImportKind::Table => {
            (Dataset::new().with(args.files.iter().map(|path| input(path)), Dataset::and), args.files.clone())
        }
        _ => dataset(&args.files)?,
    };
    check_distinct(files.iter().map(PathBuf::as_path), args.output.path.as_deref().into_iter())?;
    let prices = prices
        .with_texts(&args.filters, Dataset::filter)
        .with_texts(&args.decimal, Dataset::decimal)
        .with_texts(&args.encoding, Dataset::encoding);
    let import = Import::builder(kind, prices)
        .with_switch(args.undated, ImportBuilder::undated)
        .with_texts(&args.tiers, ImportBuilder::tiers)
        .with_texts(&args.units_base, ImportBuilder::units_base)
        .with_texts(&args.billed, ImportBuilder::billed)
        .with_texts(&args.currency, ImportBuilder::currency)
        .run()?;
    if console::refuses(import.diagnostics(), args.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.output.write_report(&import, Format::Text)?;
    console::show(import.diagnostics());
    Ok(ExitCode::SUCCESS)
}
