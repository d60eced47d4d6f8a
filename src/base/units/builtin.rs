//! The units that every tariff has.

use super::{Dimension, Unit, UnitBase, UnitError};
use crate::base::num::Num;

/// The base units of the built-in dimensions. Months are a dimension apart from seconds, since their length
/// varies.
pub const DATA: &str = "bit";
pub const TIME: &str = "s";
pub const ENERGY: &str = "Wh";
pub const MONTH: &str = "month";

const PREFIXES: [&str; 6] = ["K", "M", "G", "T", "P", "E"];

/// Each data unit's name, its size in bits, and whether it is per second.
const DATA_UNITS: [(&str, i128, bool); 5] =
    [("B", 8, false), ("b", 1, false), ("bit", 1, false), ("bps", 1, true), ("Bps", 8, true)];

/// Each time unit's name and its size in nanoseconds.
const TIME_UNITS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", 3_600_000_000_000),
    ("day", 86_400_000_000_000),
    ("week", 604_800_000_000_000),
];

/// Each calendar unit's name and its size in months. If a tariff declares `month`, they are multiples of
/// that.
pub const CALENDAR_UNITS: [(&str, i128); 3] = [(MONTH, 1), ("quarter", 3), ("year", 12)];

const ENERGY_PREFIXES: [&str; 5] = ["", "k", "M", "G", "T"];

const SYNONYMS: [(&str, &[&str]); 14] = [
    ("B", &["byte", "bytes"]),
    ("bit", &["bits"]),
    ("KB", &["kB"]),
    ("Kbps", &["kbps"]),
    ("Kbit", &["kbit"]),
    ("us", &["µs", "μs"]),
    ("s", &["sec", "second", "seconds"]),
    ("min", &["minute", "minutes", "mins"]),
    ("h", &["hr", "hrs", "hour", "hours"]),
    ("day", &["days"]),
    ("week", &["weeks"]),
    (MONTH, &["months"]),
    ("quarter", &["quarters"]),
    ("year", &["years"]),
];

pub fn is_currency(name: &str) -> bool {
    iso_currency::Currency::from_code(name).is_some()
}

/// The canonical name for a synonym of a built-in unit. Any other name is returned unchanged.
pub fn main_name(name: &str) -> &str {
    SYNONYMS.iter().find(|(_, others)| others.contains(&name)).map_or(name, |(main, _)| main)
}

/// The symbol of a unit that is written in words, in any letter case: `megabytes`, `GByte`, `kilowatt hours`,
/// `msec`.
pub fn spelled_out(word: &str) -> Option<String> {
    const WORDS: [(&str, &str); 14] = [
        ("kilo", "K"),
        ("mega", "M"),
        ("giga", "G"),
        ("tera", "T"),
        ("peta", "P"),
        ("exa", "E"),
        ("kibi", "Ki"),
        ("mebi", "Mi"),
        ("gibi", "Gi"),
        ("tebi", "Ti"),
        ("pebi", "Pi"),
        ("milli", "m"),
        ("micro", "u"),
        ("nano", "n"),
    ];
    let word = word.to_lowercase().replace("(s)", "").replace(['-', '_'], "");
    let word = word.strip_suffix('s').unwrap_or(&word);
    let stems =
        [("byte", "B"), ("bit", "bit"), ("watthour", "Wh"), ("watt", "W"), ("second", "s"), ("sec", "s")];
    let (lead, stem) = stems.iter().find_map(|(own, stem)| Some((word.strip_suffix(own)?, *stem)))?;
    let prefix = WORDS.iter().find(|(own, _)| *own == lead).map(|(_, prefix)| (*prefix).to_owned());
    match (stem, prefix) {
        ("Wh" | "W", Some(prefix)) => Some(prefix.replace('K', "k") + stem),
        (_, Some(prefix)) => Some(prefix + stem),
        ("B" | "bit", None) => Some(crate::base::text::capitalised(lead) + stem),
        _ => (lead.is_empty() || stem == "s").then(|| format!("{lead}{stem}")),
    }
}

pub fn month() -> Unit {
    Unit::base(MONTH)
}

/// The built-in unit with a canonical name. `base` decides the size of prefixed data units such as `GB`.
pub fn find(name: &str, base: Option<UnitBase>) -> Result<Unit, UnitError> {
    if name == "%" {
        return Ok(Unit::named(name, Num::fraction(1, 100), Dimension::default()));
    }
    if let Some((_, nanoseconds)) = TIME_UNITS.iter().find(|(known, _)| *known == name) {
        return Ok(Unit::named(
            name,
            Num::fraction(*nanoseconds, 1_000_000_000).reduced(),
            Dimension::base(TIME),
        ));
    }
    data_unit(name, base)
        .or_else(|| energy_unit(name).map(Ok))
        .or_else(|| is_currency(name).then(|| Ok(Unit::base(name))))
        .unwrap_or_else(|| Err(UnitError::Unknown(name.into())))
}

fn per_second(dimension: &Dimension) -> Dimension {
    dimension.times(&Dimension::base(TIME), -1)
}

fn data_unit(name: &str, base: Option<UnitBase>) -> Option<Result<Unit, UnitError>> {
    let power = PREFIXES.iter().position(|prefix| name.starts_with(prefix)).filter(|_| name.len() > 1);
    let (stem, base) = match power.map(|_| &name[1..]) {
        Some(rest) => rest.strip_prefix('i').map_or((rest, base), |stem| (stem, Some(UnitBase::Binary))),
        None => (name, Some(UnitBase::Decimal)),
    };
    let (_, bits, is_rate) = DATA_UNITS.iter().find(|(known, ..)| *known == stem)?;
    let Some(base) = base else { return Some(Err(UnitError::NoBase(name.into()))) };
    let size = bits * base.factor().pow(power.map_or(0, |index| index as u32 + 1));
    let data = Dimension::base(DATA);
    Some(Ok(Unit::named(name, Num::int(size), if *is_rate { per_second(&data) } else { data })))
}

fn energy_unit(name: &str) -> Option<Unit> {
    let (prefix, is_power) = match name.strip_suffix("Wh") {
        Some(prefix) => (prefix, false),
        None => (name.strip_suffix('W')?, true),
    };
    let size = 1000i128.pow(ENERGY_PREFIXES.iter().position(|known| *known == prefix)? as u32);
    let energy = Dimension::base(ENERGY);
    Some(match is_power {
        true => Unit::named(name, Num::fraction(size, 3600), per_second(&energy)),
        false => Unit::named(name, Num::int(size), energy),
    })
}

/// All built-in spellings except currencies. Bytes come before bits, since a search that ignores case takes
/// the first.
pub fn names() -> Vec<String> {
    let scaled = |stem: &'static str| PREFIXES.iter().map(move |prefix| format!("{prefix}{stem}"));
    let data = ["B", "iB", "bps", "bit", "b", "Bps"].into_iter().flat_map(scaled);
    let energy = ENERGY_PREFIXES.iter().flat_map(|prefix| [format!("{prefix}Wh"), format!("{prefix}W")]);
    let plain = (DATA_UNITS.iter().map(|unit| unit.0))
        .chain(TIME_UNITS.iter().chain(&CALENDAR_UNITS).map(|unit| unit.0))
        .chain(SYNONYMS.iter().flat_map(|(_, others)| others.iter().copied()));
    data.chain(energy).chain(plain.map(String::from)).collect()
}
