//! Generates the usage of each attempt, from the meters, constants, places and texts of the hinted charges.

use std::sync::Arc;

use fastrand::Rng;

use super::Hint;
use super::draft::UsageDraft;
use super::usage::GeneratedUsage;
use crate::analysis::diff::contexts::DiffContext;
use crate::analysis::diff::side::TariffPair;
use crate::base::num::Num;
use crate::base::time::{Instant, Period};
use crate::base::units::Dimension;
use crate::lang::ir::{Charge, Expr, FoldState, KeyPattern, Kind, Meter, Reads, Type};
use crate::lang::schema::Value;

/// What a row is generated for: a side, its charge, and a meter. A charge without meters needs just any row.
pub type MeterTarget<'a> = (usize, &'a Charge, Option<&'a Arc<Meter>>);

/// What the attempts of one search share.
pub struct UsageGenerator<'a> {
    pub pair: &'a TariffPair<'a>,
    pub hint: &'a Hint,
    /// For each charge that may show the change, its meters and then those of the charges that it reads.
    pub targets: Vec<Vec<MeterTarget<'a>>>,
    /// The first meter of each charge of both sides. Usage that no charge of a side reads is refused, and an extra
    /// row for one of these meters avoids that.
    pub extra_targets: Vec<MeterTarget<'a>>,
    /// The constants and tier bounds of the charges, by dimension. Amounts change their course near them.
    pub numbers: hashbrown::HashMap<Dimension, Vec<Num>>,
    pub places: Vec<String>,
    pub texts: Vec<String>,
    /// Whether rows need a start and an end.
    pub has_spans: bool,
    /// The billing period in which rows start.
    pub first: Period,
    /// Whether a charge depends on when rows come or on how many there are, as with windows and bands of time.
    pub is_timed: bool,
    /// Instants at which a band of time begins, on either side.
    pub band_starts: Vec<Instant>,
}

impl<'a> UsageGenerator<'a> {
    pub fn new(pair: &'a TariffPair<'a>, hint: &'a Hint) -> UsageGenerator<'a> {
        let (numbers, places, texts) = Default::default();
        let has_spans = pair.sides.iter().any(|side| side.tariff.schema.resource.is_some());
        let mut generator = UsageGenerator {
            pair,
            hint,
            targets: Vec::new(),
            extra_targets: Vec::new(),
            numbers,
            places,
            texts,
            has_spans,
            first: first_period(pair),
            is_timed: false,
            band_starts: Vec::new(),
        };
        for charges in
            hint.charge.map_or(&pair.charges[..], |index| &pair.charges[index..=index]).iter().take(50)
        {
            let mut targets = Vec::new();
            (0..2)
                .rev()
                .filter_map(|side| Some((side, charges[side]?)))
                .for_each(|(side, charge)| generator.add_charge(side, charge, &mut targets, 0));
            generator.targets.push(targets);
        }
        for (side, charge) in (0..2).flat_map(|side| {
            pair.sides[side].version.charges.iter().take(20).map(move |charge| (side, charge))
        }) {
            generator.extra_targets.extend(charge.billed.first().map(|meter| (side, &**charge, Some(meter))));
            if generator.places.is_empty() {
                charge.all_parts().into_iter().for_each(|part| generator.add_constants(side, part));
            }
        }
        generator.band_starts = band_starts(pair, generator.first.start);
        generator
    }

    /// Adds the meters and constants of a charge, and of the charges that it reads, up to a small depth.
    fn add_charge(
        &mut self,
        side: usize,
        charge: &'a Charge,
        targets: &mut Vec<MeterTarget<'a>>,
        depth: usize,
    ) {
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
                Kind::Meter(meter) => !meter.adds_up() && meter.fold.state() != FoldState::Peak,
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

    /// Adds the numbers, places and texts that one part of a charge mentions.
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
                for (patterns, schedule) in price.table.schedules.iter().take(200) {
                    for (pattern, key) in patterns.iter().zip(&price.keys) {
                        match (pattern, &key.expr.ty) {
                            (KeyPattern::Place(id), _) => {
                                self.places.push(gazetteer.get(*id).title.to_string())
                            }
                            (KeyPattern::Name(text), Type::Text) => self.texts.push(text.to_string()),
                            _ => {}
                        }
                    }
                    let bounds = schedule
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

    /// The usage of one attempt. Attempts take the charges in turn.
    pub fn usage(&self, attempt: u64) -> GeneratedUsage {
        let mut draft = UsageDraft {
            generator: self,
            rng: Rng::with_seed(attempt),
            attempt,
            settings: Vec::new(),
            rows: 0,
            has_spans: self.has_spans,
        };
        let Some(targets) = self.targets.get(attempt as usize % self.targets.len().max(1)) else {
            return GeneratedUsage { settings: Vec::new(), rows: Vec::new() };
        };
        draft.attempt /= self.targets.len() as u64;
        let anywhere = [DiffContext::new()];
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
        if let Some(extra) = draft.pick(&self.extra_targets, false).filter(|_| draft.attempt % 2 == 1) {
            rows.push(draft.row(extra, &contexts[0], false));
        }
        GeneratedUsage { settings: draft.settings, rows }
    }
}

/// The billing period of the new side in which rows are placed: the first that starts in the epoch, if the epoch has
/// a start.
fn first_period(pair: &TariffPair) -> Period {
    let (new, Period { start, end }) = (&pair.sides[1], pair.period);
    let announced = new
        .version
        .notice
        .as_ref()
        .map(|notice| notice.from)
        .filter(|from| *from != Instant::MIN && pair.period.contains(*from));
    // An epoch without a start gets an arbitrary date: early 2026, or 70 days before the epoch's end.
    let fallback = if end == Instant::MAX {
        Instant::from_seconds(1_767_312_000)
    } else {
        end.plus(&Num::int(-70 * 86_400)).unwrap_or_default()
    };
    let calendar = &new.tariff.calendar;
    let period =
        calendar.period_of(if start == Instant::MIN { announced.unwrap_or(fallback) } else { start });
    if period.start < start { calendar.period_of(period.end) } else { period }
}

/// The instants in the year from `start` at which a band of time begins. If the sides are in different bands at some
/// of them, only those are returned.
fn band_starts(pair: &TariffPair, start: Instant) -> Vec<Instant> {
    let [old, new] = pair.sides.each_ref().map(|side| side.version.times());
    let zone = &pair.sides[1].tariff.calendar.zone;
    let end = start.plus(&Num::int(366 * 86_400)).unwrap_or(start).min(pair.period.end);
    let band_starts = old.iter().chain(&new).flat_map(|times| {
        std::iter::successors(Some(start), move |at| {
            Some(times.timetable.next_change(zone, *at, end)).filter(|next| *next < end)
        })
    });
    let differs = |at: &Instant| {
        new.iter().any(|new| {
            old.iter().any(|old| old.name == new.name && old.band_at(zone, *at) != new.band_at(zone, *at))
        })
    };
    let (differing, others): (Vec<_>, Vec<_>) = band_starts.partition(differs);
    if differing.is_empty() { others } else { differing }
}
