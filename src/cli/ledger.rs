//! `tariff ledger`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{ClosingFlag, ReadFlags, TermFlags, WithFlags};
use super::output::Output;
use super::{Outcome, console, tariffs};
use crate::api::{Format, Ledger, LedgerBuilder, Report};

#[derive(Clone, Copy, clap::ValueEnum)]
enum LedgerFormat {
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    #[value(alias = "md")]
    Markdown,
    Html,
}

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// Usage files; - is standard input
    #[arg(required = true)]
    usage: Vec<PathBuf>,
    /// The opening balance of each account, unless --opening has one for it
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true, required_unless_present_any = ["opening", "payments"])]
    balance: Option<String>,
    /// Read payments from a file: account, time, amount
    #[arg(long, value_name = "FILE")]
    payments: Option<PathBuf>,
    /// Look ahead as if every day cost what the last one did
    #[arg(long)]
    project: bool,
    /// Show every account, with an entry for each period, hour, day, week, month, quarter or year
    #[arg(long, value_name = "TIME")]
    by: Option<String>,
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<LedgerFormat>,
    #[command(flatten)]
    output: Output,
    /// Fail on warnings, with no ledger
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    terms: TermFlags,
    #[command(flatten)]
    closing: ClosingFlag,
    #[command(flatten)]
    reading: ReadFlags,
}

pub fn run(args: &Args) -> Outcome {
    let other_inputs: Vec<&PathBuf> = args.payments.iter().chain([&args.tariff]).collect();
    let outputs = [&args.output.path, &args.closing.path];
    let (usage, terms, progress) = args.reading.prepare(&args.terms, &args.usage, &other_inputs, &outputs)?;
    let tariff = tariffs::open(&args.tariff)?;
    let format = match args.output.format(args.format, LedgerFormat::Table) {
        LedgerFormat::Table => Format::Text,
        LedgerFormat::Json => Format::Json,
        LedgerFormat::Csv => Format::Csv,
        LedgerFormat::Markdown => Format::Markdown,
        LedgerFormat::Html => Format::Html,
    };
    let ledger = Ledger::builder(&tariff)
        .usage(usage)
        .terms(args.closing.add_to(terms))
        .with_texts(&args.balance, LedgerBuilder::balance)
        .with_file(&args.payments, LedgerBuilder::payments)
        .with_texts(&args.by, LedgerBuilder::by)
        .with_switch(args.project, LedgerBuilder::project)
        // Programs get entries of the same length however long the run is.
        .with_switch(!matches!(format, Format::Json | Format::Csv), LedgerBuilder::adaptive_entries)
        .run()?;
    progress.finish();
    let diagnostics = [tariff.diagnostics(), ledger.diagnostics()].concat();
    if console::refuses(&diagnostics, args.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.output.write_report(&ledger, format)?;
    args.closing.write(&ledger)?;
    console::show(&diagnostics);
    Ok(ExitCode::SUCCESS)
}
