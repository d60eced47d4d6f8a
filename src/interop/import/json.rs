//! Walks a JSON file of any size, holding one item at a time. Numbers keep every digit.

use std::collections::BTreeMap;
use std::io::BufReader;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess};
use serde_json::error::Category;
use serde_json::value::RawValue;

use crate::base::diag::{Code, Diagnostic};
use crate::base::num::Num;
use crate::base::text::{quote, quoted_list};
use crate::base::time::{Instant, Zone};
use crate::input::{Source, unicode_bytes, unreadable};

/// What is wrong with an item. The walk adds where it is.
pub type Flaw = String;

pub enum Want {
    Nothing,
    Whole,
    EachPart,
}

/// A path has the keys that lead to a value, and an empty text for a place in a list.
pub trait Reader {
    /// Such as "an AWS price list".
    fn format(&self) -> &'static str;

    fn want(&self, path: &[&str]) -> Want;

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), Flaw>;

    /// Ends a document, and says whether it was of the reader's format.
    fn close(&mut self, file: &str, keys: &[String]) -> bool;
}

struct Walk<'a> {
    reader: &'a mut dyn Reader,
    path: &'a [&'a str],
    top_keys: &'a mut Vec<String>,
}

impl Walk<'_> {
    fn in_part<T>(&mut self, key: &str, read: impl FnOnce(Walk) -> T) -> T {
        let path = [self.path, &[key]].concat();
        read(Walk { reader: self.reader, path: &path, top_keys: self.top_keys })
    }
}

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<(), D::Error> {
        match self.reader.want(self.path) {
            Want::Nothing => source.deserialize_ignored_any(IgnoredAny).map(drop),
            Want::EachPart => source.deserialize_any(self),
            Want::Whole => {
                let value: Box<RawValue> = de::Deserialize::deserialize(source)?;
                self.reader.take(self.path, &value).map_err(de::Error::custom)
            }
        }
    }
}

impl<'de> de::Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object or a list")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            self.in_part(&key, |walk| map.next_value_seed(walk))?;
            self.top_keys.extend((self.path.is_empty() && self.top_keys.len() < 100).then_some(key));
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<(), A::Error> {
        while self.in_part("", |walk| list.next_element_seed(walk))?.is_some() {}
        Ok(())
    }
}

/// A file may hold several documents, as when replies are appended to it.
pub fn walk(source: Source, reader: &mut dyn Reader) -> Result<(), Diagnostic> {
    let (name, bytes) = unicode_bytes(source)?;
    let mut source = serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 18, bytes));
    loop {
        let mut keys = Vec::new();
        let outcome = Walk { reader, path: &[], top_keys: &mut keys }.deserialize(&mut source);
        outcome.map_err(|error| refusal(&name, reader.format(), error))?;
        if !reader.close(&name, &keys) {
            return Err(wrong_kind(&name, reader.format(), &keys));
        }
        if source.end().is_ok() {
            return Ok(());
        }
    }
}

fn refusal(name: &str, format: &str, error: serde_json::Error) -> Diagnostic {
    let (text, line, column) = (error.to_string(), error.line(), error.column());
    let (cause, place) =
        (text.split(" at line ").next().unwrap_or_default(), format!("{name}:{line}:{column}"));
    let (message, help) = match error.classify() {
        Category::Io => return unreadable(name, &error.into()),
        Category::Eof if (line, column) == (1, 0) => (format!("`{name}` is empty"), "fetch it again"),
        Category::Eof => {
            (format!("`{name}` is cut off on line {line}"), "a part of it would lack prices; fetch it again")
        }
        Category::Syntax if line == 1 && column <= 2 => (
            format!("`{name}` is not JSON, and so not {format}"),
            "`tariff import table` reads HTML, Markdown and tab-separated pages",
        ),
        Category::Syntax => (format!("{place}: this is not JSON: {cause}"), "fetch it again"),
        Category::Data => {
            (format!("{place}: this does not fit {format}: {cause}"), "the place is the end of the item")
        }
    };
    Diagnostic::new(Code::BadFile, message).with_help(help)
}

fn wrong_kind(name: &str, format: &str, keys: &[String]) -> Diagnostic {
    let kinds = [("terms", "aws"), ("items", "azure"), ("skus", "gcp")];
    let help = match kinds.iter().find(|(key, _)| has_key(keys, key)) {
        Some((_, kind)) => format!("it looks like a file for `tariff import {kind}`"),
        None if keys.is_empty() => "it has no prices".into(),
        None => format!("it has only {}", quoted_list(keys, "and")),
    };
    Diagnostic::new(Code::BadFile, format!("`{name}` is not {format}")).with_help(help)
}

pub fn has_key(keys: &[String], key: &str) -> bool {
    keys.iter().any(|own| is_key(own, key))
}

/// Client libraries write keys in their own case, and some with underscores.
pub fn is_key(written: &str, key: &str) -> bool {
    let letters = |text: &'_ str| {
        text.bytes().filter(|byte| *byte != b'_').map(|byte| byte.to_ascii_lowercase()).collect::<Vec<_>>()
    };
    written.eq_ignore_ascii_case(key) || (written.contains('_') && letters(written) == letters(key))
}

/// A string, a number or a truth value, as text.
pub fn text(value: &RawValue) -> Option<String> {
    match value.get().as_bytes().first() {
        Some(b'"') => serde_json::from_str(value.get()).ok(),
        Some(b'{' | b'[' | b'n') => None,
        _ => Some(value.get().into()),
    }
}

/// An object whose values are parsed when they are asked for.
#[derive(Default)]
pub struct Item<'a>(pub BTreeMap<String, &'a RawValue>);

impl<'a> Item<'a> {
    pub fn of(value: &'a RawValue) -> Result<Item<'a>, Flaw> {
        serde_json::from_str(value.get())
            .map(Item)
            .map_err(|_| format!("{} is no object", quote(value.get())))
    }

    /// `null` is no value.
    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        let found = self.0.get(key).or_else(|| Some(self.0.iter().find(|(own, _)| is_key(own, key))?.1));
        found.copied().filter(|value| value.get() != "null")
    }

    pub fn text(&self, key: &str) -> Option<String> {
        text(self.get(key)?).filter(|text| !text.is_empty())
    }

    pub fn needed(&self, key: &str) -> Result<String, Flaw> {
        self.text(key).ok_or_else(|| format!("an item has no `{key}`"))
    }

    pub fn number(&self, key: &str) -> Result<Option<Num>, Flaw> {
        let read = |value: &RawValue| {
            let number = text(value).and_then(|text| Num::parse(text.trim()).ok());
            number.ok_or_else(|| format!("`{key}` is {}, which is no number", quote(value.get())))
        };
        self.get(key).map(read).transpose()
    }

    pub fn time(&self, key: &str) -> Result<Option<Instant>, Flaw> {
        let read = |text: String| {
            Zone::utc().read(&text).map_err(|_| format!("`{key}` is {}, which is no time", quote(&text)))
        };
        self.text(key).map(read).transpose()
    }

    /// An empty one if it is missing.
    pub fn object(&self, key: &str) -> Result<Item<'a>, Flaw> {
        self.get(key).map_or(Ok(Item::default()), Item::of)
    }

    pub fn list(&self, key: &str) -> Result<Vec<&'a RawValue>, Flaw> {
        let read = |value: &'a RawValue| {
            serde_json::from_str(value.get()).map_err(|_| format!("`{key}` is no list"))
        };
        self.get(key).map_or(Ok(Vec::new()), read)
    }

    pub fn members(&self) -> impl Iterator<Item = Result<Item<'a>, Flaw>> {
        self.0.values().map(|value| Item::of(value))
    }
}
