//! Finds the unit of each price. The search goes outward from the cell: its row, its column's titles, the
//! table's corner (the title of its first column or of its tiers), and the text around the table. Each of
//! them fills in only what is still missing.

use super::markup::PageRow;
use super::money::{self, PriceCell, PriceUnit};
use super::ranges::is_range;
use super::structure::TableStructure;
use super::tables::PageTable;
use super::{PricePage, counts, units};
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::DecimalMark;
use crate::base::text::quote;
use crate::base::units::currency::sign_fits;

/// What is known about a whole page.
#[derive(Clone, Copy)]
pub struct PageContext<'c> {
    pub mark: DecimalMark,
    /// The currency from `--currency`.
    pub given: Option<&'c str>,
    /// The currency codes and signs that the page names.
    pub named: &'c [String],
    /// Whether bare numbers count as prices in a table that shows no sign of prices.
    pub takes_numbers: bool,
}

/// The unit that the table's corner gives its prices, and the unit that the text around the table gives them.
pub fn outer_units(table: &PageTable, structure: &TableStructure, mark: DecimalMark) -> [PriceUnit; 2] {
    let above = counts::in_lead(&table.lead, mark).completed_by(&counts::in_brackets(&table.heading, mark));
    let below = Some(counts::in_lead(&table.footnote, mark)).filter(|unit| {
        unit.currency.is_some() && units::has_word(&table.footnote, "unit units prices 单位 単位 단위")
    });
    [structure.corner(mark), below.filter(|_| above == PriceUnit::default()).unwrap_or(above)]
}

/// Reads the price columns of one table.
pub struct PriceColumnReader<'r> {
    pub page: &'r PricePage,
    pub table: &'r PageTable,
    pub structure: &'r TableStructure,
    pub context: PageContext<'r>,
    /// The result of `outer_units`.
    pub outer: [PriceUnit; 2],
    /// The columns of prices.
    pub prices: &'r [usize],
    pub unit_column: Option<usize>,
    /// The columns that describe a row.
    pub labels: &'r [usize],
}

impl PriceColumnReader<'_> {
    /// Each cell of `column` with its complete unit. `is_tier` says that the column's title is a range.
    pub fn column(
        &self,
        column: usize,
        is_tier: bool,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Vec<(PriceCell, PriceUnit)>, Diagnostic> {
        let (mark, titles) = (self.context.mark, &self.structure.titles[column]);
        let header = titles
            .iter()
            .rev()
            .fold(PriceUnit::default(), |unit, title| unit.completed_by(&money::header_unit(title, mark)));
        let cells: Vec<(PriceCell, PriceUnit)> =
            self.structure.cells(column).map(|text| money::cell(text, mark)).collect();
        let mut stated = cells.iter().map(|(_, unit)| &unit.per).filter(|per| !per.is_empty());
        let is_mixed = stated.next().is_some_and(|first| stated.any(|per| per != first));
        let only_cells_tell = cells.iter().any(|(_, unit)| unit.currency.is_some())
            && self.outer.iter().all(|unit| unit.currency.is_none())
            && !titles.iter().any(|title| money::mentions_prices(title));
        notes.extend(self.unread_scale(titles, &header));
        let mut all = Vec::new();
        for (index, (row, (cell, in_cell))) in self.structure.body.iter().zip(&cells).enumerate() {
            let text = &row.cells[column];
            let is_number =
                text.contains(|c: char| c.is_ascii_digit()) && matches!(cell, PriceCell::Price(_));
            // A cell without a number, such as `Free`, takes the unit of the nearest price.
            let nearest = || {
                let beside = self.prices.iter().filter(|_| is_tier || is_mixed);
                let around = cells[index..].iter().take(50).chain(cells[..index].iter().rev().take(50));
                let beside = beside.map(|other| money::cell(&row.cells[*other], mark).1);
                beside.chain(around.map(|(_, unit)| unit.clone())).find(|unit| *unit != PriceUnit::default())
            };
            let cell_unit = if is_number { in_cell.clone() } else { nearest().unwrap_or_default() };
            let unit = self.in_row(cell_unit, row).completed_by(&header);
            if only_cells_tell
                && is_number
                && unit.currency.is_none()
                && *cell != PriceCell::Price("0".into())
            {
                let message =
                    format!("{} is read as a price, although it lacks the currency of others", quote(text));
                notes.push(self.page.unclear(row.line, message, "give it a currency, or take its row out"));
            }
            let unit = self.outer.iter().fold(unit, |unit, outer| match unit.per.is_empty() {
                true => unit.completed_by(outer),
                false => unit.completed_by(&PriceUnit { per: Vec::new(), ..outer.clone() }),
            });
            let unit =
                with_currency(unit, self.context).map_err(|error| self.page.locate(error, row.line))?;
            notes.extend(self.unread_counts(row, (column, is_tier), &unit));
            all.push((cell.clone(), unit));
        }
        Ok(all)
    }

    /// Warns of a word in `titles` that may scale the prices and was not applied.
    fn unread_scale(&self, titles: &[String], header: &PriceUnit) -> Option<Diagnostic> {
        // `Rp` is the rupiah, and also a hundredth of a Swiss franc.
        let may_be_rappen = header.currency.as_deref() == Some("IDR")
            && (self.context.given == Some("CHF") || self.page.text.contains("CHF"));
        let mut titles = titles.iter().filter(|title| !is_range(title));
        let word = titles
            .find_map(|title| money::unread_scale(title, header))
            .or(may_be_rappen.then(|| "Rp".into()))?;
        let message =
            format!("{} in the title may scale the prices, and they are read without it", quote(&word));
        let help =
            "write the prices in the currency itself or in `cents`, and say so in the title of their column";
        Some(self.page.unclear(self.table.line, message, help))
    }

    /// Completes `unit` from the unit column and the labels of `row`.
    fn in_row(&self, unit: PriceUnit, row: &PageRow) -> PriceUnit {
        let mark = self.context.mark;
        let stated = self.unit_column.map(|column| match money::header_unit(&row.cells[column], mark) {
            unit if unit.per.is_empty() && unit.currency.is_none() => {
                PriceUnit { per: money::denominators(&row.cells[column], mark), ..unit }
            }
            unit => unit,
        });
        // The first column and the section, which is the last, name the row. Other columns may say anything,
        // so only their brackets are read.
        let in_label = |column: &usize| match *column == 0 || column + 1 == row.cells.len() {
            true => counts::in_label(&row.cells[*column], mark),
            false => counts::in_brackets(&row.cells[*column], mark),
        };
        stated
            .into_iter()
            .chain(self.labels.iter().map(in_label))
            .fold(unit, |unit, outer| unit.completed_by(&outer))
    }

    /// Warns of each count, such as `per 1,000`, that stands near a price and is not part of its `unit`.
    fn unread_counts(
        &self,
        row: &PageRow,
        (column, is_tier): (usize, bool),
        unit: &PriceUnit,
    ) -> Vec<Diagnostic> {
        let (table, structure, mark) = (self.table, self.structure, self.context.mark);
        let in_row = self.labels.iter().map(|label| {
            let text = &row.cells[*label];
            let leading = || counts::leading(text, unit, mark).filter(|_| *label == 0);
            (text, counts::unread(text, false, unit, mark).or_else(leading), row.line)
        });
        // Brackets in a title above tiers scale the bounds, and not the prices.
        let titles = structure.titles[column]
            .iter()
            .map(|title| (title, !is_range(title) && (!is_tier || money::mentions_prices(title))));
        let corner = structure.titles[0].iter().filter(|_| structure.tiers != Some(0) && !is_tier);
        let around =
            [&table.heading, &table.lead, &table.footnote].into_iter().chain(table.spanning_footnote());
        let in_table = titles
            .chain(corner.chain(around).map(|text| (text, false)))
            .map(|(text, is_title)| (text, counts::unread(text, is_title, unit, mark), table.line));
        let warning = |(text, count, line): (&String, Option<_>, u64)| {
            let count = count?;
            let message =
                format!("{} may mean that prices are for {count}, and they are read as for one", quote(text));
            let help = format!("if they are, write `per {count}` in the title of their column");
            Some(self.page.unclear(line, message, &help))
        };
        in_row.chain(in_table).filter_map(warning).collect()
    }
}

/// Resolves the currency of `unit` to a code. A shared sign, or no currency at all, means the one from
/// `--currency`, or else the only fitting one that the page names. Failing that, `$` means USD.
fn with_currency(unit: PriceUnit, context: PageContext) -> Result<PriceUnit, Diagnostic> {
    // An empty sign fits every code.
    let has_sign = |code: &str, sign: &str| {
        if sign.is_empty() { code.len() == 3 && code.is_ascii() } else { sign_fits(sign, code) }
    };
    let only = |sign: &str| {
        let mut fitting = context.named.iter().filter(|code| has_sign(code, sign));
        fitting.next().filter(|_| fitting.next().is_none()).map(String::as_str)
    };
    let sole_sign = || context.named.iter().map(String::as_str).find(|name| ["$", "¥"].contains(name));
    let currency = match (unit.currency.as_deref(), context.given) {
        (None, Some(given)) => Some(given),
        (Some(sign @ ("$" | "¥")), Some(given)) if sign_fits(sign, given) => Some(given),
        (Some("$"), _) => only("$").or(Some("USD")),
        (Some("¥"), _) => only("¥"),
        (None, None) => match (only(""), sole_sign()) {
            (Some(code), sign) => Some(code).filter(|code| sign.is_none_or(|sign| has_sign(code, sign))),
            (None, _) => (context.named == ["$"]).then_some("USD"),
        },
        (code, _) => code,
    };
    let currency = currency.map(String::from).ok_or_else(|| {
        Diagnostic::new(Code::Ambiguous, "the page does not say which currency this price is in")
            .with_help("name it, as in `--currency JPY`")
    })?;
    Ok(PriceUnit { currency: Some(currency), ..unit })
}
