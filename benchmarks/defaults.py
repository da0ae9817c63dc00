"""The defaults against synthetic earthquakes and real ones: the figures of docs/explanation/yardstick.md.

    python benchmarks/defaults.py smoothing|steadiness|search [--seeds 1000 1048] [--keep FOLDER]
    python benchmarks/defaults.py real

Develop on seeds under 1000, and report on a range that has not been looked at.
Each core takes one event at a time.
"""

import argparse
import multiprocessing
import os
import tempfile
import warnings
from functools import partial
from pathlib import Path

from yardstick import planes, selectors
from yardstick.events import event

PARTS = {
    "smoothing": (selectors.score, selectors.summary),
    "steadiness": (selectors.spread_of_event, selectors.summary_of_spreads),
    "search": (planes.score, planes.summary),
}


def measure(part: str, keep: Path | None, seed: int) -> object:
    warnings.simplefilter("ignore")
    made = event(seed, keep)
    found = PARTS[part][0](made)
    print(made, found, flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=[*PARTS, "real"])
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1048), metavar=("FIRST", "STOP"))
    parser.add_argument("--keep", type=Path, help="a folder for the synthetic displacements, to use again")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["GEODINV_CACHE"] = cache
        if arguments.part == "real":
            warnings.simplefilter("ignore")
            selectors.of_real_studies()
            return planes.of_real_studies()
        os.environ["OMP_NUM_THREADS"] = "1"
        with multiprocessing.get_context("spawn").Pool() as pool:
            found = pool.map(partial(measure, arguments.part, arguments.keep), range(*arguments.seeds), 1)
    print(f"\n{len(found)} synthetic events", *PARTS[arguments.part][1](found), sep="\n")


if __name__ == "__main__":
    main()
