//! A source of rows, and access to its bytes without their compression.

#[cfg(any(feature = "files", feature = "xlsx"))]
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
#[cfg(feature = "files")]
use disk::spool;
#[cfg(not(feature = "files"))]
use storage::spool;
pub use storage::{ByteStream, Seekable, peek};
use storage::{Counted, Storage};

/// This many bytes of a stream are held in memory. A longer stream is either copied to a temporary file, or read once,
/// with its format inferred from these bytes alone.
pub const HEAD_SIZE: usize = 4 << 20;

/// Bounds nested compression. The innermost, uncompressed data counts as a layer.
const MAX_LAYERS: usize = 4;

/// Where rows come from.
pub enum Source<'a> {
    #[cfg(feature = "files")]
    Path(std::path::PathBuf),
    /// A stream, with the name by which messages call it.
    Reader(String, ByteStream<'a>),
    Table(Table),
    Columns(TypedColumns),
    /// A source that several ratings share.
    Retained(Arc<RetainedSource<'a>>),
}

/// A source that is ready to be read, more than once if it `is_repeatable`.
pub struct RetainedSource<'a> {
    pub name: String,
    store: Store<'a>,
}

enum Store<'a> {
    Repeatable(Box<dyn Storage>),
    /// A long stream that was not copied. The first read takes it.
    Once(Mutex<Option<ByteStream<'a>>>),
    Table(Table),
    Columns(TypedColumns),
}

impl<'a> Source<'a> {
    /// Prepares the source to be read any number of times.
    pub fn into_repeatable(self) -> Result<Arc<RetainedSource<'a>>, Diagnostic> {
        self.retain(true)
    }

    /// Prepares the source to be read. A long stream can be read again only with `spools`, which makes a copy of it.
    pub fn retain(self, spools: bool) -> Result<Arc<RetainedSource<'a>>, Diagnostic> {
        let (name, reader): (String, ByteStream) = match self {
            Source::Retained(source) => return Ok(source),
            Source::Table(table) => {
                return Ok(Arc::new(RetainedSource { name: table.name.clone(), store: Store::Table(table) }));
            }
            Source::Columns(columns) => {
                return Ok(Arc::new(RetainedSource {
                    name: columns.name.clone(),
                    store: Store::Columns(columns),
                }));
            }
            #[cfg(feature = "files")]
            Source::Path(path) if path.is_file() => {
                return Ok(Arc::new(RetainedSource {
                    name: path.display().to_string(),
                    store: Store::Repeatable(Box::new(path)),
                }));
            }
            // A pipe or a device can be read only once, like any other stream.
            #[cfg(feature = "files")]
            Source::Path(path) => {
                disk::open(&path).map(|(name, file)| (name, Box::new(file) as ByteStream))?
            }
            Source::Reader(name, reader) => (name, reader),
        };
        let store = peek(reader, HEAD_SIZE).and_then(|(head, reader)| match () {
            () if head.len() < HEAD_SIZE => Ok(Store::Repeatable(Box::new(head))),
            () if spools => spool(reader).map(Store::Repeatable),
            () => Ok(Store::Once(Mutex::new(Some(reader)))),
        });
        Ok(Arc::new(RetainedSource { store: store.map_err(|error| unreadable(&name, &error))?, name }))
    }
}

impl<'a> RetainedSource<'a> {
    pub fn is_repeatable(&self) -> bool {
        !matches!(self.store, Store::Once(_))
    }

    /// Whether the source can be read again and has a `{` in its first bytes.
    pub fn may_be_json(&self) -> bool {
        self.is_repeatable() && self.bytes(None).is_ok_and(|(magic, ..)| magic.contains(&b'{'))
    }

    pub fn table(&self) -> Option<&Table> {
        if let Store::Table(table) = &self.store { Some(table) } else { None }
    }

    pub fn columns(&self) -> Option<&TypedColumns> {
        if let Store::Columns(columns) = &self.store { Some(columns) } else { None }
    }

    /// Opens the source and removes any gzip, zstd or zip compression. Returns the first 8 bytes, which identify the
    /// format, a stream of all bytes, and whether the source was uncompressed. Rows in memory have no bytes.
    pub fn bytes(
        &self,
        progress: Option<&Arc<AtomicU64>>,
    ) -> Result<(Bytes, ByteStream<'a>, bool), Diagnostic> {
        let failed = |error| unreadable(&self.name, &error);
        let mut reader: ByteStream = match &self.store {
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
        for layers in 0..MAX_LAYERS {
            let (magic, stream) = peek(reader, 8).map_err(failed)?;
            reader = match magic[..] {
                [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(stream)),
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                    unzstd(&self.name, stream)?
                }
                #[cfg(not(any(feature = "files", feature = "xlsx")))]
                [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                    let action = format!("reading the workbook or zip archive `{}`", self.name);
                    return Err(super::feature_off(&action, "xlsx"));
                }
                #[cfg(any(feature = "files", feature = "xlsx"))]
                [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
                    let count = progress.filter(|_| layers == 0 && self.is_repeatable()).cloned();
                    match archive::open(&self.name, Counted(self.seekable(stream, layers == 0)?, count))? {
                        archive::ArchiveContent::Workbook(reader) => return Ok((magic, reader, layers == 0)),
                        archive::ArchiveContent::Member(reader) => reader,
                    }
                }
                _ => return Ok((magic, stream, layers == 0)),
            };
        }
        Err(super::too_large(
            &self.name,
            &format!("{} layers of compression", MAX_LAYERS - 1),
            "unpack it first",
        ))
    }

    /// Gives random access to the `reader` that `bytes` returned. Compressed data and a single-use stream are copied
    /// first.
    pub fn seekable(&self, reader: ByteStream, is_uncompressed: bool) -> Result<Seekable, Diagnostic> {
        let seekable = match &self.store {
            Store::Repeatable(storage) if is_uncompressed => storage.open(),
            _ => spool(reader).and_then(|storage| storage.open()),
        };
        seekable.map_err(|error| unreadable(&self.name, &error))
    }
}

#[cfg(feature = "files")]
fn unzstd<'a>(name: &str, reader: ByteStream<'a>) -> Result<ByteStream<'a>, Diagnostic> {
    Ok(Box::new(zstd::Decoder::new(reader).map_err(|error| unreadable(name, &error))?))
}

/// The zstd library is written in C, which the core does without.
#[cfg(not(feature = "files"))]
fn unzstd<'a>(name: &str, _: ByteStream<'a>) -> Result<ByteStream<'a>, Diagnostic> {
    Err(super::feature_off(&format!("reading the zstd file `{name}`"), "files"))
}
