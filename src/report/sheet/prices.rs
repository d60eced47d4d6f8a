//! The tables of prices in a price sheet.

use crate::base::lists::distinct;
use crate::base::text::{capitalised, list};
use crate::base::units::Unit;
use crate::lang::ir::{
    Expr, Key, KeyPattern, Kind, Model, Price, Reads, Tariff, Tier, TierSchedule, Type, Version,
};
use crate::report::numbers::padded;
use crate::report::page::{Align, PageBlock, ReportTable};

/// A schedule with more tiers than this has a row for each tier, not a column.
const MAX_COLUMNS: usize = 6;

fn key_titles(tariff: &Tariff, price: &Price, patterns: &[KeyPattern]) -> Vec<String> {
    let title = |(pattern, key): (&KeyPattern, &Key)| match (pattern, &key.expr.ty) {
        (KeyPattern::Place(id), _) => tariff.schema.locations.gazetteer.get(*id).title.to_string(),
        (KeyPattern::Name(name), Type::Choice(choices)) => {
            choices.named(name).and_then(|member| member.title.as_ref()).unwrap_or(name).to_string()
        }
        (KeyPattern::Name(name), _) => name.to_string(),
        _ => "any other".into(),
    };
    patterns.iter().zip(&price.keys).map(title).collect()
}

fn tier_names(schedule: &TierSchedule) -> Vec<String> {
    let name = |index| {
        if schedule.edge.is_some() { capitalised(&schedule.describe_tier(index)) } else { "Price".into() }
    };
    (0..schedule.tiers.len()).map(name).collect()
}

/// Shortens a tier's title to one of its bounds. The column beside it shows the other.
fn one_bound(tier: &str) -> String {
    let from = tier.split_once(" to under ").map(|(from, _)| from.into());
    from.or_else(|| Some(format!("Up to {}", tier.split_once(" up to ")?.1))).unwrap_or_else(|| tier.into())
}

/// A remark for a unit that was imported from a tariff in which it has another size. Empty for other units.
fn foreign_size(version: &Version, unit: &Unit) -> String {
    let own = version.units.parse(&unit.to_string()).ok().filter(|own| own.size() != unit.size());
    own.map(|own| {
        format!(" (in the unit sizes of another tariff: 1 {unit} there is {} here)", own.show(unit.size()))
    })
    .unwrap_or_default()
}

/// The table of the constant prices and fees that are written in the charges themselves.
pub fn single_prices(tariff: &Tariff, version: &Version) -> Vec<PageBlock> {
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
        (ReportTable::new([("Charge", Align::Left), ("Price", Align::Left)]), !rows.is_empty());
    rows.into_iter().for_each(|row| grid.row(row));
    [PageBlock::Subheading("Single prices, on the terms under Charges".into()), PageBlock::Table(grid)]
        .into_iter()
        .filter(|_| has_any)
        .collect()
}

/// A price table's heading, and one table for each distinct set of tiers.
pub fn price_blocks(tariff: &Tariff, version: &Version, price: &Price) -> Vec<PageBlock> {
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
        price.keys.len() > 1 && table.schedules.iter().any(|(keys, _)| keys.contains(&KeyPattern::Rest));
    let overlap = if table.layers.len() > 1 {
        ". Where rows overlap, the amended ones at the top hold"
    } else if may_overlap {
        ". Of the rows that fit, the most exact from the left holds"
    } else {
        ""
    };
    // Where any price has cents, 0.1 is written 0.10.
    let all = table
        .schedules
        .iter()
        .flat_map(|(_, schedule)| schedule.paid())
        .map(|(_, price)| price.per(table.unit.size()).to_string());
    let places = all.filter_map(|text| Some(text.split_once('.')?.1.len())).max().unwrap_or(0).min(2);
    let cell = |tier: &Tier| {
        let Some(rate) = &tier.rate else { return "not offered".into() };
        let fee = table
            .fee_unit
            .as_ref()
            .filter(|_| !rate.fee.is_zero())
            .map(|unit| format!(" plus a fee of {}", unit.show(&rate.fee)));
        if rate.block.is_some() || tier.dynamic_price.is_some() {
            return table.describe(tier) + &fee.unwrap_or_default();
        }
        let number = rate.price.per(table.unit.size());
        let number =
            if number.round_places(2) == number { padded(&number, places) } else { number.to_string() };
        format!("{number}{}", fee.unwrap_or_default())
    };
    let keys = || price.keys.iter().map(|key| (capitalised(&key.name), Align::Left));
    let (mut grids, mut positions): (Vec<ReportTable>, hashbrown::HashMap<Vec<String>, usize>) =
        Default::default();
    for (patterns, schedule) in &table.schedules {
        let (titles, tiers) = (key_titles(tariff, price, patterns), tier_names(schedule));
        let is_across = !titles.is_empty() && tiers.len() <= MAX_COLUMNS;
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
            grids.push(ReportTable::new(
                keys().chain(columns.iter().map(|title| (title.clone(), align(title)))),
            ));
        }
        if is_across {
            grids[at].row(titles.into_iter().chain(schedule.tiers.iter().map(cell)));
        } else {
            for (name, tier) in tiers.into_iter().zip(&schedule.tiers) {
                grids[at].row(titles.iter().cloned().chain([name, cell(tier)]));
            }
        }
    }
    // An imported price can have the same name as one of the tariff's own, so the heading also names the charges that
    // read it.
    let readers =
        version.charges.iter().filter(|charge| charge.prices().iter().any(|own| own.span == price.span));
    let packs = version.packs.iter().filter(|pack| pack.prices().any(|own| own.span == price.span));
    let heading = PageBlock::Subheading(format!(
        "{}: `{}`{}{}{model}{fees}{overlap}",
        list(readers.map(|charge| charge.label()).chain(packs.map(|pack| pack.label().to_string())), "and"),
        price.name,
        if table.unit.is_none() { String::new() } else { format!(", in {}", table.unit) },
        foreign_size(version, &table.unit)
    ));
    std::iter::once(heading).chain(grids.into_iter().map(PageBlock::Table)).collect()
}
