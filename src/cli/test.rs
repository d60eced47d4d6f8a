//! `tariff test`

use std::process::ExitCode;

use super::check::{Args, Format};
use super::{Outcome, console, failure, tariffs};
use crate::rate::run_example;
use crate::report::examples::{Ran, summary, write_json};

pub fn run(args: &Args) -> Outcome {
    let (mut diagnostics, mut results) = (Vec::new(), Vec::new());
    for document in tariffs::collect(&args.paths)? {
        let name = document.as_ref().map(|document| document.name.clone()).unwrap_or_default();
        let compiled = tariffs::compile(document);
        diagnostics.extend(compiled.diagnostics);
        let Some(tariff) = compiled.tariff else { continue };
        let ran = |example: &crate::ir::Example| Ran {
            title: example.title.clone(),
            line: tariff.sources.file(example.span.file).line_of(example.span.start),
            failures: run_example(&tariff, example),
        };
        let examples: Vec<Ran> = tariff.examples.iter().map(ran).collect();
        diagnostics.extend(examples.iter().flat_map(|example| example.failures.iter().cloned()));
        results.push((name, examples));
    }
    tariffs::dedup(&mut diagnostics);
    let fails = console::fails(&diagnostics, args.strict);
    console::show(&diagnostics);
    match args.output.format(args.format, Format::Text) {
        Format::Json => args.output.write(&|out| write_json(out, &results, &diagnostics))?,
        Format::Text if fails && results.is_empty() => console::say("no example was run"),
        Format::Text if fails => console::say(&summary(&results)),
        Format::Text => args.output.write(&|out| writeln!(out, "{}", summary(&results)))?,
    }
    Ok(if fails { failure(&diagnostics) } else { ExitCode::SUCCESS })
}
