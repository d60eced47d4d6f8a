//! One row of a bill, with its numbers, its times and its currency.

use super::columns::{Columns, Origin};
use super::formats::Role;
use super::tally::{Basis, Mismatch, Reconciliation};
use super::{currency, footer};
use crate::base::diag::Code;
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{NO_ACCOUNT, Name, quote};
use crate::base::time::{Instant, Period, Zone};
use crate::base::units::currency::is_sign;
use crate::input::CURRENCY_SIGNS;
use crate::lang::schema::Fault;

pub struct Row<'a> {
    pub columns: &'a Columns,
    cells: &'a [String],
    file: &'a Name,
    line: u64,
    pub cost: Option<Num>,
    pub price: Option<Num>,
    /// With its unit as it is written.
    pub quantity: Option<(Num, &'a str)>,
    /// All time if the bill has no dates, and an instant if it has no ends.
    pub span: Period,
    /// The tariff's, until the row names another.
    currency: &'a str,
    /// Empty if the price names none.
    pub price_currency: &'a str,
    /// What one of the price's currency is in the cost's, if they differ.
    pub exchange: Option<Num>,
    /// The words of a row in an invoice's footer, such as `Tax`.
    pub label: &'a str,
    /// Its time lies before the period of its invoice, if the bill has that.
    pub is_late: bool,
}

impl<'a> Row<'a> {
    /// One that is not parsed yet. `currency` is the tariff's.
    pub fn new(
        columns: &'a Columns,
        cells: &'a [String],
        (file, line): (&'a Name, u64),
        currency: &'a str,
    ) -> Row<'a> {
        let (cost, price, quantity, price_currency, exchange, is_late) = Default::default();
        let (span, label) = (Period::ALWAYS, footer::label(columns, cells).unwrap_or_default());
        Row {
            columns,
            cells,
            file,
            line,
            cost,
            price,
            quantity,
            span,
            currency,
            price_currency,
            exchange,
            label,
            is_late,
        }
    }

    /// Whether the row itself names a charge, and not a `--default`.
    pub fn names_charge(&self) -> bool {
        !self.columns.cell(Role::Charge, self.cells).is_empty()
    }

    /// This program's own CSV has a `'` before text that a spreadsheet would take for a formula.
    fn at(&self, origin: &'a Origin) -> &'a str {
        let text = match origin {
            Origin::Cell(place) => &self.cells[*place],
            Origin::Given(text) => text,
            Origin::Missing => "",
        };
        let is_guarded =
            |rest: &&str| self.has(Role::OwnUnit) && rest.starts_with(['=', '+', '-', '@', '\t', '\r']);
        text.strip_prefix('\'').filter(is_guarded).unwrap_or(text)
    }

    pub fn text(&self, role: Role) -> &'a str {
        self.at(&self.columns.roles[role as usize])
    }

    /// The value of one of the tariff's keys or fields.
    pub fn named(&self, name: &str) -> Option<&'a str> {
        Some(self.at(&self.columns.others.iter().find(|(own, _)| own == name)?.1))
            .filter(|text| !text.is_empty())
    }

    pub fn has(&self, role: Role) -> bool {
        self.columns.has(role)
    }

    pub fn account(&self) -> Option<Name> {
        Some(self.text(Role::Account)).filter(|name| !name.is_empty() && *name != NO_ACCOUNT).map(Name::from)
    }

    /// In this program's own exports it is the account, which says nothing.
    pub fn payer(&self) -> Option<Name> {
        Some(self.text(Role::Payer))
            .filter(|name| !name.is_empty() && self.columns.lists_tiers())
            .map(Name::from)
    }

    pub fn currency(&self) -> &'a str {
        self.currency
    }

    pub fn place(&self) -> (Name, u64) {
        (self.file.clone(), self.line)
    }

    pub fn mismatch(&self) -> Mismatch {
        let own = |role| Some(self.text(role)).filter(|text| !text.is_empty()).map(Name::from);
        Mismatch {
            place: Some(self.place()),
            account: self.account(),
            period: own(Role::Time).map(|start| (start, own(Role::End))),
            charge: own(Role::Charge),
            sku: own(Role::Sku),
            code: own(Role::Code),
            description: own(Role::Description),
            quantity: self.quantity.as_ref().map(|(quantity, unit)| (quantity.clone(), (*unit).into())),
            ..Mismatch::default()
        }
    }

    fn refuse(&self, role: Role, fault: Fault) -> (usize, Fault) {
        (if let Origin::Cell(place) = self.columns.roles[role as usize] { place } else { usize::MAX }, fault)
    }

    /// With what follows it in its cell: a quantity's unit, or a currency's code or sign.
    fn number(&self, role: Role) -> Result<Option<(Num, &'a str)>, (usize, Fault)> {
        let (text, is_quantity) = (self.text(role), role == Role::Quantity);
        let fits = |rest: &str| {
            rest.is_empty()
                || rest == self.text(Role::Currency)
                || is_sign(rest)
                || if is_quantity {
                    rest.starts_with(char::is_alphabetic)
                } else {
                    crate::base::units::is_currency(rest)
                }
        };
        // A code says more than a sign beside it.
        let word = |rest: &'a str| match rest.trim_end_matches(CURRENCY_SIGNS).trim() {
            _ if !is_quantity && is_sign(rest.trim()) => rest.trim(),
            word => word,
        };
        match Num::parse_prefix(text).map(|(number, rest)| (number, word(rest))) {
            _ if text.is_empty() => Ok(None),
            Ok((number, rest)) if fits(rest) => Ok(Some((number, rest))),
            // A footer has its label, or a rate of tax, where other rows have numbers.
            _ if !self.label.is_empty() && [Role::Price, Role::Quantity].contains(&role) => Ok(None),
            _ => Err(self.refuse(
                role,
                Fault::new(
                    Code::BadNumber,
                    format!("{} is not a number", quote(text)),
                    "write one such as `0.25`, or leave the cell empty",
                ),
            )),
        }
    }

    fn time(&self, role: Role, zone: &Zone) -> Result<Option<Instant>, (usize, Fault)> {
        let read = |text: &str| {
            zone.read(text)
                .map_err(|error| self.refuse(role, Fault::explained(Code::BadTime, error.explain(text))))
        };
        let is_label = |text: &str| !self.label.is_empty() && text.starts_with(char::is_alphabetic);
        Some(self.text(role)).filter(|text| !text.is_empty() && !is_label(text)).map(read).transpose()
    }

    /// A format writes its dates with slashes. One with points has been saved again, in an order of its own.
    fn check_date_order(&self) -> Result<(), (usize, Fault)> {
        let Some(written) = self.columns.written_time.map(|place| &self.cells[place]) else { return Ok(()) };
        let parts: Vec<_> =
            written.splitn(3, '.').take(2).map_while(|part| part.parse::<u8>().ok()).collect();
        match parts[..] {
            [first, second]
                if first != second && self.text(Role::Time).get(5..7) == Some(&format!("{first:02}")) =>
            {
                let message = format!("{} could have its day first or its month first", quote(written));
                let help = "say which: `--date-order dmy` or `--date-order mdy`";
                Err(self.refuse(Role::Time, Fault::new(Code::Ambiguous, message, help)))
            }
            _ => Ok(()),
        }
    }

    /// Of a cost in the currency of its prices and in that of the invoice, keeps the one to check. `wanted` is the tariff's.
    pub fn settle_exchange(
        &mut self,
        wanted: &'a str,
        result: &mut Reconciliation,
    ) -> Result<(), (usize, Fault)> {
        let number = |role| Ok(self.number(role)?.map(|(number, _)| number));
        let (rate, priced) = (number(Role::Exchange)?.filter(Num::is_positive), number(Role::PricingCost)?);
        let pricing = currency::settled(self.text(Role::PricingCurrency), self.price_currency);
        self.price_currency = pricing;
        if !pricing.is_empty() && !self.currency.is_empty() && currency::agree(pricing, self.currency) {
            self.cost = self.cost.take().or(priced);
            return Ok(());
        }
        let product =
            self.price.as_ref().zip(self.quantity.as_ref()).map(|(price, (count, _))| price * count);
        let converted = self.cost.as_ref().zip(rate.as_ref()).and_then(|(cost, rate)| cost.checked_div(rate));
        let fits = |amount: &Num| {
            let both = self.cost.as_ref().zip(rate.as_ref());
            both.is_none_or(|(cost, rate)| result.accepts(self.currency, cost, &(amount * rate)))
        };
        let is_wanted = !wanted.is_empty() && pricing.eq_ignore_ascii_case(wanted);
        let own = match priced {
            _ if !wanted.is_empty() && !is_wanted => None,
            Some(priced) if fits(&priced) => {
                if let Some((cost, rate)) = self.cost.as_ref().zip(rate.as_ref()) {
                    result.note_drift(self.currency, cost, &(cost - &(&priced * rate)), 1);
                }
                Some(priced)
            }
            // The invoice has the right amount, and the other column does not.
            Some(priced) if product.as_ref().is_some_and(fits) => Some(priced),
            _ => converted.filter(|_| is_wanted).map(|cost| cost.round_places(SHOWN_PLACES)),
        };
        match own {
            Some(cost) => (self.cost, self.currency) = (Some(cost), currency::settled(pricing, wanted)),
            None => self.exchange = rate,
        }
        Ok(())
    }

    /// Gives what is due, where that is not its cost.
    pub fn parse(&mut self, basis: Basis, zone: Option<&Zone>) -> Result<Option<Num>, (usize, Fault)> {
        let (cost, billed) = (self.number(Role::Cost)?, self.number(Role::Billed)?.map(|(number, _)| number));
        let (own, stated) = (cost.as_ref().map_or("", |(_, code)| *code), self.text(Role::Currency));
        if !currency::agree(own, stated) {
            let message = format!("this cost is in {own}, and its row says {stated}");
            return Err(self.refuse(Role::Cost, Fault::new(Code::BadNumber, message, "correct one of them")));
        }
        let (columns, price) = (self.columns, self.number(Role::Price)?);
        self.currency = [stated, &columns.cost_currency, own]
            .into_iter()
            .fold(self.currency, |usual, own| currency::settled(own, usual));
        self.price_currency =
            currency::settled(price.as_ref().map_or("", |(_, code)| *code), &columns.price_currency);
        self.cost = billed
            .clone()
            .filter(|_| basis == Basis::Usage && columns.is_at_list_price)
            .or(cost.map(|(number, _)| number));
        self.price = price.map(|(number, _)| number);
        let is_own = basis != Basis::Arithmetic && self.has(Role::OwnQuantity);
        let [quantity, unit] =
            if is_own { [Role::OwnQuantity, Role::OwnUnit] } else { [Role::Quantity, Role::Unit] };
        self.quantity = self.number(quantity)?.map(|(number, own)| {
            (
                number,
                [own, self.text(unit)].into_iter().find(|unit| !unit.is_empty()).unwrap_or(&columns.unit),
            )
        });
        if let Some((start, zone)) =
            zone.map(|zone| self.time(Role::Time, zone)).transpose()?.flatten().zip(zone)
        {
            self.span = Period { start, end: self.time(Role::End, zone)?.unwrap_or(start).max(start.next()) };
            self.is_late = self.time(Role::InvoiceStart, zone)?.is_some_and(|own| start < own);
            self.check_date_order()?;
        }
        Ok(billed)
    }
}
