"""The commands of docs/warehouses.md run as written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from program import PROGRAM, ROOT


def test_the_page_leads_from_parquet_to_a_bill(tmp_path):
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs/warehouses.md").read_text(), re.DOTALL)
    script = "".join(body for kind, body in blocks if kind == "sh" and not body.startswith("pip install"))
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/tariff").symlink_to(PROGRAM)
    path = os.pathsep.join([str(tmp_path / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "SPARK_LOCAL_IP": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    bill = next(body for kind, body in blocks if kind == "text")
    assert done.stdout.count(bill) == 2, done.stdout
