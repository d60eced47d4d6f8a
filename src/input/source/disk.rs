//! Sources on disk, and temporary files for long streams.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::storage::{ByteStream, RandomAccess, Seekable, Storage};
use crate::base::diag::Diagnostic;
use crate::input::unreadable;

/// Opens a file. Also returns the name by which messages call the file.
pub fn open(path: &Path) -> Result<(String, File), Diagnostic> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
    Ok((name, file))
}

impl Storage for PathBuf {
    fn open(&self) -> io::Result<Seekable> {
        Ok(Box::new(File::open(self)?))
    }
}

impl RandomAccess for File {}

/// Copies a stream into a temporary file, so that it can be read again.
pub fn spool(mut reader: ByteStream) -> io::Result<Box<dyn Storage>> {
    let mut file = tempfile::tempfile()?;
    let length = io::copy(&mut reader, &mut file)?;
    Ok(Box::new(Spool { file: Arc::new(Mutex::new(file)), length, position: 0 }))
}

/// A temporary file with the copy of a stream. The file has no name, so nothing is left behind however the process
/// ends. It cannot be opened twice for the same reason, so clones share the handle and each keeps its own position.
#[derive(Clone)]
struct Spool {
    file: Arc<Mutex<File>>,
    length: u64,
    position: u64,
}

impl Storage for Spool {
    fn open(&self) -> io::Result<Seekable> {
        Ok(Box::new(self.clone()))
    }
}

impl RandomAccess for Spool {}

impl Read for Spool {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|read| self.position += *read as u64)
    }
}

impl Seek for Spool {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
