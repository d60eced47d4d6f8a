//! `tariff eval`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{Closing, Reading, Terms};
use super::output::{Output, has_extension, write_file};
use super::{Outcome, console, tariffs};
use crate::api::Tariff;
use crate::base::diag::{Code, Diagnostic};
use crate::driver::{Request, rate};
use crate::engine::Bill;
use crate::report::bill::{
    Grouping, focus, page, write_csv, write_explained, write_json, write_rejects, write_rejects_xlsx,
    write_table, write_xlsx,
};
use crate::report::page::Medium;

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// Files or folders of CSV, JSON, Parquet or xlsx, perhaps compressed; - is standard input
    #[arg(required_unless_present = "readings")]
    usage: Vec<PathBuf>,
    /// Price the result of the query from `tariff sql`, in place of usage: CSV or Parquet, or a folder of parts
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["usage", "rejects", "spread", "filters", "sheet"])]
    readings: Vec<PathBuf>,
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
enum Format {
    #[value(alias = "text")]
    Table,
    Json,
    Csv,
    #[value(alias = "md")]
    Markdown,
    Html,
    /// FOCUS 1.2 as CSV, or as what --output ends in: .parquet or .xlsx
    Focus,
    /// FOCUS 1.2 as Parquet
    FocusParquet,
    /// A workbook with the columns of csv
    Xlsx,
    #[value(skip)]
    FocusXlsx,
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
    explain: bool,
    /// The name of the provider in FOCUS [default: the title of the tariff]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Fail on warnings, with no bill
    #[arg(long)]
    strict: bool,
}

impl View {
    fn format(&self) -> Format {
        let is_parquet = self.output.has_extension("parquet");
        let is_workbook = self.output.has_extension("xlsx");
        match self.output.format(self.format, if is_parquet { Format::Focus } else { Format::Table }) {
            Format::Focus if is_parquet => Format::FocusParquet,
            Format::Focus if is_workbook => Format::FocusXlsx,
            Format::Table | Format::Csv if is_workbook => Format::Xlsx,
            format => format,
        }
    }

    fn is_focus(&self) -> bool {
        matches!(self.format(), Format::Focus | Format::FocusParquet | Format::FocusXlsx)
    }

    /// Asks a run for what this view shows.
    pub fn ask<'a>(&self, request: Request<'a>) -> Request<'a> {
        Request { explain: self.explain, itemise: self.is_focus(), ..request }
    }

    fn check_focus(&self, tariff: &Tariff) -> Result<(), Diagnostic> {
        let currency = tariff.ir.currency.to_string();
        let (message, help) = match self.is_focus() {
            false if self.provider.is_some() => {
                ("`--provider` is only for FOCUS".into(), "add `--format focus`")
            }
            true if !self.by.is_empty() => {
                ("FOCUS has a row for each price, and no groups".into(), "leave out `--by`")
            }
            true if !crate::base::units::is_currency(&currency) => (
                format!("FOCUS bills in a national currency, and this tariff in `{currency}`"),
                "let a tariff in one extend it, and say what a unit is worth",
            ),
            _ => return Ok(()),
        };
        Err(Diagnostic::new(Code::BadCall, message).with_help(help))
    }

    /// Checks the flags, so that a mistake in them costs no long run.
    pub fn prepare(&self, tariff: &Tariff) -> Result<Option<Grouping>, Diagnostic> {
        if self.explain && ![Format::Table, Format::Json].contains(&self.format()) {
            return Err(Diagnostic::new(Code::BadCall, "this format has no room for explanations")
                .with_help("use `--format table` or `--format json`"));
        }
        self.check_focus(tariff)?;
        (!self.by.is_empty()).then(|| Grouping::parse(&self.by, &tariff.ir)).transpose()
    }

    pub fn show(&self, tariff: &Tariff, bill: &Bill, grouping: Option<&Grouping>) -> Outcome {
        let diagnostics = [tariff.diagnostics(), bill.diagnostics()].concat();
        if console::refuses(&diagnostics, self.strict) {
            return Ok(ExitCode::FAILURE);
        }
        let export = focus::Export {
            tariff: &tariff.ir,
            provider: self.provider.as_deref().unwrap_or(&tariff.ir.title),
        };
        self.output.write(&|out| match self.format() {
            Format::Focus => focus::write_csv(out, &export, bill),
            Format::FocusParquet => focus::write_parquet(out, &export, bill),
            Format::FocusXlsx => focus::write_xlsx(out, &export, bill),
            Format::Xlsx => write_xlsx(out, &tariff.ir, bill, grouping),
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
    let files = [&args.usage[..], &args.readings].concat();
    let (request, usage) = args.reading.request(&args.terms, &files, &[&args.tariff], &outputs)?;
    let tariff = tariffs::open(&args.tariff)?;
    let grouping = args.view.prepare(&tariff)?;
    let request = args.view.ask(Request { rejects: args.rejects.is_some(), ..request });
    let plan = request.resolve(&tariff.ir)?;
    let end = args.closing.prepare(&plan.0)?;
    if args.closing.path.is_some() && !plan.1.standings.is_empty() {
        let error = Diagnostic::new(
            Code::BadCall,
            "the opening file has balances of money, which a bill cannot hand on",
        );
        return Err(error.with_help("go on with `tariff ledger`, or leave out `--closing`").into());
    }
    let bill = usage.read(|sources| match args.readings.is_empty() {
        true => rate(plan, sources),
        false => crate::interop::sql::rate_readings(plan.0, plan.1, sources),
    })?;
    if let Some(path) = &args.rejects {
        let write = if has_extension(path, "xlsx") { write_rejects_xlsx } else { write_rejects };
        write_file(path, &|out| write(out, &bill))?;
    }
    let code = args.view.show(&tariff, &bill, grouping.as_ref())?;
    if code == ExitCode::SUCCESS {
        args.closing.write(&tariff.ir, &bill, &[], end)?;
    }
    Ok(code)
}
