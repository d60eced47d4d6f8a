//! A bill in each format.

mod csv;
mod explain;
mod grouping;
mod json;
mod page;
mod table;

pub use csv::{write_csv, write_rejects};
pub use explain::write_explained;
pub use grouping::Grouping;
pub use json::write_json;
pub use page::page;
pub use table::write_table;
