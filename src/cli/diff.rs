//! `tariff diff`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::files::check_distinct;
use super::flags::{ReadFlags, TermFlags, WithFlags};
use super::page::PageFlags;
use super::{Outcome, console, tariffs};
use crate::api::{Diff, DiffBuilder, Tariff};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name, perhaps with @DATE. Alone, its latest change is shown
    old: PathBuf,
    /// The tariff to compare it with
    new: Option<PathBuf>,
    /// Also rate these files under both sides; - is standard input
    #[arg(long, value_name = "FILE", num_args = 1..)]
    usage: Vec<PathBuf>,
    /// Exit with 1 if anything changes
    #[arg(long)]
    exit_code: bool,
    /// Exit with 1 if the usage's total rises by more than this; without usage, if any amount can
    #[arg(long, value_name = "PERCENT", value_parser = percentage, allow_hyphen_values = true)]
    fail_above: Option<String>,
    #[command(flatten)]
    view: PageFlags,
    #[command(flatten)]
    terms: TermFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

/// Checks a percentage while the arguments are parsed, so that a wrong one gets the usual error for a bad flag.
fn percentage(text: &str) -> Result<String, &'static str> {
    let is_valid = text.strip_suffix('%').is_some_and(|number| Num::parse(number.trim()).is_ok());
    is_valid.then(|| text.into()).ok_or("write a percentage, such as 5%")
}

/// The two sides of a tariff's latest change, or of the latest one up to the date after its `@`.
fn latest_change(argument: &Path) -> Result<(Tariff, Tariff), Error> {
    let (tariff, pin) = tariffs::open_unpinned(argument)?;
    tariff.latest_change(pin.as_deref())?.ok_or_else(|| {
        let message = format!("`{}` has no earlier version to compare with", argument.display());
        Diagnostic::new(Code::BadCall, message).with_help("name two tariffs: `tariff diff OLD NEW`").into()
    })
}

pub fn run(args: &Args) -> Outcome {
    let output = &args.view.output.path;
    let (usage, terms, progress) = args.reading.prepare(&args.terms, &args.usage, &[], &[output])?;
    // Each side is checked alone, since both may be one file.
    for side in std::iter::once(&args.old).chain(&args.new) {
        check_distinct([side.as_path()].into_iter(), output.as_deref().into_iter())?;
    }
    let (old, new) = match &args.new {
        Some(new) => (tariffs::open(&args.old)?, tariffs::open(new)?),
        None => latest_change(&args.old)?,
    };
    let builder = Diff::builder(&old, &new).usage(usage).terms(terms);
    let diff = builder.with_texts(&args.fail_above, DiffBuilder::fail_above).run()?;
    progress.finish();
    if !args.view.show(&diff)? {
        return Ok(ExitCode::FAILURE);
    }
    if let Some(breach) = diff.breach() {
        console::say(&format!("--fail-above: {breach}"));
        return Ok(ExitCode::FAILURE);
    }
    Ok(if args.exit_code && diff.has_changes() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}
