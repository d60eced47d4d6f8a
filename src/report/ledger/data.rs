//! A ledger as JSON and as CSV.

use std::io::{self, Write};

use serde::Serialize;

use super::to_pay;
use crate::base::num::Num;
use crate::base::time::Instant;
use crate::engine::ledger::{AccountStatement, Event, EventKind, Ledger, LedgerEntry};
use crate::report::bill::RowsJson;
use crate::report::bill::packs::{PackJson, packs_json};
use crate::report::csv::csv_text;
use crate::report::diagnostics::DiagnosticJson;
use crate::report::json::{JsonArray, versioned, write_document_with_list};
use crate::report::numbers::plain;

/// The figures of one account, or their sums over all accounts.
#[derive(Serialize)]
struct BalanceSums {
    opening_balance: String,
    paid: String,
    charged: String,
    closing_balance: String,
    accrued: String,
    uncharged: String,
}

fn sums(statements: &[AccountStatement]) -> BalanceSums {
    let sum = |part: fn(&AccountStatement) -> &Num| plain(&statements.iter().map(part).sum());
    BalanceSums {
        opening_balance: sum(|own| &own.opening),
        paid: sum(|own| &own.paid),
        charged: sum(|own| &own.charged),
        closing_balance: sum(|own| &own.closing.balance),
        accrued: sum(|own| &own.accrued),
        uncharged: sum(|own| &own.uncharged),
    }
}

#[derive(Serialize)]
struct AccountJson<'a> {
    account: Option<&'a str>,
    state: &'a str,
    #[serde(flatten)]
    sums: BalanceSums,
    pace: Option<String>,
    not_billed: Vec<SuspensionJson<'a>>,
}

/// A time in which an account, or one of its resources, is not billed.
#[derive(Serialize)]
struct SuspensionJson<'a> {
    resource: Option<&'a str>,
    from: String,
    until: Option<String>,
}

#[derive(Serialize)]
struct EventJson<'a> {
    time: String,
    account: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    state: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    alert: Option<&'a str>,
    cause: &'a str,
    balance: String,
    resources: Vec<&'a str>,
    stops_billing: bool,
    for_good: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pay_more_than: Option<String>,
}

#[derive(Serialize)]
struct EntryJson<'a> {
    account: Option<&'a str>,
    period_start: String,
    period_end: String,
    paid: String,
    charged: String,
    uncharged: String,
    balance: String,
    state: &'a str,
}

fn account<'a>(ledger: &Ledger, own: &'a AccountStatement) -> AccountJson<'a> {
    let zone = &ledger.bill.calendar.zone;
    let suspensions = own.suspensions.iter().map(|suspension| SuspensionJson {
        resource: suspension.resource.as_deref(),
        from: zone.rfc3339(suspension.span.start),
        until: (suspension.span.end != Instant::MAX).then(|| zone.rfc3339(suspension.span.end)),
    });
    AccountJson {
        account: own.account.as_deref(),
        state: own.state_at(ledger.span.end),
        sums: sums(std::slice::from_ref(own)),
        pace: own.pace.as_ref().map(plain),
        not_billed: suspensions.collect(),
    }
}

fn event<'a>(ledger: &Ledger, account: Option<&'a str>, event: &'a Event) -> EventJson<'a> {
    let stage = if let EventKind::Stage(stage) = &event.kind { Some(stage) } else { None };
    EventJson {
        time: ledger.bill.calendar.zone.rfc3339(event.time),
        account,
        state: (!event.is_alert()).then(|| event.name()),
        alert: event.is_alert().then(|| event.name()),
        cause: &event.cause,
        balance: plain(&event.balance),
        resources: event.resources.iter().map(|name| &**name).collect(),
        stops_billing: stage.is_some_and(|stage| stage.stops_billing || stage.is_final),
        for_good: stage.is_some_and(|stage| stage.is_final),
        pay_more_than: to_pay(event).filter(|_| event.time > ledger.span.end).as_ref().map(plain),
    }
}

fn entry<'a>(
    ledger: &Ledger,
    own: &'a AccountStatement,
    LedgerEntry { period, paid, charged, uncharged, balance }: &LedgerEntry,
) -> EntryJson<'a> {
    let zone = &ledger.bill.calendar.zone;
    EntryJson {
        account: own.account.as_deref(),
        period_start: zone.rfc3339(period.start),
        period_end: zone.rfc3339(period.end),
        paid: plain(paid),
        charged: plain(charged),
        uncharged: plain(uncharged),
        balance: plain(balance),
        state: own.state_at(period.end),
    }
}

/// The entries of all accounts, each with its account's statement.
fn all_entries(ledger: &Ledger) -> impl Iterator<Item = (&AccountStatement, &LedgerEntry)> {
    ledger.statements.iter().flat_map(|own| own.entries.iter().map(move |one| (own, one)))
}

/// The ledger as a JSON document.
pub fn document(ledger: &Ledger) -> impl Serialize {
    document_with(
        ledger,
        JsonArray(move || all_entries(ledger).map(move |(own, one)| entry(ledger, own, one))),
    )
}

/// Writes [`document`], with its entries serialised on the bill's threads.
pub fn write_json(out: &mut dyn Write, ledger: &Ledger) -> io::Result<()> {
    let entries: Vec<_> = all_entries(ledger).collect();
    write_document_with_list(
        out,
        &document_with(ledger, [(); 0]),
        ("entries", entries.chunks(1024).collect()),
        ledger.bill.threads,
        |part| part.iter().map(|(own, one)| entry(ledger, own, one)),
    )
}

fn document_with(ledger: &Ledger, entries: impl Serialize) -> impl Serialize {
    #[derive(Serialize)]
    struct LedgerJson<'a, Entries> {
        tariff: &'a str,
        currency: &'a str,
        from: String,
        to: String,
        #[serde(flatten)]
        sums: BalanceSums,
        projected: bool,
        rows: RowsJson,
        accounts: Vec<AccountJson<'a>>,
        events: Vec<EventJson<'a>>,
        alerts: Vec<EventJson<'a>>,
        outlook: Vec<EventJson<'a>>,
        entries: Entries,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        packs: Vec<PackJson<'a>>,
        diagnostics: Vec<DiagnosticJson<'a>>,
    }
    let (bill, zone) = (&ledger.bill, &ledger.bill.calendar.zone);
    let events = |list: fn(&AccountStatement) -> &[Event]| {
        ledger
            .statements
            .iter()
            .flat_map(move |own| list(own).iter().map(|one| event(ledger, own.account.as_deref(), one)))
    };
    let (alerts, past) = events(|own| &own.events).partition(|event| event.alert.is_some());
    versioned(LedgerJson {
        tariff: &bill.title,
        currency: bill.currency(),
        from: zone.rfc3339(ledger.span.start),
        to: zone.rfc3339(ledger.span.end),
        sums: sums(&ledger.statements),
        projected: ledger.is_projected,
        rows: bill.rows.into(),
        accounts: ledger.statements.iter().map(|own| account(ledger, own)).collect(),
        events: past,
        alerts,
        outlook: events(|own| &own.outlook).collect(),
        entries,
        packs: packs_json(bill),
        diagnostics: bill.diagnostics().iter().map(DiagnosticJson::from).collect(),
    })
}

/// Writes each account's opening balance, entries, past events and coming events, in order of time.
pub fn write_csv(out: &mut dyn Write, ledger: &Ledger) -> io::Result<()> {
    writeln!(out, "account,time,kind,name,paid,charged,uncharged,balance,currency,resources,cause")?;
    let (zone, currency) = (&ledger.bill.calendar.zone, ledger.bill.currency());
    for own in &ledger.statements {
        let opening = (
            ledger.span.start,
            format!("opening,{},,,,{},{currency},,", own.first_state, plain(&own.opening)),
        );
        let entries = own.entries.iter().map(|entry| {
            let figures =
                [&entry.paid, &entry.charged, &entry.uncharged, &entry.balance].map(plain).join(",");
            (
                entry.period.end.min(ledger.span.end),
                format!("{},,{figures},{currency},,", ledger.grain.noun()),
            )
        });
        let events = own.events.iter().chain(&own.outlook).map(|event| {
            let kind = if event.time > ledger.span.end {
                "outlook"
            } else if event.is_alert() {
                "alert"
            } else {
                "state"
            };
            let [resources, cause] = [&crate::base::text::join(&event.resources, " "), &event.cause]
                .map(|text| csv_text(text).into_owned());
            (
                event.time,
                format!(
                    "{kind},{},,,,{},{currency},{resources},{cause}",
                    event.name(),
                    plain(&event.balance)
                ),
            )
        });
        let mut rows: Vec<_> = std::iter::once(opening).chain(entries).chain(events).collect();
        rows.sort_by_key(|(time, _)| *time);
        let account = csv_text(own.account.as_deref().unwrap_or_default());
        rows.iter().try_for_each(|(time, rest)| writeln!(out, "{account},{},{rest}", zone.rfc3339(*time)))?;
    }
    Ok(())
}
