//! Translates the units and multiples that pages write into those of the language.

use crate::base::num::{DecimalMark, LocalizedNumber, Num};
use crate::base::text::is_in_word_list;
use crate::base::units::{UnitBase, Units};

/// Each unit of time, with the words for it.
const TIMES: [(&str, &str); 6] = [
    ("s", "s sec second detik sekunde seconde segundo 秒 초"),
    ("min", "min minute menit minuto 分钟 分 분"),
    ("h", "h hr hour jam std stunde heure hora 小时 時間 시간"),
    ("day", "day hari tag jour día dia 天 日 일"),
    ("month", "mo month bulan monat mois mes mês 月 월 개월"),
    ("year", "yr year tahun jahr année año ano 年 년"),
];

const MULTIPLES: [(i128, &str); 7] = [
    (10, "ten Ten"),
    (100, "hundred Hundred"),
    (1_000, "k K thousand Thousand ribu 千 천"),
    (10_000, "万 萬 만"),
    (1_000_000, "M million Million juta Mio mn 百万 백만"),
    (100_000_000, "亿 億 억"),
    (1_000_000_000, "billion Billion bn Bn miliar"),
];

/// The unit of a count without a noun, as in `per million`.
pub const ITEM: &str = "item";

/// Whether `text` has one of the space-separated `words`, in any case. A Chinese, Japanese or Korean word may
/// be part of a longer one.
pub fn has_word(text: &str, words: &str) -> bool {
    let lower = text.to_lowercase();
    words.split_whitespace().any(|word| match word.starts_with(|c: char| c >= '\u{2e80}') {
        true => lower.contains(word),
        false => lower.contains(word) && lower.split(|c: char| !c.is_alphabetic()).any(|part| part == word),
    })
}

pub fn is_built_in(name: &str) -> bool {
    built_in(UnitBase::Decimal).parse(name).is_ok()
}

pub fn built_in(base: UnitBase) -> Units {
    Units { base: Some(base), ..Units::default() }
}

pub fn is_time(name: &str) -> bool {
    TIMES.iter().any(|(time, _)| *time == name)
}

/// The name of the unit `word`: a built-in unit, or else a singular that the tariff will declare.
pub fn name(word: &str) -> String {
    let lower = word.to_lowercase();
    let single =
        lower.strip_suffix('s').filter(|stem| stem.len() > 1 && !stem.ends_with('s')).unwrap_or(&lower);
    match TIMES.iter().find(|(_, words)| is_in_word_list(&lower, words) || is_in_word_list(single, words)) {
        Some((name, _)) => (*name).into(),
        None if is_built_in(word) => word.into(),
        None => single.strip_suffix("ie").map_or(single.into(), |stem| format!("{stem}y")),
    }
}

/// Parses the number at the start of `text`, with any multiple as in `10K`. Returns its value and the rest.
pub fn number(text: &str, mark: DecimalMark) -> Option<(Num, String)> {
    scaled_number(text, mark).map(|(value, _, rest)| (value, rest))
}

/// Like `number`, but returns the value, the multiple that it includes, and the rest.
pub fn scaled_number(text: &str, mark: DecimalMark) -> Option<(Num, Num, String)> {
    let plain = LocalizedNumber::of(text)
        .plain(mark)
        .filter(|_| text.starts_with(|c: char| c.is_ascii_digit() || ".,".contains(c)))?;
    let (value, rest) = Num::parse_prefix(&plain).ok()?;
    let (times, rest) = leading_multiple(rest.trim_start()).unwrap_or((Num::ONE, rest.trim_start()));
    Some((&value * &times, times, rest.into()))
}

/// Parses the multiple at the start of `million requests`, or of `万次`, which has no space.
fn leading_multiple(text: &str) -> Option<(Num, &str)> {
    let word = text.find(|c: char| !c.is_alphabetic()).unwrap_or(text.len());
    let signs = text
        .char_indices()
        .skip(1)
        .take(2)
        .map(|(at, _)| at)
        .filter(|_| text.starts_with(|c| c >= '\u{2e80}'));
    // `千瓦` is a kilowatt, and not a thousand of something.
    let mut ends = [word].into_iter().chain(signs).filter(|_| !text.starts_with("千瓦"));
    let (times, rest) = ends.find_map(|end| Some((multiple(&text[..end])?, text[end..].trim())))?;
    // Two multiples may follow each other, as in `hundred thousand`.
    let next = rest.split_once(' ').unwrap_or((rest, ""));
    let further = multiple(next.0).filter(|_| times < Num::int(1000));
    Some(further.map_or((times.clone(), rest), |further| (&times * &further, next.1)))
}

/// Like `number`, but also accepts a bare `million` or `10^6`.
pub fn count(text: &str, mark: DecimalMark) -> Option<(Num, String)> {
    let (first, rest) = text.split_at(text.find([' ', ')', '.', ',']).unwrap_or(text.len()));
    let power = first.strip_prefix("10^").and_then(|power| 10i128.checked_pow(power.parse().ok()?));
    let spelt = power.map(|power| (Num::int(power), rest.trim_start())).or_else(|| leading_multiple(text));
    spelt.map(|(count, rest)| (count, rest.into())).or_else(|| number(text, mark))
}

/// Whether two units measure the same thing, as TB and GB do.
pub fn are_alike(a: &str, b: &str) -> bool {
    let dimension = |name| built_in(UnitBase::Decimal).parse(name).ok().map(|unit| unit.dimension().clone());
    match (is_time(a), is_time(b)) {
        (false, false) => {
            a == b || [a, b].contains(&ITEM) || dimension(a).is_some_and(|first| Some(first) == dimension(b))
        }
        (a, b) => a == b,
    }
}

/// The value of a word such as `million` or `K`.
pub fn multiple(word: &str) -> Option<Num> {
    let word = word.strip_suffix('s').filter(|single| single.len() > 1).unwrap_or(word);
    MULTIPLES.iter().find(|(_, words)| is_in_word_list(word, words)).map(|(times, _)| Num::int(*times))
}

/// An identifier made of the first three words of `title`.
pub fn slug(title: &str) -> String {
    let title = title.split('(').next().unwrap_or_default().to_lowercase();
    let words =
        title.split(|c: char| !c.is_alphabetic() && !c.is_ascii_digit()).filter(|word| !word.is_empty());
    crate::base::text::join(
        words.skip_while(|word| word.starts_with(|c: char| c.is_ascii_digit())).take(3),
        "_",
    )
}

/// The hour, day, month or year in `10 TB / month` or `per day`, and the bytes that say it.
pub fn period(text: &str) -> Option<(&'static str, std::ops::Range<usize>)> {
    let lower = text.to_ascii_lowercase();
    let leads =
        ["/", " per ", "(per ", " a ", " each "].into_iter().flat_map(|lead| lower.match_indices(lead));
    leads.into_iter().find_map(|(at, lead)| {
        let rest = text[at + lead.len()..].trim_start();
        let word = rest.split(|c: char| !c.is_alphabetic()).next()?;
        let (unit, _) = TIMES[2..].iter().find(|(unit, _)| name(word) == *unit)?;
        Some((*unit, at + usize::from(lead.starts_with('('))..text.len() - rest.len() + word.len()))
    })
}

/// The unit that `period` finds, or else that of an adverb such as `monthly`.
pub fn named_period(text: &str) -> Option<&'static str> {
    let adverbs = [
        ("h", "hourly 每小时"),
        ("day", "daily harian 每日 每天"),
        ("month", "monthly bulanan 每月 月間"),
        ("year", "yearly annual 每年"),
    ];
    period(text)
        .map(|(unit, _)| unit)
        .or_else(|| Some(adverbs.iter().find(|(_, words)| has_word(text, words))?.0))
}
