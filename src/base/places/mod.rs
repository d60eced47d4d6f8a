//! Countries, the sites inside them, and the names that usage may call them by.

mod countries;

use std::sync::LazyLock;

use hashbrown::{HashMap, HashSet};

use crate::base::text::{Name, closest, fold};
use countries::Country;

/// A country or a site. It stands for the ground that none of its own sites covers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlaceId(u32);

#[derive(Debug, Clone)]
pub struct Place {
    /// The ISO code of a country, or the declared name of a site.
    pub name: Name,
    pub title: Name,
    pub parent: Option<PlaceId>,
}

#[derive(Debug, Clone, Default)]
struct Register {
    places: Vec<Place>,
    /// From a folded name to the place and a spelling to suggest.
    names: HashMap<String, (PlaceId, Name)>,
}

static COUNTRIES: LazyLock<Register> = LazyLock::new(|| {
    let mut register = Register::default();
    for (index, country) in Country::all().enumerate() {
        register.places.push(Place {
            name: country.code.into(),
            title: country.title().into(),
            parent: None,
        });
        register.names.extend(country.names().map(|name| (fold(name), (PlaceId(index as u32), name.into()))));
    }
    register
});

/// The built-in countries and one tariff's own sites and names, which shadow them.
#[derive(Debug, Clone, Default)]
pub struct Gazetteer {
    own: Register,
    spellings: HashSet<Name>,
}

impl Gazetteer {
    pub fn get(&self, id: PlaceId) -> &Place {
        let index = id.0 as usize;
        COUNTRIES.places.get(index).unwrap_or_else(|| &self.own.places[index - COUNTRIES.places.len()])
    }

    pub fn all(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..(COUNTRIES.places.len() + self.own.places.len()) as u32).map(PlaceId)
    }

    pub fn find(&self, name: &str) -> Option<PlaceId> {
        self.contested(name).or_else(|| self.find_own(name)).or_else(|| Gazetteer::find_country(name))
    }

    /// The country whose code `name` is, if a site elsewhere differs from it only in case: `CA` beside a site `ca`.
    pub fn contested(&self, name: &str) -> Option<PlaceId> {
        let country = Gazetteer::find_country(name).filter(|id| &*self.get(*id).name == name)?;
        (!self.spellings.contains(name) && !self.lies_in(self.find_own(name)?, country)).then_some(country)
    }

    /// Looks only among the names that the tariff declared.
    pub fn find_own(&self, name: &str) -> Option<PlaceId> {
        self.own.names.get(&fold(name)).map(|(id, _)| *id)
    }

    pub fn find_country(name: &str) -> Option<PlaceId> {
        COUNTRIES.names.get(&fold(name)).map(|(id, _)| *id)
    }

    /// The names that the tariff declared, as it spelt them.
    pub fn own_names(&self) -> impl Iterator<Item = &Name> {
        self.spellings.iter()
    }

    /// Those, and the names of countries.
    pub fn spellings(&self) -> impl Iterator<Item = &Name> {
        self.own_names().chain(COUNTRIES.names.values().map(|(_, spelling)| spelling))
    }

    pub fn add_site(&mut self, name: Name, parent: PlaceId) -> PlaceId {
        let id = PlaceId((COUNTRIES.places.len() + self.own.places.len()) as u32);
        self.add_name(id, &name);
        self.own.places.push(Place { title: name.clone(), name, parent: Some(parent) });
        id
    }

    pub fn add_name(&mut self, id: PlaceId, name: &str) {
        self.spellings.insert(name.into());
        self.own.names.entry(fold(name)).or_insert_with(|| (id, name.into()));
    }

    /// A place and what it lies in, most specific first.
    pub fn lineage(&self, id: PlaceId) -> impl Iterator<Item = PlaceId> {
        std::iter::successors(Some(id), |id| self.get(*id).parent)
    }

    pub fn lies_in(&self, inner: PlaceId, outer: PlaceId) -> bool {
        self.lineage(inner).any(|id| id == outer)
    }

    /// "did you mean ...?", if `name` nearly is a known name or one of `others`.
    pub fn suggest<'a>(&'a self, name: &str, others: impl Iterator<Item = &'a str>) -> Option<String> {
        let known = self.own.names.values().chain(COUNTRIES.names.values()).map(|(_, spelling)| &**spelling);
        // One letter away from a code there is always another code.
        let near = closest(name, known.filter(|spelling| spelling.len() > 3).chain(others))?;
        let title = self.find(near).map(|id| &self.get(id).title).filter(|title| fold(title) != fold(near));
        Some(format!(
            "did you mean `{near}`{}?",
            title.map(|title| format!(" ({title})")).unwrap_or_default()
        ))
    }
}
