//! What changes between two tariffs, what that does to some usage, and the gate on a rise.

use std::io::{self, Write};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer};

use super::report::{PAGE_AND_JSON, decimal, opaque_debug, sealed::Writable, unsupported};
use super::terms::usage_and_terms;
use super::{Dataset, Format, Report, Tariff, Terms, View};
use crate::analysis::diff::epoch_replay::{EpochReplay, replay_all};
use crate::analysis::diff::gate::{breach, breach_with_usage};
use crate::analysis::diff::replay::Replay;
use crate::analysis::diff::{self as analysis, latest_change};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::Instant;
use crate::driver::RatingPlan;
use crate::report::diff as report;

/// What a change of prices means: for any usage, and for given usage if there is some.
///
/// As a [`Report`], it has the formats `Text`, `Markdown`, `Html` and `Json`.
///
/// ```
/// use tariffc::{Diff, Input, Tariff};
///
/// let text = "tariff \"API\"\ncurrency USD\ntimezone UTC\nbilled monthly\n\
///     usage { calls: amount }\ncharge api { bill sum(calls) at 2 USD }";
/// let old = Tariff::compile("old", text)?;
/// let new = Tariff::compile("new", &text.replace("2 USD", "3 USD"))?;
/// let usage = Input::rows(["time", "calls"], [["2026-01-05", "10"]]);
/// let diff = Diff::builder(&old, &new).usage(usage).fail_above("5%").run()?;
///
/// assert!(diff.has_changes());
/// assert_eq!(diff.totals(), Some((20.into(), 30.into())));
/// assert!(diff.breach().is_some_and(|why| why.contains("50")));
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Diff {
    /// The names of the old and the new tariff.
    names: [String; 2],
    changes: analysis::Diff,
    /// The usage under both sides, at its own dates.
    replay: Option<Replay>,
    /// The usage under the prices of each other stretch of time in which the sides differ.
    stretches: Vec<EpochReplay>,
    breach: Option<String>,
}

/// The settings of a [`Diff`].
#[must_use = "nothing is compared until `run` is called"]
pub struct DiffBuilder<'a> {
    sides: [&'a Tariff; 2],
    usage: Dataset<'a>,
    terms: Terms<'a>,
    limit: Option<String>,
}

impl<'a> DiffBuilder<'a> {
    usage_and_terms! {
        /// Adds usage to rate under both sides, or settings by which it is read.
    }

    /// Sets the largest rise that passes, as a percentage such as `5%`. [`Diff::breach`] gives the verdict.
    ///
    /// With usage, its total is judged. Without, the limit must hold for any usage.
    pub fn fail_above(self, percentage: &str) -> Self {
        DiffBuilder { limit: Some(percentage.into()), ..self }
    }

    /// Compares the tariffs, rates any usage under both, and judges any limit.
    pub fn run(self) -> Result<Diff, Error> {
        let limit = self.limit.as_deref().map(share).transpose()?;
        let tariffs = self.sides.map(|side| &*side.ir);
        let (request, sources) = self.terms.request(self.usage);
        let plans: [RatingPlan; 2] = request
            .resolve_each(&tariffs)?
            .try_into()
            .map_err(|_| Diagnostic::internal("each side has a plan"))?;
        let options = plans.each_ref().map(|plan| plan.job.contracts.common().clone());
        let changes = analysis::diff(tariffs, &options, plans[0].job.window)?;
        let (replay, stretches) = match sources.is_empty() {
            true => (None, Vec::new()),
            false => replay_all(&changes, plans, sources, limit.as_ref())
                .map(|(own, others)| (Some(own), others))?,
        };
        let breach = match (&limit, &replay) {
            (None, _) => None,
            (Some(limit), Some(replay)) => breach_with_usage(&changes, replay, &stretches, limit),
            (Some(limit), None) => breach(&changes, tariffs, &options, limit)?,
        };
        let (names, breach) =
            (self.sides.map(|side| side.name().into()), breach.as_ref().map(report::breach_in_words));
        Ok(Diff { names, changes, replay, stretches, breach })
    }
}

/// `5%` as 1/20.
fn share(percentage: &str) -> Result<Num, Diagnostic> {
    let number = percentage.strip_suffix('%').and_then(|number| Num::parse(number.trim()).ok());
    number.map(|number| &number * &Num::fraction(1, 100)).ok_or_else(|| {
        Diagnostic::new(Code::BadCall, format!("`--fail-above` cannot be {}", quote(percentage)))
            .with_help("write a percentage, such as 5%")
    })
}

impl Diff {
    /// Starts to describe a diff of two tariffs.
    pub fn builder<'a>(old: &'a Tariff, new: &'a Tariff) -> DiffBuilder<'a> {
        DiffBuilder { sides: [old, new], usage: Dataset::new(), terms: Terms::new(), limit: None }
    }

    /// Whether anything differs between the tariffs, or between their bills for the usage.
    pub fn has_changes(&self) -> bool {
        self.report().has_changes()
    }

    /// Why the change fails the limit of [`DiffBuilder::fail_above`]. `None` if it passes, or if no limit was set.
    pub fn breach(&self) -> Option<&str> {
        self.breach.as_deref()
    }

    /// The code of the currency in which both sides are compared.
    pub fn currency(&self) -> &str {
        &self.changes.currency
    }

    /// The old and the new total, if there is usage. Rows that only one side can price are in neither.
    pub fn totals(&self) -> Option<(Decimal, Decimal)> {
        let [old, new] = &self.replay.as_ref()?.totals;
        decimal(old).zip(decimal(new))
    }

    fn report(&self) -> report::DiffReport<'_> {
        report::DiffReport {
            names: self.names.each_ref().map(String::as_str),
            diff: &self.changes,
            replay: self.replay.as_ref(),
            stretches: &self.stretches,
        }
    }
}

impl Tariff {
    /// The versions before and after the latest change of this tariff, each pinned. `None` if there is no earlier version.
    ///
    /// With a date or time, later changes are left out.
    ///
    /// ```
    /// use tariffc::{Diff, Tariff};
    ///
    /// let (old, new) = Tariff::built_in("tencent/leb")?.latest_change(Some("2022-06-01"))?.unwrap();
    /// assert_eq!((old.name(), new.name()), ("tencent/leb@2022-01-03", "tencent/leb@2022-01-04"));
    /// assert!(Diff::builder(&old, &new).run()?.has_changes());
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn latest_change(&self, until: Option<&str>) -> Result<Option<(Tariff, Tariff)>, Error> {
        let newest = until.map_or(Ok(self.ir.versions.len() - 1), |date| self.version_on(date))?;
        let Some(index) = latest_change(&self.ir, newest) else { return Ok(None) };
        let (calendar, change) = (&self.ir.calendar, self.ir.versions[index].from);
        // The old side is named after the last period that it prices.
        let before = calendar.period_of(change.plus(&Num::int(-1)).unwrap_or(Instant::MIN)).start;
        let side = |version, date| self.at_version(version, &calendar.zone.short(date));
        Ok(Some((side(index - 1, before), side(index, change))))
    }
}

impl Report for Diff {
    fn diagnostics(&self) -> &[Diagnostic] {
        self.replay.as_ref().map_or(&[], |replay| &replay.diagnostics)
    }
}

impl Writable for Diff {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        let format = view.format_of("a diff")?;
        match format.medium() {
            Some(medium) => Ok(report::page(&self.report(), medium, report::ListLimit::new(view.shows_all))
                .write(out, medium)),
            None if format == Format::Json => Ok(report::write_json(out, &self.report())),
            None => Err(unsupported(format, "a diff", &PAGE_AND_JSON)),
        }
    }
}

impl Serialize for Diff {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.report()).serialize(serializer)
    }
}

opaque_debug!(Diff, "tariffs", |diff| diff.names);
opaque_debug!(DiffBuilder<'_>, "tariffs", |builder| builder.sides);
