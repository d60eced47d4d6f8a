//! Decides which readings a row goes into.

use std::sync::Arc;

use super::reading::{Series, field_bit};
use crate::diag::Code;
use crate::eval::contracts::Options;
use crate::interpret::{Mark, Outcome, Scope, Stop, decides, evaluate, holds, is_ruled_out};
use crate::ir::{Charge, Expr, Kind, Meter, Reads, Tariff, Version};
use crate::usage::{Batch, Column, Fault, FieldId, Locations, Measure, Slot, Value};

/// What a row, or a piece cut from one, stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Role {
    /// It is where its row begins, so a meter that counts rows counts it.
    pub begins: bool,
    /// Its levels hold: over its span, or else at its instant.
    pub holds: bool,
    pub has_span: bool,
    /// It has its row's whole amounts, although the row goes on past it.
    pub is_uncut: bool,
    /// It only closes a resource, which does not make its period one of the account's.
    pub is_quiet: bool,
}

impl Role {
    #[inline]
    pub fn whole(has_span: bool) -> Role {
        Role { begins: true, holds: true, has_span, is_uncut: false, is_quiet: false }
    }
}

/// One row of a batch as a scope.
pub struct Row<'a> {
    pub tariff: &'a Tariff,
    pub batch: &'a Batch,
    pub index: usize,
    pub role: Role,
    pub options: Options<'a>,
    pub uses_defaults: bool,
    /// While planning for all rows of its shape, it is known only which numbers the row has.
    pub hides_numbers: bool,
}

impl Row<'_> {
    fn default(&self, field: FieldId) -> Option<&Value> {
        self.tariff.schema.fields[field].default.as_ref().filter(|_| self.uses_defaults)
    }

    pub fn has_cell(&self, field: FieldId) -> bool {
        matches!(&self.batch.columns[field], Column::Numbers(numbers) if numbers.has(self.index))
    }

    fn has(&self, field: FieldId) -> bool {
        self.has_cell(field) || self.default(field).is_some()
    }
}

impl Scope for Row<'_> {
    fn locations(&self) -> &Locations {
        self.options.locations
    }

    fn mark(&self, mark: Mark) {
        self.options.mark(mark);
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        match &expr.kind {
            Kind::Field { id, .. } if self.hides_numbers && self.has_cell(*id) => Err(Stop::Unknown),
            Kind::Field { id, .. } => self
                .batch
                .value(*id, self.index)
                .or_else(|| self.default(*id).cloned())
                .ok_or(Stop::Missing(*id)),
            Kind::Duration => match self.batch.end(self.index) {
                None => Err(Stop::NoSpan),
                Some(_) if self.hides_numbers => Err(Stop::Unknown),
                Some(end) => Ok(Value::Number(self.batch.starts[self.index].seconds_until(end))),
            },
            _ => self.options.leaf(expr),
        }
    }
}

#[derive(Default)]
pub struct Route {
    pub targets: Vec<(Series, Arc<Meter>)>,
    /// Whether it has what any enabled charge measures, even if filters rule it out.
    pub is_measured: bool,
    pub carried: u64,
    pub unread: Vec<Unread>,
}

/// A number in a row that no charge reads, although the row as a whole may count as used.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unread {
    pub field: FieldId,
    /// A charge that would bill it under other options, where none that is enabled can take its place.
    pub instead: Option<usize>,
}

/// A row's fault and the cell to blame, or `None` where the outcome depends on hidden numbers.
pub type Refusal = Option<(Option<Slot>, Fault)>;

pub fn route(version: &Version, row: &Row) -> Result<Route, Refusal> {
    let numbers = row
        .tariff
        .schema
        .fields
        .iter()
        .enumerate()
        .filter(|(id, field)| field.number().is_some() && row.has(*id));
    let mut route =
        Route { carried: numbers.fold(0, |bits, (id, _)| bits | field_bit(id)), ..Route::default() };
    for charge in &version.charges {
        if charge.meters().any(|meter| measures(meter, row)) && !is_ruled_out(charge.when.as_ref(), row) {
            route.is_measured = true;
            add_charge(&mut route, charge, row)
                .map_err(|stop| refusal(stop, &format!("the charge `{}`", charge.name), row))?;
        }
    }
    let is_enabled = |charge: &&Arc<Charge>| !is_ruled_out(charge.when.as_ref(), row);
    let mut enabled = version.charges.iter().filter(is_enabled).flat_map(|charge| &charge.billed);
    // A piece that stands only for a change, or only for a state, lacks nothing unless a meter wants its level.
    route.is_measured |= match row.role {
        Role { holds: false, .. } => true,
        Role { begins: false, .. } => !enabled.any(|meter| meter.follows_state()),
        _ => version.charges.iter().all(|charge| charge.billed.is_empty()),
    };
    if row.hides_numbers || !route.targets.is_empty() {
        route.unread = unread(version, &route, row);
    }
    Ok(route)
}

fn unread(version: &Version, route: &Route, row: &Row) -> Vec<Unread> {
    let is_read = |field: &FieldId| route.targets.iter().any(|(_, meter)| meter.measured.contains(field));
    let is_off = |charge: &Charge| is_ruled_out(charge.when.as_ref(), row);
    let is_fed = |charge: &Charge| {
        charge
            .billed
            .iter()
            .any(|meter| meter.measured.is_empty() || meter.measured.iter().any(|field| row.has(*field)))
    };
    let instead = |field: FieldId| {
        version.charges.iter().position(|off| {
            let mut rivals = version
                .charges
                .iter()
                .filter(|on| on.grouping == off.grouping && !on.billed.is_empty() && !is_off(on))
                .peekable();
            off.billed.iter().any(|meter| meter.measured.contains(&field))
                && is_off(off)
                && rivals.peek().is_some()
                && !rivals.any(|on| is_fed(on))
        })
    };
    let fields = &row.tariff.schema.fields;
    let unread = (0..fields.len())
        .filter(|field| row.has_cell(*field) && !is_read(field))
        .map(|field| Unread { field, instead: instead(field) });
    // A row that nothing reads is counted as unused, which says enough.
    let counts_as_used = !route.targets.is_empty() || !row.role.holds;
    unread
        .filter(|unread| {
            unread.instead.is_some() || (counts_as_used && fields[unread.field].measures(Measure::Amount))
        })
        .collect()
}

fn add_charge(route: &mut Route, charge: &Charge, row: &Row) -> Outcome<()> {
    // A condition on a key that comes from numbers can be settled only row by row.
    if row.hides_numbers && charge.when.iter().flat_map(Expr::fields).any(|(field, _)| row.has_cell(field)) {
        return Err(Stop::Unknown);
    }
    let mut keys = None;
    for (index, meter) in charge.meters().enumerate().filter(|(_, meter)| measures(meter, row)) {
        if !meter.filter.as_ref().map_or(Ok(true), |filter| decides(filter, row))? {
            continue;
        }
        if row.role.is_uncut {
            refuse_uncut(meter, row)?;
        }
        let keys: &Vec<Value> = match &keys {
            Some(keys) => keys,
            None => {
                keys.insert(charge.keys.iter().map(|key| evaluate(&key.expr, row)).collect::<Outcome<_>>()?)
            }
        };
        // A key without a price is this row's fault, if the charge is certain to need that price.
        if index < charge.billed.len()
            && charge.when.as_ref().is_none_or(|when| holds(when, row).unwrap_or(false))
            && let Err(Stop::Failed(failure)) = evaluate(&charge.bill, row)
        {
            return Err(Stop::Failed(failure));
        }
        let series = Series { grouping: charge.grouping, meter: meter.fingerprint, keys: keys.clone() };
        if route.targets.iter().all(|(known, _)| *known != series) {
            route.targets.push((series, meter.clone()));
        }
    }
    Ok(())
}

/// Whether the row has what the meter measures.
fn measures(meter: &Meter, row: &Row) -> bool {
    let in_time =
        if meter.follows_state() { row.role.holds } else { row.role.begins || !meter.measured.is_empty() };
    in_time
        && match meter.measured.as_slice() {
            [] => row.role.has_span || !meter.value.reads.any(Reads::DURATION),
            fields => fields.iter().any(|field| row.has(*field)),
        }
}

fn refuse_uncut(meter: &Meter, row: &Row) -> Outcome<()> {
    let fields = &row.tariff.schema.fields;
    let is_cut =
        |id: &&FieldId| row.has(**id) && fields[**id].number().is_some_and(|number| !number.due_at_start);
    let Some(&field) = meter.measured.iter().filter(|_| meter.value.reads.any(Reads::AMOUNT)).find(is_cut)
    else {
        return Ok(());
    };
    let noun = row.tariff.calendar.cadence.noun();
    let message = format!(
        "this row's `{}` covers more than one billing {noun}, or crosses `--from` or `--to`",
        fields[field].name
    );
    let help = format!(
        "tiers depend on each {noun}'s share: give a row for each, or add `--spread` to share it out evenly over time"
    );
    let failure = crate::interpret::Failure {
        fault: Fault::new(Code::CrossesPeriod, message, help),
        field: Some(field),
        span: meter.value.span,
    };
    Err(Stop::Failed(Box::new(failure)))
}

/// Words for why `reader` cannot use a row.
pub fn refusal(stop: Stop, reader: &str, row: &Row) -> Refusal {
    Some(match stop {
        Stop::Unknown => return None,
        Stop::Failed(failure) => (failure.field.map(Slot::Field), failure.fault),
        Stop::Missing(field) => {
            let name = &row.tariff.schema.fields[field].name;
            let help = format!(
                "fill it in; a file without the column takes `--map {name}=COLUMN` or `--default {name}=VALUE`"
            );
            (
                Some(Slot::Field(field)),
                Fault::new(
                    Code::MissingValue,
                    format!("this row has no `{name}`, which {reader} needs"),
                    help,
                ),
            )
        }
        Stop::NoSpan => {
            let message = format!("this row has no span, and {reader} needs its `duration`");
            (Some(Slot::Time), Fault::new(Code::MissingValue, message, "give it a `start` and an `end`"))
        }
    })
}
