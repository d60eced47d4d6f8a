//! Classifies the rows of a bill. Only plain usage is checked against a tariff's prices.

use super::formats::BillField;
use super::result::{Basis, UnpricedReason};
use super::row::BillRow;
use crate::base::num::Num;
use crate::base::text::normalize_name;

const TAXES: [&str; 9] = ["tax", "taxes", "vat", "gst", "hst", "mwst", "ust", "tva", "iva"];
const CREDITS: [&str; 4] = ["credit", "refund", "discount", "negation"];

/// The categories of rows that bill a commitment itself, whatever is used.
const FEES: [&str; 7] = [
    "rifee",
    "savingsplanrecurringfee",
    "savingsplanupfrontfee",
    "unusedreservation",
    "unusedsavingsplan",
    "unusedcommitment",
    "unusedbenefits",
];
/// The pricing models of usage under a commitment.
const COMMITTED: [&str; 5] = ["reservation", "reserved", "savingsplan", "committed", "commitmentbased"];

/// What a row of a bill charges for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Usage,
    /// Usage that a reservation or a savings plan pays for.
    Covered,
    /// Usage at a market price.
    Spot,
    CommitmentFee,
    /// An adjustment that makes the rows add up to the invoice's total.
    Rounding,
    TaxOrCredit,
}

impl RowKind {
    /// `Ok` for plain usage. For any other kind, the reason why the row is unpriced.
    pub fn check(self) -> Result<(), UnpricedReason> {
        Err(match self {
            RowKind::Usage => return Ok(()),
            RowKind::Covered => "usage that a reservation or a savings plan covers",
            RowKind::Spot => "usage at a spot price",
            RowKind::CommitmentFee => "the fee of a reservation or a savings plan",
            RowKind::Rounding => "the rounding of the invoice",
            RowKind::TaxOrCredit => "tax, a credit, a refund or a discount",
        }
        .into())
    }
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

pub fn is_tax(word: &str) -> bool {
    TAXES.contains(&normalize_name(word).as_str())
}

pub fn is_tax_or_credit(word: &str) -> bool {
    is_tax(word) || CREDITS.contains(&normalize_name(word).trim_end_matches('s'))
}

impl BillRow<'_> {
    pub fn is_correction(&self) -> bool {
        self.text(BillField::Class).eq_ignore_ascii_case("correction")
    }

    /// Whether the row is a savings plan's usage at the on-demand price, or the negation that takes that cost
    /// off.
    pub fn is_offset_in_pairs(&self) -> bool {
        let category = self.text(BillField::Category);
        ["SavingsPlanCoveredUsage", "SavingsPlanNegation"]
            .iter()
            .any(|known| known.eq_ignore_ascii_case(category))
    }

    pub fn kind(&self, basis: Basis) -> RowKind {
        let category = normalize_name(self.text(BillField::Category));
        let kind = if self.columns.tariff_reads_model { RowKind::Usage } else { self.model(&category) };
        // A cost at list price is the same whether or not a commitment covers the usage, so it can be
        // checked.
        let is_at_list_price = basis != Basis::Usage
            && self.columns.is_at_list_price
            && self.has(BillField::Billed)
            && self.cost.as_ref().is_some_and(Num::is_positive);
        match kind {
            RowKind::Usage | RowKind::Covered | RowKind::Spot
                if category != "discountedusage" && self.is_tax_or_credit(&category) =>
            {
                RowKind::TaxOrCredit
            }
            RowKind::Covered if is_at_list_price => RowKind::Usage,
            kind => kind,
        }
    }

    /// The kind that the row's category, pricing model and commitment show.
    fn model(&self, category: &str) -> RowKind {
        let [model, detail] =
            [BillField::Model, BillField::Detail].map(|field| normalize_name(self.text(field)));
        let has_commitment = !self.text(BillField::Commitment).is_empty();
        let is_committed = COMMITTED.contains(&model.as_str()) || detail == "used";
        match category {
            "roundingadjustment" => RowKind::Rounding,
            _ if FEES.contains(&category) || detail == "unused" => RowKind::CommitmentFee,
            "purchase" | "fee" if is_committed || has_commitment => RowKind::CommitmentFee,
            // This usage is billed at the on-demand price, and a negation row takes that off.
            "savingsplancoveredusage" => RowKind::Usage,
            "discountedusage" => RowKind::Covered,
            _ if is_committed || (has_commitment && model.is_empty()) => RowKind::Covered,
            _ if ["spot", "dynamic"].contains(&model.as_str()) || detail.contains("spotusage") => {
                RowKind::Spot
            }
            _ => RowKind::Usage,
        }
    }

    fn is_tax_or_credit(&self, category: &str) -> bool {
        // A category such as `Credit card API` is no credit if its row has a quantity and a positive cost.
        let is_paid_use = self.quantity.is_some() && self.cost.as_ref().is_some_and(Num::is_positive);
        let is_bare = self.quantity.is_none() && !self.names_charge();
        is_tax_or_credit(category)
            || words(self.text(BillField::Category)).any(is_tax)
            || (!is_paid_use && CREDITS.iter().any(|word| category.contains(word)))
            || (is_bare && words(self.text(BillField::Description)).any(is_tax_or_credit))
            || words(self.label).any(is_tax_or_credit)
    }
}
