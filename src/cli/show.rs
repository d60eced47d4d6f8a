//! `tariff show`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, now, tariffs};
use crate::api::Format;

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE shows the prices of that date, and not today's
    tariff: PathBuf,
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<SheetFormat>,
    /// Print the checked form instead: every version in full, with imports resolved
    #[arg(long, conflicts_with = "format")]
    ir: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SheetFormat {
    #[value(alias = "text")]
    Table,
    #[value(alias = "md")]
    Markdown,
    Html,
}

pub fn run(args: &Args) -> Outcome {
    if args.ir {
        args.output.write_report(&tariffs::open(&args.tariff)?, Format::Text)?;
        return Ok(ExitCode::SUCCESS);
    }
    let sheet = match tariffs::open_unpinned(&args.tariff)? {
        (tariff, Some(date)) => tariff.price_sheet(&date)?,
        (tariff, None) => tariff.current_price_sheet(now()),
    };
    let format = match args.output.format(args.format, SheetFormat::Table) {
        SheetFormat::Table => Format::Text,
        SheetFormat::Markdown => Format::Markdown,
        SheetFormat::Html => Format::Html,
    };
    args.output.write_report(&sheet, format)?;
    Ok(ExitCode::SUCCESS)
}
