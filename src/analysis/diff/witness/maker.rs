//! Makes up usage: first the plainest that fits a hint, then ever more varied, from a fixed seed.

use std::sync::Arc;

use fastrand::Rng;

use super::Hint;
use super::draft::Draft;
use super::usage::Usage;
use crate::analysis::diff::contexts::Context;
use crate::analysis::diff::side::Pair;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::base::units::Dimension;
use crate::lang::ir::{Charge, Expr, Fold, KeyPattern, Kind, Meter, Reads, Type};
use crate::lang::schema::Value;

/// A meter to feed, or none for a charge that only needs some row.
pub type Target<'a> = (usize, &'a Charge, Option<&'a Arc<Meter>>);

pub struct Maker<'a> {
    pub pair: &'a Pair<'a>,
    pub hint: &'a Hint,
    /// For each charge that may show the change, its own meters first.
    pub targets: Vec<Vec<Target<'a>>>,
    /// A meter of each other charge. Usage that feeds no charge of a side is refused, and a row for one of these helps.
    pub companions: Vec<Target<'a>>,
    /// The constants and bounds of the charges, near which things change.
    pub numbers: hashbrown::HashMap<Dimension, Vec<Num>>,
    pub places: Vec<String>,
    pub texts: Vec<String>,
    pub has_spans: bool,
    pub first: Period,
    /// Whether a charge has windows, bands of time or reaches, so that it matters when rows come and how many.
    pub is_timed: bool,
    /// Instants at which a band of time begins, on either side.
    pub edges: Vec<Instant>,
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
            is_timed: false,
            edges: Vec::new(),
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
        maker.edges = band_edges(pair, maker.first.start);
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
            self.is_timed |= match &part.kind {
                Kind::Meter(meter) => !meter.adds_up() && meter.fold != Fold::Peak,
                kind => matches!(
                    kind,
                    Kind::Aggregate(_)
                        | Kind::Reach(..)
                        | Kind::Share { .. }
                        | Kind::Calendar(..)
                        | Kind::Times(_)
                        | Kind::Age
                ),
            };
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
        let mut draft = Draft {
            maker: self,
            rng: Rng::with_seed(attempt),
            attempt,
            settings: Vec::new(),
            rows: 0,
            has_spans: self.has_spans,
        };
        let Some(targets) = self.targets.get(attempt as usize % self.targets.len().max(1)) else {
            return Usage { settings: Vec::new(), rows: Vec::new() };
        };
        draft.attempt /= self.targets.len() as u64;
        let anywhere = [Context::new()];
        let contexts = if self.hint.contexts.is_empty() { &anywhere[..] } else { &self.hint.contexts };
        draft.choose_options(&contexts[0]);
        let copies = if self.is_timed && draft.attempt > 0 {
            draft.rng.usize(1..=6)
        } else if self.hint.is_about_time || (draft.attempt > 100 && draft.rng.bool()) {
            2
        } else {
            1
        };
        draft.has_spans |= self.is_timed && draft.attempt % 3 == 2;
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

/// Some instants of the year ahead at which bands begin: if there are any, those at which the sides differ.
fn band_edges(pair: &Pair, start: Instant) -> Vec<Instant> {
    let [old, new] = pair.sides.each_ref().map(|side| side.version.times());
    let zone = &pair.sides[1].tariff.calendar.zone;
    let end = start.plus(&Num::int(366 * 86_400)).unwrap_or(start).min(pair.period.end);
    let edges = old.iter().chain(&new).flat_map(|times| {
        std::iter::successors(Some(start), move |at| {
            Some(times.timetable.next_change(zone, *at, end)).filter(|next| *next < end)
        })
    });
    let differs = |at: &Instant| {
        new.iter().any(|new| {
            old.iter().any(|old| old.name == new.name && old.band_at(zone, *at) != new.band_at(zone, *at))
        })
    };
    let (differing, others): (Vec<_>, Vec<_>) = edges.partition(differs);
    if differing.is_empty() { others } else { differing }
}
