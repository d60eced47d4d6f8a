//! The errors, warnings and advice of every stage, in one shape.

mod code;
mod excerpt;
mod fix;
mod problem;
mod wording;

use std::fmt;

pub use code::Code;
pub use excerpt::Excerpt;
pub use fix::{Fix, Mention, apply};
pub use problem::{Problem, Problems, Reported};
pub use wording::{address_command_line, reworded};

use crate::base::text::printable;

/// How much a diagnostic matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing; never fails a run.
    Advice,
    /// The result may not be what was meant.
    Warning,
    /// There is no result.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Severity::Advice => "advice",
            Severity::Warning => "warning",
            Severity::Error => "error",
        })
    }
}

/// A message about a tariff or about usage, with the text that it points at.
///
/// It implements [`miette::Diagnostic`], so miette's handlers can draw it.
#[derive(Debug, Clone)]
pub struct Diagnostic(Box<DiagnosticFields>);

#[derive(Debug, Clone)]
struct DiagnosticFields {
    code: Code,
    severity: Severity,
    message: String,
    help: Option<String>,
    /// The first excerpt holds the main label. Each further one shows a related place in another file.
    excerpts: Vec<Excerpt>,
    /// The labelled byte ranges, the main one first. Only a diagnostic about a tariff's text has any.
    mentions: Vec<Mention>,
    fixes: Vec<Fix>,
}

impl Diagnostic {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Diagnostic {
        let message = printable(&reworded(&message.into())).into_owned();
        Diagnostic(Box::new(DiagnosticFields {
            code,
            severity: code.severity(),
            message,
            help: None,
            excerpts: Vec::new(),
            mentions: Vec::new(),
            fixes: Vec::new(),
        }))
    }

    /// A broken invariant. `expected` says what should have held, as in "every run has an outcome".
    pub(crate) fn internal(expected: &str) -> Diagnostic {
        Diagnostic::new(Code::Internal, format!("internal error: expected that {expected}"))
            .with_help("this is a bug in tariff, and there is no result: please report it with the input")
    }

    /// A diagnostic from a message and its help.
    pub(crate) fn explained(code: Code, (message, help): (String, String)) -> Diagnostic {
        Diagnostic::new(code, message).with_help(help)
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Diagnostic {
        let help = help.into();
        self.0.help = Some(reworded(&help).lines().map(printable).collect::<Vec<_>>().join("\n"));
        self
    }

    pub(crate) fn with_excerpt(mut self, excerpt: Excerpt) -> Diagnostic {
        self.0.excerpts.push(excerpt);
        self
    }

    pub(crate) fn without_excerpts(mut self) -> Diagnostic {
        self.0.excerpts.clear();
        self
    }

    pub(crate) fn with_severity(mut self, severity: Severity) -> Diagnostic {
        self.0.severity = severity;
        self
    }

    /// Blames a flag or an argument: the message gets its name in front, and the code becomes `bad_call`.
    pub(crate) fn in_call(mut self, argument: &str) -> Diagnostic {
        self.0.code = Code::BadCall;
        self.0.message = reworded(&format!("{}: {}", printable(argument), self.0.message)).into_owned();
        self
    }

    /// Puts in front of the message the name of the tariff or the file that it is about.
    pub(crate) fn under(mut self, name: &str) -> Diagnostic {
        self.0.message = format!("under {}, {}", printable(name), self.0.message);
        self
    }

    pub(crate) fn mentions(&self) -> &[Mention] {
        &self.0.mentions
    }

    pub(crate) fn fixes(&self) -> &[Fix] {
        &self.0.fixes
    }

    pub(crate) fn kind(&self) -> Code {
        self.0.code
    }

    /// The stable name of this kind of diagnostic, such as `tariff::unit_mismatch`.
    pub fn code(&self) -> &str {
        self.0.code.name()
    }

    /// Whether this is an error, a warning or advice.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The name of the file that the diagnostic points into.
    pub fn file(&self) -> Option<&str> {
        self.0.excerpts.first().map(Excerpt::file)
    }

    /// The line that the diagnostic points at, counted from 1.
    pub fn line(&self) -> Option<u64> {
        Some(self.0.excerpts.first()?.position()?.0)
    }

    /// The column that the diagnostic points at, in characters from 1.
    pub fn column(&self) -> Option<u64> {
        Some(self.0.excerpts.first()?.position()?.1)
    }

    /// `file:line:column: message`, or only the message if the position is not known.
    pub(crate) fn one_line(&self) -> String {
        match (self.file(), self.line().zip(self.column())) {
            (Some(file), Some((line, column))) => format!("{file}:{line}:{column}: {self}"),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Diagnostic {
    fn code(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.0.code.name()))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.0.severity {
            Severity::Advice => miette::Severity::Advice,
            Severity::Warning => miette::Severity::Warning,
            Severity::Error => miette::Severity::Error,
        })
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.0.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(self.0.excerpts.first()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        miette::Diagnostic::labels(self.0.excerpts.first()?)
    }

    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn miette::Diagnostic> + '_>> {
        let others = self.0.excerpts.get(1..).filter(|others| !others.is_empty())?;
        Some(Box::new(others.iter().map(|excerpt| excerpt as &dyn miette::Diagnostic)))
    }
}

/// The system's words for an error of input or output, in lower case and without its number.
pub fn cause_of(error: &std::io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(&*text, |(words, _)| words).to_lowercase()
}

/// Why there is no result: one or more errors, and any warnings that were found on the way.
#[derive(Debug, Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// An error always has a message: an empty list becomes an internal error.
    pub(crate) fn new(mut diagnostics: Vec<Diagnostic>) -> Error {
        if diagnostics.is_empty() {
            diagnostics.push(Diagnostic::internal("a failure has a cause"));
        }
        Error { diagnostics }
    }

    /// Every diagnostic, in the order of the input.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn under(self, name: &str) -> Error {
        Error::new(self.diagnostics.into_iter().map(|diagnostic| diagnostic.under(name)).collect())
    }

    /// Puts diagnostics of an earlier stage in front.
    pub(crate) fn after(self, earlier: &[Diagnostic]) -> Error {
        Error::new([earlier, &self.diagnostics].concat())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Error {
        Error::new(vec![diagnostic])
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Error);
        f.write_str(&crate::base::text::join(errors.map(Diagnostic::one_line), "\n"))
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn related(&self) -> Option<Box<dyn Iterator<Item = &dyn miette::Diagnostic> + '_>> {
        Some(Box::new(self.diagnostics.iter().map(|diagnostic| diagnostic as &dyn miette::Diagnostic)))
    }
}
