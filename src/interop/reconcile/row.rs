//! One row of a bill, with its numbers, its times and its currency.

use super::columns::{BillColumns, FieldSource};
use super::formats::BillField;
use super::result::{Basis, Mismatch, Reconciliation};
use super::{currency, footer};
use crate::base::diag::Code;
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{NO_ACCOUNT, Name, quote};
use crate::base::time::{Instant, Period, Zone};
use crate::base::units::currency::is_sign;
use crate::input::CURRENCY_SIGNS;
use crate::lang::schema::Fault;

/// The cells of one row, and the values that `parse` reads from them.
pub struct BillRow<'a> {
    pub columns: &'a BillColumns,
    cells: &'a [String],
    file: &'a Name,
    line: u64,
    pub cost: Option<Num>,
    pub price: Option<Num>,
    /// The quantity, and its unit as it is written.
    pub quantity: Option<(Num, &'a str)>,
    /// `Period::ALWAYS` if the row has no time, and a single instant if it has no end.
    pub span: Period,
    /// The currency of the cost. It is the tariff's unless the row names another.
    currency: &'a str,
    /// The currency of the price. Empty if the bill names none.
    pub price_currency: &'a str,
    /// The exchange rate from the price's currency to the cost's, if they differ.
    pub exchange: Option<Num>,
    /// The label of a row in an invoice's footer, such as `Tax`. Empty for other rows.
    pub label: &'a str,
    /// Whether the row's time is before the period of its invoice, where the bill states that period.
    pub is_late: bool,
}

impl<'a> BillRow<'a> {
    /// A row that is not parsed yet. `currency` is the tariff's, or empty.
    pub fn new(
        columns: &'a BillColumns,
        cells: &'a [String],
        (file, line): (&'a Name, u64),
        currency: &'a str,
    ) -> BillRow<'a> {
        let (cost, price, quantity, price_currency, exchange, is_late) = Default::default();
        let (span, label) = (Period::ALWAYS, footer::label(columns, cells).unwrap_or_default());
        BillRow {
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

    /// Whether the row has a charge in its own cell, and not from `--default`.
    pub fn names_charge(&self) -> bool {
        !self.columns.cell(BillField::Charge, self.cells).is_empty()
    }

    /// The text from `source`. This program's own CSV has a `'` before text that a spreadsheet would take for
    /// a formula, which is removed here.
    fn at(&self, source: &'a FieldSource) -> &'a str {
        let text = match source {
            FieldSource::Cell(place) => &self.cells[*place],
            FieldSource::Given(text) => text,
            FieldSource::Missing => "",
        };
        let is_guarded = |rest: &&str| {
            self.has(BillField::TariffUnit) && rest.starts_with(['=', '+', '-', '@', '\t', '\r'])
        };
        text.strip_prefix('\'').filter(is_guarded).unwrap_or(text)
    }

    pub fn text(&self, field: BillField) -> &'a str {
        self.at(&self.columns.sources[field as usize])
    }

    /// The value of one of the tariff's keys or fields.
    pub fn named(&self, name: &str) -> Option<&'a str> {
        Some(self.at(&self.columns.tariff_names.iter().find(|(known, _)| known == name)?.1))
            .filter(|text| !text.is_empty())
    }

    pub fn has(&self, field: BillField) -> bool {
        self.columns.has(field)
    }

    pub fn account(&self) -> Option<Name> {
        Some(self.text(BillField::Account))
            .filter(|name| !name.is_empty() && *name != NO_ACCOUNT)
            .map(Name::from)
    }

    /// The payer. It is ignored in this program's own exports, where it only repeats the account.
    pub fn payer(&self) -> Option<Name> {
        Some(self.text(BillField::Payer))
            .filter(|name| !name.is_empty() && self.columns.is_providers_own())
            .map(Name::from)
    }

    pub fn currency(&self) -> &'a str {
        self.currency
    }

    /// The file and the line of the row.
    pub fn place(&self) -> (Name, u64) {
        (self.file.clone(), self.line)
    }

    /// A mismatch that describes this row, without its amounts.
    pub fn mismatch(&self) -> Mismatch {
        let given = |field| Some(self.text(field)).filter(|text| !text.is_empty()).map(Name::from);
        Mismatch {
            place: Some(self.place()),
            account: self.account(),
            period: given(BillField::Time).map(|start| (start, given(BillField::End))),
            charge: given(BillField::Charge),
            sku: given(BillField::Sku),
            code: given(BillField::Code),
            description: given(BillField::Description),
            quantity: self.quantity.as_ref().map(|(quantity, unit)| (quantity.clone(), (*unit).into())),
            ..Mismatch::default()
        }
    }

    /// Pairs `fault` with the index of the cell of `field`, so that the reader can point at that cell.
    fn refuse(&self, field: BillField, fault: Fault) -> (usize, Fault) {
        (
            if let FieldSource::Cell(place) = self.columns.sources[field as usize] {
                place
            } else {
                usize::MAX
            },
            fault,
        )
    }

    /// The number in `field`, and what follows it in the cell: a quantity's unit, or a currency's code or
    /// sign.
    fn number(&self, field: BillField) -> Result<Option<(Num, &'a str)>, (usize, Fault)> {
        let (text, is_quantity) = (self.text(field), field == BillField::Quantity);
        let fits = |rest: &str| {
            rest.is_empty()
                || rest == self.text(BillField::Currency)
                || is_sign(rest)
                || if is_quantity {
                    rest.starts_with(char::is_alphabetic)
                } else {
                    crate::base::units::is_currency(rest)
                }
        };
        // If a cell has both a code and a sign, the code is kept, since it is more specific.
        let word = |rest: &'a str| match rest.trim_end_matches(CURRENCY_SIGNS).trim() {
            _ if !is_quantity && is_sign(rest.trim()) => rest.trim(),
            word => word,
        };
        match Num::parse_prefix(text).map(|(number, rest)| (number, word(rest))) {
            _ if text.is_empty() => Ok(None),
            Ok((number, rest)) if fits(rest) => Ok(Some((number, rest))),
            // A footer has its label, or a rate of tax, where other rows have numbers.
            _ if !self.label.is_empty() && [BillField::Price, BillField::Quantity].contains(&field) => {
                Ok(None)
            }
            _ => Err(self.refuse(
                field,
                Fault::new(
                    Code::BadNumber,
                    format!("{} is not a number", quote(text)),
                    "write one such as `0.25`, or leave the cell empty",
                ),
            )),
        }
    }

    fn time(&self, field: BillField, zone: &Zone) -> Result<Option<Instant>, (usize, Fault)> {
        let read = |text: &str| {
            zone.read(text)
                .map_err(|error| self.refuse(field, Fault::explained(Code::BadTime, error.explain(text))))
        };
        let is_label = |text: &str| !self.label.is_empty() && text.starts_with(char::is_alphabetic);
        Some(self.text(field)).filter(|text| !text.is_empty() && !is_label(text)).map(read).transpose()
    }

    /// Refuses a date with dots that was read month first by assumption. The format writes slashes, so such a
    /// file was saved again by a spreadsheet, which may have put the day first.
    fn check_date_order(&self) -> Result<(), (usize, Fault)> {
        let Some(written) = self.columns.written_time.map(|place| &self.cells[place]) else { return Ok(()) };
        let parts: Vec<_> =
            written.splitn(3, '.').take(2).map_while(|part| part.parse::<u8>().ok()).collect();
        match parts[..] {
            [first, second]
                if first != second
                    && self.text(BillField::Time).get(5..7) == Some(&format!("{first:02}")) =>
            {
                let message = format!("{} could have its day first or its month first", quote(written));
                let help = "say which: `--date-order dmy` or `--date-order mdy`";
                Err(self.refuse(BillField::Time, Fault::new(Code::Ambiguous, message, help)))
            }
            _ => Ok(()),
        }
    }

    /// Chooses the cost to check, where a row has one in the pricing currency and one in the invoice's.
    /// `wanted` is the tariff's currency, or empty.
    ///
    /// The cost in the pricing currency is used if it agrees with the invoice's at the row's exchange rate.
    /// If the tariff is in the pricing currency, the invoice's cost is otherwise converted back. In any other
    /// case the invoice's cost stays, and `exchange` gets the rate.
    pub fn choose_cost(
        &mut self,
        wanted: &'a str,
        result: &mut Reconciliation,
    ) -> Result<(), (usize, Fault)> {
        let number = |field| Ok(self.number(field)?.map(|(number, _)| number));
        let (rate, priced) =
            (number(BillField::Exchange)?.filter(Num::is_positive), number(BillField::PricingCost)?);
        let pricing = currency::resolve(self.text(BillField::PricingCurrency), self.price_currency);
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
        let chosen = match priced {
            _ if !wanted.is_empty() && !is_wanted => None,
            Some(priced) if fits(&priced) => {
                if let Some((cost, rate)) = self.cost.as_ref().zip(rate.as_ref()) {
                    result.note_drift(self.currency, cost, &(cost - &(&priced * rate)), 1);
                }
                Some(priced)
            }
            // The invoice's cost is right and the cost in the pricing currency is not, so the wrong one is
            // checked.
            Some(priced) if product.as_ref().is_some_and(fits) => Some(priced),
            _ => converted.filter(|_| is_wanted).map(|cost| cost.round_places(SHOWN_PLACES)),
        };
        match chosen {
            Some(cost) => (self.cost, self.currency) = (Some(cost), currency::resolve(pricing, wanted)),
            None => self.exchange = rate,
        }
        Ok(())
    }

    /// Parses the row's numbers, and its times if there is a `zone`. Returns the amount that is due, if the
    /// bill has a column for that beside the cost.
    pub fn parse(&mut self, basis: Basis, zone: Option<&Zone>) -> Result<Option<Num>, (usize, Fault)> {
        let (cost, billed) =
            (self.number(BillField::Cost)?, self.number(BillField::Billed)?.map(|(number, _)| number));
        let (in_cell, stated) = (cost.as_ref().map_or("", |(_, code)| *code), self.text(BillField::Currency));
        if !currency::agree(in_cell, stated) {
            let message = format!("this cost is in {in_cell}, and its row says {stated}");
            return Err(
                self.refuse(BillField::Cost, Fault::new(Code::BadNumber, message, "correct one of them"))
            );
        }
        let (columns, price) = (self.columns, self.number(BillField::Price)?);
        self.currency = [stated, &columns.cost_currency, in_cell]
            .into_iter()
            .fold(self.currency, |usual, named| currency::resolve(named, usual));
        self.price_currency =
            currency::resolve(price.as_ref().map_or("", |(_, code)| *code), &columns.price_currency);
        self.cost = billed
            .clone()
            .filter(|_| basis == Basis::Usage && columns.is_at_list_price)
            .or(cost.map(|(number, _)| number));
        self.price = price.map(|(number, _)| number);
        let is_our_export = basis != Basis::Arithmetic && self.has(BillField::TariffQuantity);
        let [quantity, unit] = if is_our_export {
            [BillField::TariffQuantity, BillField::TariffUnit]
        } else {
            [BillField::Quantity, BillField::Unit]
        };
        self.quantity = self.number(quantity)?.map(|(number, in_cell)| {
            (
                number,
                [in_cell, self.text(unit)].into_iter().find(|unit| !unit.is_empty()).unwrap_or(&columns.unit),
            )
        });
        if let Some((start, zone)) =
            zone.map(|zone| self.time(BillField::Time, zone)).transpose()?.flatten().zip(zone)
        {
            self.span =
                Period { start, end: self.time(BillField::End, zone)?.unwrap_or(start).max(start.next()) };
            self.is_late = self.time(BillField::InvoiceStart, zone)?.is_some_and(|invoiced| start < invoiced);
            self.check_date_order()?;
        }
        Ok(billed)
    }
}
