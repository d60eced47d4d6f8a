//! The price tables of a page as a starter tariff. What the page leaves open is written so that it does not compile.

mod blocks;
mod counts;
mod examples;
mod layouts;
mod markup;
mod money;
mod omissions;
mod price_units;
mod raised;
mod ranges;
mod sheet;
mod tables;
mod tiers;
mod units;
mod write;

use super::Imported;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::{count, file_name};
use crate::base::time::Cadence;
use crate::base::units::UnitBase;
use crate::input::{Hints, Source, whole_text};
use crate::lang::ir::Model;
use blocks::Block;
use examples::Verdict;
use markup::Piece;
use price_units::Context;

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
        all.extend(read(page, settings, &mut notes)?);
        title.get_or_insert_with(|| file_name(&page.name).split('.').next().unwrap_or_default().to_owned());
    }
    let text = write::tariff(&title.unwrap_or_default(), all, settings, &mut notes);
    let mut seen = hashbrown::HashSet::new();
    notes.retain(|note| seen.insert(note.one_line()));
    Ok(Imported { text: crate::lang::format::format("", &text).unwrap_or(text), notes })
}

fn read<'p>(
    page: &'p Page,
    settings: &Settings,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<Block<'p>>, Diagnostic> {
    let pieces = markup::pieces(page)?;
    let named = money::named_currencies(pieces.iter().flat_map(|piece| match piece {
        Piece::Line(_, text) => vec![text.as_str()],
        Piece::Table(_, rows) => rows.iter().flat_map(|row| &row.cells).map(String::as_str).collect(),
    }));
    let cents = pieces.iter().find_map(|piece| match piece {
        Piece::Line(line, text) if !text.contains('|') && money::announces_cents(text) => Some(*line),
        _ => None,
    });
    let tables = tables::find(pieces);
    let mark = money::decimal_mark(page, &tables, settings.hints.decimal)?;
    let mut verdicts = Vec::from_iter(tables.iter().map(|table| examples::judge(table, mark)));
    let mut context =
        Context { mark, given: settings.currency.as_deref(), named: &named, takes_numbers: false };
    let is_priced = |(table, verdict): (&tables::Table, &Verdict)| {
        *verdict == Verdict::Prices
            && blocks::of(page, table, context, &mut Vec::new()).is_ok_and(|own| !own.is_empty())
    };
    let has_prices = tables.iter().zip(&verdicts).any(is_priced);
    // Beside tables that show their prices, one of bare numbers is more likely of sizes or limits.
    context.takes_numbers = context.given.is_some() && !has_prices;
    for verdict in verdicts.iter_mut().filter(|own| !has_prices && **own == Verdict::ProbablyExample) {
        *verdict = Verdict::ProbablyPrices;
    }
    let (mut all, mut wordy, mut worked) = (Vec::new(), Vec::new(), Vec::new());
    for (table, verdict) in tables.iter().zip(&verdicts) {
        let is_example = matches!(verdict, Verdict::Example | Verdict::ProbablyExample);
        let own = if is_example { Vec::new() } else { blocks::of(page, table, context, notes)? };
        let left_out = |what, help| omissions::warning(page, table.line, what, help);
        match verdict {
            Verdict::ProbablyPrices if !own.is_empty() => {
                let message = "this table may be a worked example, and is read as prices".into();
                notes.push(page.doubt(table.line, message, "if it is an example, take it out of the tariff"));
            }
            _ if !own.is_empty() => {}
            _ if !omissions::has_figures(table) => wordy.push(table.line),
            Verdict::Example => worked.push(table.line),
            Verdict::ProbablyExample => {
                notes.push(left_out("a table that looks like a worked example", "if it has prices, import it on its own"))
            }
            _ => notes.push(left_out(
                "a table of numbers without a column of prices",
                "if it has prices, write their currency in the titles of their columns, and one price in each cell",
            )),
        }
        all.extend(own);
    }
    if all.is_empty() {
        let examples = verdicts.iter().filter(|own| **own == Verdict::Example).count();
        let mut cells = tables.iter().flat_map(|table| &table.rows).flat_map(|row| &row.cells);
        let has_amounts = cells.any(|cell| money::has_amount(cell));
        let help = match (tables.len(), examples) {
            (0, _) => "it has no HTML table, no Markdown table and no tab-separated lines".into(),
            (tables, 0) if context.given.is_some() || has_amounts => {
                format!("none of its {} has a column with one price in each cell", count(tables, "table"))
            }
            (tables, 0) => {
                format!(
                    "none of its {} has numbers under a currency: `--currency` names one",
                    count(tables, "table")
                )
            }
            (_, examples) => format!(
                "it has {} with a worked example, whose amounts are no prices",
                count(examples, "table")
            ),
        };
        return Err(
            Diagnostic::new(Code::BadFile, format!("`{}` has no table of prices", page.name)).with_help(help)
        );
    }
    let unread_cents = cents.filter(|_| all.iter().all(|block| !block.unit.is_in_cents)).map(|line| {
        let help = "if they are, write `cents` in the titles of their columns";
        page.doubt(line, "this line says that prices are in cents, and none is read so".into(), help)
    });
    notes.extend(unread_cents);
    notes.extend(omissions::tables(page, &wordy, "without prices"));
    notes.extend(omissions::tables(page, &worked, "with a worked example"));
    Ok(all)
}
