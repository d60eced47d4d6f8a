//! The starter tariff of a page: a price, a field and a charge for each block.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::Settings;
use super::blocks::{Block, Entry};
use super::money::Cell;
use super::tiers::{self, Ladders};
use super::units::{self, slug};
use crate::base::diag::{Diagnostic, Severity};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{file_name, is_among, join};
use crate::base::time::Cadence;
use crate::interop::import::source_text::string;
use crate::lang::ir::Model;

/// Names that mean something else in a row or in the header of a table.
const TAKEN: &str = "time start end account id duration age from price fee code subtotal total column";
const CADENCES: [(&str, Cadence); 4] =
    [("h", Cadence::Hourly), ("day", Cadence::Daily), ("month", Cadence::Monthly), ("year", Cadence::Yearly)];

struct Writer<'s> {
    settings: &'s Settings,
    cadence: Cadence,
    units: BTreeSet<String>,
    multiples: BTreeSet<String>,
    fields: Vec<String>,
    names: BTreeSet<String>,
    body: String,
}

fn is_tiered(block: &Block) -> bool {
    block.entries.iter().any(|entry| entry.range.is_some())
}

/// The `day` of `USD/GB/day`.
fn term(block: &Block) -> Option<(&'static str, Cadence)> {
    let last = block.unit.per.last().filter(|(count, _)| block.unit.per.len() > 1 && *count == Num::ONE)?;
    // Bounds in GB-hours count the hours too.
    let is_counted = tiers::ranges(block)
        .flat_map(|own| own.upper.into_iter().chain(own.lower))
        .any(|own| own.unit.contains('*'));
    CADENCES.into_iter().find(|(name, _)| *name == last.1 && !is_counted)
}

/// The place in `CADENCES` of the period in which a block's tiers start anew, if the page says.
fn climb(block: &Block) -> Option<usize> {
    let name =
        term(block).map(|(name, _)| name).or_else(|| tiers::period(block)).filter(|_| is_tiered(block))?;
    CADENCES.iter().position(|(own, _)| *own == name)
}

pub fn tariff(
    title: &str,
    mut blocks: Vec<Block>,
    settings: &Settings,
    notes: &mut Vec<Diagnostic>,
) -> String {
    let currencies = || blocks.iter().filter_map(|block| block.unit.currency.clone());
    let currency = currencies()
        .find(|own| Some(own) == settings.currency.as_ref())
        .or(currencies().next())
        .unwrap_or_default();
    for block in blocks.extract_if(.., |block| block.unit.currency.as_ref() != Some(&currency)) {
        let own = block.unit.currency.unwrap_or_default();
        let what = format!("the prices in {own}, since the tariff is in {currency}");
        notes.push(super::omissions::warning(
            block.page,
            block.line,
            &what,
            &format!("`--currency {own}` imports those"),
        ));
    }
    let stated = blocks.iter().filter_map(climb).max().map(|longest| CADENCES[longest].1);
    let cadence = settings.cadence.or(stated).unwrap_or(Cadence::Monthly);
    for block in &mut blocks {
        // A price for a bare million is for a million of what the bounds count.
        let counted = Some(tiers::usual_unit(block)).filter(|own| is_tiered(block) && !own.is_empty());
        if let Some(((_, name), counted)) =
            block.unit.per.first_mut().filter(|(_, own)| own == units::ITEM).zip(counted)
        {
            *name = counted;
        }
        if is_tiered(block)
            && climb(block).is_none()
            && settings.cadence.is_none()
            && cadence != Cadence::Monthly
        {
            let message = format!(
                "these tiers climb {} like those of another table, and the page does not say so",
                cadence.adverb()
            );
            notes.push(block.page.doubt(
                block.line,
                message,
                "name the period with `--billed`, or in the title of the tiers",
            ));
        }
    }
    notes.extend(blocks.iter().filter_map(flat_bands));
    notes.extend(settings.model.and_then(|model| mixed_models(&blocks, model)));
    let (units, multiples, fields, names, body) = Default::default();
    let mut writer = Writer { settings, cadence, units, multiples, fields, names, body };
    writer.names.extend(blocks.iter().flat_map(|block| &block.key_titles).map(|title| key_name(title)));
    for block in &blocks {
        let is_alike = |other: &&Block| key_name(&other.title) == key_name(&block.title);
        let has_namesake =
            blocks.iter().filter(is_alike).any(|other| other.unit.per.first() != block.unit.per.first());
        writer.block(block, has_namesake, &currency, notes);
    }
    let base = settings.base.map(|base| format!("units base {}\n", base.factor())).unwrap_or_default();
    let sources =
        distinct(blocks.iter().map(|block| format!("source {}\n", string(file_name(&block.page.name)))))
            .concat();
    let units: String =
        writer.units.iter().chain(&writer.multiples).map(|unit| format!("unit {unit}\n")).collect();
    format!(
        "# Written by `tariff import`. The prices are the page's. Check the zone, the period and the\n\
         # charges against its words, and add its worked examples.\n\
         tariff {}\ncurrency {currency}\ntimezone UTC\nbilled {}\n{base}{sources}\n{units}\nusage {{\n{}\n}}\n{}",
        string(title),
        cadence.adverb(),
        join(distinct(writer.fields), "\n"),
        writer.body
    )
}

/// Peaks mostly have volume tiers, even on a page whose sums have graduated ones.
fn mixed_models(blocks: &[Block], model: Model) -> Option<Diagnostic> {
    let (peaks, sums): (Vec<&Block>, Vec<&Block>) =
        blocks.iter().filter(|own| is_tiered(own)).partition(|own| is_peak(own));
    let peak = peaks.first().filter(|_| !sums.is_empty() && model == Model::Graduated)?;
    let message = "the tiers of this peak are graduated like those of the page's sums".into();
    let note = peak.page.doubt(
        peak.line,
        message,
        "if one tier prices the whole peak, write `volume` for this price",
    );
    Some(note.with_severity(Severity::Advice))
}

/// Prices for each unit mostly fall from tier to tier, or are small. Others may be what a whole band costs.
fn flat_bands(block: &Block) -> Option<Diagnostic> {
    let mut ladders: HashMap<(&[String], &str), Vec<Num>> = HashMap::new();
    for entry in block.entries.iter().filter(|_| is_tiered(block) && block.unit.per.is_empty()) {
        let price = if let Cell::Price(price) = &entry.cell { Num::parse(price).ok() } else { None };
        ladders.entry((&entry.keys, &entry.column)).or_default().extend(price.filter(Num::is_positive));
    }
    let is_flat = |prices: &Vec<Num>| prices.is_sorted() && prices.last().is_some_and(|top| *top >= Num::ONE);
    ladders.values().any(is_flat).then(|| {
        let message = "these prices name no unit and do not fall, and are read as for each one used".into();
        let help = "if each is what its whole band costs, make them a column `fee` beside a `price` of 0";
        block.page.doubt(block.line, message, help)
    })
}

fn is_peak(block: &Block) -> bool {
    matches!(&block.unit.per[..], [(_, unit), _] if unit.ends_with("ps"))
}

fn key_name(title: &str) -> String {
    match slug(title) {
        name if name.is_empty() => "item".into(),
        name if is_among(&name, TAKEN) => format!("{name}_key"),
        name => name,
    }
}

/// With a number, if it is taken.
fn fresh(name: String, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    std::iter::once(name.clone()).chain(numbered).find(|own| taken.insert(own.clone())).unwrap_or_default()
}

impl Writer<'_> {
    fn declare(&mut self, name: &str) {
        let names = name.split('*').filter(|own| !own.is_empty() && !units::is_built_in(own));
        self.units.extend(names.map(String::from));
    }

    fn price_unit(&mut self, block: &Block, currency: &str) -> String {
        self.multiples.extend(block.unit.is_in_cents.then(|| format!("cent = 0.01 {currency}")));
        let mut text = String::from(if block.unit.is_in_cents { "cent" } else { currency });
        for (count, name) in &block.unit.per {
            self.declare(name);
            let multiple = (*count != Num::ONE).then(|| format!("{name}_{count}").replace('.', "_"));
            self.multiples.extend(multiple.as_ref().map(|own| format!("{own} = {count} {name}")));
            text += &format!("/{}", multiple.as_ref().unwrap_or(name));
        }
        text
    }

    fn block(&mut self, block: &Block, has_namesake: bool, currency: &str, notes: &mut Vec<Diagnostic>) {
        let stem = Some(key_name(&block.title)).filter(|name| name != "item").unwrap_or("service".into());
        let unit = block
            .unit
            .per
            .first()
            .filter(|_| has_namesake)
            .map(|(_, unit)| format!("_{}", unit.to_lowercase()));
        let name = fresh(stem + &unit.unwrap_or_default(), &mut self.names);
        let columns = distinct(block.entries.iter().map(|entry| entry.column.as_str()));
        let mut taken = BTreeSet::new();
        let keys: Vec<String> =
            block.key_titles.iter().map(|title| fresh(key_name(title), &mut taken)).collect();
        let all_keys: Vec<&str> =
            keys.iter().map(String::as_str).chain((columns.len() > 1).then_some("column")).collect();
        self.fields.extend(all_keys.iter().map(|key| format!("{key}: text")));
        let by = if all_keys.is_empty() { String::new() } else { format!(" by {}", all_keys.join(", ")) };
        // Tiers climb over one period, so their time must be the period: another one is left for the checker to refuse.
        let term = term(block).filter(|(_, cadence)| {
            is_tiered(block) || (*cadence == self.cadence && *cadence != Cadence::Monthly)
        });
        let measured = &block.unit.per[..block.unit.per.len() - usize::from(term.is_some())];
        let (kind, fold) =
            if is_peak(block) && term.is_some() { ("level", "peak") } else { ("amount", "sum") };
        let unit = if measured.is_empty() {
            String::new()
        } else {
            format!(" in {}", join(measured.iter().map(|(_, name)| name), "*"))
        };
        self.fields.push(format!("{name}_used: {kind}{unit}"));
        // Tiers that start anew more often than the tariff bills are priced a window at a time.
        let window = climb(block)
            .map(|own| CADENCES[own])
            .filter(|(_, own)| self.settings.cadence.is_none() && *own != self.cadence);
        let period = term.filter(|(_, cadence)| *cadence == self.cadence || window.is_some());
        let period = period.map(|(unit, _)| format!(" for 1 {unit}")).unwrap_or_default();
        let bill = format!("{fold}({name}_used) at {name}_rate{period}");
        let bill =
            window.map_or(bill.clone(), |(_, own)| format!("sum({bill} per {}, gaps skipped)", own.noun()));
        let model = self
            .settings
            .model
            .filter(|_| is_tiered(block))
            .map(|model| format!(" {}", model.word()))
            .unwrap_or_default();
        let (unit, rows) = (self.price_unit(block, currency), self.rows(block, &keys, &columns, notes));
        let title = if block.title.is_empty() { String::new() } else { format!(" {}", string(&block.title)) };
        let source = string(&format!("{}, line {}", file_name(&block.page.name), block.line));
        self.body += &format!(
            "\nprice {name}_rate in {unit}{model}{by} {{\nsource {source}\n{rows}}}\n\n\
             charge {name}{title}{by} {{\nbill {bill}\n}}\n"
        );
    }

    fn rows(
        &mut self,
        block: &Block,
        keys: &[String],
        columns: &[&str],
        notes: &mut Vec<Diagnostic>,
    ) -> String {
        let ladders = is_tiered(block).then(|| Ladders::new(block, self.settings, notes));
        tiers::ranges(block)
            .flat_map(|own| own.lower.into_iter().chain(own.upper))
            .for_each(|bound| self.declare(&bound.unit));
        let titles =
            columns.iter().map(|title| if columns.len() > 1 { string(title) } else { "price".into() });
        let header =
            keys.iter().cloned().chain(ladders.as_ref().map(|own| own.edge.words().into())).chain(titles);
        let mut text = format!("| {} |\n", join(header, " | "));
        let mut by_keys: HashMap<&[String], Vec<&Entry>> = HashMap::new();
        block.entries.iter().for_each(|entry| by_keys.entry(&entry.keys).or_default().push(entry));
        for own in distinct(block.entries.iter().map(|entry| entry.keys.as_slice())) {
            let entries = &by_keys[own];
            let mut ranges = distinct(
                entries.iter().map(|entry| (entry.line, entry.range.as_deref().unwrap_or_default())),
            );
            if tiers::descend(&ranges, block) {
                ranges.reverse();
            }
            let rungs = match &ladders {
                Some(ladders) => ladders
                    .rungs(&ranges, notes)
                    .into_iter()
                    .map(|(bound, range)| (Some(bound), range))
                    .collect(),
                None => Vec::from_iter((0..ranges.len()).map(|index| (None, Some(index)))),
            };
            for (index, (bound, range)) in rungs.into_iter().enumerate() {
                let price = |column: &&str| {
                    let is_own = |entry: &&&Entry| {
                        entry.column == *column
                            && range.map(|at| ranges[at])
                                == Some((entry.line, entry.range.as_deref().unwrap_or_default()))
                    };
                    match distinct(entries.iter().filter(is_own).map(|entry| cell(&entry.cell))).as_slice() {
                        [] => "not offered".into(),
                        [only] => only.clone(),
                        several => string(&several.join(" or ")),
                    }
                };
                let key =
                    |cell: &String| if index > 0 && bound.is_some() { String::new() } else { key_cell(cell) };
                text += &format!(
                    "| {} |\n",
                    join(own.iter().map(key).chain(bound.clone()).chain(columns.iter().map(price)), " | ")
                );
            }
        }
        text
    }
}

/// Each line of a cell is a key.
fn key_cell(text: &str) -> String {
    join(text.split('\n').map(string), ", ")
}

fn cell(cell: &Cell) -> String {
    match cell {
        Cell::Price(price) => price.clone(),
        Cell::NotOffered => "not offered".into(),
        Cell::Unreadable(text) if text.is_empty() => String::new(),
        Cell::Unreadable(text) => string(text),
    }
}
