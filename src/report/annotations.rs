//! Diagnostics for code review: SARIF, and the annotations of GitHub Actions.

use std::collections::BTreeSet;
use std::io::{self, Write};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::base::diag::{Diagnostic, Mention, Severity};

/// The characters that are percent-encoded in the path of a URI.
pub const NOT_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A diagnostic as one text: its message, its first label and its help, each on a line.
pub fn in_full(diagnostic: &Diagnostic) -> String {
    let label = diagnostic.mentions().first().map(|first| &*first.label).filter(|label| !label.is_empty());
    let help = diagnostic.help().map(|help| format!("help: {help}"));
    crate::base::text::join([diagnostic.message()].into_iter().chain(label).chain(help.as_deref()), "\n")
}

/// The format's word for a diagnostic's severity. `advice` is its word for the mildest level.
fn level(diagnostic: &Diagnostic, advice: &'static str) -> &'static str {
    match diagnostic.severity() {
        Severity::Error => "error",
        Severity::Warning => "warning",
        _ => advice,
    }
}

fn location(file: &str, region: Value) -> Value {
    let uri = utf8_percent_encode(&file.replace('\\', "/"), NOT_IN_PATHS).to_string();
    json!({ "physicalLocation": { "artifactLocation": { "uri": uri }, "region": region } })
}

/// The SARIF location of a labelled span.
fn mentioned(mention: &Mention) -> Value {
    let [(line, column), (end_line, end_column)] = mention.positions;
    let mut place = location(
        &mention.file,
        json!({ "startLine": line, "startColumn": column, "endLine": end_line, "endColumn": end_column }),
    );
    if !mention.label.is_empty() {
        place["message"] = json!({ "text": mention.label });
    }
    place
}

pub fn write_sarif(out: &mut dyn Write, diagnostics: &[Diagnostic]) -> io::Result<()> {
    let result = |diagnostic: &Diagnostic| {
        let line_only = || Some(location(diagnostic.file()?, json!({ "startLine": diagnostic.line()? })));
        let places: Vec<Value> =
            diagnostic.mentions().first().map(mentioned).or_else(line_only).into_iter().collect();
        let related = crate::base::lists::distinct(
            diagnostic.mentions().iter().skip(1).map(mentioned).collect::<Vec<_>>(),
        );
        json!({ "ruleId": diagnostic.code(), "level": level(diagnostic, "note"), "message": { "text": in_full(diagnostic) }, "locations": places, "relatedLocations": related })
    };
    let codes: BTreeSet<&str> = diagnostics.iter().map(Diagnostic::code).collect();
    let rules: Vec<Value> = codes.into_iter().map(|code| json!({ "id": code })).collect();
    let driver = json!({ "name": "tariff", "version": env!("CARGO_PKG_VERSION"), "rules": rules });
    let run = json!({ "tool": { "driver": driver }, "columnKind": "unicodeCodePoints", "results": diagnostics.iter().map(result).collect::<Vec<_>>() });
    serde_json::to_writer_pretty(&mut *out, &json!({ "version": "2.1.0", "runs": [run] }))?;
    writeln!(out)
}

/// Writes a workflow command for each diagnostic, which GitHub shows beside the line.
pub fn write_github(out: &mut dyn Write, diagnostics: &[Diagnostic]) -> io::Result<()> {
    let data = |text: &str| text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    let property = |text: &str| data(text).replace(':', "%3A").replace(',', "%2C");
    diagnostics.iter().try_for_each(|diagnostic| {
        let properties = [
            diagnostic.file().map(|file| format!("file={}", property(file))),
            diagnostic.line().map(|line| format!("line={line}")),
            diagnostic.column().map(|column| format!("col={column}")),
            Some(format!("title={}", property(diagnostic.code()))),
        ];
        writeln!(
            out,
            "::{} {}::{}",
            level(diagnostic, "notice"),
            crate::base::text::join(properties.iter().flatten(), ","),
            data(&in_full(diagnostic))
        )
    })
}
