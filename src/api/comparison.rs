//! The same usage under several plans.

use std::io::{self, Write};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer};

use super::report::{PAGE_AND_JSON, decimal, opaque_debug, sealed::Writable, unsupported};
use super::terms::usage_and_terms;
use super::{Dataset, Format, Report, Tariff, Terms, View};
use crate::analysis::diff::plans;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::report::diff::ListLimit;
use crate::report::plans as report;

/// What some usage costs under each of several plans. A plan is a tariff, perhaps with some options fixed.
///
/// As a [`Report`], it has the formats `Text`, `Markdown`, `Html` and `Json`, which also rank the plans for each account.
///
/// ```
/// use tariffc::{Comparison, Input, Tariff};
///
/// let tariff = Tariff::built_in("tencent/leb")?;
/// let usage = Input::rows(["time", "region", "traffic", "bandwidth"], [["2022-01-04 20:00", "MO", "22.5", "50"]]);
/// let comparison = Comparison::builder([&tariff]).vary("mode").usage(usage).run()?;
///
/// assert_eq!(comparison.cheapest(), Some("mode=traffic"));
/// assert_eq!(comparison.total("mode=bandwidth"), Some("20.49".parse().unwrap()));
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Comparison(plans::PlanComparison);

/// The settings of a [`Comparison`].
#[must_use = "nothing is rated until `run` is called"]
pub struct ComparisonBuilder<'a> {
    tariffs: Vec<&'a Tariff>,
    usage: Dataset<'a>,
    terms: Terms<'a>,
    varied: Vec<String>,
}

impl<'a> ComparisonBuilder<'a> {
    usage_and_terms! {
        /// Adds usage to rate under each plan, or settings by which it is read.
    }

    /// Makes a plan for each choice of an option, as in `mode`, or for each value listed, as in `commit=100,500`.
    pub fn vary(mut self, option: &str) -> Self {
        self.varied.push(option.into());
        self
    }

    /// Rates the usage under every plan, in one pass.
    pub fn run(self) -> Result<Comparison, Error> {
        let (request, sources) = self.terms.request(self.usage);
        if sources.is_empty() {
            let error = Diagnostic::new(Code::BadCall, "there is no usage to compare the plans on");
            return Err(error.with_help("add `--usage`").into());
        }
        let named: Vec<_> = self.tariffs.iter().map(|tariff| (tariff.name().into(), &*tariff.ir)).collect();
        plans::compare(plans::candidates(&named, &self.varied)?, request, sources).map(Comparison)
    }
}

impl Comparison {
    /// Starts to describe a comparison of these tariffs. Give each its own [`name`](Tariff::name).
    pub fn builder<'a>(tariffs: impl IntoIterator<Item = &'a Tariff>) -> ComparisonBuilder<'a> {
        let tariffs = tariffs.into_iter().collect();
        ComparisonBuilder { tariffs, usage: Dataset::new(), terms: Terms::new(), varied: Vec::new() }
    }

    /// The code of the currency in which the plans are compared.
    pub fn currency(&self) -> &str {
        &self.0.currency
    }

    /// The label of each plan: the name of its tariff if there are several, and the options that are varied.
    pub fn plans(&self) -> impl Iterator<Item = &str> {
        self.0.plans.iter().map(|plan| &*plan.label)
    }

    /// What all accounts cost on one plan. `None` if that plan cannot bill all of the usage, or no plan has that label.
    pub fn total(&self, plan: &str) -> Option<Decimal> {
        let index = self.plans().position(|label| label == plan)?;
        decimal(self.0.overall().totals.get(index)?.as_ref().ok()?)
    }

    /// The label of the cheapest plan for all accounts together, if any plan can bill all of the usage.
    pub fn cheapest(&self) -> Option<&str> {
        let index = self.0.overall().ranking().first()?.0;
        self.plans().nth(index)
    }
}

impl Report for Comparison {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }
}

impl Writable for Comparison {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        let format = view.format_of("a comparison")?;
        match format.medium() {
            Some(medium) => Ok(report::page(&self.0, ListLimit::new(view.shows_all)).write(out, medium)),
            None if format == Format::Json => Ok(report::write_json(out, &self.0)),
            None => Err(unsupported(format, "a comparison", &PAGE_AND_JSON)),
        }
    }
}

impl Serialize for Comparison {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.0).serialize(serializer)
    }
}

opaque_debug!(Comparison, "cheapest", |comparison| comparison.cheapest());
opaque_debug!(ComparisonBuilder<'_>, "tariffs", |builder| builder.tariffs);
