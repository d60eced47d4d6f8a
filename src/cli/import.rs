//! `tariff import`

use std::path::PathBuf;
use std::process::ExitCode;

use super::flags::source;
use super::output::{Output, check_distinct};
use super::{Outcome, console};
use crate::api::Tariff;
use crate::base::diag::{Code, Diagnostic, Severity};
use crate::base::text::{join, quote};
use crate::base::time::Cadence;
use crate::base::units::UnitBase;
use crate::input::{Hints, folders};
use crate::interop::import::page::Settings;
use crate::interop::import::{self, Imported, ListFormat};
use crate::lang::ir::Model;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Kind {
    /// An offer file of the AWS Price List, as JSON
    Aws,
    /// Replies of the Azure Retail Prices API
    Azure,
    /// Replies of the Google Cloud Billing Catalog API
    Gcp,
    /// The price tables of an HTML, Markdown or tab-separated page
    Table,
}

#[derive(clap::Args)]
pub struct Args {
    kind: Kind,
    /// The list and its further pages, perhaps compressed; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
    /// Fail on warnings, with no tariff
    #[arg(long)]
    strict: bool,
    /// Keep only the products with this value, or with FIELD!=VALUE those without it
    #[arg(long = "where", value_name = "FIELD=VALUE", help_heading = "Price lists")]
    filters: Vec<String>,
    /// Let the newest price of each SKU hold for all time, whatever its date
    #[arg(long, help_heading = "Price lists")]
    undated: bool,
    /// Whether one tier prices everything, or each slice has its own price
    #[arg(long, value_name = "MODEL", value_parser = ["volume", "graduated"], help_heading = "Pages")]
    tiers: Option<String>,
    /// How many GB are in a TB
    #[arg(long, value_name = "BASE", value_parser = ["1000", "1024"], help_heading = "Pages")]
    units_base: Option<String>,
    /// The period in which tiers climb [default: the time that their table names, or monthly]
    #[arg(long, value_name = "PERIOD", value_parser = Cadence::ALL.map(Cadence::adverb), help_heading = "Pages")]
    billed: Option<String>,
    /// The currency of prices that have only a sign or none [default: the page's own, or USD for $]
    #[arg(long, value_name = "CODE", help_heading = "Pages")]
    currency: Option<String>,
    /// The decimal mark, where the prices leave it open: point or comma
    #[arg(long, value_name = "MARK", help_heading = "Pages")]
    decimal: Option<String>,
    /// The encoding of a page that is not Unicode, such as windows-1252 or gbk
    #[arg(long, value_name = "NAME", help_heading = "Pages")]
    encoding: Option<String>,
}

impl Args {
    fn check_flags(&self) -> Result<(), Diagnostic> {
        let for_lists = [("where", !self.filters.is_empty()), ("undated", self.undated)];
        let for_pages = [
            ("tiers", &self.tiers),
            ("units-base", &self.units_base),
            ("billed", &self.billed),
            ("currency", &self.currency),
            ("decimal", &self.decimal),
            ("encoding", &self.encoding),
        ]
        .map(|(flag, value)| (flag, value.is_some()));
        let (others, kinds) = if self.kind == Kind::Table {
            (&for_lists[..], "`aws`, `azure` and `gcp`")
        } else {
            (&for_pages[..], "`table`")
        };
        match others.iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => Err(Diagnostic::new(Code::BadCall, format!("`--{flag}` is only for {kinds}"))
                .with_help("leave it out")),
            None => Ok(()),
        }
    }

    fn settings(&self, hints: Hints) -> Result<Settings, Diagnostic> {
        let currency = self.currency.as_ref().map(|code| code.to_uppercase());
        if let Some(code) = currency.as_ref().filter(|code| iso_currency::Currency::from_code(code).is_none())
        {
            return Err(Diagnostic::new(Code::BadCall, format!("{} is no currency", quote(code)))
                .with_help("give a code of ISO 4217, such as USD"));
        }
        Ok(Settings {
            model: [Model::Volume, Model::Graduated]
                .into_iter()
                .find(|model| Some(model.word()) == self.tiers.as_deref()),
            base: [UnitBase::Decimal, UnitBase::Binary]
                .into_iter()
                .find(|base| Some(base.factor().to_string()) == self.units_base),
            cadence: Cadence::ALL
                .into_iter()
                .find(|cadence| Some(cadence.adverb()) == self.billed.as_deref()),
            currency,
            hints,
        })
    }
}

pub fn run(args: &Args) -> Outcome {
    args.check_flags()?;
    let (files, mut notes) = if args.kind == Kind::Table {
        (args.files.clone(), Vec::new())
    } else {
        folders::expand(&args.files)?
    };
    check_distinct(files.iter().map(PathBuf::as_path), args.output.path.iter().map(PathBuf::as_path))?;
    let (sources, mut hints) = (files.iter().map(|path| source(path)).collect(), Hints::default());
    for (name, values) in [
        ("where", &args.filters[..]),
        ("decimal", args.decimal.as_slice()),
        ("encoding", args.encoding.as_slice()),
    ] {
        values.iter().try_for_each(|value| hints.set(name, value))?;
    }
    let list = |format, sources| import::price_list(format, sources, &hints.filters, args.undated);
    let Imported { text, notes: own } = match args.kind {
        Kind::Aws => list(ListFormat::Aws, sources),
        Kind::Azure => list(ListFormat::Azure, sources),
        Kind::Gcp => list(ListFormat::Gcp, sources),
        Kind::Table => import::page::import(sources, &args.settings(hints.clone())?),
    }?;
    notes.extend(own);
    notes.extend((args.kind == Kind::Table).then(|| unfinished(&text)).flatten());
    if console::refuses(&notes, args.strict) {
        return Ok(ExitCode::FAILURE);
    }
    args.output.write(&|out| out.write_all(text.as_bytes()))?;
    console::show(&notes);
    Ok(ExitCode::SUCCESS)
}

/// Tells what a starter tariff still needs.
fn unfinished(text: &str) -> Option<Diagnostic> {
    let error = Tariff::compile("", text).err()?;
    let errors = error.diagnostics().iter().filter(|own| own.severity() == Severity::Error);
    let lines = errors.take(8).map(|own| format!("line {}: {}", own.line().unwrap_or(1), own.message()));
    let help = format!(
        "{}\n`--tiers` and `--units-base` say what a table leaves open, and `tariff check` shows each place",
        join(lines, "\n")
    );
    Some(Diagnostic::new(Code::UnclearTable, "the tariff does not compile yet").with_help(help))
}
