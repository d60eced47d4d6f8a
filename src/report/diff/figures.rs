//! The heat map and the cost curves of a charge.

use maud::{Markup, html};

use super::prices::{KeyGroup, range_title};
use crate::analysis::diff::{AmountDiff, PriceDiff, PriceRange};
use crate::base::num::Num;
use crate::base::text::printable;
use crate::report::numbers::padded;
use crate::report::page::PageBlock;
use crate::report::page::charts::{self, Plot};

/// With more tier bounds than this, the rows of a heat map do not share their columns.
const MAX_COLUMNS: usize = 12;

/// The figures of one charge, which only HTML shows.
pub fn blocks(groups: &[KeyGroup]) -> Vec<PageBlock> {
    let priced: Vec<(&KeyGroup, &PriceDiff)> = groups
        .iter()
        .flat_map(|group| group.entry.prices.iter().map(move |prices| (group, prices)))
        .collect();
    let curved: Vec<(&KeyGroup, &AmountDiff)> = groups
        .iter()
        .filter_map(|group| Some((group, group.entry.amounts.as_ref().filter(|own| own.subject.is_some())?)))
        .collect();
    let mut blocks = Vec::new();
    if !priced.is_empty() {
        blocks.extend([
            PageBlock::Subheading("Change of the unit price".into()),
            PageBlock::Figure(heat_map(&priced)),
        ]);
    }
    if let Some((_, first)) = curved.first() {
        blocks.extend([
            PageBlock::Subheading(format!("Cost in {}", first.money)),
            PageBlock::Figure(curves(&curved, false)),
        ]);
        if curved.iter().any(|(_, amounts)| amounts.curves.iter().any(|curve| curve.segments().len() > 2)) {
            let heading =
                format!("Average price in {}/{}", first.money, first.scale.unit).trim_end_matches('/').into();
            blocks.extend([PageBlock::Subheading(heading), PageBlock::Figure(curves(&curved, true))]);
        }
    }
    blocks.push(PageBlock::Subheading("In figures".into()));
    blocks
}

/// A row for each set of keys and a cell for each range, coloured by the change of the unit price. `rows` is not
/// empty.
fn heat_map(rows: &[(&KeyGroup, &PriceDiff)]) -> Markup {
    let first = rows[0].1;
    let mut bounds: Vec<&Num> =
        rows.iter().flat_map(|(_, prices)| &prices.ranges).map(|range| &range.stretch.from).collect();
    bounds.sort();
    bounds.dedup();
    let shares_columns =
        bounds.len() <= MAX_COLUMNS && rows.iter().all(|(_, prices)| prices.scale.unit == first.scale.unit);
    let widest = rows
        .iter()
        .map(|(_, prices)| &prices.scale)
        .max_by_key(|scale| scale.units())
        .unwrap_or(&first.scale);
    let width = |range: &PriceRange| {
        bounds
            .iter()
            .filter(|bound| {
                ***bound >= range.stretch.from && range.stretch.to.as_ref().is_none_or(|to| **bound < to)
            })
            .count()
    };
    let cell = |prices: &PriceDiff, range: &PriceRange| {
        let share = range.share().unwrap_or_default();
        let rises =
            share.is_positive() || matches!(&range.rates, [Some(old), Some(new)] if new.price > old.price);
        let strength = if rises && share.is_zero() { Num::ONE } else { share.clone() };
        let [old, new] = range.rates.each_ref().map(|rate| {
            rate.as_ref().map_or("none".into(), |rate| padded(&rate.price.per(prices.unit.size()), 0))
        });
        let words = Some(range.change_in_words()).filter(|words| !words.is_empty()).unwrap_or("same".into());
        html! {
            td.rise[rises].fall[share.is_negative()] colspan=[shares_columns.then(|| width(range))]
                style=(charts::heat(&strength)) title={ (old) " → " (new) " " (prices.unit) } {
                (words) @if !shares_columns { small { (range_title(prices, range)) } }
            }
        }
    };
    html! { div.scroll { table.heat {
        @if shares_columns && bounds.len() > 1 { thead { tr { th {} @for bound in &bounds { th { (widest.show(bound)) "+" } } } } }
        tbody { @for (group, prices) in rows { tr { th { (printable(&group.title)) } @for range in prices.ranges.iter().take(200) { (cell(prices, range)) } } } }
    } } }
}

/// A chart for each set of keys: of the cost, or of the average price if `is_average`.
fn curves(rows: &[(&KeyGroup, &AmountDiff)], is_average: bool) -> Markup {
    let figure = |(group, amounts): &(&KeyGroup, &AmountDiff)| {
        let show_quantity = &|quantity: &Num| amounts.scale.show(quantity);
        let plot = Plot {
            curves: &amounts.curves,
            units: [amounts.scale.unit.size(), amounts.money.size()],
            show_quantity,
            is_average,
        };
        let title = printable(&group.title);
        html! { figure { figcaption { (title) } (charts::curves(&plot, &format!("Old and new cost curves {title}"))) } }
    };
    html! {
        p.legend { span { i.old {} "old" } span { i.new {} "new" } }
        div.figures { @for row in rows { (figure(row)) } }
    }
}
