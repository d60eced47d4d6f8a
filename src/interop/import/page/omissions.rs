//! Reports what a page has and its tariff lacks. What may be a price or a tier gets a warning, and the rest a
//! note.

use super::PricePage;
use super::blocks::PriceBlock;
use super::currencies::{has_amount, has_unit_price};
use super::money;
use super::ranges::resembles_range;
use super::structure::TableStructure;
use super::tables::PageTable;
use super::units::{self, has_word};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::lists::distinct;
use crate::base::text::{count, list, quote};

/// Words in the title of a column of numbers that suggest the column changes what is due.
const TERMS: &str = "free included includes allowance allotment quota minimum min setup discount off surcharge \
    commitment gratis 免费 折扣 無料 무료";

pub fn warning(page: &PricePage, line: u64, what: &str, help: &str) -> Diagnostic {
    let warning = Diagnostic::new(Code::LeftOut, format!("left out: {what}")).with_help(help);
    page.locate(warning.with_severity(Severity::Warning), line)
}

/// Whether `cell` is a number, a quantity or a price, rather than a sentence that mentions one.
pub fn is_figure(cell: &str) -> bool {
    let is_short = cell.chars().count() <= 60;
    let starts_with_number =
        cell.trim_start_matches(|c: char| !c.is_alphanumeric()).starts_with(|c: char| c.is_ascii_digit());
    (is_short && (starts_with_number || has_amount(cell) || resembles_range(cell))) || has_unit_price(cell)
}

pub fn has_figures(table: &PageTable) -> bool {
    table.rows.iter().flat_map(|row| &row.cells).any(|cell| is_figure(cell))
}

/// A note on the tables at `lines`, which were left out. `kind` is worded to follow "2 tables of `page.md`".
pub fn tables(page: &PricePage, lines: &[u64], kind: &str) -> Option<Diagnostic> {
    let (tables, name) = (count(lines.len(), "table"), &page.name);
    let message = format!("left out: {tables} of `{name}` {kind}, on line {}", list(lines, "and"));
    (!lines.is_empty()).then(|| Diagnostic::new(Code::LeftOut, message))
}

/// Reports the `columns` that were dropped because they hold no price, tier or key.
pub fn columns(
    page: &PricePage,
    line: u64,
    structure: &TableStructure,
    columns: &[usize],
) -> Vec<Diagnostic> {
    let is_fraction =
        |cell: &str| money::is_price(cell) && (cell.starts_with("0.0") || cell.starts_with("0,0"));
    let matters = |column: &usize| {
        let (title, mut cells) = (structure.title(*column), structure.cells(*column));
        let is_term = has_word(&title, TERMS) || money::mentions_prices(&title);
        cells.any(|cell| {
            (is_figure(cell) && (is_term || has_amount(cell) || is_fraction(cell)))
                || super::ranges::is_range(cell)
        })
    };
    let filled =
        columns.iter().copied().filter(|column| structure.cells(*column).any(|cell| !cell.is_empty()));
    let (significant, minor): (Vec<usize>, Vec<usize>) = filled.partition(matters);
    let what = |columns: &[usize]| {
        let name = |column: &usize| match structure.title(*column) {
            title if title.is_empty() => format!("column {}", column + 1),
            title => quote(&title),
        };
        let titles = list(distinct(columns.iter().map(name)), "and");
        format!("{titles} of the table at {}:{line}", page.name)
    };
    let help =
        "a column is kept if it has prices under a currency or the word `price`, or if it tells rows apart";
    let note = || Diagnostic::new(Code::LeftOut, format!("left out: {}", what(&minor))).with_help(help);
    let significant = (!significant.is_empty())
        .then(|| warning(page, line, &what(&significant), "add what these numbers mean to the tariff"));
    significant.into_iter().chain((!minor.is_empty()).then(note)).collect()
}

/// Warns of keys and column titles that look like ranges, bounds or prices, and were imported as text.
pub fn texts(block: &PriceBlock) -> Vec<Diagnostic> {
    let keys = (0..block.key_titles.len()).map(|key| {
        let cells = distinct(block.entries.iter().map(|entry| entry.keys[key].as_str()));
        (format!("the column {}", quote(&block.key_titles[key])), cells)
    });
    let header = ("the header".to_owned(), distinct(block.entries.iter().map(|entry| entry.column.as_str())));
    let warn = |(index, (what, cells)): (usize, (String, Vec<&str>))| {
        let ranges = Vec::from_iter(cells.iter().filter(|cell| resembles_range(cell)));
        let price = cells.iter().find(|cell| index > 0 && is_figure(cell) && has_amount(cell));
        // `10 TB` and `50 TB` beside a price per GB are bounds, but the page does not say whether lower or
        // upper.
        let is_bound = |cell: &&str| {
            let priced = block.unit.per.first().map(|(_, name)| name);
            units::number(cell, block.mark).zip(priced).is_some_and(|((_, unit), priced)| {
                match unit.as_str() {
                    "" => has_word(&what, "volume usage quantity threshold"),
                    unit => units::are_alike(&units::name(unit), priced) && !units::is_time(priced),
                }
            })
        };
        let (kind, example, help) = match (ranges.first(), price) {
            (None, _) if cells.len() > 1 && cells.iter().all(is_bound) => (
                "quantities",
                &cells[0],
                "if they are the bounds of tiers, write `from` or `up to` before each",
            ),
            (Some(first), _) if ranges.len() > 1 || cells.len() <= 2 || super::ranges::is_range(first) => (
                "ranges",
                *first,
                "usage must name one by its words. If they are tiers of the price's own unit, write them as `0-10 TB`",
            ),
            (_, Some(price)) => ("amounts", price, "if they are prices, write them as `$0.10 per GB`"),
            _ => return None,
        };
        let message = format!("the {kind} in {what} became text, such as {}", quote(example));
        Some(block.page.unclear(block.line, message, help))
    };
    [header].into_iter().chain(keys).enumerate().filter_map(warn).collect()
}
