//! `# allow(code): reason` silences a lint at the end of a line, or above a line or a declaration.

use std::ops::Range;

use crate::base::diag::{Code, Problem};
use crate::base::source::{FileId, Sources, Span};
use crate::base::text::suggest;
use crate::lang::check::Index;

struct Allowance {
    code: Code,
    comment: Span,
    covers: Range<usize>,
    is_used: bool,
}

#[derive(Default)]
pub struct Allowed {
    allowances: Vec<Allowance>,
    mistakes: Vec<Problem>,
}

impl Allowed {
    pub fn read(sources: &Sources, index: &Index) -> Allowed {
        let mut allowed = Allowed::default();
        for file in index.own_files.iter().copied().filter(|file| sources.file(*file).text.contains("allow("))
        {
            let text = &*sources.file(file).text;
            for (comment, rest) in comments(text) {
                allowed.add(
                    rest,
                    Span { file, start: comment.start, end: comment.end },
                    reach(text, comment, file, index),
                );
            }
        }
        allowed
    }

    fn add(&mut self, rest: &str, comment: Span, covers: Range<usize>) {
        let (names, reason) = rest.split_once(')').unwrap_or((rest, ""));
        let refuse =
            |message: String, help: String| Problem::new(Code::BadAllow, message, comment, "").help(help);
        if !reason.contains(char::is_alphanumeric) {
            return self.mistakes.push(refuse(
                "this gives no reason".into(),
                format!("say why: `# allow({names}): the page has it so`"),
            ));
        }
        let lints = || Code::ALL.iter().copied().filter(|code| code.is_lint());
        for name in names.split(',').map(|name| name.trim().trim_start_matches("tariff::")) {
            match lints().find(|code| code.short_name() == name) {
                Some(code) => {
                    self.allowances.push(Allowance { code, comment, covers: covers.clone(), is_used: false })
                }
                None => self.mistakes.push(refuse(
                    format!("`{name}` is not a lint"),
                    suggest(name, lints().map(Code::short_name), "the lints are"),
                )),
            }
        }
    }

    pub fn covers(&mut self, finding: &Problem) -> bool {
        let Span { file, start, .. } = finding.span();
        let matching = self.allowances.iter_mut().filter(|own| {
            own.code == finding.code() && own.comment.file == file && own.covers.contains(&start)
        });
        matching.map(|own| own.is_used = true).count() > 0
    }

    /// Allowances that are malformed, or allow nothing. One in a library may be for another importer.
    pub fn complaints(self, root: FileId) -> Vec<Problem> {
        let idle = self.allowances.iter().filter(|own| !own.is_used && own.comment.file == root).map(|own| {
            let problem = Problem::new(
                Code::BadAllow,
                format!("there is no `{}` here to allow", own.code.short_name()),
                own.comment,
                "",
            );
            problem.help("remove the comment, or put it above the line or the declaration that it is for")
        });
        idle.chain(self.mistakes.iter().cloned()).collect()
    }
}

/// Each comment that starts with `allow(`, and what follows that. Reading lines saves parsing the file a second time.
fn comments(text: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    lines(text, 0).filter_map(|(start, line)| {
        let is_row = line.trim_start().starts_with('|');
        let is_comment = |at: &usize| {
            line[..*at].replace("\\\"", "").matches('"').count().is_multiple_of(2)
                && (!is_row || line[..*at].trim_end().ends_with('|'))
        };
        let at = line.match_indices('#').map(|(at, _)| at).find(is_comment)?;
        let rest = line[at..].trim_start_matches(['#', ' ']).strip_prefix("allow(")?;
        Some((start + at..start + line.trim_end().len(), rest))
    })
}

/// The lines from an offset on, each with where it starts.
fn lines(text: &str, from: usize) -> impl Iterator<Item = (usize, &str)> {
    text[from..]
        .split_inclusive('\n')
        .scan(from, |next, line| Some((std::mem::replace(next, *next + line.len()), line)))
}

/// The text that a comment is about: its own line of code or else the next, and any declaration that starts there.
fn reach(text: &str, comment: Range<usize>, file: FileId, index: &Index) -> Range<usize> {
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
