//! A ledger for readers. For each account it says first what is coming, and then what has happened.

use super::to_pay;
use crate::base::diag::reworded;
use crate::base::num::Num;
use crate::base::text::{capitalised, count, join, quoted_list};
use crate::base::time::{Cadence, Calendar, Instant};
use crate::engine::ledger::{AccountStatement, Event, EventKind, Ledger, LedgerEntry};
use crate::report::bill::{footer, notes, packs};
use crate::report::numbers::money;
use crate::report::page::timeline::{StateBand, TimelineChart};
use crate::report::page::{Align, ListItem, Medium, PageBlock, ReportPage, ReportTable};

/// The most rows of a table or a list, unless the user asks for all.
const MAX_ROWS: usize = 40;
/// The most accounts that are shown in full, unless the user asks for all.
const MAX_ACCOUNTS: usize = 10;

/// The ledger as a page. `shows_all` says that the user chose the period of the entries with `--by`, and so
/// gets every account and every entry.
pub fn page(ledger: &Ledger, medium: Medium, shows_all: bool) -> ReportPage {
    let (bill, zone, all) = (&ledger.bill, &ledger.bill.calendar.zone, &ledger.statements);
    let mut blocks = Vec::new();
    // The accounts that need attention soonest come first.
    let mut shown: Vec<&AccountStatement> = all.iter().collect();
    shown.sort_by_key(|own| {
        (
            own.state_at(ledger.span.end) == "active",
            own.outlook.first().map_or(Instant::MAX, |event| event.time),
        )
    });
    if all.len() > 1 {
        blocks.extend(overview(ledger, &shown, if shows_all { usize::MAX } else { MAX_ROWS }));
    }
    for own in shown.iter().take(if shows_all { usize::MAX } else { MAX_ACCOUNTS }) {
        blocks.extend(account(ledger, own, medium, shows_all));
    }
    if all.len() > MAX_ACCOUNTS && !shows_all {
        blocks.push(PageBlock::Text(
            reworded(&format!(
                "{MAX_ACCOUNTS} of {} are shown in full. `--by month` shows each.",
                count(all.len(), "account")
            ))
            .into_owned(),
        ));
    }
    blocks.extend(packs::blocks(bill));
    blocks.push(PageBlock::Text(footer(bill)));
    blocks.extend(notes(bill).filter(|_| medium != Medium::Terminal));
    let [start, end] = [ledger.span.start, ledger.span.end].map(|time| zone.short(time));
    let subtitle = format!(
        "Ledger in {} from {start} until {end}, billed {} in {zone}",
        bill.currency,
        bill.calendar.cadence.adverb()
    );
    ReportPage { title: bill.title.to_string(), subtitle: vec![subtitle], blocks }
}

fn unless_zero(amount: &Num) -> String {
    if amount.is_zero() { String::new() } else { money(amount) }
}

/// A table of the first `most` accounts, with the totals of all.
fn overview(ledger: &Ledger, all: &[&AccountStatement], most: usize) -> Vec<PageBlock> {
    let numbers = ["Opening", "Paid", "Charged", "Closing"].map(|title| (title, Align::Decimal));
    let texts = ["State", "Next"].map(|title| (title, Align::Left));
    let mut grid = ReportTable::new([("Account", Align::Left)].into_iter().chain(numbers).chain(texts));
    let figures = |own: &AccountStatement| {
        [own.opening.clone(), own.paid.clone(), own.charged.clone(), own.closing.balance.clone()]
    };
    for own in all.iter().take(most) {
        let next = own.outlook.iter().find(|event| !event.is_alert());
        let next =
            next.map(|event| format!("{} {}", event.name(), ledger.bill.calendar.zone.short(event.time)));
        let name = own.account.as_deref().unwrap_or("(none)").to_owned();
        grid.row(
            [name]
                .into_iter()
                .chain(figures(own).iter().map(money))
                .chain([own.state_at(ledger.span.end).into()])
                .chain(next),
        );
    }
    if all.len() > most {
        grid.row([format!("and {} more", all.len() - most)]);
    }
    grid.rule();
    grid.row(["Total".into()].into_iter().chain(
        (0..4).map(|column| money(&all.iter().fold(Num::ZERO, |sum, own| &sum + &figures(own)[column]))),
    ));
    vec![PageBlock::Table(grid)]
}

fn account(ledger: &Ledger, own: &AccountStatement, medium: Medium, shows_all: bool) -> Vec<PageBlock> {
    let (currency, zone) = (&ledger.bill.currency, &ledger.bill.calendar.zone);
    let name = own.account.as_ref().map_or("Balance".into(), |name| name.to_string());
    let mut blocks = vec![PageBlock::Heading(format!(
        "{name}: {} {currency}, {}",
        money(&own.closing.balance),
        own.state_at(ledger.span.end)
    ))];
    let mut facts = vec![format!(
        "{} at the start, {} paid, {} charged.",
        money(&own.opening),
        money(&own.paid),
        money(&own.charged)
    )];
    facts.extend((!own.accrued.is_zero()).then(|| {
        format!(
            "{} more falls due when the last {} ends.",
            money(&own.accrued),
            ledger.bill.calendar.cadence.noun()
        )
    }));
    if let Some(first) = own.suspensions.first().filter(|_| !own.uncharged.is_zero()) {
        facts.push(format!(
            "Usage worth {} was not charged, since billing stopped on {}.",
            money(&own.uncharged),
            zone.short(first.span.start)
        ));
    }
    blocks.push(PageBlock::Text(facts.join(" ")));
    blocks.extend(outlook(ledger, own));
    blocks.extend((medium == Medium::Html).then(|| PageBlock::Figure(figure(ledger, own))));
    if !own.events.is_empty() {
        blocks
            .extend([PageBlock::Subheading("What happened".into()), events(ledger, &own.events, shows_all)]);
    }
    if !own.entries.is_empty() && (shows_all || ledger.statements.len() == 1) {
        blocks.extend([
            PageBlock::Subheading("The balance over time".into()),
            PageBlock::Table(entries(ledger, own, shows_all)),
        ]);
    }
    blocks
}

/// An event in words: its name, its resources and its effect.
fn describe_event(event: &Event) -> String {
    let resources =
        (!event.resources.is_empty()).then(|| format!(": {}", quoted_list(&event.resources, "and")));
    let (name, effect) = match &event.kind {
        EventKind::Stage(stage) if event.is_of_term && !stage.stops_billing && !stage.is_final => {
            (&**stage.label(), String::new())
        }
        EventKind::Stage(stage) => (&**stage.label(), format!(" ({})", stage.effect())),
        _ => (event.name(), String::new()),
    };
    format!("{}{name}{}{effect}", if event.is_alert() { "alert " } else { "" }, resources.unwrap_or_default())
}

/// The events that are coming if nothing is paid, each with the payment that averts it.
fn outlook(ledger: &Ledger, own: &AccountStatement) -> Vec<PageBlock> {
    let (currency, zone) = (&ledger.bill.currency, &ledger.bill.calendar.zone);
    let is_suspended = own
        .suspensions
        .iter()
        .any(|suspension| suspension.resource.is_none() && suspension.span.end == Instant::MAX);
    let more = if ledger.is_projected || is_suspended { "" } else { ", plus what is charged until then" };
    let item = |event: &Event| {
        let advice = match to_pay(event) {
            Some(amount) if matches!(event.kind, EventKind::Overdue) => {
                Some(format!("Pay at least {} {currency} by then{more}.", money(&amount)))
            }
            Some(amount) => Some(format!("Pay more than {} {currency} by then{more}.", money(&amount))),
            None => event
                .is_of_term
                .then(|| "Buy a new term by then.".into())
                .filter(|_| !matches!(event.kind, EventKind::Restored)),
        };
        ListItem {
            text: format!("{} {}", zone.short(event.time), describe_event(event)),
            details: advice.into_iter().collect(),
        }
    };
    let mut items: Vec<ListItem> = own.outlook.iter().take(MAX_ROWS).map(item).collect();
    let more = own.outlook.len() - items.len();
    let is_in_debt = own.state_at(ledger.span.end) != "active";
    let is_short = !ledger.is_projected && !is_suspended && !items.is_empty();
    let has_packs =
        ledger.is_projected && ledger.bill.wallets.iter().any(|(account, _)| *account == own.account);
    let hints = [
        (is_short, "`--project` takes the last day's spending forward."),
        (has_packs, "Spending will be higher than this once a pack runs out."),
    ];
    let hint = hints
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, text)| PageBlock::Text(reworded(text).into()));
    let last = match () {
        () if more > 0 => Some(format!("and {more} more")),
        () if is_in_debt => Some(format!(
            "A payment of more than {} {currency} now restores what is not gone for good.",
            money(&-&own.closing.balance)
        )),
        () => (ledger.is_projected && own.outlook.iter().all(|event| to_pay(event).is_none()))
            .then(|| "The balance lasts for more than a year.".into()),
    };
    items.extend(last.map(|text| ListItem { text, details: Vec::new() }));
    let heading = match &own.pace {
        Some(pace) => {
            format!(
                "If nothing is paid, and each {} costs {} {currency}",
                ledger.bill.calendar.cadence.noun(),
                money(&pace.round_places(6))
            )
        }
        None => "If nothing is paid".into(),
    };
    if items.is_empty() {
        Vec::new()
    } else {
        [PageBlock::Subheading(heading), PageBlock::Items(items)].into_iter().chain(hint).collect()
    }
}

/// The list of past events, or of the latest ones if there are many.
fn events(ledger: &Ledger, events: &[Event], shows_all: bool) -> PageBlock {
    let skipped = if shows_all { 0 } else { events.len().saturating_sub(MAX_ROWS) };
    let item = |event: &Event| ListItem {
        text: format!("{} {}", ledger.bill.calendar.zone.short(event.time), describe_event(event)),
        details: vec![format!("{}; the balance is {}", event.cause, money(&event.balance))],
    };
    let earlier = (skipped > 0).then(|| ListItem {
        text: reworded(&format!("{}, which `--by month` shows", count(skipped, "earlier event")))
            .into_owned(),
        details: Vec::new(),
    });
    PageBlock::Items(earlier.into_iter().chain(events[skipped..].iter().map(item)).collect())
}

/// The entries added up into the longer periods of `calendar`.
fn added_up(entries: &[LedgerEntry], calendar: &Calendar) -> Vec<LedgerEntry> {
    let mut sums: Vec<LedgerEntry> = Vec::new();
    for entry in entries {
        match sums.last_mut().filter(|last| last.period.contains(entry.period.last())) {
            Some(last) => {
                last.paid += &entry.paid;
                last.charged += &entry.charged;
                last.uncharged += &entry.uncharged;
                last.balance = entry.balance.clone();
            }
            None => {
                sums.push(LedgerEntry { period: calendar.period_of(entry.period.last()), ..entry.clone() })
            }
        }
    }
    sums
}

/// The table of an account's entries. Unless `shows_all`, its periods are lengthened until it is short.
fn entries(ledger: &Ledger, own: &AccountStatement, shows_all: bool) -> ReportTable {
    let (mut calendar, mut entries) = (ledger.bill.calendar.by(ledger.grain), own.entries.clone());
    for cadence in [Cadence::Daily, Cadence::Monthly, Cadence::Yearly] {
        if !shows_all && entries.len() > MAX_ROWS && cadence > calendar.cadence {
            calendar = calendar.by(cadence);
            entries = added_up(&entries, &calendar);
        }
    }
    let numbers =
        ["Paid", "Charged", "Not charged", "Balance"].map(|title| (title.to_owned(), Align::Decimal));
    let mut grid = ReportTable::new(
        [(capitalised(calendar.cadence.noun()), Align::Left)]
            .into_iter()
            .chain(numbers)
            .chain([("State".into(), Align::Left)]),
    );
    for entry in entries {
        let state = Some(own.state_at(entry.period.end)).filter(|state| *state != "active");
        let [paid, charged, uncharged] = [&entry.paid, &entry.charged, &entry.uncharged].map(unless_zero);
        grid.row([
            calendar.label(entry.period.start),
            paid,
            charged,
            uncharged,
            money(&entry.balance),
            join(state, ""),
        ]);
    }
    grid
}

/// The chart of an account's balance and states over time.
fn figure(ledger: &Ledger, own: &AccountStatement) -> maud::Markup {
    let (span, all) = (ledger.span, || own.events.iter().chain(&own.outlook));
    // The forecast is at most four times as long as the past, which a distant event would otherwise squeeze to
    // nothing.
    let reach = span.end.plus(&(&span.start.seconds_until(span.end) * &Num::int(4))).unwrap_or(span.end);
    let last = all()
        .filter(|event| !event.is_of_term)
        .map(|event| event.time)
        .fold(span.end, Instant::max)
        .min(reach);
    let margin = span.start.seconds_until(last).per(&Num::int(12)).round_places(0);
    let end = if last > span.end { last.plus(&margin).unwrap_or(last) } else { last };
    let moves = own.entries.iter().map(|entry| (entry.period.end.min(span.end), &entry.balance));
    let ends =
        [(span.start, &own.opening)].into_iter().chain(moves).chain([(span.end, &own.closing.balance)]);
    let mut points: Vec<(Instant, &Num)> =
        ends.chain(all().map(|event| (event.time, &event.balance))).collect();
    points.sort_by_key(|(time, _)| *time);
    let changes = all().filter_map(|event| Some((event.time, event.account_state()?)));
    let changes: Vec<(Instant, &str)> =
        [(span.start, &*own.first_state)].into_iter().chain(changes).collect();
    let ends = changes.iter().skip(1).map(|(time, _)| *time).chain([end]);
    let bands = changes.iter().zip(ends).filter(|((start, state), _)| *state != "active" && *start <= end);
    let bands: Vec<StateBand> = bands
        .map(|((start, state), until)| StateBand {
            name: state,
            span: crate::base::time::Period { start: *start, end: until.min(end) },
        })
        .collect();
    let alerts: Vec<_> = all()
        .filter(|event| event.is_alert() && event.time <= end)
        .map(|event| (event.time, event.name()))
        .collect();
    let span = crate::base::time::Period { end, ..span };
    TimelineChart {
        span,
        now: ledger.span.end,
        points: &points,
        bands: &bands,
        marks: &alerts,
        zone: &ledger.bill.calendar.zone,
    }
    .draw(&ledger.bill.currency)
}
