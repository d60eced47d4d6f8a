//! Checks a bill against itself: each row's cost must be its quantity times its unit price.

use super::kinds::RowKind;
use super::result::{Basis, Mismatch, Reconciliation, UnpricedReason};
use super::row::BillRow;
use super::{CORRECTION, causes, currency};

/// Checks `row`, or returns why the row is unpriced.
pub fn check(row: &BillRow, result: &mut Reconciliation) -> Result<(), UnpricedReason> {
    let cost = row.cost.as_ref().ok_or("no cost")?;
    let price = row.price.as_ref().ok_or("no unit price")?;
    if row.exchange.is_none() && !currency::agree(row.price_currency, row.currency()) {
        return Err("its price and its cost are in different currencies".into());
    }
    let product = price * &row.quantity.as_ref().ok_or("no quantity")?.0;
    let expected = row.exchange.iter().fold(product, |product, rate| &product * rate);
    if !result.accepts(row.currency(), cost, &expected) {
        // The known formats allow corrections, rounding adjustments and credits to differ from quantity times
        // price.
        match row.kind(Basis::Arithmetic) {
            _ if row.is_correction() => return Err(CORRECTION.into()),
            kind @ RowKind::Rounding => kind.check()?,
            kind @ RowKind::TaxOrCredit if cost.is_negative() && row.columns.format.is_some() => {
                kind.check()?
            }
            _ => {}
        }
    }
    let tolerance = result.tolerance(row.currency());
    result.compare_amounts(row.currency(), (cost, &expected), 1, || Mismatch {
        cause: causes::of_product(cost, &expected, &tolerance),
        ..row.mismatch()
    });
    Ok(())
}
