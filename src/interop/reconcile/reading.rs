//! Reads the files of a bill, and hands each row to a check.

use super::AuditOptions;
use super::columns::{self, BillColumns, FieldSource};
use super::footer::{self, InvoiceTotals};
use super::formats::BillField;
use super::result::{Basis, Reconciliation, UnpricedReason};
use super::row::BillRow;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Zone;
use crate::driver::RatingPlan;
use crate::input::{Source, SourceInfo, Vocabulary, each_table};
use crate::lang::ir::Tariff;

/// The names that a bill's columns can give values for: the keys of the charges, and the non-numeric fields.
fn names_in(tariff: &Tariff) -> Vec<String> {
    let fields =
        tariff.schema.fields.iter().filter(|field| field.number().is_none()).map(|field| &*field.name);
    distinct(tariff.key_names().into_iter().chain(fields).map(String::from))
}

/// Calls `take` with each row, apart from totals and rows outside the tariff's currency or the window. Rows
/// that are outside, or for which `take` returns a reason, are counted as unpriced.
pub fn read(
    options: &AuditOptions,
    sources: Vec<Source>,
    plan: Option<&RatingPlan>,
    result: &mut Reconciliation,
    take: &mut dyn FnMut(&BillRow, &mut Reconciliation) -> Result<(), UnpricedReason>,
) -> Result<(), Error> {
    let (tariff, basis, utc) = (plan.map(|plan| plan.job.tariff), result.basis, Zone::utc());
    let (tariff_names, currency) =
        tariff.map(|tariff| (names_in(tariff), tariff.currency.to_string())).unwrap_or_default();
    columns::check_names(options, &tariff_names)?;
    let guide = Vocabulary { is_title: &|title| columns::is_title(title, options), is_value: &|_| false };
    for source in sources {
        each_table(source, &options.hints, guide, &mut |stream| {
            let (file, info): (Name, _) =
                (stream.format.name.as_str().into(), SourceInfo::new("", &stream.format.style));
            let columns =
                &BillColumns::find(&file, &stream.format.header.texts(), options, basis, &tariff_names)?;
            if !columns.has(BillField::Time)
                && tariff.is_some_and(|tariff| tariff.versions.len() > 1)
                && basis == Basis::Tariff
            {
                let error = Diagnostic::new(
                    Code::BadColumn,
                    format!("`{file}` has no column for `time`, and the tariff's prices depend on it"),
                );
                return Err(error.with_help("add `--map time=COLUMN` or `--default time=2026-01-01`, or pin a version with `TARIFF@DATE`").into());
            }
            result.files.push((file.clone(), columns.format.map(|format| format.name)));
            // The known formats have their times in UTC.
            let zone = plan
                .map(|RatingPlan { input, .. }| if columns.format.is_some() { &utc } else { &input.zone });
            let (mut sums, mut last_currency) = (InvoiceTotals::default(), String::new());
            let is_footer = |cells: &[String]| footer::label(columns, cells).is_some();
            let stream = stream.with_layout(columns.format.and_then(|format| format.date_order), &is_footer);
            let remainder = stream.read(&columns.read, columns.time_column, &mut |line, cells| {
                let mut row = BillRow::new(columns, cells, (&file, info.line(line)), &currency);
                let billed = row.parse(basis, zone)?;
                if !sums.add(&row, cells) {
                    return Ok(());
                }
                row.currency().clone_into(&mut last_currency);
                result.check_amount_due(&row, billed.as_ref());
                row.choose_cost(&currency, result)?;
                result.count(&row);
                let outcome = match plan {
                    Some(_) if !row.currency().eq_ignore_ascii_case(&currency) => {
                        Err(format!("not in {currency}, the tariff's currency").into())
                    }
                    Some(RatingPlan { job, .. }) if row.span.overlap(job.window).is_empty() => {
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
            result.diagnostics.append(&mut sums.notes);
            // Totals cannot be checked once `--where` has filtered rows out.
            if let (FieldSource::Cell(place), 0) =
                (&columns.sources[BillField::Cost as usize], remainder.unwanted)
            {
                let amount = |(line, cells): &(u64, Vec<String>)| {
                    Some((info.line(*line), Num::parse_prefix(&cells[*place]).ok()?.0))
                };
                sums.totals.extend(remainder.totals.iter().filter_map(amount));
                result.diagnostics.extend(sums.check(&file, &result.tolerance(&last_currency)));
            }
            Ok(())
        })?;
    }
    Ok(())
}
