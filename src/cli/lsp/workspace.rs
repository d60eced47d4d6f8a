//! The files that are open in the editor. Their unsaved text takes precedence over the files on disk.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use gen_lsp_types::Uri;

use super::convert::{path_of, uri_of};
use crate::analysis::ide::Analysis;
use crate::base::source::BUILT_IN;
use crate::input::documents::{self, DiskLoader, from_text};
use crate::lang::check::{Loader, SourceDocument};

struct OpenFile {
    document: SourceDocument,
    version: i32,
    /// Computed when first needed.
    analysis: OnceCell<Analysis>,
}

pub struct Workspace {
    folders: Vec<PathBuf>,
    /// The open files by their URI.
    open: BTreeMap<String, OpenFile>,
}

impl Workspace {
    pub fn new(folders: impl Iterator<Item = Uri>) -> Workspace {
        Workspace { folders: folders.map(|uri| path_of(&uri).into()).collect(), open: BTreeMap::new() }
    }

    /// Opens a file, or replaces the text of an open one.
    pub fn set_text(&mut self, uri: &Uri, version: i32, text: &str) {
        let open = OpenFile { document: from_text(&path_of(uri), text), version, analysis: OnceCell::new() };
        self.open.insert(uri.0.clone(), open);
        self.invalidate();
    }

    pub fn close(&mut self, uri: &Uri) {
        self.open.remove(&uri.0);
        self.invalidate();
    }

    /// Drops every analysis after a file has changed, since any open file may import that one.
    pub fn invalidate(&mut self) {
        self.open.values_mut().for_each(|open| _ = open.analysis.take());
    }

    fn analysed<'a>(&self, open: &'a OpenFile) -> &'a Analysis {
        open.analysis.get_or_init(|| Analysis::of(open.document.clone(), self))
    }

    pub fn analysis(&self, uri: &Uri) -> Option<&Analysis> {
        self.open.get(&uri.0).map(|open| self.analysed(open))
    }

    /// Each open file's URI, version and analysis.
    pub fn open_files(&self) -> impl Iterator<Item = (Uri, i32, &Analysis)> {
        self.open.iter().map(|(uri, open)| (uri.as_str().into(), open.version, self.analysed(open)))
    }

    fn find(&self, identity: &str) -> Option<(&String, &OpenFile)> {
        self.open.iter().find(|(_, open)| open.document.identity == identity)
    }

    /// The URI of a file, in the client's own spelling if the file is open. A built-in file has none.
    pub fn uri(&self, identity: &str) -> Option<Uri> {
        (!identity.starts_with(BUILT_IN))
            .then(|| self.find(identity).map_or_else(|| uri_of(identity), |(uri, _)| uri.as_str().into()))
    }

    /// The other tariffs that share a source file with `own`. The open files and the workspace folders are
    /// searched. Without workspace folders, the folder of `own` is.
    pub fn related_tariffs(&self, own: &Analysis) -> Vec<Analysis> {
        let beside = Path::new(&own.document.name).parent().filter(|_| self.folders.is_empty());
        let paths = self
            .folders
            .iter()
            .map(PathBuf::as_path)
            .chain(beside)
            .flat_map(|folder| documents::find_in(folder).unwrap_or_default());
        let all = self
            .open
            .values()
            .map(|open| open.document.clone())
            .chain(paths.filter_map(|path| documents::read(&path).ok()));
        let mut seen = std::collections::BTreeSet::from([own.document.identity.clone()]);
        let shares = |other: &Analysis| {
            other
                .compiled
                .sources
                .files()
                .any(|file| !file.is_built_in() && own.compiled.sources.find(&file.identity).is_some())
        };
        all.filter(|other| seen.insert(other.identity.clone()))
            .map(|other| Analysis::of(other, self))
            .filter(shares)
            .collect()
    }
}

impl Loader for Workspace {
    fn load(&self, from: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)> {
        let beside = from_text(&Path::new(&from.name).with_file_name(path).to_string_lossy(), "");
        match self.find(&beside.identity).filter(|_| !documents::is_built_in(from)) {
            Some((_, open)) => Ok(open.document.clone()),
            None => DiskLoader.load(from, path),
        }
    }
}
