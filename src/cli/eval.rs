//! `tariff eval`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{Closing, Reading, Terms};
use super::output::{Output, write_file};
use super::{Outcome, console, tariffs};
use crate::api::Tariff;
use crate::diag::{Code, Diagnostic};
use crate::eval::Bill;
use crate::rate::{Request, rate};
use crate::report::bill::{
    Grouping, page, write_csv, write_explained, write_json, write_rejects, write_table,
};
use crate::report::page::Medium;

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// Files or folders of CSV, JSON, Parquet or xlsx, perhaps compressed; - is standard input
    #[arg(required = true)]
    usage: Vec<PathBuf>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    closing: Closing,
    #[command(flatten)]
    reading: Reading,
    /// Write bad rows and their reasons to this file, and bill the rest as a partial bill
    #[arg(long, value_name = "FILE", conflicts_with = "closing")]
    rejects: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    #[value(alias = "md")]
    Markdown,
    Html,
}

/// How a bill is shown.
#[derive(clap::Args)]
pub struct View {
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    output: Output,
    /// Add up the lines by account, hour, day, month, year, period, charge or a key; `line` shows each
    #[arg(long, value_name = "GROUPS", value_delimiter = ',', conflicts_with = "explain")]
    by: Vec<String>,
    /// Show how each line came about, and why a surcharge did not apply
    #[arg(long)]
    pub explain: bool,
    /// Fail on warnings, with no bill
    #[arg(long)]
    strict: bool,
}

impl View {
    /// Checks the flags, so that a mistake in them costs no long run.
    pub fn prepare(&self, tariff: &Tariff) -> Result<Option<Grouping>, Diagnostic> {
        if self.explain
            && ![Format::Table, Format::Json].contains(&self.output.format(self.format, Format::Table))
        {
            return Err(Diagnostic::new(Code::BadCall, "this format has no room for explanations")
                .with_help("use `--format table` or `--format json`"));
        }
        (!self.by.is_empty()).then(|| Grouping::parse(&self.by, &tariff.ir)).transpose()
    }

    pub fn show(&self, tariff: &Tariff, bill: &Bill, grouping: Option<&Grouping>) -> Outcome {
        let diagnostics = [tariff.diagnostics(), bill.diagnostics()].concat();
        if console::refuses(&diagnostics, self.strict) {
            return Ok(ExitCode::FAILURE);
        }
        self.output.write(&|out| match self.output.format(self.format, Format::Table) {
            Format::Table if self.explain => write_explained(out, bill),
            Format::Table => write_table(out, bill, grouping),
            Format::Json => write_json(out, bill, grouping, self.explain),
            Format::Markdown => page(bill, grouping).write(out, Medium::Markdown),
            Format::Html => page(bill, grouping).write(out, Medium::Html),
            Format::Csv => write_csv(out, &tariff.ir, bill, grouping),
        })?;
        console::show(&diagnostics);
        Ok(ExitCode::SUCCESS)
    }
}

pub fn run(args: Args) -> Outcome {
    let outputs = [&args.view.output.path, &args.rejects, &args.closing.path];
    let (request, usage) = args.reading.request(&args.terms, &args.usage, &[&args.tariff], &outputs)?;
    let tariff = tariffs::open(&args.tariff)?;
    let grouping = args.view.prepare(&tariff)?;
    let request = Request { explain: args.view.explain, rejects: args.rejects.is_some(), ..request };
    let plan = request.resolve(&tariff.ir)?;
    let end = args.closing.prepare(&plan.0)?;
    if args.closing.path.is_some() && !plan.1.standings.is_empty() {
        let error = Diagnostic::new(
            Code::BadCall,
            "the opening file has balances of money, which a bill cannot hand on",
        );
        return Err(error.with_help("go on with `tariff ledger`, or leave out `--closing`").into());
    }
    let bill = usage.read(|sources| rate(plan, sources))?;
    if let Some(path) = &args.rejects {
        write_file(path, &|out| write_rejects(out, &bill))?;
    }
    let code = args.view.show(&tariff, &bill, grouping.as_ref())?;
    if code == ExitCode::SUCCESS {
        args.closing.write(&tariff.ir, &bill, &[], end)?;
    }
    Ok(code)
}
