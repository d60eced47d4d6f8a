//! Rates many rows, each as if it were the only usage.
//!
//! The first row of each shape (see `engine::meter`) goes through a full run, and so does any row that may
//! get a diagnostic. Once a full run has passed without a warning, later rows of that shape are only decoded
//! and handed to `Quotes`, which skips the pipeline and its checks.

use std::sync::Arc;

use rust_decimal::Decimal;

use super::pipeline::{ColumnBinder, OpenedSource, SourceOpener};
use super::rate::rate_one;
use super::{RatingPlan, Source};
use crate::base::diag::{Code, Diagnostic, Error, Severity};
use crate::engine::Quotes;
use crate::engine::batch::{Batch, Faults};
use crate::input::{Decoder, Table, TableCell, TableRow, Vocabulary};

/// After this many full runs or distinct values the cache is emptied, so that a long-lived quoter's memory
/// stays bounded.
const MAX_CACHED: usize = 1 << 14;

/// What the fast path keeps from one row to the next.
struct QuoteCache<'j> {
    decoder: Decoder<'j>,
    batch: Batch,
    quotes: Quotes<'j>,
    full_runs: usize,
}

impl<'j> QuoteCache<'j> {
    fn new(RatingPlan { job, input }: &'j RatingPlan, opened: &OpenedSource) -> QuoteCache<'j> {
        let (mut decoder, mut batch) = (Decoder::new(&job.tariff.schema, &input.zone), Batch::default());
        for (layout, reshape) in &opened.layouts {
            decoder.begin(0, Arc::clone(layout), Arc::clone(reshape), &mut batch);
        }
        QuoteCache { decoder, batch, quotes: Quotes::new(job), full_runs: 0 }
    }

    /// The total of the table's row, or `None` if the row needs a full run.
    fn total(&mut self, opened: &OpenedSource, table: &Table) -> Option<Decimal> {
        let cells = table.fitted();
        let skipped = opened.screen.classify(&cells).skipped;
        self.decoder.decode(&cells, &skipped, &mut self.batch, &mut Faults::new(false));
        self.quotes.total(&self.batch)
    }
}

self_cell::self_cell! {
    struct PlanWithCache<'t> {
        owner: RatingPlan<'t>,
        #[not_covariant]
        dependent: QuoteCache,
    }
}

pub struct RowQuoter<'t> {
    cached: PlanWithCache<'t>,
    opened: OpenedSource<'t>,
    /// The header, and the row that is being quoted.
    table: Table,
}

impl<'t> RowQuoter<'t> {
    /// A quoter for rows with the header of `table`, which has no rows.
    pub fn new(plan: RatingPlan<'t>, mut table: Table) -> Result<RowQuoter<'t>, Error> {
        let (kept, guide) = (
            Source::Table(table.clone()).retain(false)?,
            Vocabulary { is_title: &|_| true, is_value: &|_| false },
        );
        let opener = SourceOpener {
            plans: std::slice::from_ref(&plan),
            guide,
            kept: &kept,
            part: 0,
            surveys_all: false,
        };
        let (opened, ..) = opener.open(0, &mut [&mut ColumnBinder::default()])?;
        table.rows.push(TableRow::of_texts(2, [""; 0]));
        Ok(RowQuoter {
            cached: PlanWithCache::new(plan, |plan| QuoteCache::new(plan, &opened)),
            opened,
            table,
        })
    }

    /// What one row costs. A warning about the row is returned as an error.
    pub fn quote(&mut self, row: impl Iterator<Item: AsRef<str>>) -> Result<Decimal, Error> {
        let RowQuoter { cached, opened, table } = self;
        fill(&mut table.rows[0].cells, row);
        cached.with_dependent_mut(|plan, cache| {
            if cache.full_runs.max(cache.batch.dictionary.size()) > MAX_CACHED {
                *cache = QuoteCache::new(plan, opened);
            }
            if let Some(total) = cache.total(opened, table) {
                return Ok(total);
            }
            cache.full_runs += 1;
            full_run(plan, table).inspect(|_| cache.quotes.trust())
        })
    }
}

/// Overwrites `cells` with a new row, reusing the memory of their texts.
fn fill(cells: &mut Vec<TableCell>, row: impl Iterator<Item: AsRef<str>>) {
    let mut width = 0;
    for text in row {
        match cells.get_mut(width) {
            Some(TableCell::Text(own)) => text.as_ref().clone_into(own),
            _ => cells.push(TableCell::Text(text.as_ref().into())),
        }
        width += 1;
    }
    cells.truncate(width);
}

/// Rates the table like any other source. A bare total has no room for warnings, so they become errors.
fn full_run(plan: &RatingPlan, table: &Table) -> Result<Decimal, Error> {
    let rows = table.rows.iter().map(|row| TableRow::of_texts(row.line, row.texts())).collect();
    let source = Source::Table(Table { rows, ..table.clone() });
    let bill = rate_one(plan, vec![source])?;
    // A quote has one row, so warnings that the other accounts have no usage are expected.
    let is_warning = |note: &&Diagnostic| {
        note.severity() == Severity::Warning
            && ![Code::UnmatchedAccounts, Code::UnbilledFees].contains(&note.kind())
    };
    match Vec::from_iter(
        bill.diagnostics().iter().filter(is_warning).map(|own| own.clone().with_severity(Severity::Error)),
    ) {
        warnings if warnings.is_empty() => Ok(bill.total()),
        warnings => Err(Error::new(warnings)),
    }
}
