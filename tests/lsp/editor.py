"""What an editor does around the protocol: it holds buffers, counts UTF-16 and applies edits."""

import asyncio
import os
import re
from pathlib import Path

from lsprotocol import types

ROOT = Path(__file__).resolve().parents[2]
SERVER = [os.environ.get("TARIFF_BIN") or str(ROOT / "target/debug/tariff"), "lsp"]

HEADER = """\
tariff "Example CDN"
currency USD
timezone UTC
billed daily
units base 1000
"""

CDN = (
    HEADER
    + """
option plan: standard | startup = standard

usage {
  region:  place
  traffic: amount in GB
}

regions zone of region {
  home   "Home market" = CN
  abroad "Abroad"      = *
}

meter delivered = sum(traffic)

price rate in USD/GB graduated by zone {
  | from | home  | abroad |
  | 0    | 0.042 | 0.075  |
  | 2 TB | 0.038 | 0.070  |
}

charge delivery "Delivery" by zone {
  when plan is standard
  bill delivered at rate
}

charge flat "Flat fee" {
  when plan is startup
  bill sum(traffic) at 0.01 USD/GB
}

example "Standard" {
  | time       | region | traffic |
  | 2022-01-04 | China  | 100 GB  |
  expect delivery(zone = home) = 4.2 USD
}

example "Start-up" {
  set plan = startup
  | time       | region | traffic |
  | 2022-01-04 | US     | 300 GB  |
  expect total = 3 USD
}
"""
)

LIBRARY = "# Shared prices\nprice fee = 2 USD\n"

IMPORTER = (
    HEADER
    + """
import "library.tariff"

charge base { bill fee }

example "One day" {
  from 2026-01-01
  to 2026-01-02
  expect total = 2 USD
}
"""
)


def position(text, offset):
    lines = text[:offset].split("\n")
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


def offset(text, at):
    lines = text.split("\n")
    if at.line >= len(lines):
        return len(text)
    lead = lines[at.line].encode("utf-16-le")[: at.character * 2].decode("utf-16-le")
    return sum(len(line) + 1 for line in lines[: at.line]) + len(lead)


def span(text, marked):
    """The range of the part in brackets: `at [rate]` is the `rate` of the only `at rate`."""
    before, inner, after = re.split(r"[\[\]]", marked)
    assert text.count(before + inner + after) == 1, f"{marked!r} must occur once"
    start = text.index(before + inner + after) + len(before)
    return types.Range(position(text, start), position(text, start + len(inner)))


def applied(text, edits):
    ranges = [(offset(text, e.range.start), offset(text, e.range.end), e.new_text) for e in edits]
    limit = len(text)
    for start, end, new_text in sorted(ranges, reverse=True):
        assert start <= end <= limit, "edits overlap"
        text, limit = text[:start] + new_text + text[end:], start
    return text


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder = client, folder

    def save(self, name, text):
        path = self.folder / name
        path.write_bytes(text.encode())
        return path.as_uri()

    def open(self, text, name="main.tariff"):
        """Opens a buffer. The disk has its text only after `save`."""
        return Buffer(self.client, (self.folder / name).as_uri(), text)


class Buffer:
    def __init__(self, client, uri, text):
        self.client, self.uri, self.text, self.version = client, uri, text, 1
        self.id = types.TextDocumentIdentifier(uri)
        item = types.TextDocumentItem(uri, "tariff", self.version, text)
        client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def change(self, text):
        self.text, self.version = text, self.version + 1
        self.client.diagnostics.pop(self.uri, None)
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                text_document=types.VersionedTextDocumentIdentifier(version=self.version, uri=self.uri),
                content_changes=[types.TextDocumentContentChangeWholeDocument(text)],
            )
        )

    def close(self):
        self.client.diagnostics.pop(self.uri, None)
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.id))

    def span(self, marked):
        return span(self.text, marked)

    def location(self, marked):
        return types.Location(self.uri, self.span(marked))

    def at(self, marked):
        return {"text_document": self.id, "position": self.span(marked).start}

    async def diagnostics(self, *codes):
        """Waits until the published diagnostics have exactly these codes, and returns them."""
        wanted, codes_seen = sorted(f"tariff::{code}" for code in codes), None
        for _ in range(500):
            published = self.client.diagnostics.get(self.uri)
            codes_seen = None if published is None else sorted(d.code for d in published)
            if codes_seen == wanted:
                return published
            await asyncio.sleep(0.01)
        raise AssertionError(f"expected {wanted}, got {codes_seen}: {published}")

    async def hover(self, marked):
        return await self.client.text_document_hover_async(types.HoverParams(**self.at(marked)))

    async def completions(self, marked):
        found = await self.client.text_document_completion_async(types.CompletionParams(**self.at(marked)))
        return [item.label for item in getattr(found, "items", found) or []]

    async def definitions(self, marked):
        found = await self.client.text_document_definition_async(types.DefinitionParams(**self.at(marked)))
        return [found] if isinstance(found, types.Location) else list(found or [])

    async def references(self, marked, declaration=True):
        params = types.ReferenceParams(context=types.ReferenceContext(declaration), **self.at(marked))
        found = await self.client.text_document_references_async(params)
        return sorted(found or [], key=lambda place: (place.uri, place.range.start))

    async def prepare_rename(self, marked):
        params = types.PrepareRenameParams(**self.at(marked))
        found = await self.client.text_document_prepare_rename_async(params)
        return getattr(found, "range", found)

    async def rename(self, marked, name):
        params = types.RenameParams(new_name=name, **self.at(marked))
        return (await self.client.text_document_rename_async(params)).changes

    async def formatting(self):
        options = types.FormattingOptions(tab_size=2, insert_spaces=True)
        params = types.DocumentFormattingParams(text_document=self.id, options=options)
        return list(await self.client.text_document_formatting_async(params) or [])

    async def actions(self, where, diagnostics=()):
        context = types.CodeActionContext(diagnostics=list(diagnostics))
        params = types.CodeActionParams(text_document=self.id, range=where, context=context)
        return list(await self.client.text_document_code_action_async(params) or [])

    async def symbols(self):
        return await self.client.text_document_document_symbol_async(types.DocumentSymbolParams(self.id))

    async def hints(self, where=None):
        where = where or types.Range(types.Position(0, 0), position(self.text, len(self.text)))
        params = types.InlayHintParams(text_document=self.id, range=where)
        return list(await self.client.text_document_inlay_hint_async(params) or [])
