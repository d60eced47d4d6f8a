//! `tariff test`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::{Output, TextOrJson};
use super::{Outcome, console, failure, tariffs};
use crate::api::{Format, Report};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders or built-in names [default: the current folder]
    paths: Vec<PathBuf>,
    /// Also list the charges, tiers, regions and conditions that no example reaches
    #[arg(long)]
    coverage: bool,
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<TextOrJson>,
    #[command(flatten)]
    output: Output,
    /// Fail on the checker's warnings
    #[arg(long)]
    strict: bool,
}

pub fn run(args: &Args) -> Outcome {
    let workspace = tariffs::workspace(tariffs::collect(&args.paths)?);
    let run = if args.coverage { workspace.test_with_coverage() } else { workspace.test() };
    let fails = console::fails(run.diagnostics(), args.strict);
    console::show(run.diagnostics());
    match args.output.format(args.format, TextOrJson::Text).into() {
        Format::Text if fails && run.tariffs() == 0 => console::say("no example was run"),
        Format::Text if fails => console::say(run.render(Format::Text)?.trim_end()),
        format => args.output.write_report(&run, format)?,
    }
    Ok(if fails { failure(run.diagnostics()) } else { ExitCode::SUCCESS })
}
