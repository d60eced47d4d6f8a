//! Reads usage into typed batches for the engine, and tariff files into documents for the checker.
//!
//! Usage takes these steps. `source` removes compression. `block_reader` detects the format and the header, and cuts
//! the rows into blocks. On any thread, `parser` splits a block into cells, `classify` sets aside the rows that are not
//! usage, `reshape` derives columns from others, and `decode` converts the cells into a batch. From a sample of the
//! rows, `notation` infers how numbers and dates are written, and `unread` warns of ignored columns that could change a
//! bill.
//!
//! A *title* is the text of a header cell. A *slot* is what a column feeds: a field, the account, the id or a time. A
//! *side file* accompanies the usage, such as a list of accounts or of payments.

mod block;
mod block_reader;
mod cells;
mod classify;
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
mod header;
mod json;
mod locate;
mod normalize;
mod notation;
mod options;
mod panics;
#[cfg(feature = "parquet")]
mod parquet;
mod parser;
mod partitions;
mod reshape;
mod row_syntax;
mod source;
mod stream;
mod table;
mod text;
mod totals;
mod typed_columns;
mod unread;
#[cfg(feature = "xlsx")]
mod workbook;

pub use block::Block;
pub use block_reader::{Rows, Study};
pub use cells::{Cells, not_text};
pub use classify::{Screen, closing_total, dated_total, early_total};
pub use decode::{Decoder, meaning};
#[cfg_attr(feature = "cli", allow(unused_imports))]
pub use errors::feature_off;
pub use errors::unreadable;
use errors::{damaged, too_large};
pub use footer::{Essentials, Remark, closing_remark, early_remark};
pub use format::Format;
pub use grid::Grid;
pub use json::total_in as json_total;
pub use locate::{Locator, SourceInfo};
pub use normalize::{Holds, plain_cell};
pub use notation::{Survey, is_null, plain_number, written_time};
pub use options::{Filter, Guide, Hints};
pub use panics::is_guarded;
pub use parser::{Parser, Visitor};
pub use partitions::partitions;
pub use reshape::{QUALIFIERS, ROLES, Reshape};
pub use row_syntax::Style;
pub use source::{Kept, Source};
pub use stream::{CURRENCY_SIGNS, each_table};
pub use table::{Table, TableCell, TableRow, copy_row};
pub use text::{unicode_bytes, whole_text};
pub use totals::{is_total, says_part};
pub use typed_columns::{ColumnValues, TypedColumns};
pub use unread::{Customers, EventIds, Kind, Reading, Suspects, kind_of};

/// A table with more columns is refused, which bounds the work on a header.
const MAX_COLUMNS: usize = 4096;
