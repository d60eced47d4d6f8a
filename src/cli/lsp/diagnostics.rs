//! Converts diagnostics and their fixes to the protocol's diagnostics and code actions.

use std::ops::Range;

use gen_lsp_types as lsp;

use super::convert::range;
use super::workspace::Workspace;
use crate::analysis::ide::Analysis;
use crate::base::diag::{Code, Diagnostic, Mention, Severity};
use crate::base::text::file_name;
use crate::report::annotations::in_full;

fn is_here(analysis: &Analysis, mention: &Mention) -> bool {
    mention.identity == analysis.file().identity
}

/// Where in the analysed file to show a diagnostic. One from another file is shown at the import that leads there.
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
    // Follows the imports back to this file. The count of links bounds the length of the chain.
    for _ in &index.links {
        let Some((path, _)) = link.filter(|(path, _)| path.file != index.root) else { break };
        link = index.links.iter().find(|(_, file)| *file == path.file);
    }
    link.filter(|(path, _)| path.file == index.root).map_or(0..0, |(path, _)| path.start..path.end)
}

fn to_protocol(workspace: &Workspace, analysis: &Analysis, diagnostic: &Diagnostic) -> lsp::Diagnostic {
    let (at, mentions) = (anchor(analysis, diagnostic), diagnostic.mentions());
    let elsewhere = mentions.first().filter(|first| !is_here(analysis, first));
    let origin = elsewhere
        .map(|first| format!("in {}:{}: ", file_name(&first.file), first.positions[0].0))
        .unwrap_or_default();
    let related = mentions.iter().skip(usize::from(elsewhere.is_none())).filter_map(|mention| {
        let range = range(analysis.compiled.sources.find(&mention.identity)?, mention.range.clone());
        let message = if mention.label.is_empty() { "here" } else { &mention.label };
        let location = lsp::Location { uri: workspace.uri(&mention.identity)?, range };
        Some(lsp::DiagnosticRelatedInformation { location, message: message.into() })
    });
    let severity = match diagnostic.severity() {
        Severity::Error => lsp::DiagnosticSeverity::Error,
        Severity::Warning => lsp::DiagnosticSeverity::Warning,
        _ => lsp::DiagnosticSeverity::Information,
    };
    let is_unused = diagnostic.kind() == Code::Unused;
    lsp::Diagnostic {
        range: range(analysis.file(), at),
        severity: Some(severity),
        code: Some(lsp::Code::String(diagnostic.code().into())),
        source: Some("tariff".into()),
        message: (origin + &in_full(diagnostic)).into(),
        tags: Some(Vec::from_iter(is_unused.then_some(lsp::DiagnosticTag::Unnecessary))),
        related_information: Some(related.collect()),
        ..Default::default()
    }
}

/// A file's own diagnostics, and those that other open tariffs find in it. A library needs the latter, because
/// only an importer can tell that a name in it is unknown.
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

/// The diagnostics to publish for a file.
pub fn all(workspace: &Workspace, analysis: &Analysis) -> Vec<lsp::Diagnostic> {
    shown(workspace, analysis).map(|diagnostic| to_protocol(workspace, analysis, diagnostic)).collect()
}

/// The fixes of the diagnostics that touch `selection`.
pub fn quick_fixes(
    workspace: &Workspace,
    uri: &lsp::Uri,
    analysis: &Analysis,
    selection: Range<usize>,
) -> Vec<lsp::CodeAction> {
    let is_selected = |first: &Mention| {
        is_here(analysis, first) && first.range.start <= selection.end && selection.start <= first.range.end
    };
    let selected = shown(workspace, analysis)
        .filter(|diagnostic| diagnostic.mentions().first().is_some_and(is_selected));
    let actions = selected.flat_map(|diagnostic| {
        diagnostic.fixes().iter().map(move |fix| {
            let edits = fix.edits.iter().map(|(at, text)| lsp::TextEdit {
                range: range(analysis.file(), at.clone()),
                new_text: text.clone(),
            });
            let changes = [(uri.clone(), edits.collect())].into();
            lsp::CodeAction {
                title: fix.title.clone(),
                kind: Some(lsp::CodeActionKind::QuickFix),
                is_preferred: Some(fix.is_safe),
                diagnostics: Some(vec![to_protocol(workspace, analysis, diagnostic)]),
                edit: Some(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() }),
                ..Default::default()
            }
        })
    });
    actions.collect()
}
