//! Parses the range of a tier as a page writes it, such as `10-50 TB`, `Next 40 TB` or `> 1 PB`.

use super::currencies::has_amount;
use super::units::{self, has_word};
use crate::base::num::{DecimalMark, Num};
use crate::base::text::is_in_word_list;
use crate::lang::ir::Edge;

const INCLUSIVE: &str = "inclusive inklusif included including includes incl inkl inclus termasuk 포함 含";
const EXCLUSIVE: &str = "exclusive eksklusif excluded excluding excludes excl exkl exclu not non tidak 제외 미포함 不含 不包 含まない";
/// What can stand between the two bounds of a range.
const SEPARATORS: [&str; 15] = [
    " to ",
    " through ",
    " sampai ",
    " hingga ",
    " bis ",
    " à ",
    "‒",
    "–",
    "—",
    "~",
    "〜",
    "至",
    "到",
    "-",
    ", ",
];

/// Words that name a tier before its range, as in `Tier 1: 0-10 TB`.
const TIER_NAMES: &str = "tier level step block band range price rate stufe tingkat 阶梯 档 구간";
/// Words for the last tier that give no bound.
const REST_WORDS: [&str; 9] = [
    "thereafter",
    "above that",
    "over that",
    "beyond that",
    "after that",
    "additional",
    "all additional",
    "remaining",
    "the rest",
];

/// Which bound of a range a word introduces.
#[derive(Clone, Copy, PartialEq)]
enum BoundSide {
    Lower,
    Upper,
    /// The upper bound, counted from the end of the tier before, as in `Next 40 TB`.
    Next,
}

/// Words before a bound, with the kind of table that they imply. `Edge::From` puts a bound in the tier above
/// it, and `Edge::UpTo` in the tier below.
const PREFIXES: &[(&str, BoundSide, Edge)] = &[
    ("≥", BoundSide::Lower, Edge::From),
    (">=", BoundSide::Lower, Edge::From),
    ("from ", BoundSide::Lower, Edge::From),
    ("at least ", BoundSide::Lower, Edge::From),
    ("ab ", BoundSide::Lower, Edge::From),
    ("大于等于", BoundSide::Lower, Edge::From),
    ("大于", BoundSide::Lower, Edge::UpTo),
    ("超过", BoundSide::Lower, Edge::UpTo),
    ("after ", BoundSide::Lower, Edge::UpTo),
    ("beyond ", BoundSide::Lower, Edge::UpTo),
    ("exceeding ", BoundSide::Lower, Edge::UpTo),
    ("plus de ", BoundSide::Lower, Edge::UpTo),
    ("más de ", BoundSide::Lower, Edge::UpTo),
    (">", BoundSide::Lower, Edge::UpTo),
    ("over ", BoundSide::Lower, Edge::UpTo),
    ("above ", BoundSide::Lower, Edge::UpTo),
    ("more than ", BoundSide::Lower, Edge::UpTo),
    ("greater than ", BoundSide::Lower, Edge::UpTo),
    ("lebih dari ", BoundSide::Lower, Edge::UpTo),
    ("über ", BoundSide::Lower, Edge::UpTo),
    ("≤", BoundSide::Upper, Edge::UpTo),
    ("<=", BoundSide::Upper, Edge::UpTo),
    ("up to ", BoundSide::Upper, Edge::UpTo),
    ("first ", BoundSide::Upper, Edge::UpTo),
    ("at most ", BoundSide::Upper, Edge::UpTo),
    ("no more than ", BoundSide::Upper, Edge::UpTo),
    ("bis zu ", BoundSide::Upper, Edge::UpTo),
    ("bis ", BoundSide::Upper, Edge::UpTo),
    ("jusqu'à ", BoundSide::Upper, Edge::UpTo),
    ("hasta ", BoundSide::Upper, Edge::UpTo),
    ("hingga ", BoundSide::Upper, Edge::UpTo),
    ("小于等于", BoundSide::Upper, Edge::UpTo),
    ("不超过", BoundSide::Upper, Edge::UpTo),
    ("小于", BoundSide::Upper, Edge::From),
    ("kurang dari ", BoundSide::Upper, Edge::From),
    ("fewer than ", BoundSide::Upper, Edge::From),
    ("<", BoundSide::Upper, Edge::From),
    ("under ", BoundSide::Upper, Edge::From),
    ("less than ", BoundSide::Upper, Edge::From),
    ("below ", BoundSide::Upper, Edge::From),
    ("next ", BoundSide::Next, Edge::UpTo),
];

/// Words after a bound, in the form of `PREFIXES`.
const SUFFIXES: &[(&str, BoundSide, Edge)] = &[
    ("+", BoundSide::Lower, Edge::From),
    (" or more", BoundSide::Lower, Edge::From),
    (" and above", BoundSide::Lower, Edge::From),
    (" or above", BoundSide::Lower, Edge::From),
    (" and up", BoundSide::Lower, Edge::From),
    (" and over", BoundSide::Lower, Edge::From),
    (" and more", BoundSide::Lower, Edge::From),
    (" or greater", BoundSide::Lower, Edge::From),
    (" and higher", BoundSide::Lower, Edge::From),
    (" or higher", BoundSide::Lower, Edge::From),
    (" above", BoundSide::Lower, Edge::UpTo),
    ("及以上", BoundSide::Lower, Edge::From),
    ("이상", BoundSide::Lower, Edge::From),
    ("以上", BoundSide::Lower, Edge::From),
    ("초과", BoundSide::Lower, Edge::UpTo),
    (" or less", BoundSide::Upper, Edge::UpTo),
    (" or fewer", BoundSide::Upper, Edge::UpTo),
    (" and below", BoundSide::Upper, Edge::UpTo),
    (" or below", BoundSide::Upper, Edge::UpTo),
    ("及以下", BoundSide::Upper, Edge::UpTo),
    ("以下", BoundSide::Upper, Edge::UpTo),
    ("以内", BoundSide::Upper, Edge::UpTo),
    ("未満", BoundSide::Upper, Edge::From),
    ("이하", BoundSide::Upper, Edge::UpTo),
    ("미만", BoundSide::Upper, Edge::From),
];

/// One end of a range.
#[derive(Clone, PartialEq)]
pub struct RangeBound {
    pub value: Num,
    /// Empty if the bound has no unit.
    pub unit: String,
    /// The multiple that the bound was written with, such as a million. `value` already includes it.
    pub times: Num,
}

/// A parsed range. A bound that the text does not give is `None`.
#[derive(Clone, Default)]
pub struct TierRange {
    pub lower: Option<RangeBound>,
    pub upper: Option<RangeBound>,
    /// Whether `upper` counts from the end of the tier before.
    pub is_next: bool,
    /// For each bound where the wording tells, which tier the bound itself belongs to.
    pub edges: Vec<Edge>,
}

/// Whether `text` is a range under either decimal mark.
pub fn is_range(text: &str) -> bool {
    DecimalMark::ALL.iter().any(|mark| range(text, *mark).is_some())
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Whether `text` stands for everything above the tier before, as `Thereafter` and `Additional GB` do.
pub fn is_rest(text: &str) -> bool {
    let lower = text.to_lowercase();
    REST_WORDS.contains(&lower.as_str())
        || text.rsplit_once(' ').is_some_and(|(start, unit)| {
            REST_WORDS.contains(&start.to_lowercase().as_str())
                && (units::is_built_in(unit) || unit.ends_with('s'))
        })
}

/// Whether `text`, as an upper bound, means that there is none.
pub fn is_endless(text: &str) -> bool {
    let word = text.trim().trim_start_matches('+').to_lowercase();
    word.is_empty() || is_in_word_list(&word, "∞ inf infinity unlimited any above up more - – —")
}

/// Whether a person would take `text` for a range, even if it has extra words or a form that `range` rejects.
pub fn resembles_range(text: &str) -> bool {
    let (lower, is_digit) = (format!(" {}", text.to_lowercase()), |c: char| c.is_ascii_digit());
    let starts_number = |rest: &str| rest.trim_start_matches([' ', '$', '€', '£', '=']).starts_with(is_digit);
    let has_prefix = PREFIXES.iter().any(|(prefix, ..)| {
        lower.match_indices(prefix).any(|(at, _)| {
            starts_number(&lower[at + prefix.len()..])
                && !(prefix.starts_with(|c: char| c.is_ascii_alphabetic())
                    && lower[..at].ends_with(char::is_alphabetic))
        })
    });
    // The hyphens in `gpt-4-0613` and `2024-01-01` join no range.
    let is_joined = SEPARATORS
        .iter()
        .filter(|separator| **separator != ", ")
        .flat_map(|separator| lower.match_indices(separator))
        .any(|(at, separator)| {
            let (left, right) = (lower[..at].trim_end(), &lower[at + separator.len()..]);
            let number = left.trim_end_matches(char::is_alphabetic).trim_end();
            let before = number.trim_end_matches(|c: char| is_digit(c) || ".,:".contains(c));
            let after = right.trim_start_matches(|c: char| is_digit(c) || " .,:".contains(c));
            number.ends_with(is_digit)
                && before.ends_with([' ', '(', '[', '$', '€', '£'])
                && starts_number(right)
                && !after.trim_start_matches(char::is_alphabetic).starts_with('-')
        });
    let has_suffix = has_digit(text) && SUFFIXES[1..].iter().any(|(suffix, ..)| lower.contains(suffix));
    has_prefix || is_joined || has_suffix || is_range(text)
}

/// Parses a range, which may come with the name of its tier or with the unit of its price.
pub fn range(text: &str, mark: DecimalMark) -> Option<TierRange> {
    if text.len() > 200 || !has_digit(text) {
        return None;
    }
    let mut text = text.replace('\n', " ").replace(['≦', '⩽'], "≤").replace(['≧', '⩾'], "≥");
    // A period such as `per month` only says when the tiers restart, so it is removed.
    while let Some((_, place)) = units::period(&text) {
        text.replace_range(place, "");
    }
    let text = text.replace("()", "");
    unnamed(text.trim(), mark).or_else(|| {
        // The range has a name or a remark, as in `Tier 1: 0-10 TB`, `Next 40 TB (10-50 TB)` or
        // `0-10 TB (USD/GB)`.
        let bracketed = || text.trim().strip_suffix(')')?.split_once('(');
        let (name, rest) = text.split_once(':').or_else(bracketed)?;
        let is_name = (has_word(name, TIER_NAMES) && name.split_whitespace().count() <= 2)
            || unnamed(name.trim(), mark).is_some();
        let is_remark = super::money::header_unit(rest, mark).currency.is_some() && !has_amount(rest);
        unnamed(rest.trim(), mark)
            .filter(|_| is_name)
            .or_else(|| unnamed(name.trim(), mark).filter(|_| is_remark))
    })
}

/// Parses a range that has no tier's name, by trying each notation in turn.
fn unnamed(text: &str, mark: DecimalMark) -> Option<TierRange> {
    let (text, said) = without_remark(text, mark).unwrap_or((text, Vec::new()));
    let cut = ["/", " per "].iter().filter_map(|prefix| text.find(prefix)).min().unwrap_or(text.len());
    let text = Some(text[..cut].trim()).filter(|_| !has_digit(&text[cut..]))?;
    let text = text.strip_prefix("The ").or(text.strip_prefix("the ")).unwrap_or(text);
    // A leading plural is skipped, as in `Units 1,001 - 5,000`.
    let is_noun = |word: &str| {
        word.len() > 3
            && word.ends_with('s')
            && word.chars().all(char::is_alphabetic)
            && !has_word(word, "windows series plus less")
    };
    let text = text
        .split_once(' ')
        .filter(|(noun, rest)| is_noun(noun) && rest.starts_with(|c: char| c.is_ascii_digit()))
        .map_or(text, |(_, rest)| rest);
    let between_words = text.strip_prefix("Between ").or(text.strip_prefix("between "));
    let mut range = match between_words {
        Some(rest) => between(&rest.replace(" and ", " to "), mark),
        None => two_sided(text, mark).or_else(|| between(text, mark)),
    }
    .or_else(|| compared(text, mark))
    .or_else(|| open(text, mark))?;
    for (value, is_included) in said {
        let is_at = |end: &Option<RangeBound>| end.as_ref().is_some_and(|end| end.value == value);
        let is_upper = [(&range.upper, true), (&range.lower, false)].iter().find(|(end, _)| is_at(end))?.1;
        range.edges.extend((!value.is_zero()).then_some(if is_included == is_upper {
            Edge::UpTo
        } else {
            Edge::From
        }));
    }
    if let (Some(lower), Some(upper)) = (&mut range.lower, &range.upper) {
        lower.unit = if lower.unit.is_empty() { upper.unit.clone() } else { lower.unit.clone() };
    }
    Some(range)
}

/// Whether `words` say "included" or "excluded". `None` if they say neither.
fn inclusion(words: &str) -> Option<bool> {
    let is_excluded = has_word(words, EXCLUSIVE);
    (is_excluded || has_word(words, INCLUSIVE)).then_some(!is_excluded)
}

/// Splits off a final `(100 Mbps excluded)` or `(including 20, excluding 100)`. Returns the text before it,
/// and each of its numbers with whether that is included.
fn without_remark(text: &str, mark: DecimalMark) -> Option<(&str, Vec<(Num, bool)>)> {
    let (text, remark) = text.strip_suffix(')')?.rsplit_once('(').filter(|(text, _)| has_digit(text))?;
    let parts = remark.split(';').flat_map(|part| part.split(", ")).flat_map(|part| part.split(" but "));
    let said = |part: &str| {
        Some((units::number(&part[part.find(|c: char| c.is_ascii_digit())?..], mark)?.0, inclusion(part)?))
    };
    Some((text.trim(), parts.map(said).collect::<Option<_>>()?))
}

/// Parses a bound, with whether it is included if the text says so.
fn bound(text: &str, mark: DecimalMark) -> Option<(RangeBound, Option<bool>)> {
    let (text, remark) = text.split_once('(').unwrap_or((text, ""));
    let (value, times, unit) = units::scaled_number(text.trim(), mark).filter(|_| !has_digit(remark))?;
    let (said, words): (Vec<&str>, Vec<&str>) =
        unit.split_whitespace().partition(|word| inclusion(word).is_some());
    let known = words.iter().find(|word| word.split('-').next().is_some_and(units::is_built_in));
    let names =
        Vec::from_iter(known.or(words.last()).into_iter().flat_map(|word| word.split('-')).map(units::name));
    let is_unit = words.len() <= 3
        && words.iter().all(|word| {
            word.split('-').all(|part| !part.is_empty() && part.chars().all(char::is_alphabetic))
        })
        && !words.iter().any(|word| is_in_word_list(word, "and or to up but"))
        && names.iter().skip(1).all(|name| units::is_time(name));
    // A bound in GB-months is a bound in GB for each month.
    let unit = names.join("*").replace("*month", "");
    is_unit.then(|| (RangeBound { value, unit, times }, inclusion(&format!("{} {remark}", said.join(" ")))))
}

/// Parses `> 10 TB and ≤ 50 TB` or `Over 10 TB up to 50 TB`.
fn two_sided(text: &str, mark: DecimalMark) -> Option<TierRange> {
    text.match_indices(' ').take(20).find_map(|(at, _)| {
        let left = ["and", "but", "&", ","]
            .iter()
            .fold(&text[..at], |left, separator| left.trim_end_matches(separator).trim());
        let above = compared(text[at..].trim(), mark).or_else(|| open(text[at..].trim(), mark));
        let above = above.filter(|range| range.lower.is_none() && !range.is_next)?;
        let below = compared(left, mark).or_else(|| open(left, mark)).filter(|range| range.upper.is_none());
        let below = below.or_else(|| {
            Some(closed(bound(left, mark).filter(|_| text[at..].starts_with(" up to"))?, None))
        })?;
        Some(TierRange { lower: below.lower, edges: [below.edges, above.edges].concat(), ..above })
    })
}

/// A range from its bounds, each with whether it is included, if that is known.
fn closed(
    (lower, has_lower): (RangeBound, Option<bool>),
    upper: Option<(RangeBound, Option<bool>)>,
) -> TierRange {
    let (upper, has_upper) = upper.unzip();
    let below =
        has_lower.filter(|_| !lower.value.is_zero()).map(|has| if has { Edge::From } else { Edge::UpTo });
    let above = has_upper.flatten().map(|has| if has { Edge::UpTo } else { Edge::From });
    TierRange { lower: Some(lower), upper, is_next: false, edges: below.into_iter().chain(above).collect() }
}

/// Parses `2 TB (inclusive)-50 TB`, `Over 2 TB to 50 TB` or `(2 TB, 50 TB]`.
fn between(text: &str, mark: DecimalMark) -> Option<TierRange> {
    let bracketed = text.strip_prefix(['(', '[']).and_then(|inner| inner.strip_suffix([')', ']']));
    let inner = bracketed.unwrap_or(text);
    let cuts = SEPARATORS.iter().flat_map(|separator| {
        inner.match_indices(separator).map(|(at, separator)| (&inner[..at], &inner[at + separator.len()..]))
    });
    cuts.take(20).find_map(|(left, right)| {
        let end = |part: &str, side: BoundSide, has_bracket: bool| {
            let worded = open(part.trim(), mark).and_then(|range| {
                let is_included =
                    range.edges.first().map(|edge| (*edge == Edge::From) == (side == BoundSide::Lower));
                Some((if side == BoundSide::Lower { range.lower } else { range.upper }?, is_included))
            });
            bound(part, mark).map(|(limit, has)| (limit, bracketed.map(|_| has_bracket).or(has))).or(worded)
        };
        let is_endless = !right.trim().is_empty() && is_endless(right);
        let upper = if is_endless { None } else { Some(end(right, BoundSide::Upper, text.ends_with(']'))?) };
        Some(closed(end(left, BoundSide::Lower, text.starts_with('['))?, upper))
    })
}

/// Parses `2 TB ≤ traffic < 50 TB`, or either half of it.
fn compared(text: &str, mark: DecimalMark) -> Option<TierRange> {
    let text = text.replace("<=", "≤");
    let signs: Vec<bool> = text.matches(['<', '≤']).map(|sign| sign == "≤").collect();
    let end = |text: &str, sign: usize| Some((bound(text, mark)?.0, Some(signs[sign])));
    match text.split(['<', '≤']).collect::<Vec<_>>()[..] {
        [lower, _, upper] => Some(closed(end(lower, 0)?, Some(end(upper, 1)?))),
        [lower, name] if !name.contains(|c: char| c.is_ascii_digit()) => Some(closed(end(lower, 0)?, None)),
        _ => open(
            &text[text
                .find(['<', '≤', '>', '≥'])
                .filter(|at| !text[..*at].contains(|c: char| c.is_ascii_digit()))?..],
            mark,
        ),
    }
}

/// Parses a range with one bound: `≥ 1 PB`, `Next 40 TB` or `500+`.
fn open(text: &str, mark: DecimalMark) -> Option<TierRange> {
    let prefixed = PREFIXES.iter().find_map(|(prefix, side, edge)| {
        text.get(..prefix.len())
            .filter(|start| start.to_lowercase() == *prefix)
            .map(|_| (text[prefix.len()..].to_owned(), side, edge))
    });
    let suffixed = || {
        SUFFIXES
            .iter()
            .find(|(suffix, ..)| text.contains(suffix))
            .map(|(suffix, side, edge)| (text.replacen(suffix, " ", 1), side, edge))
    };
    let (rest, side, edge) = prefixed.or_else(suffixed)?;
    let (limit, is_included) = bound(&rest, mark)?;
    let said =
        is_included.map(|has| if has == (*side == BoundSide::Lower) { Edge::From } else { Edge::UpTo });
    let (edges, limit) =
        (Vec::from_iter((!limit.value.is_zero()).then_some(said.unwrap_or(*edge))), Some(limit));
    let (lower, upper) = if *side == BoundSide::Lower { (limit, None) } else { (None, limit) };
    Some(TierRange { lower, upper, is_next: *side == BoundSide::Next, edges })
}
