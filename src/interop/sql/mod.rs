//! Metering in a warehouse: the query that makes readings of a table, and the pricing of those.

mod format;
mod plan;
mod query;
mod readings;

pub use query::{Dialect, Table, query};
pub use readings::rate_readings;
