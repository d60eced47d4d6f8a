//! JSON that does not have one row on each line: an array of rows, or API replies that each wrap such an array.

use std::borrow::Cow;
use std::ops::Range;

use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use serde_json::value::{RawValue, Value};

use super::paging::next_page_key;
use super::record::{cause, flatten, range_in};
use super::{is_qualifier, keys_of, score};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::{is_in_word_list, normalize_name, quoted_list};
use crate::input::{ReadOptions, UnreadKind, Vocabulary, kind_of};
use crate::lang::schema::{split_unit, time_alias};

const MAX_ROWS: usize = 20_000_000;

/// A JSON text in memory, with the byte range of each row.
pub struct JsonDocument {
    pub text: String,
    pub rows: Vec<Range<u32>>,
    /// For each reply: the index of its first row, and the reply's own fields as JSON text to append to each of its
    /// rows.
    shared: Vec<(usize, String)>,
    /// The key by which the last reply says that more pages follow.
    pub more: Option<String>,
}

/// Passes the text of each item of an array to a function, which returns false if there are too many.
struct ArrayVisitor<'a, 't>(&'a mut dyn FnMut(&'t str) -> bool);

impl<'t> Visitor<'t> for ArrayVisitor<'_, 't> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list of rows")
    }

    fn visit_seq<A: SeqAccess<'t>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            (self.0)(item.get())
                .then_some(())
                .ok_or_else(|| A::Error::custom(format!("it has more than {MAX_ROWS} rows")))?;
        }
        Ok(())
    }
}

/// The paths of the lists in an object that hold its rows: those that the user names, or else those whose first item
/// looks more like a row than the object itself does.
pub fn wrapped_lists(object: &str, options: &ReadOptions, vocabulary: Vocabulary) -> Vec<String> {
    let mut lists = Vec::new();
    _ = flatten(object, &mut |path, value| {
        let first = value
            .strip_prefix('[')
            .and_then(|rest| serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>().next()?.ok());
        lists.extend(
            first
                .filter(|first| first.get().starts_with('{'))
                .map(|first| (path.to_owned(), score(&keys_of(first.get()), vocabulary))),
        );
        Ok(())
    });
    if !options.sheets.is_empty() {
        let is_named = |path: &String| {
            options.sheets.iter().any(|name| {
                name == path
                    || normalize_name(name) == normalize_name(path.rsplit('.').next().unwrap_or_default())
            })
        };
        return lists.into_iter().map(|(path, _)| path).filter(is_named).collect();
    }
    let has_time = keys_of(object).iter().any(|key| is_time(key));
    let (own, best) =
        (score(&keys_of(object), vocabulary), lists.iter().map(|(_, score)| *score).max().unwrap_or(0));
    lists
        .into_iter()
        .filter(|(_, score)| *score >= best.min(2) && (best > own || own == 0 || (best > 1 && !has_time)))
        .map(|(path, _)| path)
        .collect()
}

/// The fields of a reply that apply to all its rows and that the rows lack, such as an account or a unit, as JSON text.
/// The reply's id, times and sums describe only the reply, and are left out.
fn shared_fields(reply: &str, first_row: &str, vocabulary: Vocabulary) -> String {
    let bare_name = |key: &String| normalize_name(split_unit(key).map_or(key, |(name, _)| name));
    let (mut own, mut shared): (Vec<String>, _) =
        (keys_of(first_row).iter().map(bare_name).collect(), String::new());
    _ = flatten(reply, &mut |path, value| {
        let key = path.rsplit('.').next().unwrap_or(path);
        let is_word = value.starts_with('"') && !value[1..].starts_with(|c: char| c.is_ascii_digit());
        let is_own = normalize_name(key) == "id" || is_time(key);
        // In `"units": {"energy": "Wh"}`, `Wh` is no value of `energy`.
        let mut is_stated =
            path.rsplit('.').nth(1).is_some_and(|outer| kind_of(outer) == Some(UnreadKind::Unit))
                && !is_qualifier(key);
        for (column, unit) in stated_units(path, value) {
            let key = format!("{column}_unit");
            if own.contains(&normalize_name(&column))
                && !is_time(&column)
                && !own.contains(&normalize_name(&key))
            {
                own.push(normalize_name(&key));
                is_stated = true;
                shared += &format!(", {}: {}", Value::from(key), Value::from(unit));
            }
        }
        if (is_word || (normalize_name(key) == "account" && !value.starts_with('[')))
            && !is_own
            && !is_stated
            && (vocabulary.score([key]) > 0 || is_qualifier(key))
            && !own.contains(&normalize_name(key))
        {
            shared += &format!(", {}: {value}", Value::from(key));
        }
        Ok(())
    });
    shared
}

/// The columns for which a property of a reply states a unit, with those units: `"units": {"energy": "Wh"}`,
/// `"energy": {"unit": "Wh"}` or `"fields": [{"name": "energy", "unit": "Wh"}]`.
fn stated_units(path: &str, value: &str) -> Vec<(String, String)> {
    const MAX_LIST_SIZE: usize = 1 << 16;
    let is_unit = |key: &str| kind_of(key) == Some(UnreadKind::Unit);
    if value.starts_with('[') && value.len() < MAX_LIST_SIZE {
        let of_field = |field: serde_json::Map<String, Value>| {
            let text = |test: &dyn Fn(&str) -> bool| {
                field.iter().filter(|(key, _)| test(key)).find_map(|own| own.1.as_str())
            };
            let name = text(&|key| is_in_word_list(&normalize_name(key), "name field column key id"))?;
            Some((name.into(), text(&is_unit)?.into()))
        };
        return serde_json::from_str::<Vec<_>>(value).into_iter().flatten().filter_map(of_field).collect();
    }
    let mut keys = path.rsplit('.');
    match (keys.next(), keys.next(), serde_json::from_str::<String>(value)) {
        (Some(column), Some(outer), Ok(unit)) if is_unit(outer) => vec![(column.into(), unit)],
        (Some(key), Some(column), Ok(unit)) if is_unit(key) => vec![(column.into(), unit)],
        _ => Vec::new(),
    }
}

/// Whether an object is a reply without rows: it has an empty list, and too few known keys to be a row itself.
pub fn is_empty_reply(object: &str, vocabulary: Vocabulary) -> bool {
    let mut has_empty_list = false;
    _ = flatten(object, &mut |_, value| {
        has_empty_list |= value.strip_prefix('[').is_some_and(|rest| rest.trim() == "]");
        Ok(())
    });
    has_empty_list && score(&keys_of(object), vocabulary) < 2
}

fn is_time(key: &str) -> bool {
    ["time", "start", "end"].contains(&normalize_name(key).as_str()) || time_alias(key).is_some()
}

impl JsonDocument {
    /// Finds the rows of a text, which may hold several JSON values one after the other.
    pub fn read(
        name: &str,
        text: String,
        options: &ReadOptions,
        vocabulary: Vocabulary,
    ) -> Result<JsonDocument, Diagnostic> {
        let (mut rows, mut shared, mut more, mut known) = (Vec::new(), Vec::new(), None, Vec::new());
        let refuse = |message: String| {
            Diagnostic::new(Code::BadFile, format!("`{name}` cannot be read as JSON: {message}"))
        };
        let add = |rows: &mut Vec<Range<u32>>, row: &str| {
            let range = range_in(&text, row);
            rows.push(range.start as u32..range.end as u32);
            rows.len() <= MAX_ROWS
        };
        for value in serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>() {
            let value = value.map_err(|error| point(refuse(cause(&error)), name, &text, &error))?.get();
            let paths = if value.starts_with('{') && value.contains('[') {
                wrapped_lists(value, options, vocabulary)
            } else {
                Vec::new()
            };
            known = crate::base::lists::distinct(known.into_iter().chain(paths.clone()));
            if known.len() > 1 && options.sheets.is_empty() {
                let error = Diagnostic::new(
                    Code::Ambiguous,
                    format!("`{name}` has several lists of rows: {}", quoted_list(&known, "and")),
                );
                return Err(error.with_help(format!("name each one to read, as in `--sheet {}`", known[0])));
            }
            let mut lists: Vec<&str> = value.starts_with('[').then_some(value).into_iter().collect();
            if !paths.is_empty() {
                flatten(value, &mut |path, list| {
                    lists.extend(paths.iter().any(|own| own == path).then_some(list));
                    Ok(())
                })
                .map_err(refuse)?;
            }
            more = (!paths.is_empty()).then(|| next_page_key(value)).flatten();
            if lists.is_empty() && !is_empty_reply(value, vocabulary) {
                shared.extend(
                    shared
                        .last()
                        .is_some_and(|(_, last): &(usize, String)| !last.is_empty())
                        .then(|| (rows.len(), String::new())),
                );
                add(&mut rows, value)
                    .then_some(())
                    .ok_or_else(|| refuse(format!("it has more than {MAX_ROWS} rows")))?;
            }
            for list in lists {
                let first = rows.len();
                serde_json::Deserializer::from_str(list)
                    .deserialize_seq(ArrayVisitor(&mut |row| add(&mut rows, row)))
                    .map_err(|error| refuse(cause(&error)))?;
                let row = rows.get(first).map_or("", |row| &text[row.start as usize..row.end as usize]);
                shared.push((first, shared_fields(value, row, vocabulary)));
            }
        }
        Ok(JsonDocument { text, rows, shared, more })
    }

    /// The text of a row, with the shared fields of its reply added.
    pub fn row(&self, index: usize) -> Cow<'_, str> {
        let row = &self.text[self.rows[index].start as usize..self.rows[index].end as usize];
        match (
            self.shared[..self.shared.partition_point(|(first, _)| *first <= index)].last(),
            row.strip_suffix('}'),
        ) {
            (Some((_, shared)), Some(open)) if !shared.is_empty() => format!("{open}{shared}}}").into(),
            _ => row.into(),
        }
    }

    /// The line on which each row starts.
    pub fn lines(&self) -> Vec<u32> {
        let (mut line, mut at) = (1, 0);
        let next = |row: &Range<u32>| {
            let start = std::mem::replace(&mut at, row.start as usize).min(row.start as usize);
            line += memchr::memchr_iter(b'\n', &self.text.as_bytes()[start..at]).count() as u32;
            line
        };
        self.rows.iter().map(next).collect()
    }
}

/// Points a diagnostic at the place of a syntax error.
fn point(diagnostic: Diagnostic, name: &str, text: &str, error: &serde_json::Error) -> Diagnostic {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let column = line.floor_char_boundary(error.column().saturating_sub(1));
    let help = if error.is_eof() {
        "it may have been cut off"
    } else {
        "JSON has no `NaN`, no comments, and no comma after the last item"
    };
    diagnostic
        .with_excerpt(Excerpt::of_line(name, error.line().max(1) as u64, line, column..column + 1, ""))
        .with_help(help)
}
