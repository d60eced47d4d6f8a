//! Folds one row at a time for quotes. Each row is a usage of its own, and only the plans are kept between
//! rows.

use super::fold::Folder;
use super::route::Role;
use super::{Activity, Cell, Series, Verdict};
use crate::engine::batch::Batch;

pub struct Single {
    /// The index of the row's plan, which is the same for rows that go into the same series.
    pub plan: usize,
    pub cells: Vec<Cell>,
    pub activity: Activity,
}

impl Folder<'_> {
    /// The readings of a batch's only row. `None` unless the row is used, needs no cutting and has a reusable
    /// plan.
    pub fn fold_single(&mut self, batch: &Batch) -> Option<Single> {
        if batch.skipped != [false]
            || self.job.tariff.schema.resource.is_some()
            || self.needs_cutting(batch, 0)
        {
            return None;
        }
        let (shape, role) = (self.shapes.of_rows(batch)[0], Role::whole(batch.end(0).is_some()));
        let verdict = self.fold_row(batch, 0, shape, role, None);
        let cells = self.readings.take(batch.accounts[0]);
        let account = self.accounts.get(batch.accounts[0] as usize)?.as_ref()?;
        let plan = *self.planned.get(&(shape, account.stage?, role))?.as_ref().ok()?;
        let earliest = batch.starts[0];
        let is_plain = verdict == Ok(Verdict::Used) && self.spoilt.0.is_empty();
        is_plain.then_some(Single {
            plan,
            cells,
            activity: Activity { active: account.piece.period, earliest },
        })
    }

    /// The series that a plan fills, sorted, and the number that this folder's cells have for each.
    pub fn series_of(&self, plan: usize) -> (Vec<Series>, Vec<u32>) {
        let is_own = |number: u32| self.plans[plan].targets.iter().any(|target| target.series == number);
        let mut own: Vec<(Series, u32)> = self
            .series
            .iter()
            .filter(|(_, number)| is_own(**number))
            .map(|(series, number)| (series.clone(), *number))
            .collect();
        own.sort_unstable();
        own.into_iter().unzip()
    }
}
