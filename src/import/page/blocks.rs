//! Gives each price of a table its unit. Prices with one unit and one heading make a block.

use super::money::{self, Cell, PriceUnit};
use super::ranges::is_range;
use super::sheet::Sheet;
use super::tables::Table;
use super::units::is_among;
use super::{Page, counts};
use crate::diag::{Code, Diagnostic};
use crate::lists::distinct;
use crate::num::Mark;
use crate::text::{fold, quote, quoted_list};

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

pub fn of<'p>(
    page: &'p Page,
    table: &Table,
    mark: Mark,
    currency: Option<&str>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Block<'p>>, Diagnostic> {
    let mut sheet = Sheet::of(table);
    let lead = counts::in_lead(&table.lead, mark).under(&counts::in_brackets(&table.heading, mark));
    let prices = sheet.price_columns(mark, currency.is_some() || lead.currency.is_some());
    let unit_column = (0..sheet.titles.len()).find(|own| {
        is_among(&fold(&sheet.title(*own)), "unit units per unitofmeasure satuan einheit 单位 単位")
    });
    let taken: Vec<usize> = prices.iter().copied().chain(sheet.tiers).chain(unit_column).collect();
    let keys = sheet.key_columns(&taken);
    let others: Vec<usize> = (0..sheet.titles.len()).filter(|own| !taken.contains(own)).collect();
    let dropped =
        others.iter().filter(|own| !keys.contains(own) && sheet.cells(**own).any(|cell| !cell.is_empty()));
    let dropped = distinct(dropped.map(|own| sheet.title(*own)));
    if !dropped.is_empty() && !prices.is_empty() {
        let message = format!(
            "left out: {} of the table at {}:{}",
            quoted_list(&dropped, "and"),
            page.name,
            table.line
        );
        let help = "a column is kept if it has a currency or the word `price`, or if it tells rows apart";
        notes.push(Diagnostic::new(Code::LeftOut, message).with_help(help));
    }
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
            let unit = own.map(|own| own.1.clone()).unwrap_or_default().under(&stated.unwrap_or_default());
            let labels = others.iter().map(|own| &row.cells[*own]);
            let unit = labels
                .clone()
                .fold(unit, |unit, label| unit.under(&counts::in_brackets(label, mark)))
                .under(&header);
            let unit = if unit.per.is_empty() {
                unit.under(&lead)
            } else {
                unit.under(&PriceUnit { per: Vec::new(), ..lead.clone() })
            };
            let unit = with_currency(unit, currency).map_err(|error| page.point(error, row.line))?;
            let around =
                [&table.heading, &table.lead, &table.footnote].into_iter().chain(table.spanning_footnote());
            let texts = labels.map(|label| (label, false, row.line));
            let texts = texts.chain(titles.iter().map(|title| (title, !is_range(title), table.line)));
            for (text, is_title, line) in texts.chain(around.map(|text| (text, false, table.line))) {
                if let Some(count) = counts::unread(text, is_title, &unit, mark) {
                    let message = format!(
                        "{} may mean that prices are for {count}, and they are read as for one",
                        quote(text)
                    );
                    let help = format!("if they are, write `per {count}` in the title of their column");
                    notes.push(page.doubt(line, message, &help));
                }
            }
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
