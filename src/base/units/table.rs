//! The units that one file can use, and the parser for unit text such as `USD/GB/h`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Dimension, Unit, builtin, currency, is_currency};
use crate::base::num::Num;
use crate::base::text::{Name, closest, quote};

/// Whether a KB is 1000 or 1024 bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnitBase {
    Decimal,
    Binary,
}

impl UnitBase {
    pub fn factor(self) -> i128 {
        match self {
            UnitBase::Decimal => 1000,
            UnitBase::Binary => 1024,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum UnitError {
    Unknown(String),
    /// The unit's size depends on `units base`, which is not stated.
    NoBase(String),
    Malformed(String),
}

/// The built-in units and a tariff's own, by name.
#[derive(Debug, Clone, Default)]
pub struct Units {
    pub base: Option<UnitBase>,
    /// A tariff's own units, which shadow the built-in ones.
    pub own: Arc<BTreeMap<Name, Unit>>,
}

impl Units {
    /// The names whose declaration would define the unit `name`, in order of precedence. `year` depends on
    /// `month`.
    pub fn declarable_as(name: &str) -> Vec<&str> {
        let main = builtin::main_name(name);
        let follows_month = builtin::CALENDAR_UNITS.iter().any(|(known, _)| *known == main);
        [name, main].into_iter().chain(follows_month.then_some("month")).collect()
    }

    /// The names that unit text mentions.
    pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
        text.split(['*', '/', '(', ')'])
            .filter_map(|term| term.split('^').next())
            .filter(|name| !name.is_empty())
    }

    fn find(&self, name: &str) -> Result<Unit, UnitError> {
        let main = builtin::main_name(name);
        if let Some(unit) = self.own.get(name).or_else(|| self.own.get(main)) {
            return Ok(unit.clone());
        }
        if let Some((_, months)) = builtin::CALENDAR_UNITS.iter().find(|(known, _)| *known == main) {
            let month = self.own.get("month").cloned().unwrap_or_else(builtin::month);
            return Ok(Unit::named(main, month.size() * &Num::int(*months), month.dimension().clone()));
        }
        builtin::find(main, self.base)
    }

    /// Reads a unit: names joined by `*` and `/`, with `^` powers and one level of parentheses.
    pub fn parse(&self, text: &str) -> Result<Unit, UnitError> {
        Units::parse_with(text, |name| self.find(name))
    }

    fn parse_with(text: &str, find: impl Fn(&str) -> Result<Unit, UnitError>) -> Result<Unit, UnitError> {
        let malformed = || UnitError::Malformed(text.into());
        let (mut unit, mut sign, mut group_sign) = (Unit::none(), 1, None);
        for piece in text.split_inclusive(['*', '/']) {
            let mut term = piece.trim_end_matches(['*', '/']);
            if let (Some(inner), None) = (term.strip_prefix('('), group_sign) {
                (term, group_sign, sign) = (inner, Some(sign), 1);
            }
            let sign_here = sign * group_sign.unwrap_or(1);
            if let (Some(inner), Some(_)) = (term.strip_suffix(')'), group_sign) {
                (term, group_sign) = (inner, None);
            }
            let (name, power) = term.split_once('^').unwrap_or((term, "1"));
            let power: i32 =
                power.parse().ok().filter(|power| (1..10).contains(power)).ok_or_else(malformed)?;
            if name.is_empty() {
                return Err(malformed());
            }
            unit = unit.compose(&find(name)?, sign_here * power);
            if unit.is_oversized() {
                return Err(malformed());
            }
            sign = if piece.ends_with('/') { -1 } else { 1 };
        }
        if group_sign.is_some() || text.is_empty() || text.ends_with(['*', '/']) {
            Err(malformed())
        } else {
            Ok(unit)
        }
    }

    /// Reads a unit from a usage file. The unit may be written in words or in any letter case, and a tariff's
    /// own unit may be plural.
    ///
    /// `mb` could be bits or bytes. It is read as bytes only if `lower_case_is_bytes`, which suits a header
    /// such as `traffic_mb`.
    pub fn parse_loosely(&self, text: &str, lower_case_is_bytes: bool) -> Result<Unit, UnitError> {
        let words = text.strip_prefix("in ").unwrap_or(text).replace("(s)", "").replace(" per ", "/");
        let joined =
            |joint| words.split([' ', '-']).filter(|own| !own.is_empty()).collect::<Vec<_>>().join(joint);
        self.parse_compact(&words.split_whitespace().collect::<String>(), lower_case_is_bytes).or_else(
            |error| {
                // `GB-hours` is a product.
                self.parse_compact(&joined("*"), lower_case_is_bytes).map_err(|_| error)
            },
        )
    }

    /// Reads unit text without spaces, trying other spellings for each unknown name.
    fn parse_compact(&self, compact: &str, lower_case_is_bytes: bool) -> Result<Unit, UnitError> {
        Units::parse_with(compact, |name| {
            self.find(name).or_else(|error| {
                let is_same = |known: &str| known.eq_ignore_ascii_case(name);
                let stem = name.strip_suffix(['s', 'S']).unwrap_or(name);
                let own = self.own.keys().find(|known| is_same(known) || known.eq_ignore_ascii_case(stem));
                let names = builtin::names();
                let built_in = names.iter().find(|known| is_same(known));
                let hides_bits =
                    name.len() == 2 && name.ends_with('b') && (!lower_case_is_bytes || compact.contains('/'));
                // A lower-case `m` before W means milli, not mega.
                let hides_milli = name.starts_with("mW");
                match own
                    .map(|known| &**known)
                    .or(built_in.map(String::as_str).filter(|_| !hides_bits && !hides_milli))
                {
                    Some(known) => self.find(known),
                    None if is_currency(&name.to_uppercase()) => self.find(&name.to_uppercase()),
                    None => match builtin::spelled_out(name).map(|symbol| self.find(&symbol)) {
                        None | Some(Err(UnitError::Unknown(_))) => Err(error),
                        Some(found) => found,
                    },
                }
            })
        })
    }

    /// Replaces a leading currency sign with its code. The candidates are the currency in `expected` and
    /// those that the tariff declares as units. The error is the sign, if it fits none of them or several.
    pub fn name_sign<'t>(&self, text: &'t str, expected: &Unit) -> Result<Cow<'t, str>, &'t str> {
        let sign = text.split('/').next().unwrap_or_default().trim();
        if !currency::is_sign(sign) || self.own.contains_key(sign) {
            return Ok(text.into());
        }
        let codes = expected.currency().into_iter().chain(self.own.keys().map(|name| &**name));
        match &crate::base::lists::distinct(codes.filter(|code| currency::sign_fits(sign, code)))[..] {
            [code] => Ok(text.replacen(sign, code, 1).into()),
            _ => Err(sign),
        }
    }

    /// The names of all simple units with a given dimension.
    pub fn names_of(&self, dimension: &Dimension) -> Vec<String> {
        let mut names = self.names();
        names.retain(|name| self.find(name).is_ok_and(|unit| unit.dimension() == dimension));
        names
    }

    fn names(&self) -> Vec<String> {
        self.own.keys().map(|name| name.to_string()).chain(builtin::names()).collect()
    }

    /// The message and the help for an error.
    pub fn explain(&self, error: &UnitError) -> (String, String) {
        match error {
            UnitError::Unknown(name) => (format!("unknown unit {}", quote(name)), self.help_for(name)),
            UnitError::NoBase(name) => (
                format!("the size of `{name}` is not stated"),
                "providers differ: add `units base 1000` or `units base 1024` to the tariff's header".into(),
            ),
            UnitError::Malformed(text) => (
                format!("{} is not a unit", quote(text)),
                "a unit is a few names joined by `*` and `/` with no spaces, such as `USD/GB/h`".into(),
            ),
        }
    }

    fn help_for(&self, name: &str) -> String {
        let (names, upper) = (self.names(), name.to_uppercase());
        if let [prefix, b'B'] = upper.as_bytes()
            && names.contains(&upper)
        {
            return format!("write `{upper}` for bytes or `{}b` for bits", char::from(*prefix));
        }
        if let Some((_, zeros)) = [
            (["k", "K", "thousand"], "_000"),
            (["M", "mn", "million"], "_000_000"),
            (["bn", "Bn", "billion"], "_000_000_000"),
        ]
        .iter()
        .find(|(words, _)| words.contains(&name))
        {
            return format!("write the number out: `1{zeros}` for 1 {name}");
        }
        let common = ["USD", "EUR", "GBP", "CNY", "JPY"];
        match closest(name, names.iter().map(String::as_str).chain(common)) {
            _ if is_currency(&upper) => format!("did you mean `{upper}`?"),
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("a tariff declares a unit of its own with `unit {name}`"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn units(base: UnitBase) -> Units {
        Units { base: Some(base), ..Units::default() }
    }

    fn ratio(units: &Units, large: &str, small: &str) -> String {
        let (large, small) = (units.parse(large).unwrap(), units.parse(small).unwrap());
        assert_eq!(large.dimension(), small.dimension());
        large.size().per(small.size()).to_string()
    }

    #[test]
    fn the_base_moves_kb_but_not_kib_or_kwh() {
        let (decimal, binary) = (units(UnitBase::Decimal), units(UnitBase::Binary));
        assert_eq!(ratio(&decimal, "TB", "GB"), "1000");
        assert_eq!(ratio(&binary, "Gbps", "Mbps"), "1024");
        assert_eq!(ratio(&decimal, "KiB", "B"), "1024");
        assert_eq!(ratio(&binary, "MW*h", "kWh"), "1000");
        assert_eq!(ratio(&decimal, "MB", "Mb"), "8");
        assert_eq!(ratio(&decimal, "USD/(GB*h)", "USD/GB/day"), "24");
        assert_eq!(Units::default().parse("GB"), Err(UnitError::NoBase("GB".into())));
        assert!(Units::default().parse("GiB").is_ok());
    }

    #[test]
    fn loose_reading_never_confuses_bits_and_bytes() {
        let units = units(UnitBase::Decimal);
        assert_eq!(units.parse_loosely("mb", true), units.parse("MB"));
        assert_eq!(units.parse_loosely("Mb", true), units.parse("Mb"));
        assert_eq!(units.parse_loosely("MBPS", false), units.parse("Mbps"));
        assert!(units.parse_loosely("mb", false).is_err());
        assert!(units.parse_loosely("kb/s", true).is_err());
        assert!(units.parse_loosely("mWh", true).is_err());
    }

    #[test]
    fn a_file_may_spell_a_unit_out() {
        let units = units(UnitBase::Decimal);
        for (words, symbol) in [
            ("Megabytes", "MB"),
            ("in gibibytes", "GiB"),
            ("GByte", "GB"),
            ("Gigabyte(s)", "GB"),
            ("megabits per second", "Mbit/s"),
            ("kilowatt-hours", "kWh"),
            ("Megawatt hours", "MWh"),
            ("milliseconds", "ms"),
            ("msec", "ms"),
            ("secs", "s"),
            ("GB-Hours", "GB*h"),
        ] {
            assert_eq!(units.parse_loosely(words, false), units.parse(symbol), "{words}");
        }
        for words in ["millibytes", "milliwatts", "megaseconds", "rabbits", "parsec"] {
            assert!(units.parse_loosely(words, true).is_err(), "{words}");
        }
    }

    #[test]
    fn broken_unit_text_is_refused() {
        for text in ["", "GB/", "/GB", "(GB", "GB^0", "GB^99", "GB**h"] {
            assert!(units(UnitBase::Decimal).parse(text).is_err(), "{text}");
        }
    }
}
