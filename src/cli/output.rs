//! Results go to standard output, or to a file that is written whole or not at all.

use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::{files, temporary};
use crate::api::{Format, Report, View};
use crate::base::diag::{Code, Diagnostic, cause_of};

#[derive(clap::Args)]
pub struct Output {
    /// Write the result to a file, whole or not at all
    #[arg(short = 'o', long = "output", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

/// A function that writes a result to the writer that it is given.
pub type WriteResult<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

impl Output {
    /// The chosen format, else the one that the file's extension names, else `usual`.
    pub fn format<F: ValueEnum>(&self, chosen: Option<F>, usual: F) -> F {
        let extension = self.path.as_ref().and_then(|path| path.extension()?.to_str());
        chosen.or_else(|| F::from_str(extension?, true).ok()).unwrap_or(usual)
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.path.as_deref().is_some_and(|path| has_extension(path, extension))
    }

    pub fn write_report(&self, report: &impl Report, view: impl Into<View>) -> Result<(), Diagnostic> {
        let view = view.into();
        self.write(&|out| report.write(&view, out))
    }

    /// Writes to the file that `--output` names, or else to standard output.
    pub fn write(&self, write: WriteResult) -> Result<(), Diagnostic> {
        let Some(path) = self.path.as_deref().filter(|path| !files::is_dash(path)) else {
            return write_stdout(write);
        };
        match SIGNATURES.iter().find(|(extension, ..)| has_extension(path, extension)) {
            Some((_, signature, error)) => {
                write_file(path, &|out| write(&mut SignatureCheck { out, signature, error }))
            }
            None => write_file(path, write),
        }
    }
}

/// The formats of a result that is plain text for a reader, or JSON.
#[derive(Clone, Copy, ValueEnum)]
pub enum TextOrJson {
    #[value(alias = "table")]
    Text,
    Json,
}

impl From<TextOrJson> for Format {
    fn from(format: TextOrJson) -> Format {
        match format {
            TextOrJson::Text => Format::Text,
            TextOrJson::Json => Format::Json,
        }
    }
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

const ONLY_XLSX: &str = "the only spreadsheet that can be written is a bill in `.xlsx`";

/// Each extension that promises a binary format, the first bytes of that format, and the error for a result without them.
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

/// A writer that fails unless its output starts with a signature.
struct SignatureCheck<'a> {
    out: &'a mut dyn Write,
    /// The part of the signature that has not been written yet.
    signature: &'a [u8],
    error: &'a str,
}

impl Write for SignatureCheck<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.signature.iter().zip(bytes).any(|(wanted, own)| wanted != own) {
            return Err(io::Error::other(self.error));
        }
        let written = self.out.write(bytes)?;
        self.signature = self.signature.get(written..).unwrap_or_default();
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn buffered(out: impl Write, write: WriteResult) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write(&mut out)?;
    out.flush()
}

/// A reader that closes the pipe early, as `head` does, causes no error.
pub fn write_stdout(write: WriteResult) -> Result<(), Diagnostic> {
    files::check_stdout()?;
    match buffered(io::stdout().lock(), write) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(unwritable("standard output", &error)),
        _ => Ok(()),
    }
}

/// Writes a file, unless the run has read it.
pub fn write_file(path: &Path, write: WriteResult) -> Result<(), Diagnostic> {
    files::check_output(path)?;
    rewrite_file(path, write)
}

/// Writes a file even if the run has read it, as `fmt` and `check --fix` must.
pub fn rewrite_file(path: &Path, write: WriteResult) -> Result<(), Diagnostic> {
    replace(path, write).map_err(|error| unwritable(&format!("`{}`", path.display()), &error))
}

fn replace(path: &Path, write: WriteResult) -> io::Result<()> {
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
