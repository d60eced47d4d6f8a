//! The price tables of a page as a starter tariff. What the page leaves open is written so that it does not compile.

mod blocks;
mod counts;
mod markup;
mod money;
mod raised;
mod ranges;
mod sheet;
mod tables;
mod tiers;
mod units;
mod write;

use super::Imported;
use crate::diag::{Code, Diagnostic, Excerpt};
use crate::input::{Hints, Source, whole_text};
use crate::ir::Model;
use crate::text::{count, file_name, list};
use crate::time::Cadence;
use crate::units::UnitBase;

/// What the user says of a page.
pub struct Settings {
    pub model: Option<Model>,
    pub base: Option<UnitBase>,
    pub currency: Option<String>,
    pub cadence: Option<Cadence>,
    pub hints: Hints,
}

pub struct Page {
    pub name: String,
    text: String,
}

impl Page {
    fn point(&self, diagnostic: Diagnostic, line: u64) -> Diagnostic {
        let text = self.text.lines().nth((line as usize).saturating_sub(1)).unwrap_or_default();
        diagnostic.with_excerpt(Excerpt::of_line(
            &self.name,
            line,
            text,
            text.len() - text.trim_start().len()..text.len(),
            "",
        ))
    }

    fn doubt(&self, line: u64, message: String, help: &str) -> Diagnostic {
        self.point(Diagnostic::new(Code::UnclearTable, message).with_help(help), line)
    }
}

pub fn import(sources: Vec<Source>, settings: &Settings) -> Result<Imported, Diagnostic> {
    let (mut pages, mut notes) = (Vec::new(), Vec::new());
    for source in sources {
        let (name, text, warning) = whole_text(source, &settings.hints)?;
        notes.extend(warning);
        pages.push(Page { name, text });
    }
    let (mut all, mut title) = (Vec::new(), None);
    for page in &pages {
        let tables = tables::find(markup::pieces(page)?);
        let (mark, mut skipped) = (money::decimal_mark(page, &tables, settings.hints.decimal)?, Vec::new());
        for table in &tables {
            let own = blocks::of(page, table, mark, settings.currency.as_deref(), &mut notes)?;
            skipped.extend(own.is_empty().then_some(table.line));
            all.extend(own);
        }
        if skipped.len() == tables.len() {
            let help = match tables.len() {
                0 => "it has no HTML table, no Markdown table and no tab-separated lines".into(),
                tables => format!(
                    "none of its {} has numbers under a currency: `--currency` names one",
                    count(tables, "table")
                ),
            };
            return Err(Diagnostic::new(Code::BadFile, format!("`{}` has no table of prices", page.name))
                .with_help(help));
        }
        if !skipped.is_empty() {
            let message = format!(
                "left out: {} of `{}` without prices, on line {}",
                count(skipped.len(), "table"),
                page.name,
                list(&skipped, "and")
            );
            notes.push(Diagnostic::new(Code::LeftOut, message));
        }
        title.get_or_insert_with(|| file_name(&page.name).split('.').next().unwrap_or_default().to_owned());
    }
    let text = write::tariff(&title.unwrap_or_default(), all, settings, &mut notes);
    let mut seen = hashbrown::HashSet::new();
    notes.retain(|note| seen.insert(note.one_line()));
    Ok(Imported { text: crate::format::format("", &text).unwrap_or(text), notes })
}
