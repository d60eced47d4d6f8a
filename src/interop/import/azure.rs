//! Reads replies of the Azure Retail Prices API.
//!
//! Each item of a reply is one tier with dates of its own. So the items of a SKU are first collected, and
//! then cut into one tier schedule for each date on which a tier starts or ends.

use std::collections::{BTreeMap, BTreeSet};

use super::list::{FILTERED_OUT, ListedPrice, ListedTier, PriceList};
use super::object::{ItemError, LazyObject};
use super::paging::{self, ReplyFormat};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::num::Num;
use crate::base::text::{count, join, quote};
use crate::base::time::{Instant, YEARS};
use crate::input::Source;

const REPLY: ReplyFormat =
    ReplyFormat { format: "a reply of the Azure Retail Prices API", list: "Items", link: "NextPageLink" };

pub fn read(sources: Vec<Source>, list: &mut PriceList) -> Result<(), Diagnostic> {
    list.format = "Azure Retail Prices";
    list.key_help = "meterId:skuId:type, or the meterId alone where its Consumption prices agree";
    list.citations.insert("Azure Retail Prices API, https://prices.azure.com/api/retail/prices".into());
    let mut tiers = Vec::new();
    list.notes = paging::read(sources, &REPLY, &mut |item| take(item, list, &mut tiers))?;
    tiers.sort_by(|a: &ListedPrice, b| (&a.sku, &a.currency).cmp(&(&b.sku, &b.currency)));
    let all: Vec<ListedPrice> =
        tiers.chunk_by(|a, b| (&a.sku, &a.currency) == (&b.sku, &b.currency)).flat_map(schedules).collect();
    add_meter_aliases(&all, list);
    list.listed.extend(all);
    Ok(())
}

/// Lists each price under its bare `meterId` too, since bills name only the meter. A meter whose SKUs differ
/// in price at any time gets no such alias.
fn add_meter_aliases(schedules: &[ListedPrice], list: &mut PriceList) {
    let (mut meters, mut unclear): (BTreeMap<_, Vec<&ListedPrice>>, Vec<&str>) = Default::default();
    for schedule in schedules {
        if let Some(meter) = schedule.sku.strip_suffix(":Consumption").and_then(|ids| ids.split(':').next()) {
            meters.entry((&schedule.currency, meter)).or_default().push(schedule);
        }
    }
    for ((_, meter), of_meter) in meters {
        let in_force = |date: Instant| {
            of_meter.chunk_by(|a, b| a.sku == b.sku).filter_map(move |history| {
                let begun = history.iter().copied().filter(|schedule| schedule.since <= date);
                begun
                    .max_by_key(|schedule| schedule.since)
                    .filter(|schedule| schedule.until.is_none_or(|end| date < end))
            })
        };
        let prices = |schedule: &ListedPrice| {
            BTreeSet::from_iter(schedule.tiers.iter().map(|tier| (tier.from.clone(), tier.price.clone())))
        };
        let dates = dates_of(of_meter.iter().copied());
        if dates.iter().all(|date| BTreeSet::from_iter(in_force(*date).map(prices)).len() <= 1) {
            list.listed.extend(dates.iter().enumerate().filter_map(|(index, since)| {
                let (since, until) = (*since, dates.get(index + 1).copied());
                Some(ListedPrice {
                    sku: meter.into(),
                    since,
                    until,
                    is_alias: true,
                    ..in_force(since).min_by_key(|schedule| &schedule.remark)?.clone()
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

/// Adds `item` to `tiers` as a price with one tier, or counts it as omitted.
fn take(item: &LazyObject, list: &mut PriceList, tiers: &mut Vec<ListedPrice>) -> Result<(), ItemError> {
    let kind = item.text("type").or_else(|| item.text("priceType")).unwrap_or("Consumption".into());
    let sku = format!("{}:{}:{kind}", item.required("meterId")?, item.text("skuId").unwrap_or_default());
    let plans = item.list("savingsPlan")?.len();
    if !list.keeps(&[item]) {
        list.omit(FILTERED_OUT, &sku, 1 + plans, Severity::Advice);
        return Ok(());
    }
    if plans > 0 {
        list.omit("of savings plans", &sku, plans, Severity::Advice);
    }
    // Reservations are omitted: their unit says `1 Hour`, but their price is for the whole term.
    if !kind.ends_with("Consumption") || item.text("reservationTerm").is_some() {
        list.omit(&format!("of the type {kind}"), &sku, 1, Severity::Advice);
        return Ok(());
    }
    let price =
        item.number("retailPrice")?.or(item.number("unitPrice")?).ok_or("an item has no `retailPrice`")?;
    let tier = ListedTier {
        from: item.number("tierMinimumUnits")?.unwrap_or(Num::ZERO),
        to: None,
        price,
        code: None,
    };
    let names = ["productName", "meterName", "armRegionName"].iter().filter_map(|key| item.text(key));
    let listed =
        ListedPrice::new(sku, item.required("currencyCode")?, item.time("effectiveStartDate")?, vec![tier]);
    // An end is rounded up to the hour, since 23:59 means the end of the day. An end in the far future means
    // that there is none.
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
    tiers
        .push(ListedPrice { until, ..listed.described(item.text("unitOfMeasure"), Some(join(names, ", "))) });
    list.services.extend(item.text("serviceName"));
    Ok(())
}

/// The instants at which any of the prices starts or ends, in order.
fn dates_of<'l>(all: impl Iterator<Item = &'l ListedPrice>) -> Vec<Instant> {
    Vec::from_iter(BTreeSet::from_iter(all.flat_map(|price| [Some(price.since), price.until]).flatten()))
}

/// Joins the single tiers of one SKU into a tier schedule for each date on which one starts or ends. Dates on
/// which not all tiers are known are left out.
fn schedules(tiers: &[ListedPrice]) -> Vec<ListedPrice> {
    // An end may name the last day of a price, so it is extended to a start that follows within a day.
    let starts = BTreeSet::from_iter(tiers.iter().map(|tier| tier.since));
    let joined = |end: Instant| {
        let next = starts.range(end..).next().copied();
        next.filter(|start| end.seconds_until(*start) <= Num::int(86_400)).unwrap_or(end)
    };
    let tiers: Vec<ListedPrice> =
        tiers.iter().map(|tier| ListedPrice { until: tier.until.map(joined), ..tier.clone() }).collect();
    let starts_at =
        |bound: Num| tiers.iter().filter(move |tier| tier.tiers[0].from == bound).map(|tier| tier.since);
    // A reply may lack what a tier cost before its first date. So the schedules start at the latest first
    // date of a tier, not counting dates on which another tier ends: there the reply has the history.
    let firsts = tiers.iter().filter_map(|tier| starts_at(tier.tiers[0].from.clone()).min());
    let known = firsts.filter(|first| tiers.iter().all(|tier| tier.until != Some(*first))).max();
    let dates = dates_of(tiers.iter());
    let schedule = |(index, since): (usize, &Instant)| {
        let is_in_force = |tier: &&ListedPrice| {
            starts_at(tier.tiers[0].from.clone()).filter(|date| date <= since).max() == Some(tier.since)
                && tier.until.is_none_or(|end| *since < end)
        };
        let current: Vec<&ListedPrice> = tiers.iter().filter(is_in_force).collect();
        let first = *current.iter().min_by_key(|tier| &tier.remark)?;
        Some(ListedPrice {
            since: *since,
            until: dates.get(index + 1).copied(),
            tiers: current.iter().map(|tier| tier.tiers[0].clone()).collect(),
            ..first.clone()
        })
    };
    dates.iter().enumerate().filter(|(_, since)| Some(**since) >= known).filter_map(schedule).collect()
}
