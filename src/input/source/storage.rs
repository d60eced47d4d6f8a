//! Bytes as a stream, and bytes that can be read again from any offset.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;

/// Bytes that are read once, from start to end.
pub type ByteStream<'a> = Box<dyn Read + Send + 'a>;

/// Bytes that can be read at any offset, as Parquet and zip need.
pub type Seekable = Box<dyn RandomAccess>;

pub trait RandomAccess: Read + Seek + Send {
    /// The `length` bytes from `start` on, or fewer if the data ends first.
    fn part(&mut self, start: u64, length: usize) -> io::Result<Bytes> {
        self.seek(SeekFrom::Start(start))?;
        let mut bytes = Vec::with_capacity(length);
        Read::take(self, length as u64).read_to_end(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// Where the bytes of a source are kept: in memory or in a file.
pub trait Storage: Send + Sync {
    /// A new reader at the first byte, independent of earlier ones.
    fn open(&self) -> io::Result<Seekable>;
}

impl Storage for Bytes {
    fn open(&self) -> io::Result<Seekable> {
        Ok(Box::new(Cursor::new(self.clone())))
    }
}

impl RandomAccess for Cursor<Bytes> {
    /// Shares the memory instead of copying it.
    fn part(&mut self, start: u64, length: usize) -> io::Result<Bytes> {
        let all = self.get_ref();
        let start = usize::try_from(start).map_or(all.len(), |start| start.min(all.len()));
        Ok(all.slice(start..start.saturating_add(length).min(all.len())))
    }
}

/// Copies a stream into memory, so that it can be read again. A build with files uses a temporary file instead.
#[cfg(not(feature = "files"))]
pub fn spool(mut reader: ByteStream) -> io::Result<Box<dyn Storage>> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes)?;
    Ok(Box::new(Bytes::from(bytes)))
}

/// Returns up to `length` first bytes, and a stream that still starts with them.
pub fn peek<'a>(mut reader: ByteStream<'a>, length: usize) -> io::Result<(Bytes, ByteStream<'a>)> {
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

/// A reader that adds the number of bytes read to a progress counter, if there is one.
pub struct Counted<R>(pub R, pub Option<Arc<AtomicU64>>);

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
