"""Names and strings stay text in the query, and survive the way back."""

import pytest

DAY = "2022-01-04"
ODD = ["it's", "a\\", "x'); DROP TABLE t; --", "${env:HOME}", "/* `a` */ %41 + 日本", "a,b"]


def test_strings_of_a_tariff_stay_text(desk):
    quoted = [text.replace("\\", "\\\\") for text in ODD]
    charges = [
        f'charge c{n} "{text}" {{ bill peak(rate where select is "{text}") at {10**n} USD }}'
        for n, text in enumerate(quoted)
    ]
    tariff = desk.tariff("usage { select: text\n rate: level }\n" + "\n".join(charges))
    desk.store({"time": [DAY] * 6, "select": ODD, "account": ODD, "rate": [1, 2, 3, 4, 5, 6]})
    assert desk.same_bill(tariff)["total"] == "654321"


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_cells_come_back_as_they_were(desk, kind):
    names = [*ODD, 'say "hi"', "007", "1e5", "=1+1", "two\nlines", "total"]
    desk.store({"time": [DAY] * len(names), "account": names, "site": names, "calls": [1] * len(names)})
    tariff = desk.tariff(
        "usage { site: text\n calls: amount }\ncharge c by site { bill sum(calls) at 1 USD }"
    )
    assert len(desk.same_bill(tariff, kind=kind)["lines"]) == len(names)


def test_names_from_flags_stay_names(desk):
    column = "a`b\"c'; --"
    desk.table = f"{desk.folder}/it's; here/"
    desk.store({"time": [DAY], column: [7]})
    tariff = desk.tariff(
        "usage { site: text\n calls: amount }\ncharge c by site { bill sum(calls) at 1 USD }"
    )
    bill = desk.same_bill(tariff, columns=["--map", f"calls={column}", "--default", f"site={ODD[2]}"])
    assert (bill["total"], bill["lines"][0]["keys"]) == ("7", {"site": ODD[2]})


def test_a_table_may_be_called_like_a_keyword(desk):
    mark = '"' if desk.engine.dialect == "duckdb" else "`"
    desk.engine.execute(
        f"CREATE TEMP VIEW {mark}order{mark} AS SELECT '{DAY}' AS time, 'MO' AS region, 22.5 AS traffic"
    )
    readings = desk.meter("tencent/leb", table="order")
    assert desk.bill("tencent/leb", "--readings", readings)["total"] == "3.366"
