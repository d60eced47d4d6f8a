"""Spark with two executor processes. A JVM holds one Spark at a time, so this one gets its own."""

import subprocess
import sys
from pathlib import Path
from random import Random

import cases
from engines import Spark
from program import Desk
from usage import typed


def meter_on_a_cluster(folder):
    engine = Spark(folder, "local-cluster[2,1,1024]")
    desk = Desk(engine, folder)
    desk.store(typed(cases.LIVE(Random(2))))
    desk.same_bill("tencent/leb", ["--set", "mode=bandwidth"], kind="parquet")
    # The driver is listed too.
    assert len(engine.session.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 3
    engine.stop()


def test_two_executors_give_the_same_bill(tmp_path):
    subprocess.run([sys.executable, __file__, tmp_path], check=True, timeout=600)


if __name__ == "__main__":
    meter_on_a_cluster(Path(sys.argv[1]))
