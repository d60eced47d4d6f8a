//! Somewhere that rows come from.

use std::io::Read;
use std::path::PathBuf;

use crate::diag::Diagnostic;
use crate::input::{self, Spool, Table};

pub enum Source<'a> {
    Path(PathBuf),
    Reader(String, Box<dyn Read + Send + 'a>),
    Table(Table),
}

/// A source that can be read again and again.
pub enum Kept {
    Path(PathBuf),
    Spooled(String, Spool),
    Table(Table),
}

impl<'a> Source<'a> {
    pub fn keep(self) -> Result<Kept, Diagnostic> {
        match self {
            Source::Table(table) => Ok(Kept::Table(table)),
            Source::Path(path) if path.is_file() => Ok(Kept::Path(path)),
            stream => stream
                .into_reader()
                .and_then(|(name, reader)| Ok(Kept::Spooled(name.clone(), Spool::of(&name, reader)?))),
        }
    }

    /// Its name and its bytes, of which a table has none.
    pub fn into_reader(self) -> Result<(String, Box<dyn Read + Send + 'a>), Diagnostic> {
        match self {
            Source::Path(path) => input::open(&path),
            Source::Reader(name, reader) => Ok((name, reader)),
            Source::Table(table) => Ok((table.name, Box::new(std::io::empty()))),
        }
    }
}

impl Kept {
    pub fn source(&self) -> Result<Source<'static>, Diagnostic> {
        Ok(match self {
            Kept::Path(path) => Source::Path(path.clone()),
            Kept::Spooled(name, spool) => Source::Reader(name.clone(), Box::new(spool.open(name)?)),
            Kept::Table(table) => Source::Table(table.clone()),
        })
    }
}
