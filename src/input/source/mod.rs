//! Somewhere that rows come from, and its bytes without their compression.

mod archive;
#[cfg(feature = "files")]
pub mod disk;
mod storage;

use std::io;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

use super::{Table, TypedColumns, damaged, unreadable};
use crate::base::diag::Diagnostic;
use archive::Content;
#[cfg(feature = "files")]
use disk::spool;
#[cfg(not(feature = "files"))]
use storage::spool;
use storage::{Counted, Storage};
pub use storage::{Reader, Whole, peek};

/// This much of a stream is held in memory. A longer one is judged on it, or else goes to a temporary file.
pub const FIRST_PART: usize = 4 << 20;

const MOST_LAYERS: usize = 4;

pub enum Source<'a> {
    #[cfg(feature = "files")]
    Path(std::path::PathBuf),
    Reader(String, Reader<'a>),
    Table(Table),
    Columns(TypedColumns),
    /// What is being kept for several runs.
    Kept(Arc<Kept<'a>>),
}

pub struct Kept<'a> {
    pub name: String,
    store: Store<'a>,
}

enum Store<'a> {
    Repeatable(Box<dyn Storage>),
    Once(Mutex<Option<Reader<'a>>>),
    Table(Table),
    Columns(TypedColumns),
}

impl<'a> Source<'a> {
    /// So that it can be read again and again.
    pub fn keep(self) -> Result<Arc<Kept<'a>>, Diagnostic> {
        self.hold(true)
    }

    /// So that it can be read again, unless it is a long stream and `spools` is off.
    pub fn hold(self, spools: bool) -> Result<Arc<Kept<'a>>, Diagnostic> {
        let (name, reader): (String, Reader) = match self {
            Source::Kept(kept) => return Ok(kept),
            Source::Table(table) => {
                return Ok(Arc::new(Kept { name: table.name.clone(), store: Store::Table(table) }));
            }
            Source::Columns(columns) => {
                return Ok(Arc::new(Kept { name: columns.name.clone(), store: Store::Columns(columns) }));
            }
            #[cfg(feature = "files")]
            Source::Path(path) if path.is_file() => {
                return Ok(Arc::new(Kept {
                    name: path.display().to_string(),
                    store: Store::Repeatable(Box::new(path)),
                }));
            }
            // A pipe or a device can be read only once, like any other stream.
            #[cfg(feature = "files")]
            Source::Path(path) => disk::open(&path).map(|(name, file)| (name, Box::new(file) as Reader))?,
            Source::Reader(name, reader) => (name, reader),
        };
        let store = peek(reader, FIRST_PART).and_then(|(head, reader)| match () {
            () if head.len() < FIRST_PART => Ok(Store::Repeatable(Box::new(head))),
            () if spools => spool(reader).map(Store::Repeatable),
            () => Ok(Store::Once(Mutex::new(Some(reader)))),
        });
        Ok(Arc::new(Kept { store: store.map_err(|error| unreadable(&name, &error))?, name }))
    }
}

impl<'a> Kept<'a> {
    pub fn can_repeat(&self) -> bool {
        !matches!(self.store, Store::Once(_))
    }

    pub fn may_be_json(&self) -> bool {
        self.can_repeat() && self.bytes(None).is_ok_and(|(magic, ..)| magic.contains(&b'{'))
    }

    pub fn table(&self) -> Option<&Table> {
        if let Store::Table(table) = &self.store { Some(table) } else { None }
    }

    pub fn columns(&self) -> Option<&TypedColumns> {
        if let Store::Columns(columns) = &self.store { Some(columns) } else { None }
    }

    /// Its first few bytes and all of them, out of any gzip, zstd or zip, and whether there was none.
    pub fn bytes(&self, progress: Option<&Arc<AtomicU64>>) -> Result<(Bytes, Reader<'a>, bool), Diagnostic> {
        let failed = |error| unreadable(&self.name, &error);
        let mut reader: Reader = match &self.store {
            Store::Repeatable(storage) => storage.open().map_err(failed)?,
            Store::Once(reader) => reader
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
                .ok_or_else(|| damaged(&self.name, &"it was read already"))?,
            Store::Table(_) | Store::Columns(_) => Box::new(io::empty()),
        };
        if let Some(count) = progress {
            reader = Box::new(Counted(reader, Some(count.clone())));
        }
        for layers in 0..MOST_LAYERS {
            let (magic, whole) = peek(reader, 8).map_err(failed)?;
            reader = match magic[..] {
                [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(whole)),
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    unzstd(&self.name, whole)?
                }
                [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                    let count = progress.filter(|_| layers == 0 && self.can_repeat()).cloned();
                    match archive::open(&self.name, Counted(self.whole(whole, layers == 0)?, count))? {
                        Content::Workbook(reader) => return Ok((magic, reader, layers == 0)),
                        Content::Member(reader) => reader,
                    }
                }
                _ => return Ok((magic, whole, layers == 0)),
            };
        }
        Err(super::too_large(
            &self.name,
            &format!("{} layers of compression", MOST_LAYERS - 1),
            "unpack it first",
        ))
    }

    /// What [`Kept::bytes`] gave, for a format that is not read from start to end.
    pub fn whole(&self, reader: Reader, is_plain: bool) -> Result<Whole, Diagnostic> {
        let whole = match &self.store {
            Store::Repeatable(storage) if is_plain => storage.open(),
            _ => spool(reader).and_then(|storage| storage.open()),
        };
        whole.map_err(|error| unreadable(&self.name, &error))
    }
}

#[cfg(feature = "files")]
fn unzstd<'a>(name: &str, reader: Reader<'a>) -> Result<Reader<'a>, Diagnostic> {
    Ok(Box::new(zstd::Decoder::new(reader).map_err(|error| unreadable(name, &error))?))
}

/// The zstd library is written in C, which the core does without.
#[cfg(not(feature = "files"))]
fn unzstd<'a>(name: &str, _: Reader<'a>) -> Result<Reader<'a>, Diagnostic> {
    Err(super::feature_off(&format!("reading the zstd file `{name}`"), "files"))
}
