//! `tariff fmt`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::output::write_stdout;
use super::{Outcome, console, failure, tariffs};
use crate::api::Document;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// Files or folders; - formats standard input to standard output [default: the current folder]
    paths: Vec<PathBuf>,
    /// Write nothing, and exit with 1 if a file would change
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args) -> Outcome {
    let is_piped = args.paths == [Path::new("-")];
    let found = match is_piped {
        true => vec![Document::read("standard input", std::io::stdin().lock())],
        false => tariffs::collect(&args.paths)?,
    };
    let (files, mut changed, mut errors) = (found.len(), 0, Vec::new());
    for document in found {
        let outcome = document.and_then(|document| {
            let text = document.formatted()?;
            // A pipe gets its text back even if nothing changes.
            let Some(line) =
                first_difference(document.text(), &text).or((is_piped && !args.check).then_some(0))
            else {
                return Ok(false);
            };
            match (args.check, is_piped) {
                (true, _) => console::say(&format!("{}:{line}: not formatted", document.name())),
                (_, true) => write_stdout(&|out| out.write_all(text.as_bytes()))?,
                _ if document.is_built_in() => {
                    return Err(Diagnostic::new(Code::BadCall, "a built-in tariff cannot be changed").into());
                }
                _ => tariffs::save(&document, &text)?,
            }
            Ok(true)
        });
        match outcome {
            Ok(is_changed) => changed += usize::from(is_changed),
            Err(error) => errors.extend_from_slice(error.diagnostics()),
        }
    }
    console::show(&errors);
    let summary = format!(
        "{changed} of {} {}",
        count(files, "file"),
        if args.check { "would change" } else { "changed" }
    );
    let fails = !errors.is_empty() || (args.check && changed > 0);
    if fails {
        console::say(&summary);
    } else if !is_piped {
        write_stdout(&|out| writeln!(out, "{summary}"))?;
    }
    Ok(if fails { failure(&errors) } else { ExitCode::SUCCESS })
}

/// The number of the first line that differs.
fn first_difference(old: &str, new: &str) -> Option<usize> {
    let same = old.split_inclusive('\n').zip(new.split_inclusive('\n')).take_while(|(old, new)| old == new);
    (old != new).then(|| same.count() + 1)
}
