//! What the compiler finds in tariff files. A problem points at spans, and becomes a `Diagnostic` with excerpts at the end.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::{Code, Diagnostic, Excerpt, Fix, Mention, Severity};
use crate::base::source::{FileId, Sources, Span};

/// Problems beyond this many are only counted.
const MAX_PROBLEMS: usize = 100;
const MAX_LABELS: usize = 5;

/// Proof that an error was reported, so that code that depends on the faulty part can fail without a second message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reported;

/// A mistake or a lint finding in a tariff's text.
#[derive(Debug, Clone)]
pub struct Problem {
    code: Code,
    message: String,
    help: Option<String>,
    /// The first label is the main one.
    labels: Vec<(Span, String)>,
    /// Problems with one cause are reported once, with a label at each place.
    cause: Option<Box<str>>,
    severity: Severity,
    fixes: Vec<Fix>,
}

impl Problem {
    pub fn new(code: Code, message: impl Into<String>, span: Span, label: impl Into<String>) -> Problem {
        Problem {
            code,
            message: message.into(),
            help: None,
            labels: vec![(span, label.into())],
            cause: None,
            severity: code.severity(),
            fixes: Vec::new(),
        }
    }

    pub fn explained(code: Code, (message, help): (String, String), span: Span) -> Problem {
        Problem::new(code, message, span, "").help(help)
    }

    pub fn label(mut self, span: Span, label: impl Into<String>) -> Problem {
        if self.labels.len() < MAX_LABELS && self.labels.iter().all(|(known, _)| *known != span) {
            self.labels.push((span, label.into()));
        }
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Problem {
        self.help = Some(help.into());
        self
    }

    pub fn caused_by(mut self, cause: impl Into<String>) -> Problem {
        self.cause = Some(cause.into().into());
        self
    }

    pub fn severity(mut self, severity: Severity) -> Problem {
        self.severity = severity;
        self
    }

    /// Offers edits to the file of the main label, for the author to judge.
    pub fn fix(self, title: impl Into<String>, edits: Vec<(Span, String)>) -> Problem {
        self.with_fix(title.into(), edits, false)
    }

    /// Offers edits that cannot change any bill.
    pub fn safe_fix(self, title: impl Into<String>, edits: Vec<(Span, String)>) -> Problem {
        self.with_fix(title.into(), edits, true)
    }

    fn with_fix(mut self, title: String, edits: Vec<(Span, String)>, is_safe: bool) -> Problem {
        self.fixes.push(Fix {
            title,
            edits: edits.into_iter().map(|(span, text)| (span.start..span.end, text)).collect(),
            is_safe,
        });
        self
    }

    /// Turns a help that asks "did you mean" into a fix, which replaces the misspelt word at each of its labels.
    fn suggested_fix(&self, sources: &Sources) -> Option<Fix> {
        let (_, rest) = self.help.as_deref()?.split_once("did you mean `")?;
        let (meant, written) = (rest.split('`').next()?, sources.text(self.span()));
        let is_label = matches!(self.code, Code::UnknownPlace | Code::UnknownChoice);
        let quotes = if written.starts_with('"')
            || (is_label && !meant.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)))
        {
            "\""
        } else {
            ""
        };
        // In `import "name@date"`, only the name is replaced.
        let pin = written
            .find('@')
            .filter(|_| self.code == Code::BadImport)
            .map_or("", |at| written[at..].trim_end_matches('"'));
        let same = self
            .labels
            .iter()
            .filter(|(span, _)| span.file == self.span().file && sources.text(*span) == written);
        let edits =
            same.map(|(span, _)| (span.start..span.end, format!("{quotes}{meant}{pin}{quotes}"))).collect();
        (!written.starts_with('#')).then(|| Fix {
            title: format!("Change to `{meant}`"),
            edits,
            is_safe: false,
        })
    }

    pub fn code(&self) -> Code {
        self.code
    }

    pub fn span(&self) -> Span {
        self.labels[0].0
    }

    /// Copies the labelled lines out of the sources, so that the result outlives them.
    pub fn resolve(&self, sources: &Sources) -> Diagnostic {
        let mut diagnostic = Diagnostic::new(self.code, &self.message).with_severity(self.severity);
        let mention = |(span, label): &(Span, String)| {
            let (file, range) = (sources.file(span.file), span.start..span.end);
            let positions = [span.start, span.end].map(|offset| file.position(offset));
            Mention {
                file: file.name.clone(),
                identity: file.identity.clone(),
                range,
                positions,
                label: label.clone(),
            }
        };
        diagnostic.0.mentions = self.labels.iter().map(mention).collect();
        diagnostic.0.fixes =
            self.suggested_fix(sources).into_iter().chain(self.fixes.iter().cloned()).collect();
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

/// Collects the problems of one compilation, without repeats.
#[derive(Debug, Default)]
pub struct Problems {
    list: Vec<Problem>,
    /// A declaration is checked once for each version, and must not complain each time.
    seen: HashSet<(Code, Span)>,
    suppressed: usize,
    worst: Option<Severity>,
}

impl Problems {
    pub fn report(&mut self, problem: Problem) -> Reported {
        self.worst = self.worst.max(Some(problem.severity));
        if !self.seen.insert((problem.code, problem.span())) {
            return Reported;
        }
        let same_cause = |known: &&mut Problem| known.code == problem.code && known.cause == problem.cause;
        if let Some(known) = self.list.iter_mut().filter(|_| problem.cause.is_some()).find(same_cause) {
            if known.span().file == problem.span().file {
                *known = known.clone().label(problem.span(), "and here");
            }
        } else if self.list.len() < MAX_PROBLEMS {
            self.list.push(problem);
        } else {
            self.suppressed += 1;
        }
        Reported
    }

    /// How many problems are listed so far, which is the index of the next one.
    pub fn count(&self) -> usize {
        self.list.len()
    }

    pub fn get(&self, index: usize) -> Option<&Problem> {
        self.list.get(index)
    }

    /// Replaces the help of a listed problem, and makes writing `text` at `span` its only fix.
    pub fn propose(&mut self, index: usize, help: String, span: Span, text: String) {
        if let Some(problem) = self.list.get_mut(index) {
            let bare = Problem { fixes: Vec::new(), ..problem.clone() };
            *problem = bare.help(help).fix(format!("Write `{text}`"), vec![(span, text)]);
        }
    }

    /// Whether a further problem would be listed. If not, a costly suggestion for it would be wasted.
    pub fn has_room(&self) -> bool {
        self.list.len() < MAX_PROBLEMS
    }

    pub fn has_errors(&self) -> bool {
        self.worst == Some(Severity::Error)
    }

    /// The diagnostics in the order of the source.
    pub fn resolve(mut self, sources: &Sources) -> Vec<Diagnostic> {
        self.list.sort_by_key(Problem::span);
        let mut diagnostics: Vec<_> = self.list.iter().map(|problem| problem.resolve(sources)).collect();
        if self.suppressed > 0 {
            let message = format!("{} more not shown", self.suppressed);
            diagnostics.push(
                Diagnostic::new(Code::TooManyErrors, message)
                    .with_help("fix the ones above first")
                    .with_severity(self.worst.unwrap_or(Severity::Error)),
            );
        }
        diagnostics
    }
}
