//! Tariff files on disk.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::catalogue::{help_for, imported, is_built_in};
use super::paths::{beside, tidy};
use super::{EXTENSION, read_all};
use crate::base::diag::Diagnostic;
use crate::base::text::{closest, quote};
use crate::input::source::disk::open;
use crate::input::unreadable;
use crate::lang::check::{Loader, SourceDocument};

pub fn read(path: &Path) -> Result<SourceDocument, Diagnostic> {
    let (name, file) = open(path)?;
    read_all(name, file)
}

/// Encodes `text` as the file at `path` is encoded, with a byte-order mark if that file has one.
pub fn encode_like(path: &Path, text: &str) -> Result<Vec<u8>, Diagnostic> {
    let (name, file) = open(path)?;
    let mut start = Vec::new();
    file.take(3).read_to_end(&mut start).map_err(|error| unreadable(&name, &error))?;
    let marked = format!("\u{feff}{text}");
    Ok(match start[..] {
        [0xff, 0xfe, ..] => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xfe, 0xff, ..] => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xef, 0xbb, 0xbf] => marked.into_bytes(),
        _ => text.into(),
    })
}

/// Resolves an import beside the importing file, and otherwise among the built-in tariffs.
pub struct DiskLoader;

impl Loader for DiskLoader {
    fn load(&self, from: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)> {
        let beside = beside(from, path);
        if !is_built_in(from) && beside.is_file() {
            let tidy = tidy(&beside);
            // After a symbolic link, `..` can lead to another file than the tidied path names.
            let is_same = std::fs::canonicalize(&tidy).ok() == std::fs::canonicalize(&beside).ok();
            let document = read(if is_same { &tidy } else { &beside });
            return document.map_err(|error| {
                (error.message().into(), error.help().unwrap_or("check its permissions").into())
            });
        }
        imported(from, path).ok_or_else(|| {
            let help = match similar_file(&beside) {
                Some(near) => format!("did you mean `{}`?", Path::new(path).with_file_name(near).display()),
                None => format!("a path is relative to this file; {}", help_for(path)),
            };
            (format!("cannot find {}", quote(path)), help)
        })
    }
}

/// The tariff file in the same folder whose name is closest to that of a missing one.
fn similar_file(path: &Path) -> Option<String> {
    let folder = Path::new(".").join(path.parent()?);
    let names: Vec<String> = std::fs::read_dir(folder)
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect();
    let stems = names.iter().filter_map(|name| name.strip_suffix(EXTENSION));
    closest(path.file_stem()?.to_str()?, stems).map(|stem| format!("{stem}{EXTENSION}"))
}

/// The `.tariff` files under a folder, sorted. Skips hidden entries, cache folders and links to folders.
pub fn find_in(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| unreadable(&folder.display().to_string(), &error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || entry.path().join("CACHEDIR.TAG").exists() {
            continue;
        } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(find_in(&entry.path())?);
        } else if name.ends_with(EXTENSION) {
            found.push(tidy(&entry.path()));
        }
    }
    Ok(found)
}
