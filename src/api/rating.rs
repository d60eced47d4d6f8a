//! The run that makes a bill.

use std::io::Read;

use super::input::table;
use super::report::opaque_debug;
use super::terms::{closing_time, usage_and_terms};
use super::{Bill, Dataset, Input, Quoter, Tariff, Terms};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::time::Instant;
use crate::driver::{RatingPlan, Request, quote_table, rate};
use crate::engine;
use crate::input::Source;
use crate::lang::schema::Slot;

/// A run of a tariff over usage, which gives a [`Bill`]. [`Tariff::rating`] starts one.
///
/// [`usage`](Self::usage) and [`terms`](Self::terms) take every setting. The most common ones have a short form here.
///
/// ```
/// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
/// let bill = tariff
///     .rating()
///     .set("mode", "bandwidth")
///     .map("bandwidth", "rate (Kbps)")
///     .default_value("region", "Macao")
///     .rows(["time", "rate"], [["2022-01-04 20:00", "50000"], ["2022-01-04 20:05", "31000"]])
///     .run()?;
///
/// let line = bill.lines().next().unwrap();
/// assert_eq!((line.quantity(), line.unit()), (Some(50.into()), Some("Mbps")));
/// assert_eq!(line.amount().to_string(), "20.49");
/// # Ok::<(), tariffc::Error>(())
/// ```
#[must_use = "nothing is rated until `run` is called"]
pub struct Rating<'a> {
    tariff: &'a Tariff,
    usage: Dataset<'a>,
    terms: Terms<'a>,
    /// How many of the inputs are readings from a warehouse, rather than rows of usage.
    readings: usize,
    now: Option<Instant>,
    explains: bool,
    itemises: bool,
    rejects: bool,
}

impl Tariff {
    /// Starts to describe a run of this tariff over some usage.
    pub fn rating(&self) -> Rating<'_> {
        let (usage, terms, readings, now, explains, itemises, rejects) = Default::default();
        Rating { tariff: self, usage, terms, readings, now, explains, itemises, rejects }
    }
}

impl<'a> Rating<'a> {
    usage_and_terms! {
        /// Adds usage, or settings by which all usage is read.
    }

    /// Adds the result of a [`Query`](crate::Query), which is priced in place of usage.
    ///
    /// The run needs the options and the accounts that the query was made with.
    ///
    /// ```
    /// use tariffc::{Dataset, Tariff};
    ///
    /// let tariff = Tariff::open("tests/readings/samples.tariff")?;
    /// let from_warehouse = tariff.rating().readings(Dataset::open("tests/readings/samples-format-1.csv")?).run()?;
    /// let from_rows = tariff.rating().usage(Dataset::open("tests/readings/samples.csv")?).run()?;
    /// assert_eq!(from_warehouse.total(), from_rows.total());
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    #[cfg(feature = "sql")]
    pub fn readings(self, readings: impl Into<Dataset<'a>>) -> Self {
        let readings = readings.into();
        Rating { readings: self.readings + readings.inputs.len(), ..self }.usage(readings)
    }

    /// Records how each line came about, and why a surcharge did not apply. Text and JSON then show that.
    ///
    /// ```
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let bill = tariff.rating().explain().quote([("time", "2022-01-04"), ("region", "MO"), ("traffic", "22.5")])?;
    /// let line = bill.lines().next().unwrap();
    /// assert!(line.explanation().any(|step| step.contains("0.1496")));
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn explain(self) -> Self {
        Rating { explains: true, ..self }
    }

    /// Records what each price adds to each line, which the FOCUS formats need.
    ///
    /// ```
    /// use tariffc::{Format, Report, Tariff, View};
    ///
    /// let tariff = Tariff::built_in("tencent/leb")?;
    /// let bill = tariff.rating().itemise().quote([("time", "2022-01-04"), ("region", "MO"), ("traffic", "22.5")])?;
    /// let focus = bill.render(View::new(Format::FocusCsv).provider("Tencent Cloud"))?;
    /// assert!(focus.contains("BilledCost") && focus.contains("Tencent Cloud"));
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn itemise(self) -> Self {
        Rating { itemises: true, ..self }
    }

    /// Sets bad rows aside, and bills the rest as a partial bill.
    ///
    /// ```
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let rows = [["2022-01-04", "MO", "22.5"], ["2022-01-04", "MO", "-1"]];
    /// let bill = tariff.rating().rejects().rows(["time", "region", "traffic"], rows).run()?;
    ///
    /// let (reason, row) = bill.rejected().next().unwrap();
    /// assert_eq!((reason.code(), row), ("tariff::negative", "2022-01-04,MO,-1"));
    /// assert!(bill.is_partial());
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn rejects(self) -> Self {
        Rating { rejects: true, ..self }
    }

    /// Tells a [`quote`](Self::quote) the present time, in seconds since 1970. The library reads no clock.
    pub fn now(self, unix_seconds: i64) -> Self {
        Rating { now: Some(Instant::from_seconds(unix_seconds)), ..self }
    }

    /// Adds a stream of usage that messages call `name`. Short for [`Input::reader`].
    pub fn read(self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.usage(Input::reader(name, reader))
    }

    /// Reads a mapping file, which has settings for reading usage. Short for [`Dataset::mapping`].
    ///
    /// ```
    /// let (usage, mapping) = ("time;region;traffic\n04/01/2022;MO;22,500\n", "decimal comma\ndate-order dmy");
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let bill = tariff.rating().mapping("m", mapping.as_bytes()).read("u.csv", usage.as_bytes()).run()?;
    /// assert_eq!(bill.total().to_string(), "3.366");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn mapping(self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.usage(Dataset::new().mapping(Input::reader(name, reader)))
    }

    /// Adds rows of text cells. Short for [`Input::rows`].
    pub fn rows<Row>(
        self,
        header: impl IntoIterator<Item: AsRef<str>>,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self
    where
        Row: IntoIterator<Item: AsRef<str>>,
    {
        self.usage(Input::rows(header, rows))
    }

    /// Reads a field from a column of another name. Short for [`Dataset::map`].
    pub fn map(self, field: &str, column: &str) -> Self {
        self.usage(Dataset::new().map(field, column))
    }

    /// Gives a field one value where there is no column for it. Short for [`Dataset::default_value`].
    pub fn default_value(self, field: &str, value: &str) -> Self {
        self.usage(Dataset::new().default_value(field, value))
    }

    /// Sets an option for every account. Short for [`Terms::set`].
    pub fn set(self, option: &str, value: &str) -> Self {
        self.terms(Terms::new().set(option, value))
    }

    /// Reads options for each account. Short for [`Terms::accounts`].
    pub fn accounts(self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.terms(Terms::new().accounts(Input::reader(name, reader)))
    }

    /// Bills from this date or time on. Short for [`Terms::from`].
    pub fn from(self, time: &str) -> Self {
        self.terms(Terms::new().from(time))
    }

    /// Bills up to this date or time, which is left out. Short for [`Terms::to`].
    pub fn to(self, time: &str) -> Self {
        self.terms(Terms::new().to(time))
    }

    /// Names the zone of times without an offset. Short for [`Terms::timezone`].
    pub fn timezone(self, zone: &str) -> Self {
        self.terms(Terms::new().timezone(zone))
    }

    /// Shares out an amount whose span crosses the end of a period. Short for [`Terms::spread`].
    pub fn spread(self) -> Self {
        self.terms(Terms::new().spread())
    }

    /// Uses at most this many threads. Short for [`Terms::threads`].
    pub fn threads(self, threads: usize) -> Self {
        self.terms(Terms::new().threads(threads))
    }

    /// Rates the usage. Without [`rejects`](Self::rejects), any bad row is an error, and then there is no bill.
    ///
    /// ```
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let usage = "time,region,traffic\n2022-01-04,Singapur0,1\n";
    /// let error = tariff.rating().read("usage.csv", usage.as_bytes()).run().unwrap_err();
    /// assert_eq!(error.to_string(), "usage.csv:2:12: unknown place `Singapur0`");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn run(self) -> Result<Bill, Error> {
        #[cfg(feature = "sql")]
        if self.readings > 0 {
            self.check_readings()?;
            return self.bill(|RatingPlan { job, input }, sources| {
                crate::interop::sql::rate_readings(job, input, sources)
            });
        }
        self.bill(rate)
    }

    /// Rates one row, given as fields and their values, in place of usage.
    ///
    /// A number may be an expression, and `duration` gives the row a span. A row without a `time` or a `start` lies in
    /// the period of [`now`](Self::now).
    ///
    /// ```
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let bill = tariff.rating().now(1_700_000_000).quote([("region", "Macao"), ("traffic", "3 * 7500 MB")])?;
    /// assert_eq!(bill.total().to_string(), "3.366");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn quote(
        self,
        fields: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Bill, Error> {
        let fields: Vec<(String, String)> =
            fields.into_iter().map(|(field, value)| (field.as_ref().into(), value.as_ref().into())).collect();
        if !self.usage.inputs.is_empty() {
            let error = Diagnostic::new(Code::BadCall, "a quote takes no usage");
            return Err(error.with_help("its fields are its one row").into());
        }
        let tariff = &*self.tariff.ir;
        let is_time =
            |field: &str| matches!(Slot::named(&tariff.schema, field), Ok(Slot::Time | Slot::Start));
        let now = match self.now {
            Some(now) => now,
            // A row that has a time of its own never reads `now`.
            None if fields.iter().any(|(field, _)| is_time(field)) => Instant::default(),
            None => {
                let error = Diagnostic::new(Code::BadCall, "the quote has no time");
                return Err(error
                    .with_help("give it the field `time`, or the present with `Rating::now`")
                    .into());
            }
        };
        self.bill(|RatingPlan { job, input }, _| {
            let row = quote_table(tariff, &input.zone, &fields, now)?;
            let has_end = job.window.end != Instant::MAX;
            let bill = rate(RatingPlan { job, input }, vec![Source::Table(row)])?;
            if has_end { Ok(bill) } else { ask_for_duration(bill) }
        })
    }

    /// Keeps these settings for single rows with these columns. It takes no usage, `from` or `to`.
    pub fn quoter(self, header: impl IntoIterator<Item: AsRef<str>>) -> Result<Quoter<'a>, Error> {
        let (request, sources) = self.terms.whole_history().threads(1).request(self.usage);
        if !sources.is_empty() || request.from.is_some() || request.to.is_some() {
            let error = Diagnostic::new(Code::BadCall, "a quoter takes no usage, `from` or `to`");
            return Err(error.with_help("each row is priced alone, at its own time").into());
        }
        crate::driver::RowQuoter::new(request.resolve(&self.tariff.ir)?, table(header, Vec::new()))
            .map(Quoter)
    }

    /// Resolves and checks the settings, and lets `rate` make the bill from the plan and the usage.
    fn bill(
        self,
        rate: impl FnOnce(RatingPlan<'a>, Vec<Source<'a>>) -> Result<engine::Bill, Error>,
    ) -> Result<Bill, Error> {
        let Rating { tariff, usage, terms, explains, itemises, rejects, .. } = self;
        let closes = terms.closes;
        if closes && rejects {
            let error = Diagnostic::new(Code::BadCall, "`--rejects` cannot go with `--closing`");
            return Err(error.with_help("a partial bill would hand on wrong balances").into());
        }
        let (request, sources) = terms.request(usage);
        let RatingPlan { job, input } =
            Request { explain: explains, itemise: itemises, rejects, ..request }.resolve(&tariff.ir)?;
        let closing = closes.then(|| closing_time(&job)).transpose()?;
        if closes && !input.standings.is_empty() {
            let message = "the opening file has balances of money, which a bill cannot hand on";
            let error = Diagnostic::new(Code::BadCall, message);
            return Err(error.with_help("go on with `tariff ledger`, or leave out `--closing`").into());
        }
        let rated = rate(RatingPlan { job, input }, sources)?;
        Ok(Bill { rated, tariff: tariff.clone(), is_explained: explains, is_itemised: itemises, closing })
    }

    /// Refuses the settings that act on rows, since a warehouse has already added those up.
    #[cfg(feature = "sql")]
    fn check_readings(&self) -> Result<(), Diagnostic> {
        let has_hint = |name: &str| self.usage.hints.iter().any(|(own, _)| own == name);
        let conflicts = [
            ("usage", self.usage.inputs.len() > self.readings),
            ("`--rejects`", self.rejects),
            ("`--spread`", self.terms.spreads),
            ("`--where`", has_hint("where")),
            ("`--sheet`", has_hint("sheet")),
        ];
        conflicts.iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(setting, _)| {
            Err(Diagnostic::new(Code::BadCall, format!("`--readings` cannot go with {setting}"))
                .with_help("readings have no rows left to act on"))
        })
    }
}

/// Replaces the warning of a resource that is still open, which in a quote means that the row has no length.
fn ask_for_duration(mut bill: engine::Bill) -> Result<engine::Bill, Error> {
    if let Some(open) = bill.diagnostics.iter_mut().find(|own| own.kind() == Code::StillOpen) {
        let no_length =
            Diagnostic::new(Code::MissingValue, "the quote has no length, so nothing is billed over time")
                .with_help("add one, such as `duration=24h`, or give `start` and `end`");
        if bill.lines.count() == 0 {
            return Err(no_length.into());
        }
        *open = no_length.with_severity(Severity::Advice);
    }
    Ok(bill)
}

opaque_debug!(Rating<'_>, "tariff", |rating| rating.tariff.title());
