//! A compiled tariff, and the ways to get one.

use std::io::{self, Write};
use std::sync::Arc;

use super::document::Imports;
use super::report::{opaque_debug, sealed::Writable, unsupported};
use super::{Document, Format, Loader, Report, View};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::input::documents::{self, BuiltInLoader};
use crate::lang::{check, ir};

/// A compiled tariff. It is cheap to clone, and threads can share it.
///
/// As a [`Report`], its one format is `Text`: the checked form, with every version in full and imports resolved.
#[derive(Clone)]
pub struct Tariff {
    pub(super) ir: Arc<ir::Tariff>,
    name: Arc<str>,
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
        Tariff::from_document(&Document::new(name, text), &BuiltInLoader)
    }

    /// Compiles a file, with the files that it imports or extends.
    ///
    /// ```
    /// let tariff = tariffc::Tariff::open("tariffs/cookbook/contract.tariff")?;
    /// assert_eq!(tariff.name(), "tariffs/cookbook/contract.tariff");
    /// # Ok::<(), tariffc::Error>(())
    /// ```
    #[cfg(feature = "files")]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Tariff, Error> {
        Tariff::load(&Document::open(path)?, &super::FileLoader)
    }

    /// Compiles a tariff of the built-in [`Catalogue`](crate::Catalogue), such as `tencent/leb`.
    pub fn built_in(name: &str) -> Result<Tariff, Error> {
        Ok(Tariff::from_document(&Document::built_in(name)?, &BuiltInLoader)?.named(name))
    }

    /// Compiles a document, and asks a [`Loader`] for what it imports or extends. That trait has an example.
    pub fn load(document: &Document, loader: &dyn Loader) -> Result<Tariff, Error> {
        Tariff::from_document(document, &Imports(loader))
    }

    fn from_document(document: &Document, loader: &dyn check::Loader) -> Result<Tariff, Error> {
        let (name, document) = (document.name(), documents::without_examples(document.0.clone()));
        let check::Compiled { tariff, mut diagnostics, .. } = check::compile(document, loader);
        if let Some(tariff) = tariff {
            return Ok(Tariff { ir: Arc::new(tariff), name: name.into(), diagnostics: diagnostics.into() });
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
        Ok(self.at_version(self.version_on(date)?, date))
    }

    /// The index of the version in force at a date or time.
    pub(super) fn version_on(&self, date: &str) -> Result<usize, Diagnostic> {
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

    /// One version alone, under this tariff's name with `@date` after it.
    pub(super) fn at_version(&self, index: usize, date: &str) -> Tariff {
        Tariff { ir: Arc::new(self.ir.with_only_version(index)), ..self.clone() }
            .named(&format!("{}@{date}", self.name))
    }

    /// What diffs and comparisons call the tariff. At first that is the name or the path that it was compiled from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same tariff with another [`name`](Self::name).
    #[must_use]
    pub fn named(self, name: &str) -> Tariff {
        Tariff { name: name.into(), ..self }
    }

    /// The text after `tariff` in the header.
    pub fn title(&self) -> &str {
        &self.ir.title
    }

    /// The compiler's warnings and advice. [`Workspace::lint`](crate::Workspace::lint) finds more.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Report for Tariff {
    fn diagnostics(&self) -> &[Diagnostic] {
        Tariff::diagnostics(self)
    }
}

impl Writable for Tariff {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        match view.format_of("a tariff")? {
            Format::Text => Ok(crate::report::ir::write(out, &self.ir)),
            format => Err(unsupported(format, "a tariff", &[Format::Text])),
        }
    }
}

opaque_debug!(Tariff, "name", |tariff| tariff.name());
