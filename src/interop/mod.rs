//! Other systems' formats: price lists, providers' bills, and SQL.

#[cfg(feature = "import")]
pub mod import;
#[cfg(feature = "reconcile")]
pub mod reconcile;
#[cfg(feature = "sql")]
pub mod sql;
