//! The flags that several commands share.

use std::path::{Path, PathBuf};

use super::output::{check_distinct, write_file};
use super::progress::Progress;
use crate::base::diag::Diagnostic;
use crate::base::time::Instant;
use crate::driver::{Request, Source, check_break, write_closing};
use crate::engine::ledger::Statement;
use crate::engine::{Bill, Job};
use crate::input::{Hints, folders};
use crate::lang::ir::Tariff;

/// Splits `name=value`.
pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.trim().into()))
}

pub fn source(path: &Path) -> Source<'static> {
    match path == Path::new("-") {
        true => Source::Reader("standard input".into(), Box::new(std::io::stdin())),
        false => Source::Path(path.into()),
    }
}

/// The contract and the time to bill.
#[derive(clap::Args)]
#[command(next_help_heading = "Terms")]
pub struct Terms {
    /// Set an option of the tariff
    #[arg(long, value_name = "OPTION=VALUE", value_parser = pair)]
    set: Vec<(String, String)>,
    /// Read options for each account from a file: account, perhaps from, and a column for each option
    #[arg(long, value_name = "FILE")]
    accounts: Option<PathBuf>,
    /// Read the packs that were bought from a file: account, time, pack, size
    #[arg(long, value_name = "FILE")]
    purchases: Option<PathBuf>,
    /// Start from the packs and balances that an earlier run wrote with --closing
    #[arg(long, value_name = "FILE")]
    opening: Option<PathBuf>,
    /// Bill from this date or time on
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Bill up to this date or time, which is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// The zone of usage times without an offset [default: the tariff's]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    timezone: Option<String>,
    /// Share an amount out evenly over time where its span crosses the end of a period
    #[arg(long)]
    spread: bool,
    /// Say that no usage came before or after these rows, for a tariff that looks at other periods
    #[arg(long)]
    whole_history: bool,
}

impl Terms {
    fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.accounts.iter().chain(&self.purchases).chain(&self.opening)
    }

    pub fn request(&self) -> Request<'static> {
        Request {
            settings: self.set.clone(),
            accounts: self.accounts.as_deref().map(source),
            purchases: self.purchases.as_deref().map(source),
            opening: self.opening.as_deref().map(source),
            from: self.from.clone(),
            to: self.to.clone(),
            timezone: self.timezone.clone(),
            spread: self.spread,
            is_whole: self.whole_history,
            ..Request::default()
        }
    }
}

/// How usage files are read.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct Reading {
    /// Read a field from another column, perhaps with a unit: --map 'traffic=Flux (MB)'
    #[arg(long, value_name = "FIELD=COLUMN", value_parser = pair)]
    map: Vec<(String, String)>,
    /// Give a field one value where its column is missing
    #[arg(long, value_name = "FIELD=VALUE", value_parser = pair)]
    default: Vec<(String, String)>,
    /// Keep only the rows with this value, or with COLUMN!=VALUE those without it
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    filters: Vec<String>,
    /// The decimal mark, where the numbers leave it open: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The order in dates such as 04/01/2022, where they leave it open: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<String>,
    /// Make each row with one time a span of this length, such as 15min, 1h or '1 month'
    #[arg(long, value_name = "LENGTH")]
    interval: Option<String>,
    /// Which end of its --interval a row's time is: start or end [default: start]
    #[arg(long, value_name = "WHICH")]
    stamped: Option<String>,
    /// The encoding of text that is not Unicode, such as windows-1252, gbk, shift-jis or cp949
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// A sheet of a workbook, or a list in a JSON reply; repeat it for several
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// Read more of these flags from a file, one on each line: map traffic=Flux (MB)
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// Use at most this many threads [default: one on each core]
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
}

/// The usage of a run, with the bar that shows how much of it has been read.
pub struct Usage {
    sources: Vec<Source<'static>>,
    progress: Progress,
}

impl Reading {
    /// Finds the usage files, and checks that none of the run's files is named twice.
    pub fn request<'a>(
        &'a self,
        terms: &'a Terms,
        usage: &[PathBuf],
        others: &[&'a PathBuf],
        outputs: &[&Option<PathBuf>],
    ) -> Result<(Request<'static>, Usage), Diagnostic> {
        let (files, notes) = folders::expand(usage)?;
        let inputs = files.iter().chain(terms.files()).chain(&self.mapping).chain(others.iter().copied());
        check_distinct(inputs.map(PathBuf::as_path), outputs.iter().filter_map(|path| path.as_deref()))?;
        let single = [&self.decimal, &self.date_order, &self.encoding].map(Option::as_slice);
        let values = Hints::NAMES.into_iter().zip(single.into_iter().chain([&self.sheet[..], &self.filters]));
        let values =
            values.chain([("interval", self.interval.as_slice()), ("stamped", self.stamped.as_slice())]);
        let progress = Progress::start(&files);
        let request = Request {
            renames: self.map.clone(),
            defaults: self.default.clone(),
            hints: values
                .flat_map(|(name, values)| values.iter().map(move |value| (name.into(), value.clone())))
                .collect(),
            mapping: self.mapping.as_deref().map(source),
            threads: self.threads.map(usize::from),
            progress: progress.count(),
            notes,
            ..terms.request()
        };
        Ok((request, Usage { sources: files.iter().map(|path| source(path)).collect(), progress }))
    }
}

impl Usage {
    /// The bar goes before anything else is printed.
    pub fn read<T>(self, read: impl FnOnce(Vec<Source<'static>>) -> T) -> T {
        let outcome = read(self.sources);
        drop(self.progress);
        outcome
    }
}

/// Where a run leaves its packs and balances.
#[derive(clap::Args)]
pub struct Closing {
    /// Write what is left of packs and balances to this file, for the next run's --opening
    #[arg(long = "closing", id = "closing", value_name = "FILE", requires = "to", help_heading = "Terms")]
    pub path: Option<PathBuf>,
}

impl Closing {
    /// Checks the run before it starts, and gives the time at which it ends.
    pub fn prepare(&self, job: &Job) -> Result<Instant, Diagnostic> {
        self.path
            .iter()
            .try_for_each(|_| check_break(job.tariff, job.window.end, !job.wallets.is_empty()))?;
        Ok(job.window.end)
    }

    pub fn write(
        &self,
        tariff: &Tariff,
        bill: &Bill,
        statements: &[Statement],
        end: Instant,
    ) -> Result<(), Diagnostic> {
        self.path
            .iter()
            .try_for_each(|path| write_file(path, &|out| write_closing(out, tariff, bill, statements, end)))
    }
}
