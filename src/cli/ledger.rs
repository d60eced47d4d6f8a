//! `tariff ledger`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{Closing, Reading, Terms, source};
use super::output::Output;
use super::{Outcome, console, tariffs};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{quote, suggest};
use crate::base::time::Cadence;
use crate::driver::{Money, ledger, typed_amount};
use crate::report::ledger::{page, write_csv, write_json};
use crate::report::page::Medium;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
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
    format: Option<Format>,
    #[command(flatten)]
    output: Output,
    /// Fail on warnings, with no ledger
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    closing: Closing,
    #[command(flatten)]
    reading: Reading,
}

fn grain(word: &str, own: Cadence) -> Result<Cadence, Diagnostic> {
    own.and_longer().find(|cadence| word == cadence.noun() || word == "period").ok_or_else(|| {
        let help = suggest(
            word,
            own.and_longer().map(Cadence::noun).chain(["period"]),
            "this ledger can have an entry for each",
        );
        Diagnostic::new(Code::BadCall, format!("--by: cannot group by {}", quote(word))).with_help(help)
    })
}

pub fn run(args: &Args) -> Outcome {
    let others: Vec<&PathBuf> = args.payments.iter().chain([&args.tariff]).collect();
    let (request, usage) =
        args.reading.request(&args.terms, &args.usage, &others, &[&args.output.path, &args.closing.path])?;
    let (tariff, format) = (tariffs::open(&args.tariff)?, args.output.format(args.format, Format::Table));
    let own = tariff.ir.calendar.cadence;
    // Programs get the same entries however long the run is.
    let usual = [Format::Json, Format::Csv].contains(&format).then(|| own.max(Cadence::Daily));
    let balance = typed_amount(&tariff.ir, "balance", args.balance.as_deref().unwrap_or("0"));
    let money = Money {
        balance: balance.map_err(|error| error.in_call("--balance"))?,
        payments: args.payments.iter().map(|path| source(path)).collect(),
        grain: args.by.as_ref().map(|word| grain(word, own)).transpose()?.or(usual),
        projects: args.project,
    };
    let plan = request.resolve(&tariff.ir)?;
    let end = args.closing.prepare(&plan.0)?;
    let ledger = usage.read(|sources| ledger(plan, money, sources))?;
    let diagnostics = [tariff.diagnostics(), ledger.bill.diagnostics()].concat();
    if console::refuses(&diagnostics, args.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.output.write(&|out| {
        let medium = match format {
            Format::Json => return write_json(out, &ledger),
            Format::Csv => return write_csv(out, &ledger),
            Format::Table => Medium::Terminal,
            Format::Markdown => Medium::Markdown,
            Format::Html => Medium::Html,
        };
        page(&ledger, medium, args.by.is_some()).write(out, medium)
    })?;
    args.closing.write(&tariff.ir, &ledger.bill, &ledger.statements, end)?;
    console::show(&diagnostics);
    Ok(ExitCode::SUCCESS)
}
