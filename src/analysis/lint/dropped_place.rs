//! Finds a place that has a region or a price in one version, and none in the next.

use super::LintContext;
use crate::base::diag::{Code, Problem};
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::source::Span;
use crate::base::text::{count, join, list};
use crate::lang::ir::{KeyPattern, Price, Type};

pub fn check(context: &LintContext) -> Vec<Problem> {
    let gazetteer = &context.tariff.schema.locations.gazetteer;
    let mut found = Vec::new();
    for (old, new) in context.version_pairs() {
        let day = context.tariff.calendar.zone.short(new.from);
        let mut report = |span: Span, is_dropped: &dyn Fn(PlaceId) -> bool| {
            found.extend(finding(gazetteer, span, &day, is_dropped))
        };
        for (before, after) in old
            .regions()
            .iter()
            .flat_map(|before| new.regions().into_iter().map(move |after| (before, after)))
        {
            if before.name == after.name && before.fingerprint != after.fingerprint {
                report(after.span, &|place| {
                    before.region_of(place, gazetteer).is_some()
                        && after.region_of(place, gazetteer).is_none()
                });
            }
        }
        for (before, after) in
            old.prices().iter().flat_map(|before| new.prices().into_iter().map(move |after| (before, after)))
        {
            if before.name == after.name && before.span != after.span {
                let (was, is) = (listed(before), listed(after));
                let has = |listed: &Option<Vec<PlaceId>>, place| {
                    listed.as_ref().is_none_or(|listed| {
                        gazetteer.self_and_ancestors(place).any(|id| listed.contains(&id))
                    })
                };
                report(after.span, &|place| has(&was, place) && !has(&is, place));
            }
        }
    }
    found
}

/// The places that a table lists. `None` if the table has no key of places, or accepts any place with `*`.
fn listed(price: &Price) -> Option<Vec<PlaceId>> {
    let key = price.keys.iter().position(|key| matches!(key.expr.ty, Type::Place))?;
    let places = price
        .table
        .schedules
        .iter()
        .map(|(keys, _)| if let KeyPattern::Place(id) = keys[key] { Some(id) } else { None });
    places.collect::<Option<Vec<_>>>().map(crate::base::lists::distinct)
}

/// A finding that names the outermost dropped places: a country, and not also its cities.
fn finding(
    gazetteer: &Gazetteer,
    span: Span,
    day: &str,
    is_dropped: &dyn Fn(PlaceId) -> bool,
) -> Option<Problem> {
    let outermost = gazetteer
        .all()
        .filter(|place| is_dropped(*place) && !gazetteer.get(*place).parent.is_some_and(is_dropped));
    let titles: Vec<_> = outermost.map(|place| &gazetteer.get(place).title).collect();
    let who = if titles.len() <= 6 {
        list(&titles, "and")
    } else {
        format!("{} ({}, …)", count(titles.len(), "place"), join(&titles[..3], ", "))
    };
    let help =
        format!("from then on, usage in {} is an error. List it, or let `*` take the rest", titles.first()?);
    Some(
        Problem::new(Code::DroppedPlace, format!("there is no price from {day} for {who}"), span, "")
            .help(help),
    )
}
