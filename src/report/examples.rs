//! The results of `tariff test`.

use std::io::{self, Write};

use serde::Serialize;

use super::coverage::{Coverage, TargetJson};
use super::diagnostics::DiagnosticJson;
use super::json::{versioned, write_document};
use crate::base::diag::Diagnostic;
use crate::base::text::{Name, count, printable};

/// The result of one example. It passed if it has no failures.
pub struct ExampleOutcome {
    pub title: Name,
    pub line: usize,
    pub failures: Vec<Diagnostic>,
}

/// Each file's name, and the results of its examples.
pub type Results = [(String, Vec<ExampleOutcome>)];

fn passed_and_failed(results: &Results) -> (usize, usize) {
    let all = || results.iter().flat_map(|(_, examples)| examples);
    let failed = all().filter(|example| !example.failures.is_empty()).count();
    (all().count() - failed, failed)
}

/// A line for each file and each failed example, then the counts.
pub fn summary(results: &Results) -> String {
    let mut text = String::new();
    for (file, examples) in results {
        let failed: Vec<&ExampleOutcome> =
            examples.iter().filter(|example| !example.failures.is_empty()).collect();
        let verdict = if !failed.is_empty() {
            "FAIL"
        } else if examples.is_empty() {
            "none"
        } else {
            "ok"
        };
        text += &format!("{verdict:<4}  {} ({})\n", printable(file), count(examples.len(), "example"));
        text.extend(
            failed
                .iter()
                .map(|example| format!("        line {}: {}\n", example.line, printable(&example.title))),
        );
    }
    let (passed, failed) = passed_and_failed(results);
    text + &format!("{passed} passed, {failed} failed")
}

/// The results as a JSON document.
pub fn document<'a>(
    results: &'a Results,
    coverage: Option<&'a [Coverage]>,
    diagnostics: &'a [Diagnostic],
) -> impl Serialize {
    #[derive(Serialize)]
    struct Example<'a> {
        file: &'a str,
        line: usize,
        title: &'a str,
        passed: bool,
    }
    #[derive(Serialize)]
    struct Body<'a> {
        passed: usize,
        failed: usize,
        examples: Vec<Example<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        coverage: Option<Vec<TargetJson<'a>>>,
        diagnostics: Vec<DiagnosticJson<'a>>,
    }
    let examples = results.iter().flat_map(|(file, examples)| {
        examples.iter().map(move |ran| Example {
            file,
            line: ran.line,
            title: &ran.title,
            passed: ran.failures.is_empty(),
        })
    });
    let (passed, failed) = passed_and_failed(results);
    versioned(Body {
        passed,
        failed,
        examples: examples.collect(),
        coverage: coverage.map(|all| all.iter().flat_map(Coverage::json).collect()),
        diagnostics: diagnostics.iter().map(Into::into).collect(),
    })
}

pub fn write_json(
    out: &mut dyn Write,
    results: &Results,
    coverage: Option<&[Coverage]>,
    diagnostics: &[Diagnostic],
) -> io::Result<()> {
    write_document(out, &document(results, coverage, diagnostics))
}
