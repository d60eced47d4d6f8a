//! Flattens one JSON object into keys and values. A value stays text, so that a number keeps every digit.

use std::borrow::Cow;
use std::ops::Range;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::value::RawValue;

const MAX_DEPTH: usize = 16;

type ValueCallback<'a, 't> = &'a mut dyn FnMut(&str, &'t str) -> Result<(), String>;

#[derive(Deserialize)]
struct BorrowedKey<'t>(#[serde(borrow)] Cow<'t, str>);

struct Flattener<'a, 't> {
    prefix: &'a str,
    depth: usize,
    each: ValueCallback<'a, 't>,
}

impl<'t> Visitor<'t> for Flattener<'_, 't> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object with a key for each field")
    }

    fn visit_map<A: MapAccess<'t>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((BorrowedKey(key), value)) = map.next_entry::<BorrowedKey, &RawValue>()? {
            let path = if self.depth == 0 { key } else { format!("{}.{key}", self.prefix).into() };
            let outcome = match value.get() {
                value if !value.starts_with('{') => (self.each)(&path, value),
                _ if self.depth == MAX_DEPTH => Err(format!("objects are nested more than {MAX_DEPTH} deep")),
                object => {
                    walk(object, Flattener { prefix: &path, depth: self.depth + 1, each: &mut *self.each })
                }
            };
            outcome.map_err(A::Error::custom)?;
        }
        Ok(())
    }
}

fn walk<'t>(text: &'t str, flattener: Flattener<'_, 't>) -> Result<(), String> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.deserialize_map(flattener).and_then(|()| reader.end()).map_err(|error| cause(&error))
}

/// The message of a JSON error without its position, which is relative to the row and not to the file.
pub fn cause(error: &serde_json::Error) -> String {
    error.to_string().split(" at line ").next().unwrap_or_default().into()
}

/// Calls `each` for every value that is not an object, with the keys that lead to it joined by dots.
pub fn flatten<'t>(text: &'t str, each: ValueCallback<'_, 't>) -> Result<(), String> {
    walk(text, Flattener { prefix: "", depth: 0, each })
}

/// The range of `part` in `text`, of which it must be a subslice.
pub fn range_in(text: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr().saturating_sub(text.as_ptr().addr());
    start..start + part.len()
}

/// The range of the value at a dotted `key`, for a message to point at.
pub fn value_range(text: &str, key: &str) -> Option<Range<usize>> {
    let mut found = None;
    let mut note = |path: &str, value| {
        found = found.take().or_else(|| (path == key).then(|| range_in(text, value)));
        Ok(())
    };
    flatten(text, &mut note).ok().and(found)
}
