"""Rename, formatting and quick fixes."""

import re

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from editor import CDN, IMPORTER, LIBRARY, applied


async def test_prepare_rename_gives_the_whole_name(editor):
    buffer = editor.open(CDN)
    assert await buffer.prepare_rename("at ra[te]") == buffer.span("at [rate]")


@pytest.mark.parametrize(
    ("marked", "old"),
    [
        ("at [rate]", "rate"),
        ("meter [delivered]", "delivered"),
        ("option [plan]", "plan"),
        ("charge [delivery]", "delivery"),
        ("regions [zone]", "zone"),
        ("[traffic]: amount", "traffic"),
        ("[region]:", "region"),
        ("zone = [home]", "home"),
        ("is [startup]", "startup"),
    ],
)
async def test_rename_reaches_every_use_also_in_tables_and_examples(editor, marked, old):
    buffer = editor.open(CDN)
    changes = await buffer.rename(marked, "renamed")
    assert list(changes) == [buffer.uri]
    buffer.change(applied(CDN, changes[buffer.uri]))
    assert buffer.text == re.sub(rf"\b{old}\b", "renamed", CDN)
    await buffer.diagnostics()


async def test_rename_leaves_comments_strings_and_choices_of_the_same_name(editor):
    text = CDN + 'let NAME = 1 USD # startup\ncharge extra "🚀 startup" { bill NAME }\n'
    buffer = editor.open(text.replace("NAME", "startup"))
    changes = await buffer.rename("let [startup]", "setup")
    assert applied(buffer.text, changes[buffer.uri]) == text.replace("NAME", "setup")


async def test_rename_reaches_every_version(editor):
    text = CDN + "charge extra { bill fee }\n"
    text += "version from 2022-01-01 { price fee = 0 USD }\nversion from 2023-01-01 { price fee = 1 USD }\n"
    buffer = editor.open(text.replace("Flat fee", "Flat"))
    changes = await buffer.rename("price [fee] = 1", "dues")
    assert applied(buffer.text, changes[buffer.uri]) == buffer.text.replace("fee", "dues")


@pytest.mark.parametrize("alias", [False, True])
async def test_rename_crosses_imports(editor, alias):
    library = editor.save("library.tariff", LIBRARY)
    aliased = IMPORTER.replace('.tariff"', '.tariff" as shared').replace("fee", "shared.fee")
    main = editor.open(aliased if alias else IMPORTER)
    changes = await main.rename("[fee]", "dues")
    assert applied(main.text, changes[main.uri]) == main.text.replace("fee", "dues")
    assert applied(LIBRARY, changes[library]) == LIBRARY.replace("fee", "dues")


async def test_rename_reaches_an_importer_that_is_not_open(editor):
    main = editor.save("main.tariff", IMPORTER)
    editor.save("library.tariff", LIBRARY)
    changes = await editor.open(LIBRARY, "library.tariff").rename("[fee]", "dues")
    assert applied(IMPORTER, changes[main]) == IMPORTER.replace("fee", "dues")


async def test_rename_refuses_while_an_error_could_hide_a_use(editor):
    with pytest.raises(JsonRpcException, match="errors"):
        await editor.open(CDN.replace("is standard", "is")).rename("price [rate]", "tiers")


@pytest.mark.parametrize("name", ["delivered", "two words", "1st", "a.b", ""])
async def test_rename_refuses_a_taken_or_invalid_name(editor, name):
    with pytest.raises(JsonRpcException, match=re.escape(name) or "name"):
        await editor.open(CDN).rename("at [rate]", name)


async def test_rename_refuses_a_built_in_name(editor):
    buffer = editor.open('tariff "Reseller"\nextends "tencent/leb"\ndiscount off { bill 15% * playback }\n')
    with pytest.raises(JsonRpcException, match="built.in"):
        await buffer.rename("[playback]", "viewing")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
async def test_formatting(editor, newline):
    tidy = (CDN + "# 🚀 流量\n").replace("\n", newline)
    buffer = editor.open(re.sub(" +", " ", tidy).rstrip())
    buffer.change(applied(buffer.text, await buffer.formatting()))
    assert buffer.text == tidy
    assert await buffer.formatting() == []


@pytest.mark.parametrize(
    ("right", "wrong", "code"),
    [
        ("at rate", "at rat", "unknown_name"),
        ("is startup", "is startop", "unknown_choice"),
        (">=", "≥", "pasted"),
        ('"🚀 Flat fee"', "“🚀 Flat fee”", "pasted"),
    ],
)
async def test_a_quick_fix_restores_the_text(editor, right, wrong, code):
    text = CDN.replace("Flat fee", "🚀 Flat fee").replace("is standard", "is standard and delivered >= 1 GB")
    buffer = editor.open(text.replace(right, wrong))
    [error] = await buffer.diagnostics(code)
    [fix] = await buffer.actions(error.range, [error])
    assert fix.kind == types.CodeActionKind.QuickFix
    assert applied(buffer.text, fix.edit.changes[buffer.uri]) == text


async def test_a_quick_fix_is_offered_at_the_cursor_and_not_elsewhere(editor):
    buffer = editor.open(CDN.replace("at rate", "at rat"))
    errors = await buffer.diagnostics("unknown_name")
    [fix] = await buffer.actions(buffer.span("at r[]at"), errors)
    assert "rate" in fix.title
    assert await buffer.actions(buffer.span("[currency]")) == []
