//! The list of built-in tariffs.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::report::{sealed::Writable, unsupported};
use super::{Format, Report, Tariff, View};
use crate::base::diag::Diagnostic;
use crate::input::documents::built_in_names;
use crate::lang::ir;
use crate::report::catalogue as report;

/// The built-in tariffs. As a [`Report`], the list has the formats `Text` and `Json`.
///
/// ```
/// let catalogue = tariffc::Catalogue::built_in();
/// assert!(catalogue.tariffs().iter().any(|tariff| tariff.name() == "tencent/leb"));
/// ```
#[derive(Debug, Clone)]
pub struct Catalogue(Vec<Tariff>);

impl Catalogue {
    /// Compiles every built-in tariff. The built-in libraries are left out, since they bill nothing.
    pub fn built_in() -> Catalogue {
        Catalogue(built_in_names().into_iter().filter_map(|name| Tariff::built_in(name).ok()).collect())
    }

    /// The tariffs, in order of name.
    pub fn tariffs(&self) -> &[Tariff] {
        &self.0
    }

    fn entries(&self) -> Vec<(&str, &ir::Tariff)> {
        self.0.iter().map(|tariff| (tariff.name(), &*tariff.ir)).collect()
    }
}

impl Report for Catalogue {
    fn diagnostics(&self) -> &[Diagnostic] {
        &[]
    }
}

impl Writable for Catalogue {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        match view.format_of("the catalogue")? {
            Format::Text => Ok(report::write_table(out, &self.entries())),
            Format::Json => Ok(report::write_json(out, &self.entries())),
            format => Err(unsupported(format, "the catalogue", &[Format::Text, Format::Json])),
        }
    }
}

impl Serialize for Catalogue {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        report::document(&self.entries()).serialize(serializer)
    }
}
