//! The fast path of quotes: prices a single row without the checks of a full run.
//!
//! That is done only if the row's plan (see `meter`) is *trusted*: a full run has had no warning for an
//! earlier row with the same plan.

use hashbrown::HashMap;
use rust_decimal::Decimal;

use super::pricing::{Member, Pricing};
use super::{diagnostics, line};
use crate::base::time::Period;
use crate::engine::Job;
use crate::engine::batch::Batch;
use crate::engine::meter::{Folder, Metered, Unmerged};
use crate::engine::packed_lines::Packer;

pub struct Quotes<'j> {
    job: &'j Job<'j>,
    folder: Folder<'j>,
    packer: Packer,
    /// For each trusted plan: the metering result that pricing needs, and the folder's number for each of its
    /// series.
    trusted: HashMap<usize, (Metered, Vec<u32>)>,
    last_plan: Option<usize>,
}

impl<'j> Quotes<'j> {
    pub fn new(job: &'j Job<'j>) -> Quotes<'j> {
        let (packer, trusted, last_plan) = Default::default();
        Quotes { job, folder: Folder::new(job, true), packer, trusted, last_plan }
    }

    /// The total of a batch's only row, or `None` if the row needs a full run.
    pub fn total(&mut self, batch: &Batch) -> Option<Decimal> {
        self.last_plan = None;
        let mut single =
            self.folder.fold_single(batch).filter(|_| !self.job.tariff.requirements.pools_accounts)?;
        self.last_plan = Some(single.plan);
        let (metered, numbers) = self.trusted.get_mut(&single.plan)?;
        for cell in &mut single.cells {
            cell.series = numbers.iter().position(|number| *number == cell.series)? as u32;
        }
        let (name, mut cells) = (batch.account(0), Unmerged::default());
        if diagnostics::is_doubtful(self.job, &name) {
            return None;
        }
        cells.add(single.cells, Vec::new());
        metered.accounts.clear();
        metered.accounts.push((name.clone(), single.activity));
        let member = Member { name, rank: Some(0), cells, slice: Period::ALWAYS };
        let priced = Pricing::run(
            self.job,
            &|_| String::new(),
            metered,
            &mut [member],
            Unmerged::default(),
            &mut self.packer,
        )
        .ok()?;
        line::amount(self.job.tariff, &priced.total)
            .filter(|_| priced.errors.is_empty() && priced.unmeasured.is_empty() && priced.lost.is_none())
    }

    /// Marks the plan of the row that `total` saw last as trusted, after a full run had no warning for that
    /// row.
    pub fn trust(&mut self) {
        if let Some(plan) = self.last_plan.take() {
            self.trusted.entry(plan).or_insert_with(|| {
                let (series, numbers) = self.folder.series_of(plan);
                (Metered { series, ..Metered::default() }, numbers)
            });
        }
    }
}
