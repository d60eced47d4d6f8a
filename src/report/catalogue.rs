//! The list of built-in tariffs.

use std::collections::BTreeSet;
use std::io::{self, Write};

use serde::Serialize;

use super::json::{versioned, write_document};
use super::page::{Align, ReportTable};
use crate::base::diag::reworded;
use crate::base::text::join;
use crate::base::time::Instant;
use crate::lang::ir::Tariff;

/// The instants at which the tariff's dated versions start.
fn starts(tariff: &Tariff) -> impl Iterator<Item = Instant> {
    tariff.versions.iter().map(|version| version.from).filter(|from| *from != Instant::MIN)
}

pub fn write_table(out: &mut dyn Write, tariffs: &[(&str, &Tariff)]) -> io::Result<()> {
    let mut grid =
        ReportTable::new(["Name", "Title", "Billed", "Versions from"].map(|title| (title, Align::Left)));
    for (name, tariff) in tariffs {
        let dates = join(starts(tariff).map(|from| tariff.calendar.zone.short(from)), ", ");
        grid.row([*name, &tariff.title, tariff.calendar.cadence.adverb(), &dates]);
    }
    grid.write(out, "")?;
    let note =
        "These are dated list prices. `tariff show --ir NAME` shows a tariff's fields, options and prices.";
    writeln!(out, "\n{}", reworded(note))
}

/// The list as a JSON document. Each tariff comes with its built-in name.
pub fn document(tariffs: &[(&str, &Tariff)]) -> impl Serialize {
    #[derive(Serialize)]
    struct TariffJson<'a> {
        name: &'a str,
        title: &'a str,
        currency: String,
        billed: &'a str,
        versions_from: Vec<String>,
        fields: Vec<&'a str>,
        options: BTreeSet<&'a str>,
    }
    #[derive(Serialize)]
    struct Body<'a> {
        tariffs: Vec<TariffJson<'a>>,
    }
    let entries = tariffs.iter().map(|(name, tariff)| TariffJson {
        name,
        title: &tariff.title,
        currency: tariff.currency.to_string(),
        billed: tariff.calendar.cadence.adverb(),
        versions_from: starts(tariff).map(|from| tariff.calendar.zone.rfc3339(from)).collect(),
        fields: tariff.schema.fields.iter().map(|field| &*field.name).collect(),
        options: tariff
            .versions
            .iter()
            .flat_map(|version| &version.options)
            .map(|option| &*option.name)
            .collect(),
    });
    versioned(Body { tariffs: entries.collect() })
}

pub fn write_json(out: &mut dyn Write, tariffs: &[(&str, &Tariff)]) -> io::Result<()> {
    write_document(out, &document(tariffs))
}
