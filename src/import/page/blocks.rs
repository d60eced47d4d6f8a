//! Tells the keys, the tiers and the prices of a table apart. Prices with one unit and one heading make a block.

use super::Page;
use super::markup::Row;
use super::money::{self, Cell, PriceUnit, is_price, speaks_of_prices};
use super::ranges::is_range;
use super::tables::Table;
use super::units::is_among;
use crate::diag::{Code, Diagnostic};
use crate::lists::distinct;
use crate::num::Mark;
use crate::text::{fold, quote};

/// One price cell.
pub struct Entry {
    pub line: u64,
    pub keys: Vec<String>,
    pub range: Option<String>,
    /// The title of its column, where the block has several.
    pub column: String,
    pub cell: Cell,
}

pub struct Block<'p> {
    pub page: &'p Page,
    pub line: u64,
    pub mark: Mark,
    pub title: String,
    pub unit: PriceUnit,
    pub key_titles: Vec<String>,
    pub tier_title: String,
    pub entries: Vec<Entry>,
}

/// A table cut into its header and its body.
struct Sheet {
    /// For each column, its titles from the top.
    titles: Vec<Vec<String>>,
    body: Vec<Row>,
    tiers: Option<usize>,
}

fn is_one_span(row: &Row) -> bool {
    row.cells.len() > 1 && row.cells.iter().all(|cell| *cell == row.cells[0])
}

impl Sheet {
    fn of(table: &Table) -> Sheet {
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

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.body.iter().map(move |row| row.cells[column].as_str())
    }

    fn title(&self, column: usize) -> String {
        self.titles[column].last().cloned().unwrap_or_default()
    }

    fn price_columns(&self, mark: Mark, knows_currency: bool) -> Vec<usize> {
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
    fn key_columns(&mut self, others: &[usize]) -> Vec<usize> {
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

pub fn of<'p>(
    page: &'p Page,
    table: &Table,
    mark: Mark,
    currency: Option<&str>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Block<'p>>, Diagnostic> {
    let mut sheet = Sheet::of(table);
    // A line such as "Prices in USD/GB" speaks for the table below it. A paragraph may speak of anything.
    let lead = Some(money::header_unit(&table.lead, mark))
        .filter(|own| own.currency.is_some() && table.lead.len() < 80)
        .unwrap_or_default();
    let prices = sheet.price_columns(mark, currency.is_some() || lead.currency.is_some());
    let unit_column = (0..sheet.titles.len()).find(|own| {
        is_among(&fold(&sheet.title(*own)), "unit units per unitofmeasure satuan einheit 单位 単位")
    });
    let keys =
        sheet.key_columns(&prices.iter().copied().chain(sheet.tiers).chain(unit_column).collect::<Vec<_>>());
    let (mut blocks, mut groups): (Vec<Block>, Vec<&[String]>) = Default::default();
    for column in prices.iter().copied() {
        let (titles, leaf) = (&sheet.titles[column], sheet.title(column));
        let header = titles
            .iter()
            .rev()
            .fold(PriceUnit::default(), |own, title| own.under(&money::header_unit(title, mark)));
        let (group, is_tier) =
            (&titles[..titles.len().saturating_sub(1)], sheet.tiers.is_none() && is_range(&leaf));
        let cells: Vec<(Cell, PriceUnit)> = sheet.cells(column).map(|text| money::cell(text, mark)).collect();
        for (index, (row, (cell, _))) in sheet.body.iter().zip(&cells).enumerate() {
            // `Free` and the like have the unit of the nearest price.
            let has_unit = |own: &&(Cell, PriceUnit)| own.1 != PriceUnit::default();
            let beside: Vec<_> =
                prices.iter().filter(|_| is_tier).map(|own| money::cell(&row.cells[*own], mark)).collect();
            let near = beside
                .iter()
                .chain(cells[index..].iter().take(50))
                .chain(cells[..index].iter().rev().take(50))
                .find(has_unit);
            let own = if row.cells[column].contains(|c: char| c.is_ascii_digit())
                && matches!(cell, Cell::Price(_))
            {
                Some(&cells[index])
            } else {
                near
            };
            let stated =
                unit_column.map(|own| row.cells[own].as_str()).map(|text| {
                    match money::header_unit(text, mark) {
                        own if own.per.is_empty() && own.currency.is_none() => {
                            PriceUnit { per: money::denominators(text, mark), ..own }
                        }
                        own => own,
                    }
                });
            let unit = own
                .map(|own| own.1.clone())
                .unwrap_or_default()
                .under(&stated.unwrap_or_default())
                .under(&header);
            let unit = if unit.per.is_empty() {
                unit.under(&lead)
            } else {
                unit.under(&PriceUnit { per: Vec::new(), ..lead.clone() })
            };
            let unit = with_currency(unit, currency).map_err(|error| page.point(error, row.line))?;
            let at = blocks
                .iter()
                .zip(&groups)
                .position(|(block, own)| block.unit == unit && *own == group)
                .unwrap_or(blocks.len());
            if at == blocks.len() {
                let key_titles = keys.iter().map(|key| sheet.title(*key)).collect();
                let (title, tier_title) =
                    (table.heading.clone(), sheet.tiers.map(|own| sheet.title(own)).unwrap_or_default());
                blocks.push(Block {
                    page,
                    line: table.line,
                    mark,
                    title,
                    unit,
                    key_titles,
                    tier_title,
                    entries: Vec::new(),
                });
                groups.push(group);
            }
            if let Cell::Unreadable(text) = cell {
                let what = if text.is_empty() { "an empty cell".into() } else { quote(text) };
                notes.push(page.doubt(
                    row.line,
                    format!("{what} is no price"),
                    "the tariff does not compile until that cell has a price, or `not offered`",
                ));
            }
            blocks[at].entries.push(Entry {
                line: row.line,
                keys: keys.iter().map(|key| row.cells[*key].clone()).collect(),
                range: if is_tier {
                    Some(leaf.clone())
                } else {
                    sheet.tiers.map(|own| row.cells[own].clone())
                },
                column: if is_tier { String::new() } else { leaf.clone() },
                cell: cell.clone(),
            });
        }
    }
    if blocks.len() > 1 {
        for (block, group) in blocks.iter_mut().zip(groups) {
            let first = &block.entries[0];
            let is_one_column = block.entries.iter().all(|entry| entry.column == first.column);
            let row = first
                .keys
                .first()
                .filter(|key| block.entries.iter().all(|entry| entry.keys.first() == Some(key)));
            block.title = row.or(group.last().filter(|_| !is_one_column)).unwrap_or(&first.column).clone();
        }
    }
    Ok(blocks)
}

fn with_currency(unit: PriceUnit, given: Option<&str>) -> Result<PriceUnit, Diagnostic> {
    let currency = match (unit.currency.as_deref(), given) {
        (None | Some("$" | "¥"), Some(given)) => given,
        (Some("$"), None) => "USD",
        (None | Some("¥"), None) => {
            return Err(Diagnostic::new(
                Code::Ambiguous,
                "the page does not say which currency this price is in",
            )
            .with_help("name it, as in `--currency JPY`"));
        }
        (Some(own), _) => own,
    };
    Ok(PriceUnit { currency: Some(currency.into()), ..unit })
}
