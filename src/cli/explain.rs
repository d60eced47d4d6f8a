//! `tariff explain`

use std::process::ExitCode;

use super::Outcome;
use super::output::write_stdout;
use crate::api::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    /// Such as unit_mismatch; without one, all codes are listed
    code: Option<String>,
}

pub fn run(args: &Args) -> Outcome {
    let line =
        |(code, severity): (&str, _)| format!("{:<20}{severity}\n", code.trim_start_matches("tariff::"));
    let text = match &args.code {
        Some(code) => Diagnostic::explain(code)?,
        None => Diagnostic::codes().map(line).collect(),
    };
    write_stdout(&|out| out.write_all(text.as_bytes()))?;
    Ok(ExitCode::SUCCESS)
}
