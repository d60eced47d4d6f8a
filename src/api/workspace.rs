//! Linting, fixing and testing a set of tariff files.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::document::Imports;
use super::report::{opaque_debug, sealed::Writable, unsupported};
use super::{Document, Format, Loader, Report, View};
use crate::analysis::examples::{coverage, run_example};
use crate::analysis::lint::{apply_safe_fixes, findings};
use crate::base::diag::{Diagnostic, Error, Severity};
use crate::lang::check::{self, Compiled};
use crate::lang::ir::Example;
use crate::report::coverage::Coverage;
use crate::report::examples::{self, ExampleOutcome};
use crate::report::{annotations, diagnostics};

/// Tariffs and libraries that are linted or tested together. A mistake in a library that several share is reported once.
///
/// The documents can import each other and the built-in tariffs, unless a [`loader`](Self::loader) is set.
///
/// ```
/// use tariffc::{Document, Report, Workspace};
///
/// let plan = r#"
///     tariff "Plan"
///     currency USD
///     timezone UTC
///     billed monthly
///     import "fees.tariff"
///     usage { calls: amount }
///     let spare = 1
///     charge api { bill sum(calls) at fee }
///     example "Two calls" {
///       | time       | calls |
///       | 2026-01-05 | 2     |
///       expect total = 10 USD
///     }
/// "#;
/// let plan = Document::new("plan.tariff", plan);
/// let workspace = Workspace::new([plan.clone(), Document::new("fees.tariff", "price fee = 5 USD")]);
///
/// let findings = workspace.lint();
/// assert_eq!(findings.diagnostics()[0].code(), "tariff::unused");
/// assert!(!findings.has_errors());
///
/// assert!(!workspace.fix(&plan).unwrap().text().contains("spare"));
///
/// let tests = workspace.test_with_coverage();
/// assert_eq!((tests.passed(), tests.failed(), tests.unreached()), (1, 0, Some(0)));
/// ```
#[must_use]
pub struct Workspace<'a> {
    documents: Vec<Document>,
    /// For each file in the order given: the index of its document, or why it could not be read.
    files: Vec<Result<usize, Error>>,
    loader: Option<&'a (dyn Loader + Sync)>,
}

impl<'a> Workspace<'a> {
    /// A workspace of these documents.
    pub fn new(documents: impl IntoIterator<Item = Document>) -> Workspace<'a> {
        documents.into_iter().map(Ok).collect()
    }

    /// Asks this loader for imports, rather than looking among the documents.
    pub fn loader(self, loader: &'a (dyn Loader + Sync)) -> Self {
        Workspace { loader: Some(loader), ..self }
    }

    /// Compiles each document, and looks for mistakes in it and in its pricing.
    pub fn lint(&self) -> Findings {
        let (mut diagnostics, mut tariffs) = (Vec::new(), 0);
        for file in self.compile_each() {
            match file {
                Ok((_, compiled)) => {
                    tariffs += usize::from(compiled.tariff.is_some());
                    diagnostics.extend(findings(&compiled));
                }
                Err(error) => diagnostics.extend_from_slice(error.diagnostics()),
            }
        }
        Findings { diagnostics: without_repeats(diagnostics), tariffs }
    }

    /// Makes those fixes in one document that cannot change any bill, if it has any. Nothing is saved.
    ///
    /// What seems unused is kept if another document of the workspace imports or extends this one.
    pub fn fix(&self, document: &Document) -> Option<Fixed> {
        let others: Vec<_> = self.documents.iter().map(|own| own.0.clone()).collect();
        apply_safe_fixes(&document.0, &others, &self.imports()).map(|(text, changes)| Fixed { text, changes })
    }

    /// Runs the examples inside the tariffs.
    pub fn test(&self) -> TestRun {
        self.run_examples(None)
    }

    /// Runs the examples, and finds the charges, tiers, regions and conditions that none of them reaches.
    pub fn test_with_coverage(&self) -> TestRun {
        self.run_examples(Some(Vec::new()))
    }

    fn run_examples(&self, mut covered: Option<Vec<Coverage>>) -> TestRun {
        let (mut diagnostics, mut results) = (Vec::new(), Vec::new());
        for file in self.compile_each() {
            let (document, compiled) = match file {
                Ok(file) => file,
                Err(error) => {
                    diagnostics.extend_from_slice(error.diagnostics());
                    continue;
                }
            };
            diagnostics.extend(compiled.diagnostics);
            let Some(tariff) = compiled.tariff else { continue };
            let run = |example: &Example| ExampleOutcome {
                title: example.title.clone(),
                line: tariff.sources.file(example.span.file).line_of(example.span.start),
                failures: run_example(&tariff, example).1,
            };
            let examples: Vec<ExampleOutcome> = tariff.examples.iter().map(run).collect();
            diagnostics.extend(examples.iter().flat_map(|example| example.failures.iter().cloned()));
            if let Some(covered) = &mut covered {
                let targets = coverage(&tariff, &compiled.index.own_files);
                covered.push(Coverage { file: document.name().into(), targets, sources: compiled.sources });
            }
            results.push((document.name().into(), examples));
        }
        TestRun { results, coverage: covered, diagnostics: without_repeats(diagnostics) }
    }

    fn imports(&self) -> Imports<'_> {
        Imports(self.loader.map_or(&self.documents as &dyn Loader, |loader| loader))
    }

    fn compile_each(&self) -> impl Iterator<Item = Result<(&Document, Compiled), &Error>> {
        self.files.iter().map(|file| {
            let document = &self.documents[*file.as_ref()?];
            Ok((document, check::compile(document.0.clone(), &self.imports())))
        })
    }
}

/// Collects what [`Document::read`] and its like return. A file that cannot be read is an error among the findings.
impl FromIterator<Result<Document, Error>> for Workspace<'_> {
    fn from_iter<I: IntoIterator<Item = Result<Document, Error>>>(files: I) -> Self {
        let mut documents = Vec::new();
        let mut add = |document| {
            documents.push(document);
            documents.len() - 1
        };
        let files = files.into_iter().map(|file| file.map(&mut add)).collect();
        Workspace { documents, files, loader: None }
    }
}

opaque_debug!(Workspace<'_>, "documents", |workspace| workspace.documents);

fn without_repeats(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = hashbrown::HashSet::new();
    diagnostics.retain(|diagnostic| seen.insert(diagnostic.one_line()));
    diagnostics
}

fn has_errors(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|diagnostic| diagnostic.severity() == Severity::Error)
}

/// The errors, warnings and advice that [`Workspace::lint`] found.
///
/// As a [`Report`], they have the formats `Text`, which is a line for each, `Json`, `Sarif` and `Github`.
#[derive(Debug, Clone)]
pub struct Findings {
    diagnostics: Vec<Diagnostic>,
    tariffs: usize,
}

impl Findings {
    /// Whether any finding is an error.
    pub fn has_errors(&self) -> bool {
        has_errors(&self.diagnostics)
    }

    /// How many documents compiled to a tariff. A library's names are checked only with a tariff that imports it.
    pub fn tariffs(&self) -> usize {
        self.tariffs
    }
}

impl Report for Findings {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Writable for Findings {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        const FORMATS: [Format; 4] = [Format::Text, Format::Json, Format::Sarif, Format::Github];
        let all = &self.diagnostics;
        Ok(match view.format_of("findings")? {
            Format::Text => all
                .iter()
                .try_for_each(|own| writeln!(out, "{}: {} [{}]", own.severity(), own.one_line(), own.code())),
            Format::Json => diagnostics::write_json(out, all),
            Format::Sarif => annotations::write_sarif(out, all),
            Format::Github => annotations::write_github(out, all),
            format => return Err(unsupported(format, "findings", &FORMATS)),
        })
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        diagnostics::document(&self.diagnostics).serialize(serializer)
    }
}

/// A document's text after [`Workspace::fix`].
#[derive(Debug, Clone)]
pub struct Fixed {
    text: String,
    changes: Vec<String>,
}

impl Fixed {
    /// The whole new text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What was changed, in a few words for each fix.
    pub fn changes(&self) -> impl Iterator<Item = &str> {
        self.changes.iter().map(String::as_str)
    }
}

/// The outcome of [`Workspace::test`]. Its diagnostics are the compiler's, and one for each expectation that fails.
///
/// As a [`Report`], it has the formats `Text` and `Json`.
pub struct TestRun {
    /// The name of each tariff that compiled, and its examples.
    results: Vec<(String, Vec<ExampleOutcome>)>,
    coverage: Option<Vec<Coverage>>,
    diagnostics: Vec<Diagnostic>,
}

impl TestRun {
    /// Whether an example failed or a document did not compile.
    pub fn has_errors(&self) -> bool {
        has_errors(&self.diagnostics)
    }

    /// How many documents compiled to a tariff, and so had their examples run.
    pub fn tariffs(&self) -> usize {
        self.results.len()
    }

    /// How many examples passed.
    pub fn passed(&self) -> usize {
        self.examples().filter(|example| example.failures.is_empty()).count()
    }

    /// How many examples failed.
    pub fn failed(&self) -> usize {
        self.examples().count() - self.passed()
    }

    /// How many charges, tiers, regions and conditions no example reaches, if coverage was asked for.
    pub fn unreached(&self) -> Option<usize> {
        let targets = self.coverage.as_ref()?.iter().flat_map(|own| &own.targets);
        Some(targets.filter(|target| !target.is_reached).count())
    }

    fn examples(&self) -> impl Iterator<Item = &ExampleOutcome> {
        self.results.iter().flat_map(|(_, examples)| examples)
    }
}

impl Report for TestRun {
    fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Writable for TestRun {
    fn write_view(&self, view: &View, out: &mut dyn Write) -> Result<io::Result<()>, Diagnostic> {
        Ok(match view.format_of("a test run")? {
            Format::Text => {
                let coverage: String = self.coverage.iter().flatten().map(|own| own.text() + "\n").collect();
                writeln!(out, "{coverage}{}", examples::summary(&self.results))
            }
            Format::Json => {
                examples::write_json(out, &self.results, self.coverage.as_deref(), &self.diagnostics)
            }
            format => return Err(unsupported(format, "a test run", &[Format::Text, Format::Json])),
        })
    }
}

impl Serialize for TestRun {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        examples::document(&self.results, self.coverage.as_deref(), &self.diagnostics).serialize(serializer)
    }
}

opaque_debug!(TestRun, "failed", |run| run.failed());
