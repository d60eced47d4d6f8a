//! The Language Server Protocol over standard input and output.

mod command;
mod diagnostics;
mod requests;
mod wire;
mod workspace;

pub use command::{Args, run};

use lsp_server::{Connection, ErrorCode, Message, Notification, Response};
use serde_json::{Value, json};

use workspace::Workspace;

fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "documentFormattingProvider": true,
        "codeActionProvider": { "codeActionKinds": ["quickfix"] },
        "documentSymbolProvider": true,
        "inlayHintProvider": true,
    })
}

/// Serves until the client leaves, and tells whether it shut the server down first.
pub fn serve() -> Result<bool, String> {
    let (connection, threads) = Connection::stdio();
    let (id, params) = connection.initialize_start().map_err(|error| error.to_string())?;
    let about = json!({ "name": "tariff", "version": env!("CARGO_PKG_VERSION") });
    connection
        .initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": about }))
        .map_err(|error| error.to_string())?;
    let (mut workspace, mut is_shut_down, mut is_stale) = (Workspace::new(&params), false, false);
    let send = |message: Message| connection.sender.send(message).map_err(|error| error.to_string());
    let publish =
        |params: Value| send(Notification::new("textDocument/publishDiagnostics".into(), params).into());
    for message in &connection.receiver {
        match message {
            Message::Request(request) => {
                let answer = match &*request.method {
                    _ if is_shut_down => Err((ErrorCode::InvalidRequest, "the server is shut down".into())),
                    "shutdown" => Ok(Value::Null),
                    method => requests::answer(&workspace, method, &request.params),
                };
                is_shut_down |= request.method == "shutdown";
                send(match answer {
                    Ok(result) => Response::new_ok(request.id, result).into(),
                    Err((code, reason)) => Response::new_err(request.id, code as i32, reason).into(),
                })?;
            }
            Message::Notification(note) if note.method == "exit" => break,
            Message::Notification(note) => {
                is_stale |= workspace.take_in(&note.method, &note.params);
                if let ("textDocument/didClose", Some(uri)) =
                    (&*note.method, note.params["textDocument"]["uri"].as_str())
                {
                    publish(json!({ "uri": uri, "diagnostics": [] }))?;
                }
            }
            Message::Response(_) => {}
        }
        // While keystrokes wait, what would be said about this one is out of date already.
        if is_stale && !is_shut_down && connection.receiver.is_empty() {
            workspace.open_files().try_for_each(|(uri, version, analysis)| {
                publish(diagnostics::all(&workspace, uri, version, analysis))
            })?;
            is_stale = false;
        }
    }
    drop(connection);
    threads.join().map(|()| is_shut_down).map_err(|error| error.to_string())
}
