//! Matches the places of the two sides, which may each declare places of their own.

use super::side::TariffPair;
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::text::Name;

/// One place, with its id on each side. On a side that does not declare it, the id is that of the nearest enclosing
/// place.
#[derive(Debug, Clone)]
pub struct PlacePair {
    pub ids: [PlaceId; 2],
    pub title: Name,
}

/// Every place that either side knows.
pub fn all_places(pair: &TariffPair) -> Vec<PlacePair> {
    let gazetteers = pair.sides.each_ref().map(|side| &side.tariff.schema.locations.gazetteer);
    let mut seen = hashbrown::HashSet::new();
    let places = [1, 0]
        .into_iter()
        .flat_map(|side| gazetteers[side].all().map(move |id| (side, id)))
        .filter_map(|(side, id)| {
            let (own, other) = (gazetteers[side], gazetteers[1 - side]);
            let mut ids = [own.self_and_ancestors(id).find_map(|outer| counterpart(own, outer, other))?; 2];
            ids[side] = id;
            seen.insert(ids).then(|| PlacePair { ids, title: own.get(id).title.clone() })
        });
    places.collect()
}

/// The id of a place in the other side's gazetteer. Countries, which have no parent, have the same id in every
/// gazetteer.
fn counterpart(own: &Gazetteer, id: PlaceId, other: &Gazetteer) -> Option<PlaceId> {
    if own.get(id).parent.is_none() { Some(id) } else { other.find_own(&own.get(id).name) }
}
