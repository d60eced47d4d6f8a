"""Runs `tariff` on one table, both directly and by way of an engine."""

import json
import os
import subprocess
from itertools import count
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("TARIFF_BIN", str(ROOT / "target/debug/tariff"))


def essence(bill):
    """What must be equal. Diagnostics cite other files, and readings judge a row by its first piece."""
    rows = {name: bill["rows"][name] for name in ["read", "duplicate"]}
    return bill | {"diagnostics": None, "rows": rows}


class Desk:
    def __init__(self, engine, folder):
        self.engine, self.folder, self.numbers = engine, folder, count()
        self.table = f"{folder}/usage/"

    def run(self, *args):
        command = [PROGRAM, *map(str, args)]
        environment = os.environ | {"NO_COLOR": "1"}
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=120
        )

    def output(self, *args):
        done = self.run(*args)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return name

    def store(self, columns):
        """Writes the table, in two files."""
        table = pa.table(columns)
        Path(self.table).mkdir(exist_ok=True)
        half = (len(table) + 1) // 2
        pq.write_table(table[:half], f"{self.table}a.parquet")
        pq.write_table(table[half:], f"{self.table}b.parquet")

    def query(self, tariff, *flags, table=None):
        return self.output(
            "sql", tariff, "--dialect", self.engine.dialect, "--table", table or self.table, *flags
        )

    def meter(self, tariff, *flags, kind="csv", table=None):
        readings = self.folder / f"readings{next(self.numbers)}"
        self.engine.save(self.query(tariff, *flags, table=table), readings, kind)
        return readings

    def bill(self, tariff, *args):
        return json.loads(self.output("eval", tariff, *args, "--format", "json"))

    def refusal(self, *args):
        """The message, on one line."""
        done = self.run(*args)
        assert (done.returncode, done.stdout) == (1, ""), done.stderr
        return " ".join(done.stderr.replace("│", " ").split())

    def same_bill(self, tariff, terms=(), columns=(), kind="csv"):
        """`terms` are flags for all commands, and `columns` those for the ones that read the table."""
        expected = self.bill(tariff, self.table, *terms, *columns)
        readings = self.meter(tariff, *terms, *columns, kind=kind)
        found = self.bill(tariff, *terms, *(columns if kind == "csv" else []), "--readings", readings)
        assert found["lines"] == expected["lines"]
        assert essence(found) == essence(expected)
        is_cut = {"resource", "end"} & set(pq.read_schema(f"{self.table}a.parquet").names)
        assert is_cut or found["rows"] == expected["rows"]
        return found

    def tariff(self, body, zone="UTC", billed="daily"):
        return self.write(
            "t.tariff",
            f'tariff "T"\ncurrency USD\ntimezone {zone}\nbilled {billed}\nunits base 1000\n{body}\n',
        )
