//! Finds rows that seem to be the total of other rows, but have a time and so are billed like usage.

use std::collections::BTreeMap;

use super::scheduler::BlockTask;
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{normalize_name, quote};
use crate::base::time::WrittenSpan;
use crate::driver::RatingPlan;
use crate::engine::batch::{self, Batch, Column, Faults, RowId};
use crate::input::{Cells, Locator, RowSyntax, dated_total_warning, is_total, json_total};
use crate::lang::schema::{FieldType, Slot};

/// A total follows the rows that it adds up, so unread columns are searched only in this many rows at the end
/// of each block.
const LAST_ROWS: usize = 4;

#[derive(Default)]
pub struct DatedTotals {
    /// For each source, the first row with a word such as `Total`, with the title of that column and the
    /// word.
    labelled: BTreeMap<usize, (RowId, String, String)>,
    /// For each source and class of length (up to 6, 27 or 32 days, or more), the first row whose time is
    /// that long. With the row comes its cell, if that names a period such as a month.
    lengths: BTreeMap<(usize, usize), (RowId, Option<String>)>,
    /// How many codes of the dictionary have been checked, and those among them whose text means a total.
    words: (usize, Vec<batch::DictionaryCode>),
}

/// Stores `value` unless the key has a lower one. Values start with a row, so the earliest row wins.
fn keep_first<K: Ord, V: Ord>(map: &mut BTreeMap<K, V>, key: K, value: V) {
    if map.get(&key).is_none_or(|known| value < *known) {
        map.insert(key, value);
    }
}

impl DatedTotals {
    pub fn add(&mut self, row: RowId, title: &str, word: &str) {
        keep_first(&mut self.labelled, row.source(), (row, title.into(), word.into()));
    }

    /// Checks a batch. All batches must come from one tariff on one thread, so that they share a dictionary.
    pub fn watch<C: Cells>(&mut self, plan: &RatingPlan, task: &BlockTask, cells: &C, batch: &Batch) {
        self.watch_words(plan, task, batch);
        self.watch_lengths(task, cells, batch);
        let (watch, last) = (&task.watch, cells.len().saturating_sub(LAST_ROWS)..cells.len());
        for row in last.filter(|row| !batch.skipped[*row] && !watch.labels.is_empty()) {
            let found = match &task.opened.format.style {
                RowSyntax::Json(..) => json_total(&cells.text(row), &watch.titles, &watch.labels),
                _ => watch.total_in(cells, row),
            };
            found.into_iter().for_each(|(at, word)| self.add(batch.rows[row], &watch.titles[at], &word));
        }
    }

    /// Records how long the rows' times are. A month among days, or a quarter among months, is likely to be
    /// their total.
    fn watch_lengths<C: Cells>(&mut self, task: &BlockTask, cells: &C, batch: &Batch) {
        const DAY: i64 = 86_400_000_000_000;
        let Some(column) = task.opened.screen.time.filter(|_| !task.opened.layouts[0].0.feeds(Slot::End))
        else {
            return;
        };
        let mut seen = [false; 4];
        for row in (0..batch.len()).filter(|row| !batch.skipped[*row]).take(batch.ends.len().max(1)) {
            let is_longer =
                |days: &&i64| batch.end(row).is_some_and(|end| end > batch.starts[row].after(**days * DAY));
            let kind = [6, 27, 32].iter().filter(is_longer).count();
            if !std::mem::replace(&mut seen[kind], true) {
                let cell =
                    (kind > 0).then(|| String::from_utf8_lossy(cells.cell(row, column)).trim().to_owned());
                let cell = cell.filter(|own| WrittenSpan::parse(own).is_ok_and(|own| own.is_named()));
                keep_first(&mut self.lengths, (task.opened.index, kind), (batch.rows[row], cell));
            }
        }
    }

    /// Finds words such as `Total` among accounts and free texts. Each distinct word is checked only once.
    fn watch_words(&mut self, RatingPlan { job, .. }: &RatingPlan, task: &BlockTask, batch: &Batch) {
        let (schema, dictionary, (layout, reshape)) =
            (&job.tariff.schema, &batch.dictionary, &task.opened.layouts[0]);
        let is_whole = |name: &str| {
            name.len() < 16
                && name.contains(['l', 'L'])
                && ["all", "allaccounts"].contains(&normalize_name(name).as_str())
        };
        let new = (std::mem::replace(&mut self.words.0, dictionary.size())..dictionary.size())
            .map(|own| own as batch::DictionaryCode);
        self.words.1.extend(new.filter(|code| {
            dictionary.name(*code).is_some_and(|name| {
                // An account that has a contract is a customer, whatever it is called.
                (is_total(name.as_bytes()) || is_whole(&name))
                    && !job.contracts.accounts().any(|own| *own == name)
            })
        }));
        let has_totals = !self.words.1.is_empty();
        for binding in
            layout.bindings.iter().filter(|own| has_totals && !task.watch.uniform.contains(&own.column))
        {
            let codes = match binding.slot {
                Slot::Account => &batch.accounts,
                Slot::Field(id) => match (&schema.fields[id].ty, &batch.columns[id]) {
                    (FieldType::Text, Column::Codes(codes)) => codes,
                    _ => continue,
                },
                _ => continue,
            };
            // `All` is a common value of a text field, so it means a total only as the name of an account.
            let says_total = |code: batch::DictionaryCode| {
                self.words.1.binary_search(&code).is_ok()
                    && (binding.slot == Slot::Account
                        || dictionary.name(code).is_some_and(|name| !name.eq_ignore_ascii_case("all")))
            };
            if let Some(row) = (0..batch.len()).find(|row| !batch.skipped[*row] && says_total(codes[*row])) {
                let word = dictionary.name(codes[row]).unwrap_or_default();
                self.add(batch.rows[row], &reshape.titles[binding.column], &word);
            }
        }
    }

    pub fn absorb(&mut self, other: DatedTotals) {
        other.labelled.into_iter().for_each(|(key, first)| keep_first(&mut self.labelled, key, first));
        other.lengths.into_iter().for_each(|(key, first)| keep_first(&mut self.lengths, key, first));
    }

    /// The warnings for all sources. `is_skipped` says whether a row belongs to a footer, and so is not
    /// billed.
    pub fn warnings(&self, locator: &Locator, is_skipped: impl Fn(RowId) -> bool) -> Vec<Diagnostic> {
        let labelled = self.labelled.values().filter(|own| !is_skipped(own.0)).map(|(row, title, word)| {
            let help = format!("if it is a total, leave it out with `--where '{title}!={word}'`");
            dated_total_warning(&locator.cite(*row), word).with_help(help)
        });
        let lengths: Vec<_> = self.lengths.values().collect();
        let longer = lengths.chunk_by(|a, b| a.0.source() == b.0.source()).filter_map(|own| {
            let [_, .., (row, Some(cell))] = own else { return None };
            let place = locator.cite(*row);
            let message =
                format!("the row at {place} is for all of {}, and other rows are for less", quote(cell));
            let help = format!("if it is their total, leave it out with `--where 'time!={cell}'`");
            Some(Diagnostic::new(Code::DoubtfulFile, message).with_help(help))
        });
        labelled.chain(longer).take(Faults::MAX_SHOWN).collect()
    }
}
