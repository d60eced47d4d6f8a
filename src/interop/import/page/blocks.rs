//! Groups the prices of a table into blocks. Each block has one unit, and becomes one `price` of the tariff.

use super::currencies::has_amount;
use super::money::{PriceCell, PriceUnit};
use super::price_units::{self, PageContext, PriceColumnReader};
use super::ranges::{is_range, is_rest};
use super::structure::TableStructure;
use super::tables::PageTable;
use super::{PricePage, omissions, tiers};
use crate::base::diag::Diagnostic;
use crate::base::num::DecimalMark;
use crate::base::text::{is_in_word_list, normalize_name, quote};

const UNIT_TITLES: &str = "unit units per unitofmeasure billingunit pricingunit priceunit chargingunit meteringunit \
    billedper satuan einheit 单位 计费单位 计量单位 単位";

/// One price cell, with the keys and the range that it is for.
pub struct PriceEntry {
    pub line: u64,
    pub keys: Vec<String>,
    /// The text of its tier's range, if the block has tiers.
    pub range: Option<String>,
    /// The title of the cell's column. Empty if that title is the range.
    pub column: String,
    pub cell: PriceCell,
}

/// The prices of one table that have the same unit and stand under the same upper titles.
pub struct PriceBlock<'p> {
    pub page: &'p PricePage,
    pub line: u64,
    /// The page's decimal mark.
    pub mark: DecimalMark,
    pub title: String,
    pub unit: PriceUnit,
    pub key_titles: Vec<String>,
    /// The title above the ranges of the tiers.
    pub tier_title: String,
    /// The line of text above the table.
    pub lead: String,
    pub entries: Vec<PriceEntry>,
}

/// The blocks of `table`. Ranges are read as tiers first. Where they turn out to measure something other than
/// what is priced, such as a machine's memory, the table is read again with the ranges as keys.
pub fn of<'p>(
    page: &'p PricePage,
    table: &PageTable,
    context: PageContext,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PriceBlock<'p>>, Diagnostic> {
    let before = notes.len();
    let mut blocks = read(page, table, context, true, notes)?;
    if !blocks.is_empty() && blocks.iter().all(tiers::measure_something_else) {
        notes.truncate(before);
        blocks = read(page, table, context, false, notes)?;
    } else if blocks.iter().any(tiers::measure_something_else) {
        for plain in read(page, table, context, false, &mut Vec::new())? {
            let misread = blocks
                .iter_mut()
                .find(|block| block.unit == plain.unit && tiers::measure_something_else(block));
            misread.into_iter().zip([plain]).for_each(|(block, plain)| *block = plain);
        }
    }
    notes.extend(blocks.iter().flat_map(omissions::texts));
    Ok(blocks)
}

/// Reads `table` once. Without `has_tiers`, ranges are plain text.
fn read<'p>(
    page: &'p PricePage,
    table: &PageTable,
    context: PageContext,
    has_tiers: bool,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PriceBlock<'p>>, Diagnostic> {
    let (mark, mut structure) = (context.mark, TableStructure::of(table, context.mark, has_tiers));
    let outer = price_units::outer_units(table, &structure, mark);
    let prices = structure
        .price_columns(mark, context.takes_numbers || outer.iter().any(|unit| unit.currency.is_some()));
    if prices.is_empty() {
        return Ok(Vec::new());
    }
    let unit_column = (0..structure.titles.len())
        .find(|column| is_in_word_list(&normalize_name(&structure.title(*column)), UNIT_TITLES));
    let prices = Vec::from_iter(
        prices
            .into_iter()
            .filter(|column| Some(*column) != unit_column || structure.cells(*column).any(has_amount)),
    );
    let unit_column = unit_column.filter(|column| !prices.contains(column));
    let taken: Vec<usize> = prices.iter().copied().chain(structure.tiers).chain(unit_column).collect();
    let keys = structure.key_columns(&taken, mark);
    let others: Vec<usize> = (0..structure.titles.len()).filter(|column| !taken.contains(column)).collect();
    let dropped = Vec::from_iter(others.iter().copied().filter(|column| !keys.contains(column)));
    notes.extend(omissions::columns(page, table.line, &structure, &dropped));
    if let Some(row) =
        structure.features.iter().find(|row| row.cells.iter().any(|cell| omissions::is_figure(cell)))
    {
        let what = format!("the rows without prices, such as {}", quote(&row.cells[0]));
        notes.push(omissions::warning(page, row.line, &what, "add what these numbers mean to the tariff"));
    }
    // Whether the tiers run across the header, with one column each.
    let is_across = has_tiers
        && structure.tiers.is_none()
        && prices.iter().any(|column| is_range(&structure.title(*column)));
    let (mut blocks, mut groups): (Vec<PriceBlock>, Vec<&[String]>) = Default::default();
    let reader = PriceColumnReader {
        page,
        table,
        structure: &structure,
        context,
        outer,
        prices: &prices,
        unit_column,
        labels: &others,
    };
    for column in prices.iter().copied() {
        let (titles, leaf) = (&structure.titles[column], structure.title(column));
        let (group, is_tier) =
            (&titles[..titles.len().saturating_sub(1)], is_across && (is_range(&leaf) || is_rest(&leaf)));
        for (row, (cell, unit)) in structure.body.iter().zip(reader.column(column, is_tier, notes)?) {
            let at = blocks
                .iter()
                .zip(&groups)
                .position(|(block, titles)| block.unit == unit && *titles == group)
                .unwrap_or(blocks.len());
            if at == blocks.len() {
                let key_titles = keys.iter().map(|key| structure.title(*key)).collect();
                // Tiers that run across have their title above them, or in the corner if the table has no
                // keys.
                let above = group.last().or(structure.titles[0].last().filter(|_| keys.is_empty()));
                let tier_title = structure
                    .tiers
                    .map(|tiers| structure.title(tiers))
                    .or(above.filter(|_| is_tier).cloned());
                let (title, tier_title) = (table.heading.clone(), tier_title.unwrap_or_default());
                blocks.push(PriceBlock {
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
            if let PriceCell::Unreadable(text) = &cell {
                let what = if text.is_empty() { "an empty cell".into() } else { quote(text) };
                notes.push(page.unclear(
                    row.line,
                    format!("{what} is no price"),
                    "the tariff does not compile until that cell has a price, or `not offered`",
                ));
            }
            blocks[at].entries.push(PriceEntry {
                line: row.line,
                keys: keys.iter().map(|key| row.cells[*key].clone()).collect(),
                range: if is_tier {
                    Some(leaf.clone())
                } else {
                    structure.tiers.map(|tiers| row.cells[tiers].clone())
                },
                column: if is_tier { String::new() } else { leaf.clone() },
                cell,
            });
        }
    }
    // Several blocks cannot share the table's heading, so each is named after its own row or column.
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
