//! Points a diagnostic at the file, line and column of a bad row.

use super::csv::cell_range;
use super::{RowSyntax, TableRow};
use crate::base::diag::{Diagnostic, Excerpt};
use crate::engine::batch::{RowFault, RowId};
use crate::lang::schema::Layout;

/// What is needed to point at a source's rows after the source has been read.
#[derive(Debug, Clone)]
pub struct SourceInfo {
    pub name: String,
    pub style: RowSyntax,
    pub layout: Layout,
    /// For each column of the layout, the file's column that it comes from. Empty if no column is derived.
    pub origins: Vec<Option<usize>>,
}

impl SourceInfo {
    pub fn new(name: &str, style: &RowSyntax) -> SourceInfo {
        SourceInfo { name: name.into(), style: style.clone(), layout: Layout::default(), origins: Vec::new() }
    }

    /// The line in the file of a row number, as `Cells::line` gives it.
    pub fn line(&self, row: u64) -> u64 {
        let RowSyntax::Json(_, Some(lines)) = &self.style else { return row };
        lines.get(row as usize).map_or(row, |line| (*line).into())
    }

    /// Points a diagnostic at a cell of a row, or at the whole row.
    pub fn point(&self, diagnostic: Diagnostic, line: u64, text: &str, column: Option<usize>) -> Diagnostic {
        let (line, column) = (
            self.line(line),
            column.and_then(|column| self.origins.get(column).copied().unwrap_or(Some(column))),
        );
        let range = match &self.style {
            RowSyntax::Hidden => return diagnostic,
            RowSyntax::Delimited(delimiter) => column.and_then(|column| cell_range(text, *delimiter, column)),
            RowSyntax::Bars => column.and_then(|column| cell_range(text, b'|', column + 1)),
            RowSyntax::Json(keys, _) => {
                column.and_then(|column| super::json::value_range(text, keys.get(column)?))
            }
        };
        let whole = text.len() - text.trim_start().len()..text.len();
        let range = range.unwrap_or(whole);
        let start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
        let line = line + text[..start].matches('\n').count() as u64;
        let shown = text[start..].lines().next().unwrap_or_default();
        diagnostic.with_excerpt(Excerpt::of_line(
            &self.name,
            line,
            shown,
            range.start - start..range.end - start,
            "",
        ))
    }

    /// Points a diagnostic at text outside the table. Line 0 stands for a partition folder's name, which has no line to
    /// show.
    pub fn point_remark(&self, diagnostic: Diagnostic, row: &TableRow) -> Diagnostic {
        if row.line == 0 { diagnostic.under(&self.name) } else { self.point_at(diagnostic, row, None) }
    }

    pub fn point_at(&self, diagnostic: Diagnostic, row: &TableRow, column: Option<usize>) -> Diagnostic {
        self.point(diagnostic, row.line, &row.text, column)
    }
}

/// The sources of a rating, in the order of reading.
#[derive(Debug, Default)]
pub struct Locator {
    pub sources: Vec<SourceInfo>,
}

impl Locator {
    /// Names a row as `file:line`.
    pub fn cite(&self, row: RowId) -> String {
        match &self.sources[row.source()] {
            SourceInfo { name, style: RowSyntax::Hidden, .. } => name.clone(),
            source => format!("{}:{}", source.name, source.line(row.line())),
        }
    }

    /// The located diagnostic for a bad row.
    pub fn diagnostic(&self, fault: &RowFault) -> Diagnostic {
        let source = &self.sources[fault.origin.row.source()];
        let mut diagnostic = fault.fault.diagnostic();
        if let Some(other) = fault.other {
            diagnostic = diagnostic.with_help(format!(
                "the other row is {}\n{}",
                self.cite(other),
                fault.fault.help()
            ));
        }
        let column = fault.slot.and_then(|slot| source.layout.column(slot));
        source.point(diagnostic, fault.origin.row.line(), &fault.origin.text, column)
    }
}
