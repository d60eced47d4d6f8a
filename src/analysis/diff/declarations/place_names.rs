//! Changes to what the names in a usage file's place column mean.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::contexts::{ContextValue, ContextVariable};
use crate::analysis::diff::side::TariffPair;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::places::PlaceId;
use crate::base::text::{Name, join, quoted_list};
use crate::lang::schema::{FieldType, Location, Locations};

/// A place and the places that enclose it, joined by "in".
fn path(locations: &Locations, place: PlaceId) -> String {
    join(locations.gazetteer.self_and_ancestors(place).map(|id| &locations.gazetteer.get(id).title), " in ")
}

/// What a name means on one side, in words, and the places that it covers. `None` if the side does not know the name.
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

/// A change for each set of names that now mean another place, or that usage can no longer use.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let sides = pair.sides.each_ref().map(|side| &side.tariff.schema.locations);
    let fields =
        || pair.sides[1].tariff.schema.fields.iter().filter(|field| matches!(field.ty, FieldType::Place));
    let names = sides
        .iter()
        .flat_map(|own| own.gazetteer.own_names().chain(own.areas.iter().flat_map(|area| &area.spellings)));
    let mut moves: BTreeMap<(Option<String>, String), Vec<&Name>> = BTreeMap::new();
    for name in names.filter(|_| fields().next().is_some()).collect::<BTreeSet<_>>() {
        // The places of a region that keeps its name are compared in `regions`. A name that is new changes no
        // existing bill.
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
            .map(|field| (ContextVariable::Field(field.name.clone()), ContextValue::Name(names[0].clone())))
            .collect();
        let (listed, (was, is)) =
            (quoted_list(&names, "and"), if names.len() == 1 { ("was", "is") } else { ("were", "are") });
        let (text, goal) = match after {
            Some(after) => (format!("{listed} {was} {before} and {is} now {after}"), Goal::Any),
            None => (format!("Usage can no longer name {listed}"), Goal::Refused),
        };
        StructuralChange::new("place", text, Some(Hint { contexts: vec![context], goal, ..Hint::default() }))
    };
    moves.into_iter().map(change).collect()
}
