//! The terms that every kind of run shares, and their translation for the driver.

use std::fmt;

use super::input::into_sources;
use super::{Dataset, Input};
use crate::base::diag::{Code, Diagnostic};
use crate::base::time::Instant;
use crate::driver::{Request, check_carry_over};
use crate::engine::Job;
use crate::input::Source;

/// The contract and the time to bill. Ratings, ledgers, diffs, comparisons, reconciliations and queries all take them.
///
/// Values are written as in a tariff or a file, and are checked when the run starts.
///
/// ```
/// use tariffc::{Input, Tariff, Terms};
///
/// let terms = Terms::new()
///     .set("mode", "traffic")
///     .accounts(Input::bytes("accounts.csv", "account,mode\nb,bandwidth\n"))
///     .from("2022-01-04")
///     .to("2022-01-05");
/// let usage = Input::rows(["time", "account", "region", "bandwidth"], [["2022-01-04 20:00", "b", "MO", "50"]]);
/// let bill = Tariff::built_in("tencent/leb")?.rating().terms(terms).usage(usage).run()?;
/// assert_eq!(bill.total().to_string(), "20.49");
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct Terms<'a> {
    options: Vec<(String, String)>,
    accounts: Option<Input<'a>>,
    purchases: Option<Input<'a>>,
    opening: Option<Input<'a>>,
    from: Option<String>,
    to: Option<String>,
    timezone: Option<String>,
    threads: Option<usize>,
    pub(super) spreads: bool,
    is_whole_history: bool,
    pub(super) closes: bool,
}

impl<'a> Terms<'a> {
    /// The tariff's own defaults, over all time.
    pub fn new() -> Terms<'a> {
        Terms::default()
    }

    /// Sets an option of the tariff for every account.
    pub fn set(mut self, option: &str, value: &str) -> Self {
        self.options.push((option.into(), value.into()));
        self
    }

    /// Reads options for each account: `account`, perhaps `from`, and a column for each option. They win over [`set`](Self::set).
    pub fn accounts(self, file: Input<'a>) -> Self {
        Terms { accounts: Some(file), ..self }
    }

    /// Reads the packs that were bought: `account`, `time`, `pack` and `size`.
    pub fn purchases(self, file: Input<'a>) -> Self {
        Terms { purchases: Some(file), ..self }
    }

    /// Starts from the packs and balances that an earlier run wrote as [`Format::Balances`](crate::Format::Balances).
    pub fn opening(self, file: Input<'a>) -> Self {
        Terms { opening: Some(file), ..self }
    }

    /// Lets a bill or a ledger be written as [`Format::Balances`](crate::Format::Balances), for the next run to open with.
    ///
    /// The run needs [`to`](Self::to), and fails at once if balances cannot be handed on at that time.
    pub fn closing(self) -> Self {
        Terms { closes: true, ..self }
    }

    /// Bills from this date or time on.
    pub fn from(self, time: &str) -> Self {
        Terms { from: Some(time.into()), ..self }
    }

    /// Bills up to this date or time, which is left out.
    pub fn to(self, time: &str) -> Self {
        Terms { to: Some(time.into()), ..self }
    }

    /// Names the zone of times without an offset, where that is not the tariff's.
    pub fn timezone(self, zone: &str) -> Self {
        Terms { timezone: Some(zone.into()), ..self }
    }

    /// Shares an amount out evenly over time where its span crosses the end of a period.
    pub fn spread(self) -> Self {
        Terms { spreads: true, ..self }
    }

    /// Says that no usage came before or after these rows, for a tariff that looks at other periods.
    pub fn whole_history(self) -> Self {
        Terms { is_whole_history: true, ..self }
    }

    /// Uses at most this many threads, rather than one on each core. The result is the same.
    pub fn threads(self, threads: usize) -> Self {
        Terms { threads: Some(threads), ..self }
    }

    /// Both sets of terms. Where a setting has one value, that of `later` holds.
    pub(super) fn and(mut self, later: Terms<'a>) -> Terms<'a> {
        self.options.extend(later.options);
        Terms {
            options: self.options,
            accounts: later.accounts.or(self.accounts),
            purchases: later.purchases.or(self.purchases),
            opening: later.opening.or(self.opening),
            from: later.from.or(self.from),
            to: later.to.or(self.to),
            timezone: later.timezone.or(self.timezone),
            threads: later.threads.or(self.threads),
            spreads: later.spreads || self.spreads,
            is_whole_history: later.is_whole_history || self.is_whole_history,
            closes: later.closes || self.closes,
        }
    }

    /// The driver's request for these terms and this usage, and the sources of the usage.
    pub(super) fn request(self, usage: Dataset<'a>) -> (Request<'a>, Vec<Source<'a>>) {
        let request = Request {
            settings: self.options,
            accounts: self.accounts.map(Input::into_source),
            purchases: self.purchases.map(Input::into_source),
            opening: self.opening.map(Input::into_source),
            from: self.from,
            to: self.to,
            timezone: self.timezone,
            threads: self.threads,
            spread: self.spreads,
            is_whole: self.is_whole_history,
            renames: usage.renames,
            defaults: usage.defaults,
            hints: usage.hints,
            mapping: usage.mapping.map(Input::into_source),
            progress: usage.progress,
            notes: usage.warnings,
            ..Request::default()
        };
        (request, into_sources(usage.inputs))
    }
}

impl fmt::Debug for Terms<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Terms { options, from, to, .. } = self;
        f.debug_struct("Terms")
            .field("options", options)
            .field("from", from)
            .field("to", to)
            .finish_non_exhaustive()
    }
}

/// The time of a job's closing balances. It is an error if a next run could not start then.
pub(super) fn closing_time(job: &Job) -> Result<Instant, Diagnostic> {
    if job.window.end == Instant::MAX {
        return Err(Diagnostic::new(Code::BadCall, "`--closing` needs `--to`")
            .with_help("say when this run ends and the next one starts"));
    }
    check_carry_over(job.tariff, job.window.end, !job.wallets.is_empty())?;
    Ok(job.window.end)
}

/// Gives a builder with the fields `usage` and `terms` the two methods that add to them.
macro_rules! usage_and_terms {
    ($(#[$usage:meta])*) => {
        $(#[$usage])*
        pub fn usage(self, usage: impl Into<Dataset<'a>>) -> Self {
            Self { usage: self.usage.and(usage), ..self }
        }

        /// Adds terms to any that were given before. Of two values for a setting such as `to`, the later one holds.
        pub fn terms(self, terms: Terms<'a>) -> Self {
            Self { terms: self.terms.and(terms), ..self }
        }
    };
}
pub(super) use usage_and_terms;
