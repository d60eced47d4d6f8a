//! Lists what can be typed at the cursor. The editor filters the list by the letters that are typed already.

use super::Analysis;
use crate::base::time::Window;
use crate::lang::check::{Symbol, SymbolKind};
use crate::lang::ir::CalendarProperty;

/// The keywords that start a statement.
const STATEMENTS: &[&str] = &[
    "tariff",
    "extends",
    "import",
    "source",
    "currency",
    "timezone",
    "billed",
    "changes take hold",
    "units base",
    "round lines",
    "unit",
    "place",
    "option",
    "usage",
    "regions",
    "times",
    "meter",
    "let",
    "price",
    "charge",
    "surcharge",
    "discount",
    "prepaid",
    "size",
    "valid for",
    "refills",
    "covers",
    "overdue",
    "expiry",
    "alert",
    "purchases",
    "payments",
    "balance",
    "version",
    "remove",
    "example",
    "when",
    "bill",
    "shared across",
    "set",
    "expect",
];
/// The keywords that can follow inside a statement.
const WITHIN_STATEMENTS: &[&str] = &[
    "sum",
    "peak",
    "count",
    "distinct",
    "min",
    "max",
    "mean",
    "latest",
    "highest",
    "percentile",
    "per",
    "where",
    "top",
    "gaps skipped",
    "gaps as zero",
    "rank rounded up",
    "rank interpolated",
    "over",
    "to date",
    "earlier this",
    "so far",
    "across",
    "after",
    "tiered by",
    "amended",
    "duration",
    "age",
    "today",
    "subtotal",
    "period",
    "at",
    "for",
    "beyond",
    "at least",
    "at most",
    "rounded up to",
    "rounded down to",
    "if",
    "then",
    "else",
    "is",
    "and",
    "or",
    "not",
    "by",
    "in",
    "of",
    "from",
    "up to",
    "volume",
    "graduated",
    "amount",
    "level",
    "place",
    "text",
    "date",
    "at once",
    "next period",
    "from start of",
    "rolls over",
    "stops billing",
    "for good",
    "balance",
    "spent",
];

/// Statement openings with a closed list of continuations, each with that list.
const FIXED: &[(&str, &[&str])] = &[
    ("billed", &["hourly", "daily", "weekly", "monthly", "quarterly", "yearly"]),
    ("refills", &["hourly", "daily", "weekly", "monthly", "quarterly", "yearly"]),
    ("changes take hold", &["at once", "next period"]),
    ("units base", &["1000", "1024"]),
    ("round lines", &["half up to", "half even to", "up to", "down to"]),
];

pub struct Completion {
    pub label: String,
    /// `None` for a keyword.
    pub kind: Option<SymbolKind>,
    pub detail: Option<String>,
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl Analysis {
    /// The completions at a byte offset. They depend on the text of the line and not on its parse, which
    /// usually fails while the user types.
    pub fn completions(&self, offset: usize) -> Vec<Completion> {
        let index = &self.compiled.index;
        let line =
            self.file().text.get(..offset).and_then(|before| before.rsplit('\n').next()).unwrap_or_default();
        if line.split('"').step_by(2).any(|code| code.contains('#')) || line.matches('"').count() % 2 == 1 {
            return Vec::new();
        }
        let lead = line.trim_end_matches(is_in_name);
        let last_word =
            |text: &str| text.trim_end().rsplit(|c| !is_in_name(c)).next().unwrap_or_default().to_owned();
        let symbols = |is_wanted: &dyn Fn(&Symbol) -> bool| -> Vec<Completion> {
            let named = index
                .symbols
                .iter()
                .filter(|symbol| !matches!(symbol.kind, SymbolKind::Version | SymbolKind::Example));
            let offer = |symbol: &Symbol| Completion {
                label: symbol.name.to_string(),
                kind: Some(symbol.kind),
                detail: index.details.get(&symbol.span).cloned(),
            };
            named.filter(|symbol| is_wanted(symbol)).map(offer).collect()
        };
        let words = |words: &[&str]| {
            words
                .iter()
                .map(|word| Completion { label: String::from(*word), kind: None, detail: None })
                .collect::<Vec<_>>()
        };
        let tested = lead.trim_end().trim_end_matches(" not").strip_suffix(" is");
        let is_setting = ["set ", "expect "].iter().any(|start| lead.trim_start().starts_with(start));
        let tested = tested.or(lead.trim_end().strip_suffix('=').filter(|_| is_setting)).map(last_word);
        let choices = symbols(&|symbol| {
            symbol.kind == SymbolKind::Member
                && symbol.parent.map(|parent| &*index.symbols[parent].name) == tested.as_deref()
        });
        let ends_with = |phrases: &[&str]| phrases.iter().any(|phrase| lead.trim_end().ends_with(phrase));
        let mut offers =
            if lead.strip_suffix('.').is_some_and(|text| Window::NAMES.contains(&&*last_word(text))) {
                words(&CalendarProperty::ALL.map(CalendarProperty::word))
            } else if ends_with(&[" over", " earlier this"]) {
                words(&Window::NAMES)
                    .into_iter()
                    .chain(words(&["last", "previous"]).into_iter().filter(|_| ends_with(&[" over"])))
                    .collect()
            } else if ends_with(&[" per", "(per", " across"]) {
                let keys = [
                    SymbolKind::Field,
                    SymbolKind::Regions,
                    SymbolKind::Times,
                    SymbolKind::Let,
                    SymbolKind::Option,
                ];
                let own = if ends_with(&[" across"]) { &["accounts"][..] } else { &Window::NAMES };
                words(own).into_iter().chain(symbols(&|symbol| keys.contains(&symbol.kind))).collect()
            } else if let Some(alias) = lead.strip_suffix('.').map(last_word) {
                let import = index
                    .symbols
                    .iter()
                    .find(|symbol| symbol.kind == SymbolKind::Alias && *symbol.name == *alias);
                let file = import
                    .and_then(|import| index.links.iter().find(|(path, _)| import.extent.contains(*path)));
                symbols(&|symbol| {
                    file.is_some_and(|(_, file)| *file == symbol.span.file)
                        && !matches!(symbol.kind, SymbolKind::Member | SymbolKind::Charge)
                })
            } else if let Some((_, next)) = FIXED.iter().find(|(start, _)| *start == lead.trim()) {
                words(next)
            } else if lead.trim() == "set" {
                symbols(&|symbol| symbol.kind == SymbolKind::Option)
            } else if lead.trim() == "expect" {
                words(&["total", "quantity of", "error"])
                    .into_iter()
                    .chain(symbols(&|symbol| symbol.kind == SymbolKind::Charge))
                    .collect()
            } else if !choices.is_empty() {
                choices
            } else {
                let units = crate::base::units::built_in_names().into_iter().map(|label| Completion {
                    label,
                    kind: Some(SymbolKind::Unit),
                    detail: None,
                });
                let keywords = if lead.trim().is_empty() || lead.trim_end().ends_with('{') {
                    STATEMENTS
                } else {
                    WITHIN_STATEMENTS
                };
                let is_ratio = lead.contains("covers ") && ends_with(&[" at"]);
                let ratio = words(if is_ratio { &["unknown"] } else { &[] });
                symbols(&|_| true).into_iter().chain(ratio).chain(words(keywords)).chain(units).collect()
            };
        let mut seen = hashbrown::HashSet::new();
        offers.retain(|offer| seen.insert(offer.label.clone()));
        offers
    }
}
