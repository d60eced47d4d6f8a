//! `tariff show`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::SystemTime;

use super::output::Output;
use super::{Outcome, tariffs};
use crate::base::time::Instant;
use crate::report::page::Medium;
use crate::report::{ir, sheet};

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE shows the prices of that date, and not today's
    tariff: PathBuf,
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
    /// Print the checked form instead: every version in full, with imports resolved
    #[arg(long, conflicts_with = "format")]
    ir: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    #[value(alias = "text")]
    Table,
    #[value(alias = "md")]
    Markdown,
    Html,
}

pub fn run(args: &Args) -> Outcome {
    if args.ir {
        let tariff = tariffs::open(&args.tariff)?;
        args.output.write(&|out| ir::write(out, &tariff.ir))?;
        return Ok(ExitCode::SUCCESS);
    }
    let (_, tariff, pin) = tariffs::open_unpinned(&args.tariff)?;
    let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs().cast_signed());
    let today = tariff.ir.version_at(Instant::from_seconds(seconds)).unwrap_or(0);
    let page = sheet::page(&tariff.ir, pin.map_or(Ok(today), |date| tariff.version_on(&date))?);
    let medium = match args.output.format(args.format, Format::Table) {
        Format::Table => Medium::Terminal,
        Format::Markdown => Medium::Markdown,
        Format::Html => Medium::Html,
    };
    args.output.write(&|out| page.write(out, medium))?;
    Ok(ExitCode::SUCCESS)
}
