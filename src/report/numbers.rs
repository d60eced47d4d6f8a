//! Numbers as reports write them.

use crate::base::num::{Num, SHOWN_PLACES};
use crate::base::text::with_thousands;

/// A number in plain decimal notation, rounded if its digits never end.
pub fn plain(value: &Num) -> String {
    if let Some(decimal) = value.to_decimal() {
        return decimal.to_string();
    }
    let text = value.to_string();
    if text.ends_with('…') { value.round_places(SHOWN_PLACES).to_string() } else { text }
}

/// A number with thousands separators and at least `places` decimal places.
pub fn padded(amount: &Num, places: usize) -> String {
    let text = plain(amount);
    let own = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let point = if own == 0 && places > 0 { "." } else { "" };
    with_thousands(&format!("{text}{point}{}", "0".repeat(places.saturating_sub(own))))
}

/// An amount with at least two decimal places.
pub fn money(amount: &Num) -> String {
    padded(amount, 2)
}

/// A change of an amount, with its sign.
pub fn signed(change: &Num) -> String {
    format!("{}{}", if change.is_positive() { "+" } else { "" }, money(change))
}

/// A share in percent, rounded to two places, or to more if it would look like zero.
pub fn in_percent(share: &Num) -> Num {
    let exact = share * &Num::int(100);
    (2..=SHOWN_PLACES)
        .map(|places| exact.round_places(places))
        .find(|rounded| !rounded.is_zero())
        .unwrap_or_default()
}

/// A share as a percentage with its sign.
pub fn percent(share: &Num) -> String {
    format!("{}%", signed(&in_percent(share)))
}
