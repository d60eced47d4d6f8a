//! Building blocks that know nothing of the language: exact numbers, units, time, places, source files and
//! diagnostics.

pub mod diag;
pub mod lists;
pub mod num;
pub mod places;
pub mod source;
pub mod text;
pub mod threads;
pub mod time;
pub mod units;
