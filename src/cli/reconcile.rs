//! `tariff reconcile`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{ReadFlags, TermFlags, WithFlags, dataset, pair};
use super::page::PageFlags;
use super::{Outcome, tariffs};
use crate::api::{Dataset, Format, Reconciliation, ReconciliationBuilder};
use crate::base::num::Num;

/// How many mismatches a page lists without `--all`. JSON has the library's larger default.
const MISMATCHES_ON_A_PAGE: usize = 20;

#[derive(clap::Args)]
pub struct Args {
    /// FOCUS, an AWS Cost and Usage Report, an Azure export, or any table with --map; - is standard input
    #[arg(required = true, value_name = "BILL")]
    bill: Vec<PathBuf>,
    /// Price the bill's quantities with this tariff
    #[arg(long)]
    tariff: Option<PathBuf>,
    /// Rate this usage with the tariff, and compare for each account, period and charge
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "tariff")]
    usage: Vec<PathBuf>,
    /// Like --map, for the usage
    #[arg(long, value_name = "FIELD=COLUMN", value_parser = pair, requires = "usage")]
    usage_map: Vec<(String, String)>,
    /// Like --mapping, for the usage
    #[arg(long, value_name = "FILE", requires = "usage")]
    usage_mapping: Option<PathBuf>,
    /// The largest difference that still matches, in the bill's currency [default: its smallest unit]
    #[arg(long, value_name = "AMOUNT", value_parser = amount)]
    tolerance: Option<String>,
    #[command(flatten)]
    view: PageFlags,
    #[command(flatten)]
    terms: TermFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

/// Checks an amount while the arguments are parsed, so that a wrong one gets the usual error for a bad flag.
fn amount(text: &str) -> Result<String, &'static str> {
    let is_valid = Num::parse(text).is_ok_and(|amount| !amount.is_negative());
    is_valid.then(|| text.into()).ok_or("write an amount, such as 0.01")
}

pub fn run(args: &Args) -> Outcome {
    let (usage, usage_files) = dataset(&args.usage)?;
    let usage =
        usage.with_pairs(&args.usage_map, Dataset::map).with_file(&args.usage_mapping, Dataset::mapping);
    let other_inputs: Vec<&PathBuf> =
        args.tariff.iter().chain(&usage_files).chain(&args.usage_mapping).collect();
    // The flags for reading files are for the bill, and not for the usage.
    let (bill, terms, progress) =
        args.reading.prepare(&args.terms, &args.bill, &other_inputs, &[&args.view.output.path])?;
    let tariff = args.tariff.as_deref().map(tariffs::open).transpose()?;
    let is_page = args.view.format() != Format::Json;
    let result = Reconciliation::builder(bill)
        .usage(usage)
        .terms(terms)
        .with(&tariff, ReconciliationBuilder::tariff)
        .with_texts(&args.tolerance, ReconciliationBuilder::tolerance)
        .with(is_page.then_some(MISMATCHES_ON_A_PAGE), ReconciliationBuilder::max_mismatches)
        .with_switch(args.view.all, ReconciliationBuilder::all)
        .run()?;
    progress.finish();
    let is_shown = args.view.show(&result)?;
    Ok(if is_shown && result.mismatched() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
