//! Source files, and positions in them as file ids and byte ranges.

use std::sync::{Arc, OnceLock};

use crate::base::text::Name;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

/// A range of bytes in one file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of another.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    /// The span of the first occurrence of `part`, where `text` is the text of this span. The whole span if
    /// `part` does not occur.
    pub fn narrowed(self, text: &str, part: &str) -> Span {
        text.find(part).map_or(self, |at| Span {
            start: self.start + at,
            end: self.start + at + part.len(),
            ..self
        })
    }
}

#[derive(Debug)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: Name,
    /// A canonical name, which is equal for all paths that lead to this file.
    pub identity: Name,
    pub text: Arc<str>,
    line_starts: OnceLock<Vec<usize>>,
}

/// The prefix of a built-in file's identity. No path can start with it.
pub const BUILT_IN: &str = "\0";

impl SourceFile {
    pub fn is_built_in(&self) -> bool {
        self.identity.starts_with(BUILT_IN)
    }

    /// The line and the column of a byte offset. Both count from 1, and the column counts characters.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let line = self.line_of(offset);
        (line, self.text.get(self.line_starts()[line - 1]..offset).map_or(0, |lead| lead.chars().count()) + 1)
    }

    fn line_starts(&self) -> &[usize] {
        let after_newlines = || memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|newline| newline + 1);
        self.line_starts.get_or_init(|| std::iter::once(0).chain(after_newlines()).collect())
    }

    /// The line that holds an offset, counted from 1.
    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts().partition_point(|start| *start <= offset)
    }

    /// The offset at which a line starts, and its text without the line end.
    pub fn line(&self, number: usize) -> Option<(usize, &str)> {
        let start = *self.line_starts().get(number.checked_sub(1)?)?;
        Some((start, self.text[start..].lines().next().unwrap_or_default()))
    }
}

/// All source files of one compilation.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, name: &str, identity: &str, text: Arc<str>) -> FileId {
        self.files.push(SourceFile {
            name: name.into(),
            identity: identity.into(),
            text,
            line_starts: OnceLock::new(),
        });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter()
    }

    pub fn find(&self, identity: &str) -> Option<&SourceFile> {
        self.files().find(|file| *file.identity == *identity)
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span.file).text.get(span.start..span.end).unwrap_or_default()
    }

    /// `file:line`, as terminals and editors link it.
    pub fn cite(&self, span: Span) -> String {
        let file = self.file(span.file);
        format!("{}:{}", file.name, file.line_of(span.start))
    }
}
