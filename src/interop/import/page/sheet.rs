//! Tells the header, the keys, the tiers and the prices of a table apart.

use super::layouts::{self, is_amount};
use super::markup::Row;
use super::money::{self, PriceUnit, is_price, speaks_of_prices};
use super::ranges::{is_range, is_rest, range, resembles_range};
use super::tables::Table;
use crate::base::lists::distinct;
use crate::base::num::Mark;

/// A table cut into its header and its body.
pub struct Sheet {
    /// For each column, its titles from the top.
    pub titles: Vec<Vec<String>>,
    pub body: Vec<Row>,
    pub tiers: Option<usize>,
    /// Rows that tell of other things than prices, in a table with a column for each plan.
    pub features: Vec<Row>,
    /// Its rows say that they have prices.
    has_price_rows: bool,
}

fn is_one_span(row: &Row) -> bool {
    row.cells.len() > 1 && row.cells.iter().all(|cell| *cell == row.cells[0])
}

/// A name in the first cell, and nothing beside it.
fn is_section(row: &Row) -> bool {
    let [name, rest @ ..] = &row.cells[..] else { return false };
    (is_one_span(row) && !is_price(name))
        || (rest.len() > 1 && rest.iter().all(String::is_empty) && !is_range(name) && !is_price(name))
}

impl Sheet {
    /// Without `has_tiers`, ranges are text.
    pub fn of(table: &Table, mark: Mark, has_tiers: bool) -> Sheet {
        let width = table.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let goes_on = |pair: &&[Row]| {
            let (above, own) = (&pair[0].cells, &pair[1].cells);
            let has_spans =
                above.len() < width || above.windows(2).any(|two| two[0] == two[1] || two[1].is_empty());
            (has_spans || above.first() == own.first())
                && !own
                    .iter()
                    .any(|cell| is_price(cell) || money::has_amount(cell) || money::is_not_offered(cell))
                && (own[0].is_empty() || !is_section(&pair[1]))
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
        let mut titles: Vec<Vec<String>> = (0..width)
            .map(|column| distinct((0..header.len()).filter_map(|depth| title(depth, column))))
            .collect();
        let mut body: Vec<Row> =
            body.iter().filter(|row| header.iter().all(|own| own.cells != row.cells)).cloned().collect();
        layouts::join_bounds(&mut titles, &mut body, mark);
        let mut sheet = Sheet { titles, body, tiers: None, features: Vec::new(), has_price_rows: false };
        sheet.tiers = sheet.find_tiers().filter(|_| has_tiers);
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
        sheet.set_features_apart(mark);
        sheet
    }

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

    fn set_features_apart(&mut self, mark: Mark) {
        let is_titled =
            |title: &String| speaks_of_prices(title) || money::header_unit(title, mark).currency.is_some();
        if self.titles.iter().skip(1).flatten().any(is_titled)
            || !self.body.iter().any(|row| layouts::is_price_row(row, mark))
        {
            return;
        }
        let has_prices =
            |row: &Row| layouts::is_price_row(row, mark) || row.cells.iter().any(|cell| is_amount(cell));
        (self.body, self.features) = std::mem::take(&mut self.body).into_iter().partition(has_prices);
        self.has_price_rows = true;
    }

    /// A row of one cell names the rows below it, which get that name as a last column. At the end it is a footnote.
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

    pub fn title(&self, column: usize) -> String {
        self.titles[column].last().cloned().unwrap_or_default()
    }

    /// What the title above the tiers or the first keys says of all prices, as in `Tier (USD/GB)`.
    pub fn corner(&self, mark: Mark) -> PriceUnit {
        let has_names = |column: &usize| Some(*column) == self.tiers || !self.cells(*column).all(is_price);
        let titles =
            self.tiers.into_iter().chain([0]).filter(has_names).flat_map(|column| &self.titles[column]);
        // The currency of a `Monthly spend (USD)` is that of its bounds.
        let is_spend =
            |title: &&String| super::units::has_word(title, "spend spending revenue amount commitment");
        let units = titles.filter(|title| !is_spend(title)).map(|title| super::counts::in_label(title, mark));
        units.fold(PriceUnit::default(), |all, own| all.under(&own))
    }

    pub fn price_columns(&self, mark: Mark, knows_currency: bool) -> Vec<usize> {
        let numeric: Vec<usize> = (0..self.titles.len() - 1)
            .filter(|own| Some(*own) != self.tiers && self.cells(*own).any(is_price))
            .collect();
        let has_currency = |column: &usize| {
            self.titles[*column].iter().any(|title| {
                money::header_unit(title, mark).is_money() && (*column > 0 || self.titles[0].len() == 1)
            }) || self.cells(*column).any(|text| money::cell(text, mark).1.currency.is_some())
        };
        // The first of several tiers may be free in every row.
        let is_money = |column: &usize| {
            has_currency(column)
                || (self.has_price_rows && *column > 0)
                || (is_range(&self.title(*column)) && self.cells(*column).any(money::is_free))
                || (*column > 0 && self.titles[*column].iter().any(|title| speaks_of_prices(title)))
        };
        match numeric.iter().any(|column| is_money(column) && !self.cells(*column).all(money::is_free)) {
            true => numeric.into_iter().filter(is_money).collect(),
            false => numeric
                .into_iter()
                .filter(|column| knows_currency && *column > self.tiers.unwrap_or(0))
                .collect(),
        }
    }

    /// The columns that tell prices apart, with their empty cells filled from above.
    pub fn key_columns(&mut self, others: &[usize], mark: Mark) -> Vec<usize> {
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
                && (!self.title(column).is_empty() || self.kinds(&[column]) > 1);
            if self.names_tiers(column, &keys) {
                names.push(column);
            } else if is_first_name || self.settles(column, &keys, mark) {
                keys.push(column);
            }
        }
        for column in names {
            keys.extend(self.settles(column, &keys, mark).then_some(column));
        }
        keys.sort_unstable();
        keys
    }

    /// How many different rows there are in some columns.
    fn kinds(&self, columns: &[usize]) -> usize {
        distinct(self.body.iter().map(|row| Vec::from_iter(columns.iter().map(|own| &row.cells[*own])))).len()
    }

    /// Whether each of its values goes with one range, as `Tier 1` does.
    fn names_tiers(&self, column: usize, keys: &[usize]) -> bool {
        let own = [keys, &[column]].concat();
        let is_name = |cell: &str| {
            super::units::has_word(cell, "tier step block") && cell.ends_with(|c: char| c.is_ascii_digit())
        };
        self.tiers.is_some_and(|tiers| {
            self.kinds(&own) == self.kinds(&[&own[..], &[tiers]].concat()) || self.cells(column).all(is_name)
        })
    }

    /// Whether it leaves fewer rows with the keys and the range of another, or with a second start of one ladder.
    fn settles(&self, column: usize, keys: &[usize], mark: Mark) -> bool {
        let is_first = |text: &str| {
            range(text, mark).is_some_and(|own| {
                !own.is_next && own.upper.is_some() && own.lower.is_some_and(|own| own.value.is_zero())
            }) || text.to_lowercase().starts_with("first ")
                || !(is_range(text) || is_rest(text))
        };
        let kinds = |keys: &[usize]| {
            let tier =
                |row: &Row| self.tiers.map(|tiers| row.cells[tiers].clone()).filter(|own| !is_first(own));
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
