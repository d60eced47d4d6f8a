//! Checks a provider's bill, in one of three ways:
//!
//! - Without a tariff, each row's cost must be its quantity times its unit price (`arithmetic`).
//! - With a tariff, each row's quantity is priced again at the tariff's prices (`repriced`).
//! - With a tariff and usage, the usage is rated, and its lines are compared with the bill (`metered`).
//!
//! A row that cannot be checked is counted as unpriced, with the reason. `causes` looks for the billing error
//! behind each mismatch.

mod anomalies;
mod arithmetic;
mod causes;
mod columns;
mod currency;
mod defaults;
mod drift;
mod expected;
mod footer;
mod formats;
mod hypotheses;
mod kinds;
mod metered;
mod pricer;
mod reading;
mod repriced;
mod result;
mod row;
mod scope;
mod units;

pub use result::{Basis, Mismatch, Reconciliation};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::count;
use crate::driver::{RatingPlan, RowCoverage, rate_together};
use crate::input::{ReadOptions, Source};
use pricer::Pricer;

/// The reason for leaving a correction unpriced.
const CORRECTION: &str = "a correction of an earlier period";

/// How to read a bill, and how strictly to compare it.
pub struct AuditOptions {
    /// Pairs of a field and the title of its column, from `--map`.
    pub renames: Vec<(String, String)>,
    /// Pairs of a field and its value in every row, from `--default`.
    pub defaults: Vec<(String, String)>,
    pub hints: ReadOptions,
    /// The largest difference that still matches. `None` stands for the minor unit of each currency.
    pub tolerance: Option<Num>,
    /// How many of the largest mismatches are kept.
    pub kept: usize,
}

/// Checks `bill`: against rated `usage` if there is any, else against the tariff of `plan`, else against its
/// own arithmetic.
pub fn reconcile(
    options: &AuditOptions,
    bill: Vec<Source>,
    plan: Option<&RatingPlan>,
    usage: Vec<Source>,
) -> Result<Reconciliation, Error> {
    let basis = match plan {
        None => Basis::Arithmetic,
        Some(_) if usage.is_empty() => Basis::Tariff,
        Some(_) => Basis::Usage,
    };
    let mut result = Reconciliation::new(basis, options.tolerance.clone(), options.kept);
    match plan {
        None => reading::read(options, bill, None, &mut result, &mut arithmetic::check)?,
        Some(plan) if basis == Basis::Tariff => repriced::check(options, bill, plan, &mut result)?,
        Some(plan) => {
            let billed = metered::read(options, bill, plan, &mut result)?;
            for outcome in rate_together(std::slice::from_ref(plan), RowCoverage::AllPriceable, usage)? {
                metered::compare(&billed, &outcome.bill?, &Pricer::new(&plan.job), &mut result);
            }
        }
    }
    result.tariff = plan.map(|plan| plan.job.tariff.title.clone());
    if result.matched + result.mismatched == 0 {
        let help = match result.reasons.keys().next() {
            Some(reason) => {
                format!("it has {}, and they are unpriced: {reason}", count(result.unpriced, "row"))
            }
            None => "it has no rows, or `--where` leaves none".into(),
        };
        result
            .diagnostics
            .push(Diagnostic::new(Code::Unchecked, "nothing on the bill could be checked").with_help(help));
    }
    result.warn_of_anomalies();
    result.warn_of_drift();
    result.sort();
    Ok(result)
}
