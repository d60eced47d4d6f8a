//! The rows of a bill, one at a time.

use super::columns::{self, Columns, Origin, Role};
use super::tally::{Basis, Mismatch, Reason, Reconciliation};
use super::{Audit, currency};
use crate::diag::{Code, Diagnostic, Error};
use crate::input::{CURRENCY_SIGNS, Guide, Source, SourceInfo, each_table};
use crate::ir::Tariff;
use crate::lists::distinct;
use crate::num::Num;
use crate::rate::Plan;
use crate::text::{NO_ACCOUNT, Name, count, fold, quote};
use crate::time::{Instant, Period, Zone};
use crate::usage::Fault;

const TAXES: [&str; 4] = ["tax", "taxes", "vat", "gst"];
const CREDITS: [&str; 4] = ["credit", "refund", "discount", "negation"];

pub struct Row<'a> {
    columns: &'a Columns,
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
}

impl<'a> Row<'a> {
    fn at(&self, origin: &'a Origin) -> &'a str {
        match origin {
            Origin::Cell(place) => &self.cells[*place],
            Origin::Given(text) => text,
            Origin::Missing => "",
        }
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

    pub fn currency(&self) -> &'a str {
        self.currency
    }

    pub fn place(&self) -> (Name, u64) {
        (self.file.clone(), self.line)
    }

    /// Refuses a row that no tariff's price applies to.
    pub fn check_category(&self) -> Result<(), Reason> {
        let (category, is_tax) =
            (self.text(Role::Category), |word: &str| TAXES.contains(&fold(word).as_str()));
        let is_kind = |word: &str| is_tax(word) || CREDITS.contains(&fold(word).trim_end_matches('s'));
        let words =
            |role| self.text(role).split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        // A name such as `Credit card API` is no credit, if it has a quantity and costs something.
        let is_paid_use = self.quantity.is_some() && self.cost.as_ref().is_some_and(Num::is_positive);
        let is_bare = self.quantity.is_none() && self.text(Role::Charge).is_empty();
        let is_apart = is_kind(category)
            || words(Role::Category).any(is_tax)
            || (!is_paid_use && CREDITS.iter().any(|word| fold(category).contains(word)))
            || (is_bare && words(Role::Description).any(is_kind));
        match is_apart {
            true => Err("tax, a credit, a refund or a discount".into()),
            false => Ok(()),
        }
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
                || currency::is_sign(rest)
                || if is_quantity {
                    rest.starts_with(char::is_alphabetic)
                } else {
                    crate::units::is_currency(rest)
                }
        };
        // A code says more than a sign beside it.
        let word = |rest: &'a str| match rest.trim_end_matches(CURRENCY_SIGNS).trim() {
            "" if !is_quantity => rest.trim(),
            word => word,
        };
        match Num::parse_prefix(text).map(|(number, rest)| (number, word(rest))) {
            _ if text.is_empty() => Ok(None),
            Ok((number, rest)) if fits(rest) => Ok(Some((number, rest))),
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
        Some(self.text(role)).filter(|text| !text.is_empty()).map(read).transpose()
    }

    /// Gives what is due, where that is not its cost.
    fn parse(&mut self, basis: Basis, zone: Option<&Zone>) -> Result<Option<Num>, (usize, Fault)> {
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
        self.cost = billed.clone().filter(|_| basis == Basis::Usage).or(cost.map(|(number, _)| number));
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
        }
        Ok(billed)
    }
}

/// The keys of a tariff's charges, and the fields that they may come from.
fn names_in(tariff: &Tariff) -> Vec<String> {
    let fields =
        tariff.schema.fields.iter().filter(|field| field.number().is_none()).map(|field| &*field.name);
    distinct(tariff.key_names().into_iter().chain(fields).map(String::from))
}

/// A row that `take` refuses counts as unpriced.
pub fn read(
    audit: &Audit,
    sources: Vec<Source>,
    plan: Option<&Plan>,
    result: &mut Reconciliation,
    take: &mut dyn FnMut(&Row, &mut Reconciliation) -> Result<(), Reason>,
) -> Result<(), Error> {
    let (tariff, basis, utc) = (plan.map(|(job, _)| job.tariff), result.basis, Zone::utc());
    let (others, currency) =
        tariff.map(|tariff| (names_in(tariff), tariff.currency.to_string())).unwrap_or_default();
    columns::check_names(audit, &others)?;
    let mut above_list = (0u64, None);
    let guide = Guide { is_title: &|title| columns::is_title(title, audit), is_value: &|_| false };
    for source in sources {
        each_table(source, &audit.hints, guide, &mut |stream| {
            let (file, info): (Name, _) =
                (stream.format.name.as_str().into(), SourceInfo::new("", &stream.format.style));
            let columns = &Columns::find(&file, &stream.format.header.texts(), audit, basis, &others)?;
            if !columns.has(Role::Time)
                && tariff.is_some_and(|tariff| tariff.versions.len() > 1)
                && basis == Basis::Tariff
            {
                let error = Diagnostic::new(
                    Code::BadColumn,
                    format!("`{file}` has no column for `time`, and the tariff's prices depend on it"),
                );
                return Err(error.with_help("add `--map time=COLUMN` or `--default time=2026-01-01`, or pin a version with `TARIFF@DATE`").into());
            }
            result.files.push((file.clone(), columns.format));
            let zone = plan.map(|(_, run)| if columns.format.is_some() { &utc } else { &run.zone });
            let mut sum = Num::ZERO;
            let remainder = stream.read(&columns.read, columns.dated, &mut |line, cells| {
                let (cost, price, quantity) = Default::default();
                let mut row = Row {
                    columns,
                    cells,
                    file: &file,
                    line: info.line(line),
                    cost,
                    price,
                    quantity,
                    span: Period::ALWAYS,
                    currency: &currency,
                    price_currency: "",
                };
                let billed = row.parse(basis, zone)?;
                if billed.zip(row.cost.as_ref()).is_some_and(|(billed, cost)| {
                    billed > *cost && !cost.is_negative() && !result.accepts(&billed, cost)
                }) {
                    above_list = (above_list.0 + 1, above_list.1.take().or(Some(row.place())));
                }
                result.count(&row);
                row.cost.iter().for_each(|cost| sum += cost);
                let outcome = match plan {
                    Some(_) if !row.currency().eq_ignore_ascii_case(&currency) => {
                        Err(format!("not in {currency}, the tariff's currency").into())
                    }
                    Some((job, _)) if row.span.overlap(job.window).is_empty() => {
                        Err("outside `--from` and `--to`".into())
                    }
                    _ => take(&row, result),
                };
                outcome.err().into_iter().for_each(|reason| {
                    result.leave_unpriced(
                        reason,
                        row.place(),
                        row.currency(),
                        (1, &row.cost.clone().unwrap_or_default()),
                    )
                });
                Ok(())
            })?;
            result.left_out += remainder.unwanted;
            result.diagnostics.extend(remainder.notes);
            if let (Origin::Cell(place), 0) = (&columns.roles[Role::Cost as usize], remainder.unwanted) {
                let amount = |(line, cells): &(u64, Vec<String>)| {
                    Some((info.line(*line), Num::parse_prefix(&cells[*place]).ok()?.0))
                };
                check_totals(
                    &file,
                    &Vec::from_iter(remainder.totals.iter().filter_map(amount)),
                    &sum,
                    result,
                );
            }
            Ok(())
        })?;
    }
    if let (rows, Some((file, line))) = above_list {
        let warning = Diagnostic::new(
            Code::Unchecked,
            format!("`BilledCost` is above `ListCost` on {}, first at {file}:{line}", count(rows, "row")),
        );
        result
            .diagnostics
            .push(warning.with_help("only `ListCost` was checked: `--map cost=BilledCost` checks the other"));
    }
    Ok(())
}

/// Of a subtotal and a total, one must be the sum of the rows.
fn check_totals(file: &str, totals: &[(u64, Num)], sum: &Num, result: &mut Reconciliation) {
    if let Some((line, total)) =
        totals.last().filter(|_| !totals.iter().any(|(_, own)| result.accepts(own, sum)))
    {
        let message = format!("the total at {file}:{line} is {total}, and the rows above it add up to {sum}");
        let help = "look for rows that are missing, and for tax that only the total has";
        result.diagnostics.push(Diagnostic::new(Code::Unchecked, message).with_help(help));
    }
}
