//! The format of an opened source.

use std::sync::Arc;

use super::csv::Dialect;
use super::json::{Document, Keys};
use super::{Kept, Style, TableRow};
use crate::lang::schema::Decimal;

pub(super) enum Kind<'a> {
    Csv(Dialect),
    Lines(Keys, u8),
    Document(Keys, Document),
    #[cfg(feature = "parquet")]
    Parquet(super::parquet::Parquet),
    Workbook {
        is_from_1904: bool,
    },
    Table(Arc<Kept<'a>>),
    Columns(Arc<Kept<'a>>),
}

/// All that it takes to parse the blocks of a source.
pub struct Format<'a> {
    pub name: String,
    pub header: TableRow,
    pub style: Style,
    pub(super) kind: Kind<'a>,
}

impl Format<'_> {
    /// What a point means where no cell settles it. With semicolons and tabs come spreadsheets of any country.
    pub fn decimal(&self) -> Decimal {
        match self.kind {
            Kind::Csv(Dialect { delimiter, .. }) if delimiter != b',' => Decimal::Unknown,
            Kind::Workbook { .. } => Decimal::Unknown,
            _ => Decimal::Usual,
        }
    }

    pub fn is_from_1904(&self) -> bool {
        matches!(self.kind, Kind::Workbook { is_from_1904: true })
    }

    /// Whether people may have added rows to it, such as a total.
    pub fn is_laid_out(&self) -> bool {
        matches!(self.kind, Kind::Csv(_) | Kind::Workbook { .. })
    }

    pub fn is_in_memory(&self) -> bool {
        matches!(self.kind, Kind::Table(_))
    }
}
