//! Splits a block of any format into cells.

use super::csv::Records;
use super::format::Kind;
use super::{Block, Cells, Format, Grid, Guide, json};
use crate::base::diag::Diagnostic;

/// Takes rows of any format. It is generic so that each format gets a decoder of its own.
pub trait Visitor {
    /// Says whether it wants more.
    fn visit<C: Cells>(&mut self, cells: &C) -> bool;
}

/// One thread's buffers.
#[derive(Default)]
pub struct Parser {
    records: Records,
    grid: Grid,
}

impl Parser {
    /// Columns that are not `needed` may come as empty.
    pub fn parse(
        &mut self,
        format: &Format,
        block: &Block,
        needed: &[bool],
        guide: Guide,
        visitor: &mut impl Visitor,
    ) -> Result<(), Diagnostic> {
        if matches!(format.kind, Kind::Lines(..) | Kind::Document(..)) {
            let mut places = 0..;
            self.grid.clear();
            self.grid.places =
                needed.iter().map(|own| own.then(|| places.next()).flatten().unwrap_or(usize::MAX)).collect();
        }
        let pattern = &mut json::Pattern::default();
        match (&format.kind, block) {
            (Kind::Csv(dialect), Block::Text(chunk)) => {
                self.records.split(chunk, *dialect, needed, &format.name)?;
                visitor.visit(&self.records.view(chunk));
            }
            (Kind::Lines(keys, newline), Block::Text(chunk)) => {
                let mut start = 0;
                for (line, end) in (chunk.first_line..).zip(memchr::memchr_iter(*newline, &chunk.bytes)) {
                    keys.read(
                        line,
                        &chunk.bytes[std::mem::replace(&mut start, end + 1)..end],
                        guide,
                        &mut self.grid,
                        pattern,
                    );
                }
                visitor.visit(&self.grid);
            }
            (Kind::Document(keys, document), Block::Items(rows)) => {
                rows.clone().for_each(|row| {
                    keys.read(row as u64, document.row(row).as_bytes(), guide, &mut self.grid, pattern)
                });
                visitor.visit(&self.grid);
            }
            #[cfg(feature = "parquet")]
            (Kind::Parquet(file), Block::Group(group)) => {
                file.read(*group, needed, |rows| visitor.visit(rows))?
            }
            (Kind::Table(kept), Block::Table) if let Some(table) = kept.table() => {
                _ = visitor.visit(&table.fitted())
            }
            (Kind::Columns(kept), Block::Items(rows)) if let Some(columns) = kept.columns() => {
                visitor.visit(&columns.block(rows.clone()));
            }
            (Kind::Workbook { .. }, Block::Grid(grid)) => _ = visitor.visit(grid),
            _ => return Err(Diagnostic::internal("a block is parsed with the format of its own source")),
        }
        Ok(())
    }
}
