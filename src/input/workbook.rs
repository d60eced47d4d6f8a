//! The sheets of an xlsx workbook.

use std::io::{self, BufReader, Cursor, Read, Seek};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::cells::REPEAT;
use super::grid::{Cell, Grid};
use super::source::Whole;
use super::{Cells, Guide, Hints, TableRow, damaged, header, too_large};
use crate::diag::{Code, Diagnostic};
use crate::num::Num;
use crate::text::{fold, quote, quoted_list, suggest};
use crate::time::WrittenTime;

/// In bytes: all its parts unpacked, its list of texts, and one sheet in memory.
const LARGEST: u64 = 1 << 30;
const LARGEST_TEXTS: u64 = 128 << 20;
const LARGEST_SHEET: usize = 512 << 20;

pub struct Sheet {
    /// With the sheet's own if the workbook has several.
    pub name: String,
    pub header: TableRow,
    pub notes: Vec<Diagnostic>,
    pub rows: Grid,
    pub is_from_1904: bool,
}

/// The sheet at `part` among those that the user names, or else the one whose header fits best.
pub fn read(name: &str, whole: Whole, part: usize, hints: &Hints, guide: Guide) -> Result<Sheet, Diagnostic> {
    match whole {
        Whole::File(file) => read_from(name, BufReader::new(file), part, hints, guide),
        Whole::Memory(bytes) => read_from(name, Cursor::new(bytes), part, hints, guide),
    }
}

/// Unpacks every part, which tests its checksum and its true size.
fn check_archive(name: &str, reader: impl Read + Seek) -> Result<(), Diagnostic> {
    let (mut archive, mut left) =
        (zip::ZipArchive::new(reader).map_err(|error| damaged(name, &error))?, LARGEST);
    if archive.index_for_name("[Content_Types].xml").is_none() {
        return Err(Diagnostic::new(
            Code::BadFile,
            format!("`{name}` is a zip archive, and no xlsx workbook"),
        )
        .with_help("unpack it, or save it as xlsx"));
    }
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| damaged(name, &error))?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let most = if is_sheet { left } else { left.min(LARGEST_TEXTS) };
        let size =
            io::copy(&mut part.take(most + 1), &mut io::sink()).map_err(|error| damaged(name, &error))?;
        if size > most {
            return Err(too_large(
                name,
                "1 GiB unpacked, or 128 MiB in a part that is no sheet",
                "save the usage as CSV",
            ));
        }
        left -= size;
    }
    Ok(())
}

fn read_from(
    name: &str,
    mut reader: impl Read + Seek,
    part: usize,
    hints: &Hints,
    guide: Guide,
) -> Result<Sheet, Diagnostic> {
    check_archive(name, &mut reader)?;
    let mut book = Xlsx::new(reader).map_err(|error| damaged(name, &error))?;
    let sheets: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    let first_rows = |grid: &Grid| -> Vec<TableRow> {
        (0..grid.len().min(header::FIRST_ROWS))
            .map(|row| TableRow::copied(grid, row, grid.width(row)))
            .collect()
    };
    let chosen = match hints.sheets.get(part) {
        Some(wanted) => names()
            .find(|own| own == wanted)
            .or_else(|| names().find(|own| fold(own) == fold(wanted)))
            .ok_or_else(|| {
                Diagnostic::new(Code::BadCall, format!("`{name}` has no sheet {}", quote(wanted)))
                    .with_help(suggest(wanted, names(), "its sheets are"))
            })?,
        None => {
            let mut scores = Vec::new();
            for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
                let rows = first_rows(&cells(name, &mut book, &sheet.name, header::FIRST_ROWS)?);
                scores.extend(header::find(&rows, guide).map(|(_, (score, _))| (sheet.name.as_str(), score)));
            }
            choose(name, &scores, hints)?
        }
    };
    let mut rows = cells(name, &mut book, chosen, usize::MAX)?;
    let name = if sheets.len() > 1 { format!("{name}[{chosen}]") } else { name.into() };
    let first = first_rows(&rows);
    let (index, _) = header::find(&first, guide)
        .ok_or_else(|| Diagnostic::new(Code::BadFile, format!("`{name}` is empty")))?;
    let (header, note) = header::settle(&name, first, index)?;
    rows.drop_first(index + 1);
    let beside = (0..rows.len()).find(|row| rows.width(*row) > header.cells.len()).map(|row| {
        Diagnostic::new(
            Code::UnusedColumns,
            format!("`{name}` has cells beside its table that are not read, first in row {}", rows.line(row)),
        )
    });
    let notes = note.into_iter().chain(beside).collect();
    Ok(Sheet { name, header, notes, rows, is_from_1904: book.has_1904_epoch() })
}

/// Another sheet with about as many known titles may be another month, so it is never passed over in silence.
fn choose<'a>(name: &str, scores: &[(&'a str, usize)], hints: &Hints) -> Result<&'a str, Diagnostic> {
    let best = scores.iter().map(|(_, score)| *score).max().unwrap_or(0);
    let least = if best > 2 && !hints.are_borrowed { best - 1 } else { best };
    match scores.iter().filter(|(_, score)| *score >= least).map(|(sheet, _)| *sheet).collect::<Vec<_>>()[..]
    {
        [] => Err(Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))),
        [only] => Ok(only),
        ref several => {
            let help = if hints.are_borrowed {
                "save the one to read as a file of its own".into()
            } else {
                format!("name each one to read, as in `--sheet '{}'`", several[0])
            };
            Err(Diagnostic::new(
                Code::Ambiguous,
                format!("`{name}` has several sheets that could be meant: {}", quoted_list(several, "and")),
            )
            .with_help(help))
        }
    }
}

/// The first rows that are not empty.
fn cells<R: Read + Seek>(
    name: &str,
    book: &mut Xlsx<R>,
    sheet: &str,
    most: usize,
) -> Result<Grid, Diagnostic> {
    let failed = |error: XlsxError| damaged(name, &error);
    let (is_whole, is_from_1904) = (most == usize::MAX, book.has_1904_epoch());
    let (mut merged, mut uncomputed) = (Vec::new(), hashbrown::HashSet::new());
    if is_whole {
        merged = book.merge_cells_by_sheet_name(sheet).map_err(failed)?;
        let mut reader = book.worksheet_cells_reader(sheet).map_err(failed)?;
        while let Some(cell) = reader.next_cell_with_formula().map_err(failed)? {
            uncomputed.extend((cell.formula.is_some() && cell.value == DataRef::Empty).then_some(cell.pos));
        }
    }
    let merged: hashbrown::HashMap<_, _> =
        merged.into_iter().map(|range| (range.start, range.end.0)).collect();
    let (mut reader, mut grid, mut last) =
        (book.worksheet_cells_reader(sheet).map_err(failed)?, Grid::default(), None);
    // A label that is merged downwards holds for each of its rows: its column, its last row, and itself.
    let mut labels: Vec<(usize, u32, Cell)> = Vec::new();
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(failed)? {
        let ((row, column), format) =
            (cell.get_position(), reader.styles().get(style).and_then(|own| own.number_format.as_ref()));
        let (text, is_number) = match uncomputed.contains(&(row, column)) {
            true => ("=formula without a saved result".into(), false),
            false => {
                text_of(cell.get_value(), format.map_or("", |own| shown_unit(&own.format_code)), is_from_1904)
            }
        };
        if text.trim().is_empty() {
            continue;
        }
        if last != Some(row) {
            match () {
                () if grid.len() >= most => break,
                () if last > Some(row) => return Err(damaged(name, &"its rows are out of order")),
                () => grid.start_row(u64::from(row) + 1, b""),
            }
            labels.retain(|(_, until, _)| *until >= row);
            labels.iter().for_each(|(column, _, label)| _ = grid.set(*column, *label));
            last = Some(row);
        }
        if grid.size() > LARGEST_SHEET || column > 1 << 14 {
            return Err(too_large(name, "512 MiB of cells in a sheet", "save the usage as CSV"));
        }
        let stored = grid.store(&[text.as_bytes()], is_number);
        grid.set(column as usize, stored);
        labels.extend(
            merged
                .get(&(row, column))
                .map(|until| (column as usize, *until, grid.store(&[REPEAT, text.as_bytes()], true))),
        );
    }
    Ok(grid)
}

/// What a number format such as `0.0 "MB"` or `0%` puts after the digits. A comma before that would scale them.
fn shown_unit(format: &str) -> &str {
    let format = format.split(';').next().unwrap_or_default().trim_end_matches(['_', ')', ' ']);
    match format.strip_suffix('"').and_then(|own| own.rsplit_once('"')) {
        Some((digits, unit))
            if unit.trim().starts_with(char::is_alphabetic)
                && !digits.trim_end_matches(['\\', ' ']).ends_with(',') =>
        {
            unit.trim()
        }
        _ if format.ends_with('%') => "%",
        _ => "",
    }
}

/// A cell's text, and whether it is a number.
fn text_of(value: &DataRef, unit: &str, is_from_1904: bool) -> (String, bool) {
    // A spreadsheet shows and exports 15 digits; those beyond are the noise of its binary arithmetic.
    let exact = |number: f64| Num::parse(&format!("{number:.14e}")).ok();
    let scaled = |number: f64, factor: i128| exact(number).map(|own| &own * &Num::int(factor));
    let shown =
        |number: Option<Num>, unit: &str| (number.map_or("#NUM!".into(), |own| format!("{own}{unit}")), true);
    match value {
        DataRef::Int(number) => (number.to_string(), true),
        DataRef::Float(number) if unit == "%" => shown(scaled(*number, 100), "%"),
        DataRef::Float(number) if !unit.is_empty() => shown(exact(*number), &format!(" {unit}")),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e16 => (number.to_string(), true),
        DataRef::Float(number) => shown(exact(*number), ""),
        DataRef::DateTime(time) if time.is_duration() => {
            shown(scaled(time.as_f64(), 86_400).map(|own| own.round_places(3)), " s")
        }
        DataRef::DateTime(time) if (0.0..1.0).contains(&time.as_f64()) => {
            let seconds = scaled(time.as_f64(), 86_400)
                .and_then(|own| own.round_places(0).reduced().small())
                .map_or(0, |(own, _)| own);
            (format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60), false)
        }
        DataRef::DateTime(time) => {
            let written =
                exact(time.as_f64()).and_then(|days| WrittenTime::of_serial(&days, is_from_1904).ok());
            (written.map_or("#DATE!".into(), |own| own.to_string()), false)
        }
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            (text.clone(), false)
        }
        DataRef::SharedString(text) => ((*text).into(), false),
        DataRef::Bool(holds) => (holds.to_string(), false),
        DataRef::Error(error) => (error.to_string(), false),
        DataRef::Empty => (String::new(), false),
    }
}
