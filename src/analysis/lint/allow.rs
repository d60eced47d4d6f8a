//! `# allow(code): reason` comments, which suppress a lint for a line, a declaration or a file.

use std::ops::Range;

use crate::base::diag::{Code, Problem};
use crate::base::source::{FileId, Sources, Span};
use crate::base::text::suggest;
use crate::lang::check::SymbolIndex;

/// One code that one comment allows.
struct Suppression {
    code: Code,
    comment: Span,
    /// The byte range in which findings are suppressed.
    covers: Range<usize>,
    is_used: bool,
}

/// The `# allow(...)` comments in a tariff's own files.
#[derive(Default)]
pub struct Suppressions {
    entries: Vec<Suppression>,
    malformed: Vec<Problem>,
}

impl Suppressions {
    pub fn read(sources: &Sources, index: &SymbolIndex) -> Suppressions {
        let mut suppressions = Suppressions::default();
        for file in index.own_files.iter().copied().filter(|file| sources.file(*file).text.contains("allow("))
        {
            let text = &*sources.file(file).text;
            for (comment, rest) in comments(text) {
                suppressions.add(
                    rest,
                    Span { file, start: comment.start, end: comment.end },
                    covered_range(text, comment, file, index),
                );
            }
        }
        suppressions
    }

    /// Records one comment. `rest` is its text after `allow(`.
    fn add(&mut self, rest: &str, comment: Span, covers: Range<usize>) {
        let (names, reason) = rest.split_once(')').unwrap_or((rest, ""));
        let bad_allow =
            |message: String, help: String| Problem::new(Code::BadAllow, message, comment, "").help(help);
        if !reason.contains(char::is_alphanumeric) {
            return self.malformed.push(bad_allow(
                "this gives no reason".into(),
                format!("say why: `# allow({names}): the page has it so`"),
            ));
        }
        let lints = || Code::ALL.iter().copied().filter(|code| code.is_lint());
        for name in names.split(',').map(|name| name.trim().trim_start_matches("tariff::")) {
            match lints().find(|code| code.short_name() == name) {
                Some(code) => {
                    self.entries.push(Suppression { code, comment, covers: covers.clone(), is_used: false })
                }
                None => self.malformed.push(bad_allow(
                    format!("`{name}` is not a lint"),
                    suggest(name, lints().map(Code::short_name), "the lints are"),
                )),
            }
        }
    }

    /// Whether a comment suppresses `finding`. Every comment that does is marked as used.
    pub fn covers(&mut self, finding: &Problem) -> bool {
        let Span { file, start, .. } = finding.span();
        let matching = self.entries.iter_mut().filter(|entry| {
            entry.code == finding.code() && entry.comment.file == file && entry.covers.contains(&start)
        });
        matching.map(|entry| entry.is_used = true).count() > 0
    }

    /// Warnings for malformed comments, and for comments in `root` that suppress nothing. An unused comment
    /// in an imported file gets no warning, since it may be meant for another importer.
    pub fn into_problems(self, root: FileId) -> Vec<Problem> {
        let unused =
            self.entries.iter().filter(|entry| !entry.is_used && entry.comment.file == root).map(|entry| {
                let problem = Problem::new(
                    Code::BadAllow,
                    format!("there is no `{}` here to allow", entry.code.short_name()),
                    entry.comment,
                    "",
                );
                problem.help("remove the comment, or put it above the line or the declaration that it is for")
            });
        unused.chain(self.malformed.iter().cloned()).collect()
    }
}

/// Each comment that starts with `allow(`, as its byte range and the text after the parenthesis. Scanning
/// lines saves parsing the file a second time.
fn comments(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    lines(text, 0).filter_map(|(start, line)| {
        let is_row = line.trim_start().starts_with('|');
        // A `#` starts no comment inside a string, or inside a table's cell.
        let is_comment = |at: &usize| {
            line[..*at].replace("\\\"", "").matches('"').count().is_multiple_of(2)
                && (!is_row || line[..*at].trim_end().ends_with('|'))
        };
        let at = line.match_indices('#').map(|(at, _)| at).find(is_comment)?;
        let rest = line[at..].trim_start_matches(['#', ' ']).strip_prefix("allow(")?;
        Some((start + at..start + line.trim_end().len(), rest))
    })
}

/// The lines from byte `from` on, each with the offset of its start.
fn lines(text: &str, from: usize) -> impl Iterator<Item = (usize, &str)> {
    text[from..]
        .split_inclusive('\n')
        .scan(from, |next, line| Some((std::mem::replace(next, *next + line.len()), line)))
}

/// The bytes that a comment applies to: the code on its line, or else the next line of code, with any
/// declaration that starts on that line. On the `tariff` line, a comment applies to the whole file.
fn covered_range(text: &str, comment: Range<usize>, file: FileId, index: &SymbolIndex) -> Range<usize> {
    let own_line = text[..comment.start].rfind('\n').map_or(0, |newline| newline + 1);
    let is_code = |line: &str| line.trim_start().starts_with(|c| c != '#');
    let Some((start, _)) = lines(text, own_line).find(|(_, line)| is_code(line)) else { return 0..0 };
    let line = start..text[start..].find('\n').map_or(text.len(), |length| start + length);
    if text[line.clone()].starts_with("tariff ") {
        return 0..text.len();
    }
    let declared = index
        .symbols
        .iter()
        .filter(|symbol| symbol.extent.file == file && line.contains(&symbol.extent.start));
    start..declared.map(|symbol| symbol.extent.end).fold(line.end, usize::max)
}
