//! Files to typed batches, and to documents for the checker.

pub mod csv;
mod decode;
pub mod documents;
mod locate;
mod table;

pub use decode::{Cells, Decoder};
pub use locate::{Locator, SourceInfo};
pub use table::{Table, TableCell, TableRow};

use crate::diag::{Code, Diagnostic};

/// Opens a file, and gives the name that messages call it.
pub fn open(path: &std::path::Path) -> Result<(String, Box<dyn std::io::Read + Send>), Diagnostic> {
    let name = path.display().to_string();
    let file = std::fs::File::open(path).map_err(|error| unreadable(&name, &error))?;
    Ok((name, Box::new(file)))
}

/// A stream's bytes in a temporary file, which goes when this does.
pub struct Spool(tempfile::NamedTempFile);

impl Spool {
    pub fn of(name: &str, mut stream: impl std::io::Read) -> Result<Spool, Diagnostic> {
        let filled = tempfile::NamedTempFile::new()
            .and_then(|mut file| std::io::copy(&mut stream, &mut file).map(|_| file));
        filled.map(Spool).map_err(|error| unreadable(name, &error))
    }

    pub fn open(&self, name: &str) -> Result<std::fs::File, Diagnostic> {
        self.0.reopen().map_err(|error| unreadable(name, &error))
    }
}

/// A file that the system will not hand over.
pub fn unreadable(name: &str, error: &std::io::Error) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("cannot read `{name}`: {}", cause_of(error)))
}

/// The system's words for an error, without its number.
pub fn cause_of(error: &std::io::Error) -> String {
    error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase()
}
