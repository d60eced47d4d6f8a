//! The price sheet of one version of a tariff, for readers who never see its source.

mod prices;

use super::page::{ListItem, PageBlock, ReportPage};
use crate::base::lists::distinct;
use crate::base::text::join;
use crate::lang::ir::{Charge, Expr, Kind, Regions, Tariff, Times, Type, Version};
use prices::{price_blocks, single_prices};

/// The price sheet of the version at `index`.
pub fn page(tariff: &Tariff, index: usize) -> ReportPage {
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
    let blocks = filled
        .flat_map(|(heading, blocks)| std::iter::once(PageBlock::Heading(heading.into())).chain(blocks));
    ReportPage {
        title: tariff.title.to_string(),
        subtitle: dates.into_iter().chain([terms]).collect(),
        blocks: blocks.collect(),
    }
}

fn plain(text: String) -> ListItem {
    ListItem { text, details: Vec::new() }
}

fn items(items: impl Iterator<Item = ListItem>) -> Vec<PageBlock> {
    let items: Vec<ListItem> = items.collect();
    if items.is_empty() { Vec::new() } else { vec![PageBlock::Items(items)] }
}

fn charge(charge: &Charge) -> ListItem {
    let keys = (!charge.keys.is_empty())
        .then(|| format!("for each {}", join(charge.keys.iter().map(|key| &key.name), " and ")));
    let when = charge.when.as_ref().map(|when| format!("when `{when}`"));
    ListItem {
        text: format!("{}: `{}`", charge.label(), charge.bill),
        details: keys.into_iter().chain(when).collect(),
    }
}

fn outline(own: crate::lang::ir::Outline) -> ListItem {
    ListItem {
        text: own.heading,
        details: own.clauses.iter().map(|clause| format!("{} {}", clause.label, clause.text)).collect(),
    }
}

/// The definitions of the names that the charges use, and of the tariff's own units.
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

fn region_blocks(tariff: &Tariff, regions: &Regions) -> Vec<PageBlock> {
    let gazetteer = &tariff.schema.locations.gazetteer;
    let item = |member: &crate::lang::schema::ChoiceMember| {
        let listed = regions.listed.iter().filter(|(_, region)| **region == member.name);
        let mut places: Vec<&str> = listed.map(|(id, _)| &*gazetteer.get(*id).title).collect();
        places.sort_unstable();
        places.extend(
            (regions.rest.as_ref() == Some(&member.name)).then_some("every place that is not listed"),
        );
        plain(format!("{}: {}", member.title.as_ref().unwrap_or(&member.name), join(places, "; ")))
    };
    vec![
        PageBlock::Subheading(format!("`{}`", regions.name)),
        PageBlock::Items(regions.choices.members().iter().map(item).collect()),
    ]
}

fn times_blocks(times: &Times) -> [PageBlock; 2] {
    let bands = times.choices.members().iter().zip(&times.texts);
    let bands =
        bands.map(|(band, text)| plain(format!("{}: {text}", band.title.as_ref().unwrap_or(&band.name))));
    [
        PageBlock::Subheading(format!("`{}`, in which the first that fits holds", times.name)),
        PageBlock::Items(bands.collect()),
    ]
}
