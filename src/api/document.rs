//! The text of tariff files, and the trait through which a host supplies imports.

use std::io::Read;

use super::report::opaque_debug;
use crate::base::diag::Error;
use crate::base::text::quote;
use crate::input::documents::{self, BuiltInLoader};
use crate::lang::check;

/// The text of a `.tariff` file, which is a tariff or a library, with the name that messages call it.
///
/// ```
/// let document = tariffc::Document::new("fees.tariff", "price  fee=5 USD\n");
/// assert_eq!(document.formatted()?, "price fee = 5 USD\n");
/// # Ok::<(), tariffc::Error>(())
/// ```
#[derive(Clone)]
pub struct Document(pub(super) check::SourceDocument);

impl Document {
    /// A document in memory.
    pub fn new(name: &str, text: &str) -> Document {
        Document::in_memory(documents::from_text(name, text))
    }

    /// Reads a document in UTF-8, or in UTF-16 with a byte-order mark.
    pub fn read(name: &str, reader: impl Read) -> Result<Document, Error> {
        Ok(Document::in_memory(documents::read_all(name.into(), reader)?))
    }

    /// A file on disk that has the same name is another document.
    fn in_memory(document: check::SourceDocument) -> Document {
        Document(check::SourceDocument { identity: document.name.clone(), ..document })
    }

    /// A built-in tariff or library, such as `tencent/leb`.
    pub fn built_in(name: &str) -> Result<Document, Error> {
        Ok(Document(documents::built_in(name).ok_or_else(|| documents::unknown(name))?))
    }

    /// Reads a file.
    #[cfg(feature = "files")]
    pub fn open(path: impl AsRef<std::path::Path>) -> Result<Document, Error> {
        Ok(Document(documents::read(path.as_ref())?))
    }

    /// The paths of the `.tariff` files in and under a folder, in order. Hidden folders and caches are left out.
    #[cfg(feature = "files")]
    pub fn find(folder: impl AsRef<std::path::Path>) -> Result<Vec<std::path::PathBuf>, Error> {
        Ok(documents::find_in(folder.as_ref())?)
    }

    /// The bytes with which to save a new text in the file that this document was opened from.
    ///
    /// They keep that file's encoding and byte-order mark.
    #[cfg(feature = "files")]
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, Error> {
        Ok(documents::encode_like(self.name().as_ref(), text)?)
    }

    /// What messages call the document. For a file, that is its path.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// A text that is equal for two documents only if they are the same file, under whatever paths.
    pub fn identity(&self) -> &str {
        &self.0.identity
    }

    /// The text, without a byte-order mark.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Whether the document is part of the built-in catalogue.
    pub fn is_built_in(&self) -> bool {
        documents::is_built_in(&self.0)
    }

    /// The text in the standard layout, which changes no price. A syntax error leaves no text.
    pub fn formatted(&self) -> Result<String, Error> {
        crate::lang::format::format(self.name(), self.text())
    }
}

opaque_debug!(Document, "name", |document| document.name());

/// Supplies the documents that a tariff imports or extends, so that the compiler reads no file.
///
/// A `Vec<Document>` is a loader of its own documents.
///
/// ```
/// use tariffc::{Document, Loader, Tariff};
///
/// struct Database;
///
/// impl Loader for Database {
///     fn load(&self, _: &Document, path: &str) -> Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>> {
///         Ok((path == "fees").then(|| Document::new("fees", "price fee = 5 USD")))
///     }
/// }
///
/// let text = "tariff \"Plan\"\ncurrency USD\ntimezone UTC\nbilled monthly\nimport \"fees\"\ncharge base { bill fee }";
/// let tariff = Tariff::load(&Document::new("plan", text), &Database)?;
/// assert_eq!(tariff.rating().from("2026-01-01").to("2026-02-01").run()?.total(), 5.into());
/// # Ok::<(), tariffc::Error>(())
/// ```
pub trait Loader {
    /// The document that `path` means in `importer`. With `None`, a built-in tariff of that name is tried next.
    ///
    /// Give one document the same name each time, since the name is how a cycle of imports is found. An import that
    /// is pinned, as in `list@2026-01-01`, is asked for in full and then without its date.
    fn load(
        &self,
        importer: &Document,
        path: &str,
    ) -> Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>>;
}

/// Takes the names of the documents as paths with `/`, and an import as relative to its importer.
impl Loader for Vec<Document> {
    fn load(
        &self,
        importer: &Document,
        path: &str,
    ) -> Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>> {
        let folder =
            importer.name().rfind('/').filter(|_| !path.starts_with('/')).map_or(0, |slash| slash + 1);
        let wanted = format!("{}{path}", &importer.name()[..folder]);
        let wanted = segments(&wanted);
        Ok(self.iter().find(|own| !own.is_built_in() && segments(own.name()) == wanted).cloned())
    }
}

/// The segments of a path, with `.` and `..` resolved.
fn segments(path: &str) -> Vec<&str> {
    let mut segments = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." if segments.last().is_some_and(|last| !["..", ""].contains(last)) => _ = segments.pop(),
            _ => segments.push(segment),
        }
    }
    segments
}

/// Loads imports from disk, relative to the importing file. [`Tariff::open`](crate::Tariff::open) uses it.
///
/// A tariff can then name any file that the process may read, so give untrusted text another loader.
#[cfg(feature = "files")]
#[derive(Debug, Clone, Copy, Default)]
pub struct FileLoader;

#[cfg(feature = "files")]
impl Loader for FileLoader {
    fn load(
        &self,
        importer: &Document,
        path: &str,
    ) -> Result<Option<Document>, Box<dyn std::error::Error + Send + Sync>> {
        use crate::base::diag::{Code, Diagnostic};
        match check::Loader::load(&documents::DiskLoader, &importer.0, path) {
            Ok(document) => Ok(Some(Document(document))),
            Err(explanation) => Err(Error::from(Diagnostic::explained(Code::BadImport, explanation)).into()),
        }
    }
}

/// A host's loader as the checker needs it, with the built-in tariffs behind it.
pub(super) struct Imports<'a>(pub &'a dyn Loader);

impl check::Loader for Imports<'_> {
    fn load(
        &self,
        from: &check::SourceDocument,
        path: &str,
    ) -> Result<check::SourceDocument, (String, String)> {
        const HELP: &str = "an import names a document that the program supplies, or a built-in tariff";
        // A host cannot change what a built-in tariff means.
        let supplied =
            if documents::is_built_in(from) { Ok(None) } else { self.0.load(&Document(from.clone()), path) };
        match supplied {
            Ok(Some(document)) => Ok(document.0),
            Ok(None) => BuiltInLoader.load(from, path).map_err(|(message, _)| (message, HELP.into())),
            Err(cause) => {
                Err(match cause.downcast_ref::<Error>().and_then(|own| own.diagnostics().first()) {
                    Some(own) => (own.message().into(), own.help().unwrap_or(HELP).into()),
                    None => (format!("cannot load {}: {cause}", quote(path)), HELP.into()),
                })
            }
        }
    }
}
