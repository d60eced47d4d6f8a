//! `tariff eval`, and the flags for showing a bill, which `tariff quote` shares.

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{ClosingFlag, ReadFlags, TermFlags, WithFlags};
use super::output::{Output, has_extension, write_file};
use super::{Outcome, console, tariffs};
use crate::api::{Bill, Format, Rating, Report, Tariff, View};
use crate::base::diag::{Code, Diagnostic, Error};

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
    view: BillFlags,
    #[command(flatten)]
    terms: TermFlags,
    #[command(flatten)]
    closing: ClosingFlag,
    #[command(flatten)]
    reading: ReadFlags,
    /// Write bad rows and their reasons to this file, and bill the rest as a partial bill
    #[arg(long, value_name = "FILE", conflicts_with = "closing")]
    rejects: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum BillFormat {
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
}

/// How a bill is shown.
#[derive(clap::Args)]
pub struct BillFlags {
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<BillFormat>,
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

impl BillFlags {
    /// The extension of `--output` turns FOCUS into Parquet or a workbook, and a table or CSV into a workbook.
    fn format(&self) -> Format {
        let is_parquet = self.output.has_extension("parquet");
        let is_workbook = self.output.has_extension("xlsx");
        match self.output.format(self.format, if is_parquet { BillFormat::Focus } else { BillFormat::Table })
        {
            BillFormat::Focus if is_parquet => Format::FocusParquet,
            BillFormat::Focus if is_workbook => Format::FocusXlsx,
            BillFormat::Table | BillFormat::Csv if is_workbook => Format::Xlsx,
            BillFormat::Table => Format::Text,
            BillFormat::Json => Format::Json,
            BillFormat::Csv => Format::Csv,
            BillFormat::Markdown => Format::Markdown,
            BillFormat::Html => Format::Html,
            BillFormat::Focus => Format::FocusCsv,
            BillFormat::FocusParquet => Format::FocusParquet,
            BillFormat::Xlsx => Format::Xlsx,
        }
    }

    fn view(&self) -> View {
        View::new(self.format()).with_texts(&self.by, View::by).with_texts(&self.provider, View::provider)
    }

    /// Checks the flags, so that a mistake in them costs no long run, and starts a rating that records what they show.
    pub fn rating<'t>(&self, tariff: &'t Tariff) -> Result<Rating<'t>, Error> {
        let format = self.format();
        if self.explain && !matches!(format, Format::Text | Format::Json) {
            let error = Diagnostic::new(Code::BadCall, "this format has no room for explanations");
            return Err(error.with_help("use `--format table` or `--format json`").into());
        }
        self.view().check(tariff)?;
        let is_focus = matches!(format, Format::FocusCsv | Format::FocusParquet | Format::FocusXlsx);
        Ok(tariff.rating().with_switch(self.explain, Rating::explain).with_switch(is_focus, Rating::itemise))
    }

    /// Writes the bill and prints the diagnostics, unless `--strict` forbids the bill.
    pub fn show(&self, tariff: &Tariff, bill: &Bill) -> Outcome {
        let diagnostics = [tariff.diagnostics(), bill.diagnostics()].concat();
        if console::refuses(&diagnostics, self.strict) {
            return Ok(ExitCode::FAILURE);
        }
        self.output.write_report(bill, self.view())?;
        console::show(&diagnostics);
        Ok(ExitCode::SUCCESS)
    }
}

pub fn run(args: &Args) -> Outcome {
    let outputs = [&args.view.output.path, &args.rejects, &args.closing.path];
    let paths = [&args.usage[..], &args.readings].concat();
    let (dataset, terms, progress) = args.reading.prepare(&args.terms, &paths, &[&args.tariff], &outputs)?;
    let tariff = tariffs::open(&args.tariff)?;
    let rating = args.view.rating(&tariff)?.terms(args.closing.add_to(terms));
    let rating = if args.readings.is_empty() { rating.usage(dataset) } else { rating.readings(dataset) };
    let bill = rating.with_switch(args.rejects.is_some(), Rating::rejects).run()?;
    progress.finish();
    if let Some(path) = &args.rejects {
        let format = if has_extension(path, "xlsx") { Format::RejectsXlsx } else { Format::RejectsCsv };
        write_file(path, &|out| bill.write(format, out))?;
    }
    let code = args.view.show(&tariff, &bill)?;
    if code == ExitCode::SUCCESS {
        args.closing.write(&bill)?;
    }
    Ok(code)
}
