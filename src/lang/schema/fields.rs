//! The fields of a usage row, and how a cell's text becomes a value.

use std::borrow::Cow;
use std::sync::Arc;

use super::{Choices, Fault, Location, Locations};
use crate::base::diag::Code;
use crate::base::num::{MAX_DIGITS, Num, NumberError};
use crate::base::text::{Name, quote};
use crate::base::time::{Date, Duration};
use crate::base::units::{Quantity, Unit, UnitError, Units};

/// An index into `Schema::fields`.
pub type FieldId = usize;

/// The value of a field, an option or an expression.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// A quantity in base units.
    Number(Num),
    Bool(bool),
    /// A choice, a region or free text.
    Name(Name),
    Place(Location),
}

/// How a numeric field behaves over time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Measure {
    /// Adds up over time, as traffic does.
    Amount,
    /// Holds at a moment, as stored bytes do.
    Level,
    /// Only describes its row, as a latency does.
    Number,
}

impl Measure {
    pub fn word(self) -> &'static str {
        match self {
            Measure::Amount => "amount",
            Measure::Level => "level",
            Measure::Number => "number",
        }
    }
}

/// The type of a numeric field.
#[derive(Debug, Clone)]
pub struct NumberType {
    pub measure: Measure,
    /// The unit of a cell that has none.
    pub unit: Unit,
    /// The units of the file that declares the field, with its unit base.
    pub units: Units,
    pub allow_negative: bool,
    /// The amount falls due when its row's span starts, rather than over the span.
    pub due_at_start: bool,
}

#[derive(Debug, Clone)]
pub enum FieldType {
    Place,
    Text,
    Choice(Arc<Choices>),
    Number(Box<NumberType>),
}

/// A field of the tariff's `usage` block.
#[derive(Debug, Clone)]
pub struct Field {
    pub name: Name,
    pub ty: FieldType,
    /// The value for rows that give none.
    pub default: Option<Value>,
}

/// What a tariff expects of a usage row.
#[derive(Debug, Clone, Default)]
pub struct Schema {
    pub fields: Vec<Field>,
    /// The field that names a row's resource, if rows are spans or changes of resources.
    pub resource: Option<FieldId>,
    pub locations: Locations,
}

impl Schema {
    /// The columns that every usage file may have.
    pub const BUILT_IN: [&str; 5] = ["time", "start", "end", "account", "id"];

    pub fn find(&self, name: &str) -> Option<FieldId> {
        self.fields.iter().position(|field| &*field.name == name)
    }

    /// A value as text. A country is its code, and a site or a region is its name.
    pub fn name_of(&self, value: &Value) -> Name {
        match value {
            Value::Name(name) => name.clone(),
            Value::Place(location) => self.locations.name(*location),
            Value::Bool(holds) => holds.to_string().into(),
            Value::Number(number) => number.to_string().into(),
        }
    }
}

impl Field {
    pub fn number(&self) -> Option<&NumberType> {
        match &self.ty {
            FieldType::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn measures(&self, measure: Measure) -> bool {
        self.number().is_some_and(|number| number.measure == measure)
    }

    /// Reads a cell that is not empty. A number without a unit is in `unit`, or else in the field's unit.
    pub fn read(&self, text: &str, unit: Option<&Unit>, locations: &Locations) -> Result<Value, Fault> {
        match &self.ty {
            FieldType::Text => Ok(Value::Name(text.into())),
            FieldType::Place => locations.find(text).map(Value::Place),
            FieldType::Choice(choices) => {
                // JSON, Parquet and spreadsheets write booleans as `true` and `false`.
                let other = [("true", "yes"), ("false", "no")]
                    .into_iter()
                    .find(|(own, _)| text.eq_ignore_ascii_case(own));
                let other = |fault| {
                    other
                        .and_then(|(_, name)| choices.named(name))
                        .map(|member| member.name.clone())
                        .ok_or(fault)
                };
                choices.read(text, &self.name).or_else(other).map(Value::Name)
            }
            FieldType::Number(number) => self.accept(&number.read(text, &self.name)?, unit),
        }
    }

    /// Checks a quantity's unit and sign against the field. A plain number is in `unit`, or else in the
    /// field's unit.
    pub fn accept(&self, quantity: &Quantity, unit: Option<&Unit>) -> Result<Value, Fault> {
        let name = &self.name;
        let Some(number) = self.number() else {
            return Err(Fault::new(
                Code::TypeMismatch,
                format!("`{name}` is not a number"),
                "write its value as text",
            ));
        };
        if number.unit.is_date() && !quantity.unit.is_date() {
            let message = format!("`{name}` is a date, not {quantity}");
            return Err(Fault::new(Code::BadTime, message, "write a day, year first: `2026-03-31`"));
        }
        if quantity.value.is_negative() && !number.allow_negative {
            let help = format!(
                "if it is a correction, the tariff must say `allow negative` after the unit of `{name}`"
            );
            return Err(Fault::new(Code::Negative, format!("`{name}` is negative: {quantity}"), help));
        }
        if quantity.unit.is_none() {
            return Ok(Value::Number(&quantity.value * unit.unwrap_or(&number.unit).size()));
        }
        number.check_unit(&quantity.unit, name)?;
        Ok(Value::Number(quantity.value.clone()))
    }
}

impl NumberType {
    /// Reads a date, a duration, or a number with an optional unit. `name` is the field's, for errors.
    pub fn read(&self, text: &str, name: &str) -> Result<Quantity, Fault> {
        if self.unit.is_date() {
            let date = Date::parse(text).map_err(|words| Fault::explained(Code::BadTime, words))?;
            return Ok(Quantity { value: date.value(), unit: Unit::date() });
        }
        let malformed = || {
            let help = match self.header_unit(text, name) {
                Ok(_) => format!("if this row gives the units, put them in the header: `{name} ({text})`"),
                Err(_) => format!(
                    "write a number such as `22.5` or `{}`",
                    self.unit.show(&(self.unit.size() * &Num::int(1800)))
                ),
            };
            Fault::new(Code::BadNumber, format!("`{name}` is not a number: {}", quote(text)), help)
        };
        if let Some(length) = self.unit.dimension().is_time().then(|| self.read_duration(text)).flatten() {
            return Ok(length);
        }
        let (value, unit) = Num::parse_prefix(text).map_err(|error| match error {
            NumberError::Malformed => malformed(),
            NumberError::TooLarge | NumberError::TooFine => Fault::new(
                Code::BadNumber,
                format!("`{name}` is too large or too fine to hold: {}", quote(text)),
                format!("a number has at most {MAX_DIGITS} digits on each side of its point"),
            ),
        })?;
        let unit = match &*self.name_sign(unit.trim(), name)? {
            "" => Unit::none(),
            unit if !unit.starts_with(|c: char| c.is_alphabetic() || c == '%') => return Err(malformed()),
            unit => self.units.parse_loosely(unit, false).map_err(|error| self.unit_fault(&error))?,
        };
        Ok(Quantity { value: &value * unit.size(), unit })
    }

    /// Reads `PT1H30M`, `1:30:00`, or `2 days 01:30:00` as pandas and databases write it.
    fn read_duration(&self, text: &str) -> Option<Quantity> {
        let iso = || {
            let (days, clock) = text.rsplit_once(' ').unwrap_or(("0 days", text));
            let days = days.trim_end_matches([',', 's']).strip_suffix(" day")?;
            let [hours, minutes, seconds] = clock.split(':').collect::<Vec<_>>()[..] else { return None };
            let is_clock = [minutes, seconds]
                .iter()
                .all(|own| own.split('.').next().is_some_and(|own| own.len() == 2 && own < "60"));
            Duration::of_iso(&format!("P{days}DT{hours}H{minutes}M{seconds}S")).filter(|_| is_clock)
        };
        let (count, unit) = match Duration::of_iso(text).or_else(iso)?.months_and_seconds() {
            (months, seconds) if months.is_zero() => (seconds, "s"),
            (months, seconds) => (Some(months).filter(|_| seconds.is_zero())?, "month"),
        };
        let unit = self.units.parse(unit).ok()?;
        Some(Quantity { value: &count * unit.size(), unit })
    }

    fn name_sign<'t>(&self, text: &'t str, name: &str) -> Result<Cow<'t, str>, Fault> {
        self.units.name_sign(text, &self.unit).map_err(|sign| Fault::foreign_sign(sign, name, &self.unit))
    }

    /// Reads the unit in a column's title, and checks that it converts to the field's unit.
    pub fn header_unit(&self, text: &str, name: &str) -> Result<Unit, Fault> {
        let text = self.name_sign(text.strip_prefix("in ").unwrap_or(text), name)?;
        let unit = self.units.parse_loosely(&text, true).map_err(|error| self.unit_fault(&error))?;
        self.check_unit(&unit, name).map(|()| unit)
    }

    fn unit_fault(&self, error: &UnitError) -> Fault {
        let (message, help) = self.units.explain(error);
        Fault::new(Code::UnknownUnit, message, help)
    }

    fn check_unit(&self, unit: &Unit, name: &str) -> Result<(), Fault> {
        if unit.dimension() == self.unit.dimension() {
            return Ok(());
        }
        let own = self.unit.describe();
        let like: Vec<String> = self.units.names_of(self.unit.dimension()).into_iter().take(4).collect();
        let help = match like.is_empty() {
            true => format!("write `{name}` as {own}"),
            false => format!("write `{name}` in a unit like {}", crate::base::text::list(like, "or")),
        };
        Err(Fault::new(
            Code::UnitMismatch,
            format!("`{name}` is measured in {own}, and {unit} does not convert to that"),
            help,
        ))
    }
}
