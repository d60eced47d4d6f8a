//! Finds a source that repeats another in a different format, such as a CSV file beside its Parquet copy.

use std::collections::BTreeMap;
use std::mem::{Discriminant, discriminant};

use hashbrown::HashMap;

use super::scheduler::BlockTask;
use crate::base::diag::{Code, Diagnostic};
use crate::engine::batch::{Batch, RowId};
use crate::input::{Locator, RowSyntax, partitions};
use crate::lang::ir::Fingerprint;
use crate::lang::schema::Value;

const COMPARED_ROWS: usize = 64;

/// The first rows of a source, as a tariff reads them.
struct SourceStart {
    first_row: RowId,
    /// A hash of the rows' values. `None` if a match could be chance: there is only one row, all numbers are
    /// zero, or the file's path names a partition.
    values: Option<Fingerprint>,
    format: Discriminant<RowSyntax>,
    has_unread_columns: bool,
}

/// The first rows of each source, by the source's index.
#[derive(Default)]
pub struct Copies(BTreeMap<usize, SourceStart>);

pub fn copy_warning(copy: &str, original: &str) -> Diagnostic {
    Diagnostic::new(Code::DoubtfulFile, format!("`{copy}` starts with the same rows as `{original}`"))
        .with_help("both are billed: leave out a copy, or give the rows an `id`")
}

impl Copies {
    /// Records the first rows of a source. A thread gets its blocks in order, so it looks only at its first
    /// block of each source.
    pub fn watch(&mut self, task: &BlockTask, batch: &Batch) {
        let opened = &task.opened;
        let Some(first_row) = batch.rows.first().copied().filter(|_| !opened.has_ids()) else { return };
        self.0.entry(opened.index).or_insert_with(|| {
            let rows = (0..batch.len()).filter(|row| !batch.skipped[*row]).take(COMPARED_ROWS);
            let read = |row: usize| {
                let values: Vec<_> = (0..batch.columns.len()).map(|field| batch.value(field, row)).collect();
                (batch.starts[row], batch.end(row), batch.account(row), values)
            };
            let rows: Vec<_> = rows.map(read).collect();
            let mut values = rows.iter().flat_map(|(.., values)| values).flatten();
            let is_distinctive = rows.len() > 1
                && values.any(|value| matches!(value, Value::Number(number) if !number.is_zero()))
                && partitions(&opened.format.name).is_empty();
            SourceStart {
                first_row,
                values: is_distinctive.then(|| Fingerprint::of(&rows)),
                format: discriminant(&opened.format.style),
                has_unread_columns: !task.watch.labels.is_empty(),
            }
        });
    }

    pub fn absorb(&mut self, other: Copies) {
        for (source, start) in other.0 {
            if self.0.get(&source).is_none_or(|known| start.first_row < known.first_row) {
                self.0.insert(source, start);
            }
        }
    }

    /// Warns of each source that starts like an earlier one. Two files of one format may differ only in a
    /// column that is not read, such as a host, so a file with such columns is taken for a copy only of a
    /// file in another format.
    pub fn warnings(&self, locator: &Locator) -> Vec<Diagnostic> {
        let mut seen = HashMap::new();
        let warn = |(source, start): (&usize, &SourceStart)| {
            let earlier = seen.insert(start.values?, *source)?;
            (self.0[&earlier].format != start.format || !start.has_unread_columns)
                .then(|| copy_warning(&locator.sources[*source].name, &locator.sources[earlier].name))
        };
        self.0.iter().filter_map(warn).collect()
    }
}
