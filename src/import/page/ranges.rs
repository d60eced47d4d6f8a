//! The range of a tier, as a page writes it.

use super::units::{self, is_among};
use crate::ir::Edge;
use crate::num::{Mark, Num};

const INCLUSIVE: &str = "inclusive inklusif included incl inkl inclus 포함 含";
const EXCLUSIVE: &str = "exclusive eksklusif excluded excl exkl 제외 不含";
const JOINTS: [&str; 13] =
    [" to ", " sampai ", " hingga ", " bis ", " à ", "‒", "–", "—", "~", "〜", "至", "-", ", "];

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Lower,
    Upper,
    /// So much more than the tier before.
    Next,
}

const LEADS: [(&str, Side, Edge); 21] = [
    ("≥", Side::Lower, Edge::From),
    (">=", Side::Lower, Edge::From),
    ("from ", Side::Lower, Edge::From),
    ("at least ", Side::Lower, Edge::From),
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
    ("bis ", Side::Upper, Edge::UpTo),
    ("<", Side::Upper, Edge::From),
    ("under ", Side::Upper, Edge::From),
    ("less than ", Side::Upper, Edge::From),
    ("below ", Side::Upper, Edge::From),
    ("next ", Side::Next, Edge::UpTo),
];

const TAILS: [(&str, Side, Edge); 11] = [
    ("+", Side::Lower, Edge::From),
    (" or more", Side::Lower, Edge::From),
    (" and above", Side::Lower, Edge::From),
    (" or above", Side::Lower, Edge::From),
    (" and up", Side::Lower, Edge::From),
    ("이상", Side::Lower, Edge::From),
    ("以上", Side::Lower, Edge::From),
    ("초과", Side::Lower, Edge::UpTo),
    (" or less", Side::Upper, Edge::UpTo),
    ("이하", Side::Upper, Edge::UpTo),
    ("미만", Side::Upper, Edge::From),
];

#[derive(Clone, PartialEq)]
pub struct Bound {
    pub value: Num,
    /// Empty if it has none.
    pub unit: String,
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

pub fn range(text: &str, mark: Mark) -> Option<Range> {
    let text = text.replace('\n', " ");
    // Such as `/ month`, which says when the tiers start anew.
    let text = text.split('/').next()?.split(" per ").next()?.trim();
    let mut range = between(text, mark).or_else(|| compared(text, mark)).or_else(|| open(text, mark))?;
    if let (Some(lower), Some(upper)) = (&mut range.lower, &range.upper) {
        lower.unit = if lower.unit.is_empty() { upper.unit.clone() } else { lower.unit.clone() };
    }
    Some(range)
}

/// With whether the page says that it is included.
fn bound(text: &str, mark: Mark) -> Option<(Bound, Option<bool>)> {
    let (text, remark) = text.split_once('(').map_or((text, None), |(text, remark)| {
        (text, Some(remark.trim().trim_end_matches([')', '.']).to_lowercase()))
    });
    let is_included = match remark {
        Some(word) if !is_among(&word, INCLUSIVE) && !is_among(&word, EXCLUSIVE) => return None,
        word => word.map(|word| is_among(&word, INCLUSIVE)),
    };
    let (value, unit) = units::number(text.trim(), mark)?;
    let words: Vec<&str> = unit.split_whitespace().collect();
    let is_unit = words.len() <= 2 && words.iter().all(|word| word.chars().all(char::is_alphabetic));
    let known =
        words.iter().find(|word| units::built_in(crate::units::UnitBase::Decimal).parse(word).is_ok());
    is_unit.then(|| {
        (
            Bound { value, unit: known.or(words.last()).map(|word| units::name(word)).unwrap_or_default() },
            is_included,
        )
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
        let is_endless = is_among(
            right.trim().trim_start_matches('+').to_lowercase().as_str(),
            "∞ inf infinity unlimited",
        );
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
    let own = Some(bound(&rest, mark)?.0);
    let edges = Vec::from_iter(own.as_ref().filter(|own| !own.value.is_zero()).map(|_| *edge));
    let (lower, upper) = if *side == Side::Lower { (own, None) } else { (None, own) };
    Some(Range { lower, upper, is_next: *side == Side::Next, edges })
}
