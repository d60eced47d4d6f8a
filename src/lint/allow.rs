//! `# allow(code): reason` silences a lint at the end of a line, or above a line or a declaration.

use crate::check::Index;
use crate::diag::{Code, Problem};
use crate::source::{FileId, Sources, Span};
use crate::syntax::tokens::{Kind, Token, tokens};
use crate::text::suggest;

struct Allowance {
    code: Code,
    comment: Span,
    covers: std::ops::Range<usize>,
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
            let all = tokens(file, text).unwrap_or_default();
            for (position, token) in all.iter().enumerate().filter(|(_, token)| token.kind == Kind::Comment) {
                let Some(rest) =
                    text[token.range.clone()].trim_start_matches(['#', ' ']).strip_prefix("allow(")
                else {
                    continue;
                };
                allowed.add(
                    rest,
                    Span { file, start: token.range.start, end: token.range.end },
                    reach(text, &all, position, file, index),
                );
            }
        }
        allowed
    }

    fn add(&mut self, rest: &str, comment: Span, covers: std::ops::Range<usize>) {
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

/// The text that a comment is about: its own line of code or else the next, and any declaration that starts there.
fn reach(
    text: &str,
    tokens: &[Token],
    position: usize,
    file: FileId,
    index: &Index,
) -> std::ops::Range<usize> {
    let line_start = |at: usize| text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let own_line = line_start(tokens[position].range.start);
    let trailed = tokens[..position].last().filter(|code| code.range.end > own_line);
    let Some(code) = trailed.or_else(|| tokens[position..].iter().find(|token| token.kind != Kind::Comment))
    else {
        return 0..0;
    };
    let start = line_start(code.range.start);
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
