//! The one way to write a result in a format.

use std::io::{self, Write};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer};

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::num::Num;
use crate::base::text::list;
use crate::report::diagnostics::DiagnosticJson;
use crate::report::page::Medium;

/// A result that can be written. Each type that implements this names the formats that it has.
///
/// A result that has [`Format::Json`] also implements [`serde::Serialize`], which gives the same document.
///
/// ```
/// use tariffc::{Format, Report, Tariff};
///
/// let tariff = Tariff::built_in("tencent/leb")?;
/// let bill = tariff.rating().quote([("time", "2022-01-04"), ("region", "MO"), ("traffic", "22.5")])?;
///
/// let mut csv = Vec::new();
/// bill.write(Format::Csv, &mut csv)?;
/// assert!(csv.starts_with(b"account,"));
/// assert!(bill.render(Format::Html)?.contains("3.366"));
/// assert!(bill.render(Format::Sarif).is_err());
/// assert_eq!(serde_json::to_value(&bill)?["total"], "3.366");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Report: sealed::Writable {
    /// Warnings and advice. A result with a warning may not be what was meant.
    fn diagnostics(&self) -> &[Diagnostic];

    /// Writes the result as it is laid out, in many small pieces: give it a buffered writer.
    ///
    /// A view that the result does not have writes nothing, and is an error of the kind
    /// [`InvalidInput`](io::ErrorKind::InvalidInput) that holds an [`Error`].
    fn write(&self, view: impl Into<View>, mut out: impl Write) -> io::Result<()> {
        let refused = |cause| io::Error::new(io::ErrorKind::InvalidInput, Error::from(cause));
        self.write_view(&view.into(), &mut out).map_err(refused)?
    }

    /// The result as one text. Parquet and workbooks are no text, so they need [`write`](Self::write).
    fn render(&self, view: impl Into<View>) -> Result<String, Error> {
        let (view, mut text) = (view.into(), Vec::new());
        if matches!(
            view.format,
            Format::Xlsx | Format::FocusParquet | Format::FocusXlsx | Format::RejectsXlsx
        ) {
            let error = Diagnostic::new(Code::BadCall, format!("`{:?}` is no text", view.format));
            return Err(error.with_help("call `write` in place of `render`").into());
        }
        let written = self.write_view(&view, &mut text)?;
        written.map_err(|cause| Diagnostic::new(Code::Limit, format!("cannot write the result: {cause}")))?;
        String::from_utf8(text).map_err(|_| Diagnostic::internal("a text format is UTF-8").into())
    }
}

pub(super) mod sealed {
    use std::io::{self, Write};

    use crate::base::diag::Diagnostic;

    /// No other crate can name this trait, so `Report` can gain methods without breaking one.
    pub trait Writable {
        /// The outer error refuses the view before anything is written. The inner one is the writer's.
        fn write_view(&self, view: &super::View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic>;
    }
}

/// A form in which a [`Report`] can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Plain text with aligned tables.
    Text,
    /// The documented JSON, with every amount as a string.
    Json,
    /// CSV with a header.
    Csv,
    /// Markdown.
    Markdown,
    /// One HTML page that needs no other file.
    Html,
    /// A workbook with the columns of `Csv`. It needs the feature `xlsx`.
    Xlsx,
    /// A bill in FOCUS 1.2, as CSV. Each FOCUS format needs [`Rating::itemise`](crate::Rating::itemise).
    FocusCsv,
    /// A bill in FOCUS 1.2, as Parquet. It needs the feature `parquet`.
    FocusParquet,
    /// A bill in FOCUS 1.2, as a workbook. It needs the feature `xlsx`.
    FocusXlsx,
    /// The rows that [`Rating::rejects`](crate::Rating::rejects) set aside, with their reasons, as CSV.
    RejectsCsv,
    /// The rejected rows as a workbook. It needs the feature `xlsx`.
    RejectsXlsx,
    /// What is left of packs and balances, for [`Terms::opening`](crate::Terms::opening). It needs
    /// [`Terms::closing`](crate::Terms::closing).
    Balances,
    /// Findings as SARIF 2.1.
    Sarif,
    /// Findings as annotations for GitHub Actions.
    Github,
}

impl Format {
    /// How a page is drawn in this format, if the format is one for readers.
    pub(super) fn medium(self) -> Option<Medium> {
        match self {
            Format::Text => Some(Medium::Terminal),
            Format::Markdown => Some(Medium::Markdown),
            Format::Html => Some(Medium::Html),
            _ => None,
        }
    }
}

/// A [`Format`], with choices about what it shows. A bare format converts into a view.
///
/// ```
/// use tariffc::{Format, Report, Tariff, View};
///
/// let tariff = Tariff::built_in("tencent/leb")?;
/// let view = View::new(Format::Csv).by("month");
/// view.check(&tariff)?;
///
/// let rows = [["2022-01-04", "MO", "22.5"], ["2022-01-05", "MO", "22.5"]];
/// let bill = tariff.rating().rows(["time", "region", "traffic"], rows).run()?;
/// assert!(bill.render(view)?.contains("6.732"));
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct View {
    pub(super) format: Format,
    pub(super) groups: Vec<String>,
    pub(super) provider: Option<String>,
    pub(super) shows_all: bool,
}

impl View {
    /// What the format shows by default.
    pub fn new(format: Format) -> View {
        View { format, groups: Vec::new(), provider: None, shows_all: false }
    }

    /// Adds up the lines of a bill by `account`, `hour`, `day`, `month`, `year`, `period`, `charge` or a key.
    ///
    /// Call it once for each. `line` shows every line, however many there are.
    pub fn by(mut self, group: &str) -> View {
        self.groups.push(group.into());
        self
    }

    /// Names the provider of a bill in FOCUS. The default is the title of the tariff.
    pub fn provider(self, name: &str) -> View {
        View { provider: Some(name.into()), ..self }
    }

    /// Shows every row of a long list in a diff or a comparison, and every account of a ledger.
    pub fn all(self) -> View {
        View { shows_all: true, ..self }
    }

    /// The format, for a result that is no bill and so has no groups and no provider.
    pub(super) fn format_of(&self, result: &str) -> Result<Format, Diagnostic> {
        match self.groups.is_empty() && self.provider.is_none() {
            true => Ok(self.format),
            false => {
                Err(Diagnostic::new(Code::BadCall, format!("a view of {result} has no groups or provider"))
                    .with_help("`View::by` and `View::provider` are for bills"))
            }
        }
    }
}

impl From<Format> for View {
    fn from(format: Format) -> View {
        View::new(format)
    }
}

impl From<&View> for View {
    fn from(view: &View) -> View {
        view.clone()
    }
}

/// The error for a format that a result does not have. `known` are those that it has.
pub(super) fn unsupported(format: Format, result: &str, known: &[Format]) -> Diagnostic {
    let known = list(known.iter().map(|own| format!("`{own:?}`")), "or");
    Diagnostic::new(Code::BadCall, format!("{result} cannot be written as `{format:?}`"))
        .with_help(format!("choose {known}"))
}

/// The formats of a result that is a page for readers and a document for programs.
pub(super) const PAGE_AND_JSON: [Format; 4] = [Format::Text, Format::Markdown, Format::Html, Format::Json];

/// An amount for a caller: exact if a `Decimal` can hold it, else to 12 places. `None` if it is too large for that.
pub(super) fn decimal(amount: &Num) -> Option<Decimal> {
    amount.to_decimal().or_else(|| amount.round_places(12).to_decimal())
}

/// An object with `code`, `severity`, `message`, `file`, `line`, `column` and `help`, as in every JSON result.
impl Serialize for Diagnostic {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        DiagnosticJson::from(self).serialize(serializer)
    }
}

/// The same document as that of [`Findings`](crate::Findings): `format`, and the list `diagnostics`.
impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        crate::report::diagnostics::document(self.diagnostics()).serialize(serializer)
    }
}

/// Implements `Debug` for a type whose fields are internal, as its name and the value of one method or field.
macro_rules! opaque_debug {
    ($name:ident $(<$lifetime:lifetime>)?, $label:literal, |$own:ident| $value:expr) => {
        impl std::fmt::Debug for $name $(<$lifetime>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let $own = self;
                f.debug_struct(stringify!($name)).field($label, &$value).finish_non_exhaustive()
            }
        }
    };
}
pub(super) use opaque_debug;
