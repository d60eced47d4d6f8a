//! Turns a panic in a third-party file reader into an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::damaged;
use crate::base::diag::Diagnostic;

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread will be reported as a damaged file, so that a panic hook should print nothing.
pub fn is_catching_panic() -> bool {
    IS_GUARDED.get()
}

/// Runs `read`, and reports a panic as damage to the file `name`. The Parquet and xlsx libraries can panic on a damaged
/// file.
pub fn catch_panic<T>(name: &str, read: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
    IS_GUARDED.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(name, &"its parts do not fit together")))
}
