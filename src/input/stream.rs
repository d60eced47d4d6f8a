//! Reads some columns of a table of any size as normalised text, a row at a time, for files that no tariff describes.
//!
//! Each table is read twice: the first pass infers how numbers and dates are written, and the second hands out the
//! rows.

use std::sync::Arc;

use super::cells::BadRow;
use super::classify::{early_total_fault, skipped_total_note};
use super::csv::Chunk;
use super::footer::{RequiredColumns, early_footer_fault, skipped_footer_note};
use super::normalize::{ColumnContent, Notation, normalize_cell};
use super::{
    BlockParser, BlockReader, CellGrid, CellVisitor, Cells, NotationSurvey, ReadOptions, RetainedSource,
    RowClassifier, SchemaInference, Source, SourceFormat, SourceInfo, TableRow, Vocabulary,
};
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::text::count;
use crate::base::time::DateOrder;
use crate::engine::batch::Faults;
use crate::lang::schema::Fault;

/// A total that has a date is searched for only in the first lines of a table, and in the last rows of each block.
const SAMPLED_LINES: u64 = 4096;
const LAST_ROWS: usize = 4;

/// One table of a source, whose header has been read.
pub struct TableStream<'a, 's> {
    pub format: Arc<SourceFormat<'s>>,
    source: &'a Arc<RetainedSource<'s>>,
    inferred: &'a SchemaInference,
    part: usize,
    options: &'a ReadOptions,
    vocabulary: Vocabulary<'a>,
    /// The order of dates to assume where neither the cells nor the user settle it.
    usual_order: Option<DateOrder>,
    is_footer: IsFooter<'a>,
}

/// Recognises a row that may follow a total, such as an invoice's tax. A cell of such a row that cannot be normalised
/// is passed on unchanged.
type IsFooter<'a> = &'a dyn Fn(&[String]) -> bool;

/// Receives a row's line and its cells. An error comes with the index of the cell to blame.
pub type RowCallback<'t> = &'t mut dyn FnMut(u64, &[String]) -> Result<(), (usize, Fault)>;

pub const CURRENCY_SIGNS: [char; 4] = ['$', '€', '£', '¥'];

/// What reading a table found besides its rows.
pub struct StreamSummary {
    pub notes: Vec<Diagnostic>,
    /// How many rows `--where` left out.
    pub unwanted: u64,
    /// The line and the cells of each closing total.
    pub totals: Vec<(u64, Vec<String>)>,
}

/// The first pass. The last field is the table's width.
struct NotationPass<'a>(&'a RowClassifier, NotationSurvey, usize);

impl CellVisitor for NotationPass<'_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let skipped = self.0.classify(cells).skipped;
        let rows: Vec<usize> = (0..cells.len()).filter(|row| skipped.binary_search(row).is_err()).collect();
        self.1.observe(cells, (&CellGrid::default(), self.2), &rows);
        true
    }
}

/// The second pass.
struct ReadPass<'a, 't> {
    classifier: &'a RowClassifier,
    columns: Vec<(usize, ColumnContent, Option<Notation>)>,
    take: RowCallback<'t>,
    is_footer: IsFooter<'a>,
    unwanted: u64,
    /// The line of the last ordinary row. A total or a footer above it is an error.
    last_line: u64,
    totals: Vec<TableRow>,
    total_cells: Vec<(u64, Vec<String>)>,
    remarks: Vec<TableRow>,
    /// The line and the label of the first row that is read although it looks like a total.
    dated_total: Option<(u64, String)>,
    bad: Vec<(TableRow, Option<usize>, Fault)>,
}

impl CellVisitor for ReadPass<'_, '_> {
    fn visit<C: Cells>(&mut self, cells: &C) -> bool {
        let (mut classified, mut texts) = (self.classifier.classify(cells), Vec::new());
        let numbers: Vec<usize> =
            self.columns.iter().filter(|own| own.1 == ColumnContent::Numbers).map(|own| own.0).collect();
        let remarks = self.classifier.footer(
            cells,
            RequiredColumns { time: self.classifier.time, numbers: &numbers },
            &mut classified,
        );
        let bare = |line, text| TableRow { line, text, cells: Vec::new() };
        self.unwanted += classified.unwanted;
        let faults = classified.faults.iter().take(Faults::MAX_SHOWN);
        self.bad.extend(
            faults.map(|(row, fault)| (bare(cells.line(*row), cells.text(*row)), None, fault.clone())),
        );
        for row in classified.totals.iter().take(Faults::MAX_SHOWN) {
            self.totals.push(bare(cells.line(*row), cells.text(*row)));
            let own = self.columns.iter().map(|column| cell(cells, *row, column).unwrap_or_default());
            self.total_cells.push((cells.line(*row), own.collect()));
        }
        let is_bad = |bad: &&BadRow| remarks.iter().all(|own| own.line != bad.line);
        for own in cells.bad_rows().iter().filter(is_bad).take(Faults::MAX_SHOWN) {
            let row = bare(own.line, own.text.clone());
            if self.classifier.starts_total(&own.text) {
                self.totals.push(row)
            } else {
                self.bad.push((row, None, own.fault.clone()))
            }
        }
        self.remarks.extend(remarks.into_iter().map(|own| bare(own.line, own.text)));
        for row in (0..cells.len()).filter(|row| classified.skipped.binary_search(row).is_err()) {
            texts.clear();
            let mut first_fault = None;
            for (place, column) in self.columns.iter().enumerate() {
                texts.push(cell(cells, row, column).unwrap_or_else(|fault| {
                    first_fault.get_or_insert((place, fault));
                    String::from_utf8_lossy(cells.cell(row, column.0)).trim().into()
                }));
            }
            let is_footer = (self.is_footer)(&texts);
            self.last_line = if is_footer { self.last_line } else { cells.line(row) };
            let is_sampled = cells.line(row) < SAMPLED_LINES || row + LAST_ROWS >= cells.len();
            if is_sampled && !is_footer && self.dated_total.is_none() {
                self.dated_total = self.classifier.total_cell(cells, row).map(|word| (cells.line(row), word));
            }
            let read = first_fault.filter(|_| !is_footer).map_or(Ok(()), Err);
            if let Err((place, fault)) = read.and_then(|()| (self.take)(cells.line(row), &texts)) {
                self.bad.push((
                    bare(cells.line(row), cells.text(row)),
                    self.columns.get(place).map(|own| own.0),
                    fault,
                ));
            }
            if self.bad.len() >= Faults::MAX_SHOWN {
                return false;
            }
        }
        true
    }
}

/// A normalised cell. The currency sign of a number is moved to the end.
fn cell(
    cells: &impl Cells,
    row: usize,
    (column, content, notation): &(usize, ColumnContent, Option<Notation>),
) -> Result<String, Fault> {
    let text = String::from_utf8_lossy(cells.cell(row, *column));
    let plain = |text: &str| normalize_cell(text.trim(), *content, *notation, cells.is_number(row, *column));
    // A sign such as `US$` or `R$` is left in place, since its letters are part of it.
    let is_bare = |(at, _): &(usize, &str)| {
        !(1..=2).contains(&text[..*at].chars().rev().take_while(char::is_ascii_alphabetic).count())
    };
    let sign = || text.match_indices(CURRENCY_SIGNS).next().filter(is_bare).map(|(_, sign)| sign);
    match (*content == ColumnContent::Numbers).then(sign).flatten() {
        Some(sign) => plain(&text.replacen(sign, "", 1))
            .map(|own| if own.is_empty() { own } else { format!("{own} {sign}") }),
        None => plain(&text),
    }
}

/// Calls `read` for each sheet that the options name, or for the source's only table.
pub fn each_table(
    source: Source,
    options: &ReadOptions,
    vocabulary: Vocabulary,
    read: &mut dyn FnMut(&TableStream) -> Result<(), Error>,
) -> Result<(), Error> {
    let (source, quiet) = (source.into_repeatable()?, ReadOptions { progress: None, ..options.clone() });
    let inferred = SchemaInference::of(&source, &quiet, vocabulary)?;
    for part in 0.. {
        let BlockReader { format, has_next_part, .. } =
            BlockReader::open(&source, part, &inferred, &quiet, vocabulary)?;
        let (usual_order, is_footer): (_, IsFooter) = (None, &|_| false);
        read(&TableStream {
            format,
            source: &source,
            inferred: &inferred,
            part,
            options,
            vocabulary,
            usual_order,
            is_footer,
        })?;
        if !has_next_part {
            break;
        }
    }
    Ok(())
}

impl<'s> TableStream<'_, 's> {
    /// This table with what is known of its provider's layout: the usual order of dates, and the rows that may follow a
    /// total.
    pub fn with_layout<'b>(
        &'b self,
        usual_order: Option<DateOrder>,
        is_footer: IsFooter<'b>,
    ) -> TableStream<'b, 's> {
        TableStream { format: self.format.clone(), usual_order, is_footer, ..*self }
    }

    fn pass<V: CellVisitor>(
        &self,
        options: &ReadOptions,
        needed: &[bool],
        visitor: &mut V,
        should_continue: fn(&V) -> bool,
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let (mut rows, mut parser) = (
            BlockReader::open(self.source, self.part, self.inferred, options, self.vocabulary)?,
            BlockParser::default(),
        );
        let mut spare = Chunk::default();
        while let Some(block) = rows.next(std::mem::take(&mut spare))?.filter(|_| should_continue(visitor)) {
            parser.parse(&rows.format, &block, needed, self.vocabulary, visitor)?;
            if let super::RowBlock::Text(chunk) = block {
                spare = chunk;
            }
        }
        Ok(rows.notes)
    }

    /// Passes the given columns of each row to `take`. `dated` is a column that every row fills, except totals.
    pub fn read(
        &self,
        columns: &[(usize, ColumnContent)],
        dated: Option<usize>,
        take: RowCallback,
    ) -> Result<StreamSummary, Error> {
        let (format, width) = (&self.format, self.format.header.cells.len());
        let (mut classifier, info) = (
            RowClassifier::new(format, &self.options.filters, |_| None)?,
            SourceInfo::new(&format.name, &format.style),
        );
        classifier.time = dated;
        let mut needed = vec![false; width];
        columns
            .iter()
            .map(|own| own.0)
            .chain(classifier.columns())
            .chain(dated)
            .chain([0])
            .filter(|own| *own < width)
            .for_each(|own| needed[own] = true);
        let surveyed = columns
            .iter()
            .filter(|(_, content)| *content != ColumnContent::Words)
            .map(|(column, content)| (*column, *content == ColumnContent::Times));
        let mut notation_pass = NotationPass(&classifier, NotationSurvey::new(format, surveyed), width);
        self.pass(
            &ReadOptions { progress: None, ..self.options.clone() },
            &needed,
            &mut notation_pass,
            |_| true,
        )?;
        let mut options = self.options.clone();
        if options.date_order.is_none() && self.usual_order.is_some() {
            (options.date_order, options.are_borrowed) = (self.usual_order, true);
        }
        let mut notations = notation_pass.1.decide(&options, &info, true)?.into_iter();
        let columns = columns
            .iter()
            .map(|(column, content)| {
                (*column, *content, (*content != ColumnContent::Words).then(|| notations.next()).flatten())
            })
            .collect();
        let (unwanted, last_line, totals, total_cells, remarks, dated_total, bad) = Default::default();
        let (classifier, is_footer) = (&classifier, self.is_footer);
        let mut reader = ReadPass {
            classifier,
            columns,
            take,
            is_footer,
            unwanted,
            last_line,
            totals,
            total_cells,
            remarks,
            dated_total,
            bad,
        };
        let mut notes =
            self.pass(self.options, &needed, &mut reader, |reader| reader.bad.len() < Faults::MAX_SHOWN)?;
        let (inner, closing): (Vec<_>, Vec<_>) =
            reader.totals.into_iter().partition(|total| total.line < reader.last_line);
        let mut bad = reader.bad;
        bad.extend(inner.into_iter().map(|row| (row, None, early_total_fault())));
        for (index, row) in reader.remarks.into_iter().enumerate() {
            let note = skipped_footer_note(&format!("{}:{}", format.name, row.line), &row.text);
            notes.extend((index == 0 || note.kind() != Code::UnusedRows).then_some(note));
            bad.extend((row.line < reader.last_line).then(|| (row, None, early_footer_fault())));
        }
        bad.sort_by_key(|(row, ..)| row.line);
        let mut errors: Vec<Diagnostic> = bad
            .iter()
            .take(Faults::MAX_SHOWN)
            .map(|(row, column, fault)| info.point_at(fault.diagnostic(), row, *column))
            .collect();
        if errors.len() == Faults::MAX_SHOWN {
            let message = format!("reading stopped after {}", count(Faults::MAX_SHOWN, "bad row"));
            errors.push(
                Diagnostic::new(Code::TooManyErrors, message)
                    .with_help("check that each column is the right one"),
            );
        }
        notes.extend(
            closing.iter().map(|total| skipped_total_note(&format!("{}:{}", format.name, total.line))),
        );
        notes.extend(reader.dated_total.map(|(line, word)| {
            super::dated_total_warning(&format!("{}:{}", format.name, info.line(line)), &word).with_help(
                format!("it has a date. If it is a total, leave it out with `--where 'COLUMN!={word}'`"),
            )
        }));
        let remainder = StreamSummary { notes, unwanted: reader.unwanted, totals: reader.total_cells };
        if errors.is_empty() { Ok(remainder) } else { Err(Error::new(errors)) }
    }
}
