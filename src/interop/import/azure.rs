//! Replies of the Azure Retail Prices API. Each item is one tier, with a date of its own.

use std::collections::{BTreeMap, BTreeSet};

use super::json::{Flaw, Item};
use super::list::{List, Listed, Tier, UNWANTED};
use super::paging::{self, Shape};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::{count, join, quote};
use crate::base::time::{Instant, YEARS};
use crate::input::Source;

const SHAPE: Shape =
    Shape { format: "a reply of the Azure Retail Prices API", list: "Items", link: "NextPageLink" };

pub fn read(sources: Vec<Source>, list: &mut List) -> Result<(), Diagnostic> {
    list.format = "Azure Retail Prices";
    list.key_help = "meterId:skuId:type, or the meterId alone where its Consumption prices agree";
    list.citations.insert("Azure Retail Prices API, https://prices.azure.com/api/retail/prices".into());
    let mut tiers = Vec::new();
    list.notes = paging::read(sources, &SHAPE, &mut |item| take(item, list, &mut tiers))?;
    tiers.sort_by(|a: &Listed, b| (&a.sku, &a.currency).cmp(&(&b.sku, &b.currency)));
    let all: Vec<Listed> =
        tiers.chunk_by(|a, b| (&a.sku, &a.currency) == (&b.sku, &b.currency)).flat_map(ladders).collect();
    name_meters(&all, list);
    list.listed.extend(all);
    Ok(())
}

/// Bills name the meter alone, which is enough if its SKUs have one price at a time.
fn name_meters(ladders: &[Listed], list: &mut List) {
    let (mut meters, mut unclear): (BTreeMap<_, Vec<&Listed>>, Vec<&str>) = Default::default();
    for ladder in ladders {
        if let Some(meter) = ladder.sku.strip_suffix(":Consumption").and_then(|ids| ids.split(':').next()) {
            meters.entry((&ladder.currency, meter)).or_default().push(ladder);
        }
    }
    for ((_, meter), own) in meters {
        let in_force = |date: Instant| {
            own.chunk_by(|a, b| a.sku == b.sku).filter_map(move |history| {
                let begun = history.iter().copied().filter(|ladder| ladder.since <= date);
                begun
                    .max_by_key(|ladder| ladder.since)
                    .filter(|ladder| ladder.until.is_none_or(|end| date < end))
            })
        };
        let prices = |ladder: &Listed| {
            BTreeSet::from_iter(ladder.tiers.iter().map(|tier| (tier.from.clone(), tier.price.clone())))
        };
        let dates = dates_of(own.iter().copied());
        if dates.iter().all(|date| BTreeSet::from_iter(in_force(*date).map(prices)).len() <= 1) {
            list.listed.extend(dates.iter().enumerate().filter_map(|(index, since)| {
                let (since, until) = (*since, dates.get(index + 1).copied());
                Some(Listed {
                    sku: meter.into(),
                    since,
                    until,
                    is_alias: true,
                    ..in_force(since).min_by_key(|own| &own.remark)?.clone()
                })
            }));
        } else {
            unclear.push(meter);
        }
    }
    if let Some(first) = unclear.first() {
        let message = format!(
            "left out: the bare `meterId` of {} whose SKUs differ in price, such as {}",
            count(unclear.len(), "meter"),
            quote(first)
        );
        list.notes
            .push(Diagnostic::new(Code::LeftOut, message).with_help("name those as `meterId:skuId:type`"));
    }
}

fn take(item: &Item, list: &mut List, tiers: &mut Vec<Listed>) -> Result<(), Flaw> {
    let kind = item.text("type").or_else(|| item.text("priceType")).unwrap_or("Consumption".into());
    let sku = format!("{}:{}:{kind}", item.needed("meterId")?, item.text("skuId").unwrap_or_default());
    let plans = item.list("savingsPlan")?.len();
    if !list.wants(&[item]) {
        list.omit(UNWANTED, &sku, 1 + plans, Severity::Advice);
        return Ok(());
    }
    if plans > 0 {
        list.omit("of savings plans", &sku, plans, Severity::Advice);
    }
    // A reservation says `1 Hour` beside the price of its whole term.
    if !kind.ends_with("Consumption") || item.text("reservationTerm").is_some() {
        list.omit(&format!("of the type {kind}"), &sku, 1, Severity::Advice);
        return Ok(());
    }
    let price =
        item.number("retailPrice")?.or(item.number("unitPrice")?).ok_or("an item has no `retailPrice`")?;
    let tier =
        Tier { from: item.number("tierMinimumUnits")?.unwrap_or(Num::ZERO), to: None, price, code: None };
    let names = ["productName", "meterName", "armRegionName"].iter().filter_map(|key| item.text(key));
    let listed = Listed::new(sku, item.needed("currencyCode")?, item.time("effectiveStartDate")?, vec![tier]);
    // An end such as 23:59 means the end of the day, and a far one none.
    let year = item.text("effectiveEndDate").and_then(|text| text.get(..4)?.parse::<i32>().ok());
    let end =
        if year.is_some_and(|year| year > *YEARS.end()) { None } else { item.time("effectiveEndDate")? };
    let until = end.and_then(|end| {
        Instant::from_seconds(0).plus(
            &Instant::from_seconds(0)
                .seconds_until(end)
                .round_to(&Num::int(3600), crate::base::num::RoundMode::Up),
        )
    });
    tiers.push(Listed { until, ..listed.described(item.text("unitOfMeasure"), Some(join(names, ", "))) });
    list.services.extend(item.text("serviceName"));
    Ok(())
}

/// When any of them starts or ends, in order.
fn dates_of<'l>(all: impl Iterator<Item = &'l Listed>) -> Vec<Instant> {
    Vec::from_iter(BTreeSet::from_iter(all.flat_map(|own| [Some(own.since), own.until]).flatten()))
}

/// The ladder from each date on which a tier starts or ends, if all its tiers are known then.
fn ladders(tiers: &[Listed]) -> Vec<Listed> {
    // An end may name the last day, so it reaches to a start on the next.
    let starts = BTreeSet::from_iter(tiers.iter().map(|own| own.since));
    let joined = |end: Instant| {
        let next = starts.range(end..).next().copied();
        next.filter(|start| end.seconds_until(*start) <= Num::int(86_400)).unwrap_or(end)
    };
    let tiers: Vec<Listed> =
        tiers.iter().map(|own| Listed { until: own.until.map(joined), ..own.clone() }).collect();
    let starts_at =
        |bound: Num| tiers.iter().filter(move |own| own.tiers[0].from == bound).map(|own| own.since);
    // A reply may lack what a tier cost before its first date, unless it has the tiers that ended then.
    let firsts = tiers.iter().filter_map(|own| starts_at(own.tiers[0].from.clone()).min());
    let known = firsts.filter(|first| tiers.iter().all(|own| own.until != Some(*first))).max();
    let dates = dates_of(tiers.iter());
    let ladder = |(index, since): (usize, &Instant)| {
        let is_in_force = |own: &&Listed| {
            starts_at(own.tiers[0].from.clone()).filter(|date| date <= since).max() == Some(own.since)
                && own.until.is_none_or(|end| *since < end)
        };
        let current: Vec<&Listed> = tiers.iter().filter(is_in_force).collect();
        let first = *current.iter().min_by_key(|own| &own.remark)?;
        Some(Listed {
            since: *since,
            until: dates.get(index + 1).copied(),
            tiers: current.iter().map(|own| own.tiers[0].clone()).collect(),
            ..first.clone()
        })
    };
    dates.iter().enumerate().filter(|(_, since)| Some(**since) >= known).filter_map(ladder).collect()
}
