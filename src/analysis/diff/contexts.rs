//! The cases in which a charge must be compared: each value of its options, and each class of its keys.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::places::{Spot, universe};
use super::side::{ChargePair, Pair, Side};
use crate::base::text::Name;
use crate::lang::interpret::{Outcome, Scope, Stop, evaluate};
use crate::lang::ir::{Charge, Expr, Fingerprint, Key, KeyPattern, Kind, Price, Reads, Type};
use crate::lang::schema::{Location, Locations, Value};

/// Above this, only the combinations that a table lists are tried.
const MOST_IN_FULL: usize = 20_000;
const MOST_CONTEXTS: usize = 2_000_000;

/// The text that stands for all that no table or test lists.
pub const OTHER_TEXT: &str = "(other)";

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    Option(Name),
    Field(Name),
    /// A key that is worked out from a row's numbers, such as a resolution band.
    Band(Name),
}

impl Variable {
    fn of(expr: &Expr) -> Option<Variable> {
        match &expr.kind {
            Kind::Field { name, .. } => Some(Variable::Field(name.clone())),
            Kind::Option(setting) => Some(Variable::Option(setting.name.clone())),
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub enum Point {
    Name(Name),
    /// One of some places that both sides treat alike, and the listed place that they all lie in.
    Place(Spot, Name),
}

impl Point {
    pub fn label(&self) -> &Name {
        match self {
            Point::Name(name) | Point::Place(_, name) => name,
        }
    }
}

pub type Context = Vec<(Variable, Point)>;

pub fn is_band(key: &Key) -> bool {
    key.expr.reads.any(Reads::CLOCK) || key.expr.fields().iter().any(|(_, measure)| measure.is_some())
}

/// One side's view of a context.
pub struct View<'a> {
    pub side: &'a Side<'a>,
    pub index: usize,
    pub context: &'a Context,
    pub bands: &'a [(Fingerprint, Name)],
    pub sees_fields: bool,
    /// Whether an option that the context leaves open has its default, rather than staying a symbol.
    pub uses_defaults: bool,
}

impl View<'_> {
    fn point(&self, is_wanted: impl Fn(&Variable) -> bool) -> Option<&Point> {
        self.context.iter().find(|(variable, _)| is_wanted(variable)).map(|(_, point)| point)
    }

    fn value(&self, point: &Point, expr: &Expr) -> Outcome {
        match (point, &expr.ty) {
            (Point::Place(spot, _), Type::Place) => Ok(Value::Place(Location::Place(spot.ids[self.index]))),
            (Point::Name(name), Type::Choice(choices)) if choices.named(name).is_none() => {
                Err(Stop::failed(choices.unknown(name, ""), expr))
            }
            (Point::Name(name), Type::Choice(_) | Type::Text) => Ok(Value::Name(name.clone())),
            _ => Err(Stop::Unknown),
        }
    }
}

impl Scope for View<'_> {
    fn locations(&self) -> &Locations {
        &self.side.tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        match &expr.kind {
            Kind::Option(setting) => match (self.side.settings.get(&setting.name), &setting.default) {
                (Some(value), _) => Ok(value.clone()),
                _ if let Some(point) =
                    self.point(|v| matches!(v, Variable::Option(name) if *name == setting.name)) =>
                {
                    self.value(point, expr)
                }
                (_, Some(default)) if self.uses_defaults || follows_settings(expr, self.side) => {
                    evaluate(default, self)
                }
                _ => Err(Stop::Unknown),
            },
            Kind::Charge(_) => self.side.leaf(expr),
            Kind::Field { name, .. } if self.sees_fields => self.value(
                self.point(|variable| matches!(variable, Variable::Field(own) if own == name))
                    .ok_or(Stop::Unknown)?,
                expr,
            ),
            _ => Err(Stop::Unknown),
        }
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        let (_, band) = self
            .bands
            .iter()
            .find(|(fingerprint, _)| self.sees_fields && *fingerprint == expr.fingerprint)?;
        Some(Value::Name(
            self.point(|variable| matches!(variable, Variable::Band(name) if name == band))?.label().clone(),
        ))
    }
}

/// Whether `--set` fixes an option: by name, or through a default that reads only such options.
pub fn follows_settings(option: &Expr, side: &Side) -> bool {
    let Kind::Option(setting) = &option.kind else { return true };
    let default = setting.default.as_ref().filter(|default| default.reads.any(Reads::OPTION));
    side.settings.contains_key(&setting.name)
        || default
            .is_some_and(|default| default.collect(Some).iter().all(|part| follows_settings(part, side)))
}

pub struct Contexts {
    variables: Vec<(Variable, Vec<Point>)>,
    /// For each context, the index of each variable's point.
    picks: Vec<Vec<u32>>,
    pub bands: [Vec<(Fingerprint, Name)>; 2],
    /// Whether every row that either side can price falls into one of them.
    pub is_complete: bool,
}

impl Contexts {
    pub fn of(pair: &Pair, charges: ChargePair) -> Contexts {
        let mut domains = Domains::default();
        let mut bands = [Vec::new(), Vec::new()];
        let present =
            || charges.iter().enumerate().rev().filter_map(|(index, charge)| Some((index, (*charge)?)));
        for (index, charge) in present() {
            for key in charge.keys.iter().chain(charge.prices().into_iter().flat_map(|price| &price.keys)) {
                bands[index].extend(is_band(key).then(|| (key.expr.fingerprint, key.name.clone())));
                domains.add_key(key);
            }
        }
        present().for_each(|(index, charge)| domains.add_options(charge, &pair.sides[index]));
        present().for_each(|(_, charge)| domains.add_parts(charge));
        let (is_complete, variables) = (!domains.compares_variables, domains.finish(pair, charges));
        let mut contexts = Contexts { variables, picks: Vec::new(), bands, is_complete };
        let all: Vec<Vec<u32>> =
            contexts.variables.iter().map(|(_, points)| (0..points.len() as u32).collect()).collect();
        let tables: Option<Vec<_>> =
            present().map(|(index, charge)| Some((index, certain_price(&charge.bill)?))).collect();
        match tables.filter(|_| product_size(&all) > MOST_IN_FULL) {
            Some(tables) => {
                // Where no table has a price, a condition still decides between no line and an error.
                let conditions: BTreeSet<_> =
                    present().map(|(_, charge)| charge.when.as_ref().map(|when| when.fingerprint)).collect();
                contexts.is_complete &= conditions.len() == 1;
                contexts.add_listed(pair, &tables, &all);
            }
            None => contexts.add_product(&all),
        }
        contexts
    }

    pub fn iter(&self) -> impl Iterator<Item = Context> {
        let context = |picks: &Vec<u32>| {
            self.variables
                .iter()
                .zip(picks)
                .map(|((v, points), pick)| (v.clone(), points[*pick as usize].clone()))
                .collect()
        };
        self.picks.iter().map(context)
    }

    fn add_product(&mut self, lists: &[Vec<u32>]) {
        let room = MOST_CONTEXTS.saturating_sub(self.picks.len());
        self.is_complete &= product_size(lists) <= room;
        self.picks.extend(
            crate::base::lists::combinations(&lists.iter().map(Vec::as_slice).collect::<Vec<_>>()).take(room),
        );
    }

    /// Only what some ladder prices: anything else has no price on either side.
    fn add_listed(&mut self, pair: &Pair, tables: &[(usize, &Price)], all: &[Vec<u32>]) {
        let positions: Vec<HashMap<Name, u32>> = self
            .variables
            .iter()
            .map(|(_, points)| points.iter().map(|point| point.label().clone()).zip(0..).collect())
            .collect();
        for (side, price) in tables {
            let gazetteer = &pair.sides[*side].tariff.schema.locations.gazetteer;
            let variable_of = |key: &Key| {
                let own = Variable::of(key.expr.unnamed())?;
                self.variables.iter().position(|(variable, _)| *variable == own)
            };
            let variables: Vec<Option<usize>> = price.keys.iter().map(variable_of).collect();
            for (patterns, _) in &price.table.ladders {
                let narrowed = |(variable, all): (usize, &Vec<u32>)| match variables
                    .iter()
                    .position(|own| *own == Some(variable))
                    .map(|key| &patterns[key])
                {
                    Some(KeyPattern::Name(name)) => {
                        positions[variable].get(name).copied().into_iter().collect()
                    }
                    Some(KeyPattern::Place(outer)) => {
                        let lies_in = |pick: &u32| matches!(&self.variables[variable].1[*pick as usize], Point::Place(spot, _) if gazetteer.lies_in(spot.ids[*side], *outer));
                        all.iter().copied().filter(lies_in).collect()
                    }
                    _ => all.clone(),
                };
                let lists: Vec<Vec<u32>> = all.iter().enumerate().map(narrowed).collect();
                self.add_product(&lists);
            }
        }
        self.picks.sort_unstable();
        self.picks.dedup();
    }
}

fn product_size(lists: &[Vec<u32>]) -> usize {
    lists.iter().fold(1, |size, list| size.saturating_mul(list.len()))
}

/// A table that every line of the bill needs.
fn certain_price(bill: &Expr) -> Option<&Price> {
    match &bill.kind {
        Kind::AtPrice { price, .. } | Kind::Lookup(price) => Some(price),
        Kind::If(..) | Kind::Aggregate(_) => None,
        kind => kind.children().into_iter().find_map(certain_price),
    }
}

#[derive(Default)]
struct Domains {
    /// Values in order of first mention, the new side's first.
    named: Vec<(Variable, Vec<Name>, HashSet<Name>)>,
    places: BTreeSet<Name>,
    texts: BTreeSet<Variable>,
    /// Whether two texts or places are compared with each other, which one value for all the rest cannot stand for.
    compares_variables: bool,
}

impl Domains {
    fn add<'n>(&mut self, variable: Variable, names: impl Iterator<Item = &'n Name>) {
        let index = self.named.iter().position(|(known, ..)| *known == variable).unwrap_or_else(|| {
            self.named.push((variable, Vec::new(), HashSet::new()));
            self.named.len() - 1
        });
        let (_, list, seen) = &mut self.named[index];
        list.extend(names.filter(|name| seen.insert((*name).clone())).cloned());
    }

    fn add_choices(&mut self, variable: Variable, ty: &Type) {
        if let Type::Choice(choices) = ty {
            self.add(variable, choices.members().iter().map(|member| &member.name));
        }
    }

    fn add_key(&mut self, key: &Key) {
        if is_band(key) {
            return self.add_choices(Variable::Band(key.name.clone()), &key.expr.ty);
        }
        for part in key.expr.collect(Some) {
            match (&part.kind, &part.ty) {
                (Kind::Field { name, .. }, Type::Place) => _ = self.places.insert(name.clone()),
                (Kind::Field { name, .. }, Type::Text) => {
                    _ = self.texts.insert(Variable::Field(name.clone()))
                }
                (Kind::Field { name, .. }, ty) => self.add_choices(Variable::Field(name.clone()), ty),
                _ => {}
            }
        }
    }

    /// Adds each text that `subject` is held against to the fields and options that it may come from.
    fn add_texts<'n>(&mut self, subject: &Expr, texts: impl Iterator<Item = &'n Name> + Clone) {
        for variable in subject.collect(Variable::of) {
            if self.texts.contains(&variable) {
                self.add(variable, texts.clone());
            }
        }
    }

    fn add_options(&mut self, charge: &Charge, side: &Side) {
        for part in charge.all_parts().into_iter().filter(|part| !follows_settings(part, side)) {
            match (Variable::of(part), &part.ty) {
                (Some(variable), Type::Text) => _ = self.texts.insert(variable),
                (Some(variable), ty) => self.add_choices(variable, ty),
                (None, _) => {}
            }
        }
    }

    fn add_parts(&mut self, charge: &Charge) {
        for part in charge.all_parts() {
            match &part.kind {
                Kind::Is(subject, tests) if matches!(subject.ty, Type::Text) => {
                    self.add_texts(subject, tests.iter().map(|test| &test.name))
                }
                Kind::Compare(_, a, b) if matches!(a.ty, Type::Text) => {
                    match (&a.unnamed().kind, &b.unnamed().kind) {
                        (Kind::Constant(Value::Name(text)), _) | (_, Kind::Constant(Value::Name(text))) => {
                            self.add_texts(part, std::iter::once(text))
                        }
                        _ => self.compares_variables = true,
                    }
                }
                Kind::Compare(_, a, _) if matches!(a.ty, Type::Place) => self.compares_variables = true,
                Kind::AtPrice { price, .. } | Kind::Lookup(price) => {
                    for (position, key) in
                        price.keys.iter().enumerate().filter(|(_, key)| matches!(key.expr.ty, Type::Text))
                    {
                        let listed = price.table.ladders.iter().filter_map(|(keys, _)| {
                            if let KeyPattern::Name(name) = &keys[position] { Some(name) } else { None }
                        });
                        self.add_texts(&key.expr, listed);
                    }
                }
                _ => {}
            }
        }
    }

    fn finish(mut self, pair: &Pair, charges: ChargePair) -> Vec<(Variable, Vec<Point>)> {
        for variable in self.texts.clone() {
            // A table may list that very text.
            let listed = self.named.iter().find(|(own, ..)| *own == variable).map(|(.., seen)| seen);
            let mut texts = (0..).map(|count| Name::from(format!("{OTHER_TEXT}{}", "'".repeat(count))));
            let other = texts.find(|text| listed.is_none_or(|listed| !listed.contains(text)));
            self.add(variable, other.iter());
        }
        let classes = if self.places.is_empty() { Vec::new() } else { place_classes(pair, charges) };
        let places = self.places.into_iter().map(|name| (Variable::Field(name), classes.clone()));
        places
            .chain(
                self.named
                    .into_iter()
                    .map(|(variable, names, _)| (variable, names.into_iter().map(Point::Name).collect())),
            )
            .collect()
    }
}

/// One place from each set of places that no region, table or test of the charges tells apart.
fn place_classes(pair: &Pair, charges: ChargePair) -> Vec<Point> {
    let (mut regions, mut listed) = (Vec::new(), [HashSet::new(), HashSet::new()]);
    for (side, part) in charges
        .iter()
        .enumerate()
        .flat_map(|(side, charge)| charge.iter().flat_map(|c| c.all_parts()).map(move |part| (side, part)))
    {
        match &part.kind {
            Kind::Region(own, _) => regions.push((side, own)),
            Kind::Is(_, tests) => listed[side].extend(tests.iter().filter_map(|t| {
                if let Value::Place(Location::Place(id)) = t.value { Some(id) } else { None }
            })),
            Kind::AtPrice { price, .. } | Kind::Lookup(price) => {
                let patterns = price.table.ladders.iter().flat_map(|(keys, _)| keys);
                listed[side].extend(
                    patterns.filter_map(|key| if let KeyPattern::Place(id) = key { Some(*id) } else { None }),
                );
            }
            _ => {}
        }
    }
    regions.dedup_by_key(|(side, own)| (*side, own.fingerprint));
    regions.reverse();
    let gazetteer = |side: usize| &pair.sides[side].tariff.schema.locations.gazetteer;
    let mut classes = BTreeMap::new();
    for spot in universe(pair) {
        let position = |(side, own): &(usize, &Arc<crate::lang::ir::Regions>)| {
            own.region_of(spot.ids[*side], gazetteer(*side)).and_then(|name| own.choices.position(name))
        };
        let anchors = [0, 1].map(|side| {
            gazetteer(side).lineage(spot.ids[side]).enumerate().find(|(_, id)| listed[side].contains(id))
        });
        let nearest = (0..2)
            .filter_map(|side| anchors[side].map(|(steps, id)| (steps, gazetteer(side).get(id).name.clone())))
            .min();
        let key = (
            regions.iter().map(position).collect::<Vec<_>>(),
            anchors.map(|anchor| anchor.map(|(_, id)| id)),
        );
        classes
            .entry(key)
            .or_insert_with(|| Point::Place(spot, nearest.map_or("*".into(), |(_, name)| name)));
    }
    classes.into_values().collect()
}
