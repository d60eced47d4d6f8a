//! Reads a source as text instead of as rows, for price lists and price pages.

use std::io::Read;

use super::source::{ByteStream, peek};
use super::{ReadOptions, Source, Vocabulary, encoding, too_large, unreadable};
use crate::base::diag::{Code, Diagnostic};

const MAX_TEXT_SIZE: usize = 64 << 20;
const NO_VOCABULARY: Vocabulary = Vocabulary { is_title: &|_| false, is_value: &|_| false };

/// Returns the source's name, and a stream of its bytes as UTF-8 without compression or a byte-order mark.
pub fn unicode_bytes(source: Source<'_>) -> Result<(String, ByteStream<'_>), Diagnostic> {
    let source = source.retain(false)?;
    let decoded = peek(source.bytes(None)?.1, 1024).and_then(|(head, reader)| {
        encoding::decoded(
            reader,
            &head,
            encoding::detect(&source.name, &head, &[], &ReadOptions::default(), NO_VOCABULARY).0,
        )
    });
    Ok((source.name.clone(), decoded.map_err(|error| unreadable(&source.name, &error))?))
}

/// Returns the source's name, its decoded text with LF line ends, and a warning if the encoding was guessed.
pub fn whole_text(
    source: Source,
    options: &ReadOptions,
) -> Result<(String, String, Option<Diagnostic>), Diagnostic> {
    let (source, mut bytes) = (source.retain(false)?, Vec::new());
    let (name, failed) = (source.name.clone(), |error| unreadable(&source.name, &error));
    source.bytes(None)?.1.take(MAX_TEXT_SIZE as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() > MAX_TEXT_SIZE {
        return Err(too_large(&name, &format!("{} MiB", MAX_TEXT_SIZE >> 20), "is it a page?"));
    }
    let (encoding, warning) = encoding::detect(
        &name,
        &bytes,
        &encoding::sample(&bytes[..]).map_err(failed)?,
        options,
        NO_VOCABULARY,
    );
    let (text, _, has_errors) = encoding.decode(&bytes);
    if has_errors || text.contains('\0') || text.starts_with("%PDF") {
        let help = "save the page as HTML, Markdown or text, or name its encoding with `--encoding`";
        return Err(Diagnostic::new(Code::BadFile, format!("`{name}` is not text in {}", encoding.name()))
            .with_help(help));
    }
    Ok((name, text.replace("\r\n", "\n").replace('\r', "\n"), warning))
}
