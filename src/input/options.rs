//! What the user and the tariff tell a reader about a source.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::base::diag::{Code, Diagnostic};
use crate::base::num::DecimalMark;
use crate::base::text::{quote, suggest};
use crate::base::time::DateOrder;

/// The user's choices for a file that could be read in more than one way.
#[derive(Debug, Clone, Default)]
pub struct ReadOptions {
    pub decimal: Option<DecimalMark>,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// The options were given for another file, so what this file's content shows takes precedence.
    pub are_borrowed: bool,
    /// The sheets of a workbook to read, or the lists of a JSON reply.
    pub sheets: Vec<String>,
    pub filters: Vec<WhereFilter>,
    /// Counts the bytes that have been read.
    pub progress: Option<Arc<AtomicU64>>,
}

/// One `--where` condition: `column=value`, or `column!=value` if the value is not wanted.
#[derive(Debug, Clone)]
pub struct WhereFilter {
    pub column: String,
    pub value: String,
    pub is_wanted: bool,
}

/// The words that the tariff knows. A reader finds the header row and the encoding by them.
#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    /// Whether a text is the title of a column that would be read.
    pub is_title: &'a (dyn Fn(&str) -> bool + Sync),
    /// Whether a text is a known value of some field, such as a place.
    pub is_value: &'a (dyn Fn(&str) -> bool + Sync),
}

impl Vocabulary<'_> {
    /// How many of `titles` the tariff knows.
    pub fn score<'t>(&self, titles: impl IntoIterator<Item = &'t str>) -> usize {
        let is_known = |title: &&str| {
            title.len() < 200 && !title.starts_with(|c: char| c.is_ascii_digit()) && (self.is_title)(title)
        };
        titles.into_iter().take(super::MAX_COLUMNS).map(str::trim).filter(is_known).count()
    }
}

impl ReadOptions {
    /// The options that `set` accepts.
    pub const NAMES: [&str; 5] = ["decimal", "date-order", "encoding", "sheet", "where"];

    /// Sets an option from the name and the value of its flag. Any other name than those matched here is taken for
    /// `where`.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Diagnostic> {
        let refuse = |help: String| {
            Diagnostic::new(Code::BadCall, format!("`--{name}` cannot be {}", quote(value))).with_help(help)
        };
        let word = value.to_lowercase();
        match name {
            "decimal" => {
                let found = DecimalMark::ALL
                    .into_iter()
                    .find(|mark| mark.word() == word || word.as_bytes() == [mark.byte()]);
                self.decimal = Some(found.ok_or_else(|| {
                    refuse(suggest(value, DecimalMark::ALL.map(DecimalMark::word), "it is one of"))
                })?);
            }
            "date-order" => {
                let found = DateOrder::ALL.into_iter().find(|order| order.word() == word);
                self.date_order = Some(found.ok_or_else(|| refuse("it is `dmy`, `mdy` or `ymd`".into()))?);
            }
            "encoding" => {
                let help = "name one such as `utf-8`, `windows-1252`, `gbk`, `shift-jis` or `cp949`";
                self.encoding = Some(super::encoding::named(&word).ok_or_else(|| refuse(help.into()))?);
            }
            "sheet" => {
                self.sheets.extend((!self.sheets.iter().any(|own| own == value)).then(|| value.into()))
            }
            "interval" | "stamped" => {
                return Err(Diagnostic::new(
                    Code::BadCall,
                    format!("`--{name}` is for usage, and not for a bill"),
                )
                .with_help("for the usage, put it in the file that `--usage-mapping` names"));
            }
            _ => {
                let (column, value) = value
                    .split_once('=')
                    .ok_or_else(|| refuse("write `COLUMN=VALUE` or `COLUMN!=VALUE`".into()))?;
                let (column, is_wanted) =
                    column.strip_suffix('!').map_or((column, true), |column| (column, false));
                self.filters.push(WhereFilter {
                    column: column.trim().into(),
                    value: value.trim().into(),
                    is_wanted,
                });
            }
        }
        Ok(())
    }

    /// The options for a side file, which borrows the usage's notation and encoding.
    pub fn for_side_file(&self) -> ReadOptions {
        ReadOptions { are_borrowed: true, sheets: Vec::new(), filters: Vec::new(), progress: None, ..*self }
    }
}
