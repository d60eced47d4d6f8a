//! The files that this run reads and writes. No file may be both, under whatever name.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use hashbrown::{HashMap, HashSet};

use crate::base::diag::{Code, Diagnostic};

/// Linux follows no longer chain of symbolic links.
const MAX_LINKS: usize = 40;

/// A key that is equal for all the names and links of one file.
#[derive(Clone, PartialEq, Eq, Hash)]
enum FileIdentity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

impl FileIdentity {
    /// `None` for a pipe or a device, which writing does not replace.
    fn of(path: &Path) -> Option<FileIdentity> {
        match fs::metadata(path) {
            Ok(file) if !file.is_file() => None,
            Ok(file) => {
                Some(FileIdentity::of_inode(&file).unwrap_or_else(|| FileIdentity::Path(resolved(path))))
            }
            Err(_) => Some(FileIdentity::Path(resolved(path))),
        }
    }

    #[cfg(unix)]
    fn of_inode(file: &fs::Metadata) -> Option<FileIdentity> {
        use std::os::unix::fs::MetadataExt;
        file.is_file().then(|| FileIdentity::Inode(file.dev(), file.ino()))
    }

    /// The file that a standard stream is redirected to.
    #[cfg(unix)]
    fn of_stream(stream: impl std::os::fd::AsFd) -> Option<FileIdentity> {
        FileIdentity::of_inode(&fs::File::from(stream.as_fd().try_clone_to_owned().ok()?).metadata().ok()?)
    }

    #[cfg(not(unix))]
    fn of_inode(_: &fs::Metadata) -> Option<FileIdentity> {
        None
    }

    #[cfg(not(unix))]
    fn of_stream<S>(_: S) -> Option<FileIdentity> {
        None
    }

    fn of_input(path: &Path) -> Option<FileIdentity> {
        if is_dash(path) { FileIdentity::of_stream(std::io::stdin()) } else { FileIdentity::of(path) }
    }
}

/// The inputs and outputs so far, each with the first name by which the run knows it.
#[derive(Default)]
struct RunFiles {
    inputs: HashMap<FileIdentity, PathBuf>,
    outputs: HashMap<FileIdentity, PathBuf>,
}

fn files() -> MutexGuard<'static, RunFiles> {
    static FILES: LazyLock<Mutex<RunFiles>> = LazyLock::new(Mutex::default);
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Where a path leads through all links, even if no file is there yet.
pub fn resolved(path: &Path) -> PathBuf {
    let mut path = std::path::absolute(path).unwrap_or_else(|_| path.into());
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(&path).join(target);
    }
    let in_folder = || Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    let is_folder = path.as_os_str().to_string_lossy().ends_with(std::path::is_separator);
    fs::canonicalize(&path).ok().or_else(|| in_folder().filter(|_| !is_folder)).unwrap_or(path)
}

/// Keeps every later write away from a file that the run reads.
pub fn protect(path: &Path) {
    if let Some(identity) = FileIdentity::of_input(path) {
        files().inputs.entry(identity).or_insert_with(|| path.into());
    }
}

/// Refuses a run that has turned out to read one of its outputs, before it takes any time.
pub fn check_outputs() -> Result<(), Diagnostic> {
    let mut outputs: Vec<PathBuf> = files().outputs.values().cloned().collect();
    outputs.sort();
    outputs.iter().try_for_each(|path| check_output(path))
}

/// Refuses to write a file that the run reads.
pub fn check_output(path: &Path) -> Result<(), Diagnostic> {
    match FileIdentity::of(path).and_then(|identity| files().inputs.get(&identity).cloned()) {
        Some(input) => {
            let alias = match () {
                () if is_dash(&input) => " on standard input".into(),
                () if input != path => format!(" as `{}`", input.display()),
                () => String::new(),
            };
            let message = format!("`{}` is named twice: this run also reads it{alias}", path.display());
            Err(Diagnostic::new(Code::BadCall, message).with_help("the result would overwrite it"))
        }
        None => Ok(()),
    }
}

/// Refuses `>> FILE` where the run reads that file.
pub fn check_stdout() -> Result<(), Diagnostic> {
    match FileIdentity::of_stream(std::io::stdout())
        .and_then(|identity| files().inputs.get(&identity).cloned())
    {
        Some(input) => {
            let message = format!("standard output goes to `{}`, which this run reads", input.display());
            Err(Diagnostic::new(Code::BadCall, message).with_help("send the result to another file"))
        }
        None => Ok(()),
    }
}

pub fn is_stdout(path: &Path) -> bool {
    FileIdentity::of(path).is_some_and(|own| FileIdentity::of_stream(std::io::stdout()) == Some(own))
}

pub fn is_stderr(path: &Path) -> bool {
    FileIdentity::of(path).is_some_and(|own| FileIdentity::of_stream(std::io::stderr()) == Some(own))
}

/// Refuses a call that names one file twice: it would be billed twice, or overwritten by the result.
pub fn check_distinct<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: impl Iterator<Item = &'a Path>,
) -> Result<(), Diagnostic> {
    let twice = |path: &Path, help| {
        Err(Diagnostic::new(Code::BadCall, format!("`{}` is named twice", path.display())).with_help(help))
    };
    let mut seen = HashSet::new();
    for path in inputs {
        protect(path);
        if !seen.insert(FileIdentity::of_input(path).unwrap_or_else(|| FileIdentity::Path(resolved(path)))) {
            return twice(path, "its rows would be billed twice");
        }
    }
    for path in outputs.filter(|path| !is_dash(path)) {
        check_output(path)?;
        let Some(identity) = FileIdentity::of(path) else { continue };
        if !seen.insert(identity.clone()) {
            return twice(path, "one result would overwrite the other");
        }
        files().outputs.insert(identity, path.into());
    }
    Ok(())
}
