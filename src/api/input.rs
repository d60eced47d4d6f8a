//! The one way to name something that is read: a file, a stream, or rows in memory.

use std::fmt;
use std::io::{Cursor, Read};

use rust_decimal::Decimal;

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{count, quote};
use crate::input::{ColumnValues, RowSyntax, Source, Table, TableRow, TypedColumns};

/// One thing to read, such as a file of usage, of accounts or of payments.
///
/// The content tells the format, whatever the name says: CSV, JSON, Parquet or a workbook, perhaps compressed.
///
/// ```
/// use tariffc::{Input, Tariff};
///
/// let usage = Input::bytes("usage.csv", "time,region,traffic\n2022-01-04,Macao,22.5 GB\n");
/// let bill = Tariff::built_in("tencent/leb")?.rating().usage(usage).run()?;
/// assert_eq!(bill.total().to_string(), "3.366");
/// # Ok::<(), tariffc::Error>(())
/// ```
pub struct Input<'a>(InputContent<'a>);

/// Unlike `Source`, this is covariant in its lifetime, so that an `Input<'static>` can go with a borrowed tariff.
enum InputContent<'a> {
    #[cfg(feature = "files")]
    Path(std::path::PathBuf),
    Reader(String, Box<dyn Read + Send + 'a>),
    Table(Table),
    Columns(TypedColumns),
}

impl<'a> Input<'a> {
    /// A file, which is opened when the run needs it. [`Dataset::open`](crate::Dataset::open) also takes a folder.
    #[cfg(feature = "files")]
    pub fn file(path: impl Into<std::path::PathBuf>) -> Input<'a> {
        Input(InputContent::Path(path.into()))
    }

    /// A stream that messages call `name`.
    pub fn reader(name: &str, reader: impl Read + Send + 'a) -> Input<'a> {
        Input(InputContent::Reader(name.into(), Box::new(reader)))
    }

    /// The content of a file that messages call `name`, as a text or as bytes.
    pub fn bytes(name: &str, content: impl AsRef<[u8]> + Send + 'a) -> Input<'a> {
        Input::reader(name, Cursor::new(content))
    }

    /// Rows whose cells are text, as in a file. Messages call them `rows`, with the header on line 1.
    pub fn rows<Row>(
        header: impl IntoIterator<Item: AsRef<str>>,
        rows: impl IntoIterator<Item = Row>,
    ) -> Input<'a>
    where
        Row: IntoIterator<Item: AsRef<str>>,
    {
        let rows = (2..).zip(rows).map(|(line, cells)| TableRow::of_texts(line, cells)).collect();
        Input(InputContent::Table(table(header, rows)))
    }

    /// Typed columns, each with its title. Messages call them `columns`, with the titles on line 1.
    ///
    /// A title may give the unit of its numbers, as in `traffic (MB)`. Columns of different lengths are an error.
    ///
    /// ```
    /// use tariffc::{Column, Decimal, Input, Tariff};
    ///
    /// let noon = 1_641_268_800_000_000_000; // 2022-01-04 12:00 at +08:00
    /// let usage = Input::columns([
    ///     ("time", Column::instants([noon, noon])),
    ///     ("region", Column::texts([Some("Macao"), Some("MO")])),
    ///     ("traffic", Column::decimals([Some(Decimal::new(225, 1)), None])),
    /// ])?;
    /// let bill = Tariff::built_in("tencent/leb")?.rating().usage(usage).run()?;
    /// assert_eq!(bill.total().to_string(), "3.366");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn columns(columns: impl IntoIterator<Item = (impl AsRef<str>, Column)>) -> Result<Input<'a>, Error> {
        let (titles, columns): (Vec<_>, Vec<_>) =
            columns.into_iter().map(|(title, own)| (title, own.0)).unzip();
        if let Some(odd) = columns.iter().position(|own| own.len() != columns[0].len()) {
            let [odd, first] = [odd, 0].map(|at| {
                format!("{} has {}", quote(titles[at].as_ref()), count(columns[at].len(), "value"))
            });
            let error = Diagnostic::new(Code::BadCall, format!("the column {odd}, and {first}"));
            return Err(error.with_help("give every column a value or a null for each row").into());
        }
        let header = TableRow::of_texts(1, titles);
        Ok(Input(InputContent::Columns(TypedColumns { name: "columns".into(), header, columns })))
    }

    #[cfg(feature = "files")]
    pub(super) fn path(&self) -> Option<&std::path::Path> {
        if let InputContent::Path(path) = &self.0 { Some(path) } else { None }
    }

    pub(super) fn into_source(self) -> Source<'a> {
        match self.0 {
            #[cfg(feature = "files")]
            InputContent::Path(path) => Source::Path(path),
            InputContent::Reader(name, reader) => Source::Reader(name, reader),
            InputContent::Table(table) => Source::Table(table),
            InputContent::Columns(columns) => Source::Columns(columns),
        }
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").finish_non_exhaustive()
    }
}

pub(super) fn into_sources(inputs: Vec<Input<'_>>) -> Vec<Source<'_>> {
    inputs.into_iter().map(Input::into_source).collect()
}

pub(super) fn table(header: impl IntoIterator<Item: AsRef<str>>, rows: Vec<TableRow>) -> Table {
    Table {
        name: "rows".into(),
        style: RowSyntax::Delimited(b','),
        header: TableRow::of_texts(1, header),
        rows,
    }
}

/// The values of one column for [`Input::columns`], which has an example. `None` is an empty cell.
#[derive(Debug, Clone)]
pub struct Column(ColumnValues);

impl Column {
    /// Exact numbers.
    pub fn decimals(values: impl IntoIterator<Item: Into<Option<Decimal>>>) -> Column {
        Column(ColumnValues::numbers(values.into_iter().map(Into::into).collect()))
    }

    /// Whole numbers. A field of text, such as `account`, reads their digits.
    pub fn integers(values: impl IntoIterator<Item: Into<Option<i64>>>) -> Column {
        Column::decimals(values.into_iter().map(|value| value.into().map(Decimal::from)))
    }

    /// Instants, as nanoseconds since 1970 began in UTC.
    pub fn instants(nanoseconds: impl IntoIterator<Item: Into<Option<i64>>>) -> Column {
        Column(ColumnValues::times(nanoseconds.into_iter().map(Into::into), true))
    }

    /// Times without a zone, as nanoseconds since a local clock showed the start of 1970.
    ///
    /// They are in the tariff's zone, or in that of [`Terms::timezone`](crate::Terms::timezone).
    pub fn local_times(nanoseconds: impl IntoIterator<Item: Into<Option<i64>>>) -> Column {
        Column(ColumnValues::times(nanoseconds.into_iter().map(Into::into), false))
    }

    /// Texts, which are read as the cells of a file are.
    pub fn texts(values: impl IntoIterator<Item = Option<impl AsRef<str>>>) -> Column {
        Column(ColumnValues::texts(values.into_iter()))
    }
}
