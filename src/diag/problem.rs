//! Diagnostics about source files, while they still point at spans.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::{Code, Diagnostic, Excerpt, Severity};
use crate::source::{FileId, Sources, Span};

/// Past this many, more messages help nobody.
const MOST_PROBLEMS: usize = 100;
const MOST_LABELS: usize = 5;

/// Proof that an error was reported, so that whatever depends on its cause can fail in silence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reported;

#[derive(Debug, Clone)]
pub struct Problem {
    code: Code,
    message: String,
    help: Option<String>,
    /// The first is the main one.
    labels: Vec<(Span, String)>,
    /// Problems with one cause are told once, with a label at each place.
    cause: Option<String>,
}

impl Problem {
    pub fn new(code: Code, message: impl Into<String>, span: Span, label: impl Into<String>) -> Problem {
        Problem { code, message: message.into(), help: None, labels: vec![(span, label.into())], cause: None }
    }

    pub fn explained(code: Code, (message, help): (String, String), span: Span) -> Problem {
        Problem::new(code, message, span, "").help(help)
    }

    pub fn label(mut self, span: Span, label: impl Into<String>) -> Problem {
        if self.labels.len() < MOST_LABELS && self.labels.iter().all(|(known, _)| *known != span) {
            self.labels.push((span, label.into()));
        }
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.help = Some(help.into());
        self
    }

    pub fn caused_by(mut self, cause: impl Into<String>) -> Problem {
        self.cause = Some(cause.into());
        self
    }

    pub fn span(&self) -> Span {
        self.labels[0].0
    }

    pub fn resolve(&self, sources: &Sources) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(self.code, &self.message);
        if let Some(help) = &self.help {
            diagnostic = diagnostic.with_help(help);
        }
        let mut files = HashSet::new();
        let files = self.labels.iter().map(|(span, _)| span.file).filter(|file| files.insert(*file));
        files.fold(diagnostic, |diagnostic, file| diagnostic.with_excerpt(self.excerpt(sources, file)))
    }

    /// Each label's first line, with the line above it for context.
    fn excerpt(&self, sources: &Sources, id: FileId) -> Excerpt {
        let file = sources.file(id);
        let here = self.labels.iter().filter(|(span, _)| span.file == id);
        let here: Vec<_> = here.map(|(span, label)| (file.line_of(span.start), span, label)).collect();
        let numbers: BTreeSet<usize> = here.iter().flat_map(|(line, ..)| [line - 1, *line]).collect();
        let mut excerpt = Excerpt::new(&file.name);
        for (number, (start, text)) in numbers.into_iter().filter_map(|n| Some((n, file.line(n)?))) {
            let labels = here.iter().enumerate().filter(|(_, (line, ..))| *line == number);
            let labels: Vec<_> = labels
                .map(|(index, (_, span, label))| {
                    (span.start - start..span.end - start, label.as_str(), index == 0)
                })
                .collect();
            if !labels.is_empty() || !text.trim().is_empty() {
                excerpt.push_line(number as u64, text, &labels);
            }
        }
        excerpt
    }
}

#[derive(Debug, Default)]
pub struct Problems {
    list: Vec<Problem>,
    /// A declaration is checked once for each version, and must not complain each time.
    seen: HashSet<(Code, Span)>,
    untold: usize,
}

impl Problems {
    pub fn report(&mut self, problem: Problem) -> Reported {
        if !self.seen.insert((problem.code, problem.span())) {
            return Reported;
        }
        let same_cause = |known: &&mut Problem| known.code == problem.code && known.cause == problem.cause;
        if let Some(known) = self.list.iter_mut().filter(|_| problem.cause.is_some()).find(same_cause) {
            if known.span().file == problem.span().file {
                *known = known.clone().label(problem.span(), "and here");
            }
        } else if self.list.len() < MOST_PROBLEMS {
            self.list.push(problem);
        } else {
            self.untold += 1;
        }
        Reported
    }

    /// Whether it is still worth working out a suggestion.
    pub fn has_room(&self) -> bool {
        self.list.len() < MOST_PROBLEMS
    }

    pub fn has_errors(&self) -> bool {
        self.untold > 0 || self.list.iter().any(|problem| problem.code.severity() == Severity::Error)
    }

    /// The diagnostics in the order of the source.
    pub fn resolve(mut self, sources: &Sources) -> Vec<Diagnostic> {
        self.list.sort_by_key(Problem::span);
        let mut diagnostics: Vec<_> = self.list.iter().map(|problem| problem.resolve(sources)).collect();
        if self.untold > 0 {
            let message = format!("{} more not shown", self.untold);
            diagnostics
                .push(Diagnostic::new(Code::TooManyErrors, message).with_help("fix the ones above first"));
        }
        diagnostics
    }
}
