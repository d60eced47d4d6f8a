//! The paths of tariff files.

use std::path::{Component, Path, PathBuf};

use crate::lang::check::SourceDocument;

/// The path of an import, taken relative to the importing file.
pub(super) fn beside(from: &SourceDocument, path: &str) -> PathBuf {
    Path::new(&from.name).parent().unwrap_or(Path::new("")).join(path)
}

/// Removes `.` and resolves `..` in a path, without looking at the disk.
pub(super) fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => _ = tidy.pop(),
            part => tidy.push(part),
        }
    }
    tidy
}

pub(super) use system::{identity, is_file};

#[cfg(feature = "files")]
mod system {
    /// A text that is equal for two paths to one file. A name that is no file is its own identity.
    pub fn identity(name: &str) -> String {
        std::fs::canonicalize(name).map_or_else(|_| name.into(), |path| path.display().to_string())
    }

    pub fn is_file(name: &str) -> bool {
        std::path::Path::new(name).is_file()
    }
}

/// Without a disk, no name is a file.
#[cfg(not(feature = "files"))]
mod system {
    pub fn identity(name: &str) -> String {
        name.into()
    }

    pub fn is_file(_name: &str) -> bool {
        false
    }
}
