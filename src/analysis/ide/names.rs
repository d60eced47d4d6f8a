//! Finds the declarations and the uses of a name.

use std::collections::BTreeSet;

use super::Analysis;
use crate::base::source::Span;
use crate::base::text::Name;
use crate::lang::check::SymbolKind;

/// A range of bytes in a file. Unlike a `Span` it names the file by identity, so it compares across analyses.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct FileRange {
    pub identity: Name,
    pub start: usize,
    pub end: usize,
}

impl Analysis {
    pub fn file_range(&self, span: Span) -> FileRange {
        FileRange {
            identity: self.compiled.sources.file(span.file).identity.clone(),
            start: span.start,
            end: span.end,
        }
    }

    /// The name at the cursor, and the spans of its declarations. There can be one for each version.
    pub fn name_at(&self, offset: usize) -> Option<(Span, Vec<Span>)> {
        let index = &self.compiled.index;
        let named = index
            .symbols
            .iter()
            .filter(|symbol| !matches!(symbol.kind, SymbolKind::Version | SymbolKind::Example));
        let all = named.map(|symbol| (symbol.span, symbol.span)).chain(index.references.iter().copied());
        let near: Vec<(Span, Span)> = all.filter(|(used, _)| self.touches(*used, offset)).collect();
        let (name, _) = *near.iter().min_by_key(|(used, _)| (used.end == offset, used.end - used.start))?;
        let meant: BTreeSet<Span> =
            near.into_iter().filter(|(used, _)| *used == name).map(|(_, meant)| meant).collect();
        Some((name, meant.into_iter().collect()))
    }

    /// Where "go to definition" leads: the start of an imported file, or the declarations of a name.
    pub fn definitions(&self, offset: usize) -> Vec<Span> {
        let link = self.compiled.index.links.iter().find(|(path, _)| self.touches(*path, offset));
        let file = link.map(|(_, file)| vec![Span { file: *file, start: 0, end: 0 }]);
        file.or_else(|| Some(self.name_at(offset)?.1)).unwrap_or_default()
    }
}

/// Every occurrence of the symbol at `start`, each with whether it is a declaration.
///
/// A use is linked to its declaration, and a declaration to the one that it replaces. The result is all that
/// these links connect to `start`, so it spans versions and extensions.
pub fn occurrences(start: FileRange, analyses: &[&Analysis]) -> Vec<(FileRange, bool)> {
    let links: Vec<[FileRange; 2]> = analyses
        .iter()
        .flat_map(|own| {
            own.compiled
                .index
                .references
                .iter()
                .chain(&own.compiled.index.replacements)
                .map(|(a, b)| [own.file_range(*a), own.file_range(*b)])
        })
        .collect();
    let mut found = BTreeSet::from([start]);
    loop {
        let more: Vec<&[FileRange; 2]> =
            links.iter().filter(|[a, b]| found.contains(a) != found.contains(b)).collect();
        if more.is_empty() {
            break;
        }
        found.extend(more.into_iter().flatten().cloned());
    }
    let declared: BTreeSet<FileRange> = analyses
        .iter()
        .flat_map(|own| own.compiled.index.symbols.iter().map(|symbol| own.file_range(symbol.span)))
        .collect();
    found.into_iter().map(|file_range| (file_range.clone(), declared.contains(&file_range))).collect()
}
