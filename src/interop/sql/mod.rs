//! Metering in a data warehouse: `tariff sql` writes a query, and `tariff eval --readings` prices its result.
//!
//! The query groups the rows of a table that the tariff cannot tell apart. Each row of its result is a *reading*. An
//! *engine* here is the database that runs the query. `plan` decides what the query computes, `query` writes the SQL,
//! `format` defines how readings are stored, and `readings` prices them.

mod format;
mod plan;
mod query;
mod readings;

pub use query::{Dialect, WarehouseTable, query};
pub use readings::rate_readings;
