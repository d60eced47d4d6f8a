//! The flags that several commands share.

use std::path::{Path, PathBuf};

use crate::rate::{Request, Source};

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
    /// Read options for each account from a CSV file: account, perhaps from, and a column for each option
    #[arg(long, value_name = "FILE")]
    pub accounts: Option<PathBuf>,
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
    pub fn request(&self) -> Request<'static> {
        Request {
            settings: self.set.clone(),
            accounts: self.accounts.as_deref().map(source),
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
#[command(next_help_heading = "Reading usage")]
pub struct Reading {
    /// Read a field from another column, perhaps with a unit: --map 'traffic=Flux (MB)'
    #[arg(long, value_name = "FIELD=COLUMN", value_parser = pair)]
    map: Vec<(String, String)>,
    /// Give a field one value where its column is missing
    #[arg(long, value_name = "FIELD=VALUE", value_parser = pair)]
    default: Vec<(String, String)>,
    /// Use at most this many threads [default: one on each core]
    #[arg(long, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
}

impl Reading {
    pub fn request(&self, terms: &Terms) -> Request<'static> {
        Request {
            renames: self.map.clone(),
            defaults: self.default.clone(),
            threads: self.threads.map(usize::from),
            ..terms.request()
        }
    }
}
