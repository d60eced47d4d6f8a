//! One line of a bill.

use std::sync::Arc;

use rust_decimal::Decimal;

use super::{Draw, ExplanationStep, LineItem};
use crate::base::text::Name;
use crate::base::time::{Calendar, Period};
use crate::base::units::Unit;
use crate::lang::ir::{Charge, Key};

/// A period with its start and end as text, formatted once for all its lines.
#[derive(Debug)]
pub struct BilledPeriod {
    pub period: Period,
    pub start: String,
    pub end: String,
    /// Whether the run bills only a part of the period.
    pub is_partial: bool,
}

/// One `by` key of a charge, with its value in a line.
#[derive(Debug, Clone)]
pub struct LineKey {
    pub name: Name,
    pub value: Name,
    /// The value as it is shown to people, such as the title of a choice.
    pub title: Name,
}

/// One charge for one account, period and set of keys.
#[derive(Debug, Clone, Copy)]
pub struct Line<'b> {
    pub(crate) account: &'b Option<Name>,
    pub(crate) period: &'b BilledPeriod,
    /// The part of the period that the line is for, if its charge changes inside the period.
    pub(crate) part: Option<&'b BilledPeriod>,
    pub(crate) charge: &'b Arc<Charge>,
    pub(crate) keys: &'b [LineKey],
    pub(crate) quantity: Option<(Decimal, &'b Name)>,
    pub(crate) amount: Decimal,
    /// False if the line only explains why its charge does not apply.
    pub(crate) is_billed: bool,
    /// What packs covered, which the line's quantity or amount leaves out. Each draw comes with the unit of
    /// its `covered`.
    pub(crate) prepaid: &'b [(Draw, Unit)],
    pub(crate) explanation: &'b [ExplanationStep],
    /// Empty unless the run asked for items.
    pub(crate) items: &'b [LineItem],
}

impl<'b> Line<'b> {
    /// The account, the period, the charge and the keys, as one line of text.
    pub(crate) fn heading(&self, calendar: &Calendar) -> String {
        let when_and_what = [calendar.label(self.period.period.start), self.charge.label()];
        let keys = self.keys.iter().map(|key| key.title.to_string());
        crate::base::text::join(
            self.account()
                .map(String::from)
                .into_iter()
                .chain(when_and_what)
                .chain(keys)
                .chain(self.part_label(calendar)),
            " · ",
        )
    }

    /// The line's value for the first key of its charge that `is_wanted` accepts.
    pub(crate) fn find_key(&self, is_wanted: fn(&Key) -> bool) -> Option<&'b LineKey> {
        self.keys.iter().zip(&self.charge.keys).find(|(_, key)| is_wanted(key)).map(|(own, _)| own)
    }

    /// Words for the part of the period that the line is for, such as "from 2026-01-16".
    pub(crate) fn part_label(&self, calendar: &Calendar) -> Option<String> {
        let part = self.part?.period;
        Some(match part.start == self.period.period.start {
            true => format!("before {}", calendar.zone.short(part.end)),
            false => format!("from {}", calendar.zone.short(part.start)),
        })
    }

    /// The account, if the rows have one.
    pub fn account(&self) -> Option<&'b str> {
        self.account.as_deref()
    }

    /// The name of the charge.
    pub fn charge(&self) -> &'b str {
        &self.charge.name
    }

    /// Each of the charge's `by` keys with its value.
    pub fn keys(&self) -> impl Iterator<Item = (&'b str, &'b str)> + use<'b> {
        self.keys.iter().map(|key| (&*key.name, &*key.value))
    }

    /// The first instant of the period, in RFC 3339 with the tariff's offset.
    pub fn period_start(&self) -> &'b str {
        &self.period.start
    }

    /// The first instant after the period, in RFC 3339 with the tariff's offset.
    pub fn period_end(&self) -> &'b str {
        &self.period.end
    }

    /// The quantity that `at` priced, to at most 12 places. `None` if the charge prices no quantity, or
    /// several.
    pub fn quantity(&self) -> Option<Decimal> {
        self.quantity.map(|(quantity, _)| quantity)
    }

    /// The unit of the quantity, unless it is a plain number.
    pub fn unit(&self) -> Option<&'b str> {
        self.quantity.map(|(_, unit)| &**unit).filter(|unit| !unit.is_empty())
    }

    /// The amount as billed: rounded, and negative for a discount.
    pub fn amount(&self) -> Decimal {
        self.amount
    }
}
