"""An engine reads the files of a folder that `eval` reads, or stops."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SUM = "usage { calls: amount }\ncharge c { bill sum(calls) at 1 USD }"


def lay_out(desk, files):
    for name, calls in files.items():
        path = Path(desk.table, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table({"time": ["2026-01-01"], "calls": [calls]}), path)
    Path(desk.table, "_SUCCESS").touch()
    return desk.tariff(SUM)


def amounts(desk, tariff):
    lines = desk.bill(tariff, "--readings", desk.meter(tariff))["lines"]
    assert lines == desk.bill(tariff, desk.table)["lines"]
    return {line["account"]: line["amount"] for line in lines}


def test_leftovers_are_skipped_and_no_extension_is_needed(desk):
    files = {"a.parquet": 1, "000000_0": 10, "_temporary/0/a.parquet": 100, ".b.parquet": 1000}
    assert amounts(desk, lay_out(desk, files)) == {None: "11"}


def test_folders_name_accounts(desk):
    tariff = lay_out(desk, {"account=7/a.parquet": 1, "account=12/a.parquet": 2})
    assert amounts(desk, tariff) == {"7": "1", "12": "2"}


@pytest.mark.parametrize(
    ("files", "expected", "words"),
    [
        ({"a.parquet": 1, "late/b.parquet": 10}, {None: "11"}, "would skip the files"),
        ({"account=007/a.parquet": 1, "account=7/a.parquet": 2}, {"007": "1", "7": "2"}, "TypeInference"),
    ],
)
def test_what_spark_would_misread_stops_it(desk, files, expected, words):
    tariff = lay_out(desk, files)
    if desk.engine.dialect == "duckdb":
        assert amounts(desk, tariff) == expected
    else:
        with pytest.raises(Exception, match=words):
            desk.meter(tariff)
