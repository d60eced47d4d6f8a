//! The flags that several commands share.

use std::path::{Path, PathBuf};

use super::files::{check_distinct, is_dash};
use super::output::write_file;
use super::progress::Progress;
use crate::api::{Dataset, Format, Input, Report, Terms};
use crate::base::diag::{Diagnostic, Error};

/// Splits `name=value`.
pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.trim().into()))
}

/// The file at a path, or standard input for `-`.
pub fn input(path: &Path) -> Input<'static> {
    if is_dash(path) { Input::reader("standard input", std::io::stdin()) } else { Input::file(path) }
}

/// The files at some paths, with a folder standing for those in it, and the path of each of those files.
pub fn dataset(paths: &[PathBuf]) -> Result<(Dataset<'static>, Vec<PathBuf>), Error> {
    let (mut all, mut files) = (Dataset::new(), Vec::new());
    for path in paths {
        if path.is_dir() {
            let folder = Dataset::open(path)?;
            files.extend(folder.files().map(PathBuf::from));
            all = all.and(folder);
        } else {
            files.push(path.clone());
            all = all.and(input(path));
        }
    }
    Ok((all, files))
}

/// Passes the values of flags to the methods of a builder.
pub trait WithFlags: Sized {
    /// Calls `method` once for each value of a flag, and so not at all for a flag that was not given.
    fn with<V>(self, values: impl IntoIterator<Item = V>, method: impl Fn(Self, V) -> Self) -> Self {
        values.into_iter().fold(self, method)
    }

    fn with_texts<'v>(
        self,
        values: impl IntoIterator<Item = &'v String>,
        method: impl Fn(Self, &str) -> Self,
    ) -> Self {
        self.with(values, |builder, value| method(builder, value))
    }

    fn with_pairs(self, pairs: &[(String, String)], method: impl Fn(Self, &str, &str) -> Self) -> Self {
        self.with(pairs, |builder, (name, value)| method(builder, name, value))
    }

    fn with_file<'i>(self, path: &Option<PathBuf>, method: impl Fn(Self, Input<'i>) -> Self) -> Self {
        self.with(path, |builder, path| method(builder, input(path)))
    }

    fn with_switch(self, is_on: bool, method: impl Fn(Self) -> Self) -> Self {
        if is_on { method(self) } else { self }
    }
}

impl<Builder> WithFlags for Builder {}

/// The contract and the time to bill.
#[derive(clap::Args)]
#[command(next_help_heading = "Terms")]
pub struct TermFlags {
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

impl TermFlags {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.accounts.iter().chain(&self.purchases).chain(&self.opening)
    }

    pub fn terms(&self) -> Terms<'static> {
        Terms::new()
            .with_pairs(&self.set, Terms::set)
            .with_file(&self.accounts, Terms::accounts)
            .with_file(&self.purchases, Terms::purchases)
            .with_file(&self.opening, Terms::opening)
            .with_texts(&self.from, Terms::from)
            .with_texts(&self.to, Terms::to)
            .with_texts(&self.timezone, Terms::timezone)
            .with_switch(self.spread, Terms::spread)
            .with_switch(self.whole_history, Terms::whole_history)
    }
}

/// How usage files are read.
#[derive(clap::Args)]
#[command(next_help_heading = "Reading files")]
pub struct ReadFlags {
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

impl ReadFlags {
    /// Finds the files at `paths`, checks that no file of the run is named twice, and starts the progress bar.
    ///
    /// `other_inputs` and `outputs` are the files that the command reads and writes beside those of these flags.
    pub fn prepare<'a>(
        &'a self,
        terms: &'a TermFlags,
        paths: &[PathBuf],
        other_inputs: &[&'a PathBuf],
        outputs: &[&Option<PathBuf>],
    ) -> Result<(Dataset<'static>, Terms<'static>, Progress), Error> {
        let (dataset, files) = dataset(paths)?;
        let inputs =
            files.iter().chain(terms.files()).chain(&self.mapping).chain(other_inputs.iter().copied());
        check_distinct(inputs.map(PathBuf::as_path), outputs.iter().filter_map(|path| path.as_deref()))?;
        let progress = Progress::start(&files);
        let dataset = dataset
            .with_pairs(&self.map, Dataset::map)
            .with_pairs(&self.default, Dataset::default_value)
            .with_texts(&self.decimal, Dataset::decimal)
            .with_texts(&self.date_order, Dataset::date_order)
            .with_texts(&self.encoding, Dataset::encoding)
            .with_texts(&self.sheet, Dataset::sheet)
            .with_texts(&self.filters, Dataset::filter)
            .with_texts(&self.interval, Dataset::interval)
            .with_texts(&self.stamped, Dataset::stamped)
            .with_file(&self.mapping, Dataset::mapping)
            .with(progress.counter(), Dataset::progress);
        Ok((dataset, terms.terms().with(self.threads.map(usize::from), Terms::threads), progress))
    }
}

/// Where a run leaves its packs and balances.
#[derive(clap::Args)]
pub struct ClosingFlag {
    /// Write what is left of packs and balances to this file, for the next run's --opening
    #[arg(long = "closing", id = "closing", value_name = "FILE", requires = "to", help_heading = "Terms")]
    pub path: Option<PathBuf>,
}

impl ClosingFlag {
    pub fn add_to(&self, terms: Terms<'static>) -> Terms<'static> {
        terms.with_switch(self.path.is_some(), Terms::closing)
    }

    /// Writes the closing balances of a bill or a ledger, if the flag was given.
    pub fn write(&self, result: &impl Report) -> Result<(), Diagnostic> {
        self.path.iter().try_for_each(|path| write_file(path, &|out| result.write(Format::Balances, out)))
    }
}
