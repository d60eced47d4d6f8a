//! The table of old and new prices of a charge, and the ranges that get dearer and cheaper.

use hashbrown::HashMap;

use crate::analysis::algebra::Trend;
use crate::analysis::diff::replay::relative_change;
use crate::analysis::diff::{AmountDiff, ChargeDiff, KeyDiff, PriceDiff, PriceRange};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{capitalised, join, list};
use crate::lang::ir::Fingerprint;
use crate::report::numbers::{padded, percent, signed};
use crate::report::page::{Align, ListItem, PageBlock, ReportTable};

/// The sets of keys of a charge that have the same prices and amounts, which are shown once.
pub struct KeyGroup<'a> {
    pub title: String,
    /// The first of the entries, which stands for all.
    pub entry: &'a KeyDiff,
}

fn keys_title(entry: &KeyDiff) -> String {
    join(entry.keys.iter().map(|key| &key.title), " / ")
}

fn with_options(title: String, entry: &KeyDiff) -> String {
    let options = join(entry.options.iter().map(|(name, value)| format!("{name}={value}")), ", ");
    match (title.is_empty(), options.is_empty()) {
        (_, true) => title,
        (true, false) => options,
        (false, false) => format!("{title} ({options})"),
    }
}

/// An entry's keys, with its options in brackets.
pub fn entry_title(entry: &KeyDiff) -> String {
    with_options(keys_title(entry), entry)
}

/// Groups a charge's entries, in order of first appearance.
pub fn groups(charge: &ChargeDiff) -> Vec<KeyGroup<'_>> {
    let (mut index, mut same): (HashMap<Fingerprint, usize>, Vec<Vec<&KeyDiff>>) = Default::default();
    for entry in &charge.entries {
        let prices: Vec<_> = entry.prices.iter().map(|prices| &prices.ranges).collect();
        let position = *index
            .entry(Fingerprint::of(&(&entry.options, prices, entry.amounts.as_ref().map(|own| &own.curves))))
            .or_insert(same.len());
        same.resize_with(same.len().max(position + 1), Vec::new);
        same[position].push(entry);
    }
    let group = |entries: Vec<&'_ KeyDiff>| {
        with_options(list(distinct(entries.iter().map(|entry| keys_title(entry))), "and"), entries[0])
    };
    same.into_iter().map(|entries| KeyGroup { entry: entries[0], title: group(entries) }).collect()
}

impl PriceRange {
    /// The relative change of the unit price, if both sides have a price and the old one is not zero.
    pub fn share(&self) -> Option<Num> {
        let [Some(old), Some(new)] = &self.rates else { return None };
        relative_change(&[old.price.clone(), new.price.clone()])
    }

    pub fn change_in_words(&self) -> String {
        match (&self.rates, self.share()) {
            ([Some(old), Some(new)], _) if old.price == new.price => String::new(),
            (_, Some(share)) => percent(&share),
            ([Some(_), Some(_)], None) => "was free".into(),
            ([None, Some(_)], _) => "new".into(),
            ([Some(_), None], _) => "gone".into(),
            ([None, None], _) => String::new(),
        }
    }
}

pub fn range_title(prices: &PriceDiff, range: &PriceRange) -> String {
    if prices.is_per_quantity { prices.scale.describe(&range.stretch) } else { String::new() }
}

/// A table for each unit of price, then the ranges in which the amount rises and falls.
pub fn blocks(groups: &[KeyGroup], charge: &ChargeDiff) -> Vec<PageBlock> {
    let mut blocks = Vec::new();
    let priced =
        || groups.iter().flat_map(|group| group.entry.prices.iter().map(move |prices| (group, prices)));
    for unit in distinct(priced().map(|(_, prices)| prices.unit.to_string())) {
        let own: Vec<_> = priced().filter(|(_, prices)| prices.unit.to_string() == unit).collect();
        blocks.push(PageBlock::Table(table(&own, &unit)));
    }
    let items: Vec<ListItem> =
        groups.iter().filter_map(|group| Some(ranges(group, group.entry.amounts.as_ref()?))).collect();
    if let Some(first) =
        groups.iter().find_map(|group| group.entry.amounts.as_ref()).filter(|first| first.subject.is_some())
    {
        let what = if first.is_whole { "A line's amount" } else { "What the price comes to" };
        let assuming = super::summary::assuming(charge).map(|words| format!(", {words}")).unwrap_or_default();
        blocks.extend([
            PageBlock::Text(format!(
                "{what}, by `{}`{assuming}:",
                first.subject.as_deref().unwrap_or_default()
            )),
            PageBlock::Items(items),
        ]);
    }
    blocks
}

fn table(rows: &[(&KeyGroup, &PriceDiff)], unit: &str) -> ReportTable {
    let keys = capitalised(&join(
        distinct(rows.iter().flat_map(|(group, _)| &group.entry.keys).map(|key| &key.name)),
        " / ",
    ));
    let texts = [if keys.is_empty() { "Options".into() } else { keys }, "Quantity".into()]
        .map(|title| (title, Align::Left));
    let numbers =
        [format!("Old {unit}"), format!("New {unit}"), "Change".into(), "Old fee".into(), "New fee".into()];
    let align = |(index, title)| (title, if index == 2 { Align::Change } else { Align::Decimal });
    let mut grid = ReportTable::new(texts.into_iter().chain(numbers.into_iter().enumerate().map(align)));
    for (group, prices) in rows {
        let has_fees = prices
            .ranges
            .iter()
            .flat_map(|range| range.rates.iter().flatten())
            .any(|rate| !rate.fee.is_zero());
        let has_ranges = rows.iter().any(|(_, prices)| prices.ranges.len() > 1);
        for (index, range) in prices.ranges.iter().enumerate() {
            let price = |side: usize| {
                range.rates[side]
                    .as_ref()
                    .map_or("-".into(), |rate| padded(&rate.price.per(prices.unit.size()), 0))
            };
            let fee = |side: usize| {
                range.rates[side]
                    .as_ref()
                    .filter(|_| has_fees)
                    .map(|rate| padded(&rate.fee.per(prices.fee_unit().size()), 0))
                    .unwrap_or_default()
            };
            let title = if index == 0 { group.title.clone() } else { String::new() };
            let quantity = if has_ranges { range_title(prices, range) } else { String::new() };
            grid.row([title, quantity, price(0), price(1), range.change_in_words(), fee(0), fee(1)]);
        }
    }
    grid
}

/// The ranges that get dearer and cheaper, the crossovers, and the largest changes in money.
fn ranges(group: &KeyGroup, amounts: &AmountDiff) -> ListItem {
    let (effect, scale) = (&amounts.effect, &amounts.scale);
    let trends = [
        (Trend::Dearer, "dearer"),
        (Trend::Cheaper, "cheaper"),
        (Trend::Lost, "no longer priced"),
        (Trend::Gained, "newly priced"),
    ];
    let phrases = trends.into_iter().filter(|(trend, _)| effect.has(*trend)).map(|(trend, word)| {
        let stretches =
            effect.ranges.iter().filter(|(_, own)| *own == trend).map(|(stretch, _)| scale.describe(stretch));
        format!("{word} {}", list(stretches, "and").replace("any quantity", "at any quantity"))
    });
    let crossovers = (!effect.crossovers.is_empty())
        .then(|| format!("crossover at {}", list(effect.crossovers.iter().map(|x| scale.show(x)), "and")));
    let in_money = [(&effect.absolute.most, Trend::Dearer), (&effect.absolute.least, Trend::Cheaper)]
        .into_iter()
        .filter_map(|(extreme, trend)| {
            let extreme = extreme.as_ref().filter(|_| effect.has(trend))?;
            let change = extreme.value.as_ref()?.per(amounts.money.size());
            Some(format!(
                "at most {} {} ({})",
                signed(&change),
                amounts.money,
                super::summary::place_of(extreme, amounts)?
            ))
        });
    let (text, details) = (join(phrases, "; "), join(crossovers.into_iter().chain(in_money), "; "));
    let text = if group.title.is_empty() { text } else { format!("{}: {text}", group.title) };
    ListItem { text, details: Some(details).filter(|details| !details.is_empty()).into_iter().collect() }
}
