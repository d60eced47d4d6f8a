//! `tariff show`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, tariffs};

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE shows only the version in force on that date
    tariff: PathBuf,
    /// Print the checked form: every version in full, with imports resolved
    #[arg(long, required = true)]
    ir: bool,
    #[command(flatten)]
    output: Output,
}

pub fn run(args: &Args) -> Outcome {
    let tariff = tariffs::open(&args.tariff)?;
    args.output.write(&|out| crate::report::ir::write(out, &tariff.ir))?;
    Ok(ExitCode::SUCCESS)
}
