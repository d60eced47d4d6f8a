//! Renames a symbol in all files, after checking that every tariff keeps its meaning.

use super::{Analysis, FileRange, occurrences};
use crate::base::diag::{Severity, apply};
use crate::base::source::BUILT_IN;
use crate::base::text::file_name;
use crate::lang::check::{Loader, SourceDocument, SymbolKind};

/// A loader that serves files as they would be after the rename.
struct RenamingLoader<'a> {
    ranges: &'a [FileRange],
    name: &'a str,
    loader: &'a dyn Loader,
}

impl RenamingLoader<'_> {
    fn edit(&self, document: SourceDocument) -> SourceDocument {
        let own = self.ranges.iter().filter(|file_range| *file_range.identity == *document.identity);
        let edits: Vec<_> =
            own.map(|file_range| (file_range.start..file_range.end, self.name.to_owned())).collect();
        SourceDocument { text: apply(&document.text, edits.iter()).into(), ..document }
    }
}

impl Loader for RenamingLoader<'_> {
    fn load(&self, from: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)> {
        self.loader.load(from, path).map(|document| self.edit(document))
    }
}

/// The ranges to replace with `name`, or the reason for refusing. `all` has `own` and every tariff that
/// shares a file with it.
///
/// Each tariff is compiled again with the edits. The rename is refused if that adds an error or changes the
/// number of resolved references.
pub fn rename(
    own: &Analysis,
    offset: usize,
    name: &str,
    all: &[&Analysis],
    loader: &dyn Loader,
) -> Result<Vec<FileRange>, String> {
    let (used, meant) = own.name_at(offset).ok_or("there is no name here")?;
    let symbol =
        meant.iter().find_map(|span| own.compiled.index.symbol(*span)).ok_or("there is no name here")?;
    let old = &*symbol.name;
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        || !name.chars().all(|c| c.is_alphanumeric() || c == '_')
    {
        return Err(format!("`{name}` is no name: use letters, digits and `_`, and start with a letter"));
    }
    let is_member = |kind| kind == SymbolKind::Member;
    let mut known = all.iter().flat_map(|other| &other.compiled.index.symbols);
    if known.any(|other| {
        &*other.name == name
            && name != old
            && is_member(other.kind) == is_member(symbol.kind)
            && !matches!(other.kind, SymbolKind::Example | SymbolKind::Version)
    }) {
        return Err(format!("`{name}` is taken"));
    }
    if let Some(broken) = all
        .iter()
        .find(|other| other.compiled.diagnostics.iter().any(|found| found.severity() == Severity::Error))
    {
        return Err(format!(
            "fix the errors in {} first, since they can hide a use of `{old}`",
            file_name(&broken.document.name)
        ));
    }
    // A title or an `aka` also refers to the symbol, and keeps its text.
    let is_spelt_so = |file_range: &FileRange| {
        all.iter().any(|other| {
            other
                .compiled
                .sources
                .find(&file_range.identity)
                .is_some_and(|file| file.text.get(file_range.start..file_range.end) == Some(old))
        })
    };
    let ranges: Vec<FileRange> = occurrences(own.file_range(used), all)
        .into_iter()
        .map(|(file_range, _)| file_range)
        .filter(is_spelt_so)
        .collect();
    if ranges.iter().any(|file_range| file_range.identity.starts_with(BUILT_IN)) {
        return Err(format!("`{old}` comes from a built-in tariff, which cannot be changed"));
    }
    let renamed = RenamingLoader { ranges: &ranges, name, loader };
    for before in all {
        let after = Analysis::of(renamed.edit(before.document.clone()), &renamed);
        let errors = |analysis: &Analysis| {
            analysis.diagnostics.iter().filter(|found| found.severity() == Severity::Error).count()
        };
        let reference_count = |analysis: &Analysis| analysis.compiled.index.references.len();
        if errors(&after) > errors(before) || reference_count(&after) != reference_count(before) {
            return Err(format!(
                "with `{name}` for `{old}`, {} would mean something else",
                file_name(&before.document.name)
            ));
        }
    }
    Ok(ranges)
}
