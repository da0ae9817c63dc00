"""The cost of `geodinv moment-tensor` on the real Byron 2019 records, with and without the cache."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common.measure import ROOT, SAMPLES, measured, sample

sample("byron2019")
with tempfile.TemporaryDirectory() as scratch:
    study, out = Path(scratch) / "study.toml", Path(scratch) / "out"
    text = (ROOT / "tests/studies/byron.toml").read_text()
    study.write_text(text.replace("../../../shared/data", SAMPLES.resolve().as_posix()))
    command = [sys.executable, "-m", "geodinv", "moment-tensor", str(study), "--out", str(out), "--quiet"]
    for cache in ("empty", "filled"):
        with measured() as cost:
            subprocess.run(
                command, env={**os.environ, "GEODINV_CACHE": scratch}, check=True, capture_output=True
            )
        timings = json.loads((out / "summary.json").read_text())["timings_s"]
        print(f"Byron 2019, 8 stations, 30 depths, cache {cache}: {cost}")
        print("  " + ", ".join(f"{name} {seconds:.1f} s" for name, seconds in timings.items()))
