//! Streams a JSON file of any size to a visitor, holding one item in memory at a time. Numbers keep every
//! digit.

use std::io::BufReader;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess};
use serde_json::error::Category;
use serde_json::value::RawValue;

use super::object::{ItemError, has_key};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quoted_list;
use crate::input::{Source, unicode_bytes, unreadable};

/// What a visitor wants done with a value.
pub enum Visit {
    Skip,
    /// Hand the value to `take`.
    Whole,
    /// Ask again for each member or element.
    Descend,
}

/// The reader of one format. A `path` holds the keys that lead to a value, with an empty string for each
/// position in an array.
pub trait JsonVisitor {
    /// The format's name for messages, such as "an offer file of the AWS Price List".
    fn format(&self) -> &'static str;

    fn visit(&self, path: &[&str]) -> Visit;

    fn take(&mut self, path: &[&str], value: &RawValue) -> Result<(), ItemError>;

    /// Ends a document whose top-level keys are `keys`. Returns whether the document was in this format.
    fn close(&mut self, file: &str, keys: &[String]) -> bool;
}

/// The position of the walk in a document, as a seed for serde.
struct JsonWalk<'a> {
    visitor: &'a mut dyn JsonVisitor,
    path: &'a [&'a str],
    top_keys: &'a mut Vec<String>,
}

impl JsonWalk<'_> {
    fn in_part<T>(&mut self, key: &str, read: impl FnOnce(JsonWalk) -> T) -> T {
        let path = [self.path, &[key]].concat();
        read(JsonWalk { visitor: self.visitor, path: &path, top_keys: self.top_keys })
    }
}

impl<'de> DeserializeSeed<'de> for JsonWalk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, source: D) -> Result<(), D::Error> {
        match self.visitor.visit(self.path) {
            Visit::Skip => source.deserialize_ignored_any(IgnoredAny).map(drop),
            Visit::Descend => source.deserialize_any(self),
            Visit::Whole => {
                let value: Box<RawValue> = de::Deserialize::deserialize(source)?;
                self.visitor.take(self.path, &value).map_err(de::Error::custom)
            }
        }
    }
}

impl<'de> de::Visitor<'de> for JsonWalk<'_> {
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

/// Walks each JSON document in `source`. A file has several when replies were appended to it.
pub fn walk(source: Source, visitor: &mut dyn JsonVisitor) -> Result<(), Diagnostic> {
    let (name, bytes) = unicode_bytes(source)?;
    let mut source = serde_json::Deserializer::from_reader(BufReader::with_capacity(1 << 18, bytes));
    loop {
        let mut keys = Vec::new();
        let outcome = JsonWalk { visitor, path: &[], top_keys: &mut keys }.deserialize(&mut source);
        outcome.map_err(|error| parse_error(&name, visitor.format(), error))?;
        if !visitor.close(&name, &keys) {
            return Err(wrong_format_error(&name, visitor.format(), &keys));
        }
        if source.end().is_ok() {
            return Ok(());
        }
    }
}

fn parse_error(name: &str, format: &str, error: serde_json::Error) -> Diagnostic {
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

/// The error for valid JSON in another format, which suggests the right format if `keys` show it.
fn wrong_format_error(name: &str, format: &str, keys: &[String]) -> Diagnostic {
    let kinds = [("terms", "aws"), ("items", "azure"), ("skus", "gcp")];
    let help = match kinds.iter().find(|(key, _)| has_key(keys, key)) {
        Some((_, kind)) => format!("it looks like a file for `tariff import {kind}`"),
        None if keys.is_empty() => "it has no prices".into(),
        None => format!("it has only {}", quoted_list(keys, "and")),
    };
    Diagnostic::new(Code::BadFile, format!("`{name}` is not {format}")).with_help(help)
}
