//! The range of a tier, as a page writes it.

use super::units::{self, has_word};
use crate::base::num::{Mark, Num};
use crate::base::text::is_among;
use crate::lang::ir::Edge;

const INCLUSIVE: &str = "inclusive inklusif included including includes incl inkl inclus termasuk 포함 含";
const EXCLUSIVE: &str = "exclusive eksklusif excluded excluding excludes excl exkl exclu not non tidak 제외 미포함 不含 不包 含まない";
const JOINTS: [&str; 15] = [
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

/// What names a tier, before its range.
const NAMES: &str = "tier level step block band range price rate stufe tingkat 阶梯 档 구간";
/// The last tier, without its bound.
const RESTS: [&str; 9] = [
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

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Lower,
    Upper,
    /// So much more than the tier before.
    Next,
}

const LEADS: &[(&str, Side, Edge)] = &[
    ("≥", Side::Lower, Edge::From),
    (">=", Side::Lower, Edge::From),
    ("from ", Side::Lower, Edge::From),
    ("at least ", Side::Lower, Edge::From),
    ("ab ", Side::Lower, Edge::From),
    ("大于等于", Side::Lower, Edge::From),
    ("大于", Side::Lower, Edge::UpTo),
    ("超过", Side::Lower, Edge::UpTo),
    ("after ", Side::Lower, Edge::UpTo),
    ("beyond ", Side::Lower, Edge::UpTo),
    ("exceeding ", Side::Lower, Edge::UpTo),
    ("plus de ", Side::Lower, Edge::UpTo),
    ("más de ", Side::Lower, Edge::UpTo),
    (">", Side::Lower, Edge::UpTo),
    ("over ", Side::Lower, Edge::UpTo),
    ("above ", Side::Lower, Edge::UpTo),
    ("more than ", Side::Lower, Edge::UpTo),
    ("greater than ", Side::Lower, Edge::UpTo),
    ("lebih dari ", Side::Lower, Edge::UpTo),
    ("über ", Side::Lower, Edge::UpTo),
    ("≤", Side::Upper, Edge::UpTo),
    ("<=", Side::Upper, Edge::UpTo),
    ("up to ", Side::Upper, Edge::UpTo),
    ("first ", Side::Upper, Edge::UpTo),
    ("at most ", Side::Upper, Edge::UpTo),
    ("no more than ", Side::Upper, Edge::UpTo),
    ("bis zu ", Side::Upper, Edge::UpTo),
    ("bis ", Side::Upper, Edge::UpTo),
    ("jusqu'à ", Side::Upper, Edge::UpTo),
    ("hasta ", Side::Upper, Edge::UpTo),
    ("hingga ", Side::Upper, Edge::UpTo),
    ("小于等于", Side::Upper, Edge::UpTo),
    ("不超过", Side::Upper, Edge::UpTo),
    ("小于", Side::Upper, Edge::From),
    ("kurang dari ", Side::Upper, Edge::From),
    ("fewer than ", Side::Upper, Edge::From),
    ("<", Side::Upper, Edge::From),
    ("under ", Side::Upper, Edge::From),
    ("less than ", Side::Upper, Edge::From),
    ("below ", Side::Upper, Edge::From),
    ("next ", Side::Next, Edge::UpTo),
];

const TAILS: &[(&str, Side, Edge)] = &[
    ("+", Side::Lower, Edge::From),
    (" or more", Side::Lower, Edge::From),
    (" and above", Side::Lower, Edge::From),
    (" or above", Side::Lower, Edge::From),
    (" and up", Side::Lower, Edge::From),
    (" and over", Side::Lower, Edge::From),
    (" and more", Side::Lower, Edge::From),
    (" or greater", Side::Lower, Edge::From),
    (" and higher", Side::Lower, Edge::From),
    (" or higher", Side::Lower, Edge::From),
    (" above", Side::Lower, Edge::UpTo),
    ("及以上", Side::Lower, Edge::From),
    ("이상", Side::Lower, Edge::From),
    ("以上", Side::Lower, Edge::From),
    ("초과", Side::Lower, Edge::UpTo),
    (" or less", Side::Upper, Edge::UpTo),
    (" or fewer", Side::Upper, Edge::UpTo),
    (" and below", Side::Upper, Edge::UpTo),
    (" or below", Side::Upper, Edge::UpTo),
    ("及以下", Side::Upper, Edge::UpTo),
    ("以下", Side::Upper, Edge::UpTo),
    ("以内", Side::Upper, Edge::UpTo),
    ("未満", Side::Upper, Edge::From),
    ("이하", Side::Upper, Edge::UpTo),
    ("미만", Side::Upper, Edge::From),
];

#[derive(Clone, PartialEq)]
pub struct Bound {
    pub value: Num,
    /// Empty if it has none.
    pub unit: String,
    /// The multiple that is part of its value, such as a million.
    pub times: Num,
}

#[derive(Clone, Default)]
pub struct Range {
    pub lower: Option<Bound>,
    pub upper: Option<Bound>,
    /// `upper` counts from the end of the tier before.
    pub is_next: bool,
    /// What its words say of the side that a bound is on.
    pub edges: Vec<Edge>,
}

pub fn is_range(text: &str) -> bool {
    Mark::ALL.iter().any(|mark| range(text, *mark).is_some())
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Whether it stands for all that lies above the tier before, as `Thereafter` and `Additional GB` do.
pub fn is_rest(text: &str) -> bool {
    let lower = text.to_lowercase();
    RESTS.contains(&lower.as_str())
        || text.rsplit_once(' ').is_some_and(|(start, unit)| {
            RESTS.contains(&start.to_lowercase().as_str())
                && (units::is_built_in(unit) || unit.ends_with('s'))
        })
}

pub fn is_endless(text: &str) -> bool {
    let word = text.trim().trim_start_matches('+').to_lowercase();
    word.is_empty() || is_among(&word, "∞ inf infinity unlimited any above up more - – —")
}

/// Whether a reader would take it for a range, although it may have more words or a form that is not read.
pub fn resembles_range(text: &str) -> bool {
    let (lower, is_digit) = (format!(" {}", text.to_lowercase()), |c: char| c.is_ascii_digit());
    let starts_number = |rest: &str| rest.trim_start_matches([' ', '$', '€', '£', '=']).starts_with(is_digit);
    let is_led = LEADS.iter().any(|(lead, ..)| {
        lower.match_indices(lead).any(|(at, _)| {
            starts_number(&lower[at + lead.len()..])
                && !(lead.starts_with(|c: char| c.is_ascii_alphabetic())
                    && lower[..at].ends_with(char::is_alphabetic))
        })
    });
    // Of `gpt-4-0613` and `2024-01-01`, no part is a range.
    let is_joined =
        JOINTS.iter().filter(|joint| **joint != ", ").flat_map(|joint| lower.match_indices(joint)).any(
            |(at, joint)| {
                let (left, right) = (lower[..at].trim_end(), &lower[at + joint.len()..]);
                let number = left.trim_end_matches(char::is_alphabetic).trim_end();
                let before = number.trim_end_matches(|c: char| is_digit(c) || ".,:".contains(c));
                let after = right.trim_start_matches(|c: char| is_digit(c) || " .,:".contains(c));
                number.ends_with(is_digit)
                    && before.ends_with([' ', '(', '[', '$', '€', '£'])
                    && starts_number(right)
                    && !after.trim_start_matches(char::is_alphabetic).starts_with('-')
            },
        );
    let is_tailed = has_digit(text) && TAILS[1..].iter().any(|(tail, ..)| lower.contains(tail));
    is_led || is_joined || is_tailed || is_range(text)
}

pub fn range(text: &str, mark: Mark) -> Option<Range> {
    if text.len() > 200 || !has_digit(text) {
        return None;
    }
    let mut text = text.replace('\n', " ").replace(['≦', '⩽'], "≤").replace(['≧', '⩾'], "≥");
    // It says when the tiers start anew.
    while let Some((_, place)) = units::period(&text) {
        text.replace_range(place, "");
    }
    let text = text.replace("()", "");
    unnamed(text.trim(), mark).or_else(|| {
        // `Tier 1: 0-10 TB`, `Next 40 TB (10-50 TB)` or `0-10 TB (USD/GB)`.
        let bracketed = || text.trim().strip_suffix(')')?.split_once('(');
        let (name, rest) = text.split_once(':').or_else(bracketed)?;
        let is_name = (has_word(name, NAMES) && name.split_whitespace().count() <= 2)
            || unnamed(name.trim(), mark).is_some();
        let is_remark =
            super::money::header_unit(rest, mark).currency.is_some() && !super::money::has_amount(rest);
        unnamed(rest.trim(), mark)
            .filter(|_| is_name)
            .or_else(|| unnamed(name.trim(), mark).filter(|_| is_remark))
    })
}

fn unnamed(text: &str, mark: Mark) -> Option<Range> {
    let (text, said) = without_remark(text, mark).unwrap_or((text, Vec::new()));
    let cut = ["/", " per "].iter().filter_map(|lead| text.find(lead)).min().unwrap_or(text.len());
    let text = Some(text[..cut].trim()).filter(|_| !has_digit(&text[cut..]))?;
    let text = text.strip_prefix("The ").or(text.strip_prefix("the ")).unwrap_or(text);
    // `Units 1,001 - 5,000`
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
        let is_at = |own: &Option<Bound>| own.as_ref().is_some_and(|own| own.value == value);
        let is_upper = [(&range.upper, true), (&range.lower, false)].iter().find(|(own, _)| is_at(own))?.1;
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

fn inclusion(words: &str) -> Option<bool> {
    let is_excluded = has_word(words, EXCLUSIVE);
    (is_excluded || has_word(words, INCLUSIVE)).then_some(!is_excluded)
}

/// Takes off a last `(100 Mbps excluded)` or `(including 20, excluding 100)`, and gives what it says of each number.
fn without_remark(text: &str, mark: Mark) -> Option<(&str, Vec<(Num, bool)>)> {
    let (text, remark) = text.strip_suffix(')')?.rsplit_once('(').filter(|(text, _)| has_digit(text))?;
    let parts = remark.split(';').flat_map(|part| part.split(", ")).flat_map(|part| part.split(" but "));
    let said = |part: &str| {
        Some((units::number(&part[part.find(|c: char| c.is_ascii_digit())?..], mark)?.0, inclusion(part)?))
    };
    Some((text.trim(), parts.map(said).collect::<Option<_>>()?))
}

/// With whether the page says that it is included.
fn bound(text: &str, mark: Mark) -> Option<(Bound, Option<bool>)> {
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
        && !words.iter().any(|word| is_among(word, "and or to up but"))
        && names.iter().skip(1).all(|name| units::is_time(name));
    // A price for a GB-month has tiers of GB in each month.
    let unit = names.join("*").replace("*month", "");
    is_unit.then(|| (Bound { value, unit, times }, inclusion(&format!("{} {remark}", said.join(" ")))))
}

/// `> 10 TB and ≤ 50 TB` or `Over 10 TB up to 50 TB`.
fn two_sided(text: &str, mark: Mark) -> Option<Range> {
    text.match_indices(' ').take(20).find_map(|(at, _)| {
        let left = ["and", "but", "&", ","]
            .iter()
            .fold(&text[..at], |left, joint| left.trim_end_matches(joint).trim());
        let above = compared(text[at..].trim(), mark).or_else(|| open(text[at..].trim(), mark));
        let above = above.filter(|own| own.lower.is_none() && !own.is_next)?;
        let below = compared(left, mark).or_else(|| open(left, mark)).filter(|own| own.upper.is_none());
        let below = below.or_else(|| {
            Some(closed(bound(left, mark).filter(|_| text[at..].starts_with(" up to"))?, None))
        })?;
        Some(Range { lower: below.lower, edges: [below.edges, above.edges].concat(), ..above })
    })
}

fn closed((lower, has_lower): (Bound, Option<bool>), upper: Option<(Bound, Option<bool>)>) -> Range {
    let (upper, has_upper) = upper.unzip();
    let below =
        has_lower.filter(|_| !lower.value.is_zero()).map(|has| if has { Edge::From } else { Edge::UpTo });
    let above = has_upper.flatten().map(|has| if has { Edge::UpTo } else { Edge::From });
    Range { lower: Some(lower), upper, is_next: false, edges: below.into_iter().chain(above).collect() }
}

/// `2 TB (inclusive)-50 TB`, `Over 2 TB to 50 TB` or `(2 TB, 50 TB]`.
fn between(text: &str, mark: Mark) -> Option<Range> {
    let bracketed = text.strip_prefix(['(', '[']).and_then(|inner| inner.strip_suffix([')', ']']));
    let inner = bracketed.unwrap_or(text);
    let cuts = JOINTS.iter().flat_map(|joint| {
        inner.match_indices(joint).map(|(at, joint)| (&inner[..at], &inner[at + joint.len()..]))
    });
    cuts.take(20).find_map(|(left, right)| {
        let end = |part: &str, side: Side, has_bracket: bool| {
            let worded = open(part.trim(), mark).and_then(|own| {
                let is_included =
                    own.edges.first().map(|edge| (*edge == Edge::From) == (side == Side::Lower));
                Some((if side == Side::Lower { own.lower } else { own.upper }?, is_included))
            });
            bound(part, mark).map(|(own, has)| (own, bracketed.map(|_| has_bracket).or(has))).or(worded)
        };
        let is_endless = !right.trim().is_empty() && is_endless(right);
        let upper = if is_endless { None } else { Some(end(right, Side::Upper, text.ends_with(']'))?) };
        Some(closed(end(left, Side::Lower, text.starts_with('['))?, upper))
    })
}

/// `2 TB ≤ traffic < 50 TB`, or a half of it.
fn compared(text: &str, mark: Mark) -> Option<Range> {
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

/// `≥ 1 PB`, `Next 40 TB` or `500+`.
fn open(text: &str, mark: Mark) -> Option<Range> {
    let led = LEADS.iter().find_map(|(lead, side, edge)| {
        text.get(..lead.len())
            .filter(|start| start.to_lowercase() == *lead)
            .map(|_| (text[lead.len()..].to_owned(), side, edge))
    });
    let tailed = || {
        TAILS
            .iter()
            .find(|(tail, ..)| text.contains(tail))
            .map(|(tail, side, edge)| (text.replacen(tail, " ", 1), side, edge))
    };
    let (rest, side, edge) = led.or_else(tailed)?;
    let (own, is_included) = bound(&rest, mark)?;
    let said = is_included.map(|has| if has == (*side == Side::Lower) { Edge::From } else { Edge::UpTo });
    let (edges, own) = (Vec::from_iter((!own.value.is_zero()).then_some(said.unwrap_or(*edge))), Some(own));
    let (lower, upper) = if *side == Side::Lower { (own, None) } else { (None, own) };
    Some(Range { lower, upper, is_next: *side == Side::Next, edges })
}
