//! Describes a witness's usage in words.

use super::usage::{GeneratedRow, GeneratedUsage};
use crate::analysis::diff::side::TariffPair;
use crate::base::text::{Name, join, with_thousands};
use crate::lang::schema::FieldType;

/// The usage in words, such as "1,500 GB of traffic in Japan, with mode=traffic".
pub fn in_words(usage: &GeneratedUsage, pair: &TariffPair, is_about_time: bool) -> String {
    let field = |name: &Name| {
        pair.sides
            .iter()
            .rev()
            .find_map(|side| Some(&side.tariff.schema.fields[side.tariff.schema.find(name)?]))
    };
    let several_times = usage.rows.iter().any(|row| row.start != usage.rows[0].start)
        || is_about_time
        || pair.sides.iter().any(|side| !side.version.times().is_empty());
    let several_resources = usage.rows.len() > 1;
    let describe_row = |row: &GeneratedRow| {
        let (mut numbers, mut places, mut others) = (Vec::new(), String::new(), Vec::new());
        for (name, text) in &row.cells {
            match field(name).map(|field| &field.ty) {
                Some(FieldType::Number(_)) if text.ends_with(|c: char| c.is_ascii_digit()) => {
                    numbers.push(format!("{name} {text}"))
                }
                Some(FieldType::Number(_))
                    if name.strip_suffix('s').is_some_and(|one| text.ends_with(&format!(" {one}"))) =>
                {
                    numbers.push(format!("{}s", with_thousands(text)))
                }
                Some(FieldType::Number(_)) => numbers.push(format!("{} of {name}", with_thousands(text))),
                Some(FieldType::Place) => places += &format!(" in {text}"),
                _ if &**name == "resource" && !several_resources => {}
                _ => others.push(format!("{name} {text}")),
            }
        }
        let what = if numbers.is_empty() { "a row".into() } else { join(numbers, " and ") };
        let length = row.length.as_ref().map(|length| format!(" for {length}")).unwrap_or_default();
        let when = if several_times { format!(" at {}", row.start) } else { String::new() };
        let others = if others.is_empty() { String::new() } else { format!(" ({})", join(others, ", ")) };
        format!("{what}{places}{length}{when}{others}")
    };
    let settings = usage.settings.iter().map(|(name, value)| format!(", with {name}={value}"));
    join(usage.rows.iter().map(describe_row), ", plus ") + &settings.collect::<String>()
}
