//! The tariffs that are built into the program.

use include_dir::{Dir, include_dir};

use super::EXTENSION;
use super::paths::{beside, is_file, tidy};
use crate::base::diag::{Code, Diagnostic};
use crate::base::source::BUILT_IN;
use crate::base::text::{closest, quote};
use crate::lang::check::{Loader, SourceDocument};

static CATALOGUE: Dir = include_dir!("$CARGO_MANIFEST_DIR/tariffs");

/// This folder holds patterns to copy. They are not built in, because the names and prices of a built-in tariff can
/// never change.
const COOKBOOK: &str = "cookbook";

/// The sorted names of all built-in files, libraries included.
pub fn built_in_names() -> Vec<&'static str> {
    let files = CATALOGUE.dirs().flat_map(Dir::files).filter(|file| !file.path().starts_with(COOKBOOK));
    let mut names: Vec<_> = files.filter_map(|file| file.path().to_str()?.strip_suffix(EXTENSION)).collect();
    names.sort_unstable();
    names
}

/// The built-in file of a name such as `tencent/leb`, with or without the extension.
pub fn built_in(name: &str) -> Option<SourceDocument> {
    let name = format!("{}{EXTENSION}", name.strip_suffix(EXTENSION).unwrap_or(name));
    let text =
        CATALOGUE.get_file(&name).filter(|file| !file.path().starts_with(COOKBOOK))?.contents_utf8()?;
    Some(SourceDocument { identity: format!("{BUILT_IN}{name}"), name, text: text.into() })
}

/// Cuts off the examples at the end of a built-in file. They are known to pass, and take a fifth of the time to compile
/// it.
pub fn without_examples(document: SourceDocument) -> SourceDocument {
    let is_example = |line: &str| !line.starts_with(char::is_alphabetic) || line.starts_with("example ");
    match document
        .text
        .find("\nexample ")
        .filter(|at| is_built_in(&document) && document.text[*at..].lines().all(is_example))
    {
        Some(at) => SourceDocument { text: document.text[..at].into(), ..document },
        None => document,
    }
}

pub fn is_built_in(document: &SourceDocument) -> bool {
    document.identity.starts_with(BUILT_IN)
}

/// The error for a tariff name that is neither a file nor built in.
pub fn unknown(name: &str) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("there is no tariff `{name}`")).with_help(help_for(name))
}

/// Suggests what an unknown tariff name was meant to be.
pub(super) fn help_for(name: &str) -> String {
    let names = built_in_names();
    let by_last_part = names.iter().copied().find(|known| known.rsplit('/').next() == Some(name));
    match by_last_part.or_else(|| closest(name, names.iter().copied())) {
        _ if is_file(&format!("{name}{EXTENSION}")) => {
            format!("did you mean `{name}{EXTENSION}`?")
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => "give the path of a `.tariff` file, or a name that `tariff list` shows".into(),
    }
}

/// Resolves imports among the built-in tariffs alone.
pub struct BuiltInLoader;

impl Loader for BuiltInLoader {
    fn load(&self, from: &SourceDocument, path: &str) -> Result<SourceDocument, (String, String)> {
        let help = "text that is compiled from memory can import only built-in tariffs";
        imported(from, path).ok_or_else(|| (format!("cannot find {}", quote(path)), help.into()))
    }
}

/// The built-in file that an import of `path` in `from` means. Built-in files import each other by relative paths.
pub(super) fn imported(from: &SourceDocument, path: &str) -> Option<SourceDocument> {
    let sibling = || built_in(&tidy(&beside(from, path)).to_string_lossy().replace('\\', "/"));
    is_built_in(from).then(sibling).flatten().or_else(|| built_in(path)).map(without_examples)
}
