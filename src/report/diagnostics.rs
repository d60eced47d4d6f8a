//! Diagnostics as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::json::{versioned, write_document};
use crate::base::diag::Diagnostic;

/// A diagnostic as every JSON document has it.
#[derive(Serialize)]
pub struct DiagnosticJson<'a> {
    code: &'a str,
    severity: String,
    message: &'a str,
    file: Option<&'a str>,
    line: Option<u64>,
    column: Option<u64>,
    help: Option<&'a str>,
}

impl<'a> From<&'a Diagnostic> for DiagnosticJson<'a> {
    fn from(diagnostic: &'a Diagnostic) -> DiagnosticJson<'a> {
        DiagnosticJson {
            code: diagnostic.code(),
            severity: diagnostic.severity().to_string(),
            message: diagnostic.message(),
            file: diagnostic.file(),
            line: diagnostic.line(),
            column: diagnostic.column(),
            help: diagnostic.help(),
        }
    }
}

/// The diagnostics as a JSON document.
pub fn document(diagnostics: &[Diagnostic]) -> impl Serialize {
    #[derive(Serialize)]
    struct Body<'a> {
        diagnostics: Vec<DiagnosticJson<'a>>,
    }
    versioned(Body { diagnostics: diagnostics.iter().map(DiagnosticJson::from).collect() })
}

pub fn write_json(out: &mut dyn Write, diagnostics: &[Diagnostic]) -> io::Result<()> {
    write_document(out, &document(diagnostics))
}
