//! A bill in each format.

mod csv;
mod explain;
pub mod focus;
mod grouping;
mod json;
pub mod packs;
mod page;
mod table;

pub use csv::{write_csv, write_rejects};
pub use explain::write_explained;
pub use grouping::Grouping;
pub use json::{RowsJson, write_json};
pub use page::{notes, page};
pub use table::{footer, write_table};
