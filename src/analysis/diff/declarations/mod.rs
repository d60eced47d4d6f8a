//! Compares all that a tariff declares beside its charges. Each module has a `compare` that returns its changes.

pub mod hidden;
pub mod paying;
pub mod place_names;
pub mod rates;
pub mod regions;
pub mod settings;
