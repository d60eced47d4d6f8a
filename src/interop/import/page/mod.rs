//! Turns the price tables of a page into a starter tariff. Whatever the page leaves open is written so that
//! the tariff does not compile, or gets a warning.
//!
//! 1. `markup` and `tables` find the tables, in HTML, Markdown or tab-separated text.
//! 2. `examples` sets worked examples aside.
//! 3. `structure` finds a table's header, and its columns of keys, tiers and prices.
//! 4. `price_units` gives each price a unit, and `blocks` groups the prices by unit.
//! 5. `tiers` joins ranges into bounds, and `write` prints a price and a charge for each block.
//!
//! `omissions` reports what each step leaves out.

mod blocks;
mod counts;
mod currencies;
mod decimal_mark;
mod examples;
mod layouts;
mod markup;
mod money;
mod omissions;
mod price_units;
mod ranges;
mod structure;
mod superscripts;
mod tables;
mod tiers;
mod units;
mod write;

use super::Imported;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::{count, file_name};
use crate::base::time::Cadence;
use crate::base::units::UnitBase;
use crate::input::{ReadOptions, Source, whole_text};
use crate::lang::ir::Model;
use blocks::PriceBlock;
use currencies::has_amount;
use decimal_mark::decimal_mark;
use examples::TableKind;
use markup::PageElement;
use price_units::PageContext;
use tables::PageTable;

/// What the user states about a page, where the page itself does not say.
pub struct PageSettings {
    pub model: Option<Model>,
    pub base: Option<UnitBase>,
    pub currency: Option<String>,
    pub cadence: Option<Cadence>,
    pub hints: ReadOptions,
}

/// The text of one input file.
pub struct PricePage {
    pub name: String,
    text: String,
}

impl PricePage {
    /// Adds an excerpt of `line` to `diagnostic`.
    fn locate(&self, diagnostic: Diagnostic, line: u64) -> Diagnostic {
        let text = self.text.lines().nth((line as usize).saturating_sub(1)).unwrap_or_default();
        diagnostic.with_excerpt(Excerpt::of_line(
            &self.name,
            line,
            text,
            text.len() - text.trim_start().len()..text.len(),
            "",
        ))
    }

    /// A warning that the table at `line` may have been misread.
    fn unclear(&self, line: u64, message: String, help: &str) -> Diagnostic {
        self.locate(Diagnostic::new(Code::UnclearTable, message).with_help(help), line)
    }
}

/// Imports the price tables of all `sources` as one tariff.
pub fn import(sources: Vec<Source>, settings: &PageSettings) -> Result<Imported, Diagnostic> {
    if sources.is_empty() {
        return Err(Diagnostic::new(Code::BadCall, "there is no page to import"));
    }
    let (mut pages, mut notes) = (Vec::new(), Vec::new());
    for source in sources {
        let (name, text, warning) = whole_text(source, &settings.hints)?;
        notes.extend(warning);
        pages.push(PricePage { name, text });
    }
    let (mut all, mut title) = (Vec::new(), None);
    for page in &pages {
        all.extend(read(page, settings, &mut notes)?);
        title.get_or_insert_with(|| file_name(&page.name).split('.').next().unwrap_or_default().to_owned());
    }
    let text = write::tariff(&title.unwrap_or_default(), all, settings, &mut notes)?;
    let mut seen = hashbrown::HashSet::new();
    notes.retain(|note| seen.insert(note.one_line()));
    Ok(Imported { text: crate::lang::format::format("", &text).unwrap_or(text), notes })
}

/// The blocks of prices on one page. Fails if it has none.
fn read<'p>(
    page: &'p PricePage,
    settings: &PageSettings,
    notes: &mut Vec<Diagnostic>,
) -> Result<Vec<PriceBlock<'p>>, Diagnostic> {
    let elements = markup::elements(page)?;
    let named = money::named_currencies(elements.iter().flat_map(|element| match element {
        PageElement::Line(_, text) => vec![text.as_str()],
        PageElement::Table(_, rows) => rows.iter().flat_map(|row| &row.cells).map(String::as_str).collect(),
    }));
    let cents = elements.iter().find_map(|element| match element {
        PageElement::Line(line, text) if !text.contains('|') && money::announces_cents(text) => Some(*line),
        _ => None,
    });
    let tables = tables::find(elements);
    let mark = decimal_mark(page, &tables, settings.hints.decimal)?;
    let mut kinds = Vec::from_iter(tables.iter().map(|table| examples::classify(table, mark)));
    let mut context =
        PageContext { mark, given: settings.currency.as_deref(), named: &named, takes_numbers: false };
    let is_priced = |(table, kind): (&PageTable, &TableKind)| {
        *kind == TableKind::Prices
            && blocks::of(page, table, context, &mut Vec::new()).is_ok_and(|found| !found.is_empty())
    };
    let has_prices = tables.iter().zip(&kinds).any(is_priced);
    // Bare numbers are taken for prices only if no other table has prices. Beside one that does, they are
    // more likely sizes or limits.
    context.takes_numbers = context.given.is_some() && !has_prices;
    for kind in kinds.iter_mut().filter(|kind| !has_prices && **kind == TableKind::ProbablyExample) {
        *kind = TableKind::ProbablyPrices;
    }
    let (mut all, mut without_figures, mut worked) = (Vec::new(), Vec::new(), Vec::new());
    for (table, kind) in tables.iter().zip(&kinds) {
        let is_example = matches!(kind, TableKind::Example | TableKind::ProbablyExample);
        let found = if is_example { Vec::new() } else { blocks::of(page, table, context, notes)? };
        let left_out = |what, help| omissions::warning(page, table.line, what, help);
        match kind {
            TableKind::ProbablyPrices if !found.is_empty() => {
                let message = "this table may be a worked example, and is read as prices".into();
                notes.push(page.unclear(table.line, message, "if it is an example, take it out of the tariff"));
            }
            _ if !found.is_empty() => {}
            _ if !omissions::has_figures(table) => without_figures.push(table.line),
            TableKind::Example => worked.push(table.line),
            TableKind::ProbablyExample => {
                notes.push(left_out("a table that looks like a worked example", "if it has prices, import it on its own"))
            }
            _ => notes.push(left_out(
                "a table of numbers without a column of prices",
                "if it has prices, write their currency in the titles of their columns, and one price in each cell",
            )),
        }
        all.extend(found);
    }
    if all.is_empty() {
        return Err(no_prices_error(page, &tables, &kinds, context.given.is_some()));
    }
    let unread_cents = cents.filter(|_| all.iter().all(|block| !block.unit.is_in_cents)).map(|line| {
        let help = "if they are, write `cents` in the titles of their columns";
        page.unclear(line, "this line says that prices are in cents, and none is read so".into(), help)
    });
    notes.extend(unread_cents);
    notes.extend(omissions::tables(page, &without_figures, "without prices"));
    notes.extend(omissions::tables(page, &worked, "with a worked example"));
    Ok(all)
}

/// The error for a page without prices, with the likeliest reason as its help.
fn no_prices_error(
    page: &PricePage,
    tables: &[PageTable],
    kinds: &[TableKind],
    is_currency_given: bool,
) -> Diagnostic {
    let examples = kinds.iter().filter(|kind| **kind == TableKind::Example).count();
    let mut cells = tables.iter().flat_map(|table| &table.rows).flat_map(|row| &row.cells);
    let has_amounts = cells.any(|cell| has_amount(cell));
    let help = match (tables.len(), examples) {
        (0, _) => "it has no HTML table, no Markdown table and no tab-separated lines".into(),
        (tables, 0) if is_currency_given || has_amounts => {
            format!("none of its {} has a column with one price in each cell", count(tables, "table"))
        }
        (tables, 0) => {
            format!(
                "none of its {} has numbers under a currency: `--currency` names one",
                count(tables, "table")
            )
        }
        (_, examples) => {
            format!("it has {} with a worked example, whose amounts are no prices", count(examples, "table"))
        }
    };
    Diagnostic::new(Code::BadFile, format!("`{}` has no table of prices", page.name)).with_help(help)
}
