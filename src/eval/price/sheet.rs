//! One account's period: its readings, and the lines billed so far.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::diag::Code;
use crate::eval::Job;
use crate::eval::bill::BilledPeriod;
use crate::eval::contracts::{Options, Terms};
use crate::eval::meter::{Reading, Series, field_bit};
use crate::interpret::{Given, Mark, Outcome, Scope, Stop, is_ruled_out};
use crate::ir::{Charge, Expr, Kind, Meter, Version};
use crate::num::Num;
use crate::text::Name;
use crate::time::Instant;
use crate::usage::{Fault, Locations, Value};

/// A finished reading.
pub struct Measured<'a> {
    pub series: &'a Series,
    pub value: Num,
    /// When a peak was reached.
    pub moment: Option<Instant>,
    pub reading: Reading,
}

impl<'a> Measured<'a> {
    pub fn new(series: &'a Series, mut reading: Reading) -> Measured<'a> {
        let (value, moment) = reading.result();
        Measured { series, value, moment, reading }
    }
}

/// A line's keys and amount.
pub type Billed = (Vec<Value>, Num);

pub struct Sheet<'a> {
    pub version: &'a Version,
    pub options: Options<'a>,
    pub account: Option<Name>,
    pub period: Arc<BilledPeriod>,
    /// In order of series.
    pub measured: Vec<Measured<'a>>,
    /// The lines of each charge so far.
    pub billed: Vec<(&'a Charge, Vec<Billed>)>,
}

impl<'a> Sheet<'a> {
    pub fn new(
        job: &'a Job,
        terms: Terms,
        account: Option<Name>,
        period: Arc<BilledPeriod>,
        measured: Vec<Measured<'a>>,
    ) -> Sheet<'a> {
        let (version, options) = (&job.tariff.versions[terms.version as usize], job.options(terms));
        Sheet { version, options, account, period, measured, billed: Vec::new() }
    }

    /// A meter's readings at the keys of a charge, in order of keys.
    pub fn readings(&self, charge: &Charge, meter: &Meter) -> &[Measured<'a>] {
        let (wanted, of) =
            ((charge.grouping, meter.fingerprint), |m: &Measured| (m.series.grouping, m.series.meter));
        let start = self.measured.partition_point(|measured| of(measured) < wanted);
        &self.measured[start..self.measured.partition_point(|measured| of(measured) <= wanted)]
    }

    /// The lines of an earlier charge, added up by the keys of `reader`, which it has among its own.
    pub fn totals(&self, name: &str, reader: &Charge) -> BTreeMap<Vec<Value>, Num> {
        let mut totals: BTreeMap<Vec<Value>, Num> = BTreeMap::new();
        for (other, lines) in self.billed.iter().filter(|(other, _)| &*other.name == name) {
            let position = |key: &crate::ir::Key| {
                other.keys.iter().position(|own| own.expr.fingerprint == key.expr.fingerprint)
            };
            let positions: Vec<usize> = reader.keys.iter().filter_map(position).collect();
            for (keys, amount) in lines {
                *totals.entry(positions.iter().map(|at| keys[*at].clone()).collect()).or_default() += amount;
            }
        }
        totals
    }
}

/// The earlier charges that a charge reads, each added up by the reader's keys.
pub type Earlier = Vec<(Name, BTreeMap<Vec<Value>, Num>)>;

/// What one line's expressions see.
#[derive(Clone, Copy)]
pub struct LineScope<'a> {
    pub sheet: &'a Sheet<'a>,
    pub charge: &'a Charge,
    pub keys: &'a [Value],
    pub earlier: &'a Earlier,
    /// If set, a meter that read no row is unknown rather than zero, unless it measures one of these fields.
    pub trusted: Option<u64>,
}

impl<'a> LineScope<'a> {
    pub fn reading(&self, meter: &Meter) -> Option<&'a Measured<'a>> {
        let readings = self.sheet.readings(self.charge, meter);
        readings
            .binary_search_by(|measured| measured.series.keys.as_slice().cmp(self.keys))
            .ok()
            .map(|index| &readings[index])
    }

    /// Whether the options and the keys alone make the charge's condition false.
    pub fn is_off(&self) -> bool {
        let keys =
            self.charge.keys.iter().map(|key| key.expr.fingerprint).zip(self.keys.iter().cloned()).collect();
        is_ruled_out(self.charge.when.as_ref(), &Given { values: keys, rest: &self.sheet.options })
    }

    pub fn is_doubted(&self, meter: &Meter) -> bool {
        let lacks_all = |trusted: u64| meter.measured.iter().all(|field| trusted & field_bit(*field) == 0);
        !meter.measured.is_empty() && self.trusted.is_some_and(lacks_all) && self.reading(meter).is_none()
    }
}

impl Scope for LineScope<'_> {
    fn locations(&self) -> &Locations {
        self.sheet.options.locations
    }

    fn mark(&self, mark: Mark) {
        self.sheet.options.mark(mark);
    }

    fn leaf(&self, expr: &Expr) -> Outcome {
        let number = match &expr.kind {
            Kind::Meter(meter) if self.is_doubted(meter) => return Err(Stop::Unknown),
            Kind::Meter(meter) => self.reading(meter).map(|measured| &measured.value),
            Kind::Charge(other) => self
                .earlier
                .iter()
                .find(|(name, _)| *name == other.name)
                .and_then(|(_, totals)| totals.get(self.keys)),
            _ => return self.sheet.options.leaf(expr),
        };
        if number.is_some_and(Num::is_oversized) {
            let fault = Fault::new(
                Code::Arithmetic,
                "a meter's sum is too fine to hold",
                "round each row's value inside the meter",
            );
            return Err(Stop::failed(fault, expr));
        }
        Ok(Value::Number(number.cloned().unwrap_or_default()))
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        self.charge
            .keys
            .iter()
            .zip(self.keys)
            .find(|(key, _)| key.expr.fingerprint == expr.fingerprint)
            .map(|(_, value)| value.clone())
    }
}
