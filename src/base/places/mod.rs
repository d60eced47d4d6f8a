//! Countries, the sites that a tariff declares inside them, and the lookup of both by name.

mod countries;

use std::sync::LazyLock;

use hashbrown::{HashMap, HashSet};

use crate::base::text::{Name, closest, normalize_name};
use countries::Country;

/// Identifies a country or a site. As a row's value, it means the part of that place outside all the sites
/// declared in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceId(u32);

/// The names and the parent of a country or a site.
#[derive(Debug, Clone)]
pub struct PlaceInfo {
    /// The ISO code of a country, or the declared name of a site.
    pub name: Name,
    /// The name that messages show.
    pub title: Name,
    /// The place that a site lies in. A country has none.
    pub parent: Option<PlaceId>,
}

#[derive(Debug, Clone, Default)]
struct PlaceRegistry {
    places: Vec<PlaceInfo>,
    /// From a normalized name to its place, and to the spelling that suggestions use.
    names: HashMap<String, (PlaceId, Name)>,
}

static COUNTRIES: LazyLock<PlaceRegistry> = LazyLock::new(|| {
    let mut registry = PlaceRegistry::default();
    for (index, country) in Country::all().enumerate() {
        registry.places.push(PlaceInfo {
            name: country.code.into(),
            title: country.title().into(),
            parent: None,
        });
        registry
            .names
            .extend(country.names().map(|name| (normalize_name(name), (PlaceId(index as u32), name.into()))));
    }
    registry
});

/// The directory of places: the built-in countries, and one tariff's sites and aliases. A tariff's names
/// shadow those of countries.
#[derive(Debug, Clone, Default)]
pub struct Gazetteer {
    own: PlaceRegistry,
    /// The names that the tariff declared, in their exact spelling.
    spellings: HashSet<Name>,
}

impl Gazetteer {
    pub fn get(&self, id: PlaceId) -> &PlaceInfo {
        let index = id.0 as usize;
        COUNTRIES.places.get(index).unwrap_or_else(|| &self.own.places[index - COUNTRIES.places.len()])
    }

    pub fn all(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..(COUNTRIES.places.len() + self.own.places.len()) as u32).map(PlaceId)
    }

    /// The place with a name, compared by `normalize_name`.
    pub fn find(&self, name: &str) -> Option<PlaceId> {
        self.contested_country(name).or_else(|| self.find_own(name)).or_else(|| Gazetteer::find_country(name))
    }

    /// The country whose exact code is `name`, if a declared place outside that country has the same
    /// normalized name. For example, `CA` is Canada even though a site `ca` lies in the US.
    pub fn contested_country(&self, name: &str) -> Option<PlaceId> {
        let country = Gazetteer::find_country(name).filter(|id| &*self.get(*id).name == name)?;
        (!self.spellings.contains(name) && !self.lies_in(self.find_own(name)?, country)).then_some(country)
    }

    /// Looks only among the names that the tariff declared.
    pub fn find_own(&self, name: &str) -> Option<PlaceId> {
        self.own.names.get(&normalize_name(name)).map(|(id, _)| *id)
    }

    pub fn find_country(name: &str) -> Option<PlaceId> {
        COUNTRIES.names.get(&normalize_name(name)).map(|(id, _)| *id)
    }

    /// The names that the tariff declared, as it spelt them.
    pub fn own_names(&self) -> impl Iterator<Item = &Name> {
        self.spellings.iter()
    }

    /// The names that the tariff declared, followed by the names of countries.
    pub fn spellings(&self) -> impl Iterator<Item = &Name> {
        self.own_names().chain(COUNTRIES.names.values().map(|(_, spelling)| spelling))
    }

    pub fn add_site(&mut self, name: Name, parent: PlaceId) -> PlaceId {
        let id = PlaceId((COUNTRIES.places.len() + self.own.places.len()) as u32);
        self.add_name(id, &name);
        self.own.places.push(PlaceInfo { title: name.clone(), name, parent: Some(parent) });
        id
    }

    pub fn add_name(&mut self, id: PlaceId, name: &str) {
        self.spellings.insert(name.into());
        self.own.names.entry(normalize_name(name)).or_insert_with(|| (id, name.into()));
    }

    /// A place, then its parent, and so on up to its country.
    pub fn self_and_ancestors(&self, id: PlaceId) -> impl Iterator<Item = PlaceId> {
        std::iter::successors(Some(id), |id| self.get(*id).parent)
    }

    /// Whether `inner` is `outer` or lies inside it.
    pub fn lies_in(&self, inner: PlaceId, outer: PlaceId) -> bool {
        self.self_and_ancestors(inner).any(|id| id == outer)
    }

    /// A "did you mean" help, if `name` is close to the name of a place or to one of `others`.
    pub fn suggest<'a>(&'a self, name: &str, others: impl Iterator<Item = &'a str>) -> Option<String> {
        let known = self.own.names.values().chain(COUNTRIES.names.values()).map(|(_, spelling)| &**spelling);
        // Codes are not suggested, because almost any short word is one letter away from a code.
        let near = closest(name, known.filter(|spelling| spelling.len() > 3).chain(others))?;
        let title = self
            .find(near)
            .map(|id| &self.get(id).title)
            .filter(|title| normalize_name(title) != normalize_name(near));
        Some(format!(
            "did you mean `{near}`{}?",
            title.map(|title| format!(" ({title})")).unwrap_or_default()
        ))
    }
}
