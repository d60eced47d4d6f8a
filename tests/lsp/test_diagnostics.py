import pytest
from lsprotocol.types import DiagnosticSeverity, DidChangeWatchedFilesParams, FileChangeType, FileEvent

from editor import CDN, IMPORTER, LIBRARY, span


async def test_an_error_comes_and_goes_with_unsaved_text(editor):
    editor.save("main.tariff", CDN)
    buffer = editor.open(CDN)
    await buffer.diagnostics()

    buffer.change(CDN.replace("at rate", "at rat"))
    [error] = await buffer.diagnostics("unknown_name")
    assert (error.severity, error.range) == (DiagnosticSeverity.Error, buffer.span("at [rat]"))
    assert "`rat`" in error.message
    assert "`rate`" in error.message

    buffer.change(CDN)
    await buffer.diagnostics()


async def test_closing_clears_them(editor):
    buffer = editor.open(CDN.replace("at rate", "at rat"))
    await buffer.diagnostics("unknown_name")
    buffer.close()
    await buffer.diagnostics()


async def test_a_lint_is_a_warning(editor):
    buffer = editor.open(CDN + "\nlet spare = 1 USD\n")
    [lint] = await buffer.diagnostics("unused")
    assert (lint.severity, lint.range) == (DiagnosticSeverity.Warning, buffer.span("let [spare]"))


async def test_a_failing_example_shows_the_actual_amount(editor):
    buffer = editor.open(CDN.replace("= 4.2 USD", "= 5 USD"))
    [failure] = await buffer.diagnostics("example_failed")
    assert failure.range.start.line == buffer.span("[= 5 USD]").start.line
    assert "4.2" in failure.message


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(("title", "column"), [("ab", 25), ("流量", 25), ("🚀🚀", 27), ("e\u0301", 25)])
async def test_columns_count_utf16(editor, title, column, newline):
    buffer = editor.open((CDN + f'charge extra "{title}" {{ bill nope }}\n').replace("\n", newline))
    [error] = await buffer.diagnostics("unknown_name")
    assert error.range == buffer.span("[nope]")
    assert error.range.start.character == column


async def test_an_open_import_wins_over_the_disk_until_it_is_closed(editor):
    editor.save("library.tariff", LIBRARY)
    main, library = editor.open(IMPORTER), editor.open(LIBRARY, "library.tariff")
    await main.diagnostics()

    library.change(LIBRARY.replace("2 USD", "7 USD"))
    [failure] = await main.diagnostics("example_failed")
    assert "7" in failure.message

    library.close()
    await main.diagnostics()


async def test_an_error_in_an_open_import_is_shown_there_once(editor):
    editor.save("library.tariff", LIBRARY)
    editor.open(IMPORTER)
    library = editor.open(LIBRARY.replace("USD", "USDD"), "library.tariff")
    [error] = await library.diagnostics("unknown_unit")
    assert error.range == library.span("[USDD]")


async def test_an_error_in_an_import_on_disk_is_shown_at_its_path(editor):
    editor.save("library.tariff", LIBRARY)
    main = editor.open(IMPORTER)
    await main.diagnostics()

    broken = LIBRARY.replace("USD", "USDD")
    library = editor.save("library.tariff", broken)
    change = DidChangeWatchedFilesParams([FileEvent(library, FileChangeType.Changed)])
    editor.client.workspace_did_change_watched_files(change)
    [error] = await main.diagnostics("unknown_unit")
    assert error.range == main.span('["library.tariff"]')
    origin = error.related_information[0].location
    assert (origin.uri, origin.range) == (library, span(broken, "[USDD]"))


async def test_a_missing_import_is_shown_at_its_path(editor):
    buffer = editor.open(CDN + 'import "nowhere.tariff"\n')
    [error] = await buffer.diagnostics("bad_import")
    assert error.range == span(buffer.text, '["nowhere.tariff"]')


async def test_a_path_may_need_escapes_in_its_uri(editor):
    (editor.folder / "价格 #1").mkdir()
    library = editor.save("价格 #1/library.tariff", LIBRARY)
    main = editor.open(IMPORTER, "价格 #1/main.tariff")
    await main.diagnostics()
    assert [found.uri for found in await main.definitions("bill [fee]")] == [library]
