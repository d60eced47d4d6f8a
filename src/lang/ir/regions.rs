//! A `regions` declaration, which groups places into billing regions.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Fingerprint;
use crate::base::places::{Gazetteer, PlaceId};
use crate::base::source::Span;
use crate::base::text::Name;
use crate::lang::schema::Choices;

#[derive(Debug)]
pub struct Regions {
    pub name: Name,
    pub choices: Arc<Choices>,
    /// Each listed place and its region.
    pub listed: BTreeMap<PlaceId, Name>,
    /// The region with `*`, which takes every place that is not listed.
    pub rest: Option<Name>,
    pub fingerprint: Fingerprint,
    pub span: Span,
}

impl Regions {
    /// The region of the most specific listed place that holds `place`.
    pub fn region_of(&self, place: PlaceId, gazetteer: &Gazetteer) -> Option<&Name> {
        gazetteer.self_and_ancestors(place).find_map(|id| self.listed.get(&id)).or(self.rest.as_ref())
    }
}
