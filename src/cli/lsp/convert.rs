//! Paths as URIs, and byte offsets as positions in UTF-16.

use percent_encoding::{percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

use crate::base::source::SourceFile;
use crate::report::annotations::NOT_IN_PATHS;

/// A URI that names no file, as for a new buffer, stands for itself.
pub fn path_of(uri: &str) -> String {
    let Some(path) = uri.strip_prefix("file://") else { return uri.into() };
    let path = percent_decode_str(path.strip_prefix("localhost").unwrap_or(path)).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    path.strip_prefix('/').filter(|_| has_drive).unwrap_or(&path).into()
}

pub fn uri_of(path: &str) -> String {
    let path = if cfg!(windows) {
        format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"))
    } else {
        path.into()
    };
    format!("file://{}", utf8_percent_encode(&path, NOT_IN_PATHS))
}

pub fn position(file: &SourceFile, offset: usize) -> Value {
    let line = file.line_of(offset);
    let lead = file.line(line).and_then(|(start, _)| file.text.get(start..offset)).unwrap_or_default();
    json!({ "line": line - 1, "character": lead.encode_utf16().count() })
}

pub fn range(file: &SourceFile, start: usize, end: usize) -> Value {
    json!({ "start": position(file, start), "end": position(file, end) })
}

/// A position past the end of its line or of the file means that end.
pub fn offset(file: &SourceFile, position: &Value) -> Option<usize> {
    let number = |name: &str| usize::try_from(position[name].as_u64()?).ok();
    let (line, mut left) = (number("line")?, number("character")?);
    let Some((start, text)) = file.line(line.saturating_add(1)) else { return Some(file.text.len()) };
    let lead = text.chars().take_while(|c| left.checked_sub(c.len_utf16()).map(|rest| left = rest).is_some());
    Some(start + lead.map(char::len_utf8).sum::<usize>())
}
