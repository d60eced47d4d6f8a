//! Explains syntax errors that come from text pasted from price pages: typographic characters, currency signs
//! and thousands separators.

use crate::base::diag::{Code, Problem};
use crate::base::source::Span;

/// Typographic characters, what a message calls them, and their ASCII replacement.
const LOOKALIKES: &[(&[char], &str, &str)] = &[
    (&['“', '”', '„', '‟', '«', '»'], "a curly quote", "\""),
    (
        &['\u{a0}', '\u{202f}', '\u{2009}', '\u{2007}', '\u{2002}', '\u{2003}', '\u{3000}'],
        "a no-break or wide space",
        " ",
    ),
    (&['\u{200b}', '\u{feff}', '\u{ad}', '\u{2060}'], "an invisible character", ""),
    (&['≥', '⩾'], "`≥`", ">="),
    (&['≤', '⩽'], "`≤`", "<="),
    (&['≠'], "`≠`", "!="),
    (&['×'], "`×`", "*"),
    (&['÷'], "`÷`", "/"),
    (&['−'], "a typeset minus", "-"),
    (&['｜', '│'], "a typeset bar", "|"),
    (&['％'], "a wide `％`", "%"),
];

const CURRENCY_SIGNS: &[(char, &str)] =
    &[('$', "USD"), ('€', "EUR"), ('£', "GBP"), ('¥', "JPY"), ('￥', "CNY"), ('₩', "KRW"), ('₹', "INR")];

/// The problem, if the syntax error at byte `at` of `text` comes from pasting. `span` covers all of `text`.
pub fn recognise(text: &str, at: usize, span: Span) -> Option<Problem> {
    let part = |range: std::ops::Range<usize>| Span {
        start: span.start + range.start,
        end: span.start + range.end,
        ..span
    };
    let line_start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[at..].find('\n').map_or(text.len(), |newline| at + newline);
    let next = text[at..].chars().next()?;
    // A string that opens with a straight quote and closes with a curly one fails at the straight quote.
    let odd = if next == '"' { at + text[at..line_end].find(LOOKALIKES[0].0)? } else { at };
    let odd_char = text[odd..].chars().next()?;
    let is_in_number = text[..at].ends_with(|c: char| c.is_ascii_digit())
        && text[at + next.len_utf8()..].starts_with(|c: char| c.is_ascii_digit());
    if is_in_number
        || (next.is_ascii_digit()
            && text[..at].strip_suffix(' ').is_some_and(|lead| lead.ends_with(|c: char| c.is_ascii_digit())))
    {
        let is_part = |c: char| c.is_ascii_digit() || ".,' ’".contains(c) || LOOKALIKES[1].0.contains(&c);
        let start = text[line_start..at].trim_end_matches(is_part).len() + line_start;
        let end = line_end - text[at..line_end].trim_start_matches(is_part).len();
        let start = start + text[start..end].find(|c: char| c.is_ascii_digit())?;
        let number = text[start..end].trim_end_matches(|c: char| !c.is_ascii_digit());
        if let Some(problem) = grouped_number(number, part(start..start + number.len())) {
            return Some(problem);
        }
    }
    if let Some((characters, name, plain)) =
        LOOKALIKES.iter().find(|(characters, ..)| characters.contains(&odd_char))
    {
        let all = text[odd..line_end].match_indices(*characters).take(if *plain == "\"" { 2 } else { 1 });
        let edits = all
            .map(|(offset, found)| (part(odd + offset..odd + offset + found.len()), (*plain).into()))
            .collect();
        let help = match *plain {
            "" => "delete it".into(),
            " " => "type an ordinary space".into(),
            plain => format!("write `{plain}`"),
        };
        let problem =
            Problem::new(Code::Pasted, format!("this is {name}"), part(odd..odd + odd_char.len_utf8()), "");
        return Some(
            problem
                .help(format!("{help}; `tariff check --fix` does that"))
                .safe_fix("Use the plain character", edits),
        );
    }
    let (sign, code) = CURRENCY_SIGNS.iter().find(|(sign, _)| *sign == next)?;
    let is_part = |c: char| c.is_ascii_digit() || ".,_".contains(c);
    let after = text[at + sign.len_utf8()..line_end].trim_start();
    let number = after[..after.len() - after.trim_start_matches(is_part).len()].trim_end_matches(['.', ',']);
    let lead = text[line_start..at].trim_end();
    let before = &lead[lead.trim_end_matches(is_part).len()..];
    let number = [number, before]
        .into_iter()
        .find(|number| !number.is_empty())
        .and_then(|number| plain_forms(number).into_iter().next());
    let problem =
        Problem::new(Code::Pasted, format!("`{sign}` is not a unit"), part(at..at + sign.len_utf8()), "");
    let help = match number {
        Some(number) => format!(
            "write the currency's code after the number, as in `{number} {code}`. In a table whose unit is in {code}, `{number}` is enough"
        ),
        None => format!("write the currency's code, such as `{code}`"),
    };
    Some(problem.help(help).caused_by(format!("{sign}")))
}

/// The possible meanings of a pasted number in tariff syntax, the likelier first: `1,500` is `1_500` or
/// `1.500`.
pub fn plain_forms(number: &str) -> Vec<String> {
    match interpretations(number) {
        _ if number.starts_with('.') => vec![format!("0{number}")],
        Some((_, forms)) => forms,
        None => vec![number.into()],
    }
}

/// For a number with a decimal comma or thousands separators: what is wrong with it, and its possible
/// meanings.
fn interpretations(number: &str) -> Option<(&'static str, Vec<String>)> {
    let groups: Vec<&str> = number.split(|c: char| !c.is_ascii_digit()).collect();
    let marks: Vec<char> = number.chars().filter(|c| !c.is_ascii_digit()).collect();
    let (last_mark, last) = (*marks.last()?, *groups.last()?);
    if groups.iter().any(|group| group.is_empty()) {
        return None;
    }
    let with_point = format!("{}.{last}", groups[..groups.len() - 1].join("_"));
    let without = groups.join("_");
    let could_group = last.len() == 3 && !number.starts_with('0') && groups[0].len() <= 3;
    Some(match (last_mark, marks.iter().all(|mark| *mark == last_mark)) {
        ('_', _) => return None,
        ('.', true) if marks.len() == 1 => return None,
        (',', true) if marks.len() == 1 && could_group => {
            ("has a comma, which is a thousands mark or a decimal one", vec![without, with_point])
        }
        (_, true) if could_group => ("has thousands marks", vec![without]),
        (',', _) => ("has a decimal comma", vec![with_point]),
        ('.', false) => ("has thousands marks", vec![with_point]),
        _ => return None,
    })
}

/// The problem for a number with separators. Its meaning can be unclear, so the fixes are offered and never
/// applied automatically.
fn grouped_number(number: &str, span: Span) -> Option<Problem> {
    let (message, options) = interpretations(number)?;
    let help = format!("write {}", crate::base::text::quoted_list(&options, "or"));
    let problem =
        Problem::new(Code::Pasted, format!("`{number}` {message}"), span, "").help(help).caused_by(message);
    Some(
        options
            .into_iter()
            .fold(problem, |problem, option| problem.fix(format!("Write `{option}`"), vec![(span, option)])),
    )
}

/// The problem, if a comma between a function's arguments may be part of a number, as in `min(calls, 10,000)`.
pub fn split_number(text: &str, span: Span) -> Option<Problem> {
    text.match_indices(',').find_map(|(at, _)| {
        let word = text[..at].rsplit(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).next()?;
        let is_in_string = text[..at].matches('"').count() % 2 == 1;
        let is_in_comment = text[..at].rsplit('\n').next()?.contains('#');
        (word.starts_with(|c: char| c.is_ascii_digit()) && !is_in_string && !is_in_comment)
            .then(|| recognise(text, at, span))?
    })
}
