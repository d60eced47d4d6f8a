//! Checks what a source has beside its usage: totals, footers, and unread columns that contradict how rows
//! are read.
//!
//! Each thread collects its own findings. They are merged once all rows are read, and the earliest row of
//! each kind is reported, so the diagnostics do not depend on which thread read which block.

use std::collections::BTreeMap;

use super::copies::Copies;
use super::dated_totals::DatedTotals;
use super::sampling::{Sampled, reading};
use super::scheduler::{BlockTask, InputSummary};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::count;
use crate::driver::RatingPlan;
use crate::engine::batch::{Batch, Faults, RowFault, RowId, RowOrigin};
use crate::input::{
    Cells, Customers, EventIds, Locator, RequiredColumns, UnreadKind, early_footer_fault, early_total_fault,
    skipped_footer_note, skipped_total_note,
};

/// A warning with its row and its column.
type LocatedWarning = (RowOrigin, Option<usize>, Diagnostic);

/// The findings of one thread or, after `absorb`, of several.
#[derive(Default)]
pub struct InputChecks {
    /// How many rows `--where` left out.
    unwanted: u64,
    /// Totals (`true`) and remarks (`false`). Such a row is skipped if no usage follows it in its file.
    closing: Vec<(RowOrigin, bool)>,
    /// For each source, the last row that is neither a total nor a remark.
    last_rows: BTreeMap<usize, RowId>,
    dated_totals: DatedTotals,
    copies: Copies,
    /// For each tariff, the values of an unread column that seems to name customers.
    customers: BTreeMap<usize, Customers>,
    /// The earliest warning for each tariff and title of a column. The title is `None` for a warning about a
    /// footer.
    findings: BTreeMap<(usize, Option<String>), LocatedWarning>,
    /// For each tariff, the values of an unread column that seems to have event ids.
    ids: BTreeMap<usize, EventIds>,
    /// The title and the kind of the unread column with ids, by the indices of the tariff and the source.
    id_columns: BTreeMap<(usize, usize), (String, UnreadKind)>,
}

impl InputChecks {
    /// Records what the sample of a source has shown, before the source is read.
    pub fn begin(&mut self, source: usize, Sampled { watch, total, .. }: &Sampled) {
        if let Some((line, column, word)) = total {
            self.dated_totals.add(RowId::new(source, *line), &watch.titles[*column], word);
        }
        for (plan_index, id) in
            watch.suspects.iter().enumerate().filter_map(|(plan_index, own)| Some((plan_index, own.id?)))
        {
            self.id_columns.insert((plan_index, source), (watch.titles[id.column].clone(), id.kind));
        }
    }

    /// Records the rows that are no usage: totals, remarks, rows that `--where` leaves out, and malformed
    /// rows. Returns the indices in `cells` of the rows that decoding must skip.
    pub fn screen<C: Cells>(
        &mut self,
        plans: &[RatingPlan],
        task: &BlockTask,
        cells: &C,
        faults: &mut Faults,
    ) -> Vec<usize> {
        let opened = &task.opened;
        let (mut screened, id) = (opened.screen.classify(cells), |line| RowId::new(opened.index, line));
        let essentials = RequiredColumns { time: opened.screen.time, numbers: &task.watch.numbers };
        let footer = opened.screen.footer(cells, essentials, &mut screened);
        self.unwanted += screened.unwanted;
        let origin = |row: &usize| RowOrigin { row: id(cells.line(*row)), text: cells.text(*row) };
        self.closing.extend(screened.totals.iter().map(|row| (origin(row), true)));
        for (row, fault) in screened.faults.drain(..) {
            faults.push(RowFault { origin: origin(&row), slot: None, fault, other: None });
        }
        for remark in &footer {
            let origin = RowOrigin { row: id(remark.line), text: remark.text.clone() };
            for (plan_index, plan) in plans.iter().enumerate() {
                let warning = reading(plan, opened, plan_index, &task.watch.titles)
                    .judge_remark(&remark.cells, &task.watch.first_rows);
                warning
                    .into_iter()
                    .for_each(|own| self.keep_earliest((plan_index, None), (origin.clone(), None, own)));
            }
            self.closing.push((origin, false));
        }
        let is_remark = |line| footer.iter().any(|own| own.line == line);
        let last = (0..cells.len())
            .rfind(|row| screened.totals.binary_search(row).is_err() && !is_remark(cells.line(*row)));
        self.last_rows.extend(last.map(|row| (opened.index, id(cells.line(row)))));
        for bad in cells.bad_rows().iter().filter(|bad| !is_remark(bad.line)) {
            let origin = RowOrigin { row: id(bad.line), text: bad.text.clone() };
            match opened.screen.starts_total(&bad.text) {
                true => self.closing.push((origin, true)),
                false => faults.push(RowFault { origin, slot: None, fault: bad.fault.clone(), other: None }),
            }
        }
        screened.skipped
    }

    fn keep_earliest(&mut self, key: (usize, Option<String>), finding: LocatedWarning) {
        if self.findings.get(&key).is_none_or(|(known, ..)| finding.0.row < known.row) {
            self.findings.insert(key, finding);
        }
    }

    /// Checks the columns that one tariff does not read, in rows that the tariff has decoded into `batch`.
    pub fn watch<C: Cells>(
        &mut self,
        (plan_index, plan): (usize, &RatingPlan),
        task: &BlockTask,
        cells: &C,
        batch: &Batch,
        has_ids: bool,
    ) {
        let (reading, suspects) =
            (reading(plan, &task.opened, plan_index, &task.watch.titles), &task.watch.suspects[plan_index]);
        for suspect in &suspects.qualifiers {
            if let Some(found) = reading.contradiction(suspect, cells, &batch.skipped) {
                let origin = RowOrigin { row: batch.rows[found.row], text: cells.text(found.row) };
                self.keep_earliest(
                    (plan_index, Some(reading.titles[suspect.column].clone())),
                    (origin, found.column, found.warning),
                );
            }
        }
        if let Some(id) = suspects.id.as_ref().filter(|_| has_ids) {
            self.ids.entry(plan_index).or_default().add(&reading, id, cells, (&batch.rows, &batch.skipped));
        }
        if let Some(column) = suspects.customer {
            let (title, rows) = (reading.titles[column].as_str(), (&batch.rows[..], &batch.skipped[..]));
            self.customers.entry(plan_index).or_default().add((column, title), cells, rows);
        }
        if plan_index == 0 && !task.opened.format.is_in_memory() {
            self.dated_totals.watch(plan, task, cells, batch);
            self.copies.watch(task, batch);
        }
    }

    pub fn absorb(&mut self, other: InputChecks) {
        self.unwanted += other.unwanted;
        self.closing.extend(other.closing);
        for (source, row) in other.last_rows {
            self.last_rows.entry(source).and_modify(|own| *own = row.max(*own)).or_insert(row);
        }
        self.dated_totals.absorb(other.dated_totals);
        self.copies.absorb(other.copies);
        other
            .customers
            .into_iter()
            .for_each(|(plan_index, own)| self.customers.entry(plan_index).or_default().merge(own));
        other.findings.into_iter().for_each(|(key, finding)| self.keep_earliest(key, finding));
        other
            .ids
            .into_iter()
            .for_each(|(plan_index, ids)| self.ids.entry(plan_index).or_default().merge(ids));
    }

    /// Adds the diagnostics to each tariff's summary.
    ///
    /// A total or a remark at the end of its file gets a note. Before the end it may be a subtotal or an
    /// account's name, so there it is a bad row. `has_all_ids` says that the rows were few enough for all
    /// their ids to be compared.
    pub fn report(mut self, summaries: &mut [InputSummary], faults: &mut Faults, has_all_ids: bool) {
        self.closing.sort();
        let mut last_noted = None;
        for (origin, is_total) in self.closing.iter().cloned() {
            let source = origin.row.source();
            if self.last_rows.get(&source).is_some_and(|last| *last > origin.row) {
                let fault = if is_total { early_total_fault() } else { early_footer_fault() };
                faults.push(RowFault { origin, slot: None, fault, other: None });
                continue;
            }
            let place = summaries[0].locator.cite(origin.row);
            let note =
                if is_total { skipped_total_note(&place) } else { skipped_footer_note(&place, &origin.text) };
            if is_total || last_noted.replace(source) != Some(source) || note.kind() != Code::UnusedRows {
                summaries.iter_mut().for_each(|summary| summary.notes.push(note.clone()));
            }
        }
        for (plan_index, InputSummary { locator, notes, unwanted, .. }) in summaries.iter_mut().enumerate() {
            for (_, (origin, column, warning)) in self.findings.extract_if(.., |key, _| key.0 == plan_index) {
                let source = &locator.sources[origin.row.source()];
                notes.push(source.point(warning, origin.row.line(), &origin.text, column));
            }
            if let Some((origin, column, warning)) =
                self.customers.remove(&plan_index).and_then(Customers::warning)
            {
                let source = &locator.sources[origin.row.source()];
                notes.push(source.point(warning, origin.row.line(), &origin.text, Some(column)));
            }
            // A copy with the very same bytes got its warning when it was opened.
            let mut copies = self.copies.warnings(locator);
            copies.retain(|copy| notes.iter().all(|note| note.message() != copy.message()));
            notes.extend(copies);
            let is_skipped = |row| self.closing.binary_search_by_key(&row, |own| own.0.row).is_ok();
            notes.extend(self.dated_totals.warnings(locator, is_skipped));
            notes.extend(self.about_ids(plan_index, locator, has_all_ids));
            *unwanted = self.unwanted;
        }
    }

    /// Warns that an unread column of ids has a repeat, or that the rows were too many to check for one.
    fn about_ids(&mut self, plan_index: usize, locator: &Locator, has_all: bool) -> Option<Diagnostic> {
        if !has_all {
            let mut columns = self.id_columns.range((plan_index, 0)..(plan_index + 1, 0)).map(|(_, own)| own);
            let (title, _) = columns.find(|(_, kind)| *kind == UnreadKind::EventId)?;
            let finding = format!("only up to {} are checked for repeats", count(EventIds::MAX_ROWS, "row"));
            return Some(EventIds::warning(title, &finding, true));
        }
        let (row, first) = self.ids.remove(&plan_index)?.first_repeat()?;
        let finding = format!("{} repeats the id of {}", locator.cite(row), locator.cite(first));
        Some(EventIds::warning(&self.id_columns.get(&(plan_index, row.source()))?.0, &finding, true))
    }
}
