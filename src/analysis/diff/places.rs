//! Places that moved, appeared or lost their region.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Change;
use super::contexts::{Point, Variable};
use super::side::Pair;
use super::witness::{Hint, Test};
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::text::{Name, count, list};
use crate::lang::ir::{Kind, Regions};

/// A place as each side knows it. A site that one side lacks is there the place that it lies in.
#[derive(Debug, Clone)]
pub struct Spot {
    pub ids: [PlaceId; 2],
    pub title: Name,
}

/// Every place of either side.
pub fn universe(pair: &Pair) -> Vec<Spot> {
    let gazetteers = pair.sides.each_ref().map(|side| &side.tariff.schema.locations.gazetteer);
    let mut seen = hashbrown::HashSet::new();
    let spots = [1, 0]
        .into_iter()
        .flat_map(|side| gazetteers[side].all().map(move |id| (side, id)))
        .filter_map(|(side, id)| {
            let (own, other) = (gazetteers[side], gazetteers[1 - side]);
            let mut ids = [own.lineage(id).find_map(|outer| counterpart(own, outer, other))?; 2];
            ids[side] = id;
            seen.insert(ids).then(|| Spot { ids, title: own.get(id).title.clone() })
        });
    spots.collect()
}

fn counterpart(own: &Gazetteer, id: PlaceId, other: &Gazetteer) -> Option<PlaceId> {
    if own.get(id).parent.is_none() { Some(id) } else { other.find_own(&own.get(id).name) }
}

/// A set of regions on each side, the field that they sort, and a charge that reads them.
struct Sorting<'a> {
    regions: [&'a Arc<Regions>; 2],
    field: Name,
    charge: usize,
}

pub fn compare(pair: &Pair) -> Vec<Change> {
    let mut changes = super::place_names::compare(pair);
    let mut seen = hashbrown::HashSet::new();
    for (index, charges) in pair.charges.iter().enumerate() {
        let [old, new] = charges.map(|charge| {
            let parts = charge.into_iter().flat_map(|charge| charge.all_parts());
            parts
                .filter_map(|part| {
                    if let Kind::Region(regions, place) = &part.kind {
                        Some((regions, place.unnamed().to_string()))
                    } else {
                        None
                    }
                })
                .collect::<Vec<_>>()
        });
        for (regions, field) in &new {
            let on_field = || old.iter().filter(|(_, own)| own == field);
            let Some((before, _)) =
                on_field().find(|(own, _)| own.name == regions.name).or_else(|| on_field().next())
            else {
                continue;
            };
            if before.fingerprint != regions.fingerprint
                && seen.insert((before.fingerprint, regions.fingerprint))
            {
                changes.extend(
                    Sorting { regions: [before, regions], field: field.as_str().into(), charge: index }
                        .compare(pair),
                );
            }
        }
    }
    changes
}

/// The places that go from one region to another, by the regions' positions.
type Flows = BTreeMap<[Option<usize>; 2], Vec<Spot>>;

impl Sorting<'_> {
    fn title(&self, side: usize, region: usize) -> String {
        let member = &self.regions[side].choices.members()[region];
        member.title.as_ref().map_or_else(|| format!("`{}`", member.name), |title| format!("\"{title}\""))
    }

    /// The position that a region has on the other side, if its name is there too.
    fn across(&self, side: usize, region: usize) -> Option<usize> {
        let (name, other) =
            (&self.regions[side].choices.members()[region].name, &self.regions[1 - side].choices);
        other.named(name).and(other.position(name))
    }

    fn change(&self, kind: &'static str, text: String, spots: &[&Spot], test: Test) -> Change {
        let context = |spot: &&Spot| {
            vec![(Variable::Field(self.field.clone()), Point::Place((*spot).clone(), spot.title.clone()))]
        };
        Change::new(
            kind,
            text,
            Some(Hint {
                charge: Some(self.charge),
                contexts: spots.iter().map(context).collect(),
                test,
                ..Hint::default()
            }),
        )
    }

    fn compare(&self, pair: &Pair) -> Vec<Change> {
        let mut flows = Flows::new();
        for spot in universe(pair) {
            let region = |side: usize| {
                let regions = self.regions[side];
                regions.choices.position(
                    regions.region_of(spot.ids[side], &pair.sides[side].tariff.schema.locations.gazetteer)?,
                )
            };
            flows.entry([region(0), region(1)]).or_default().push(spot);
        }
        let mut changes = Vec::new();
        for side in [0, 1] {
            for region in (0..self.regions[side].choices.members().len())
                .filter(|region| self.across(side, *region).is_none())
            {
                changes.extend(self.regrouping(side, region, &mut flows));
            }
        }
        let mut rest: Vec<_> = flows.iter().collect();
        rest.sort_by_key(|(regions, _)| regions.contains(&None));
        changes.extend(rest.into_iter().filter_map(|(regions, spots)| self.flow(*regions, spots, pair)));
        changes
    }

    /// A region that only one side has, and that is whole regions of the other: split, merged or renamed.
    fn regrouping(&self, side: usize, region: usize, flows: &mut Flows) -> Option<Change> {
        let is_own =
            |regions: &[Option<usize>; 2]| regions[side] == Some(region) && regions[1 - side].is_some();
        let parts: Vec<(usize, &Spot)> = flows
            .iter()
            .filter(|(regions, _)| is_own(regions))
            .filter_map(|(regions, spots)| Some((regions[1 - side]?, &spots[0])))
            .collect();
        let is_shared = |part: usize| {
            flows.keys().any(|regions| {
                regions[1 - side] == Some(part) && regions[side].is_some_and(|own| own != region)
            })
        };
        if parts.is_empty() || parts.iter().any(|(part, _)| is_shared(*part)) {
            return None;
        }
        let (own, others) = (
            self.title(side, region),
            list(parts.iter().map(|(part, _)| self.title(1 - side, *part)), "and"),
        );
        let spots: Vec<&Spot> = parts.iter().take(2).map(|(_, spot)| *spot).collect();
        let change = match (parts.len(), side) {
            (1, _) => {
                let name = |side: usize, region: usize| &self.regions[side].choices.members()[region].name;
                let mut names = [name(side, region), name(1 - side, parts[0].0)];
                names.rotate_left(side);
                Change::harmless(
                    "region_renamed",
                    format!("The region `{}` is now called `{}`", names[0], names[1]),
                )
            }
            (many, 0) => self.change(
                "region_split",
                format!(
                    "One pool, {own}, became {}, each with its own tiers: {others}",
                    count(many, "region")
                ),
                &spots,
                Test::Lines,
            ),
            (many, _) => self.change(
                "region_merged",
                format!("{} became one pool, {own}: {others}", count(many, "region")),
                &spots,
                Test::Lines,
            ),
        };
        flows.retain(|regions, _| !is_own(regions));
        Some(change)
    }

    fn flow(&self, regions: [Option<usize>; 2], spots: &[Spot], pair: &Pair) -> Option<Change> {
        // A site goes without saying where the place that it lies in goes too.
        let gazetteer = &pair.sides[1].tariff.schema.locations.gazetteer;
        let is_implied = |spot: &&Spot| {
            gazetteer
                .get(spot.ids[1])
                .parent
                .is_some_and(|parent| spots.iter().any(|other| other.ids[1] == parent))
        };
        let titles: Vec<&Name> =
            spots.iter().filter(|spot| !is_implied(spot)).map(|spot| &spot.title).collect();
        let (who, their) = match titles.len() {
            0..=6 => (list(&titles, "and"), if titles.len() == 1 { "its" } else { "their" }),
            many => (
                format!("{} ({}, …)", count(many, "place"), crate::base::text::join(&titles[..3], ", ")),
                "their",
            ),
        };
        let (kind, text, test) = match regions {
            [Some(old), Some(new)] if self.across(0, old) != Some(new) => (
                "place_moved",
                format!("{who} moved from {} to {}", self.title(0, old), self.title(1, new)),
                Test::Total,
            ),
            [Some(old), None] => (
                "place_lost",
                format!("{who} lost {their} price: in {} before, and in no region now", self.title(0, old)),
                Test::Refused,
            ),
            [None, Some(new)] => (
                "place_added",
                format!("{who} had no price, and joined {}", self.title(1, new)),
                Test::Refused,
            ),
            _ => return None,
        };
        Some(self.change(kind, text, &[&spots[0]], test))
    }
}
