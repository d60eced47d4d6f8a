//! Takes in the results of metering that a SQL query has done, and prepares them for pricing.

use super::fold::Folder;
use super::fold_summary::{Summary, Totalled};
use super::{Metered, Metering, Verdict};
use crate::base::diag::Code;
use crate::engine::Job;
use crate::engine::batch::{Batch, Column, Faults, RowId};
use crate::lang::ir::{AggregateSpec, Fingerprint};
use crate::lang::schema::Fault;

/// A fold that the query has finished. Its result comes in parts that add up.
#[derive(Debug)]
pub struct Prefolded {
    /// The path of groups and reaches that leads to the fold (`None` for any path), and the fold's
    /// fingerprint.
    pub site: (Option<Fingerprint>, Fingerprint),
    /// The feed of the meter inside the fold.
    pub feed: AggregateSpec,
    /// Whether the result is one sum divided by another, as a mean is.
    pub is_quotient: bool,
}

impl Prefolded {
    /// The groupings under which the parts of a fold are filed: one for the sum, and one for the divisor.
    pub fn sides(site: (Option<Fingerprint>, Fingerprint), feed: &AggregateSpec) -> [Fingerprint; 2] {
        [0, 1].map(|side| Fingerprint::of(&(site, feed.id(), side)))
    }
}

pub struct Summaries<'j> {
    metering: Metering<'j>,
    totalled: Totalled,
}

impl<'j> Summaries<'j> {
    /// The rows of summaries must come with their defaults filled in.
    pub fn new(job: &'j Job<'j>) -> Summaries<'j> {
        Summaries {
            metering: Metering { folder: Folder::new(job, false), ..Metering::new(job) },
            totalled: Totalled::new(),
        }
    }

    pub fn add(&mut self, summary: &Summary) -> Result<Verdict, Fault> {
        let metering = &mut self.metering;
        for (carried, column) in metering.carried.iter_mut().zip(&summary.batch.columns) {
            *carried |= matches!(column, Column::Numbers(numbers) if numbers.has_any());
        }
        metering.has_spans |= summary.role.has_span || metering.job.tariff.schema.resource.is_some();
        let unknown = || Fault::new(Code::BadRow, "this row cannot be rated", "check its values");
        let verdict = metering.folder.fold_summary(summary, &mut self.totalled);
        verdict.map_err(|refusal| refusal.map_or_else(unknown, |(_, fault)| fault))
    }

    pub fn count(&mut self, verdict: Verdict, rows: u64, first: RowId) {
        self.metering.tally.add(verdict as usize, rows, first);
    }

    /// The readings of all summaries. `batch` has the dictionary that the summaries shared.
    pub fn finish(self, batch: Batch, prefolded: Vec<Prefolded>) -> Metered {
        Metered {
            prefolded,
            ..Metering::finish(self.metering.job, vec![(self.metering, batch)], &mut Faults::default())
        }
    }
}
