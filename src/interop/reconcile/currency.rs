//! The currency that a cell or a column's title names.

use crate::base::num::Num;
use crate::base::units::currency::{is_sign, sign_fits};
use crate::lang::schema::split_unit;

/// The `TB` of `quantity (TB)`, or of `quantity_tb` if `is_unit` agrees.
pub fn unit_in_title(title: &str, is_unit: impl Fn(&str) -> bool) -> Option<&str> {
    let suffix = || title.rsplit(['_', ' ', '-']).next().filter(|unit| is_unit(unit));
    split_unit(title).map(|(_, unit)| unit.strip_prefix("in ").unwrap_or(unit)).or_else(suffix)
}

/// The code or the sign in `amount (EUR)`, `price (€/GB)` or `cost_usd`.
pub fn in_title(title: &str) -> Option<String> {
    let is_currency = |word: &str| {
        let code = word.to_uppercase();
        // These are words too.
        let is_word = code != word && ["ALL", "TOP", "TRY"].contains(&code.as_str());
        is_sign(word) || (!is_word && iso_currency::Currency::from_code(&code).is_some())
    };
    unit_in_title(title, is_currency)?
        .split(['/', ' ', ','])
        .find(|word| is_currency(word))
        .map(|word| if is_sign(word) { word.into() } else { word.to_uppercase() })
}

/// Whether two codes or signs can mean one currency. An empty one can mean any.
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

/// The clearest name of `own`, given the currency that is usual there.
pub fn settled<'a>(own: &'a str, usual: &'a str) -> &'a str {
    match own {
        _ if !usual.is_empty() && !is_sign(usual) && agree(own, usual) => usual,
        "" => usual,
        "€" => "EUR",
        "£" => "GBP",
        "US$" => "USD",
        "₩" | "원" => "KRW",
        "円" => "JPY",
        _ => own,
    }
}

/// A cent, a yen or a fils. A currency that is not known has cents.
pub fn smallest_unit(code: &str) -> Num {
    let known = iso_currency::Currency::from_code(code)
        .or_else(|| iso_currency::Currency::from_code(&code.to_uppercase()));
    Num::fraction(1, 10i128.pow(known.and_then(|own| own.exponent()).unwrap_or(2).into()))
}
