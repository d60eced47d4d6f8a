//! A bill, with the tariff that it needs in order to be written.

use std::io::{self, Write};

use rust_decimal::Decimal;
use serde::{Serialize, Serializer};

use super::report::{opaque_debug, sealed::Writable};
use super::{Format, Report, Tariff, View};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::time::Instant;
use crate::driver::write_closing;
use crate::engine::{self, Line, RowCounts};
use crate::report::bill::{self as report, Grouping, focus};

/// What usage costs under a tariff. [`Rating`](crate::Rating) makes one.
///
/// As a [`Report`], it has every [`Format`] but `Sarif` and `Github`.
///
/// ```
/// let tariff = tariffc::Tariff::built_in("tencent/leb")?;
/// let bill = tariff.rating().rows(["time", "region", "traffic"], [["2022-01-04", "MO", "22.5"]]).run()?;
///
/// let lines: Vec<_> = bill.lines().map(|line| (line.charge(), line.amount())).collect();
/// assert_eq!(lines, [("playback", bill.total())]);
/// assert_eq!((bill.currency(), bill.is_partial()), ("USD", false));
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Clone)]
pub struct Bill {
    pub(super) rated: engine::Bill,
    pub(super) tariff: Tariff,
    pub(super) is_explained: bool,
    pub(super) is_itemised: bool,
    /// The time of the closing balances, if the run asked for them.
    pub(super) closing: Option<Instant>,
}

impl Bill {
    /// The code of the tariff's currency, such as `USD`.
    pub fn currency(&self) -> &str {
        self.rated.currency()
    }

    /// The sum of the lines.
    pub fn total(&self) -> Decimal {
        self.rated.total()
    }

    /// The lines, in order of account, period, charge and keys.
    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> {
        self.rated.lines()
    }

    /// What became of the rows.
    pub fn rows(&self) -> RowCounts {
        self.rated.rows()
    }

    /// Warnings and advice about the usage. A bill with a warning may not be what was meant.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.rated.diagnostics()
    }

    /// Whether rows were rejected, or the run covers only a part of some period.
    pub fn is_partial(&self) -> bool {
        self.rated.is_partial()
    }

    /// Each row that [`Rating::rejects`](crate::Rating::rejects) set aside: the reason, and the row as it was written.
    pub fn rejected(&self) -> impl Iterator<Item = (&Diagnostic, &str)> {
        self.rated.rejected.iter().map(|(reason, row)| (reason, &**row))
    }
}

impl<'b> Line<'b> {
    /// How the line came about, a step at a time. It is empty without [`Rating::explain`](crate::Rating::explain).
    pub fn explanation(&self) -> impl Iterator<Item = &'b str> + use<'b> {
        self.explanation.iter().map(|step| &*step.text)
    }
}

impl View {
    /// Tells whether a bill of this tariff can have this view, so that a mistake costs no long run.
    pub fn check(&self, tariff: &Tariff) -> Result<(), Error> {
        Ok(self.grouping(tariff).map(drop)?)
    }

    fn is_focus(&self) -> bool {
        matches!(self.format, Format::FocusCsv | Format::FocusParquet | Format::FocusXlsx)
    }

    /// Checks the view of a bill, and resolves its groups against the tariff's keys and calendar.
    fn grouping(&self, tariff: &Tariff) -> Result<Option<Grouping>, Diagnostic> {
        let currency = tariff.ir.currency.to_string();
        let has_lines = !matches!(self.format, Format::RejectsCsv | Format::RejectsXlsx | Format::Balances);
        let (message, help) = match self.is_focus() {
            false if self.provider.is_some() => {
                ("`--provider` is only for FOCUS".into(), "add `--format focus`")
            }
            true if !self.groups.is_empty() => {
                ("FOCUS has a row for each price, and no groups".into(), "leave out `--by`")
            }
            true if !crate::base::units::is_currency(&currency) => (
                format!("FOCUS bills in a national currency, and this tariff in `{currency}`"),
                "let a tariff in one extend it, and say what a unit is worth",
            ),
            _ if self.groups.is_empty() => return Ok(None),
            _ if has_lines => return Grouping::parse(&self.groups, &tariff.ir).map(Some),
            _ => (format!("`{:?}` has no lines to group", self.format), "leave out `--by`"),
        };
        Err(Diagnostic::new(Code::BadCall, message).with_help(help))
    }
}

impl Report for Bill {
    fn diagnostics(&self) -> &[Diagnostic] {
        Bill::diagnostics(self)
    }
}

impl Writable for Bill {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        let (bill, tariff, grouping) = (&self.rated, &*self.tariff.ir, view.grouping(&self.tariff)?);
        let grouping = grouping.as_ref();
        if view.is_focus() && !self.is_itemised {
            return Err(Diagnostic::new(
                Code::BadCall,
                "FOCUS has a row for each price, and this bill has only lines",
            )
            .with_help("rate the usage with `Rating::itemise`"));
        }
        let export =
            focus::FocusExport { tariff, provider: view.provider.as_deref().unwrap_or(&tariff.title) };
        Ok(match view.format {
            Format::Text if self.is_explained && grouping.is_none() => report::write_explained(out, bill),
            Format::Text => report::write_table(out, bill, grouping),
            Format::Json => report::write_json(out, bill, grouping, self.is_explained),
            Format::Csv => report::write_csv(out, tariff, bill, grouping),
            Format::Markdown => {
                report::page(bill, grouping).write(out, crate::report::page::Medium::Markdown)
            }
            Format::Html => report::page(bill, grouping).write(out, crate::report::page::Medium::Html),
            Format::FocusCsv => focus::write_csv(out, &export, bill),
            Format::RejectsCsv => report::write_rejects(out, bill),
            Format::Balances => write_closing(out, tariff, bill, &[], self.closing.ok_or_else(not_closed)?),
            #[cfg(feature = "parquet")]
            Format::FocusParquet => focus::write_parquet(out, &export, bill),
            #[cfg(not(feature = "parquet"))]
            Format::FocusParquet => return Err(crate::input::feature_off("writing Parquet", "parquet")),
            #[cfg(feature = "xlsx")]
            Format::Xlsx => report::write_xlsx(out, tariff, bill, grouping),
            #[cfg(feature = "xlsx")]
            Format::FocusXlsx => focus::write_xlsx(out, &export, bill),
            #[cfg(feature = "xlsx")]
            Format::RejectsXlsx => report::write_rejects_xlsx(out, bill),
            #[cfg(not(feature = "xlsx"))]
            Format::Xlsx | Format::FocusXlsx | Format::RejectsXlsx => {
                return Err(crate::input::feature_off("writing a workbook", "xlsx"));
            }
            format @ (Format::Sarif | Format::Github) => {
                return Err(Diagnostic::new(
                    Code::BadCall,
                    format!("a bill cannot be written as `{format:?}`"),
                )
                .with_help("that format is for the findings of `Workspace::lint`"));
            }
        })
    }
}

pub(super) fn not_closed() -> Diagnostic {
    Diagnostic::new(Code::BadCall, "this run has no closing balances")
        .with_help("run it with `Terms::closing`")
}

impl Serialize for Bill {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.rated, None, self.is_explained).serialize(serializer)
    }
}

opaque_debug!(Bill, "total", |bill| bill.total());
