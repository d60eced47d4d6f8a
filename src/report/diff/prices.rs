//! The table of old and new prices of a charge, and the ranges that get dearer and cheaper.

use hashbrown::HashMap;

use crate::analysis::algebra::Trend;
use crate::analysis::diff::replay::share;
use crate::analysis::diff::{Amounts, ChargeDiff, Entry, PriceRange, Prices};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{capitalised, join, list};
use crate::lang::ir::Fingerprint;
use crate::report::numbers::{padded, percent, signed};
use crate::report::page::{Align, Block, Grid, Item};

/// Entries with the same prices and amounts, shown once.
pub struct Group<'a> {
    pub title: String,
    pub entry: &'a Entry,
}

fn keys_title(entry: &Entry) -> String {
    join(entry.keys.iter().map(|key| &key.title), " / ")
}

fn with_options(title: String, entry: &Entry) -> String {
    let options = join(entry.options.iter().map(|(name, value)| format!("{name}={value}")), ", ");
    match (title.is_empty(), options.is_empty()) {
        (_, true) => title,
        (true, false) => options,
        (false, false) => format!("{title} ({options})"),
    }
}

pub fn entry_title(entry: &Entry) -> String {
    with_options(keys_title(entry), entry)
}

pub fn groups(charge: &ChargeDiff) -> Vec<Group<'_>> {
    let (mut index, mut same): (HashMap<Fingerprint, usize>, Vec<Vec<&Entry>>) = Default::default();
    for entry in &charge.entries {
        let prices: Vec<_> = entry.prices.iter().map(|prices| &prices.ranges).collect();
        let position = *index
            .entry(Fingerprint::of(&(&entry.options, prices, entry.amounts.as_ref().map(|own| &own.curves))))
            .or_insert(same.len());
        same.resize_with(same.len().max(position + 1), Vec::new);
        same[position].push(entry);
    }
    let group = |entries: Vec<&'_ Entry>| {
        with_options(list(distinct(entries.iter().map(|entry| keys_title(entry))), "and"), entries[0])
    };
    same.into_iter().map(|entries| Group { entry: entries[0], title: group(entries) }).collect()
}

impl PriceRange {
    /// The change of the unit price, where both sides have one and the old is not zero.
    pub fn share(&self) -> Option<Num> {
        let [Some(old), Some(new)] = &self.rates else { return None };
        share(&[old.price.clone(), new.price.clone()])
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

pub fn range_title(prices: &Prices, range: &PriceRange) -> String {
    if prices.is_per_quantity { prices.scale.describe(&range.stretch) } else { String::new() }
}

pub fn blocks(groups: &[Group], charge: &ChargeDiff) -> Vec<Block> {
    let mut blocks = Vec::new();
    let priced =
        || groups.iter().flat_map(|group| group.entry.prices.iter().map(move |prices| (group, prices)));
    for unit in distinct(priced().map(|(_, prices)| prices.unit.to_string())) {
        let own: Vec<_> = priced().filter(|(_, prices)| prices.unit.to_string() == unit).collect();
        blocks.push(Block::Table(table(&own, &unit)));
    }
    let items: Vec<Item> =
        groups.iter().filter_map(|group| Some(ranges(group, group.entry.amounts.as_ref()?))).collect();
    if let Some(first) =
        groups.iter().find_map(|group| group.entry.amounts.as_ref()).filter(|first| first.subject.is_some())
    {
        let what = if first.is_whole { "A line's amount" } else { "What the price comes to" };
        let assuming = super::summary::assuming(charge).map(|words| format!(", {words}")).unwrap_or_default();
        blocks.extend([
            Block::Text(format!("{what}, by `{}`{assuming}:", first.subject.as_deref().unwrap_or_default())),
            Block::Items(items),
        ]);
    }
    blocks
}

fn table(rows: &[(&Group, &Prices)], unit: &str) -> Grid {
    let keys = capitalised(&join(
        distinct(rows.iter().flat_map(|(group, _)| &group.entry.keys).map(|key| &key.name)),
        " / ",
    ));
    let texts = [if keys.is_empty() { "Options".into() } else { keys }, "Quantity".into()]
        .map(|title| (title, Align::Left));
    let numbers =
        [format!("Old {unit}"), format!("New {unit}"), "Change".into(), "Old fee".into(), "New fee".into()];
    let align = |(index, title)| (title, if index == 2 { Align::Change } else { Align::Decimal });
    let mut grid = Grid::new(texts.into_iter().chain(numbers.into_iter().enumerate().map(align)));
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

fn ranges(group: &Group, amounts: &Amounts) -> Item {
    let (effect, scale) = (&amounts.effect, &amounts.scale);
    let trends = [
        (Trend::Dearer, "dearer"),
        (Trend::Cheaper, "cheaper"),
        (Trend::Lost, "no longer priced"),
        (Trend::Gained, "newly priced"),
    ];
    let told = trends.into_iter().filter(|(trend, _)| effect.has(*trend)).map(|(trend, word)| {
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
    let (text, details) = (join(told, "; "), join(crossovers.into_iter().chain(in_money), "; "));
    let text = if group.title.is_empty() { text } else { format!("{}: {text}", group.title) };
    Item { text, details: Some(details).filter(|details| !details.is_empty()).into_iter().collect() }
}
