//! `tariff quote`

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::eval::View;
use super::flags::{Terms, pair};
use super::{Outcome, files, tariffs};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::time::Instant;
use crate::driver::{Source, quote_table, rate};

#[derive(clap::Args)]
pub struct Args {
    /// A file or a built-in name; NAME@DATE pins the version in force on that date
    tariff: PathBuf,
    /// The row. A number may be an expression; `time` is now unless given, and `duration` gives the row a span
    #[arg(value_name = "FIELD=VALUE", value_parser = pair)]
    fields: Vec<(String, String)>,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    terms: Terms,
}

pub fn now() -> Instant {
    Instant::from_seconds(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64))
}

pub fn run(args: Args) -> Outcome {
    let tariff = tariffs::open(&args.tariff)?;
    let grouping = args.view.prepare(&tariff)?;
    let request = args.terms.request();
    for source in [&request.accounts, &request.purchases, &request.opening].into_iter().flatten() {
        files::protect(if let Source::Path(path) = source { path } else { Path::new("-") });
    }
    let (job, run) = args.view.ask(request).resolve(&tariff.ir)?;
    let row = quote_table(&tariff.ir, &run.zone, &args.fields, now())?;
    let has_end = job.window.end != Instant::NEVER;
    let mut bill = rate((job, run), vec![Source::Table(row)])?;
    if let Some(open) = bill.diagnostics.iter_mut().find(|note| note.kind() == Code::StillOpen && !has_end) {
        let no_length =
            Diagnostic::new(Code::MissingValue, "the quote has no length, so nothing is billed over time")
                .with_help("add one, such as `duration=24h`, or give `start` and `end`");
        if bill.lines.count() == 0 {
            return Err(no_length.into());
        }
        *open = no_length.with_severity(Severity::Advice);
    }
    args.view.show(&tariff, &bill, grouping.as_ref())
}
