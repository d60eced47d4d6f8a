//! The run that follows each account's balance over time.

use std::io::{self, Write};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer};

use super::bill::not_closed;
use super::input::into_sources;
use super::report::{decimal, opaque_debug, sealed::Writable, unsupported};
use super::terms::{closing_time, usage_and_terms};
use super::{Dataset, Format, Input, Report, Tariff, Terms, View};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{quote, suggest};
use crate::base::time::{Cadence, Instant};
use crate::driver::{self, LedgerOptions, parse_amount, write_closing};
use crate::engine::{self, RowCounts};
use crate::report::ledger as report;

/// Each account's balance as usage is deducted and payments arrive, and what happens when it runs out.
///
/// As a [`Report`], it has the formats `Text`, `Markdown`, `Html`, `Json`, `Csv` and `Balances`.
///
/// ```
/// use tariffc::{Input, Ledger, Tariff};
///
/// let tariff = Tariff::built_in("tencent/leb")?;
/// let ledger = Ledger::builder(&tariff)
///     .usage(Input::bytes("usage.csv", "time,account,region,traffic\n2022-01-04,acme,MO,22.5\n"))
///     .balance("2 USD")
///     .payments(Input::bytes("payments.csv", "time,account,amount\n2022-01-04,acme,1\n"))
///     .run()?;
///
/// assert_eq!(ledger.charged().to_string(), "3.366");
/// assert_eq!(ledger.balance(Some("acme")), Some("-0.366".parse().unwrap()));
/// assert_eq!(ledger.state(Some("acme")), Some("overdue"));
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Ledger {
    played: engine::ledger::Ledger,
    tariff: Tariff,
    /// Whether the caller chose the length of the entries, in which case a page shows every account.
    has_chosen_entries: bool,
    /// The time of the closing balances, if the run asked for them.
    closing: Option<Instant>,
}

/// The settings of a [`Ledger`].
#[must_use = "nothing is rated until `run` is called"]
pub struct LedgerBuilder<'a> {
    tariff: &'a Tariff,
    usage: Dataset<'a>,
    terms: Terms<'a>,
    balance: Option<String>,
    payments: Vec<Input<'a>>,
    entry_length: Option<String>,
    is_adaptive: bool,
    projects: bool,
}

impl<'a> LedgerBuilder<'a> {
    usage_and_terms! {
        /// Adds usage, or settings by which all usage is read.
    }

    /// Sets the opening balance of each account that [`Terms::opening`] has none for. The default is zero.
    pub fn balance(self, amount: &str) -> Self {
        LedgerBuilder { balance: Some(amount.into()), ..self }
    }

    /// Adds payments: `time`, `amount`, and perhaps `account` and `id`.
    pub fn payments(mut self, file: Input<'a>) -> Self {
        self.payments.push(file);
        self
    }

    /// Looks ahead as if every day cost what the last one did.
    pub fn project(self) -> Self {
        LedgerBuilder { projects: true, ..self }
    }

    /// Makes an entry for each `period`, `hour`, `day`, `week`, `month`, `quarter` or `year`.
    ///
    /// The default is one for each period, or for each day where periods are shorter.
    pub fn by(self, length: &str) -> Self {
        LedgerBuilder { entry_length: Some(length.into()), ..self }
    }

    /// Without [`by`](Self::by), gives periods shorter than a day their own entries while they are few, which suits a reader.
    pub fn adaptive_entries(self) -> Self {
        LedgerBuilder { is_adaptive: true, ..self }
    }

    /// Rates the usage, and deducts it from the balances.
    pub fn run(self) -> Result<Ledger, Error> {
        let (tariff, closes) = (&*self.tariff.ir, self.terms.closes);
        let cadence = tariff.calendar.cadence;
        let balance = parse_amount(tariff, "balance", self.balance.as_deref().unwrap_or("0"));
        let balance = balance.map_err(|error| error.in_call("--balance"))?;
        let chosen = self.entry_length.as_ref().map(|word| entry_length(word, cadence)).transpose()?;
        let grain = chosen.or((!self.is_adaptive).then(|| cadence.max(Cadence::Daily)));
        let money =
            LedgerOptions { balance, payments: into_sources(self.payments), grain, projects: self.projects };
        let (request, sources) = self.terms.request(self.usage);
        let plan = request.resolve(tariff)?;
        let closing = closes.then(|| closing_time(&plan.job)).transpose()?;
        let played = driver::ledger(plan, money, sources)?;
        Ok(Ledger { played, tariff: self.tariff.clone(), has_chosen_entries: chosen.is_some(), closing })
    }
}

/// The length of time that a word names. An entry cannot be shorter than the tariff's `period`.
fn entry_length(word: &str, period: Cadence) -> Result<Cadence, Diagnostic> {
    period.and_longer().find(|cadence| word == cadence.noun() || word == "period").ok_or_else(|| {
        let words = period.and_longer().map(Cadence::noun).chain(["period"]);
        Diagnostic::new(Code::BadCall, format!("--by: cannot group by {}", quote(word))).with_help(suggest(
            word,
            words,
            "this ledger can have an entry for each",
        ))
    })
}

impl Ledger {
    /// Starts to describe a ledger under this tariff.
    pub fn builder(tariff: &Tariff) -> LedgerBuilder<'_> {
        let (usage, terms, balance, payments, entry_length, is_adaptive, projects) = Default::default();
        LedgerBuilder { tariff, usage, terms, balance, payments, entry_length, is_adaptive, projects }
    }

    /// The code of the tariff's currency, such as `USD`.
    pub fn currency(&self) -> &str {
        self.played.bill.currency()
    }

    /// What was deducted from all accounts together.
    pub fn charged(&self) -> Decimal {
        self.played.bill.total()
    }

    /// What became of the rows of usage.
    pub fn rows(&self) -> RowCounts {
        self.played.bill.rows()
    }

    /// The accounts, in order. `None` stands for usage and payments that name no account.
    pub fn accounts(&self) -> impl Iterator<Item = Option<&str>> {
        self.played.statements.iter().map(|statement| statement.account.as_deref())
    }

    /// An account's balance at the end, unless the ledger has no such account or no `Decimal` is large enough.
    pub fn balance(&self, account: Option<&str>) -> Option<Decimal> {
        decimal(&self.statement(account)?.closing.balance)
    }

    /// An account's state at the end: `active`, `overdue`, or a stage that the tariff's policy names.
    pub fn state(&self, account: Option<&str>) -> Option<&str> {
        Some(self.statement(account)?.state_at(self.played.span.end))
    }

    fn statement(&self, account: Option<&str>) -> Option<&engine::ledger::AccountStatement> {
        let statements = &self.played.statements;
        statements.get(statements.binary_search_by_key(&account, |own| own.account.as_deref()).ok()?)
    }
}

impl Report for Ledger {
    fn diagnostics(&self) -> &[Diagnostic] {
        self.played.bill.diagnostics()
    }
}

impl Writable for Ledger {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        const FORMATS: [Format; 6] =
            [Format::Text, Format::Markdown, Format::Html, Format::Json, Format::Csv, Format::Balances];
        let (ledger, format) = (&self.played, view.format_of("a ledger")?);
        Ok(match (format, format.medium()) {
            (_, Some(medium)) => {
                report::page(ledger, medium, self.has_chosen_entries || view.shows_all).write(out, medium)
            }
            (Format::Json, _) => report::write_json(out, ledger),
            (Format::Csv, _) => report::write_csv(out, ledger),
            (Format::Balances, _) => {
                let end = self.closing.ok_or_else(not_closed)?;
                write_closing(out, &self.tariff.ir, &ledger.bill, &ledger.statements, end)
            }
            _ => return Err(unsupported(format, "a ledger", &FORMATS)),
        })
    }
}

impl Serialize for Ledger {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.played).serialize(serializer)
    }
}

opaque_debug!(Ledger, "charged", |ledger| ledger.charged());
opaque_debug!(LedgerBuilder<'_>, "tariff", |builder| builder.tariff.name());
