//! Turns the listed prices of each SKU into tier schedules without gaps, one for each date on which they
//! change.

use super::list::{ListedPrice, ListedTier, PriceList};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{count, quote};
use crate::base::time::{Calendar, Instant};

/// Each version of a tariff is compiled in full, so a list with many tiers can afford only a few versions.
const MAX_ROWS_IN_ALL_VERSIONS: usize = 1_000_000;
const MAX_VERSIONS: usize = 200;

/// One row of a price table. The default is a row without an end or a price, which withdraws a SKU.
#[derive(Clone, Default, PartialEq)]
pub struct TierRow {
    pub up_to: Option<Num>,
    /// `None` if the tier is not offered.
    pub price: Option<Num>,
    pub code: Option<String>,
}

/// The prices of one SKU from `since` until its next change. The other fields are those of `ListedPrice`.
#[derive(Clone)]
pub struct PriceChange {
    pub sku: String,
    pub since: Instant,
    pub is_daily: bool,
    pub is_pooled: bool,
    pub remark: String,
    pub rows: Vec<TierRow>,
}

/// Takes the prices out of `list`, and returns their changes in order of date and SKU. A SKU whose prices no
/// tariff can express is counted as omitted.
pub fn price_changes(list: &mut PriceList, calendar: &Calendar, is_undated: bool) -> Vec<PriceChange> {
    let (mut listed, mut changes) = (std::mem::take(&mut list.listed), Vec::new());
    listed.sort_unstable_by(|a, b| (&a.sku, a.since, &a.remark).cmp(&(&b.sku, b.since, &b.remark)));
    for history in listed.chunk_by_mut(|a, b| a.sku == b.sku) {
        match changes_of_sku(history, is_undated, calendar) {
            Ok(of_sku) => changes.extend(of_sku),
            Err(_) if history[0].is_alias => {}
            Err(kind) => list.omit(
                kind,
                &history[0].sku,
                history.iter().map(|price| price.tiers.len()).sum(),
                Severity::Warning,
            ),
        }
    }
    list.notes.extend(limit_versions(&mut changes, calendar));
    changes.sort_by_key(|change| change.since);
    list.notes.extend(unpool_accounts(&mut changes, calendar));
    changes
}

/// The changes of one SKU, whose `history` is sorted by date. An error is the reason for omitting the SKU.
fn changes_of_sku(
    history: &mut [ListedPrice],
    is_undated: bool,
    calendar: &Calendar,
) -> Result<Vec<PriceChange>, &'static str> {
    let mut changes: Vec<PriceChange> = Vec::new();
    for index in 0..history.len() {
        let next =
            history[index..].iter().map(|price| price.since).find(|since| *since > history[index].since);
        let price = &mut history[index];
        let (sku, remark) = (price.sku.clone(), std::mem::take(&mut price.remark));
        let change = PriceChange {
            sku,
            since: price.since,
            is_daily: price.is_daily,
            is_pooled: price.is_pooled,
            remark,
            rows: tier_rows(&mut price.tiers)?,
        };
        let earlier = changes.iter().rfind(|earlier| earlier.since <= change.since);
        let (is_same, is_at_once) = earlier
            .map_or((false, false), |earlier| (earlier.rows == change.rows, earlier.since == change.since));
        match earlier {
            Some(_) if !is_same && is_at_once => {
                return Err("of SKUs that have two prices at one time");
            }
            Some(earlier)
                if earlier.is_daily != change.is_daily
                    || (change.is_daily && !is_same && !calendar.starts_period(change.since)) =>
            {
                return Err("whose daily tiers change inside a month, or to monthly ones");
            }
            _ => {}
        }
        // A price that ends before the next one starts leaves the SKU not offered in between.
        let end = price
            .until
            .filter(|end| !is_undated && *end > price.since && next.is_none_or(|next| *end < next));
        let end = end.map(|since| PriceChange { since, rows: vec![TierRow::default()], ..change.clone() });
        changes.extend((!is_same).then_some(change));
        changes.extend(end.filter(|end| {
            changes.last().is_some_and(|last| last.since < end.since && last.rows != end.rows)
        }));
    }
    Ok(match is_undated {
        true => Vec::from_iter(changes.pop().map(|newest| PriceChange { since: Instant::MIN, ..newest })),
        false => changes,
    })
}

/// Turns `tiers` into rows that cover every quantity. A range that no tier covers is not offered.
fn tier_rows(tiers: &mut Vec<ListedTier>) -> Result<Vec<TierRow>, &'static str> {
    tiers.sort_by(|a, b| (&a.from, &a.price).cmp(&(&b.from, &b.price)));
    tiers.dedup();
    let (mut rows, mut reached) = (Vec::with_capacity(tiers.len()), Some(Num::ZERO));
    for (index, tier) in tiers.iter().enumerate() {
        let up_to = tier.to.clone().or_else(|| Some(tiers.get(index + 1)?.from.clone()));
        if reached.as_ref().is_none_or(|reached| *reached > tier.from)
            || up_to.as_ref().is_some_and(|end| *end <= tier.from)
        {
            return Err("of SKUs whose tiers overlap, or that have two prices at one time");
        }
        rows.extend(
            (reached.as_ref() != Some(&tier.from))
                .then(|| TierRow { up_to: Some(tier.from.clone()), ..TierRow::default() }),
        );
        rows.push(TierRow { up_to: up_to.clone(), price: Some(tier.price.clone()), code: tier.code.clone() });
        reached = up_to;
    }
    rows.extend(reached.map(|_| TierRow::default()));
    Ok(rows)
}

/// If there are too many dates for a version each, starts the tariff later, with the prices in force by then.
/// Earlier usage is then refused, and none is mispriced. `changes` must be in order of SKU.
fn limit_versions(changes: &mut Vec<PriceChange>, calendar: &Calendar) -> Option<Diagnostic> {
    let mut dates = distinct(changes.iter().map(|change| change.since));
    dates.sort_unstable();
    let rows: usize = changes.iter().map(|change| change.rows.len()).sum();
    let affordable = (MAX_ROWS_IN_ALL_VERSIONS / rows.max(1)).clamp(1, MAX_VERSIONS);
    let joined = dates.len().checked_sub(affordable).filter(|joined| *joined > 0)?;
    let start = dates[joined];
    changes.iter_mut().for_each(|change| change.since = change.since.max(start));
    changes.reverse();
    changes.dedup_by(|earlier, later| (&earlier.sku, earlier.since) == (&later.sku, later.since));
    changes.reverse();
    let message = format!(
        "the tariff starts on {}: the list is too long to keep a version for each of {}. `--where` makes it shorter",
        calendar.zone.short(start),
        count(joined, "earlier date")
    );
    Some(Diagnostic::new(Code::LeftOut, message))
}

/// Gives each account its own tiers if any price changes inside a month, since a charge that accounts share
/// cannot change there.
fn unpool_accounts(changes: &mut [PriceChange], calendar: &Calendar) -> Option<Diagnostic> {
    changes.iter().find(|change| change.is_pooled && change.rows.len() > 1)?;
    let inside = changes
        .iter()
        .find(|change| change.since != Instant::MIN && !calendar.starts_period(change.since))?;
    let message = format!(
        "each account climbs the tiers on its own, since the price of {} changes inside a month",
        quote(&inside.sku)
    );
    changes.iter_mut().for_each(|change| change.is_pooled = false);
    let help =
        "the provider adds up all accounts of a payer: rate them as one account, or import with `--undated`";
    Some(Diagnostic::new(Code::LeftOut, message).with_help(help).with_severity(Severity::Warning))
}
