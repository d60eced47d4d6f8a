//! `tariff compare`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::{ReadFlags, TermFlags, WithFlags};
use super::page::PageFlags;
use super::{Outcome, tariffs};
use crate::api::{Comparison, ComparisonBuilder};

#[derive(clap::Args)]
pub struct Args {
    /// Files or built-in names, perhaps with @DATE
    #[arg(required = true, value_name = "TARIFF")]
    tariffs: Vec<PathBuf>,
    /// The usage to rate under each plan; - is standard input
    #[arg(long, value_name = "FILE", num_args = 1.., required = true)]
    usage: Vec<PathBuf>,
    /// Try each choice of an option, or the values listed: --vary mode, --vary commit=100,500
    #[arg(long, value_name = "OPTION")]
    vary: Vec<String>,
    #[command(flatten)]
    view: PageFlags,
    #[command(flatten)]
    terms: TermFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

pub fn run(args: &Args) -> Outcome {
    let (other_inputs, outputs) = (Vec::from_iter(&args.tariffs), [&args.view.output.path]);
    let (usage, terms, progress) = args.reading.prepare(&args.terms, &args.usage, &other_inputs, &outputs)?;
    let tariffs = args.tariffs.iter().map(|path| tariffs::open(path)).collect::<Result<Vec<_>, _>>()?;
    let builder = Comparison::builder(&tariffs).usage(usage).terms(terms);
    let comparison = builder.with_texts(&args.vary, ComparisonBuilder::vary).run()?;
    progress.finish();
    Ok(if args.view.show(&comparison)? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
