//! Tariff files: on disk, or built into the binary.

use std::io::Read;
use std::path::{Component, Path, PathBuf};

use include_dir::{Dir, include_dir};

use super::unreadable;
use crate::base::diag::{Code, Diagnostic, Excerpt};
use crate::base::source::BUILT_IN;
use crate::base::text::{closest, quote};
use crate::lang::check::{Document, Loader};

static CATALOGUE: Dir = include_dir!("$CARGO_MANIFEST_DIR/tariffs");

/// Its tariffs are patterns to copy. Built in, their names and figures could never change.
const COOKBOOK: &str = "cookbook";
const EXTENSION: &str = ".tariff";
pub const LARGEST_FILE: u64 = 256 << 20;

/// The names of the built-in files, libraries too, in order.
pub fn built_in_names() -> Vec<&'static str> {
    let files = CATALOGUE.dirs().flat_map(Dir::files).filter(|file| !file.path().starts_with(COOKBOOK));
    let mut names: Vec<_> = files.filter_map(|file| file.path().to_str()?.strip_suffix(EXTENSION)).collect();
    names.sort_unstable();
    names
}

pub fn built_in(name: &str) -> Option<Document> {
    let name = format!("{}{EXTENSION}", name.strip_suffix(EXTENSION).unwrap_or(name));
    let text =
        CATALOGUE.get_file(&name).filter(|file| !file.path().starts_with(COOKBOOK))?.contents_utf8()?;
    Some(Document { identity: format!("{BUILT_IN}{name}"), name, text: text.into() })
}

/// Leaves out the examples that close a built-in file. They are known to be sound, and a fifth of the work of compiling.
pub fn without_examples(document: Document) -> Document {
    let is_example = |line: &str| !line.starts_with(char::is_alphabetic) || line.starts_with("example ");
    match document
        .text
        .find("\nexample ")
        .filter(|at| is_built_in(&document) && document.text[*at..].lines().all(is_example))
    {
        Some(at) => Document { text: document.text[..at].into(), ..document },
        None => document,
    }
}

pub fn is_built_in(document: &Document) -> bool {
    document.identity.starts_with(BUILT_IN)
}

/// For a name that is neither a file nor built in.
pub fn unknown(name: &str) -> Diagnostic {
    Diagnostic::new(Code::Unreadable, format!("there is no tariff `{name}`")).with_help(help_for(name))
}

fn help_for(name: &str) -> String {
    let names = built_in_names();
    let by_last_part = names.iter().copied().find(|known| known.rsplit('/').next() == Some(name));
    match by_last_part.or_else(|| closest(name, names.iter().copied())) {
        _ if Path::new(&format!("{name}{EXTENSION}")).is_file() => {
            format!("did you mean `{name}{EXTENSION}`?")
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => "give the path of a `.tariff` file, or a name that `tariff list` shows".into(),
    }
}

pub fn from_text(name: &str, text: &str) -> Document {
    let identity =
        std::fs::canonicalize(name).map_or_else(|_| name.into(), |path| path.display().to_string());
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    // Old Macs end lines with a lone CR. Changing it keeps every offset.
    let text = if text.contains('\n') { text.into() } else { text.replace('\r', "\n").into() };
    Document { name: name.into(), identity, text }
}

pub fn read(path: &Path) -> Result<Document, Diagnostic> {
    let (name, file) = super::open(path)?;
    read_all(name, file)
}

pub fn read_stdin() -> Result<Document, Diagnostic> {
    read_all("standard input".into(), std::io::stdin().lock())
}

pub fn read_all(name: String, file: impl Read) -> Result<Document, Diagnostic> {
    let mut bytes = Vec::new();
    file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(|error| unreadable(&name, &error))?;
    if bytes.len() as u64 > LARGEST_FILE {
        let message = format!("`{name}` is larger than {} MiB", LARGEST_FILE >> 20);
        return Err(Diagnostic::new(Code::Limit, message)
            .with_help("is it a tariff? The tariff comes first, then the usage"));
    }
    Ok(from_text(&name, &decode(&name, bytes)?))
}

/// UTF-8, or UTF-16 behind a byte-order mark.
fn decode(name: &str, bytes: Vec<u8>) -> Result<String, Diagnostic> {
    let refuse = || {
        Diagnostic::new(Code::BadFile, format!("`{name}` is not Unicode text")).with_help("save it as UTF-8")
    };
    let unit: fn([u8; 2]) -> u16 = match bytes.as_slice() {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes).map_err(|error| {
                let before = String::from_utf8_lossy(&error.as_bytes()[..error.utf8_error().valid_up_to()]);
                let (number, line) = before.split('\n').enumerate().last().unwrap_or_default();
                let (text, at) = (format!("{line}\u{fffd}"), line.len());
                refuse().with_excerpt(Excerpt::of_line(
                    name,
                    number as u64 + 1,
                    &text,
                    at..text.len(),
                    "this byte",
                ))
            });
        }
    };
    let (pairs, rest) = bytes.as_chunks::<2>();
    let units: Vec<u16> = pairs.iter().map(|pair| unit(*pair)).collect();
    String::from_utf16(&units).ok().filter(|_| rest.is_empty()).ok_or_else(refuse)
}

/// A text in the encoding that a file has, with its byte-order mark.
pub fn encode_like(path: &Path, text: &str) -> Result<Vec<u8>, Diagnostic> {
    let (name, file) = super::open(path)?;
    let mut start = Vec::new();
    file.take(3).read_to_end(&mut start).map_err(|error| unreadable(&name, &error))?;
    let marked = format!("\u{feff}{text}");
    Ok(match start[..] {
        [0xff, 0xfe, ..] => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xfe, 0xff, ..] => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        [0xef, 0xbb, 0xbf] => marked.into_bytes(),
        _ => text.into(),
    })
}

/// Looks beside the importing file, then among the built-in tariffs.
pub struct Files {
    /// Whether imports may read the disk at all.
    pub reads_disk: bool,
}

/// Where an import is looked for first.
pub fn beside(from: &Document, path: &str) -> PathBuf {
    Path::new(&from.name).parent().unwrap_or(Path::new("")).join(path)
}

impl Loader for Files {
    fn load(&self, from: &Document, path: &str) -> Result<Document, (String, String)> {
        let beside = beside(from, path);
        if self.reads_disk && !is_built_in(from) && beside.is_file() {
            let tidy = tidy(&beside);
            // Through a symbolic link, `..` leads elsewhere than the tidy path does.
            let is_same = std::fs::canonicalize(&tidy).ok() == std::fs::canonicalize(&beside).ok();
            let document = read(if is_same { &tidy } else { &beside });
            return document.map_err(|error| {
                (error.message().into(), error.help().unwrap_or("check its permissions").into())
            });
        }
        let sibling = is_built_in(from)
            .then(|| built_in(&tidy(&beside).to_string_lossy().replace('\\', "/")))
            .flatten();
        sibling.or_else(|| built_in(path)).map(without_examples).ok_or_else(|| {
            let help = match self.reads_disk {
                true if let Some(near) = similar_file(&beside) => {
                    format!("did you mean `{}`?", Path::new(path).with_file_name(near).display())
                }
                true => format!("a path is relative to this file; {}", help_for(path)),
                false => "text that is compiled from memory can import only built-in tariffs".into(),
            };
            (format!("cannot find {}", quote(path)), help)
        })
    }
}

fn similar_file(path: &Path) -> Option<String> {
    let folder = Path::new(".").join(path.parent()?);
    let names: Vec<String> = std::fs::read_dir(folder)
        .ok()?
        .filter_map(|entry| entry.ok()?.file_name().into_string().ok())
        .collect();
    let stems = names.iter().filter_map(|name| name.strip_suffix(EXTENSION));
    closest(path.file_stem()?.to_str()?, stems).map(|stem| format!("{stem}{EXTENSION}"))
}

fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => _ = tidy.pop(),
            part => tidy.push(part),
        }
    }
    tidy
}

/// The `.tariff` files under a folder, in order. Hidden folders and links to folders are left out.
pub fn find_in(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|error| unreadable(&folder.display().to_string(), &error))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || entry.path().join("CACHEDIR.TAG").exists() {
            continue;
        } else if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            found.extend(find_in(&entry.path())?);
        } else if name.ends_with(EXTENSION) {
            found.push(tidy(&entry.path()));
        }
    }
    Ok(found)
}
