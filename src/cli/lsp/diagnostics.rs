//! Diagnostics and their quick fixes.

use std::ops::Range;

use serde_json::{Value, json};

use super::wire::range;
use super::workspace::Workspace;
use crate::analysis::ide::Analysis;
use crate::base::diag::{Code, Diagnostic, Mention, Severity};
use crate::base::text::file_name;
use crate::report::annotations::in_full;

fn is_here(analysis: &Analysis, mention: &Mention) -> bool {
    mention.identity == analysis.file().identity
}

/// Where to show it in this file. One in another file is shown at the import that leads there.
fn anchor(analysis: &Analysis, diagnostic: &Diagnostic) -> Range<usize> {
    let (index, mentions) = (&analysis.compiled.index, diagnostic.mentions());
    if let Some(own) = mentions.iter().find(|mention| is_here(analysis, mention)) {
        return own.range.clone();
    }
    let Some(first) = mentions.first() else {
        let line = diagnostic.line().and_then(|line| analysis.file().line(usize::try_from(line).ok()?));
        return line
            .map_or(0..0, |(start, text)| start + text.len() - text.trim_start().len()..start + text.len());
    };
    let mut link =
        index.links.iter().find(|(_, file)| analysis.compiled.sources.file(*file).identity == first.identity);
    for _ in &index.links {
        let Some((path, _)) = link.filter(|(path, _)| path.file != index.root) else { break };
        link = index.links.iter().find(|(_, file)| *file == path.file);
    }
    link.filter(|(path, _)| path.file == index.root).map_or(0..0, |(path, _)| path.start..path.end)
}

fn one(workspace: &Workspace, analysis: &Analysis, diagnostic: &Diagnostic) -> Value {
    let (at, mentions) = (anchor(analysis, diagnostic), diagnostic.mentions());
    let elsewhere = mentions.first().filter(|first| !is_here(analysis, first));
    let origin = elsewhere
        .map(|first| format!("in {}:{}: ", file_name(&first.file), first.positions[0].0))
        .unwrap_or_default();
    let related = mentions.iter().skip(usize::from(elsewhere.is_none())).filter_map(|mention| {
        let range = range(analysis.compiled.sources.find(&mention.identity)?, mention.range.start, mention.range.end);
        let message = if mention.label.is_empty() { "here" } else { &mention.label };
        Some(json!({ "location": { "uri": workspace.uri(&mention.identity)?, "range": range }, "message": message }))
    });
    let severity = match diagnostic.severity() {
        Severity::Error => 1,
        Severity::Warning => 2,
        _ => 3,
    };
    let is_unnecessary = diagnostic.kind() == Code::Unused;
    json!({
        "range": range(analysis.file(), at.start, at.end),
        "severity": severity,
        "code": diagnostic.code(),
        "source": "tariff",
        "message": origin + &in_full(diagnostic),
        "tags": Vec::from_iter(is_unnecessary.then_some(1)),
        "relatedInformation": related.collect::<Vec<_>>(),
    })
}

/// A file's own, and what the open tariffs that read it find there: a library cannot judge its names alone.
fn shown<'a>(workspace: &'a Workspace, analysis: &'a Analysis) -> impl Iterator<Item = &'a Diagnostic> {
    let key = |diagnostic: &Diagnostic| {
        Some((
            diagnostic.kind(),
            diagnostic.mentions().first().filter(|first| is_here(analysis, first))?.range.clone(),
        ))
    };
    let mut seen: hashbrown::HashSet<_> = analysis.diagnostics.iter().filter_map(key).collect();
    let others = workspace.open_files().flat_map(|(.., other)| &other.diagnostics);
    analysis
        .diagnostics
        .iter()
        .chain(others.filter(move |diagnostic| key(diagnostic).is_some_and(|key| seen.insert(key))))
}

pub fn all(workspace: &Workspace, uri: &str, version: &Value, analysis: &Analysis) -> Value {
    let list: Vec<Value> =
        shown(workspace, analysis).map(|diagnostic| one(workspace, analysis, diagnostic)).collect();
    json!({ "uri": uri, "version": version, "diagnostics": list })
}

pub fn quick_fixes(workspace: &Workspace, uri: &str, analysis: &Analysis, asked: Range<usize>) -> Value {
    let is_asked = |first: &Mention| {
        is_here(analysis, first) && first.range.start <= asked.end && asked.start <= first.range.end
    };
    let near =
        shown(workspace, analysis).filter(|diagnostic| diagnostic.mentions().first().is_some_and(is_asked));
    let actions = near.flat_map(|diagnostic| {
        diagnostic.fixes().iter().map(move |fix| {
            let edits = fix.edits.iter().map(
                |(at, text)| json!({ "range": range(analysis.file(), at.start, at.end), "newText": text }),
            );
            json!({
                "title": fix.title,
                "kind": "quickfix",
                "isPreferred": fix.is_safe,
                "diagnostics": [one(workspace, analysis, diagnostic)],
                "edit": { "changes": { uri: edits.collect::<Vec<_>>() } },
            })
        })
    });
    actions.collect()
}
