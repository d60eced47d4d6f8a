//! The tariff of a price list. The same prices give the same text, in whatever order they were listed.

use std::collections::BTreeSet;

use super::list::List;
use super::source_text::{key, remark, string, table};
use super::timeline::{Offer, Rung, calendar};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{join, list as listed};
use crate::base::time::Instant;
use crate::input::documents::LARGEST_FILE;

pub fn tariff(list: &List, currency: &str, offers: &[Offer]) -> Result<String, Diagnostic> {
    let (calendar, versions) =
        (calendar(list), offers.chunk_by(|a, b| a.since == b.since).collect::<Vec<_>>());
    let mut text = format!(
        "# Written by `tariff import`. `quantity` is a plain number in the unit beside its SKU.\n# `sku` is {}.\n",
        list.key_help
    );
    text.extend(list.omitted().map(|words| format!("# Left out: {}.\n", remark(&words))));
    let title = match list.services.len() {
        1..=3 => format!("{}: {}", list.format, listed(&list.services, "and")),
        _ => list.format.into(),
    };
    text +=
        &format!("tariff {}\ncurrency {currency}\ntimezone {}\nbilled monthly\n", string(&title), list.zone);
    if versions.iter().any(|own| own[0].since != Instant::DAWN && !calendar.starts_period(own[0].since)) {
        text += "changes take hold at once\n";
    }
    text.extend(list.citations.iter().map(|citation| format!("source {}\n", string(citation))));
    text += "\nusage {\n  sku:      text\n  quantity: amount\n}\n";
    text += &charges(offers);
    for (index, own) in versions.iter().enumerate() {
        let from =
            (own[0].since != Instant::DAWN).then(|| format!(" from {}", start(own[0].since, &calendar)));
        let is_wrapped = from.is_some() || versions.len() > 1;
        text += &if is_wrapped { format!("\nversion{} {{", from.unwrap_or_default()) } else { String::new() };
        for is_daily in [false, true] {
            price(
                &mut text,
                (own, offers),
                is_daily,
                (index == 0).then_some(currency),
                if is_wrapped { "  " } else { "" },
            );
        }
        text += if is_wrapped { "}\n" } else { "" };
    }
    if text.len() as u64 > LARGEST_FILE {
        let message = format!(
            "the tariff would be larger than {} MiB, which is the most that one may have",
            LARGEST_FILE >> 20
        );
        return Err(Diagnostic::new(Code::Limit, message).with_help("pick a part of the list with `--where`"));
    }
    Ok(text)
}

/// A time inside a day has its offset, since the clock may show it twice.
fn start(since: Instant, calendar: &crate::base::time::Calendar) -> String {
    let zone = &calendar.zone;
    if zone.midnight(zone.date_of(since)) == since {
        zone.date_of(since).to_string()
    } else {
        zone.rfc3339(since)
    }
}

/// One for each way in which tiers climb: by the month or the day, and for all accounts together or for each.
fn charges(offers: &[Offer]) -> String {
    let skus = |is_wanted: &dyn Fn(&Offer) -> bool| {
        BTreeSet::from_iter(offers.iter().filter(|offer| is_wanted(offer)).map(|offer| offer.sku.as_str()))
    };
    let is_tiered = |offer: &Offer| offer.rungs.len() > 1;
    let has_pools = offers.iter().any(|offer| offer.is_pooled && is_tiered(offer));
    let (daily, apart) =
        (skus(&|own| own.is_daily), skus(&|own| has_pools && is_tiered(own) && !own.is_pooled));
    let kinds =
        BTreeSet::from_iter(offers.iter().map(|own| [own.is_daily, apart.contains(own.sku.as_str())]));
    let tests = [("has_daily_tiers", &daily), ("has_own_tiers", &apart)];
    let splits =
        [0, 1].map(|test| kinds.iter().any(|kind| kind[test]) && kinds.iter().any(|kind| !kind[test]));
    let mut text = String::new();
    for ((name, skus), _) in tests.iter().zip(splits).filter(|(_, splits)| *splits) {
        text += &format!("\nlet {name} = sku is {}\n", join(skus.iter().map(|sku| string(sku)), " | "));
    }
    for kind @ [is_daily, is_apart] in kinds {
        let (name, title, bill) = match is_daily {
            true => (
                "metered_daily",
                "Usage with daily tiers",
                "sum(sum(quantity) at daily_rate per day, gaps skipped)",
            ),
            false => ("metered", "Usage", "sum(quantity) at rate"),
        };
        let (suffix, remark) = if is_apart { ("_by_account", ", tiered for each account") } else { ("", "") };
        let conditions = (0..2).filter(|test| splits[*test]);
        let when = join(
            conditions.map(|own| format!("{}{}", if kind[own] { "" } else { "not " }, tests[own].0)),
            " and ",
        );
        let when = if when.is_empty() { when } else { format!("  when {when}\n") };
        let (comment, shared) = match has_pools && !is_apart {
            true => (
                "# All accounts of a payer climb the tiers together, so rate one payer at a time.\n",
                "  shared across accounts by sum(quantity)\n",
            ),
            false => ("", ""),
        };
        text += &format!(
            "\n{comment}charge {name}{suffix} \"{title}{remark}\" by sku {{\n{when}  bill {bill}\n{shared}}}\n"
        );
    }
    text
}

/// One version's part of a table. The first has a currency, and the others amend it.
fn price(
    text: &mut String,
    (own, all): (&[Offer], &[Offer]),
    is_daily: bool,
    currency: Option<&str>,
    indent: &str,
) {
    let is_own = |offer: &&Offer| offer.is_daily == is_daily;
    let (mut tiered, flat): (Vec<&Offer>, Vec<&Offer>) =
        own.iter().filter(is_own).partition(|offer| offer.rungs.len() > 1);
    let first_tiered = all.iter().filter(is_own).find(|offer| offer.rungs.len() > 1);
    // An amendment cannot bring the first tiers or the first row, so a SKU that comes later is there from the start.
    let is_lacking = if first_tiered.is_some() { tiered.is_empty() } else { flat.is_empty() };
    let later = first_tiered.or_else(|| all.iter().find(is_own)).filter(|_| currency.is_some() && is_lacking);
    let stand_in = later.map(|later| {
        let current = flat.iter().find(|offer| offer.sku == later.sku);
        current
            .map_or_else(|| Offer { rungs: vec![Rung::default()], ..later.clone() }, |offer| (*offer).clone())
    });
    let mut flat = flat;
    flat.retain(|offer| stand_in.as_ref().is_none_or(|own| own.sku != offer.sku));
    if first_tiered.is_some() {
        tiered.extend(&stand_in)
    } else {
        flat.extend(&stand_in)
    }
    if flat.is_empty() && tiered.is_empty() {
        return;
    }
    let model = if first_tiered.is_some() { " graduated" } else { "" };
    let heading = currency.map_or("amended".into(), |currency| format!("in {currency}{model} by sku"));
    *text += &format!("\n{indent}price {}rate {heading} {{", if is_daily { "daily_" } else { "" });
    for (offers, has_bounds) in
        [(flat, false), (tiered, true)].iter().filter(|(offers, _)| !offers.is_empty())
    {
        *text += "\n";
        rows(text, offers, *has_bounds, &format!("{indent}  "));
    }
    *text += &format!("{indent}}}\n");
}

fn rows(text: &mut String, offers: &[&Offer], has_bounds: bool, indent: &str) {
    let has_codes = offers.iter().flat_map(|offer| &offer.rungs).any(|rung| rung.code.is_some());
    let cells = |[sku, bound, price, code]: [String; 4]| {
        [Some(sku), has_bounds.then_some(bound), Some(price), has_codes.then_some(code)]
            .into_iter()
            .flatten()
            .collect()
    };
    table(text, indent, || {
        let rows = offers.iter().flat_map(|offer| {
            offer.rungs.iter().enumerate().map(move |(index, rung)| (*offer, index == 0, rung))
        });
        let rows = rows.map(|(offer, is_first, rung)| {
            let row = [
                if is_first { key(&offer.sku) } else { String::new() },
                rung.up_to.as_ref().map_or("any".into(), ToString::to_string),
                rung.price.as_ref().map_or("not offered".into(), ToString::to_string),
                rung.code.as_deref().map(key).unwrap_or_default(),
            ];
            (cells(row), if is_first { offer.remark.as_str() } else { "" })
        });
        std::iter::once((cells(["sku", "up to", "price", "code"].map(String::from)), "")).chain(rows)
    });
}
