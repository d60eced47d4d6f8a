//! The text of a tariff from a cloud's price list or from a page of prices.

use std::io::{self, Write};

use super::input::into_sources;
use super::report::{opaque_debug, sealed::Writable, unsupported};
use super::{Dataset, Format, Report, Tariff, View};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::base::text::{join, quote, quoted_list};
use crate::base::time::Cadence;
use crate::base::units::UnitBase;
use crate::input::ReadOptions;
use crate::interop::import::page::{self, PageSettings};
use crate::interop::import::{Imported, ListFormat, price_list};
use crate::lang::ir::Model;

/// What an [`Import`] reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ImportKind {
    /// An offer file of the AWS Price List, as JSON.
    Aws,
    /// Replies of the Azure Retail Prices API.
    Azure,
    /// Replies of the Google Cloud Billing Catalog API.
    Gcp,
    /// The price tables of an HTML, Markdown or tab-separated page.
    Table,
}

/// The text of a tariff that was written from a provider's prices.
///
/// What comes from a page is a draft: a warning says so if it does not compile yet. As a [`Report`], its one format is `Text`.
///
/// ```
/// use tariffc::{Import, ImportKind, Input, Tariff};
///
/// let page = "| Traffic | Price (USD/GB) |\n|---|---|\n| 0 - 100 GB | 0.05 |\n| Over 100 GB | 0.04 |\n";
/// let builder = Import::builder(ImportKind::Table, Input::bytes("prices.md", page));
/// let import = builder.tiers("graduated").units_base("1000").run()?;
///
/// assert!(import.text().contains("0.04"));
/// Tariff::compile("prices.tariff", import.text())?;
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Import {
    text: String,
    diagnostics: Vec<Diagnostic>,
}

/// The settings of an [`Import`].
#[must_use = "nothing is imported until `run` is called"]
pub struct ImportBuilder<'a> {
    kind: ImportKind,
    prices: Dataset<'a>,
    is_undated: bool,
    tiers: Option<String>,
    units_base: Option<String>,
    billed: Option<String>,
    currency: Option<String>,
}

impl ImportBuilder<'_> {
    /// For a price list: lets the newest price of each SKU hold for all time, whatever its date.
    pub fn undated(self) -> Self {
        ImportBuilder { is_undated: true, ..self }
    }

    /// For a page: says whether one tier prices everything, `volume`, or each slice has its own price, `graduated`.
    pub fn tiers(self, model: &str) -> Self {
        ImportBuilder { tiers: Some(model.into()), ..self }
    }

    /// For a page: says how many GB are in a TB, `1000` or `1024`.
    pub fn units_base(self, base: &str) -> Self {
        ImportBuilder { units_base: Some(base.into()), ..self }
    }

    /// For a page: names the period in which tiers climb, such as `daily`. The default is the table's own, or `monthly`.
    pub fn billed(self, period: &str) -> Self {
        ImportBuilder { billed: Some(period.into()), ..self }
    }

    /// For a page: names the currency of prices that have only a sign or none, by its code in ISO 4217.
    pub fn currency(self, code: &str) -> Self {
        ImportBuilder { currency: Some(code.into()), ..self }
    }

    /// Reads the prices, and writes the tariff.
    pub fn run(mut self) -> Result<Import, Error> {
        self.check_settings()?;
        let mut hints = ReadOptions::default();
        self.prices.hints.iter().try_for_each(|(name, value)| hints.set(name, value))?;
        let sources = into_sources(std::mem::take(&mut self.prices.inputs));
        let list = |format, sources| price_list(format, sources, &hints.filters, self.is_undated);
        let Imported { text, notes } = match self.kind {
            ImportKind::Aws => list(ListFormat::Aws, sources),
            ImportKind::Azure => list(ListFormat::Azure, sources),
            ImportKind::Gcp => list(ListFormat::Gcp, sources),
            ImportKind::Table => page::import(sources, &self.page_settings(hints.clone())?),
        }?;
        let mut diagnostics = [self.prices.warnings, notes].concat();
        diagnostics.extend((self.kind == ImportKind::Table).then(|| warn_if_unfinished(&text)).flatten());
        Ok(Import { text, diagnostics })
    }

    /// Refuses a setting that this kind of import would not read.
    fn check_settings(&self) -> Result<(), Diagnostic> {
        let prices = &self.prices;
        let has_hint = |name: &str| prices.hints.iter().any(|(own, _)| own == name);
        let for_lists = [("where", has_hint("where")), ("undated", self.is_undated)];
        let for_pages = [
            ("tiers", self.tiers.is_some()),
            ("units-base", self.units_base.is_some()),
            ("billed", self.billed.is_some()),
            ("currency", self.currency.is_some()),
            ("decimal", has_hint("decimal")),
            ("encoding", has_hint("encoding")),
        ];
        let for_usage = [
            ("map", !prices.renames.is_empty()),
            ("default", !prices.defaults.is_empty()),
            ("mapping", prices.mapping.is_some()),
        ];
        let for_usage = for_usage
            .into_iter()
            .chain(["date-order", "interval", "stamped", "sheet"].map(|own| (own, has_hint(own))));
        let (for_others, others) = match self.kind {
            ImportKind::Table => (&for_lists[..], "`aws`, `azure` and `gcp`"),
            _ => (&for_pages[..], "`table`"),
        };
        let mut misplaced =
            for_others.iter().map(|own| (*own, others)).chain(for_usage.map(|own| (own, "usage")));
        if let Some(((flag, _), kinds)) = misplaced.find(|((_, is_given), _)| *is_given) {
            return Err(Diagnostic::new(Code::BadCall, format!("`--{flag}` is only for {kinds}"))
                .with_help("leave it out"));
        }
        match prices.inputs.is_empty() {
            true => {
                Err(Diagnostic::new(Code::BadCall, "there is nothing to import").with_help("add an `Input`"))
            }
            false => Ok(()),
        }
    }

    fn page_settings(&self, hints: ReadOptions) -> Result<PageSettings, Diagnostic> {
        let currency = self.currency.as_ref().map(|code| code.to_uppercase());
        if let Some(code) = currency.as_ref().filter(|code| iso_currency::Currency::from_code(code).is_none())
        {
            return Err(Diagnostic::new(Code::BadCall, format!("{} is no currency", quote(code)))
                .with_help("give a code of ISO 4217, such as USD"));
        }
        let bases = [UnitBase::Decimal, UnitBase::Binary];
        Ok(PageSettings {
            model: choose("tiers", &self.tiers, &[Model::Volume, Model::Graduated], |own| own.word().into())?,
            base: choose("units-base", &self.units_base, &bases, |own| own.factor().to_string())?,
            cadence: choose("billed", &self.billed, &Cadence::ALL, |own| own.adverb().into())?,
            currency,
            hints,
        })
    }
}

/// The choice whose word a setting has, if the setting was given.
fn choose<T: Copy>(
    flag: &str,
    given: &Option<String>,
    choices: &[T],
    word: fn(T) -> String,
) -> Result<Option<T>, Diagnostic> {
    let Some(given) = given else { return Ok(None) };
    let choices = || choices.iter().copied();
    choices().find(|choice| word(*choice) == *given).map(Some).ok_or_else(|| {
        Diagnostic::new(Code::BadCall, format!("`--{flag}` cannot be {}", quote(given)))
            .with_help(format!("it is {}", quoted_list(choices().map(word), "or")))
    })
}

/// A warning with the first errors of a draft that does not compile.
fn warn_if_unfinished(text: &str) -> Option<Diagnostic> {
    let error = Tariff::compile("", text).err()?;
    let errors = error.diagnostics().iter().filter(|own| own.severity() == Severity::Error);
    let lines = errors.take(8).map(|own| format!("line {}: {}", own.line().unwrap_or(1), own.message()));
    let help = format!(
        "{}\n`--tiers` and `--units-base` say what a table leaves open, and `tariff check` shows each place",
        join(lines, "\n")
    );
    Some(Diagnostic::new(Code::UnclearTable, "the tariff does not compile yet").with_help(help))
}

impl Import {
    /// Starts to describe an import of a list and its further pages, or of pages of prices.
    ///
    /// Of the settings of a dataset, a list takes [`filter`](Dataset::filter), and a page takes
    /// [`decimal`](Dataset::decimal) and [`encoding`](Dataset::encoding).
    pub fn builder<'a>(kind: ImportKind, prices: impl Into<Dataset<'a>>) -> ImportBuilder<'a> {
        let (is_undated, tiers, units_base, billed, currency) = Default::default();
        ImportBuilder { kind, prices: prices.into(), is_undated, tiers, units_base, billed, currency }
    }

    /// The text of the tariff.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl Report for Import {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Writable for Import {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        match view.format_of("an import")? {
            Format::Text => Ok(out.write_all(self.text.as_bytes())),
            format => Err(unsupported(format, "an import", &[Format::Text])),
        }
    }
}

opaque_debug!(ImportBuilder<'_>, "kind", |builder| builder.kind);
