//! The lines of each charge in one account's period.

use std::sync::Arc;

use rust_decimal::Decimal;

use super::Pricing;
use super::sheet::{Earlier, LineScope, Sheet};
use crate::diag::{Code, Problem};
use crate::eval::bill::{Line, LineKey, Skipped};
use crate::eval::explain;
use crate::interpret::{Mark, Outcome, Scope, Stop, decides, evaluate, holds, is_ruled_out, number};
use crate::ir::{Charge, ChargeKind, Expr, Key, Kind, LinesFrom, Tariff, Type};
use crate::num::{Num, SHOWN_PLACES};
use crate::text::{Name, join};
use crate::units::Unit;
use crate::usage::{Fault, RowId, Value};

/// An amount as a decimal, with as many places as the tariff rounds to.
pub fn amount(tariff: &Tariff, value: &Num) -> Option<Decimal> {
    let mut decimal = value.to_decimal()?;
    if let Some(step) = tariff.rounding.as_ref().and_then(|rounding| rounding.step.to_decimal()) {
        decimal.rescale(step.scale());
    }
    Some(decimal)
}

pub fn too_large(what: &str) -> Fault {
    Fault::new(
        Code::Arithmetic,
        format!("{what} is too large to hold"),
        "a bill's numbers have at most 28 digits: check the units of the usage",
    )
}

impl<'a> Pricing<'a> {
    pub(super) fn sheet<'s>(&mut self, sheet: &mut Sheet<'s>) {
        for charge in &sheet.version.charges {
            if is_ruled_out(charge.when.as_ref(), &sheet.options)
                && (!self.job.explain || charge.kind == ChargeKind::Charge)
            {
                continue;
            }
            let earlier: Earlier =
                charge.earlier.iter().map(|name| (name.clone(), sheet.totals(name, charge))).collect();
            let mut billed = Vec::new();
            for keys in self.candidates(sheet, charge, &earlier) {
                let scope = LineScope { sheet, charge, keys: &keys, earlier: &earlier, trusted: None };
                match self.line(charge, &scope) {
                    Ok(amount) => billed.extend(amount.map(|amount| (keys.clone(), amount))),
                    Err(stop) => self.report(stop, &scope),
                }
            }
            sheet.billed.push((charge, billed));
        }
    }

    /// The keys at which a charge may have a line, in the order that a bill shows them.
    fn candidates(&mut self, sheet: &Sheet, charge: &Charge, earlier: &Earlier) -> Vec<Vec<Value>> {
        let read_by = |meters: &[Arc<crate::ir::Meter>]| -> Vec<Vec<Value>> {
            meters
                .iter()
                .flat_map(|meter| sheet.readings(charge, meter))
                .map(|measured| measured.series.keys.clone())
                .collect()
        };
        let mut keys = match charge.lines {
            LinesFrom::Meters if self.job.explain && charge.kind != ChargeKind::Charge => {
                [read_by(&charge.billed), read_by(&charge.consulted)].concat()
            }
            LinesFrom::Meters => read_by(&charge.billed),
            LinesFrom::Others => earlier
                .iter()
                .flat_map(|(_, totals)| totals.keys().cloned())
                .chain(read_by(&charge.consulted))
                .collect(),
            LinesFrom::EveryPeriod => {
                match charge.keys.iter().map(|key| evaluate(&key.expr, &sheet.options)).collect() {
                    Ok(keys) => vec![keys],
                    Err(stop) => {
                        self.report(stop, &LineScope { sheet, charge, keys: &[], earlier, trusted: None });
                        Vec::new()
                    }
                }
            }
        };
        if keys.is_empty()
            && self.job.explain
            && charge.kind != ChargeKind::Charge
            && matches!(charge.lines, LinesFrom::Meters)
        {
            // No row went into it, and the reader still wants to know why.
            keys.extend(
                (charge.keys.is_empty() || is_ruled_out(charge.when.as_ref(), &sheet.options)).then(Vec::new),
            );
        }
        let schema = &self.job.tariff.schema;
        let rank = |(key, value): (&Key, &Value)| {
            let name = schema.name_of(value);
            (
                if let Type::Choice(choices) = &key.expr.ty { choices.position(&name) } else { None },
                name,
                value.clone(),
            )
        };
        keys.sort_by_cached_key(|values| charge.keys.iter().zip(values).map(rank).collect::<Vec<_>>());
        keys.dedup();
        keys
    }

    /// Adds the charge's line, if it has one here, and returns its amount.
    fn line(&mut self, charge: &Arc<Charge>, scope: &LineScope) -> Outcome<Option<Num>> {
        let tariff = self.job.tariff;
        let has_usage =
            charge.billed.is_empty() || charge.billed.iter().any(|meter| scope.reading(meter).is_some());
        let applies = has_usage && charge.when.as_ref().map_or(Ok(true), |when| decides(when, scope))?;
        if has_usage && let Some(when) = &charge.when {
            self.note_unmeasured(when, scope);
        }
        if !applies {
            // A plain charge that the options turn off is simply another plan's.
            if self.job.explain
                && !(scope.is_off()
                    && (charge.kind == ChargeKind::Charge || (!has_usage && !scope.keys.is_empty())))
            {
                let explanation = explain::skipped(tariff, scope, has_usage, self.cite);
                self.skipped.push(Skipped {
                    line: Line { explanation, ..self.blank_line(charge, scope) },
                    position: self.lines.len(),
                });
            }
            return Ok(None);
        }
        let (exact, rounding) = (number(&charge.bill, scope)?, tariff.line_rounding());
        let rounded = exact.round_to(&rounding.step, rounding.mode);
        let billed = if charge.kind == ChargeKind::Discount { -&rounded } else { rounded };
        let line = Line {
            amount: amount(tariff, &billed)
                .ok_or_else(|| Stop::failed(too_large("an amount"), &charge.bill))?,
            quantity: self.quantity(scope)?,
            explanation: if self.job.explain {
                explain::line(tariff, scope, &exact, &billed, self.cite)
            } else {
                Vec::new()
            },
            ..self.blank_line(charge, scope)
        };
        scope.mark(Mark::Line(charge.span));
        self.lines.push(line);
        self.total += &billed;
        Ok(Some(billed))
    }

    fn blank_line(&self, charge: &Arc<Charge>, scope: &LineScope) -> Line {
        let schema = &self.job.tariff.schema;
        let key = |(key, value): (&Key, &Value)| {
            let name = schema.name_of(value);
            let title = match (&key.expr.ty, value) {
                (Type::Choice(choices), _) => choices.named(&name).and_then(|member| member.title.clone()),
                (_, Value::Place(location)) => Some(schema.locations.title(*location)),
                _ => None,
            };
            LineKey { name: key.name.clone(), title: title.unwrap_or_else(|| name.clone()), value: name }
        };
        Line {
            account: scope.sheet.account.clone(),
            period: scope.sheet.period.clone(),
            charge: charge.clone(),
            keys: charge.keys.iter().zip(scope.keys).map(key).collect(),
            quantity: None,
            amount: Decimal::ZERO,
            explanation: Vec::new(),
        }
    }

    fn quantity(&mut self, scope: &LineScope) -> Outcome<Option<(Decimal, Name)>> {
        let mut priced = Vec::new();
        find_priced(&scope.charge.bill, scope, &mut priced);
        let [(quantity, per)] = priced[..] else { return Ok(None) };
        let value = number(quantity, scope)?.per(per.size());
        let shown = (0..=SHOWN_PLACES).rev().find_map(|places| value.round_places(places).to_decimal());
        let unit = self.units.entry(std::ptr::from_ref(per).addr()).or_insert_with(|| per.to_string().into());
        Ok(Some((shown.ok_or_else(|| Stop::failed(too_large("a quantity"), quantity))?, unit.clone())))
    }

    /// Notes a condition whose outcome rests on a meter that is zero only because no row has its field.
    fn note_unmeasured(&mut self, when: &Expr, scope: &LineScope) {
        let charge = scope.charge;
        if charge.consulted.iter().all(|meter| scope.reading(meter).is_some()) {
            return;
        }
        let billed = charge.billed.iter().filter_map(|meter| scope.reading(meter));
        let rows = billed
            .chain(scope.sheet.measured.iter().filter(|_| charge.billed.is_empty()))
            .map(|measured| &measured.reading);
        let (carried, first_row) = rows
            .fold((0, RowId::LAST), |(bits, first), rows| (bits | rows.carried, first.min(rows.first_row)));
        let doubting = LineScope { trusted: Some(carried), ..*scope };
        if first_row != RowId::LAST && matches!(holds(when, &doubting), Err(Stop::Unknown)) {
            let doubted = charge.consulted.iter().filter(|meter| doubting.is_doubted(meter));
            for field in doubted.flat_map(|meter| &meter.measured).collect::<std::collections::BTreeSet<_>>()
            {
                let name = self.job.tariff.schema.fields[*field].name.clone();
                let (lines, first) =
                    self.unmeasured.entry((charge.name.clone(), name)).or_insert((0, first_row));
                (*lines, *first) = (*lines + 1, first_row.min(*first));
            }
        }
    }

    fn report(&mut self, stop: Stop, scope: &LineScope) {
        let (tariff, charge) = (self.job.tariff, scope.charge);
        let (fault, span) = match stop {
            Stop::Failed(failure) => (failure.fault, failure.span),
            _ => (
                Fault::new(
                    Code::BadCharge,
                    "this charge has no value",
                    "it reads something that a line does not have",
                ),
                charge.span,
            ),
        };
        let place = scope
            .sheet
            .account
            .iter()
            .cloned()
            .chain([tariff.calendar.label(scope.sheet.period.period.start).into()]);
        let place = join(place.chain(scope.keys.iter().map(|key| tariff.schema.name_of(key))), ", ");
        let first_row = charge
            .meters()
            .filter_map(|meter| scope.reading(meter))
            .map(|measured| measured.reading.first_row)
            .min();
        let rows =
            first_row.map(|row| format!(", from the rows at {} on", (self.cite)(row))).unwrap_or_default();
        let problem = Problem::new(
            fault.code(),
            fault.message(),
            span,
            format!("in `{}` for {place}{rows}", charge.name),
        );
        let diagnostic = problem.help(fault.help()).resolve(&tariff.sources);
        if self.errors.iter().all(|known| known.message() != diagnostic.message()) {
            self.errors.push(diagnostic);
        }
    }
}

/// The `at` steps on the path that evaluation takes.
fn find_priced<'e>(expr: &'e Expr, scope: &LineScope, found: &mut Vec<(&'e Expr, &'e Unit)>) {
    match &expr.kind {
        Kind::If(branches, otherwise) => {
            let taken = branches.iter().find(|(condition, _)| holds(condition, scope).unwrap_or(false));
            return find_priced(taken.map_or(otherwise, |(_, value)| value), scope, found);
        }
        Kind::AtRate { quantity, per, .. } | Kind::AtPrice { quantity, per, .. } => {
            found.push((quantity, per))
        }
        _ => {}
    }
    expr.kind.children().into_iter().for_each(|child| find_priced(child, scope, found));
}
