//! Enumerates the contexts in which a charge is compared.
//!
//! A charge branches on options, and on the fields that its keys read. Each of these variables gets a finite domain.
//! A choice has its members. A text has each value that a table or a test of the charge lists, and one more value
//! that stands for all other texts. A place has one representative of each class of places that the charge treats
//! alike. The contexts are the product of the domains, so every row behaves like one of the contexts. Variables that
//! are quantities get no domain: they stay symbols in the proofs.
//!
//! If the product is large and every line needs a price from some table, only the combinations that those tables list
//! are enumerated. If the contexts may miss a row, the set is marked incomplete, and it proves nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::places::{PlacePair, all_places};
use super::side::{ChargePair, TariffPair, TariffSide};
use crate::base::text::Name;
use crate::lang::interpret::{EvalError, EvalResult, Scope, evaluate};
use crate::lang::ir::{Charge, Expr, Fingerprint, Key, KeyPattern, Kind, Price, Reads, Type};
use crate::lang::schema::{Location, Locations, Value};

/// Above this many combinations, only those that a table lists are enumerated, where that is sound.
const MAX_FULL_PRODUCT: usize = 20_000;
/// Enumeration stops here, and leaves the set incomplete.
const MAX_CONTEXTS: usize = 2_000_000;

/// The value that stands for every text that no table or test lists.
pub const OTHER_TEXT: &str = "(other)";

/// Something that a charge branches on.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ContextVariable {
    Option(Name),
    Field(Name),
    /// A key that is computed from a row's numbers or time, such as a resolution band.
    Band(Name),
}

impl ContextVariable {
    fn of(expr: &Expr) -> Option<ContextVariable> {
        match &expr.kind {
            Kind::Field { name, .. } => Some(ContextVariable::Field(name.clone())),
            Kind::Option(setting) => Some(ContextVariable::Option(setting.name.clone())),
            _ => None,
        }
    }
}

/// The value of a variable in a context.
#[derive(Debug, Clone)]
pub enum ContextValue {
    /// A choice, a text or a band.
    Name(Name),
    /// A representative of a class of places, and the label of the class: the nearest enclosing place that the charge
    /// lists, or `*`.
    Place(PlacePair, Name),
}

impl ContextValue {
    pub fn label(&self) -> &Name {
        match self {
            ContextValue::Name(name) | ContextValue::Place(_, name) => name,
        }
    }
}

/// A value for each variable of a charge.
pub type DiffContext = Vec<(ContextVariable, ContextValue)>;

/// Whether a key is computed from a row's numbers or time.
pub fn is_band(key: &Key) -> bool {
    key.expr.reads.any(Reads::CLOCK) || key.expr.fields().iter().any(|(_, measure)| measure.is_some())
}

/// The scope in which one side's expressions are evaluated in a context.
pub struct ContextScope<'a> {
    pub side: &'a TariffSide<'a>,
    /// 0 for the old side, 1 for the new.
    pub index: usize,
    pub context: &'a DiffContext,
    /// The fingerprint and the name of each of this side's band keys.
    pub bands: &'a [(Fingerprint, Name)],
    /// Whether fields and bands have their values, as inside one row. A whole line knows only its options and keys.
    pub sees_fields: bool,
    /// Whether open options take their defaults, rather than staying symbols.
    pub uses_defaults: bool,
}

impl ContextScope<'_> {
    fn point(&self, is_wanted: impl Fn(&ContextVariable) -> bool) -> Option<&ContextValue> {
        self.context.iter().find(|(variable, _)| is_wanted(variable)).map(|(_, point)| point)
    }

    fn value(&self, point: &ContextValue, expr: &Expr) -> EvalResult {
        match (point, &expr.ty) {
            (ContextValue::Place(place, _), Type::Place) => {
                Ok(Value::Place(Location::Place(place.ids[self.index])))
            }
            (ContextValue::Name(name), Type::Choice(choices)) if choices.named(name).is_none() => {
                Err(EvalError::failed(choices.unknown(name, ""), expr))
            }
            (ContextValue::Name(name), Type::Choice(_) | Type::Text) => Ok(Value::Name(name.clone())),
            _ => Err(EvalError::Unknown),
        }
    }
}

impl Scope for ContextScope<'_> {
    fn locations(&self) -> &Locations {
        &self.side.tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        match &expr.kind {
            Kind::Option(setting) => match (self.side.settings.get(&setting.name), &setting.default) {
                (Some(value), _) => Ok(value.clone()),
                _ if let Some(point) =
                    self.point(|v| matches!(v, ContextVariable::Option(name) if *name == setting.name)) =>
                {
                    self.value(point, expr)
                }
                (_, Some(default)) if self.uses_defaults || is_fixed_by_user(expr, self.side) => {
                    evaluate(default, self)
                }
                _ => Err(EvalError::Unknown),
            },
            Kind::Charge(_) => self.side.leaf(expr),
            Kind::Field { name, .. } if self.sees_fields => self.value(
                self.point(|variable| matches!(variable, ContextVariable::Field(own) if own == name))
                    .ok_or(EvalError::Unknown)?,
                expr,
            ),
            _ => Err(EvalError::Unknown),
        }
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        let (_, band) = self
            .bands
            .iter()
            .find(|(fingerprint, _)| self.sees_fields && *fingerprint == expr.fingerprint)?;
        Some(Value::Name(
            self.point(|variable| matches!(variable, ContextVariable::Band(name) if name == band))?
                .label()
                .clone(),
        ))
    }
}

/// Whether the user fixed an option: by name, or by fixing every option that its default reads. True for any
/// expression that is not an option.
pub fn is_fixed_by_user(option: &Expr, side: &TariffSide) -> bool {
    let Kind::Option(setting) = &option.kind else { return true };
    let default = setting.default.as_ref().filter(|default| default.reads.any(Reads::OPTION));
    side.settings.contains_key(&setting.name)
        || default
            .is_some_and(|default| default.collect(Some).iter().all(|part| is_fixed_by_user(part, side)))
}

/// The contexts of one charge.
pub struct ContextSet {
    /// Each variable with its domain.
    variables: Vec<(ContextVariable, Vec<ContextValue>)>,
    /// For each context, the index of each variable's value in its domain.
    picks: Vec<Vec<u32>>,
    /// The fingerprint and the name of each side's band keys.
    pub bands: [Vec<(Fingerprint, Name)>; 2],
    /// Whether every row that either side can price falls into one of the contexts.
    pub is_complete: bool,
}

impl ContextSet {
    /// Enumerates the contexts of one charge, from its definitions on both sides.
    pub fn of(pair: &TariffPair, charges: ChargePair) -> ContextSet {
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
        let mut contexts = ContextSet { variables, picks: Vec::new(), bands, is_complete };
        let all: Vec<Vec<u32>> =
            contexts.variables.iter().map(|(_, points)| (0..points.len() as u32).collect()).collect();
        let tables: Option<Vec<_>> =
            present().map(|(index, charge)| Some((index, required_price(&charge.bill)?))).collect();
        match tables.filter(|_| product_size(&all) > MAX_FULL_PRODUCT) {
            Some(tables) => {
                // The contexts that are left out have no price. There the charge's condition still decides between no
                // line and an error, so they are alike on both sides only if the conditions are equal.
                let conditions: BTreeSet<_> =
                    present().map(|(_, charge)| charge.when.as_ref().map(|when| when.fingerprint)).collect();
                contexts.is_complete &= conditions.len() == 1;
                contexts.add_listed(pair, &tables, &all);
            }
            None => contexts.add_product(&all),
        }
        contexts
    }

    pub fn iter(&self) -> impl Iterator<Item = DiffContext> {
        let context = |picks: &Vec<u32>| {
            self.variables
                .iter()
                .zip(picks)
                .map(|((v, points), pick)| (v.clone(), points[*pick as usize].clone()))
                .collect()
        };
        self.picks.iter().map(context)
    }

    /// Adds each combination of one index from each list, as far as `MAX_CONTEXTS` allows.
    fn add_product(&mut self, lists: &[Vec<u32>]) {
        let room = MAX_CONTEXTS.saturating_sub(self.picks.len());
        self.is_complete &= product_size(lists) <= room;
        self.picks.extend(
            crate::base::lists::combinations(&lists.iter().map(Vec::as_slice).collect::<Vec<_>>()).take(room),
        );
    }

    /// Adds only the combinations that some schedule of `tables` matches. All others have no price on either side.
    fn add_listed(&mut self, pair: &TariffPair, tables: &[(usize, &Price)], all: &[Vec<u32>]) {
        let positions: Vec<HashMap<Name, u32>> = self
            .variables
            .iter()
            .map(|(_, points)| points.iter().map(|point| point.label().clone()).zip(0..).collect())
            .collect();
        for (side, price) in tables {
            let gazetteer = &pair.sides[*side].tariff.schema.locations.gazetteer;
            let variable_of = |key: &Key| {
                let own = ContextVariable::of(key.expr.unnamed())?;
                self.variables.iter().position(|(variable, _)| *variable == own)
            };
            let variables: Vec<Option<usize>> = price.keys.iter().map(variable_of).collect();
            for (patterns, _) in &price.table.schedules {
                let narrowed = |(variable, all): (usize, &Vec<u32>)| match variables
                    .iter()
                    .position(|own| *own == Some(variable))
                    .map(|key| &patterns[key])
                {
                    Some(KeyPattern::Name(name)) => {
                        positions[variable].get(name).copied().into_iter().collect()
                    }
                    Some(KeyPattern::Place(outer)) => {
                        let lies_in = |pick: &u32| matches!(&self.variables[variable].1[*pick as usize], ContextValue::Place(place, _) if gazetteer.lies_in(place.ids[*side], *outer));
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

/// A price table that is looked up whenever `bill` is evaluated, whichever branches are taken.
fn required_price(bill: &Expr) -> Option<&Price> {
    match &bill.kind {
        Kind::AtPrice { price, .. } | Kind::Lookup(price) => Some(price),
        Kind::If(..) | Kind::Aggregate(_) => None,
        kind => kind.children().into_iter().find_map(required_price),
    }
}

/// Collects the domain of each variable from both sides' charges.
#[derive(Default)]
struct Domains {
    /// The values of each variable in order of first mention, the new side's first, and the same values as a set.
    named: Vec<(ContextVariable, Vec<Name>, HashSet<Name>)>,
    /// The fields that are places.
    places: BTreeSet<Name>,
    /// The variables that are free texts.
    texts: BTreeSet<ContextVariable>,
    /// Whether the charge compares a text with another that is no constant, or compares places. One representative
    /// for all unlisted values cannot show both outcomes of such a comparison.
    compares_variables: bool,
}

impl Domains {
    fn add<'n>(&mut self, variable: ContextVariable, names: impl Iterator<Item = &'n Name>) {
        let index = self.named.iter().position(|(known, ..)| *known == variable).unwrap_or_else(|| {
            self.named.push((variable, Vec::new(), HashSet::new()));
            self.named.len() - 1
        });
        let (_, list, seen) = &mut self.named[index];
        list.extend(names.filter(|name| seen.insert((*name).clone())).cloned());
    }

    fn add_choices(&mut self, variable: ContextVariable, ty: &Type) {
        if let Type::Choice(choices) = ty {
            self.add(variable, choices.members().iter().map(|member| &member.name));
        }
    }

    /// Adds a band as a variable of its own, and the fields that any other key reads.
    fn add_key(&mut self, key: &Key) {
        if is_band(key) {
            return self.add_choices(ContextVariable::Band(key.name.clone()), &key.expr.ty);
        }
        for part in key.expr.collect(Some) {
            match (&part.kind, &part.ty) {
                (Kind::Field { name, .. }, Type::Place) => _ = self.places.insert(name.clone()),
                (Kind::Field { name, .. }, Type::Text) => {
                    _ = self.texts.insert(ContextVariable::Field(name.clone()))
                }
                (Kind::Field { name, .. }, ty) => self.add_choices(ContextVariable::Field(name.clone()), ty),
                _ => {}
            }
        }
    }

    /// Adds `texts` to the domain of each text variable that `subject` reads.
    fn add_texts<'n>(&mut self, subject: &Expr, texts: impl Iterator<Item = &'n Name> + Clone) {
        for variable in subject.collect(ContextVariable::of) {
            if self.texts.contains(&variable) {
                self.add(variable, texts.clone());
            }
        }
    }

    /// Adds the variables that a charge reads anywhere, except the options that the user fixed.
    fn add_options(&mut self, charge: &Charge, side: &TariffSide) {
        for part in charge.all_parts().into_iter().filter(|part| !is_fixed_by_user(part, side)) {
            match (ContextVariable::of(part), &part.ty) {
                (Some(variable), Type::Text) => _ = self.texts.insert(variable),
                (Some(variable), ty) => self.add_choices(variable, ty),
                (None, _) => {}
            }
        }
    }

    /// Adds the texts that a charge's tests and tables list.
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
                        let listed = price.table.schedules.iter().filter_map(|(keys, _)| {
                            if let KeyPattern::Name(name) = &keys[position] { Some(name) } else { None }
                        });
                        self.add_texts(&key.expr, listed);
                    }
                }
                _ => {}
            }
        }
    }

    /// The domains, with one more value for unlisted texts, and with the classes of places.
    fn finish(mut self, pair: &TariffPair, charges: ChargePair) -> Vec<(ContextVariable, Vec<ContextValue>)> {
        for variable in self.texts.clone() {
            // A table may list `OTHER_TEXT` itself, so primes are added until the text is unlisted.
            let listed = self.named.iter().find(|(own, ..)| *own == variable).map(|(.., seen)| seen);
            let mut texts = (0..).map(|count| Name::from(format!("{OTHER_TEXT}{}", "'".repeat(count))));
            let other = texts.find(|text| listed.is_none_or(|listed| !listed.contains(text)));
            self.add(variable, other.iter());
        }
        let classes = if self.places.is_empty() { Vec::new() } else { place_classes(pair, charges) };
        let places = self.places.into_iter().map(|name| (ContextVariable::Field(name), classes.clone()));
        places
            .chain(
                self.named.into_iter().map(|(variable, names, _)| {
                    (variable, names.into_iter().map(ContextValue::Name).collect())
                }),
            )
            .collect()
    }
}

/// One place from each class of places that no region, table or test of the charges tells apart.
///
/// Two places are in one class if, on both sides, they lie in the same regions and under the same nearest listed
/// place.
fn place_classes(pair: &TariffPair, charges: ChargePair) -> Vec<ContextValue> {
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
                let patterns = price.table.schedules.iter().flat_map(|(keys, _)| keys);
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
    for place in all_places(pair) {
        let position = |(side, own): &(usize, &Arc<crate::lang::ir::Regions>)| {
            own.region_of(place.ids[*side], gazetteer(*side)).and_then(|name| own.choices.position(name))
        };
        let anchors = [0, 1].map(|side| {
            gazetteer(side)
                .self_and_ancestors(place.ids[side])
                .enumerate()
                .find(|(_, id)| listed[side].contains(id))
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
            .or_insert_with(|| ContextValue::Place(place, nearest.map_or("*".into(), |(_, name)| name)));
    }
    classes.into_values().collect()
}
