"""The life cycle and bad requests. These write to the pipe, since a client library sends only valid ones."""

import json
import subprocess

import pytest

from editor import CDN, SERVER

METHOD_NOT_FOUND, INVALID_PARAMS = -32601, -32602


class Wire:
    def __init__(self, process):
        self.process, self.id = process, 0

    def notify(self, method, params=None, **fields):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **fields}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def request(self, method, params=None):
        self.id += 1
        self.notify(method, params, id=self.id)
        while True:
            header = b"".join(iter(self.header_line, b"\r\n"))
            length = int(header.split(b"Content-Length:")[1].split()[0])
            message = json.loads(self.process.stdout.read(length))
            if message.get("id") == self.id and "method" not in message:
                return message

    def header_line(self):
        line = self.process.stdout.readline()
        assert line, "the server has ended"
        return line

    def open(self, uri, text):
        item = {"uri": uri, "languageId": "tariff", "version": 1, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": item})

    def assert_alive(self):
        symbols = self.request("textDocument/documentSymbol", {"textDocument": {"uri": self.uri}})["result"]
        assert "delivery" in [symbol["name"] for symbol in symbols]


@pytest.fixture
def wire(tmp_path):
    with subprocess.Popen(SERVER, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            wire = Wire(process)
            wire.capabilities = wire.request("initialize", {"capabilities": {}})["result"]["capabilities"]
            wire.notify("initialized", {})
            wire.uri = (tmp_path / "main.tariff").as_uri()
            wire.open(wire.uri, CDN)
            yield wire
        finally:
            process.kill()


def test_capabilities(wire):
    sync = wire.capabilities["textDocumentSync"]
    assert (sync["change"] if isinstance(sync, dict) else sync) == 1
    assert wire.capabilities.get("positionEncoding", "utf-16") == "utf-16"
    assert wire.capabilities["renameProvider"]["prepareProvider"] is True
    features = "hover completion definition references documentFormatting codeAction documentSymbol inlayHint"
    for feature in features.split():
        assert wire.capabilities[f"{feature}Provider"] not in (None, False)


@pytest.mark.parametrize(
    ("method", "params", "code"),
    [
        ("tariff/unheardOf", {}, METHOD_NOT_FOUND),
        ("textDocument/hover", None, INVALID_PARAMS),
        ("textDocument/rename", {"position": "here"}, INVALID_PARAMS),
    ],
)
def test_a_bad_request_gets_an_error(wire, method, params, code):
    assert wire.request(method, params)["error"]["code"] == code
    wire.assert_alive()


def test_a_bad_notification_is_ignored(wire):
    wire.notify("textDocument/didChange", {"textDocument": 7})
    wire.notify("$/unheardOf", {})
    wire.assert_alive()


@pytest.mark.parametrize(("line", "character"), [(0, 3), (0, 999), (999, 0)])
def test_a_position_inside_an_emoji_or_past_the_text_finds_nothing(wire, tmp_path, line, character):
    uri = (tmp_path / "other.tariff").as_uri()
    wire.open(uri, "# 🚀\n")
    params = {"textDocument": {"uri": uri}, "position": {"line": line, "character": character}}
    assert wire.request("textDocument/hover", params)["result"] is None
    wire.assert_alive()


def test_formatting_leaves_a_syntax_error_alone(wire, tmp_path):
    uri = (tmp_path / "other.tariff").as_uri()
    wire.open(uri, "charge   broken {{\n")
    params = {"textDocument": {"uri": uri}, "options": {"tabSize": 2, "insertSpaces": True}}
    assert not wire.request("textDocument/formatting", params).get("result")


def test_shutdown_and_exit(wire):
    assert wire.request("shutdown")["result"] is None
    wire.notify("exit")
    assert wire.process.wait(10) == 0


def test_the_server_ends_with_its_input(wire):
    wire.process.stdin.close()
    assert wire.process.wait(10) in (0, 1)
