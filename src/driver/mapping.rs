//! Reads a mapping file, which stores the flags for reading one kind of export. Users keep such files, so
//! every release must read this form.

use std::io::Read;

use super::Request;
use super::flags::{INTERVAL_FLAGS, interval};
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::text::{normalize_name, quote, suggest};
use crate::input::{ReadOptions, documents};

impl Request<'_> {
    /// Adds the flags of a mapping file, each of whose lines is a flag without its dashes and then its value.
    /// A flag that the request already has wins over the file's.
    pub fn add_mapping(&mut self, name: &str, reader: impl Read) -> Result<(), Diagnostic> {
        let (text, mut hints) = (documents::read_all(name.into(), reader)?.text, Vec::new());
        let given = [self.renames.clone(), self.defaults.clone()];
        for (number, line) in (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with('#'))
        {
            let (flag, value) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
            let (flag, value) = (flag.trim_start_matches('-'), value.trim());
            let value = ['\'', '"']
                .iter()
                .find_map(|mark| value.strip_prefix(*mark)?.strip_suffix(*mark))
                .unwrap_or(value);
            let point = |error: Diagnostic| {
                error.with_excerpt(Excerpt::of_line(name, number, line, 0..line.len(), ""))
            };
            let refuse = |message: String, help: String| {
                point(Diagnostic::new(Code::BadCall, message).with_help(help))
            };
            match flag {
                "map" | "default" => {
                    let (field, text) = value.split_once('=').ok_or_else(|| {
                        refuse(
                            format!("`{flag}` needs a field and a value"),
                            format!("write `{flag} FIELD=...`"),
                        )
                    })?;
                    let (own, given) = if flag == "map" {
                        (&mut self.renames, &given[0])
                    } else {
                        (&mut self.defaults, &given[1])
                    };
                    own.extend(
                        given
                            .iter()
                            .all(|(other, _)| normalize_name(other) != normalize_name(field))
                            .then(|| (field.trim().into(), text.trim().into())),
                    );
                }
                "timezone" => _ = self.timezone.get_or_insert_with(|| value.into()),
                _ if ReadOptions::NAMES.contains(&flag) || INTERVAL_FLAGS.contains(&flag) => {
                    let checked = match flag {
                        "interval" => interval(Some(value), None).map(drop),
                        // `interval` may come on a later line, so any length serves to check this value.
                        "stamped" => interval(Some("1 h"), Some(value)).map(drop),
                        _ => ReadOptions::default().set(flag, value),
                    };
                    checked.map_err(point)?;
                    let is_replaced = flag != "where" && self.hints.iter().any(|(own, _)| own == flag);
                    hints.extend((!is_replaced).then(|| (flag.to_owned(), value.to_owned())));
                }
                _ => {
                    let help = suggest(
                        flag,
                        ["map", "default", "timezone"]
                            .into_iter()
                            .chain(ReadOptions::NAMES)
                            .chain(INTERVAL_FLAGS),
                        "a line starts with",
                    );
                    return Err(refuse(format!("a mapping has no {}", quote(flag)), help));
                }
            }
        }
        self.hints.extend(hints);
        Ok(())
    }
}
