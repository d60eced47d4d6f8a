//! Finds currencies and amounts of money in the text of a page.

use crate::base::text::is_in_word_list;

/// Names and signs of currencies with their codes. An entry comes before any that is a part of it. A sign
/// that several currencies share stands for itself.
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

/// Currency codes that are more likely to be ordinary words or product names on a page.
const NO_CURRENCIES: &str = "ALL TOP TRY CUP PEN MAD BAM SOS GEL MOP XXX XTS AMD PHP";

/// The first currency in `text`, as its code or shared sign, and the bytes that name it.
pub fn currency(text: &str) -> Option<(&str, std::ops::Range<usize>)> {
    text.char_indices().find_map(|(at, _)| {
        let is_apart = |length: usize| {
            !text[..at].ends_with(|c: char| c.is_ascii_alphabetic())
                && !text[at + length..].starts_with(|c: char| c.is_ascii_alphabetic())
        };
        let code = text.get(at..at + 3).filter(|code| {
            is_apart(3)
                && !is_in_word_list(code, NO_CURRENCIES)
                && iso_currency::Currency::from_code(code).is_some()
        });
        let sign = SIGNS
            .iter()
            .find(|(sign, _)| starts_with(&text[at..], sign) && (!sign.is_ascii() || is_apart(sign.len())));
        code.map(|code| (code, at..at + 3)).or(sign.map(|(sign, code)| (*code, at..at + sign.len())))
    })
}

/// Whether `text` starts with `sign`. Case is ignored for a name of several words, such as `US Dollars`.
fn starts_with(text: &str, sign: &str) -> bool {
    text.get(..sign.len())
        .is_some_and(|start| start == sign || (sign.contains(' ') && start.eq_ignore_ascii_case(sign)))
}

/// All currencies in `text`, each with the text before and after it.
pub fn currencies(text: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (code, place) = currency(&text[start..])?;
        let before = &text[..start + place.start];
        start += place.end;
        Some((code, before, &text[start..]))
    })
}

/// The text that follows each amount of money in `text`.
fn amounts(text: &str) -> impl Iterator<Item = &str> {
    let is_digit = |c: char| c.is_ascii_digit();
    let is_amount = move |(_, before, after): &(&str, &str, &str)| {
        before.trim_end().ends_with(is_digit) || after.trim_start().starts_with(is_digit)
    };
    currencies(text)
        .filter(is_amount)
        .map(move |(.., after)| after.trim_start_matches(|c| is_digit(c) || " .,".contains(c)))
}

/// The end of `text` from its last currency on, such as `USD per GB.` in a sentence that introduces a table.
pub fn from_last_currency(text: &str) -> &str {
    currencies(text).last().map_or("", |(_, before, _)| &text[before.len()..])
}

/// Whether `text` has a number next to a currency.
pub fn has_amount(text: &str) -> bool {
    amounts(text).next().is_some()
}

/// Whether `text` has a price with a unit anywhere, such as `$0.30 per million`.
pub fn has_unit_price(text: &str) -> bool {
    amounts(text).any(|rest| rest.starts_with('/') || rest.starts_with("per "))
}
