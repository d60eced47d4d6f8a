//! Tells the header, the keys, the tiers and the prices of a table apart.

use super::markup::Row;
use super::money::{self, is_price, speaks_of_prices};
use super::ranges::is_range;
use super::tables::Table;
use crate::lists::distinct;
use crate::num::Mark;

/// A table cut into its header and its body.
pub struct Sheet {
    /// For each column, its titles from the top.
    pub titles: Vec<Vec<String>>,
    pub body: Vec<Row>,
    pub tiers: Option<usize>,
}

fn is_one_span(row: &Row) -> bool {
    row.cells.len() > 1 && row.cells.iter().all(|cell| *cell == row.cells[0])
}

impl Sheet {
    pub fn of(table: &Table) -> Sheet {
        let width = table.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let goes_on = |pair: &&[Row]| {
            let (above, own) = (&pair[0].cells, &pair[1].cells);
            let has_spans =
                above.len() < width || above.windows(2).any(|two| two[0] == two[1] || two[1].is_empty());
            (has_spans || above.first() == own.first())
                && !own.iter().any(|cell| is_price(cell))
                && !is_one_span(&pair[1])
        };
        let (header, body) = table.rows.split_at(1 + table.rows.windows(2).take_while(goes_on).count());
        let title = |depth: usize, column: usize| {
            // Text that was copied from a page has a span's title in its first cell alone.
            let first = if depth + 1 < header.len() { 0 } else { column };
            (first..=column)
                .rev()
                .find_map(|own| header[depth].cells.get(own).filter(|cell| !cell.is_empty()))
                .map(|cell| cell.replace('\n', " "))
        };
        let titles = (0..width)
            .map(|column| distinct((0..header.len()).filter_map(|depth| title(depth, column))))
            .collect();
        let body: Vec<Row> =
            body.iter().filter(|row| header.iter().all(|own| own.cells != row.cells)).cloned().collect();
        let mut sheet = Sheet { titles, body, tiers: None };
        sheet.tiers = sheet.find_tiers();
        for row in &mut sheet.body {
            // A copy also drops the cells that a span above covers.
            let own = row.cells.iter().position(|cell| is_range(cell));
            let lost = sheet
                .tiers
                .zip(own)
                .map_or(0, |(tiers, own)| tiers.saturating_sub(own))
                .min(width - row.cells.len());
            row.cells.splice(..0, vec![String::new(); lost]);
            row.cells.resize(width, String::new());
        }
        sheet.read_sections();
        sheet
    }

    fn find_tiers(&self) -> Option<usize> {
        let whole =
            || self.body.iter().filter(|row| row.cells.len() == self.titles.len() && !is_one_span(row));
        (0..self.titles.len())
            .find(|column| whole().filter(|row| is_range(&row.cells[*column])).count() * 2 > whole().count())
    }

    /// A row of one cell names the rows below it, which get that name as a last column. At the end it is a footnote.
    fn read_sections(&mut self) {
        let (mut section, mut body) = (String::new(), Vec::new());
        for mut row in std::mem::take(&mut self.body) {
            if is_one_span(&row) && !is_price(&row.cells[0]) {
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

    pub fn title(&self, column: usize) -> String {
        self.titles[column].last().cloned().unwrap_or_default()
    }

    pub fn price_columns(&self, mark: Mark, knows_currency: bool) -> Vec<usize> {
        let numeric: Vec<usize> = (0..self.titles.len() - 1)
            .filter(|own| Some(*own) != self.tiers && self.cells(*own).any(is_price))
            .collect();
        let has_currency = |column: &usize| {
            self.titles[*column].iter().any(|title| {
                money::header_unit(title, mark).currency.is_some()
                    && (*column > 0 || self.titles[0].len() == 1)
            }) || self.cells(*column).any(|text| money::cell(text, mark).1.currency.is_some())
        };
        // The first of several tiers may be free in every row.
        let is_money = |column: &usize| {
            has_currency(column)
                || (is_range(&self.title(*column)) && self.cells(*column).any(money::is_free))
                || (*column > 0 && self.titles[*column].iter().any(|title| speaks_of_prices(title)))
        };
        match numeric.iter().any(|column| is_money(column) && !self.cells(*column).all(money::is_free)) {
            true => numeric.into_iter().filter(is_money).collect(),
            false => numeric.into_iter().filter(|column| knows_currency && *column > 0).collect(),
        }
    }

    /// The columns that tell prices apart, with their empty cells filled from above.
    pub fn key_columns(&mut self, others: &[usize]) -> Vec<usize> {
        let (mut keys, mut kinds): (Vec<usize>, usize) = (Vec::new(), 0);
        for column in (0..self.titles.len()).filter(|column| !others.contains(column)) {
            for index in 1..self.body.len() {
                if self.body[index].cells[column].is_empty()
                    && keys.iter().all(|key| self.body[index].cells[*key] == self.body[index - 1].cells[*key])
                {
                    self.body[index].cells[column] = self.body[index - 1].cells[column].clone();
                }
            }
            let cells = |row: &'_ Row, keys: &[usize]| {
                keys.iter().chain(&self.tiers).map(|key| row.cells[*key].clone()).collect::<Vec<_>>()
            };
            let count = |keys: &[usize]| distinct(self.body.iter().map(|row| cells(row, keys))).len();
            kinds = kinds.max(count(&keys));
            let is_first_name = keys.is_empty()
                && self.body.len() > 1
                && self.cells(column).all(|cell| !cell.is_empty())
                && self.tiers.is_none_or(|tiers| column < tiers);
            if is_first_name || count(&[&keys[..], &[column]].concat()) > kinds {
                keys.push(column);
            }
        }
        keys
    }
}
