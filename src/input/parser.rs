//! Splits a block of any format into cells.

use super::csv::ChunkSplitter;
use super::format::FormatKind;
use super::{Block, Cells, Format, Grid, Guide, json};
use crate::base::diag::Diagnostic;

/// Receives the cells of a block. `visit` is generic so that it is compiled for each format, with cell access inlined.
pub trait Visitor {
    /// Returns whether to go on. Only a Parquet row group, which comes in several batches, can be stopped early.
    fn visit<C: Cells>(&mut self, cells: &C) -> bool;
}

/// Parses blocks on one thread, and reuses its buffers from block to block.
#[derive(Default)]
pub struct Parser {
    records: ChunkSplitter,
    grid: Grid,
}

impl Parser {
    /// Passes the cells of a block to `visitor`. The cells of a column that is not `needed` may be empty.
    pub fn parse(
        &mut self,
        format: &Format,
        block: &Block,
        needed: &[bool],
        vocabulary: Guide,
        visitor: &mut impl Visitor,
    ) -> Result<(), Diagnostic> {
        if matches!(format.kind, FormatKind::JsonLines(..) | FormatKind::JsonDocument(..)) {
            let mut places = 0..;
            self.grid.clear();
            self.grid.places =
                needed.iter().map(|own| own.then(|| places.next()).flatten().unwrap_or(usize::MAX)).collect();
        }
        let template = &mut json::RowTemplate::default();
        match (&format.kind, block) {
            (FormatKind::Csv(dialect), Block::Text(chunk)) => {
                self.records.split(chunk, *dialect, needed, &format.name)?;
                visitor.visit(&self.records.view(chunk));
            }
            (FormatKind::JsonLines(keys, newline), Block::Text(chunk)) => {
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
            (FormatKind::JsonDocument(keys, document), Block::Items(rows)) => {
                rows.clone().for_each(|row| {
                    keys.read(row as u64, document.row(row).as_bytes(), vocabulary, &mut self.grid, template)
                });
                visitor.visit(&self.grid);
            }
            #[cfg(feature = "parquet")]
            (FormatKind::Parquet(file), Block::Group(group)) => {
                file.read(*group, needed, |rows| visitor.visit(rows))?
            }
            (FormatKind::Table(source), Block::Table) if let Some(table) = source.table() => {
                _ = visitor.visit(&table.fitted())
            }
            (FormatKind::Columns(source), Block::Items(rows)) if let Some(columns) = source.columns() => {
                visitor.visit(&columns.block(rows.clone()));
            }
            (FormatKind::Workbook { .. }, Block::Grid(grid)) => _ = visitor.visit(grid),
            _ => return Err(Diagnostic::internal("a block is parsed with the format of its own source")),
        }
        Ok(())
    }
}
