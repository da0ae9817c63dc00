"""Gorkha, Parkfield, Napa and Dingri, from the unedited files: the table of docs/explanation/earthquakes.md.

Each study runs as `geodinv run` does, in a process of its own and with an empty cache.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common.measure import ROOT, SAMPLES, sample

STUDIES = ("parkfield", "napa", "dingri", "dingri_curved", "gorkha_plane", "gorkha_curved")


def run(name: str, accuracy: str | None, folder: Path) -> str:
    text = (ROOT / "tests" / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    text = text.replace("../../../shared/data", SAMPLES.resolve().as_posix())
    study = folder / f"{name}.toml"
    if accuracy:
        text = text.partition("\n[mesh]\n")[0] + f'\n[mesh]\naccuracy = "{accuracy}"\n'
    study.write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "geodinv", "run", str(study), "--out", str(folder / name), "--quiet"]
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, env=os.environ | {"GEODINV_CACHE": cache}, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{name} failed")
    summary = json.loads((folder / name / "summary.json").read_text(encoding="utf-8"))
    centroid = summary["centroid"]
    fits = ", ".join(f"{key} {fit['variance_reduction']:.3f}" for key, fit in summary["datasets"].items())
    return (
        f"{name}: Mw {summary['mw']:.2f}, M0 {summary['moment_nm']:.2e} N m, "
        f"peak {summary['peak_slip_m']:.2f} m, "
        f"centroid {centroid['lon']:.3f} {centroid['lat']:.3f} {centroid['depth_km']:.1f} km, "
        f"{summary['patches']} patches; variance reduction {fits}; {seconds:.0f} s "
        f"({usage.ru_utime + usage.ru_stime:.0f} s of CPU), "
        f"{usage.ru_maxrss / (2**30 if sys.platform == 'darwin' else 2**20):.2f} GiB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES, help=f"any of {', '.join(STUDIES)}")
    parser.add_argument("--accuracy", choices=("draft", "standard", "fine"), help="replaces the [mesh] table")
    parser.add_argument("--out", type=Path, help="keep the results in this folder")
    arguments = parser.parse_args()
    sample("gorkha2015")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in arguments.studies:
            print(run(name, arguments.accuracy, folder), flush=True)


if __name__ == "__main__":
    main()
