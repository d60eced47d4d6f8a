//! Rewrites unusual table layouts into the usual one: a header, and a row for each key or tier.

use super::currencies::has_amount;
use super::markup::PageRow;
use super::money::{self, is_price};
use super::ranges::is_range;
use super::units;
use crate::base::num::DecimalMark;
use crate::base::text::is_in_word_list;

const LOWER: &str = "from min minimum lower start von ab";
const UPPER: &str = "to upto max maximum upper end bis";

/// Whether `cell` is a price with its own currency. Such a cell cannot be a title.
pub fn is_amount(cell: &str) -> bool {
    DecimalMark::ALL.iter().any(|mark| money::cell(cell, *mark).1.currency.is_some())
}

/// Makes sure that the first row is a header. A table that starts with prices gets an empty header. If the
/// first row names the tiers and the second has their ranges, the names are dropped.
pub fn with_header(mut rows: Vec<PageRow>) -> Vec<PageRow> {
    let has_tiers = |row: &PageRow| row.cells.len() > 2 && row.cells[1..].iter().all(|cell| is_range(cell));
    let has_names = |row: &PageRow| row.cells.windows(2).all(|two| two[0] != two[1] && !two[1].is_empty());
    match &rows[..] {
        [first, ..] if first.cells.iter().skip(1).any(|cell| is_amount(cell)) => {
            rows.insert(0, PageRow { line: first.line, cells: vec![String::new(); first.cells.len()] })
        }
        [first, second, _, ..]
            if has_tiers(second) && has_names(first) && first.cells.len() == second.cells.len() =>
        {
            rows.remove(0);
        }
        // Markdown has no spanning cells, so a title above all tiers stands alone in the first cell.
        [first, second, ..]
            if second.cells.len() > 1
                && second.cells.iter().all(|cell| is_range(cell))
                && first.cells.iter().skip(1).all(String::is_empty) =>
        {
            rows[0].cells = vec![rows[0].cells[0].clone(); rows[1].cells.len()]
        }
        _ => {}
    }
    rows
}

/// Rewrites bare bounds as ranges. They are either in a `From` and a `To` column side by side, or in a single
/// `From` or `Up to` column.
pub fn join_bounds(titles: &mut [Vec<String>], body: &mut [PageRow], mark: DecimalMark) {
    let starts_with = |column: usize, words: &str| {
        let title = titles
            .get(column)
            .and_then(|path| path.last())
            .map(|title| title.to_lowercase().replace("up to", "upto"));
        title.is_some_and(|title| {
            title.split(|c: char| !c.is_alphabetic()).next().is_some_and(|word| is_in_word_list(word, words))
        })
    };
    let value = |row: usize, column: usize| Some(units::number(body.get(row)?.cells.get(column)?, mark)?.0);
    let is_bounds = |column: usize| {
        let is_money = titles[column].iter().any(|title| money::header_unit(title, mark).currency.is_some());
        let has_bare_cell = |row: &PageRow| row.cells.len() == titles.len() && !is_amount(&row.cells[column]);
        !is_money && body.len() > 1 && value(0, column).is_some() && body.iter().all(has_bare_cell)
    };
    let is_pair = |column: &usize| {
        starts_with(*column, LOWER)
            && starts_with(column + 1, UPPER)
            && is_bounds(*column)
            && is_bounds(column + 1)
            && value(1, *column) > value(0, *column)
    };
    // A single column counts as bounds only if its first two values differ.
    let is_lone = |column: &usize| {
        starts_with(*column, "from upto") && is_bounds(*column) && (value(1, *column) != value(0, *column))
    };
    let is_bound = |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit());
    if let Some(column) = (0..titles.len()).find(is_pair) {
        for row in body {
            let (upper, lower) = (std::mem::take(&mut row.cells[column + 1]), &mut row.cells[column]);
            *lower = match () {
                () if is_bound(&upper) => format!("{lower} - {upper}"),
                () if is_range(lower) => lower.clone(),
                () => format!("{lower} - ∞"),
            };
        }
    } else if let Some(column) = (0..titles.len()).find(is_lone) {
        let is_lower = starts_with(column, "from");
        for cell in body.iter_mut().map(|row| &mut row.cells[column]).filter(|cell| !is_range(cell)) {
            *cell = match (is_bound(cell), is_lower) {
                (true, true) => format!("from {cell}"),
                (true, false) => format!("up to {cell}"),
                (false, false) if super::ranges::is_endless(cell) => "thereafter".into(),
                _ => cell.clone(),
            };
        }
    }
}

/// Whether the first cell of `row` says that the row holds prices, as in a table with a column for each plan.
pub fn is_price_row(row: &PageRow, mark: DecimalMark) -> bool {
    let [label, cells @ ..] = &row.cells[..] else { return false };
    let names_prices = money::mentions_prices(label) || money::header_unit(label, mark).currency.is_some();
    names_prices && !has_amount(label) && cells.iter().any(|cell| is_price(cell))
}
