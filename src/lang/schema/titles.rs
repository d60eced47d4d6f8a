//! Reads a column's title: the slot that it names, and the unit in it.

use super::{NumberType, Schema, Slot};
use crate::base::text::{is_in_word_list, normalize_name};
use crate::base::units::Unit;
use crate::base::units::currency::CENTS;

/// Splits `traffic (MB)` or `traffic [MB]` into the name and the unit.
pub fn split_unit(title: &str) -> Option<(&str, &str)> {
    let (name, unit) = title.strip_suffix([')', ']', '）'])?.split_once(['(', '[', '（'])?;
    Some((name.trim(), unit.trim()))
}

/// The time slot for which a title such as `timestamp` is a usual synonym.
pub fn time_alias(title: &str) -> Option<Slot> {
    let name = normalize_name(split_unit(title).map_or(title, |(name, _)| name));
    match name.strip_suffix("utc").unwrap_or(&name) {
        "date" | "day" | "datetime" | "timestamp" => Some(Slot::Time),
        "starttime" | "startdate" => Some(Slot::Start),
        // `end date` is left out, because it is often the last day rather than the day after.
        "endtime" => Some(Slot::End),
        _ => None,
    }
}

/// Whether a title such as `billing month` usually heads spans of time.
pub(super) fn names_period(title: &str) -> bool {
    let name = normalize_name(title);
    let name = ["billing", "usage", "year"].iter().find_map(|lead| name.strip_prefix(lead)).unwrap_or(&name);
    ["month", "quarter", "week", "period"].contains(&name)
}

/// The columns that the user means by `wanted`: those with exactly that title, or else with that normalized
/// title, or else with that title apart from a unit.
pub fn columns_named(header: &[String], wanted: &str) -> Vec<usize> {
    let bare = |title: &'_ str| normalize_name(split_unit(title).map_or(title, |(name, _)| name));
    let tests: [&dyn Fn(&str) -> bool; 3] =
        [&|title| title == wanted, &|title| normalize_name(title) == normalize_name(wanted), &|title| {
            bare(title) == bare(wanted)
        }];
    let matching =
        |test: &&dyn Fn(&str) -> bool| (0..header.len()).filter(|column| test(&header[*column])).collect();
    tests.iter().map(matching).find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
}

/// The slot that a title names, and the text of the unit or zone in the title.
pub fn recognise<'a>(schema: &Schema, title: &'a str) -> Option<(Slot, Option<&'a str>)> {
    let number = |slot: Slot| if let Slot::Field(id) = slot { schema.fields[id].number() } else { None };
    if let Some((name, unit)) = split_unit(title)
        && let Some(slot) = Slot::find(schema, name).filter(|slot| number(*slot).is_some() || slot.is_time())
    {
        return Some((slot, Some(unit)));
    }
    let with_suffix = || {
        let (name, unit) = title.rsplit_once(['_', ' ', '-'])?;
        let slot = Slot::find(schema, name.strip_suffix("_in").or(name.strip_suffix(" in")).unwrap_or(name))?;
        let is_unit = number(slot).is_some_and(|number| number.units.parse_loosely(unit, true).is_ok());
        (is_unit || (slot.is_time() && unit.eq_ignore_ascii_case("UTC"))).then_some((slot, Some(unit)))
    };
    Slot::find(schema, title).map(|slot| (slot, None)).or_else(with_suffix)
}

/// The unit for a word that programs use in names, such as `millis`. Any other word is returned unchanged.
pub(super) fn symbol_of(word: &str) -> &str {
    let symbols = [("millis", "ms"), ("micros", "us"), ("nanos", "ns"), ("octets", "bytes")];
    symbols.into_iter().find(|(own, _)| own.eq_ignore_ascii_case(word)).map_or(word, |(_, symbol)| symbol)
}

/// The word in a column's title that contradicts the field's unit: another currency, a fraction of one such
/// as `cents`, or a rate where the field is an amount.
pub fn conflicting_unit_word<'t>(number: &NumberType, title: &'t str) -> Option<&'t str> {
    let (own, is_money) = (number.unit.dimension(), number.unit.currency().is_some());
    let is_misfit = |word: &&str| match number.units.parse_loosely(word, true) {
        _ if is_money
            && [CENTS, "micros minor"].iter().any(|list| is_in_word_list(&normalize_name(word), list)) =>
        {
            true
        }
        // Some currency codes are also English words, such as `all`.
        Ok(unit) if is_money => {
            unit.currency().is_some()
                && unit.dimension() != own
                && title.ends_with(word)
                && !["all", "top", "try"].contains(&normalize_name(word).as_str())
        }
        Ok(unit) => {
            word.len() > 1
                && !unit.is_none()
                && unit.times(&Unit::hour(), 1).dimension() == own
                && !own.is_time()
        }
        Err(_) => false,
    };
    words_of(title).find(is_misfit)
}

/// The words of a title. A camel-case word also yields its parts before and after each capital.
pub(super) fn words_of(title: &str) -> impl Iterator<Item = &str> {
    title.split(|c: char| !c.is_alphanumeric() && c != '/').flat_map(|word| {
        let humps = word
            .as_bytes()
            .windows(2)
            .enumerate()
            .filter(|(_, pair)| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase());
        std::iter::once(word).chain(humps.flat_map(|(at, _)| [&word[at + 1..], &word[..=at]]))
    })
}
