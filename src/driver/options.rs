//! Finds a tariff's options by name, and parses the values that `--set` and the accounts file give them.

use super::flags::first_error;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{Name, normalize_name, quote, suggest};
use crate::base::units::currency;
use crate::lang::check::constant;
use crate::lang::ir::{ContractOption, Tariff, Type};
use crate::lang::schema::{Fault, Value};

/// The declarations of an option in every version, the latest first.
pub fn option_declarations<'t>(tariff: &'t Tariff, name: &str) -> Result<Vec<&'t ContractOption>, Fault> {
    let all = || tariff.versions.iter().rev().flat_map(|version| &version.options);
    let exact = all()
        .find(|option| &*option.name == name)
        .or_else(|| all().find(|option| normalize_name(&option.name) == normalize_name(name)));
    let Some(found) = exact else {
        let names: std::collections::BTreeSet<&str> = all().map(|option| &*option.name).collect();
        return Err(Fault::new(
            Code::BadOption,
            format!("the tariff has no option {}", quote(name)),
            suggest(name, names, "the options are"),
        ));
    };
    Ok(all().filter(|option| option.name == found.name).map(|option| &**option).collect())
}

/// Parses the value of an option, and returns it with the option's declared name. A bare number is in the
/// option's own unit.
pub fn parse_option(tariff: &Tariff, name: &str, text: &str) -> Result<(Name, Value), Diagnostic> {
    let declarations = option_declarations(tariff, name).map_err(|fault| fault.diagnostic())?;
    let counted = |option: &ContractOption| match (&option.ty, option_value(option, text)) {
        (Type::Number(unit), Ok(Value::Number(value))) => Some((unit.to_string(), value.per(unit.size()))),
        _ => None,
    };
    let counts: Vec<_> = declarations.iter().filter_map(|option| counted(option)).collect();
    if let Some((unit, _)) = counts
        .first()
        .filter(|(unit, count)| counts.iter().any(|other| other.0 == *unit && other.1 != *count))
    {
        let message = format!("{} is another number of {unit} in each version", quote(text));
        return Err(Diagnostic::new(Code::BadOption, message).with_help(format!("write `{name}` in {unit}")));
    }
    let mut values = declarations.iter().map(|option| Ok((option.name.clone(), option_value(option, text)?)));
    let latest =
        values.next().unwrap_or_else(|| Err(Diagnostic::new(Code::BadOption, "the option is not declared")));
    latest.or_else(|error| values.find(Result::is_ok).unwrap_or(Err(error)))
}

/// Parses a value for one declaration of an option.
fn option_value(option: &ContractOption, text: &str) -> Result<Value, Diagnostic> {
    let name = &option.name;
    let unit = match &option.ty {
        Type::Number(unit) => unit,
        Type::Choice(choices) => {
            return choices.read(text, name).map(Value::Name).map_err(|fault| fault.diagnostic());
        }
        _ => return Ok(Value::Name(text.into())),
    };
    let (amount, sign) = currency::split(text).unwrap_or((text.into(), ""));
    let code = option
        .units
        .name_sign(sign, unit)
        .map_err(|sign| Fault::foreign_sign(sign, name, unit).diagnostic())?;
    let text = if currency::is_sign(sign) { format!("{amount} {code}") } else { text.into() };
    let quantity = constant(name, &text, &option.units).map_err(first_error)?;
    let refuse = |code, message: String, help: String| Err(Diagnostic::new(code, message).with_help(help));
    match () {
        () if unit.is_date() && !quantity.unit.is_date() => refuse(
            Code::BadTime,
            format!("`{name}` is a date, not {quantity}"),
            "write a day, year first: `2026-03-31`".into(),
        ),
        () if quantity.value.is_negative() && !option.allow_negative => refuse(
            Code::Negative,
            format!("`{name}` is negative: {quantity}"),
            "the tariff would have to say `allow negative`".into(),
        ),
        // `0.15` could be meant as 15% or as 0.15%.
        () if quantity.unit.is_none()
            && unit.dimension().is_none()
            && !unit.is_none()
            && !quantity.value.is_zero() =>
        {
            refuse(
                Code::UnitMismatch,
                format!("`{name}` needs its unit"),
                format!("write it as in `15{unit}`"),
            )
        }
        () if quantity.unit.is_none() => Ok(Value::Number(&quantity.value * unit.size())),
        () if quantity.unit.dimension() == unit.dimension() => Ok(Value::Number(quantity.value)),
        () => refuse(
            Code::UnitMismatch,
            format!("`{name}` is {}, not {}", unit.describe(), quantity.unit),
            format!("write it as in `{}`", unit.show(unit.size())),
        ),
    }
}
