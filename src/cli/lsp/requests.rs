//! Answers each request of the protocol.

use std::collections::{BTreeMap, HashMap};

use gen_lsp_types::{self as lsp, LspRequestMethod};
use lsp_server::ErrorCode;
use serde_json::Value;

use super::convert::{byte_range, completion_item, offset, position, range, symbol_kind};
use super::diagnostics::quick_fixes;
use super::workspace::Workspace;
use crate::analysis::ide::{self, Analysis, FileRange};
use crate::base::source::Span;

/// A request's result, or an error code and its message.
type Answer<T> = Result<T, (ErrorCode, String)>;

pub fn answer(workspace: &Workspace, method: LspRequestMethod, params: Value) -> Answer<Value> {
    use LspRequestMethod as Method;
    match method {
        Method::TextDocumentHover => handle::<lsp::HoverRequest>(workspace, params, hover),
        Method::TextDocumentCompletion => handle::<lsp::CompletionRequest>(workspace, params, completion),
        Method::TextDocumentDefinition => handle::<lsp::DefinitionRequest>(workspace, params, definition),
        Method::TextDocumentReferences => handle::<lsp::ReferencesRequest>(workspace, params, references),
        Method::TextDocumentPrepareRename => {
            handle::<lsp::PrepareRenameRequest>(workspace, params, prepare_rename)
        }
        Method::TextDocumentRename => handle::<lsp::RenameRequest>(workspace, params, rename),
        Method::TextDocumentFormatting => {
            handle::<lsp::DocumentFormattingRequest>(workspace, params, formatting)
        }
        Method::TextDocumentCodeAction => handle::<lsp::CodeActionRequest>(workspace, params, code_actions),
        Method::TextDocumentDocumentSymbol => {
            handle::<lsp::DocumentSymbolRequest>(workspace, params, outline)
        }
        Method::TextDocumentInlayHint => handle::<lsp::InlayHintRequest>(workspace, params, example_results),
        _ => Err((ErrorCode::MethodNotFound, format!("unknown method `{method}`"))),
    }
}

/// Parses the parameters of the request `R`, runs its handler, and serializes the result.
fn handle<R: lsp::Request>(
    workspace: &Workspace,
    params: Value,
    handler: fn(&Workspace, R::Params) -> Answer<R::Result>,
) -> Answer<Value> {
    let params = serde_json::from_value(params)
        .map_err(|error| (ErrorCode::InvalidParams, format!("invalid parameters: {error}")))?;
    serde_json::to_value(handler(workspace, params)?)
        .map_err(|error| (ErrorCode::InternalError, error.to_string()))
}

fn analysis_of<'a>(workspace: &'a Workspace, document: &lsp::TextDocumentIdentifier) -> Answer<&'a Analysis> {
    workspace
        .analysis(&document.uri)
        .ok_or_else(|| (ErrorCode::InvalidParams, "the document is not open".into()))
}

/// The analysis of a request's document, and the cursor's byte offset in it.
fn cursor_in<'a>(
    workspace: &'a Workspace,
    at: &lsp::TextDocumentPositionParams,
) -> Answer<(&'a Analysis, usize)> {
    let analysis = analysis_of(workspace, &at.text_document)?;
    Ok((analysis, offset(analysis.file(), at.position)))
}

/// The range of a span in the analysed file.
fn range_of(analysis: &Analysis, span: Span) -> lsp::Range {
    range(analysis.file(), span.start..span.end)
}

/// The location of a range in a file that one of `analyses` reads. A built-in file has none.
fn location(workspace: &Workspace, at: &FileRange, analyses: &[&Analysis]) -> Option<lsp::Location> {
    let file = analyses.iter().find_map(|analysis| analysis.compiled.sources.find(&at.identity))?;
    Some(lsp::Location { uri: workspace.uri(&at.identity)?, range: range(file, at.start..at.end) })
}

fn hover(workspace: &Workspace, params: lsp::HoverParams) -> Answer<Option<lsp::Hover>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    Ok(analysis.hover(cursor).map(|(span, value)| lsp::Hover {
        contents: lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value }.into(),
        range: Some(range_of(analysis, span)),
    }))
}

fn completion(
    workspace: &Workspace,
    params: lsp::CompletionParams,
) -> Answer<Option<lsp::CompletionResponse>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    let items: Vec<_> = analysis.completions(cursor).into_iter().map(completion_item).collect();
    Ok(Some(items.into()))
}

fn definition(
    workspace: &Workspace,
    params: lsp::DefinitionParams,
) -> Answer<Option<lsp::DefinitionResponse>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    let spans = analysis.definitions(cursor).into_iter();
    let locations = spans.filter_map(|span| location(workspace, &analysis.file_range(span), &[analysis]));
    Ok(Some(lsp::Definition::LocationList(locations.collect()).into()))
}

fn references(workspace: &Workspace, params: lsp::ReferenceParams) -> Answer<Option<Vec<lsp::Location>>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    let Some((name, _)) = analysis.name_at(cursor) else { return Ok(None) };
    let related = workspace.related_tariffs(analysis);
    let all: Vec<&Analysis> = std::iter::once(analysis).chain(&related).collect();
    let found = ide::occurrences(analysis.file_range(name), &all)
        .into_iter()
        .filter(|(_, is_declaration)| params.context.include_declaration || !is_declaration);
    Ok(Some(found.filter_map(|(at, _)| location(workspace, &at, &all)).collect()))
}

fn prepare_rename(
    workspace: &Workspace,
    params: lsp::PrepareRenameParams,
) -> Answer<Option<lsp::PrepareRenameResult>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    Ok(analysis.name_at(cursor).map(|(name, _)| range_of(analysis, name).into()))
}

fn rename(workspace: &Workspace, params: lsp::RenameParams) -> Answer<Option<lsp::WorkspaceEdit>> {
    let (analysis, cursor) = cursor_in(workspace, &params.text_document_position_params)?;
    let related = workspace.related_tariffs(analysis);
    let all: Vec<&Analysis> = std::iter::once(analysis).chain(&related).collect();
    let ranges = ide::rename(analysis, cursor, &params.new_name, &all, workspace)
        .map_err(|reason| (ErrorCode::RequestFailed, reason))?;
    let mut changes: HashMap<lsp::Uri, Vec<lsp::TextEdit>> = HashMap::new();
    for lsp::Location { uri, range } in ranges.iter().filter_map(|at| location(workspace, at, &all)) {
        changes.entry(uri).or_default().push(lsp::TextEdit { range, new_text: params.new_name.clone() });
    }
    Ok(Some(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() }))
}

/// A file with a syntax error gets no edits rather than an error, which format-on-save would show on every save.
fn formatting(
    workspace: &Workspace,
    params: lsp::DocumentFormattingParams,
) -> Answer<Option<Vec<lsp::TextEdit>>> {
    let file = analysis_of(workspace, &params.text_document)?.file();
    let formatted =
        crate::lang::format::format(&file.name, &file.text).ok().filter(|text| **text != *file.text);
    let edit = formatted.map(|new_text| lsp::TextEdit { range: range(file, 0..file.text.len()), new_text });
    Ok(Some(Vec::from_iter(edit)))
}

fn code_actions(
    workspace: &Workspace,
    params: lsp::CodeActionParams,
) -> Answer<Option<Vec<lsp::CodeActionResponse>>> {
    let analysis = analysis_of(workspace, &params.text_document)?;
    let selection = byte_range(analysis.file(), params.range);
    let actions = quick_fixes(workspace, &params.text_document.uri, analysis, selection);
    Ok(Some(actions.into_iter().map(Into::into).collect()))
}

fn outline(
    workspace: &Workspace,
    params: lsp::DocumentSymbolParams,
) -> Answer<Option<lsp::DocumentSymbolResponse>> {
    let analysis = analysis_of(workspace, &params.text_document)?;
    let index = &analysis.compiled.index;
    // The finished symbols by their parent's index, each list in reverse.
    let mut by_parent: BTreeMap<Option<usize>, Vec<lsp::DocumentSymbol>> = BTreeMap::new();
    // A parent is listed before its children, so going backwards finishes the children first.
    for (at, symbol) in
        index.symbols.iter().enumerate().rev().filter(|(_, symbol)| symbol.span.file == index.root)
    {
        let children = by_parent.remove(&Some(at)).into_iter().flatten().rev().collect();
        let name = if symbol.name.trim().is_empty() { symbol.kind.noun() } else { &symbol.name };
        let detail = index.details.get(&symbol.span).map_or(symbol.kind.noun(), String::as_str);
        #[expect(deprecated, reason = "the struct has no default, so its field `deprecated` must be named")]
        let finished = lsp::DocumentSymbol {
            name: name.into(),
            detail: Some(detail.into()),
            kind: symbol_kind(symbol.kind),
            tags: None,
            deprecated: None,
            range: range_of(analysis, symbol.extent),
            selection_range: range_of(analysis, symbol.span),
            children: Some(children),
        };
        by_parent.entry(symbol.parent).or_default().push(finished);
    }
    let top_level: Vec<_> = by_parent.remove(&None).into_iter().flatten().rev().collect();
    Ok(Some(top_level.into()))
}

/// Shows each example's result as an inlay hint after its title.
fn example_results(
    workspace: &Workspace,
    params: lsp::InlayHintParams,
) -> Answer<Option<Vec<lsp::InlayHint>>> {
    let analysis = analysis_of(workspace, &params.text_document)?;
    let shown = byte_range(analysis.file(), params.range);
    let visible = analysis.results.iter().filter(|(title, _)| (shown.start..=shown.end).contains(&title.end));
    let hints = visible.map(|(title, text)| lsp::InlayHint {
        position: position(analysis.file(), title.end),
        label: text.clone().into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(true),
        padding_right: None,
        data: None,
    });
    Ok(Some(hints.collect()))
}
