//! The open files, whose unsaved text wins over the disk.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::wire::{path_of, uri_of};
use crate::analysis::ide::Analysis;
use crate::base::source::BUILT_IN;
use crate::input::documents::{self, Files, from_text};
use crate::lang::check::{Document, Loader};

struct Open {
    document: Document,
    version: Value,
    analysis: OnceCell<Analysis>,
}

pub struct Workspace {
    folders: Vec<PathBuf>,
    /// By URI.
    open: BTreeMap<String, Open>,
}

impl Workspace {
    pub fn new(initialize: &Value) -> Workspace {
        let listed =
            initialize["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let folders =
            listed.chain([&initialize["rootUri"]]).filter_map(|uri| Some(path_of(uri.as_str()?).into()));
        Workspace { folders: folders.collect(), open: BTreeMap::new() }
    }

    /// Follows a notification, and tells whether any file may have changed.
    pub fn take_in(&mut self, method: &str, params: &Value) -> bool {
        let about = &params["textDocument"];
        let changed = params["contentChanges"].as_array().and_then(|changes| changes.last()).unwrap_or(about);
        match (method, about["uri"].as_str(), changed["text"].as_str()) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(uri), Some(text)) => {
                let open = Open {
                    document: from_text(&path_of(uri), text),
                    version: about["version"].clone(),
                    analysis: OnceCell::new(),
                };
                self.open.insert(uri.into(), open);
            }
            ("textDocument/didClose", Some(uri), _) => _ = self.open.remove(uri),
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", ..) => {}
            _ => return false,
        }
        self.open.values_mut().for_each(|open| _ = open.analysis.take());
        true
    }

    fn analysed<'a>(&self, open: &'a Open) -> &'a Analysis {
        open.analysis.get_or_init(|| Analysis::of(open.document.clone(), self))
    }

    pub fn analysis(&self, uri: &str) -> Option<&Analysis> {
        self.open.get(uri).map(|open| self.analysed(open))
    }

    pub fn open_files(&self) -> impl Iterator<Item = (&str, &Value, &Analysis)> {
        self.open.iter().map(|(uri, open)| (uri.as_str(), &open.version, self.analysed(open)))
    }

    fn find(&self, identity: &str) -> Option<(&String, &Open)> {
        self.open.iter().find(|(_, open)| open.document.identity == identity)
    }

    /// The client's own spelling, if the file is open. A built-in file has none.
    pub fn uri(&self, identity: &str) -> Option<String> {
        (!identity.starts_with(BUILT_IN))
            .then(|| self.find(identity).map_or_else(|| uri_of(identity), |(uri, _)| uri.clone()))
    }

    /// The other tariffs that read a file of this one: open, beside it, or in a workspace folder.
    pub fn relatives(&self, own: &Analysis) -> Vec<Analysis> {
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
    fn load(&self, from: &Document, path: &str) -> Result<Document, (String, String)> {
        let beside = from_text(&Path::new(&from.name).with_file_name(path).to_string_lossy(), "");
        match self.find(&beside.identity).filter(|_| !documents::is_built_in(from)) {
            Some((_, open)) => Ok(open.document.clone()),
            None => Files { reads_disk: true }.load(from, path),
        }
    }
}
