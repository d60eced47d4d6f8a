//! The check of a provider's bill.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::report::{PAGE_AND_JSON, opaque_debug, sealed::Writable, unsupported};
use super::terms::usage_and_terms;
use super::{Dataset, Format, Report, Tariff, Terms, View};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::quote;
use crate::driver::Request;
use crate::input::ReadOptions;
use crate::interop::reconcile::{self, AuditOptions};
use crate::report::reconciliation as report;

const DEFAULT_MAX_MISMATCHES: usize = 10_000;

/// How a provider's bill holds up. The bill is FOCUS, an AWS Cost and Usage Report, an Azure export, or any table.
///
/// A bill alone is checked against its own quantities and prices. With a tariff, its quantities are priced again.
/// With a tariff and usage, its amounts are compared with our own bill for each account, period and charge.
///
/// As a [`Report`], it has the formats `Text`, `Markdown`, `Html` and `Json`.
///
/// ```
/// use tariffc::{Input, Reconciliation};
///
/// let bill = Input::bytes("bill.csv", "quantity,price,cost,currency\n10,0.50,5.00,USD\n10,0.50,5.90,USD\n");
/// let result = Reconciliation::builder(bill).tolerance("0.05").run()?;
/// assert_eq!((result.matched(), result.mismatched(), result.unpriced()), (1, 1, 0));
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Reconciliation(reconcile::Reconciliation);

/// The settings of a [`Reconciliation`].
#[must_use = "nothing is checked until `run` is called"]
pub struct ReconciliationBuilder<'a> {
    bill: Dataset<'a>,
    tariff: Option<&'a Tariff>,
    usage: Dataset<'a>,
    terms: Terms<'a>,
    tolerance: Option<String>,
    max_mismatches: usize,
}

impl<'a> ReconciliationBuilder<'a> {
    /// Prices the bill's quantities, or the usage, with this tariff.
    pub fn tariff(self, tariff: &'a Tariff) -> Self {
        ReconciliationBuilder { tariff: Some(tariff), ..self }
    }

    usage_and_terms! {
        /// Adds your own usage to rate with the tariff, or settings by which it is read. The bill has its own settings.
    }

    /// Sets the largest difference that still matches, in the bill's currency. The default is its smallest unit.
    pub fn tolerance(self, amount: &str) -> Self {
        ReconciliationBuilder { tolerance: Some(amount.into()), ..self }
    }

    /// Lists only this many of the largest mismatches. The default is 10,000. Counts and sums include them all.
    pub fn max_mismatches(self, max_mismatches: usize) -> Self {
        ReconciliationBuilder { max_mismatches, ..self }
    }

    /// Lists every mismatch.
    pub fn all(self) -> Self {
        self.max_mismatches(usize::MAX)
    }

    /// Reads the bill and checks it.
    pub fn run(self) -> Result<Reconciliation, Error> {
        let tolerance = self.tolerance.as_deref().map(tolerance).transpose()?;
        let (request, usage) = self.terms.request(self.usage);
        let without_tariff = |message| {
            Err(Diagnostic::new(Code::BadCall, message).with_help("name it with `--tariff`").into())
        };
        match self.tariff {
            None if request.has_terms() => {
                return without_tariff("options, packs and dates are for a tariff");
            }
            None if !usage.is_empty() => return without_tariff("usage needs a tariff to rate it"),
            _ => {}
        }
        let (mut reading, bill) = Terms::new().request(self.bill);
        reading.read_mapping()?;
        let mut hints = ReadOptions { progress: reading.progress, ..ReadOptions::default() };
        reading.hints.iter().try_for_each(|(name, value)| hints.set(name, value))?;
        // The run has one zone for times without an offset, which the bill's mapping may name.
        let request = Request { timezone: request.timezone.or(reading.timezone), ..request };
        let plan = self.tariff.map(|tariff| request.resolve(&tariff.ir)).transpose()?;
        let audit = AuditOptions {
            renames: reading.renames,
            defaults: reading.defaults,
            hints,
            tolerance,
            kept: self.max_mismatches,
        };
        let mut result = reconcile::reconcile(&audit, bill, plan.as_ref(), usage)?;
        result.diagnostics.splice(..0, reading.notes);
        Ok(Reconciliation(result))
    }
}

fn tolerance(text: &str) -> Result<Num, Diagnostic> {
    Num::parse(text).ok().filter(|amount| !amount.is_negative()).ok_or_else(|| {
        Diagnostic::new(Code::BadCall, format!("`--tolerance` cannot be {}", quote(text)))
            .with_help("write an amount, such as 0.01")
    })
}

impl Reconciliation {
    /// Starts to describe a check of this bill. [`Dataset::map`] names its columns where its format is not a known one.
    pub fn builder<'a>(bill: impl Into<Dataset<'a>>) -> ReconciliationBuilder<'a> {
        let (tariff, usage, terms, tolerance) = Default::default();
        ReconciliationBuilder {
            bill: bill.into(),
            tariff,
            usage,
            terms,
            tolerance,
            max_mismatches: DEFAULT_MAX_MISMATCHES,
        }
    }

    /// How many amounts lie within the tolerance. An amount is a row or, with usage, a group of rows that is compared.
    pub fn matched(&self) -> u64 {
        self.0.matched
    }

    /// How many amounts differ by more than the tolerance.
    pub fn mismatched(&self) -> u64 {
        self.0.mismatched
    }

    /// How many rows could not be checked. They are neither matched nor mismatched.
    pub fn unpriced(&self) -> u64 {
        self.0.unpriced
    }
}

impl Report for Reconciliation {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.0.diagnostics
    }
}

impl Writable for Reconciliation {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        let format = view.format_of("a reconciliation")?;
        match format.medium() {
            Some(medium) => Ok(report::page(&self.0).write(out, medium)),
            None if format == Format::Json => Ok(report::write_json(out, &self.0)),
            None => Err(unsupported(format, "a reconciliation", &PAGE_AND_JSON)),
        }
    }
}

impl Serialize for Reconciliation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.0).serialize(serializer)
    }
}

opaque_debug!(Reconciliation, "mismatched", |result| result.mismatched());
opaque_debug!(ReconciliationBuilder<'_>, "tariff", |builder| builder.tariff);
