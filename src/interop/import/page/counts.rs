//! Finds units and counts, such as `per 10,000`, outside a price's own cell and column title. A missed count
//! makes a price wrong by that factor.

use super::currencies::{from_last_currency, has_amount};
use super::money::{PriceUnit, announces_cents, header_unit, mentions_prices};
use super::ranges::is_range;
use super::units;
use crate::base::num::{DecimalMark, Num};

/// The unit in the brackets of a heading or of a row's label, as in `(per 10,000)` or `(USD/GB)`.
pub fn in_brackets(text: &str, mark: DecimalMark) -> PriceUnit {
    let brackets = text.match_indices('(').filter_map(|(at, _)| text[at..].split_inclusive(')').next());
    let says = |bracket: &str| {
        let unit = header_unit(bracket, mark);
        let is_short = bracket.split(' ').count() <= 6 && !has_amount(bracket);
        (bracket.to_ascii_lowercase().starts_with("(per ") || (unit.currency.is_some() && is_short))
            .then_some(unit)
    };
    brackets.into_iter().find_map(says).unwrap_or_default()
}

/// The unit that a label such as `Tier (USD/GB)` or `Price per GB` gives the prices beside it.
pub fn in_label(text: &str, mark: DecimalMark) -> PriceUnit {
    let unit = header_unit(text, mark);
    let is_unit = (unit.currency.is_some() || mentions_prices(text)) && !has_amount(text) && text.len() < 80;
    if is_unit || is_worded(text, &unit) { unit } else { in_brackets(text, mark) }
}

/// Whether `text` names the unit of a price in words, as `Egress per GB` does and `100 calls per second` does
/// not.
fn is_worded(text: &str, unit: &PriceUnit) -> bool {
    let is_measure = |(count, name): &(Num, String)| {
        is_block_size(count) || (units::is_built_in(name) && !units::is_time(name))
    };
    text.contains(" per ") && unit.per.first().is_some_and(is_measure) && !is_range(text) && !has_amount(text)
}

/// The unit that a line such as "Prices in USD/GB" gives the table next to it. A long paragraph may be about
/// anything, so only its brackets and its closing words are read.
pub fn in_lead(text: &str, mark: DecimalMark) -> PriceUnit {
    let unit = header_unit(text, mark);
    let has_count = mentions_prices(text) && unit.per.iter().any(|(count, _)| is_block_size(count));
    let leads_in =
        text.ends_with(':') && is_worded(text, &unit) && unit.per.iter().all(|(count, _)| *count == Num::ONE);
    match (unit.currency.is_some() || has_count || leads_in || announces_cents(text))
        && text.len() < 80
        && !has_amount(text)
    {
        true => unit,
        false => {
            let (bracketed, end) = (in_brackets(text, mark), from_last_currency(text));
            let closing = header_unit(end, mark);
            if bracketed.currency.is_none()
                && mentions_prices(text)
                && !has_amount(text)
                && end.len() < 40
                && !closing.per.is_empty()
            {
                return closing;
            }
            if bracketed.currency.is_some() || (text.len() < 80 && text.ends_with(')')) {
                bracketed
            } else {
                PriceUnit::default()
            }
        }
    }
}

/// Whether `count` is a usual block size: a power of ten from 10 to 10^12.
pub fn is_block_size(count: &Num) -> bool {
    (1..=12).any(|power| *count == Num::int(10i128.pow(power)))
}

/// A block size that `text` seems to give the prices, although `unit` has no count. A bare `(10K requests)`
/// counts only in a title.
pub fn unread(text: &str, is_title: bool, unit: &PriceUnit, mark: DecimalMark) -> Option<Num> {
    let (text, lower) = (format!(" {text}"), format!(" {}", text.to_ascii_lowercase()));
    let leads =
        [" per ", "(per ", " for ", " each ", " every ", "/"].into_iter().chain(is_title.then_some("("));
    leads
        .flat_map(|lead| lower.match_indices(lead))
        // A slash after a digit is part of a date or a fraction.
        .filter(|(at, lead)| *lead != "/" || !text[..*at].ends_with(|c: char| c.is_ascii_digit()))
        .filter_map(|(at, lead)| units::count(text[at + lead.len()..].trim_start(), mark))
        .map(|(count, _)| count)
        .find(|count| is_block_size(count) && unit.per.iter().all(|(known, _)| *known == Num::ONE))
}

/// The count that starts a row's label, such as the million of `1M API calls`, if the price has no other
/// unit.
pub fn leading(label: &str, unit: &PriceUnit, mark: DecimalMark) -> Option<Num> {
    let (count, noun) = units::number(label, mark).filter(|_| unit.per.is_empty() && !is_range(label))?;
    let is_counted = noun.split(' ').next().is_some_and(|word| !word.is_empty() && !units::is_built_in(word));
    (is_counted && is_block_size(&count) && count >= Num::int(1000)).then_some(count)
}

/// The factor of bare bounds under a title such as `Requests (millions)` or `Requests (10,000)`.
pub fn scale_of_bounds(title: &str, mark: DecimalMark) -> Option<Num> {
    let title = title.split('/').next()?.split(" per ").next()?;
    let inner = title.split_once('(').map_or("", |(_, inner)| inner.trim_start_matches(['x', '×', ' ']));
    let written = units::count(inner.strip_prefix("in ").unwrap_or(inner), mark).map(|(count, _)| count);
    written.filter(is_block_size).or_else(|| spelt(title))
}

/// The value of the first word in `text` that is a multiple, such as `million`.
pub fn spelt(text: &str) -> Option<Num> {
    text.split(|c: char| !c.is_alphabetic()).find_map(units::multiple)
}
