"""Times the queries of `tariff sql` in DuckDB and Spark, beside `tariff eval` on the same Parquet."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path

import duckdb
from pyspark.sql import SparkSession

from race import SLOTS, race, write_usage

TARIFF = "tencent/leb@2022-01-04"


def output(*command: str | Path) -> str:
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def total(program: str, *source: str | Path) -> Decimal:
    return Decimal(json.loads(output(program, "eval", TARIFF, *source, "--format", "json"))["total"])


def with_duckdb(program: str, path: Path) -> Decimal:
    readings = path.with_name("duckdb.parquet")
    query = output(program, "sql", TARIFF, "--dialect", "duckdb", "--table", path)
    duckdb.execute(f"copy ({query}) to '{readings}'")
    return total(program, "--readings", readings)


def with_spark(spark: SparkSession, program: str, path: Path) -> Decimal:
    readings = path.with_name("spark")
    query = output(program, "sql", TARIFF, "--dialect", "spark", "--table", path)
    spark.sql(query).write.parquet(str(readings), mode="overwrite")
    return total(program, "--readings", readings)


def main(program: str, accounts: str = "140") -> None:
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    builder = SparkSession.builder.master("local[*]").config("spark.driver.memory", "6g")
    spark = builder.config("spark.ui.enabled", "false").config("spark.log.level", "ERROR").getOrCreate()
    runners: dict[str, Callable[[Path], Decimal]] = {
        "tariff": partial(total, program),
        "DuckDB": partial(with_duckdb, program),
        "Spark": partial(with_spark, spark, program),
    }
    duckdb.sql("set timezone = 'UTC'; set enable_progress_bar = false")
    rows = SLOTS * int(accounts) * 8
    print(f"{rows:,} rows, from the query to the bill")
    with tempfile.TemporaryDirectory() as folder:
        peaks, sums = Path(folder, "peaks.parquet"), Path(folder, "sums.parquet")
        write_usage(peaks, int(accounts), "slot, series")
        duckdb.sql(f"copy (select * exclude bandwidth from '{peaks}') to '{sums}'")
        for path in [sums, peaks]:
            seconds = race(path, runners)
            for name, own in seconds.items():
                speed, ratio = rows / own / 1e6, own / seconds["tariff"]
                print(f"{path.stem:6} {name:7} {own:6.2f} s {speed:6.2f} million rows/s {ratio:6.1f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
