//! The format of an opened source.

use std::sync::Arc;

use super::csv::CsvDialect;
use super::json::{JsonColumns, JsonDocument};
use super::{RetainedSource, RowSyntax, TableRow};
use crate::lang::schema::DecimalConvention;

pub(super) enum FormatKind<'a> {
    Csv(CsvDialect),
    /// The columns, and the byte that ends a line.
    JsonLines(JsonColumns, u8),
    JsonDocument(JsonColumns, JsonDocument),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::ParquetFile),
    Workbook {
        is_from_1904: bool,
    },
    Table(Arc<RetainedSource<'a>>),
    Columns(Arc<RetainedSource<'a>>),
}

/// Everything that is needed to parse the blocks of one source. Threads share it.
pub struct SourceFormat<'a> {
    pub name: String,
    pub header: TableRow,
    pub style: RowSyntax,
    pub(super) kind: FormatKind<'a>,
}

impl SourceFormat<'_> {
    /// The decimal mark to assume where no cell shows it. A workbook, or CSV with a separator other than the comma, may
    /// come from any country, so nothing is assumed for those.
    pub fn decimal(&self) -> DecimalConvention {
        match self.kind {
            FormatKind::Csv(CsvDialect { delimiter, .. }) if delimiter != b',' => DecimalConvention::Unknown,
            FormatKind::Workbook { .. } => DecimalConvention::Unknown,
            _ => DecimalConvention::Usual,
        }
    }

    /// Whether the source is a workbook that counts its dates from 1904.
    pub fn is_from_1904(&self) -> bool {
        matches!(self.kind, FormatKind::Workbook { is_from_1904: true })
    }

    /// Whether people may have added rows that are not usage, such as a total or a footer.
    pub fn may_have_summary_rows(&self) -> bool {
        matches!(self.kind, FormatKind::Csv(_) | FormatKind::Workbook { .. })
    }

    /// Whether the source is a `Table`, whose name is no path and whose shape needs no guessing.
    pub fn is_in_memory(&self) -> bool {
        matches!(self.kind, FormatKind::Table(_))
    }
}
