"""How the smoothing of the L'Aquila slip is chosen."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
study.invert().plot("lcurve").savefig("lcurve.png", dpi=110)
