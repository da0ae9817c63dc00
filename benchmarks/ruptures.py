"""The waveform inversions at full size, with an empty cache: `python benchmarks/ruptures.py [CASE ...]`.

Each case is one command, from start to report, in a process of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common.measure import ROOT, SAMPLES, measured, sample

# In order of memory, since the gauge gives the peak so far.
CASES = {
    "laquila_kinematic": ("kinematic", "laquila/records"),
    "laquila_mufex": ("mufex", "laquila/records"),
    "siv_inv1": ("kinematic", "siv_inv1"),
    "laquila_kinematic_joint": ("kinematic", "laquila/insar"),
}
SOLVE = ("normal equations", "slip in time", "trial waveforms", "grid search")


def run(name: str, folder: Path) -> None:
    command, needs = CASES[name]
    sample(needs)
    text = (ROOT / "tests" / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    text = text.replace("../../../shared/data", SAMPLES.resolve().as_posix())
    (folder / "study.toml").write_text(text.replace("../..", ROOT.resolve().as_posix()), encoding="utf-8")
    call = [sys.executable, "-m", "geodinv", command, "study.toml", "--out", "result", "--quiet"]
    with measured() as cost:
        cache = {"GEODINV_CACHE": str(folder / "cache")}
        subprocess.run(call, cwd=folder, env=os.environ | cache, check=True, stdout=subprocess.DEVNULL)
    summary = json.loads((folder / "result" / "summary.json").read_text(encoding="utf-8"))
    timings = summary["timings_s"]
    greens_s, solve_s = timings["waveform Green's functions"], sum(timings.get(stage, 0) for stage in SOLVE)
    models = f" for {summary['mufex']['tried']:,} models" if "mufex" in summary else ""
    print(
        f"{name}: {cost} in all; waveform Green's functions {greens_s:.1f} s; solve {solve_s:.1f} s{models}"
    )
    fit = summary["waveforms"]["variance_reduction"]
    print(f"    variance reduction {fit:.3f}, moment {summary['moment_nm']:.3g} N m", flush=True)


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            run(case, Path(scratch))
