//! Parses prices and their units, as cells and titles write them.

use super::currencies::{currencies, currency, has_amount};
use super::units;
use crate::base::num::{DecimalMark, Num};
use crate::base::text::is_in_word_list;
use crate::base::units::currency::CENTS;

const PRICE_WORDS: &str = "price prices pricing rate rates cost costs fee fees harga preis prix precio precios preço preços prezzo prezzi";
/// Words for "price" in scripts where they can be part of a longer run of letters.
const PRICE_SIGNS: [&str; 8] = ["定价", "가격", "정가", "단가", "价格", "单价", "料金", "価格"];
const FREE: [&str; 9] =
    ["free", "free of charge", "no charge", "gratis", "kostenlos", "gratuit", "무료", "免费", "無料"];
const NOT_OFFERED: [&str; 12] = [
    "-",
    "–",
    "—",
    "--",
    "/",
    "n/a",
    "not available",
    "not offered",
    "unavailable",
    "not supported",
    "not applicable",
    "不支持",
];
/// Words that end a unit, as in `per request processed by us` and `per GB of data`.
const AFTER_UNITS: &str =
    "of for in by from to on with after above over up beyond processed stored sent used";

/// Words for a hundredth of a currency, beside those in `CENTS`.
const HUNDREDTHS: &str =
    "öre øre paise paisa rappen centime centimes centavo centavos céntimos centesimi grosz groszy";
/// Signs for a hundredth before a slash, as in `p/kWh`, with the currency that each implies.
const CENT_SIGNS: [(&str, &str); 6] =
    [("c€", "EUR"), ("€c", "EUR"), ("c$", "$"), ("p", "GBP"), ("c", ""), ("gr", "PLN")];

/// Words in a title that scale its prices to a multiple or a fraction of the currency.
const SCALES: &str =
    "thousands millions billions mill mills lakh lakhs crore crores tausend 千元 万元 千円 万円";

/// The unit of a price: its currency, and what it is charged for.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PriceUnit {
    pub currency: Option<String>,
    pub is_in_cents: bool,
    /// The denominators, each a count and a unit's name: `per 1,000 requests` is `(1000, "request")`.
    pub per: Vec<(Num, String)>,
}

impl PriceUnit {
    /// Whether the unit shows that a number is a price.
    pub fn is_money(&self) -> bool {
        self.currency.is_some() || (self.is_in_cents && !self.per.is_empty())
    }

    /// Fills in what this unit lacks from `outer`, the unit of a wider context such as a column's title. A
    /// currency in `outer` replaces a bare sign. Units of time are sorted last.
    pub fn completed_by(mut self, outer: &PriceUnit) -> PriceUnit {
        self.is_in_cents |= outer.is_in_cents && self.currency.is_none();
        let is_sign = |code: &String| code.chars().count() == 1 && outer.currency.is_some();
        self.currency = self.currency.filter(|code| !is_sign(code)).or(outer.currency.clone());
        let more: Vec<_> = outer
            .per
            .iter()
            .filter(|(_, name)| self.per.iter().all(|(_, known)| !units::are_alike(known, name)))
            .cloned()
            .collect();
        self.per.extend(more);
        self.per.sort_by_key(|(_, name)| units::is_time(name));
        self
    }
}

/// What a cell in a column of prices holds.
#[derive(Clone, PartialEq)]
pub enum PriceCell {
    /// The number as a tariff writes it, with as many decimal places as the page has.
    Price(String),
    NotOffered,
    Unreadable(String),
}

/// Whether a sentence says that prices are in cents.
pub fn announces_cents(text: &str) -> bool {
    let all: Vec<String> = words(text).collect();
    let is_phrase = |phrase: &[String]| phrase[0] == "in" && phrase[1..].iter().any(|word| is_cents(word));
    mentions_prices(text) && (all.windows(2).any(is_phrase) || all.windows(3).any(is_phrase))
}

/// The currency codes and signs in those `texts` that are about prices.
pub fn named_currencies<'t>(texts: impl Iterator<Item = &'t str>) -> Vec<String> {
    let about_prices = texts.filter(|text| mentions_prices(text) || text.contains('/') || has_amount(text));
    crate::base::lists::distinct(about_prices.flat_map(currencies).map(|(code, ..)| code.to_owned()))
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase)
}

pub fn mentions_prices(text: &str) -> bool {
    words(text)
        .any(|word| is_in_word_list(&word, PRICE_WORDS) || word.trim_end_matches('e').ends_with("preis"))
        || PRICE_SIGNS.iter().any(|sign| text.contains(sign))
}

/// Parses denominators such as `/GB/day` or `per 1,000 requests`, up to a bracket or the end of the clause.
pub fn denominators(text: &str, mark: DecimalMark) -> Vec<(Num, String)> {
    let text = text.split(['(', ')', ';', '\n']).next().and_then(|text| text.split(", ").next());
    let text = format!(" {}", text.unwrap_or_default());
    let text = text.replace(" per ", "/").replace(" Per ", "/");
    let mut all = Vec::new();
    for term in text.split('/').map(str::trim) {
        let term = ["additional ", "extra "].iter().fold(term, |term, word| term.trim_start_matches(word));
        let (count, rest) = units::count(term, mark).unwrap_or((Num::ONE, term.into()));
        let names: Vec<String> = rest
            .split(|c: char| !c.is_alphabetic())
            .filter(|word| !word.is_empty())
            .take_while(|word| !is_in_word_list(word, AFTER_UNITS))
            .map(units::name)
            .collect();
        // `API requests` gives only its last noun. `GB-month` gives both the thing and the time.
        let (times, things): (Vec<_>, Vec<_>) = names.into_iter().partition(|name| units::is_time(name));
        let known = things.iter().find(|name| units::is_built_in(name));
        let thing = known
            .or(things.last())
            .cloned()
            .or((times.is_empty() && count != Num::ONE).then(|| units::ITEM.into()));
        let counts = std::iter::once(count).chain(std::iter::repeat(Num::ONE));
        all.extend(counts.zip(thing.into_iter().chain(times)).filter(|(count, _)| count.is_positive()));
    }
    all
}

fn is_cents(word: &str) -> bool {
    is_in_word_list(word, CENTS) || is_in_word_list(word, HUNDREDTHS)
}

/// The text between a bracket and the first slash, such as the `p` of `Rate (p/kWh)`.
fn numerator(title: &str) -> Option<&str> {
    Some(title.split_once('/')?.0.rsplit_once(['(', '['])?.1.trim())
}

/// A word in a column's title that may scale its prices, and that `header_unit` does not read.
pub fn unread_scale(title: &str, unit: &PriceUnit) -> Option<String> {
    let head = title.split('/').next().and_then(|head| head.split(" per ").next()).unwrap_or(title);
    let has_prefix = |(_, before, after): (&str, &str, &str)| {
        let is_alone = |letters: &str| ["k", "K", "m", "M", "000", "000s"].contains(&letters);
        let is_end = |c: char| " ([)]'".contains(c);
        let after = after.trim_start_matches([' ', '\'']);
        before.rsplit(is_end).next().is_some_and(is_alone)
            || after.split([')', ']']).next().is_some_and(is_alone)
    };
    let unknown = numerator(title).filter(|word| {
        !unit.is_in_cents
            && unit.per.is_empty()
            && word.chars().all(char::is_alphabetic)
            && !units::is_built_in(word)
    });
    (words(head).find(|word| is_in_word_list(word, SCALES)))
        .or_else(|| currencies(head).any(has_prefix).then(|| head.trim().into()))
        .or(unknown.map(String::from))
}

/// The unit in a title such as `Price (USD/GB/Day)`.
pub fn header_unit(text: &str, mark: DecimalMark) -> PriceUnit {
    let found = currency(text);
    let cent_sign = CENT_SIGNS.iter().find(|(sign, _)| numerator(text) == Some(sign));
    // A slash starts the unit if it follows a currency or a word for "price".
    let is_money = |before: &str| {
        let before = before.trim_end_matches([' ', ')']);
        let last = words(before).last().unwrap_or_default();
        found.as_ref().is_some_and(|(_, range)| range.end == before.len())
            || mentions_prices(&last)
            || is_cents(&last)
            || cent_sign.is_some()
    };
    // A slash also starts the unit in `Input / 1M tokens`, but not in `GB/month` or in a date.
    let is_count = |at: usize| {
        let (before, after) = (text[..at].trim_end(), text[at + 1..].trim_start());
        before.ends_with(char::is_alphabetic)
            && !before.rsplit([' ', '(']).next().is_some_and(units::is_built_in)
            && units::count(after, mark).is_some_and(|(count, _)| super::counts::is_block_size(&count))
    };
    let slash = text.match_indices('/').map(|(at, _)| at).find(|at| is_money(&text[..*at]) || is_count(*at));
    let lower = format!(" {}", text.to_ascii_lowercase().replace('(', " ").replace(" as per ", " as for "));
    // `Price per GB (USD/month)` has its unit in two places.
    let unit_from = |start: Option<usize>| {
        let rest = start.map(|at| &text[at..]).unwrap_or_default();
        let rest = currency(rest).map_or(rest, |(_, range)| rest[..range.start].trim_end_matches(" in "));
        PriceUnit { per: denominators(rest, mark), ..PriceUnit::default() }
    };
    let per = lower.find(" per ");
    let first = slash.into_iter().chain(per).min();
    let second = slash
        .filter(|at| Some(*at) > first && found.as_ref().is_some_and(|(_, range)| Some(range.start) > first));
    PriceUnit {
        currency: (found.as_ref().map(|(code, _)| *code))
            .or(cent_sign.map(|(_, code)| *code).filter(|code| !code.is_empty()))
            .map(String::from),
        is_in_cents: cent_sign.is_some() || text.contains('¢') || words(text).any(|word| is_cents(&word)),
        per: unit_from(first).completed_by(&unit_from(second)).per,
    }
}

/// Parses a cell such as `0.12`, `$0.12 per GB` or `Free`, and returns the unit that the cell itself states.
pub fn cell(text: &str, mark: DecimalMark) -> (PriceCell, PriceUnit) {
    let mut unit = PriceUnit::default();
    let mut bare = |text: &str| match currency(text).filter(|(_, range)| range.start == 0) {
        Some((code, range)) => {
            unit.currency = unit.currency.take().filter(|code| code.len() == 3).or(Some(code.into()));
            text[range.end..].trim_start().to_owned()
        }
        None => text.into(),
    };
    let worded = [" for every ", " for each ", " each "]
        .iter()
        .fold(text.to_owned(), |text, words| text.replace(words, " per "));
    let worded =
        [" per each", " each"].iter().fold(worded.as_str(), |text, words| text.trim_end_matches(words));
    let mut number = units::number(&bare(worded), mark).map(|(price, rest)| (price, bare(&rest)));
    if let Some((_, rest)) = number.as_mut().filter(|_| unit.currency.is_none()) {
        let word = rest.split([' ', '/']).next().unwrap_or_default().to_owned();
        unit.is_in_cents = is_cents(&word) || word == "¢" || (word == "p" && rest.len() > 1);
        if unit.is_in_cents {
            unit.currency = [("¢", "$"), ("p", "GBP")]
                .iter()
                .find(|(sign, _)| *sign == word)
                .map(|(_, code)| (*code).into());
            *rest = rest[word.len()..].trim_start().to_owned();
        }
    }
    // A number that is not a count makes a remark, as in `per GB after the first 100`.
    let has_remark = |rest: &str| {
        let terms = format!(" {rest}").replace(" per ", "/").replace(" Per ", "/");
        terms.split('/').any(|term| {
            let term = term.trim().trim_start_matches("additional ");
            let rest = units::count(term, mark).map_or(term.into(), |(_, rest)| rest);
            rest.split(' ').any(|word| word.starts_with(|c: char| c.is_ascii_digit()))
        })
    };
    match number {
        _ if is_free(text) => (PriceCell::Price("0".into()), PriceUnit::default()),
        _ if is_not_offered(text) => (PriceCell::NotOffered, PriceUnit::default()),
        // A second price, or a remark with a number, could change what the cell means, and makes it
        // unreadable.
        Some((price, rest))
            if rest.is_empty()
                || ((rest.starts_with('/') || rest.to_lowercase().starts_with("per "))
                    && currency(&rest).is_none()
                    && !rest.contains(['(', '\n', '+', ';'])
                    && !has_remark(&rest)) =>
        {
            (
                PriceCell::Price(with_places(&price, text, mark)),
                PriceUnit { per: denominators(&rest, mark), ..unit },
            )
        }
        _ => (PriceCell::Unreadable(text.into()), PriceUnit::default()),
    }
}

/// `price` with the trailing zeros that it has in `written`.
fn with_places(price: &Num, written: &str, mark: DecimalMark) -> String {
    let places = |text: &str, mark: char| {
        let number = text.trim_start_matches(|c: char| !c.is_ascii_digit());
        let (whole, fraction) = number.split_once(mark).unwrap_or((number, ""));
        if whole.contains(char::is_alphabetic) {
            0
        } else {
            fraction.bytes().take_while(u8::is_ascii_digit).count()
        }
    };
    let text = price.to_string();
    let zeros = places(written, mark.byte().into()).saturating_sub(places(&text, '.'));
    format!("{text}{}{}", if zeros > 0 && !text.contains('.') { "." } else { "" }, "0".repeat(zeros))
}

pub fn is_free(text: &str) -> bool {
    FREE.contains(&text.to_lowercase().as_str())
}

pub fn is_not_offered(text: &str) -> bool {
    NOT_OFFERED.contains(&text.to_lowercase().as_str())
}

/// Whether `text` is a price under either decimal mark.
pub fn is_price(text: &str) -> bool {
    DecimalMark::ALL.iter().any(|mark| matches!(cell(text, *mark).0, PriceCell::Price(_)))
}
