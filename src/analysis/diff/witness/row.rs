//! The cells of a row that is being generated.

use std::collections::BTreeMap;

use super::generator::UsageGenerator;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::units::Unit;
use crate::lang::interpret::{EvalError, EvalResult, Scope, evaluate};
use crate::lang::ir::{Expr, Kind};
use crate::lang::schema::{Locations, Value};

/// A row's cells. As a scope, it lets the generator evaluate one side's filters, keys and meters on the row.
pub struct RowDraft<'a> {
    pub generator: &'a UsageGenerator<'a>,
    pub side: usize,
    pub settings: Vec<(String, String)>,
    pub texts: BTreeMap<Name, String>,
    /// In base units.
    pub numbers: BTreeMap<Name, Num>,
    /// The row's duration in seconds.
    pub length: Num,
}

impl RowDraft<'_> {
    /// The cells as texts. A number is written in a unit that has the same size on both sides, if there is one.
    pub fn written(&self) -> Vec<(Name, String)> {
        let number = |(name, value): (&Name, &Num)| {
            let specs: Vec<_> = self
                .generator
                .pair
                .sides
                .iter()
                .rev()
                .filter_map(|side| side.tariff.schema.fields[side.tariff.schema.find(name)?].number())
                .collect();
            let own = &specs.first()?.unit;
            if own.is_date() {
                return Some((name.clone(), own.show(value)));
            }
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
            let unit = unit.filter(|_| !self.generator.hint.omits_units);
            let shown = value.per(unit.as_ref().unwrap_or(own).size()).round_places(9);
            Some((
                name.clone(),
                unit.map_or_else(|| shown.to_string(), |unit| unit.show(&(&shown * unit.size()))),
            ))
        };
        self.numbers.iter().filter_map(number).chain(self.texts.clone()).collect()
    }
}

impl Scope for RowDraft<'_> {
    fn locations(&self) -> &Locations {
        &self.generator.pair.sides[self.side].tariff.schema.locations
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        let tariff = self.generator.pair.sides[self.side].tariff;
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
                Some((name, text)) => {
                    crate::driver::parse_option(tariff, name, text).ok().map(|(_, value)| value)
                }
                None => option.default.as_ref().and_then(|default| evaluate(default, self).ok()),
            },
            _ => None,
        }
        .ok_or(EvalError::Unknown)
    }
}
