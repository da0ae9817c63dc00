"""The joint L'Aquila run as a user meets it, each command in a new process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from common.measure import ROOT, sample

import geodinv as gi


def command(*arguments: object) -> str:
    """Wall time and peak memory of one command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "geodinv", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"geodinv {arguments} failed")
    peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return f"{time.perf_counter() - start:6.2f} s {peak_gib:5.2f} GiB"


def run(name: str, text: str, folder: Path, caches: Sequence[str]) -> None:
    """The median of one run in each cache."""
    (folder / "study.toml").write_text(text)
    costs = []
    for cache in caches:
        os.environ["GEODINV_CACHE"] = str(folder / cache)
        costs.append(command("run", folder / "study.toml", "--out", folder / "out"))
    cost = sorted(costs)[len(costs) // 2] + f" ({min(costs)[:6].strip()}-{max(costs)[:6].strip()})"
    summary = json.loads((folder / "out/summary.json").read_text())
    rms = " ".join(f"{100 * dataset['rms_m']:.2f}" for dataset in summary["datasets"].values())
    centroid = "{lon:.3f}E {lat:.3f}N".format(**summary["centroid"])
    print(
        f"{name:28}{cost}  {summary['patches']:4} patches, Mw {summary['mw']:.2f}, {centroid}, rms {rms} cm",
        flush=True,
    )


def mesh_error(path: Path) -> None:
    study = gi.read_study(path)
    greens = study.finite_elements()
    errors = ", ".join(f"{name} {error.relative_error:.2%}" for name, error in study.verify(greens).items())
    print(f"{greens.unknowns:,} unknowns; errors by verify: {errors}")


def main() -> None:
    text = (ROOT / "tests/studies/laquila_joint.toml").read_text()
    text = text.replace("../../../shared/data/laquila", sample("laquila").resolve().as_posix())
    text = text.replace("../..", ROOT.resolve().as_posix())
    print(f"{'geodinv --help':28}{min(command('--help') for _ in range(3))}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("cold", text, folder, ["first"])
        run("only the smoothing changed", text + "\n[inversion]\nsmoothing = 30\n", folder, ["first"] * 7)
        run("one track removed", text[: text.rindex("[[data]]")], folder, ["first"])
        run("draft, cold", text + '\n[mesh]\naccuracy = "draft"\n', folder, "abcde")
        run(
            "uniform 1.5 km, cold",
            text.replace("width_km = 18", "width_km = 18\npatch_km = 1.5"),
            folder,
            ["third"],
        )
        run(
            "uniform 1 km, cold",
            text.replace("width_km = 18", "width_km = 18\npatch_km = 1"),
            folder,
            ["fourth"],
        )
        tomography = sample("laquila/epcrust.csv").resolve().as_posix()
        run(
            "EPcrust, cold",
            text.replace((ROOT.resolve() / "datasets/laquila/cia.csv").as_posix(), tomography),
            folder,
            ["fifth"],
        )
        (folder / "study.toml").write_text(text)
        mesh_error(folder / "study.toml")


if __name__ == "__main__":
    main()
