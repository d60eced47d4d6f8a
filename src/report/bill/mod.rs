//! A bill in each format.

mod cells;
mod explain;
mod flat;
pub mod focus;
mod grouping;
mod json;
pub mod packs;
mod page;
mod table;
#[cfg(feature = "xlsx")]
mod workbook;
#[cfg(feature = "xlsx")]
mod xlsx;

pub use explain::write_explained;
pub use flat::{write_csv, write_rejects};
pub use grouping::Grouping;
pub use json::{RowsJson, document, write_json};
pub use page::{notes, page};
pub use table::{footer, write_table};
#[cfg(feature = "xlsx")]
pub use xlsx::{write_rejects_xlsx, write_xlsx};
