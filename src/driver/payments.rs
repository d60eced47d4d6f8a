//! Reads the payments of a ledger, and amounts of money that the user types.

use std::collections::BTreeMap;

use super::flags::first_error;
use super::side_records::{number_field, read_records, text_field};
use super::{RatingPlan, Source};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::{Name, count};
use crate::base::time::Instant;
use crate::lang::check::constant;
use crate::lang::ir::Tariff;
use crate::lang::schema::{Fault, Field, Schema, Slot, Value};

/// The time and the amount of each account's payments, in order of time.
pub type Payments = BTreeMap<Option<Name>, Vec<(Instant, Num)>>;

/// A field for amounts in the tariff's currency, which also accepts the other currencies of the latest
/// version.
fn amount_field(tariff: &Tariff, name: &str) -> Field {
    number_field(
        name,
        &tariff.currency,
        &tariff.versions.last().map(|version| version.units.clone()).unwrap_or_default(),
    )
}

/// Parses an amount of money that the user typed. A bare number is in the tariff's currency.
pub fn parse_amount(tariff: &Tariff, name: &str, text: &str) -> Result<Num, Diagnostic> {
    let field = amount_field(tariff, name);
    let units = field.number().map(|number| number.units.clone()).unwrap_or_default();
    match field
        .accept(&constant(name, text, &units).map_err(first_error)?, None)
        .map_err(|fault| fault.diagnostic())?
    {
        Value::Number(amount) => Ok(amount),
        _ => Err(Diagnostic::internal("an amount of money is a number")),
    }
}

/// Reads the payments that lie within the dates of the run, and adds the diagnostics of the files to the
/// plan.
pub fn read_payments(
    RatingPlan { job, input }: &mut RatingPlan,
    sources: Vec<Source>,
) -> Result<Payments, Error> {
    let (mut payments, schema) = (
        Payments::new(),
        Schema {
            fields: vec![amount_field(job.tariff, "amount"), text_field("currency")],
            ..Schema::default()
        },
    );
    for source in sources {
        let columns = "the columns of payments are `time`, `amount` and perhaps `account` and `id`";
        let notes = read_records(source, &schema, input, columns, |record| {
            let (batch, refuse) =
                (record.batch, |code, message, help| Err((Slot::Field(0), Fault::new(code, message, help))));
            if let Some(other) =
                record.text(1).filter(|own| !own.eq_ignore_ascii_case(&job.tariff.currency.to_string()))
            {
                let message = format!(
                    "this payment is in {}, and the tariff in {}",
                    crate::base::text::quote(&other),
                    job.tariff.currency
                );
                return Err((
                    Slot::Field(1),
                    Fault::new(Code::UnitMismatch, message, "give the amount that was credited"),
                ));
            }
            match batch.value(0, record.index) {
                Some(Value::Number(amount)) if amount.is_negative() => refuse(
                    Code::Negative,
                    "this payment is negative",
                    "a payment adds to the balance; take a refund off the payment that it undoes",
                ),
                Some(Value::Number(amount)) => {
                    payments
                        .entry(batch.account(record.index))
                        .or_default()
                        .push((batch.starts[record.index], amount));
                    Ok(())
                }
                _ => refuse(Code::MissingValue, "this payment has no `amount`", columns),
            }
        })?;
        input.notes.extend(notes);
    }
    let all: usize = payments.values().map(Vec::len).sum();
    payments.values_mut().for_each(|own| own.retain(|(time, _)| job.window.contains(*time)));
    payments.values_mut().for_each(|own| own.sort());
    let outside = all - payments.values().map(Vec::len).sum::<usize>();
    let note = || {
        Diagnostic::new(
            Code::UnusedRows,
            format!("the dates of the run leave out {}", count(outside, "payment")),
        )
    };
    input.notes.extend((outside > 0).then(note));
    Ok(payments)
}
