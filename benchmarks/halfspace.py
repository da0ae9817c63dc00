"""The matrix of the half-space, side by side with another checkout of geodinv, in a process for each.

python benchmarks/halfspace.py --against FOLDER
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

#: Rows of patches, columns, sites, and whether each patch is halved into triangles.
CASES = {
    "35 patches": (5, 7, 60, False),
    "432 patches": (18, 24, 4000, False),
    "864 triangles": (18, 24, 4000, True),
}


def solve(folder: Path) -> None:
    import geodinv as gi
    from geodinv.data import Observations
    from geodinv.fault import Patches

    fault = gi.Fault(lon=20, lat=40, top_depth_km=0, strike=140, dip=50, rake=-90, length_km=24, width_km=18)
    greens = gi.HalfSpace(gi.Earth(), fault)
    for name, (rows, columns, sites, halved) in CASES.items():
        patches = greens.outline.grid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1))
        if halved:
            patches = Patches(greens.frame, patches.triangles()[0][:, [0, 1, 2, 2]], np.array(0))
        places = greens.frame.to_geographic(np.random.default_rng(0).normal(0, 2e4, (sites, 2)))
        observations, seconds = Observations.of_vectors(*places), []
        while sum(seconds) < 2 or len(seconds) < 2:
            start = time.perf_counter()
            matrix = greens.matrix(patches, observations)
            seconds.append(time.perf_counter() - start)
        np.savez(folder / name, matrix=matrix, seconds=min(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a folder that holds the other geodinv/")
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.into:
        return solve(arguments.into)
    if not arguments.against:
        parser.error("give --against")
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        for root, folder in ((Path(__file__).parents[1], ours), (arguments.against, theirs)):
            environment = os.environ | {"PYTHONPATH": str(root.resolve())}
            subprocess.run([sys.executable, __file__, "--into", folder], env=environment, check=True)
        for name in CASES:
            new, old = (dict(np.load(Path(folder) / f"{name}.npz")) for folder in (ours, theirs))
            apart = np.abs(new["matrix"] - old["matrix"]).max() / np.abs(old["matrix"]).max()
            print(
                f"{name}: {new['seconds']:.3g} s against {old['seconds']:.3g} s, "
                f"{old['seconds'] / new['seconds']:.1f} times faster; values differ by {apart:.0e}"
            )


if __name__ == "__main__":
    main()
