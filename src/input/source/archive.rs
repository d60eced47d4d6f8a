//! Opens a zip archive, which must be an xlsx workbook or hold exactly one table.

use std::io::{self, Read, Seek};

use self_cell::{MutBorrow, self_cell};
use zip::ZipArchive;
use zip::read::ZipFile;
use zip::result::ZipError;

use super::storage::{ByteStream, Counted, Seekable};
use crate::base::diag::{Code, Diagnostic};
use crate::base::text::{quote, quoted_list};
use crate::input::{damaged, partitions, unreadable};

type ArchiveBytes = Counted<Seekable>;
type MemberReader<'a> = ZipFile<'a, ArchiveBytes>;

self_cell!(
    struct OwnedMember {
        owner: MutBorrow<ZipArchive<ArchiveBytes>>,
        #[not_covariant]
        dependent: MemberReader,
    }
);

/// The zip library verifies the member's checksum when the read reaches its end.
impl Read for OwnedMember {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.with_dependent_mut(|_, entry| entry.read(buffer))
    }
}

pub enum ArchiveContent {
    /// The whole archive, rewound to its start.
    Workbook(ByteStream<'static>),
    /// The decompressed bytes of the archive's only table.
    Member(ByteStream<'static>),
}

pub fn open(name: &str, stored: ArchiveBytes) -> Result<ArchiveContent, Diagnostic> {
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
        return Ok(ArchiveContent::Workbook(Box::new(stored)));
    }
    if archive.has_duplicate_names() {
        return Err(refuse("holds several files of one name".into(), "unpack it, and give each a name"));
    }
    let names = archive.file_names_raw().map(|own| String::from_utf8_lossy(own).replace('\\', "/"));
    let mut files: Vec<(usize, String)> =
        names.enumerate().filter(|(_, path)| !is_system_file(path)).collect();
    if files.iter().any(|(_, path)| !is_documentation(path)) {
        files.retain(|(_, path)| !is_documentation(path));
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
    match OwnedMember::try_new(MutBorrow::new(archive), |archive| archive.borrow_mut().by_index(*index)) {
        Ok(member) => Ok(ArchiveContent::Member(Box::new(member))),
        Err(ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_)) => {
            Err(refuse("has a password, or another compression than deflate".into(), "unpack it first"))
        }
        Err(error) => Err(damaged(name, &error)),
    }
}

/// Whether an entry is a folder, or a file that macOS, Windows or Spark adds to one.
fn is_system_file(path: &str) -> bool {
    let file = path.rsplit('/').next().unwrap_or_default();
    file.is_empty()
        || file.starts_with("._")
        || [".DS_Store", "Thumbs.db", "desktop.ini", "_SUCCESS"].contains(&file)
        || path.split('/').any(|folder| folder == "__MACOSX")
}

/// Whether a file only accompanies a table: a manual, a licence or a checksum.
fn is_documentation(path: &str) -> bool {
    let file = path.rsplit('/').next().unwrap_or_default().to_ascii_lowercase();
    let (stem, extension) = file.rsplit_once('.').unwrap_or((&file, "txt"));
    ["md", "crc", "md5", "sha256"].contains(&extension)
        || (["readme", "license", "licence", "notice"].contains(&stem)
            && ["txt", "pdf", "html"].contains(&extension))
}
