//! Rows that are no mismatch, and may hide one. Each kind gets one warning for each currency.

use std::collections::BTreeMap;

use super::formats::Role;
use super::kinds::Kind;
use super::rows::Row;
use super::tally::{Basis, Reconciliation};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{Num, RoundMode, SHOWN_PLACES};
use crate::base::text::{Name, count, quote};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// More is billed than the cost that is checked.
    BilledMore,
    /// Usage that a commitment pays for has a cost of its own.
    BilledAgain,
    /// A savings plan's usage is billed at the on-demand price, and no row takes that off.
    NotNegated,
    /// The tariff has a price for an unpriced row's keys.
    Priceable,
    OtherUnit,
    UnlistedAccount,
}

pub struct Doubted {
    rows: u64,
    first: (Name, u64),
    /// What the warning says of the first row.
    detail: String,
    amount: Num,
}

pub type Doubts = BTreeMap<(Doubt, Name), Doubted>;

impl Reconciliation {
    /// `amount` is what is at stake. A negative one offsets other rows.
    pub(super) fn doubt(&mut self, doubt: Doubt, row: &Row, amount: &Num, detail: impl FnOnce() -> String) {
        let new = || Doubted { rows: 0, first: row.place(), detail: detail(), amount: Num::ZERO };
        let own = self.doubts.entry((doubt, row.currency().into())).or_insert_with(new);
        own.rows += u64::from(!amount.is_negative());
        own.amount += amount;
    }

    /// Looks at what a row asks to be paid, which may not be the cost that is checked.
    pub(super) fn doubt_payment(&mut self, row: &Row, billed: Option<&Num>) {
        let (cost, currency) = (&row.cost.clone().unwrap_or_default(), row.currency());
        if let Some(billed) = billed.filter(|billed| billed.is_positive() && *billed > cost) {
            let rounded = cost.round_to(&super::currency::smallest_unit(currency), RoundMode::HalfUp);
            if *billed != rounded || !self.accepts(currency, billed, cost) {
                self.doubt(Doubt::BilledMore, row, &(billed - cost), || quote(&row.columns.cost_title));
            }
        }
        // Without a tariff, each cost is checked, whatever it is for.
        if self.basis == Basis::Arithmetic && billed.is_none() {
            return;
        }
        let due = if row.has(Role::Billed) || row.columns.is_at_list_price { billed } else { Some(cost) };
        let Some(due) = due.filter(|due| !due.is_zero()) else { return };
        if row.is_offset_in_pairs() {
            self.doubt(Doubt::NotNegated, row, due, String::new);
        } else if due.is_positive() && row.kind(Basis::Usage) == Kind::Covered {
            self.doubt(Doubt::BilledAgain, row, due, String::new);
        }
    }

    pub(super) fn warn_of_doubts(&mut self) {
        for ((doubt, currency), own) in std::mem::take(&mut self.doubts) {
            let is_material = match doubt {
                Doubt::OtherUnit | Doubt::UnlistedAccount => true,
                Doubt::NotNegated if self.left_out > 0 => false,
                _ => own.amount > self.tolerance(&currency),
            };
            self.diagnostics.extend(is_material.then(|| own.warning(doubt, &currency)));
        }
    }
}

impl Doubted {
    fn warning(&self, doubt: Doubt, currency: &str) -> Diagnostic {
        let Doubted { first: (file, line), detail, .. } = self;
        let rows = format!("{}, first at {file}:{line}", count(self.rows, "row"));
        let amount = format!("{} {currency}", self.amount.round_places(SHOWN_PLACES));
        let amount = amount.trim();
        let (message, help) = match doubt {
            Doubt::BilledMore => (
                format!("`BilledCost` is above {detail} by {amount} on {rows}"),
                format!("only {detail} was checked: `--map cost=BilledCost` checks the other"),
            ),
            Doubt::BilledAgain => (
                format!("usage that a reservation or a savings plan covers costs {amount} on {rows}"),
                "it may be paid for twice. If these costs are amortized, check the actual ones".into(),
            ),
            Doubt::NotNegated => (
                format!("no row takes off {amount} of the usage that a savings plan covers on {rows}"),
                "look for `SavingsPlanNegation` rows that are missing".into(),
            ),
            Doubt::Priceable => (
                format!("{amount} of usage that the tariff has a price for is unpriced on {rows}: {detail}"),
                "`--default code=` checks rows by their keys alone, and `--default price=0` those without a unit price"
                    .into(),
            ),
            Doubt::OtherUnit => (
                format!("the quantity may not be in the tariff's unit on {rows}: {detail}"),
                "it is priced as it stands. If that is right, `--default unit=` leaves the column of units unread"
                    .into(),
            ),
            Doubt::UnlistedAccount => (
                format!("the accounts file lacks the account of {rows}"),
                format!(
                    "the tariff's default holds for {detail}: add a row for each account, or state what the others have with `--set`"
                ),
            ),
        };
        let code = if doubt == Doubt::UnlistedAccount { Code::UnlistedAccount } else { Code::Unchecked };
        Diagnostic::new(code, message).with_help(help)
    }
}
