//! The scope in which a charge is evaluated: some keys of one account or of all, over a stretch of time.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::book::Book;
use super::prepaid::Covered;
use super::share::Allotment;
use crate::base::diag::Code;
use crate::base::num::Num;
use crate::base::time::{Calendar, Period};
use crate::engine::contracts::{OptionScope, PricingTerms};
use crate::lang::interpret::{
    CoverageMark, EvalError, EvalResult, KeyScope, Scope, decides, evaluate, is_ruled_out, number,
};
use crate::lang::ir::{Charge, Expr, Fingerprint, Key, Kind, LinesFrom, Reach, TimeReach};
use crate::lang::schema::{Fault, Locations, Value};

#[derive(Clone)]
pub struct View<'a> {
    pub book: &'a Book<'a>,
    pub account: usize,
    /// Whether the view sees the rows and the lines of all accounts.
    pub is_pooled: bool,
    pub charge: &'a Charge,
    pub terms: PricingTerms,
    pub keys: Cow<'a, [Key]>,
    /// The value of each of `keys`.
    pub values: Cow<'a, [Value]>,
    pub range: Period,
    /// The groups and reaches that led here, as in `AggregateSpec::path`.
    pub path: Fingerprint,
    /// If set, a meter that read no row is unknown rather than zero, unless it measures a field whose bit is
    /// set here. This finds conditions that depend on missing data.
    pub trusted: Option<u64>,
    pub allotment: Option<&'a Allotment>,
    pub cover: Option<&'a Covered<'a>>,
}

impl<'a> View<'a> {
    pub fn options(&self) -> OptionScope<'a> {
        self.book.job.options(self.terms)
    }

    pub fn calendar(&self) -> &'a Calendar {
        &self.book.accounts[self.account].frame.calendar
    }

    /// The account whose readings the view sees, or `None` for the pool.
    pub fn owner(&self) -> Option<usize> {
        (!self.is_pooled).then_some(self.account)
    }

    /// A view of the same keys over another time.
    pub fn over(&self, range: Period) -> View<'_> {
        View { keys: Cow::Borrowed(&self.keys), values: Cow::Borrowed(&self.values), range, ..*self }
    }

    /// Whether the options and the keys alone make the charge's condition false.
    pub fn is_off(&self) -> bool {
        let values =
            self.keys.iter().map(|key| key.expr.fingerprint).zip(self.values.iter().cloned()).collect();
        is_ruled_out(self.charge.when.as_ref(), &KeyScope { values, rest: &self.options() })
    }

    /// Whether a line has rows of its own, or needs none.
    pub fn has_usage(&self) -> bool {
        !matches!(self.charge.lines, LinesFrom::Meters)
            || self.charge.own_specs().any(|feed| self.has_rows(feed))
    }

    /// Whether the charge has a line here: its keys have values, it has usage or needs none, and its
    /// condition holds.
    pub fn is_due(&self) -> EvalResult<bool> {
        let charge = self.charge;
        let is_open =
            self.values.len() == charge.keys.len() && (charge.is_due_without_rows || self.has_usage());
        Ok(is_open && charge.when.as_ref().map_or(Ok(true), |when| decides(when, self))?)
    }

    /// The view for the operand of `whole`, an expression that reaches to other times, keys or accounts.
    pub fn beyond(&self, whole: &Expr, reaches: &[Reach]) -> View<'_> {
        let mut inner =
            View { path: self.path.then(whole.fingerprint), trusted: None, ..self.over(self.range) };
        for reach in reaches {
            match reach {
                Reach::Time(reach, window) => {
                    inner.range = reach.from(*window, inner.range, self.calendar());
                    if matches!(reach, TimeReach::SoFar | TimeReach::Before) {
                        let first = if self.book.job.tariff.requirements.pools_accounts {
                            self.book.known.start
                        } else {
                            self.book.accounts[self.account].first()
                        };
                        inner.range.start = first.min(inner.range.end);
                    }
                }
                Reach::Accounts => inner.is_pooled = true,
                Reach::Key(key) => {
                    if let Some(index) = inner.keys.iter().position(|own| own.is(key)) {
                        inner.keys.to_mut().remove(index);
                        inner.values.to_mut().remove(index);
                    }
                }
            }
        }
        inner
    }

    /// Caches a costly value. `mark` identifies the expression, and the view's account, terms, time and keys
    /// complete the cache's key.
    pub fn remembered(&self, mark: Fingerprint, work: impl FnOnce() -> EvalResult<Num>) -> EvalResult<Num> {
        let mark = self.keys.iter().fold(mark, |mark, key| mark.then(key.expr.fingerprint));
        let place = (mark, self.owner(), self.terms, self.range, self.values.to_vec());
        if let Some(known) = self.book.memo.borrow().values.get(&place) {
            return Ok(known.clone());
        }
        work().inspect(|value| _ = self.book.memo.borrow_mut().values.insert(place, value.clone()))
    }

    fn reach(&self, whole: &Expr, reach: &Reach, operand: &Expr) -> EvalResult {
        let inner = self.beyond(whole, std::slice::from_ref(reach));
        if let Reach::Time(reach, window) = reach {
            let (wanted, begins) = (
                reach.from(*window, self.range, self.calendar()),
                self.book.accounts[self.account].frame.begins,
            );
            let wanted = Period { start: wanted.start.max(begins), ..wanted };
            if !wanted.is_empty()
                && wanted.overlap(self.book.known.hull(self.range)) != wanted
                && !self.book.job.is_whole
            {
                let short = &mut self.book.memo.borrow_mut().short;
                let widest = short.entry(whole.fingerprint).or_insert_with(|| (whole.to_string(), wanted));
                widest.1 = widest.1.hull(wanted);
            }
        }
        match operand.unit() {
            Some(_) => inner.remembered(inner.path, || number(operand, &inner)).map(Value::Number),
            None => evaluate(operand, &inner),
        }
    }

    /// The amounts of an earlier charge's lines in this view's time, added up by this view's keys.
    pub fn totals(&self, name: &crate::base::text::Name) -> Result<Rc<BTreeMap<Vec<Value>, Num>>, Fault> {
        let keys = self.keys.iter().fold(Fingerprint::default(), |all, key| all.then(key.expr.fingerprint));
        let place = (name.clone(), keys, self.owner(), self.range);
        if let Some(known) = self.book.memo.borrow().totals.get(&place) {
            return Ok(known.clone());
        }
        let mut totals: BTreeMap<Vec<Value>, Num> = BTreeMap::new();
        let accounts = self.owner().map_or(&self.book.accounts[..], |own| &self.book.accounts[own..=own]);
        let billed = accounts.iter().flat_map(|account| {
            let from = &account.billed
                [account.billed.partition_point(|(period, ..)| period.end <= self.range.start)..];
            from.iter().take_while(|(period, ..)| !period.overlap(self.range).is_empty())
        });
        for (_, other, lines) in billed.filter(|(_, other, lines)| other.name == *name && !lines.is_empty()) {
            let position = |key: &Key| {
                other.keys.iter().position(|own| own.is(key)).ok_or_else(|| {
                    let message = format!(
                        "`{name}` has lines of an earlier version that are not by this `{}`",
                        key.name
                    );
                    Fault::new(Code::MissingKey, message, format!("read it `across {}`", key.name))
                })
            };
            let positions = self.keys.iter().map(position).collect::<Result<Vec<usize>, Fault>>()?;
            for (keys, amount) in lines {
                *totals.entry(positions.iter().map(|at| keys[*at].clone()).collect()).or_default() += amount;
            }
        }
        Ok(self.book.memo.borrow_mut().totals.entry(place).or_insert(Rc::new(totals)).clone())
    }
}

impl Scope for View<'_> {
    fn wants_help(&self) -> bool {
        true
    }

    fn locations(&self) -> &Locations {
        &self.book.job.tariff.schema.locations
    }

    fn mark(&self, mark: CoverageMark) {
        self.options().mark(mark);
    }

    fn leaf(&self, expr: &Expr) -> EvalResult {
        let value = match &expr.kind {
            Kind::Meter(meter) if self.is_doubted(meter) => return Err(EvalError::Unknown),
            Kind::Meter(meter) => self.read(meter).map_err(|fault| EvalError::failed(fault, expr))?.0.value,
            // A line asks for its own folds more than once, so they are cached. A fold inside a group is
            // asked for only once.
            Kind::Aggregate(aggregate) if self.path == Fingerprint::default() => {
                self.remembered(expr.fingerprint, || self.aggregate(expr, aggregate))?
            }
            Kind::Aggregate(aggregate) => self.aggregate(expr, aggregate)?,
            Kind::Reach(reach, operand) => return self.reach(expr, reach, operand),
            Kind::Share { .. } => self.allotment.ok_or(EvalError::Unknown)?.amount.clone(),
            Kind::Charge(other) => {
                let totals = self.totals(&other.name).map_err(|fault| EvalError::failed(fault, expr))?;
                totals.get(&*self.values).cloned().unwrap_or_default()
            }
            Kind::Calendar(window, facet) => facet.value(*window, self.calendar(), self.range.start),
            Kind::Times(times) => {
                return Ok(Value::Name(times.band_over(&self.calendar().zone, self.range)));
            }
            _ => return self.options().leaf(expr),
        };
        if value.is_oversized() {
            let fault = Fault::new(
                Code::Arithmetic,
                "a meter's sum is too fine to hold",
                "round each row's value inside the meter",
            );
            return Err(EvalError::failed(fault, expr));
        }
        Ok(Value::Number(value))
    }

    fn uncovered(&self, step: &Expr, quantity: Num) -> Num {
        match self.cover.filter(|cover| cover.step.is(step) && self.path == Fingerprint::default()) {
            Some(cover) => &quantity - &cover.until(self.range.end),
            None => quantity,
        }
    }

    fn key(&self, expr: &Expr) -> Option<Value> {
        let position = self.keys.iter().position(|key| key.expr.fingerprint == expr.fingerprint)?;
        self.values.get(position).cloned()
    }
}
