//! Reads usage into typed batches for the engine, and tariff files into documents for the checker.
//!
//! Usage takes these steps. `source` removes compression. `block_reader` detects the format and the header, and cuts
//! the rows into blocks. On any thread, `parser` splits a block into cells, `classify` sets aside the rows that are not
//! usage, `reshape` derives columns from others, and `decode` converts the cells into a batch. From a sample of the
//! rows, `notation` infers how numbers and dates are written, and `unread` warns of ignored columns that could change a
//! bill.
//!
//! A *title* is the text of a header cell. A *slot* is what a column feeds: a field, the account, the id or a
//! time. A *side file* accompanies the usage, such as a list of accounts or of payments. A *layout*
//! (`lang::schema::Layout`) has a *binding* for each column that is read, which names the slot that the
//! column feeds.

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

pub use block::RowBlock;
pub use block_reader::{BlockReader, SchemaInference};
pub use cells::{Cells, not_text};
pub use classify::{RowClassifier, dated_total_warning, early_total_fault, skipped_total_note};
pub use decode::{Decoder, decode_word};
#[cfg_attr(feature = "cli", allow(unused_imports))]
pub use errors::feature_off;
pub use errors::unreadable;
use errors::{damaged, too_large};
pub use footer::{FooterLine, RequiredColumns, early_footer_fault, skipped_footer_note};
pub use format::SourceFormat;
pub use grid::CellGrid;
pub use json::total_in as json_total;
pub use locate::{Locator, SourceInfo};
pub use normalize::{ColumnContent, normalize_cell};
pub use notation::{NotationSurvey, is_null, plain_number, written_time};
pub use options::{ReadOptions, Vocabulary, WhereFilter};
pub use panics::is_catching_panic;
pub use parser::{BlockParser, CellVisitor};
pub use partitions::partitions;
pub use reshape::{QUALIFIERS, ROLES, Reshape};
pub use row_syntax::RowSyntax;
pub use source::{RetainedSource, Source};
pub use stream::{CURRENCY_SIGNS, each_table};
pub use table::{Table, TableCell, TableRow, copy_row};
pub use text::{unicode_bytes, whole_text};
pub use totals::{is_total, says_partial};
pub use typed_columns::{ColumnValues, TypedColumns};
pub use unread::{Customers, EventIds, Interpretation, SuspectColumns, UnreadKind, kind_of};

/// A table with more columns is refused, which bounds the work on a header.
const MAX_COLUMNS: usize = 4096;
