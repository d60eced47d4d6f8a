//! Writes the tariff of a price list. The same prices give the same text, in whatever order they were listed.

use std::collections::BTreeSet;

use super::list::PriceList;
use super::source_text::{key, remark, string, table};
use super::timeline::{PriceChange, TierRow};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{join, list as listed};
use crate::base::time::{Calendar, Instant};
use crate::input::documents::MAX_FILE_SIZE;

/// The whole tariff, with one version for each date in `changes`.
pub fn tariff(
    list: &PriceList,
    calendar: &Calendar,
    currency: &str,
    changes: &[PriceChange],
) -> Result<String, Diagnostic> {
    let versions: Vec<_> = changes.chunk_by(|a, b| a.since == b.since).collect();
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
    if versions
        .iter()
        .any(|version| version[0].since != Instant::MIN && !calendar.starts_period(version[0].since))
    {
        text += "changes take hold at once\n";
    }
    text.extend(list.citations.iter().map(|citation| format!("source {}\n", string(citation))));
    text += "\nusage {\n  sku:      text\n  quantity: amount\n}\n";
    text += &charges(changes);
    for (index, version) in versions.iter().enumerate() {
        let from = (version[0].since != Instant::MIN)
            .then(|| format!(" from {}", start(version[0].since, calendar)));
        let is_wrapped = from.is_some() || versions.len() > 1;
        text += &if is_wrapped { format!("\nversion{} {{", from.unwrap_or_default()) } else { String::new() };
        for is_daily in [false, true] {
            write_price(
                &mut text,
                (version, changes),
                is_daily,
                (index == 0).then_some(currency),
                if is_wrapped { "  " } else { "" },
            );
        }
        text += if is_wrapped { "}\n" } else { "" };
    }
    if text.len() as u64 > MAX_FILE_SIZE {
        let message = format!(
            "the tariff would be larger than {} MiB, which is the most that one may have",
            MAX_FILE_SIZE >> 20
        );
        return Err(Diagnostic::new(Code::Limit, message).with_help("pick a part of the list with `--where`"));
    }
    Ok(text)
}

/// The start of a version. A time other than midnight is written with its offset, since a local time may
/// occur twice.
fn start(since: Instant, calendar: &Calendar) -> String {
    let zone = &calendar.zone;
    if zone.midnight(zone.date_of(since)) == since {
        zone.date_of(since).to_string()
    } else {
        zone.rfc3339(since)
    }
}

/// The charges: one for each way in which the SKUs count their tiers, by month or by day, and for all
/// accounts together or for each.
fn charges(changes: &[PriceChange]) -> String {
    let skus = |is_wanted: &dyn Fn(&PriceChange) -> bool| {
        BTreeSet::from_iter(
            changes.iter().filter(|change| is_wanted(change)).map(|change| change.sku.as_str()),
        )
    };
    let is_tiered = |change: &PriceChange| change.rows.len() > 1;
    let has_pools = changes.iter().any(|change| change.is_pooled && is_tiered(change));
    let (daily, apart) = (
        skus(&|change| change.is_daily),
        skus(&|change| has_pools && is_tiered(change) && !change.is_pooled),
    );
    let kinds = BTreeSet::from_iter(
        changes.iter().map(|change| [change.is_daily, apart.contains(change.sku.as_str())]),
    );
    let tests = [("has_daily_tiers", &daily), ("has_own_tiers", &apart)];
    // A test is written only if it holds for some SKUs and not for others.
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
            conditions.map(|test| format!("{}{}", if kind[test] { "" } else { "not " }, tests[test].0)),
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

/// Writes one version's part of the monthly or the daily price table. `version` has that version's changes,
/// and `all` those of all versions. Only the first version gets a `currency`: it declares the table, and
/// later versions amend it.
fn write_price(
    text: &mut String,
    (version, all): (&[PriceChange], &[PriceChange]),
    is_daily: bool,
    currency: Option<&str>,
    indent: &str,
) {
    let is_in_table = |change: &&PriceChange| change.is_daily == is_daily;
    let (mut tiered, flat): (Vec<&PriceChange>, Vec<&PriceChange>) =
        version.iter().filter(is_in_table).partition(|change| change.rows.len() > 1);
    let first_tiered = all.iter().filter(is_in_table).find(|change| change.rows.len() > 1);
    // An amendment cannot add a table's first row or its first tiers. If the first version has none, a SKU
    // from a later version is put in as a placeholder: not offered, or at its price of that time.
    let is_lacking = if first_tiered.is_some() { tiered.is_empty() } else { flat.is_empty() };
    let later =
        first_tiered.or_else(|| all.iter().find(is_in_table)).filter(|_| currency.is_some() && is_lacking);
    let placeholder = later.map(|later| {
        let current = flat.iter().find(|change| change.sku == later.sku);
        current.map_or_else(
            || PriceChange { rows: vec![TierRow::default()], ..later.clone() },
            |change| (*change).clone(),
        )
    });
    let mut flat = flat;
    flat.retain(|change| placeholder.as_ref().is_none_or(|added| added.sku != change.sku));
    if first_tiered.is_some() {
        tiered.extend(&placeholder)
    } else {
        flat.extend(&placeholder)
    }
    if flat.is_empty() && tiered.is_empty() {
        return;
    }
    let model = if first_tiered.is_some() { " graduated" } else { "" };
    let heading = currency.map_or("amended".into(), |currency| format!("in {currency}{model} by sku"));
    *text += &format!("\n{indent}price {}rate {heading} {{", if is_daily { "daily_" } else { "" });
    for (changes, has_bounds) in
        [(flat, false), (tiered, true)].iter().filter(|(changes, _)| !changes.is_empty())
    {
        *text += "\n";
        write_rows(text, changes, *has_bounds, &format!("{indent}  "));
    }
    *text += &format!("{indent}}}\n");
}

fn write_rows(text: &mut String, changes: &[&PriceChange], has_bounds: bool, indent: &str) {
    let has_codes = changes.iter().flat_map(|change| &change.rows).any(|tier| tier.code.is_some());
    let cells = |[sku, bound, price, code]: [String; 4]| {
        [Some(sku), has_bounds.then_some(bound), Some(price), has_codes.then_some(code)]
            .into_iter()
            .flatten()
            .collect()
    };
    table(text, indent, || {
        let lines = changes.iter().flat_map(|change| {
            change.rows.iter().enumerate().map(move |(index, tier)| (*change, index == 0, tier))
        });
        let lines = lines.map(|(change, is_first, tier)| {
            let row = [
                if is_first { key(&change.sku) } else { String::new() },
                tier.up_to.as_ref().map_or("any".into(), ToString::to_string),
                tier.price.as_ref().map_or("not offered".into(), ToString::to_string),
                tier.code.as_deref().map(key).unwrap_or_default(),
            ];
            (cells(row), if is_first { change.remark.as_str() } else { "" })
        });
        std::iter::once((cells(["sku", "up to", "price", "code"].map(String::from)), "")).chain(lines)
    });
}
