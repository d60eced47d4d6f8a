//! Finds the usage files in a folder.

use std::path::{Path, PathBuf};

use crate::base::diag::{Code, Diagnostic};
use crate::base::text::quoted_list;

/// A folder's files are read if they have one of these extensions, or none.
const EXTENSIONS: [&str; 15] = [
    "csv", "tsv", "tab", "psv", "txt", "json", "jsonl", "ndjson", "parquet", "parq", "pq", "xlsx", "xlsm",
    "gz", "zst",
];

/// Replaces each folder among `paths` by the usage files under it, sorted by name. Also returns a warning for each
/// folder that has files which are not read.
pub fn expand(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<Diagnostic>), Diagnostic> {
    let (mut all, mut warnings) = (Vec::new(), Vec::new());
    for path in paths {
        if !path.is_dir() {
            all.push(path.clone());
            continue;
        }
        let (mut files, mut others): (Vec<_>, Vec<_>) =
            files_in(path)?.into_iter().partition(|file| is_usage(file));
        // Beside other tables, a zip is often the download that they were unpacked from.
        if files.is_empty() {
            let is_zip = |file: &PathBuf| file.extension().is_some_and(|own| own.eq_ignore_ascii_case("zip"));
            (files, others) = others.into_iter().partition(is_zip);
        }
        if files.is_empty() {
            return Err(Diagnostic::new(
                Code::Unreadable,
                format!("`{}` has no usage files", path.display()),
            ));
        }
        let message = format!(
            "files that are not read: {}",
            quoted_list(others.iter().map(|file| file.display()), "and")
        );
        let warning = Diagnostic::new(Code::DoubtfulFile, message)
            .with_help("a folder gives its files with the extensions of usage, or else its zips; to read another, name it");
        warnings.extend((!others.is_empty()).then_some(warning));
        all.extend(files);
    }
    Ok((all, warnings))
}

fn is_usage(file: &Path) -> bool {
    file.extension()
        .is_none_or(|extension| EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// All files under a folder, except hidden ones, Spark's markers (`_`) and spreadsheets' lock files (`~`).
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_shown = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with(['.', '_', '~'])
    };
    let entries = walkdir::WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(is_shown);
    let files = entries.filter(|entry| !entry.as_ref().is_ok_and(|entry| entry.file_type().is_dir()));
    let failed = |error: walkdir::Error| {
        Diagnostic::new(Code::Unreadable, format!("cannot read `{}`: {error}", folder.display()))
    };
    files.map(|entry| entry.map(walkdir::DirEntry::into_path).map_err(failed)).collect()
}
