//! Finds the tariffs that arguments name.

use std::path::{Path, PathBuf};

use super::files;
use crate::api::Tariff;
use crate::base::diag::{Code, Diagnostic, Error};
use crate::base::source::BUILT_IN;
use crate::input::documents::{self, unknown};
use crate::lang::check::{Document, Loader};

fn read(path: &Path) -> Result<Document, Diagnostic> {
    files::protect(path);
    documents::read(path)
}

/// Loads imports, and keeps the result from overwriting them, even one that cannot be read.
struct Imports;

impl Loader for Imports {
    fn load(&self, from: &Document, path: &str) -> Result<Document, (String, String)> {
        Some(documents::beside(from, path))
            .iter()
            .filter(|own| own.is_file())
            .for_each(|own| files::protect(own));
        documents::Files { reads_disk: true }.load(from, path)
    }
}

/// The file or the built-in tariff of this name. A file comes first.
fn find(name: &Path) -> Option<Result<Document, Diagnostic>> {
    let built_in = || documents::built_in(name.to_str()?).map(Ok);
    match name.exists() {
        true if name.is_dir() => built_in().or_else(|| Some(read(name))),
        true => Some(read(name)),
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
    let tariff = Tariff::from_document(documents::without_examples(document), true)?;
    let on_disk = tariff.ir.sources.files().filter(|file| !file.identity.starts_with(BUILT_IN));
    on_disk.for_each(|file| files::protect(Path::new(&*file.name)));
    files::check_outputs()?;
    Ok((name.into(), tariff, pin.map(String::from)))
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
        found.extend(files.iter().map(|file| read(file)));
    }
    let mut seen = hashbrown::HashSet::new();
    found
        .retain(|document| document.as_ref().map_or(true, |document| seen.insert(document.identity.clone())));
    Ok(found)
}

/// Compiles a tariff or a library, which has no IR.
pub fn compile(document: Result<Document, Diagnostic>) -> crate::lang::check::Compiled {
    match document {
        Ok(document) => crate::lang::check::compile(document, &Imports),
        Err(error) => crate::lang::check::Compiled {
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
    super::output::rewrite_file(path, &|out| out.write_all(&bytes))
}
