//! The text of tariff files: from memory, from disk, or built into the program.

mod catalogue;
#[cfg(feature = "files")]
mod disk;
mod paths;

use std::io::Read;

pub use catalogue::{BuiltInLoader, built_in, built_in_names, is_built_in, unknown, without_examples};
#[cfg(feature = "files")]
pub use disk::{DiskLoader, encode_like, find_in, read};

use super::unreadable;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::lang::check::SourceDocument;

const EXTENSION: &str = ".tariff";
/// The largest tariff file, in bytes.
pub const MAX_FILE_SIZE: u64 = 256 << 20;

/// Makes a document of a text, without its byte-order mark.
pub fn from_text(name: &str, text: &str) -> SourceDocument {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    // Old Macs end lines with a lone CR. Replacing it by LF keeps every byte offset.
    let text = if text.contains('\n') { text.into() } else { text.replace('\r', "\n").into() };
    SourceDocument { name: name.into(), identity: paths::identity(name), text }
}

/// Reads and decodes a tariff file from a stream.
pub fn read_all(name: String, file: impl Read) -> Result<SourceDocument, Diagnostic> {
    let mut bytes = Vec::new();
    file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes).map_err(|error| unreadable(&name, &error))?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        let message = format!("`{name}` is larger than {} MiB", MAX_FILE_SIZE >> 20);
        return Err(Diagnostic::new(Code::Limit, message)
            .with_help("is it a tariff? The tariff comes first, then the usage"));
    }
    Ok(from_text(&name, &decode(&name, bytes)?))
}

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark.
fn decode(name: &str, bytes: Vec<u8>) -> Result<String, Diagnostic> {
    let refuse = || {
        Diagnostic::new(Code::BadFile, format!("`{name}` is not Unicode text")).with_help("save it as UTF-8")
    };
    let unit: fn([u8; 2]) -> u16 = match bytes.as_slice() {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes).map_err(|error| {
                let before = String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
                let (number, line) = before.split('\n').enumerate().last().unwrap_or_default();
                let (text, at) = (format!("{line}\u{fffd}"), line.len());
                refuse().with_excerpt(Excerpt::of_line(
                    name,
                    number as u64 + 1,
                    &text,
                    at..text.len(),
                    "this byte",
                ))
            });
        }
    };
    let (pairs, rest) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().map(|pair| unit(*pair)).collect();
    String::from_utf16(&units).ok().filter(|_| rest.is_empty()).ok_or_else(refuse)
}
