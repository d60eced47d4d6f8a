//! The result of a reconciliation. Its size grows with the mismatches that are kept, and not with the rows.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::anomalies::Anomalies;
use super::causes::MismatchCause;
use super::currency::smallest_unit;
use super::drift::SmallDifferences;
use super::row::BillRow;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::{Period, Zone};

/// What a bill is checked against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    /// The bill's own quantities and unit prices.
    Arithmetic,
    /// The bill's quantities at a tariff's prices.
    Tariff,
    /// The user's own usage, rated with a tariff.
    Usage,
}

/// Why a row is not checked. The text has no value from the row, so that rows can be counted by reason.
pub type UnpricedReason = Cow<'static, str>;

/// One or more rows whose cost differs from the expected amount by more than the tolerance.
#[derive(Clone, Default)]
pub struct Mismatch {
    /// The file and the line of the first row. `None` for a line that the bill lacks.
    pub place: Option<(Name, u64)>,
    pub rows: u64,
    pub account: Option<Name>,
    /// The start and the end, as text.
    pub period: Option<(Name, Option<Name>)>,
    pub charge: Option<Name>,
    pub keys: Vec<(Name, Name)>,
    pub sku: Option<Name>,
    pub code: Option<Name>,
    pub description: Option<Name>,
    /// The quantity and its unit.
    pub quantity: Option<(Num, Name)>,
    pub currency: Name,
    pub billed: Num,
    pub expected: Num,
    pub cause: Option<MismatchCause>,
}

impl Mismatch {
    /// Sets the period to `span`. A single instant gets no end.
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
pub struct CurrencyTotals {
    pub billed: Num,
    pub overcharge: Num,
    pub undercharge: Num,
    /// The sum of the differences that are within the tolerance.
    pub drift: Num,
    pub unpriced: Num,
}

/// The rows that are unpriced for one reason, and the file and the line of the first.
pub struct UnpricedRows {
    pub rows: u64,
    pub first: (Name, u64),
}

/// What the check of a bill found.
pub struct Reconciliation {
    pub basis: Basis,
    /// The tariff's title.
    pub tariff: Option<Name>,
    /// Each file, with the name of its format if that is a known one.
    pub files: Vec<(Name, Option<&'static str>)>,
    /// `None` stands for each currency's minor unit.
    given_tolerance: Option<Num>,
    /// The differences within the tolerance for each currency, including those of exchanging it.
    drifts: BTreeMap<Name, SmallDifferences>,
    pub(super) anomalies: Anomalies,
    pub rows: u64,
    /// The rows that `--where` filtered out.
    pub left_out: u64,
    /// `matched` and `mismatched` count rows. With `Basis::Usage` they count comparisons.
    pub matched: u64,
    pub mismatched: u64,
    pub unpriced: u64,
    /// By currency.
    pub totals: BTreeMap<Name, CurrencyTotals>,
    /// The kept mismatches, largest first.
    pub mismatches: Vec<Mismatch>,
    /// How many mismatches there are, kept or not. One mismatch may cover several rows.
    pub found: u64,
    pub reasons: BTreeMap<UnpricedReason, UnpricedRows>,
    pub diagnostics: Vec<Diagnostic>,
    /// How many mismatches are kept.
    kept: usize,
}

/// `currency` as a key of the totals, with a code in capitals.
fn code_of(currency: &str) -> Cow<'_, str> {
    if currency.contains(char::is_lowercase) && currency.len() == 3 {
        currency.to_uppercase().into()
    } else {
        currency.into()
    }
}

impl Reconciliation {
    pub(super) fn new(basis: Basis, given_tolerance: Option<Num>, kept: usize) -> Reconciliation {
        let (tariff, files, drifts, anomalies, totals, mismatches, reasons, diagnostics) = Default::default();
        let [rows, left_out, matched, mismatched, unpriced, found] = [0; 6];
        Reconciliation {
            basis,
            tariff,
            files,
            given_tolerance,
            drifts,
            anomalies,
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

    fn add(&mut self, currency: &str, part: fn(&mut CurrencyTotals) -> &mut Num, amount: &Num) {
        let code = code_of(currency);
        match self.totals.get_mut(&*code) {
            Some(totals) => *part(totals) += amount,
            None => *part(self.totals.entry(code.into()).or_default()) += amount,
        }
    }

    pub(super) fn count(&mut self, row: &BillRow) {
        self.rows += 1;
        self.add(row.currency(), |totals| &mut totals.billed, row.cost.as_ref().unwrap_or(&Num::ZERO));
    }

    pub fn tolerance(&self, currency: &str) -> Num {
        self.given_tolerance.clone().unwrap_or_else(|| smallest_unit(currency))
    }

    /// The smallest tolerance among the bill's currencies.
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
        let add =
            |drift: &mut SmallDifferences| drift.add(billed, difference, rows, &smallest_unit(currency));
        let code = code_of(currency);
        match self.drifts.get_mut(&*code) {
            Some(drift) => add(drift),
            None => add(self.drifts.entry(code.into()).or_default()),
        }
    }

    /// Warns where many differences, each within the tolerance, add up to a bias.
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
                    .is_biased(&tolerance)
                    .then(|| Diagnostic::new(Code::Unchecked, message).with_help(help)),
            );
        }
    }

    /// Compares the billed and the expected sum of `rows` rows, and records the outcome. `describe` gives a
    /// mismatch all but its amounts. It is called only for a mismatch that may be kept, since finding a cause
    /// is slow.
    pub(super) fn compare_amounts(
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
            if difference.is_positive() {
                |totals| &mut totals.overcharge
            } else {
                |totals| &mut totals.undercharge
            },
            &difference.abs(),
        );
        // Once the list has been sorted and cut, a difference no larger than its last kept one cannot get in.
        let is_too_small = self.found > self.mismatches.len() as u64 + 1
            && self
                .mismatches
                .get(self.kept.saturating_sub(1))
                .is_some_and(|least| least.difference().abs() >= difference.abs());
        if is_too_small {
            return;
        }
        let mismatch = describe();
        let rows = if mismatch.rows == 0 { u64::from(mismatch.place.is_some()) } else { mismatch.rows };
        self.mismatches.push(Mismatch {
            currency: currency.into(),
            billed: billed.clone(),
            expected: expected.clone(),
            rows,
            ..mismatch
        });
        if self.mismatches.len() / 2 > self.kept {
            self.sort();
        }
    }

    pub(super) fn leave_unpriced(
        &mut self,
        reason: UnpricedReason,
        first: (Name, u64),
        currency: &str,
        (rows, cost): (u64, &Num),
    ) {
        self.unpriced += rows;
        self.reasons.entry(reason).or_insert(UnpricedRows { rows: 0, first }).rows += rows;
        self.add(currency, |totals| &mut totals.unpriced, cost);
    }

    /// Sorts the mismatches by size, and drops those that are not kept.
    pub(super) fn sort(&mut self) {
        self.mismatches.sort_by_cached_key(|mismatch| std::cmp::Reverse(mismatch.difference().abs()));
        self.mismatches.truncate(self.kept);
    }
}
