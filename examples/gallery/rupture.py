"""The slip of a synthetic rupture, along its trace and with depth."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/rupture/study.toml")
greens = study.greens()
study.invert(greens).plot("slip_profiles", greens=greens).savefig("rupture.png", dpi=110)
