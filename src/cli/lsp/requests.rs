//! The answer to each request.

use std::collections::BTreeMap;

use lsp_server::ErrorCode;
use serde_json::{Value, json};

use super::diagnostics::quick_fixes;
use super::wire::{offset, position, range};
use super::workspace::Workspace;
use crate::analysis::ide::{Analysis, Completion, FileRange, occurrences, rename};
use crate::base::source::Span;
use crate::lang::check::SymbolKind;

type Answer<T = Value> = Result<T, (ErrorCode, String)>;

fn invalid(reason: &str) -> (ErrorCode, String) {
    (ErrorCode::InvalidParams, reason.into())
}

pub fn answer(workspace: &Workspace, method: &str, params: &Value) -> Answer {
    let handler: fn(&Asked) -> Answer = match method {
        "textDocument/hover" => |asked| asked.hover(),
        "textDocument/completion" => {
            |asked| Ok(asked.analysis.completions(asked.cursor()?).iter().map(completion).collect())
        }
        "textDocument/definition" => |asked| asked.definition(),
        "textDocument/references" => |asked| asked.references(),
        "textDocument/prepareRename" => {
            |asked| Ok(json!(asked.analysis.name_at(asked.cursor()?).map(|(name, _)| asked.range(name))))
        }
        "textDocument/rename" => |asked| asked.rename(),
        "textDocument/formatting" => |asked| Ok(asked.formatting()),
        "textDocument/codeAction" => {
            |asked| Ok(quick_fixes(asked.workspace, asked.uri, asked.analysis, asked.selection()?))
        }
        "textDocument/documentSymbol" => |asked| Ok(asked.outline()),
        "textDocument/inlayHint" => |asked| asked.results(),
        _ => return Err((ErrorCode::MethodNotFound, format!("unknown method `{method}`"))),
    };
    let uri = params["textDocument"]["uri"].as_str().ok_or_else(|| invalid("no document is named"))?;
    let analysis = workspace.analysis(uri).ok_or_else(|| invalid("the document is not open"))?;
    handler(&Asked { workspace, uri, analysis, params })
}

/// The protocol's numbers for a kind: in completions, and in outlines.
fn numbers(kind: SymbolKind) -> (u8, u8) {
    match kind {
        SymbolKind::Unit => (11, 26),
        SymbolKind::Field => (5, 8),
        SymbolKind::Option => (10, 7),
        SymbolKind::Regions | SymbolKind::Times => (13, 10),
        SymbolKind::Meter | SymbolKind::Let => (6, 13),
        SymbolKind::Price => (21, 14),
        SymbolKind::Charge | SymbolKind::Pack | SymbolKind::Policy => (3, 12),
        SymbolKind::Member | SymbolKind::Place => (20, 22),
        SymbolKind::Alias | SymbolKind::Version => (9, 3),
        SymbolKind::Example => (23, 24),
    }
}

fn completion(offer: &Completion) -> Value {
    const KEYWORD: u8 = 14;
    json!({ "label": offer.label, "kind": offer.kind.map_or(KEYWORD, |kind| numbers(kind).0), "detail": offer.detail.as_deref().unwrap_or_default() })
}

struct Asked<'a> {
    workspace: &'a Workspace,
    uri: &'a str,
    analysis: &'a Analysis,
    params: &'a Value,
}

impl Asked<'_> {
    fn offset(&self, position: &Value) -> Answer<usize> {
        offset(self.analysis.file(), position).ok_or_else(|| invalid("a position is missing"))
    }

    fn cursor(&self) -> Answer<usize> {
        self.offset(&self.params["position"])
    }

    fn selection(&self) -> Answer<std::ops::Range<usize>> {
        Ok(self.offset(&self.params["range"]["start"])?..self.offset(&self.params["range"]["end"])?)
    }

    fn range(&self, span: Span) -> Value {
        range(self.analysis.file(), span.start, span.end)
    }

    fn location(&self, spot: &FileRange, analyses: &[&Analysis]) -> Option<(String, Value)> {
        let file = analyses.iter().find_map(|analysis| analysis.compiled.sources.find(&spot.identity))?;
        Some((self.workspace.uri(&spot.identity)?, range(file, spot.start, spot.end)))
    }

    fn locations(&self, spots: impl Iterator<Item = FileRange>, analyses: &[&Analysis]) -> Value {
        spots
            .filter_map(|spot| self.location(&spot, analyses))
            .map(|(uri, range)| json!({ "uri": uri, "range": range }))
            .collect()
    }

    fn with_relatives<T>(&self, work: impl FnOnce(&[&Analysis]) -> T) -> T {
        let others = self.workspace.relatives(self.analysis);
        work(&std::iter::once(self.analysis).chain(&others).collect::<Vec<_>>())
    }

    fn hover(&self) -> Answer {
        let found = self.analysis.hover(self.cursor()?);
        Ok(json!(found.map(|(span, text)| json!({ "range": self.range(span), "contents": { "kind": "markdown", "value": text } }))))
    }

    fn definition(&self) -> Answer {
        let spots =
            self.analysis.definitions(self.cursor()?).into_iter().map(|span| self.analysis.spot(span));
        Ok(self.locations(spots, &[self.analysis]))
    }

    fn references(&self) -> Answer {
        let Some((name, _)) = self.analysis.name_at(self.cursor()?) else { return Ok(Value::Null) };
        let wants_all = self.params["context"]["includeDeclaration"] == true;
        Ok(self.with_relatives(|all| {
            let found = occurrences(self.analysis.spot(name), all)
                .into_iter()
                .filter(|(_, declares)| wants_all || !declares);
            self.locations(found.map(|(spot, _)| spot), all)
        }))
    }

    fn rename(&self) -> Answer {
        let (cursor, name) = (
            self.cursor()?,
            self.params["newName"].as_str().ok_or_else(|| invalid("the new name is missing"))?,
        );
        self.with_relatives(|all| {
            let spots = rename(self.analysis, cursor, name, all, self.workspace)
                .map_err(|reason| (ErrorCode::RequestFailed, reason))?;
            let mut changes: BTreeMap<String, Vec<Value>> = BTreeMap::new();
            for (uri, range) in spots.iter().filter_map(|spot| self.location(spot, all)) {
                changes.entry(uri).or_default().push(json!({ "range": range, "newText": name }));
            }
            Ok(json!({ "changes": changes }))
        })
    }

    /// No edit for a file with a syntax error, so that saving it raises no second complaint.
    fn formatting(&self) -> Value {
        let file = self.analysis.file();
        let formatted =
            crate::lang::format::format(&file.name, &file.text).ok().filter(|text| **text != *file.text);
        formatted
            .iter()
            .map(|text| json!({ "range": range(file, 0, file.text.len()), "newText": text }))
            .collect()
    }

    fn outline(&self) -> Value {
        let index = &self.analysis.compiled.index;
        let mut children: BTreeMap<Option<usize>, Vec<Value>> = BTreeMap::new();
        // A symbol comes before its parts, so going backwards finds them ready.
        for (at, symbol) in
            index.symbols.iter().enumerate().rev().filter(|(_, symbol)| symbol.span.file == index.root)
        {
            let parts: Vec<Value> = children.remove(&Some(at)).into_iter().flatten().rev().collect();
            children.entry(symbol.parent).or_default().push(json!({
                "name": if symbol.name.trim().is_empty() { symbol.kind.noun() } else { &symbol.name },
                "detail": index.details.get(&symbol.span).map_or(symbol.kind.noun(), String::as_str),
                "kind": numbers(symbol.kind).1,
                "range": self.range(symbol.extent),
                "selectionRange": self.range(symbol.span),
                "children": parts,
            }));
        }
        children.remove(&None).into_iter().flatten().rev().collect()
    }

    fn results(&self) -> Answer {
        let shown = self.selection()?;
        let visible =
            self.analysis.results.iter().filter(|(title, _)| (shown.start..=shown.end).contains(&title.end));
        Ok(visible.map(|(title, text)| json!({ "position": position(self.analysis.file(), title.end), "label": text, "paddingLeft": true })).collect())
    }
}
