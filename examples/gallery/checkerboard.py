"""What L'Aquila's stations recover of a synthetic checkerboard."""

from dataclasses import replace
from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
greens = study.greens()
result = gi.invert(greens, smoothing="abic")
board = gi.checkerboard(result, greens, size_km=6)
replace(result, recoveries=(board,)).plot("checkerboard").savefig("checkerboard.png", dpi=110)
