//! The price sheet of one version, for readers who never see its source.

use super::numbers::padded;
use super::page::{Align, Block, Grid, Item, Page};
use crate::base::lists::distinct;
use crate::base::text::{capitalised, join, list};
use crate::base::units::Unit;
use crate::lang::ir::{
    Charge, Expr, KeyPattern, Kind, Ladder, Model, Price, Reads, Regions, Tariff, Tier, Times, Type, Version,
};

/// A table with more tiers than this has a row for each.
const MOST_COLUMNS: usize = 6;

pub fn page(tariff: &Tariff, index: usize) -> Page {
    let (version, calendar) = (&tariff.versions[index], &tariff.calendar);
    let until = tariff
        .versions
        .get(index + 1)
        .map(|next| format!(", until {}", calendar.zone.short(next.from)))
        .unwrap_or_default();
    let dates =
        version.notice.as_ref().map(|_| format!("Version: {}{until}", tariff.describe_version(version)));
    let mut terms =
        format!("Billed {} in {}. Time zone: {}.", calendar.describe(), tariff.currency, calendar.zone);
    terms.extend(version.units.base.map(|base| format!(" 1 TB is {} GB.", base.factor())));
    terms.extend(tariff.rounding.as_ref().map(|own| {
        format!(" Each line is rounded {} to {}.", own.mode.words(), tariff.currency.show(&own.step))
    }));
    terms.extend(tariff.hold.map(|hold| format!(" A change inside a period takes hold: {}.", hold.words())));
    let notes = version.notice.iter().flat_map(|notice| &notice.citations);
    let sources = distinct(
        tariff
            .citations
            .iter()
            .chain(notes)
            .chain(version.charges.iter().flat_map(|charge| &charge.citations))
            .chain(version.packs.iter().flat_map(|pack| &pack.citations))
            .chain(version.policies.iter().flat_map(|policy| &policy.citations))
            .chain(version.alerts.iter().flat_map(|alert| &alert.citations))
            .collect::<Vec<_>>(),
    );
    let sections = [
        (
            "Prices",
            version
                .prices()
                .into_iter()
                .flat_map(|price| price_blocks(tariff, version, price))
                .chain(single_prices(tariff, version))
                .collect(),
        ),
        ("Charges", items(version.charges.iter().map(|own| charge(own)))),
        ("Paying", items(version.outlines().into_iter().map(outline))),
        ("Definitions", items(definitions(version).into_iter().map(plain))),
        ("Options", items(options(version).map(plain))),
        (
            "Regions",
            version.regions().into_iter().flat_map(|regions| region_blocks(tariff, regions)).collect(),
        ),
        ("Times", version.times().into_iter().flat_map(times_blocks).collect()),
        ("Sources", items(sources.into_iter().map(|source| plain(source.to_string())))),
    ];
    let filled = sections.into_iter().filter(|(_, blocks)| !blocks.is_empty());
    let blocks =
        filled.flat_map(|(heading, blocks)| std::iter::once(Block::Heading(heading.into())).chain(blocks));
    Page {
        title: tariff.title.to_string(),
        subtitle: dates.into_iter().chain([terms]).collect(),
        blocks: blocks.collect(),
    }
}

fn plain(text: String) -> Item {
    Item { text, details: Vec::new() }
}

fn items(items: impl Iterator<Item = Item>) -> Vec<Block> {
    let items: Vec<Item> = items.collect();
    if items.is_empty() { Vec::new() } else { vec![Block::Items(items)] }
}

fn charge(charge: &Charge) -> Item {
    let keys = (!charge.keys.is_empty())
        .then(|| format!("for each {}", join(charge.keys.iter().map(|key| &key.name), " and ")));
    let when = charge.when.as_ref().map(|when| format!("when `{when}`"));
    Item {
        text: format!("{}: `{}`", charge.label(), charge.bill),
        details: keys.into_iter().chain(when).collect(),
    }
}

fn outline(own: crate::lang::ir::Outline) -> Item {
    Item {
        text: own.heading,
        details: own.clauses.iter().map(|clause| format!("{} {}", clause.label, clause.text)).collect(),
    }
}

/// The names that the charges use, and the tariff's own units.
fn definitions(version: &Version) -> Vec<String> {
    let parts = version.charges.iter().flat_map(|charge| charge.all_parts());
    let named = parts.filter_map(|part: &Expr| match &part.kind {
        Kind::Named { name, body, .. } => Some(format!("`{name}` is `{body}`")),
        _ => None,
    });
    let units = version.units.own.iter().filter_map(|(name, unit)| {
        let others = version
            .units
            .names_of(unit.dimension())
            .into_iter()
            .filter_map(|other| version.units.parse(&other).ok());
        let smaller = others.filter(|other| other.size() != unit.size()).max_by_key(|other| {
            let count = unit.size().per(other.size());
            (count.round_places(0) == count, count.round_places(6) == count, other.size().clone())
        })?;
        Some(format!("1 {name} is {}", smaller.show(unit.size())))
    });
    distinct(named.chain(units).collect::<Vec<_>>())
}

fn options(version: &Version) -> impl Iterator<Item = String> {
    version.options.iter().map(|option| {
        let values = match &option.ty {
            Type::Choice(choices) => join(choices.names().map(|name| format!("`{name}`")), " or "),
            other => other.describe(),
        };
        let default = option.default.as_ref().map(|default| format!("; `{default}` unless agreed otherwise"));
        format!("`{}`: {values}{}", option.name, default.unwrap_or_default())
    })
}

fn region_blocks(tariff: &Tariff, regions: &Regions) -> Vec<Block> {
    let gazetteer = &tariff.schema.locations.gazetteer;
    let item = |member: &crate::lang::schema::Member| {
        let listed = regions.listed.iter().filter(|(_, region)| **region == member.name);
        let mut places: Vec<&str> = listed.map(|(id, _)| &*gazetteer.get(*id).title).collect();
        places.sort_unstable();
        places.extend(
            (regions.rest.as_ref() == Some(&member.name)).then_some("every place that is not listed"),
        );
        plain(format!("{}: {}", member.title.as_ref().unwrap_or(&member.name), join(places, "; ")))
    };
    vec![
        Block::Subheading(format!("`{}`", regions.name)),
        Block::Items(regions.choices.members().iter().map(item).collect()),
    ]
}

fn times_blocks(times: &Times) -> [Block; 2] {
    let bands = times.choices.members().iter().zip(&times.texts);
    let bands =
        bands.map(|(band, text)| plain(format!("{}: {text}", band.title.as_ref().unwrap_or(&band.name))));
    [
        Block::Subheading(format!("`{}`, in which the first that fits holds", times.name)),
        Block::Items(bands.collect()),
    ]
}

fn key_titles(tariff: &Tariff, price: &Price, patterns: &[KeyPattern]) -> Vec<String> {
    let title = |(pattern, key): (&KeyPattern, &crate::lang::ir::Key)| match (pattern, &key.expr.ty) {
        (KeyPattern::Place(id), _) => tariff.schema.locations.gazetteer.get(*id).title.to_string(),
        (KeyPattern::Name(name), Type::Choice(choices)) => {
            choices.named(name).and_then(|member| member.title.as_ref()).unwrap_or(name).to_string()
        }
        (KeyPattern::Name(name), _) => name.to_string(),
        _ => "any other".into(),
    };
    patterns.iter().zip(&price.keys).map(title).collect()
}

fn tier_names(ladder: &Ladder) -> Vec<String> {
    let name = |index| {
        if ladder.edge.is_some() { capitalised(&ladder.describe_tier(index)) } else { "Price".into() }
    };
    (0..ladder.tiers.len()).map(name).collect()
}

/// A tier as a narrow column: the one beside it tells the other bound.
fn one_bound(tier: &str) -> String {
    let from = tier.split_once(" to under ").map(|(from, _)| from.into());
    from.or_else(|| Some(format!("Up to {}", tier.split_once(" up to ")?.1))).unwrap_or_else(|| tier.into())
}

/// What to add where a unit comes from a tariff in which it has another size.
fn foreign_size(version: &Version, unit: &Unit) -> String {
    let own = version.units.parse(&unit.to_string()).ok().filter(|own| own.size() != unit.size());
    own.map(|own| {
        format!(" (in the unit sizes of another tariff: 1 {unit} there is {} here)", own.show(unit.size()))
    })
    .unwrap_or_default()
}

/// The prices that are in no table.
fn single_prices(tariff: &Tariff, version: &Version) -> Vec<Block> {
    let is_known = |part: &Expr| part.reads == Reads::NOTHING;
    let rows = version.charges.iter().flat_map(|charge| {
        let rates =
            charge.bill.all_parts().into_iter().filter_map(|part| {
                if let Kind::AtRate { rate, .. } = &part.kind { Some(rate) } else { None }
            });
        let fee = Some(&charge.bill).filter(|bill| is_known(bill));
        let prices = rates.filter(move |rate| fee.is_none() && is_known(rate)).chain(fee);
        let each =
            if fee.is_some() { format!(" each {}", tariff.calendar.cadence.noun()) } else { String::new() };
        prices.map(move |price| {
            [
                charge.label(),
                format!(
                    "{}{each}{}",
                    price.written_out(&|_| true),
                    price.unit().map(|unit| foreign_size(version, unit)).unwrap_or_default()
                ),
            ]
        })
    });
    let rows = distinct(rows.collect::<Vec<_>>());
    let (mut grid, has_any) =
        (Grid::new([("Charge", Align::Left), ("Price", Align::Left)]), !rows.is_empty());
    rows.into_iter().for_each(|row| grid.row(row));
    [Block::Subheading("Single prices, on the terms under Charges".into()), Block::Table(grid)]
        .into_iter()
        .filter(|_| has_any)
        .collect()
}

/// One table for each set of tiers.
fn price_blocks(tariff: &Tariff, version: &Version, price: &Price) -> Vec<Block> {
    let table = &price.table;
    let model = match table.model {
        Some(Model::Volume) => ". The tier that the quantity reaches prices all of it",
        Some(Model::Graduated) => ". Each slice of the quantity has the price of its tier",
        None => "",
    };
    let fees = match (&table.fee_unit, table.model) {
        (Some(_), Some(Model::Graduated)) => ". The fees of all tiers that it reaches add up",
        _ => "",
    };
    let may_overlap =
        price.keys.len() > 1 && table.ladders.iter().any(|(keys, _)| keys.contains(&KeyPattern::Rest));
    let overlap = if table.layers.len() > 1 {
        ". Where rows overlap, the amended ones at the top hold"
    } else if may_overlap {
        ". Of the rows that fit, the most exact from the left holds"
    } else {
        ""
    };
    // Where any price has cents, 0.1 is written 0.10.
    let all = table
        .ladders
        .iter()
        .flat_map(|(_, ladder)| ladder.paid())
        .map(|(_, price)| price.per(table.unit.size()).to_string());
    let places = all.filter_map(|text| Some(text.split_once('.')?.1.len())).max().unwrap_or(0).min(2);
    let cell = |tier: &Tier| {
        let Some(rate) = &tier.rate else { return "not offered".into() };
        let fee = table
            .fee_unit
            .as_ref()
            .filter(|_| !rate.fee.is_zero())
            .map(|unit| format!(" plus a fee of {}", unit.show(&rate.fee)));
        if rate.block.is_some() || tier.moving_price.is_some() {
            return table.describe(tier) + &fee.unwrap_or_default();
        }
        let number = rate.price.per(table.unit.size());
        let number =
            if number.round_places(2) == number { padded(&number, places) } else { number.to_string() };
        format!("{number}{}", fee.unwrap_or_default())
    };
    let keys = || price.keys.iter().map(|key| (capitalised(&key.name), Align::Left));
    let (mut grids, mut positions): (Vec<Grid>, hashbrown::HashMap<Vec<String>, usize>) = Default::default();
    for (patterns, ladder) in &table.ladders {
        let (titles, tiers) = (key_titles(tariff, price, patterns), tier_names(ladder));
        let is_across = !titles.is_empty() && tiers.len() <= MOST_COLUMNS;
        let columns = if is_across {
            tiers.iter().map(|tier| one_bound(tier)).collect()
        } else {
            vec!["Quantity".into(), "Price".into()]
        };
        let at = *positions.entry(columns.clone()).or_insert(grids.len());
        if at == grids.len() {
            let align = |title: &str| {
                if title == "Quantity" || table.fee_unit.is_some() || table.block_unit.is_some() {
                    Align::Left
                } else {
                    Align::Decimal
                }
            };
            grids.push(Grid::new(keys().chain(columns.iter().map(|title| (title.clone(), align(title))))));
        }
        if is_across {
            grids[at].row(titles.into_iter().chain(ladder.tiers.iter().map(cell)));
        } else {
            for (name, tier) in tiers.into_iter().zip(&ladder.tiers) {
                grids[at].row(titles.iter().cloned().chain([name, cell(tier)]));
            }
        }
    }
    // An imported price can have the name of an own one, so the charges tell them apart.
    let readers =
        version.charges.iter().filter(|charge| charge.prices().iter().any(|own| own.span == price.span));
    let packs = version.packs.iter().filter(|pack| pack.prices().any(|own| own.span == price.span));
    let heading = Block::Subheading(format!(
        "{}: `{}`{}{}{model}{fees}{overlap}",
        list(readers.map(|charge| charge.label()).chain(packs.map(|pack| pack.label().to_string())), "and"),
        price.name,
        if table.unit.is_none() { String::new() } else { format!(", in {}", table.unit) },
        foreign_size(version, &table.unit)
    ));
    std::iter::once(heading).chain(grids.into_iter().map(Block::Table)).collect()
}
