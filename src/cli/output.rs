//! Results go to standard output, or to a file that is written whole or not at all.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

pub use super::files::check_distinct;
use super::{files, temporary};
use crate::base::diag::{Code, Diagnostic};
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

    pub fn has_extension(&self, extension: &str) -> bool {
        self.path.as_deref().is_some_and(|path| has_extension(path, extension))
    }

    pub fn write(&self, write: Writer) -> Result<(), Diagnostic> {
        let Some(path) = self.path.as_deref().filter(|path| !files::is_dash(path)) else {
            return write_stdout(write);
        };
        match SIGNATURES.iter().find(|(extension, ..)| has_extension(path, extension)) {
            Some((_, signature, fault)) => {
                write_file(path, &|out| write(&mut Signed { out, signature, fault }))
            }
            None => write_file(path, write),
        }
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

const ONLY_XLSX: &str = "the only spreadsheet that can be written is a bill in `.xlsx`";

/// Extensions that promise a binary format, how it starts, and what to say of a result that does not.
const SIGNATURES: [(&str, &[u8], &str); 5] = [
    (
        "xlsx",
        b"PK\x03\x04",
        "this result is no workbook; only a bill as a table, `csv` or `focus` can be one",
    ),
    ("parquet", b"PAR1", "this result is not in that format; only a bill as `focus` can be"),
    ("xls", b"\0", ONLY_XLSX),
    ("xlsm", b"\0", ONLY_XLSX),
    ("ods", b"\0", ONLY_XLSX),
];

/// Fails unless the output starts with a signature.
struct Signed<'a> {
    out: &'a mut dyn Write,
    /// What is still to come of it.
    signature: &'a [u8],
    fault: &'a str,
}

impl Write for Signed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.signature.iter().zip(bytes).any(|(wanted, own)| wanted != own) {
            return Err(io::Error::other(self.fault));
        }
        let written = self.out.write(bytes)?;
        self.signature = self.signature.get(written..).unwrap_or_default();
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn buffered(out: impl Write, write: Writer) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write(&mut out)?;
    out.flush()
}

pub fn write_stdout(write: Writer) -> Result<(), Diagnostic> {
    files::check_stdout()?;
    match buffered(io::stdout().lock(), write) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(unwritable("standard output", &error)),
        _ => Ok(()),
    }
}

/// Refuses a file that the run has read.
pub fn write_file(path: &Path, write: Writer) -> Result<(), Diagnostic> {
    files::check_output(path)?;
    rewrite_file(path, write)
}

/// For the commands that are there to change their input.
pub fn rewrite_file(path: &Path, write: Writer) -> Result<(), Diagnostic> {
    replace(path, write).map_err(|error| unwritable(&format!("`{}`", path.display()), &error))
}

fn replace(path: &Path, write: Writer) -> io::Result<()> {
    match fs::metadata(path).ok() {
        // A pipe or a device cannot be replaced, only written to.
        Some(existing) if !existing.is_file() => {
            buffered(fs::OpenOptions::new().write(true).open(path)?, write)
        }
        // Behind `/dev/stdout` may be a log that the shell appends to.
        Some(_) if path.starts_with("/dev") && files::is_stdout(path) => buffered(io::stdout().lock(), write),
        Some(_) if path.starts_with("/dev") && files::is_stderr(path) => buffered(io::stderr().lock(), write),
        existing => temporary::replace(&files::resolved(path), |file| {
            existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
            buffered(file, write)
        }),
    }
}

fn unwritable(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("cannot write {name}: {}", cause_of(error)))
}
