//! Describes the name or the price cell under the cursor, in Markdown.

use super::Analysis;
use crate::base::source::Span;
use crate::base::text::join;
use crate::lang::check::Symbol;
use crate::lang::interpret::schedule_label;

const MAX_LINES: usize = 30;
const MAX_MEANINGS: usize = 4;

impl Analysis {
    /// The span under the cursor and its description. A name with a declaration in each version shows the
    /// latest first.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let Some((name, meant)) = self.name_at(offset) else { return self.price_cell(offset) };
        let symbols = meant.iter().rev().filter_map(|span| self.compiled.index.symbol(*span));
        let texts: Vec<String> = symbols.take(MAX_MEANINGS).map(|symbol| self.describe(symbol)).collect();
        (!texts.is_empty()).then(|| (name, join(texts, "\n\n---\n\n")))
    }

    fn describe(&self, symbol: &Symbol) -> String {
        let (index, sources) = (&self.compiled.index, &self.compiled.sources);
        let detail = index
            .details
            .get(&symbol.span)
            .filter(|detail| !detail.is_empty())
            .map(|detail| format!(": {detail}"));
        let parent = symbol.parent.map(|parent| &index.symbols[parent]);
        let within = parent.map(|parent| format!(", in the {} `{}`", parent.kind.noun(), parent.name));
        // A choice's declaration is only its name, so the whole list is shown instead.
        let shown = parent.filter(|_| symbol.extent == symbol.span).unwrap_or(symbol).extent;
        let indent = sources.file(shown.file).position(shown.start).1 - 1;
        let lines =
            sources.text(shown).lines().map(|line| line.strip_prefix(&" ".repeat(indent)).unwrap_or(line));
        let lines = lines
            .enumerate()
            .take(MAX_LINES + 1)
            .map(|(number, line)| if number < MAX_LINES { line } else { "…" });
        format!(
            "{} `{}`{}{}\n\n````tariff\n{}\n````",
            symbol.kind.noun(),
            symbol.name,
            detail.unwrap_or_default(),
            within.unwrap_or_default(),
            join(lines, "\n")
        )
    }

    fn price_cell(&self, offset: usize) -> Option<(Span, String)> {
        let tariff = self.compiled.tariff.as_ref()?;
        let prices = tariff.versions.iter().flat_map(|version| version.prices());
        let mut schedules = prices.flat_map(|price| {
            price.table.schedules.iter().map(move |(keys, schedule)| (price, keys, schedule))
        });
        schedules.find_map(|(price, keys, schedule)| {
            let (index, tier) =
                schedule.tiers.iter().enumerate().find(|(_, tier)| self.touches(tier.span, offset))?;
            let rate = price.table.describe(tier);
            let model = price.table.model.map(|model| format!(" ({})", model.word())).unwrap_or_default();
            let label = schedule_label(price, keys, &tariff.schema.locations);
            Some((tier.span, format!("`{label}`: {rate}, {}{model}", schedule.describe_tier(index))))
        })
    }
}
