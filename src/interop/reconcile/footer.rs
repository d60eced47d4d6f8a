//! Recognizes the footer of an invoice, with its subtotal, tax and total, and checks the totals.

use super::columns::BillColumns;
use super::formats::BillField;
use super::kinds::{is_tax, is_tax_or_credit, words};
use super::row::BillRow;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::input::skipped_total_note;

/// How many footer rows are remembered, to compute the sum above each total among them.
const MAX_FOOTER_ROWS: usize = 64;

/// A total's label has one of `TOTALS`, and no words but those of these three lists, currencies and taxes.
const TOTALS: &str = "total subtotal due payable gesamtbetrag zwischensumme rechnungsbetrag";
const FILLERS: &str = "sub grand net gross invoice amount balance to pay";
const TAX_LINKS: &str = "incl including inc with after excl excluding ex without before inkl ohne";

/// The label of a footer row, which may be empty, or `None` for an ordinary row. A footer row has no
/// quantity, and either has no time or is a tax or a credit. Its label may be in any of several columns.
pub fn label<'c>(columns: &'c BillColumns, cells: &'c [String]) -> Option<&'c str> {
    let text = |field| columns.cell(field, cells);
    let is_words = |text: &&str| text.starts_with(char::is_alphabetic);
    let is_number = |field| !text(field).is_empty() && !is_words(&text(field));
    if is_number(BillField::Quantity) || (is_words(&text(BillField::Quantity)) && is_number(BillField::Price))
    {
        return None;
    }
    let has_time = text(BillField::Time).contains(|c: char| c.is_ascii_digit())
        && !words(text(BillField::Time)).any(is_tax);
    let sources = [
        BillField::Price,
        BillField::Quantity,
        BillField::Description,
        BillField::Category,
        BillField::Charge,
        BillField::Time,
    ];
    let label = sources.map(text).into_iter().find(is_words).unwrap_or_default();
    (!has_time || words(label).any(is_tax_or_credit)).then_some(label)
}

/// Whether `label` names a total. `Amount due` and `Total incl. VAT` do, and `Total VAT` does not.
fn is_total(label: &str) -> bool {
    let is_among = |word: &str, all: &str| all.split(' ').any(|known| known.eq_ignore_ascii_case(word));
    let has = |all| words(label).any(|word| is_among(word, all));
    let fits = |word: &str| {
        [TOTALS, FILLERS, TAX_LINKS].iter().any(|all| is_among(word, all))
            || crate::base::units::is_currency(word)
            || (is_tax(word) && has(TAX_LINKS))
    };
    has(TOTALS) && words(label).all(fits)
}

/// Adds up the costs of one table, to check the totals that it states.
#[derive(Default)]
pub struct InvoiceTotals {
    /// The sum of all rows but the totals.
    all: Num,
    /// The line and the cost of the latest footer rows, which may stand below a total.
    footers: std::collections::VecDeque<(u64, Num)>,
    /// The line and the amount of each stated total.
    pub totals: Vec<(u64, Num)>,
    pub notes: Vec<Diagnostic>,
}

impl InvoiceTotals {
    /// Adds `row`. Returns `false` if it is a total, which must not be counted as a cost.
    pub fn add(&mut self, row: &BillRow, cells: &[String]) -> bool {
        let (Some(cost), (file, line)) = (&row.cost, row.place()) else { return true };
        if is_total(row.label) && !(row.names_charge() && row.text(BillField::Charge) == row.label) {
            self.totals.push((line, cost.clone()));
            self.notes.extend(
                (self.totals.len() <= MAX_FOOTER_ROWS).then(|| skipped_total_note(&format!("{file}:{line}"))),
            );
            return false;
        }
        self.all += cost;
        self.footers.extend(label(row.columns, cells).map(|_| (line, cost.clone())));
        if self.footers.len() > MAX_FOOTER_ROWS {
            self.footers.pop_front();
        }
        true
    }

    /// A warning for the first total that is not the sum of the rows above it.
    pub fn check(mut self, file: &str, tolerance: &Num) -> Option<Diagnostic> {
        self.totals.sort();
        self.totals.iter().find_map(|(line, total)| {
            let below: Num =
                self.footers.iter().filter(|(footer_line, _)| footer_line > line).map(|(_, cost)| cost).sum();
            let sum = &self.all - &below;
            let message =
                format!("the total at {file}:{line} is {total}, and the rows above it add up to {sum}");
            let help = "look for rows that are missing, and for tax that only the total has";
            ((total - &sum).abs() > *tolerance)
                .then(|| Diagnostic::new(Code::Unchecked, message).with_help(help))
        })
    }
}
