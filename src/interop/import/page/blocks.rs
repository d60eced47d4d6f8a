//! Gathers the prices of a table into blocks, each with one unit and one heading.

use super::money::{self, Cell, PriceUnit};
use super::price_units::{self, Context, Reader};
use super::ranges::{is_range, is_rest};
use super::sheet::Sheet;
use super::tables::Table;
use super::{Page, omissions, tiers};
use crate::base::diag::Diagnostic;
use crate::base::num::Mark;
use crate::base::text::{fold, is_among, quote};

const UNIT_TITLES: &str = "unit units per unitofmeasure billingunit pricingunit priceunit chargingunit meteringunit \
    billedper satuan einheit 单位 计费单位 计量单位 単位";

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
    /// The line above it.
    pub lead: String,
    pub entries: Vec<Entry>,
}

/// Ranges that measure something else than the prices are for, such as a machine's memory, are keys.
pub fn of<'p>(
    page: &'p Page,
    table: &Table,
    context: Context,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Block<'p>>, Diagnostic> {
    let before = notes.len();
    let mut blocks = read(page, table, context, true, notes)?;
    if !blocks.is_empty() && blocks.iter().all(tiers::measure_something_else) {
        notes.truncate(before);
        blocks = read(page, table, context, false, notes)?;
    } else if blocks.iter().any(tiers::measure_something_else) {
        for plain in read(page, table, context, false, &mut Vec::new())? {
            let own =
                blocks.iter_mut().find(|own| own.unit == plain.unit && tiers::measure_something_else(own));
            own.into_iter().zip([plain]).for_each(|(own, plain)| *own = plain);
        }
    }
    notes.extend(blocks.iter().flat_map(omissions::texts));
    Ok(blocks)
}

fn read<'p>(
    page: &'p Page,
    table: &Table,
    context: Context,
    has_tiers: bool,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Block<'p>>, Diagnostic> {
    let (mark, mut sheet) = (context.mark, Sheet::of(table, context.mark, has_tiers));
    let outer = price_units::outer(table, &sheet, mark);
    let prices =
        sheet.price_columns(mark, context.takes_numbers || outer.iter().any(|own| own.currency.is_some()));
    if prices.is_empty() {
        return Ok(Vec::new());
    }
    let unit_column = (0..sheet.titles.len()).find(|own| is_among(&fold(&sheet.title(*own)), UNIT_TITLES));
    let prices = Vec::from_iter(
        prices
            .into_iter()
            .filter(|own| Some(*own) != unit_column || sheet.cells(*own).any(money::has_amount)),
    );
    let unit_column = unit_column.filter(|own| !prices.contains(own));
    let taken: Vec<usize> = prices.iter().copied().chain(sheet.tiers).chain(unit_column).collect();
    let keys = sheet.key_columns(&taken, mark);
    let others: Vec<usize> = (0..sheet.titles.len()).filter(|own| !taken.contains(own)).collect();
    let dropped = Vec::from_iter(others.iter().copied().filter(|own| !keys.contains(own)));
    notes.extend(omissions::columns(page, table.line, &sheet, &dropped));
    if let Some(row) =
        sheet.features.iter().find(|row| row.cells.iter().any(|cell| omissions::is_figure(cell)))
    {
        let what = format!("the rows without prices, such as {}", quote(&row.cells[0]));
        notes.push(omissions::warning(page, row.line, &what, "add what these numbers mean to the tariff"));
    }
    let is_across =
        has_tiers && sheet.tiers.is_none() && prices.iter().any(|own| is_range(&sheet.title(*own)));
    let (mut blocks, mut groups): (Vec<Block>, Vec<&[String]>) = Default::default();
    let reader =
        Reader { page, table, sheet: &sheet, context, outer, prices: &prices, unit_column, labels: &others };
    for column in prices.iter().copied() {
        let (titles, leaf) = (&sheet.titles[column], sheet.title(column));
        let (group, is_tier) =
            (&titles[..titles.len().saturating_sub(1)], is_across && (is_range(&leaf) || is_rest(&leaf)));
        for (row, (cell, unit)) in sheet.body.iter().zip(reader.column(column, is_tier, notes)?) {
            let at = blocks
                .iter()
                .zip(&groups)
                .position(|(block, own)| block.unit == unit && *own == group)
                .unwrap_or(blocks.len());
            if at == blocks.len() {
                let key_titles = keys.iter().map(|key| sheet.title(*key)).collect();
                // Tiers across have their title above them, or in the corner of a table with rows of prices.
                let above = group.last().or(sheet.titles[0].last().filter(|_| keys.is_empty()));
                let tier_title =
                    sheet.tiers.map(|own| sheet.title(own)).or(above.filter(|_| is_tier).cloned());
                let (title, tier_title) = (table.heading.clone(), tier_title.unwrap_or_default());
                blocks.push(Block {
                    page,
                    line: table.line,
                    mark,
                    title,
                    unit,
                    key_titles,
                    tier_title,
                    lead: table.lead.clone(),
                    entries: Vec::new(),
                });
                groups.push(group);
            }
            if let Cell::Unreadable(text) = &cell {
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
                cell,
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
