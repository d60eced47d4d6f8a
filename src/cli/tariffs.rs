//! Finds the tariffs that arguments name, and keeps results from overwriting their files.

use std::path::{Path, PathBuf};

use super::files;
use crate::api::{Document, FileLoader, Loader, Tariff, Workspace};
use crate::base::diag::{Code, Diagnostic, Error};

type Loaded = Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>>;

/// Loads imports from disk, and protects each file that was loaded. Enough where a failed import ends the command.
struct ProtectLoaded;

impl Loader for ProtectLoaded {
    fn load(&self, importer: &Document, path: &str) -> Loaded {
        let document = FileLoader.load(importer, path)?;
        document
            .iter()
            .filter(|own| !own.is_built_in())
            .for_each(|own| files::protect(Path::new(own.name())));
        Ok(document)
    }
}

/// Loads imports from disk, and protects each file that is named, since a report is written even if it is unreadable.
struct ProtectNamed;

impl Loader for ProtectNamed {
    fn load(&self, importer: &Document, path: &str) -> Loaded {
        let file = Path::new(importer.name()).parent().unwrap_or(Path::new("")).join(path);
        if file.is_file() {
            files::protect(&file);
        }
        FileLoader.load(importer, path)
    }
}

fn read(path: &Path) -> Result<Document, Error> {
    files::protect(path);
    Document::open(path)
}

/// The file or the built-in tariff of this name, if there is one. A file wins over a built-in tariff, and a folder does not.
fn find(name: &Path) -> Option<Result<Document, Error>> {
    let built_in = || Document::built_in(name.to_str()?).ok().map(Ok);
    match name.exists() {
        true if name.is_dir() => built_in().or_else(|| Some(read(name))),
        true => Some(read(name)),
        false => built_in(),
    }
}

/// Compiles `PATH`, `NAME`, or either with `@DATE`.
pub fn open(argument: &Path) -> Result<Tariff, Error> {
    match open_unpinned(argument)? {
        (tariff, Some(date)) => tariff.pinned(&date),
        (tariff, None) => Ok(tariff),
    }
}

/// The tariff with all its versions, and the date after its `@`.
pub fn open_unpinned(argument: &Path) -> Result<(Tariff, Option<String>), Error> {
    let text = argument.to_string_lossy();
    let pinned =
        || text.rsplit_once('@').and_then(|(name, date)| Some((find(Path::new(name))?, name, Some(date))));
    let found = find(argument).map(|document| (document, &*text, None)).or_else(pinned);
    // Asking for an unknown built-in name gives the error with the nearest known one.
    let (document, name, pin) = found.unwrap_or_else(|| (Document::built_in(&text), &text, None));
    let document = document?;
    if document.name().ends_with(".csv") {
        let diagnostic = Diagnostic::new(Code::BadCall, format!("`{}` is not a tariff", document.name()));
        return Err(diagnostic.with_help("the tariff comes first, then the usage").into());
    }
    let tariff = Tariff::load(&document, &ProtectLoaded)?.named(name);
    files::check_outputs()?;
    Ok((tariff, pin.map(String::from)))
}

/// Each file that paths and built-in names stand for, once, or why it cannot be read. No path means the current folder.
pub fn collect(paths: &[PathBuf]) -> Result<Vec<Result<Document, Error>>, Error> {
    let mut found = Vec::new();
    for path in paths.iter().map(PathBuf::as_path).chain(paths.is_empty().then_some(Path::new("."))) {
        if !path.is_dir() {
            // A name that is unknown is a wrong call, whereas a file that is unreadable is one finding among others.
            found.push(find(path).map_or_else(|| Document::built_in(&path.to_string_lossy()).map(Ok), Ok)?);
            continue;
        }
        let files = Document::find(path)?;
        if files.is_empty() {
            let message = format!("there is no `.tariff` file under `{}`", path.display());
            let diagnostic = Diagnostic::new(Code::BadCall, message);
            return Err(diagnostic.with_help("name a file, a folder or a built-in tariff").into());
        }
        found.extend(files.iter().map(|file| read(file)));
    }
    let mut seen = hashbrown::HashSet::new();
    found.retain(|document| {
        document.as_ref().map_or(true, |document| seen.insert(document.identity().to_owned()))
    });
    Ok(found)
}

/// A workspace whose imports come from disk.
pub fn workspace(documents: Vec<Result<Document, Error>>) -> Workspace<'static> {
    Workspace::from_iter(documents).loader(&ProtectNamed)
}

/// Replaces the text of a file, and keeps its encoding.
pub fn save(document: &Document, text: &str) -> Result<(), Error> {
    let bytes = document.encode(text)?;
    Ok(super::output::rewrite_file(Path::new(document.name()), &|out| out.write_all(&bytes))?)
}
