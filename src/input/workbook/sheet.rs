//! Reads the cells of one sheet into a grid.

use std::io::{Read, Seek};

use calamine::{DataRef, Xlsx, XlsxError};
use hashbrown::{HashMap, HashSet};

use super::Calculation;
use super::number_format::NumberFormat;
use super::serial::{Serial, TimeDrift, ValueOrigin};
use super::values::{CellContext, days_as_seconds, looks_like_days, text_of};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quote;
use crate::input::cells::{MERGED_MARK, UnusableCell};
use crate::input::grid::{CellGrid, GridCell};
use crate::input::{Cells, damaged, too_large};

/// The most memory that a sheet's cells may take, in bytes.
const MAX_GRID_SIZE: usize = 512 << 20;
const MAX_SHEET_COLUMNS: u32 = 1 << 14;

/// A row and a column.
type CellPosition = (u32, u32);

/// What the cells of a column show when taken together.
#[derive(Default)]
struct ColumnProfile {
    drift: TimeDrift,
    /// Whether some formula has a result other than 0, and whether some formula has the result 0.
    has_result: bool,
    has_zero: bool,
    /// Whether some number cannot be a duration in days, and whether some number is almost surely one.
    has_other_number: bool,
    has_days: bool,
    /// The column's title also says days, so its numbers are read as durations.
    is_in_days: bool,
}

/// What a first pass over a sheet has found, which bears on how single cells are read.
#[derive(Default)]
pub struct SheetProfile {
    calculation: Calculation,
    formulas: HashSet<CellPosition>,
    /// The first cell of each merged range, and its last row.
    merged: HashMap<CellPosition, u32>,
    columns: HashMap<u32, ColumnProfile>,
}

fn is_zero(value: &DataRef) -> bool {
    match value {
        DataRef::Float(number) => *number == 0.0,
        DataRef::DateTime(time) => time.as_f64() == 0.0,
        _ => false,
    }
}

impl SheetProfile {
    pub fn of<R: Read + Seek>(
        book: &mut Xlsx<R>,
        sheet: &str,
        calculation: Calculation,
    ) -> Result<SheetProfile, XlsxError> {
        let merged =
            book.merge_cells_by_sheet_name(sheet)?.into_iter().map(|range| (range.start, range.end.0));
        let mut profile = SheetProfile { calculation, merged: merged.collect(), ..SheetProfile::default() };
        let mut reader = book.worksheet_cells_reader(sheet)?;
        while let Some(cell) = reader.next_cell_with_formula()? {
            let column = profile.columns.entry(cell.pos.1.min(MAX_SHEET_COLUMNS)).or_default();
            if cell.formula.is_some() {
                profile.formulas.insert(cell.pos);
                column.has_zero |= is_zero(&cell.value);
                column.has_result |= !is_zero(&cell.value) && cell.value != DataRef::Empty;
            }
            if let DataRef::DateTime(time) = cell.value {
                Serial::of(time.as_f64()).into_iter().for_each(|own| column.drift.add(own));
            }
        }
        Ok(profile)
    }

    /// Whether a cell is a formula that was never calculated. Libraries do not calculate: they save a formula with no
    /// result or with 0, unless their caller gives one.
    fn lacks_result(&self, place: CellPosition, value: &DataRef) -> bool {
        let has_none = || self.columns.get(&place.1).is_some_and(|column| !column.has_result);
        self.formulas.contains(&place)
            && (*value == DataRef::Empty
                || (self.calculation == Calculation::Pending && is_zero(value) && has_none()))
    }

    /// Marks a column that is titled as days to be read as durations, if its numbers look like durations. Returns
    /// whether they do.
    pub fn read_as_days(&mut self, column: usize) -> bool {
        let own = u32::try_from(column).ok().and_then(|column| self.columns.get_mut(&column));
        own.is_some_and(|own| {
            own.is_in_days = own.has_days && !own.has_other_number;
            own.is_in_days
        })
    }

    /// A warning if a column may have formulas that were not calculated, or durations without a unit.
    pub fn warning(&self, name: &str, column: usize, title: &str) -> Option<Diagnostic> {
        let own = self.columns.get(&u32::try_from(column).ok()?)?;
        let (warning, help) = match self.calculation {
            Calculation::Pending if own.has_zero && own.has_result => {
                ("has formulas whose result of 0 may never have been calculated", UnusableCell::RECALCULATE)
            }
            Calculation::Unstated if own.has_zero && self.columns.values().all(|other| !other.has_result) => {
                (
                    "has formulas that all give 0, so they may never have been calculated",
                    UnusableCell::RECALCULATE,
                )
            }
            Calculation::Manual if own.has_zero || own.has_result => {
                ("has formulas, and was saved without calculating them", UnusableCell::RECALCULATE)
            }
            Calculation::Pending
                if own.has_days && !own.has_other_number && !title.to_lowercase().contains("day") =>
            {
                (
                    "looks like durations in days, as pandas and Polars write them",
                    "if so, give its cells the format `[h]:mm:ss` or put `(day)` after its title; if not, give them a format such as `0.00`",
                )
            }
            _ => return None,
        };
        let message = format!("the column {} of `{name}` {warning}", quote(title));
        Some(Diagnostic::new(Code::DoubtfulFile, message).with_help(help))
    }

    /// Reads up to `max_rows` rows that are not empty.
    pub fn grid<R: Read + Seek>(
        &mut self,
        name: &str,
        book: &mut Xlsx<R>,
        sheet: &str,
        max_rows: usize,
    ) -> Result<CellGrid, Diagnostic> {
        let (failed, is_from_1904) = (|error: XlsxError| damaged(name, &error), book.has_1904_epoch());
        let (mut reader, mut grid, mut last) =
            (book.worksheet_cells_reader(sheet).map_err(failed)?, CellGrid::default(), None);
        let mut formats: HashMap<usize, NumberFormat> = HashMap::new();
        // A cell that is merged downwards holds for each of its rows. Each entry has the column, the last row and the
        // cell.
        let mut labels: Vec<(usize, u32, GridCell)> = Vec::new();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(failed)? {
            let (place @ (row, column), value) = (cell.get_position(), cell.get_value());
            let format = &*formats.entry(style.min(reader.styles().len())).or_insert_with(|| {
                let format = reader.styles().get(style).and_then(|own| own.number_format.as_ref());
                NumberFormat::parse(format.map_or("", |own| &own.format_code))
            });
            let (is_computed, lacks_result) =
                (self.formulas.contains(&place), self.lacks_result(place, value));
            let origin = match self.calculation {
                _ if is_computed => ValueOrigin::Formula,
                Calculation::Pending => ValueOrigin::Program,
                Calculation::Done | Calculation::Unstated | Calculation::Manual => ValueOrigin::Spreadsheet,
            };
            let own = self.columns.entry(column.min(MAX_SHEET_COLUMNS)).or_default();
            if let DataRef::Float(number) = value
                && !own.has_other_number
                && !is_computed
            {
                let days = looks_like_days(*number, format);
                own.has_other_number |= days.is_none();
                own.has_days |= days == Some(true);
            }
            let (text, is_number) = match lacks_result {
                true => (UnusableCell::Formula.cell("=…"), false),
                false
                    if let (true, false, DataRef::Float(days)) = (own.is_in_days, is_computed, value)
                        && let Some(text) = days_as_seconds(*days) =>
                {
                    (text, true)
                }
                false => text_of(value, &CellContext { format, is_from_1904, origin, drift: &own.drift }),
            };
            if text.trim().is_empty() {
                continue;
            }
            if last != Some(row) {
                match () {
                    () if grid.len() >= max_rows => break,
                    () if last > Some(row) => return Err(damaged(name, &"its rows are out of order")),
                    () => grid.start_row(u64::from(row) + 1, b""),
                }
                labels.retain(|(_, until, _)| *until >= row);
                labels.iter().for_each(|(column, _, label)| _ = grid.set(*column, *label));
                last = Some(row);
            }
            if grid.size() > MAX_GRID_SIZE || column > MAX_SHEET_COLUMNS {
                return Err(too_large(name, "512 MiB of cells in a sheet", "save the usage as CSV"));
            }
            let stored = grid.store(&[text.as_bytes()], is_number);
            grid.set(column as usize, stored);
            if let Some(until) = self.merged.get(&place) {
                labels.push((column as usize, *until, grid.store(&[MERGED_MARK, text.as_bytes()], true)));
            }
        }
        Ok(grid)
    }
}
