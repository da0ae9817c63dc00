"""The observed and predicted offsets of L'Aquila's stations."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
greens = study.greens()
study.invert(greens).plot_vectors(greens=greens).savefig("vectors.png", dpi=110)
