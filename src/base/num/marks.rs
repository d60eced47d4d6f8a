//! Reads numbers that have a decimal comma or thousands separators.

/// The character between the whole part of a number and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub const ALL: [DecimalMark; 2] = [DecimalMark::Point, DecimalMark::Comma];

    pub fn word(self) -> &'static str {
        ["point", "comma"][self as usize]
    }

    pub fn byte(self) -> u8 {
        b".,"[self as usize]
    }
}

/// The text of a number in an unknown locale, split into its sign, its digits with their separators, and a
/// suffix.
pub struct LocalizedNumber<'a> {
    is_negative: bool,
    digits: &'a str,
    /// What follows the digits: an exponent or a unit.
    rest: &'a str,
}

impl<'a> LocalizedNumber<'a> {
    /// Splits the text. Accounting notation for negative numbers, `(5)` and `5-`, is understood.
    pub fn of(text: &'a str) -> LocalizedNumber<'a> {
        let bracketed = text.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
        let negative = bracketed.or(text.strip_prefix('-')).or(text.strip_suffix('-'));
        let text = negative.or(text.strip_prefix('+')).unwrap_or(text);
        let length = text.bytes().take_while(|byte| byte.is_ascii_digit() || b".,' ".contains(byte)).count();
        let (digits, rest) = text.split_at(text[..length].trim_end().len());
        LocalizedNumber { is_negative: negative.is_some(), digits, rest }
    }

    /// The number with a decimal point and no separators. `None` if the text is not valid with `mark` as its
    /// decimal mark.
    pub fn plain(&self, mark: DecimalMark) -> Option<String> {
        let (whole, fraction) = self.digits.split_once(char::from(mark.byte())).unwrap_or((self.digits, ""));
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let has_exponent = self
            .rest
            .strip_prefix(['e', 'E'])
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c)));
        let groups: Vec<&str> = whole
            .chars()
            .find(|c| !c.is_ascii_digit())
            .map_or(vec![whole], |joint| whole.split(joint).collect());
        let is_grouped = match groups.as_slice() {
            // Groups have three digits, but in India those before the last have two.
            [first, middle @ .., last] => {
                let has_width = |width: usize| {
                    (1..=width).contains(&first.len()) && middle.iter().all(|group| group.len() == width)
                };
                (has_width(3) || has_width(2)) && last.len() == 3 && !first.starts_with('0') && !has_exponent
            }
            _ => !whole.is_empty() || !fraction.is_empty(),
        };
        let sign = if self.is_negative { "-" } else { "" };
        let point = if fraction.is_empty() { "" } else { "." };
        (is_grouped && groups.iter().all(|group| is_digits(group)) && is_digits(fraction))
            .then(|| format!("{sign}{}{point}{fraction}{}", groups.concat(), self.rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_only_with_a_mark_that_fits_it() {
        for (text, with_point, with_comma) in [
            ("22", "22", "22"),
            ("22,5 GB", "", "22.5 GB"),
            ("1,500", "1500", "1.500"),
            ("0,125", "", "0.125"),
            ("1234.567", "1234.567", ""),
            ("1.234.567,8", "", "1234567.8"),
            ("12,34,567.8", "1234567.8", ""),
            ("1 234,5", "", "1234.5"),
            ("1'234.5", "1234.5", ""),
            ("1,500E+3", "", "1.500E+3"),
            ("(1.5)", "-1.5", ""),
            (".5-", "-.5", ""),
            ("1,23,4", "", ""),
            ("1 5", "", ""),
            ("1.2.3", "", ""),
            (",", "", ""),
        ] {
            assert_eq!(
                DecimalMark::ALL.map(|mark| LocalizedNumber::of(text).plain(mark).unwrap_or_default()),
                [with_point, with_comma],
                "{text}"
            );
        }
    }
}
