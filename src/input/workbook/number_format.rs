//! Reads a cell's number format, such as `0.0,," MB"`, for what it says of the value: its unit, its scale, and whether
//! it is a clock.

use crate::base::num::Num;
use crate::input::cells::UnusableCell;

/// SI prefixes by their power of 1000.
const PREFIXES: [&str; 7] = ["", "k", "M", "G", "T", "P", "E"];
/// The units that take those prefixes.
const PREFIXED: [&str; 10] = ["B", "b", "bit", "bps", "Bps", "B/s", "b/s", "bit/s", "Wh", "W"];

/// Words for the powers of 1000, from the first on. Such a word undoes the scaling by a format's trailing commas.
const MAGNITUDES: [&[&str]; 4] = [
    &["k", "thousand", "thousands", "tsd", "tsd.", "千"],
    &["m", "mm", "mn", "million", "millions", "mio", "mio.", "百万"],
    &["b", "bn", "g", "billion", "billions", "mrd", "mrd."],
    &["t", "tn", "trillion", "trillions"],
];

/// One of the parts of a format between its semicolons.
#[derive(Default)]
struct FormatSection {
    /// A condition such as `[>=1000]`: its comparison signs and its bound.
    condition: Option<(String, Num)>,
    /// The literal text before, among and after the digits.
    before: String,
    among: String,
    after: String,
    /// The digit placeholders, with their point and commas.
    digits: String,
    percent: bool,
    has_clock: bool,
    has_year: bool,
}

pub struct NumberFormat(Vec<FormatSection>);

impl NumberFormat {
    pub fn parse(code: &str) -> NumberFormat {
        let (mut sections, mut section, mut rest) = (Vec::new(), FormatSection::default(), code);
        while let Some(first) = rest.chars().next() {
            let after = &rest[first.len_utf8()..];
            let (next, after_next) = after.split_at(after.chars().next().map_or(0, char::len_utf8));
            let is_general = rest.get(..7).is_some_and(|word| word.eq_ignore_ascii_case("general"));
            rest = after;
            match first {
                ';' => sections.push(std::mem::take(&mut section)),
                '"' => {
                    let (text, after) = after.split_once('"').unwrap_or((after, ""));
                    section.literal(text);
                    rest = after;
                }
                '[' => {
                    let (inside, after) = after.split_once(']').unwrap_or((after, ""));
                    section.bracket(inside);
                    rest = after;
                }
                '\\' | '!' => {
                    section.literal(next);
                    rest = after_next;
                }
                // `_x` and `*x` only add padding.
                '_' | '*' => {
                    section.literal(" ");
                    rest = after_next;
                }
                'E' | 'e' if next == "+" || next == "-" => rest = after_next,
                _ if is_general => {
                    section.digit('#');
                    rest = &after[6..];
                }
                '0' | '#' | '?' | '@' => section.digit(first),
                '.' | ',' if section.after.is_empty() => section.digits.push(first),
                '%' => section.percent = true,
                // The denominator of a fraction.
                '1'..='9' if section.after.ends_with('/') || section.among.ends_with('/') => {
                    section.digit('?')
                }
                _ => {
                    section.has_clock |= "hHsS".contains(first);
                    section.has_year |= "yY".contains(first);
                    section.literal(first.encode_utf8(&mut [0; 4]));
                }
            }
        }
        sections.push(section);
        NumberFormat(sections)
    }

    /// Whether the format shows hours or seconds, and no year.
    pub fn is_clock(&self) -> bool {
        self.0.first().is_some_and(|section| section.has_clock && !section.has_year)
    }

    pub fn is_general(&self) -> bool {
        matches!(&self.0[..], [only] if ["", "#"].contains(&only.digits.as_str()) && only.is_plain())
    }

    /// Whether the format is `0`.
    pub fn is_whole(&self) -> bool {
        matches!(&self.0[..], [only] if only.digits == "0" && only.is_plain())
    }

    /// The section that formats a value.
    fn section(&self, value: &Num) -> Option<&FormatSection> {
        let mut sections = self.0.iter().take(3);
        if sections.clone().any(|section| section.condition.is_some()) {
            return sections.find(|section| section.admits(value));
        }
        // The first section serves for zero, and for a negative number whose own section is plain, since those sections
        // often leave out the unit.
        sections.clone().nth(1).filter(|own| value.is_negative() && !own.is_plain()).or(sections.next())
    }

    /// A value with all its digits, and with the unit that the format shows.
    pub fn text(&self, value: &Num) -> String {
        self.section(value)
            .filter(|own| !own.digits.is_empty())
            .map_or_else(|| value.to_string(), |own| own.text(value))
    }
}

/// A literal text without the signs and brackets that only decorate a number.
fn words(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "()[]+-−–—~≈*:▲▼△▽↑↓".contains(c))
}

impl FormatSection {
    fn literal(&mut self, text: &str) {
        if self.digits.is_empty() { &mut self.before } else { &mut self.after }.push_str(text);
    }

    fn digit(&mut self, placeholder: char) {
        self.among.push_str(&std::mem::take(&mut self.after));
        self.digits.push(placeholder);
    }

    /// Reads what stands in square brackets: a currency, a condition, or something to ignore, such as a colour.
    fn bracket(&mut self, inside: &str) {
        let bound = inside.trim_start_matches(['<', '>', '=']);
        match inside.strip_prefix('$') {
            Some(currency) => self.literal(currency.split('-').next().unwrap_or_default()),
            None if bound.len() < inside.len() => {
                let orderings = inside[..inside.len() - bound.len()].to_owned();
                self.condition = Num::parse(bound.trim()).ok().map(|bound| (orderings, bound));
            }
            None => {}
        }
    }

    fn admits(&self, value: &Num) -> bool {
        self.condition.as_ref().is_none_or(|(orderings, bound)| {
            orderings.contains(['<', '=', '>'][(value.cmp(bound) as i8 + 1) as usize])
        })
    }

    /// The power of 1000 by which the shown number is divided: one for each comma that no digit follows.
    fn scale(&self) -> usize {
        let last_commas = |part: &str| part.len() - part.trim_end_matches(',').len();
        self.digits.split('.').map(last_commas).sum()
    }

    /// Whether the section shows no unit, percent sign or scale.
    fn is_plain(&self) -> bool {
        !self.percent && self.scale() == 0 && words(&self.before).is_empty() && words(&self.after).is_empty()
    }

    /// The value as it is shown, if the format makes an id of it, such as `00042` or `"A-"000`.
    fn label(&self, value: &Num) -> Option<String> {
        let (prefix, digits) = (self.before.trim_start(), value.to_string());
        let is_name = prefix.starts_with(char::is_alphabetic)
            && prefix.ends_with(|c: char| c.is_alphabetic() || "-_#".contains(c))
            && !crate::base::units::is_currency(prefix);
        let is_label = (is_name || prefix.is_empty())
            && self.digits.len() > 1
            && self.digits.bytes().all(|byte| byte == b'0')
            && digits.bytes().all(|byte| byte.is_ascii_digit())
            && !self.percent
            && self.among.is_empty()
            && self.after.trim().is_empty();
        is_label.then(|| format!("{prefix}{digits:0>width$}", width = self.digits.len()))
    }

    fn text(&self, value: &Num) -> String {
        let (before, after, scale) = (words(&self.before), words(&self.after), self.scale());
        if let Some(label) = self.label(value) {
            return label;
        }
        // Letters or a point among the digits, as in `0\.0,"万"`, show another number than is stored.
        let is_recast = self.among.contains(|c: char| c.is_alphanumeric() || c == '.');
        if is_recast && (scale > 0 || !after.is_empty()) {
            return UnusableCell::Scaled.cell(&value.to_string());
        }
        let (value, after) = match (self.percent, scale) {
            (false, 0) => (value.clone(), after.to_owned()),
            (true, 0) => (value * &Num::int(100), format!("%{after}")),
            (false, _) if let Some(unit) = unscaled(after, scale) => (value.clone(), unit),
            (false, _) if !after.is_empty() => {
                (value.per(&Num::int(1000).pow(scale.min(9) as i32)), after.into())
            }
            _ if value.is_zero() => return "0".into(),
            _ => return UnusableCell::Scaled.cell(&value.to_string()),
        };
        match (before, after.as_str()) {
            ("", "") => value.to_string(),
            ("", "%") => format!("{value}%"),
            ("", unit) | (unit, "") => format!("{value} {unit}"),
            // `$5 USD` names the currency twice.
            (_, unit) if crate::base::units::is_currency(unit) && before.chars().count() == 1 => {
                format!("{value} {unit}")
            }
            (before, after) => format!("{value} {before} {after}"),
        }
    }
}

/// The unit of the stored value, for a format that scales it and shows a larger unit: `0,,"MB"` holds bytes. Reading
/// the stored unit is right whether or not a tariff's MB has 1000 KB.
fn unscaled(shown: &str, scale: usize) -> Option<String> {
    let mut letters = shown.chars();
    let (prefix, stem) = (letters.next()?, letters.as_str());
    let power = PREFIXES.iter().position(|own| own.starts_with(if prefix == 'K' { 'k' } else { prefix }));
    if let Some(lower) = power.filter(|_| PREFIXED.contains(&stem)).and_then(|own| own.checked_sub(scale)) {
        let is_data = !stem.starts_with('W');
        return Some(format!("{}{stem}", if lower == 1 && is_data { "K" } else { PREFIXES[lower] }));
    }
    let (word, rest) = shown.split_once(' ').unwrap_or((shown, ""));
    let is_magnitude =
        |word: &str| MAGNITUDES.get(scale - 1).is_some_and(|own| own.contains(&&*word.to_lowercase()));
    // The magnitude may be joined to a sign, as in `k€`.
    let is_joined = !stem.contains(char::is_alphabetic) && is_magnitude(&shown[..prefix.len_utf8()]);
    is_magnitude(word).then_some(rest).or(is_joined.then_some(stem)).map(|unit| unit.trim().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_gives_a_value_its_unit() {
        let sizes = r#"[<1000]0" B";[<1000000]0.0," KB";0.0,," MB""#;
        for (code, value, text) in [
            ("General", "1.25", "1.25"),
            ("#,##0.00_);[Red](#,##0.00)", "-1234.567", "-1234.567"),
            (r#"_(* #,##0_);_(* \(#,##0\);_(* "-"??_);_(@_)"#, "0", "0"),
            ("0.00E+00", "1500", "1500"),
            ("# ?/16", "1.5", "1.5"),
            ("@", "7", "7"),
            (r"000\-000", "123456", "123456"),
            (r#""yes";;"no""#, "1", "1"),
            ("00000", "42", "00042"),
            (r#""A-"000"#, "7", "A-007"),
            ("0.0%", "0.125", "12.5%"),
            (r#"0"%""#, "5", "5%"),
            (r"0.0\ \M\B", "5", "5 MB"),
            (r#"General" MB""#, "5", "5 MB"),
            (r#""MB "0.0"#, "5", "5 MB"),
            (r#"0" (MB)"_-"#, "5", "5 MB"),
            (r#"0" MB";[Red]\-0"#, "-5", "-5 MB"),
            (r#"0" a;b""#, "5", "5 a;b"),
            (r"#,##0.00\ [$€-407]", "5", "5 €"),
            ("[$-409]0.0", "5", "5"),
            (r##""$"#,##0.00" USD""##, "5", "5 USD"),
            (r#"0.0,," MB""#, "5000001", "5000001 B"),
            (r#"#,##0," GB""#, "5000", "5000 MB"),
            (r#"0.0," MWh""#, "5000", "5000 kWh"),
            (r#"0.0,," MiB""#, "5000000", "5 MiB"),
            (r#"0.000," s""#, "1500", "1.5 s"),
            (r#"0.0,,"M""#, "5000000", "5000000"),
            (r#"0,"k requests""#, "5000", "5000 requests"),
            (r#"0,"k€""#, "5000", "5000 €"),
            (sizes, "999", "999 B"),
            (sizes, "1500", "1500 B"),
            (sizes, "2500000", "2500000 B"),
        ] {
            assert_eq!(NumberFormat::parse(code).text(&Num::parse(value).unwrap()), text, "{code}");
        }
        for code in ["#,##0,", "0.0,,", r#"0\.0,"万""#, "0,%"] {
            assert_eq!(
                NumberFormat::parse(code).text(&Num::int(50_000)),
                UnusableCell::Scaled.cell("50000"),
                "{code}"
            );
        }
    }
}
