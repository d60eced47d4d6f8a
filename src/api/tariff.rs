use std::path::Path;
use std::sync::Arc;

use super::Rating;
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::input::documents::{self, Files};
use crate::lang::check::{self, Document};
use crate::lang::ir;

/// A compiled tariff. It is cheap to clone, and threads can share it.
#[derive(Debug, Clone)]
pub struct Tariff {
    pub(crate) ir: Arc<ir::Tariff>,
    diagnostics: Arc<[Diagnostic]>,
}

impl Tariff {
    /// Compiles text that messages will call `name`. It may import built-in tariffs, and reads no file.
    ///
    /// ```
    /// use tariffc::Tariff;
    ///
    /// let text = r#"
    ///     tariff "Storage"
    ///     currency USD
    ///     timezone UTC
    ///     billed monthly
    ///     usage { egress: amount in GiB }
    ///     charge transfer { bill sum(egress) at 0.09 USD/h }
    /// "#;
    /// let error = Tariff::compile("storage.tariff", text).unwrap_err();
    /// let mistake = &error.diagnostics()[0];
    /// assert_eq!((mistake.code(), mistake.line()), ("tariff::unit_mismatch", Some(7)));
    ///
    /// let tariff = Tariff::compile("storage.tariff", &text.replace("USD/h", "USD/GiB"))?;
    /// assert_eq!(tariff.title(), "Storage");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn compile(name: &str, text: &str) -> Result<Tariff, Error> {
        Tariff::from_document(documents::from_text(name, text), false)
    }

    /// Compiles a file, with the files that it imports or extends.
    pub fn open(path: impl AsRef<Path>) -> Result<Tariff, Error> {
        Tariff::from_document(documents::read(path.as_ref())?, true)
    }

    /// Compiles a tariff of the built-in catalogue, such as `tencent/leb`.
    pub fn built_in(name: &str) -> Result<Tariff, Error> {
        Tariff::from_document(documents::built_in(name).ok_or_else(|| documents::unknown(name))?, false)
    }

    pub(crate) fn from_document(document: Document, reads_disk: bool) -> Result<Tariff, Error> {
        let name = document.name.clone();
        let check::Compiled { tariff, mut diagnostics, .. } = check::compile(document, &Files { reads_disk });
        if let Some(tariff) = tariff {
            return Ok(Tariff { ir: Arc::new(tariff), diagnostics: diagnostics.into() });
        }
        if diagnostics.iter().all(|diagnostic| diagnostic.severity() != Severity::Error) {
            let library = Diagnostic::new(
                Code::MissingSetting,
                format!("`{name}` has no header, so it is a library and bills nothing"),
            );
            diagnostics.push(library.with_help(
                "a tariff starts with `tariff \"Its title\"`, `currency`, `timezone` and `billed`",
            ));
        }
        Err(Error::new(diagnostics))
    }

    /// The version in force at a date or time, made to hold whatever the dates of the usage.
    ///
    /// ```
    /// let before = tariffc::Tariff::built_in("tencent/leb")?.pinned("2022-01-03")?;
    /// let bill = before.rating().rows(["time", "region", "traffic"], [["2023-05-01", "CN", "100"]]).run()?;
    /// assert_eq!(bill.total().to_string(), "8.35");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    pub fn pinned(&self, date: &str) -> Result<Tariff, Error> {
        Ok(self.at_version(self.version_on(date)?))
    }

    pub(crate) fn version_on(&self, date: &str) -> Result<usize, Diagnostic> {
        let zone = &self.ir.calendar.zone;
        let instant =
            zone.read(date).map_err(|error| Diagnostic::explained(Code::BadCall, error.explain(date)))?;
        self.ir.version_at(instant).ok_or_else(|| {
            Diagnostic::new(
                Code::NoVersion,
                format!("no version of \"{}\" is in force on {date}", self.ir.title),
            )
            .with_help(format!("the first starts on {}", zone.short(self.ir.start())))
        })
    }

    pub(crate) fn at_version(&self, index: usize) -> Tariff {
        Tariff { ir: Arc::new(self.ir.pinned(index)), diagnostics: self.diagnostics.clone() }
    }

    /// The text after `tariff` in the header.
    pub fn title(&self) -> &str {
        &self.ir.title
    }

    /// Warnings and advice from compiling it.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Starts to describe a run of this tariff over some usage.
    pub fn rating(&self) -> Rating<'_> {
        Rating::new(self)
    }
}
