//! Errors about a source as a whole.

use crate::base::diag::{Code, Diagnostic, cause_of};

/// The error for a failed read. An error that does not come from the operating system comes from a decompressor, and
/// is reported as damage.
pub fn unreadable(name: &str, error: &std::io::Error) -> Diagnostic {
    match error.raw_os_error() {
        Some(_) => Diagnostic::new(Code::Unreadable, format!("cannot read `{name}`: {}", cause_of(error))),
        None => damaged(name, &cause_of(error)),
    }
}

pub fn damaged(name: &str, cause: &dyn std::fmt::Display) -> Diagnostic {
    Diagnostic::new(Code::BadFile, format!("`{name}` is cut off or damaged: {cause}"))
        .with_help("a part of it would give a bill that is too low; fetch it again")
}

/// The error for a source that exceeds a limit. `limit` completes the message "has more than ...".
pub fn too_large(name: &str, limit: &str, help: &str) -> Diagnostic {
    Diagnostic::new(Code::Limit, format!("`{name}` has more than {limit}")).with_help(help)
}

/// The error for an `action`, such as "writing Parquet", whose Cargo feature is turned off.
#[cfg_attr(feature = "cli", allow(dead_code))]
pub fn feature_off(action: &str, feature: &str) -> Diagnostic {
    Diagnostic::new(Code::BadCall, format!("{action} needs the feature `{feature}`, which this build lacks"))
        .with_help(format!("add `{feature}` to the features of `tariffc` in Cargo.toml"))
}
