//! Explains table cells that are written as on a price page, such as `2 TB-50 TB` or `Free`.

use crate::base::diag::{Code, Problem, Severity};
use crate::base::num::Num;
use crate::base::source::Span;

/// The problem, if a tier's bound is written as a range (`2 TB-50 TB`) or as a comparison (`≥ 1 PB`).
/// `is_up_to` tells an `up to` column from a `from` column, and `is_first` marks the first row.
pub fn tier_range(cell: &str, span: Span, is_up_to: bool, is_first: bool) -> Option<Problem> {
    let is_quantity = |text: &&str| {
        let number = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".,_".contains(c));
        text.starts_with(|c: char| c.is_ascii_digit()) && number.trim_start().chars().all(char::is_alphabetic)
    };
    let bare = |text: &'_ str| without_period(text.split('(').next().unwrap_or_default()).trim().to_owned();
    let open = ["≥", ">=", ">", "over ", "above ", "Over ", "Above "]
        .iter()
        .find_map(|sign| cell.strip_prefix(sign))
        .or(cell.strip_suffix('+'));
    let capped = ["≤", "<=", "<", "up to ", "Up to ", "first ", "First "]
        .iter()
        .find_map(|sign| cell.strip_prefix(sign));
    let (lower, upper) = match (open, capped) {
        (Some(lower), _) => (bare(lower), "any".into()),
        (_, Some(upper)) => ("0".into(), bare(upper)),
        _ => cell
            .split_once(['-', '‒', '–', '—', '~'])
            .or_else(|| cell.split_once(" to "))
            .map(|(a, b)| (bare(a), bare(b)))?,
    };
    [lower.as_str(), &upper].iter().all(|end| is_quantity(end) || *end == "any").then_some(())?;
    // In `1.5-5 TB` the unit is for both ends.
    let unit = upper.trim_start_matches(|c: char| !c.is_alphabetic());
    let lower = if lower != "0" && upper != "any" && !lower.contains(char::is_alphabetic) {
        format!("{lower} {unit}").trim().into()
    } else {
        lower
    };
    // A price page starts the first tier at 1, and a tariff starts it at 0.
    let starts_at_one = is_first && upper != "any" && lower.split(' ').next() == Some("1");
    let (lower, upper) = (if starts_at_one { "0".into() } else { plain_bound(&lower) }, plain_bound(&upper));
    let starts = |signs: &[&str]| signs.iter().any(|sign| cell.to_lowercase().starts_with(sign));
    // A comparison says which tier the bound itself belongs to, and the column must agree.
    let is_upper_tiers = starts(&["≥", ">="]) || (starts(&["<"]) && !starts(&["<="]));
    let is_lower_tiers = !is_upper_tiers && starts(&["≤", "<=", ">", "over ", "above ", "up to "]);
    if (is_up_to && is_upper_tiers) || (!is_up_to && is_lower_tiers) {
        let (tier, column, bound) =
            if is_up_to { ("upper", "from", lower) } else { ("lower", "up to", upper) };
        let help = format!(
            "this puts a bound itself in the {tier} tier, so head the column `{column}`, and write `{bound}` here"
        );
        return Some(
            Problem::new(
                Code::Pasted,
                "a tier has one bound, and its column says which side it is on",
                span,
                "",
            )
            .help(help)
            .caused_by("edge"),
        );
    }
    let (column, end, bound) = if is_up_to { ("up to", "ends", upper) } else { ("from", "starts", lower) };
    let help = format!("in an `{column}` column, write only where the tier {end}: `{bound}`. The rows beside it give the rest").replace("an `from", "a `from");
    let problem = Problem::new(Code::Pasted, "a tier has one bound, not a range", span, "")
        .help(help)
        .caused_by("range");
    Some(problem.fix(format!("Write `{bound}`"), vec![(span, bound)]))
}

/// One end of a range as a tariff writes it: `10_000 GB` for `10,000 GB`, and `50_000` for `50K`.
fn plain_bound(bound: &str) -> String {
    let unit = bound.trim_start_matches(|c: char| c.is_ascii_digit() || ".,_".contains(c));
    let number =
        super::pasted::plain_forms(&bound[..bound.len() - unit.len()]).into_iter().next().unwrap_or_default();
    let factor = match unit.trim() {
        "k" | "K" | "thousand" => 1_000,
        "M" | "million" => 1_000_000,
        "bn" | "billion" => 1_000_000_000,
        _ => return format!("{number}{unit}"),
    };
    Num::parse(&number.replace('_', "")).map_or(bound.into(), |count| {
        crate::base::text::with_thousands(&(&count * &Num::int(factor)).to_string()).replace(',', "_")
    })
}

/// A problem whose help and fix replace the cell with `meant`.
fn instead(message: &str, span: Span, meant: &str) -> Problem {
    Problem::new(Code::Pasted, message, span, "")
        .help(format!("write `{meant}`"))
        .fix(format!("Write `{meant}`"), vec![(span, meant.into())])
}

/// The problem, if a bound is a word such as `unlimited`, or the size of a tier such as `next 40 TB`.
pub fn bound_words(cell: &str, span: Span, is_up_to: bool) -> Option<Problem> {
    let lower = cell.to_lowercase();
    if ["unlimited", "∞", "no limit", "infinity", "above"].contains(&&*lower) {
        return Some(match is_up_to {
            true => instead("the last tier of an `up to` column has one spelling", span, "any"),
            false => Problem::new(Code::Pasted, "a tier starts from a quantity", span, "")
                .help("the last `from` tier has no end: write where it starts, or remove this row"),
        });
    }
    let size = lower.strip_prefix("next ")?.len();
    let help = format!(
        "a bound counts from zero: add {} to the bound above, in an `up to` column",
        without_period(cell.get(cell.len().checked_sub(size)?..)?)
    );
    Some(
        Problem::new(Code::Pasted, "this is the size of a tier, not its bound", span, "")
            .help(help)
            .caused_by("next"),
    )
}

/// The problem, if a price is a word such as `free`, or a short form such as `5¢` or `.5`.
pub fn price_words(cell: &str, span: Span) -> Option<Problem> {
    if cell.starts_with(|c: char| c.is_ascii_digit()) && !cell.ends_with('¢') {
        return None;
    }
    let cents = cell.strip_suffix('¢').and_then(|cents| Num::parse(cents.trim()).ok());
    let meant = match &*cell.to_lowercase() {
        "free" | "included" | "no charge" => "0".into(),
        "n/a" | "—" | "–" | "contact us" | "contact sales" | "not available" | "unavailable" => {
            "not offered".into()
        }
        _ if let Some(cents) = cents => cents.per(&Num::int(100)).to_string(),
        _ if cell.strip_prefix('.').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) => {
            format!("0{cell}")
        }
        _ => return None,
    };
    Some(instead("a price is a number, or `not offered`", span, &meant))
}

/// A warning for a count such as `10.000`, which is ten here and ten thousand in many locales.
pub fn thousands_dot(text: &str, span: Span) -> Option<Problem> {
    let number = text.split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
    let whole = number
        .strip_suffix(".000")
        .filter(|whole| (1..=3).contains(&whole.len()) && !whole.starts_with('0'))?;
    let problem =
        Problem::new(Code::Pasted, format!("`{number}` is {whole}, not {whole} thousand"), span, "");
    Some(problem.severity(Severity::Warning).help(format!("write `{whole}_000` or `{whole}`")))
}

/// A quantity without a suffix such as `/ Month` or `per month`, which only says how often tiers reset.
fn without_period(text: &str) -> &str {
    text.split(" / ").next().unwrap_or_default().split(" per ").next().unwrap_or_default()
}
