//! Finds the tariffs that arguments name.

use std::path::{Path, PathBuf};

use crate::api::Tariff;
use crate::check::Document;
use crate::diag::{Code, Diagnostic, Error};
use crate::input::documents::{self, unknown};

/// The file or the built-in tariff of this name. A file comes first.
fn find(name: &Path) -> Option<Result<Document, Diagnostic>> {
    let built_in = || documents::built_in(name.to_str()?).map(Ok);
    match name.exists() {
        true if name.is_dir() => built_in().or_else(|| Some(documents::read(name))),
        true => Some(documents::read(name)),
        false => built_in(),
    }
}

/// Compiles `PATH`, `NAME`, or either with `@DATE`.
pub fn open(argument: &Path) -> Result<Tariff, Error> {
    let (_, tariff, pin) = open_unpinned(argument)?;
    pin.map_or(Ok(tariff.clone()), |date| tariff.pinned(&date))
}

/// The name without its pin, the tariff with all its versions, and the pin.
pub fn open_unpinned(argument: &Path) -> Result<(String, Tariff, Option<String>), Error> {
    let text = argument.to_string_lossy();
    let (document, pin) = match (find(argument), text.rsplit_once('@')) {
        (Some(document), _) => (document?, None),
        (None, Some((name, date))) => (find(Path::new(name)).ok_or_else(|| unknown(&text))??, Some(date)),
        (None, None) => return Err(unknown(&text).into()),
    };
    if document.name.ends_with(".csv") {
        let diagnostic = Diagnostic::new(Code::BadCall, format!("`{}` is not a tariff", document.name));
        return Err(diagnostic.with_help("the tariff comes first, then the usage").into());
    }
    let name = &text[..text.len() - pin.map_or(0, |date| date.len() + 1)];
    Ok((
        name.into(),
        Tariff::from_document(documents::without_examples(document), true)?,
        pin.map(String::from),
    ))
}

/// Each file that paths and built-in names stand for, or why it cannot be read. No path means the current folder.
pub fn collect(paths: &[PathBuf]) -> Result<Vec<Result<Document, Diagnostic>>, Diagnostic> {
    let mut found = Vec::new();
    for path in paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new("."))) {
        if !path.is_dir() {
            found.push(find(path).ok_or_else(|| unknown(&path.to_string_lossy()))?);
            continue;
        }
        let files = documents::find_in(path)?;
        if files.is_empty() {
            let diagnostic = Diagnostic::new(
                Code::BadCall,
                format!("there is no `.tariff` file under `{}`", path.display()),
            );
            return Err(diagnostic.with_help("name a file, a folder or a built-in tariff"));
        }
        found.extend(files.iter().map(|file| documents::read(file)));
    }
    let mut seen = hashbrown::HashSet::new();
    found
        .retain(|document| document.as_ref().map_or(true, |document| seen.insert(document.identity.clone())));
    Ok(found)
}

/// Compiles a tariff or a library, which has no IR.
pub fn compile(document: Result<Document, Diagnostic>) -> crate::check::Compiled {
    match document {
        Ok(document) => crate::check::compile(document, &documents::Files { reads_disk: true }),
        Err(error) => crate::check::Compiled {
            tariff: None,
            diagnostics: vec![error],
            index: Default::default(),
            sources: Default::default(),
        },
    }
}

/// Tells a library's mistake once, however many tariffs import it.
pub fn dedup(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = hashbrown::HashSet::new();
    diagnostics.retain(|diagnostic| seen.insert(diagnostic.one_line()));
}

/// Replaces the text of a file, and keeps its encoding.
pub fn save(document: &Document, text: &str) -> Result<(), Diagnostic> {
    let path = Path::new(&document.name);
    let bytes = documents::encode_like(path, text)?;
    super::output::write_file(path, &|out| out.write_all(&bytes))
}
