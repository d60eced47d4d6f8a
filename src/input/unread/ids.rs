//! Finds repeats in an unread column of event ids, since a row that was delivered twice would be billed twice.

use hashbrown::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::titles::{UnreadKind, words};
use super::{Interpretation, SuspectColumn, filled};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{is_in_word_list, quote};
use crate::engine::batch::RowId;
use crate::input::Cells;
use crate::lang::schema::Binding;

pub(super) fn is_uuid(text: &str) -> bool {
    text.len() == 36 && text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
}

/// The columns that must also match for two rows with one id to be duplicates. Each comes with whether its value is
/// compared, or only whether it has one.
///
/// For an `UnreadKind::EventId`, times and numbers are not compared, since a second delivery may have a new
/// time. The rows for several metrics of one event still differ, in a word or in which numbers they have.
fn key_columns(interpretation: &Interpretation, kind: UnreadKind) -> Vec<(usize, bool)> {
    let origins = interpretation.reshape.origins();
    let own = |binding: &Binding| {
        let is_number = binding.slot.is_number(interpretation.schema);
        Some((
            origins[binding.column]?,
            kind == UnreadKind::OtherId || !(is_number || binding.slot.is_time()),
        ))
    };
    let parts = interpretation
        .reshape
        .columns()
        .filter(|_| kind == UnreadKind::OtherId)
        .chain(interpretation.reshape.metric_column());
    // Sorted by slot, since two files may order their columns differently.
    let mut bindings: Vec<&Binding> = interpretation.layout.bindings.iter().collect();
    bindings.sort_by_key(|own| own.slot);
    bindings.into_iter().filter_map(own).chain(parts.map(|column| (column, true))).collect()
}

/// A hash of a row's id and its key columns.
fn key<C: Cells + ?Sized>(cells: &C, row: usize, id: &[u8], columns: &[(usize, bool)]) -> u64 {
    columns.iter().fold(xxh3_64_with_seed(id, 0), |seed, (column, counts)| {
        let cell = filled(cells, row, *column);
        xxh3_64_with_seed(if *counts { cell } else { &b"1"[..cell.len().min(1)] }, seed)
    })
}

/// The column among `ids` that most likely identifies events: one named after events, or else the one with the most
/// distinct values.
pub(super) fn likeliest(
    interpretation: &Interpretation,
    ids: &[SuspectColumn],
    sample: &dyn Cells,
) -> Option<SuspectColumn> {
    let rank = |own: &SuspectColumn| {
        let (columns, mut rows) =
            (key_columns(interpretation, UnreadKind::OtherId), HashMap::<_, HashSet<_>>::new());
        for (row, id) in (0..sample.len()).map(|row| (row, filled(sample, row, own.column))) {
            rows.entry(id).or_default().insert(key(sample, row, id, &columns));
        }
        rows.remove(&b""[..]);
        // An id that many different rows share identifies something that lasts, such as a job.
        let different: usize = rows.values().map(HashSet::len).sum();
        let is_shared = match own.kind {
            UnreadKind::EventId => different > 10 * rows.len(),
            _ => rows.is_empty() || 10 * different > 11 * rows.len(),
        };
        let is_first = words(&interpretation.titles[own.column])
            .iter()
            .any(|own| is_in_word_list(own, "event eventid idempotency"));
        (!is_shared).then_some((is_first && !rows.is_empty(), rows.len(), own.kind == UnreadKind::EventId))
    };
    ids.iter()
        .rev()
        .filter_map(|own| Some((rank(own)?, own)))
        .max_by_key(|(rank, _)| *rank)
        .map(|(_, own)| *own)
}

/// A hash of each row that has an id, with that row.
#[derive(Default)]
pub struct EventIds(Vec<(u64, RowId)>);

impl EventIds {
    /// No more rows than this are compared in one rating, which bounds the memory.
    pub const MAX_ROWS: usize = 1_000_000;

    pub fn add<C: Cells>(
        &mut self,
        interpretation: &Interpretation,
        id: &SuspectColumn,
        cells: &C,
        (rows, skipped): (&[RowId], &[bool]),
    ) {
        let columns = key_columns(interpretation, id.kind);
        for row in (0..cells.len()).filter(|row| !skipped[*row]) {
            let own = filled(cells, row, id.column);
            self.0.extend((!own.is_empty()).then(|| (key(cells, row, own, &columns), rows[row])));
        }
    }

    pub fn merge(&mut self, other: EventIds) {
        self.0.extend(other.0);
    }

    /// The first row that repeats an id, and the row that it repeats.
    pub fn first_repeat(mut self) -> Option<(RowId, RowId)> {
        self.0.sort_unstable();
        self.0.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| (pair[1].1, pair[0].1)).min()
    }

    /// The warning for an unread column of ids. `finding` says what is known of its repeats.
    pub fn warning(title: &str, finding: &str, is_usage: bool) -> Diagnostic {
        let help = match is_usage {
            true => format!(
                "count each id once with `--map 'id={title}'`, or say that rows have none with `--map id=`"
            ),
            false => "call the column `id`, and each id counts once".into(),
        };
        Diagnostic::new(
            Code::UnknownColumn,
            format!("the column {} is not read, and {finding}", quote(title)),
        )
        .with_help(help)
    }
}
