//! One attempt at a witness: chooses its options and generates its rows.
//!
//! The number of the attempt decides how much is varied. Attempt 0 takes the first value of every list and a round
//! quantity. Later attempts add, one after another, quantities near the charges' constants, other options, other
//! times, negative quantities and numbers that are not round. The thresholds affect only which witness is found.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::generator::{MeterTarget, UsageGenerator};
use super::row::RowDraft;
use super::usage::GeneratedRow;
use crate::analysis::diff::contexts::{ContextValue, ContextVariable, DiffContext, is_band};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Instant;
use crate::base::units::Unit;
use crate::lang::interpret::{evaluate, holds, number};
use crate::lang::ir::{Expr, Kind, Meter, Reads, Type};
use crate::lang::schema::{Field, FieldType, Value};

/// How many times a row's cells are drawn, until the row passes its meter's filter and lies in the wanted bands.
const MAX_DRAWS: usize = 60;

/// After this attempt, options that have a default may get other values.
const VARY_OPTIONS_AFTER: u64 = 3;
/// After this attempt, numeric options that have a default may get other values too.
const VARY_NUMERIC_OPTIONS_AFTER: u64 = 150;
/// After this attempt, rows start at various times of the period.
const VARY_TIMES_AFTER: u64 = 100;
/// After this attempt, quantities may be negative.
const NEGATIVE_NUMBERS_AFTER: u64 = 250;
/// After this attempt, numbers are not round.
const ODD_NUMBERS_AFTER: u64 = 300;
/// From this attempt on, rows are not scaled to a target.
const NO_SCALING_FROM: u64 = 320;

/// The state of one attempt.
pub struct UsageDraft<'a> {
    pub generator: &'a UsageGenerator<'a>,
    pub rng: Rng,
    pub attempt: u64,
    pub settings: Vec<(String, String)>,
    /// The number of rows generated so far.
    pub rows: usize,
    /// Whether rows have a start and an end, rather than one time.
    pub has_spans: bool,
}

impl UsageDraft<'_> {
    /// The first item if `is_plain`, and otherwise a random one.
    pub fn pick<T: Clone>(&mut self, list: &[T], is_plain: bool) -> Option<T> {
        list.get(if is_plain { 0 } else { self.rng.usize(..list.len().max(1)) }).cloned()
    }

    /// Gives each option the value that the user or the context fixes, a generated value, or none so that it takes
    /// its default.
    pub fn choose_options(&mut self, context: &DiffContext) {
        let pair = self.generator.pair;
        for (side, option) in pair
            .sides
            .iter()
            .rev()
            .flat_map(|side| side.version.options.iter().map(move |option| (side, option)))
        {
            let variable = ContextVariable::Option(option.name.clone());
            if self.settings.iter().any(|(name, _)| **name == *option.name)
                || self.generator.hint.omitted.as_ref() == Some(&variable)
            {
                continue;
            }
            let fixed =
                context.iter().find(|(own, _)| *own == variable).map(|(_, point)| point.label().to_string());
            let is_free = option.default.is_none()
                || (self.attempt > VARY_OPTIONS_AFTER && side.settings.is_empty() && self.rng.bool());
            let text = match (side.settings.get(&option.name), &option.ty) {
                (Some(Value::Number(value)), Type::Number(unit)) => Some(unit.show(value)),
                (Some(value), _) => Some(side.tariff.schema.name_of(value).to_string()),
                _ if fixed.is_some() || !is_free => fixed,
                (_, Type::Choice(choices)) => {
                    self.pick(choices.members(), self.attempt == 0).map(|member| member.name.to_string())
                }
                (_, Type::Text) => {
                    self.pick(&self.generator.texts, self.attempt == 0).or(Some("other".into()))
                }
                (_, Type::Number(unit)) if self.generator.hint.omits_units => {
                    Some(self.number(unit, false).per(unit.size()).round_places(9).to_string())
                }
                (_, Type::Number(unit))
                    if option.default.is_none() || self.attempt > VARY_NUMERIC_OPTIONS_AFTER =>
                {
                    Some(unit.show(&self.number(unit, false)))
                }
                _ => None,
            };
            self.settings.extend(text.map(|text| (option.name.to_string(), text)));
        }
    }

    /// A value in base units: the hinted quantity, or one near a constant of the charges. `is_main` says that the
    /// value is for the charge's first meter.
    fn number(&mut self, unit: &Unit, is_main: bool) -> Num {
        let hint = self.generator.hint;
        if unit.is_date() {
            let first =
                self.generator.pair.sides[1].tariff.calendar.zone.date_of(self.generator.first.start).value();
            return &first + &(unit.size() * &Num::int(self.rng.i128(-20..40)));
        }
        let hinted = hint
            .quantity
            .as_ref()
            .filter(|quantity| is_main && quantity.unit.dimension() == unit.dimension());
        let known = self.generator.numbers.get(unit.dimension()).map_or(&[][..], Vec::as_slice);
        let plain = unit.size() * &Num::int(if is_main { 100 } else { 1 });
        let (value, factors): (Num, &[(i128, i128)]) = match hinted {
            Some(quantity) if self.attempt < 60 || self.rng.bool() => (quantity.value.clone(), &[(1, 1)]),
            // To show pooling, two rows are each below a tier bound and together above it.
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
        let odd = if hint.avoids_round_numbers || self.attempt > ODD_NUMBERS_AFTER {
            self.pick(&[(123, 100), (1, 2), (5, 2), (1237, 100_000)], self.attempt == 0)
        } else {
            None
        };
        let (more, less) = odd.unwrap_or((1, 1));
        &value * &Num::fraction(above * more, below * less)
    }

    /// A value for a field that is not a number. `None` leaves the field to its default.
    fn text(&mut self, field: &Field, is_plain: bool) -> Option<String> {
        match &field.ty {
            _ if is_plain && field.default.is_some() => None,
            FieldType::Choice(choices) => {
                self.pick(choices.members(), is_plain).map(|member| member.name.to_string())
            }
            FieldType::Place => self
                .pick(&self.generator.places, is_plain)
                .filter(|_| is_plain || self.rng.u8(..8) > 0)
                .or(Some("Iceland".into())),
            FieldType::Text if &*field.name == "resource" => Some(format!("r{}", self.rows)),
            FieldType::Text => self
                .pick(&self.generator.texts, is_plain)
                .filter(|_| is_plain || self.rng.u8(..8) > 0)
                .or(Some(format!("t{}", self.rows))),
            FieldType::Number(_) => None,
        }
    }

    /// Generates a row that the target's meter reads in the context.
    pub fn row(
        &mut self,
        (side, charge, meter): MeterTarget,
        context: &DiffContext,
        is_main: bool,
    ) -> GeneratedRow {
        self.rows += 1;
        let (generator, is_plain) = (self.generator, self.attempt == 0 && self.rows == 1);
        let read: Vec<&Expr> = meter
            .iter()
            .flat_map(|meter| meter.filter.iter().chain([&meter.value]))
            .chain(charge.specs.iter().flat_map(|feed| &feed.keys).chain(&charge.keys).map(|key| &key.expr))
            .collect();
        let read: Vec<&Name> = read
            .into_iter()
            .flat_map(Expr::all_parts)
            .filter_map(|part| if let Kind::Field { name, .. } = &part.kind { Some(name) } else { None })
            .collect();
        let mut cells = RowDraft {
            generator,
            side,
            settings: self.settings.clone(),
            texts: BTreeMap::new(),
            numbers: BTreeMap::new(),
            length: Num::ZERO,
        };
        let (start, room) = self.start();
        for draw in 0..MAX_DRAWS {
            self.fill(&mut cells, context, &read, is_plain && draw == 0, is_main);
            cells.length = if generator.is_timed && self.has_spans && self.attempt > 1 {
                // A row must last for a good share of the period to move a percentile or a mean.
                let share = self.pick(&[(1, 100), (1, 16), (1, 8), (1, 3), (1, 1)], false).unwrap_or((1, 1));
                (&room * &Num::fraction(share.0, share.1))
                    .round_to(&Num::int(300), crate::base::num::RoundMode::Up)
            } else if self.attempt < 20 {
                Num::int(3600)
            } else {
                self.number(&Unit::hour(), false).round_places(0)
            }
            .min(room.clone())
            .max(Num::ONE);
            let passes = meter
                .and_then(|meter| meter.filter.as_ref())
                .is_none_or(|filter| holds(filter, &cells).unwrap_or(filter.reads.any(Reads::CLOCK)));
            let in_band =
                charge.keys.iter().filter(|key| is_band(key) && !key.expr.reads.any(Reads::CLOCK)).all(
                    |key| {
                        let wanted = context
                            .iter()
                            .find(|(variable, _)| *variable == ContextVariable::Band(key.name.clone()));
                        wanted.is_none_or(|(_, point)| {
                            evaluate(&key.expr, &cells)
                                .is_ok_and(|band| band == Value::Name(point.label().clone()))
                        })
                    },
                );
            if passes && in_band {
                break;
            }
        }
        // The last attempts do not scale the row, since that would undo the small or odd cells that show a rounding
        // or a floor inside the meter.
        if let Some(meter) = meter.filter(|_| self.attempt < NO_SCALING_FROM) {
            self.scale_to_target(&mut cells, meter, is_main);
        }
        let zone = &generator.pair.sides[1].tariff.calendar.zone;
        let end = start.plus(&cells.length).filter(|_| self.has_spans);
        let is_timed =
            meter.is_some_and(|meter| meter.reads(Reads::DURATION)) || (generator.is_timed && self.has_spans);
        let length = is_timed.then(|| {
            let hours = cells.length.per(&Num::int(3600));
            if hours.round_places(2) == hours { format!("{hours} h") } else { format!("{} s", cells.length) }
        });
        let is_pooled = generator.pair.sides.iter().any(|side| side.tariff.requirements.pools_accounts);
        cells.texts.extend(is_pooled.then(|| ("account".into(), format!("a{}", self.rows))));
        GeneratedRow {
            start: zone.rfc3339(start),
            end: end.map(|end| zone.rfc3339(end)),
            length,
            cells: cells.written(),
        }
    }

    /// When the next row starts, and how many seconds it can last without leaving its period on either side.
    fn start(&mut self) -> (Instant, Num) {
        let hours: &[i128] = if self.generator.hint.is_about_time || self.attempt > VARY_TIMES_AFTER {
            &[0, 1, 5, 12, 23, 24, 36, 24 * 15, 24 * 31 - 1]
        } else {
            &[0]
        };
        let later = self.generator.first.start.plus(&Num::int(3600 * self.pick(hours, false).unwrap_or(0)));
        let later = match self.rng.u8(..4) {
            _ if !self.generator.is_timed || self.attempt == 0 && self.generator.band_starts.is_empty() => {
                later
            }
            1.. if !self.generator.band_starts.is_empty() => {
                self.pick(&self.generator.band_starts, self.attempt == 0)
            }
            // Rows follow each other at an interval that depends on the attempt, from minutes to more than a month.
            _ => {
                let step = [300, 3600, 86_400, 35 * 86_400, 1800][self.attempt as usize % 5];
                self.generator.first.start.plus(&Num::int(step * (self.rows as i128 - 1)))
            }
        };
        let start = later
            .filter(|later| self.generator.pair.period.contains(*later))
            .unwrap_or(self.generator.first.start);
        let end = self
            .generator
            .pair
            .sides
            .iter()
            .map(|side| side.tariff.calendar.period_of(start).end)
            .min()
            .unwrap_or(start);
        (start, start.seconds_until(end))
    }

    /// Draws new values for all cells. Of the fields that are numbers, only those in `read` get a value.
    fn fill(
        &mut self,
        cells: &mut RowDraft,
        context: &DiffContext,
        read: &[&Name],
        is_plain: bool,
        is_main: bool,
    ) {
        let pair = self.generator.pair;
        (cells.texts, cells.numbers) = Default::default();
        for field in
            [cells.side, 1 - cells.side].into_iter().flat_map(|side| &pair.sides[side].tariff.schema.fields)
        {
            let variable = ContextVariable::Field(field.name.clone());
            let is_read = read.contains(&&field.name);
            if self.generator.hint.omitted.as_ref() == Some(&variable)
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
                                && self.generator.hint.quantity.as_ref().is_some_and(|quantity| {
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
                    (Some((_, ContextValue::Place(place, _))), _) => Some(place.title.to_string()),
                    (Some((_, ContextValue::Name(name))), _) if &*field.name != "resource" => {
                        Some(name.to_string())
                    }
                    _ => self.text(field, is_plain || (!is_read && self.attempt < 100)),
                };
            cells.texts.extend(text.map(|text| (field.name.clone(), text)));
        }
    }

    /// Scales the field that a meter measures, so that the meter's value for the row is a chosen number. The result
    /// is exact only if the meter is linear in the field.
    fn scale_to_target(&mut self, cells: &mut RowDraft, meter: &Meter, is_main: bool) {
        let schema = &self.generator.pair.sides[cells.side].tariff.schema;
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
        let is_credit = self.attempt > NEGATIVE_NUMBERS_AFTER
            && field.number().is_some_and(|number| number.allow_negative)
            && self.rng.bool();
        let wanted = &self.number(unit, is_main) * &Num::int(if is_credit { -1 } else { 1 });
        let factor = number(&meter.value, cells)
            .ok()
            .and_then(|value| wanted.checked_div(&value))
            .filter(|_| !is_priced);
        if let (Some(value), Some(factor)) = (cells.numbers.get_mut(&field.name), factor) {
            *value = if matches!(
                meter.value.unnamed().kind,
                Kind::Arithmetic(crate::lang::ir::Arithmetic::Rounded(_), ..)
            ) {
                wanted
            } else {
                &*value * &factor
            };
        }
    }
}
