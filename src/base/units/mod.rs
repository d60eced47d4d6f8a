//! Dimensions, units and quantities.

mod builtin;
pub mod currency;
mod table;

use std::fmt;

use crate::base::num::Num;
use crate::base::text::Name;
use crate::base::time::Date;

pub use builtin::{is_currency, names as built_in_names};
pub use table::{UnitBase, UnitError, Units};

/// The base dimension of dates. The space keeps it apart from any declared unit.
const DATE: &str = "a date";

/// A product of powers of base units, sorted by name.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Dimension(Vec<(Name, i32)>);

impl Dimension {
    pub fn base(name: &str) -> Dimension {
        Dimension(vec![(name.into(), 1)])
    }

    pub fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    /// The name of the base unit, if this is one to the first power.
    pub fn as_base(&self) -> Option<&str> {
        match self.0.as_slice() {
            [(name, 1)] => Some(name),
            _ => None,
        }
    }

    /// Whether this dimension can follow `for`: a plain number, or one base unit that is not money, data or
    /// energy.
    pub fn is_term(&self) -> bool {
        self.is_none()
            || self
                .as_base()
                .is_some_and(|name| !is_currency(name) && ![builtin::DATA, builtin::ENERGY].contains(&name))
    }

    /// Whether this is a length of time, in seconds or in calendar months.
    pub fn is_time(&self) -> bool {
        self.as_base().is_some_and(|name| [builtin::TIME, builtin::MONTH].contains(&name))
    }

    /// This dimension without the base units that occur in `other`.
    pub fn without(&self, other: &Dimension) -> Dimension {
        Dimension(
            self.0.iter().filter(|(name, _)| other.0.iter().all(|(own, _)| own != name)).cloned().collect(),
        )
    }

    /// This dimension times `other` to the power of `exponent`.
    pub fn times(&self, other: &Dimension, exponent: i32) -> Dimension {
        let mut powers = self.0.clone();
        for (name, power) in &other.0 {
            let power = power.saturating_mul(exponent);
            match powers.binary_search_by(|(known, _)| known.cmp(name)) {
                Ok(index) => powers[index].1 = powers[index].1.saturating_add(power),
                Err(index) => powers.insert(index, (name.clone(), power)),
            }
        }
        powers.retain(|(_, power)| *power != 0);
        Dimension(powers)
    }
}

/// One named unit inside a compound one.
#[derive(Debug, Clone, PartialEq)]
struct Factor {
    name: Name,
    size: Num,
    dimension: Dimension,
    power: i32,
}

/// A unit as it was written, such as `USD/Mbps/day`. Values are held in base units and shown in this one.
#[derive(Debug, Clone, PartialEq)]
pub struct Unit {
    factors: Vec<Factor>,
    size: Num,
    dimension: Dimension,
}

impl Unit {
    /// The unit of a plain number.
    pub fn none() -> Unit {
        Unit::of(Vec::new())
    }

    /// A unit that is `size` base units large; `size` must be positive.
    pub fn named(name: &str, size: Num, dimension: Dimension) -> Unit {
        Unit::of(vec![Factor { name: name.into(), size, dimension, power: 1 }])
    }

    pub fn base(name: &str) -> Unit {
        Unit::named(name, Num::ONE, Dimension::base(name))
    }

    pub fn hour() -> Unit {
        Unit::named("h", Num::int(3600), Dimension::base(builtin::TIME))
    }

    pub fn day() -> Unit {
        Unit::named("day", Num::int(Date::SECONDS), Dimension::base(builtin::TIME))
    }

    /// The unit of dates. They have a dimension of their own, so they do not mix with lengths of time.
    pub fn date() -> Unit {
        Unit::named("date", Num::int(Date::SECONDS), Dimension::base(DATE))
    }

    pub fn is_date(&self) -> bool {
        self.dimension.as_base() == Some(DATE)
    }

    fn of(mut factors: Vec<Factor>) -> Unit {
        factors.retain(|factor| factor.power != 0);
        let size = factors.iter().fold(Num::ONE, |size, f| &size * &f.size.pow(f.power)).reduced();
        let dimension = factors.iter().fold(Dimension::default(), |all, f| all.times(&f.dimension, f.power));
        Unit { factors, size, dimension }
    }

    /// How many base units one of this unit is.
    pub fn size(&self) -> &Num {
        &self.size
    }

    pub fn dimension(&self) -> &Dimension {
        &self.dimension
    }

    pub fn is_none(&self) -> bool {
        self.factors.is_empty()
    }

    /// Whether the unit has more factors or higher powers than any real use needs, as after repeated
    /// squaring.
    pub fn is_oversized(&self) -> bool {
        let mut powers =
            self.factors.iter().map(|f| f.power).chain(self.dimension.0.iter().map(|(_, power)| *power));
        self.factors.len() > 12 || powers.any(|power| power.abs() > 12) || self.size.is_oversized()
    }

    /// This unit times a power of another. Units of one dimension merge, so `TB * USD/GB` is `USD`.
    pub fn times(&self, other: &Unit, exponent: i32) -> Unit {
        self.combine(other, exponent, |a, b| a.dimension == b.dimension).simplified()
    }

    /// The product with a power of `other`. Unlike in `times`, only identical units merge, so `MB/GB` stays a
    /// thousandth.
    fn compose(&self, other: &Unit, exponent: i32) -> Unit {
        self.combine(other, exponent, |a, b| a.name == b.name && a.size == b.size)
    }

    fn combine(&self, other: &Unit, exponent: i32, merges: impl Fn(&Factor, &Factor) -> bool) -> Unit {
        let mut factors = self.factors.clone();
        for factor in &other.factors {
            let power = factor.power * exponent;
            match factors.iter_mut().find(|known| merges(known, factor)) {
                Some(known) => known.power += power,
                None => factors.push(Factor { power, ..factor.clone() }),
            }
        }
        Unit::of(factors)
    }

    /// Drops factors that cancel although their names differ: `%` beside another unit, or `Mbps*h/GB` beside
    /// a currency.
    fn simplified(self) -> Unit {
        let alone = |f: &&Factor| f.power == 1 && f.dimension == self.dimension;
        match self.factors.iter().find(alone) {
            Some(factor) => Unit::of(vec![factor.clone()]),
            None => Unit::of(self.factors.into_iter().filter(|f| !f.dimension.is_none()).collect()),
        }
    }

    /// The named units that this unit is a product of, each with its power.
    pub fn factors(&self) -> impl Iterator<Item = (Unit, i32)> {
        self.factors.iter().map(|f| (Unit::of(vec![Factor { power: 1, ..f.clone() }]), f.power))
    }

    /// The code of the first currency among the factors.
    pub fn currency(&self) -> Option<&str> {
        self.factors.iter().map(|f| &*f.name).find(|name| is_currency(name))
    }

    /// The factors with a positive power: `USD` in `USD/GB/h`.
    pub fn numerator(&self) -> Unit {
        Unit::of(self.factors.iter().filter(|f| f.power > 0).cloned().collect())
    }

    /// The first factor with a negative power: `GB` in `USD/GB/h`.
    pub fn first_denominator(&self) -> Option<Unit> {
        let factor = self.factors.iter().find(|f| f.power < 0)?;
        Some(Unit::of(vec![Factor { power: -factor.power, ..factor.clone() }]))
    }

    /// Splits a price's unit into the part of its denominator that has `dimension`, and the rest. For a bit
    /// rate, `USD/Mbps/day` gives `Mbps` and `USD/day`.
    pub fn split_denominator(&self, dimension: &Dimension) -> Option<(Unit, Unit)> {
        let below: Vec<&Factor> = self.factors.iter().filter(|f| f.power < 0).take(12).collect();
        // Each bit of `subset` selects one factor of the denominator.
        (1u32..1 << below.len()).find_map(|subset| {
            let chosen = below.iter().enumerate().filter(|(index, _)| subset & (1 << index) != 0);
            let per = Unit::of(chosen.map(|(_, f)| Factor { power: -f.power, ..(*f).clone() }).collect());
            (per.dimension == *dimension).then(|| (per.clone(), self.compose(&per, 1)))
        })
    }

    /// For a price in this unit: the unit in which it counts `quantity`, and the unit of price times
    /// quantity.
    pub fn applied_to(&self, quantity: &Unit) -> (Unit, Unit) {
        self.split_denominator(quantity.dimension())
            .unwrap_or_else(|| (quantity.clone(), quantity.times(self, 1)))
    }

    /// A value in base units, written in this unit: `22.5 GB`.
    pub fn show(&self, value: &Num) -> String {
        if let Some(date) = self.is_date().then(|| Date::of_value(value)).flatten() {
            return date.to_string();
        }
        let (number, unit) = (value.per(&self.size), self.to_string());
        let gap = if unit.is_empty() || unit == "%" { "" } else { " " };
        format!("{number}{gap}{unit}")
    }

    /// The unit's name for a message, with words for a plain number and for a date.
    pub fn describe(&self) -> String {
        match self {
            _ if self.is_none() => "a plain number".into(),
            _ if self.is_date() => DATE.into(),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (above, below): (Vec<&Factor>, Vec<&Factor>) = self.factors.iter().partition(|f| f.power > 0);
        if above.is_empty() && !below.is_empty() {
            f.write_str("1")?;
        }
        for (index, factor) in above.iter().chain(&below).enumerate() {
            let operator = if factor.power < 0 {
                "/"
            } else if index > 0 {
                "*"
            } else {
                ""
            };
            write!(f, "{operator}{}", factor.name)?;
            if factor.power.abs() > 1 {
                write!(f, "^{}", factor.power.abs())?;
            }
        }
        Ok(())
    }
}

/// A value in base units, and the unit to show it in.
#[derive(Debug, Clone, PartialEq)]
pub struct Quantity {
    pub value: Num,
    pub unit: Unit,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.unit.show(&self.value))
    }
}
