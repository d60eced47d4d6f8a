//! What a row of a bill is for. Only plain usage is priced at a tariff's prices.

use super::formats::Role;
use super::rows::Row;
use super::tally::{Basis, Reason};
use crate::base::num::Num;
use crate::base::text::fold;

const TAXES: [&str; 9] = ["tax", "taxes", "vat", "gst", "hst", "mwst", "ust", "tva", "iva"];
const CREDITS: [&str; 4] = ["credit", "refund", "discount", "negation"];

/// Categories of what a commitment costs, whatever is used.
const FEES: [&str; 7] = [
    "rifee",
    "savingsplanrecurringfee",
    "savingsplanupfrontfee",
    "unusedreservation",
    "unusedsavingsplan",
    "unusedcommitment",
    "unusedbenefits",
];
const COMMITTED: [&str; 5] = ["reservation", "reserved", "savingsplan", "committed", "commitmentbased"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Usage,
    /// Usage that a reservation or a savings plan pays for.
    Covered,
    /// Usage at a market price.
    Spot,
    CommitmentFee,
    /// What makes the rows add up to the invoice.
    Rounding,
    TaxOrCredit,
}

impl Kind {
    /// Refuses a row that no tariff's price applies to.
    pub fn check(self) -> Result<(), Reason> {
        Err(match self {
            Kind::Usage => return Ok(()),
            Kind::Covered => "usage that a reservation or a savings plan covers",
            Kind::Spot => "usage at a spot price",
            Kind::CommitmentFee => "the fee of a reservation or a savings plan",
            Kind::Rounding => "the rounding of the invoice",
            Kind::TaxOrCredit => "tax, a credit, a refund or a discount",
        }
        .into())
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

pub fn is_tax(word: &str) -> bool {
    TAXES.contains(&fold(word).as_str())
}

pub fn is_tax_or_credit(word: &str) -> bool {
    is_tax(word) || CREDITS.contains(&fold(word).trim_end_matches('s'))
}

impl Row<'_> {
    pub fn is_correction(&self) -> bool {
        self.text(Role::Class).eq_ignore_ascii_case("correction")
    }

    /// Whether it is a savings plan's usage at the on-demand price, or the row that takes that off.
    pub fn is_offset_in_pairs(&self) -> bool {
        let category = self.text(Role::Category);
        ["SavingsPlanCoveredUsage", "SavingsPlanNegation"]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(category))
    }

    pub fn kind(&self, basis: Basis) -> Kind {
        let category = fold(self.text(Role::Category));
        let kind = if self.columns.prices_models { Kind::Usage } else { self.model(&category) };
        // A cost at the list price is the same whoever pays for the usage.
        let is_at_list_price = basis != Basis::Usage
            && self.columns.is_at_list_price
            && self.has(Role::Billed)
            && self.cost.as_ref().is_some_and(Num::is_positive);
        match kind {
            Kind::Usage | Kind::Covered | Kind::Spot
                if category != "discountedusage" && self.is_tax_or_credit(&category) =>
            {
                Kind::TaxOrCredit
            }
            Kind::Covered if is_at_list_price => Kind::Usage,
            kind => kind,
        }
    }

    fn model(&self, category: &str) -> Kind {
        let [model, detail] = [Role::Model, Role::Detail].map(|role| fold(self.text(role)));
        let has_commitment = !self.text(Role::Commitment).is_empty();
        let is_committed = COMMITTED.contains(&model.as_str()) || detail == "used";
        match category {
            "roundingadjustment" => Kind::Rounding,
            _ if FEES.contains(&category) || detail == "unused" => Kind::CommitmentFee,
            "purchase" | "fee" if is_committed || has_commitment => Kind::CommitmentFee,
            // It is billed at the on-demand price, and another row takes that off.
            "savingsplancoveredusage" => Kind::Usage,
            "discountedusage" => Kind::Covered,
            _ if is_committed || (has_commitment && model.is_empty()) => Kind::Covered,
            _ if ["spot", "dynamic"].contains(&model.as_str()) || detail.contains("spotusage") => Kind::Spot,
            _ => Kind::Usage,
        }
    }

    fn is_tax_or_credit(&self, category: &str) -> bool {
        // A name such as `Credit card API` is no credit, if it has a quantity and costs something.
        let is_paid_use = self.quantity.is_some() && self.cost.as_ref().is_some_and(Num::is_positive);
        let is_bare = self.quantity.is_none() && !self.names_charge();
        is_tax_or_credit(category)
            || words(self.text(Role::Category)).any(is_tax)
            || (!is_paid_use && CREDITS.iter().any(|word| category.contains(word)))
            || (is_bare && words(self.text(Role::Description)).any(is_tax_or_credit))
            || words(self.label).any(is_tax_or_credit)
    }
}
