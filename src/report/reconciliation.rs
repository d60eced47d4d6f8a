//! The result of reconciling a provider's bill, for readers and for programs.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::diagnostics::DiagnosticJson;
use super::json::{versioned, write_document};
use super::numbers::{money, plain, signed};
use super::page::{Align, ListItem, PageBlock, ReportPage, ReportTable};
use crate::base::diag::reworded;
use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::{Name, count, file_name, join, list, with_thousands};
use crate::interop::reconcile::{Basis, Mismatch, Reconciliation};

/// The most characters shown of what a mismatch is for.
const MAX_SUBJECT_CHARS: usize = 48;

pub fn page(result: &Reconciliation) -> ReportPage {
    let file = |(name, format): &(Name, Option<&str>)| {
        format!("{name}{}", format.map(|format| format!(" ({format})")).unwrap_or_default())
    };
    let tariff = result.tariff.as_deref().unwrap_or_default();
    let basis = match result.basis {
        Basis::Arithmetic => "Quantity × unit price against the cost".into(),
        Basis::Tariff => format!("Its quantities at the prices of {tariff}"),
        Basis::Usage => format!("Against the usage, rated with {tariff}"),
    };
    let mut blocks = vec![PageBlock::Text(verdict(result)), PageBlock::Table(totals(result))];
    if !result.mismatches.is_empty() {
        blocks.extend([
            PageBlock::Heading("Mismatches, largest first".into()),
            PageBlock::Table(mismatches(result)),
        ]);
        let hidden = result.found - result.mismatches.len() as u64;
        blocks.extend((hidden > 0).then(|| {
            PageBlock::Text(
                reworded(&format!("{} more are not shown; `--all` shows everything.", number(hidden)))
                    .into_owned(),
            )
        }));
    }
    let reasons = result.reasons.iter().map(|(reason, own)| ListItem {
        text: format!("{}: {} (first at {})", count(own.rows, "row"), reworded(reason), place(&own.first)),
        details: Vec::new(),
    });
    blocks.extend(
        (result.unpriced > 0)
            .then(|| [PageBlock::Heading("Unpriced".into()), PageBlock::Items(reasons.collect())])
            .into_iter()
            .flatten(),
    );
    ReportPage {
        title: format!("Reconciliation of {}", list(result.files.iter().map(file), "and")),
        subtitle: vec![format!("{basis}, within {}.", tolerances(result))],
        blocks,
    }
}

/// The tolerances in words, such as `0.01`, or `1 JPY and 0.01 USD`.
fn tolerances(result: &Reconciliation) -> String {
    let (least, codes) = (result.least_tolerance(), result.totals.keys());
    match codes.clone().all(|code| result.tolerance(code) == least) {
        true => plain(&least),
        false => list(
            codes.map(|code| format!("{} {code}", plain(&result.tolerance(code))).trim().to_owned()),
            "and",
        ),
    }
}

fn number(count: u64) -> String {
    with_thousands(&count.to_string())
}

fn place((file, line): &(Name, u64)) -> String {
    format!("{}:{line}", file_name(file))
}

fn shown(amount: &Num) -> Num {
    amount.round_places(SHOWN_PLACES)
}

/// The sentence that counts the rows that matched and did not.
fn verdict(result: &Reconciliation) -> String {
    let (read, checks) = (
        count(result.rows, "row"),
        format!("{} matched, {} mismatched", number(result.matched), number(result.mismatched)),
    );
    let left_out = match result.left_out {
        0 => String::new(),
        rows => reworded(&format!(" `--where` leaves out {} more.", number(rows))).into_owned(),
    };
    match result.basis {
        Basis::Usage => format!(
            "{read}, {} unpriced. {}: {checks}.{left_out}",
            number(result.unpriced),
            count(result.matched + result.mismatched, "comparison")
        ),
        _ => format!("{read}: {checks}, {} unpriced.{left_out}", number(result.unpriced)),
    }
}

fn totals(result: &Reconciliation) -> ReportTable {
    let amounts = ["Billed", "Overcharge", "Undercharge", "Within tolerance", "Unpriced"]
        .map(|title| (title, Align::Decimal));
    let mut grid = ReportTable::new([("Currency", Align::Left)].into_iter().chain(amounts));
    for (currency, own) in &result.totals {
        let usual = [&own.billed, &own.overcharge, &own.undercharge].map(|amount| money(&shown(amount)));
        let others = [(&own.drift, signed as fn(&Num) -> String), (&own.unpriced, money)];
        grid.row([currency.to_string()].into_iter().chain(usual).chain(others.map(|(amount, show)| {
            if shown(amount).is_zero() { String::new() } else { show(&shown(amount)) }
        })));
    }
    grid
}

/// What a mismatch is for: its charge and keys, or else what the bill calls it.
fn subject(own: &Mismatch) -> String {
    let text = match (&own.charge, own.code.as_ref().filter(|_| own.keys.is_empty())) {
        (Some(charge), None) => {
            join([charge].into_iter().chain(own.keys.iter().map(|(_, value)| value)), " · ")
        }
        (charge, code) => own
            .description
            .as_ref()
            .or(code)
            .or(own.sku.as_ref())
            .or(charge.as_ref())
            .map(Name::to_string)
            .unwrap_or_default(),
    };
    text.char_indices().nth(MAX_SUBJECT_CHARS).map_or(text.clone(), |(cut, _)| format!("{}…", &text[..cut]))
}

fn mismatches(result: &Reconciliation) -> ReportTable {
    let mut grid = ReportTable::new([
        ("Row", Align::Left),
        ("Account", Align::Left),
        ("From", Align::Left),
        ("For", Align::Left),
        ("Billed", Align::Decimal),
        ("Expected", Align::Decimal),
        ("Difference", Align::Change),
        ("", Align::Left),
        ("Likely cause", Align::Left),
    ]);
    for own in &result.mismatches {
        let row = own
            .place
            .as_ref()
            .map(|first| if result.files.len() > 1 { place(first) } else { first.1.to_string() });
        let start = own
            .period
            .as_ref()
            .map(|(start, _)| start.get(..16).unwrap_or(start).replace('T', " ").replace(" 00:00", ""));
        let is_own_row = result.basis == Basis::Arithmetic;
        grid.row([
            row.unwrap_or_default()
                + &if own.rows > 1 { format!(" +{}", own.rows - 1) } else { String::new() },
            own.account.as_deref().filter(|_| !is_own_row).unwrap_or_default().into(),
            start.filter(|_| !is_own_row).unwrap_or_default(),
            subject(own),
            money(&shown(&own.billed)),
            money(&shown(&own.expected)),
            signed(&shown(&own.difference())),
            if result.totals.len() > 1 { own.currency.to_string() } else { String::new() },
            own.cause.as_ref().map(|cause| reworded(&cause.text).into_owned()).unwrap_or_default(),
        ]);
    }
    grid
}

/// The reconciliation as a JSON document.
pub fn document(result: &Reconciliation) -> impl Serialize + use<> {
    let named = |code: &Name| Some(code.to_string()).filter(|code| !code.is_empty());
    let totals = result.totals.iter().map(|(currency, own)| {
        json!({
            "currency": named(currency), "billed": plain(&own.billed), "overcharge": plain(&own.overcharge), "undercharge": plain(&own.undercharge),
            "within_tolerance": plain(&own.drift), "unpriced": plain(&own.unpriced), "tolerance": plain(&result.tolerance(currency)),
        })
    });
    let mismatch = |own: &Mismatch| {
        // Without a tariff, times are not read, and may be in any notation.
        let period = own.period.as_ref().filter(|_| result.basis != Basis::Arithmetic);
        json!({
            "file": own.place.as_ref().map(|(file, _)| &**file), "line": own.place.as_ref().map(|(_, line)| line), "rows": own.rows,
            "account": own.account.as_deref(), "period_start": period.map(|(start, _)| &**start), "period_end": period.and_then(|(_, end)| end.as_deref()),
            "charge": own.charge.as_deref(), "keys": own.keys.iter().map(|(name, value)| (name.to_string(), json!(**value))).collect::<Map<_, _>>(),
            "sku": own.sku.as_deref(), "code": own.code.as_deref(), "description": own.description.as_deref(),
            "quantity": own.quantity.as_ref().map(|(quantity, _)| plain(quantity)), "unit": own.quantity.as_ref().and_then(|(_, unit)| named(unit)),
            "currency": named(&own.currency), "billed": plain(&own.billed), "expected": plain(&own.expected), "difference": plain(&own.difference()),
            "cause": own.cause.as_ref().map(|cause| cause.kind), "explanation": own.cause.as_ref().map(|cause| reworded(&cause.text)),
        })
    };
    let reasons = result.reasons.iter().map(|(reason, own)| json!({ "reason": reworded(reason), "rows": own.rows, "file": *own.first.0, "line": own.first.1 }));
    let body = json!({
        "matched": result.matched, "mismatched": result.mismatched, "unpriced": result.unpriced,
        "rows": { "read": result.rows + result.left_out, "left_out": result.left_out },
        "tolerance": plain(&result.least_tolerance()),
        "totals": totals.collect::<Vec<Value>>(),
        "mismatches": result.mismatches.iter().map(mismatch).collect::<Vec<Value>>(),
        "not_listed": result.found - result.mismatches.len() as u64,
        "reasons": reasons.collect::<Vec<Value>>(),
        "diagnostics": result.diagnostics.iter().map(DiagnosticJson::from).collect::<Vec<_>>(),
    });
    versioned(body)
}

pub fn write_json(out: &mut dyn Write, result: &Reconciliation) -> io::Result<()> {
    write_document(out, &document(result))
}
