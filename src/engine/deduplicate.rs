//! Counts a row once, however often its id is repeated.

use std::sync::Arc;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use crate::base::diag::Code;
use crate::base::text::quote;
use crate::engine::batch::{Batch, Faults, RowFault, RowId, RowOrigin};
use crate::lang::ir::Fingerprint;
use crate::lang::schema::{Fault, Schema, Slot};

/// The ids met so far. Batches must come in the order of the input, so that the first row of an id is the one
/// kept.
#[derive(Debug, Default)]
pub struct Deduplicator {
    /// By a 128-bit hash of the account and the id: a hash of the first row's values, and that row.
    seen: HashMap<Fingerprint, (Fingerprint, RowId)>,
    /// How many rows repeated an earlier row's id and content.
    pub duplicates: u64,
}

impl Deduplicator {
    /// Marks the rows whose id was seen before as skipped. Such a row is a fault if its content differs from
    /// the first one's.
    pub fn skip_repeats(
        &mut self,
        schema: &Schema,
        batch: &mut Batch,
        text: &dyn Fn(usize) -> Arc<str>,
        faults: &mut Faults,
    ) {
        for row in 0..batch.ids.len() {
            let Some(id) = batch.ids[row].as_ref().filter(|_| !batch.skipped[row]) else { continue };
            // In a change log an empty cell keeps the old value, which is not the same as the default.
            let is_change = schema.resource.is_some() && batch.end(row).is_none();
            let values = schema.fields.iter().enumerate();
            let values = values.map(|(field, spec)| {
                batch.value(field, row).or_else(|| spec.default.clone().filter(|_| !is_change))
            });
            let content = Fingerprint::of(&(batch.starts[row], batch.end(row), values.collect::<Vec<_>>()));
            match self.seen.entry(Fingerprint::of(&(batch.account(row), id))) {
                Entry::Vacant(entry) => {
                    entry.insert((content, batch.rows[row]));
                    continue;
                }
                Entry::Occupied(first) if first.get().0 == content => self.duplicates += 1,
                Entry::Occupied(first) => {
                    let message =
                        format!("two rows with the id {} differ", quote(&String::from_utf8_lossy(id)));
                    let fault = Fault::new(
                        Code::Conflict,
                        message,
                        "an id names one event; if this column names something else, rename it",
                    );
                    let origin = RowOrigin { row: batch.rows[row], text: text(row) };
                    faults.push(RowFault { origin, slot: Some(Slot::Id), fault, other: Some(first.get().1) });
                }
            }
            batch.skipped[row] = true;
        }
    }
}
