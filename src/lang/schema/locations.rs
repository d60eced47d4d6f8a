//! What a `place` cell can name: a country, a site, or a region of any version.

use std::collections::BTreeSet;

use super::Fault;
use crate::base::diag::Code;
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::text::{Name, normalize_name, quote};

/// The value of a `place` field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Location {
    Place(PlaceId),
    /// An index into [`Locations::areas`].
    Area(usize),
}

/// A region that a row may name, with all the places that it covers in any version.
#[derive(Debug, Clone)]
pub struct Area {
    pub name: Name,
    /// The names of the `regions` declarations that list this region.
    pub sets: Vec<Name>,
    pub spellings: BTreeSet<Name>,
    pub places: BTreeSet<PlaceId>,
}

/// All the places and regions of a tariff.
#[derive(Debug, Clone, Default)]
pub struct Locations {
    pub gazetteer: Gazetteer,
    pub areas: Vec<Area>,
}

impl Locations {
    pub fn name(&self, location: Location) -> Name {
        match location {
            Location::Place(id) => self.gazetteer.get(id).name.clone(),
            Location::Area(index) => self.areas[index].name.clone(),
        }
    }

    /// The name for a message, which for a country is its everyday name and not its code.
    pub fn title(&self, location: Location) -> Name {
        match location {
            Location::Place(id) => self.gazetteer.get(id).title.clone(),
            Location::Area(_) => self.name(location),
        }
    }

    /// The result of `classify` if it is the same for every place of a location, or else `None`.
    pub fn classify_uniformly<T: PartialEq>(
        &self,
        location: Location,
        classify: impl Fn(PlaceId) -> T,
    ) -> Option<T> {
        match location {
            Location::Place(id) => Some(classify(id)),
            Location::Area(index) => {
                let mut answers = self.areas[index].places.iter().map(|id| classify(*id));
                answers.next().filter(|first| answers.all(|answer| answer == *first))
            }
        }
    }

    /// The location that a cell names. If a place and the regions around it share the name, the place wins.
    /// Other clashes are errors.
    pub fn find(&self, text: &str) -> Result<Location, Fault> {
        let normalized = normalize_name(text);
        let matching = |test: &dyn Fn(&Name) -> bool| -> Vec<usize> {
            (0..self.areas.len()).filter(|index| self.areas[*index].spellings.iter().any(test)).collect()
        };
        let exact = matching(&|spelling| &**spelling == text);
        let is_exact = !exact.is_empty();
        let areas =
            if is_exact { exact } else { matching(&|spelling| normalize_name(spelling) == normalized) };
        let covers = |area: usize, place| self.areas[area].places.contains(&place);
        let own = self.gazetteer.find_own(text);
        if let (Some(site), Some(country)) = (own, self.gazetteer.contested_country(text)) {
            return Err(self.ambiguous(text, &[site, country], &[]));
        }
        match (own.or_else(|| Gazetteer::find_country(text)), areas.as_slice()) {
            (None, []) => Err(self.unknown(text)),
            (Some(place), areas) if areas.iter().all(|area| covers(*area, place)) => {
                Ok(Location::Place(place))
            }
            (None, [area]) => Ok(self.area(*area)),
            // A region's name shadows a country's only in its exact spelling. Beside a region `na`, `NA` may
            // still be Namibia.
            (Some(_), [area]) if is_exact && own.is_none() => Ok(self.area(*area)),
            (place, areas) => Err(self.ambiguous(text, place.as_slice(), areas)),
        }
    }

    /// The location of a region. A region of one place is that place, so that usage under both names counts
    /// toward the same tiers.
    fn area(&self, index: usize) -> Location {
        let places = &self.areas[index].places;
        places
            .first()
            .filter(|_| places.len() == 1)
            .map_or(Location::Area(index), |only| Location::Place(*only))
    }

    fn ambiguous(&self, text: &str, places: &[PlaceId], areas: &[usize]) -> Fault {
        let regions = areas.iter().map(|area| format!("the region `{}`", self.areas[*area].name));
        let meanings = regions.chain(places.iter().map(|id| format!("`{}`", self.gazetteer.get(*id).title)));
        let message = format!("{} could mean {}", quote(text), crate::base::text::list(meanings, "or"));
        Fault::new(
            Code::UnknownPlace,
            message,
            "write one of those names, or claim this one with `aka` in the tariff",
        )
    }

    pub fn unknown(&self, text: &str) -> Fault {
        let regions = self.areas.iter().flat_map(|area| &area.spellings).map(|spelling| &**spelling);
        let help = match self.gazetteer.suggest(text, regions) {
            Some(suggestion) => suggestion,
            None => "a place is a country's ISO code or English name, or a site or region that the tariff declares".into(),
        };
        Fault::new(Code::UnknownPlace, format!("unknown place {}", quote(text)), help)
    }
}
