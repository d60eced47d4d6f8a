//! The language server: the Language Server Protocol over standard input and output.
//!
//! This module only translates between the protocol and `analysis::ide`, which works out the answers.

mod command;
mod convert;
mod diagnostics;
mod requests;
mod workspace;

pub use command::{Args, run};

use gen_lsp_types::{self as lsp, LspNotificationMethod, LspRequestMethod, TextDocumentContentChangeEvent};
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use serde::Deserialize;

use workspace::Workspace;

fn initialize_result() -> lsp::InitializeResult {
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::Full),
        save: Some(true.into()),
        ..Default::default()
    };
    let completion =
        lsp::CompletionOptions { trigger_characters: Some(vec![".".into()]), ..Default::default() };
    let rename = lsp::RenameOptions { prepare_provider: Some(true), ..Default::default() };
    let code_actions = lsp::CodeActionOptions {
        code_action_kinds: Some(vec![lsp::CodeActionKind::QuickFix]),
        ..Default::default()
    };
    let capabilities = lsp::ServerCapabilities {
        position_encoding: Some(lsp::PositionEncodingKind::UTF16),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(completion),
        definition_provider: Some(true.into()),
        references_provider: Some(true.into()),
        rename_provider: Some(rename.into()),
        document_formatting_provider: Some(true.into()),
        code_action_provider: Some(code_actions.into()),
        document_symbol_provider: Some(true.into()),
        inlay_hint_provider: Some(true.into()),
        ..Default::default()
    };
    let server_info =
        lsp::ServerInfo { name: "tariff".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
    lsp::InitializeResult { capabilities, server_info: Some(server_info) }
}

/// The only part of the `initialize` parameters that the server reads. The rest is not parsed, so that a
/// client's unusual capabilities cannot cost it its folders.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct WorkspaceRoots {
    workspace_folders: Option<Vec<lsp::WorkspaceFolder>>,
    root_uri: Option<lsp::Uri>,
}

/// Serves until the client exits or closes the input. Returns whether the client asked for a shutdown first.
pub fn serve() -> Result<bool, String> {
    let (connection, threads) = Connection::stdio();
    let (id, params) = connection.initialize_start().map_err(|error| error.to_string())?;
    let result = serde_json::to_value(initialize_result()).map_err(|error| error.to_string())?;
    connection.initialize_finish(id, result).map_err(|error| error.to_string())?;

    // Without folders, references and renames still search beside the open file.
    let roots: WorkspaceRoots = serde_json::from_value(params).unwrap_or_default();
    let folders =
        roots.workspace_folders.into_iter().flatten().map(|folder| folder.uri).chain(roots.root_uri);
    let server = Server {
        connection,
        workspace: Workspace::new(folders),
        is_shut_down: false,
        has_stale_diagnostics: false,
    };
    let is_shut_down = server.run()?;
    threads.join().map(|()| is_shut_down).map_err(|error| error.to_string())
}

struct Server {
    connection: Connection,
    workspace: Workspace,
    is_shut_down: bool,
    /// Whether a file has changed since diagnostics were last published.
    has_stale_diagnostics: bool,
}

impl Server {
    /// Handles messages until the last. Dropping the connection at the end lets its threads finish.
    fn run(mut self) -> Result<bool, String> {
        while let Ok(message) = self.connection.receiver.recv() {
            match message {
                Message::Request(request) => self.on_request(request)?,
                Message::Notification(notification) => match notification.method.as_str().into() {
                    LspNotificationMethod::Exit => break,
                    method => self.on_notification(method, notification.params)?,
                },
                Message::Response(_) => {}
            }
            // While more edits are queued, diagnostics for this text would be out of date already.
            if self.has_stale_diagnostics && !self.is_shut_down && self.connection.receiver.is_empty() {
                for (uri, version, analysis) in self.workspace.open_files() {
                    self.publish(uri, Some(version), diagnostics::all(&self.workspace, analysis))?;
                }
                self.has_stale_diagnostics = false;
            }
        }
        Ok(self.is_shut_down)
    }

    fn on_request(&mut self, Request { id, method, params }: Request) -> Result<(), String> {
        let answer = match method.as_str().into() {
            _ if self.is_shut_down => Err((ErrorCode::InvalidRequest, "the server is shut down".into())),
            LspRequestMethod::Shutdown => {
                self.is_shut_down = true;
                Ok(serde_json::Value::Null)
            }
            method => requests::answer(&self.workspace, method, params),
        };
        self.send(match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, reason)) => Response::new_err(id, code as i32, reason),
        })
    }

    /// An unknown or malformed notification is ignored, since the protocol has no reply to one.
    fn on_notification(
        &mut self,
        method: LspNotificationMethod,
        params: serde_json::Value,
    ) -> Result<(), String> {
        match method {
            LspNotificationMethod::TextDocumentDidOpen => {
                let Ok(lsp::DidOpenTextDocumentParams { text_document }) = serde_json::from_value(params)
                else {
                    return Ok(());
                };
                self.workspace.set_text(&text_document.uri, text_document.version, &text_document.text);
            }
            LspNotificationMethod::TextDocumentDidChange => {
                let Ok(lsp::DidChangeTextDocumentParams { text_document, content_changes }) =
                    serde_json::from_value(params)
                else {
                    return Ok(());
                };
                // The server asks for full synchronization, so the last change has the whole text.
                let text = match content_changes.last() {
                    Some(TextDocumentContentChangeEvent::TextDocumentContentChangeWholeDocument(change)) => {
                        &change.text
                    }
                    Some(TextDocumentContentChangeEvent::TextDocumentContentChangePartial(change)) => {
                        &change.text
                    }
                    None => return Ok(()),
                };
                self.workspace.set_text(
                    &text_document.text_document_identifier.uri,
                    text_document.version,
                    text,
                );
            }
            LspNotificationMethod::TextDocumentDidClose => {
                let Ok(lsp::DidCloseTextDocumentParams { text_document }) = serde_json::from_value(params)
                else {
                    return Ok(());
                };
                self.workspace.close(&text_document.uri);
                self.publish(text_document.uri, None, Vec::new())?;
            }
            LspNotificationMethod::TextDocumentDidSave
            | LspNotificationMethod::WorkspaceDidChangeWatchedFiles => {
                self.workspace.invalidate();
            }
            _ => return Ok(()),
        }
        self.has_stale_diagnostics = true;
        Ok(())
    }

    fn publish(
        &self,
        uri: lsp::Uri,
        version: Option<i32>,
        diagnostics: Vec<lsp::Diagnostic>,
    ) -> Result<(), String> {
        let params = lsp::PublishDiagnosticsParams { uri, version, diagnostics };
        self.send(Notification::new(LspNotificationMethod::TextDocumentPublishDiagnostics.into(), params))
    }

    fn send(&self, message: impl Into<Message>) -> Result<(), String> {
        self.connection.sender.send(message.into()).map_err(|error| error.to_string())
    }
}
