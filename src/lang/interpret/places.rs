//! Evaluates regions and `is` tests, whose subject may be a place.

use super::{EvalError, EvalResult, Scope, evaluate};
use crate::base::diag::Code;
use crate::base::text::{Name, quoted_list};
use crate::lang::ir::{Alternative, Expr, Regions};
use crate::lang::schema::{Fault, Location, Locations, Value};

/// Evaluates `subject is a | b`. A row may name a whole region, whose places must then all agree.
pub(super) fn is(subject: &Expr, tests: &[Alternative], scope: &dyn Scope) -> EvalResult<bool> {
    let value = evaluate(subject, scope)?;
    let Value::Place(location) = value else { return Ok(tests.iter().any(|test| test.value == value)) };
    let locations = scope.locations();
    let is_listed = |id| tests.iter().any(|test| test.value == Value::Place(Location::Place(id)));
    locations
        .classify_uniformly(location, |place| locations.gazetteer.self_and_ancestors(place).any(is_listed))
        .ok_or_else(|| {
            let places = quoted_list(tests.iter().map(|test| &test.name), "or");
            too_wide(
                location,
                &format!("does not lie wholly in or outside {places} in every version"),
                subject,
                locations,
            )
        })
}

/// The region that a place lies in.
pub(super) fn region(regions: &Regions, place: &Expr, scope: &dyn Scope) -> EvalResult<Name> {
    let Value::Place(location) = evaluate(place, scope)? else { return Err(EvalError::Unknown) };
    let locations = scope.locations();
    if let Location::Area(index) = location
        && let area = &locations.areas[index]
        && area.sets.contains(&regions.name)
        && regions.choices.named(&area.name).is_some()
    {
        return Ok(area.name.clone());
    }
    match locations.classify_uniformly(location, |id| regions.region_of(id, &locations.gazetteer)) {
        Some(Some(name)) => Ok(name.clone()),
        Some(None) => Err(EvalError::failed(no_region(regions, location, locations), place)),
        None => Err(too_wide(
            location,
            &format!("is not within one region of `{}` at this time", regions.name),
            place,
            locations,
        )),
    }
}

/// The failure for a row that names a whole region, where the places of that region differ.
pub(super) fn too_wide(location: Location, how: &str, culprit: &Expr, locations: &Locations) -> EvalError {
    let message = format!("the region `{}` {how}", locations.name(location));
    EvalError::failed(Fault::new(Code::NoRegion, message, "name the country or the site instead"), culprit)
}

fn no_region(regions: &Regions, location: Location, locations: &Locations) -> Fault {
    let gazetteer = &locations.gazetteer;
    let lies_inside = |site: &&crate::base::places::PlaceId| {
        gazetteer.self_and_ancestors(**site).any(|id| Location::Place(id) == location)
    };
    let sites: Vec<&Name> =
        regions.listed.keys().filter(lies_inside).map(|site| &gazetteer.get(*site).name).collect();
    let help = match sites.is_empty() {
        true => format!(
            "the version in force prices only {}; to price it, list it in a region, or let `*` take the rest",
            quoted_list(regions.choices.names(), "and")
        ),
        false => format!("name the site: {}", quoted_list(sites, "or")),
    };
    Fault::new(
        Code::NoRegion,
        format!("{} is in no region of `{}`", locations.title(location), regions.name),
        help,
    )
}
