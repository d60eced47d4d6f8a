use std::io::Read;

use super::{Quoter, Tariff};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::driver::{Request, Source, rate};
use crate::engine::Bill;
use crate::input::{Style, Table, TableRow};

/// A run of a tariff over usage. Each setting means what the flag of that name means to `tariff eval`.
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
    request: Request<'a>,
    sources: Vec<Source<'a>>,
}

impl<'a> Rating<'a> {
    pub(super) fn new(tariff: &'a Tariff) -> Rating<'a> {
        Rating { tariff, request: Request::default(), sources: Vec::new() }
    }

    /// Adds a file in any format that `tariff eval` reads. Messages call it `name`.
    pub fn read(mut self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.sources.push(Source::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Reads a mapping, which settles whatever a flag for reading usage can.
    ///
    /// ```
    /// let (usage, mapping) = ("time;region;traffic\n04/01/2022;MO;22,500\n", "decimal comma\ndate-order dmy");
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let bill = tariff.rating().mapping("m", mapping.as_bytes()).read("u.csv", usage.as_bytes()).run()?;
    /// assert_eq!(bill.total().to_string(), "3.366");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn mapping(mut self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.request.mapping = Some(Source::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Adds rows from memory. Cells are text, as in a file, so that no number passes through a float.
    ///
    /// Messages call them `rows`, with the header on line 1.
    pub fn rows<Row>(
        mut self,
        header: impl IntoIterator<Item: AsRef<str>>,
        rows: impl IntoIterator<Item = Row>,
    ) -> Self
    where
        Row: IntoIterator<Item: AsRef<str>>,
    {
        let rows = (2..).zip(rows).map(|(line, cells)| TableRow::of_texts(line, cells)).collect();
        self.sources.push(Source::Table(table(header, rows)));
        self
    }

    /// Sets an option for every account.
    pub fn set(mut self, option: &str, value: &str) -> Self {
        self.request.settings.push((option.into(), value.into()));
        self
    }

    /// Reads options for each account from CSV. They win over those of [`Rating::set`].
    pub fn accounts(mut self, name: &str, reader: impl Read + Send + 'a) -> Self {
        self.request.accounts = Some(Source::Reader(name.into(), Box::new(reader)));
        self
    }

    /// Reads a field from a column of another name, which may have a unit after it: `Flux (MB)`.
    pub fn map(mut self, field: &str, column: &str) -> Self {
        self.request.renames.push((field.into(), column.into()));
        self
    }

    /// Gives a field one value where there is no column for it.
    pub fn default_value(mut self, field: &str, value: &str) -> Self {
        self.request.defaults.push((field.into(), value.into()));
        self
    }

    /// Bills from this date or time on.
    pub fn from(mut self, time: &str) -> Self {
        self.request.from = Some(time.into());
        self
    }

    /// Bills up to this date or time, which is left out.
    pub fn to(mut self, time: &str) -> Self {
        self.request.to = Some(time.into());
        self
    }

    /// Names the zone of times without an offset, where that is not the tariff's.
    pub fn timezone(mut self, zone: &str) -> Self {
        self.request.timezone = Some(zone.into());
        self
    }

    /// Shares an amount out evenly over time where its span crosses the end of a period.
    pub fn spread(mut self) -> Self {
        self.request.spread = true;
        self
    }

    /// Uses at most this many threads, rather than one on each core. The bill is the same.
    pub fn threads(mut self, threads: usize) -> Self {
        self.request.threads = Some(threads);
        self
    }

    /// Rates the usage. Any bad row is an error, and then there is no bill.
    ///
    /// ```
    /// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
    /// let usage = "time,region,traffic\n2022-01-04,Singapur0,1\n";
    /// let error = tariff.rating().read("usage.csv", usage.as_bytes()).run().unwrap_err();
    /// assert_eq!(error.to_string(), "usage.csv:2:12: unknown place `Singapur0`");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn run(self) -> Result<Bill, Error> {
        rate(self.request.resolve(&self.tariff.ir)?, self.sources)
    }

    /// Keeps these settings for single rows with these columns. It takes no usage, `from` or `to`.
    pub fn quoter(self, header: impl IntoIterator<Item: AsRef<str>>) -> Result<Quoter<'a>, Error> {
        if !self.sources.is_empty() || self.request.from.is_some() || self.request.to.is_some() {
            let error = Diagnostic::new(Code::BadCall, "a quoter takes no usage, `from` or `to`");
            return Err(error.with_help("each row is priced alone, at its own time").into());
        }
        let request = Request { is_whole: true, threads: Some(1), ..self.request };
        crate::driver::Quoter::new(request.resolve(&self.tariff.ir)?, table(header, Vec::new())).map(Quoter)
    }
}

fn table(header: impl IntoIterator<Item: AsRef<str>>, rows: Vec<TableRow>) -> Table {
    Table { name: "rows".into(), style: Style::Delimited(b','), header: TableRow::of_texts(1, header), rows }
}

impl std::fmt::Debug for Rating<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rating").field("tariff", &self.tariff.title()).finish_non_exhaustive()
    }
}
