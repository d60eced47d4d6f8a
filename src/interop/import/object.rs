//! One JSON object of a price list, with lenient keys and exact numbers.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::base::num::Num;
use crate::base::text::quote;
use crate::base::time::{Instant, Zone};

/// Says what is wrong with an item. `json::walk` adds the file and the line.
pub type ItemError = String;

pub fn has_key(keys: &[String], key: &str) -> bool {
    keys.iter().any(|written| is_key(written, key))
}

/// Whether `written` spells `key`. Case and underscores are ignored, since client libraries change both.
pub fn is_key(written: &str, key: &str) -> bool {
    let letters = |text: &'_ str| {
        text.bytes().filter(|byte| *byte != b'_').map(|byte| byte.to_ascii_lowercase()).collect::<Vec<_>>()
    };
    written.eq_ignore_ascii_case(key) || (written.contains('_') && letters(written) == letters(key))
}

/// A string, a number or a boolean as text. `None` for any other value.
pub fn text(value: &RawValue) -> Option<String> {
    match value.get().as_bytes().first() {
        Some(b'"') => serde_json::from_str(value.get()).ok(),
        Some(b'{' | b'[' | b'n') => None,
        _ => Some(value.get().into()),
    }
}

/// An object whose values are parsed when they are asked for.
#[derive(Default)]
pub struct LazyObject<'a>(pub BTreeMap<String, &'a RawValue>);

impl<'a> LazyObject<'a> {
    pub fn of(value: &'a RawValue) -> Result<LazyObject<'a>, ItemError> {
        serde_json::from_str(value.get())
            .map(LazyObject)
            .map_err(|_| format!("{} is no object", quote(value.get())))
    }

    /// The value of `key`, unless it is missing or `null`.
    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        let found =
            self.0.get(key).or_else(|| Some(self.0.iter().find(|(written, _)| is_key(written, key))?.1));
        found.copied().filter(|value| value.get() != "null")
    }

    /// The text of `key`, unless it is missing or empty.
    pub fn text(&self, key: &str) -> Option<String> {
        text(self.get(key)?).filter(|text| !text.is_empty())
    }

    pub fn required(&self, key: &str) -> Result<String, ItemError> {
        self.text(key).ok_or_else(|| format!("an item has no `{key}`"))
    }

    pub fn number(&self, key: &str) -> Result<Option<Num>, ItemError> {
        let read = |value: &RawValue| {
            let number = text(value).and_then(|text| Num::parse(text.trim()).ok());
            number.ok_or_else(|| format!("`{key}` is {}, which is no number", quote(value.get())))
        };
        self.get(key).map(read).transpose()
    }

    pub fn time(&self, key: &str) -> Result<Option<Instant>, ItemError> {
        let read = |text: String| {
            Zone::utc().read(&text).map_err(|_| format!("`{key}` is {}, which is no time", quote(&text)))
        };
        self.text(key).map(read).transpose()
    }

    /// The object at `key`, or an empty object if the key is missing.
    pub fn object(&self, key: &str) -> Result<LazyObject<'a>, ItemError> {
        self.get(key).map_or(Ok(LazyObject::default()), LazyObject::of)
    }

    /// The elements of the array at `key`, or none if the key is missing.
    pub fn list(&self, key: &str) -> Result<Vec<&'a RawValue>, ItemError> {
        let read = |value: &'a RawValue| {
            serde_json::from_str(value.get()).map_err(|_| format!("`{key}` is no list"))
        };
        self.get(key).map_or(Ok(Vec::new()), read)
    }

    pub fn members(&self) -> impl Iterator<Item = Result<LazyObject<'a>, ItemError>> {
        self.0.values().map(|value| LazyObject::of(value))
    }
}
