//! A source as text rather than as rows.

use std::io::Read;

use super::source::{Reader, peek};
use super::{Guide, Hints, Source, encoding, too_large, unreadable};
use crate::base::diag::{Code, Diagnostic};

const LARGEST_TEXT: usize = 64 << 20;
const NO_GUIDE: Guide = Guide { is_title: &|_| false, is_value: &|_| false };

/// Its name, and its bytes as UTF-8 without compression or a byte-order mark.
pub fn unicode_bytes(source: Source<'_>) -> Result<(String, Reader<'_>), Diagnostic> {
    let kept = source.hold(false)?;
    let decoded = peek(kept.bytes(None)?.1, 1024).and_then(|(head, reader)| {
        encoding::decoded(
            reader,
            &head,
            encoding::detect(&kept.name, &head, &[], &Hints::default(), NO_GUIDE).0,
        )
    });
    Ok((kept.name.clone(), decoded.map_err(|error| unreadable(&kept.name, &error))?))
}

/// Its name, its text in whatever encoding with `\n` for line ends, and a warning if that was a guess.
pub fn whole_text(source: Source, hints: &Hints) -> Result<(String, String, Option<Diagnostic>), Diagnostic> {
    let (kept, mut bytes) = (source.hold(false)?, Vec::new());
    let (name, failed) = (kept.name.clone(), |error| unreadable(&kept.name, &error));
    kept.bytes(None)?.1.take(LARGEST_TEXT as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() > LARGEST_TEXT {
        return Err(too_large(&name, &format!("{} MiB", LARGEST_TEXT >> 20), "is it a page?"));
    }
    let (encoding, warning) =
        encoding::detect(&name, &bytes, &encoding::sample(&bytes[..]).map_err(failed)?, hints, NO_GUIDE);
    let (text, _, has_errors) = encoding.decode(&bytes);
    if has_errors || text.contains('\0') || text.starts_with("%PDF") {
        let help = "save the page as HTML, Markdown or text, or name its encoding with `--encoding`";
        return Err(Diagnostic::new(Code::BadFile, format!("`{name}` is not text in {}", encoding.name()))
            .with_help(help));
    }
    Ok((name, text.replace("\r\n", "\n").replace('\r', "\n"), warning))
}
