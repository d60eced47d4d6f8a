//! `tariff diff`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::flags::{Reading, Terms};
use super::output::{Output, PageFormat, check_distinct};
use super::{Outcome, console, tariffs};
use crate::analysis::diff::gate::{breach, breach_with_usage};
use crate::analysis::diff::stretches::replay_all;
use crate::analysis::diff::{diff, latest_change};
use crate::api::Tariff;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::time::Instant;
use crate::driver::Plan;
use crate::report::diff::{Limit, Report, page, write_json};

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
    #[arg(long, value_name = "PERCENT", value_parser = share, allow_hyphen_values = true)]
    fail_above: Option<Num>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    terms: Terms,
    #[command(flatten)]
    reading: Reading,
}

/// How a comparison is shown.
#[derive(clap::Args)]
pub struct View {
    /// [default: table, or what the extension of --output says]
    #[arg(short, long, value_enum)]
    format: Option<PageFormat>,
    #[command(flatten)]
    pub output: Output,
    /// Show every row of a long list
    #[arg(long)]
    pub all: bool,
    /// Fail on warnings, with no result
    #[arg(long)]
    pub strict: bool,
}

impl View {
    pub fn format(&self) -> PageFormat {
        self.output.format(self.format, PageFormat::Table)
    }

    pub fn limit(&self) -> Limit {
        Limit::new(self.all)
    }
}

fn share(text: &str) -> Result<Num, String> {
    let percent = text.strip_suffix('%').and_then(|number| Num::parse(number.trim()).ok());
    percent
        .map(|percent| &percent * &Num::fraction(1, 100))
        .ok_or_else(|| "write a percentage, such as 5%".into())
}

/// The two sides of a tariff's latest change, or of the one in force at its pin.
fn sides_of_one(argument: &Path) -> Result<[(String, Tariff); 2], Error> {
    let (name, tariff, pin) = tariffs::open_unpinned(argument)?;
    let newest = pin.map_or(Ok(tariff.ir.versions.len() - 1), |date| tariff.version_on(&date))?;
    let Some(index) = latest_change(&tariff.ir, newest) else {
        let message = format!("`{}` has no earlier version to compare with", argument.display());
        return Err(Diagnostic::new(Code::BadCall, message)
            .with_help("name two tariffs: `tariff diff OLD NEW`")
            .into());
    };
    let calendar = &tariff.ir.calendar;
    let change = tariff.ir.versions[index].from;
    let before = calendar.period_of(change.plus(&Num::int(-1)).unwrap_or(Instant::DAWN)).start;
    Ok([(index - 1, before), (index, change)]
        .map(|(version, at)| (format!("{name}@{}", calendar.zone.short(at)), tariff.at_version(version))))
}

pub fn run(args: &Args) -> Outcome {
    let (request, usage) = args.reading.request(&args.terms, &args.usage, &[], &[&args.view.output.path])?;
    for side in std::iter::once(&args.old).chain(&args.new) {
        check_distinct([side.as_path()].into_iter(), args.view.output.path.iter().map(PathBuf::as_path))?;
    }
    let named = |path: &PathBuf| tariffs::open(path).map(|tariff| (path.display().to_string(), tariff));
    let sides = match &args.new {
        Some(new) => [named(&args.old)?, named(new)?],
        None => sides_of_one(&args.old)?,
    };
    let tariffs = sides.each_ref().map(|(_, tariff)| &*tariff.ir);
    let plans: [Plan; 2] = request.resolve_each(&tariffs)?.try_into().map_err(|_| Error::new(Vec::new()))?;
    let settings = plans.each_ref().map(|(job, _)| job.contracts.common().clone());
    let diff = diff(tariffs, &settings, plans[0].0.window)?;
    let replays = (!args.usage.is_empty())
        .then(|| usage.read(|sources| replay_all(&diff, plans, sources, args.fail_above.as_ref())));
    let (replay, stretches) =
        replays.transpose()?.map_or((None, Vec::new()), |(own, others)| (Some(own), others));
    let diagnostics = replay.as_ref().map_or(&[][..], |replay| &replay.diagnostics);
    if console::refuses(diagnostics, args.view.strict) {
        return Ok(ExitCode::FAILURE);
    }
    let report = Report {
        names: sides.each_ref().map(|(name, _)| name.as_str()),
        diff: &diff,
        replay: replay.as_ref(),
        stretches: &stretches,
    };
    args.view.output.write(&|out| match args.view.format().medium() {
        Some(medium) => page(&report, medium, args.view.limit()).write(out, medium),
        None => write_json(out, &report),
    })?;
    console::show(diagnostics);
    let breach = match (&args.fail_above, &replay) {
        (None, _) => None,
        (Some(limit), Some(replay)) => breach_with_usage(&diff, replay, &stretches, limit),
        (Some(limit), None) => breach(&diff, tariffs, &settings, limit)?,
    };
    breach.iter().for_each(|breach| {
        console::say(&format!("--fail-above: {}", crate::report::diff::breach_in_words(breach)))
    });
    Ok(if breach.is_some() || (args.exit_code && report.has_changes()) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}
