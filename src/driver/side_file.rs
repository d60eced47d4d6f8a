//! Reads a side file, in any format, into a table whose numbers and times are in their standard form.
//!
//! A side file is a small file that goes with the usage: accounts, purchases or payments. Opening balances
//! have a fixed JSON form, which `balances` reads instead.

use super::Source;
use crate::base::diag::{Diagnostic, Error, Severity};
use crate::base::text::count;
use crate::engine::batch::Faults;
use crate::input::csv::Chunk;
use crate::input::{
    BlockParser, BlockReader, CellGrid, CellVisitor, Cells, ColumnContent, FooterLine, NotationSurvey,
    ReadOptions, RequiredColumns, RowClassifier, SchemaInference, SourceInfo, Table, TableCell, TableRow,
    Vocabulary, early_footer_fault, normalize_cell, skipped_footer_note,
};
use crate::lang::schema::Fault;

/// The limit on a side file, all of whose cells are held in memory.
const MAX_CELLS: usize = 10_000_000;

/// Copies the rows of a side file, and sorts out its totals, footers and malformed rows.
struct RowCollector<'a> {
    screen: &'a RowClassifier,
    survey: NotationSurvey,
    kinds: &'a [Option<ColumnContent>],
    /// Each row, with whether the file stores each of its cells as a number.
    rows: Vec<(TableRow, Vec<bool>)>,
    essentials: RequiredColumns<'a>,
    totals: Vec<TableRow>,
    footer: Vec<FooterLine>,
    bad: Vec<(TableRow, Option<usize>, Fault)>,
}

impl CellVisitor for RowCollector<'_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (mut screened, width) = (self.screen.classify(cells), self.kinds.len());
        let footer = self.screen.footer(cells, self.essentials, &mut screened);
        let rows: Vec<usize> =
            (0..cells.len()).filter(|row| screened.skipped.binary_search(row).is_err()).collect();
        self.survey.observe(cells, (&CellGrid::default(), width), &rows);
        self.totals.extend(screened.totals.iter().map(|row| TableRow::copied(cells, *row, width)));
        let copied = |row: usize| {
            (
                TableRow::copied(cells, row, width),
                (0..width).map(|column| cells.is_number(row, column)).collect(),
            )
        };
        self.rows.extend(
            rows.into_iter().take((MAX_CELLS / width.max(1) + 1).saturating_sub(self.rows.len())).map(copied),
        );
        for bad in cells
            .bad_rows()
            .iter()
            .filter(|bad| footer.iter().all(|own| own.line != bad.line))
            .take(Faults::MAX_SHOWN)
        {
            let row = TableRow { line: bad.line, text: bad.text.clone(), cells: Vec::new() };
            if self.screen.starts_total(&bad.text) {
                self.totals.push(row)
            } else {
                self.bad.push((row, None, bad.fault.clone()))
            }
        }
        self.footer.extend(footer);
        !self.is_over()
    }
}

impl RowCollector<'_> {
    /// Whether reading can stop, because the file is too large or has enough errors to show.
    fn is_over(&self) -> bool {
        self.rows.len() * self.kinds.len() > MAX_CELLS || self.bad.len() >= Faults::MAX_SHOWN
    }
}

/// Says what the column with a title holds, or `None` if the column is not read.
type ColumnKinds<'a> = &'a (dyn Fn(&str) -> Option<ColumnContent> + Sync);

pub struct SideFile {
    pub table: Table,
    pub notes: Vec<Diagnostic>,
    /// The text outside the file's table, such as a title above it or a footer.
    pub remarks: Vec<TableRow>,
}

/// Reads a side file whose rows need no time. Returns its table, and the warnings and advice about it.
pub fn read_table(
    source: Source,
    hints: &ReadOptions,
    holds: ColumnKinds,
) -> Result<(Table, Vec<Diagnostic>), Error> {
    read_file(source, hints, holds, false).map(|own| (own.table, own.notes))
}

/// Reads a side file. `is_dated` says that each row must have a time, which helps to tell rows from a footer.
pub fn read_file(
    source: Source,
    hints: &ReadOptions,
    holds: ColumnKinds,
    is_dated: bool,
) -> Result<SideFile, Error> {
    let (kept, hints, guide) = (
        source.into_repeatable()?,
        &hints.for_side_file(),
        Vocabulary { is_title: &|title| holds(title).is_some(), is_value: &|_| false },
    );
    let mut rows = BlockReader::open(&kept, 0, &SchemaInference::of(&kept, hints, guide)?, hints, guide)?;
    let (format, mut parser) = (rows.format.clone(), BlockParser::default());
    let kinds: Vec<Option<ColumnContent>> = format.header.texts().iter().map(|title| holds(title)).collect();
    let surveyed = || {
        (0..).zip(&kinds).filter_map(|(column, own)| {
            own.filter(|own| *own != ColumnContent::Words).map(|own| (column, own == ColumnContent::Times))
        })
    };
    let (mut screen, info) =
        (RowClassifier::new(&format, &[], |_| None)?, SourceInfo::new(&format.name, &format.style));
    screen.time = kinds.iter().position(|own| *own == Some(ColumnContent::Times));
    let numbers: Vec<usize> = surveyed().filter(|(_, is_time)| !is_time).map(|(column, _)| column).collect();
    let mut remarks = rows.remarks();
    let mut all = RowCollector {
        essentials: RequiredColumns { time: screen.time.filter(|_| is_dated), numbers: &numbers },
        footer: Vec::new(),
        screen: &screen,
        survey: NotationSurvey::new(&format, surveyed()),
        kinds: &kinds,
        rows: Vec::new(),
        totals: Vec::new(),
        bad: Vec::new(),
    };
    let needed: Vec<bool> = kinds.iter().map(Option::is_some).collect();
    while let Some(block) = rows.next(Chunk::default())?.filter(|_| !all.is_over()) {
        parser.parse(&format, &block, &needed, guide, &mut all)?;
    }
    if all.rows.len() * kinds.len() > MAX_CELLS {
        return Err(Diagnostic::new(
            crate::base::diag::Code::Limit,
            format!("`{}` has more than {}", format.name, count(MAX_CELLS, "cell")),
        )
        .into());
    }
    let ways: Vec<_> = surveyed().zip(all.survey.decide(hints, &info, true)?).collect();
    for (row, are_numbers) in &mut all.rows {
        for column in (0..kinds.len()).filter(|column| needed[*column]) {
            let TableCell::Text(text) = &mut row.cells[column] else { continue };
            let way = ways.iter().find(|((own, _), _)| *own == column).map(|(_, way)| *way);
            match normalize_cell(
                text,
                kinds[column].unwrap_or(ColumnContent::Words),
                way,
                are_numbers[column],
            ) {
                Ok(plain) => *text = plain,
                Err(fault) => all.bad.push((row.clone(), Some(column), fault)),
            }
        }
    }
    let last = all.rows.last().map_or(0, |(row, _)| row.line);
    let (inner, closing): (Vec<_>, Vec<_>) = all.totals.into_iter().partition(|total| total.line < last);
    all.bad.extend(inner.into_iter().map(|row| (row, None, crate::input::early_total_fault())));
    for (index, FooterLine { line, text, cells, .. }) in all.footer.into_iter().enumerate() {
        let note = skipped_footer_note(&format!("{}:{line}", format.name), &text);
        rows.notes.extend((index == 0 || note.severity() == Severity::Warning).then_some(note));
        let row = TableRow { line, text, cells: cells.into_iter().map(TableCell::Text).collect() };
        if line < last { all.bad.push((row, None, early_footer_fault())) } else { remarks.push(row) }
    }
    all.bad.sort_by_key(|(row, ..)| row.line);
    if !all.bad.is_empty() {
        return Err(Error::new(
            all.bad
                .iter()
                .take(Faults::MAX_SHOWN)
                .map(|(row, column, fault)| info.point_at(fault.diagnostic(), row, *column))
                .collect(),
        ));
    }
    rows.notes.extend(
        closing
            .iter()
            .map(|total| crate::input::skipped_total_note(&format!("{}:{}", format.name, total.line))),
    );
    let table = Table {
        name: format.name.clone(),
        style: format.style.clone(),
        header: format.header.clone(),
        rows: all.rows.into_iter().map(|(row, _)| row).collect(),
    };
    Ok(SideFile { table, notes: rows.notes, remarks })
}
