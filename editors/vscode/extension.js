"use strict";

const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/** @type {LanguageClient | undefined} */
let client;

/**
 * Tells the server when an imported file changes on disk.
 * @type {vscode.FileSystemWatcher}
 */
let watcher;

/** Starts and stops run one after another, so that two quick restarts leave one server. */
let queue = Promise.resolve();

async function start() {
  const command = vscode.workspace.getConfiguration("tariff").get("path", "").trim() || "tariff";
  client = new LanguageClient(
    "tariff",
    "Tariff",
    { command, args: ["lsp"] },
    { documentSelector: [{ scheme: "file", language: "tariff" }], synchronize: { fileEvents: watcher } },
  );
  try {
    await client.start();
  } catch {
    client = undefined;
    // Not awaited: the message stays until it is dismissed, and must not hold up a restart.
    void offerSettings(command);
  }
}

async function stop() {
  const running = client;
  client = undefined;
  // A server that has died cannot be stopped, and the client has already said so.
  await running?.dispose().catch(() => {});
}

/** @param {string} command */
async function offerSettings(command) {
  const message = `Cannot start "${command} lsp". Install tariff, or set tariff.path to it.`;
  if (await vscode.window.showErrorMessage(message, "Open Settings")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "tariff.path");
  }
}

function restart() {
  queue = queue.then(stop).then(start);
  return queue;
}

/** @param {vscode.ExtensionContext} context */
function activate(context) {
  watcher = vscode.workspace.createFileSystemWatcher("**/*.tariff");
  context.subscriptions.push(
    watcher,
    vscode.commands.registerCommand("tariff.restart", restart),
    vscode.workspace.onDidChangeConfiguration((change) => {
      if (change.affectsConfiguration("tariff.path")) void restart();
    }),
  );
  return restart();
}

function deactivate() {
  return queue.then(stop);
}

module.exports = { activate, deactivate };
