//! Finds and compares the currencies that cells and column titles name.

use crate::base::num::Num;
use crate::base::units::currency::{is_sign, sign_fits};
use crate::lang::schema::split_unit;

/// The unit in a title: the `TB` of `quantity (TB)`, or the last word of `quantity_tb` if `is_unit` accepts
/// it.
pub fn unit_in_title(title: &str, is_unit: impl Fn(&str) -> bool) -> Option<&str> {
    let suffix = || title.rsplit(['_', ' ', '-']).next().filter(|unit| is_unit(unit));
    split_unit(title).map(|(_, unit)| unit.strip_prefix("in ").unwrap_or(unit)).or_else(suffix)
}

/// The currency code or sign in a title such as `amount (EUR)`, `price (€/GB)` or `cost_usd`.
pub fn in_title(title: &str) -> Option<String> {
    let is_currency = |word: &str| {
        let code = word.to_uppercase();
        // These codes are also English words, so they count only in capitals.
        let is_word = code != word && ["ALL", "TOP", "TRY"].contains(&code.as_str());
        is_sign(word) || (!is_word && iso_currency::Currency::from_code(&code).is_some())
    };
    unit_in_title(title, is_currency)?
        .split(['/', ' ', ','])
        .find(|word| is_currency(word))
        .map(|word| if is_sign(word) { word.into() } else { word.to_uppercase() })
}

/// Whether two codes or signs can mean the same currency. An empty one can mean any.
pub fn agree(a: &str, b: &str) -> bool {
    let has_sign = |code: &str, sign: &str| is_sign(sign) && sign_fits(sign, &code.to_uppercase());
    let is_plainer = |a: &str, b: &str| is_sign(a) && is_sign(b) && a.ends_with(b);
    is_plainer(a, b)
        || is_plainer(b, a)
        || a.is_empty()
        || b.is_empty()
        || a.eq_ignore_ascii_case(b)
        || has_sign(a, b)
        || has_sign(b, a)
}

/// The most specific name for the currency `written`, which may be a sign or empty. `usual` is the currency
/// that the context suggests, and is used if it fits.
pub fn resolve<'a>(written: &'a str, usual: &'a str) -> &'a str {
    match written {
        _ if !usual.is_empty() && !is_sign(usual) && agree(written, usual) => usual,
        "" => usual,
        "€" => "EUR",
        "£" => "GBP",
        "US$" => "USD",
        "₩" | "원" => "KRW",
        "円" => "JPY",
        _ => written,
    }
}

/// The minor unit of a currency, such as 0.01 for USD and 1 for JPY. An unknown currency has 0.01.
pub fn smallest_unit(code: &str) -> Num {
    let known = iso_currency::Currency::from_code(code)
        .or_else(|| iso_currency::Currency::from_code(&code.to_uppercase()));
    Num::fraction(1, 10i128.pow(known.and_then(|currency| currency.exponent()).unwrap_or(2).into()))
}
