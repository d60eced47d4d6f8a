//! What a reconciliation has found. It grows with the mismatches that are kept, and not with the rows.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::causes::Cause;
use super::currency::smallest_unit;
use super::doubts::Doubts;
use super::drift::Drift;
use super::rows::Row;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Period, Zone};

/// What a bill is held against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Arithmetic,
    Tariff,
    Usage,
}

/// Why a row is not checked. It has no value of the row in it, so there are few.
pub type Reason = Cow<'static, str>;

#[derive(Clone, Default)]
pub struct Mismatch {
    /// The file and line of its first row. A missing line has none.
    pub place: Option<(Name, u64)>,
    pub rows: u64,
    pub account: Option<Name>,
    pub period: Option<(Name, Option<Name>)>,
    pub charge: Option<Name>,
    pub keys: Vec<(Name, Name)>,
    pub sku: Option<Name>,
    pub code: Option<Name>,
    pub description: Option<Name>,
    pub quantity: Option<(Num, Name)>,
    pub currency: Name,
    pub billed: Num,
    pub expected: Num,
    pub cause: Option<Cause>,
}

impl Mismatch {
    pub(super) fn during(self, span: Period, zone: &Zone) -> Mismatch {
        let end =
            (span.end > span.start.next() && span != Period::ALWAYS).then(|| zone.rfc3339(span.end).into());
        Mismatch { period: (span != Period::ALWAYS).then(|| (zone.rfc3339(span.start).into(), end)), ..self }
    }

    pub fn difference(&self) -> Num {
        &self.billed - &self.expected
    }
}

/// The sums in one currency.
#[derive(Default)]
pub struct Totals {
    pub billed: Num,
    pub overcharge: Num,
    pub undercharge: Num,
    /// What the differences within the tolerance add up to.
    pub drift: Num,
    pub unpriced: Num,
}

pub struct Unpriced {
    pub rows: u64,
    pub first: (Name, u64),
}

pub struct Reconciliation {
    pub basis: Basis,
    pub tariff: Option<Name>,
    /// Each with its format, if that is a known one.
    pub files: Vec<(Name, Option<&'static str>)>,
    /// `None` stands for each currency's smallest unit.
    given_tolerance: Option<Num>,
    /// The small differences in each currency, those of exchanges among them.
    drifts: BTreeMap<Name, Drift>,
    pub(super) doubts: Doubts,
    pub rows: u64,
    /// By `--where`.
    pub left_out: u64,
    pub matched: u64,
    pub mismatched: u64,
    pub unpriced: u64,
    pub totals: BTreeMap<Name, Totals>,
    /// The largest first.
    pub mismatches: Vec<Mismatch>,
    /// How many mismatches there are, kept or not. One may be of several rows.
    pub found: u64,
    pub reasons: BTreeMap<Reason, Unpriced>,
    pub diagnostics: Vec<Diagnostic>,
    kept: usize,
}

fn code_of(currency: &str) -> Cow<'_, str> {
    if currency.contains(char::is_lowercase) && currency.len() == 3 {
        currency.to_uppercase().into()
    } else {
        currency.into()
    }
}

impl Reconciliation {
    pub(super) fn new(basis: Basis, given_tolerance: Option<Num>, kept: usize) -> Reconciliation {
        let (tariff, files, drifts, doubts, totals, mismatches, reasons, diagnostics) = Default::default();
        let [rows, left_out, matched, mismatched, unpriced, found] = [0; 6];
        Reconciliation {
            basis,
            tariff,
            files,
            given_tolerance,
            drifts,
            doubts,
            rows,
            left_out,
            matched,
            mismatched,
            unpriced,
            totals,
            mismatches,
            found,
            reasons,
            diagnostics,
            kept,
        }
    }

    fn add(&mut self, currency: &str, part: fn(&mut Totals) -> &mut Num, amount: &Num) {
        let code = code_of(currency);
        match self.totals.get_mut(&*code) {
            Some(totals) => *part(totals) += amount,
            None => *part(self.totals.entry(code.into()).or_default()) += amount,
        }
    }

    pub(super) fn count(&mut self, row: &Row) {
        self.rows += 1;
        self.add(row.currency(), |totals| &mut totals.billed, row.cost.as_ref().unwrap_or(&Num::ZERO));
    }

    pub fn tolerance(&self, currency: &str) -> Num {
        self.given_tolerance.clone().unwrap_or_else(|| smallest_unit(currency))
    }

    /// The least of those of its currencies.
    pub fn least_tolerance(&self) -> Num {
        self.totals.keys().map(|code| self.tolerance(code)).min().unwrap_or_else(|| self.tolerance(""))
    }

    pub(super) fn accepts(&self, currency: &str, billed: &Num, expected: &Num) -> bool {
        (billed - expected).abs() <= self.tolerance(currency)
    }

    pub(super) fn note_drift(&mut self, currency: &str, billed: &Num, difference: &Num, rows: u64) {
        if difference.is_zero() {
            return;
        }
        let add = |drift: &mut Drift| drift.add(billed, difference, rows, &smallest_unit(currency));
        let code = code_of(currency);
        match self.drifts.get_mut(&*code) {
            Some(drift) => add(drift),
            None => add(self.drifts.entry(code.into()).or_default()),
        }
    }

    /// Many rows may each be wrong by less than the tolerance.
    pub(super) fn warn_of_drift(&mut self) {
        for (code, drift) in &self.drifts {
            let tolerance = self.tolerance(code);
            let amount = format!("{} {code}", drift.total.abs().round_places(crate::base::num::SHOWN_PLACES));
            let message = format!(
                "the differences that are each within {tolerance} add up to {} too {}",
                amount.trim(),
                if drift.total.is_positive() { "much" } else { "little" }
            );
            let help =
                "a smaller `--tolerance` shows them, and a larger one allows for the rounding of many rows";
            self.diagnostics.extend(
                drift
                    .is_skewed(&tolerance)
                    .then(|| Diagnostic::new(Code::Unchecked, message).with_help(help)),
            );
        }
    }

    /// Checks the sum of so many rows. `describe` tells all of a mismatch but its amounts.
    pub(super) fn judge(
        &mut self,
        currency: &str,
        (billed, expected): (&Num, &Num),
        rows: u64,
        describe: impl FnOnce() -> Mismatch,
    ) {
        let difference = billed - expected;
        let weight = if self.basis == Basis::Usage { 1 } else { rows };
        if difference.abs() <= self.tolerance(currency) {
            self.matched += weight;
            self.note_drift(currency, billed, &difference, rows);
            return self.add(currency, |totals| &mut totals.drift, &difference);
        }
        (self.mismatched, self.found) = (self.mismatched + weight, self.found + 1);
        self.add(
            currency,
            if difference.is_positive() { |own| &mut own.overcharge } else { |own| &mut own.undercharge },
            &difference.abs(),
        );
        let is_too_small = self.found > self.mismatches.len() as u64 + 1
            && self
                .mismatches
                .get(self.kept - 1)
                .is_some_and(|least| least.difference().abs() >= difference.abs());
        if is_too_small {
            return;
        }
        let own = describe();
        let rows = if own.rows == 0 { u64::from(own.place.is_some()) } else { own.rows };
        self.mismatches.push(Mismatch {
            currency: currency.into(),
            billed: billed.clone(),
            expected: expected.clone(),
            rows,
            ..own
        });
        if self.mismatches.len() / 2 > self.kept {
            self.sort();
        }
    }

    pub(super) fn leave_unpriced(
        &mut self,
        reason: Reason,
        first: (Name, u64),
        currency: &str,
        (rows, cost): (u64, &Num),
    ) {
        self.unpriced += rows;
        self.reasons.entry(reason).or_insert(Unpriced { rows: 0, first }).rows += rows;
        self.add(currency, |totals| &mut totals.unpriced, cost);
    }

    pub(super) fn sort(&mut self) {
        self.mismatches.sort_by_cached_key(|own| std::cmp::Reverse(own.difference().abs()));
        self.mismatches.truncate(self.kept);
    }
}
