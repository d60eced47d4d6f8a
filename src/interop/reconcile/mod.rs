//! Checks a provider's bill: its own arithmetic, its prices against a tariff, or its amounts against metered usage.

mod causes;
mod columns;
mod currency;
mod defaults;
mod doubts;
mod drift;
mod dues;
mod footer;
mod formats;
mod kinds;
mod line;
mod metered;
mod pricer;
mod reading;
mod repriced;
mod rows;
mod slips;
mod tally;
mod units;

pub use tally::{Basis, Mismatch, Reconciliation};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::count;
use crate::driver::{Plan, Sharing, rate_together};
use crate::input::{Hints, Source};
use kinds::Kind;
use pricer::Pricer;
use rows::Row;
use tally::Reason;

const CORRECTION: &str = "a correction of an earlier period";

/// How to read and judge a bill.
pub struct Audit {
    pub renames: Vec<(String, String)>,
    pub defaults: Vec<(String, String)>,
    pub hints: Hints,
    /// `None` stands for the smallest unit of each currency.
    pub tolerance: Option<Num>,
    /// How many of the largest mismatches are kept.
    pub kept: usize,
}

pub fn reconcile(
    audit: &Audit,
    bill: Vec<Source>,
    plan: Option<&Plan>,
    usage: Vec<Source>,
) -> Result<Reconciliation, Error> {
    let basis = match plan {
        None => Basis::Arithmetic,
        Some(_) if usage.is_empty() => Basis::Tariff,
        Some(_) => Basis::Usage,
    };
    let mut result = Reconciliation::new(basis, audit.tolerance.clone(), audit.kept);
    match plan {
        None => reading::read(audit, bill, None, &mut result, &mut check_arithmetic)?,
        Some(plan) if basis == Basis::Tariff => repriced::check(audit, bill, plan, &mut result)?,
        Some(plan) => {
            let billed = metered::read(audit, bill, plan, &mut result)?;
            for outcome in rate_together(std::slice::from_ref(plan), Sharing::EachItsOwn, usage)? {
                metered::compare(&billed, &outcome.bill?, &Pricer::new(&plan.0), &mut result);
            }
        }
    }
    result.tariff = plan.map(|(job, _)| job.tariff.title.clone());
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
    result.warn_of_doubts();
    result.warn_of_drift();
    result.sort();
    Ok(result)
}

fn check_arithmetic(row: &Row, result: &mut Reconciliation) -> Result<(), Reason> {
    let cost = row.cost.as_ref().ok_or("no cost")?;
    let price = row.price.as_ref().ok_or("no unit price")?;
    if row.exchange.is_none() && !currency::agree(row.price_currency, row.currency()) {
        return Err("its price and its cost are in different currencies".into());
    }
    let product = price * &row.quantity.as_ref().ok_or("no quantity")?.0;
    let expected = row.exchange.iter().fold(product, |product, rate| &product * rate);
    if !result.accepts(row.currency(), cost, &expected) {
        // The known formats let these stand apart from their quantity and price.
        match row.kind(Basis::Arithmetic) {
            _ if row.is_correction() => return Err(CORRECTION.into()),
            kind @ Kind::Rounding => kind.check()?,
            kind @ Kind::TaxOrCredit if cost.is_negative() && row.columns.format.is_some() => kind.check()?,
            _ => {}
        }
    }
    let tolerance = result.tolerance(row.currency());
    result.judge(row.currency(), (cost, &expected), 1, || Mismatch {
        cause: causes::of_product(cost, &expected, &tolerance),
        ..row.mismatch()
    });
    Ok(())
}
