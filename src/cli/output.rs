//! Results go to standard output, or to a file that is written whole or not at all.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::diag::{Code, Diagnostic};
use crate::input::cause_of;
use crate::report::page::Medium;

#[derive(clap::Args)]
pub struct Output {
    /// Write the result to a file, whole or not at all
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

/// The formats of a report that is a page.
#[derive(Clone, Copy, ValueEnum)]
pub enum PageFormat {
    #[value(alias = "text")]
    Table,
    Json,
    #[value(alias = "md")]
    Markdown,
    Html,
}

impl PageFormat {
    /// `None` for JSON, which is no page.
    pub fn medium(self) -> Option<Medium> {
        match self {
            PageFormat::Table => Some(Medium::Terminal),
            PageFormat::Json => None,
            PageFormat::Markdown => Some(Medium::Markdown),
            PageFormat::Html => Some(Medium::Html),
        }
    }
}

pub type Writer<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

impl Output {
    /// The chosen format, else the one that the file's extension names, else `usual`.
    pub fn format<F: ValueEnum>(&self, chosen: Option<F>, usual: F) -> F {
        let extension = self.path.as_ref().and_then(|path| path.extension()?.to_str());
        chosen.or_else(|| F::from_str(extension?, true).ok()).unwrap_or(usual)
    }

    pub fn write(&self, write: Writer) -> Result<(), Diagnostic> {
        match self.path.as_deref().filter(|path| *path != Path::new("-")) {
            Some(path) => write_file(path, write),
            None => write_stdout(write),
        }
    }
}

fn buffered(out: impl Write, write: Writer) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write(&mut out)?;
    out.flush()
}

pub fn write_stdout(write: Writer) -> Result<(), Diagnostic> {
    match buffered(io::stdout().lock(), write) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(unwritable("standard output", &error)),
        _ => Ok(()),
    }
}

pub fn write_file(path: &Path, write: Writer) -> Result<(), Diagnostic> {
    replace(path, write).map_err(|error| unwritable(&format!("`{}`", path.display()), &error))
}

fn replace(path: &Path, write: Writer) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A pipe or a device cannot be replaced, only written to.
        return buffered(fs::OpenOptions::new().write(true).open(path)?, write);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let file =
        tempfile::Builder::new().prefix(".tariff-").make_in(folder, |path| fs::File::create_new(path))?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    buffered(file.as_file(), write)?;
    file.as_file().sync_all()?;
    file.persist(&path).map(|_| ()).map_err(|error| error.error)
}

fn unwritable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("cannot write {name}: {}", cause_of(error)))
}

/// What two hard links to one file share.
#[cfg(unix)]
fn inode(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn inode(_: &Path) -> Option<(u64, u64)> {
    None
}

/// Refuses a call that names one file twice: it would be billed twice, or overwritten by the result.
pub fn check_distinct<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: impl Iterator<Item = &'a Path>,
) -> Result<(), Diagnostic> {
    let (mut seen, mut inodes) = (hashbrown::HashSet::new(), hashbrown::HashSet::new());
    for (path, is_output) in inputs.map(|path| (path, false)).chain(outputs.map(|path| (path, true))) {
        let is_stream = path == Path::new("-") || fs::metadata(path).is_ok_and(|file| !file.is_file());
        let identity =
            fs::canonicalize(path).or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into());
        let is_new = (seen.insert(identity) && inode(path).is_none_or(|own| inodes.insert(own)))
            || (is_output && is_stream);
        if !is_new {
            let help =
                if is_output { "the result would overwrite it" } else { "its rows would be billed twice" };
            return Err(Diagnostic::new(Code::BadCall, format!("`{}` is named twice", path.display()))
                .with_help(help));
        }
    }
    Ok(())
}
