"""Times `tariff eval` as a whole process against the same sums and peaks in DuckDB and Polars."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

RUNS = 3
SLOTS = 31 * 288
TYPES = {"time": "timestamptz", "traffic": "decimal(12,6)", "bandwidth": "decimal(12,3)"}


def write_usage(path: Path, accounts: int, order: str) -> None:
    """Five-minute samples of January 2022, for four regions and two directions of each account."""
    duckdb.sql(f"""copy (
        select to_timestamp(1640966400 + slot * 300) as time, 'account-' || series // 8 as account,
            ['CN', 'JP', 'DE', 'BR'][series // 2 % 4 + 1] as region,
            if(series % 2 = 0, 'down', 'up') as direction,
            (hash(slot, series) % 90000000 * 0.000001)::{TYPES["traffic"]} as traffic,
            (hash(series, slot) % 2000000 * 0.001)::{TYPES["bandwidth"]} as bandwidth
        from range({SLOTS}) slots(slot), range({accounts * 8}) every(series)
        order by {order}
    ) to '{path}' {"(timestampformat '%Y-%m-%dT%H:%M:%SZ')" if path.suffix == ".csv" else ""}""")


def with_tariff(program: str, path: Path) -> Decimal:
    command = [program, "eval", "peers.tariff", str(path), "--format", "json"]
    bill = subprocess.run(command, capture_output=True, check=True).stdout
    return Decimal(json.loads(bill[: bill.index(b'"partial"')].rstrip(b", \n") + b"}")["total"])


def with_duckdb(path: Path) -> Decimal:
    source = f"read_csv('{path}', types={TYPES})" if path.suffix == ".csv" else f"'{path}'"
    [(total,)] = duckdb.execute(f"""
        select sum(traffic) + sum(peak) from (
            select sum(traffic) as traffic, max(bandwidth) filter (direction = 'up') as peak from (
                select account, region, direction, (epoch_ms(time) + 28800000) // 86400000 as day,
                    if(direction = 'up', time, null) as moment,
                    sum(traffic) as traffic, sum(bandwidth) as bandwidth
                from {source} group by all)
            group by account, region, direction, day)""").fetchall()
    return Decimal(total)


def with_polars(path: Path) -> Decimal:
    types = {"time": pl.Datetime("ms", "UTC"), "traffic": pl.Decimal(18, 6), "bandwidth": pl.Decimal(18, 3)}
    rows = pl.scan_csv(path, schema_overrides=types) if path.suffix == ".csv" else pl.scan_parquet(path)
    is_up, line = pl.col("direction") == "up", ["account", "region", "direction"]
    day = (pl.col("time").dt.epoch("s") + 28800) // 86400
    moments = rows.group_by(*line, day=day, moment=pl.when(is_up).then("time"))
    days = moments.agg(pl.sum("traffic", "bandwidth")).group_by(*line, "day")
    lines = days.agg(pl.sum("traffic"), pl.max("bandwidth")).collect(engine="streaming")
    return Decimal(lines["traffic"].sum()) + Decimal(lines.filter(is_up)["bandwidth"].sum())


def race(path: Path, runners: dict[str, Callable[[Path], Decimal]]) -> dict[str, float]:
    """The median seconds of each. They take turns, so that a busy machine slows all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in runners}
    totals = set()
    for _ in range(RUNS):
        for name, run in runners.items():
            start = time.perf_counter()
            totals.add(run(path))
            seconds[name].append(time.perf_counter() - start)
    if len(totals) > 1:
        sys.exit(f"the totals differ: {totals}")
    return {name: statistics.median(own) for name, own in seconds.items()}


def main(program: str, accounts: str = "140") -> None:
    runners: dict[str, Callable[[Path], Decimal]] = {
        "tariff": partial(with_tariff, program),
        "DuckDB": with_duckdb,
        "Polars": with_polars,
    }
    duckdb.sql("set timezone = 'UTC'")
    print(f"{SLOTS * int(accounts) * 8:,} rows")
    layouts = {"ordered.csv": "slot, series", "shuffled.csv": "hash(slot, series, 0)"}
    for name, order in {**layouts, "ordered.parquet": "slot, series"}.items():
        with tempfile.TemporaryDirectory() as folder:
            write_usage(Path(folder, name), int(accounts), order)
            seconds = race(Path(folder, name), runners)
        ratio = min(seconds["DuckDB"], seconds["Polars"]) / seconds["tariff"]
        times = "  ".join(f"{runner} {own:5.2f} s" for runner, own in seconds.items())
        print(f"{name:16} {times}  {ratio:.1f} times the faster peer")


if __name__ == "__main__":
    main(*sys.argv[1:])
