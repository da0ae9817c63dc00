"""The mesh and the rock across the fault of the synthetic Northridge study."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/northridge/study.toml")
greens = study.greens()
study.invert(greens).plot("section", greens=greens).savefig("section.png", dpi=110)
