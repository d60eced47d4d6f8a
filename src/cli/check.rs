//! `tariff check`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, console, failure, tariffs};
use crate::api::{Document, FileLoader, Findings, Format, Report, Workspace};
use crate::base::diag::{Diagnostic, Error, Severity};
use crate::base::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders or built-in names [default: the current folder]
    paths: Vec<PathBuf>,
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<CheckFormat>,
    #[command(flatten)]
    output: Output,
    /// Fail on warnings
    #[arg(long)]
    strict: bool,
    /// Make the fixes that cannot change a bill
    #[arg(long)]
    fix: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CheckFormat {
    #[value(alias = "table")]
    Text,
    Json,
    Sarif,
    /// Annotations for GitHub Actions
    Github,
}

pub fn run(args: &Args) -> Outcome {
    if args.fix {
        fix(&tariffs::collect(&args.paths)?.into_iter().flatten().collect::<Vec<_>>())?;
    }
    let documents = tariffs::collect(&args.paths)?;
    let files = documents.len();
    let findings = tariffs::workspace(documents).lint();
    let fails = console::fails(findings.diagnostics(), args.strict);
    match args.output.format(args.format, CheckFormat::Text) {
        CheckFormat::Json => args.output.write_report(&findings, Format::Json),
        CheckFormat::Sarif => args.output.write_report(&findings, Format::Sarif),
        CheckFormat::Github => args.output.write_report(&findings, Format::Github),
        CheckFormat::Text => show(&findings, files, fails, &args.output),
    }?;
    Ok(if fails { failure(findings.diagnostics()) } else { ExitCode::SUCCESS })
}

/// Draws the findings on standard error. The summary goes there too if the check fails, and else is the result.
fn show(findings: &Findings, files: usize, fails: bool, output: &Output) -> Result<(), Diagnostic> {
    let diagnostics = findings.diagnostics();
    console::show(diagnostics);
    if findings.tariffs() == 0 && !fails {
        console::say(
            "note: a file without a `tariff` line is a library, whose names are checked with the tariffs that import it",
        );
    }
    if let Some(worst) = diagnostics.iter().rev().max_by_key(|diagnostic| diagnostic.severity()) {
        console::say(&format!("`tariff explain {}` tells more, with an example", worst.kind().short_name()));
    }
    let of = |severity| diagnostics.iter().filter(|diagnostic| diagnostic.severity() == severity).count();
    let (errors, warnings) = (count(of(Severity::Error), "error"), count(of(Severity::Warning), "warning"));
    let summary = format!("{} checked: {errors}, {warnings}", count(files, "file"));
    if fails {
        console::say(&summary);
        return Ok(());
    }
    output.write(&|out| writeln!(out, "{summary}"))
}

/// Saves each file before the next is fixed, so that a later file imports the fixed text.
fn fix(documents: &[Document]) -> Result<(), Error> {
    let workspace = Workspace::new(documents.iter().cloned()).loader(&FileLoader);
    for document in documents.iter().filter(|document| !document.is_built_in()) {
        if let Some(fixed) = workspace.fix(document) {
            tariffs::save(document, fixed.text())?;
            fixed.changes().for_each(|change| console::say(&format!("fixed {}: {change}", document.name())));
        }
    }
    Ok(())
}
