"""Hover, completion, navigation, the outline and inlay hints."""

import pytest
from lsprotocol import types

from editor import CDN, IMPORTER, LIBRARY, span


@pytest.mark.parametrize(
    ("marked", "parts"),
    [
        ("sum([traffic]) at", ["traffic: amount in GB"]),
        ("bill [delivered]", ["GB", "meter delivered = sum(traffic)"]),
        ("at [rate]", ["USD/GB", "| from | home  | abroad |", "| 2 TB | 0.038 | 0.070  |"]),
        ("[0.038]", ["0.038", "USD/GB", "2 TB"]),
    ],
)
async def test_hover(editor, marked, parts):
    hover = await editor.open(CDN).hover(marked)
    assert hover.contents.kind == types.MarkupKind.Markdown
    for part in parts:
        assert part in hover.contents.value


async def test_a_comment_has_no_hover(editor):
    assert await editor.open(CDN + "# the rate\n").hover("the [rate]") is None


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("charge extra { bill deliv[] }", {"delivered"}),
        ("charge extra { bill delivered at [] }", {"rate"}),
        ("charge extra { bill delivered at ra[]", {"rate"}),
        ("charge extra { bill delivered be[] }", {"beyond"}),
        ("billed d[]", {"daily"}),
        ("sur[]", {"surcharge"}),
        ("let size = 5 G[]", {"GB", "Gbps"}),
        ("charge extra { when plan is [] }", {"standard", "startup"}),
        ('charge extra "🚀流量" { when zone is [] }', {"home", "abroad"}),
    ],
)
async def test_completion_in_unfinished_text(editor, line, expected):
    buffer = editor.open(CDN + line.replace("[]", "") + "\n")
    marked = CDN[-10:] + line
    assert expected <= set(await buffer.completions(marked))


async def test_completion_offers_only_the_choices_that_fit(editor):
    buffer = editor.open(CDN + "charge extra { when plan is  }\n")
    assert sorted(await buffer.completions("plan is [] }")) == ["standard", "startup"]


async def test_completion_offers_imported_names(editor):
    editor.save("library.tariff", LIBRARY)
    assert "fee" in await editor.open(IMPORTER.replace("bill fee", "bill f")).completions("bill f[]")


@pytest.mark.parametrize(
    ("use", "declaration"),
    [
        ("at [rate]", "price [rate]"),
        ("at rate[]", "price [rate]"),
        ("sum([traffic]) at", "[traffic]: amount"),
        ('"Delivery" by [zone]', "regions [zone]"),
        ("set [plan]", "option [plan]"),
        ("expect [delivery]", "charge [delivery]"),
    ],
)
async def test_definition(editor, use, declaration):
    buffer = editor.open(CDN)
    assert await buffer.definitions(use) == [buffer.location(declaration)]


async def test_definition_after_wide_characters(editor):
    buffer = editor.open(CDN + 'let 费 = 1 USD\ncharge extra "🚀🚀🚀🚀" { bill 费 }\n')
    assert await buffer.definitions("bill [费]") == [buffer.location("let [费]")]


@pytest.mark.parametrize(("alias", "prefix"), [("", ""), (" as shared", "shared.")])
async def test_definition_in_an_import(editor, alias, prefix):
    library = editor.save("library.tariff", LIBRARY)
    text = IMPORTER.replace('.tariff"', f'.tariff"{alias}').replace("fee", f"{prefix}fee")
    assert await editor.open(text).definitions("[fee]") == [types.Location(library, span(LIBRARY, "[fee]"))]


async def test_an_import_path_leads_to_its_file(editor):
    library = editor.save("library.tariff", LIBRARY)
    [found] = await editor.open(IMPORTER).definitions("lib[rary]")
    assert (found.uri, found.range.start) == (library, types.Position(0, 0))


async def test_references(editor):
    buffer = editor.open(CDN + "# no plan here\n")
    uses = [buffer.location(use) for use in ["[plan] is standard", "[plan] is startup", "set [plan]"]]
    assert await buffer.references("set [plan]", declaration=False) == uses
    assert await buffer.references("set [plan]") == [buffer.location("option [plan]"), *uses]


async def test_references_from_a_library_reach_its_open_importer(editor):
    editor.save("library.tariff", LIBRARY)
    main, library = editor.open(IMPORTER), editor.open(LIBRARY, "library.tariff")
    assert await library.references("[fee]") == [library.location("[fee]"), main.location("[fee]")]


async def test_the_outline_nests(editor):
    buffer = editor.open(CDN + 'version "Launch" from 2022-01-01 {\n  let extra = 1\n}\n')
    symbols = {symbol.name: symbol for symbol in await buffer.symbols()}
    assert {"traffic", "delivered", "rate", "delivery", "flat", "Standard", "Start-up"} <= set(symbols)
    assert symbols["rate"].selection_range == buffer.span("price [rate]")
    for parent, children in {"plan": "standard startup", "zone": "home abroad", "Launch": "extra"}.items():
        assert [child.name for child in symbols[parent].children] == children.split()
        for child in symbols[parent].children:
            # VS Code drops the whole outline if a range does not hold its selection.
            outer, inner, name = symbols[parent].range, child.range, child.selection_range
            assert outer.start <= inner.start <= name.start < name.end <= inner.end <= outer.end


async def test_hover_and_the_outline_outlast_a_syntax_error(editor):
    buffer = editor.open(CDN + "charge extra { bill 2 *\n")
    await buffer.diagnostics("syntax")
    assert "USD/GB" in (await buffer.hover("at [rate]")).contents.value
    assert "delivery" in [symbol.name for symbol in await buffer.symbols()]


async def test_each_example_shows_its_result(editor):
    buffer = editor.open(CDN.replace("= 3 USD", "= 4 USD"))
    lines = [buffer.span(title).start.line for title in ['["Standard"]', '["Start-up"]']]
    hints = await buffer.hints()
    assert [(hint.position.line, hint.label[0]) for hint in hints] == [(lines[0], "✓"), (lines[1], "✗")]

    buffer.change(CDN)
    assert [hint.label[0] for hint in await buffer.hints()] == ["✓", "✓"]
