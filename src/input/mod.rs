//! Files to typed batches, and to documents for the checker.

mod block;
mod cells;
mod conventions;
pub mod csv;
mod decode;
pub mod documents;
mod encoding;
mod errors;
#[cfg(feature = "files")]
pub mod folders;
mod footer;
mod format;
mod grid;
mod guard;
mod header;
mod hints;
mod json;
mod locate;
#[cfg(feature = "parquet")]
mod parquet;
mod parser;
mod partitions;
mod plain;
mod reshape;
mod rows;
mod screen;
mod source;
mod stream;
mod style;
mod table;
mod text;
mod totals;
mod typed_columns;
mod unread;
#[cfg(feature = "xlsx")]
mod workbook;

pub use block::Block;
pub use cells::{Cells, not_text};
pub use conventions::{Survey, is_null, plain_number, written_time};
pub use decode::{Decoder, meaning};
#[cfg_attr(feature = "cli", allow(unused_imports))]
pub use errors::feature_off;
pub use errors::{cause_of, unreadable};
use errors::{damaged, too_large};
pub use footer::{Essentials, Remark, closing_remark, early_remark};
pub use format::Format;
pub use grid::Grid;
pub use guard::is_guarded;
pub use hints::{Filter, Guide, Hints};
pub use json::total_in as json_total;
pub use locate::{Locator, SourceInfo};
pub use parser::{Parser, Visitor};
pub use partitions::partitions;
pub use plain::{Holds, plain_cell};
pub use reshape::{QUALIFIERS, ROLES, Reshape};
pub use rows::{Rows, Study};
pub use screen::{Screen, closing_total, dated_total, early_total};
pub use source::{Kept, Source};
pub use stream::{CURRENCY_SIGNS, each_table};
pub use style::Style;
pub use table::{Table, TableCell, TableRow, copy_row};
pub use text::{unicode_bytes, whole_text};
pub use totals::{is_total, says_part};
pub use typed_columns::{ColumnValues, TypedColumns};
pub use unread::{Customers, EventIds, Kind, Reading, Suspects, kind_of};

/// A table with more columns is refused, which bounds the work on a header.
const MOST_COLUMNS: usize = 4096;
