//! The result of rating.

use std::sync::Arc;

use rust_decimal::Decimal;

use super::{Draw, Holding, Spending, Step};
use crate::diag::Diagnostic;
use crate::ir::Charge;
use crate::text::Name;
use crate::time::{Calendar, Period};
use crate::units::Unit;

/// What usage costs under a tariff.
#[derive(Debug, Clone)]
pub struct Bill {
    pub(crate) title: Name,
    pub(crate) currency: Name,
    pub(crate) calendar: Calendar,
    pub(crate) total: Decimal,
    pub(crate) lines: Vec<Line>,
    pub(crate) skipped: Vec<Skipped>,
    /// The packs of each account that has any, as the run leaves them.
    pub(crate) wallets: Vec<(Option<Name>, Vec<Holding>)>,
    /// The time that the usage or the dates of the run cover.
    pub(crate) known: Period,
    /// For a ledger, in place of lines.
    pub(crate) spending: Vec<Spending>,
    pub(crate) rows: RowCounts,
    /// How many a report may use.
    pub(crate) threads: usize,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) rejected: Vec<(Diagnostic, Arc<str>)>,
}

impl Bill {
    /// The code of the tariff's currency, such as `USD`.
    pub fn currency(&self) -> &str {
        &self.currency
    }

    /// The sum of the lines.
    pub fn total(&self) -> Decimal {
        self.total
    }

    /// The lines, in order of account, period, charge and keys.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// What became of the rows.
    pub fn rows(&self) -> RowCounts {
        self.rows
    }

    /// Warnings and advice about the usage. A bill with a warning may not be what was meant.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether rows were rejected, or the run covers only a part of some period.
    pub fn is_partial(&self) -> bool {
        self.rows.rejected > 0 || self.lines.iter().any(|line| line.period.is_partial)
    }
}

/// What became of the rows: `read = used + unused + duplicate + rejected`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowCounts {
    /// Every row but headers and empty ones.
    pub read: u64,
    /// Read by a meter of some charge.
    pub used: u64,
    /// Read by none.
    pub unused: u64,
    /// The part of `unused` that lies outside the dates of the run.
    pub outside: u64,
    /// Repeats of an earlier row's id and content.
    pub duplicate: u64,
    /// Bad rows that were set aside.
    pub rejected: u64,
}

/// A period with its texts, which its lines share.
#[derive(Debug)]
pub struct BilledPeriod {
    pub period: Period,
    pub start: String,
    pub end: String,
    pub is_partial: bool,
}

#[derive(Debug, Clone)]
pub struct LineKey {
    pub name: Name,
    pub value: Name,
    /// What a reader calls the value.
    pub title: Name,
}

/// One charge for one account, period and set of keys.
#[derive(Debug, Clone)]
pub struct Line {
    pub(crate) account: Option<Name>,
    pub(crate) period: Arc<BilledPeriod>,
    /// The part of the period that it is for, if its charge changes inside the period.
    pub(crate) part: Option<Arc<BilledPeriod>>,
    pub(crate) charge: Arc<Charge>,
    pub(crate) keys: Vec<LineKey>,
    pub(crate) quantity: Option<(Decimal, Name)>,
    pub(crate) amount: Decimal,
    /// What packs covered beside the quantity and the amount, each with the unit of that.
    pub(crate) prepaid: Box<[(Draw, Unit)]>,
    pub(crate) explanation: Vec<Step>,
}

impl Line {
    /// The account, the period, the charge and the keys, for a reader.
    pub(crate) fn heading(&self, calendar: &Calendar) -> String {
        let when_and_what = [calendar.label(self.period.period.start), self.charge.label()];
        let keys = self.keys.iter().map(|key| key.title.to_string());
        crate::text::join(
            self.account()
                .map(String::from)
                .into_iter()
                .chain(when_and_what)
                .chain(keys)
                .chain(self.part_label(calendar)),
            " · ",
        )
    }

    /// Such as "from 2026-01-16".
    pub(crate) fn part_label(&self, calendar: &Calendar) -> Option<String> {
        let part = self.part.as_ref()?.period;
        Some(match part.start == self.period.period.start {
            true => format!("before {}", calendar.zone.short(part.end)),
            false => format!("from {}", calendar.zone.short(part.start)),
        })
    }

    /// The account, if the rows have one.
    pub fn account(&self) -> Option<&str> {
        self.account.as_deref()
    }

    /// The name of the charge.
    pub fn charge(&self) -> &str {
        &self.charge.name
    }

    /// Each of the charge's `by` keys with its value.
    pub fn keys(&self) -> impl Iterator<Item = (&str, &str)> {
        self.keys.iter().map(|key| (&*key.name, &*key.value))
    }

    /// The first instant of the period, in RFC 3339 with the tariff's offset.
    pub fn period_start(&self) -> &str {
        &self.period.start
    }

    /// The first instant after the period, in the same form.
    pub fn period_end(&self) -> &str {
        &self.period.end
    }

    /// What `at` priced, to at most 12 places, unless there is no single such quantity.
    pub fn quantity(&self) -> Option<Decimal> {
        self.quantity.as_ref().map(|(quantity, _)| *quantity)
    }

    /// The unit of the quantity, unless it is a plain number.
    pub fn unit(&self) -> Option<&str> {
        self.quantity.as_ref().map(|(_, unit)| &**unit).filter(|unit| !unit.is_empty())
    }

    /// The amount as billed: rounded, and negative for a discount.
    pub fn amount(&self) -> Decimal {
        self.amount
    }
}

/// A charge that yields no line, with the reason. Only an explained run has them.
#[derive(Debug, Clone)]
pub struct Skipped {
    /// The would-be line, with no amount.
    pub line: Line,
    /// How many of the bill's lines come before it.
    pub position: usize,
}
