//! Checks a sample of each source for signs that it is misread, and decides which unread columns the workers
//! must watch.

use std::sync::Arc;

use hashbrown::HashMap;

use super::open::OpenedSource;
use super::repeated_hour::depends_on_hour;
use crate::base::diag::{Code, Diagnostic};
use crate::base::time::Period;
use crate::driver::RatingPlan;
use crate::input::{
    BlockParser, BlockReader, CellGrid, CellVisitor, Cells, Interpretation, RowBlock, RowClassifier,
    RowSyntax, SourceInfo, SuspectColumns, TableRow, UnreadKind, Vocabulary, copy_row, is_total,
};
use crate::lang::schema::{FieldType, Slot};

/// A sample ends after this many rows or after `SAMPLED_BLOCKS` blocks, whichever comes first.
const SAMPLED_ROWS: usize = 4096;
const SAMPLED_BLOCKS: usize = 8;
/// How many rows of a sample are kept in `WatchList::first_rows`.
const KEPT_ROWS: usize = 32;

/// After this many sources with one header, further ones reuse the last `WatchList`, unless they have
/// remarks: text outside their table, such as a title.
const SAMPLED_SOURCES: usize = 16;

/// The columns of a source that the workers check, beside decoding its rows.
#[derive(Default)]
pub struct WatchList {
    pub titles: Vec<String>,
    /// For each tariff, the unread columns that may change what the rows mean.
    pub suspects: Vec<SuspectColumns>,
    /// For each column, whether it must be parsed while unread ids are still compared.
    pub needed_with_ids: Vec<bool>,
    /// The columns that some tariff reads as numbers.
    pub numbers: Vec<usize>,
    /// The unread columns in which a word such as `Total` would mark a row as a total.
    pub labels: Vec<usize>,
    /// The columns in which every sampled row has such a word. There it names a statistic, such as `Sum`, and
    /// marks no total.
    pub uniform: Vec<usize>,
    /// The first rows of the source, against which the remarks in its footer are checked.
    pub first_rows: CellGrid,
}

/// What the sample of one source has shown.
pub struct Sampled {
    pub watch: Arc<WatchList>,
    /// The warnings for each tariff.
    pub notes: Vec<Vec<Diagnostic>>,
    /// The line of the first row that is labelled as a total, with the column and the text of that label.
    pub total: Option<(u64, usize, String)>,
}

#[derive(Default)]
pub struct Sampler {
    /// For each header, how many sources had it, and the watch list of the last one that was sampled.
    known: HashMap<Vec<String>, (usize, Arc<WatchList>)>,
}

/// Copies the rows that the classifier takes for usage into the grid. The number is the count of columns.
struct SampleCollector<'a>(&'a RowClassifier, usize, CellGrid);

impl CellVisitor for SampleCollector<'_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let skipped = self.0.classify(cells).skipped;
        let rows = (0..cells.len()).filter(|row| skipped.binary_search(row).is_err());
        rows.take(SAMPLED_ROWS - self.2.len()).for_each(|row| copy_row(cells, row, self.1, &mut self.2));
        false
    }
}

/// How the plan at `plan_index` reads a source, in the form that the checks of `input` take.
pub fn reading<'a>(
    RatingPlan { job, input }: &'a RatingPlan,
    opened: &'a OpenedSource,
    plan_index: usize,
    titles: &'a [String],
) -> Interpretation<'a> {
    let (layout, reshape) = &opened.layouts[plan_index];
    let (schema, currency) = (&job.tariff.schema, &job.tariff.currency);
    Interpretation { schema, layout, reshape, titles, zone: &input.zone, currency, is_usage: true }
}

/// Whether prices depend on the band of time that a row's own stamp falls in. A row of a resource holds until
/// the next one, so its stamp picks no band.
fn prices_by_band(RatingPlan { job, .. }: &RatingPlan) -> bool {
    !job.tariff.requirements.times.is_empty() && job.tariff.schema.resource.is_none()
}

/// Whether the sample's times must be checked, because a wrong stamp would change the bill.
fn checks_times(plan: &RatingPlan) -> bool {
    prices_by_band(plan) || plan.input.mapping.interval.is_some()
}

/// Copies the first rows, with the needed columns and those among `wanted` that can be parsed.
fn sample(opened: &OpenedSource, blocks: &[&RowBlock], wanted: &[usize], guide: Vocabulary) -> CellGrid {
    let width = opened.needed.len();
    let copy = |wanted: &[usize], base: &[bool]| {
        let (mut needed, mut collector) =
            (base.to_vec(), SampleCollector(&opened.screen, width, CellGrid::default()));
        wanted.iter().for_each(|column| needed[*column] = true);
        let mut parser = BlockParser::default();
        for block in blocks {
            if collector.2.len() < SAMPLED_ROWS
                && parser.parse(&opened.format, block, &needed, guide, &mut collector).is_err()
            {
                return Some(collector.2).filter(|own| own.len() > 0);
            }
        }
        Some(collector.2)
    };
    // Some Parquet columns, such as lists, cannot be parsed, so after a failure each column is tried alone.
    // An error in a block is reported when a worker parses that block.
    copy(wanted, &opened.needed)
        .or_else(|| {
            let none = vec![false; width];
            let readable: Vec<usize> =
                wanted.iter().copied().filter(|own| copy(&[*own], &none).is_some()).collect();
            copy(&readable, &opened.needed)
        })
        .unwrap_or_default()
}

/// Warns of a remark outside the table that contradicts how the rows are read, or says that rows are missing.
fn remark_warnings(
    reading: &Interpretation,
    info: &SourceInfo,
    remarks: &[TableRow],
    sample: &CellGrid,
) -> Vec<Diagnostic> {
    let contradiction =
        |row: &TableRow| Some(info.point_remark(reading.judge_remark(&row.texts(), sample)?, row));
    let incomplete =
        remarks.iter().find(|row| crate::input::says_partial(&row.texts().join(" "))).map(|row| {
            let warning = Diagnostic::new(Code::DoubtfulFile, "this says that rows may be missing");
            info.point_remark(warning.with_help("export all of them, or remove it if the file is whole"), row)
        });
    remarks.iter().find_map(contradiction).into_iter().chain(incomplete).collect()
}

/// Warns where the sampled rows suggest that their times or their numbers are misread, or that `unread`
/// columns have usage.
fn row_warnings(
    plan: &RatingPlan,
    opened: &OpenedSource,
    (reading, info): (&Interpretation, &SourceInfo),
    unread: &[usize],
    sample: &CellGrid,
) -> Vec<Diagnostic> {
    let tariff = plan.job.tariff;
    let has_bands = |day: Period| {
        let (mut bands, zone) = (tariff.requirements.times.iter(), &tariff.calendar.zone);
        bands.any(|own| own.timetable.next_change(zone, day.start, day.end) < day.end)
    };
    let has_bands = prices_by_band(plan).then_some(&has_bands as &dyn Fn(Period) -> bool);
    let mut findings = vec![reading.stamps_at_ends(sample)];
    if !opened.format.is_in_memory() {
        findings.push(reading.mislabelled_times(sample, has_bands));
        findings.push(reading.unread_metrics(unread, sample));
        findings.push(reading.unstated_milliseconds(sample));
    }
    let findings = findings.into_iter().flatten();
    findings
        .map(|own| info.point(own.warning, sample.line(own.row), &sample.text(own.row), own.column))
        .collect()
}

impl Sampler {
    /// Samples a source that has just been opened, and adds the columns to watch to those that `opened`
    /// needs.
    pub fn sample(
        &mut self,
        plans: &[RatingPlan],
        (opened, rows, infos): (&mut OpenedSource, &mut BlockReader, &[SourceInfo]),
        guide: Vocabulary,
    ) -> Result<Sampled, Diagnostic> {
        let titles = opened.format.header.texts();
        let (count, known) = self.known.entry(titles.clone()).or_default();
        *count += 1;
        let mut sampled = Sampled { watch: known.clone(), notes: vec![Vec::new(); plans.len()], total: None };
        let remarks = rows.remarks();
        if *count <= SAMPLED_SOURCES || !remarks.is_empty() {
            let unread: Vec<usize> = (0..titles.len()).filter(|column| !opened.is_read(*column)).collect();
            // A Parquet block is not decompressed a second time if no check needs a sample of it.
            let is_typed =
                !opened.format.may_have_summary_rows() && !matches!(opened.format.style, RowSyntax::Json(..));
            let has_texts =
                plans[0].job.tariff.schema.fields.iter().any(|own| matches!(own.ty, FieldType::Text));
            let is_needless = is_typed
                && unread.is_empty()
                && remarks.is_empty()
                && !has_texts
                && !plans.iter().any(checks_times);
            let blocks: Vec<&RowBlock> = rows.peek(if is_needless { 0 } else { SAMPLED_BLOCKS })?.collect();
            let sample = sample(opened, &blocks, &unread, guide);
            let mut watch = WatchList::new(plans, opened, titles, &sample);
            for (plan_index, (plan, notes)) in plans.iter().zip(&mut sampled.notes).enumerate() {
                let (reading, info) = (reading(plan, opened, plan_index, &watch.titles), &infos[plan_index]);
                let mut suspects = reading.suspects(&unread, &sample);
                suspects.qualifiers.retain(|own| own.kind != UnreadKind::Clock || depends_on_hour(&plan.job));
                suspects.customer.take_if(|_| plan.job.tariff.is_additive());
                watch.suspects.push(suspects);
                notes.extend(remark_warnings(&reading, info, &remarks, &sample));
                notes.extend(row_warnings(plan, opened, (&reading, info), &unread, &sample));
            }
            sampled.total = (0..sample.len()).find_map(|row| {
                let (column, word) = watch.total_in(&sample, row)?;
                Some((sample.line(row), column, word))
            });
            let mut needed_with_ids = opened.needed.clone();
            let all = watch.suspects.iter().flat_map(|own| own.qualifiers.iter().chain(&own.id));
            all.for_each(|own| needed_with_ids[own.column] = true);
            watch.customers().for_each(|own| needed_with_ids[own] = true);
            watch.needed_with_ids = needed_with_ids;
            *known = Arc::new(watch);
            sampled.watch = known.clone();
        }
        let qualifiers = sampled.watch.suspects.iter().flat_map(|own| &own.qualifiers);
        qualifiers.for_each(|own| opened.needed[own.column] = true);
        sampled.watch.customers().for_each(|own| opened.needed[own] = true);
        Ok(sampled)
    }
}

impl OpenedSource<'_> {
    fn is_read(&self, column: usize) -> bool {
        self.layouts.iter().any(|(layout, reshape)| {
            layout.bindings.iter().any(|own| own.column == column)
                || reshape.columns().any(|own| own == column)
        })
    }
}

impl WatchList {
    fn new(plans: &[RatingPlan], opened: &OpenedSource, titles: Vec<String>, sample: &CellGrid) -> WatchList {
        let mut numbers = Vec::new();
        for (RatingPlan { job, .. }, (layout, reshape)) in plans.iter().zip(&opened.layouts) {
            let (origins, own) = (
                reshape.origins(),
                layout.bindings.iter().filter(|own| own.slot.is_number(&job.tariff.schema)),
            );
            numbers.extend(own.filter_map(|own| origins[own.column]));
        }
        let is_uniform = |column: &usize| (0..sample.len()).all(|row| is_total(sample.cell(row, *column)));
        let (mut uniform, mut labels): (Vec<_>, Vec<_>) = (0..titles.len()).partition(is_uniform);
        uniform
            .retain(|column| sample.len() > 0 && opened.layouts[0].0.column(Slot::Account) != Some(*column));
        labels.retain(|column| !opened.format.is_in_memory() && !opened.is_read(*column));
        let mut first_rows = CellGrid::default();
        (0..sample.len().min(KEPT_ROWS)).for_each(|row| copy_row(sample, row, titles.len(), &mut first_rows));
        WatchList { titles, numbers, labels, uniform, first_rows, ..WatchList::default() }
    }

    fn customers(&self) -> impl Iterator<Item = usize> {
        self.suspects.iter().filter_map(|own| own.customer)
    }

    /// The unread column in which a row is labelled as a total, and the text of that label.
    pub fn total_in<C: Cells>(&self, cells: &C, row: usize) -> Option<(usize, String)> {
        let column = self.labels.iter().copied().find(|column| is_total(cells.cell(row, *column)))?;
        Some((column, String::from_utf8_lossy(cells.cell(row, column)).trim().into()))
    }
}
