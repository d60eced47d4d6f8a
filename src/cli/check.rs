//! `tariff check`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, console, failure, tariffs};
use crate::diag::{Diagnostic, Severity};
use crate::report::diagnostics::write_json;
use crate::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders or built-in names [default: the current folder]
    pub paths: Vec<PathBuf>,
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    pub format: Option<Format>,
    #[command(flatten)]
    pub output: Output,
    /// Fail on warnings
    #[arg(long)]
    pub strict: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "table")]
    Text,
    Json,
}

pub fn run(args: &Args) -> Outcome {
    let documents = tariffs::collect(&args.paths)?;
    let files = documents.len();
    let mut diagnostics: Vec<Diagnostic> =
        documents.into_iter().flat_map(|document| tariffs::compile(document).diagnostics).collect();
    tariffs::dedup(&mut diagnostics);
    let fails = console::fails(&diagnostics, args.strict);
    match args.output.format(args.format, Format::Text) {
        Format::Json => args.output.write(&|out| write_json(out, &diagnostics))?,
        Format::Text => {
            console::show(&diagnostics);
            let of =
                |severity| diagnostics.iter().filter(|diagnostic| diagnostic.severity() == severity).count();
            let (errors, warnings) =
                (count(of(Severity::Error), "error"), count(of(Severity::Warning), "warning"));
            let summary = format!("{} checked: {errors}, {warnings}", count(files, "file"));
            if fails {
                console::say(&summary)
            } else {
                args.output.write(&|out| writeln!(out, "{summary}"))?
            }
        }
    }
    Ok(if fails { failure(&diagnostics) } else { ExitCode::SUCCESS })
}
