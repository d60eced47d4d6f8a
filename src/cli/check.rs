//! `tariff check`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, console, failure, tariffs};
use crate::analysis::lint::{findings, fixed};
use crate::base::diag::{Diagnostic, Severity};
use crate::base::text::count;
use crate::input::documents::{Files, is_built_in};
use crate::lang::check::Document;
use crate::report::{annotations, diagnostics::write_json};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders or built-in names [default: the current folder]
    paths: Vec<PathBuf>,
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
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
enum Format {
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
    let (mut diagnostics, mut has_tariff) = (Vec::new(), false);
    for compiled in documents.into_iter().map(tariffs::compile) {
        has_tariff |= compiled.tariff.is_some();
        diagnostics.extend(findings(&compiled));
    }
    tariffs::dedup(&mut diagnostics);
    let fails = console::fails(&diagnostics, args.strict);
    match args.output.format(args.format, Format::Text) {
        Format::Json => args.output.write(&|out| write_json(out, &diagnostics))?,
        Format::Sarif => args.output.write(&|out| annotations::write_sarif(out, &diagnostics))?,
        Format::Github => args.output.write(&|out| annotations::write_github(out, &diagnostics))?,
        Format::Text => {
            console::show(&diagnostics);
            if !has_tariff && !fails {
                console::say(
                    "note: a file without a `tariff` line is a library, whose names are checked with the tariffs that import it",
                );
            }
            let of =
                |severity| diagnostics.iter().filter(|diagnostic| diagnostic.severity() == severity).count();
            let (errors, warnings) =
                (count(of(Severity::Error), "error"), count(of(Severity::Warning), "warning"));
            let summary = format!("{} checked: {errors}, {warnings}", count(files, "file"));
            if let Some(worst) = diagnostics.iter().rev().max_by_key(|diagnostic| diagnostic.severity()) {
                console::say(&format!(
                    "`tariff explain {}` tells more, with an example",
                    worst.kind().short_name()
                ));
            }
            if fails {
                console::say(&summary)
            } else {
                args.output.write(&|out| writeln!(out, "{summary}"))?
            }
        }
    }
    Ok(if fails { failure(&diagnostics) } else { ExitCode::SUCCESS })
}

fn fix(documents: &[Document]) -> Result<(), Diagnostic> {
    for document in documents.iter().filter(|document| !is_built_in(document)) {
        if let Some((text, titles)) = fixed(document, documents, &Files { reads_disk: true }) {
            tariffs::save(document, &text)?;
            titles.iter().for_each(|title| console::say(&format!("fixed {}: {title}", document.name)));
        }
    }
    Ok(())
}
