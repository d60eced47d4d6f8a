//! Other systems' formats: price lists, providers' bills, and SQL.

pub mod import;
pub mod reconcile;
pub mod sql;
