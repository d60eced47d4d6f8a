//! Places a fault at its file, line and column.

use super::TableRow;
use super::csv::cell_range;
use crate::diag::{Diagnostic, Excerpt};
use crate::usage::{Layout, RowFault, RowId};

/// What is remembered of a source after it was read.
#[derive(Debug, Clone)]
pub struct SourceInfo {
    pub name: String,
    pub delimiter: Option<u8>,
    pub layout: Layout,
}

impl SourceInfo {
    /// Points a diagnostic at a cell of a row, or at the whole row.
    pub fn point(&self, diagnostic: Diagnostic, line: u64, text: &str, column: Option<usize>) -> Diagnostic {
        let Some(delimiter) = self.delimiter else { return diagnostic };
        // A table in a tariff has a bar before its first cell.
        let column = column.map(|column| column + usize::from(delimiter == b'|'));
        let whole = text.len() - text.trim_start().len()..text.len();
        let range = column.and_then(|column| cell_range(text, delimiter, column)).unwrap_or(whole);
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

    pub fn point_at(&self, diagnostic: Diagnostic, row: &TableRow, column: Option<usize>) -> Diagnostic {
        self.point(diagnostic, row.line, &row.text, column)
    }
}

/// The sources of a run, in the order of reading.
#[derive(Debug, Default)]
pub struct Locator {
    pub sources: Vec<SourceInfo>,
}

impl Locator {
    /// `file:line`
    pub fn cite(&self, row: RowId) -> String {
        match &self.sources[row.source()] {
            SourceInfo { name, delimiter: None, .. } => name.clone(),
            SourceInfo { name, .. } => format!("{name}:{}", row.line()),
        }
    }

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
