//! Somewhere that rows come from, and its bytes without their compression.

mod archive;
mod whole;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

use super::{Table, damaged, unreadable};
use crate::base::diag::Diagnostic;
use archive::Content;
use whole::Spool;
pub use whole::Whole;

/// This much of a stream is held in memory. A longer one is judged on it, or else goes to a temporary file.
pub const FIRST_PART: usize = 4 << 20;

const MOST_LAYERS: usize = 4;

pub type Reader<'a> = Box<dyn Read + Send + 'a>;

pub enum Source<'a> {
    Path(PathBuf),
    Reader(String, Reader<'a>),
    Table(Table),
    /// What is being kept for several runs.
    Kept(Arc<Kept<'a>>),
}

pub struct Kept<'a> {
    pub name: String,
    store: Store<'a>,
}

enum Store<'a> {
    Path(PathBuf),
    Memory(Bytes),
    Spool(Spool),
    Once(Mutex<Option<Reader<'a>>>),
    Table(Table),
}

/// Up to `length` bytes, and the reader as if they had not been read.
pub fn peek<'a>(mut reader: Reader<'a>, length: usize) -> io::Result<(Bytes, Reader<'a>)> {
    let mut head = Vec::new();
    reader.by_ref().take(length as u64).read_to_end(&mut head)?;
    let head = Bytes::from(head);
    Ok((
        head.clone(),
        if head.len() < length {
            Box::new(Cursor::new(head))
        } else {
            Box::new(Cursor::new(head).chain(reader))
        },
    ))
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
            Source::Path(path) if path.is_file() => {
                return Ok(Arc::new(Kept { name: path.display().to_string(), store: Store::Path(path) }));
            }
            Source::Path(path) => super::open(&path).map(|(name, file)| (name, Box::new(file) as Reader))?,
            Source::Reader(name, reader) => (name, reader),
        };
        let store = peek(reader, FIRST_PART).and_then(|(head, reader)| match () {
            () if head.len() < FIRST_PART => Ok(Store::Memory(head)),
            () if spools => Spool::of(reader).map(Store::Spool),
            () => Ok(Store::Once(Mutex::new(Some(reader)))),
        });
        Ok(Arc::new(Kept { store: store.map_err(|error| unreadable(&name, &error))?, name }))
    }
}

/// Adds the bytes that are read to a progress bar's count.
struct Counted<R>(R, Option<Arc<AtomicU64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1.iter().for_each(|count| _ = count.fetch_add(read as u64, Ordering::Relaxed));
        Ok(read)
    }
}

impl<R: Seek> Seek for Counted<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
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

    fn stored(&self) -> io::Result<Option<Whole>> {
        Ok(match &self.store {
            Store::Path(path) => Some(Whole::File(File::open(path)?)),
            Store::Spool(spool) => Some(Whole::Spool(spool.clone())),
            Store::Memory(bytes) => Some(Whole::Memory(Cursor::new(bytes.clone()))),
            Store::Once(_) | Store::Table(_) => None,
        })
    }

    /// Its first few bytes and all of them, out of any gzip, zstd or zip, and whether there was none.
    pub fn bytes(&self, progress: Option<&Arc<AtomicU64>>) -> Result<(Bytes, Reader<'a>, bool), Diagnostic> {
        let failed = |error| unreadable(&self.name, &error);
        let mut reader: Reader = match (self.stored().map_err(failed)?, &self.store) {
            (Some(Whole::File(file)), _) => Box::new(file),
            (Some(whole), _) => Box::new(whole),
            (None, Store::Once(reader)) => reader
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
                .ok_or_else(|| damaged(&self.name, &"it was read already"))?,
            (None, _) => Box::new(io::empty()),
        };
        if let Some(count) = progress {
            reader = Box::new(Counted(reader, Some(count.clone())));
        }
        for layers in 0..MOST_LAYERS {
            let (magic, whole) = peek(reader, 8).map_err(failed)?;
            reader = match magic[..] {
                [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(whole)),
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    Box::new(zstd::Decoder::new(whole).map_err(failed)?)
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
        let whole = self.stored().and_then(|stored| match stored.filter(|_| is_plain) {
            Some(whole) => Ok(whole),
            None => Spool::of(reader).map(Whole::Spool),
        });
        whole.map_err(|error| unreadable(&self.name, &error))
    }
}
