//! Finds the structure of a table: its header, and which columns hold keys, tiers and prices.

use super::currencies::has_amount;
use super::layouts::{self, is_amount};
use super::markup::PageRow;
use super::money::{self, PriceUnit, is_price, mentions_prices};
use super::ranges::{is_range, is_rest, range, resembles_range};
use super::tables::PageTable;
use crate::base::lists::distinct;
use crate::base::num::DecimalMark;

/// A table split into its header and its body. A last column is added, which holds each row's section.
pub struct TableStructure {
    /// For each column, its titles from the top.
    pub titles: Vec<Vec<String>>,
    pub body: Vec<PageRow>,
    /// The column that has the ranges of the tiers.
    pub tiers: Option<usize>,
    /// The rows without prices, in a table with a column for each plan.
    pub features: Vec<PageRow>,
    /// Whether the labels of rows, rather than the titles of columns, say where the prices are.
    has_price_rows: bool,
}

fn is_one_span(row: &PageRow) -> bool {
    row.cells.len() > 1 && row.cells.iter().all(|cell| *cell == row.cells[0])
}

/// Whether `row` is a section heading: one name, which spans the row or has only empty cells beside it.
fn is_section(row: &PageRow) -> bool {
    let [name, rest @ ..] = &row.cells[..] else { return false };
    (is_one_span(row) && !is_price(name))
        || (rest.len() > 1 && rest.iter().all(String::is_empty) && !is_range(name) && !is_price(name))
}

impl TableStructure {
    /// Analyses `table`. Without `has_tiers`, ranges are plain text.
    pub fn of(table: &PageTable, mark: DecimalMark, has_tiers: bool) -> TableStructure {
        let width = table.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        // The header goes on into a row without prices if the row above has spanning cells.
        let continues_header = |pair: &&[PageRow]| {
            let (above, below) = (&pair[0].cells, &pair[1].cells);
            let has_spans =
                above.len() < width || above.windows(2).any(|two| two[0] == two[1] || two[1].is_empty());
            (has_spans || above.first() == below.first())
                && !below.iter().any(|cell| is_price(cell) || has_amount(cell) || money::is_not_offered(cell))
                && (below[0].is_empty() || !is_section(&pair[1]))
                && !is_one_span(&pair[1])
        };
        let (header, body) =
            table.rows.split_at(1 + table.rows.windows(2).take_while(continues_header).count());
        let title = |depth: usize, column: usize| {
            // In text copied from a browser, a spanning title is only in its first cell.
            let first = if depth + 1 < header.len() { 0 } else { column };
            (first..=column)
                .rev()
                .find_map(|at| header[depth].cells.get(at).filter(|cell| !cell.is_empty()))
                .map(|cell| cell.replace('\n', " "))
        };
        let mut titles: Vec<Vec<String>> = (0..width)
            .map(|column| distinct((0..header.len()).filter_map(|depth| title(depth, column))))
            .collect();
        let mut body: Vec<PageRow> = body
            .iter()
            .filter(|row| header.iter().all(|heading| heading.cells != row.cells))
            .cloned()
            .collect();
        layouts::join_bounds(&mut titles, &mut body, mark);
        let mut structure =
            TableStructure { titles, body, tiers: None, features: Vec::new(), has_price_rows: false };
        structure.tiers = structure.find_tiers().filter(|_| has_tiers);
        for row in &mut structure.body {
            // Copied text also lacks the cells that a span from above covers, so a short row is shifted right
            // until its range is in the column of tiers.
            let range_at = row.cells.iter().position(|cell| is_range(cell));
            let lost = structure
                .tiers
                .zip(range_at)
                .map_or(0, |(tiers, range_at)| tiers.saturating_sub(range_at))
                .min(width - row.cells.len());
            row.cells.splice(..0, vec![String::new(); lost]);
            row.cells.resize(width, String::new());
        }
        structure.read_sections();
        structure.set_features_apart(mark);
        structure
    }

    /// The first column in which most rows have a range.
    fn find_tiers(&self) -> Option<usize> {
        let whole = || {
            self.body.iter().filter(|row| {
                row.cells.len() == self.titles.len()
                    && !is_section(row)
                    && !row.cells[1..].iter().all(String::is_empty)
            })
        };
        (0..self.titles.len()).find(|column| {
            let count = |test: fn(&str) -> bool| whole().filter(|row| test(&row.cells[*column])).count();
            count(is_range) > 0 && (count(is_range) + count(is_rest)) * 2 > whole().count()
        })
    }

    /// In a table with a column for each plan, moves the rows without prices to `features`.
    fn set_features_apart(&mut self, mark: DecimalMark) {
        let is_titled =
            |title: &String| mentions_prices(title) || money::header_unit(title, mark).currency.is_some();
        if self.titles.iter().skip(1).flatten().any(is_titled)
            || !self.body.iter().any(|row| layouts::is_price_row(row, mark))
        {
            return;
        }
        let has_prices =
            |row: &PageRow| layouts::is_price_row(row, mark) || row.cells.iter().any(|cell| is_amount(cell));
        (self.body, self.features) = std::mem::take(&mut self.body).into_iter().partition(has_prices);
        self.has_price_rows = true;
    }

    /// Removes the section headings, and appends to each row the heading above it. A heading after the last
    /// row is a footnote, and is dropped.
    fn read_sections(&mut self) {
        let (mut section, mut body) = (String::new(), Vec::new());
        for mut row in std::mem::take(&mut self.body) {
            let is_among_tiers =
                self.tiers == Some(0) && !resembles_range(&row.cells[0]) && !is_rest(&row.cells[0]);
            if is_section(&row) || (is_among_tiers && row.cells[1..].iter().all(String::is_empty)) {
                section = row.cells.swap_remove(0);
            } else {
                row.cells.push(section.clone());
                body.push(row);
            }
        }
        self.titles.push(vec!["Section".into()]);
        self.body = body;
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.body.iter().map(move |row| row.cells[column].as_str())
    }

    /// The lowest title of `column`.
    pub fn title(&self, column: usize) -> String {
        self.titles[column].last().cloned().unwrap_or_default()
    }

    /// The unit that the title of the tiers or of the first column gives all prices, as in `Tier (USD/GB)`.
    pub fn corner(&self, mark: DecimalMark) -> PriceUnit {
        let has_names = |column: &usize| Some(*column) == self.tiers || !self.cells(*column).all(is_price);
        let titles =
            self.tiers.into_iter().chain([0]).filter(has_names).flat_map(|column| &self.titles[column]);
        // In `Monthly spend (USD)`, the currency is that of the bounds, and not of the prices.
        let is_spend =
            |title: &&String| super::units::has_word(title, "spend spending revenue amount commitment");
        let units = titles.filter(|title| !is_spend(title)).map(|title| super::counts::in_label(title, mark));
        units.fold(PriceUnit::default(), |all, unit| all.completed_by(&unit))
    }

    /// The columns that hold prices. If no column is marked as money and `knows_currency`, those are all
    /// columns of numbers after the tiers, or after the first column.
    pub fn price_columns(&self, mark: DecimalMark, knows_currency: bool) -> Vec<usize> {
        let numeric: Vec<usize> = (0..self.titles.len() - 1)
            .filter(|column| Some(*column) != self.tiers && self.cells(*column).any(is_price))
            .collect();
        let has_currency = |column: &usize| {
            self.titles[*column].iter().any(|title| {
                money::header_unit(title, mark).is_money() && (*column > 0 || self.titles[0].len() == 1)
            }) || self.cells(*column).any(|text| money::cell(text, mark).1.currency.is_some())
        };
        // A first tier may be free in every row, and so show no currency.
        let is_money = |column: &usize| {
            has_currency(column)
                || (self.has_price_rows && *column > 0)
                || (is_range(&self.title(*column)) && self.cells(*column).any(money::is_free))
                || (*column > 0 && self.titles[*column].iter().any(|title| mentions_prices(title)))
        };
        match numeric.iter().any(|column| is_money(column) && !self.cells(*column).all(money::is_free)) {
            true => numeric.into_iter().filter(is_money).collect(),
            false => numeric
                .into_iter()
                .filter(|column| knows_currency && *column > self.tiers.unwrap_or(0))
                .collect(),
        }
    }

    /// The columns that tell prices apart, chosen from those not in `others`. Empty cells in all the
    /// candidates are filled from the row above.
    ///
    /// The choice is greedy, from left to right. A column becomes a key if it tells apart rows that the keys
    /// so far do not. The first key may also be a plain column of names. A column that only names the tiers
    /// is tried last, since it would give each tier a schedule of its own.
    pub fn key_columns(&mut self, others: &[usize], mark: DecimalMark) -> Vec<usize> {
        let columns = Vec::from_iter((0..self.titles.len()).filter(|column| !others.contains(column)));
        let (mut keys, mut names): (Vec<usize>, Vec<usize>) = Default::default();
        for column in columns {
            for index in 1..self.body.len() {
                if self.body[index].cells[column].is_empty()
                    && keys.iter().all(|key| self.body[index].cells[*key] == self.body[index - 1].cells[*key])
                {
                    self.body[index].cells[column] = self.body[index - 1].cells[column].clone();
                }
            }
            let is_first_name = keys.is_empty()
                && self.body.len() > 1
                && self.cells(column).all(|cell| !cell.is_empty())
                && self.tiers.is_none_or(|tiers| column < tiers)
                && (!self.title(column).is_empty() || self.count_distinct(&[column]) > 1);
            if self.names_tiers(column, &keys) {
                names.push(column);
            } else if is_first_name || self.distinguishes(column, &keys, mark) {
                keys.push(column);
            }
        }
        for column in names {
            keys.extend(self.distinguishes(column, &keys, mark).then_some(column));
        }
        keys.sort_unstable();
        keys
    }

    /// How many distinct combinations of values `columns` have.
    fn count_distinct(&self, columns: &[usize]) -> usize {
        distinct(self.body.iter().map(|row| Vec::from_iter(columns.iter().map(|column| &row.cells[*column]))))
            .len()
    }

    /// Whether `column` only names the tiers, as `Tier 1` does: each of its values goes with one range.
    fn names_tiers(&self, column: usize, keys: &[usize]) -> bool {
        let with_keys = [keys, &[column]].concat();
        let is_name = |cell: &str| {
            super::units::has_word(cell, "tier step block") && cell.ends_with(|c: char| c.is_ascii_digit())
        };
        self.tiers.is_some_and(|tiers| {
            self.count_distinct(&with_keys) == self.count_distinct(&[&with_keys[..], &[tiers]].concat())
                || self.cells(column).all(is_name)
        })
    }

    /// Whether `column` tells rows apart that have the same `keys` and the same range. All first tiers count
    /// as one range, since a tier schedule cannot start twice.
    fn distinguishes(&self, column: usize, keys: &[usize], mark: DecimalMark) -> bool {
        let is_first = |text: &str| {
            range(text, mark).is_some_and(|parsed| {
                !parsed.is_next
                    && parsed.upper.is_some()
                    && parsed.lower.is_some_and(|lower| lower.value.is_zero())
            }) || text.to_lowercase().starts_with("first ")
                || !(is_range(text) || is_rest(text))
        };
        let kinds = |keys: &[usize]| {
            let tier = |row: &PageRow| {
                self.tiers.map(|tiers| row.cells[tiers].clone()).filter(|text| !is_first(text))
            };
            distinct(
                self.body
                    .iter()
                    .map(|row| (Vec::from_iter(keys.iter().map(|key| &row.cells[*key])), tier(row))),
            )
            .len()
        };
        kinds(&[keys, &[column]].concat()) > kinds(keys)
    }
}
