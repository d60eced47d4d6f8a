//! Numbers to and from decimal text.

use std::fmt;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rust_decimal::Decimal;

use super::Num;

/// The most digits a written number may have on either side of its decimal point.
pub const MAX_DIGITS: usize = 40;

/// The decimal places of a quantity on a bill, and of an amount where the tariff sets no rounding.
pub const SHOWN_PLACES: u32 = 12;

/// Why text could not be read as a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberError {
    Malformed,
    /// More than `MAX_DIGITS` digits before the point.
    TooLarge,
    /// More than `MAX_DIGITS` digits after the point.
    TooFine,
}

impl Num {
    /// Reads a number at the start of `text`, such as `-1.5e3`, and returns what follows it.
    pub fn parse_prefix(text: &str) -> Result<(Num, &str), NumberError> {
        let (negative, rest) = split_sign(text);
        let (whole, rest) = split_digits(rest);
        let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), split_digits);
        if whole.is_empty() && fraction.is_empty() {
            return Err(NumberError::Malformed);
        }
        let (exponent, rest) = split_exponent(rest);
        let digits = [whole, fraction].concat();
        let without_tail = digits.trim_end_matches('0');
        let significant = without_tail.trim_start_matches('0');
        if significant.is_empty() {
            return Ok((Num::ZERO, rest));
        }
        let shift = exponent + whole.len() as i64 - without_tail.len() as i64;
        if shift + significant.len() as i64 > MAX_DIGITS as i64 {
            return Err(NumberError::TooLarge);
        }
        if -shift > MAX_DIGITS as i64 {
            return Err(NumberError::TooFine);
        }
        let mantissa = match significant.parse() {
            Ok(small) => Num::int(small),
            Err(_) => {
                Num::from_big(RBig::from(significant.parse::<IBig>().map_err(|_| NumberError::Malformed)?))
            }
        };
        let power = 10i128.checked_pow(shift.unsigned_abs() as u32);
        let scale = power.map_or_else(
            || Num::int(10).pow(shift as i32),
            |power| if shift < 0 { Num::fraction(1, power) } else { Num::int(power) },
        );
        let value = &mantissa * &scale;
        Ok((if negative { -&value } else { value }, rest))
    }

    /// Reads text that is one number and nothing else.
    pub fn parse(text: &str) -> Result<Num, NumberError> {
        match Num::parse_prefix(text)? {
            (value, "") => Ok(value),
            _ => Err(NumberError::Malformed),
        }
    }

    /// The exact value as text: a decimal if that is finite, or else a fraction such as `1/3`.
    pub fn to_exact_text(&self) -> String {
        if self.decimal_parts().is_some() { self.to_string() } else { self.big().to_string() }
    }

    /// The inverse of [`Num::to_exact_text`].
    pub fn from_exact_text(text: &str) -> Option<Num> {
        let digits = |text: &str| {
            let is_plain = text.len() < super::MAX_BITS / 4 && text.bytes().all(|byte| byte.is_ascii_digit());
            is_plain.then(|| Some(Num::from_big(text.parse::<UBig>().ok()?.into()))).flatten()
        };
        let (is_negative, text) = split_sign(text);
        let value = match (text.split_once('/'), text.split_once('.')) {
            (Some((above, below)), _) => digits(above)?.checked_div(&digits(below)?)?,
            (_, Some((whole, part))) => {
                digits(&format!("{whole}{part}"))?.per(&Num::int(10).pow(part.len() as i32))
            }
            _ => digits(text)?,
        };
        Some(if is_negative { -&value } else { value })
    }

    /// The value as `mantissa / 10^places` with the fewest places. `None` if its decimal expansion is
    /// infinite.
    fn decimal_parts(&self) -> Option<(IBig, usize)> {
        let (numerator, denominator) = self.big().into_parts();
        let twos = denominator.trailing_zeros().unwrap_or(0);
        let (mut rest, mut fives) = (&denominator >> twos, 0);
        while &rest % 5u8 == 0 {
            rest /= 5u8;
            fives += 1;
        }
        let places = twos.max(fives);
        (rest == UBig::ONE).then(|| (numerator * (UBig::from(10u8).pow(places) / denominator), places))
    }

    /// The value as a `Decimal`, or `None` if that would lose digits.
    pub fn to_decimal(&self) -> Option<Decimal> {
        if let Some((numerator, denominator)) = self.small()
            && let places = denominator.ilog10()
            && 10i128.pow(places) == denominator
            && let Ok(decimal) = Decimal::try_from_i128_with_scale(numerator, places)
        {
            return Some(decimal.normalize());
        }
        let (mantissa, places) = self.decimal_parts()?;
        Decimal::try_from_i128_with_scale(mantissa.try_into().ok()?, places.try_into().ok()?).ok()
    }
}

impl From<Decimal> for Num {
    fn from(decimal: Decimal) -> Num {
        Num::fraction(decimal.mantissa(), 10i128.pow(decimal.scale()))
    }
}

/// Plain decimal notation. An infinite expansion is truncated and marked with `…`.
impl fmt::Display for Num {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mantissa, places, mark) = match self.decimal_parts() {
            Some((mantissa, places)) => (mantissa, places, ""),
            None => {
                let places = SHOWN_PLACES as usize + 3;
                ((self.big() * RBig::from(UBig::from(10u8).pow(places))).trunc(), places, "…")
            }
        };
        let digits = mantissa.into_parts().1.to_string();
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if self.is_negative() { "-" } else { "" };
        let point = if places == 0 { "" } else { "." };
        write!(f, "{sign}{whole}{point}{fraction}{mark}")
    }
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Splits off a leading exponent such as `e-3`. An `e` without digits starts a unit instead, as in `1EB` or
/// `5EUR`.
fn split_exponent(text: &str) -> (i64, &str) {
    let Some((negative, rest)) = text.strip_prefix(['e', 'E']).map(split_sign) else { return (0, text) };
    match split_digits(rest) {
        ("", _) => (0, text),
        (digits, rest) => {
            let exponent = i64::from(digits.parse().unwrap_or(i32::MAX));
            (if negative { -exponent } else { exponent }, rest)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_keeps_every_digit() {
        for (text, shown) in [
            ("1999.99999999999999999999999999999999", "1999.99999999999999999999999999999999"),
            ("-0.0500", "-0.05"),
            ("2.25E+10", "22500000000"),
            (".5e-2", "0.005"),
            ("0e999999999999", "0"),
        ] {
            assert_eq!(Num::parse(text).unwrap().to_string(), shown);
        }
        assert_eq!(Num::fraction(-1, 3).to_string(), "-0.333333333333333…");
    }

    #[test]
    fn what_cannot_be_held_is_refused() {
        assert_eq!(Num::parse("1e40"), Err(NumberError::TooLarge));
        assert_eq!(Num::parse("1e-99999999999"), Err(NumberError::TooFine));
        for text in ["", ".", "-", "1.2.3", "1e", "NaN", "1,5"] {
            assert_eq!(Num::parse(text), Err(NumberError::Malformed), "{text}");
        }
        assert_eq!(Num::parse("1e30").unwrap().to_decimal(), None);
        assert_eq!(Num::fraction(1, 3).to_decimal(), None);
    }
}
