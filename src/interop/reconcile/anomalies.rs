//! Rows that are no mismatch, but may hide one. Each kind of anomaly gets one warning for each currency.

use std::collections::BTreeMap;

use super::formats::BillField;
use super::kinds::RowKind;
use super::result::{Basis, Reconciliation};
use super::row::BillRow;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{Num, RoundMode, SHOWN_PLACES};
use crate::base::text::{Name, count, quote};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Anomaly {
    /// The amount that is due is higher than the cost that is checked.
    BilledMore,
    /// Usage that a commitment pays for has a cost of its own.
    BilledAgain,
    /// A savings plan's usage is billed at the on-demand price, and no row takes that off.
    NotNegated,
    /// A row is unpriced, although the tariff has a price for its keys.
    Priceable,
    /// A row's unit may not be the one that the tariff's price is for.
    OtherUnit,
    /// The accounts file lacks a row's account, so options have their defaults.
    UnlistedAccount,
}

/// The rows with one kind of anomaly in one currency.
pub struct AnomalyTally {
    rows: u64,
    first: (Name, u64),
    /// What the warning says of the first row.
    detail: String,
    amount: Num,
}

/// By kind and currency.
pub type Anomalies = BTreeMap<(Anomaly, Name), AnomalyTally>;

impl Reconciliation {
    /// Records an anomaly of `row`. `amount` is the money at stake. A negative amount offsets other rows, and
    /// its row is not counted.
    pub(super) fn record_anomaly(
        &mut self,
        anomaly: Anomaly,
        row: &BillRow,
        amount: &Num,
        detail: impl FnOnce() -> String,
    ) {
        let new = || AnomalyTally { rows: 0, first: row.place(), detail: detail(), amount: Num::ZERO };
        let tally = self.anomalies.entry((anomaly, row.currency().into())).or_insert_with(new);
        tally.rows += u64::from(!amount.is_negative());
        tally.amount += amount;
    }

    /// Records anomalies in the amount that is due for `row`. `billed` is that amount, where the bill has it
    /// beside the cost that is checked.
    pub(super) fn check_amount_due(&mut self, row: &BillRow, billed: Option<&Num>) {
        let (cost, currency) = (&row.cost.clone().unwrap_or_default(), row.currency());
        if let Some(billed) = billed.filter(|billed| billed.is_positive() && *billed > cost) {
            let rounded = cost.round_to(&super::currency::smallest_unit(currency), RoundMode::HalfUp);
            if *billed != rounded || !self.accepts(currency, billed, cost) {
                self.record_anomaly(Anomaly::BilledMore, row, &(billed - cost), || {
                    quote(&row.columns.cost_title)
                });
            }
        }
        // Without a tariff, every cost is checked as quantity times price, whatever the row is for.
        if self.basis == Basis::Arithmetic && billed.is_none() {
            return;
        }
        let due =
            if row.has(BillField::Billed) || row.columns.is_at_list_price { billed } else { Some(cost) };
        let Some(due) = due.filter(|due| !due.is_zero()) else { return };
        if row.is_offset_in_pairs() {
            self.record_anomaly(Anomaly::NotNegated, row, due, String::new);
        } else if due.is_positive() && row.kind(Basis::Usage) == RowKind::Covered {
            self.record_anomaly(Anomaly::BilledAgain, row, due, String::new);
        }
    }

    pub(super) fn warn_of_anomalies(&mut self) {
        for ((anomaly, currency), tally) in std::mem::take(&mut self.anomalies) {
            let is_material = match anomaly {
                Anomaly::OtherUnit | Anomaly::UnlistedAccount => true,
                // `--where` may have filtered out the rows that negate the usage.
                Anomaly::NotNegated if self.left_out > 0 => false,
                _ => tally.amount > self.tolerance(&currency),
            };
            self.diagnostics.extend(is_material.then(|| tally.warning(anomaly, &currency)));
        }
    }
}

impl AnomalyTally {
    fn warning(&self, anomaly: Anomaly, currency: &str) -> Diagnostic {
        let AnomalyTally { first: (file, line), detail, .. } = self;
        let rows = format!("{}, first at {file}:{line}", count(self.rows, "row"));
        let amount = format!("{} {currency}", self.amount.round_places(SHOWN_PLACES));
        let amount = amount.trim();
        let (message, help) = match anomaly {
            Anomaly::BilledMore => (
                format!("`BilledCost` is above {detail} by {amount} on {rows}"),
                format!("only {detail} was checked: `--map cost=BilledCost` checks the other"),
            ),
            Anomaly::BilledAgain => (
                format!("usage that a reservation or a savings plan covers costs {amount} on {rows}"),
                "it may be paid for twice. If these costs are amortized, check the actual ones".into(),
            ),
            Anomaly::NotNegated => (
                format!("no row takes off {amount} of the usage that a savings plan covers on {rows}"),
                "look for `SavingsPlanNegation` rows that are missing".into(),
            ),
            Anomaly::Priceable => (
                format!("{amount} of usage that the tariff has a price for is unpriced on {rows}: {detail}"),
                "`--default code=` checks rows by their keys alone, and `--default price=0` those without a unit price"
                    .into(),
            ),
            Anomaly::OtherUnit => (
                format!("the quantity may not be in the tariff's unit on {rows}: {detail}"),
                "it is priced as it stands. If that is right, `--default unit=` leaves the column of units unread"
                    .into(),
            ),
            Anomaly::UnlistedAccount => (
                format!("the accounts file lacks the account of {rows}"),
                format!(
                    "the tariff's default holds for {detail}: add a row for each account, or state what the others have with `--set`"
                ),
            ),
        };
        let code = if anomaly == Anomaly::UnlistedAccount { Code::UnlistedAccount } else { Code::Unchecked };
        Diagnostic::new(code, message).with_help(help)
    }
}
