//! Makes up usage: first the plainest that fits a hint, then ever more varied, from a fixed seed.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;

use super::Hint;
use crate::diff::contexts::{Context, Point, Variable, is_band};
use crate::diff::side::Pair;
use crate::interpret::{Outcome, Scope, Stop, evaluate, holds, number};
use crate::ir::{Charge, Expr, KeyPattern, Kind, Meter, Reads, Type};
use crate::num::Num;
use crate::text::Name;
use crate::time::{Instant, Period};
use crate::units::{Dimension, Unit};
use crate::usage::{Field, FieldType, Locations, Value};

/// How often a row's cells are drawn again to get it past its meter's filter.
const DRAWS: usize = 60;

#[derive(Debug, Clone)]
pub struct Row {
    pub start: String,
    pub end: Option<String>,
    pub length: Option<String>,
    pub cells: Vec<(Name, String)>,
}

#[derive(Debug, Clone)]
pub struct Usage {
    pub settings: Vec<(String, String)>,
    pub rows: Vec<Row>,
}

impl Usage {
    pub fn table(&self) -> (Vec<String>, Vec<Vec<String>>) {
        let mut names: Vec<&Name> = Vec::new();
        for (name, _) in self.rows.iter().flat_map(|row| &row.cells) {
            names.extend(Some(name).filter(|name| !names.contains(name)));
        }
        let has_spans = self.rows.iter().any(|row| row.end.is_some());
        let times: &[&str] = if has_spans { &["start", "end"] } else { &["time"] };
        let row = |row: &Row| {
            let cell = |name: &&Name| {
                row.cells
                    .iter()
                    .find(|(own, _)| own == *name)
                    .map(|(_, text)| text.clone())
                    .unwrap_or_default()
            };
            [row.start.clone()]
                .into_iter()
                .chain(has_spans.then(|| row.end.clone().unwrap_or_default()))
                .chain(names.iter().map(cell))
                .collect()
        };
        (
            times
                .iter()
                .map(|time| String::from(*time))
                .chain(names.iter().map(|name| name.to_string()))
                .collect(),
            self.rows.iter().map(row).collect(),
        )
    }

    /// The usage less one of its rows, settings or cells, counted in that order.
    pub fn without(&self, mut step: usize) -> Option<Usage> {
        let mut smaller = self.clone();
        let mut take = |count: usize| {
            if step < count {
                Some(step)
            } else {
                step -= count;
                None
            }
        };
        if let Some(index) = take(if self.rows.len() > 1 { self.rows.len() } else { 0 }) {
            smaller.rows.remove(index);
        } else if let Some(index) = take(self.settings.len()) {
            smaller.settings.remove(index);
        } else {
            smaller
                .rows
                .iter_mut()
                .find_map(|row| take(row.cells.len()).map(|index| row.cells.remove(index)))?;
        }
        Some(smaller)
    }
}

/// A meter to feed, or none for a charge that only needs some row.
type Target<'a> = (usize, &'a Charge, Option<&'a Arc<Meter>>);

pub struct Maker<'a> {
    pair: &'a Pair<'a>,
    hint: &'a Hint,
    /// For each charge that may show the change, its own meters first.
    targets: Vec<Vec<Target<'a>>>,
    /// A meter of each other charge. Usage that feeds no charge of a side is refused, and a row for one of these helps.
    companions: Vec<Target<'a>>,
    /// The constants and bounds of the charges, near which things change.
    numbers: hashbrown::HashMap<Dimension, Vec<Num>>,
    places: Vec<String>,
    texts: Vec<String>,
    has_spans: bool,
    first: Period,
}

impl<'a> Maker<'a> {
    pub fn new(pair: &'a Pair<'a>, hint: &'a Hint) -> Maker<'a> {
        let (numbers, places, texts) = Default::default();
        let has_spans = pair.sides.iter().any(|side| side.tariff.schema.resource.is_some());
        let mut maker = Maker {
            pair,
            hint,
            targets: Vec::new(),
            companions: Vec::new(),
            numbers,
            places,
            texts,
            has_spans,
            first: first_period(pair),
        };
        for charges in
            hint.charge.map_or(&pair.charges[..], |index| &pair.charges[index..=index]).iter().take(50)
        {
            let mut targets = Vec::new();
            (0..2)
                .rev()
                .filter_map(|side| Some((side, charges[side]?)))
                .for_each(|(side, charge)| maker.add_charge(side, charge, &mut targets, 0));
            maker.targets.push(targets);
        }
        for (side, charge) in (0..2).flat_map(|side| {
            pair.sides[side].version.charges.iter().take(20).map(move |charge| (side, charge))
        }) {
            maker.companions.extend(charge.billed.first().map(|meter| (side, &**charge, Some(meter))));
            if maker.places.is_empty() {
                charge.all_parts().into_iter().for_each(|part| maker.add_constants(side, part));
            }
        }
        maker
    }

    fn add_charge(&mut self, side: usize, charge: &'a Charge, targets: &mut Vec<Target<'a>>, depth: usize) {
        for meter in charge.meters() {
            self.has_spans |= meter.reads(Reads::DURATION);
            if targets
                .iter()
                .all(|(.., known)| known.is_none_or(|known| known.fingerprint != meter.fingerprint))
            {
                targets.push((side, charge, Some(meter)));
            }
        }
        for part in charge.all_parts() {
            match &part.kind {
                Kind::Charge(other) if depth < 3 && targets.len() < 20 => {
                    self.add_charge(side, other, targets, depth + 1)
                }
                _ => self.add_constants(side, part),
            }
        }
        if targets.is_empty() {
            targets.push((side, charge, None));
        }
    }

    fn add_constants(&mut self, side: usize, part: &Expr) {
        let gazetteer = &self.pair.sides[side].tariff.schema.locations.gazetteer;
        match (&part.kind, part.unit()) {
            (Kind::Constant(Value::Number(value)), Some(unit)) if value.is_positive() => {
                self.numbers.entry(unit.dimension().clone()).or_default().push(value.clone())
            }
            (Kind::Region(regions, _), _) => {
                self.places.extend(regions.listed.keys().map(|id| gazetteer.get(*id).title.to_string()))
            }
            (Kind::Is(subject, tests), _) => match subject.ty {
                Type::Place => self.places.extend(tests.iter().map(|test| test.name.to_string())),
                Type::Text => self.texts.extend(tests.iter().map(|test| test.name.to_string())),
                _ => {}
            },
            (Kind::AtPrice { price, .. } | Kind::Lookup(price), _) => {
                for (patterns, ladder) in price.table.ladders.iter().take(200) {
                    for (pattern, key) in patterns.iter().zip(&price.keys) {
                        match (pattern, &key.expr.ty) {
                            (KeyPattern::Place(id), _) => {
                                self.places.push(gazetteer.get(*id).title.to_string())
                            }
                            (KeyPattern::Name(text), Type::Text) => self.texts.push(text.to_string()),
                            _ => {}
                        }
                    }
                    let bounds = ladder
                        .tiers
                        .iter()
                        .take(50)
                        .filter_map(|tier| Some((tier.lower_unit.as_ref()?.dimension(), &tier.lower)));
                    bounds.for_each(|(dimension, bound)| {
                        self.numbers.entry(dimension.clone()).or_default().push(bound.clone())
                    });
                }
            }
            _ => {}
        }
    }

    pub fn usage(&self, attempt: u64) -> Usage {
        let mut draft =
            Draft { maker: self, rng: Rng::with_seed(attempt), attempt, settings: Vec::new(), rows: 0 };
        let Some(targets) = self.targets.get(attempt as usize % self.targets.len().max(1)) else {
            return Usage { settings: Vec::new(), rows: Vec::new() };
        };
        draft.attempt /= self.targets.len() as u64;
        let anywhere = [Context::new()];
        let contexts = if self.hint.contexts.is_empty() { &anywhere[..] } else { &self.hint.contexts };
        draft.choose_options(&contexts[0]);
        let copies = if self.hint.is_about_time || (draft.attempt > 100 && draft.rng.bool()) { 2 } else { 1 };
        let mut rows = Vec::new();
        for context in contexts.iter().flat_map(|context| std::iter::repeat_n(context, copies)) {
            for (index, target) in targets.iter().enumerate() {
                if (index == 0 && draft.attempt < 200)
                    || (draft.attempt > 0 && draft.rng.bool())
                    || rows.is_empty() && index + 1 == targets.len()
                {
                    rows.push(draft.row(*target, context, index == 0));
                }
            }
        }
        if let Some(companion) = draft.pick(&self.companions, false).filter(|_| draft.attempt % 2 == 1) {
            rows.push(draft.row(companion, &contexts[0], false));
        }
        Usage { settings: draft.settings, rows }
    }
}

/// A billing period of the new side that lies in the time being compared.
fn first_period(pair: &Pair) -> Period {
    let (new, Period { start, end }) = (&pair.sides[1], pair.period);
    let announced = new
        .version
        .notice
        .as_ref()
        .map(|notice| notice.from)
        .filter(|from| *from != Instant::DAWN && pair.period.contains(*from));
    let fallback = if end == Instant::NEVER {
        Instant::from_seconds(1_767_312_000)
    } else {
        end.plus(&Num::int(-70 * 86_400)).unwrap_or_default()
    };
    let calendar = &new.tariff.calendar;
    let period =
        calendar.period_of(if start == Instant::DAWN { announced.unwrap_or(fallback) } else { start });
    if period.start < start { calendar.period_of(period.end) } else { period }
}

struct Draft<'a> {
    maker: &'a Maker<'a>,
    rng: Rng,
    attempt: u64,
    settings: Vec<(String, String)>,
    rows: usize,
}

impl Draft<'_> {
    fn pick<T: Clone>(&mut self, list: &[T], is_plain: bool) -> Option<T> {
        list.get(if is_plain { 0 } else { self.rng.usize(..list.len().max(1)) }).cloned()
    }

    fn choose_options(&mut self, context: &Context) {
        let pair = self.maker.pair;
        for (side, option) in pair
            .sides
            .iter()
            .rev()
            .flat_map(|side| side.version.options.iter().map(move |option| (side, option)))
        {
            let variable = Variable::Option(option.name.clone());
            if self.settings.iter().any(|(name, _)| **name == *option.name)
                || self.maker.hint.left_out.as_ref() == Some(&variable)
            {
                continue;
            }
            let fixed =
                context.iter().find(|(own, _)| *own == variable).map(|(_, point)| point.label().to_string());
            let is_free =
                option.default.is_none() || (self.attempt > 3 && side.settings.is_empty() && self.rng.bool());
            let text = match (side.settings.get(&option.name), &option.ty) {
                (Some(Value::Number(value)), Type::Number(unit)) => Some(unit.show(value)),
                (Some(value), _) => Some(side.tariff.schema.name_of(value).to_string()),
                _ if fixed.is_some() || !is_free => fixed,
                (_, Type::Choice(choices)) => {
                    self.pick(choices.members(), self.attempt == 0).map(|member| member.name.to_string())
                }
                (_, Type::Number(unit)) if option.default.is_none() || self.attempt > 150 => {
                    Some(unit.show(&self.number(unit, false)))
                }
                _ => None,
            };
            self.settings.extend(text.map(|text| (option.name.to_string(), text)));
        }
    }

    /// A value in base units: the hinted one, or one near a constant of the charges.
    fn number(&mut self, unit: &Unit, is_main: bool) -> Num {
        let hint = self.maker.hint;
        let hinted = hint
            .quantity
            .as_ref()
            .filter(|quantity| is_main && quantity.unit.dimension() == unit.dimension());
        let known = self.maker.numbers.get(unit.dimension()).map_or(&[][..], Vec::as_slice);
        let plain = unit.size() * &Num::int(if is_main { 100 } else { 1 });
        let (value, factors): (Num, &[(i128, i128)]) = match hinted {
            Some(quantity) if self.attempt < 60 || self.rng.bool() => (quantity.value.clone(), &[(1, 1)]),
            // Two rows that are each below a bound and together above it.
            _ if self.attempt == 0 && hint.contexts.len() > 1 && !known.is_empty() => {
                (known.iter().find(|bound| bound.is_positive()).cloned().unwrap_or(plain), &[(3, 4)])
            }
            _ if self.attempt == 0 => (plain, &[(1, 1)]),
            _ => {
                let near = self
                    .pick(&known[..known.len().min(3 + self.attempt as usize)], false)
                    .filter(|_| self.rng.u8(..4) > 0);
                (
                    near.unwrap_or(plain),
                    &[
                        (1, 1),
                        (1, 1),
                        (3, 4),
                        (3, 2),
                        (2, 1),
                        (101, 100),
                        (10, 1),
                        (1, 10),
                        (1, 100),
                        (1000, 1),
                    ],
                )
            }
        };
        let (above, below) =
            self.pick(&factors[..factors.len().min(4 + self.attempt as usize / 8)], false).unwrap_or((1, 1));
        let odd = if hint.wants_odd || self.attempt > 300 {
            self.pick(&[(123, 100), (1, 2), (5, 2), (1237, 100_000)], self.attempt == 0)
        } else {
            None
        };
        let (more, less) = odd.unwrap_or((1, 1));
        &value * &Num::fraction(above * more, below * less)
    }

    fn text(&mut self, field: &Field, is_plain: bool) -> Option<String> {
        match &field.ty {
            _ if is_plain && field.default.is_some() => None,
            FieldType::Choice(choices) => {
                self.pick(choices.members(), is_plain).map(|member| member.name.to_string())
            }
            FieldType::Place => self
                .pick(&self.maker.places, is_plain)
                .filter(|_| is_plain || self.rng.u8(..8) > 0)
                .or(Some("Iceland".into())),
            FieldType::Text if &*field.name == "resource" => Some(format!("r{}", self.rows)),
            FieldType::Text => self
                .pick(&self.maker.texts, is_plain)
                .filter(|_| is_plain || self.rng.u8(..8) > 0)
                .or(Some(format!("t{}", self.rows))),
            FieldType::Number(_) => None,
        }
    }

    fn row(&mut self, (side, charge, meter): Target, context: &Context, is_main: bool) -> Row {
        self.rows += 1;
        let (maker, is_plain) = (self.maker, self.attempt == 0 && self.rows == 1);
        let read: Vec<&Expr> = meter
            .iter()
            .flat_map(|meter| meter.filter.iter().chain([&meter.value]))
            .chain(charge.keys.iter().map(|key| &key.expr))
            .collect();
        let read: Vec<&Name> = read
            .into_iter()
            .flat_map(Expr::all_parts)
            .filter_map(|part| if let Kind::Field { name, .. } = &part.kind { Some(name) } else { None })
            .collect();
        let mut cells = Cells {
            maker,
            side,
            settings: self.settings.clone(),
            texts: BTreeMap::new(),
            numbers: BTreeMap::new(),
            length: Num::ZERO,
        };
        let (start, room) = self.start();
        for draw in 0..DRAWS {
            self.fill(&mut cells, context, &read, is_plain && draw == 0, is_main);
            cells.length = if self.attempt < 20 {
                Num::int(3600)
            } else {
                self.number(&Unit::hour(), false).round_places(0)
            }
            .min(room.clone())
            .max(Num::ONE);
            let passes = meter
                .and_then(|meter| meter.filter.as_ref())
                .is_none_or(|filter| holds(filter, &cells).unwrap_or(false));
            let in_band = charge.keys.iter().filter(|key| is_band(key)).all(|key| {
                let wanted =
                    context.iter().find(|(variable, _)| *variable == Variable::Band(key.name.clone()));
                wanted.is_none_or(|(_, point)| {
                    evaluate(&key.expr, &cells).is_ok_and(|band| band == Value::Name(point.label().clone()))
                })
            });
            if passes && in_band {
                break;
            }
        }
        if let Some(meter) = meter {
            self.aim(&mut cells, meter, is_main);
        }
        let zone = &maker.pair.sides[1].tariff.calendar.zone;
        let end = start.plus(&cells.length).filter(|_| maker.has_spans);
        let is_timed = meter.is_some_and(|meter| meter.reads(Reads::DURATION));
        let length = is_timed.then(|| {
            if cells.length == Num::int(3600) { "1 h".into() } else { format!("{} s", cells.length) }
        });
        Row {
            start: zone.rfc3339(start),
            end: end.map(|end| zone.rfc3339(end)),
            length,
            cells: cells.written(),
        }
    }

    /// When a row starts, and how long it can be without leaving its period on either side.
    fn start(&mut self) -> (Instant, Num) {
        let hours: &[i128] = if self.maker.hint.is_about_time || self.attempt > 100 {
            &[0, 1, 5, 12, 23, 24, 36, 24 * 15, 24 * 31 - 1]
        } else {
            &[0]
        };
        let later = self.maker.first.start.plus(&Num::int(3600 * self.pick(hours, false).unwrap_or(0)));
        let start =
            later.filter(|later| self.maker.pair.period.contains(*later)).unwrap_or(self.maker.first.start);
        let end = self
            .maker
            .pair
            .sides
            .iter()
            .map(|side| side.tariff.calendar.period_of(start).end)
            .min()
            .unwrap_or(start);
        (start, start.seconds_until(end))
    }

    fn fill(&mut self, cells: &mut Cells, context: &Context, read: &[&Name], is_plain: bool, is_main: bool) {
        let pair = self.maker.pair;
        (cells.texts, cells.numbers) = Default::default();
        for field in
            [cells.side, 1 - cells.side].into_iter().flat_map(|side| &pair.sides[side].tariff.schema.fields)
        {
            let variable = Variable::Field(field.name.clone());
            let is_read = read.contains(&&field.name);
            if self.maker.hint.left_out.as_ref() == Some(&variable)
                || cells.texts.contains_key(&field.name)
                || cells.numbers.contains_key(&field.name)
            {
                continue;
            }
            let text =
                match (context.iter().find(|(own, _)| *own == variable), field.number()) {
                    (_, Some(number)) => {
                        let is_hinted =
                            is_main
                                && self.maker.hint.quantity.as_ref().is_some_and(|quantity| {
                                    quantity.unit.dimension() == number.unit.dimension()
                                });
                        let attempt = self.attempt;
                        self.attempt += u64::from(!is_plain && !is_hinted);
                        cells.numbers.extend(
                            is_read.then(|| (field.name.clone(), self.number(&number.unit, is_hinted))),
                        );
                        self.attempt = attempt;
                        None
                    }
                    (Some((_, Point::Place(spot, _))), _) => Some(spot.title.to_string()),
                    (Some((_, Point::Name(name))), _) if &*field.name != "resource" => Some(name.to_string()),
                    _ => self.text(field, is_plain || (!is_read && self.attempt < 100)),
                };
            cells.texts.extend(text.map(|text| (field.name.clone(), text)));
        }
    }

    /// Scales the field that a meter measures so that the row gives a chosen value, as far as the meter is linear.
    fn aim(&mut self, cells: &mut Cells, meter: &Meter, is_main: bool) {
        let schema = &self.maker.pair.sides[cells.side].tariff.schema;
        let (Some(field), Some(unit)) =
            (meter.measured.first().map(|id| &schema.fields[*id]), meter.value.unit())
        else {
            return;
        };
        let is_priced = meter
            .value
            .all_parts()
            .iter()
            .any(|part| matches!(part.kind, Kind::AtPrice { .. } | Kind::AtRate { .. }));
        let wanted = self.number(unit, is_main);
        let factor = number(&meter.value, cells)
            .ok()
            .and_then(|value| wanted.checked_div(&value))
            .filter(|_| !is_priced);
        if let (Some(value), Some(factor)) = (cells.numbers.get_mut(&field.name), factor) {
            *value = if matches!(
                meter.value.unnamed().kind,
                Kind::Arithmetic(crate::ir::Arithmetic::Rounded(_), ..)
            ) {
                wanted
            } else {
                &*value * &factor
            };
        }
    }
}

/// A row in the making, as one side reads it.
struct Cells<'a> {
    maker: &'a Maker<'a>,
    side: usize,
    settings: Vec<(String, String)>,
    texts: BTreeMap<Name, String>,
    numbers: BTreeMap<Name, Num>,
    length: Num,
}

impl Cells<'_> {
    /// Each number is written in a unit that means the same to both sides.
    fn written(&self) -> Vec<(Name, String)> {
        let number = |(name, value): (&Name, &Num)| {
            let specs: Vec<_> = self
                .maker
                .pair
                .sides
                .iter()
                .rev()
                .filter_map(|side| side.tariff.schema.fields[side.tariff.schema.find(name)?].number())
                .collect();
            let own = &specs.first()?.unit;
            let shared = |text: String| {
                specs[0].units.parse(&text).ok().filter(|unit| {
                    specs.iter().all(|spec| spec.units.parse(&text).is_ok_and(|same| same == *unit))
                })
            };
            let fits = |unit: &Unit| unit.size() <= own.size();
            let unit = shared(own.to_string()).or_else(|| {
                specs[0]
                    .units
                    .names_of(own.dimension())
                    .into_iter()
                    .filter_map(shared)
                    .filter(fits)
                    .max_by(|a, b| a.size().cmp(b.size()))
            });
            let unit = unit.filter(|_| !self.maker.hint.is_bare);
            let shown = value.per(unit.as_ref().unwrap_or(own).size()).round_places(9);
            Some((
                name.clone(),
                unit.map_or_else(|| shown.to_string(), |unit| unit.show(&(&shown * unit.size()))),
            ))
        };
        self.numbers.iter().filter_map(number).chain(self.texts.clone()).collect()
    }
}

impl Scope for Cells<'_> {
    fn locations(&self) -> &Locations {
        &self.maker.pair.sides[self.side].tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        let tariff = self.maker.pair.sides[self.side].tariff;
        match &expr.kind {
            Kind::Duration => Some(Value::Number(self.length.clone())),
            Kind::Field { id, name, .. } => {
                let field = &tariff.schema.fields[*id];
                let text =
                    self.texts.get(name).and_then(|text| field.read(text, None, self.locations()).ok());
                text.or_else(|| self.numbers.get(name).cloned().map(Value::Number))
                    .or_else(|| field.default.clone())
            }
            Kind::Option(option) => match self.settings.iter().find(|(name, _)| **name == *option.name) {
                Some((name, text)) => crate::rate::setting(tariff, name, text).ok().map(|(_, value)| value),
                None => option.default.as_ref().and_then(|default| evaluate(default, self).ok()),
            },
            _ => None,
        }
        .ok_or(Stop::Unknown)
    }
}
