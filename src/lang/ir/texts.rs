//! The free texts that a version names, so that a run can warn of a value that misses one only by its spelling.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use unicode_normalization::UnicodeNormalization;

use super::{Expr, KeyPattern, Kind, Type, Version};
use crate::base::text::Name;
use crate::lang::schema::Value;

/// A name without what people and tools change by accident: case, Unicode form, spacing, a leading apostrophe, a
/// final point, and the zeros around a whole number.
pub fn canonical(name: &str) -> String {
    let name = name.trim_end_matches('.').trim_start_matches('\'');
    let is_visible = |c: &char| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}');
    let plain = match name.is_ascii() {
        true => name.to_ascii_lowercase(),
        false => name.nfkc().filter(is_visible).flat_map(char::to_lowercase).collect(),
    };
    let has_odd_spaces = plain.contains("  ") || plain.contains('\t') || plain.trim().len() < plain.len();
    let plain = if has_odd_spaces { crate::base::text::join(plain.split_whitespace(), " ") } else { plain };
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    match !whole.is_empty()
        && whole.bytes().all(|c| c.is_ascii_digit())
        && fraction.bytes().all(|c| c == b'0')
    {
        true => format!("0{}", whole.trim_start_matches('0')),
        false => plain,
    }
}

/// The texts that one table, or all conditions together, compare a value with.
#[derive(Debug, Clone)]
pub struct ListedTexts {
    /// The expression whose value is compared.
    pub subject: Expr,
    /// The table, whose `*` takes all other texts. `None` for conditions.
    pub price: Option<Name>,
    exact: HashSet<Name>,
    by_loose_spelling: HashMap<String, Name>,
}

fn loose_spelling(text: &str) -> String {
    canonical(text).replace(['_', '-'], " ")
}

impl ListedTexts {
    pub fn of(version: &Version) -> Vec<ListedTexts> {
        let mut all = Vec::new();
        for price in version.prices() {
            for (position, key) in price.keys.iter().enumerate() {
                let patterns = || price.table.schedules.iter().map(|(keys, _)| &keys[position]);
                if matches!(key.expr.ty, Type::Text) && patterns().any(|own| *own == KeyPattern::Rest) {
                    let names = patterns()
                        .filter_map(|own| if let KeyPattern::Name(name) = own { Some(name) } else { None });
                    all.push(ListedTexts::new(&key.expr, Some(price.name.clone()), names.collect()));
                }
            }
        }
        let mut tested: BTreeMap<_, (&Expr, Vec<&Name>)> = BTreeMap::new();
        let parts = version.charges.iter().flat_map(|charge| charge.parts()).chain(version.payment_exprs());
        for (subject, name) in parts.flat_map(Expr::all_parts).flat_map(compared_texts) {
            tested.entry(subject.fingerprint).or_insert((subject, Vec::new())).1.push(name);
        }
        all.extend(tested.into_values().map(|(subject, names)| ListedTexts::new(subject, None, names)));
        all
    }

    fn new(subject: &Expr, price: Option<Name>, names: Vec<&Name>) -> ListedTexts {
        let by_loose_spelling = names.iter().map(|name| (loose_spelling(name), Name::clone(name))).collect();
        ListedTexts {
            subject: subject.clone(),
            price,
            exact: names.into_iter().cloned().collect(),
            by_loose_spelling,
        }
    }

    /// The listed text that differs from `value` only in spelling, unless `value` is itself listed.
    pub fn missed_by(&self, value: &str) -> Option<&Name> {
        (!self.exact.contains(value)).then(|| self.by_loose_spelling.get(&loose_spelling(value))).flatten()
    }
}

/// Each free text that a condition compares with a constant, and that constant.
fn compared_texts(condition: &Expr) -> Vec<(&Expr, &Name)> {
    let pairs: Vec<(&Expr, &Value)> = match &condition.kind {
        Kind::Is(subject, tests) => tests.iter().map(|test| (subject, &test.value)).collect(),
        Kind::Compare(_, a, b) => match (&a.unnamed().kind, &b.unnamed().kind) {
            (_, Kind::Constant(value)) => vec![(a, value)],
            (Kind::Constant(value), _) => vec![(b, value)],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    };
    let texts = pairs.into_iter().filter_map(|(subject, value)| match (&subject.ty, value) {
        (Type::Text, Value::Name(name)) => Some((subject, name)),
        _ => None,
    });
    texts.collect()
}
