"""A random tariff is refused a query, or its readings fare as its rows do. TARIFF_CASES asks for more."""

import os
from random import Random

import pytest

from formulas import tariff_and_usage
from usage import SEED, typed

CASES = int(os.environ.get("TARIFF_CASES", "60"))
DATES = [[], [], ["--from", "2026-04-01"], ["--from", "2026-03-29 14:10", "--to", "2026-04-05 03:00"]]


@pytest.fixture(autouse=True)
def room_for_many_steps(desk):
    """As the query's heading advises. All other tests keep Spark's default."""
    if desk.engine.dialect == "spark":
        desk.engine.execute("SET spark.sql.analyzer.maxIterations = 1000")
    yield
    if desk.engine.dialect == "spark":
        desk.engine.execute("RESET spark.sql.analyzer.maxIterations")


@pytest.mark.parametrize("number", range(CASES))
def test_random_tariffs(desk, number):
    if desk.engine.dialect == "spark" and number >= CASES // 4:
        pytest.skip("Spark takes seconds for each query")
    random = Random(f"{SEED} {number}")
    for _ in range(50):
        parts, rows, columns = tariff_and_usage(random)
        tariff, terms = desk.tariff(*parts), random.choice(DATES)
        if desk.run("sql", tariff, "--dialect", "duckdb", "--table", "t", *terms, *columns).returncode != 0:
            continue
        desk.store(typed(rows))
        if desk.run("eval", tariff, desk.table, *terms, *columns).returncode == 0:
            desk.same_bill(tariff, terms, columns)
            return
        desk.refusal("eval", tariff, "--readings", desk.meter(tariff, *terms, *columns))
    pytest.fail("no tariff could be tried")
