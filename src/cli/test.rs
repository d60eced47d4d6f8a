//! `tariff test`

use std::path::PathBuf;
use std::process::ExitCode;

use super::output::Output;
use super::{Outcome, console, failure, tariffs};
use crate::analysis::examples::{coverage, run_example};
use crate::report::coverage::Coverage;
use crate::report::examples::{Ran, summary, write_json};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders or built-in names [default: the current folder]
    paths: Vec<PathBuf>,
    /// Also list the charges, tiers, regions and conditions that no example reaches
    #[arg(long)]
    coverage: bool,
    /// [default: text, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    output: Output,
    /// Fail on the checker's warnings
    #[arg(long)]
    strict: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    #[value(alias = "table")]
    Text,
    Json,
}

pub fn run(args: &Args) -> Outcome {
    let (mut diagnostics, mut results, mut reach) = (Vec::new(), Vec::new(), Vec::new());
    for document in tariffs::collect(&args.paths)? {
        let name = document.as_ref().map(|document| document.name.clone()).unwrap_or_default();
        let compiled = tariffs::compile(document);
        diagnostics.extend(compiled.diagnostics);
        let Some(tariff) = compiled.tariff else { continue };
        let ran = |example: &crate::lang::ir::Example| Ran {
            title: example.title.clone(),
            line: tariff.sources.file(example.span.file).line_of(example.span.start),
            failures: run_example(&tariff, example).1,
        };
        let examples: Vec<Ran> = tariff.examples.iter().map(ran).collect();
        diagnostics.extend(examples.iter().flat_map(|example| example.failures.iter().cloned()));
        reach.extend(args.coverage.then(|| Coverage {
            file: name.clone(),
            targets: coverage(&tariff, &compiled.index.own_files),
            sources: compiled.sources,
        }));
        results.push((name, examples));
    }
    tariffs::dedup(&mut diagnostics);
    let fails = console::fails(&diagnostics, args.strict);
    console::show(&diagnostics);
    let text = || reach.iter().map(|own| own.text() + "\n").collect::<String>() + &summary(&results);
    match args.output.format(args.format, Format::Text) {
        Format::Json => args
            .output
            .write(&|out| write_json(out, &results, args.coverage.then_some(&reach), &diagnostics))?,
        Format::Text if fails && results.is_empty() => console::say("no example was run"),
        Format::Text if fails => console::say(&text()),
        Format::Text => args.output.write(&|out| writeln!(out, "{}", text()))?,
    }
    Ok(if fails { failure(&diagnostics) } else { ExitCode::SUCCESS })
}
