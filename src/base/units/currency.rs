//! Currency signs. Most signs stand for several currencies, so a sign is only ever checked against a known
//! code.

use iso_currency::Currency;

use super::is_currency;

/// Signs in common use that the `iso_currency` crate lacks, with their codes.
const MORE_SIGNS: [(&str, &str); 12] = [
    ("A$", "AUD"),
    ("C$", "CAD"),
    ("Fr.", "CHF"),
    ("元", "CNY"),
    ("RMB", "CNY"),
    ("円", "JPY"),
    ("원", "KRW"),
    ("Rs", "INR"),
    ("Mex$", "MXN"),
    ("lei", "RON"),
    ("TL", "TRY"),
    ("$", "HKD SGD TWD"),
];

/// Signs made of letters. Single Latin letters are left out, because they could be units.
const LETTERED: &str = "kr zł Kč Ft Rp RM Fr. Rs lei TL RMB 元 円 원 лв S/";

/// The words for a hundredth of a currency.
pub const CENTS: &str = "cent cents pence ct";

fn is_symbol(c: char) -> bool {
    matches!(c, '$' | '£' | '¥' | '฿' | '￥' | '￡' | '￦' | '\u{20a0}'..='\u{20bf}')
}

/// Whether a word is the sign of some currency: `$`, `US$`, `zł`.
pub fn is_sign(word: &str) -> bool {
    let has_symbol = word
        .strip_suffix(is_symbol)
        .is_some_and(|letters| letters.len() <= 3 && letters.bytes().all(|byte| byte.is_ascii_alphabetic()));
    has_symbol || LETTERED.split(' ').any(|own| own.trim_end_matches('.') == word.trim_end_matches('.'))
}

/// Whether `sign` can stand for the currency `code`.
pub fn sign_fits(sign: &str, code: &str) -> bool {
    let Some(currency) = Currency::from_code(code) else { return false };
    let sign = sign.replace('￥', "¥").replace('￡', "£").replace('￦', "₩");
    let is_same = |own: &str| own.trim_end_matches('.') == sign.trim_end_matches('.');
    let symbol = currency.symbol().symbol;
    // A qualified sign such as `US$` or `CN¥` starts with the first letters of its code.
    let is_qualified = sign.strip_suffix(is_symbol).is_some_and(|letters| {
        letters.len() >= 2 && code.starts_with(letters) && symbol.ends_with(&sign[letters.len()..])
    });
    is_same(&symbol)
        || is_qualified
        || MORE_SIGNS.iter().any(|(own, codes)| is_same(own) && codes.contains(code))
}

/// Whether `text`, which is a code, a sign or a name such as `euros`, can stand for the currency `code`.
pub fn means(text: &str, code: &str) -> bool {
    let own = crate::base::text::normalize_name(text);
    let is_name = |name: String| own.len() > 3 && name.contains(own.strip_suffix('s').unwrap_or(&own));
    let name = Currency::from_code(code).map(|own| own.name().replace("United States", "US"));
    text.eq_ignore_ascii_case(code)
        || sign_fits(text, code)
        || name.is_some_and(|name| is_name(crate::base::text::normalize_name(&name)))
}

/// Splits `-$5`, `($5)`, `USD 5` or `5,00 €` into the amount and the currency's sign or code.
pub fn split(text: &str) -> Option<(String, &str)> {
    let is_part = |c: char| c.is_ascii_digit() || c.is_whitespace() || "+-(),".contains(c);
    let names = |word: &str| is_sign(word) || is_currency(word);
    let start = text.find(|c: char| !is_part(c) && !".'".contains(c))?;
    let word = &text[start..text[start..].find(is_part).map_or(text.len(), |length| start + length)];
    // A point after a sign may begin the number, as in `$.50`.
    let word = word.strip_suffix('.').filter(|own| own.ends_with(is_symbol)).unwrap_or(word);
    let (before, after) = (text[..start].trim_end(), text[start + word.len()..].trim_start());
    let has_digit = |part: &str| part.contains(|c: char| c.is_ascii_digit());
    (names(word) && has_digit(before) != has_digit(after)).then(|| (format!("{before}{after}"), word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_currency_is_found_on_either_side() {
        for (text, amount, sign) in [
            ("$15.00", "15.00", "$"),
            ("-$.5", "-.5", "$"),
            ("$ (1,500)", "(1,500)", "$"),
            ("(US$5)", "(5)", "US$"),
            ("1.234,50 €", "1.234,50", "€"),
            ("CHF 1'200.50", "1'200.50", "CHF"),
            ("kr. 15", "15", "kr."),
        ] {
            assert_eq!(split(text), Some((amount.into(), sign)), "{text}");
        }
        for text in ["15", "5 GB", "$", "1$5", "1e5", "about 5"] {
            assert_eq!(split(text), None, "{text}");
        }
    }

    #[test]
    fn a_sign_fits_only_its_own_currencies() {
        let fitting = |sign| {
            let codes = ["USD", "CAD", "HKD", "BRL", "EUR", "CNY", "JPY"];
            codes.into_iter().filter(|code| sign_fits(sign, code)).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(
            ["$", "US$", "CA$", "C$", "R$", "€", "￥", "JP¥", "£"].map(fitting),
            ["USD CAD HKD", "USD", "CAD", "CAD", "BRL", "EUR", "CNY JPY", "JPY", ""]
        );
    }
}
