//! JSON that is not one row a line: an array of rows, or replies that wrap one.

use std::ops::Range;

use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::record::{cause, flatten, range_in};
use super::{keys_of, score};
use crate::diag::{Code, Diagnostic, Excerpt};
use crate::input::{Guide, Hints};
use crate::text::{fold, quoted_list};

const MOST_ROWS: usize = 20_000_000;

pub struct Document {
    pub text: String,
    pub rows: Vec<Range<u32>>,
}

struct Items<'a, 't>(&'a mut dyn FnMut(&'t str) -> bool);

impl<'t> Visitor<'t> for Items<'_, 't> {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list of rows")
    }

    fn visit_seq<A: SeqAccess<'t>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            (self.0)(item.get())
                .then_some(())
                .ok_or_else(|| A::Error::custom(format!("it has more than {MOST_ROWS} rows")))?;
        }
        Ok(())
    }
}

/// The lists in an object that look more like rows than it does itself, and most so.
pub fn wrapped_lists(object: &str, hints: &Hints, guide: Guide) -> Vec<String> {
    let mut lists = Vec::new();
    _ = flatten(object, &mut |path, value| {
        let first = value
            .strip_prefix('[')
            .and_then(|rest| serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>().next()?.ok());
        lists.extend(
            first
                .filter(|first| first.get().starts_with('{'))
                .map(|first| (path.to_owned(), score(&keys_of(first.get()), guide))),
        );
        Ok(())
    });
    if !hints.sheets.is_empty() {
        let is_named = |path: &String| {
            hints
                .sheets
                .iter()
                .any(|name| name == path || fold(name) == fold(path.rsplit('.').next().unwrap_or_default()))
        };
        return lists.into_iter().map(|(path, _)| path).filter(is_named).collect();
    }
    let (own, best) =
        (score(&keys_of(object), guide), lists.iter().map(|(_, score)| *score).max().unwrap_or(0));
    lists
        .into_iter()
        .filter(|(_, score)| *score == best && (best > own || own == 0))
        .map(|(path, _)| path)
        .collect()
}

impl Document {
    pub fn read(name: &str, text: String, hints: &Hints, guide: Guide) -> Result<Document, Diagnostic> {
        let (mut rows, mut lists) = (Vec::new(), None);
        let refuse = |message: String| {
            Diagnostic::new(Code::BadFile, format!("`{name}` cannot be read as JSON: {message}"))
        };
        let mut add = |row: &str| {
            let range = range_in(&text, row);
            rows.push(range.start as u32..range.end as u32);
            rows.len() <= MOST_ROWS
        };
        for value in serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>() {
            let value = value.map_err(|error| point(refuse(cause(&error)), name, &text, &error))?.get();
            let paths: &Vec<String> = lists.get_or_insert_with(|| wrapped_lists(value, hints, guide));
            if paths.len() > 1 && hints.sheets.is_empty() {
                let error = Diagnostic::new(
                    Code::Ambiguous,
                    format!("`{name}` has several lists of rows: {}", quoted_list(paths, "and")),
                );
                return Err(error.with_help(format!("name each one to read, as in `--sheet {}`", paths[0])));
            }
            let mut found: Vec<&str> = value.starts_with('[').then_some(value).into_iter().collect();
            if found.is_empty() && paths.is_empty() {
                add(value)
                    .then_some(())
                    .ok_or_else(|| refuse(format!("it has more than {MOST_ROWS} rows")))?;
            } else if found.is_empty() {
                let mut keep =
                    |path: &str, list| Ok(found.extend(paths.iter().any(|own| own == path).then_some(list)));
                flatten(value, &mut keep).map_err(refuse)?;
                found.first().ok_or_else(|| refuse(format!("one of its replies has no `{}`", paths[0])))?;
            }
            for list in found {
                serde_json::Deserializer::from_str(list)
                    .deserialize_seq(Items(&mut add))
                    .map_err(|error| refuse(cause(&error)))?;
            }
        }
        Ok(Document { text, rows })
    }

    pub fn row(&self, index: usize) -> &str {
        &self.text[self.rows[index].start as usize..self.rows[index].end as usize]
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
