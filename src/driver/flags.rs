//! Parses and checks the values of single flags, such as `--interval` and `--default`.

use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::{normalize_name, quote};
use crate::base::time::{Duration, Instant, WrittenSpan, Zone};
use crate::lang::check::constant;
use crate::lang::ir::Tariff;
use crate::lang::schema::{RowInterval, Slot, Value};

/// The flags that give a length to rows that have a single time.
pub const INTERVAL_FLAGS: [&str; 2] = ["interval", "stamped"];

/// Parses `--interval` and `--stamped`.
pub fn interval(length: Option<&str>, stamped: Option<&str>) -> Result<Option<RowInterval>, Diagnostic> {
    let refuse = |flag: &str, value: &str, help: &str| {
        Diagnostic::new(Code::BadCall, format!("`--{flag}` cannot be {}", quote(value))).with_help(help)
    };
    let is_at_end = stamped.map(|text| match text.to_lowercase().as_str() {
        "start" => Ok(false),
        "end" => Ok(true),
        _ => Err(refuse("stamped", text, "it is `start` or `end`")),
    });
    let is_at_end = is_at_end.transpose()?;
    let Some(text) = length else {
        let error = Diagnostic::new(Code::BadCall, "`--stamped end` needs `--interval`");
        let error = error.with_help("say how long each row is, as in `--interval 15min`");
        return if is_at_end == Some(true) { Err(error) } else { Ok(None) };
    };
    let (start, zone) = (Instant::default(), Zone::utc());
    let is_usable = |own: &Duration| (start.next()..Instant::MAX).contains(&own.after(start, &zone));
    let length = Duration::parse(text.trim()).filter(is_usable).ok_or_else(|| {
        refuse("interval", text, "write a length of time such as `15min`, `1h`, `1 day`, `1 month` or `PT5M`")
    })?;
    Ok(Some(RowInterval { length, is_at_end }))
}

/// Refuses `NAME=VALUE` pairs of one flag that give a name twice, under any spelling.
pub fn check_distinct(flag: &str, pairs: &[(String, String)]) -> Result<(), Diagnostic> {
    match pairs.iter().enumerate().find(|(index, (name, _))| {
        pairs[..*index].iter().any(|(earlier, _)| normalize_name(earlier) == normalize_name(name))
    }) {
        Some((_, (name, _))) => {
            Err(Diagnostic::new(Code::BadCall, format!("{} is given twice", quote(name)))
                .in_call(flag)
                .with_help("keep one"))
        }
        None => Ok(()),
    }
}

/// The field or built-in column that a flag names.
pub fn parse_slot(tariff: &Tariff, name: &str, flag: &str) -> Result<Slot, Diagnostic> {
    Slot::named(&tariff.schema, name).map_err(|fault| fault.diagnostic().in_call(flag))
}

/// The first diagnostic of an error, for a caller that reports only one.
pub fn first_error(error: Error) -> Diagnostic {
    error
        .diagnostics()
        .first()
        .cloned()
        .unwrap_or_else(|| Diagnostic::new(Code::BadCall, "this value cannot be read"))
}

/// Parses the value of `--default`. A time is checked but stays text, which the decoder reads like a cell.
pub fn parse_default(tariff: &Tariff, zone: &Zone, slot: Slot, text: &str) -> Result<Value, Diagnostic> {
    let schema = &tariff.schema;
    match slot {
        _ if text.is_empty() => {
            Err(Diagnostic::new(Code::BadCall, format!("`{}` needs a value", slot.name(schema))))
        }
        Slot::Id => Err(Diagnostic::new(Code::BadCall, "rows cannot share one `id`")),
        Slot::Account => Ok(Value::Name(text.into())),
        Slot::Time | Slot::Start | Slot::End => match zone.read(text) {
            Ok(_) => Ok(Value::Name(text.into())),
            Err(_)
                if slot == Slot::Time
                    && WrittenSpan::parse(text).and_then(|own| own.in_zone(zone)).is_ok() =>
            {
                Ok(Value::Name(text.into()))
            }
            Err(error) => Err(Diagnostic::explained(Code::BadTime, error.explain(text))),
        },
        Slot::Field(id) => {
            let field = &schema.fields[id];
            match field.number() {
                Some(number) => {
                    field.accept(&constant(&field.name, text, &number.units).map_err(first_error)?, None)
                }
                None => field.read(text, None, &schema.locations),
            }
            .map_err(|fault| fault.diagnostic())
        }
    }
}
