//! Lowers `regions`, and collects the regions that a row may name.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::Checked;
use super::checker::{Checker, ExprContext};
use crate::base::diag::{Code, Problem};
use crate::base::places::Gazetteer;
use crate::lang::ir::{Expr, Fingerprint, Kind, Regions, Type};
use crate::lang::schema::Area;
use crate::lang::syntax::ast::{self, Key, Word};

impl Checker<'_> {
    pub fn regions(&mut self, name: &Word, declared: &ast::Regions, context: ExprContext) -> Checked<Expr> {
        let choices = self.members(
            declared.members.iter().map(|region| (&region.name, region.title.as_ref(), &region.aka[..])),
        );
        let (mut listed, mut rest, mut owners) = (BTreeMap::new(), None, HashMap::new());
        for (region, key) in
            declared.members.iter().flat_map(|region| region.places.iter().map(move |key| (region, key)))
        {
            let place = match key {
                Key::Rest(_) => None,
                Key::Named(place)
                    if let Some(problem) = super::choices::quoted_wildcard(place, &Type::Place) =>
                {
                    self.problems.report(problem);
                    continue;
                }
                Key::Named(place) => match self.place(place) {
                    Ok(place) => Some(place),
                    Err(_) => continue,
                },
            };
            if let Some(first) = owners.insert(place, key.span()) {
                let what = place.map_or("`*`", |id| &self.locations.gazetteer.get(id).title);
                let problem = Problem::new(
                    Code::Duplicate,
                    format!("{what} is listed twice in `{}`", name.text),
                    key.span(),
                    "again here",
                );
                self.problems.report(problem.label(first, "first here").help("a place is in one region"));
            }
            match place {
                Some(place) => _ = listed.insert(place, region.name.text.clone()),
                None => rest = Some(region.name.text.clone()),
            }
        }
        let place = self.value(&declared.of, context)?;
        if !matches!(place.ty, Type::Place) {
            let problem = Problem::new(
                Code::TypeMismatch,
                "regions sort places",
                declared.of.span,
                place.ty.describe(),
            );
            return self.fail(problem.help(format!("declare the field as `{}: place`", declared.of.text)));
        }
        if declared.members.is_empty() {
            let problem =
                Problem::new(Code::TypeMismatch, format!("`{}` has no regions", name.text), name.span, "");
            return self.fail(problem.help("give each a line, such as `europe \"Europe\" = DE, FR`"));
        }
        let by_name: BTreeMap<_, _> =
            listed.iter().map(|(id, region)| (&self.locations.gazetteer.get(*id).name, region)).collect();
        let fingerprint = Fingerprint::of(&(by_name, &rest));
        let regions = Arc::new(Regions {
            name: name.text.clone(),
            choices: choices.clone(),
            listed,
            rest,
            fingerprint,
            span: name.span,
        });
        self.regions.push(regions.clone());
        Ok(Expr::new(Kind::Region(regions, place), Type::Choice(choices), name.span))
    }
}

/// Each region with the places that it covers in any version. Regions of different sets merge if their name
/// and places agree.
pub fn areas<'a>(all: impl Iterator<Item = &'a Arc<Regions>>, gazetteer: &Gazetteer) -> Vec<Area> {
    let mut by_name: BTreeMap<_, Area> = BTreeMap::new();
    for regions in all {
        for member in regions.choices.members() {
            let new = || Area {
                name: member.name.clone(),
                sets: vec![regions.name.clone()],
                spellings: Default::default(),
                places: Default::default(),
            };
            by_name
                .entry((&member.name, &regions.name))
                .or_insert_with(new)
                .spellings
                .extend(member.spellings().cloned());
        }
        for place in gazetteer.all() {
            let area = regions
                .region_of(place, gazetteer)
                .and_then(|region| by_name.get_mut(&(region, &regions.name)));
            area.into_iter().for_each(|area| _ = area.places.insert(place));
        }
    }
    let mut areas: Vec<Area> = by_name.into_values().collect();
    areas.dedup_by(|later, earlier| {
        let is_same = later.name == earlier.name && later.places == earlier.places;
        if is_same {
            earlier.sets.append(&mut later.sets);
            earlier.spellings.append(&mut later.spellings);
        }
        is_same
    });
    areas
}
