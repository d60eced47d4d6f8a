//! Splits a block of any format into cells.

use super::csv::ChunkSplitter;
use super::format::FormatKind;
use super::{CellGrid, Cells, RowBlock, SourceFormat, Vocabulary, json};
use crate::base::diag::Diagnostic;

/// Receives the cells of a block. `visit` is generic so that it is compiled for each format, with cell access inlined.
pub trait CellVisitor {
    /// Returns whether to go on. Only a Parquet row group, which comes in several batches, can be stopped early.
    fn visit<C: Cells>(&mut self, cells: &C) -> bool;
}

/// Parses blocks on one thread, and reuses its buffers from block to block.
#[derive(Default)]
pub struct BlockParser {
    records: ChunkSplitter,
    grid: CellGrid,
}

impl BlockParser {
    /// Passes the cells of a block to `visitor`. The cells of a column that is not `needed` may be empty.
    pub fn parse(
        &mut self,
        format: &SourceFormat,
        block: &RowBlock,
        needed: &[bool],
        vocabulary: Vocabulary,
        visitor: &mut impl CellVisitor,
    ) -> Result<(), Diagnostic> {
        if matches!(format.kind, FormatKind::JsonLines(..) | FormatKind::JsonDocument(..)) {
            let mut places = 0..;
            self.grid.clear();
            self.grid.places =
                needed.iter().map(|own| own.then(|| places.next()).flatten().unwrap_or(usize::MAX)).collect();
        }
        let template = &mut json::RowTemplate::default();
        match (&format.kind, block) {
            (FormatKind::Csv(dialect), RowBlock::Text(chunk)) => {
                self.records.split(chunk, *dialect, needed, &format.name)?;
                visitor.visit(&self.records.view(chunk));
            }
            (FormatKind::JsonLines(keys, newline), RowBlock::Text(chunk)) => {
                let mut start = 0;
                for (line, end) in (chunk.first_line..).zip(memchr::memchr_iter(*newline, &chunk.bytes)) {
                    keys.read(
                        line,
                        &chunk.bytes[std::mem::replace(&mut start, end + 1)..end],
                        vocabulary,
                        &mut self.grid,
                        template,
                    );
                }
                visitor.visit(&self.grid);
            }
            (FormatKind::JsonDocument(keys, document), RowBlock::Items(rows)) => {
                rows.clone().for_each(|row| {
                    keys.read(row as u64, document.row(row).as_bytes(), vocabulary, &mut self.grid, template)
                });
                visitor.visit(&self.grid);
            }
            #[cfg(feature = "parquet")]
            (FormatKind::Parquet(file), RowBlock::RowGroup(group)) => {
                file.read(*group, needed, |rows| visitor.visit(rows))?
            }
            (FormatKind::Table(source), RowBlock::Table) if let Some(table) = source.table() => {
                _ = visitor.visit(&table.fitted())
            }
            (FormatKind::Columns(source), RowBlock::Items(rows)) if let Some(columns) = source.columns() => {
                visitor.visit(&columns.block(rows.clone()));
            }
            (FormatKind::Workbook { .. }, RowBlock::Grid(grid)) => _ = visitor.visit(grid),
            _ => return Err(Diagnostic::internal("a block is parsed with the format of its own source")),
        }
        Ok(())
    }
}
