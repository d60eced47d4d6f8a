//! Prices and their units, as cells and headers write them.

use super::Page;
use super::tables::Table;
use super::units;
use crate::base::diag::{Code, Diagnostic};
use crate::base::num::{Mark, Marked, Num};
use crate::base::text::{is_among, quote};
use crate::base::units::currency::CENTS;

/// Longer ones first. A sign that several currencies share has no code.
const SIGNS: &[(&str, &str)] = &[
    ("Australian dollars", "AUD"),
    ("Canadian dollars", "CAD"),
    ("Hong Kong dollars", "HKD"),
    ("New Zealand dollars", "NZD"),
    ("Singapore dollars", "SGD"),
    ("Taiwan dollars", "TWD"),
    ("US dollars", "USD"),
    ("U.S. dollars", "USD"),
    ("Mexican pesos", "MXN"),
    ("Japanese yen", "JPY"),
    ("US$", "USD"),
    ("CA$", "CAD"),
    ("HK$", "HKD"),
    ("AU$", "AUD"),
    ("NZ$", "NZD"),
    ("NT$", "TWD"),
    ("MX$", "MXN"),
    ("C$", "CAD"),
    ("CN¥", "CNY"),
    ("JP¥", "JPY"),
    ("RMB", "CNY"),
    ("yuan", "CNY"),
    ("Yuan", "CNY"),
    ("A$", "AUD"),
    ("S$", "SGD"),
    ("R$", "BRL"),
    ("$", "$"),
    ("€", "EUR"),
    ("£", "GBP"),
    ("₹", "INR"),
    ("₩", "KRW"),
    ("美元", "USD"),
    ("₽", "RUB"),
    ("₺", "TRY"),
    ("zł", "PLN"),
    ("日元", "JPY"),
    ("欧元", "EUR"),
    ("円", "JPY"),
    ("元", "CNY"),
    ("¥", "¥"),
    ("￥", "¥"),
    ("Rp", "IDR"),
];

/// Codes of currencies that are words or sizes on a page.
const NO_CURRENCIES: &str = "ALL TOP TRY CUP PEN MAD BAM SOS GEL MOP XXX XTS AMD PHP";
const PRICE_WORDS: &str = "price prices pricing rate rates cost costs fee fees harga preis prix precio precios preço preços prezzo prezzi";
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
/// A unit ends before these: `per request processed by us`, `per GB of data`.
const AFTER_UNITS: &str =
    "of for in by from to on with after above over up beyond processed stored sent used";

/// Other words for a hundredth, and the signs that stand for one before a slash.
const HUNDREDTHS: &str =
    "öre øre paise paisa rappen centime centimes centavo centavos céntimos centesimi grosz groszy";
const CENT_SIGNS: [(&str, &str); 6] =
    [("c€", "EUR"), ("€c", "EUR"), ("c$", "$"), ("p", "GBP"), ("c", ""), ("gr", "PLN")];

/// In a title, these say that a number is a multiple or a part of its currency.
const SCALES: &str =
    "thousands millions billions mill mills lakh lakhs crore crores tausend 千元 万元 千円 万円";

/// What a price is in, and what it is for.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct PriceUnit {
    pub currency: Option<String>,
    pub is_in_cents: bool,
    /// How many of which unit.
    pub per: Vec<(Num, String)>,
}

impl PriceUnit {
    pub fn is_money(&self) -> bool {
        self.currency.is_some() || (self.is_in_cents && !self.per.is_empty())
    }

    /// Adds what a header says to what a cell does.
    pub fn under(mut self, outer: &PriceUnit) -> PriceUnit {
        self.is_in_cents |= outer.is_in_cents && self.currency.is_none();
        let is_sign = |own: &String| own.chars().count() == 1 && outer.currency.is_some();
        self.currency = self.currency.filter(|own| !is_sign(own)).or(outer.currency.clone());
        let more: Vec<_> = outer
            .per
            .iter()
            .filter(|(_, name)| self.per.iter().all(|(_, own)| !units::are_alike(own, name)))
            .cloned()
            .collect();
        self.per.extend(more);
        self.per.sort_by_key(|(_, name)| units::is_time(name));
        self
    }
}

#[derive(Clone, PartialEq)]
pub enum Cell {
    /// With as many places as the page has.
    Price(String),
    NotOffered,
    Unreadable(String),
}

/// The first currency in a text, and the bytes that name it.
fn currency(text: &str) -> Option<(&str, std::ops::Range<usize>)> {
    text.char_indices().find_map(|(at, _)| {
        let is_apart = |length: usize| {
            !text[..at].ends_with(|c: char| c.is_ascii_alphabetic())
                && !text[at + length..].starts_with(|c: char| c.is_ascii_alphabetic())
        };
        let code = text.get(at..at + 3).filter(|code| {
            is_apart(3) && !is_among(code, NO_CURRENCIES) && iso_currency::Currency::from_code(code).is_some()
        });
        let sign = SIGNS
            .iter()
            .find(|(sign, _)| starts_with(&text[at..], sign) && (!sign.is_ascii() || is_apart(sign.len())));
        code.map(|code| (code, at..at + 3)).or(sign.map(|(sign, code)| (*code, at..at + sign.len())))
    })
}

/// The name of a currency may have capitals.
fn starts_with(text: &str, sign: &str) -> bool {
    text.get(..sign.len())
        .is_some_and(|own| own == sign || (sign.contains(' ') && own.eq_ignore_ascii_case(sign)))
}

/// Whether a sentence says that prices are in cents.
pub fn announces_cents(text: &str) -> bool {
    let all: Vec<String> = words(text).collect();
    let is_phrase = |own: &[String]| own[0] == "in" && own[1..].iter().any(|word| is_cents(word));
    speaks_of_prices(text) && (all.windows(2).any(is_phrase) || all.windows(3).any(is_phrase))
}

/// All currencies in a text, each with the text before and after it.
fn currencies(text: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (code, place) = currency(&text[start..])?;
        let before = &text[..start + place.start];
        start += place.end;
        Some((code, before, &text[start..]))
    })
}

/// What follows each amount of money in a text.
fn amounts(text: &str) -> impl Iterator<Item = &str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_amount = move |(_, before, after): &(&str, &str, &str)| {
        before.trim_end().ends_with(is_digit) || after.trim_start().starts_with(is_digit)
    };
    currencies(text)
        .filter(is_amount)
        .map(move |(.., after)| after.trim_start_matches(|c| is_digit(c) || " .,".contains(c)))
}

/// The end of a sentence from its last currency on, as the `USD per GB.` of one that leads to a table.
pub fn from_last_currency(text: &str) -> &str {
    currencies(text).last().map_or("", |(_, before, _)| &text[before.len()..])
}

pub fn has_amount(text: &str) -> bool {
    amounts(text).next().is_some()
}

/// Whether it has something like `$0.30 per million` anywhere.
pub fn has_unit_price(text: &str) -> bool {
    amounts(text).any(|rest| rest.starts_with('/') || rest.starts_with("per "))
}

/// The codes and signs in the texts of a page that are about prices.
pub fn named_currencies<'t>(texts: impl Iterator<Item = &'t str>) -> Vec<String> {
    let own = texts.filter(|text| speaks_of_prices(text) || text.contains('/') || has_amount(text));
    crate::base::lists::distinct(own.flat_map(currencies).map(|(code, ..)| code.to_owned()))
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase)
}

pub fn speaks_of_prices(text: &str) -> bool {
    words(text).any(|word| is_among(&word, PRICE_WORDS) || word.trim_end_matches('e').ends_with("preis"))
        || PRICE_SIGNS.iter().any(|sign| text.contains(sign))
}

/// Reads `/GB/day` or `per 1,000 requests`, up to a bracket.
pub fn denominators(text: &str, mark: Mark) -> Vec<(Num, String)> {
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
            .take_while(|word| !is_among(word, AFTER_UNITS))
            .map(units::name)
            .collect();
        // Of `API requests`, the noun. Of `GB-month`, both.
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
    is_among(word, CENTS) || is_among(word, HUNDREDTHS)
}

/// What stands between a bracket and a slash, as the `p` of `Rate (p/kWh)`.
fn numerator(title: &str) -> Option<&str> {
    Some(title.split_once('/')?.0.rsplit_once(['(', '['])?.1.trim())
}

/// A word in the title of prices that may scale them, and that `header_unit` does not read.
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
    (words(head).find(|word| is_among(word, SCALES)))
        .or_else(|| currencies(head).any(has_prefix).then(|| head.trim().into()))
        .or(unknown.map(String::from))
}

/// What a header such as `Price (USD/GB/Day)` says.
pub fn header_unit(text: &str, mark: Mark) -> PriceUnit {
    let found = currency(text);
    let cent_sign = CENT_SIGNS.iter().find(|(sign, _)| numerator(text) == Some(sign));
    let is_money = |before: &str| {
        let before = before.trim_end_matches([' ', ')']);
        let last = words(before).last().unwrap_or_default();
        found.as_ref().is_some_and(|(_, range)| range.end == before.len())
            || speaks_of_prices(&last)
            || is_cents(&last)
            || cent_sign.is_some()
    };
    // `Input / 1M tokens`, and neither `GB/month` nor a date.
    let is_count = |at: usize| {
        let (before, after) = (text[..at].trim_end(), text[at + 1..].trim_start());
        before.ends_with(char::is_alphabetic)
            && !before.rsplit([' ', '(']).next().is_some_and(units::is_built_in)
            && units::count(after, mark).is_some_and(|(count, _)| super::counts::is_block(&count))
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
        .filter(|at| Some(*at) > first && found.as_ref().is_some_and(|(_, own)| Some(own.start) > first));
    PriceUnit {
        currency: (found.as_ref().map(|(code, _)| *code))
            .or(cent_sign.map(|(_, code)| *code).filter(|code| !code.is_empty()))
            .map(String::from),
        is_in_cents: cent_sign.is_some() || text.contains('¢') || words(text).any(|word| is_cents(&word)),
        per: unit_from(first).under(&unit_from(second)).per,
    }
}

/// A cell such as `0.12`, `$0.12 per GB` or `Free`.
pub fn cell(text: &str, mark: Mark) -> (Cell, PriceUnit) {
    let mut unit = PriceUnit::default();
    let mut bare = |text: &str| match currency(text).filter(|(_, range)| range.start == 0) {
        Some((code, range)) => {
            unit.currency = unit.currency.take().filter(|own| own.len() == 3).or(Some(code.into()));
            text[range.end..].trim_start().to_owned()
        }
        None => text.into(),
    };
    let worded = [" for every ", " for each ", " each "]
        .iter()
        .fold(text.to_owned(), |own, words| own.replace(words, " per "));
    let worded =
        [" per each", " each"].iter().fold(worded.as_str(), |own, words| own.trim_end_matches(words));
    let mut number = units::number(&bare(worded), mark).map(|(price, rest)| (price, bare(&rest)));
    if let Some((_, rest)) = number.as_mut().filter(|_| unit.currency.is_none()) {
        let word = rest.split([' ', '/']).next().unwrap_or_default().to_owned();
        unit.is_in_cents = is_cents(&word) || word == "¢" || (word == "p" && rest.len() > 1);
        if unit.is_in_cents {
            unit.currency = [("¢", "$"), ("p", "GBP")]
                .iter()
                .find(|(own, _)| *own == word)
                .map(|(_, code)| (*code).into());
            *rest = rest[word.len()..].trim_start().to_owned();
        }
    }
    // `per GB after the first 100` has a number that is no count.
    let has_remark = |rest: &str| {
        let terms = format!(" {rest}").replace(" per ", "/").replace(" Per ", "/");
        terms.split('/').any(|term| {
            let term = term.trim().trim_start_matches("additional ");
            let rest = units::count(term, mark).map_or(term.into(), |(_, rest)| rest);
            rest.split(' ').any(|word| word.starts_with(|c: char| c.is_ascii_digit()))
        })
    };
    match number {
        _ if is_free(text) => (Cell::Price("0".into()), PriceUnit::default()),
        _ if is_not_offered(text) => (Cell::NotOffered, PriceUnit::default()),
        // A second price, or a remark with a number, would change what the cell means.
        Some((price, rest))
            if rest.is_empty()
                || ((rest.starts_with('/') || rest.to_lowercase().starts_with("per "))
                    && currency(&rest).is_none()
                    && !rest.contains(['(', '\n', '+', ';'])
                    && !has_remark(&rest)) =>
        {
            (
                Cell::Price(with_places(&price, text, mark)),
                PriceUnit { per: denominators(&rest, mark), ..unit },
            )
        }
        _ => (Cell::Unreadable(text.into()), PriceUnit::default()),
    }
}

fn with_places(price: &Num, written: &str, mark: Mark) -> String {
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

pub fn is_price(text: &str) -> bool {
    Mark::ALL.iter().any(|mark| matches!(cell(text, *mark).0, Cell::Price(_)))
}

/// The one decimal mark of a page, from the prices that can be read in only one way.
pub fn decimal_mark(page: &Page, tables: &[Table], given: Option<Mark>) -> Result<Mark, Diagnostic> {
    let mut witnesses: [Option<(u64, &str)>; 3] = Default::default();
    for row in tables.iter().flat_map(|table| &table.rows) {
        for text in row.cells.iter().filter(|text| is_price(text) || super::ranges::is_range(text)) {
            let numbers = text
                .split(|c: char| !c.is_ascii_digit() && !".,".contains(c))
                .map(|number| number.trim_end_matches(['.', ',']))
                .filter(|number| !number.is_empty());
            for number in numbers {
                let kind = match Mark::ALL.map(|mark| Marked::of(number).plain(mark)) {
                    [Some(a), Some(b)] => (a != b).then_some(2),
                    readings => readings.iter().position(Option::is_some),
                };
                kind.into_iter().for_each(|kind| _ = witnesses[kind].get_or_insert((row.line, number)));
            }
        }
    }
    let (line, message) = match (given, witnesses) {
        (Some(mark), _) => return Ok(mark),
        (_, [None, Some(_), _]) => return Ok(Mark::Comma),
        (_, [Some(_), None, _] | [None, None, None]) => return Ok(Mark::Point),
        (_, [Some((_, point)), Some((line, comma)), _]) => {
            (line, format!("{} has a decimal comma, and {} a decimal point", quote(comma), quote(point)))
        }
        (_, [None, None, Some((line, both))]) => (
            line,
            format!("{} could have a decimal point or a decimal comma, and no price settles it", quote(both)),
        ),
    };
    Err(page.point(
        Diagnostic::new(Code::Ambiguous, message)
            .with_help("say which: `--decimal point` or `--decimal comma`"),
        line,
    ))
}
