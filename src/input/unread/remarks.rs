//! Checks text above the header or below the last row, which may state a unit, a currency or a zone.

use super::Interpretation;
use super::conflicts::{Agreement, is_currency, is_zone};
use super::titles::{UnreadKind, is_lookalike, kind_of};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{is_in_word_list, normalize_name, quote};
use crate::base::units::currency::CENTS;
use crate::input::Cells;

/// A remark is compared with at most this many first rows.
const MAX_ROWS: usize = 32;
const MAX_WORDS: usize = 200;

impl Interpretation<'_> {
    /// A warning if a remark, given as its cells, conflicts with how the first rows are read.
    pub fn judge_remark(&self, remark: &[String], cells: &dyn Cells) -> Option<Diagnostic> {
        let statements = self.statements(remark);
        let rows: Vec<_> = (0..cells.len().min(MAX_ROWS))
            .filter(|_| !statements.is_empty())
            .map(|row| self.row(cells, row))
            .collect();
        statements.iter().filter(|(kind, ..)| self.could_matter(kind.0)).find_map(|(kind, context, value)| {
            let mut agreements =
                rows.iter().map(|row| self.agreement(*kind, &format!(" {context}"), value, row));
            let Agreement::Conflicts { how, help } =
                agreements.find(|own| matches!(own, Agreement::Conflicts { .. }))?
            else {
                return None;
            };
            let message = format!("{} stands outside the table and is not read: {how}", quote(value));
            Some(Diagnostic::new(Code::DoubtfulFile, message).with_help(help))
        })
    }

    /// The units, currencies and zones that a remark states. Each comes as its kind with whether a label
    /// confirms that kind, its context, and the word itself.
    ///
    /// A remark is free text, so each word is judged by its neighbours. The three words before it may be a
    /// label, such as `Unit:`. A word next to a figure belongs to a quantity or a time, and is skipped unless
    /// it has a label. A currency or a unit of time counts only if something sets it off: a label, brackets,
    /// a leading `in`, or a row that has only single words.
    fn statements(&self, remark: &[String]) -> Vec<((UnreadKind, bool), String, String)> {
        let is_separator = |c: char| c.is_whitespace() || ",;|=\"()[]（）：".contains(c);
        let mut words: Vec<(usize, &str)> = Vec::new();
        for (column, cell) in remark.iter().enumerate() {
            for word in cell.split(is_separator).map(|word| word.trim_matches(['.', '*', '\''])) {
                // `Unit:MB` is two words, and `UTC+05:30` is one.
                let parts = word.split_once(':').filter(|(label, _)| label.ends_with(char::is_alphabetic));
                let parts = parts.map_or([word, ""], |(label, value)| [label, value]);
                words.extend(parts.into_iter().filter(|own| !own.is_empty()).map(|own| (column, own)));
            }
        }
        words.truncate(MAX_WORDS);
        let is_units_row =
            remark.iter().filter(|own| !own.is_empty()).all(|own| !own.trim_end().contains([' ', ':']))
                && !words.iter().any(|(_, word)| is_lookalike(word));
        let is_figure =
            |word: &str| word.starts_with(|c: char| c.is_ascii_digit()) || is_in_word_list(word, "AM PM");
        let statement = |(at, (column, word)): (usize, &(usize, &str))| {
            let before: Vec<&str> = words[at.saturating_sub(3)..at].iter().map(|own| own.1).collect();
            let (previous, next) = (before.last().copied().unwrap_or_default(), words.get(at + 1));
            let label = kind_of(&before.join(" "))
                .filter(|_| !is_in_word_list(&normalize_name(word), "of measure is are in"));
            let is_set_off = is_units_row
                || label == Some(UnreadKind::Unit)
                || is_in_word_list(&normalize_name(previous), "in en em")
                || ["(", "["].iter().any(|open| remark[*column].contains(&format!("{open}{word}")));
            // `500 GB` is a quantity, and `10:00 UTC` is when the file was made.
            let is_in_phrase =
                is_figure(previous) || next.is_some_and(|own| own.0 == *column && is_figure(own.1));
            let is_time = self
                .schema
                .fields
                .iter()
                .filter_map(|own| own.number())
                .any(|own| own.unit.dimension().is_time() && own.header_unit(word, "").is_ok());
            let kind = match () {
                () if is_set_off
                    && is_in_word_list(&normalize_name(word), "thousands millions billions 000s 000") =>
                {
                    (UnreadKind::Unit, true)
                }
                () if is_set_off && is_in_word_list(&normalize_name(word), CENTS) && self.has_money() => {
                    (UnreadKind::Unit, true)
                }
                () if is_in_phrase && label.is_none() => return None,
                () if is_zone(word) => (UnreadKind::Zone, false),
                () if label == Some(UnreadKind::Zone) && kind_of(&format!("{previous} {word}")) != label => {
                    (UnreadKind::Zone, true)
                }
                () if is_currency(word) && (is_set_off || label == Some(UnreadKind::Currency)) => {
                    (UnreadKind::Currency, false)
                }
                () if self.is_unit(word) && (is_set_off || !(is_time || is_lookalike(previous))) => {
                    (UnreadKind::Unit, false)
                }
                () => return None,
            };
            let above = self.titles.get(*column).filter(|_| is_units_row).cloned();
            Some((kind, above.unwrap_or_else(|| before.join(" ")), (*word).to_owned()))
        };
        words.iter().enumerate().filter_map(statement).collect()
    }
}
