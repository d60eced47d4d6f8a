//! Writes the starter tariff of a page: a price, a usage field and a charge for each block.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::PageSettings;
use super::blocks::{PriceBlock, PriceEntry};
use super::money::PriceCell;
use super::tiers::{self, ScheduleBuilder};
use super::units::{self, slug};
use crate::base::diag::{Diagnostic, Severity};
use crate::base::lists::distinct;
use crate::base::num::Num;
use crate::base::text::{file_name, is_in_word_list, join};
use crate::base::time::Cadence;
use crate::interop::import::source_text::string;
use crate::lang::ir::Model;

/// Names that a key cannot have, since they are reserved in usage or in the header of a price table.
const TAKEN: &str = "time start end account id duration age from price fee code subtotal total column";
const CADENCES: [(&str, Cadence); 4] =
    [("h", Cadence::Hourly), ("day", Cadence::Daily), ("month", Cadence::Monthly), ("year", Cadence::Yearly)];

/// Collects the declarations of the tariff, block by block.
struct TariffWriter<'s> {
    settings: &'s PageSettings,
    cadence: Cadence,
    /// The units to declare, such as `request`.
    units: BTreeSet<String>,
    /// The definitions of multiples to declare, such as `request_1000 = 1000 request`.
    multiples: BTreeSet<String>,
    fields: Vec<String>,
    /// The names that are taken.
    names: BTreeSet<String>,
    body: String,
}

fn is_tiered(block: &PriceBlock) -> bool {
    block.entries.iter().any(|entry| entry.range.is_some())
}

/// The time that a price is for, such as the `day` of `USD/GB/day`.
fn time_unit(block: &PriceBlock) -> Option<(&'static str, Cadence)> {
    let last = block.unit.per.last().filter(|(count, _)| block.unit.per.len() > 1 && *count == Num::ONE)?;
    // If the bounds are in GB-hours, the hours are part of the quantity.
    let is_counted = tiers::ranges(block)
        .flat_map(|range| range.upper.into_iter().chain(range.lower))
        .any(|bound| bound.unit.contains('*'));
    CADENCES.into_iter().find(|(name, _)| *name == last.1 && !is_counted)
}

/// The index in `CADENCES` of the period after which a block's tiers restart, if the page says it.
fn tier_period(block: &PriceBlock) -> Option<usize> {
    let name = time_unit(block)
        .map(|(name, _)| name)
        .or_else(|| tiers::period(block))
        .filter(|_| is_tiered(block))?;
    CADENCES.iter().position(|(unit, _)| *unit == name)
}

/// The text of the tariff. Blocks in another currency than the chosen one are left out, with a warning.
pub fn tariff(
    title: &str,
    mut blocks: Vec<PriceBlock>,
    settings: &PageSettings,
    notes: &mut Vec<Diagnostic>,
) -> Result<String, Diagnostic> {
    let currencies = || blocks.iter().filter_map(|block| block.unit.currency.clone());
    let currency = currencies()
        .find(|code| Some(code) == settings.currency.as_ref())
        .or(currencies().next())
        .ok_or_else(|| Diagnostic::internal("an imported page has a price with a currency"))?;
    for block in blocks.extract_if(.., |block| block.unit.currency.as_ref() != Some(&currency)) {
        let other = block.unit.currency.unwrap_or_default();
        let what = format!("the prices in {other}, since the tariff is in {currency}");
        notes.push(super::omissions::warning(
            block.page,
            block.line,
            &what,
            &format!("`--currency {other}` imports those"),
        ));
    }
    let stated = blocks.iter().filter_map(tier_period).max().map(|longest| CADENCES[longest].1);
    let cadence = settings.cadence.or(stated).unwrap_or(Cadence::Monthly);
    for block in &mut blocks {
        // A price `per million` without a noun is for a million of what the bounds count.
        let counted = Some(tiers::usual_unit(block)).filter(|unit| is_tiered(block) && !unit.is_empty());
        if let Some(((_, name), counted)) =
            block.unit.per.first_mut().filter(|(_, unit)| unit == units::ITEM).zip(counted)
        {
            *name = counted;
        }
        if is_tiered(block)
            && tier_period(block).is_none()
            && settings.cadence.is_none()
            && cadence != Cadence::Monthly
        {
            let message = format!(
                "these tiers climb {} like those of another table, and the page does not say so",
                cadence.adverb()
            );
            notes.push(block.page.unclear(
                block.line,
                message,
                "name the period with `--billed`, or in the title of the tiers",
            ));
        }
    }
    notes.extend(blocks.iter().filter_map(flat_fee_warning));
    notes.extend(settings.model.and_then(|model| mixed_models(&blocks, model)));
    let (units, multiples, fields, names, body) = Default::default();
    let mut writer = TariffWriter { settings, cadence, units, multiples, fields, names, body };
    writer.names.extend(blocks.iter().flat_map(|block| &block.key_titles).map(|title| key_name(title)));
    for block in &blocks {
        let is_alike = |other: &&PriceBlock| key_name(&other.title) == key_name(&block.title);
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
    Ok(format!(
        "# Written by `tariff import`. The prices are the page's. Check the zone, the period and the\n\
         # charges against its words, and add its worked examples.\n\
         tariff {}\ncurrency {currency}\ntimezone UTC\nbilled {}\n{base}{sources}\n{units}\nusage {{\n{}\n}}\n{}",
        string(title),
        cadence.adverb(),
        join(distinct(writer.fields), "\n"),
        writer.body
    ))
}

/// A note if a page has tiers for both peaks and sums, and all are made graduated. Peaks mostly have volume
/// tiers.
fn mixed_models(blocks: &[PriceBlock], model: Model) -> Option<Diagnostic> {
    let (peaks, sums): (Vec<&PriceBlock>, Vec<&PriceBlock>) =
        blocks.iter().filter(|block| is_tiered(block)).partition(|block| is_peak(block));
    let peak = peaks.first().filter(|_| !sums.is_empty() && model == Model::Graduated)?;
    let message = "the tiers of this peak are graduated like those of the page's sums".into();
    let note = peak.page.unclear(
        peak.line,
        message,
        "if one tier prices the whole peak, write `volume` for this price",
    );
    Some(note.with_severity(Severity::Advice))
}

/// A warning if tiered prices without a unit may be flat fees for their whole tier. Prices per unit mostly
/// fall from tier to tier, or are small.
fn flat_fee_warning(block: &PriceBlock) -> Option<Diagnostic> {
    let mut schedules: HashMap<(&[String], &str), Vec<Num>> = HashMap::new();
    for entry in block.entries.iter().filter(|_| is_tiered(block) && block.unit.per.is_empty()) {
        let price = if let PriceCell::Price(price) = &entry.cell { Num::parse(price).ok() } else { None };
        schedules.entry((&entry.keys, &entry.column)).or_default().extend(price.filter(Num::is_positive));
    }
    let is_flat = |prices: &Vec<Num>| prices.is_sorted() && prices.last().is_some_and(|top| *top >= Num::ONE);
    schedules.values().any(is_flat).then(|| {
        let message = "these prices name no unit and do not fall, and are read as for each one used".into();
        let help = "if each is what its whole band costs, make them a column `fee` beside a `price` of 0";
        block.page.unclear(block.line, message, help)
    })
}

/// Whether the price is for bandwidth over a time, such as `USD/Mbps/month`, which is billed on its peak.
fn is_peak(block: &PriceBlock) -> bool {
    matches!(&block.unit.per[..], [(_, unit), _] if unit.ends_with("ps"))
}

fn key_name(title: &str) -> String {
    match slug(title) {
        name if name.is_empty() => "item".into(),
        name if is_in_word_list(&name, TAKEN) => format!("{name}_key"),
        name => name,
    }
}

/// Adds `name` to `taken` and returns it, with a number appended if it was taken already.
fn unique_name(name: String, taken: &mut BTreeSet<String>) -> String {
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    std::iter::once(name.clone())
        .chain(numbered)
        .find(|candidate| taken.insert(candidate.clone()))
        .unwrap_or_default()
}

impl TariffWriter<'_> {
    /// Declares the units in `name` that are not built in.
    fn declare(&mut self, name: &str) {
        let names = name.split('*').filter(|factor| !factor.is_empty() && !units::is_built_in(factor));
        self.units.extend(names.map(String::from));
    }

    /// The unit of a block's prices as the tariff writes it. Declares the units and multiples that it needs.
    fn price_unit(&mut self, block: &PriceBlock, currency: &str) -> String {
        self.multiples.extend(block.unit.is_in_cents.then(|| format!("cent = 0.01 {currency}")));
        let mut text = String::from(if block.unit.is_in_cents { "cent" } else { currency });
        for (count, name) in &block.unit.per {
            self.declare(name);
            let multiple = (*count != Num::ONE).then(|| format!("{name}_{count}").replace('.', "_"));
            self.multiples.extend(multiple.as_ref().map(|alias| format!("{alias} = {count} {name}")));
            text += &format!("/{}", multiple.as_ref().unwrap_or(name));
        }
        text
    }

    /// Writes the fields, the price and the charge of `block`. `has_namesake` says that a block with another
    /// unit has the same title.
    fn block(&mut self, block: &PriceBlock, has_namesake: bool, currency: &str, notes: &mut Vec<Diagnostic>) {
        let stem = Some(key_name(&block.title)).filter(|name| name != "item").unwrap_or("service".into());
        let unit = block
            .unit
            .per
            .first()
            .filter(|_| has_namesake)
            .map(|(_, unit)| format!("_{}", unit.to_lowercase()));
        let name = unique_name(stem + &unit.unwrap_or_default(), &mut self.names);
        let columns = distinct(block.entries.iter().map(|entry| entry.column.as_str()));
        let mut taken = BTreeSet::new();
        let keys: Vec<String> =
            block.key_titles.iter().map(|title| unique_name(key_name(title), &mut taken)).collect();
        let all_keys: Vec<&str> =
            keys.iter().map(String::as_str).chain((columns.len() > 1).then_some("column")).collect();
        self.fields.extend(all_keys.iter().map(|key| format!("{key}: text")));
        let by = if all_keys.is_empty() { String::new() } else { format!(" by {}", all_keys.join(", ")) };
        // The time of a tiered price is always split off, since tiers count the usage of one period. If that
        // time is not the period, the checker refuses the tariff.
        let term = time_unit(block).filter(|(_, cadence)| {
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
        // Tiers that restart more often than the tariff bills are priced one window at a time.
        let window = tier_period(block)
            .map(|index| CADENCES[index])
            .filter(|(_, cadence)| self.settings.cadence.is_none() && *cadence != self.cadence);
        let period = term.filter(|(_, cadence)| *cadence == self.cadence || window.is_some());
        let period = period.map(|(unit, _)| format!(" for 1 {unit}")).unwrap_or_default();
        let bill = format!("{fold}({name}_used) at {name}_rate{period}");
        let bill = window
            .map_or(bill.clone(), |(_, cadence)| format!("sum({bill} per {}, gaps skipped)", cadence.noun()));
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

    /// The table of `block`, with its header.
    fn rows(
        &mut self,
        block: &PriceBlock,
        keys: &[String],
        columns: &[&str],
        notes: &mut Vec<Diagnostic>,
    ) -> String {
        let schedules = is_tiered(block).then(|| ScheduleBuilder::new(block, self.settings, notes));
        tiers::ranges(block)
            .flat_map(|range| range.lower.into_iter().chain(range.upper))
            .for_each(|bound| self.declare(&bound.unit));
        let titles =
            columns.iter().map(|title| if columns.len() > 1 { string(title) } else { "price".into() });
        let header = keys
            .iter()
            .cloned()
            .chain(schedules.as_ref().map(|builder| builder.edge.words().into()))
            .chain(titles);
        let mut text = format!("| {} |\n", join(header, " | "));
        let mut by_keys: HashMap<&[String], Vec<&PriceEntry>> = HashMap::new();
        block.entries.iter().for_each(|entry| by_keys.entry(&entry.keys).or_default().push(entry));
        for key_cells in distinct(block.entries.iter().map(|entry| entry.keys.as_slice())) {
            let entries = &by_keys[key_cells];
            let mut ranges = distinct(
                entries.iter().map(|entry| (entry.line, entry.range.as_deref().unwrap_or_default())),
            );
            if tiers::are_descending(&ranges, block) {
                ranges.reverse();
            }
            let schedule_rows = match &schedules {
                Some(schedules) => schedules
                    .schedule_rows(&ranges, notes)
                    .into_iter()
                    .map(|(bound, range)| (Some(bound), range))
                    .collect(),
                None => Vec::from_iter((0..ranges.len()).map(|index| (None, Some(index)))),
            };
            for (index, (bound, range)) in schedule_rows.into_iter().enumerate() {
                let price = |column: &&str| {
                    let is_this_cell = |entry: &&&PriceEntry| {
                        entry.column == *column
                            && range.map(|at| ranges[at])
                                == Some((entry.line, entry.range.as_deref().unwrap_or_default()))
                    };
                    match distinct(entries.iter().filter(is_this_cell).map(|entry| cell(&entry.cell)))
                        .as_slice()
                    {
                        [] => "not offered".into(),
                        [only] => only.clone(),
                        several => string(&several.join(" or ")),
                    }
                };
                let key =
                    |cell: &String| if index > 0 && bound.is_some() { String::new() } else { key_cell(cell) };
                text += &format!(
                    "| {} |\n",
                    join(
                        key_cells.iter().map(key).chain(bound.clone()).chain(columns.iter().map(price)),
                        " | "
                    )
                );
            }
        }
        text
    }
}

/// A cell of keys. Each line of the page's cell becomes one key.
fn key_cell(text: &str) -> String {
    join(text.split('\n').map(string), ", ")
}

fn cell(cell: &PriceCell) -> String {
    match cell {
        PriceCell::Price(price) => price.clone(),
        PriceCell::NotOffered => "not offered".into(),
        PriceCell::Unreadable(text) if text.is_empty() => String::new(),
        PriceCell::Unreadable(text) => string(text),
    }
}
