//! Names in a `place` cell that mean something else now, or nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::Change;
use super::contexts::{Point, Variable};
use super::side::Pair;
use super::witness::{Hint, Test};
use crate::base::places::PlaceId;
use crate::base::text::{Name, join, quoted_list};
use crate::lang::schema::{FieldType, Location, Locations};

fn path(locations: &Locations, place: PlaceId) -> String {
    join(locations.gazetteer.lineage(place).map(|id| &locations.gazetteer.get(id).title), " in ")
}

/// What a name means in words, and the places that it covers.
fn meaning(locations: &Locations, name: &Name) -> Option<(String, BTreeSet<String>)> {
    let area = locations.areas.iter().find(|area| area.spellings.contains(name));
    let area = match locations.find(name).ok()? {
        Location::Area(index) => &locations.areas[index],
        Location::Place(place) => match area.filter(|_| locations.gazetteer.find(name).is_none()) {
            Some(area) => area,
            None => return Some((path(locations, place), [path(locations, place)].into())),
        },
    };
    Some((
        format!("the region `{}`", area.name),
        area.places.iter().map(|place| path(locations, *place)).collect(),
    ))
}

pub fn compare(pair: &Pair) -> Vec<Change> {
    let sides = pair.sides.each_ref().map(|side| &side.tariff.schema.locations);
    let fields =
        || pair.sides[1].tariff.schema.fields.iter().filter(|field| matches!(field.ty, FieldType::Place));
    let names = sides
        .iter()
        .flat_map(|own| own.gazetteer.own_names().chain(own.areas.iter().flat_map(|area| &area.spellings)));
    let mut moves: BTreeMap<(Option<String>, String), Vec<&Name>> = BTreeMap::new();
    for name in names.filter(|_| fields().next().is_some()).collect::<BTreeSet<_>>() {
        // A region that keeps its name tells of its own places, and a new name changes no bill.
        match sides.map(|locations| meaning(locations, name)) {
            [Some(old), Some(new)] if old.0 != new.0 && old.1 != new.1 => {
                moves.entry((Some(new.0), old.0)).or_default().push(name)
            }
            [Some(_), None] => moves.entry(Default::default()).or_default().push(name),
            _ => {}
        }
    }
    let change = |((after, before), names): ((Option<String>, String), Vec<&Name>)| {
        let context = fields()
            .map(|field| (Variable::Field(field.name.clone()), Point::Name(names[0].clone())))
            .collect();
        let (listed, (was, is)) =
            (quoted_list(&names, "and"), if names.len() == 1 { ("was", "is") } else { ("were", "are") });
        let (text, test) = match after {
            Some(after) => (format!("{listed} {was} {before} and {is} now {after}"), Test::Any),
            None => (format!("Usage can no longer name {listed}"), Test::Refused),
        };
        Change::new("place", text, Some(Hint { contexts: vec![context], test, ..Hint::default() }))
    };
    moves.into_iter().map(change).collect()
}
