//! The end of an invoice: its subtotal, its tax and its total.

use super::columns::Columns;
use super::formats::Role;
use super::kinds::{is_tax, is_tax_or_credit, words};
use super::rows::Row;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::input::closing_total;

/// So many rows at the end are remembered, to know the sum above each total among them.
const LONGEST_FOOTER: usize = 64;

/// The words that a total's label is made of. It has one of the first kind.
const TOTALS: &str = "total subtotal due payable gesamtbetrag zwischensumme rechnungsbetrag";
const FILLERS: &str = "sub grand net gross invoice amount balance to pay";
const TAX_LINKS: &str = "incl including inc with after excl excluding ex without before inkl ohne";

/// The label of a row that has no quantity and no time, or that is tax. It may stand in any column.
pub fn label<'c>(columns: &'c Columns, cells: &'c [String]) -> Option<&'c str> {
    let text = |role| columns.cell(role, cells);
    let is_words = |text: &&str| text.starts_with(char::is_alphabetic);
    let is_number = |role| !text(role).is_empty() && !is_words(&text(role));
    if is_number(Role::Quantity) || (is_words(&text(Role::Quantity)) && is_number(Role::Price)) {
        return None;
    }
    let has_time =
        text(Role::Time).contains(|c: char| c.is_ascii_digit()) && !words(text(Role::Time)).any(is_tax);
    let roles = [Role::Price, Role::Quantity, Role::Description, Role::Category, Role::Charge, Role::Time];
    let label = roles.map(text).into_iter().find(is_words).unwrap_or_default();
    (!has_time || words(label).any(is_tax_or_credit)).then_some(label)
}

/// `Amount due` and `Total incl. VAT` are totals, and `Total VAT` is not.
fn is_total(label: &str) -> bool {
    let is_among = |word: &str, all: &str| all.split(' ').any(|own| own.eq_ignore_ascii_case(word));
    let has = |all| words(label).any(|word| is_among(word, all));
    let fits = |word: &str| {
        [TOTALS, FILLERS, TAX_LINKS].iter().any(|all| is_among(word, all))
            || crate::base::units::is_currency(word)
            || (is_tax(word) && has(TAX_LINKS))
    };
    has(TOTALS) && words(label).all(fits)
}

/// The costs of a file, added up as they come.
#[derive(Default)]
pub struct Sums {
    all: Num,
    /// The line and the cost of the last rows that may stand below a total.
    footers: std::collections::VecDeque<(u64, Num)>,
    pub totals: Vec<(u64, Num)>,
    pub notes: Vec<Diagnostic>,
}

impl Sums {
    /// Says whether the row counts, as all but totals do.
    pub fn add(&mut self, row: &Row, cells: &[String]) -> bool {
        let (Some(cost), (file, line)) = (&row.cost, row.place()) else { return true };
        if is_total(row.label) && !(row.names_charge() && row.text(Role::Charge) == row.label) {
            self.totals.push((line, cost.clone()));
            self.notes.extend(
                (self.totals.len() <= LONGEST_FOOTER).then(|| closing_total(&format!("{file}:{line}"))),
            );
            return false;
        }
        self.all += cost;
        self.footers.extend(label(row.columns, cells).map(|_| (line, cost.clone())));
        if self.footers.len() > LONGEST_FOOTER {
            self.footers.pop_front();
        }
        true
    }

    /// Each total must be the sum of the rows above it.
    pub fn check(mut self, file: &str, tolerance: &Num) -> Option<Diagnostic> {
        self.totals.sort();
        self.totals.iter().find_map(|(line, total)| {
            let below: Num = self.footers.iter().filter(|(own, _)| own > line).map(|(_, cost)| cost).sum();
            let sum = &self.all - &below;
            let message =
                format!("the total at {file}:{line} is {total}, and the rows above it add up to {sum}");
            let help = "look for rows that are missing, and for tax that only the total has";
            ((total - &sum).abs() > *tolerance)
                .then(|| Diagnostic::new(Code::Unchecked, message).with_help(help))
        })
    }
}
