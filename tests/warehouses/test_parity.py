"""Every tariff gives the same bill from readings as from the rows themselves."""

import re
import shlex
from decimal import Decimal
from random import Random

import pytest

from cases import CASES
from program import ROOT
from usage import SEED, typed

every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


def lay_out(desk, case, rows):
    desk.store(typed(rows))
    for name, text in case.files.items():
        desk.write(name, text)
    return ROOT / f"{case.tariff}.tariff", shlex.split(case.terms), shlex.split(case.columns)


@every_case
def test_readings_give_the_bill_of_the_rows(desk, case):
    random = Random(SEED + case.name)
    bill = desk.same_bill(*lay_out(desk, case, case.rows(random)), random.choice(["csv", "parquet"]))
    assert Decimal(bill["total"]) > 0


@every_case
def test_empty_cells_fare_as_they_do_in_rows(duck_desk, case):
    desk, random = duck_desk, Random(SEED + case.name)
    rows = case.rows(random)
    emptied = random.choice([name for name in rows[0] if name not in ["time", "start"]])
    for row in random.sample(rows, 5):
        row[emptied] = None
    tariff, terms, columns = lay_out(desk, case, rows)
    direct = desk.run("eval", tariff, desk.table, *terms, *columns)
    if direct.returncode == 0:
        desk.same_bill(tariff, terms, columns)
    else:
        message = desk.refusal("eval", tariff, *terms, "--readings", desk.meter(tariff, *terms, *columns))
        assert message.split()[0] in re.findall(r"tariff::\w+", direct.stderr), message


def test_every_tariff_has_a_case():
    files = [*ROOT.glob("tariffs/*/*.tariff"), *ROOT.glob("tests/language/*.tariff")]
    whole = {file for file in files if re.search("^tariff ", file.read_text(), re.MULTILINE)}
    assert whole == {ROOT / f"{case.tariff}.tariff" for case in CASES}
