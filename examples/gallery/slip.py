"""The slip of the 2009 L'Aquila earthquake, from real GNSS and strong-motion offsets."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
greens = study.greens()
result = study.invert(greens)
result.plot_slip(greens=greens).savefig("slip.png", dpi=110)
