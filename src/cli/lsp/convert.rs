//! Converts to and from the protocol's types: paths and URIs, byte offsets and UTF-16 positions, kinds of symbol.

use std::ops::Range;

use gen_lsp_types as lsp;
use percent_encoding::{percent_decode_str, utf8_percent_encode};

use crate::analysis::ide::Completion;
use crate::base::source::SourceFile;
use crate::lang::check::SymbolKind;
use crate::report::annotations::NOT_IN_PATHS;

/// The path of a `file:` URI. Any other URI, such as that of an unsaved buffer, is returned as it is.
pub fn path_of(uri: &lsp::Uri) -> String {
    let Some(path) = uri.0.strip_prefix("file://") else { return uri.0.clone() };
    let path = percent_decode_str(path.strip_prefix("localhost").unwrap_or(path)).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    path.strip_prefix('/').filter(|_| has_drive).unwrap_or(&path).into()
}

pub fn uri_of(path: &str) -> lsp::Uri {
    let path = if cfg!(windows) {
        format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"))
    } else {
        path.into()
    };
    format!("file://{}", utf8_percent_encode(&path, NOT_IN_PATHS)).into()
}

pub fn position(file: &SourceFile, offset: usize) -> lsp::Position {
    let line = file.line_of(offset);
    let lead = file.line(line).and_then(|(start, _)| file.text.get(start..offset)).unwrap_or_default();
    let saturated = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
    lsp::Position { line: saturated(line - 1), character: saturated(lead.encode_utf16().count()) }
}

pub fn range(file: &SourceFile, bytes: Range<usize>) -> lsp::Range {
    lsp::Range { start: position(file, bytes.start), end: position(file, bytes.end) }
}

/// The byte offset of a position. A position past the end of its line or of the file means that end.
pub fn offset(file: &SourceFile, position: lsp::Position) -> usize {
    let Some((start, text)) = file.line((position.line as usize).saturating_add(1)) else {
        return file.text.len();
    };
    let mut units = 0;
    let lead = text.chars().take_while(|c| {
        units += c.len_utf16();
        units <= position.character as usize
    });
    start + lead.map(char::len_utf8).sum::<usize>()
}

pub fn byte_range(file: &SourceFile, range: lsp::Range) -> Range<usize> {
    offset(file, range.start)..offset(file, range.end)
}

/// The protocol's kinds for a symbol, which choose its icon: in a list of completions, and in an outline.
fn kinds(kind: SymbolKind) -> (lsp::CompletionItemKind, lsp::SymbolKind) {
    use lsp::{CompletionItemKind as Item, SymbolKind as Outline};
    match kind {
        SymbolKind::Unit => (Item::Unit, Outline::TypeParameter),
        SymbolKind::Field => (Item::Field, Outline::Field),
        SymbolKind::Option => (Item::Property, Outline::Property),
        SymbolKind::Regions | SymbolKind::Times => (Item::Enum, Outline::Enum),
        SymbolKind::Meter | SymbolKind::Let => (Item::Variable, Outline::Variable),
        SymbolKind::Price => (Item::Constant, Outline::Constant),
        SymbolKind::Charge | SymbolKind::Pack | SymbolKind::Policy => (Item::Function, Outline::Function),
        SymbolKind::Member | SymbolKind::Place => (Item::EnumMember, Outline::EnumMember),
        SymbolKind::Alias | SymbolKind::Version => (Item::Module, Outline::Namespace),
        SymbolKind::Example => (Item::Event, Outline::Event),
    }
}

pub fn symbol_kind(kind: SymbolKind) -> lsp::SymbolKind {
    kinds(kind).1
}

pub fn completion_item(completion: Completion) -> lsp::CompletionItem {
    lsp::CompletionItem {
        label: completion.label,
        kind: Some(completion.kind.map_or(lsp::CompletionItemKind::Keyword, |kind| kinds(kind).0)),
        detail: Some(completion.detail.unwrap_or_default()),
        ..Default::default()
    }
}
