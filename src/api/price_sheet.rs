//! The prices of one version, laid out for a reader.

use std::io::{self, Write};

use super::report::{sealed::Writable, unsupported};
use super::{Format, Report, Tariff, View};
use crate::base::diag::{Diagnostic, Error};
use crate::base::time::Instant;

/// The prices of one version of a tariff. As a [`Report`], it has the formats `Text`, `Markdown` and `Html`.
///
/// ```
/// use tariffc::{Format, Report, Tariff};
///
/// let sheet = Tariff::built_in("tencent/leb")?.price_sheet("2022-01-04")?;
/// assert!(sheet.render(Format::Markdown)?.contains("0.1496"));
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct PriceSheet {
    tariff: Tariff,
    version: usize,
}

impl Tariff {
    /// The prices in force at a date or time.
    pub fn price_sheet(&self, date: &str) -> Result<PriceSheet, Error> {
        Ok(PriceSheet { tariff: self.clone(), version: self.version_on(date)? })
    }

    /// The prices in force now, given in seconds since 1970. Before the first version starts, they are that version's.
    pub fn current_price_sheet(&self, unix_seconds: i64) -> PriceSheet {
        let version = self.ir.version_at(Instant::from_seconds(unix_seconds)).unwrap_or(0);
        PriceSheet { tariff: self.clone(), version }
    }
}

impl Report for PriceSheet {
    fn diagnostics(&self) -> &[Diagnostic] {
        self.tariff.diagnostics()
    }
}

impl Writable for PriceSheet {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        let format = view.format_of("a price sheet")?;
        let refuse = || unsupported(format, "a price sheet", &[Format::Text, Format::Markdown, Format::Html]);
        let medium = format.medium().ok_or_else(refuse)?;
        Ok(crate::report::sheet::page(&self.tariff.ir, self.version).write(out, medium))
    }
}
