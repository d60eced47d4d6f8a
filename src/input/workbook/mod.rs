//! Reads a sheet of an xlsx workbook.

mod number_format;
mod serial;
mod sheet;
mod values;

use std::io::{self, BufReader, Read, Seek};

use calamine::{Reader, SheetType, SheetVisible, Xlsx};

use super::cells::UnusableCell;
use super::grid::CellGrid;
use super::source::Seekable;
use super::{Cells, ReadOptions, TableCell, TableRow, Vocabulary, damaged, header, too_large};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{is_in_word_list, normalize_name, quote, quoted_list, suggest};
use crate::lang::schema::split_unit;
use sheet::SheetProfile;

/// In unpacked bytes: all parts of a workbook together, and one part that is not a sheet, such as the shared strings.
const MAX_UNPACKED_SIZE: u64 = 1 << 30;
const MAX_OTHER_PART_SIZE: u64 = 128 << 20;

/// Whether the saved results of a workbook's formulas can be trusted.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Calculation {
    #[default]
    Done,
    /// The writer does not say that it calculated them. LibreOffice writes this, and by default keeps the zeros that a
    /// library saved.
    Unstated,
    /// The writer, usually a library, left the calculation to whoever opens the workbook.
    Pending,
    /// Automatic calculation was off, so the results may be stale.
    Manual,
}

impl Calculation {
    /// Reads the attributes of `calcPr` in workbook.xml, which calamine does not keep.
    fn of(workbook: &str) -> Calculation {
        let element = workbook.split_once("calcPr").and_then(|(_, rest)| rest.split('>').next());
        let attributes = element.unwrap_or_default().replace(['"', '\''], " ");
        let words: Vec<&str> =
            attributes.split([' ', '=', '\t', '\r', '\n']).filter(|own| !own.is_empty()).collect();
        let flag = |name: &str| {
            words.windows(2).find(|own| own[0] == name).map(|own| ["1", "true"].contains(&own[1]))
        };
        match () {
            () if flag("fullCalcOnLoad") == Some(true) => Calculation::Pending,
            () if flag("calcOnSave") == Some(false) && words.contains(&"manual") => Calculation::Manual,
            () if words.contains(&"calcId") => Calculation::Done,
            () => Calculation::Unstated,
        }
    }
}

/// A sheet whose header has been found.
pub struct Worksheet {
    /// The file's name, followed by `[sheet]` if the workbook has several sheets.
    pub name: String,
    /// The rows above the header.
    pub above: Vec<TableRow>,
    pub header: TableRow,
    pub notes: Vec<Diagnostic>,
    pub rows: CellGrid,
    pub is_from_1904: bool,
}

/// Unpacks every part of the archive, which verifies its checksum and its true size. Returns the workbook's calculation
/// state.
fn check_archive(name: &str, reader: impl Read + Seek) -> Result<Calculation, Diagnostic> {
    let (mut archive, mut left) =
        (zip::ZipArchive::new(reader).map_err(|error| damaged(name, &error))?, MAX_UNPACKED_SIZE);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| damaged(name, &error))?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let limit = if is_sheet { left } else { left.min(MAX_OTHER_PART_SIZE) };
        let size =
            io::copy(&mut part.take(limit + 1), &mut io::sink()).map_err(|error| damaged(name, &error))?;
        if size > limit {
            return Err(too_large(
                name,
                "1 GiB unpacked, or 128 MiB in a part that is no sheet",
                "save the usage as CSV",
            ));
        }
        left -= size;
    }
    let workbook = archive.by_name("xl/workbook.xml").ok().and_then(|part| io::read_to_string(part).ok());
    // Without a readable workbook.xml, assume that the formulas were never calculated.
    Ok(workbook.map_or(Calculation::Pending, |text| Calculation::of(&text)))
}

/// Reads the sheet at index `part` among those that the user names. If the user names none, reads the visible sheet
/// whose header fits best.
pub fn read(
    name: &str,
    file: Seekable,
    part: usize,
    options: &ReadOptions,
    vocabulary: Vocabulary,
) -> Result<Worksheet, Diagnostic> {
    let mut reader = BufReader::new(file);
    let calculation = check_archive(name, &mut reader)?;
    let mut book = Xlsx::new(reader).map_err(|error| damaged(name, &error))?;
    let sheets: Vec<_> =
        book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).cloned().collect();
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    let first_rows = |grid: &CellGrid| -> Vec<TableRow> {
        (0..grid.len().min(header::HEADER_SEARCH_ROWS))
            .map(|row| TableRow::copied(grid, row, grid.width(row)))
            .collect()
    };
    let chosen = match options.sheets.get(part) {
        Some(wanted) => names()
            .find(|own| own == wanted)
            .or_else(|| names().find(|own| normalize_name(own) == normalize_name(wanted)))
            .ok_or_else(|| {
                Diagnostic::new(Code::BadCall, format!("`{name}` has no sheet {}", quote(wanted)))
                    .with_help(suggest(wanted, names(), "its sheets are"))
            })?,
        None => {
            let mut scores = Vec::new();
            for sheet in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
                let rows = first_rows(&SheetProfile::default().grid(
                    name,
                    &mut book,
                    &sheet.name,
                    header::HEADER_SEARCH_ROWS,
                )?);
                scores.extend(
                    header::find(&rows, vocabulary).map(|(_, (score, _))| (sheet.name.as_str(), score)),
                );
            }
            choose(name, &scores, options)?
        }
    };
    let mut profile =
        SheetProfile::of(&mut book, chosen, calculation).map_err(|error| damaged(name, &error))?;
    let mut rows = profile.grid(name, &mut book, chosen, usize::MAX)?;
    let name = if sheets.len() > 1 { format!("{name}[{chosen}]") } else { name.into() };
    let first = first_rows(&rows);
    let (index, _) = header::find(&first, vocabulary)
        .ok_or_else(|| Diagnostic::new(Code::BadFile, format!("`{name}` is empty")))?;
    let above = first[..index].to_vec();
    let (mut header, note) = header::extract(&name, first, index)?;
    let mut warnings = Vec::new();
    for (column, title) in header.texts().iter().enumerate() {
        if let Some(fault) = UnusableCell::fault(title) {
            let message = format!(
                "the title of column {} in `{name}` is not known: {}",
                column + 1,
                fault.diagnostic().message()
            );
            warnings.push(
                Diagnostic::new(Code::DoubtfulFile, message)
                    .with_help("type the title in, so that its column can be read"),
            );
            header.cells[column] = TableCell::Text(UnusableCell::shown(title).into());
        }
        warnings.extend(profile.warning(&name, column, title).filter(|_| (vocabulary.is_title)(title)));
    }
    let names_days = |title: &str| {
        let parts =
            split_unit(title).or(title.rsplit_once('_').filter(|(field, _)| (vocabulary.is_title)(field)));
        parts.is_some_and(|(_, unit)| is_in_word_list(&normalize_name(unit), "day days d"))
    };
    let titles = header.texts();
    if (0..titles.len())
        .filter(|column| names_days(&titles[*column]) && profile.read_as_days(*column))
        .count()
        > 0
    {
        rows = profile.grid(&name, &mut book, chosen, usize::MAX)?;
    }
    rows.drop_first(index + 1);
    let beside = (0..rows.len()).find(|row| rows.width(*row) > header.cells.len()).map(|row| {
        Diagnostic::new(
            Code::UnusedColumns,
            format!("`{name}` has cells beside its table that are not read, first in row {}", rows.line(row)),
        )
    });
    let notes = note.into_iter().chain(beside).chain(warnings).collect();
    Ok(Worksheet { name, above, header, notes, rows, is_from_1904: book.has_1904_epoch() })
}

/// Picks the sheet with the most known titles. Another sheet with nearly as many may hold another month's usage, so
/// that is an error.
fn choose<'a>(name: &str, scores: &[(&'a str, usize)], options: &ReadOptions) -> Result<&'a str, Diagnostic> {
    let best = scores.iter().map(|(_, score)| *score).max().unwrap_or(0);
    let min_score = if best > 2 && !options.are_borrowed { best - 1 } else { best };
    match scores.iter().filter(|(_, score)| *score >= min_score).map(|(sheet, _)| *sheet).collect::<Vec<_>>()
        [..]
    {
        [] => Err(Diagnostic::new(Code::BadFile, format!("`{name}` is empty"))),
        [only] => Ok(only),
        ref several => {
            let help = if options.are_borrowed {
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
