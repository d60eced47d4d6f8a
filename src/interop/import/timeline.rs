//! Turns what a list says of each SKU into ladders without gaps, one for each date on which it changes.

use super::list::{List, Listed, Tier};
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{count, quote};
use crate::base::time::{Anchor, Cadence, Calendar, Instant, Zone};

/// Each version is compiled in full, so a long list can afford only a few.
const MOST_RUNGS_IN_ALL_VERSIONS: usize = 1_000_000;
const MOST_VERSIONS: usize = 200;

#[derive(Clone, Default, PartialEq)]
pub struct Rung {
    pub up_to: Option<Num>,
    /// `None` if it is not offered.
    pub price: Option<Num>,
    pub code: Option<String>,
}

#[derive(Clone)]
pub struct Offer {
    pub sku: String,
    pub since: Instant,
    pub is_daily: bool,
    pub is_pooled: bool,
    pub remark: String,
    pub rungs: Vec<Rung>,
}

pub fn calendar(list: &List) -> Calendar {
    Calendar {
        zone: Zone::parse(list.zone).unwrap_or_else(Zone::utc),
        cadence: Cadence::Monthly,
        anchor: Anchor::Usual,
    }
}

/// In order of date and SKU.
pub fn offers(list: &mut List, is_undated: bool) -> Vec<Offer> {
    let (mut listed, mut offers, calendar) = (std::mem::take(&mut list.listed), Vec::new(), calendar(list));
    listed.sort_unstable_by(|a, b| (&a.sku, a.since, &a.remark).cmp(&(&b.sku, b.since, &b.remark)));
    for history in listed.chunk_by_mut(|a, b| a.sku == b.sku) {
        match changes(history, is_undated, &calendar) {
            Ok(own) => offers.extend(own),
            Err(_) if history[0].is_alias => {}
            Err(kind) => list.omit(
                kind,
                &history[0].sku,
                history.iter().map(|own| own.tiers.len()).sum(),
                Severity::Warning,
            ),
        }
    }
    list.notes.extend(join_early_dates(&mut offers, &calendar));
    offers.sort_by_key(|offer| offer.since);
    list.notes.extend(dissolve_pools(&mut offers, &calendar));
    offers
}

fn changes(
    history: &mut [Listed],
    is_undated: bool,
    calendar: &Calendar,
) -> Result<Vec<Offer>, &'static str> {
    let mut offers: Vec<Offer> = Vec::new();
    for index in 0..history.len() {
        let next = history[index..].iter().map(|own| own.since).find(|since| *since > history[index].since);
        let own = &mut history[index];
        let (sku, remark) = (own.sku.clone(), std::mem::take(&mut own.remark));
        let offer = Offer {
            sku,
            since: own.since,
            is_daily: own.is_daily,
            is_pooled: own.is_pooled,
            remark,
            rungs: rungs(&mut own.tiers)?,
        };
        let earlier = offers.iter().rfind(|earlier| earlier.since <= offer.since);
        let (is_same, is_at_once) = earlier
            .map_or((false, false), |earlier| (earlier.rungs == offer.rungs, earlier.since == offer.since));
        match earlier {
            Some(_) if !is_same && is_at_once => {
                return Err("of SKUs that have two prices at one time");
            }
            Some(earlier)
                if earlier.is_daily != offer.is_daily
                    || (offer.is_daily && !is_same && !calendar.starts_period(offer.since)) =>
            {
                return Err("whose daily tiers change inside a month, or to monthly ones");
            }
            _ => {}
        }
        let end =
            own.until.filter(|end| !is_undated && *end > own.since && next.is_none_or(|next| *end < next));
        let end = end.map(|since| Offer { since, rungs: vec![Rung::default()], ..offer.clone() });
        offers.extend((!is_same).then_some(offer));
        offers.extend(end.filter(|end| {
            offers.last().is_some_and(|last| last.since < end.since && last.rungs != end.rungs)
        }));
    }
    Ok(match is_undated {
        true => Vec::from_iter(offers.pop().map(|newest| Offer { since: Instant::DAWN, ..newest })),
        false => offers,
    })
}

/// What no tier covers is not offered.
fn rungs(tiers: &mut Vec<Tier>) -> Result<Vec<Rung>, &'static str> {
    tiers.sort_by(|a, b| (&a.from, &a.price).cmp(&(&b.from, &b.price)));
    tiers.dedup();
    let (mut rungs, mut reached) = (Vec::with_capacity(tiers.len()), Some(Num::ZERO));
    for (index, tier) in tiers.iter().enumerate() {
        let up_to = tier.to.clone().or_else(|| Some(tiers.get(index + 1)?.from.clone()));
        if reached.as_ref().is_none_or(|reached| *reached > tier.from)
            || up_to.as_ref().is_some_and(|end| *end <= tier.from)
        {
            return Err("of SKUs whose tiers overlap, or that have two prices at one time");
        }
        rungs.extend(
            (reached.as_ref() != Some(&tier.from))
                .then(|| Rung { up_to: Some(tier.from.clone()), ..Rung::default() }),
        );
        rungs.push(Rung { up_to: up_to.clone(), price: Some(tier.price.clone()), code: tier.code.clone() });
        reached = up_to;
    }
    rungs.extend(reached.map(|_| Rung::default()));
    Ok(rungs)
}

/// Lets the oldest prices start later, which refuses some usage and misprices none. Offers come in order of SKU.
fn join_early_dates(offers: &mut Vec<Offer>, calendar: &Calendar) -> Option<Diagnostic> {
    let mut dates = distinct(offers.iter().map(|offer| offer.since));
    dates.sort_unstable();
    let rungs: usize = offers.iter().map(|offer| offer.rungs.len()).sum();
    let affordable = (MOST_RUNGS_IN_ALL_VERSIONS / rungs.max(1)).clamp(1, MOST_VERSIONS);
    let joined = dates.len().checked_sub(affordable).filter(|joined| *joined > 0)?;
    let start = dates[joined];
    offers.iter_mut().for_each(|offer| offer.since = offer.since.max(start));
    offers.reverse();
    offers.dedup_by(|earlier, later| (&earlier.sku, earlier.since) == (&later.sku, later.since));
    offers.reverse();
    let message = format!(
        "the tariff starts on {}: the list is too long to keep a version for each of {}. `--where` makes it shorter",
        calendar.zone.short(start),
        count(joined, "earlier date")
    );
    Some(Diagnostic::new(Code::LeftOut, message))
}

/// A cost that accounts share cannot change inside a month.
fn dissolve_pools(offers: &mut [Offer], calendar: &Calendar) -> Option<Diagnostic> {
    offers.iter().find(|offer| offer.is_pooled && offer.rungs.len() > 1)?;
    let inside =
        offers.iter().find(|own| own.since != Instant::DAWN && !calendar.starts_period(own.since))?;
    let message = format!(
        "each account climbs the tiers on its own, since the price of {} changes inside a month",
        quote(&inside.sku)
    );
    offers.iter_mut().for_each(|offer| offer.is_pooled = false);
    let help =
        "the provider adds up all accounts of a payer: rate them as one account, or import with `--undated`";
    Some(Diagnostic::new(Code::LeftOut, message).with_help(help).with_severity(Severity::Warning))
}
