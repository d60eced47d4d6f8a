//! Changes to regions: regions that were split, merged or renamed, and places that moved, gained or lost a region.
//!
//! Every place is sorted by the pair of its old and its new region. A region that only one side has, and that
//! consists of whole regions of the other side, is a split, a merge or a rename. The remaining pairs are reported as
//! moves of places.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::analysis::diff::change::StructuralChange;
use crate::analysis::diff::contexts::{ContextValue, ContextVariable};
use crate::analysis::diff::places::{PlacePair, all_places};
use crate::analysis::diff::side::TariffPair;
use crate::analysis::diff::witness::{Goal, Hint};
use crate::base::text::{Name, count, list};
use crate::lang::ir::{Kind, Regions};

/// A `regions` declaration on each side, the field that they apply to, and the index of a charge that reads them.
struct RegionComparison<'a> {
    regions: [&'a Arc<Regions>; 2],
    field: Name,
    charge: usize,
}

/// The changes to each `regions` declaration that some charge reads.
pub fn compare(pair: &TariffPair) -> Vec<StructuralChange> {
    let mut changes = Vec::new();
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
                    RegionComparison {
                        regions: [before, regions],
                        field: field.as_str().into(),
                        charge: index,
                    }
                    .compare(pair),
                );
            }
        }
    }
    changes
}

/// The places for each pair of an old and a new region. A region is its position in its declaration, and `None` is no
/// region.
type PlaceMoves = BTreeMap<[Option<usize>; 2], Vec<PlacePair>>;

impl RegionComparison<'_> {
    fn title(&self, side: usize, region: usize) -> String {
        let member = &self.regions[side].choices.members()[region];
        member.title.as_ref().map_or_else(|| format!("`{}`", member.name), |title| format!("\"{title}\""))
    }

    /// The position of the region with the same name on the other side.
    fn position_on_other_side(&self, side: usize, region: usize) -> Option<usize> {
        let (name, other) =
            (&self.regions[side].choices.members()[region].name, &self.regions[1 - side].choices);
        other.named(name).and(other.position(name))
    }

    fn change(
        &self,
        kind: &'static str,
        text: String,
        places: &[&PlacePair],
        goal: Goal,
    ) -> StructuralChange {
        let context = |place: &&PlacePair| {
            vec![(
                ContextVariable::Field(self.field.clone()),
                ContextValue::Place((*place).clone(), place.title.clone()),
            )]
        };
        StructuralChange::new(
            kind,
            text,
            Some(Hint {
                charge: Some(self.charge),
                contexts: places.iter().map(context).collect(),
                goal,
                ..Hint::default()
            }),
        )
    }

    fn compare(&self, pair: &TariffPair) -> Vec<StructuralChange> {
        let mut moves = PlaceMoves::new();
        for place in all_places(pair) {
            let region = |side: usize| {
                let regions = self.regions[side];
                regions.choices.position(
                    regions
                        .region_of(place.ids[side], &pair.sides[side].tariff.schema.locations.gazetteer)?,
                )
            };
            moves.entry([region(0), region(1)]).or_default().push(place);
        }
        let mut changes = Vec::new();
        for side in [0, 1] {
            for region in (0..self.regions[side].choices.members().len())
                .filter(|region| self.position_on_other_side(side, *region).is_none())
            {
                changes.extend(self.regrouping(side, region, &mut moves));
            }
        }
        let mut rest: Vec<_> = moves.iter().collect();
        rest.sort_by_key(|(regions, _)| regions.contains(&None));
        changes
            .extend(rest.into_iter().filter_map(|(regions, places)| self.place_move(*regions, places, pair)));
        changes
    }

    /// Describes a region that only `side` has as a split, a merge or a rename, and removes its places from `moves`.
    /// `None` unless it consists of whole regions of the other side.
    fn regrouping(&self, side: usize, region: usize, moves: &mut PlaceMoves) -> Option<StructuralChange> {
        let is_own =
            |regions: &[Option<usize>; 2]| regions[side] == Some(region) && regions[1 - side].is_some();
        let parts: Vec<(usize, &PlacePair)> = moves
            .iter()
            .filter(|(regions, _)| is_own(regions))
            .filter_map(|(regions, places)| Some((regions[1 - side]?, &places[0])))
            .collect();
        let is_shared = |part: usize| {
            moves.keys().any(|regions| {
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
        let places: Vec<&PlacePair> = parts.iter().take(2).map(|(_, place)| *place).collect();
        let change = match (parts.len(), side) {
            (1, _) => {
                let name = |side: usize, region: usize| &self.regions[side].choices.members()[region].name;
                let mut names = [name(side, region), name(1 - side, parts[0].0)];
                names.rotate_left(side);
                StructuralChange::harmless(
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
                &places,
                Goal::Lines,
            ),
            (many, _) => self.change(
                "region_merged",
                format!("{} became one pool, {own}: {others}", count(many, "region")),
                &places,
                Goal::Lines,
            ),
        };
        moves.retain(|regions, _| !is_own(regions));
        Some(change)
    }

    /// Describes the places that go from one region to another. `None` if the region is the same.
    fn place_move(
        &self,
        regions: [Option<usize>; 2],
        places: &[PlacePair],
        pair: &TariffPair,
    ) -> Option<StructuralChange> {
        // A place is not named if the place that encloses it moves too.
        let gazetteer = &pair.sides[1].tariff.schema.locations.gazetteer;
        let is_implied = |place: &&PlacePair| {
            gazetteer
                .get(place.ids[1])
                .parent
                .is_some_and(|parent| places.iter().any(|other| other.ids[1] == parent))
        };
        let titles: Vec<&Name> =
            places.iter().filter(|place| !is_implied(place)).map(|place| &place.title).collect();
        let (who, their) = match titles.len() {
            0..=6 => (list(&titles, "and"), if titles.len() == 1 { "its" } else { "their" }),
            many => (
                format!("{} ({}, …)", count(many, "place"), crate::base::text::join(&titles[..3], ", ")),
                "their",
            ),
        };
        let (kind, text, goal) = match regions {
            [Some(old), Some(new)] if self.position_on_other_side(0, old) != Some(new) => (
                "place_moved",
                format!("{who} moved from {} to {}", self.title(0, old), self.title(1, new)),
                Goal::Total,
            ),
            [Some(old), None] => (
                "place_lost",
                format!("{who} lost {their} price: in {} before, and in no region now", self.title(0, old)),
                Goal::Refused,
            ),
            [None, Some(new)] => (
                "place_added",
                format!("{who} had no price, and joined {}", self.title(1, new)),
                Goal::Refused,
            ),
            _ => return None,
        };
        Some(self.change(kind, text, &[&places[0]], goal))
    }
}
