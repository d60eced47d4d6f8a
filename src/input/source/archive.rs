//! Zip archives, which are a workbook or hold one table.

use std::io::{self, Read, Seek};

use self_cell::{MutBorrow, self_cell};
use zip::ZipArchive;
use zip::read::ZipFile;
use zip::result::ZipError;

use super::storage::{Counted, Reader, Whole};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{quote, quoted_list};
use crate::input::{damaged, partitions, unreadable};

type Stored = Counted<Whole>;
type Entry<'a> = ZipFile<'a, Stored>;

self_cell!(
    struct Member {
        owner: MutBorrow<ZipArchive<Stored>>,
        #[not_covariant]
        dependent: Entry,
    }
);

/// Its checksum is tested at its end.
impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with_dependent_mut(|_, entry| entry.read(buffer))
    }
}

pub enum Content {
    /// The archive itself, from its start.
    Workbook(Reader<'static>),
    Member(Reader<'static>),
}

pub fn open(name: &str, stored: Stored) -> Result<Content, Diagnostic> {
    let refuse =
        |what: String, help: &str| Diagnostic::new(Code::BadFile, format!("`{name}` {what}")).with_help(help);
    let archive = ZipArchive::new(stored).map_err(|error| damaged(name, &error))?;
    let has = |part| archive.index_for_name(part).is_some();
    if has("xl/workbook.bin") || (has("mimetype") && has("content.xml")) {
        return Err(refuse("is a document in another format than xlsx".into(), "save it as xlsx, or as CSV"));
    }
    if has("[Content_Types].xml") {
        let mut stored = archive.into_inner();
        stored.0.rewind().map_err(|error| unreadable(name, &error))?;
        return Ok(Content::Workbook(Box::new(stored)));
    }
    if archive.has_duplicate_names() {
        return Err(refuse("holds several files of one name".into(), "unpack it, and give each a name"));
    }
    let names = archive.file_names_raw().map(|own| String::from_utf8_lossy(own).replace('\\', "/"));
    let mut files: Vec<(usize, String)> = names.enumerate().filter(|(_, path)| !is_litter(path)).collect();
    if files.iter().any(|(_, path)| !is_companion(path)) {
        files.retain(|(_, path)| !is_companion(path));
    }
    let (index, path) = match &files[..] {
        [] => return Err(refuse("is an empty zip archive".into(), "fetch it again")),
        [only] => only,
        several => {
            let list = quoted_list(several.iter().map(|(_, path)| path), "and");
            return Err(refuse(
                format!("holds several files: {list}"),
                "unpack it, and name the files or their folder",
            ));
        }
    };
    if let Some((column, _)) = partitions(path).first() {
        let what = format!("has the column {} in the name of a folder", quote(column));
        return Err(refuse(what, "unpack it, and name the folder"));
    }
    match Member::try_new(MutBorrow::new(archive), |archive| archive.borrow_mut().by_index(*index)) {
        Ok(member) => Ok(Content::Member(Box::new(member))),
        Err(ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_)) => {
            Err(refuse("has a password, or another compression than deflate".into(), "unpack it first"))
        }
        Err(error) => Err(damaged(name, &error)),
    }
}

/// A folder, or what a desktop adds to one.
fn is_litter(path: &str) -> bool {
    let file = path.rsplit('/').next().unwrap_or_default();
    file.is_empty()
        || file.starts_with("._")
        || [".DS_Store", "Thumbs.db", "desktop.ini", "_SUCCESS"].contains(&file)
        || path.split('/').any(|folder| folder == "__MACOSX")
}

/// What comes with a table and has no rows: a manual, a licence or a checksum.
fn is_companion(path: &str) -> bool {
    let file = path.rsplit('/').next().unwrap_or_default().to_ascii_lowercase();
    let (stem, extension) = file.rsplit_once('.').unwrap_or((&file, "txt"));
    ["md", "crc", "md5", "sha256"].contains(&extension)
        || (["readme", "license", "licence", "notice"].contains(&stem)
            && ["txt", "pdf", "html"].contains(&extension))
}
